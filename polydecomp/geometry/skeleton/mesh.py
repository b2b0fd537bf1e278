"""A polygon's constrained Delaunay triangles, with every hole opened by a slit."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pythoncdt
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from shapely import Polygon

from polydecomp.geometry.arrays import Flags, Floats, Ints, Rings, cross, distinct_points, norm
from polydecomp.geometry.compiled import compiled
from polydecomp.geometry.tidy import with_junctions

GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
# A slit across the favoured direction costs so many lengths more, which all but bars it.
CROSS_SLIT_PRICE = 8


class MeshError(RuntimeError):
    """The outline is too close to degenerate to be triangulated as one piece."""


@dataclass(frozen=True)
class Mesh:
    """`boundary` walks once round the tissue, anticlockwise, and along both sides of each slit."""

    boundary: Floats
    triangles: Ints  # three ascending positions on the boundary each
    positions: Ints  # the same, in the order of the corners


class Triangles(NamedTuple):
    vertices: Floats
    corners: Ints  # three vertices each, anticlockwise; side i runs from corner i to the next
    neighbours: Ints  # the triangle across each side, or -1
    ring_vertices: Ints  # the vertex of each point of the rings


def triangulate(polygon: Polygon, spacing: float, variant: int = 0) -> Mesh:
    """Triangles between boundary points at most `spacing` apart."""
    return opened(delaunay(sampled(polygon, spacing)), variant)[0]


def sampled(polygon: Polygon, spacing: float) -> Rings:
    if shapely.get_num_interior_rings(polygon):
        # Where rings touch, both need the vertex, or new points could make them cross.
        polygon = with_junctions(Rings.of([polygon])).polygons()[0]
    return Rings.of([shapely.segmentize(polygon, spacing)])


def delaunay(rings: Rings, stretch: Floats | None = None) -> Triangles:
    """With `stretch`, the triangles that the rings would have under that linear map."""
    vertices, number = distinct_points(rings.points)
    edges = np.column_stack([number, number[rings.following]])
    cdt: Any = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.TRY_RESOLVE, 0.0
    )
    try:
        cdt.insert_vertices(vertices if stretch is None else (vertices - vertices[0]) @ stretch)
        cdt.insert_edges(edges[edges[:, 0] != edges[:, 1]].astype(np.uintc))
        cdt.erase_outer_triangles_and_holes()
    except RuntimeError as error:
        raise MeshError(str(error)) from error
    added = cdt.vertices_array().view(np.float64).reshape(-1, 2)[len(vertices) :]  # at crossings
    if stretch is not None:
        added = added @ np.linalg.inv(stretch) + vertices[0]
    found = cdt.triangles_array()
    corners, neighbours = found["vertices"].astype(np.int64), found["neighbors"].astype(np.int64)
    neighbours[neighbours == pythoncdt.NO_NEIGHBOR] = -1
    if not len(corners):
        raise MeshError("the outline encloses no triangle")
    return Triangles(np.concatenate([vertices, added]), corners, neighbours, number)


def opened(triangles: Triangles, variant: int, unwanted: Flags | None = None) -> tuple[Mesh, Ints]:
    """The mesh, and the triangles' neighbours but for those across a slit.

    Variant 0 opens each hole at the narrowest place round it; others favour one direction. An
    `unwanted` side becomes a slit only if no other will do.
    """
    vertices, corners, neighbours, _ = triangles
    if (neighbours >= 0).sum() > 2 * (len(corners) - 1):
        costs = _slit_costs(vertices[corners] - vertices[np.roll(corners, -1, axis=1)], variant)
        neighbours = _spanning_tree(
            neighbours, costs + (0 if unwanted is None else unwanted * costs.max())
        )
    positions = _walk(neighbours)
    if positions.min() < 0:
        raise MeshError("the triangles are not connected")
    boundary = np.empty((len(corners) + 2, 2))
    boundary[positions] = vertices[corners]
    return Mesh(boundary, np.sort(positions, axis=1), positions), neighbours


def _slit_costs(sides: Floats, variant: int) -> Floats:
    """Lengths. A variant favours one direction, so that slits line up from hole to hole."""
    angle = variant * GOLDEN_ANGLE
    askew = abs(cross(sides, np.array([math.cos(angle), math.sin(angle)])))
    return norm(sides) + CROSS_SLIT_PRICE * askew * bool(variant)


def _spanning_tree(neighbours: Ints, costs: Floats) -> Ints:
    """Unlink triangles across the cheapest side of every loop."""
    triangle, side = np.nonzero(neighbours > np.arange(len(neighbours))[:, None])
    weights = 1 / costs[triangle, side]
    ends = triangle.astype(np.int32), neighbours[triangle, side].astype(np.int32)
    tree = minimum_spanning_tree(coo_array((weights, ends), shape=(len(neighbours),) * 2)).tocoo()
    linked = np.full_like(neighbours, -1)
    for one, other in ((tree.row, tree.col), (tree.col, tree.row)):
        linked[one, (neighbours[one] == other[:, None]).argmax(axis=1)] = other
    return linked


@compiled
def _walk(neighbours: Ints) -> Ints:
    """The position on the boundary of every triangle corner. Side i starts at corner i."""
    positions = np.full(neighbours.shape, -1, np.int64)
    triangle, side = 0, 0
    for at in range(neighbours.size):
        if neighbours[at // 3, at % 3] < 0:
            triangle, side = at // 3, (at + 1) % 3
            break
    position = 0
    while positions[triangle, side] < 0:
        positions[triangle, side] = position
        other = neighbours[triangle, side]
        if other < 0:
            position += 1
        else:
            side = 0
            while neighbours[other, side] != triangle:
                side += 1
            triangle = other
        side = (side + 1) % 3
    return positions
