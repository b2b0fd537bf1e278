"""Straight cuts that the skeleton lacks: from the outline to the outline, at any exact area.

    ring     (m, 2)  an open anticlockwise outline
    points   (s, 2)  the ring with more points along its long edges; `corner` marks its own
    starts   (k,)    the points at which cuts may start
    windows  (w, 2)  the least and the greatest area that a cut may part off

From each start the far end runs once round the ring. The shoelace formula gives the area behind the
chord, which is linear along each edge, so the place for any area is found exactly.
"""

from collections.abc import Iterator

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.arrays import Flags, Floats, Ints, ring_area
from polydecomp.geometry.compiled import compiled
from polydecomp.geometry.skeleton.mesh import triangulate
from polydecomp.geometry.tidy import noise

RING_CUT_STARTS = 96  # points round a ring at which cuts start, beside its sharpest inner corners
CROSSING_TESTS = 200  # for each start at most: only the shortest chord to a run of edges is tested
LOOK_BACK = 50  # a search for an obstacle starts this fraction of the ring before the last one
# As a share of an edge: a chord that would end so near a point ends on it, and adds no vertex.
CHORD_SNAP_SHARE = 0.05
EDGE_ROUNDING_SHARE = 1e-11  # of an edge


def ring_of(polygon: Polygon) -> Floats:
    """The outline as one open anticlockwise ring, with slits to any holes."""
    if shapely.get_num_interior_rings(polygon):
        return triangulate(polygon, polygon.length).boundary
    ring = shapely.get_coordinates(polygon)[:-1]
    return ring if ring_area(ring) > 0 else ring[::-1].copy()


def straight_cuts(
    ring: Floats,
    windows: Floats,
    most: int,
    weights: Floats | None = None,
    samples: int = RING_CUT_STARTS,
) -> Iterator[tuple[int, Floats, Floats]]:
    """Up to `most` distinct cuts, shortest first, that part off an area within some window.

    `windows` has a least and a greatest area in each row, and `weights` scales the lengths for
    each. Yields the window's index, the ring parted off, and the ring that is left.
    """
    points, corner, starts, spacing = _sampled(ring, samples)
    tolerance = max(4 * noise(ring), 1e-7 * spacing)
    weights = np.ones(len(windows)) if weights is None else weights
    found = _best_per_start(points - points[0], starts, windows, weights, tolerance)
    places = points.view(np.complex128).ravel().tolist()

    taken: list[tuple[complex, complex]] = []
    for _, window, start, last, share in found[np.argsort(found[:, 0], kind="stable")].tolist():
        if len(taken) == most or window < 0:
            return
        start, last = int(start), int(last)
        a, b = places[start], places[last]
        b += share * (places[(last + 1) % len(places)] - b)
        for p, q in taken:
            if min(abs(a - p) + abs(b - q), abs(a - q) + abs(b - p)) < abs(a - b) / 2:
                break
        else:
            taken.append((a, b))
            parted = _side(points, corner, a, start, last + (share > 0), b)
            yield int(window), parted, _side(points, corner, b, last, start, a)


@compiled
def _sampled(ring: Floats, samples: int) -> tuple[Floats, Flags, Ints, float]:
    """Points along a ring, which of them are its corners, where cuts start, and the spacing.

    A ring of many points has its cuts start where each stretch of it turns inwards most.
    """
    size, spacing = len(ring), 0.0
    for at in range(size):
        spacing += np.hypot(ring[at, 0] - ring[at - 1, 0], ring[at, 1] - ring[at - 1, 1]) / samples
    points, corner = np.empty((size + samples + 1, 2)), np.zeros(size + samples + 1, np.bool_)
    starts = np.empty(len(points), np.int64)
    used, chosen, walked, stretch, sharpest = 0, 0, 0.0, -1, 0.0
    for at in range(size):
        x, y, ahead = ring[at, 0], ring[at, 1], (at + 1) % size
        dx, dy = ring[ahead, 0] - x, ring[ahead, 1] - y
        bx, by = x - ring[at - 1, 0], y - ring[at - 1, 1]
        length = np.hypot(dx, dy)
        count = int(np.ceil(length / spacing))
        for step in range(count):
            points[used, 0], points[used, 1] = x + dx * step / count, y + dy * step / count
            corner[used] = step == 0
            turn = np.arctan2(bx * dy - by * dx, bx * dx + by * dy) if step == 0 else 0.0
            if size <= samples or int(2 * walked / spacing) != stretch:
                chosen, stretch, sharpest = chosen + 1, int(2 * walked / spacing), np.inf
            if turn < sharpest:
                starts[chosen - 1], sharpest = used, turn
            used, walked = used + 1, walked + length / count
    return points[:used], corner, starts[:chosen], spacing


@compiled
def _side(
    points: Floats, corner: Flags, first: complex, after: int, before: int, last: complex
) -> Floats:
    """A ring from `first` over the corners strictly between two points to `last`."""
    ring, used = np.empty((len(points) + 2, 2)), 1
    ring[0, 0], ring[0, 1] = first.real, first.imag
    for step in range(1, (before - after) % len(points)):
        at = (after + step) % len(points)
        if corner[at]:
            ring[used, 0], ring[used, 1] = points[at, 0], points[at, 1]
            used += 1
    ring[used, 0], ring[used, 1] = last.real, last.imag
    return ring[: used + 1]


@compiled
def _best_per_start(
    points: Floats, starts: Ints, windows: Floats, weights: Floats, tolerance: float
) -> Floats:
    """For each start: the weighted length, window, start, last point and share of the next edge.

    The area behind a chord is linear in how far its end has moved along an edge. A chord that
    crosses nothing lies inside, since an outside one would have an area beyond every window.
    """
    size = len(points)
    stride = 1 + size // CROSSING_TESTS
    found = np.full((len(starts), 5), -1.0)
    hint = len(points) - 1
    for row in range(len(starts)):
        start, area, ax, ay = starts[row], 0.0, 0.0, 0.0
        x, y, after = points[start, 0], points[start, 1], start
        shortest = found[row, 0] = np.inf
        best = 0, 0, 0, 0.0, 0.0, 0.0
        for step in range(size - 1):
            last, after = after, after + 1 if after + 1 < size else 0
            bx, by = points[after, 0] - x, points[after, 1] - y
            gain = (ax * by - ay * bx) / 2
            for window in range(len(windows) if gain > 0 else 0):
                low, high = windows[window, 0] - area, windows[window, 1] - area
                if low < (1 - EDGE_ROUNDING_SHARE) * gain and high >= -EDGE_ROUNDING_SHARE * gain:
                    share = _nearest_share(ax, ay, bx - ax, by - ay, low / gain, high / gain)
                    dx, dy = ax + share * (bx - ax), ay + share * (by - ay)
                    length = np.sqrt(dx * dx + dy * dy) * weights[window]
                    if length < shortest:
                        shortest = length
                        best = window, last, after if share else last, share, dx, dy
            if shortest < found[row, 0] and (step % stride == 0 or step == size - 2):
                hit = _obstacle(points, start, best[1], best[2], best[4], best[5], tolerance, hint)
                hint = hit if hit >= 0 else hint
                if hit < 0:
                    found[row, 0], found[row, 1], found[row, 2] = shortest, best[0], start
                    found[row, 3], found[row, 4] = best[1], best[3]
                shortest = found[row, 0]
            area, ax, ay = area + gain, bx, by
    return found


@compiled
def _nearest_share(x: float, y: float, dx: float, dy: float, least: float, most: float) -> float:
    """How far along an edge a chord from the origin should end, within the limits."""
    share = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy), least, 0.0), most)
    if share > 1 - CHORD_SNAP_SHARE and most >= 1:
        share = max(least, 0.0)  # the next edge will offer its first point
    return (
        0.0 if share < EDGE_ROUNDING_SHARE or (share < CHORD_SNAP_SHARE and least <= 0) else share
    )


@compiled
def _obstacle(
    points: Floats,
    start: int,
    last: int,
    after: int,
    dx: float,
    dy: float,
    tolerance: float,
    hint: int,
) -> int:
    """A point that a chord from a point to an edge grazes, or whose edge it crosses; else -1.

    The search begins just before `hint`, since chords in turn mostly meet the same obstacle.
    """
    x, y = points[start, 0], points[start, 1]
    length = np.hypot(dx, dy)
    if length <= tolerance:
        return hint
    dx, dy = dx / length, dy / length
    before = (hint - len(points) // LOOK_BACK - 1) % len(points)
    px, py = points[before, 0] - x, points[before, 1] - y
    old_side, old_along = dx * py - dy * px, dx * px + dy * py
    for _ in range(len(points)):
        at = before + 1 if before + 1 < len(points) else 0
        px, py = points[at, 0] - x, points[at, 1] - y
        side, along = dx * py - dy * px, dx * px + dy * py
        if at != start and not (at == last == after):
            if abs(side) <= tolerance and -tolerance <= along <= length + tolerance:
                return at
            if side * old_side < 0 and before != start and before != last:
                crossing = old_along + (along - old_along) * old_side / (old_side - side)
                if -tolerance <= crossing <= length + tolerance:
                    return at
        before, old_side, old_along = at, side, along
    return -1
