"""The exact engine, `polydecomp.partition`, applied to the subpolygons of a skeleton."""

from typing import Any

from polydecomp.cutting.aim import Pieces
from polydecomp.errors import Infeasible, LimitExceeded
from polydecomp.geometry.bounds import AREA_TOLERANCE, Bounds
from polydecomp.geometry.skeleton.subpolygons import Subpolygons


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
