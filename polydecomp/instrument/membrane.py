"""What the burns leave of the slide round the shapes, for any width of burn.

The gaps between the shapes are triangulated once. At each narrowest place between a vertex and an
edge, the vertex's foot is made a vertex too, so that the place is a side of a triangle. A burn
closes the sides that are no wider than itself. The triangles that stay joined are a *patch*: one
piece of membrane with its burnt rim, up to the outlines round it.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from shapely import Polygon

from polydecomp.geometry.arrays import Flags, Floats, Ints, Rings, cross, norm, polygons_of
from polydecomp.geometry.chains import chains
from polydecomp.geometry.compiled import compiled
from polydecomp.geometry.overlaps import as_array
from polydecomp.geometry.promises import lie_apart, united
from polydecomp.geometry.skeleton.mesh import MeshError, Triangles, delaunay
from polydecomp.geometry.tidy import ends_near_segments, noise

NO_PATCH = -1
MIN_HOLD_WIDTH_SHARE = 0.1  # of the median side: the least width of a hold, however fine the laser
HOLD_SAFETY_FACTOR = 2.0  # a wide hold also stays open under a laser so many times as wide
MAX_EDGE_SHARE = 0.5  # of the median side: a patch reaches no further than this into a burnt lane
FOOT_STEP_SHARE = 0.2  # of the reach: feet are rounded to it, which adds 0.1% to a narrow place
SNAP_SHARE = 2.0**-10  # of the reach: the grid for outlines that all but cross themselves
AREA_PROBES = 48  # in a triangle: a patch of a few triangles is then measured to about a twentieth
PLASTIC_NUMBER = 1.324717957244746  # its powers spread any number of probes evenly over a square


class Membrane:
    def __init__(self, shapes: Sequence[Polygon], reach: float) -> None:
        """`reach` is how far the plan lets a burn go to either side of an outline."""
        self.shapes, self.reach = as_array(shapes), reach
        self.tree = shapely.STRtree(self.shapes)
        self.side = float(np.sqrt(np.median(shapely.area(self.shapes))))
        # The greatest reach for which the patches can be asked.
        self.clearance = max(HOLD_SAFETY_FACTOR * reach, MIN_HOLD_WIDTH_SHARE * self.side / 2)
        gone = self.shapes if lie_apart(self.shapes) else united(self.shapes)
        try:
            self.outlines, self.triangles = self._triangulated(gone)
        except MeshError:
            grid = 2.0 ** np.floor(np.log2(SNAP_SHARE * reach))
            self.outlines, self.triangles = self._triangulated(shapely.set_precision(gone, grid))

    def patches(self, reach: float) -> Ints:
        """The patch of each triangle under burns of that reach. The outside is patch 0."""
        return self.joined(self.widths > 2 * reach)

    def joined(self, is_open: Flags) -> Ints:
        """A number for each group of triangles that these sides join; 0 for the outermost."""
        neighbours = self.triangles.neighbours
        is_open = is_open & (neighbours > np.arange(len(neighbours))[:, None])
        # In 32 bits, as SciPy before 1.17 needs.
        pairs = np.nonzero(is_open)[0].astype(np.int32), neighbours[is_open].astype(np.int32)
        graph = coo_array((np.ones(len(pairs[0]), bool), pairs), (len(neighbours),) * 2)
        count, groups = connected_components(graph, directed=False)
        outermost = self.triangles.corners.argmin() // 3  # the first vertex is of the frame
        return (groups.astype(np.int64) - groups[outermost]) % count

    @cached_property
    def widths(self) -> Floats:
        """Of the way through each side of each triangle; for a side on an outline, its length."""
        return _widths(*self.triangles[:3])

    def unburnt(self, chosen: Flags, reach: float) -> Floats:
        """About what such burns leave of each chosen triangle, and 0 for the others."""
        vertices, corners, neighbours, _ = self.triangles
        tails, heads = corners[neighbours < 0], np.roll(corners, -1, axis=1)[neighbours < 0]
        beside = np.repeat(np.arange(len(vertices))[:, None], 2, axis=1)
        beside[tails, 0], beside[heads, 1] = heads, tails
        probes = (0.5 + np.arange(AREA_PROBES)[:, None] / PLASTIC_NUMBER ** np.array([1, 2])) % 1
        probes = np.where(probes.sum(axis=1, keepdims=True) > 1, 1 - probes, probes)
        areas = np.zeros(len(corners))
        areas[chosen] = _unburnt(vertices, corners[chosen], beside, probes, reach)
        return areas

    def polygons(self, groups: Ints) -> np.ndarray:
        """Of each group of joined triangles, by their numbers. NO_PATCH is none."""
        vertices, corners, neighbours, _ = self.triangles
        own = np.flatnonzero(groups != NO_PATCH)
        across = np.where(neighbours[own] < 0, NO_PATCH, groups[neighbours[own]])
        triangle, side = np.nonzero(across < groups[own, None])
        if not len(triangle):
            return np.empty(0, dtype=object)
        edges = corners[own[triangle, None], np.add.outer(side, [0, 1]) % 3]
        path, line = chains(edges, len(vertices))
        faces = shapely.get_parts(
            shapely.polygonize(shapely.linestrings(vertices[path], indices=line))
        )
        # The face of a group is the one round the middle of its largest triangle.
        a, b, c = (vertices[corners[own, n]] for n in range(3))
        order = np.lexsort((cross(b - a, c - a), groups[own]))
        largest = order[np.diff(groups[own[order]], append=NO_PATCH) != 0]
        middles = shapely.points((a[largest] + b[largest] + c[largest]) / 3)
        face, group = shapely.STRtree(middles).query(faces, "contains")
        found = np.full(len(largest), Polygon())
        found[group] = faces[face]
        return found

    def _triangulated(self, gone: shapely.Geometry | np.ndarray) -> tuple[Rings, Triangles]:
        """The outlines of all that is gone, with the gaps to their right; and the gaps."""
        parts = shapely.orient_polygons(as_array(polygons_of(gone)))
        outlines = Rings.of(shapely.segmentize(parts, MAX_EDGE_SHARE * self.side))
        points, ring = _with_feet(outlines, 2 * self.clearance, FOOT_STEP_SHARE * self.reach)
        low, high = points.min(axis=0), points.max(axis=0)
        room = (high - low).max() + 4 * self.clearance
        frame = shapely.get_coordinates(shapely.box(*(low - room), *(high + room)))[:-1]
        points, ring = np.concatenate([points, frame]), np.append(ring, [ring[-1] + 1] * 4)
        return outlines, delaunay(Rings(points, ring, np.zeros(ring[-1] + 1, np.int64)))


def _with_feet(outlines: Rings, distance: float, step: float) -> tuple[Floats, Ints]:
    """The points and their rings, with a foot at each narrowest place of at most that width."""
    points, (vertices, number) = outlines.points, outlines.distinct
    ends = np.column_stack([number, number[outlines.following]])
    edge, vertex = ends_near_segments(vertices, ends, distance)
    ways, offsets = points[outlines.following[edge]] - points[edge], vertices[vertex] - points[edge]
    lengths = norm(ways)
    gaps, along = cross(offsets, ways) / lengths, (offsets * ways).sum(axis=1) / lengths
    # A vertex on the edge is its own foot, or rounding could put it on the wrong side.
    is_on = abs(gaps) <= 2 * noise(points)
    along = np.where(is_on, along, np.rint(along / step) * step)
    is_narrowest = (gaps > 0) & (along > 0) & (along < lengths - step / 2)
    # Where outlines touch, a vertex has more than two neighbours, and keeps all its feet.
    is_plain = np.bincount(number)[vertex] == 1
    for tails, heads in (ends.T, ends.T[::-1]):
        neighbours = np.empty_like(vertices)
        neighbours[tails] = vertices[heads]
        is_nearer = cross(neighbours[vertex] - vertices[vertex], ways) < -noise(points) * lengths
        is_narrowest &= ~(is_nearer & is_plain)
    at = np.flatnonzero(is_on | is_narrowest)
    at = at[np.lexsort((along[at], edge[at]))]
    at = at[(np.diff(edge[at], prepend=-1) != 0) | (np.diff(along[at], prepend=-1) > noise(points))]
    feet = points[edge[at]] + ways[at] * (along[at] / lengths[at])[:, None]
    feet[is_on[at]] = vertices[vertex[at[is_on[at]]]]
    return (
        np.insert(points, edge[at] + 1, feet, axis=0),
        np.insert(outlines.ring, edge[at] + 1, outlines.ring[edge[at]]),
    )


@compiled
def _widths(vertices: Floats, corners: Ints, neighbours: Ints) -> Floats:
    """The sides' lengths; but no more than the height of a triangle that lies across a lane."""
    widths, heights = np.empty(corners.shape), np.full(len(corners), np.inf)
    for at in range(len(corners)):
        for side in range(3):
            tail, head = corners[at, side], corners[at, (side + 1) % 3]
            apex = corners[at, (side + 2) % 3]
            dx, dy = vertices[head, 0] - vertices[tail, 0], vertices[head, 1] - vertices[tail, 1]
            px, py = vertices[apex, 0] - vertices[tail, 0], vertices[apex, 1] - vertices[tail, 1]
            widths[at, side] = np.sqrt(dx * dx + dy * dy)
            if neighbours[at, side] < 0 and 0 < px * dx + py * dy < dx * dx + dy * dy:
                heights[at] = min(heights[at], (dx * py - dy * px) / widths[at, side])
    for at in range(len(corners)):
        for side in range(3):
            other = neighbours[at, side]
            if other >= 0:
                widths[at, side] = min(widths[at, side], heights[at], heights[other])
    return widths


@compiled
def _unburnt(vertices: Floats, corners: Ints, beside: Ints, probes: Floats, reach: float) -> Floats:
    """By the probes that no burn reaches. Only the edges of outline at its corners come so near."""
    areas = np.zeros(len(corners))
    for at in range(len(corners)):
        x, y = vertices[corners[at, 0], 0], vertices[corners[at, 0], 1]
        ax, ay = vertices[corners[at, 1], 0] - x, vertices[corners[at, 1], 1] - y
        bx, by = vertices[corners[at, 2], 0] - x, vertices[corners[at, 2], 1] - y
        free = 0
        for probe in range(len(probes)):
            here_x = x + probes[probe, 0] * ax + probes[probe, 1] * bx
            here_y = y + probes[probe, 0] * ay + probes[probe, 1] * by
            free += 1
            for edge in range(6):
                tail = corners[at, edge % 3]
                head = beside[tail, edge // 3]
                dx, dy = (
                    vertices[head, 0] - vertices[tail, 0],
                    vertices[head, 1] - vertices[tail, 1],
                )
                px, py = here_x - vertices[tail, 0], here_y - vertices[tail, 1]
                share = min(max((px * dx + py * dy) / max(dx * dx + dy * dy, 1e-300), 0.0), 1.0)
                if (px - share * dx) ** 2 + (py - share * dy) ** 2 <= reach * reach:
                    free -= 1
                    break
        areas[at] = abs(ax * by - ay * bx) / 2 * free / len(probes)
    return areas
