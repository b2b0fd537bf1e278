"""The result file: GeoJSON that QuPath imports, and from which a result is restored whole."""

import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from itertools import zip_longest
from typing import Any

import numpy as np
import orjson
import shapely

from polydecomp.formats.result_format import (
    HEADER,
    LEFTOVER,
    NO_ZONES,
    REMARKS,
    STORED_ELSEWHERE,
    UNCUT,
    VERSION,
)
from polydecomp.formats.writers.export import Export
from polydecomp.geometry.overlaps import as_array
from polydecomp.model.holders import Holders
from polydecomp.model.plan import Seat, WellPlan
from polydecomp.model.result import Decomposition, Piece, Result
from polydecomp.model.traits import BAND, PLAIN, Traits
from polydecomp.model.units import shortened
from polydecomp.model.wells import EarlierCuts, Wells
from polydecomp.model.zoning import Zoning

# QuPath refuses a classification without a colour.
CLASS_COLOURS = (
    [0, 114, 178],
    [230, 159, 0],
    [0, 158, 115],
    [204, 121, 167],
    [86, 180, 233],
    [213, 94, 0],
)
LEFTOVER_CLASS = {"name": LEFTOVER, "color": [128, 128, 128]}
UNCUT_CLASS = {"name": UNCUT, "color": [200, 200, 200]}


def write(export: Export) -> bytes:
    result = export.result
    export.warn_unless_pixels("the GeoJSON file")
    pieces = result.pieces
    features = b",\n".join(
        _json(
            {
                "type": "Feature",
                "geometry": {"type": "Polygon", "coordinates": rings},
                "properties": _properties(piece, result, distance),
            }
        )
        for piece, rings, distance in zip_longest(pieces, _rings(pieces), result.distances)
    )
    head = f'{{"type":"FeatureCollection",\n"{HEADER}":'.encode() + _json(_header(result))
    return head + b',\n"features":[\n' + features + b"\n]}\n"


def feature_collection(result: Result) -> dict[str, Any]:
    pieces = result.pieces
    features = [
        {
            "type": "Feature",
            "geometry": piece.polygon.__geo_interface__,
            "properties": _properties(piece, result, distance),
        }
        for piece, distance in zip_longest(pieces, result.distances)
    ]
    return {"type": "FeatureCollection", HEADER: _header(result), "features": features}


def _rings(pieces: Sequence[Piece]) -> list[list[np.ndarray]]:
    """The coordinates of each piece, taken from shapely all at once."""
    rings, owners = shapely.get_rings(
        as_array([piece.polygon for piece in pieces]), return_index=True
    )
    ends = np.cumsum(shapely.get_num_coordinates(rings)).tolist()
    points, found = shapely.get_coordinates(rings), [list[np.ndarray]() for _ in pieces]
    for owner, start, end in zip(owners.tolist(), [0, *ends], ends, strict=False):
        found[owner].append(points[start:end])
    return found


def _json(value: Any) -> bytes:
    """In ASCII, which programs read right whatever their system's code page."""
    try:
        if (text := orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)).isascii():
            return text
    except orjson.JSONEncodeError:  # half a surrogate pair, in a name that a program gave
        pass
    return json.dumps(value, separators=(",", ":"), default=lambda array: array.tolist()).encode()


def _header(result: Result) -> dict[str, Any]:
    kept = [field for field in fields(Decomposition) if field.name not in STORED_ELSEWHERE]
    wells, factor = result.wells, result.scale.factor
    return {
        "format_version": VERSION,
        "unit": result.scale.unit,
        "microns_per_unit": result.scale.microns,
        "y_up": result.scale.y_up,
        "origin": result.scale.origin,
        "units_per_pixel": result.scale.units_per_pixel,
        "bounds": {
            "min_area": float(f"{result.options.min_area * factor**2:.12g}"),
            "max_area": float(f"{result.options.max_area * factor**2:.12g}"),
            "unit": result.scale.area_unit,
        },
        "options": asdict(result.options),
        "calibration": [asdict(mark) for mark in result.marks],
        "points": [asdict(point) for point in result.points],
        "wells": wells and _wells(wells),
        "unmet_plan": result.unmet_plan and _plan(result.unmet_plan),
        "earlier_cuts": result.earlier and _earlier(result.earlier),
        "had_another_order": result.had_another_order,
        "zoning": result.zoning and _zoning(result.zoning),
        "values": result.values
        and {"columns": result.values.columns, "shown": result.values.shown},
        "holders": result.holders and _holders(result.holders),
        "metadata": result.metadata,
        "slide": result.slide_name or result.source,
        "classes": result.classes,
        "reclassed_area": result.reclassed_area,
        **{key: getattr(result, key) for key in REMARKS},
        "input_format": result.input_format,
        "drawn": result.drawn,
        "regions": [
            {"area": float(f"{part.area:.12g}")}
            | {
                f.name: getattr(part, f.name)
                for f in kept
                if f.name == "region" or getattr(part, f.name) != f.default
            }
            | _traits(part.traits)
            for part in result
        ],
    }


def _traits(traits: Traits) -> dict[str, Any]:
    if traits is PLAIN:
        return {}
    stated = {
        f.name: value for f in fields(Traits) if f.compare and (value := getattr(traits, f.name))
    }
    if traits.zone:
        stated["zone"] = list(traits.zone[: 4 if traits.zone.column == BAND else 5])
    return {"traits": stated} if stated else {}


def _zoning(zoning: Zoning) -> dict[str, Any]:
    landmarks: dict[str, Any] = {}
    for key, each in (("start", zoning.start), ("end", zoning.end)):
        landmarks |= {key: each and each.geometry.wkb_hex, f"{key}_name": each and each.name}
    return landmarks | NO_ZONES | zoning.stored()


def _holders(holders: Holders) -> dict[str, Any]:
    items = [
        {"name": each.name, "geometry": each.geometry.wkb_hex, "metadata": each.metadata}
        for each in holders.items
    ]
    return {
        "title": holders.title,
        "keep_samples_apart": holders.keep_samples_apart,
        "items": items,
    }


def _seats(seats: Sequence[Seat]) -> list[dict[str, Any]]:
    return [
        {"sample": seat.sample.title, **seat.sample._asdict()}
        | {"well": seat.well, "plate": seat.plate, "is_named": seat.is_named}
        for seat in dict.fromkeys(seats)
    ]


def _plan(plan: WellPlan) -> dict[str, Any]:
    stated = {f.name: getattr(plan, f.name) for f in fields(plan) if f.compare}
    return stated | {"table": list(map(list, plan.table))}


def _wells(wells: Wells) -> dict[str, Any]:
    return {
        "plate": wells.plate,
        "discard": wells.discard,
        "plan": _plan(wells.plan),
        "samples": _seats(wells.seats),
        "kept_free": _seats(wells.kept_free),
    }


def _earlier(earlier: EarlierCuts) -> dict[str, Any]:
    def stated(shape: int | shapely.Polygon) -> Any:
        return shape if isinstance(shape, int) else shapely.get_coordinates(shape).tolist()

    return {
        "holes": list(map(stated, earlier.holes)),
        "filled": _seats(earlier.filled),
        "last_replicates": earlier.last_replicates,
        "order": earlier.order and [[*turn[:2], stated(turn.shape)] for turn in earlier.order],
        "lost": [[stated(shape), seat and _seats([seat])[0]] for shape, seat in earlier.lost],
    }


def _properties(piece: Piece, result: Result, distance: float | None) -> dict[str, Any]:
    """QuPath fails on null, so what is not known is left out."""
    factor, unit, label = result.scale.factor, result.scale.length_unit, piece.owner.label
    polygon, shape = piece.polygon, piece.measured
    area, perimeter = (shape.area, shape.perimeter) if shape else (polygon.area, polygon.length)
    measures = {f"Area {unit}^2": area * factor**2, f"Perimeter {unit}": perimeter * factor}
    properties: dict[str, Any] = {"objectType": "annotation", "name": piece.name}
    if piece.is_uncut:
        properties["classification"] = UNCUT_CLASS
    elif piece.reason is not None:
        properties |= {"classification": LEFTOVER_CLASS, "reason": piece.reason}
    else:
        measures |= {
            "Fatness": round(piece.shape.fatness, 4),
            f"Width {unit}": piece.shape.width * factor,
        }
        if result.options.cut_width:
            measures[f"Area after burn {unit}^2"] = piece.shape.net_area * factor**2
        if result.options.max_length:
            measures[f"Length {unit}"] = piece.shape.length * factor
        measures |= _source_measures(piece, result, distance, measures)
        colour = CLASS_COLOURS[zlib.crc32((label or "").encode()) % len(CLASS_COLOURS)]
        optional = {
            "classification": label and {"name": label, "color": colour},
            "well": piece.well,
            "plate": piece.seat and piece.plate,
            "sample": piece.sample,
            "flags": piece.shape.flags,
        }
        properties |= {key: value for key, value in optional.items() if value}
    properties["measurements"] = {name: float(shortened(value)) for name, value in measures.items()}
    traits = piece.owner.traits
    stated = {"id": traits.id, "zone": traits.zone and traits.zone.name, "within": traits.within}
    properties |= {key: value for key, value in stated.items() if value}
    return properties | {"kind": piece.kind, "region": piece.owner.region}


def _source_measures(
    piece: Piece, result: Result, distance: float | None, own: Mapping[str, float]
) -> dict[str, float]:
    """What QuPath can show as a measurement map. A sample without a value has none, and not 0."""
    traits, found = piece.owner.traits, dict[str, float]()
    if distance is not None and result.zoning:
        found["Position" if result.zoning.end else f"Distance {result.scale.length_unit}"] = (
            distance
        )
    if traits.zone and traits.zone.grid_row and traits.zone.grid_column:
        found |= {"Grid row": traits.zone.grid_row, "Grid column": traits.zone.grid_column}
    values = result.values.of(piece.sample) if result.values else {}
    for prefix, stated in (("Sample", values), ("Source", traits.measurements)):
        for name, value in stated.items():
            if not isinstance(value, str):
                found[f"{prefix}: {name}" if name in own or name in found else name] = value
    return found
