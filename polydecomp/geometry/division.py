"""Whole decompositions from straight cuts alone. They meet any bounds exactly, even l = u."""

import math
from collections.abc import Iterator

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.arrays import Floats, distinct_points, ring_area, valid_polygons
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.chords import ring_of, straight_cuts

CUTS_PER_STEP = 4  # cuts tried at each step of a thorough search
MAX_THOROUGH_COUNT = 8  # the largest count that gets one
SECOND_THOUGHTS = 6  # steps that it may take beyond two to a fragment
PEELED_AREA_LEVELS = 5  # areas, from u down to half of it, at which a fragment is peeled off
MIN_SIDE_SHARE = 0.05  # of its fair share: no side gets less, even if l allows it


def divide(polygon: Polygon, count: int, bounds: Bounds, variant: int = 0) -> list[Polygon]:
    """Halve again and again towards `count` fragments. A part that resists is left whole."""
    ring = ring_of(polygon, variant)
    return _polygons(_divide(ring, count, bounds.inset(polygon.area, count)))


def trim(polygon: Polygon, bounds: Bounds) -> tuple[list[Polygon], Polygon | None]:
    """For an area that no count fits: the excess, and the rest, which fills its fragments to u.

    Where no cut is found, all of it is excess.
    """
    window = np.full((1, 2), polygon.area - bounds.fewest(polygon.area) * _full(bounds))
    for _, excess, rest in straight_cuts(ring_of(polygon), window, CUTS_PER_STEP):
        if len(parts := _polygons([rest])) == 1:
            return _polygons([excess]), parts[0]
    return [polygon], None


def _full(bounds: Bounds) -> float:
    """As near to u as rounding allows."""
    return max(bounds.upper * (1 - 1e-8), (bounds.lower + bounds.upper) / 2)


def peel(polygon: Polygon, bounds: Bounds) -> list[Polygon]:
    """Take the largest fragments that straight cuts give, for as long as they give any."""
    rest, taken = ring_of(polygon), []
    levels = np.linspace(max(bounds.lower, bounds.upper / 2), _full(bounds), PEELED_AREA_LEVELS)
    levels = np.maximum(levels, bounds.lower)
    while ring_area(rest) > bounds.upper * (1 + 1e-6):
        cuts = (
            c
            for level in levels[::-1]
            for c in straight_cuts(rest, np.full((1, 2), level), CUTS_PER_STEP)
        )
        cut = next((c for c in cuts if _is_simple(c[1])), None)
        if cut is None:
            break
        taken.append(cut[1])
        rest = cut[2]
    return _polygons([*taken, rest])


def _polygons(rings: list[Floats]) -> list[Polygon]:
    return valid_polygons([shapely.polygons(ring) for ring in rings])


def _is_simple(ring: Floats) -> bool:
    """False for a ring that holds both sides of a slit."""
    return len(distinct_points(ring)[0]) == len(ring)


def _divide(ring: Floats, count: int, bounds: Bounds) -> list[Floats]:
    done, waiting = [], [(ring, count)]
    while waiting:
        ring, count = waiting.pop()
        if count <= MAX_THOROUGH_COUNT and (
            found := _search(ring, count, bounds, [2 * count + SECOND_THOUGHTS])
        ):
            done += found
        elif count > 2 and (halves := next(_halves(ring, count, bounds, 1), None)):
            waiting += halves
        else:
            done.append(ring)
    return done


def _search(ring: Floats, count: int, bounds: Bounds, effort: list[int]) -> list[Floats] | None:
    """A complete division, with as many second thoughts as `effort` has left."""
    if count == 1:
        return [ring] if _is_simple(ring) else None
    effort[0] -= 1
    for parted, rest in _halves(ring, count, bounds, CUTS_PER_STEP) if effort[0] >= 0 else ():
        first = _search(*parted, bounds, effort)
        second = first and _search(*rest, bounds, effort)
        if first and second:
            return first + second
    return None


def _halves(
    ring: Floats, count: int, bounds: Bounds, most: int
) -> Iterator[list[tuple[Floats, int]]]:
    shares = sorted({1, *(max(1, count * tenths // 10) for tenths in range(1, 6))})
    windows = np.array([_window(ring_area(ring), share, count, bounds) for share in shares])
    # A cut that parts off more fragments may be longer.
    weights = np.array([1 / math.sqrt(share * (count - share)) for share in shares])
    # The shortest alone is far quicker to find, and mostly does.
    for wanted in sorted({1, most}):
        for window, parted, rest in list(straight_cuts(ring, windows, wanted, weights))[
            wanted > 1 :
        ]:
            yield [(parted, shares[window]), (rest, count - shares[window])]


def _window(area: float, share: int, count: int, bounds: Bounds) -> tuple[float, float]:
    """The areas that `share` fragments can take while the others still fit."""
    fair, others = area * share / count, count - share
    least = min(
        fair, max(share * bounds.lower, area - others * bounds.upper, MIN_SIDE_SHARE * fair)
    )
    greatest = max(
        fair, min(share * bounds.upper, area - others * bounds.lower, area - MIN_SIDE_SHARE * fair)
    )
    if count == 2:
        return least, greatest
    return (least + fair) / 2, (greatest + fair) / 2  # leave slack for the cuts to come
