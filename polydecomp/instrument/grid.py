"""Fitting shapes to a file, by rounding to its grid, within their bounds."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.arrays import (
    Flags,
    Floats,
    Ints,
    Rings,
    distinct_points,
    norm,
    polygons_of,
    ring_area,
)
from polydecomp.geometry.bounds import AREA_TOLERANCE, Bounds
from polydecomp.geometry.overlaps import overlaps
from polydecomp.geometry.promises import plainly_share_no_area, united
from polydecomp.geometry.tidy import conform

NEIGHBOUR_OFFSETS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)])
MAX_DRIFT_STEPS = 2.5  # grid steps that a vertex may end up from its true place
TRIED_VERTICES = 12  # of a broken shape, in each move
MAX_VERTEX_MOVES = 40  # to mend one shape
# If more shapes break than this number plus this share of all, the grid is too coarse.
MAX_MENDED_SHAPES = 50
MENDED_SHARE = 0.2
ROUNDING_ROOM = 0.75  # grid steps by which resizing changes a shape's side: more than rounding does
# As a share of a fragment's side: how far resizing may move a point; far under a cut's width.
MAX_SHIFT_SHARE = 0.003
MAX_SNAPPED_AWAY_SHARE = 0.02  # of a shape's area, to the needles that snapping collapses


def on_grid(
    shapes: Sequence[Polygon], bounded: Flags, bounds: Bounds, matrix: Floats, resize: bool = False
) -> list[Ints] | None:
    """The open rings under an affine map, rounded; None if the grid is too coarse for them.

    A vertex is rounded once for all shapes that have it, so shared edges stay identical. No two
    rings overlap. `resize` is for areas that lie right on a bound.
    """
    stretch = abs(np.linalg.det(matrix[:2]))
    scaled = Bounds(bounds.lower * stretch, bounds.upper * stretch)
    mapped = shapely.transform(conform(shapes), lambda points: points @ matrix[:2] + matrix[2])
    if resize and (mapped := _resized(mapped, bounded, scaled)) is None:
        return None
    rings = _rounded(mapped, bounded, scaled)
    if rings is None or _overlap(rings):
        snapped = _snapped(mapped)
        rings = None if snapped is None else _rounded(snapped, bounded, scaled)
        if rings is None or _overlap(rings):
            return None
    return [ring.astype(np.int64) for ring in rings]


def _overlap(rings: list[Floats]) -> bool:
    owners = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    rounded = shapely.polygons(shapely.linearrings(np.concatenate(rings), indices=owners))
    return not plainly_share_no_area(rounded) and bool(overlaps(rounded, rounded, np.less))


def _resized(shapes: np.ndarray, bounded: Flags, bounds: Bounds) -> np.ndarray | None:
    """All shapes scaled about their middle, just enough that rounding leaves them in bounds."""
    areas, side = shapely.area(shapes[bounded]), math.sqrt(bounds.upper)
    is_at_upper = bounds.upper - shapely.area(shapes).max() < areas.min() - bounds.lower
    change = (-1 if is_at_upper else 1) * ROUNDING_ROOM / math.sqrt(areas.min())
    corners = shapely.total_bounds(shapes).reshape(2, 2)
    middle = corners.mean(axis=0)
    if abs(change) * norm(corners[1] - middle) > MAX_SHIFT_SHARE * side:
        return None
    return shapely.transform(shapes, lambda points: points + change * (points - middle))


def _snapped(shapes: np.ndarray) -> np.ndarray | None:
    """Snap rounding, in which no edge can come to cross another; cracks and needles collapse."""
    # The map to the grid rounds too, and can make an outline with a hairline touch itself.
    shapes = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    lines = shapely.union_all(shapely.boundary(shapes), grid_size=1)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    own: list[list[Polygon]] = [[] for _ in shapes]
    for shape, face in zip(*_faces_of_shapes(shapes, faces), strict=True):
        own[shape].append(faces[face])
    if not all(own):
        return None
    largest = (
        parts[0] if len(parts) == 1 else max(polygons_of(united(parts)), key=lambda p: p.area)
        for parts in own
    )
    snapped = shapely.polygons([part.exterior for part in largest])
    # Rounding moves an outline by under a step. More means that a neck broke.
    is_whole = abs(
        shapely.area(snapped) - shapely.area(shapes)
    ) < MAX_SNAPPED_AWAY_SHARE * shapely.area(shapes)
    return snapped if is_whole.all() else None


def _faces_of_shapes(shapes: np.ndarray, faces: np.ndarray) -> tuple[list[int], list[int]]:
    """Each shape with each face that lies mostly within it."""
    # Most faces are a shape itself, which their extent shows without an overlay.
    face, shape = shapely.STRtree(shapes).query(shapely.point_on_surface(faces), "within")
    shifts = abs(shapely.bounds(faces[face]) - shapely.bounds(shapes[shape])).max(axis=1)
    changes = abs(shapely.area(faces[face]) / shapely.area(shapes[shape]) - 1)
    is_same = (shifts <= MAX_DRIFT_STEPS) & (changes < MAX_SNAPPED_AWAY_SHARE)
    rest = np.setdiff1d(np.arange(len(faces)), face[is_same])
    shared = overlaps(shapes, faces[rest])
    shared = shared.only(shared.areas > shapely.area(faces[rest[shared.second]]) / 2)
    return [*shape[is_same], *shared.first], [*face[is_same], *rest[shared.second]]


def _rounded(shapes: np.ndarray, bounded: Flags, bounds: Bounds) -> list[Floats] | None:
    """To the nearest grid points; where that breaks a shape, to others close by."""
    rings = Rings.of(shapes)
    unique, number = distinct_points(rings.points)
    grid = _Grid(unique, number, rings, bounded, bounds)
    rounded = shapely.polygons(shapely.linearrings(grid.places[number], indices=rings.ring))
    broken = np.flatnonzero(
        ~shapely.is_valid(rounded) | (_excess(shapely.area(rounded), bounded, bounds) > 0)
    )
    is_hopeless = len(broken) > MAX_MENDED_SHAPES + MENDED_SHARE * len(shapes)
    if is_hopeless or not all(grid.mend(at) for at in broken.tolist()):
        return None
    points, ring = grid.places[number], rings.ring
    is_new = np.empty(len(points), dtype=bool)
    is_new[rings.following] = (points != points[rings.following]).any(axis=1)
    return np.split(points[is_new], np.searchsorted(ring[is_new], np.arange(1, len(shapes))))


def _excess(area: Any, bounded: Any, bounds: Bounds) -> Any:
    """How far an area is out of bounds. A waste shape, which is not `bounded`, has no minimum."""
    lower = bounded * bounds.lower * (1 - AREA_TOLERANCE)
    return np.maximum(np.maximum(lower - area, area - bounds.upper * (1 + AREA_TOLERANCE)), 0)


class _Grid:
    def __init__(
        self, exact: Floats, number: Ints, rings: Rings, bounded: Flags, bounds: Bounds
    ) -> None:
        self.exact, self.places = exact, np.rint(exact)
        self.vertices = np.split(number, rings.starts[1:-1])
        self.bounded, self.bounds = bounded, bounds
        order = np.argsort(number, kind="stable")
        self._users = rings.ring[order]
        self._starts = np.searchsorted(number[order], np.arange(len(exact) + 1))

    def ring(self, shape: int) -> Floats:
        points = self.places[self.vertices[shape]]
        return points[(points != np.roll(points, 1, axis=0)).any(axis=1)]

    def mend(self, shape: int) -> bool:
        """Move vertices while that helps this shape and harms no other."""
        for _ in range(MAX_VERTEX_MOVES):
            fault = self._fault(shape)
            if not any(fault):
                return True
            if not any(
                self._try(shape, fault, vertex, place)
                for vertex, place in self._moves(shape, fault)
            ):
                return False
        return False

    def _fault(self, shape: int) -> tuple[float, float]:
        """How many crossings the ring has, and how far its area is out of bounds."""
        ring = self.ring(shape)
        if len(ring) < 3:
            return np.inf, np.inf
        crossings = 0 if Polygon(ring).is_valid else len(_clashes(ring)) + 1
        return crossings, float(_excess(abs(ring_area(ring)), self.bounded[shape], self.bounds))

    def _moves(self, shape: int, fault: tuple[float, float]) -> list[tuple[int, Floats]]:
        vertices = self.vertices[shape]
        points = self.places[vertices]
        before, after = np.roll(points, 1, axis=0), np.roll(points, -1, axis=0)
        if fault[0]:
            suspects = _clashes(self.ring(shape))[:TRIED_VERTICES] if fault[0] < np.inf else points
            chosen = np.flatnonzero((points[:, None] == suspects).all(axis=2).any(axis=1))
        else:  # the vertices between the longest edges move the most area
            chosen = np.argsort(-norm(after - before), kind="stable")[: 4 * TRIED_VERTICES]
        moves = [
            (int(vertices[at]), place)
            for at in chosen
            for place in (*(points[at] + NEIGHBOUR_OFFSETS), before[at], after[at])
        ]
        return [
            (vertex, place)
            for vertex, place in moves
            if norm(place - self.exact[vertex]) <= MAX_DRIFT_STEPS
        ]

    def _try(self, shape: int, fault: tuple[float, float], vertex: int, place: Floats) -> bool:
        old = self.places[vertex].copy()
        self.places[vertex] = place
        if self._fault(shape) < fault:
            others = [
                u
                for u in self._users[self._starts[vertex] : self._starts[vertex + 1]].tolist()
                if u != shape
            ]
            after = [self._fault(other) for other in others]
            self.places[vertex] = old
            if all(new <= self._fault(other) for other, new in zip(others, after, strict=True)):
                self.places[vertex] = place
                return True
        self.places[vertex] = old
        return False


def _clashes(ring: Floats) -> Floats:
    """The ends of the segments that meet a segment other than their two neighbours."""
    ends = np.stack([ring, np.roll(ring, -1, axis=0)], axis=1)
    segments = shapely.linestrings(ends)
    one, other = shapely.STRtree(segments).query(segments, "intersects")
    apart = (one - other + 1) % len(ring) > 2
    return ends[np.unique(one[apart])].reshape(-1, 2) if apart.any() else ring
