"""Calibration marks, stage points and well tables, typed out or in a small file."""

import os
import re
from collections.abc import Sequence

from polydecomp.errors import InputError
from polydecomp.formats.assemble import named_marks
from polydecomp.formats.cells import is_number, numbers, rows_of
from polydecomp.formats.reading import format_of, read_drawing
from polydecomp.formats.source import Source, about
from polydecomp.slide import Mark

WELL = re.compile(r"[A-Za-z]\d{0,3}|\d{1,3}[A-Za-z]")


def marks(words: Sequence[str], points: Sequence[Mark]) -> list[Mark]:
    """From coordinates, from the names of some of `points`, or from a file."""
    if _is_file(words):
        with about(words[0]):
            source = Source.open(words[0])
            if format_of(source) != "table":
                drawing = read_drawing(source)[1]
                return drawing.marks or named_marks(drawing.points) or drawing.points
            places = _rows(source, 2)
    elif (typed := _typed(words, 2)) is not None:
        places = typed
    else:
        known = {point.name.casefold(): point for point in points}
        names = [
            name.strip()
            for word in words
            for name in ([word] if word.casefold() in known else word.split(","))
        ]
        for name in filter(None, names):
            if name.casefold() not in known:
                listed = ", ".join(point.name for point in points[:12]) or "none"
                raise InputError(
                    f"--calibration: {name!r} is no file, no X,Y pair and no named point "
                    f"(the input has: {listed})"
                )
        return [known[name.casefold()] for name in names if name]
    return [Mark(f"calib{number}", *place) for number, place in enumerate(places, start=1)]


def stage_points(words: Sequence[str]) -> list[list[float]]:
    """Rows of image x, image y, stage x and stage y."""
    if _is_file(words):
        with about(words[0]):
            return _rows(Source.open(words[0]), 4)
    typed = _typed(words, 4)
    if typed is None:
        raise InputError(
            f"--stage-points: {' '.join(words)!r} is neither a file nor "
            "pairs like X,Y=STAGEX,STAGEY"
        )
    return typed


def well_table(path: str) -> dict[str, str]:
    """Rows of a name, class or region number, and its well. A header may put the well first."""
    if not _is_file([path]):
        raise InputError(
            f"--wells takes class, region, fragment or a table, and {path!r} is no file"
        )
    with about(path):
        rows = rows_of(
            Source.open(path), lambda cells: len(cells) > 1 and any(map(WELL.fullmatch, cells))
        )
        key, well, table = 0, 1, dict[str, str]()
        for line, cells in rows:
            titled = [
                at
                for at, cell in enumerate(cells)
                if cell.lower() in ("well", "wells", "cap", "capid")
            ]
            if titled and not table:
                key, well = int(titled[0] == 0), titled[0]
            elif len(cells) > max(key, well) and WELL.fullmatch(cells[well]):
                if table.setdefault(cells[key], cells[well]) != cells[well]:
                    raise InputError(f"line {line}: {cells[key]!r} has two wells")
            elif table:
                raise InputError(f"line {line}: expected a name and a well, such as Tumor,C3")
        if not table:
            raise InputError("no row with a name and a well, such as Tumor,C3")
        return table


def _is_file(words: Sequence[str]) -> bool:
    return len(words) == 1 and os.path.exists(words[0])  # noqa: PTH110 (Path raises on long words)


def _typed(words: Sequence[str], width: int) -> list[list[float]] | None:
    try:
        values = [float(part) for part in re.split(r"[\s,;=:()]+", " ".join(words)) if part]
    except ValueError:
        return None
    if len(values) % width:
        raise InputError(f"expected {width} numbers for each point, got {len(values)} in all")
    return [values[at : at + width] for at in range(0, len(values), width)]


def _rows(source: Source, width: int) -> list[list[float]]:
    """`width` numbers from each row, after an optional counter. Words are passed over."""
    cells: list[tuple[int, str]] = []
    for line, row in rows_of(source):
        found = [cell for cell in row if is_number(cell)]
        if len(found) == width + 1 and found[0] in (
            str(len(cells) // width),
            str(len(cells) // width + 1),
        ):
            found = found[1:]
        if len(found) == width:
            cells += [(line, cell) for cell in found]
        elif cells or len(found) > width:
            raise InputError(f"line {line}: expected {width} numbers, got {len(found)}")
    values = numbers(cells, source)
    return [values[at : at + width] for at in range(0, len(values), width)]
