"""All that is particular to one make of microscope, as one value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.drawing import Drawing
from polydecomp.formats.decoding.source import Source
from polydecomp.formats.writers.export import Export
from polydecomp.geometry.arrays import Floats, Ints
from polydecomp.model.plan import WellPlan
from polydecomp.model.plates import Plate
from polydecomp.model.slide import Mark
from polydecomp.model.units import Scale


class Landmarks(NamedTuple):
    """What can place a slide's outlines under an instrument."""

    scale: Scale
    marks: Sequence[Mark]
    stage_points: Sequence[Sequence[float]]


class Scanned(NamedTuple):
    """A file's closed shapes, as they stand in it."""

    scale: Scale
    marks: Floats
    points: Floats  # of all shapes, end to end
    sizes: Ints  # the number of points of each
    wells: list[str | None]
    numbers: Ints  # of each in the file, from 1, where open lines and points count too
    skipped: int = 0  # elements that enclose nothing, such as rulers


@dataclass(frozen=True)
class Instrument:
    name: str  # of its format
    title: str
    suffix: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source], Drawing]
    write_plates: Callable[[Export], dict[int, bytes]]
    # Raises unless the landmarks place the outlines. Gives the step of its grid in their units,
    # if that is coarse enough for the cutter to allow for.
    grid: Callable[[Landmarks], float | None]
    # The map from the outlines into a file with these marks. It may add a note.
    placement: Callable[[Landmarks, Floats, list[str]], Floats]
    takes: Callable[[Plate], bool]  # which collectors it has
    max_points: int | None = None  # of a shape, with its closing point
    scan: Callable[[bytes], Scanned | None] = lambda _: None  # a quick reader for the usual layout

    def check_collector(self, plan: WellPlan | None) -> None:
        if plan and not self.takes(plan.layout):
            raise InputError(
                Option("plate"),
                f": a {self.title} file cannot name the wells of a {plan.layout.title}",
            )
