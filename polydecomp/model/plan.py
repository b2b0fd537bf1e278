"""What was asked of the wells. A result keeps it, so that no later step has to guess it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from polydecomp.choices import GROUPINGS
from polydecomp.errors import InputError, Option
from polydecomp.model.plates import MANUAL, Plate, plate_named
from polydecomp.model.settings import DECLARED

# The groupings that no flag names: by a table, by the wells that the input gives its regions, and
# by the wells that the fragments have, which is all that a result without a plan says.
BY_TABLE, BY_INPUT, BY_WELL = "table", "input", "well"

BY_POSITION = "position"  # a grid of voxels lies on the plate as it does on the slide
WASTE = "(waste)"  # in place of a sample's name, for the waste well of other cuts
BLANK = "(blank)"  # likewise, for a well that stays empty as a control

Place = tuple[int, str]  # the number of a plate, and a well on it


class TableRow(NamedTuple):
    key: str
    well: str
    title: str = ""  # what the header says of the key: "class", "name", "region" and so on
    slide: str = ""  # if the row is for one slide only
    label: str = ""  # if it is for one class only
    plate: int = 1

    @property
    def place(self) -> Place:
        return self.plate, self.well


class Sample(NamedTuple):
    """Tissue that belongs in one well."""

    name: str  # of its class, region, fragment or row of a table
    replicate: int | None = None
    slide: str = ""  # only where several slides share the plates

    @property
    def title(self) -> str:
        name = "blank" if self.name == BLANK else self.name
        title = name if self.replicate is None else f"{name} #{self.replicate}"
        return f"{self.slide}: {title}" if self.slide else title


class Seat(NamedTuple):
    sample: Sample
    well: str
    plate: int = 1
    is_named: bool = False  # by a table or the input, and so not ours to move

    @property
    def place(self) -> Place:
        return self.plate, self.well


@dataclass(frozen=True)
class WellPlan:
    """The request behind a result's wells, with the meanings that `assign_wells` describes.

    Attributes
    ----------
    by : str
        "class", "region", "fragment", "position", "table", "input" for the wells that the input
        gives, or "well" for a result that was saved without a plan.
    table : tuple of (key, well, title)
        The rows of a table.
    well_area, cells_per_well, replicates, only_listed, fill_unlisted, seed : various
        Which tissue makes a sample.
    plate, discard_well, skip, start_well, plate_margin, shuffle_wells, more_plates : various
        Where the samples go.
    well_step, blanks, balance : int, int, and str or None
        Likewise.
    slides, slide, pool_slides : tuple of str, str and bool
        The names of all slides that share the plates, this one's, and whether they share samples.

    Raises
    ------
    InputError
        If a value is unusable, or two exclude each other.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> result = polydecomp.decompose_all([box(0, 0, 30, 10), box(40, 0, 50, 10)], 60, 120)
    >>> polydecomp.assign_wells(result, "region", skip="A1-A3").wells.plan.skip
    ('A1', 'A2', 'A3')
    """

    by: str = "class"
    table: tuple[TableRow, ...] = ()
    well_area: float | None = None
    replicates: int | None = None
    only_listed: bool = False
    seed: int = 0
    plate: str = "96"
    discard_well: str | None = None
    skip: tuple[str, ...] = ()
    start_well: str | None = None
    plate_margin: int = 0
    shuffle_wells: bool = False
    more_plates: bool = False
    may_grow: bool = field(default=False, compare=False)  # from 96 wells to 384, if that is full
    is_provisional: bool = field(default=False, compare=False)  # nobody has chosen its layout yet
    slides: tuple[str, ...] = ()
    slide: str = ""
    pool_slides: bool = False
    cells_per_well: int | None = None
    fill_unlisted: bool = False
    well_step: int = 1
    blanks: int = 0
    balance: str | None = None

    def __post_init__(self) -> None:
        self._check_samples()
        layout = self.layout
        skipped = {well for text in self.skip for well in layout.span(text)}
        rows = [TableRow(*row) for row in self.table]
        spelled = {
            "skip": tuple(well for well in layout.wells if well in skipped),
            "table": tuple(row._replace(well=layout.well(row.well)) for row in rows),
            "slides": tuple(self.slides),
        }
        for name in ("discard_well", "start_well"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, layout.well(getattr(self, name), name))
        for name, value in spelled.items():
            object.__setattr__(self, name, value)
        if not self.usable(1):
            cause = (
                "plate_margin" if self.plate_margin else "start_well" if self.start_well else "skip"
            )
            raise InputError(Option(cause), f" leaves no well of a {layout.title} to fill")
        room = len(self.usable(2 if self.more_plates else 1))
        if self.blanks >= room and (self.more_plates or not self.may_grow):
            raise InputError(
                Option("blanks"),
                f" leaves no well for a sample, as a {layout.title} has {room} to use",
            )
        for row in self.table:
            self.refuse_reserved(row.well, "the table")

    @property
    def sample_slide(self) -> str:
        """What this slide's samples give as their slide: its name, where that tells them apart."""
        return "" if self.pool_slides else self.slide

    @property
    def layout(self) -> Plate:
        return plate_named(self.plate)

    @cached_property
    def passed_over(self) -> set[str]:
        """The wells in the margin, and those between the steps."""
        rim = self.layout.rim(self.plate_margin)
        first = self.start_well or next(iter(self.layout.free(rim)), self.layout.wells[0])
        return rim | self.layout.off_step(self.well_step, first)

    @property
    def reserved(self) -> set[str]:
        """The wells that no sample may go to, on every plate."""
        waste = [self.discard_well] if self.discard_well else []
        return {*self.skip, *waste, *self.passed_over}

    def usable(self, plate: int) -> list[str]:
        """The wells of the plate with that number, in the order in which they are filled."""
        wells = self.layout.wells
        before = wells[: wells.index(self.start_well)] if self.start_well and plate == 1 else []
        return self.layout.free({*self.reserved, *before, MANUAL})

    def refuse_reserved(self, well: str, who: str) -> None:
        if well == self.discard_well:
            cause, state = "discard_well", "holds waste"
        elif well in self.skip:
            cause, state = "skip", "is skipped"
        elif self.plate_margin and well in self.layout.rim(self.plate_margin):
            cause, state = "plate_margin", "lies in the margin"
        elif well in self.passed_over:
            cause, state = "well_step", "lies between the wells that are used"
        else:
            return
        raise InputError(Option(cause), f": {who} puts fragments into {well}, which {state}")

    def _check_samples(self) -> None:
        if self.by not in (*GROUPINGS, BY_TABLE, BY_INPUT, BY_WELL):
            raise InputError(
                Option("by"), f" must be {', '.join(GROUPINGS)} or a table, got {self.by!r}"
            )
        for name in ("replicates", "cells_per_well", "seed", "plate_margin", "well_step", "blanks"):
            if (value := getattr(self, name)) is not None or getattr(WellPlan, name) is not None:
                object.__setattr__(self, name, DECLARED[name].kind.check(name, value))
        if self.well_area is not None and not self.well_area > 0:
            raise InputError(Option("well_area"), " must be above 0")
        if self.well_area is not None and self.by in ("fragment", BY_POSITION, BY_TABLE):
            raise InputError(
                Option("well_area"), f" pools by class or by region only, and not by {self.by}"
            )
        cells = Option("cells_per_well")
        if self.cells_per_well and self.well_area is not None:
            raise InputError(cells, " and ", Option("well_area"), " exclude each other")
        if self.cells_per_well and self.by in ("fragment", BY_POSITION, BY_TABLE):
            raise InputError(cells, " counts by class or by region only")
        if self.replicates and self.well_area is None and not self.cells_per_well:
            raise InputError(
                Option("replicates"),
                " needs ",
                Option("well_area"),
                " or ",
                cells,
                ", the amount in each",
            )
        if self.replicates and self.by not in ("class", "region"):
            raise InputError(
                Option("replicates"),
                " are taken by class or by region; say which with ",
                Option("by"),
            )
        if self.pool_slides and self.by == "fragment":
            raise InputError(Option("pool_slides"), " cannot pool with ", Option("by", "fragment"))
        for name in ("only_listed", "fill_unlisted"):
            if getattr(self, name) and self.by != BY_TABLE:
                raise InputError(Option(name), " needs a table in ", Option("by"))
        if self.only_listed and self.fill_unlisted:
            raise InputError(
                Option("only_listed"), " and ", Option("fill_unlisted"), " exclude each other"
            )
