"""Meet the limits on shape, by cutting fragments anew, alone or with a neighbour."""

import itertools
import math
from collections import deque
from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from polydecomp.cutting.objective import Pieces
from polydecomp.geometry.arrays import Floats, as_complex, as_points, ring_area
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.measures import radii
from polydecomp.geometry.patchwork.chords import NO_REPEATS, Terms, chords, side
from polydecomp.geometry.patchwork.pieces import Patchwork
from polydecomp.geometry.promises import are_fragments, fit
from polydecomp.geometry.shrinking import after_burn

# As a share of u: splitting stops here even if l is less, or a needle would never end.
MIN_SPLIT_AREA_SHARE = 0.01
PAIR_CUT_STARTS = 64  # starts of cuts round two fragments
# The shortest so many are weighed in each band; half as many where more cuts follow.
CUTS_PER_BAND = 4
# A move is weighed in units of shortfall: by how many times a fragment misses a limit.
# What missing a limit at all counts for, so that just reaching it pays.
MISSED_LIMIT_PRICE = 0.05
FRAGMENT_PRICE = 0.01  # of one more fragment
MIN_GAIN = 0.005  # a move that gains less is not worth its longer search
LENGTH_PRICE = 0.002  # of a square root of u of perimeter: for a limit, nearly any cut pays
AREA_BANDS = 4  # ranges of area in which cuts are sought
PARTNERS = (
    3  # neighbours with which a fragment is cut anew, and one more for each unit of shortfall
)
VISITS = 8  # for each fragment that falls short, on average
SPLIT_VISITS = 60  # where fragments may be split, each split makes two more to visit

Move = tuple[list[int], list[Floats]]  # a group of pieces, and rings to take its place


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
        inscribed, enclosing = radii(pieces)
        ratio = np.maximum(self.fatness * enclosing, self.width / 2) / inscribed
        thin = np.where(ratio > 1, ratio - 1 + MISSED_LIMIT_PRICE, 0) * np.sqrt(
            shapely.area(pieces) / self.bounds.upper
        )
        long = np.where(
            2 * enclosing > self.length, 2 * enclosing / self.length - 1 + MISSED_LIMIT_PRICE, 0
        )
        return thin + long + abs(after_burn(pieces, self.cut_width)[1] - 1)

    def price(self, perimeter: Any) -> Any:
        """What a piece, or each in an array, costs by being one more and by its perimeter."""
        rate = LENGTH_PRICE / math.sqrt(self.bounds.upper)
        return FRAGMENT_PRICE + rate * perimeter


def reshaped(pieces: Pieces, limits: Limits) -> Pieces:
    """Lessen the shortfall, worst fragment first, with the best cut that each step finds."""
    if len(pieces) == 1 and not limits.recount:
        return pieces
    if not limits.shortfall(list(itertools.compress(pieces, fit(pieces, limits.bounds)))).any():
        return pieces
    work = Patchwork(pieces)
    numbers = [number for number in work.pieces if work.is_fragment(number, limits.bounds)]
    shapes = [shapely.Polygon(as_points(work.pieces[number].ring)) for number in numbers]
    shortfall = dict(zip(numbers, limits.shortfall(shapes).tolist(), strict=True))
    waiting = deque(sorted((n for n in numbers if shortfall[n]), key=lambda n: -shortfall[n]))
    tried: set[tuple[int, int]] = set()  # a pair that is still there had nothing to gain
    visits = VISITS * len(waiting)
    if limits.recount:  # a piece of many times the length needs as many splits
        visits = SPLIT_VISITS * (len(waiting) + int(shapely.length(pieces).sum() / limits.length))
    for _ in range(visits):
        if not waiting:
            break
        number = waiting.popleft()
        if number not in work.pieces:
            continue
        partners = PARTNERS + int(shortfall[number])
        others = _fragments_beside(work, number, shortfall)[:partners]
        others = [other for other in others if (other, number) not in tried]
        tried.update((number, other) for other in others)
        moves = list(_moves(work, number, others, limits))
        if best := _best(work, moves, shortfall, limits):
            new = work.replace(best[0], best[1])
            shortfall.update(zip(new, best[2], strict=False))
            waiting.extend(n for n in new if shortfall[n])
    if limits.recount:
        recut = [number for number in work.pieces if number >= len(pieces)]
        _rejoin(work, recut, shortfall, limits)
    return work.polygons()


def rejoined(pieces: Pieces, limits: Limits) -> Pieces:
    """Fewer fragments, wherever those meet the limits."""
    work = Patchwork(pieces)
    numbers = [number for number in work.pieces if work.is_fragment(number, limits.bounds)]
    _rejoin(work, numbers, dict.fromkeys(numbers, 0.0), limits)
    return work.polygons()


def _fragments_beside(work: Patchwork, number: int, fragments: Container[int]) -> list[int]:
    """Longest border first."""
    return list(dict.fromkeys(b.other for b in work.borders(number) if b.other in fragments))


def _best(
    work: Patchwork, moves: list[Move], shortfall: dict[int, float], limits: Limits
) -> tuple[list[int], Pieces, list[float]] | None:
    """The move that gains most: its group, its pieces and their shortfalls."""
    rings = [ring for _, made in moves for ring in made]
    if not rings:
        return None
    owners = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    pieces = shapely.polygons(shapely.linearrings(np.concatenate(rings), indices=owners))
    move = np.repeat(np.arange(len(moves)), [len(made) for _, made in moves])
    costs = {
        n: limits.price(work.pieces[n].perimeter) for n in {n for group, _ in moves for n in group}
    }
    before = np.array([sum(shortfall[n] for n in group) for group, _ in moves])
    saved = np.array([sum(costs[n] for n in group) for group, _ in moves])
    hopes = before + saved - np.bincount(move, limits.price(shapely.length(pieces)))

    best, best_gain = None, MIN_GAIN
    # Measuring is the dear part, so it stops when even perfect shapes could not win.
    for at in np.argsort(-hopes, kind="stable").tolist():
        if hopes[at] <= best_gain:
            break
        made = pieces[move == at]
        if are_fragments(made, limits.bounds).all():
            after = limits.shortfall(made)
            if after.sum() < before[at] and hopes[at] - after.sum() > best_gain:
                best = moves[at][0], made.tolist(), after.tolist()
                best_gain = hopes[at] - after.sum()
    return best


def _moves(work: Patchwork, number: int, others: list[int], limits: Limits) -> Iterator[Move]:
    if limits.recount:
        for rings in _splits(as_points(work.pieces[number].ring), limits, 2):
            yield [number], rings
    for other in others:
        if (ring := _ring_round(work, [number, other])) is None:
            continue
        for rings in _splits(ring, limits, 2):
            yield [number, other], rings
        if limits.recount:
            yield [number, other], [ring]
            for first, rest in _splits(ring, limits, 3):
                for rings in list(_splits(rest, limits, 2, bands=1))[:2]:
                    yield [number, other], [first, *rings]


def _ring_round(work: Patchwork, group: list[int]) -> Floats | None:
    """The group's outline, or None if it closes round a hole."""
    moment, (first, *others) = work.moment, group
    for other in others:
        work.merge(first, work.borders(first, other)[0])
    whole = work.pieces[first]
    work.undo(moment)
    return None if whole.repeats else as_points(whole.ring)


def _splits(
    ring: Floats, limits: Limits, count: int, bands: int = AREA_BANDS
) -> Iterator[list[Floats]]:
    """Ways to part one fragment off, with the rest fit for `count` - 1 more."""
    area, bounds = ring_area(ring), limits.bounds
    bounds = replace(bounds, lower=max(bounds.lower, MIN_SPLIT_AREA_SHARE * bounds.upper))
    if not bounds.can_split(area, count):
        return
    # The user's limits come before keeping well clear of l.
    bounds = bounds.inset(area, count, above_lower=0)
    least = max(bounds.lower, area - (count - 1) * bounds.upper)
    greatest = area / 2 if count == 2 else min(bounds.upper, area - (count - 1) * bounds.lower)
    least = min(least, greatest)
    outline, terms = as_complex(ring), Terms(samples=PAIR_CUT_STARTS)
    for window in itertools.pairwise(np.linspace(least, greatest, bands + 1).tolist()):
        for _, *ends in chords(outline, NO_REPEATS, window, terms, CUTS_PER_BAND // (count - 1)):
            yield [as_points(side(outline, *ends)), as_points(side(outline, *ends[::-1]))]


def _rejoin(work: Patchwork, recut: list[int], shortfall: dict[int, float], limits: Limits) -> None:
    """Take back extra fragments that turned out not to be needed, round those that were recut."""
    waiting = list(recut)
    while waiting:
        number = waiting.pop()
        if number not in work.pieces:
            continue
        for group, rings in _moves_to_fewer(work, number, shortfall, limits):
            made = [shapely.Polygon(ring) for ring in rings]
            if are_fragments(made, limits.bounds).all() and not limits.shortfall(made).any():
                new = work.replace(group, made)
                shortfall.update(dict.fromkeys(new, 0.0))
                waiting += new
                break


def _moves_to_fewer(
    work: Patchwork, number: int, fragments: Container[int], limits: Limits
) -> Iterator[Move]:
    """Ways to make one fragment of this one and a neighbour, or two with two neighbours."""
    others = _fragments_beside(work, number, fragments)
    pairs = itertools.combinations(others[:PARTNERS], 2)
    for group in [*([number, other] for other in others), *([number, *pair] for pair in pairs)]:
        count = len(group) - 1
        if sum(work.pieces[member].area for member in group) > count * limits.bounds.upper:
            continue
        if (ring := _ring_round(work, group)) is None:
            continue
        for rings in [[ring]] if count == 1 else _splits(ring, limits, 2):
            yield group, rings
