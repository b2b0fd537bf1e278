"""The collectors that fragments fall into, and the names of their wells."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from polydecomp.errors import InputError


@dataclass(frozen=True)
class Plate:
    title: str
    rows: str
    columns: int  # 0 for caps, which have a letter only
    unreachable_rows: str = ""
    unreachable_columns: int = 0

    @property
    def wells(self) -> list[str]:
        """Row by row."""
        return [
            f"{row}{n or ''}"
            for row in self.rows
            for n in range(min(1, self.columns), self.columns + 1)
        ]

    def reaches(self, well: str) -> bool:
        return (
            well[0] not in self.unreachable_rows and int(well[1:] or 1) > self.unreachable_columns
        )

    def well(self, text: str) -> str:
        """The usual spelling of a well given as 'c03' or '3C', if the plate has and reaches it."""
        name = re.sub(r"^(\d+)([A-Z])$", r"\2\1", str(text).strip().upper())
        name = re.sub(r"(?<=[A-Z])0+", "", name)
        if name not in self.wells:
            raise InputError(
                f"well {text!r} does not exist: a {self.title} has "
                f"{self.wells[0]} to {self.wells[-1]}"
            )
        if not self.reaches(name):
            raise InputError(
                f"well {name} may be out of the instrument's reach; --plate 384-full allows it"
            )
        return name

    def free(self, taken: Iterable[str]) -> list[str]:
        skipped = set(taken)
        return [well for well in self.wells if self.reaches(well) and well not in skipped]


PLATES = {
    "96": Plate("96-well plate", "ABCDEFGH", 12),
    # Users report that a Leica LMD7 does not reach these rows and columns.
    "384": Plate("384-well plate", "ABCDEFGHIJKLMNOP", 24, "AB", 2),
    "384-full": Plate("384-well plate", "ABCDEFGHIJKLMNOP", 24),
    "caps": Plate("holder of four caps", "ABCD", 0),
    "strip": Plate("strip of eight caps", "ABCDEFGH", 0),
}


def plate_named(name: str | int) -> Plate:
    if str(name) not in PLATES:
        raise InputError(f"plate must be one of {', '.join(PLATES)}, got {name!r}")
    return PLATES[str(name)]
