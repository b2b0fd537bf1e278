"""The wells of a result: where its fragments go, what earlier cuts filled, what was measured."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from shapely import Polygon

from polydecomp.errors import InputError
from polydecomp.model.plan import BY_WELL, Sample, Seat, WellPlan
from polydecomp.model.plates import plate_named

EARLIER = "earlier cuts"  # in place of a slide's name, for the samples that these made


@dataclass(frozen=True)
class Wells:
    """Where each fragment of a result is collected.

    Attributes
    ----------
    names : tuple of str
        A well for each fragment, in their order.
    plate : str
        "96", "384", "384-full", "caps", "strip", "tubes", or rows by columns such as "4x6".
    discard : str or None
        The waste well.
    doubts : tuple of str
        The warnings from assigning them.
    plan : WellPlan
        What was asked for.
    seats : tuple of Seat
        For each fragment: its `sample`, its `well`, and the number of its `plate`.
    kept_free : tuple of Seat
        Those of other slides, of blanks, and of samples that an edit took out. No other sample
        gets them.

    Raises
    ------
    InputError
        If the plate lacks a well, or one holds both fragments and waste.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> result = polydecomp.decompose_all([box(0, 0, 30, 10), box(40, 0, 50, 10)], 60, 120)
    >>> polydecomp.assign_wells(result, plate=384).wells.names[0]
    'C3'
    """

    names: tuple[str, ...]
    plate: str = "96"
    discard: str | None = None
    doubts: tuple[str, ...] = field(default=(), compare=False)
    plan: WellPlan = field(default=WellPlan(BY_WELL), compare=False)
    seats: tuple[Seat, ...] = field(default=(), compare=False, repr=False)
    kept_free: tuple[Seat, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        plate = plate_named(self.plate)
        for name in {*self.names, *([self.discard] if self.discard else [])}:
            if plate.well(name) != name:
                raise InputError(f"well {name!r} should be spelled {plate.well(name)!r}")
        if self.discard in self.names:
            raise InputError(f"well {self.discard} holds both fragments and waste")
        if [seat.well for seat in self.seats] != list(self.names):  # then each well is a sample
            object.__setattr__(self, "seats", tuple(Seat(Sample(n), n) for n in self.names))
            object.__setattr__(self, "plan", WellPlan(BY_WELL))
        plan = replace(self.plan, plate=str(self.plate), discard_well=self.discard)
        object.__setattr__(self, "plan", plan)

    @property
    def plates(self) -> list[int]:
        """The numbers of the plates that hold fragments."""
        return sorted({seat.plate for seat in self.seats})


class Turn(NamedTuple):
    """The place of one shape in the file for an instrument."""

    plate: int
    number: int  # within that plate's file, from 1
    shape: int | Polygon  # the index of a fragment, or the outline of waste


@dataclass(frozen=True)
class EarlierCuts:
    """What earlier visits to a slide have cut."""

    holes: tuple[Polygon, ...]  # the laser's paths round all that is gone
    filled: tuple[Seat, ...] = ()  # the wells that hold something already
    # For each class or region, the highest number that its samples have had.
    last_replicates: Mapping[str, int] = field(default_factory=dict, hash=False)
    # Once the result's own shapes have been tried, their order is no longer planned.
    order: tuple[Turn, ...] | None = None
    lost: tuple[tuple[Polygon, Seat | None], ...] = ()  # its leftovers that missed these wells


@dataclass(frozen=True, eq=False)
class Values:
    """What was measured in the samples after they were cut."""

    columns: Mapping[str, Mapping[str, float]]  # for each column, its value by the sample's title
    shown: str | None = None  # the column that a map shows

    def of(self, sample: str | None) -> dict[str, float]:
        """Without the columns in which that sample has no value."""
        return {name: own[sample] for name, own in self.columns.items() if sample and sample in own}

    def retitled(self, titles: Mapping[str, str]) -> "Values":
        """For samples that have got other titles. `titles` has the new one by the old."""
        columns = {
            name: {titles[old]: value for old, value in own.items() if old in titles}
            for name, own in self.columns.items()
        }
        return Values(columns, self.shown)
