"""Seeded awkward shapes, and the promises checked with nothing but shapely."""

import itertools
import math

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter
from shapely import LineString, Point, Polygon, affinity, box


def largest(geometry):
    return max(
        shapely.get_parts(shapely.make_valid(geometry, method="structure")), key=lambda p: p.area
    )


def star(rng):
    """A random simple polygon."""
    count = int(rng.integers(5, 40))
    angles = (np.arange(count) + rng.uniform(0, 0.9, count)) * 2 * np.pi / count
    radii = rng.uniform(10, 100, count)
    return Polygon(np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]))


def worm(rng):
    """A random simple polygon that winds and branches."""
    path = LineString(np.cumsum(rng.normal(0, 20, (12, 2)), axis=0))
    return Polygon(path.buffer(rng.uniform(2, 8), 3).exterior)


def disc(rng):
    return Point(0, 0).buffer(50, int(rng.integers(2, 80)))


def spiral(rng):
    angles = np.linspace(1, rng.uniform(8, 25), 200)
    points = 2 * angles[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return largest(LineString(points).buffer(rng.uniform(1, 5), 2))


def comb(rng):
    teeth = [box(10 * n, 0, 10 * n + rng.uniform(1, 9), rng.uniform(10, 90)) for n in range(12)]
    return shapely.union_all([box(0, 0, 120, rng.uniform(1, 8)), *teeth])


def staircase(rng):
    return shapely.union_all([box(n, n, n + int(rng.integers(2, 12)), n + 6) for n in range(60)])


def spikes(rng):
    """Corners of well under one degree, pointing out and in."""
    body = Point(0, 0).buffer(30, 6)
    for _ in range(5):
        needle = Polygon([(20, -0.1), (rng.uniform(60, 150), 0), (20, 0.1)])
        crack = Polygon([(40, -0.05), (rng.uniform(3, 20), 0), (40, 0.05)])
        body = body.union(affinity.rotate(needle, rng.uniform(0, 360), origin=(0, 0)))
        body = largest(body.difference(affinity.rotate(crack, rng.uniform(0, 360), origin=(0, 0))))
    return body


def near_walls(rng):
    gap = 10.0 ** rng.uniform(-6, -2)
    slots = [
        box(x, 8 * (n % 2) - 1, x + gap, 41 - 8 * (1 - n % 2))
        for n, x in enumerate(range(10, 90, 10))
    ]
    return box(0, 0, 90, 40).difference(shapely.union_all(slots))


def sieve(rng):
    holes = [Point(rng.uniform(0, 100, 2)).buffer(rng.uniform(1, 5), 2) for _ in range(60)]
    return largest(box(0, 0, 100, 100).difference(shapely.union_all(holes)))


def pixels(rng):
    """Holes that touch each other and the outline at corners."""
    cells = [
        box(4 * x, 4 * y, 4 * x + 4, 4 * y + 4) for x, y in np.argwhere(rng.random((14, 14)) > 0.2)
    ]
    return largest(shapely.union_all(cells))


def touching(rng):
    """Holes whose corners lie on the middle of other rings' edges."""
    x = float(rng.integers(15, 40))
    holes = [
        [(x, 0), (x + 10, 20), (x - 10, 20)],
        [(x, 20), (x + 8, 35), (x - 8, 35)],
        [(80, 30), (60, 40), (60, 20)],
    ]
    return Polygon([(0, 0), (80, 0), (80, 60), (0, 60)], holes)


def holed_blob(rng):
    angles = np.linspace(0, 2 * np.pi, 80, endpoint=False)
    radii = 100 + sum(40 / n * np.sin(n * angles + rng.uniform(0, 7)) for n in range(2, 7))
    blob = Polygon(radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
    holes = [
        Point(rng.uniform(-65, 65, 2)).buffer(rng.uniform(4, 22), 4)
        for _ in range(rng.integers(1, 9))
    ]
    return largest(largest(blob).difference(shapely.union_all(holes)))


def mask(rng, size, blur):
    """The largest part of thresholded noise, as a segmentation gives it."""
    noise = gaussian_filter(rng.normal(size=(size, size)), blur)
    rows, ends = np.nonzero(np.diff(noise > np.quantile(noise, 0.25), prepend=False, append=False))
    return largest(shapely.union_all(shapely.box(ends[::2], rows[::2], ends[1::2], rows[::2] + 1)))


def villi():
    """Eighty of them, 28 wide and 360 long, on a base that is 40 thick."""
    stalks = [[(x, 20), (x + 10, 200), (x - 5, 400)] for x in range(30, 3990, 50)]
    fingers = shapely.buffer(shapely.linestrings(stalks), 14, quad_segs=4)
    return shapely.union_all([box(0, 0, 4000, 40), *fingers])


SIMPLE = (star, worm, disc, spiral, comb, staircase, spikes, near_walls)
AWKWARD = (*SIMPLE, sieve, pixels, touching)


def displaced(polygon, rng):
    """Moved, rotated and scaled; or as it is, where that would round it into an invalid one."""
    factor = rng.choice([1e-3, 1, 30, 1e4])
    moved = affinity.scale(
        affinity.rotate(polygon, rng.uniform(0, 360)), factor, rng.choice([-1, 1]) * factor
    )
    moved = affinity.translate(
        moved, *(rng.choice([0, 1e7]) * min(factor, 1) * rng.uniform(-1, 1, 2))
    )
    return moved if moved.is_valid else polygon


def tiled(polygon, step):
    left, top, right, bottom = polygon.bounds
    corners = itertools.product(np.arange(left, right, step), np.arange(top, bottom, step))
    tiles = shapely.intersection(polygon, [box(x, y, x + step, y + step) for x, y in corners])
    return [part for part in shapely.get_parts(tiles) if part.area > 0]


def tissue_of(polygon, upper):
    holes = [hole for hole in polygon.interiors if Polygon(hole).area >= 0.01 * upper]
    return Polygon(polygon.exterior, holes)


def assert_tiles(region, pieces):
    union, slack = shapely.union_all(list(pieces)), 1e-6 * region.area
    assert sum(piece.area for piece in pieces) - union.area <= slack
    assert union.symmetric_difference(region).area <= slack


def assert_fragments(fragments, lower, upper):
    for fragment in fragments:
        assert fragment.geom_type == "Polygon" and fragment.is_valid and not fragment.interiors
        assert lower * (1 - 1e-9) <= fragment.area <= upper * (1 + 1e-9)


def assert_promises(region, result, lower, upper):
    assert result.failure is None
    assert_fragments(result.fragments, lower, upper)
    assert_tiles(region, result.fragments + result.leftovers)
    assert not result.fragments or shapely.coverage_is_valid(result.fragments)
    assert len(result.reasons) == len(result.leftovers) and all(result.reasons)


def keepable(area, lower, upper):
    count = math.ceil(area / upper - 1e-9)
    return area if count * lower <= area * (1 + 1e-9) else (count - 1) * upper


def fatness(polygon):
    circle = shapely.maximum_inscribed_circle(polygon, math.sqrt(polygon.area) / 1000)
    return circle.length / shapely.minimum_bounding_radius(polygon)
