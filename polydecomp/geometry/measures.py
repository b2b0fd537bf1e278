"""How fit a fragment's shape is for the laser.

Shapely has both circles, and the tests compare with it. They are compiled here because every
fragment is measured, often more than once, and that took most of the time on files of cells.

`points` (m, 2) holds all rings end to end, and `starts` where each begins. The inscribed circle is
found by Agafonkin's polylabel search (2016), and the enclosing one after Welzl (1991).
"""

import heapq
from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.arrays import Complexes, Floats, Ints, Rings
from polydecomp.geometry.compiled import compiled

RADIUS_PRECISION = 1 / 200  # of the inscribed radius, in square roots of the area
ROUGH_PRECISION = 5 * RADIUS_PRECISION  # likewise, for choosing among cuts
ROUGH_STEP = 0.05  # likewise: a point so near to the last is then left out
MAX_PROBES = 3000  # along a strip every place is as good, and the search would not end

ShapeLimits = tuple[float, float, float]  # the least fatness, the least width, the greatest length


def radii(
    polygons: Sequence[Polygon] | np.ndarray, precision: float = RADIUS_PRECISION
) -> tuple[Floats, Floats]:
    """Of the largest inscribed and the smallest enclosing circle of polygons without holes."""
    if not len(polygons):
        return np.empty(0), np.empty(0)
    rings = Rings.of(polygons)
    tolerances = precision * np.sqrt(shapely.area(polygons))
    inscribed, enclosing = _radii(rings.points, rings.starts, tolerances[rings.polygon])
    outlines = np.searchsorted(rings.polygon, np.arange(len(polygons)))
    return inscribed[outlines], enclosing[outlines]


@compiled
def _radii(points: Floats, starts: Ints, tolerances: Floats) -> tuple[Floats, Floats]:
    inscribed, enclosing = np.empty(len(tolerances)), np.empty(len(tolerances))
    for at in range(len(tolerances)):
        size = starts[at + 1] - starts[at]
        x, y = np.empty(size + 1), np.empty(size + 1)  # closed, and measured from its first point
        for k in range(size + 1):
            x[k] = points[starts[at] + k % size, 0] - points[starts[at], 0]
            y[k] = points[starts[at] + k % size, 1] - points[starts[at], 1]
        middle_x, middle_y, enclosing[at] = _enclosing_circle(x, y)
        inscribed[at] = _inscribed_radius(
            x, y, middle_x, middle_y, enclosing[at], tolerances[at], (0.0, np.inf)
        )
    return inscribed, enclosing


@compiled
def rough_radii(ring: Complexes, area: float, fat_enough: float) -> tuple[float, float]:
    """Both radii to within a few percent, in a time that hardly depends on the number of points.

    Once the ring is known to be fat enough, the inscribed one may be too small.
    """
    x, y, used = np.zeros(len(ring) + 1), np.zeros(len(ring) + 1), 1
    for point in ring:
        at_x, at_y = point.real - ring[0].real, point.imag - ring[0].imag
        if (at_x - x[used - 1]) ** 2 + (at_y - y[used - 1]) ** 2 > ROUGH_STEP**2 * area:
            x[used], y[used], used = at_x, at_y, used + 1
    x, y, tolerance = x[: used + 1], y[: used + 1], ROUGH_PRECISION * np.sqrt(area)
    middle_x, middle_y, enclosing = _enclosing_circle(x, y)
    enough = 0.0, fat_enough * enclosing
    return _inscribed_radius(x, y, middle_x, middle_y, enclosing, tolerance, enough), enclosing


@compiled
def meets_limits(x: Floats, y: Floats, area: float, limits: ShapeLimits) -> bool:
    """Whether a closed ring of that area meets the limits. It is far quicker than measuring."""
    fatness, width, length = limits
    middle_x, middle_y, enclosing = _enclosing_circle(x, y)
    wanted, tolerance = max(fatness * enclosing, width / 2), RADIUS_PRECISION * np.sqrt(area)
    if 2 * enclosing > length or np.pi * wanted**2 > area:
        return False
    return (
        _inscribed_radius(x, y, middle_x, middle_y, enclosing, tolerance, (wanted, wanted))
        >= wanted
    )


@compiled
def _inscribed_radius(
    x: Floats,
    y: Floats,
    middle_x: float,
    middle_y: float,
    half: float,
    tolerance: float,
    of_interest: tuple[float, float],
) -> float:
    """Quarter the squares that could still hold a deeper point, the most promising first.

    It stops once the radius is known to lie below the range of interest, or to reach its end.
    """
    best = max(_depth(x, y, middle_x, middle_y), 1e-6 * tolerance)
    squares = [(-2 * half, middle_x, middle_y, half)]
    for _ in range(MAX_PROBES):
        if not len(squares) or -squares[0][0] <= best + tolerance:
            break
        if -squares[0][0] < of_interest[0] or best >= of_interest[1]:
            break
        _, centre_x, centre_y, half = heapq.heappop(squares)
        half /= 2
        for corner in range(4):
            at_x = centre_x + (half if corner & 1 else -half)
            at_y = centre_y + (half if corner & 2 else -half)
            depth = _depth(x, y, at_x, at_y)
            best, hope = max(best, depth), depth + half * np.sqrt(2)
            if hope > best + tolerance:
                heapq.heappush(squares, (-hope, at_x, at_y, half))
    return best


@compiled
def _depth(x: Floats, y: Floats, at_x: float, at_y: float) -> float:
    """The distance from a point to a closed ring; negative outside."""
    nearest, inside = np.inf, False
    for k in range(len(x) - 1):
        px, py, dx, dy = at_x - x[k], at_y - y[k], x[k + 1] - x[k], y[k + 1] - y[k]
        if (py < 0) != (at_y < y[k + 1]) and (px * dy < py * dx) == (dy > 0):
            inside = not inside
        along, square = px * dx + py * dy, dx * dx + dy * dy
        if along <= 0:
            nearest = min(nearest, px * px + py * py)
        elif along < square:
            nearest = min(nearest, (px * dy - py * dx) ** 2 / square)
        else:
            nearest = min(nearest, (px - dx) ** 2 + (py - dy) ** 2)
    return np.sqrt(nearest) if inside else -np.sqrt(nearest)


@compiled
def _enclosing_circle(x: Floats, y: Floats) -> tuple[float, float, float]:
    """Take in the farthest point until none is outside; few points ever bear on the circle."""
    bearing, count = np.zeros(len(x) + 1, np.int64), 1
    middle_x, middle_y, square = x[0], y[0], 0.0
    while count < len(bearing):
        far, reach = 0, 0.0
        for k in range(len(x)):
            if (x[k] - middle_x) ** 2 + (y[k] - middle_y) ** 2 > reach:
                far, reach = k, (x[k] - middle_x) ** 2 + (y[k] - middle_y) ** 2
        if reach <= square * (1 + 1e-9):
            break
        # Welzl's step: the new point lies on the new circle, with one or two of the earlier.
        middle_x, middle_y, square = x[far], y[far], 0.0
        for i in range(count):
            ax, ay = x[bearing[i]] - x[far], y[bearing[i]] - y[far]
            if (x[far] + ax - middle_x) ** 2 + (y[far] + ay - middle_y) ** 2 <= square * (
                1 + 1e-12
            ):
                continue
            cx, cy = ax / 2, ay / 2
            for j in range(i):
                bx, by = x[bearing[j]] - x[far], y[bearing[j]] - y[far]
                twice = 2 * (ax * by - ay * bx)
                if twice and (bx - cx) ** 2 + (by - cy) ** 2 > (cx * cx + cy * cy) * (1 + 1e-12):
                    cx = ((ax * ax + ay * ay) * by - (bx * bx + by * by) * ay) / twice
                    cy = ((bx * bx + by * by) * ax - (ax * ax + ay * ay) * bx) / twice
            middle_x, middle_y, square = x[far] + cx, y[far] + cy, cx * cx + cy * cy
        bearing[count], count = far, count + 1
    return middle_x, middle_y, np.sqrt(square)
