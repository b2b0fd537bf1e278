"""When each spot of the slide comes free, as outlines are burnt one after another.

A spot is free once burns close a ring round it. Outlines and bridges close the same rings, and part
the plane into *faces*. Material holds across such a line until its turn, so a face falls at the
earliest turn on its best way to the outside, which a spanning tree gives for all.

The faces are found tile by tile. Only their numbers are kept, and a tile is swept again when their
shapes are needed, which bounds the memory.
"""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from polydecomp.cores import in_threads
from polydecomp.geometry.arrays import Flags, Floats, Ints
from polydecomp.replay.bridges import Edges, bridges_of
from polydecomp.replay.tiles import Tile, highest_so_far, tiles_of
from polydecomp.replay.trapezoids import BOTTOM, NO_SEGMENT, Swept, swept
from polydecomp.replay.unburnt import unburnt_areas

T = TypeVar("T")
# Of the slide's extent: how far rounding can move a point along a segment that is nearly level.
TOUCHING_SHARE = 1e-9
# An unburnt area is summed along lines. These many to the root of a face's area, or else to the
# cut width, give about four right digits for a large face and two for a crumb.
LINES_TO_A_FACE, LINES_TO_A_BURN = 256, 32


class _Parts(NamedTuple):
    """What is kept of a swept tile. Its parts are numbered from 0."""

    areas: Floats
    spots: Floats  # the middle of each part's largest trapezoid
    spot_areas: Floats
    contacts: Ints
    borders: tuple[tuple[Floats, Ints], ...]  # at the left and the right: heights, and their parts


class Faces:
    """Of valid polygons, in the order in which they are cut."""

    areas: Floats
    spots: Floats  # a point within each
    falls_at: Ints  # the index of the cut that frees each; for the outside, the number of cuts

    def __init__(self, shapes: np.ndarray, width: float) -> None:
        self._width, self._origin = width, shapely.total_bounds(shapes)[:2]
        edges = Edges.of(shapes)
        edges = replace(edges, points=edges.points - self._origin)
        self._rounding = TOUCHING_SHARE * float(edges.points.max())
        bridges, bridge_turns = bridges_of(edges, width, self._rounding)
        segments = np.concatenate([edges.segments, bridges])
        self._angle = _angle_without_level(segments)
        segments = _turned(segments.reshape(-1, 2), self._angle).reshape(-1, 4)
        is_falling = segments[:, 1] > segments[:, 3]
        segments[is_falling] = segments[is_falling][:, [2, 3, 0, 1]]
        has_height = segments[:, 1] < segments[:, 3]  # all have, but for those of no length
        self._segments = segments[has_height]
        self._turns = np.append(edges.turns, bridge_turns)[has_height]
        self._outline_count = int(has_height[: len(edges.turns)].sum())
        self._tiles = tiles_of(self._segments, width / 2)
        self._heights = segments[:, 1].min() - width, segments[:, 3].max() + width
        self._join(in_threads(lambda tile: _parts_of(self._swept(tile)), self._tiles), len(shapes))

    def unburnt(self, chosen: Flags) -> Floats:
        """The area that is left of each chosen face when it falls, and 0 for the others."""
        spacings = np.sqrt(abs(self.areas)) / LINES_TO_A_FACE
        spacings = np.maximum(spacings, self._width / LINES_TO_A_BURN)

        def measured(tile: Tile, trapezoids: Floats, faces: Ints) -> tuple[Ints, Floats]:
            burns = tile.members[tile.members < self._outline_count]
            near = self._segments[burns], highest_so_far(self._segments[burns]), self._turns[burns]
            left = unburnt_areas(
                trapezoids, self.falls_at[faces], spacings[faces], near, self._width / 2
            )
            return faces[left > 0], left[left > 0]

        areas = np.zeros(len(chosen))
        for faces, left in self._revisited(chosen, measured):
            np.add.at(areas, faces, left)
        return areas

    def polygons(self, chosen: Flags) -> np.ndarray:
        """Of the chosen faces, which must have an area."""
        found = self._revisited(chosen, lambda _, trapezoids, faces: (trapezoids, faces))
        if not found:
            return np.empty(0, dtype=object)
        trapezoids, faces = map(np.concatenate, zip(*found, strict=True))
        corners = np.stack([trapezoids[:, [2, 3, 5, 4]], trapezoids[:, [0, 0, 1, 1]]], axis=2)
        order = np.argsort(faces, kind="stable")
        pieces = shapely.convex_hull(shapely.linestrings(corners[order]))
        groups = np.split(pieces, np.flatnonzero(np.diff(faces[order])) + 1)
        united = [shapely.union_all(own[shapely.area(own) > 0]) for own in groups]
        back = shapely.transform(united, self._on_slide)
        return shapely.make_valid(back, method="structure", keep_collapsed=False)

    def _on_slide(self, points: Floats) -> Floats:
        return _turned(points, -self._angle) + self._origin

    def _swept(self, tile: Tile) -> Swept:
        return swept(self._segments, tile, *self._heights, self._rounding)

    def _revisited(self, chosen: Flags, use: Callable[[Tile, Floats, Ints], T]) -> list[T]:
        """What `use` makes of the chosen faces' trapezoids, in each tile that has some."""

        def visit(at: int) -> T:
            found = self._swept(self._tiles[at])
            faces = self._faces_in[at][found.parts]
            return use(self._tiles[at], found.trapezoids[chosen[faces]], faces[chosen[faces]])

        return in_threads(visit, [at for at, own in enumerate(self._faces_in) if chosen[own].any()])

    def _join(self, tiles: list[_Parts], cuts: int) -> None:
        """The parts of all tiles into faces."""
        firsts = np.cumsum([0, *(len(tile.areas) for tile in tiles)])
        rows = [tile.contacts + (n, n, 0) for tile, n in zip(tiles, firsts, strict=False)]
        for at, (left, right) in enumerate(itertools.pairwise(tiles)):
            rows.append(_across_border(left, right) + (firsts[at], firsts[at + 1], 0))
        one, other, segment = np.concatenate(rows).T
        is_same = segment == NO_SEGMENT
        graph = _graph(one[is_same], other[is_same], np.ones(is_same.sum(), bool), firsts[-1])
        count, faces = connected_components(graph, directed=False)
        faces = faces.astype(np.int64)
        self._faces_in = np.split(faces, firsts[1:-1])

        self.areas = np.bincount(faces, np.concatenate([t.areas for t in tiles])).astype(float)
        best = _largest(faces, np.concatenate([tile.spot_areas for tile in tiles]), count)
        self.spots = self._on_slide(np.concatenate([tile.spots for tile in tiles])[best])
        sides = faces[one[~is_same]], faces[other[~is_same]]
        self.falls_at = _falls(*sides, self._turns[segment[~is_same]], faces[0], count, cuts)


def _angle_without_level(segments: Floats) -> float:
    """By which to turn the slide, so that all segments are as far from level as can be."""
    steps = segments[:, 2:] - segments[:, :2]
    angles = np.sort(np.arctan2(steps[:, 1], steps[:, 0]) % np.pi)
    gaps = np.diff(angles, append=angles[0] + np.pi)
    return -float(angles[gaps.argmax()] + gaps.max() / 2)


def _turned(points: Floats, angle: float) -> Floats:
    """Term by term: a matrix product may round equal points differently."""
    (x, y), cosine, sine = points.T, np.cos(angle), np.sin(angle)
    return np.column_stack([cosine * x - sine * y, sine * x + cosine * y])


def _parts_of(found: Swept) -> _Parts:
    areas, parts, count = found.areas, found.parts, found.parts.max() + 1
    best = _largest(parts, areas, count)
    largest = found.trapezoids[best]
    spots = np.column_stack([largest[:, 2:].mean(axis=1), largest[:, :2].mean(axis=1)])
    borders = ((found.trapezoids[at, BOTTOM], parts[at]) for at in (found.at_left, found.at_right))
    return _Parts(
        np.bincount(parts, areas).astype(float), spots, areas[best], found.contacts, tuple(borders)
    )


def _largest(groups: Ints, sizes: Floats, count: int) -> Ints:
    """The index of the largest in each group."""
    most, best = np.full(count, -np.inf), np.empty(count, np.int64)
    np.maximum.at(most, groups, sizes)
    at = np.flatnonzero(sizes == most[groups])
    best[groups[at]] = at
    return best


def _across_border(left: _Parts, right: _Parts) -> Ints:
    """As contacts, the parts that meet on the border between two tiles."""
    sides = left.borders[1], right.borders[0]
    heights = np.union1d(sides[0][0], sides[1][0])
    pairs = [parts[np.searchsorted(own, heights, "right") - 1] for own, parts in sides]
    return np.column_stack([*pairs, np.full(len(heights), NO_SEGMENT)])


def _graph(one: Ints, other: Ints, weights: np.ndarray, count: int) -> coo_array:
    sides = one.astype(np.int32), other.astype(np.int32)  # as SciPy before 1.17 needs
    return coo_array((weights, sides), (count, count))


def _falls(one: Ints, other: Ints, turns: Ints, outside: int, count: int, cuts: int) -> Ints:
    """The turn at which each face falls, from the lines between pairs of faces."""
    pairs = np.minimum(one, other) * count + np.maximum(one, other)
    order = np.lexsort((turns, pairs))
    latest = order[np.diff(pairs[order], append=-1) != 0]
    pairs, turns = pairs[latest], turns[latest]
    graph = _graph(pairs // count, pairs % count, cuts - turns, count)
    tree = minimum_spanning_tree(graph).tocoo()
    parents = breadth_first_order(tree, outside, directed=False)[1]
    falls = np.full(count, cuts)
    falls[np.where(parents[tree.row] == tree.col, tree.row, tree.col)] = cuts - tree.data
    # The earliest on the way to the outside, in steps that double.
    above = np.where(parents < 0, outside, parents)
    while (above != outside).any():
        falls, above = np.minimum(falls, falls[above]), above[above]
    return falls
