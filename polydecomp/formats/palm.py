"""Zeiss PALM RoboSoftware element lists, in absolute stage micrometres."""

import re
import unicodedata
from typing import TYPE_CHECKING

import numpy as np

from polydecomp.errors import InputError
from polydecomp.formats.drawing import Drawing, ellipse, rectangle
from polydecomp.formats.source import Source
from polydecomp.formats.spreadsheet import as_text
from polydecomp.geometry.arrays import ring_area
from polydecomp.instrument.calibration import stage_map
from polydecomp.units import Scale

if TYPE_CHECKING:
    from polydecomp.formats.writing import Export

# The date is fixed, so that the same result gives the same bytes.
HEADER = (
    "PALMRobo Elements",
    "Version:\tV 4.9.1.0",
    "Date, Time :\t01.01.2000\t00:00:00",
    "",
    "MICROMETER",
    "Elements :",
    "",
    "Type\tColor\tThickness\tNo\tLaser function\tCutShot\tArea\t"
    "Z\tWell\tObjective\tComment\tCoordinates\t",
)
DECIMALS = (1, 2, 3, 4)  # RoboSoftware writes one
_PAIR = re.compile(r"([-+]?\d+(?:\.\d*)?)\s*,\s*([-+]?\d+(?:\.\d*)?)")


def read(source: Source) -> Drawing:
    lines = [
        [cell.strip().strip('"') for cell in line.split("\t")] for line in source.text.split("\n")
    ]
    start = next((at for at, cells in enumerate(lines) if cells[0].lower() == "type"), None)
    if start is None:
        raise InputError("the PALM file has no row of column titles")
    if not any(cells[0].upper() == "MICROMETER" for cells in lines[:start]):
        raise InputError("the PALM file does not state MICROMETER, the only unit that is supported")
    titles = [title.lower() for title in lines[start]]
    elements: list[tuple[dict[str, str], list[list[list[float]]]]] = []
    for number, cells in enumerate(lines[start + 1 :], start=start + 2):
        if cells[0] == ".":
            pairs = [_PAIR.fullmatch(cell) for cell in cells[1:] if cell]
            if not elements or not all(pairs):
                raise InputError(f"line {number}: expected x,y pairs that belong to an element")
            elements[-1][1].append([[float(pair[1]), float(pair[2])] for pair in pairs if pair])
        elif any(cells):
            elements.append((dict(zip(titles, cells, strict=False)), []))
    drawing = Drawing(Scale("µm", 1.0))
    for columns, rows in elements:
        _add(drawing, columns, rows)
    return drawing


def _add(drawing: Drawing, columns: dict[str, str], rows: list[list[list[float]]]) -> None:
    kind, name, well = (
        columns["type"].lower(),
        columns.get("comment", "").strip("."),
        columns.get("well"),
    )
    boxed = kind in ("circle", "rectangle") and bool(rows) and len(rows[0]) == 2
    points = [point for row in rows[boxed:] for point in row]
    if boxed and not points:
        drawing.add_ring((ellipse if kind == "circle" else rectangle)(rows[0]), name, well)
    elif len(points) == 1:
        drawing.add_points(points, name)
    elif kind in ("ruler", "text"):
        drawing.skipped["ruler" if kind == "ruler" else "caption"] += 1
    else:
        (drawing.add_stroke if kind == "line" else drawing.add_ring)(points, name, well)


def write(export: "Export") -> bytes:
    result, cuts = export.result, export.cuts
    fit = stage_map(export.stage_points)
    export.notes.append(fit.report)
    export.warnings += fit.doubts(result.scale)
    grids = [fit.matrix * 10**decimals for decimals in DECIMALS]
    used, rings = export.on_grid(
        [c.polygon for c in cuts], [c.fragment is not None for c in cuts], grids, "PALM"
    )
    decimals = DECIMALS[used]
    if used:
        export.notes.append(
            f"the PALM file has {decimals} decimals, not 1, to keep every shape within bounds"
        )

    lines = list(HEADER)
    for number, (cut, ring) in enumerate(zip(cuts, rings, strict=True), start=1):
        places = np.vstack([ring, ring[:1]]) / 10**decimals
        pairs = [f"{x:.{decimals}f},{y:.{decimals}f}\t" for x, y in places.tolist()]
        name = "hole" if cut.fragment is None else result.fragment_pieces[cut.fragment].name
        well = re.sub(r"([A-Z])(\d+)", r"\2\1", cut.well or "")
        area = round(abs(ring_area(places)))
        columns = [
            "Freehand",
            "red" if cut.fragment is None else "green",
            2,
            number,
            "RoboLPC",
            "1,1",
            area,
        ]
        columns += [export.palm_z, well, _plain(export.palm_objective), _plain(name), ""]
        lines += ["", "\t".join(map(str, columns))]
        # The last row is never full, even if that leaves it empty, and it alone ends in a tab.
        rows = (pairs[at : at + 5] for at in range(0, len(pairs) + 1, 5))
        lines += [".\t" + "".join(row)[: -1 if len(row) == 5 else None] for row in rows]
    return "\r\n".join([*lines, "", "", "", ""]).encode("ascii")


def _plain(text: str) -> str:
    """ASCII on one line: accents fall away, and other characters become question marks."""
    letters = unicodedata.normalize("NFKD", as_text(text).replace("µ", "u").replace('"', "'"))
    return (
        "".join(c for c in letters if not unicodedata.combining(c))
        .encode("ascii", "replace")
        .decode()
    )
