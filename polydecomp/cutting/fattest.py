"""The goal "fattest": the largest least fatness, and then the fewest fragments.

It starts from the cutting into the fewest, and collects candidates that keep as much tissue. Of
those that are nearly as fat as the fattest, it takes the one with the fewest fragments.
"""

import math
from dataclasses import replace
from functools import cached_property, partial
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.activity import doing
from polydecomp.cutting.along_skeleton import cacti_to_try
from polydecomp.cutting.auto import MIN_HULL_SHARE
from polydecomp.cutting.mending import mended
from polydecomp.cutting.objective import (
    MIN_AREA_SHARE,
    ROUNDING_ERRORS,
    Aim,
    Attempt,
    Pieces,
    log,
    outcome,
)
from polydecomp.cutting.relax import FEW_FRAGMENTS, can_relax, relaxed
from polydecomp.cutting.reshape import Limits, reshaped
from polydecomp.cutting.solvers.binned import short_cuts
from polydecomp.errors import LimitExceeded
from polydecomp.geometry.arrays import Flags, Floats
from polydecomp.geometry.bounds import AREA_TOLERANCE
from polydecomp.geometry.measures import RADIUS_PRECISION, radii
from polydecomp.geometry.patchwork.pieces import Patchwork
from polydecomp.geometry.promises import fit
from polydecomp.geometry.skeleton.subpolygons import Subpolygons

# A smaller gain in the least fatness is not worth another fragment. It is 0.015 at a fatness of
# 0.5, which the eye does not see, and the last hundredths cost the most fragments.
MIN_GAIN_FACTOR = 1.03
SAME_FATNESS_FACTOR = 1.01  # about what the searches' measure resolves, so they stop there
# Candidates are measured more finely than they are searched, so that none is chosen by an error.
COMPARING_PRECISION = RADIUS_PRECISION / 5
# That of a sheet of A4, whose halves have its shape. To halve a fatter oblong makes it thinner.
WHOLE_FATNESS = 1 / math.sqrt(3)
# A fragment's rank in the binned search, where a leftover has over 2: no count outweighs tissue.
FRAGMENT_RANK = 2.0**-20
# Beyond so many fragments "auto" leaves out the cactus, which then costs more than all the rest.
MAX_CACTUS_FRAGMENTS = 40
CELL_COUNT_FACTOR = 1.1  # from one relaxation to the next: a strip's best count is missed by 5%
# Relaxing ends at so many times the cells of the best so far. By then each could have been halved.
MAX_CELLS_FACTOR = 2


class Candidate(NamedTuple):
    fatness: float  # of its thinnest fragment
    fragments: int
    pieces: Pieces


def fattest(polygon: Polygon, fewest: Pieces, aim: Aim, limits: Limits) -> Pieces:
    """Pieces that keep as much tissue as `fewest`, and whose thinnest fragment is no thinner."""
    is_settled = len(fewest) == 1 and stay_whole(np.array(fewest), aim.bounds.lower)[0]
    if is_settled or not fit(fewest, aim.bounds).any():
        return fewest
    if len(fewest) > FEW_FRAGMENTS:
        doing(f"a region of {len(fewest):,} fragments, making them fatter")
    search = Search(polygon, fewest, aim, replace(limits, fatness=0.0))
    if aim.options.method == "skeleton":
        search.bisect()
    elif len(fewest) == 1 and polygon.area >= MIN_HULL_SHARE * polygon.convex_hull.area:
        search.relax()  # a slide may have thousands of such cells, and the rest gains little
    else:
        for start in (search.first, search.bisect(), search.relax()):
            search.recut_thinnest(start)
    pieces = search.best(limits.fatness).pieces
    if limits.fatness and pieces is not fewest:  # where the thinnest misses it, others may meet it
        final = Search(polygon, fewest, aim, limits).tried(lambda: pieces)
        return final.pieces if final and final.fatness >= search.first.fatness else fewest
    return pieces


def stay_whole(fragments: np.ndarray, lower: float) -> Flags:
    """Which regions of one fragment are too small to be cut, or too fat to gain much by it."""
    is_fat = np.divide(*radii(fragments)) >= WHOLE_FATNESS
    return np.asarray(is_fat | (shapely.area(fragments) < 2 * lower * (1 - AREA_TOLERANCE)))


class Search:
    """The candidate cuttings of one polygon, and the ways to find more."""

    def __init__(self, polygon: Polygon, fewest: Pieces, aim: Aim, limits: Limits) -> None:
        self.polygon, self.aim, self.limits = polygon, aim, limits
        smallest = max(aim.bounds.lower, MIN_AREA_SHARE * limits.bounds.upper)
        self.bounds = replace(aim.bounds, lower=smallest)
        self.allowed = self._faults(fewest) * (1 + AREA_TOLERANCE)
        self.first = self._measured(fewest)
        self.candidates = [self.first]

    def tried(self, attempt: Attempt) -> Candidate | None:
        """The attempt's cutting, which becomes a candidate unless its faults exceed the first's."""
        pieces = outcome(attempt)
        if pieces and self.aim.options.limits_shapes:
            pieces = outcome(partial(reshaped, pieces, self.limits))
        if not pieces or (self._faults(pieces) > self.allowed).any():
            return None
        self.candidates.append(self._measured(pieces))
        return self.candidates[-1]

    def bisect(self) -> Candidate | None:
        """The fattest partition of the cactus, by bisection on what the binned search must meet."""
        best, low, high = None, self.first.fatness, 1.0
        wanted = low * MIN_GAIN_FACTOR  # first: a needle allows no gain, and is slow to search
        while self._tiling and high > low * SAME_FATNESS_FACTOR:
            found = self.tried(partial(self._partition, self._tiling, wanted))
            if found and found.fatness * SAME_FATNESS_FACTOR >= wanted:
                best, low = found, max(wanted, found.fatness)
            else:
                high = wanted if best else low
            wanted = math.sqrt(low * high)
        return best

    def relax(self) -> Candidate | None:
        """The fattest of relaxations into more and more cells, for as long as that gains."""
        most = self.bounds.most(self.polygon.area)
        best, start, count = self.first, self.first.pieces, len(self.first.pieces)
        while count <= min(most, MAX_CELLS_FACTOR * len(best.pieces) + 1):
            if can_relax(self.polygon, count) and (
                found := self.tried(partial(self._relaxed, start, count))
            ):
                start = found.pieces
                best = found if found.fatness > best.fatness * MIN_GAIN_FACTOR else best
            count = max(count + 1, math.floor(count * CELL_COUNT_FACTOR))
        return None if best is self.first else best

    def recut_thinnest(self, start: Candidate | None) -> None:
        """Cut the thinnest fragments anew to meet a limit that rises, until that gains no more."""
        while start:
            limits = replace(self.limits, fatness=start.fatness * MIN_GAIN_FACTOR)
            found = self.tried(partial(reshaped, start.pieces, limits))
            start = found if found and found.fatness > start.fatness * SAME_FATNESS_FACTOR else None

    def best(self, min_fatness: float) -> Candidate:
        """The fewest fragments at nearly the best fatness, and at the user's if that was met."""
        top = max(each.fatness for each in self.candidates)
        level = max(top / MIN_GAIN_FACTOR, self.first.fatness)
        if level < min_fatness <= top:
            level = min_fatness
        if self._fewest_at(level).fragments > self.first.fragments:  # some may not be needed
            if self._tiling:
                self.tried(partial(self._partition, self._tiling, level))
            if self.aim.options.method == "auto":
                limits = replace(self.limits, fatness=level)
                start = self._fewest_at(level).pieces
                self.tried(partial(reshaped, start, limits, visits_all=True))
        return self._fewest_at(level)

    def _relaxed(self, start: Pieces, count: int) -> Pieces:
        cells = relaxed(self.polygon, start, self.aim, count)
        if self.aim.is_met(cells, count):
            return cells
        return mended(Patchwork(cells), self.aim, count, is_thorough=False).polygons()

    def _fewest_at(self, fatness: float) -> Candidate:
        fat_enough = (each for each in self.candidates if each.fatness >= fatness)
        return min(fat_enough, key=lambda each: (each.fragments, -each.fatness))

    @cached_property
    def _tiling(self) -> Subpolygons | None:
        """The coarsest subpolygons on which the binned search keeps enough tissue."""
        options = self.aim.options
        if options.method == "auto" and self.first.fragments > MAX_CACTUS_FRAGMENTS:
            return None
        # For "auto" too: the medial axis gives fatter fragments than the chordal one.
        aim = replace(self.aim, options=replace(options, method="skeleton"))
        try:
            for cactus in cacti_to_try(self.polygon, aim):
                if aim.loss(self._partition(cactus.subpolygons, 0.0)) <= self.allowed[0]:
                    return cactus.subpolygons
        except (*ROUNDING_ERRORS, LimitExceeded) as error:  # the first may have needed no skeleton
            log.debug("no skeleton for a fatter cutting: %r", error)
        return None

    @cached_property
    def _width(self) -> float:
        """No fragment is wider. So a long one is known to be thin, which is slow to measure."""
        error = COMPARING_PRECISION * math.sqrt(self.aim.size(self.polygon.area))
        return float(2 * (shapely.maximum_inscribed_circle(self.polygon, error).length + error))

    def _partition(self, tiling: Subpolygons, fatness: float) -> Pieces:
        length = min(self.limits.length, self._width / fatness if fatness else math.inf)
        limits = fatness, float(self.limits.width), float(length)
        return tiling.merged(short_cuts(tiling, self.bounds, FRAGMENT_RANK, limits=limits)).pieces()

    def _measured(self, pieces: Pieces) -> Candidate:
        fatness = np.divide(*radii(self._fragments(pieces), COMPARING_PRECISION))
        return Candidate(float(fatness.min()), len(fatness), pieces)

    def _faults(self, pieces: Pieces) -> Floats:
        """The area that is left over, and that of the fragments that miss a limit."""
        missed = 0.0
        if self.aim.options.limits_shapes and (fragments := self._fragments(pieces)):
            missed = shapely.area(fragments)[self.limits.shortfall(fragments) > 0].sum()
        return np.array([self.aim.loss(pieces), missed])

    def _fragments(self, pieces: Pieces) -> Pieces:
        return list(compress(pieces, fit(pieces, self.aim.bounds)))
