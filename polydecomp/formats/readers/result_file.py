"""Restore a result from its file, and trust nothing in it that may have been edited."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import shapely
from shapely import Polygon

from polydecomp.designs import ALL_DESIGNS
from polydecomp.errors import InputError
from polydecomp.formats.decoding.drawing import coordinates, text_or_none
from polydecomp.formats.decoding.qupath import class_of
from polydecomp.formats.decoding.source import Source, about, documents, library_errors
from polydecomp.formats.readers.geojson import scale_and_points
from polydecomp.formats.result_format import (
    FIRST_VERSION_OF_THIS_ORDER,
    HEADER,
    LEFTOVER,
    REMARKS,
    VERSION,
)
from polydecomp.geometry.bounds import Bounds
from polydecomp.instrument.safety import overlap_fault, shape_fault
from polydecomp.model.holders import Holder, Holders
from polydecomp.model.options import Options
from polydecomp.model.plan import BLANK, Sample, Seat, WellPlan
from polydecomp.model.result import Decomposition, Piece, Result
from polydecomp.model.traits import PLAIN, Traits, Zone
from polydecomp.model.wells import EarlierCuts, Turn, Values, Wells
from polydecomp.model.zoning import Landmark, Zoning
from polydecomp.reporting.summary import summary_rows

Key = tuple[int, str | None]  # the number of a region, and the name of its zone
RECLASSED = "it was reclassed as Leftover"
STATED_AREA_PRECISION = 1e-8  # the relative precision of the areas that the file states


@dataclass(frozen=True)
class Feature:
    title: str  # for messages
    polygon: Polygon
    properties: dict[str, Any]
    reason: str | None  # why it is not cut; None for a fragment


def load(path: str | Path) -> Result:
    """Restore a result from its GeoJSON file, of any released version.

    If pieces were changed in the file, the claims that no longer hold are dropped.

    Parameters
    ----------
    path : str or Path
        A file that `write` or the command wrote.

    Returns
    -------
    Result
        With its scale, marks, options and wells.

    Raises
    ------
    InputError
        If it is no result file, or a fragment is out of bounds or overlaps another.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> result = polydecomp.decompose_all([box(0, 0, 30, 10), box(40, 0, 50, 10)], 60, 120)
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "cuts.geojson")
    >>> _ = result.write(path)
    >>> polydecomp.load(path).fragments == result.fragments
    True
    >>> folder.cleanup()
    """
    with about(path):
        document = documents(Source.open(path))[0]
        if not isinstance(document, dict) or HEADER not in document:
            raise InputError(
                "not a result file; `polydecomp decompose` makes one from outlines. QuPath's "
                "export of a result holds its edits, and is applied to the result itself"
            )
        with library_errors("result file"):
            return _restored(_migrated(document[HEADER]), document["features"], Path(path).name)


def _migrated(header: dict[str, Any]) -> dict[str, Any]:
    """The header of any released version, as the present one has it."""
    version = header["format_version"]
    if version not in range(1, VERSION + 1):
        raise InputError(f"result format {version!r} needs a newer polydecomp")
    if version < 2:  # its options lack the later ones too, which have defaults
        header = header | dict.fromkeys(REMARKS, ()) | {"input_format": "", "drawn": None}
    if version < 3:  # its wells have no plan, so each is a sample
        header = header | {"slide": "", "classes": (), "reclassed_area": 0.0}
    if version < 4:
        header = header | dict.fromkeys(("unmet_plan", "earlier_cuts", "zoning", "values"))
        if header["wells"] and "plan" in header["wells"]:
            header["wells"] = _with_sharing(header["wells"])
    # Up to version 4, a row of a table of wells has no plate, and that is read as the first.
    if version < 6:  # its plan lacks the later fields too, which have defaults
        header = header | {"holders": None, "metadata": {}}
        if earlier := header["earlier_cuts"]:
            header["earlier_cuts"] = earlier | {"last_replicates": {}, "order": None, "lost": []}
    if version < FIRST_VERSION_OF_THIS_ORDER:  # unless it states its order
        is_stated = header["earlier_cuts"] and header["earlier_cuts"]["order"] is not None
        header = header | {"had_another_order": not is_stated}
    return header


def _with_sharing(wells: dict[str, Any]) -> dict[str, Any]:
    """Version 3 names the slides that share a plate only in their samples."""
    names = {str(seat["slide"]) for seat in (*wells["samples"], *wells["kept_free"])} - {""}
    own = next((str(seat["slide"]) for seat in wells["samples"]), "")
    return wells | {"plan": wells["plan"] | {"slides": sorted(names), "slide": own}}


def _restored(header: dict[str, Any], items: list[Any], source: str) -> Result:
    if not items:
        raise InputError("the result holds no piece")
    options, regions = Options(**header["options"]), {_key_of(r): r for r in header["regions"]}
    features: dict[Key, list[Feature]] = {key: [] for key in regions}
    for number, item in enumerate(items, start=1):
        feature = _feature(item, number, regions)
        features[feature.properties["region"], feature.properties.get("zone")].append(feature)
    scale, marks, points = scale_and_points(header)
    parts = [_region(regions[n], own, options, scale.factor) for n, own in features.items()]
    kept = [feature for own in features.values() for feature in own if feature.reason is None]
    drawn = header["drawn"]
    remarks: dict[str, Any] = {key: tuple(map(str, header[key])) for key in REMARKS}
    result = Result(
        tuple(parts),
        options,
        scale,
        tuple(marks),
        tuple(points),
        source,
        header["wells"] and _wells(header["wells"], kept),
        input_format=str(header["input_format"]),
        drawn=None if drawn is None else tuple(tuple(map(float, row)) for row in drawn),
        slide_name=str(header["slide"]),
        classes=tuple(map(str, header["classes"])),
        reclassed_area=float(header["reclassed_area"]),
        earlier=header["earlier_cuts"] and _earlier(header["earlier_cuts"], len(kept)),
        unmet_plan=header["unmet_plan"] and WellPlan(**header["unmet_plan"]),
        zoning=header["zoning"] and _zoning(header["zoning"]),
        values=header["values"] and _values(header["values"]),
        holders=header["holders"] and _holders(header["holders"]),
        metadata={name: _texts(own) for name, own in header["metadata"].items()},
        had_another_order=bool(header["had_another_order"]),
        **remarks,
    )

    def title(at: int) -> str:
        return kept[at].title

    # Version 1 let regions that were given as plain polygons overlap. Such a file still opens,
    # and the writers for instruments refuse it.
    groups = [f.properties["region"] for f in kept] if header["format_version"] == 1 else None
    fault = shape_fault(result.fragments, title, result)
    if fault := fault or overlap_fault(result.fragments, title, result, groups):
        raise InputError(fault)
    if any(part.edited or part.incomplete for part in result):
        result = replace(result, advice=())
    summary_rows(result)  # meets every stored value, so that one of the wrong type is reported here
    return result


def _feature(item: Any, number: int, regions: dict[Key, dict[str, Any]]) -> Feature:
    properties = item.get("properties") or {}
    name = text_or_none(properties.get("name"))
    title = f"feature {number}" + (f" ({name!r})" if name else "")
    if (item.get("geometry") or {}).get("type") != "Polygon" or not item["geometry"]["coordinates"]:
        raise InputError(f"{title} is not one polygon")
    rings = [coordinates(ring, title) for ring in item["geometry"]["coordinates"]]
    if min(map(len, rings)) < 3 or not (polygon := Polygon(rings[0], rings[1:])).is_valid:
        raise InputError(f"{title} is not a valid polygon")
    if properties.get("kind") not in ("fragment", "leftover", "uncut"):
        raise InputError(f"{title} has no `kind`, which must be 'fragment', 'leftover' or 'uncut'")
    key = properties.get("region"), properties.get("zone")
    if not isinstance(key[0], int) or key not in regions:
        raise InputError(f"{title} has no `region`, or one that the file does not list")
    if properties["kind"] != "fragment":
        return Feature(title, polygon, properties, str(properties.get("reason", RECLASSED)))
    label, expected = class_of(properties), text_or_none(regions[key].get("label"))
    if label not in (expected, LEFTOVER):
        raise InputError(
            f"{title} has the class {label!r} and its region {expected!r}; to reclass a piece, "
            "apply this file as edits to the original result"
        )
    return Feature(title, polygon, properties, None if label == expected else RECLASSED)


def _key_of(region: dict[str, Any]) -> Key:
    return region["region"], region.get("traits", {}).get("zone", [None])[0]


def _traits(stored: dict[str, Any]) -> Traits:
    zone = Zone(*stored["zone"]) if "zone" in stored else None
    laser = tuple((str(key), str(value)) for key, value in stored.get("laser", ()))
    fields: dict[str, Any] = stored | {"zone": zone, "laser": laser}
    return Traits(**fields)


def _zoning(stored: dict[str, Any]) -> Zoning:
    start, end = (
        stored[key] and Landmark(shapely.from_wkb(stored[key]), str(stored.get(f"{key}_name", "")))
        for key in ("start", "end")
    )
    for design in ALL_DESIGNS:
        if design.zoning and stored.get(design.zoning.own_fields()[0]):
            own = (stored[name] for name in design.zoning.own_fields())
            return design.zoning(
                start, end, *(tuple(map(float, v)) if isinstance(v, list) else v for v in own)
            )
    return Zoning(start, end)


def _holders(stored: dict[str, Any]) -> Holders:
    items = tuple(
        Holder(str(item["name"]), shapely.from_wkb(item["geometry"]), _texts(item["metadata"]))
        for item in stored["items"]
    )
    return Holders(str(stored["title"]), items, bool(stored["keep_samples_apart"]))


def _texts(stored: dict[str, Any]) -> dict[str, str]:
    return {title: str(text) for title, text in stored.items()}


def _values(stored: dict[str, Any]) -> Values:
    columns = {
        name: {k: float(v) for k, v in own.items()} for name, own in stored["columns"].items()
    }
    return Values(columns, stored["shown"])


def _seat(item: dict[str, Any]) -> Seat:
    sample = Sample(str(item["name"]), item["replicate"], str(item["slide"]))
    return Seat(sample, str(item["well"]), int(item["plate"]), bool(item["is_named"]))


def _earlier(stored: dict[str, Any], fragments: int) -> EarlierCuts:
    def outline(ring: Any) -> Polygon:
        return Polygon(coordinates(ring, "an earlier cut"))

    order = None
    if stored["order"] is not None:
        order = tuple(
            Turn(int(plate), int(number), shape if isinstance(shape, int) else outline(shape))
            for plate, number, shape in stored["order"]
        )
        if sorted(t.shape for t in order if isinstance(t.shape, int)) != list(range(fragments)):
            raise InputError("its fragments were changed after they were cut")
    return EarlierCuts(
        tuple(map(outline, stored["holes"])),
        tuple(map(_seat, stored["filled"])),
        {name: int(number) for name, number in stored["last_replicates"].items()},
        order,
        tuple((outline(ring), seat and _seat(seat)) for ring, seat in stored["lost"]),
    )


def _wells(stored: dict[str, Any], kept: list[Feature]) -> Wells:
    names, plate, discard = tuple(map(_well, kept)), stored["plate"], stored["discard"]
    if "plan" not in stored:
        return Wells(names, plate, discard)

    known = {(i["sample"], i["well"], i["plate"]): _seat(i) for i in stored["samples"]}
    holders = {(seat.well, seat.plate): seat for seat in known.values()}
    kept_free = tuple(map(_seat, stored["kept_free"]))
    plan, seats = WellPlan(**stored["plan"]), []
    for feature, well in zip(kept, names, strict=True):
        title, number = feature.properties.get("sample"), int(feature.properties.get("plate", 1))
        plan.refuse_reserved(well, feature.title)
        # A well that was changed in the file is the user's word: the fragment joins what is there.
        alone = Seat(Sample(f"well {well}", None, plan.sample_slide), well, number, True)
        moved = holders.get((well, number), alone)
        seats.append(known.get((title, well, number), moved))
    filled = set(seats)
    emptied = [seat for seat in known.values() if seat not in filled]
    places = {seat.place for seat in filled}
    for seat in kept_free:
        is_foreign = seat.sample.slide != plan.sample_slide or seat.sample.name == BLANK
        if seat.place in places and is_foreign:
            raise InputError(
                f"a fragment has the well {seat.well}, which holds {seat.sample.title!r}"
            )
    others = (*kept_free, *emptied)
    return Wells(names, plate, discard, (), plan, tuple(seats), others)


def _well(feature: Feature) -> str:
    if not isinstance(well := feature.properties.get("well"), str):
        raise InputError(f"{feature.title} has no `well`, though the result has wells")
    return well


def _region(
    stored: dict[str, Any], own: list[Feature], options: Options, factor: float
) -> Decomposition:
    kept = [f for f in own if f.reason is None]
    uncut = [f for f in own if f.properties["kind"] == "uncut"]
    left = [f for f in own if f.reason is not None and f.properties["kind"] != "uncut"]
    part = Decomposition(
        tuple(feature.polygon for feature in kept),
        tuple(feature.polygon for feature in left),
        tuple(str(feature.reason) for feature in left),
        options,
        uncut=tuple(feature.polygon for feature in uncut),
        replicates=tuple(map(int, stored.get("replicates", ()))),
        traits=_traits(stored["traits"]) if "traits" in stored else PLAIN,
        **{key: v for key, v in stored.items() if key not in ("area", "replicates", "traits")},
    )
    usual = [Piece(f.polygon, part, number).name for number, f in enumerate(kept, start=1)]
    names = [str(f.properties.get("name") or name) for f, name in zip(kept, usual, strict=True)]
    if names != usual:
        part = replace(part, names=tuple(names))
    is_whole = _is_whole(part, stored.get("area"), own, factor)
    if is_whole and not any(f.reason and f.properties["kind"] == "fragment" for f in own):
        return part
    return replace(
        part,
        edited=True,
        incomplete=part.incomplete or not is_whole,
        optimal=None,
        suggested_min_area=None,
        suggested_max_area=None,
    )


def _is_whole(part: Decomposition, area: float | None, own: list[Feature], factor: float) -> bool:
    """Whether the pieces still make up the region. Version 1 does not state its area."""
    if area is not None:
        return math.isclose(part.area, area, rel_tol=STATED_AREA_PRECISION)
    numbers: dict[str, list[int]] = {"fragment": [], "leftover": []}
    for feature in own:
        measures = feature.properties.get("measurements") or {}
        stated = next((value for key, value in measures.items() if key.startswith("Area")), 0)
        if not math.isclose(
            feature.polygon.area * factor**2, stated, rel_tol=STATED_AREA_PRECISION
        ):
            return False
        end = re.search(r"\d+$", str(feature.properties.get("name")))
        seen = numbers[feature.properties["kind"]]
        seen.append(int(end[0]) if end else len(seen) + 1)
    parts = shapely.get_parts(shapely.union_all([feature.polygon for feature in own]))
    bound = sum(
        map(Bounds(part.options.min_area, part.options.max_area).fewest, shapely.area(parts))
    )
    has_no_gap = all(max(seen, default=0) == len(seen) for seen in numbers.values())
    return bool(own) and has_no_gap and bound >= part.lower_bound
