"""Dropped marks and landmarks, as the lines that they would be typed in."""

from itertools import islice

from polydecomp.app.contents import ANY_TABLE, kind_of
from polydecomp.errors import InputError
from polydecomp.formats.decoding.cells import Sheet
from polydecomp.formats.decoding.headers import titled, x_and_y
from polydecomp.formats.decoding.source import Source
from polydecomp.formats.readers.side_files import SideFiles
from polydecomp.instrument.calibration import stage_map, three_marks
from polydecomp.model.result import Result
from polydecomp.model.slide import Slide
from polydecomp.model.units import typed

MAX_ROWS_OF_MARKS = 12  # three marks, some spare ones and a header; more points are no marks


def doubt_on_points(source: Source) -> str:
    """Any two columns of numbers can be taken for points."""
    return "" if titled(Sheet(source), x_and_y) else "no title says which columns are x and y"


def names_the_stage(source: Source) -> bool:
    def stage_columns(titles: list[str]) -> list[int | None]:
        return x_and_y([title * ("stage" in title.casefold()) for title in titles])

    return bool(titled(Sheet(source), stage_columns))


def mark_lines(path: str, slide: Slide | Result, side_files: SideFiles) -> list[str]:
    rows = Sheet(side_files.open(path)) if kind_of(path) == ANY_TABLE else ()
    if any(islice(rows, MAX_ROWS_OF_MARKS, None)):
        raise InputError("it has too many rows")
    marks = side_files.marks([path], slide.points, slide.scale)
    return [f"{typed(x)},{typed(y)}" for x, y in three_marks(marks).tolist()]


def landmark_lines(path: str, slide: Slide | Result, side_files: SideFiles) -> list[str]:
    pairs = side_files.pairs([path], slide.points, "stage_points")
    stage_map(pairs, slide.scale)
    return ["{},{} = {},{}".format(*map(typed, pair)) for pair in pairs]
