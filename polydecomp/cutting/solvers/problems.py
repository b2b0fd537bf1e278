"""Each goal as a problem on one cactus: the engine decides, and the binned search shortens."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from polydecomp.cutting.objective import Aim, Cutting, Pieces
from polydecomp.cutting.solvers.binned import ANY, AREA_BINS, FEWEST, MOST, least_count, short_cuts
from polydecomp.errors import Infeasible, LimitExceeded
from polydecomp.geometry.bounds import AREA_TOLERANCE, Bounds
from polydecomp.geometry.promises import fit
from polydecomp.geometry.skeleton.subpolygons import Subpolygons

FINE_BINS = 512  # with so many, the binned search mostly finds the engine's count too
# Subpolygons up to which MinCost and MinMax are solved exactly, within a second.
MAX_EXACT_SUBPOLYGONS = 600
MAX_EXACT_STATES = 200_000  # that an exact MinCost may hold, likewise
AREA_WINDOWS = (0.02, 0.05, 0.12, 0.3, np.inf)  # round the mean area, tried for a fixed count
LUCKY_HOLES = 0.1  # to a fragment; with more, the engine would not miss them all by luck


@dataclass(frozen=True)
class Cactus:
    """The subpolygons of one skeleton, and how many holes its slits open."""

    subpolygons: Subpolygons
    holes: int

    @property
    def area(self) -> float:
        return self.subpolygons.skeleton.area

    @property
    def is_small(self) -> bool:
        return len(self.subpolygons) <= MAX_EXACT_SUBPOLYGONS


def solve(cactus: Cactus, aim: Aim) -> Cutting:
    if aim.parts is not None:
        return Cutting(_with_parts(cactus, aim, aim.parts))
    if aim.goal == "shortest-cuts":
        return Cutting(_shortest(cactus, aim))
    return _extreme_count(cactus, aim)


def propose(cactus: Cactus, aim: Aim, bins: int = AREA_BINS) -> Pieces:
    """The binned search alone: quick and always an answer, but with no proof."""
    bounds = aim.bounds
    if aim.goal == "most":  # a fragment of over 3l can be split, so the bins need reach no further
        bounds = replace(bounds, upper=min(bounds.upper, 3 * bounds.lower))
    step = {"most": MOST, "shortest-cuts": ANY}.get(aim.goal, FEWEST)
    return cactus.subpolygons.merged(short_cuts(cactus.subpolygons, bounds, step, bins)).pieces()


def _extreme_count(cactus: Cactus, aim: Aim) -> Cutting:
    """MinNum or MaxNum. The engine gives the count, and the binned search short cuts for it."""
    exact = _exact("max_num" if aim.goal == "most" else "min_num", cactus, aim.bounds)
    if exact is None:
        return Cutting(propose(cactus, aim))
    # Slits are cuts that the engine did not choose, so with holes its count proves nothing.
    proven = not cactus.holes
    for bins in (AREA_BINS, FINE_BINS):
        pieces = propose(cactus, aim, bins)
        if len(pieces) == len(exact) and _complete(pieces, aim.bounds):
            return Cutting(pieces, proven)
    return Cutting(exact, proven)


def _shortest(cactus: Cactus, aim: Aim) -> Pieces:
    pieces = propose(cactus, aim)
    exact = (
        _exact("min_cost", cactus, aim.bounds, max_states=MAX_EXACT_STATES)
        if cactus.is_small
        else None
    )
    return min(pieces, exact or pieces, key=aim.score)


def _with_parts(cactus: Cactus, aim: Aim, parts: int) -> Pieces:
    """Exactly `parts` fragments if they can be found, in the narrowest window of areas."""
    bounds, mean = aim.bounds, cactus.area / parts
    exactly = aim.goal == "shortest-cuts" and cactus.is_small
    if exactly and (
        pieces := _exact("min_cost", cactus, bounds, parts, max_states=MAX_EXACT_STATES)
    ):
        return pieces
    for spread in AREA_WINDOWS:
        low, high = mean * (1 - spread), mean * (1 + spread)
        window = Bounds(max(bounds.lower, low), min(bounds.upper, high, cactus.area))
        if pieces := _counted(cactus, window, parts):
            break
    else:
        return propose(cactus, aim.fewest())
    exactly = aim.goal == "even" and cactus.is_small
    if exactly and (exact := _exact("min_max", cactus, window, parts, size=None)):
        window = Bounds(window.lower, float(shapely.area(exact).max()))
        return _counted(cactus, window, parts) or exact
    return pieces


def _counted(cactus: Cactus, bounds: Bounds, parts: int) -> Pieces | None:
    if not bounds.can_split(cactus.area, parts) or least_count(cactus.subpolygons, bounds) > parts:
        return None
    pieces = propose(cactus, Aim(bounds))
    if not _complete(pieces, bounds):
        return _exact("fixed_num", cactus, bounds, parts) if cactus.is_small else None
    return pieces if len(pieces) == parts else _exact("fixed_num", cactus, bounds, parts)


def _exact(
    problem: str, cactus: Cactus, bounds: Bounds, *arguments: int, **options: Any
) -> Pieces | None:
    """The engine's answer, or None if it has none or closes a fragment round a hole."""
    if cactus.holes > 2 + LUCKY_HOLES * cactus.area / bounds.upper:
        return None
    pieces = exact_pieces(problem, cactus.subpolygons, bounds, *arguments, **options)
    return pieces if pieces and _complete(pieces, bounds) else None


def _complete(pieces: Pieces, bounds: Bounds) -> bool:
    return bool(fit(pieces, bounds).all())


def exact_pieces(
    problem: str, subpolygons: Subpolygons, bounds: Bounds, *arguments: int, **options: Any
) -> Pieces | None:
    """The answer of the engine's function of that name, or None if it has none.

    The engine knows nothing of holes, so a piece may close round one.
    """
    # Imported late: networkx is slow to load, and most regions meet the area bound without it.
    from polydecomp import partition
    from polydecomp.geometry.skeleton.cactus import cactus_graph, fragments

    lower, upper = bounds.lower * (1 - AREA_TOLERANCE / 2), bounds.upper * (1 + AREA_TOLERANCE / 2)
    solve = getattr(partition, problem)
    try:
        clusters = solve(cactus_graph(subpolygons), lower, upper, *arguments, **options)
    except (Infeasible, LimitExceeded):
        return None
    return fragments(subpolygons, clusters)
