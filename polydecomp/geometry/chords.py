"""Straight cuts that the skeleton lacks: from the outline to the outline, at any exact area."""

from collections.abc import Iterator

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.arrays import Floats, Ints, norm, ranks, ring_area
from polydecomp.geometry.compiled import compiled
from polydecomp.geometry.mesh import triangulate
from polydecomp.geometry.tidy import noise

SAMPLES = 96  # points round a ring at which cuts start, beside its sharpest inner corners


def ring_of(polygon: Polygon) -> Floats:
    """The outline as one open anticlockwise ring, with slits to any holes."""
    if shapely.get_num_interior_rings(polygon):
        return triangulate(polygon, polygon.length).boundary
    ring = shapely.get_coordinates(polygon)[:-1]
    return ring if ring_area(ring) > 0 else ring[::-1].copy()


def straight_cuts(
    ring: Floats, windows: Floats, most: int, weights: Floats | None = None
) -> Iterator[tuple[int, Floats, Floats]]:
    """Up to `most` distinct cuts, shortest first, that part off an area within some window.

    `windows` has a least and a greatest area in each row, and `weights` scales the lengths for
    each. Yields the window's index, the ring parted off, and the ring that is left.
    """
    steps = np.roll(ring, -1, axis=0) - ring
    lengths = norm(steps)
    spacing = lengths.sum() / SAMPLES
    counts = np.ceil(lengths / spacing).astype(np.int64)
    edge, rank = ranks(counts)
    points = ring[edge] + steps[edge] * (rank / counts[edge])[:, None]
    local = points - points[0]
    tolerance = max(4 * noise(ring), 1e-7 * spacing)
    weights = np.ones(len(windows)) if weights is None else weights
    found = _best_per_start(local, _starts(local, spacing), windows, weights, tolerance)

    taken: list[tuple[complex, complex]] = []
    for _, window, start, last, share in found[np.argsort(found[:, 0], kind="stable")].tolist():
        if len(taken) == most or window < 0:
            return
        start, last = int(start), int(last)
        after = (last + 1) % len(points)
        end = points[last] + share * (points[after] - points[last])
        a, b = complex(*points[start]), complex(*end)
        if any(
            min(abs(a - p) + abs(b - q), abs(a - q) + abs(b - p)) < abs(a - b) / 2 for p, q in taken
        ):
            continue
        taken.append((a, b))
        order = (start + np.arange(len(points))) % len(points)
        reach = (last - start) % len(points) + 1
        inside, outside = order[1 : reach - (share == 0)], order[reach:]
        parted = np.vstack([points[start], points[inside[rank[inside] == 0]], end])
        rest = np.vstack([end, points[outside[rank[outside] == 0]], points[start]])
        yield int(window), parted, rest


def _starts(points: Floats, spacing: float) -> Ints:
    """In each stretch of the ring, the point where it turns inwards most."""
    if len(points) <= 3 * SAMPLES:
        return np.arange(len(points))
    ahead = (np.roll(points, -1, axis=0) - points) @ np.array([1, 1j])
    stretch = np.cumsum(abs(ahead)) // (spacing / 2)
    order = np.lexsort((np.angle(ahead * np.roll(ahead, 1).conj()), stretch))
    return order[np.unique(stretch[order], return_index=True)[1]]


@compiled
def _best_per_start(
    points: Floats, starts: Ints, windows: Floats, weights: Floats, tolerance: float
) -> Floats:
    """For each start: the weighted length, window, start, last point and share of the next edge.

    The area behind a chord is linear in how far its end has moved along an edge. A chord that
    crosses nothing lies inside, since an outside one would have an area beyond every window.
    """
    size = len(points)
    found = np.full((len(starts), 5), -1.0)
    for row in range(len(starts)):
        start, area = starts[row], 0.0
        x, y = points[start, 0], points[start, 1]
        found[row, 0] = np.inf
        for step in range(1, size - 1):
            last, after = (start + step) % size, (start + step + 1) % size
            ax, ay = points[last, 0] - x, points[last, 1] - y
            bx, by = points[after, 0] - x, points[after, 1] - y
            gain = (ax * by - ay * bx) / 2
            for window in range(len(windows) if gain > 0 else 0):
                least = (windows[window, 0] - area) / gain
                greatest = (windows[window, 1] - area) / gain
                if least >= 1 - 1e-11 or greatest < -1e-11:
                    continue
                nearest = -(ax * (bx - ax) + ay * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2)
                share = min(max(nearest, least, 0.0), greatest)
                if share > 0.95 and greatest >= 1:
                    share = max(least, 0.0)  # the next edge will offer its first point
                share = 0.0 if share < 1e-11 or (share < 0.05 and least <= 0) else share
                dx, dy = ax + share * (bx - ax), ay + share * (by - ay)
                length = np.hypot(dx, dy) * weights[window]
                ends_on = after if share else last
                if length < found[row, 0] and _clear(
                    points, start, last, ends_on, dx, dy, tolerance
                ):
                    found[row, 0], found[row, 1], found[row, 2] = length, window, start
                    found[row, 3], found[row, 4] = last, share
            area += gain
    return found


@compiled
def _clear(
    points: Floats, start: int, last: int, after: int, dx: float, dy: float, tolerance: float
) -> bool:
    """Whether a chord from a point to an edge crosses no other edge and grazes no other point."""
    x, y = points[start, 0], points[start, 1]
    length = np.hypot(dx, dy)
    if length <= tolerance:
        return False
    dx, dy = dx / length, dy / length
    before = len(points) - 1
    px, py = points[before, 0] - x, points[before, 1] - y
    old_side, old_along = dx * py - dy * px, dx * px + dy * py
    for at in range(len(points)):
        px, py = points[at, 0] - x, points[at, 1] - y
        side, along = dx * py - dy * px, dx * px + dy * py
        if at != start and not (at == last == after):
            if abs(side) <= tolerance and -tolerance <= along <= length + tolerance:
                return False
            if side * old_side < 0 and before != start and before != last:
                crossing = old_along + (along - old_along) * old_side / (old_side - side)
                if -tolerance <= crossing <= length + tolerance:
                    return False
        before, old_side, old_along = at, side, along
    return True
