"""Rounding to a file's grid of whole numbers, without breaking a shape or its bounds."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.arrays import Flags, Floats, Ints, Rings, distinct_points, norm, ring_area
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.tidy import conform

STEPS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)])
DRIFT = 2.5  # grid steps that a vertex may end up from its true place
TRIED_VERTICES = 12


def on_grid(
    shapes: Sequence[Polygon], bounded: Flags, bounds: Bounds, matrix: Floats
) -> list[Ints] | None:
    """The open rings under an affine map, rounded; None if the grid is too coarse for them.

    A vertex is rounded once for all shapes that have it, so shared edges stay identical. Where
    rounding to nearest breaks a shape, vertices are moved to other grid points close by.
    """
    rings = Rings.of(conform(shapes))
    unique, number = distinct_points(rings.points)
    stretch = abs(np.linalg.det(matrix[:2]))
    scaled = Bounds(bounds.lower * stretch, bounds.upper * stretch)
    grid = _Grid(unique @ matrix[:2] + matrix[2], number, rings, bounded, scaled)
    rounded = shapely.polygons(shapely.linearrings(grid.places[number], indices=rings.ring))
    broken = np.flatnonzero(
        ~shapely.is_valid(rounded) | (bounded & ~scaled.hold(shapely.area(rounded)))
    )
    if len(broken) > 50 + len(shapes) / 5 or not all(grid.mend(at) for at in broken.tolist()):
        return None
    return [grid.ring(at).astype(np.int64) for at in range(len(shapes))]


class _Grid:
    def __init__(
        self, exact: Floats, number: Ints, rings: Rings, bounded: Flags, bounds: Bounds
    ) -> None:
        self.exact, self.places = exact, np.rint(exact)
        self.vertices = np.split(number, rings.starts[1:-1])
        self.bounded, self.bounds = bounded, bounds
        order = np.argsort(number, kind="stable")
        self._users, self._starts = (
            rings.ring[order],
            np.searchsorted(number[order], np.arange(len(exact) + 1)),
        )

    def ring(self, shape: int) -> Floats:
        points = self.places[self.vertices[shape]]
        return points[(points != np.roll(points, 1, axis=0)).any(axis=1)]

    def mend(self, shape: int) -> bool:
        """Move vertices while that helps this shape and harms no other."""
        for _ in range(40):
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
        area = abs(ring_area(ring))
        fits = not self.bounded[shape] or self.bounds.hold(area)
        return crossings, 0.0 if fits else max(self.bounds.lower - area, area - self.bounds.upper)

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
            for place in (*(points[at] + STEPS), before[at], after[at])
        ]
        return [
            (vertex, place) for vertex, place in moves if norm(place - self.exact[vertex]) <= DRIFT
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
