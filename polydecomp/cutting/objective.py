"""What a cutting aims for, and how two cuttings of one polygon compare."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.promises import fit
from polydecomp.geometry.skeleton.mesh import MeshError
from polydecomp.model.options import Options

log = logging.getLogger(__name__)

Pieces = list[Polygon]  # fragments and leftovers together; they tile a polygon
Attempt = Callable[[], Pieces]
# Saving a fragment is worth this much more perimeter, in square roots of a fragment's area.
# Beyond that the saving comes from slivers.
FRAGMENT_WORTH = 6.0
ROUNDING_ERRORS = (MeshError, shapely.GEOSException, ArithmeticError)  # of degenerate outlines
LOSS_STEPS = 1e4  # to a fragment's area: losses closer than one step count as equal
EQUAL_AREA_TOLERANCE = 0.005  # of the mean: areas this close to it count as equal
# Of u: no move for a better shape makes a smaller fragment, even if l allows it. Or ever smaller
# pieces of a tapering tip could each gain a little.
MIN_AREA_SHARE = 0.01
SAME_LOSS_FACTOR = 1.01  # losses within this factor of each other are not worth more work


@dataclass(frozen=True)
class Cutting:
    pieces: Pieces
    proven: bool = False  # no partition of the skeleton's cactus has a better count
    stage: str = "whole"  # the name of the stage that made it


class Score(NamedTuple):
    """Less is better, in this order."""

    miss: int  # of the count, where it is given
    lost: int  # tissue, in `LOSS_STEPS` to a fragment
    unevenness: int  # in steps of `EQUAL_AREA_TOLERANCE`, where equal areas are the aim
    cost: float  # the cuts' length, and the worth of the fragments


@dataclass(frozen=True)
class Aim:
    """What a stage may change for a part of the polygon or for another try, and the options."""

    bounds: Bounds
    goal: str = "fewest"
    parts: int | None = None
    skeleton: str = "vector"
    options: Options = Options(0, 1)  # for all else that the user has chosen

    @classmethod
    def of(cls, options: Options) -> "Aim":
        bounds = Bounds(options.min_area, options.max_area, options.grid)
        return cls(bounds, options.goal, options.fragments, options.skeleton, options)

    def fewest(self) -> "Aim":
        return replace(self, goal="fewest", parts=None)

    def size(self, area: float) -> float:
        """The area of a typical fragment."""
        if self.parts is not None:
            return area / self.parts
        return self.bounds.lower if self.goal == "most" else min(self.bounds.upper, area)

    def count(self, area: float) -> int:
        """The count that the area alone would allow."""
        if self.parts is not None:
            return self.parts
        return self.bounds.most(area) if self.goal == "most" else self.bounds.fewest(area)

    def spare(self, count: int) -> int:
        """The fragments that it costs to keep every area clear of u, where a grid is stated."""
        if self.bounds.grid is None or self.goal != "fewest" or self.parts is not None:
            return 0
        return math.floor(count * self.bounds.clearance / self.bounds.upper)

    @property
    def wants_equal_areas(self) -> bool:
        return self.parts is not None and self.goal != "shortest-cuts"

    def even_bounds(self, mean: float) -> Bounds:
        lower, upper = self.bounds.lower, self.bounds.upper
        return Bounds(
            max(lower, mean * (1 - EQUAL_AREA_TOLERANCE)),
            min(upper, mean * (1 + EQUAL_AREA_TOLERANCE)),
            grid=0.0,
        )

    def is_met(self, pieces: Pieces, count: int) -> bool:
        """Whether the pieces are that many fragments, and equal if they should be."""
        if len(pieces) != count:
            return False
        mean = float(shapely.area(pieces).mean())
        return bool(
            fit(pieces, self.even_bounds(mean) if self.wants_equal_areas else self.bounds).all()
        )

    def keeps_the_most(self, pieces: Pieces) -> bool:
        """Whether the loss is nearly what the area alone forces."""
        area = float(shapely.area(pieces).sum())
        return self.loss(pieces) <= SAME_LOSS_FACTOR * (area - self.bounds.keepable(area))

    def loss(self, pieces: Pieces) -> float:
        """The area of the pieces that are not fragments."""
        return float(shapely.area(pieces)[~fit(pieces, self.bounds)].sum())

    def score(self, pieces: Pieces) -> Score:
        good, areas = fit(pieces, self.bounds), shapely.area(pieces)
        size, count = self.size(areas.sum()), int(good.sum())
        lost = math.ceil(areas[~good].sum() / size * LOSS_STEPS)
        length = float(shapely.length(pieces).sum()) / math.sqrt(size)
        miss = 0 if self.parts is None else abs(count - self.parts)
        if self.wants_equal_areas:
            steps = math.ceil(np.abs(areas / size - 1).max() / EQUAL_AREA_TOLERANCE - 1e-6)
            return Score(miss, lost, steps or 1, length)
        worth = {"fewest": FRAGMENT_WORTH, "most": -2 * FRAGMENT_WORTH}.get(self.goal, 0)
        return Score(miss, lost, 0, length + worth * count)

    def improved(self, pieces: Pieces, attempt: Attempt) -> Pieces:
        """The outcome of a try to give the pieces better shapes, unless rounding cost it tissue."""
        found = outcome(attempt) or pieces
        is_sound = found is pieces or self.loss(found) <= self.loss(pieces) * (1 + 1 / LOSS_STEPS)
        return found if is_sound else pieces


def outcome(attempt: Callable[[], Pieces | None], name: str = "a try") -> Pieces | None:
    """None if it trips over rounding."""
    try:
        return attempt()
    except ROUNDING_ERRORS as error:
        log.debug("%s: tripped over rounding: %r", name, error)
        return None
