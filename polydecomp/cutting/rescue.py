"""Win back the pieces that are no fragments, by cutting each anew together with its neighbours."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.cutting.along_skeleton import skeleton_pieces
from polydecomp.cutting.objective import LOSS_STEPS, SAME_LOSS_FACTOR, Aim, Attempt, Pieces
from polydecomp.cutting.patchwork import Patchwork
from polydecomp.cutting.straight import cut_straight
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.division import peel
from polydecomp.geometry.promises import fit
from polydecomp.geometry.skeleton.points import GRAINS
from polydecomp.geometry.steering import halves_through_holes

MAX_STEERING_PARTNERS = 6  # neighbours with which a cut is steered through a piece's holes, at most
MAX_UNOPENED = 2  # pieces in a row whose holes resist, after which this cutting is not worth more
RESCUE_GROUP_SIZES = (1, 3, 6, 12, 24)  # pieces cut anew together, in the order tried
MAX_UNRESCUED = 12  # leftovers in a row that resist before the rest are accepted
GROUPS_EACH = 6  # groups cut anew for each leftover, on average, at most
FINE_GRAINS = 3 * GRAINS  # a group is small, so it can afford a finer skeleton
# The vertices of all groups together, so that a sieve of a region ends in bounded time: so many
# times those of the pieces, and some more for a small region.
RESCUE_EFFORT, MIN_RESCUE_EFFORT = 10, 20_000


def rescued(pieces: Pieces, aim: Aim) -> Pieces:
    """The pieces with as little left over as was found, and few more of them."""
    if not aim.loss(pieces):
        return pieces
    work = Patchwork(pieces)
    area = sum(piece.area for piece in work.pieces.values())
    # Stop at the loss that the area forces, or within rounding of it.
    forced = area - aim.bounds.keepable(area)
    forced += 1e-6 * min(area, aim.bounds.upper * 1e3) if forced else 0.0
    waiting = _leftovers(work, list(work.pieces), aim)
    loss, resisted = sum(work.pieces[number].area for number in waiting), 0
    tried: dict[frozenset[int], int] = {}  # the vertices of each group
    # Each success may leave smaller leftovers behind, so the work is limited.
    most = GROUPS_EACH * (len(waiting) + 2)
    effort = MIN_RESCUE_EFFORT + RESCUE_EFFORT * shapely.get_num_coordinates(pieces).sum()
    while waiting and loss > forced and resisted < MAX_UNRESCUED and len(tried) < most:
        if sum(tried.values()) > effort:
            break
        if (leftover := waiting.pop()) in work.pieces:
            gain, new = _recut(work, leftover, aim, tried)
            loss, resisted = loss - gain, 0 if new else resisted + 1
            waiting = _leftovers(work, new, aim) + waiting
    return list(work.pieces.values())


def with_holes_opened(pieces: Pieces, bounds: Bounds) -> Pieces:
    """Steer a cut with a neighbour through the holes of each piece. That costs no fragment."""
    holed = np.flatnonzero(shapely.get_num_interior_rings(pieces)).tolist()
    if not holed:
        return pieces
    work = Patchwork(pieces)
    resisted = 0
    for number in holed:
        if number in work.pieces and resisted < MAX_UNOPENED:
            resisted = 0 if _open_holes(work, number, bounds) else resisted + 1
    return list(work.pieces.values())


def _open_holes(work: Patchwork, number: int, bounds: Bounds) -> bool:
    found = []
    for other in work.neighbours(number)[:MAX_STEERING_PARTNERS]:
        union = work.union([number, other])
        if union and (halves := halves_through_holes(union, bounds)):
            longer = sum(shapely.length(halves)) - work.pieces[other].length
            found.append((longer, other, halves))
    if not found:
        return False
    _, other, halves = min(found)
    return bool(work.replace([number, other], halves))


def _leftovers(work: Patchwork, numbers: list[int], aim: Aim) -> list[int]:
    """Largest last."""
    good = fit([work.pieces[number] for number in numbers], aim.bounds)
    bad = [number for number, ok in zip(numbers, good, strict=True) if not ok]
    return sorted(bad, key=lambda number: work.pieces[number].area)


def _recut(
    work: Patchwork, leftover: int, aim: Aim, tried: dict[frozenset[int], int]
) -> tuple[float, list[int]]:
    """The tissue won, and the numbers of the new pieces. Widens the group until all is won."""
    best: tuple[float, list[int], Pieces] = 0.0, [], []
    for size in RESCUE_GROUP_SIZES:
        group = work.around(leftover, size)
        if frozenset(group) in tried:
            continue
        union = work.union(group)
        if union is None or union.area < aim.bounds.lower:
            continue
        tried[frozenset(group)] = int(shapely.get_num_coordinates(union))
        old = [work.pieces[number] for number in group]
        pieces, lost = old, aim.loss(old)
        local = replace(aim.fewest(), skeleton="vector")
        if aim.parts is not None:  # the count is given, so the group keeps its own
            local = replace(local, parts=len(group), goal=aim.goal)
        for attempt in _attempts(union, local, size):
            pieces = local.best([attempt], pieces)
            if not aim.loss(pieces):
                return lost, work.replace(group, pieces)
        gain = lost - aim.loss(pieces)
        if gain > SAME_LOSS_FACTOR * best[0] + aim.bounds.upper / LOSS_STEPS:
            best = gain, group, pieces
    return best[0], work.replace(*best[1:]) if best[1] else []


def _attempts(union: Polygon, aim: Aim, size: int) -> Iterator[Attempt]:
    count = aim.count(union.area)
    holes = shapely.get_num_interior_rings(union)
    if holes <= count + 1:  # a straight cut opens one hole at best
        yield partial(cut_straight, union, aim)
    for variant in (0, size, size + 1) if holes else (0,):
        yield partial(skeleton_pieces, union, aim, FINE_GRAINS, variant)
    if count <= RESCUE_GROUP_SIZES[2]:  # where l is nearly u, nothing else may keep any of it
        yield partial(peel, union, aim.bounds)
