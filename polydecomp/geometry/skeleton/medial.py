"""The medial axis: the centres of the maximal discs, with the points at which those touch.

The Voronoi diagram of a finely sampled outline converges to it. A Voronoi vertex is the
circumcentre of a Delaunay triangle, whose corners are its contacts. A Voronoi edge joins two such
centres, and each point on it touches the two ends of the side between those triangles. A spoke
stays within the Voronoi cell of its contact, so spokes never cross, whether or not a triangle is
obtuse. That only fails where a centre lies beyond the outline, and finer sampling prevents it.
"""

import numpy as np
from shapely import Polygon

from polydecomp.geometry.arrays import Flags, Floats, Ints, Rings, cross, norm, ranks
from polydecomp.geometry.skeleton.mesh import Triangles, delaunay, opened, sampled
from polydecomp.geometry.skeleton.points import NONE, Skeleton, boundary_spacing
from polydecomp.geometry.tidy import corners_of

# In a regular shape, many discs share one centre. Measuring distances with one slanted direction
# stretched by 0.2% parts them, so that every point has at most three contacts.
_SLANT = np.array([np.cos(1.0), np.sin(1.0)])
TIE_BREAKING_STRETCH = np.eye(2) + 0.002 * np.outer(_SLANT, _SLANT)
MAX_STEP_TO_RADIUS = 0.4  # between samples: the disc then overshoots the outline by 2% at most
FINEST_STEP_SHARE = 1 / 16  # of the usual step: a corner's discs shrink to nothing, so stop there
MAX_REFINEMENTS = 6  # rounds of sampling more finely; each step is then near its limit
MAX_SPLIT = 8  # parts that one round makes of a step


def medial_axis(polygon: Polygon, grain: float, variant: int = 0) -> Skeleton:
    """The unpruned axis, with subpolygons of about `grain` at most."""
    # Without needless vertices, a result's pieces give the same axis as their region did.
    triangles = _fine_triangles(corners_of([polygon]).polygons()[0], grain)
    corners = triangles.vertices[triangles.corners]
    centres, is_obtuse = _circumcentres(corners)
    across = triangles.neighbours
    faces_obtuse = is_obtuse[across] & (across[across] == np.arange(len(across))[:, None, None])
    mesh, linked = opened(triangles, variant, is_obtuse | faces_obtuse.any(axis=2))
    is_sound = _centre_is_inside(linked, is_obtuse) & np.isfinite(centres).all(axis=1)

    one, side = np.nonzero(linked > np.arange(len(linked))[:, None])
    other = linked[one, side]
    keep = is_sound[one] & is_sound[other]
    one, other, side = one[keep], other[keep], side[keep]
    ends = np.sort([mesh.positions[one, side], mesh.positions[one, (side + 1) % 3]], axis=0).T
    way, chord = centres[other] - centres[one], np.diff(mesh.boundary[ends], axis=1)[:, 0]
    counts = np.maximum(np.ceil(abs(cross(way, chord)) / 2 / grain), 1).astype(np.int64)
    edge, rank = ranks(counts)
    points = centres[one[edge]] + way[edge] * ((rank + 0.5) / counts[edge])[:, None]

    branching = is_sound & (linked >= 0).all(axis=1)
    return Skeleton.ordered(
        mesh.boundary,
        np.concatenate([points, centres[branching]]),
        np.concatenate([np.insert(ends[edge], 1, NONE, axis=1), mesh.triangles[branching]]),
    )


def _fine_triangles(polygon: Polygon, grain: float) -> Triangles:
    """Of an outline that is sampled finely beside a narrow place, and beside a very wide one."""
    spacing = boundary_spacing(polygon, grain)
    rings = sampled(polygon, spacing)
    for _ in range(MAX_REFINEMENTS):
        triangles = delaunay(rings, TIE_BREAKING_STRETCH)
        splits = _splits(triangles, rings, grain, FINEST_STEP_SHARE * spacing)
        if (splits == 1).all():
            return triangles
        point, rank = ranks(splits)
        steps = (rings.points[rings.following] - rings.points) / splits[:, None]
        points = rings.points[point] + steps[point] * rank[:, None]
        rings = Rings(points, rings.ring[point], rings.polygon)
    return delaunay(rings, TIE_BREAKING_STRETCH)


def _splits(triangles: Triangles, rings: Rings, grain: float, finest: float) -> Ints:
    """Into how many parts each step of the rings should be divided."""
    vertices, corners, neighbours, number = triangles
    centres, is_obtuse = _circumcentres(vertices[corners])
    triangle, side = np.nonzero(neighbours < 0)
    tails, heads = corners[triangle, side], corners[triangle, (side + 1) % 3]
    lengths = norm(vertices[heads] - vertices[tails])
    radii = np.nan_to_num(norm(centres[triangle] - vertices[tails]), nan=np.inf)
    for_area = np.minimum(lengths * radii / 2 / grain, MAX_SPLIT)
    for_radius = np.minimum(lengths / (MAX_STEP_TO_RADIUS * radii), MAX_SPLIT)
    wanted = np.where(is_obtuse[triangle, side], 2, np.ceil(np.maximum(for_area, for_radius)))
    # A thin wedge of a wide region needs its step as fine as its area says.
    most = np.where(is_obtuse[triangle, side] | (for_area < 1), lengths / finest, MAX_SPLIT)
    wanted = np.maximum(np.minimum(wanted, np.floor(most)), 1)

    def keys(one: Ints, other: Ints) -> Ints:
        return np.minimum(one, other) * len(vertices) + np.maximum(one, other)

    sides, steps = keys(tails, heads), keys(number, number[rings.following])
    order = np.argsort(sides)
    at = order[np.searchsorted(sides[order], steps).clip(max=len(sides) - 1)]
    return np.where(sides[at] == steps, wanted[at], 1).astype(np.int64)


def _circumcentres(corners: Floats) -> tuple[Floats, Flags]:
    """Of each triangle, under the stretch; and which side has an obtuse angle opposite."""
    local = (corners - corners[:, :1]) @ TIE_BREAKING_STRETCH
    b, c = local[:, 1], local[:, 2]
    turned = (c * (b * b).sum(axis=1)[:, None] - b * (c * c).sum(axis=1)[:, None])[:, ::-1] * [
        1,
        -1,
    ]
    with np.errstate(divide="ignore", invalid="ignore"):
        centres = turned / (2 * cross(b, c))[:, None] @ np.linalg.inv(TIE_BREAKING_STRETCH)
    squares = ((np.roll(local, -1, axis=1) - local) ** 2).sum(axis=2)
    return corners[:, 0] + centres, 2 * squares > squares.sum(axis=1, keepdims=True)


def _centre_is_inside(linked: Ints, is_obtuse: Flags) -> Flags:
    """A centre lies across the side that faces an obtuse angle. That way must meet no wall."""
    outside, own = len(linked), np.arange(len(linked))
    onward = np.where(is_obtuse.any(axis=1), linked[own, is_obtuse.argmax(axis=1)], own)
    onward = np.append(np.where(onward < 0, outside, onward), outside)
    for _ in range(outside.bit_length()):
        onward = onward[onward]
    return onward[:-1] != outside
