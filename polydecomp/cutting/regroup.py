"""Save fragments where holes keep them from relaxing, by cutting slack groups anew into fewer."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.cutting.along_skeleton import skeleton_pieces
from polydecomp.cutting.objective import Aim, Pieces
from polydecomp.cutting.patchwork import Patchwork
from polydecomp.cutting.straight import cut_straight
from polydecomp.geometry.promises import fit
from polydecomp.geometry.skeleton.points import GRAINS

GROUP_SIZE = 8  # fragments cut anew together: a larger group has more slack, and more holes
# In fragments: with less, the skeleton's cuts rarely find a way round the holes.
MIN_SKELETON_SLACK = 2.5
MAX_ADDED_PERIMETER = 1.0  # in square roots of u: the most perimeter that saving a fragment may add
MAX_GROUPS = 2000  # so that the time is bounded


def with_fewer(pieces: Pieces, aim: Aim) -> Pieces:
    work, tries = Patchwork(pieces), 0
    tried: set[int] = set()
    for number in sorted(work.pieces, key=lambda number: work.pieces[number].area):
        if number not in work.pieces or number in tried or tries == MAX_GROUPS:
            continue
        group = work.slackest_around(number, GROUP_SIZE)
        old = [work.pieces[member] for member in group]
        slack = np.cumsum(1 - shapely.area(old) / aim.bounds.upper)
        if slack[-1] < 1 or not fit(old, aim.bounds).all():
            continue
        tried.update(group[: GROUP_SIZE // 2])
        tries += 1
        if slack[-1] < MIN_SKELETON_SLACK or not _recut(work, group, aim, _along_skeleton):
            # Straight cuts need no slack, so the fewest pieces with one to spare will do.
            _recut(work, group[: int(np.argmax(slack >= 1)) + 1], aim, _straight)
    return list(work.pieces.values())


def _recut(
    work: Patchwork, group: list[int], aim: Aim, cut: Callable[[Polygon, Aim], Pieces]
) -> bool:
    old, union = [work.pieces[member] for member in group], work.union(group)
    new = aim.best([partial(cut, union, aim)] if union else [], old)
    longer = (shapely.length(new).sum() - shapely.length(old).sum()) / math.sqrt(aim.bounds.upper)
    return new is not old and longer <= MAX_ADDED_PERIMETER and bool(work.replace(group, new))


def _along_skeleton(union: Polygon, aim: Aim) -> Pieces:
    return skeleton_pieces(union, aim, GRAINS // 2)


def _straight(union: Polygon, aim: Aim) -> Pieces:
    count = aim.count(union.area)
    # Only the cut between two fragments is steered; any other opens one hole at best.
    is_hopeful = count == 2 or shapely.get_num_interior_rings(union) < count
    return cut_straight(union, aim) if is_hopeful else [union]
