"""Meet the limits on shape, by cutting fragments anew, alone or with a neighbour."""

import itertools
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely

from polydecomp.cutting.objective import MIN_AREA_SHARE, Pieces
from polydecomp.geometry.arrays import Complexes, Floats, Ints, as_points, ring_area
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.measures import radii
from polydecomp.geometry.patchwork.chords import NO_REPEATS, Terms, splits
from polydecomp.geometry.patchwork.loops import repeats_of
from polydecomp.geometry.patchwork.pieces import Patchwork, polygons_round
from polydecomp.geometry.promises import are_fragments, fit
from polydecomp.geometry.shrinking import after_burn

PAIR_CUT_STARTS = 64  # starts of cuts round two fragments
AREA_BANDS = 4  # ranges of area in which cuts are sought
# The shortest so many are weighed in each band; half as many where more cuts follow.
CUTS_PER_BAND = 4
# A move is weighed in units of shortfall: by how many times a fragment misses a limit.
MISSED_LIMIT_PRICE = 0.05  # of missing a limit at all, so that just reaching it pays
FRAGMENT_PRICE = 0.01  # of one more fragment
LENGTH_PRICE = 0.002  # of a square root of u of perimeter: for a limit, nearly any cut pays
MIN_GAIN = 0.005  # a move that gains less is not worth its longer search
# Neighbours with which a fragment is cut anew, and one more for each unit of shortfall.
PARTNERS = 3
VISITS = 8  # for each fragment that falls short, on average
SPLIT_VISITS = 60  # where fragments may be split, each split makes two more to visit

Task = tuple[tuple[int, ...], int]  # a group of fragments, and how many to make of it
Move = tuple[tuple[int, ...], list[Complexes]]  # a group, and rings to take its place


@dataclass(frozen=True)
class Limits:
    bounds: Bounds
    fatness: float
    width: float = 0.0
    length: float = math.inf
    cut_width: float = 0.0
    recount: bool = False  # whether the number of fragments may change

    def shortfall(self, pieces: Pieces) -> Floats:
        """0 for a piece that meets the limits. Weighted so that halving a strip lessens the sum."""
        necks = abs(after_burn(pieces, self.cut_width)[1] - 1).astype(float)
        if not (self.fatness or self.width or self.length < math.inf):
            return necks
        inscribed, enclosing = radii(pieces)
        ratio = np.maximum(self.fatness * enclosing, self.width / 2) / inscribed
        size, over = shapely.area(pieces) / self.bounds.upper, 2 * enclosing / self.length
        thin = np.where(ratio > 1, ratio - 1 + MISSED_LIMIT_PRICE, 0) * np.sqrt(size)
        long = np.where(over > 1, over - 1 + MISSED_LIMIT_PRICE, 0)
        return thin + long + necks


def reshaped(pieces: Pieces, limits: Limits, visits_all: bool = False) -> Pieces:
    """Lessen the shortfall, worst fragment first, with the best cut that each step finds.

    Extra fragments that turn out not to be needed are taken back. With `visits_all`, that is tried
    everywhere.
    """
    numbers = np.flatnonzero(fit(pieces, limits.bounds)).tolist()
    found = limits.shortfall([pieces[number] for number in numbers])
    shortfall = dict(zip(numbers, found.tolist(), strict=True))
    chosen = (number for number in numbers if shortfall[number] or visits_all)
    if not (waiting := deque(sorted(chosen, key=lambda number: -shortfall[number]))):
        return pieces
    work, tried, visits = Patchwork(pieces), set[Task](), VISITS * len(waiting)
    if limits.recount:  # a piece of many times the length needs as many splits
        visits = SPLIT_VISITS * (len(waiting) + int(shapely.length(pieces).sum() / limits.length))
    while waiting and visits:
        if (number := waiting.popleft()) not in work.pieces:
            continue
        moves, visits = list[Move](), visits - 1
        for group, count in _tasks(work, number, shortfall):
            # A group that is still there had nothing to gain.
            task = tuple(sorted(group)), count
            if task not in tried and (limits.recount or count == len(group)):
                tried.add(task)
                moves += ((group, rings) for rings in _cut_anew(work, group, count, limits.bounds))
        if best := _best(work, moves, shortfall, limits):
            new = work.replace(*best[:2])
            shortfall.update(zip(new, best[2], strict=False))
            waiting.extend(n for n in new if shortfall[n] or limits.recount)
    return work.polygons() if work.moment else pieces


def _tasks(work: Patchwork, number: int, shortfall: dict[int, float]) -> Iterator[Task]:
    """One that falls short may become more fragments. Any other may only help to make fewer."""
    others = list(dict.fromkeys(b.other for b in work.borders(number) if b.other in shortfall))
    if shortfall[number]:
        yield (number,), 2
        for other in others[: PARTNERS + int(shortfall[number])]:
            yield from (((number, other), count) for count in (2, 1, 3))
    else:
        yield from (((number, other), 1) for other in others)
        yield from (((number, *pair), 2) for pair in itertools.combinations(others[:PARTNERS], 2))


def _cut_anew(
    work: Patchwork, group: tuple[int, ...], count: int, bounds: Bounds
) -> Iterator[list[Complexes]]:
    bounds = replace(bounds, lower=max(bounds.lower, MIN_AREA_SHARE * bounds.upper))
    if bounds.can_split(sum(work.pieces[number].area for number in group), count):
        moment, (first, *others) = work.moment, group
        for other in others:
            work.merge(first, work.borders(first, other)[0])
        whole = work.pieces[first]
        work.undo(moment)
        repeats, cuts = repeats_of(whole.ring, whole.joints), CUTS_PER_BAND // max(count - 1, 1)
        yield from _divisions(whole.ring, repeats, bounds, count, AREA_BANDS, cuts)


def _divisions(
    ring: Complexes, repeats: Ints, bounds: Bounds, count: int, bands: int, cuts: int
) -> Iterator[list[Complexes]]:
    """Ways to cut a ring into so many: part one off, and go on with the rest."""
    if count == 1:
        yield [ring]
        return
    area, terms = ring_area(as_points(ring)), Terms(samples=PAIR_CUT_STARTS)
    inset = bounds.inset(area, count, above_lower=0)  # the limits come before keeping clear of l
    greatest = area / 2 if count == 2 else min(inset.upper, area - (count - 1) * inset.lower)
    least = min(max(inset.lower, area - (count - 1) * inset.upper), greatest)
    for window in itertools.pairwise(np.linspace(least, greatest, bands + 1).tolist()):
        for first, rest in splits(ring, repeats, window, terms, cuts):
            for others in _divisions(rest, NO_REPEATS, bounds, count - 1, 1, cuts):
                yield [first, *others]


def _best(
    work: Patchwork, moves: list[Move], shortfall: dict[int, float], limits: Limits
) -> tuple[tuple[int, ...], Pieces, list[float]] | None:
    """The move that gains most: its group, its pieces and their shortfalls."""
    if not moves:
        return None
    pieces = polygons_round([ring for _, rings in moves for ring in rings])
    move = np.repeat(np.arange(len(moves)), [len(rings) for _, rings in moves])
    before = np.array([sum(shortfall[n] for n in group) for group, _ in moves])
    fewer = np.array([len(group) - len(rings) for group, rings in moves])
    shorter = np.array([sum(work.pieces[n].perimeter for n in group) for group, _ in moves])
    shorter -= np.bincount(move, shapely.length(pieces))
    hopes = before + FRAGMENT_PRICE * fewer + LENGTH_PRICE * shorter / limits.bounds.upper**0.5

    best, best_gain = None, MIN_GAIN
    # Measuring is the dear part, so it stops when even perfect shapes could not win.
    for at in np.argsort(-hopes, kind="stable").tolist():
        if hopes[at] <= best_gain:
            break
        made = pieces[move == at]
        if are_fragments(made, limits.bounds).all():
            after = limits.shortfall(made)
            is_nearer = after.sum() < before[at] or not after.any()
            if is_nearer and hopes[at] - after.sum() > best_gain:
                best = moves[at][0], made.tolist(), after.tolist()
                best_gain = hopes[at] - after.sum()
    return best
