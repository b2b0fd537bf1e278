"""Calibration marks, pairs of points and well tables, typed out or in a small file."""

import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.cells import COMMENT, Row, Sheet
from polydecomp.formats.decoding.columns import Column, numbers_of
from polydecomp.formats.decoding.headers import (
    axis_columns,
    find_header,
    named_columns,
    plain_title,
    stated_unit,
    x_and_y,
)
from polydecomp.formats.decoding.numerals import as_written, is_number
from polydecomp.formats.decoding.outlines import MARK, named_marks
from polydecomp.formats.decoding.parquet import PARQUET, ParquetFile
from polydecomp.formats.decoding.source import Source, about
from polydecomp.formats.decoding.tables import table_of, table_with
from polydecomp.formats.detection import format_of, read_drawing
from polydecomp.formats.readers.well_table import well_rows
from polydecomp.model.plan import TableRow
from polydecomp.model.slide import Mark
from polydecomp.model.units import SAME_SCALE, Scale, listed

# Words in the titles of the second pair of columns, by option; and of the first, by those.
TARGETS = {"stage_points": ("stage",), "align": ("to", "target", "new", "other", "dst", "fixed")}
SOURCES = {
    "stage": ("image", "img", "px", "pixel"),
    "to": ("from", "source", "src", "input", "moving"),
}
POINT_NAME_WORDS = ("name", "mark", "label", "id", "no", "number")


@dataclass
class SideFiles:
    """Reads each kind, and keeps what there is to say about rows that were not used."""

    encoding: str | None = None
    decimal: str | None = None
    warnings: list[str] = field(default_factory=list)

    def marks(self, given: Sequence[str], points: Sequence[Mark], scale: Scale) -> list[Mark]:
        """From coordinates and names of some of `points`, or from a file; in the frame `scale`."""
        if not is_file(given):
            return _typed_marks(given, points)
        with about(given[0]):
            found, frame = _points_in(self.open(given[0]))
            used = _in_order(found)
            if not used:
                raise InputError("no row or point in it has two numbers for x and y")
        if unused := [mark.name for mark in found if mark not in used[:3]]:
            self.warnings.append(
                f"{given[0]}: three marks are used, and not {', '.join(unused[:9])}"
            )
        if frame is None:
            return used
        if (factors := frame.factors_into(scale)) is None:
            raise InputError(
                Option("calibration"),
                f": the marks of {given[0]} are in {frame.described}, and the outlines in "
                f"{scale.described}; give the marks as X,Y pairs in the outlines' coordinates, or "
                "move the outlines onto the marks' image with ",
                Option("align"),
            )
        if np.allclose(factors, 1, rtol=SAME_SCALE):
            return used
        self.warnings.append(
            f"{given[0]}: its marks are in {frame.described}, and are taken as "
            f"{factors[0]:.6g} {scale.unit} to one; check that they lie on their landmarks"
        )
        return [Mark(mark.name, mark.x * factors[0], mark.y * factors[1]) for mark in used]

    def pairs(
        self, given: Sequence[str], points: Sequence[Mark], keyword: str
    ) -> list[list[float]]:
        """Rows of x and y in the input, and x and y on the stage or in another image.

        The first two may be the name of one of `points`. `keyword` is the option that is read.
        """
        if not is_file(given):
            return _typed_pairs(given, points, keyword)
        with about(given[0]):
            source = self.open(given[0])
            if is_table(source):
                if found := table_with(source, lambda row: _pair_columns(row, TARGETS[keyword])):
                    return coordinates_in(found[1])
                rows = _rows(source)
                if _has_titles(rows, 4):
                    target = TARGETS[keyword][0]
                    raise InputError(
                        f"cannot tell the input's columns from the others; title them x, y, "
                        f"{target}_x and {target}_y"
                    )
                if any(sum(map(is_number, cells)) >= 4 for _, cells in rows):
                    return untitled_rows(source, 4)[1]
            theirs, ours = _points_in(source)[0], {p.name.casefold(): p for p in points}
            pairs = [[p.x, p.y, t.x, t.y] for t in theirs if (p := ours.get(t.name.casefold()))]
            if not pairs and len(theirs) == len(marks := named_marks(list(points))) >= 3:
                self.warnings.append(
                    f"{given[0]}: its points have other names than the input's, so they are taken "
                    f"in their order for {', '.join(mark.name for mark in marks)}"
                )
                pairs = [[m.x, m.y, t.x, t.y] for m, t in zip(marks, theirs, strict=True)]
            if len(pairs) < 3:
                raise InputError(
                    f"{len(pairs)} of its points have the name of one in the input, and three are "
                    "needed; or give four numbers to a row"
                )
            return pairs

    def well_table(self, path: str, slides: Collection[str]) -> tuple[TableRow, ...]:
        """A name, class or region number for each well."""
        if not is_file([path]):
            raise InputError(
                Option("by"),
                f" takes class, region, fragment, position or a table, and {path!r} is no file",
            )
        with about(path):
            table = well_rows(self.open(path), slides)
        if strangers := sorted({r.slide for r in table if r.slide.casefold() not in ("", *slides)}):
            self.warnings.append(
                f"the table's rows for {listed(strangers)} fit no slide of this run"
            )
        return table

    def open(self, path: str) -> Source:
        return Source.open(path, self.encoding, self.decimal)


def is_file(given: Sequence[str]) -> bool:
    return len(given) == 1 and os.path.exists(given[0])  # noqa: PTH110 (Path raises on long words)


def _numbers(text: str) -> list[float] | None:
    try:
        return [float(part) for part in re.split(r"[\s,;=:()]+", text) if part]
    except ValueError:
        return None


def _typed_rows(given: Sequence[str], width: int, keyword: str) -> list[list[float]] | None:
    """If all words are numbers, in any grouping."""
    if (values := _numbers(" ".join(given))) is None:
        return None
    if len(values) % width:
        raise InputError(
            Option(keyword), f": expected {width} numbers for each point, got {len(values)} in all"
        )
    return [values[at : at + width] for at in range(0, len(values), width)]


def _typed_marks(given: Sequence[str], points: Sequence[Mark]) -> list[Mark]:
    known = {point.name.casefold() for point in points}
    is_named = all(word.casefold() in known for word in given)  # names may be numbers
    if not is_named and (rows := _typed_rows(given, 2, "calibration")) is not None:
        return _numbered(rows)
    words = [
        part
        for word in given
        for part in ([word] if word.casefold() in known or _numbers(word) else word.split(","))
        if part.strip()
    ]
    return [typed_point(word, n, points, "calibration") for n, word in enumerate(words, start=1)]


def _typed_pairs(given: Sequence[str], points: Sequence[Mark], keyword: str) -> list[list[float]]:
    if (rows := _typed_rows(given, 4, keyword)) is not None:
        return rows
    found = []
    for word in given:
        here, _, there = word.rpartition("=")
        if not here or len(target := _numbers(there) or []) != 2:
            raise InputError(
                Option(keyword), f": {word!r} is neither a file nor a pair like X,Y=X,Y or NAME=X,Y"
            )
        point = typed_point(here, 0, points, keyword)
        found.append([point.x, point.y, *target])
    return found


def typed_point(word: str, number: int, points: Sequence[Mark], keyword: str) -> Mark:
    """By its name, or as X,Y."""
    name = word.strip()
    named = [p for p in points if p.name == name] or [
        p for p in points if p.name.casefold() == name.casefold()
    ]
    if len({(point.x, point.y) for point in named}) > 1:
        raise InputError(
            Option(keyword), f": {len(named)} points are named {name!r}; give it as X,Y"
        )
    if named:
        return named[0]
    if len(place := _numbers(name) or []) == 2:
        return Mark(f"calib{number}", *place)
    known = ", ".join(point.name for point in points[:12]) or "none"
    raise InputError(
        Option(keyword),
        f": {name!r} is no file, no X,Y pair and no named point (the input has: {known})",
    )


def _numbered(places: list[list[float]]) -> list[Mark]:
    return [Mark(f"calib{number}", *place) for number, place in enumerate(places, start=1)]


def is_table(source: Source) -> bool:
    """And no drawing."""
    if source.data.startswith(PARQUET):
        return not ParquetFile(source.data).geo
    return format_of(source) == "table"


def _rows(source: Source) -> list[Row]:
    if source.data.startswith(PARQUET):
        raise InputError("the Parquet file has no columns that are titled as those of points")
    return list(Sheet(source))


def _points_in(source: Source) -> tuple[list[Mark], Scale | None]:
    """The named points of a file, and their frame if it states one."""
    if not is_table(source):
        drawing = read_drawing(source)[1]
        return drawing.marks or drawing.points, drawing.scale
    frame = None
    if found := table_with(source, x_and_y):
        table, axes = found
        others = [column for column in table.columns if column not in axes]
        named = [others[at] for at in named_columns([c.heading for c in others], POINT_NAME_WORDS)]
        naming = sorted(filter(_may_name_points, others), key=lambda column: not column.heading)
        column = next(iter(named + naming), None)
        names = column.texts() if column else [""] * len(table)
        places, frame = coordinates_in(axes), stated_unit(axes[0].heading)
    else:
        names, places = untitled_rows(source, 2)
    if not all(names) or len(set(names)) == 1:
        return _numbered(places), frame
    return [Mark(name, *place) for name, place in zip(names, places, strict=True)], frame


def _may_name_points(column: Column) -> bool:
    """Numbers do if they count the rows off. Others are a third coordinate or a measurement."""
    texts = column.texts()
    counts = ({str(n + first) for n in range(len(texts))} for first in (0, 1))
    return not any(map(is_number, texts)) or (column.key != "z" and set(texts) in counts)


def _in_order(marks: list[Mark]) -> list[Mark]:
    """By the numbers in their names, where they have some; those named as marks alone, if any."""
    if any(MARK.fullmatch(mark.name) for mark in marks):
        marks = named_marks(marks)
    ends = [re.search(r"\d+$", mark.name) for mark in marks]
    numbered = {int(end[0]): mark for end, mark in zip(ends, marks, strict=True) if end}
    if not all(ends):
        return marks
    if len(numbered) < len(marks):
        raise InputError("two marks have the same number")
    return [numbered[number] for number in sorted(numbered)]


def _pair_columns(header: list[str], targets: Sequence[str]) -> list[int | None]:
    """The input's x and y, then the other's: one pair of titles must say which it is."""

    def says(column: int, *kinds: str) -> bool:
        return any(kind in plain_title(header[column]) for kind in kinds)

    image: list[int | None] = []
    stage: list[int | None] = []
    for axis in "xy":
        columns = axis_columns(header, axis)
        on_stage = [c for c in columns if says(c, *targets)]
        on_stage = on_stage or [c for c in columns if not says(c, *SOURCES[targets[0]])]
        rest = [c for c in columns if c not in on_stage]
        stage.append(on_stage[0] if len(on_stage) == 1 else None)
        image.append(rest[0] if len(rest) == 1 else None)
    return image + stage


def _has_titles(rows: list[Row], width: int) -> bool:
    """Whether a row of words with x and y among them stands over that many columns."""
    found = find_header(rows, x_and_y)
    return found is not None and len(found[1]) >= width


def coordinates_in(columns: Sequence[Column]) -> list[list[float]]:
    """Row by row. Each cell must be a number."""
    values = numbers_of(columns).T
    for row, at in np.argwhere(~np.isfinite(values)).tolist():
        line, text = columns[at].setting.lines[row], as_written(columns[at].cells()[row])
        raise InputError(
            f"line {line}: expected a number in {columns[at].title!r}, got {text[:40]!r}"
        )
    for warning in columns[0].setting.warnings:  # a mark in a wrong place misplaces every cut
        raise InputError(f"{warning}, and if not, {Option('decimal', 'point').typed}")
    return list(values.tolist())


def untitled_rows(
    source: Source, width: int, has_counter: bool = True
) -> tuple[list[str], list[list[float]]]:
    """Each row's name or counter, if it has one, and its `width` numbers in their order."""
    names, body, rows = list[str](), list[Row](), _rows(source)
    for line, cells in rows:
        found = [c for c in cells if is_number(c)]
        texts = [c for c in cells if c and not is_number(c)]
        if (
            has_counter
            and len(found) == width + 1
            and found[0].isdigit()
            and int(found[0]) <= len(rows)
        ):
            texts.append(found.pop(0))
        if len(found) == width and not COMMENT.match(cells[0]):
            names.append(str(next(iter(texts), "")))
            body.append((line, found))
        elif not COMMENT.match(cells[0]) and (body or len(found) > width):
            raise InputError(f"line {line}: expected {width} numbers, got {len(found)}")
    return names, coordinates_in(
        table_of([""] * width, body, Sheet(source)).columns
    ) if body else []
