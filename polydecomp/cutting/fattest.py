"""The goal "fattest": the largest least fatness, and then the fewest fragments.

It begins with the cutting into the fewest, and collects rivals that keep as much tissue. Of those
that are nearly as fat as the fattest, the one with the fewest fragments wins.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.activity import doing
from polydecomp.cutting.along_skeleton import cacti_to_try
from polydecomp.cutting.auto import MIN_HULL_SHARE
from polydecomp.cutting.blocks import MAX_BLOCK_FRAGMENTS
from polydecomp.cutting.objective import ROUNDING_ERRORS, Aim, Attempt, Pieces, log
from polydecomp.cutting.relax import FEW_FRAGMENTS, can_relax, relaxed
from polydecomp.cutting.reshape import MIN_SPLIT_AREA_SHARE, Limits, rejoined, reshaped
from polydecomp.cutting.solvers.binned import short_cuts
from polydecomp.geometry.arrays import Flags
from polydecomp.geometry.bounds import AREA_TOLERANCE
from polydecomp.geometry.measures import RADIUS_PRECISION, radii
from polydecomp.geometry.promises import fit
from polydecomp.geometry.skeleton.subpolygons import Subpolygons

# A least fatness that is larger by a smaller factor buys no fragment. It is 0.015 at a fatness of
# 0.5, which the eye does not see, and the last hundredths are the dearest.
MIN_FATNESS_FACTOR = 1.03
SAME_FATNESS_FACTOR = 1.01  # about what the searches' measure resolves, so they stop there
# Cuttings are compared more finely than they are searched, so that none wins by an error.
COMPARING_PRECISION = RADIUS_PRECISION / 5
# That of a sheet of A4, whose halves have its shape. To halve a fatter oblong makes it thinner.
WHOLE_FATNESS = 1 / math.sqrt(3)
# A fragment's rank in the binned search, where a leftover has over 2: no count outweighs tissue.
SLIGHT_RANK = 2.0**-20
# Beyond so many fragments "auto" leaves out the cactus, which then costs more than all the rest.
MAX_CACTUS_FRAGMENTS = 40
CELL_COUNT_FACTOR = 1.1  # from one relaxation to the next: a strip's best count is missed by 5%
FRUITLESS_CELL_FACTOR = 2  # relaxations end when so many times the cells have gained nothing


class Rival(NamedTuple):
    fatness: float  # the least
    pieces: Pieces


def fattest(polygon: Polygon, fewest: Pieces, aim: Aim, limits: Limits) -> Pieces:
    """Pieces that keep as much tissue as `fewest`, and whose thinnest fragment is no thinner."""
    is_settled = len(fewest) == 1 and stay_whole(np.array(fewest), aim.bounds.lower)[0]
    if is_settled or not fit(fewest, aim.bounds).any():
        return fewest
    if len(fewest) > FEW_FRAGMENTS:
        doing(f"a region of {len(fewest):,} fragments, making them fatter")
    contest = Contest(polygon, fewest, aim, replace(limits, fatness=0.0))
    if aim.options.method == "skeleton":
        contest.bisect()
    elif len(fewest) == 1 and polygon.area >= MIN_HULL_SHARE * polygon.convex_hull.area:
        contest.relax()  # a slide may have thousands of such cells, and the rest gains little
    else:
        for start in (contest.first, contest.bisect(), contest.relax()):
            contest.lift(start)
    pieces = contest.winner(limits.fatness).pieces
    if limits.fatness and pieces is not fewest:  # where the thinnest misses it, others may meet it
        final = contest.enter(partial(reshaped, pieces, limits))
        return final.pieces if final and final.fatness >= contest.first.fatness else fewest
    return pieces


def stay_whole(fragments: np.ndarray, lower: float) -> Flags:
    """Which regions of one fragment are too small or too fat to gain by a cut."""
    is_fat = np.divide(*radii(fragments)) >= WHOLE_FATNESS
    return np.asarray(is_fat | (shapely.area(fragments) < 2 * lower * (1 - AREA_TOLERANCE)))


@dataclass
class Contest:
    """The rival cuttings of one polygon, and the searches that add to them."""

    polygon: Polygon
    fewest: Pieces
    aim: Aim
    limits: Limits  # the user's, but for the fatness

    def __post_init__(self) -> None:
        bounds, self.allowed = self.aim.bounds, self._faults(self.fewest) * (1 + AREA_TOLERANCE)
        # Even if l is 0: ever smaller pieces of a tapering tip could each gain a little.
        smallest = max(bounds.lower, MIN_SPLIT_AREA_SHARE * self.limits.bounds.upper)
        self.bounds = replace(bounds, lower=smallest)
        self.first = self._measured(self.fewest)
        self.rivals = [self.first]

    def enter(self, attempt: Attempt) -> Rival | None:
        """Add a cutting, unless it loses more tissue than the first, or more misses a limit."""
        try:
            pieces = attempt()
            if self.aim.options.limits_shapes:
                pieces = reshaped(pieces, self.limits)
        except ROUNDING_ERRORS as error:
            log.debug("a fatter cutting tripped over rounding: %r", error)
            return None
        if (self._faults(pieces) > self.allowed).any():
            return None
        self.rivals.append(self._measured(pieces))
        return self.rivals[-1]

    def bisect(self) -> Rival | None:
        """The fattest partition of the cactus, by bisection on what the binned search must meet."""
        if self._tiling is None:
            return None
        found, low, high = [], self.first.fatness, 1.0
        while high > low * SAME_FATNESS_FACTOR:
            wanted = math.sqrt(low * high)
            rival = self.enter(partial(self._partition, self._tiling, wanted))
            if rival and rival.fatness * SAME_FATNESS_FACTOR >= wanted:
                found.append(rival)
                low = max(wanted, rival.fatness)
            else:
                high = wanted
        return found[-1] if found else None

    def relax(self) -> Rival | None:
        """The fattest of relaxations into more and more cells, for as long as that gains."""
        most = min(self.bounds.most(self.polygon.area), MAX_BLOCK_FRAGMENTS)
        best, start, count = self.first, self.fewest, len(self.fewest)
        while count <= min(most, FRUITLESS_CELL_FACTOR * len(best.pieces) + 1):
            if can_relax(self.polygon, count) and (
                rival := self.enter(partial(relaxed, self.polygon, start, self.aim, count))
            ):
                start = rival.pieces
                best = rival if rival.fatness > best.fatness * MIN_FATNESS_FACTOR else best
            count = max(count + 1, math.floor(count * CELL_COUNT_FACTOR))
        return None if best is self.first else best

    def lift(self, rival: Rival | None) -> None:
        """Cut the thinnest fragments anew to meet a limit that rises, until one of them resists."""
        while rival:
            limits = replace(self.limits, fatness=rival.fatness * MIN_FATNESS_FACTOR)
            lifted = self.enter(partial(reshaped, rival.pieces, limits))
            has_gained = lifted and lifted.fatness > rival.fatness * SAME_FATNESS_FACTOR
            rival = lifted if has_gained else None

    def winner(self, asked: float) -> Rival:
        """The fewest fragments at nearly the best fatness, and at the user's if that was met."""
        best = max(rival.fatness for rival in self.rivals)
        level = max(best / MIN_FATNESS_FACTOR, self.first.fatness, asked if asked <= best else 0)

        def leader() -> Rival:
            enough = (rival for rival in self.rivals if rival.fatness >= level)
            return min(enough, key=lambda rival: (len(rival.pieces), -rival.fatness))

        if len(leader().pieces) > len(self.fewest):
            if self._tiling is not None:
                self.enter(partial(self._partition, self._tiling, level))
            if self.aim.options.method == "auto":
                self.enter(partial(rejoined, leader().pieces, replace(self.limits, fatness=level)))
        return leader()

    @cached_property
    def _tiling(self) -> Subpolygons | None:
        """The coarsest subpolygons on which the binned search keeps enough tissue."""
        options = self.aim.options
        if options.method == "auto" and len(self.fewest) > MAX_CACTUS_FRAGMENTS:
            return None
        # For "auto" too: the medial axis gives fatter fragments than the chordal one.
        aim = replace(self.aim, options=replace(options, method="skeleton"))
        for cactus in cacti_to_try(self.polygon, aim):
            if self.aim.loss(self._partition(cactus.subpolygons, 0.0)) <= self.allowed[0]:
                return cactus.subpolygons
        return None

    def _partition(self, tiling: Subpolygons, fatness: float) -> Pieces:
        limits = fatness, float(self.limits.width), float(self.limits.length)
        return tiling.merged(short_cuts(tiling, self.bounds, SLIGHT_RANK, limits=limits)).pieces()

    def _measured(self, pieces: Pieces) -> Rival:
        fragments = np.array(pieces)[fit(pieces, self.aim.bounds)]
        return Rival(float(np.divide(*radii(fragments, COMPARING_PRECISION)).min()), pieces)

    def _faults(self, pieces: Pieces) -> np.ndarray:
        """The area that is left over, and that of the fragments that miss a limit."""
        missed = 0.0
        if self.aim.options.limits_shapes:
            fragments = np.array(pieces)[fit(pieces, self.aim.bounds)]
            missed = shapely.area(fragments)[self.limits.shortfall(list(fragments)) > 0].sum()
        return np.array([self.aim.loss(pieces), missed])
