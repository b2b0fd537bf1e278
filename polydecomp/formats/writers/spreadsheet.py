"""CSV output: a row for each piece, and the plate map."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

from polydecomp.collection.sheet import WellContent
from polydecomp.formats.writers.export import Export
from polydecomp.geometry.arrays import centres_of
from polydecomp.model.plates import row_and_column
from polydecomp.model.result import Result
from polydecomp.model.traits import Zone
from polydecomp.model.units import shortened

ZONE_COLUMNS = ("band", "grid_row", "grid_column")  # always there; those of other zones follow
FRAGMENT_COLUMNS = (
    "region", "name", "class", "kind", "area", "perimeter", "fatness", "width", "unit", "x", "y",
    "well", "flags", "reason", "length", "net_area", "sample", "plate", "shape", "area_unit",
    "xy_unit", "id", "distance", *ZONE_COLUMNS, "within",
)  # fmt: skip
PLATE_COLUMNS = (
    "well", "row", "column", "content", "fragments", "area", "unit", "net_area", "sample", "slide",
    "class", "replicate", "plate", "x", "y", "asked", "area_unit", "xy_unit",
    "cells", *ZONE_COLUMNS, "within",
)  # fmt: skip


def as_text(text: str) -> str:
    """A user's words as one cell that no spreadsheet takes for a formula."""
    text = re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]+", " ", text).strip()
    is_formula = text.startswith(("=", "+", "-", "@")) and not re.fullmatch(r"-\d+(\.\d+)?", text)
    return "'" + text if is_formula else text


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(as_text, header))
    for row in rows:
        writer.writerow(
            as_text(v) if isinstance(v, str) else shortened(v) if isinstance(v, float) else v
            for v in row
        )
    return buffer.getvalue().encode()


def write(export: Export) -> bytes:
    return table(*piece_table(export.result))


def write_plates(export: Export) -> dict[int, bytes]:
    """The fragments of each plate; what is not cut is listed with the first."""
    (header, rows), at = piece_table(export.result), FRAGMENT_COLUMNS.index("plate")
    plates = export.result.wells.plates if export.result.wells else []
    first = min(plates, default=1)
    return {
        n: table(header, (row for row in rows if (row[at] or first) == n)) for n in plates or [1]
    }


def piece_table(result: Result) -> tuple[list[str], list[list[Any]]]:
    """The titles, and a row for each piece. Measurements and values come last."""
    factor, numbers = result.scale.factor, {c.fragment: c.number for c in result.schedule.cuts}
    holders = result.holders_of(result.pieces)
    centres = centres_of([p.polygon for p in result.pieces]).tolist()
    measured = list(dict.fromkeys(name for part in result for name in part.traits.measurements))
    valued = result.values.columns if result.values else {}
    of_zones, rows = _zone_columns(part.traits.zone for part in result), []
    for at, (piece, centre, distance) in enumerate(
        zip_longest(result.pieces, centres, result.distances)
    ):
        shape, traits, zone = piece.measured, piece.owner.traits, piece.owner.traits.zone
        rows.append([
            piece.owner.region, piece.name, piece.owner.label, piece.kind,
            piece.polygon.area * factor**2, piece.polygon.length * factor,
            shape and round(shape.fatness, 4), shape and shape.width * factor,
            result.scale.ascii_unit, *centre,
            piece.well, shape and " ".join(shape.flags), piece.reason,
            shape and shape.length * factor, shape and shape.net_area * factor**2,
            piece.sample, piece.plate if piece.seat else None, numbers.get(at),
            result.scale.ascii_unit + "2", result.scale.ascii_coordinate_unit,
            traits.id, distance, *_zone_cells(zone, holders[at], of_zones),
            *map(traits.measurements.get, measured),
            *(own.get(piece.sample or "") for own in valued.values()),
        ])  # fmt: skip
    header = list(dict.fromkeys([*FRAGMENT_COLUMNS, *of_zones]))
    for prefix, names in (("source", measured), ("sample", valued)):
        header += [f"{prefix}_{name}" if name in header else name for name in names]
    return header, rows


def _zone_columns(zones: Iterable[Zone | None]) -> list[str]:
    return list(dict.fromkeys([*ZONE_COLUMNS, "within", *(zone.column for zone in zones if zone)]))


def _zone_cells(zone: Zone | None, within: str | None, titles: list[str]) -> Iterable[Any]:
    return map({**(zone.columns if zone else {}), "within": within}.get, titles)


def plate_map(contents: Sequence[WellContent]) -> bytes:
    of_zones = _zone_columns(content.zone for content in contents)
    has_lost = any(content.lost for content in contents)
    known = list(dict.fromkeys(title for content in contents for title in content.metadata))
    rows = [
        [
            c.well, *row_and_column(c.well), c.content, c.fragments, c.area, c.unit, c.net_area,
            c.sample, c.slide, c.label, c.replicate, c.plate, *c.place,
            c.asked, c.unit + "2", c.place_unit, c.cells, *_zone_cells(c.zone, c.within, of_zones),
            *[c.lost] * has_lost, *map(c.metadata.get, known),
        ]
        for c in contents
    ]  # fmt: skip
    header = [*dict.fromkeys([*PLATE_COLUMNS, *of_zones]), *["lost"] * has_lost]
    return table(header + [f"metadata_{t}" if t in header else t for t in known], rows)
