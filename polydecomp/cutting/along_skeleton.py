"""The paper's method: skeleton, subpolygons, cactus, partition, fragments."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.cutting.aim import Aim, Pieces
from polydecomp.cutting.skeletons import skeleton_of
from polydecomp.errors import Infeasible, LimitExceeded
from polydecomp.geometry.bounds import TOLERANCE, Bounds
from polydecomp.geometry.check import fit
from polydecomp.geometry.short_cuts import least_count, short_cuts
from polydecomp.geometry.skeleton import GRAINS
from polydecomp.geometry.subpolygons import Subpolygons

SMALL = 600  # subpolygons up to which MinCost and MinMax are solved exactly
STATES = 200_000  # that an exact MinCost may hold
SPREADS = (0.02, 0.05, 0.12, 0.3, np.inf)  # windows round the mean area, for a fixed count
MAX_SUBPOLYGONS = 2_000_000  # a finer skeleton than this is not tried


@dataclass(frozen=True)
class Cutting:
    pieces: Pieces
    proven: bool = False  # no partition of this skeleton's cactus has a better count


def cut_with_retries(polygon: Polygon, aim: Aim) -> Cutting:
    """Cut along the skeleton; while tissue is lost, refine it and open the holes elsewhere."""
    area, holed = polygon.area, bool(shapely.get_num_interior_rings(polygon))
    unavoidable = area - aim.bounds.keepable(area)
    tries = [(aim, 4 * GRAINS, 0), *((aim, 2 * GRAINS, v) for v in (1, 2, 3) if holed)]
    # The pixels may miss a thin neck, or leave a round part without any branch.
    tries.append((replace(aim, skeleton="vector"), 16 * GRAINS, 0))
    best = cut_along_skeleton(polygon, aim)
    for finer, grains, variant in tries:
        missed = aim.parts is not None and len(best.pieces) != aim.parts
        if aim.loss(best.pieces) <= unavoidable * 1.01 and not missed:
            break
        if grains * area / aim.size(area) <= MAX_SUBPOLYGONS:
            again = cut_along_skeleton(polygon, finer, grains, variant)
            best = min(best, again, key=lambda cutting: aim.score(cutting.pieces))
    return best


def cut_along_skeleton(
    polygon: Polygon, aim: Aim, grains: int = GRAINS, variant: int = 0
) -> Cutting:
    """One pass through the stages."""
    search = Search(Subpolygons(skeleton_of(polygon, aim, grains, variant)), polygon)
    if aim.parts is not None:
        return Cutting(search.with_parts(aim, aim.parts))
    if aim.goal == "most":
        return search.most(aim.bounds)
    if aim.goal == "shortest-cuts":
        return Cutting(search.shortest(aim))
    return search.fewest(aim.bounds, mended_later=aim.method == "auto")


def skeleton_pieces(polygon: Polygon, aim: Aim, grains: int = GRAINS, variant: int = 0) -> Pieces:
    return cut_along_skeleton(polygon, aim, grains, variant).pieces


class Search:
    """Partitions of one cactus: the fast search proposes, and the exact engine decides."""

    def __init__(self, subpolygons: Subpolygons, polygon: Polygon) -> None:
        self.subpolygons, self.area = subpolygons, polygon.area
        self.holes = int(shapely.get_num_interior_rings(polygon))

    def fewest(self, bounds: Bounds, mended_later: bool) -> Cutting:
        least = max(bounds.fewest(self.area), least_count(self.subpolygons, bounds))
        pieces = self._fast(bounds)
        if not bounds.divide(self.area, least):
            return Cutting(pieces)
        complete = _complete(pieces, bounds)
        if complete and len(pieces) == least:
            return Cutting(pieces, proven=not self.holes)
        if not complete and self.holes and mended_later:
            return Cutting(pieces)  # mostly a hole is the cause, and the engine knows none
        exact = self._exact("min_num", bounds)
        if exact is not None and not (complete and len(pieces) == len(exact)):
            # With more bins the fast search mostly finds that count too, and with shorter cuts.
            pieces = self._fast(bounds, bins=512)
            pieces = pieces if _complete(pieces, bounds) and len(pieces) == len(exact) else exact
        return Cutting(pieces, proven=exact is not None and not self.holes)

    def most(self, bounds: Bounds) -> Cutting:
        # A fragment of over 3l can be split, so the bins need not reach further.
        pieces = self._fast(replace(bounds, upper=min(bounds.upper, 3 * bounds.lower)), step=-1)
        complete = _complete(pieces, bounds)
        if complete and len(pieces) == bounds.most(self.area):
            return Cutting(pieces, proven=True)
        exact = self._exact("max_num", bounds)
        if exact is not None and not (complete and len(pieces) == len(exact)):
            pieces = exact
        return Cutting(pieces, proven=exact is not None and not self.holes)

    def shortest(self, aim: Aim) -> Pieces:
        pieces = self._fast(aim.bounds, step=0)
        exact = self._exact("min_cost", aim.bounds, max_states=STATES) if self._small else None
        return min(pieces, exact or pieces, key=aim.score)

    def with_parts(self, aim: Aim, parts: int) -> Pieces:
        """Exactly `parts` fragments if they can be found, in the narrowest window of areas."""
        bounds, mean = aim.bounds, self.area / parts
        exactly = aim.goal == "shortest-cuts" and self._small
        if exactly and (pieces := self._exact("min_cost", bounds, parts, max_states=STATES)):
            return pieces
        for spread in SPREADS:
            low, high = mean * (1 - spread), mean * (1 + spread)
            window = Bounds(max(bounds.lower, low), min(bounds.upper, high, self.area))
            if pieces := self._counted(window, parts):
                break
        else:
            return self._fast(bounds)
        exactly = aim.goal == "even" and self._small
        if exactly and (exact := self._exact("min_max", window, parts, size=None)):
            window = Bounds(window.lower, float(shapely.area(exact).max()))
            return self._counted(window, parts) or exact
        return pieces

    @property
    def _small(self) -> bool:
        return len(self.subpolygons) <= SMALL

    def _counted(self, bounds: Bounds, parts: int) -> Pieces | None:
        if not bounds.divide(self.area, parts) or least_count(self.subpolygons, bounds) > parts:
            return None
        pieces = self._fast(bounds)
        if not _complete(pieces, bounds):
            return self._exact("fixed_num", bounds, parts) if self._small else None
        return pieces if len(pieces) == parts else self._exact("fixed_num", bounds, parts)

    def _fast(self, bounds: Bounds, step: int = 1, bins: int = 128) -> Pieces:
        return self.subpolygons.merged(short_cuts(self.subpolygons, bounds, step, bins)).pieces()

    def _exact(
        self, problem: str, bounds: Bounds, *arguments: int, **options: Any
    ) -> Pieces | None:
        """The engine's answer, or None if it has none or closes a fragment round a hole."""
        if self.holes > 2 + self.area / bounds.upper / 10:
            return None  # it knows nothing of holes, and would not miss so many by luck
        # Imported late: most regions are proven optimal without networkx.
        from polydecomp import partition
        from polydecomp.geometry.cactus import cactus_graph, fragments

        solve: Callable[..., list[set[Any]]] = getattr(partition, problem)
        lower, upper = bounds.lower * (1 - TOLERANCE / 2), bounds.upper * (1 + TOLERANCE / 2)
        try:
            clusters = solve(cactus_graph(self.subpolygons), lower, upper, *arguments, **options)
        except (Infeasible, LimitExceeded):
            return None
        pieces = fragments(self.subpolygons, clusters)
        return pieces if _complete(pieces, bounds) else None


def _complete(pieces: Pieces, bounds: Bounds) -> bool:
    return bool(fit(pieces, bounds).all())
