"""Tables of x and y, one row to a vertex. The header says what the other columns are."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.cells import COMMENT, Row, Sheet
from polydecomp.formats.decoding.drawing import Drawing
from polydecomp.formats.decoding.grouping import MIN_RING_ROWS, nested, outline_rows, rings_of
from polydecomp.formats.decoding.headers import (
    Rows,
    TitledRows,
    axis_columns,
    cell_at,
    named_columns,
    stated_unit,
    titled,
    words,
    x_and_y,
)
from polydecomp.formats.decoding.numerals import is_number
from polydecomp.formats.decoding.outlines import MARK
from polydecomp.formats.decoding.qupath import class_of
from polydecomp.formats.decoding.source import Source
from polydecomp.formats.decoding.vertex_rows import Codes, Vertices, vertex_sheet, vertices_of
from polydecomp.geometry.arrays import Flags, Floats
from polydecomp.model.units import Scale, counted

NAME_WORDS = (
    "name", "region", "roi", "polygon", "annotation", "selection", "shape", "contour", "outline",
    "object", "cell", "id", "index",
)  # fmt: skip
CLASS_WORDS = ("class", "classification", "label", "group", "category")
RING_WORDS = ("part", "ring", "hole")  # they tell the rings of one object apart
COUNTER_WORDS = {"vertex", "point", "order", "index", "id"}  # these may number an outline's rows
CENTRE_WORDS = {"centroid", "center", "centre"}
OBJECT_WORDS = {"cell", "cellid", "nucleus", "object", "objectid", "barcode", "spot"}
JUDGED_ROWS = 20_000  # rows by which a column without a known title is judged


@dataclass
class Layout:
    """The columns of a table by their part."""

    rows: Iterable[Row]
    axes: Sequence[int]
    names: list[int] = field(default_factory=list)
    label: int | None = None
    well: int | None = None
    rings: list[int] = field(default_factory=list)
    counter: int | None = None  # starts anew with each outline
    scale: Scale = field(default_factory=Scale)


def read(source: Source) -> Drawing:
    sheet = vertex_sheet(source)
    table = titled(sheet, x_and_y)
    return drawing_of(
        _by_header(table, source.notes) if table else _by_content(sheet, source.notes), source
    )


def drawing_of(layout: Layout, source: Source) -> Drawing:
    drawing, unnamed = Drawing(layout.scale), [] if layout.names else [None]
    own = [*layout.names, *unnamed, layout.label, layout.well]
    vertices = vertices_of(layout.rows, layout.axes, [*own, *layout.rings, layout.counter], source)
    vertices = _without_marks(vertices, len(own) - 2, drawing)
    counter = vertices.columns.pop()
    breaks, holes = None if layout.counter is None else _restarts(counter), 0
    found = outline_rows(vertices, drawing, breaks)
    for cells, group in itertools.groupby(found, key=lambda pair: pair[1][: len(own)]):
        name, label, well = cells[0], class_of({"class": cells[-2]}), cells[-1] or None
        rings: list[Floats] = []
        for rows, _ in group:
            if len(rows) == 1:
                drawing.add_points(vertices.points[rows], name or label)
            else:
                rings += rings_of(vertices.points[rows])
        for part in nested(rings) if rings else ():
            drawing.add([part], name, label, well=well)
            holes += len(part) - 1
    if holes:
        drawing.notes.append(
            f"{counted(holes, 'ring')} within another of the same name taken as holes"
        )
    return drawing


def _without_marks(vertices: Vertices, label: int, drawing: Drawing) -> Vertices:
    """A row that is named like a calibration mark is a point, wherever it stands."""
    is_mark = np.zeros(len(vertices.points), dtype=bool)
    for column in (vertices.columns[0], vertices.columns[label]):
        codes = [code for code, text in enumerate(column.texts) if MARK.fullmatch(text)]
        counts = np.bincount(column.codes, minlength=len(column.texts))
        for row in np.flatnonzero(np.isin(column.codes, codes) & ~is_mark).tolist():
            if counts[column.codes[row]] == 1:
                drawing.add_points(vertices.points[row : row + 1], column[row])
                is_mark[row] = True
    return vertices.only(np.flatnonzero(~is_mark)) if is_mark.any() else vertices


def _restarts(counter: Codes) -> Flags:
    values = np.array([int(text) if text.isdigit() else -1 for text in counter.texts])[
        counter.codes
    ]
    return np.diff(values, prepend=values[:1]) < 0


def _by_header(table: TitledRows, notes: list[str]) -> Layout:
    header = table.header
    axes = table.columns
    sample = list(itertools.islice(table.rows, JUDGED_ROWS))
    if all(len(axis_columns(header, axis)) > 1 for axis in "xy"):
        notes.append(
            f"of several coordinates, those in {header[axes[0]]!r} and {header[axes[1]]!r} are "
            "taken"
        )
    others = [at for at in range(len(header)) if at not in axes]
    _refuse_centres(header, axes, sample)
    counters = [
        at for at in others if COUNTER_WORDS & set(words(header[at])) and _counts_rows(sample, at)
    ]
    taken = {*axes, *counters}
    wells, labels, rings, names = (list[int]() for _ in range(4))
    for found, titles in (
        (wells, ["well"]),
        (labels, CLASS_WORDS),
        (rings, RING_WORDS),
        (names, NAME_WORDS),
    ):
        found += named_columns(header, titles, taken)
        taken.update(found)
    for found in (labels, names):
        for at in [at for at in found if _names_rows(sample, at)]:
            found.remove(at)
            notes.append(
                f"the column {header[at]!r} differs from row to row, so it names no outlines"
            )
    if not names and not labels and not rings:  # a title that is on no list, or in another language
        names = [at for at in others if at not in taken and _names_runs(sample, at)]
        notes += [
            f"the column {header[at]!r} is taken for the names of the outlines" for at in names
        ]
    return Layout(
        table.rows,
        axes,
        names,
        next(iter(labels), None),
        next(iter(wells), None),
        rings,
        next(iter(counters), None),
        stated_unit(header[axes[0]]) or Scale(),
    )


def _refuse_centres(header: list[str], axes: Sequence[int], sample: list[Row]) -> None:
    """A row for each cell would be joined into one outline round them all."""
    titles = [set(words(title)) | {title.casefold()} for title in header]
    signs = [f"its column {header[at]!r}" for at in axes if titles[at] & CENTRE_WORDS]
    signs += [
        f"{header[at]!r} differs from row to row"
        for at, title in enumerate(titles)
        if title & OBJECT_WORDS
        and not title & {"vertex", "point", "x", "y"}
        and len({cell_at(cells, at) for _, cells in sample}) == len(sample) > 1
    ]
    if signs:
        raise InputError(
            f"this table holds the centres of cells, not their outlines ({signs[0]}). A laser "
            "needs outlines: export the boundaries or the mask, and join this table to them with ",
            Option("measurements"),
        )


def _by_content(sheet: Sheet, notes: list[str]) -> Layout:
    """Without x and y in a header, the table must have just two columns that can be them."""

    def plain() -> Iterable[Row]:
        return (row for row in sheet if not COMMENT.match(row[1][0]))

    rows = list(itertools.islice(plain(), JUDGED_ROWS))
    starts = (
        at for at, (_, c) in enumerate(rows) if sum(map(is_number, c)) >= 2 and _like_next(rows, at)
    )
    if (first := next(starts, None)) is None:
        raise InputError("no polygon in the file: it is no known format, and no table of x and y")
    if first and any(map(is_number, rows[first - 1][1])):
        notes.append(f"line {rows[first - 1][0]} is taken for a title, not for a point")
    body, counters = rows[first:], []
    numeric = [at for at, cell in enumerate(body[0][1]) if is_number(cell)]
    names = [at for at in range(len(body[0][1])) if at not in numeric and not _names_rows(body, at)]
    names = [at for at in names if any(cell_at(cells, at) for _, cells in body)]
    if len(numeric) > 2:
        counters = [at for at in numeric if _counts_rows(body, at)]
        numeric = [at for at in numeric if at not in counters]
    if len(numeric) > 2:
        names += [at for at in numeric if _names_runs(body, at)]
        numeric = [
            at for at in numeric if at not in names and len({cell_at(c, at) for _, c in body}) > 1
        ]
    if len(numeric) != 2:
        raise InputError(
            "cannot tell which columns hold the coordinates; add a header with x and y"
        )
    naming = "".join(f", and column {at + 1} for the names of the outlines" for at in names[:1])
    notes.append(
        f"no header names x and y, so columns {numeric[0] + 1} and {numeric[1] + 1} are taken for "
        f"them{naming}"
    )
    everything = Rows(lambda: itertools.islice(plain(), first, None))
    return Layout(everything, numeric, names, counter=next(iter(counters), None))


def _like_next(rows: list[Row], at: int) -> bool:
    """A title may hold numbers too, but not in the columns of the row below it."""
    patterns = [[is_number(cell) for cell in cells if cell] for _, cells in rows[at : at + 2]]
    # With merged cells, the first row has a name that the next lacks.
    columns = [
        [n for n, cell in enumerate(cells) if is_number(cell)] for _, cells in rows[at : at + 2]
    ]
    return patterns[0] == patterns[-1] or all(patterns[0]) or columns[0] == columns[-1]


def _filled(rows: list[Row], column: int) -> list[str]:
    cells = [""]
    for _, row in rows:
        cells.append(cell_at(row, column) or cells[-1])
    return cells[1:]


def _names_rows(rows: list[Row], column: int) -> bool:
    """Whether no value has enough rows for an outline, so that the column cannot name any."""
    return (
        len(rows) >= MIN_RING_ROWS and max(Counter(_filled(rows, column)).values()) < MIN_RING_ROWS
    )


def _names_runs(rows: list[Row], column: int) -> bool:
    """Whether each value stands in one run of three rows or more, and none is a fraction."""
    runs = [(value, len(list(run))) for value, run in itertools.groupby(_filled(rows, column))]
    runs = [(value, size) for value, size in runs if not MARK.fullmatch(value)]
    sizes = [
        size for _, size in runs[: -1 if len(rows) == JUDGED_ROWS else None]
    ]  # the last is cut off
    whole = not any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", value) for value, _ in runs)
    is_distinct = len(runs) == len({value for value, _ in runs})
    return (
        whole
        and is_distinct
        and len(set(_filled(rows, column))) > 1
        and all(n >= MIN_RING_ROWS for n in sizes)
    )


def _counts_rows(rows: list[Row], column: int) -> bool:
    """Whether it goes up by one, but for starting anew."""
    cells = [cell_at(row, column) for _, row in rows]
    if not all(cell.isascii() and cell.isdigit() and len(cell) < 12 for cell in cells):
        return False
    steps = list(itertools.pairwise(map(int, cells)))
    rises = [after == before + 1 for before, after in steps]
    starts_anew = [after <= min(before, 1) for before, after in steps]
    has_ring = any(map(min, rises, rises[1:]))  # which ids such as 0, 0, 0, 1, 1, 1 never have
    return has_ring and all(map(max, rises, starts_anew))
