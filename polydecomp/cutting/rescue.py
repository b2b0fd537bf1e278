"""Win back leftovers by cutting each one anew together with its neighbours."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import shapely
from shapely import Polygon

from polydecomp.cutting.aim import Aim, Attempt, Pieces
from polydecomp.cutting.along_skeleton import skeleton_pieces
from polydecomp.cutting.auto import cut_straight
from polydecomp.cutting.patchwork import Patchwork
from polydecomp.geometry.check import fit
from polydecomp.geometry.division import divide, peel
from polydecomp.geometry.skeleton import GRAINS

GROUPS = (1, 3, 6, 12, 24)  # pieces cut anew together, in the order tried
PATIENCE = 12  # leftovers in a row that resist before the rest are accepted
GROUPS_EACH = 6  # groups cut anew for each leftover, on average, at most


def rescue(work: Patchwork, aim: Aim) -> None:
    aim = replace(aim.fewest(), skeleton="vector")
    area = sum(piece.area for piece in work.pieces.values())
    # Stop at the loss that the area forces, or within rounding of it.
    forced = (area - aim.bounds.keepable(area)) + 1e-6 * min(area, aim.bounds.upper * 1e3)
    forced = forced if aim.bounds.keepable(area) < area else 0.0
    waiting = _leftovers(work, list(work.pieces), aim)
    loss, resisted = sum(work.pieces[number].area for number in waiting), 0
    tried: set[frozenset[int]] = set()
    # Each success may leave smaller leftovers behind, so the work is limited.
    most = GROUPS_EACH * len(waiting) + 12
    while waiting and loss > forced and resisted < PATIENCE and len(tried) < most:
        if (leftover := waiting.pop()) not in work.pieces:
            continue
        gain, new = _recut(work, leftover, aim, tried)
        loss, resisted = loss - gain, 0 if new else resisted + 1
        left = _leftovers(work, new, aim)
        if aim.all_or_nothing and (left or not new):
            return
        waiting = left + waiting


def _leftovers(work: Patchwork, numbers: list[int], aim: Aim) -> list[int]:
    """Largest last."""
    good = fit([work.pieces[number] for number in numbers], aim.bounds)
    bad = [number for number, ok in zip(numbers, good, strict=True) if not ok]
    return sorted(bad, key=lambda number: work.pieces[number].area)


def _recut(
    work: Patchwork, leftover: int, aim: Aim, tried: set[frozenset[int]]
) -> tuple[float, list[int]]:
    """The tissue won, and the numbers of the new pieces. Widens the group until all is won."""
    best: tuple[float, list[int], Pieces] = 0.0, [], []
    for size in GROUPS:
        group = work.around(leftover, size)
        if frozenset(group) in tried:
            continue
        union = work.union(group)
        if union is None or union.area < aim.bounds.lower:
            continue
        tried.add(frozenset(group))
        old = [work.pieces[number] for number in group]
        pieces, lost = old, aim.loss(old)
        for attempt in _attempts(union, aim, size):
            pieces = aim.best([attempt], pieces)
            if not aim.loss(pieces):
                return lost, work.replace(group, pieces)
        gain = lost - aim.loss(pieces)
        if gain > 1.01 * best[0] + 1e-4 * aim.bounds.upper:
            best = gain, group, pieces
    return best[0], work.replace(*best[1:]) if best[1] else []


def _attempts(union: Polygon, aim: Aim, size: int) -> Iterator[Attempt]:
    bounds, count = aim.bounds, aim.bounds.fewest(union.area)
    holes = shapely.get_num_interior_rings(union)
    straight = holes <= count + 1  # a straight cut opens one hole at best
    if straight:
        yield partial(cut_straight, union, aim)
    for variant in (0, size, size + 1) if holes else (0,):
        yield partial(skeleton_pieces, union, aim, 3 * GRAINS, variant)
    if straight and bounds.divide(union.area, count + 1):
        yield partial(divide, union, count + 1, bounds)
    if count <= GROUPS[2]:
        yield partial(peel, union, bounds)
