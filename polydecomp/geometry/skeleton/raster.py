"""A discrete skeleton from scikit-image's medial axis of the rasterised polygon."""

import math

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import cKDTree
from shapely import Polygon
from skimage.morphology import medial_axis

from polydecomp.errors import LimitExceeded, Option
from polydecomp.geometry.arrays import Flags, Floats, Ints, distinct_points, norm
from polydecomp.geometry.skeleton.mesh import triangulate
from polydecomp.geometry.skeleton.points import NONE, Skeleton, boundary_spacing

MAX_RASTER_PIXELS = 40_000_000
SPUR_PIXELS = 3
PROBES = np.exp(2j * np.pi * np.arange(12) / 12).view(np.float64).reshape(-1, 2)
CONTACT_ANGLE_COSINE = math.cos(
    math.radians(70)
)  # contacts of one point lie at least this angle apart
EIGHT = np.ones((3, 3), dtype=np.uint8)


def raster_skeleton(
    polygon: Polygon,
    grain: float,
    variant: int = 0,
    resolution: float | None = None,
    prune: float | None = None,
) -> Skeleton:
    """Medial-axis pixels as skeleton points, with their nearest boundary points as contacts.

    `resolution` is the side of a pixel, and free branches shorter than `prune` are dropped.
    """
    left, top, right, bottom = polygon.bounds
    finest = math.sqrt((right - left) * (bottom - top) / MAX_RASTER_PIXELS)
    if resolution is None:
        resolution = max(math.sqrt(grain) / 3, 2 * finest)
    elif resolution < finest:
        raise LimitExceeded(
            Option("resolution"),
            f" needs more than {MAX_RASTER_PIXELS:,} pixels for one region; "
            f"make it at least {finest / resolution:.3g} times as coarse",
        )
    x = np.arange(left - resolution / 2, right + resolution, resolution)
    y = np.arange(top - resolution / 2, bottom + resolution, resolution)
    shapely.prepare(polygon)
    axis = medial_axis(shapely.contains_xy(polygon, x, y[:, None]), rng=0)
    axis = without_spurs(axis, SPUR_PIXELS if prune is None else prune / resolution)
    rows, columns = np.nonzero(axis)
    points = np.column_stack([x[columns], y[rows]])

    boundary = triangulate(polygon, boundary_spacing(polygon, grain), variant).boundary
    points, contacts = _contacts(boundary, points, _neighbours(axis)[axis] > 2)
    if len(points):
        points, contacts = _without_crossings(boundary, points, contacts)
    return Skeleton.ordered(boundary, points, contacts)


def without_spurs(axis: Flags, length: float) -> Flags:
    """Drop the branches of fewer than `length` pixels that end freely."""
    neighbours = _neighbours(axis)
    branches, count = ndimage.label(axis & (neighbours <= 2), EIGHT)
    free = np.bincount(branches[axis & (neighbours == 1)], minlength=count + 1) == 1
    spur = free & (np.bincount(branches[axis], minlength=count + 1) < length)
    return axis & ~spur[branches]


def _neighbours(axis: Flags) -> np.ndarray:
    return ndimage.convolve(axis.astype(np.uint8), EIGHT, mode="constant") - axis


def _contacts(boundary: Floats, points: Floats, branching: Flags) -> tuple[Floats, Ints]:
    """The nearest boundary point, then the nearest in each clearly different direction."""
    _, number = distinct_points(boundary)
    usable = np.flatnonzero(np.bincount(number)[number] == 1)  # a slit's ends have two positions
    tree = cKDTree(boundary[usable])
    radius, nearest = tree.query(points)
    probes = points[:, None] + radius[:, None, None] * PROBES
    candidates = usable[np.column_stack([nearest, tree.query(probes)[1]])]
    offsets = boundary[candidates] - points[:, None]
    distances = norm(offsets)
    directions = offsets / distances[..., None]

    rows, found = np.arange(len(points)), []
    for _ in range(3):
        best = distances.argmin(axis=1)
        found.append(np.where(np.isfinite(distances[rows, best]), candidates[rows, best], NONE))
        distances[
            (directions * directions[rows, best][:, None]).sum(axis=2) > CONTACT_ANGLE_COSINE
        ] = np.inf
    found[2][~branching] = NONE
    contacts = np.sort(np.column_stack(found), axis=1)
    plain = contacts[:, 0] == NONE
    contacts[plain, :2] = contacts[plain, 1::-1]
    return points[found[1] != NONE], contacts[found[1] != NONE]


def _without_crossings(boundary: Floats, points: Floats, contacts: Ints) -> tuple[Floats, Ints]:
    """Keep the points whose spokes cross nothing: branching points first, then shorter cuts."""
    owner, spoke = np.nonzero(contacts != NONE)
    reach = boundary[contacts[owner, spoke]] - points[owner]
    # Spokes may meet at a contact, so stop just short of it.
    spokes = shapely.linestrings(np.stack([points[owner], points[owner] + 0.9999 * reach], axis=1))
    walls = shapely.linestrings(np.stack([boundary, np.roll(boundary, -1, axis=0)], axis=1))
    tree = shapely.STRtree(spokes)
    blocked = np.zeros(len(points), dtype=bool)
    blocked[owner[tree.query(walls, "intersects")[1]]] = True

    one, other = owner[tree.query(spokes, "intersects")]
    order = np.argsort(one, kind="stable")
    rivals, starts = other[order], np.searchsorted(one[order], np.arange(len(points) + 1))
    lengths = np.bincount(owner, norm(reach), len(points))
    kept = []
    for point in np.lexsort((lengths, contacts[:, 1] == NONE)).tolist():
        if not blocked[point]:
            kept.append(point)
            blocked[rivals[starts[point] : starts[point + 1]]] = True
    return points[kept], contacts[kept]
