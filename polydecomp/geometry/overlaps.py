"""Where shapes share area, and taking it from one side. Quick for many shapes and for huge ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from shapely import Geometry, MultiPolygon

from polydecomp.geometry.arrays import Flags, Floats, Ints, polygons_of, valid_polygons

SLIVER_AREA_SHARE = 1e-9  # of a shape: what an overlay leaves along an edge that two outlines share
FINE_GRID = 1e-13  # of the largest coordinate: some hundred times its rounding
TILE_VERTICES = 1000  # an overlay walks all vertices, so a shape with more is met tile by tile,
TILE_USES = 16  # if it is met by more shapes than this

Shapes = Sequence[Geometry] | np.ndarray
PairTest = Callable[[Ints, Ints], Flags]


@dataclass(frozen=True, eq=False)
class Overlaps:
    """Shape `first[k]` shares `areas[k]` with `parts[k]`: all or a tile of other `second[k]`."""

    first: Ints
    second: Ints
    areas: Floats
    parts: np.ndarray

    def __len__(self) -> int:
        return len(self.first)

    def only(self, keep: Flags) -> "Overlaps":
        return Overlaps(self.first[keep], self.second[keep], self.areas[keep], self.parts[keep])


def as_array(shapes: Shapes) -> np.ndarray:
    """A new array of the shapes. NumPy's own conversion probes each one for a length."""
    return np.fromiter(shapes, dtype=object, count=len(shapes))


def overlay(operation: Callable[..., Any], one: Any, other: Any) -> Any:
    """Shapely's operation; on a very fine grid where edges all but coincide and defeat it."""
    try:
        return operation(one, other)
    except shapely.GEOSException:
        reach = abs(np.array([shapely.total_bounds(one), shapely.total_bounds(other)])).max()
        return operation(one, other, grid_size=FINE_GRID * reach)


def overlaps(shapes: Shapes, others: Shapes, wanted: PairTest | None = None) -> Overlaps:
    """The pairs that share more than a sliver, among those whose indices `wanted` accepts."""
    shapes, others = as_array(shapes), as_array(others)
    first, second = shapely.STRtree(others).query(shapes)
    if wanted:
        keep = wanted(first, second)
        first, second = first[keep], second[keep]
    first, second, parts = _tiled(shapes, others, first, second)
    ours = shapes[first]
    shapely.prepare(ours[shapely.get_num_coordinates(ours) > TILE_VERTICES])
    areas, meet = np.zeros(len(first)), shapely.intersects(ours, parts)
    meet[meet] = ~shapely.touches(ours[meet], parts[meet])
    inside = meet.copy()
    inside[meet] = shapely.covers(ours[meet], parts[meet])
    areas[inside] = shapely.area(parts[inside])
    across = meet & ~inside
    areas[across] = shapely.area(overlay(shapely.intersection, ours[across], parts[across]))
    smaller = np.minimum(shapely.area(shapes)[first], shapely.area(others)[second])
    return Overlaps(first, second, areas, parts).only(areas > SLIVER_AREA_SHARE * smaller)


def subtracted(shapes: Shapes, found: Overlaps) -> np.ndarray:
    """Each shape without the others that overlap it. An untouched shape stays the same object."""
    rest, groups = as_array(shapes), dict[int, list[Geometry]]()
    for at, part in zip(found.first.tolist(), found.parts, strict=True):
        groups.setdefault(at, []).append(part)
    for at, group in groups.items():
        # Where edges all but coincide, an overlay's result may touch itself.
        parts = valid_polygons([overlay(shapely.difference, rest[at], shapely.union_all(group))])
        rest[at] = one_geometry(
            [part for part in parts if part.area > SLIVER_AREA_SHARE * rest[at].area]
        )
    return rest


def without(shapes: Shapes, others: Shapes, wanted: PairTest | None = None) -> np.ndarray:
    return subtracted(shapes, overlaps(shapes, others, wanted))


def contested(shapes: Shapes, tiers: Ints | None = None) -> Overlaps:
    """What each shape must give up: to a lower tier, then to a smaller shape, then an earlier."""
    keys = [shapely.area(as_array(shapes)), *([] if tiers is None else [tiers])]
    rank = np.argsort(np.lexsort(keys))
    return overlaps(shapes, shapes, lambda first, second: rank[first] > rank[second])


def without_slivers(shape: Geometry, whole: float) -> list[shapely.Polygon]:
    return [part for part in polygons_of(shape) if part.area > SLIVER_AREA_SHARE * whole]


def one_geometry(parts: Sequence[Geometry]) -> Geometry:
    return parts[0] if len(parts) == 1 else MultiPolygon(parts)


def _tiled(
    shapes: np.ndarray, others: np.ndarray, first: Ints, second: Ints
) -> tuple[Ints, Ints, np.ndarray]:
    """The pairs and the other shape of each, with a large one replaced by the tiles nearby."""
    uses = np.bincount(second, minlength=len(others))
    large = (uses > TILE_USES) & (shapely.get_num_coordinates(others) > TILE_VERTICES)
    plain = ~large[second]
    found = [(first[plain], second[plain], others[second[plain]])]
    for other in np.flatnonzero(large):
        users, tiles = first[second == other], as_array(_tiles(others[other]))
        user, tile = shapely.STRtree(tiles).query(shapes[users])
        found.append((users[user], np.full(len(user), other), tiles[tile]))
    firsts, seconds, parts = (np.concatenate(column) for column in zip(*found, strict=True))
    return firsts, seconds, parts


def _tiles(shape: Geometry) -> list[Geometry]:
    done, waiting = [], [shape]
    while waiting:
        tile = waiting.pop()
        left, top, right, bottom = tile.bounds
        if (
            shapely.get_num_coordinates(tile) <= TILE_VERTICES
            or tile.area < SLIVER_AREA_SHARE * shape.area
        ):
            done.append(tile)
            continue
        x, y = (left + right) / 2, (top + bottom) / 2
        quarters = shapely.box(
            [left, x] * 2, [top, top, y, y], [x, right] * 2, [y, y, bottom, bottom]
        )
        waiting += polygons_of(shapely.intersection(tile, quarters))
    return done


def padded_boxes(shapes: Sequence[shapely.Geometry] | np.ndarray, pad: float) -> np.ndarray:
    """The bounding box of each, larger by `pad` on every side."""
    return shapely.box(*(shapely.bounds(shapes) + pad * np.array([-1, -1, 1, 1])).T)
