"""Distances to a border, and the lines on which a weighted sum of such distances is level.

Squares are quartered only along the line, so its precision does not depend on the slide's size.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from shapely import Geometry

from polydecomp.geometry.arrays import Floats, Ints, distinct_points, norm, parts_of, ranks
from polydecomp.geometry.chains import chains
from polydecomp.geometry.compiled import compiled

LEVEL_NOISE = 1e-7  # of the tolerance: over a distance's rounding, so that ties fall to one side
CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])  # of a square, in half sides

Term = tuple[float, Callable[[Floats], Floats]]  # a weight, and the signed distances of places


@dataclass(frozen=True, eq=False)
class Border:
    """Segments in a tree of boxes. GEOS's own tree is too slow for a million queries."""

    segments: Floats  # both ends of each; a point is a segment of no length
    boxes: Floats  # box n holds boxes 2n and 2n + 1, and the later half hold one segment each

    @classmethod
    def of(cls, geometry: Geometry) -> Self:
        parts = parts_of(geometry)
        kinds = shapely.get_dimensions(parts)
        lines = np.concatenate([shapely.get_rings(parts[kinds == 2]), parts[kinds == 1]])
        points, line = shapely.get_coordinates(lines, return_index=True)
        segments = np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]]
        dots = shapely.get_coordinates(parts[kinds == 0])
        segments = np.concatenate([segments, np.stack([dots, dots], axis=1)])
        depth = (len(segments) - 1).bit_length()
        segments, boxes = np.resize(segments, (2**depth, 2, 2)), [np.zeros((1, 4))]
        for level in range(depth + 1):
            groups = segments.reshape(2**level, -1, 2, 2)
            low, high = groups.min(axis=(1, 2)), groups.max(axis=(1, 2))
            boxes.append(np.hstack([low, high]))
            along = groups.sum(axis=2)[np.arange(2**level), :, (high - low).argmax(axis=1)]
            segments = np.take_along_axis(groups, along.argsort()[..., None, None], axis=1)
        return cls(segments.reshape(-1, 2, 2), np.concatenate(boxes))

    def distances(self, places: Floats) -> Floats:
        return _least_distances(np.ascontiguousarray(places, float), self.segments, self.boxes)


@compiled
def _least_distances(places: Floats, segments: Floats, boxes: Floats) -> Floats:
    found, count = np.empty(len(places)), len(segments)
    waiting, nearest = np.empty(count + 1, np.int64), count
    for at in range(len(places)):
        x, y, least = places[at, 0], places[at, 1], np.inf
        # Places mostly follow their neighbours, so the last one's segment rules out most boxes.
        waiting[0], waiting[1], size = 1, nearest, 2
        while size:
            size -= 1
            box = waiting[size]
            off_x = max(boxes[box, 0] - x, x - boxes[box, 2], 0.0)
            off_y = max(boxes[box, 1] - y, y - boxes[box, 3], 0.0)
            if off_x**2 + off_y**2 >= least:
                continue
            if box < count:
                waiting[size], waiting[size + 1], size = 2 * box, 2 * box + 1, size + 2
                continue
            ends = segments[box - count]
            dx, dy = x - ends[0, 0], y - ends[0, 1]
            ex, ey = ends[1, 0] - ends[0, 0], ends[1, 1] - ends[0, 1]
            along = dx * ex + dy * ey
            share = min(along / (ex**2 + ey**2), 1.0) if along > 0 else 0.0
            squared = (dx - share * ex) ** 2 + (dy - share * ey) ** 2
            if squared < least:
                least, nearest = squared, box
        found[at] = np.sqrt(least)
    return found


def below_level(
    terms: Sequence[Term], level: float, tissues: Sequence[Geometry], tolerance: float
) -> Geometry:
    """Where the weighted sum is under the level. Its border is true only within the tissues.

    The weights' sizes must add up to 1 at most, so that the sum changes no faster than a distance.
    """
    low, high = shapely.total_bounds(tissues).reshape(2, 2)
    middle, radius = (low + high) / 2, float(norm(high - low))
    depth = max(1, int(np.ceil(np.log2(4 * radius / tolerance))))
    unit = 2 * radius / 2**depth  # half of the least square's side; spots count it from the middle

    def measured(spots: Floats) -> tuple[Floats, Floats]:
        """The excess over the level, and the least of the distances."""
        distances = np.array([measure(middle + unit * spots) for _, measure in terms])
        excess = sum(weight * own for (weight, _), own in zip(terms, distances, strict=True))
        # All that is far beyond the tissues counts as above the level, so that every line closes.
        excess = np.maximum(excess - level + LEVEL_NOISE * tolerance, unit * norm(spots) - radius)
        return excess, abs(distances).min(axis=0)

    centres, leaves = np.zeros((1, 2)), []
    for half in 2.0 ** np.arange(depth, -1, -1):
        side = 2 * half * unit
        excess, clearance = measured(centres)
        near = abs(excess) <= side / np.sqrt(2) + unit  # the line cannot reach the others
        centres, excess, clearance = centres[near], excess[near], clearance[near]
        corners = centres[:, None] + half * CORNERS
        spots, spot = distinct_points(corners.reshape(-1, 2))
        values = measured(spots)[0][spot].reshape(-1, 4)
        # A crease misleads by up to twice what it lifts the centre off a diagonal.
        error = abs(values[:, :2] + values[:, 2:] - 2 * excess[:, None]).max(axis=1)
        slope = norm(values[:, :2] - values[:, 2:]) / (side * np.sqrt(2))
        # A spike of a border can bend the line between the samples, by side² / (8 * clearance).
        split = (error > tolerance * (slope + LEVEL_NOISE)) | (side**2 > 8 * tolerance * clearance)
        split &= half > 1
        squares = shapely.polygons(middle + unit * corners[split])
        met = shapely.STRtree(squares).query(tissues, "intersects")[1]
        split[split] = np.isin(np.arange(len(squares)), met)
        leaves.append((corners[~split], values[~split], excess[~split]))
        centres = (centres[split, None] + half / 2 * CORNERS).reshape(-1, 2)
    points, ring = _crossings(*map(np.concatenate, zip(*leaves, strict=True)))
    rings = shapely.linestrings(middle + unit * points, indices=ring)
    return shapely.build_area(shapely.node(shapely.MultiLineString(list(rings))))


def _crossings(corners: Floats, values: Floats, at_centres: Floats) -> tuple[Floats, Ints]:
    """The points at which the values pass 0 in these squares, ring by ring, and the ring of each.

    Each square is a fan of triangles from its centre to all the corners on its sides, those of
    smaller neighbours too. So both sides of an edge see the same crossing.
    """
    spots, spot = distinct_points(corners.reshape(-1, 2))
    spot, fans = spot.reshape(-1, 4), []
    for axis, sides in enumerate([[(0, 1), (3, 2)], [(0, 3), (1, 2)]]):
        order = np.lexsort((spots[:, axis], spots[:, 1 - axis]))
        for first, last in np.argsort(order)[spot].T[np.array(sides)]:
            square, step = ranks(last - first)
            at = first[square] + step
            fans.append(np.column_stack([order[at], order[at + 1], len(spots) + square]))
    heights = np.concatenate([np.empty(len(spots)), at_centres])
    heights[spot] = values
    spots, triangles = np.concatenate([spots, corners.mean(axis=1)]), np.concatenate(fans)
    is_below = heights[triangles] < 0
    crossed = is_below != np.roll(is_below, 1, axis=1)  # two sides of a triangle, or none
    ends = np.sort([triangles[crossed], np.roll(triangles, 1, axis=1)[crossed]], axis=0)
    keys, crossing = np.unique(ends[0] * len(spots) + ends[1], return_inverse=True)
    path, ring = chains(crossing.reshape(-1, 2), len(keys))
    one, other = np.divmod(keys[path], len(spots))
    share = heights[one] / (heights[one] - heights[other])
    return spots[one] + share[:, None] * (spots[other] - spots[one]), ring
