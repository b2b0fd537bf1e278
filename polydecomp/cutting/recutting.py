"""Where no single cut can move, a leftover and its neighbours are cut anew as a whole.

The group is triangulated, and the partition search runs on a spanning tree of its triangles.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import shapely
from shapely import Polygon

from polydecomp.cutting.along_skeleton import skeleton_pieces
from polydecomp.cutting.objective import LOSS_STEPS, SAME_LOSS_FACTOR, Aim, Attempt, Pieces
from polydecomp.cutting.patchwork import Patchwork
from polydecomp.geometry.division import divide, peel
from polydecomp.geometry.skeleton.points import GRAINS

GROUP_SIZES = (1, 3, 6, 12, 24)  # pieces cut anew together, in the order tried
MAX_PEELED_FRAGMENTS = 6  # in a larger group, to peel strands more than the search does
FINE_GRAINS = 3 * GRAINS  # a group is small, so it can afford a finer skeleton


def recut(work: Patchwork, leftover: int, aim: Aim, tried: dict[frozenset[int], int]) -> list[int]:
    """Widen the group until all is won. Returns the new pieces, if any tissue was.

    `tried` has the number of vertices of each group that was cut before, and gains the new ones.
    """
    best: tuple[float, list[int], Pieces] = 0.0, [], []
    for size in GROUP_SIZES:
        group = work.around(leftover, size)
        if frozenset(group) in tried:
            continue
        union = work.union(group)
        if union is None or union.area < aim.bounds.lower:
            continue
        tried[frozenset(group)] = int(shapely.get_num_coordinates(union))
        pieces = work.polygons(group)
        lost = aim.loss(pieces)
        local = replace(aim.fewest(), skeleton="vector")
        if aim.parts is not None:  # the count is given, so the group keeps its own
            local = replace(local, parts=len(group), goal=aim.goal)
        for attempt in _attempts(union, local, size):
            pieces = local.best([attempt], pieces)
            if not aim.loss(pieces):
                return work.replace(group, pieces)
        gain = lost - aim.loss(pieces)
        if gain > SAME_LOSS_FACTOR * best[0] + aim.bounds.upper / LOSS_STEPS:
            best = gain, group, pieces
    return work.replace(*best[1:]) if best[1] else []


def _attempts(union: Polygon, aim: Aim, size: int) -> Iterator[Attempt]:
    count, holes = aim.count(union.area), shapely.get_num_interior_rings(union)
    for variant in (0, size, size + 1) if holes else (0,):
        yield partial(skeleton_pieces, union, aim, FINE_GRAINS, variant)
    # Where l is nearly u, only straight cuts can hit the area. Each opens one hole at best.
    if holes <= count + 1 and aim.bounds.can_split(union.area, count):
        yield partial(divide, union, count, aim.bounds)
    if count <= MAX_PEELED_FRAGMENTS or size == 1:
        yield partial(peel, union, aim.bounds)
