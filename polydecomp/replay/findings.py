"""From what falls to the faults of a file."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from polydecomp.geometry.affine import are_collinear
from polydecomp.geometry.bounds import Bounds
from polydecomp.model.plates import PLATES, Plate
from polydecomp.model.replay import Finding
from polydecomp.model.units import counted
from polydecomp.replay.playing import NO_SHAPE, Playback
from polydecomp.replay.program import Program

# As a share of a shape: less is a tip that the burn parts off, and not the shape that falls.
FALLEN_SHAPE_SHARE = 0.3
MIN_STRAY_SHARE = 0.05  # of the median sample shape: less stray material at one cut is not counted
MIN_OVERLAP_SHARE = 0.01  # of the smaller shape: less overlap is rounding


@dataclass(frozen=True)
class Fault:
    """A finding, with the index of its shape among all that were played."""

    at: int
    finding: Finding
    cut: int = NO_SHAPE  # at which the material falls


class Judge:
    def __init__(
        self, program: Program, played: Playback, show: Callable[[float], str], waste: str | None
    ) -> None:
        """`show` puts an area in the file's units into words."""
        self.program, self.played, self.show = program, played, show
        self.areas = shapely.area(program.shapes)
        self.is_waste = np.array([waste is not None and well == waste for well in program.wells])
        self.is_waste[: program.holes] = True  # what fell on an earlier visit is not judged
        samples = self.areas[~self.is_waste]
        self.typical = float(np.median(samples if len(samples) else self.areas))
        self.has_plates = program.plates.max() > 1

    def faults(self, bounds: Bounds) -> list[Fault]:
        invalid = [
            Fault(NO_SHAPE, Finding("invalid", number, f"shape {number} {fault}"))
            for number, fault in self.program.invalid
        ]
        early = list(self._early())
        found = [*self._overlaps(), *self._out_of(bounds), *early]
        found += self._foreign({fault.at for fault in early})
        found = [fault for fault in found if fault.at >= self.program.holes]
        return invalid + sorted(found, key=lambda fault: fault.at)

    def loose_starts(self) -> str | None:
        """On the rings that start on the burn of an earlier cut, where no membrane holds them."""
        program, width = self.program, self.played.width
        starts = shapely.points(program.starts[program.holes :])
        ring, other = self.played.tree.query(starts, "dwithin", width / 2)
        loose = np.unique(ring[other < ring + program.holes]) + program.holes
        if not len(loose):
            return None
        return (
            f"{counted(len(loose), 'shape')}, such as {self._shape(loose[0])}, "
            f"{'starts' if len(loose) == 1 else 'start'} on an earlier cut, where no membrane is "
            "left for a joint"
        )

    def well(self, at: int) -> str:
        well = self.program.wells[at] or "the collector"
        return f"{well} of plate {self.program.plates[at]}" if self.has_plates else well

    def _shape(self, at: int) -> str:
        return f"shape {self.program.numbers[at]}" if at >= self.program.holes else "an earlier cut"

    def _fault(self, kind: str, at: int, text: str, into: int, area: float) -> Fault:
        number, message = int(self.program.numbers[at]), f"{self._shape(at)} {text}"
        return Fault(at, Finding(kind, number, message, self.well(into), float(area)), into)

    def _strays(self) -> Iterator[tuple[int, int, float]]:
        strays = self.played.strays
        return zip(strays.shape.tolist(), strays.cut.tolist(), strays.areas.tolist(), strict=True)

    def _early(self) -> Iterator[Fault]:
        lost: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for shape, cut, area in self._strays():
            if shape != NO_SHAPE and not (self.is_waste[shape] and self.is_waste[cut]):
                lost[shape][cut] += area
        for shape, by_cut in lost.items():
            if (area := sum(by_cut.values())) > FALLEN_SHAPE_SHARE * self.areas[shape]:
                cut = max(by_cut, key=by_cut.__getitem__)
                text = (
                    f"for {self.well(shape)} falls before its turn, with {self._shape(cut)}: "
                    f"{self.show(area)} go into {self.well(cut)}"
                )
                yield self._fault("early", shape, text, cut, area)

    def _foreign(self, early: set[int]) -> Iterator[Fault]:
        """Uncollected material, and tips of shapes for other wells, in a sample's well."""
        sources: dict[int, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for shape, cut, area in self._strays():
            if self.is_waste[cut] or shape in early:
                continue
            if shape == NO_SHAPE:
                sources[cut]["uncollected material"] += area
            elif self.well(shape) != self.well(cut):
                sources[cut][f"material meant for {self.well(shape)}"] += area
        for cut, amounts in sources.items():
            if (area := sum(amounts.values())) > MIN_STRAY_SHARE * self.typical:
                what = " and ".join(f"{self.show(n)} of {kind}" for kind, n in amounts.items())
                yield self._fault("foreign", cut, f"drops {what} into {self.well(cut)}", cut, area)

    def _overlaps(self) -> Iterator[Fault]:
        earlier, later, areas = (column.tolist() for column in self.played.doubled)
        shared: dict[tuple[int, int], float] = defaultdict(float)
        for one, other, area in zip(earlier, later, areas, strict=True):
            shared[one, other] += area
        for (one, other), area in sorted(shared.items()):
            if area > MIN_OVERLAP_SHARE * min(self.areas[one], self.areas[other]):
                text = (
                    f"for {self.well(other)} overlaps {self._shape(one)} for {self.well(one)} "
                    f"by {self.show(area)}"
                )
                yield self._fault("overlap", other, text, one, area)

    def _out_of(self, bounds: Bounds) -> Iterator[Fault]:
        """Waste has no minimum, since it may burn."""
        areas = np.where(self.is_waste, np.maximum(self.areas, bounds.lower), self.areas)
        for at in np.flatnonzero(~bounds.hold(areas)).tolist():
            is_small = areas[at] < bounds.lower
            limit = "under the minimum of" if is_small else "over the maximum of"
            bound = self.show(bounds.lower if is_small else bounds.upper)
            text = f"has {self.show(areas[at])}, {limit} {bound}"
            yield self._fault("bounds", at, text, at, areas[at])


def setup_faults(program: Program, plate: Plate | None) -> Iterator[Finding]:
    """Marks that cannot calibrate, and wells that the plate lacks, or that every known one does."""
    if program.scale.origin != "stage" and (
        len(program.marks) < 3 or are_collinear(program.marks[:3])
    ):
        cause = "lie on one line" if len(program.marks) >= 3 else "are fewer than three"
        yield Finding(
            "invalid", 0, f"the calibration marks {cause}, so they cannot place the shapes"
        )
    plates = [plate] if plate else filter(program.instrument.takes, PLATES.values())
    known = {None, *(well for each in plates for well in each.wells)}
    which = f"a {plate.title} lacks" if plate else "no usual collector has (--plate names another)"
    for number, well in zip(program.numbers.tolist(), program.wells, strict=True):
        if well not in known:
            yield Finding("invalid", number, f"shape {number} goes to {well}, which {which}", well)
