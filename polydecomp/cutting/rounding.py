"""Make fragments rounder and their cuts shorter, by moving one border at a time.

A fragment's *shortfall* says how thin it is, and a move is weighed in that unit.
"""

import math
from collections import deque

from shapely import Polygon

from polydecomp.cutting.objective import MIN_AREA_SHARE
from polydecomp.geometry.arrays import Complexes
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.measures import ROUGH_PRECISION, radii, rough_radii
from polydecomp.geometry.patchwork.chords import Terms, side
from polydecomp.geometry.patchwork.pieces import MIN_NECK, Border, Move, Patchwork, Piece

COMPACT_FATNESS = 0.5  # a fragment of this fatness or more has no shortfall
CUT_PRICE = 1.0  # of a cut as long as the square root of u
MIN_ROUNDING_GAIN = 0.005  # a move that gains less is not worth its search
# Only the thinnest fragments are worth a longer cut: this share of all, and at least so many.
THINNEST_SHARE, MIN_THINNEST = 0.1, 12
CUTS_WEIGHED = 3  # at each border of those; the others get the shortest
MIN_SHORTENED = 0.25  # in square roots of the area: a shorter border has too little to gain
VISITS_EACH = 4  # for each fragment that is looked at, on average
# After so many visits in a row without a gain that one would see, the rest are left as they are.
MAX_IDLE_VISITS, NOTABLE_GAIN = 100, 0.1


def shortfall_of(piece: Piece) -> float:
    return _shortfall(piece.ring, piece.area)


def _shortfall(ring: Complexes, area: float) -> float:
    """It grows faster than the thinness, so that the thinnest fragments count most."""
    inscribed, enclosing = rough_radii(ring, area, COMPACT_FATNESS)
    times = max(COMPACT_FATNESS * enclosing / inscribed - 1, 0.0)
    return times + times**2 / 2


def are_round_enough(pieces: list[Polygon]) -> bool:
    """Whether none is so thin that it would pay to put them on a patchwork."""
    inscribed, enclosing = radii(pieces, ROUGH_PRECISION)
    return bool((COMPACT_FATNESS * enclosing < (1 + NOTABLE_GAIN) * inscribed).all())


def round_off(work: Patchwork, bounds: Bounds) -> None:
    """Look at the thin fragments, worst first, and then at those that were mended."""
    shortfalls = {n: shortfall_of(p) for n, p in work.pieces.items() if work.is_fragment(n, bounds)}
    mended = work.changes_since(0)
    chosen = (number for number in shortfalls if shortfalls[number] or number in mended)
    waiting = deque(sorted(chosen, key=lambda number: -shortfalls[number]))
    thinnest = list(waiting)[: max(MIN_THINNEST, int(THINNEST_SHARE * len(shortfalls)))]
    very_thin = max(MIN_ROUNDING_GAIN, shortfalls[thinnest[-1]]) if thinnest else 0.0
    tried, idle = set[tuple[float, float]](), 0
    for _ in range(VISITS_EACH * len(waiting)):
        if not waiting or idle > MAX_IDLE_VISITS:
            break
        number, found = waiting.popleft(), []
        for border in work.borders(number):
            # Two fragments that are as they were have nothing new to gain.
            state = border.length, work.pieces[number].area + work.pieces[border.other].area
            may_grow = shortfalls[number] >= very_thin
            is_long = border.length > MIN_SHORTENED * math.sqrt(work.pieces[number].area)
            if border.other in shortfalls and state not in tried and (may_grow or is_long):
                tried.add(state)
                before = shortfalls[number] + shortfalls[border.other]
                found += _gains(work, number, border, bounds, before, may_grow)
        idle += 1
        if found:
            gain, move, after = max(found, key=lambda each: each[0])
            idle = 0 if gain > NOTABLE_GAIN else idle
            pair = number, work.make(move)
            shortfalls.update(zip(pair, after, strict=True))
            waiting.extend(pair)


def _gains(
    work: Patchwork, number: int, border: Border, bounds: Bounds, before: float, may_grow: bool
) -> list[tuple[float, Move, tuple[float, float]]]:
    """The moves of a border that gain: how much, and the two shortfalls afterwards."""
    mean = (work.pieces[number].area + work.pieces[border.other].area) / 2
    inset, price = bounds.inset(2 * mean, 2), CUT_PRICE / math.sqrt(bounds.upper)
    least = min(max(inset.lower, 2 * mean - inset.upper, MIN_AREA_SHARE * bounds.upper), mean)
    terms = Terms((before * may_grow - MIN_ROUNDING_GAIN) / price, neck=MIN_NECK * math.sqrt(mean))
    found, best = [], MIN_ROUNDING_GAIN
    for move in work.moves(number, border, (least, mean), terms, most=CUTS_WEIGHED * may_grow or 1):
        # Measuring is the dear part, so it stops when even perfect shapes could not win.
        if (hope := before - price * move.cost) <= best:
            break
        one = _shortfall(side(move.ring, move.start, move.end), mean)
        if hope - one > best:
            other = _shortfall(side(move.ring, move.end, move.start), mean)
            if hope - one - other > best:
                best = hope - one - other
                found.append((best, move, (one, other)))
    return found
