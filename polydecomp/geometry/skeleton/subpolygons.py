"""Z(P,S): the subpolygons into which all spokes of a skeleton divide the polygon."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.arrays import Floats, Ints, distinct_points, valid_polygons
from polydecomp.geometry.compiled import compiled
from polydecomp.geometry.skeleton.points import NONE, Skeleton


class Subpolygons(Sequence[Polygon]):
    """A sequence of polygons that tile a skeleton's polygon. They are built only if asked for.

    Each skeleton point has one subpolygon in each of its inner sectors. The last subpolygon is
    the one that no point encloses.

    Attributes
    ----------
    skeleton : Skeleton
        Whose spokes part them.
    areas : array of float
        Of each, in the units of the coordinates.

    Examples
    --------
    >>> from shapely import box
    >>> from polydecomp import partition, stages
    >>> skeleton = stages.skeleton(box(0, 0, 50, 5), max_area=100)
    >>> parts = stages.subpolygons(skeleton)
    >>> len(parts) == len(parts.areas), round(parts.areas.sum())
    (True, 250)
    """

    def __init__(self, skeleton: Skeleton) -> None:
        self.skeleton = skeleton
        branching, parents, contacts = skeleton.branching, skeleton.parents, skeleton.contacts
        starts = np.concatenate([[0], np.cumsum(1 + branching)])
        first, last = starts[:-1], starts[1:] - 1
        past_middle = branching[parents] & (contacts[:, 0] >= contacts[parents, 1])
        outside = np.where(parents == NONE, starts[-1], first[parents] + past_middle)
        #: The subpolygons round each point; spoke i lies between entries i and i + 1, cyclically.
        self.around: Ints = np.column_stack([outside, first, last])

        sectors = skeleton.sectors
        areas = np.zeros(starts[-1] + 1)
        areas[last], areas[-1] = sectors[:, 1], skeleton.area
        areas[first] = sectors[:, 0]
        areas -= np.bincount(outside, sectors[:, :2].sum(axis=1), len(areas))
        self.areas: Floats = np.maximum(areas, 0)

    def __len__(self) -> int:
        return len(self.areas)

    def __getitem__(self, index: Any) -> Any:
        return self._polygons[index]

    def merged(self, cut: Any) -> "Subpolygons":
        """The coarser tiling made by the spokes that `cut` marks: none, two or three a point."""
        used = cut.any(axis=1)
        contacts, cut = self.skeleton.contacts[used], cut[used]
        first = np.where(cut[:, 0], contacts[:, 0], contacts[:, 1])
        last = np.where(cut[:, 2], contacts[:, 2], contacts[:, 1])
        middle = np.where(cut.all(axis=1), contacts[:, 1], NONE)
        points, kept = self.skeleton.points[used], np.column_stack([first, middle, last])
        return Subpolygons(Skeleton.ordered(self.skeleton.boundary, points, kept))

    def pieces(self) -> list[Polygon]:
        """The subpolygons as valid polygons. One that closes round a hole gets that hole."""
        return valid_polygons(self._polygons)

    def repeats(self) -> tuple[Ints, Ints]:
        """Where subpolygons touch a point that the boundary passes more than once.

        Returns each subpolygon's start in a list of codes, and the list. A code holds the point
        in its upper 32 bits and the position in its lower. A fragment with one point at two
        positions would close round a hole.
        """
        return self._repeats

    @cached_property
    def _repeats(self) -> tuple[Ints, Ints]:
        vertices, owners = self._rings
        _, point = distinct_points(self.skeleton.boundary)
        repeated = np.append(np.bincount(point)[point] > 1, False)
        wanted = repeated[np.minimum(vertices, len(point))]
        positions, owners = vertices[wanted], owners[wanted]
        codes = point[positions] << 32 | positions
        order = np.lexsort((codes, owners))
        return np.searchsorted(owners[order], np.arange(len(self) + 1)), codes[order]

    @cached_property
    def _rings(self) -> tuple[Ints, Ints]:
        return _trace(self.skeleton.contacts, self.around, len(self.skeleton.boundary), len(self))

    @cached_property
    def _polygons(self) -> list[Polygon]:
        vertices, owners = self._rings
        coordinates = np.concatenate([self.skeleton.boundary, self.skeleton.points])[vertices]
        return list(shapely.polygons(shapely.linearrings(coordinates, indices=owners)))


@compiled
def _trace(contacts: Ints, around: Ints, size: int, count: int) -> tuple[Ints, Ints]:
    """Walk round every subpolygon by index, so that neighbours share exact coordinates.

    Returns the vertices, with skeleton points numbered after the boundary, and their owners.
    """
    start, stop = np.zeros(count, np.int64), np.full(count, size - 1, np.int64)
    apex, child = np.full(count, NONE, np.int64), np.full(count, NONE, np.int64)
    sibling = np.empty(len(contacts), np.int64)
    for point in range(len(contacts) - 1, -1, -1):
        outside, first, last = around[point, 0], around[point, 1], around[point, 2]
        sibling[point], child[outside] = child[outside], point
        apex[first] = apex[last] = size + point
        stop[first] = start[last] = contacts[point, 1]
        start[first], stop[last] = contacts[point, 0], contacts[point, 2]

    vertices = np.empty(size + 10 * len(contacts), np.int64)
    owners = np.empty_like(vertices)
    used = 0
    for face in range(count):
        begun, position, point = used, start[face], child[face]
        while position <= stop[face]:
            vertices[used] = position
            used += 1
            if point != NONE and contacts[point, 0] == position:
                vertices[used] = size + point
                used += 1
                position, point = contacts[point, 2], sibling[point]
            else:
                position += 1
        if apex[face] != NONE:
            vertices[used] = apex[face]
            used += 1
        owners[begun:used] = face
    return vertices[:used], owners[:used]
