"""CSV output: a row for each piece, and the plate map."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import shapely

from polydecomp.collection.sheet import WellContent
from polydecomp.formats.writers.export import Export
from polydecomp.model.plates import row_and_column
from polydecomp.model.result import Result

COLUMNS = (
    "region", "name", "class", "kind", "area", "perimeter", "fatness", "width", "unit", "x", "y",
    "well", "flags", "reason", "length", "net_area", "sample", "plate", "shape", "area_unit",
    "xy_unit",
)  # fmt: skip
PLATE_COLUMNS = (
    "well", "row", "column", "content", "fragments", "area", "unit", "net_area", "sample", "slide",
    "class", "replicate", "plate", "x", "y", "asked", "area_unit", "xy_unit",
)  # fmt: skip


def as_text(text: str) -> str:
    """A user's words as one cell that no spreadsheet takes for a formula."""
    text = re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]+", " ", text).strip()
    return "'" + text if text.startswith(("=", "+", "-", "@")) else text


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(header)
    for row in rows:
        writer.writerow(
            as_text(v) if isinstance(v, str) else f"{v:.10g}" if isinstance(v, float) else v
            for v in row
        )
    return buffer.getvalue().encode()


def write(export: Export) -> bytes:
    return table(COLUMNS, (row for _, row in _rows(export.result)))


def write_plates(export: Export) -> dict[int, bytes]:
    """The fragments of each plate; what is not cut is listed with the first."""
    rows = _rows(export.result)
    plates = export.result.wells.plates if export.result.wells else []
    first = min(plates, default=1)
    return {
        n: table(COLUMNS, (row for plate, row in rows if (plate or first) == n))
        for n in plates or [1]
    }


def _rows(result: Result) -> list[tuple[int | None, list[Any]]]:
    """For each piece, the plate that it goes to and its row."""
    factor, counts, numbers = result.scale.factor, Counter[int](), {}
    for cut in result.schedule.cuts:
        counts[cut.plate] += 1
        numbers[cut.fragment] = counts[cut.plate]
    centres = shapely.get_coordinates(shapely.centroid([p.polygon for p in result.pieces])).tolist()
    rows = []
    for at, (piece, centre) in enumerate(zip(result.pieces, centres, strict=True)):
        shape, plate = piece.measured, piece.plate if piece.seat else None
        rows.append((plate, [
            piece.owner.region, piece.name, piece.owner.label, piece.kind,
            piece.polygon.area * factor**2, piece.polygon.length * factor,
            shape and round(shape.fatness, 4), shape and shape.width * factor,
            result.scale.ascii_unit, *centre,
            piece.well, shape and " ".join(shape.flags), piece.reason,
            shape and shape.length * factor, shape and shape.net_area * factor**2,
            piece.sample, plate, numbers.get(at),
            result.scale.ascii_unit + "2", result.scale.ascii_coordinate_unit,
        ]))  # fmt: skip
    return rows


def plate_map(contents: Iterable[WellContent]) -> bytes:
    rows = [
        [
            c.well, *row_and_column(c.well), c.content, c.fragments, c.area, c.unit, c.net_area,
            c.sample, c.slide, c.label, c.replicate, c.plate, *c.place,
            c.asked, c.unit + "2", c.place_unit,
        ]
        for c in contents
    ]  # fmt: skip
    return table(PLATE_COLUMNS, rows)
