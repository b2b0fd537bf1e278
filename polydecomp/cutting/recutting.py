"""Where no single cut can move, a leftover and its neighbours are cut anew as a whole.

The group is triangulated, and the partition engine runs on a spanning tree of its triangles. Where
holes or the bounds leave it no answer, the binned search keeps what it can.
"""

from dataclasses import replace
from functools import partial

import shapely

from polydecomp.cutting.along_skeleton import cactus_of
from polydecomp.cutting.objective import LOSS_STEPS, SAME_LOSS_FACTOR, Aim, Pieces, outcome
from polydecomp.cutting.solvers.problems import solve
from polydecomp.geometry.patchwork.pieces import Patchwork
from polydecomp.geometry.skeleton.points import GRAINS

GROUP_SIZES = (1, 3, 6, 12, 24)  # pieces cut anew together, in the order tried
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
        found = outcome(partial(_partition, union, local))
        pieces = min(pieces, found or pieces, key=local.score)
        if not aim.loss(pieces):
            return work.replace(group, pieces)
        gain = lost - aim.loss(pieces)
        if gain > SAME_LOSS_FACTOR * best[0] + aim.bounds.upper / LOSS_STEPS:
            best = gain, group, pieces
    return work.replace(*best[1:]) if best[1] else []


def _partition(group: shapely.Polygon, aim: Aim) -> Pieces:
    return solve(cactus_of(group, aim, FINE_GRAINS), aim).pieces
