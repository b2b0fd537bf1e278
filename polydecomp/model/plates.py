"""The collectors that fragments fall into, and the names of their wells."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from string import ascii_uppercase

from polydecomp.errors import InputError, Option

WELL = re.compile(r"[A-Za-z]\d{0,3}|\d{1,3}[A-Za-z]|(?i:tube ?\d+|manual)")  # as people write one

MANUAL = "manual"  # PALM's word for a collector that the user places; it is never given out
NO_WELLS = "none"  # in place of a well, or of a list of them


@dataclass(frozen=True)
class Plate:
    title: str
    rows: str
    columns: int  # 0 for caps, which have a letter only
    unreachable_rows: str = ""
    unreachable_columns: int = 0
    names: tuple[str, ...] = ()  # of the wells, where they have no rows and columns

    @cached_property
    def wells(self) -> list[str]:
        """Row by row."""
        return [well for row in self.grid for well in row]

    @cached_property
    def grid(self) -> list[list[str]]:
        """The wells of each row."""
        numbers = range(min(1, self.columns), self.columns + 1)
        return (
            [[*self.names]]
            if self.names
            else [[f"{r}{n or ''}" for n in numbers] for r in self.rows]
        )

    def reaches(self, well: str) -> bool:
        row, column = row_and_column(well)
        return not row or (
            row not in self.unreachable_rows and int(column or 1) > self.unreachable_columns
        )

    def well(self, text: str, keyword: str = "by") -> str:
        """The usual spelling of a well given as 'c03' or '3C', if the plate has and reaches it."""
        name = spelled(text)
        if name not in self.wells:
            raise InputError(
                Option(keyword),
                f": well {text!r} does not exist: a {self.title} has "
                f"{self.wells[0]} to {self.wells[-1]}",
            )
        if not self.reaches(name):
            raise InputError(
                Option(keyword),
                f": well {name} may be out of the instrument's reach; ",
                Option("plate", "384-full"),
                " allows it",
            )
        return name

    def span(self, text: str, keyword: str = "skip") -> list[str]:
        """One well, or a range: of whole rows as in 'A1-B12', or within one row or column."""
        anywhere = replace(self, unreachable_rows="", unreachable_columns=0)
        ends = [anywhere.well(end, keyword) for end in re.split("[-–:]", text, maxsplit=1)]
        first, last = sorted(map(self.wells.index, (ends[0], ends[-1])))
        run = self.wells[first : last + 1]
        if self.names:
            return run
        columns = sorted(int(end[1:] or 0) for end in ends)
        block = [well for well in run if columns[0] <= int(well[1:] or 0) <= columns[-1]]
        if columns[0] == columns[-1]:  # a column
            return block
        if run != block:
            rows = self.rows[self.rows.index(run[0][0]) : self.rows.index(run[-1][0]) + 1]
            as_block = ",".join(f"{row}{columns[0]}-{row}{columns[-1]}" for row in rows)
            raise InputError(
                Option(keyword),
                f": {text} may be a block of wells or a run along the rows; give a range for each "
                f"row, such as {as_block}",
            )
        return run

    def rim(self, margin: int) -> set[str]:
        """The wells in the outermost rows and columns. Caps have one row only."""
        if self.names:
            return set(self.wells) - set(self.wells[margin : len(self.wells) - margin])
        rows = self.rows[margin : len(self.rows) - margin]
        columns = range(margin + 1, self.columns - margin + 1) if self.columns else [""]
        return set(self.wells) - {f"{row}{column}" for row in rows for column in columns}

    def off_step(self, step: int, first: str) -> set[str]:
        """All wells but those in every `step`th row and column, counted from that of `first`."""
        places = {w: (r, c) for r, row in enumerate(self.grid) for c, w in enumerate(row)}
        top, left = places[first]
        return {well for well, (r, c) in places.items() if (r - top) % step or (c - left) % step}

    def free(self, taken: Iterable[str]) -> list[str]:
        skipped = set(taken)
        return [well for well in self.wells if self.reaches(well) and well not in skipped]


PLATES = {
    "96": Plate("96-well plate", "ABCDEFGH", 12),
    # A precaution, not a measurement: a Leica LMD7 may not reach these rows and columns.
    "384": Plate("384-well plate", "ABCDEFGHIJKLMNOP", 24, "AB", 2),
    "384-full": Plate("384-well plate", "ABCDEFGHIJKLMNOP", 24),
    "caps": Plate("holder of four caps", "ABCD", 0),
    "strip": Plate("strip of eight caps", "ABCDEFGH", 0),
    "tubes": Plate(
        "holder of eight tubes", "", 0, names=(*(f"Tube {n}" for n in range(1, 9)), MANUAL)
    ),
}


def spelled(text: str) -> str:
    """Letter first, in upper case, and without leading zeros."""
    if tube := re.fullmatch(r"tube\s*0*(\d+)|manual", str(text).strip(), re.IGNORECASE):
        return f"Tube {tube[1]}" if tube[1] else MANUAL
    name = re.sub(r"^(\d+)([A-Z])$", r"\2\1", str(text).strip().upper())
    return re.sub(r"(?<=[A-Z])0+", "", name)


def words_of(text: str) -> list[str]:
    """The items of a list of wells and ranges, which commas, semicolons or spaces part."""
    joined = re.sub(r"(?i)\btube\s+(?=\d)", "tube", re.sub(r"\s+([-–])\s+", r"\1", text))
    return re.findall(r"[^\s,;]+", joined)


def plate_number(name: str) -> int | None:
    """Of "2", "2.0", "P2" or "Plate 2"."""
    match = re.fullmatch(r"\D*?(\d{1,6})(?:\.0)?", name)
    return int(match[1]) if match else None


def row_and_column(well: str) -> tuple[str, str]:
    """Empty where the well has none."""
    match = re.fullmatch(r"([A-Z])(\d*)", well)
    return (match[1], match[2]) if match else ("", "")


def well_title(plate: int, well: str, has_plates: bool) -> str:
    return f"{plate}:{well}" if has_plates else well


@cache
def plate_named(name: str | int) -> Plate:
    if str(name) in PLATES:
        return PLATES[str(name)]
    size = re.fullmatch(r"([1-9]\d?) ?[x×] ?([1-9]\d?)", str(name), re.IGNORECASE)
    if not size or int(size[1]) > len(ascii_uppercase):
        raise InputError(
            Option("plate"),
            f" must be one of {', '.join(PLATES)}, or up to 26 rows by 99 columns as in 4x6; got "
            f"{name!r}",
        )
    return Plate(
        f"collector of {size[1]} by {size[2]}", ascii_uppercase[: int(size[1])], int(size[2])
    )


def smallest_plate(wells: set[str]) -> tuple[str, bool]:
    """The first plate that reaches the most of these wells, and whether it reaches all."""
    held = {key: len(wells & set(plate.free(()))) for key, plate in PLATES.items()}
    best = max(held, key=held.__getitem__)
    return best, held[best] == len(wells)


def is_none(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() == NO_WELLS
