"""The area bounds [l, u], and what they allow for a given area."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from shapely import Polygon

# Floating-point coordinates cannot hit an area exactly; this relative error is allowed.
AREA_TOLERANCE = 9e-10
USUAL_GRID = 0.01  # Leica's usual step, in pixels: the guess where no grid is stated
# The clearance spends at most these shares of u, on that guess and on a stated grid,
MAX_GUESSED_INSET, MAX_STATED_INSET = 0.002, 0.05
MAX_INSET_OF_RANGE = 0.05  # and of u - l, so that tight bounds stay feasible
# Of l: the shortest cut slices off a corner of the least area allowed, the likeliest to burn.
ABOVE_LOWER = 0.25


@dataclass(frozen=True)
class Bounds:
    lower: float
    upper: float
    grid: float | None = None  # the step that coordinates will be rounded to, if known

    def hold(self, area: Any) -> Any:
        """Whether an area, or each in an array, lies within the bounds."""
        return (area >= self.lower * (1 - AREA_TOLERANCE)) & (
            area <= self.upper * (1 + AREA_TOLERANCE)
        )

    def can_split(self, area: float, count: int) -> bool:
        """Whether `count` equal shares of the area lie within the bounds."""
        slack = 1 + AREA_TOLERANCE / 2
        return count > 0 and count * self.lower / slack <= area <= count * self.upper * slack

    def fewest(self, area: float, has_holes: bool = False) -> int:
        """The fewest fragments that hold as much of the area as any method can keep.

        A fragment has no hole, so it takes two to go round one. No more can be said from the
        number of holes: one cut between two fragments may pass through them all.
        """
        count = math.ceil(area / (self.upper * (1 + AREA_TOLERANCE / 2)))
        if has_holes and count == 1 and self.can_split(area, 2):
            return 2
        return count if self.can_split(area, count) else max(0, count - 1)

    def largest_lower(self, polygon: Polygon) -> float:
        """The largest l for which some count of fragments up to u adds up to the polygon."""
        count = Bounds(0, self.upper).fewest(polygon.area, bool(polygon.interiors))
        return float(polygon.area / count)

    def most(self, area: float) -> int:
        return math.floor(area * (1 + AREA_TOLERANCE / 2) / self.lower)

    def keepable(self, area: float) -> float:
        """The most of the area that any method can keep."""
        count = self.fewest(area)
        return area if self.can_split(area, count) else count * self.upper

    @property
    def clearance(self) -> float:
        """How far to stay from either bound where that is free.

        Five times what rounding moves an area by, which is about 0.4 steps times its square root.
        """
        grid, most = (
            (USUAL_GRID, MAX_GUESSED_INSET) if self.grid is None else (self.grid, MAX_STATED_INSET)
        )
        room = self.upper - self.lower
        return min(2 * grid * math.sqrt(self.upper), most * self.upper, MAX_INSET_OF_RANGE * room)

    def inset(self, area: float, count: int, above_lower: float = ABOVE_LOWER) -> "Bounds":
        """The bounds with room to spare, as far as `count` shares of the area leave room."""
        mean = area / count
        return Bounds(
            min(
                self.lower + max(self.clearance, above_lower * self.lower),
                (self.lower + mean) / 2,
                mean,
            ),
            max(self.upper - self.clearance, (self.upper + mean) / 2, mean),
            grid=0.0,
        )


def apportioned(count: int, weights: Sequence[float]) -> list[int]:
    """Whole numbers that add up to `count`, in proportion to the weights: Webster's method."""
    total = sum(weights)
    counts = [max(0, math.floor(count * weight / total) - 1) for weight in weights]
    for _ in range(count - sum(counts)):
        counts[max(range(len(counts)), key=lambda at: weights[at] / (counts[at] + 0.5))] += 1
    return counts
