"""GeoJSON, as QuPath of any generation and other programs write it."""

from dataclasses import replace
from typing import Any, NamedTuple

from polydecomp.errors import InputError
from polydecomp.formats.decoding import limits
from polydecomp.formats.decoding.drawing import (
    FEATURE_ID,
    Annotation,
    Drawing,
    circle,
    coordinates,
    text_or_none,
)
from polydecomp.formats.decoding.outlines import MARK
from polydecomp.formats.decoding.qupath import (
    CELL_TYPES,
    CORE_TYPES,
    MAX_MEASURED_OBJECTS,
    class_of,
    implied_pixel_size,
    stated_area,
)
from polydecomp.formats.decoding.source import Source, documents, library_errors, lower_keys
from polydecomp.formats.result_format import HEADER
from polydecomp.model.slide import Mark
from polydecomp.model.traits import PLAIN, Traits
from polydecomp.model.units import Scale

# Other kinds of JSON that hold outlines or graphs, by the keys that give them away.
OTHER_KINDS = {
    "a LabelMe file": {"shapes"},
    "a COCO data set": {"images", "annotations"},
    "a graph, for `polydecomp partition`": {"nodes"},
}
ORIGINS = {"ndpa": "slide", "palm": "stage"}
# The properties that have a meaning of their own. Any other is kept among the measurements.
QUPATH_KEYS = {
    "objecttype", "object_type", "name", "classification", "measurements", "islocked", "color",
    "childobjects", "children", "well", "plate", "radius", "id", "cell_id",
}  # fmt: skip
LISTS = (list, tuple)  # `__geo_interface__` gives tuples


class Described(NamedTuple):
    """What a feature says about the geometries within it."""

    name: str | None = None
    label: str | None = None
    cell: bool = False
    radius: Any = None  # of a point that stands for a disc
    well: str | None = None
    measurements: Any = None
    ids: dict[str, str] | None = None
    traits: Traits = PLAIN


def read(source: Source) -> Drawing:
    return drawing_of(documents(source))


def drawing_of(values: list[Any]) -> Drawing:
    """From parsed GeoJSON values."""
    drawing, planes, is_geojson = Drawing(closes_rings=True), set[str](), False
    stack: list[tuple[Any, Described, int]] = [(values, Described(), 0)]
    measured: list[tuple[Annotation, tuple[float, bool]]] = []
    while stack:
        item, described, depth = stack.pop()
        limits.at_most(depth, limits.MAX_DEPTH, "levels of nested JSON")
        children: Any = item
        if isinstance(item, dict):
            item = lower_keys(item)
            is_geojson = is_geojson or not {"coordinates", "geometry", "features"}.isdisjoint(item)
            if "coordinates" in item:
                count = len(drawing.annotations)
                _geometry(
                    drawing,
                    item,
                    described
                    if any(described[:-1]) or described.traits is not PLAIN
                    else _described(item, item),
                )
                is_wanted = (
                    len(measured) < MAX_MEASURED_OBJECTS and len(drawing.annotations) > count
                )
                if is_wanted and (area := stated_area(described.measurements)):
                    measured.append((drawing.annotations[-1], area))
                plane = lower_keys(item.get("plane"))
                planes.add(f"z={plane.get('z', 0)} t={plane.get('t', 0)}")
                continue
            children = item.get("features") or item.get("geometries")
            if "geometry" in item or "properties" in item and not children:
                properties = lower_keys(item.get("properties"))
                described, children = _described(item, properties), [item.get("geometry")]
                if properties.get("ismissing") is True:
                    drawing.skipped["missing TMA core"] += 1
                    drawing.missing_cores += _as_cores(children.pop(), described)
                if nested := properties.get("childobjects") or properties.get("children"):
                    children.append(nested)
        if isinstance(children, LISTS):
            stack += [(child, described, depth + 1) for child in reversed(children)]
    if not is_geojson and any(values):
        raise InputError(
            f"this is {_kind_of(values[0])}, not GeoJSON; the JSON that is read is GeoJSON and "
            "that of the Digital Slide Archive"
        )
    drawing.warn_of_planes(planes)
    drawing.implied_pixel_size = implied_pixel_size(measured)
    if isinstance(values[0], dict) and HEADER in values[0]:
        with library_errors("result file"):
            drawing.scale, drawing.marks, drawing.points = scale_and_points(values[0][HEADER])
    return drawing


def _as_cores(geometry: Any, described: Described) -> list[Annotation]:
    drawing, item = Drawing(), lower_keys(geometry)
    if "coordinates" in item:
        _geometry(drawing, item, described)
    return drawing.annotations


def scale_and_points(header: dict[str, Any]) -> tuple[Scale, list[Mark], list[Mark]]:
    """The scale, the calibration marks and all named points of a result file."""
    marks, points = (
        [
            Mark(str(p["name"]), *coordinates([(p["x"], p["y"])], "a mark")[0].tolist())
            for p in header[key]
        ]
        for key in ("calibration", "points")
    )
    # Versions 1 and 2 state neither the direction nor the origin, which follow from the format.
    origin = header.get("origin") or ORIGINS.get(header.get("input_format", ""), "image")
    scale = Scale(
        str(header["unit"]), header["microns_per_unit"], header.get("y_up", False), str(origin)
    )
    stated = header.get("units_per_pixel")
    return replace(scale, units_per_pixel=stated and float(stated)), marks, points


def _kind_of(value: Any) -> str:
    keys = set(lower_keys(value))
    other = f"JSON with the keys {', '.join(sorted(keys)[:6])}" if keys else "JSON of another kind"
    return next((kind for kind, signs in OTHER_KINDS.items() if signs <= keys), other)


def _described(feature: dict[str, Any], properties: dict[str, Any]) -> Described:
    kind = properties.get("objecttype") or properties.get("object_type") or feature.get("id")
    name, cell = text_or_none(properties.get("name")), str(kind).lower() in CELL_TYPES
    well = text_or_none(properties.get("well"))
    if well and properties.get("plate") not in (None, 1, "1"):  # A1 of two plates is two wells
        well = f"{well} of plate {properties['plate']}"
    ids = _ids(feature, properties)
    if not isinstance(metadata := properties.get("metadata"), dict):
        metadata = {}
    traits = _traits(feature, properties, metadata, cell, next(iter(ids.values()), None))
    is_core = str(kind).lower() in CORE_TYPES or properties.get("ismissing") is True
    if is_core or (metadata and not cell):
        stated = ((text_or_none(key), text_or_none(v)) for key, v in metadata.items())
        pairs = tuple((key, text) for key, text in stated if key and text)
        traits = replace(traits, is_core=is_core, metadata=pairs)
    return Described(
        name,
        class_of(properties),
        cell,
        properties.get("radius"),
        well,
        properties.get("measurements"),
        ids or None,
        traits,
    )


def _ids(feature: dict[str, Any], properties: dict[str, Any]) -> dict[str, str]:
    stated = ("cell_id", properties.get("cell_id")), ("id", properties.get("id"))
    return {
        title: text
        for title, value in (*stated, (FEATURE_ID, feature.get("id")))
        if value is not None and (text := text_or_none(value))
        if not (text.startswith("Path") and text.endswith("Object"))  # its type, before QuPath 0.4
    }


def _traits(
    feature: dict[str, Any],
    properties: dict[str, Any],
    metadata: dict[str, Any],
    is_cell: bool,
    own_id: str | None,
) -> Traits:
    measures = properties.get("measurements")
    if isinstance(measures, list):  # before QuPath 0.4
        measures = {str(m.get("name")): m.get("value") for m in measures if isinstance(m, dict)}
    found = measures if isinstance(measures, dict) else {}
    if not properties.keys() <= QUPATH_KEYS and isinstance(
        spelled := feature.get("properties"), dict
    ):
        own = {key: value for key, value in spelled.items() if key.lower() not in QUPATH_KEYS}
        found = metadata | own | found
    return Traits(is_cell, own_id, found) if is_cell or own_id or found else PLAIN


def _geometry(drawing: Drawing, geometry: dict[str, Any], described: Described) -> None:
    name, label, cell, radius, well, _, ids, traits = described
    role = {"cell": cell, "well": well, "traits": traits, "ids": ids}
    kind, values = str(geometry.get("type")).lower(), geometry["coordinates"]
    if kind in ("polygon", "multipolygon"):
        parts = [values] if kind == "polygon" else values
        if not isinstance(parts, LISTS) or not all(isinstance(part, LISTS) for part in parts):
            raise InputError(f"annotation {len(drawing.annotations) + 1} has no list of rings")
        drawing.add(parts, name, label, **role)
    elif kind == "point" and text_or_none(radius) and not MARK.fullmatch(name or ""):
        drawing.add_ring(circle(values, radius), name, label, **role)
    elif kind in ("point", "multipoint"):
        drawing.add_points([values] if kind == "point" and values else values, name or label, label)
    elif kind in ("linestring", "multilinestring") and isinstance(values, LISTS):
        for line in [values] if kind == "linestring" else values:
            drawing.add_line(line, name, label)
    else:
        drawing.skipped["unknown shape"] += 1
