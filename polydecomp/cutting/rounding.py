"""Make thin fragments rounder, each by moving one of its borders. The count stays."""

import math
from collections import deque

import numpy as np

from polydecomp.cutting.evening import MIN_NECK, T
from polydecomp.cutting.objective import Pieces
from polydecomp.cutting.patchwork import Border, Patchwork
from polydecomp.geometry.arrays import Complexes, Flags, Floats
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.chords import END, START, Terms, chords, point_at, side, size_of
from polydecomp.geometry.compiled import compiled
from polydecomp.geometry.loops import repeats_of
from polydecomp.geometry.measures import rough_radii

COMPACT_FATNESS = 0.5  # a fragment under it is thin; its *shortfall* is by how many times
# A move is weighed in units of shortfall.
LENGTH_PRICE = T("LP", 1.5)  # of a cut as long as the square root of u
MIN_GAIN = 0.005  # a move that gains less is not worth its search
CUTS_WEIGHED = T("CW", 3)  # for each border: the shortest so many are measured
CUT_STARTS = T("RS", 12)  # round two fragments
PARTNERS = T("RPA", 6)  # borders tried for a fragment, and one more for each unit of shortfall
VISITS = T("RV", 4.0)  # for each thin fragment, on average
MIN_SUCCESS = T("RMS", 0.1)
PATIENCE = T("RPT", 100)


def rounded(pieces: Pieces, work: Patchwork | None, bounds: Bounds) -> Pieces:
    """`work` holds the same pieces, if they are on a patchwork already."""
    if len(pieces) == 1:
        return pieces
    work = work or Patchwork(pieces)
    shortfalls = {
        number: _shortfall(piece.ring, piece.area)
        for number, piece in work.pieces.items()
        if work.is_fragment(number, bounds)
    }
    waiting = deque(sorted(filter(shortfalls.get, shortfalls), key=lambda n: -shortfalls[n]))
    if T('TOUCH', 1): waiting.extend(n for n in work.changes_since(0) if shortfalls.get(n) == 0)
    thinnest = max(1e-9, sorted(shortfalls.values())[-max(T('TM', 12), int(len(shortfalls) * T('TS', .1))):][0]) if shortfalls else 0
    moment, last_gain = work.moment, 0
    tried = set[tuple[float, float]]()
    for visit in range(int(VISITS * len(waiting))):
        if not waiting or visit - last_gain > PATIENCE:
            break
        number, best = waiting.popleft(), None
        borders = [border for border in work.borders(number) if border.other in shortfalls]
        gain = MIN_GAIN
        for border in borders[: PARTNERS + int(shortfalls[number] ** .5)]:
            key = border.length, work.pieces[number].area + work.pieces[border.other].area
            if key in tried:
                continue
            tried.add(key)
            found = _roundest(work, number, border, shortfalls, bounds, gain, shortfalls[number] >= thinnest)
            if found[0] > gain:
                gain, best = found[0], (border, *found[1:])
        if best:
            border, start, end, shortfalls[number], shortfalls[best[0].other] = best
            work.cut(number, border, start, end)
            waiting.extend((number, border.other))
            last_gain = visit
    return work.polygons() if work.moment > moment else pieces


def _roundest(
    work: Patchwork,
    number: int,
    border: Border,
    shortfalls: dict[int, float],
    bounds: Bounds,
    to_beat: float,
    deep: bool,
) -> tuple[float, float, float, float, float]:
    ring, joints, _ = work.joined(number, border)
    area = work.pieces[number].area + work.pieces[border.other].area
    inset = bounds.inset(area, 2)
    least = min(max(inset.lower, area - inset.upper, 0.01 * bounds.upper), area / 2)
    price = LENGTH_PRICE / math.sqrt(bounds.upper)
    hope = shortfalls[number] + shortfalls[border.other] + price * border.length
    neck = MIN_NECK * math.sqrt(area / 2)
    terms = Terms((hope - to_beat) / price if deep else border.length - max(to_beat, T('MG', .02)) / price, neck=neck, samples=CUT_STARTS)
    found = chords(ring, repeats_of(ring, joints), np.array([(least, area / 2, 1.0)]), terms, CUTS_WEIGHED if deep else 1)
    if not len(found):
        return 0.0, 0, 0, 0, 0
    return _weighed(ring, found, area / 2, hope, price, to_beat)


@compiled
def _weighed(
    ring: Complexes, found: Floats, area: float, hope: float, price: float, to_beat: float
) -> tuple[float, float, float, float, float]:
    """The gain of the best chord, its ends, and the shortfalls of its sides."""
    best = to_beat, 0.0, 0.0, 0.0, 0.0
    for row in range(len(found)):
        start, end = found[row, START], found[row, END]
        gain = hope - price * size_of(point_at(ring, start) - point_at(ring, end))
        if gain <= best[0]:
            break
        one = _shortfall(side(ring, start, end), area)
        if gain - one > best[0]:
            other = _shortfall(side(ring, end, start), area)
            if gain - one - other > best[0]:
                best = gain - one - other, start, end, one, other
    return best


@compiled
def _shortfall(ring: Complexes, area: float) -> float:
    inscribed, enclosing = rough_radii(ring, area, COMPACT_FATNESS)
    x = max(COMPACT_FATNESS * enclosing / inscribed - 1, 0.0)
    return x + x * x / 2
