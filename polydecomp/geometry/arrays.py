"""Moving between shapely geometries and flat coordinate arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import Geometry, Polygon

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Complexes = NDArray[np.complex128]  # points, where they are compared or turned


def parts_of(geometry: Any) -> np.ndarray:
    """The points, lines and polygons in a geometry or a list of them, however deeply collected."""
    parts = np.atleast_1d(np.asarray(geometry, dtype=object))
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts = shapely.get_parts(parts)
    return parts


def polygons_of(geometry: Any) -> list[Polygon]:
    """The parts that have area."""
    if isinstance(geometry, Polygon):  # the usual case, and asked for every region
        return [geometry] if geometry.area > 0 else []
    parts = parts_of(geometry)
    return list(parts[shapely.area(parts) > 0])


def valid_polygons(polygons: Sequence[Polygon] | np.ndarray) -> list[Polygon]:
    """The same tissue as valid polygons; a ring that meets itself may become several."""
    shapes = np.array(polygons, dtype=object)
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
    return polygons_of(shapes)


def cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def norm(vectors: Floats) -> Floats:
    return np.hypot(vectors[..., 0], vectors[..., 1])


def ring_area(ring: Floats) -> float:
    """The signed area of an open ring."""
    local = ring - ring[0]
    return float(cross(local[:-1], local[1:]).sum()) / 2


def as_complex(points: Floats) -> Complexes:
    return np.ascontiguousarray(points, dtype=np.float64).view(np.complex128).ravel()


def as_points(numbers: Complexes) -> Floats:
    return numbers.view(np.float64).reshape(-1, 2)


def distinct_points(points: Floats) -> tuple[Floats, Ints]:
    """Each point once, and the index of every given point among those."""
    unique, index = np.unique(as_complex(points), return_inverse=True)
    return as_points(unique), index


def ranks(counts: Ints) -> tuple[Ints, Ints]:
    """For counts (2, 3): the owners 0 0 1 1 1 and the ranks 0 1 0 1 2."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


@dataclass(frozen=True)
class Rings:
    """The rings of many polygons end to end, without their closing points."""

    points: Floats
    ring: Ints  # of each point
    polygon: Ints  # of each ring; a polygon's first ring is its outline

    @classmethod
    def of(cls, polygons: Sequence[Polygon] | np.ndarray) -> Self:
        rings, polygon = np.asarray(polygons, dtype=object), np.arange(len(polygons))
        if shapely.get_num_interior_rings(rings).any():
            rings, polygon = shapely.get_rings(rings, return_index=True)
        points, ring = shapely.get_coordinates(rings, return_index=True)
        inner = np.append(ring[1:] == ring[:-1], False)[: len(ring)]
        return cls(points[inner], ring[inner], polygon)

    @cached_property
    def starts(self) -> Ints:
        """Where each ring begins, and where the last one ends."""
        return np.searchsorted(self.ring, np.arange(len(self.polygon) + 1))

    @cached_property
    def following(self) -> Ints:
        """The index of the next point round each point's ring."""
        starts = self.starts
        following = np.arange(1, len(self.points) + 1)
        following[starts[1:] - 1] = starts[:-1]
        return following

    @cached_property
    def distinct(self) -> tuple[Floats, Ints]:
        return distinct_points(self.points)

    def segments(self) -> tuple[Ints, Ints]:
        """A number for the segment after each point, equal where rings share it, and its uses."""
        _, tail = self.distinct
        head = tail[self.following]
        keys = np.minimum(tail, head) * len(tail) + np.maximum(tail, head)
        _, number, uses = np.unique(keys, return_inverse=True, return_counts=True)
        return number, uses[number]

    def polygons(self) -> list[Polygon]:
        rings = shapely.linearrings(self.points, indices=self.ring)
        return list(shapely.polygons(rings, indices=self.polygon))


def shared_borders(polygons: Sequence[Polygon]) -> list[dict[int, float]]:
    """For each polygon, the length of identical segments that it shares with each other one."""
    borders: list[dict[int, float]] = [{} for _ in polygons]
    rings = Rings.of(polygons)
    number, uses = rings.segments()
    shared = np.flatnonzero(uses == 2)
    first, second = shared[np.argsort(number[shared], kind="stable")].reshape(-1, 2).T
    lengths = norm(rings.points[rings.following[first]] - rings.points[first])
    owners = rings.polygon[rings.ring]
    keys, pair = np.unique(owners[first] * len(polygons) + owners[second], return_inverse=True)
    for key, length in zip(keys.tolist(), np.bincount(pair, lengths).tolist(), strict=True):
        a, b = divmod(key, len(polygons))
        if a != b:
            borders[a][b] = borders[b][a] = length
    return borders


def inner_points(polygons: np.ndarray) -> Floats:
    """The centroid of each, or another point within it where the centroid is not."""
    points = shapely.centroid(polygons)
    outside = ~shapely.contains(polygons, points)
    points[outside] = shapely.point_on_surface(polygons[outside])
    return shapely.get_coordinates(points)


def centres_of(shapes: Sequence[Geometry] | np.ndarray) -> Floats:
    """The x and y of each centroid."""
    return shapely.get_coordinates(shapely.centroid(shapes))
