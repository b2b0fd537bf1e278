"""Outlines with no needless vertex, whose shared edges are identical on both sides."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.arrays import Flags, Floats, Ints, Rings, norm
from polydecomp.geometry.compiled import compiled

# In square roots of a fragment's area: what is finer moves no cut that one would see.
COARSE_TOLERANCE = 0.02
# An outline with no more vertices than this is as quick to use as to simplify.
PLAIN_VERTICES_PER_FRAGMENT = 12
PLAIN_VERTICES = 200  # and so many in all
MAX_COARSE_AREA_CHANGE = 0.02  # of the area: with more change, the tissue is all detail
# In units of the noise, the shortest first: along an axis, one of which leads inside any edge.
PULLING_STEPS = np.concatenate([size * np.vstack([np.eye(2), -np.eye(2)]) for size in (0.5, 2, 8)])


def noise(points: Floats) -> float:
    """How far rounding can put a computed point from the line that it lies on."""
    return 4 * float(np.spacing(np.abs(points).max()))


def tidy(pieces: Sequence[Polygon]) -> list[Polygon]:
    """Keep each piece's corners, and the points where a neighbour's corner meets its edge."""
    if not len(pieces):
        return []
    return _where_valid(with_junctions(corners_of(pieces)).polygons(), pieces)


def tidy_conforming(pieces: Sequence[Polygon]) -> list[Polygon]:
    """The same for valid pieces whose shared edges are identical already. Mostly none changes."""
    rings = Rings.of(pieces)
    is_tidy = _corners(rings.points, rings.starts, noise(rings.points)).all()
    return list(pieces) if is_tidy else tidy(pieces)


def corners_of(pieces: Sequence[Polygon] | np.ndarray) -> Rings:
    """The rings without the points that lie on a straight line between their neighbours."""
    rings = Rings.of(pieces)
    keep = _corners(rings.points, rings.starts, noise(rings.points))
    return Rings(rings.points[keep], rings.ring[keep], rings.polygon)


def conform(pieces: Sequence[Polygon]) -> list[Polygon]:
    """Give each piece a vertex wherever another has one on its edge."""
    return _where_valid(with_junctions(Rings.of(pieces)).polygons(), pieces) if len(pieces) else []


def pulled_into(tissue: shapely.Geometry, pieces: np.ndarray) -> np.ndarray:
    """With each vertex that rounding has put just outside the tissue moved just inside.

    Such a vertex makes two outlines cross at no angle, and an overlay of them can then be wrong.
    """

    def pulled(points: Floats) -> Floats:
        points, at = points.copy(), np.flatnonzero(~shapely.intersects_xy(tissue, *points.T))
        for step in PULLING_STEPS * noise(points) if len(at) else ():
            is_inside = shapely.intersects_xy(tissue, *(points[at] + step).T)
            points[at[is_inside]] += step
            at = at[~is_inside]
        return points

    shapely.prepare(tissue)
    found = shapely.transform(pieces, pulled)
    return np.where(shapely.is_valid(found), found, pieces)


def with_junctions(rings: Rings) -> Rings:
    """Insert every vertex that lies on another ring's segment into that segment."""
    if len(rings.polygon) < 2:
        return rings
    points, following = rings.points, rings.following
    lone = np.flatnonzero(rings.segments()[1] == 1)
    unique, number = rings.distinct
    segments = np.column_stack([number[lone], number[following[lone]]])
    line, vertex = ends_near_segments(unique, segments, 2 * noise(unique))
    if not len(line):
        return rings
    after = lone[line]
    # A ring that passes close to itself must not come to touch itself.
    keys = rings.ring[after] * len(unique) + vertex
    fresh = np.unique(keys, return_index=True)[1]
    held = (rings.ring * len(unique) + number)[np.isin(number, vertex, kind="table")]
    fresh = fresh[~np.isin(keys[fresh], held)]
    after, vertex = after[fresh], vertex[fresh]

    along = ((unique[vertex] - points[after]) * (points[following[after]] - points[after])).sum(1)
    order = np.lexsort((along, after))
    after, vertex = after[order], vertex[order]
    return Rings(
        np.insert(points, after + 1, unique[vertex], axis=0),
        np.insert(rings.ring, after + 1, rings.ring[after]),
        rings.polygon,
    )


def ends_near_segments(points: Floats, segments: Ints, distance: float) -> tuple[Ints, Ints]:
    """Pairs of a segment and another segment's end that lies abreast of it, within the distance."""
    used = np.zeros(len(points), dtype=bool)
    used[segments] = True
    ends = np.flatnonzero(used)
    # Sorted into columns, so that a segment looks at the points near it only.
    width = 2 * norm(points[segments[:, 0]] - points[segments[:, 1]]).sum() / (len(segments) + 1)
    ends = ends[np.lexsort((points[ends, 1], np.floor(points[ends, 0] / width)))]
    found = np.array(_scan_columns(points, segments, ends, width, distance))
    return found[2::2], found[3::2]


@compiled
def _scan_columns(
    points: Floats, segments: Ints, ends: Ints, width: float, tolerance: float
) -> list[int]:
    found = [0, 0]  # tells Numba the type
    for line in range(len(segments)):
        tail, head = segments[line, 0], segments[line, 1]
        x, y, to_x, to_y = points[tail, 0], points[tail, 1], points[head, 0], points[head, 1]
        top, bottom = min(y, to_y) - tolerance, max(y, to_y) + tolerance
        dx, dy, column = to_x - x, to_y - y, np.floor((min(x, to_x) - tolerance) / width)
        while column <= np.floor((max(x, to_x) + tolerance) / width):
            low, high = 0, len(ends)
            while low < high:
                middle = (low + high) // 2
                its = np.floor(points[ends[middle], 0] / width)
                if its < column or (its == column and points[ends[middle], 1] < top):
                    low = middle + 1
                else:
                    high = middle
            for at in range(low, len(ends)):
                end = ends[at]
                if np.floor(points[end, 0] / width) != column or points[end, 1] > bottom:
                    break
                px, py = points[end, 0] - x, points[end, 1] - y
                within = end != tail and end != head and 0 < px * dx + py * dy < dx * dx + dy * dy
                if within and abs(px * dy - py * dx) <= tolerance * np.hypot(dx, dy):
                    found.append(line)
                    found.append(end)
            column += 1
    return found


def _where_valid(changed: list[Polygon], originals: Sequence[Polygon]) -> list[Polygon]:
    valid = shapely.is_valid(changed)
    return [new if ok else old for new, old, ok in zip(changed, originals, valid, strict=True)]


@compiled
def _corners(points: Floats, starts: Ints, tolerance: float) -> Flags:
    keep = np.ones(len(points), np.bool_)
    for ring in range(len(starts) - 1):
        start, size = starts[ring], starts[ring + 1] - starts[ring]
        # Begin at the point farthest from the first, which is a corner for certain.
        first, reach = 0, 0.0
        for i in range(size):
            dx = points[start + i, 0] - points[start, 0]
            dy = points[start + i, 1] - points[start, 1]
            if dx * dx + dy * dy > reach:
                first, reach = i, dx * dx + dy * dy
        anchor, left = start + first, size
        for i in range(1, size):
            here, ahead = start + (first + i) % size, start + (first + i + 1) % size
            ax, ay = points[here, 0] - points[anchor, 0], points[here, 1] - points[anchor, 1]
            bx, by = points[ahead, 0] - points[here, 0], points[ahead, 1] - points[here, 1]
            straight = abs(ax * by - ay * bx) <= tolerance * np.hypot(ax + bx, ay + by)
            if left > 3 and straight and ax * bx + ay * by >= 0:
                keep[here] = False
                left -= 1
            else:
                anchor = here
    return keep


def coarse(polygon: Polygon, count: int) -> Polygon:
    """For a search among `count` fragments; the polygon itself where that would gain nothing."""
    if shapely.get_num_coordinates(polygon) <= PLAIN_VERTICES + PLAIN_VERTICES_PER_FRAGMENT * count:
        return polygon
    tolerance = COARSE_TOLERANCE * math.sqrt(polygon.area / count)
    for is_careful in (False, True):  # the quick way may part the polygon at a neck
        found = shapely.simplify(polygon, tolerance, preserve_topology=is_careful)
        if (
            isinstance(found, Polygon)
            and abs(found.area / polygon.area - 1) < MAX_COARSE_AREA_CHANGE
        ):
            return found if found.is_valid else polygon
    return polygon
