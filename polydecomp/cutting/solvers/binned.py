"""A fast search of G_P for the partition with the best count and, at that count, short cuts.

This is the paper's MinCost with one state kept in each bin of open area. States carry their true
areas, so the bounds hold exactly; only the optimum is not guaranteed. Unlike the exact engine it
never closes a fragment round a hole, and it always answers, if need be with leftovers.
With limits on the shape, a cluster that misses them counts as a leftover too.

    areas    (z,)    of the subpolygons, over u
    around   (n, 3)  the subpolygons round each skeleton point: outside it, then its two sectors
    spokes   (n, 3)  the lengths of its spokes, in square roots of u
    a table  (k, 5)  states, each one way to cut all that lies within a point; columns named below

Points come inside out, so each table is made of finished ones. The source is Buchin and Selbach,
Partitioning algorithms for weighted trees and cactus graphs (2022), arXiv:2001.00204.
"""

from typing import Any

import numpy as np

from polydecomp.geometry.arrays import Flags, Floats, Ints
from polydecomp.geometry.bounds import AREA_TOLERANCE, Bounds
from polydecomp.geometry.compiled import compiled
from polydecomp.geometry.measures import ShapeLimits, meets_limits
from polydecomp.geometry.skeleton.subpolygons import Subpolygons

# The columns of a table of states. States compare by rank, then by length of cuts. TRAIL indexes
# the list of decisions, and REPEATS the list of `Subpolygons.repeats` codes of the open cluster.
STATE_COLUMNS = 5
AREA_COLUMN, RANK, LENGTH_COLUMN, TRAIL, REPEATS = range(STATE_COLUMNS)
LOSS_RANK = 4096  # the rank of losing u of tissue, where a fragment has rank 1
FEWEST, MOST, ANY = 1, -1, 0  # what a fragment adds to the rank, for each kind of count
AREA_BINS = 128  # of open area, up to u: twice the subpolygons to a fragment
MIN_OPEN_AREA = 1e-200  # an open cluster weighs at least this; an area of 0 marks a closed one

FIRST, MIDDLE, LAST = 1, 2, 4  # the bits of a skeleton point's spokes
DECISIONS = 8  # the sets of those bits
ROOT_CLUSTER = 0  # in the place of a decision: the last cluster closes without a cut
NEAR_BOUND = 0.5  # the length, in square roots of u, that keeping clear of a bound is worth

Trail = list[tuple[int, int, int]]  # two earlier entries, and DECISIONS * point + the cut spokes
Rules = tuple[float, float, float, float]  # l, u and the clearance, over u; a fragment's rank
# The skeleton's boundary, points and contacts; u; and the limits, which a fatness of 0 turns off.
Shapes = tuple[Floats, Floats, Ints, float, ShapeLimits]


def short_cuts(
    subpolygons: Subpolygons,
    bounds: Bounds,
    step: float = FEWEST,
    bins: int = AREA_BINS,
    limits: ShapeLimits = (0.0, 0.0, np.inf),
) -> Flags:
    """The spokes to cut, as three flags for each skeleton point."""
    unit, skeleton = bounds.upper, subpolygons.skeleton
    slack = AREA_TOLERANCE / 2
    rules = bounds.lower / unit * (1 - slack), 1 + slack, bounds.clearance / unit, float(step)
    spokes = skeleton.spokes / np.sqrt(unit)
    areas = np.maximum(subpolygons.areas / unit, MIN_OPEN_AREA)
    packed = np.ascontiguousarray  # or Numba would compile the search for each layout
    arrays = packed(skeleton.boundary), packed(skeleton.points), packed(skeleton.contacts)
    shapes = *arrays, float(unit), limits
    bits = _search(areas, subpolygons.around, spokes, *subpolygons.repeats(), rules, shapes, bins)
    return (bits[:, None] >> np.arange(3) & 1).astype(bool)


def least_count(subpolygons: Subpolygons, bounds: Bounds) -> int:
    """The exact MinNum for l = 0, which no partition of G_P can beat."""
    outside = subpolygons.around[:, 0]
    order = np.argsort(outside, kind="stable")
    starts = np.searchsorted(outside[order], np.arange(len(subpolygons) + 1))
    areas = subpolygons.areas / (bounds.upper * (1 + AREA_TOLERANCE / 2))
    return _greedy_count(areas, subpolygons.around[order], starts)


@compiled
def _greedy_count(areas: Floats, around: Ints, starts: Ints) -> int:
    """Kundu and Misra's rule: shed the heaviest branches until what is left fits."""
    count = 1
    offers = np.empty(len(around))
    for face in range(len(areas)):
        load = areas[face]
        for at in range(starts[face], starts[face + 1]):
            one, other = areas[around[at, 1]], areas[around[at, 2]]
            offer = one if around[at, 1] == around[at, 2] else one + other
            if offer > 1:
                count += 1
                offer = min(one, other)
            offers[at] = offer
            load += offer
        for _ in range(starts[face], starts[face + 1]):
            if load <= 1:
                break
            heaviest = starts[face]
            for at in range(starts[face], starts[face + 1]):
                if offers[at] > offers[heaviest]:
                    heaviest = at
            load -= offers[heaviest]
            offers[heaviest] = 0
            count += 1
        areas[face] = load
    return count


@compiled
def _search(
    areas: Floats,
    around: Ints,
    spokes: Floats,
    starts: Ints,
    codes: Ints,
    rules: Rules,
    shapes: Shapes,
    bins: int,
) -> Ints:
    trail = [(0, 0, 0)]
    repeats = [codes[:0].copy()]
    # What each finished skeleton point offers the subpolygon outside it, innermost last.
    offers, takers = [np.zeros((0, STATE_COLUMNS))], [-1]
    root = len(areas) - 1
    for point in range(len(around) + 1):
        first, last = (around[point, 1], around[point, 2]) if point < len(around) else (root, root)
        near = far = offers[0]
        for face in range(last, first - 1, -1):
            far, near = near, np.zeros((1, STATE_COLUMNS))
            near[0, AREA_COLUMN] = areas[face]
            if starts[face] < starts[face + 1]:
                own = codes[starts[face] : starts[face + 1]].copy()
                near[0, REPEATS] = len(repeats)
                repeats.append(own)
                if _clash(own, own):
                    near[0, AREA_COLUMN] = 2.0  # too heavy for anything but a leftover
            while takers[-1] == face:
                takers.pop()
                near = _merge(near, offers.pop(), rules[1], bins, trail, repeats)
        if point == len(around):
            break
        takers.append(around[point, 0])
        offers.append(_offer(near, far, point, spokes[point], rules, shapes, bins, trail, repeats))

    bits = np.zeros(len(around), np.int64)
    uncut: Any = np.int64(ROOT_CLUSTER)  # Numba would compile `_closed` once more for a constant
    waiting = [int(_closed(near, uncut, rules, shapes, trail)[0, TRAIL])]
    while waiting:
        entry = waiting.pop()
        if entry:
            one, other, decision = trail[entry]
            waiting.append(one)
            waiting.append(other)
            if decision:
                bits[decision // DECISIONS] = decision % DECISIONS
    return bits


@compiled
def _offer(
    near: Floats,
    far: Floats,
    point: int,
    spokes: Floats,
    rules: Rules,
    shapes: Shapes,
    bins: int,
    trail: Trail,
    repeats: list[Ints],
) -> Floats:
    """The ways past a skeleton point, from the tables of its one or two inner sectors."""
    upper, outer, base = rules[1], spokes[0] + spokes[2], DECISIONS * point
    if not len(far):
        closed = _closed(near, base + (FIRST | LAST), rules, shapes, trail)
        return _stacked(_cut(closed, base + (FIRST | LAST), outer, trail), near)
    both = _merge(near, far, upper, bins, trail, repeats)
    near_closed = _closed(near, base + (FIRST | MIDDLE), rules, shapes, trail)
    far_closed = _closed(far, base + (MIDDLE | LAST), rules, shapes, trail)
    apart = _merge(near_closed, far_closed, upper, bins, trail, repeats)[:1]
    table = _cut(apart, base + (FIRST | MIDDLE | LAST), outer + spokes[1], trail)
    near_closed = _cut(near_closed, base + (FIRST | MIDDLE), spokes[0] + spokes[1], trail)
    far_closed = _cut(far_closed, base + (MIDDLE | LAST), spokes[1] + spokes[2], trail)
    table = _stacked(table, _merge(far, near_closed, upper, bins, trail, repeats))
    table = _stacked(table, _merge(near, far_closed, upper, bins, trail, repeats))
    if len(both):
        closed = _closed(both, base + (FIRST | LAST), rules, shapes, trail)
        table = _stacked(table, _stacked(_cut(closed, base + (FIRST | LAST), outer, trail), both))
    return table


@compiled
def _stacked(top: Floats, bottom: Floats) -> Floats:
    table = np.empty((len(top) + len(bottom), STATE_COLUMNS))
    for row in range(len(table)):
        for column in range(STATE_COLUMNS):
            table[row, column] = (
                top[row, column] if row < len(top) else bottom[row - len(top), column]
            )
    return table


@compiled
def _closed(table: Floats, decision: int, rules: Rules, shapes: Shapes, trail: Trail) -> Floats:
    """The best way to close the open cluster, as a fragment or a leftover: a table of one row."""
    lower, upper, clearance, step = rules
    best = np.zeros((1, STATE_COLUMNS))
    best[0, RANK] = np.inf
    for row in range(len(table)):
        area, rank, length = table[row, AREA_COLUMN], table[row, RANK], table[row, LENGTH_COLUMN]
        if (rank + step, length) >= (best[0, RANK], best[0, LENGTH_COLUMN]):
            continue  # it cannot be better, so it is not measured
        entry = int(table[row, TRAIL])
        if lower <= area <= upper and _has_shape(entry, decision, area, shapes, trail):
            rank += step
            if area < lower + clearance or area > upper - clearance:
                length += NEAR_BOUND
        else:
            rank += 2 + np.ceil(LOSS_RANK * area)
        if rank < best[0, RANK] or (rank == best[0, RANK] and length < best[0, LENGTH_COLUMN]):
            best[0, RANK], best[0, LENGTH_COLUMN], best[0, TRAIL] = rank, length, table[row, TRAIL]
    return best


@compiled
def _has_shape(entry: int, decision: int, area: float, shapes: Shapes, trail: Trail) -> bool:
    """Whether a state's open cluster meets the limits, once the decision closes it.

    Its outline follows the boundary, but for the spokes of the last decisions on its trail.
    """
    boundary, points, contacts, unit, limits = shapes
    if not limits[0]:
        return True
    inner, waiting = [(-1, -1, -1)], [entry]
    while waiting:
        one, other, earlier = trail[waiting.pop()]
        if earlier:
            inner.append(_spanned(earlier, contacts))
        elif one:
            waiting.append(one)
            waiting.append(other)

    apex, position, stop = _spanned(decision, contacts) if decision else (-1, 0, len(boundary) - 1)
    size = stop - position + 2 * len(inner) + 1
    for _, start, end in inner:
        size -= end - start
    x, y, used = np.empty(size), np.empty(size), 1
    x[0], y[0] = points[apex] if decision else boundary[0]
    while position <= stop:
        x[used], y[used] = boundary[position, 0], boundary[position, 1]
        used, onward = used + 1, position + 1
        for point, start, end in inner:
            if start == position:
                x[used], y[used] = points[point, 0], points[point, 1]
                used, onward = used + 1, end
        position = onward
    x[used], y[used] = x[0], y[0]
    return meets_limits(x[: used + 1], y[: used + 1], area * unit, limits)


@compiled
def _spanned(decision: int, contacts: Ints) -> tuple[int, int, int]:
    """The point of a decision, and the first and last position on the boundary that it cuts off."""
    point = decision // DECISIONS
    first, last = 0 if decision & FIRST else 1, 2 if decision & LAST else 1
    return point, contacts[point, first], contacts[point, last]


@compiled
def _cut(closed: Floats, decision: int, length: float, trail: Trail) -> Floats:
    trail.append((int(closed[0, TRAIL]), 0, decision))
    closed[0, LENGTH_COLUMN] += length
    closed[0, TRAIL] = len(trail) - 1
    return closed


@compiled
def _merge(
    left: Floats, right: Floats, upper: float, bins: int, trail: Trail, repeats: list[Ints]
) -> Floats:
    """Join open clusters. Keeps the best state of each bin, and the lightest of the best rank."""
    lightest = bins + 1
    ranks, ties = np.full(bins + 2, np.inf), np.empty(bins + 2)
    sources = np.empty((bins + 2, 2), np.int64)
    for j in range(len(right)):
        added, added_rank, theirs = right[j, AREA_COLUMN], right[j, RANK], int(right[j, REPEATS])
        for i in range(len(left)):
            area = left[i, AREA_COLUMN] + added
            if area > upper and added > 0:
                continue
            rank = left[i, RANK] + added_rank
            length = left[i, LENGTH_COLUMN] + right[j, LENGTH_COLUMN]
            slot = min(int(area * bins), bins)
            cheaper = rank < ranks[slot] or (rank == ranks[slot] and length < ties[slot])
            lighter = rank < ranks[lightest] or (rank == ranks[lightest] and area < ties[lightest])
            if not (cheaper or lighter):
                continue
            ours = int(left[i, REPEATS])
            if ours and theirs and _clash(repeats[ours], repeats[theirs]):
                continue
            if cheaper:
                ranks[slot], ties[slot], sources[slot, 0], sources[slot, 1] = rank, length, i, j
            if lighter:
                slot = lightest
                ranks[slot], ties[slot], sources[slot, 0], sources[slot, 1] = rank, area, i, j

    table, used = np.empty((bins + 2, STATE_COLUMNS)), 0
    for slot in range(bins + 2):
        if ranks[slot] == np.inf:
            continue
        i, j = sources[slot, 0], sources[slot, 1]
        # Where one side has no trail or repeats, the sum is the other's.
        for column in range(STATE_COLUMNS):
            table[used, column] = left[i, column] + right[j, column]
        if left[i, TRAIL] and right[j, TRAIL]:
            table[used, TRAIL] = len(trail)
            trail.append((int(left[i, TRAIL]), int(right[j, TRAIL]), 0))
        if left[i, REPEATS] and right[j, REPEATS]:
            table[used, REPEATS] = len(repeats)
            repeats.append(_united(repeats[int(left[i, REPEATS])], repeats[int(right[j, REPEATS])]))
        used += 1
    return table[:used]


@compiled
def _clash(ours: Ints, theirs: Ints) -> bool:
    """Whether two sorted lists of codes hold one point at different positions."""
    i = j = 0
    while i < len(ours) and j < len(theirs):
        if ours[i] >> 32 == theirs[j] >> 32 and ours[i] != theirs[j]:
            return True
        if ours[i] < theirs[j]:
            i += 1
        else:
            j += 1
    return False


@compiled
def _united(ours: Ints, theirs: Ints) -> Ints:
    codes = np.empty(len(ours) + len(theirs), np.int64)
    i = j = used = 0
    while i < len(ours) or j < len(theirs):
        take_ours = j == len(theirs) or (i < len(ours) and ours[i] <= theirs[j])
        codes[used] = ours[i] if take_ours else theirs[j]
        j += j < len(theirs) and theirs[j] == codes[used]
        i += take_ours
        used += 1
    return codes[:used]
