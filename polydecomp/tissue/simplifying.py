"""Drop vertices from the slide's borders, once for both sides, so that no sliver opens.

It is Douglas and Peucker's method on all borders at once. A *chord* joins two vertices that are
kept, and stands for those between. It is split while one of those is too far from it, while it
would take in the keep-out, or while it meets or jumps over another border.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from polydecomp.geometry.arrays import (
    Flags,
    Floats,
    Ints,
    Rings,
    cross,
    distinct_points,
    norm,
    polygons_of,
    ranks,
)
from polydecomp.geometry.overlaps import as_array, one_geometry, without

SAME_OUTLINE_SHARE = 2.0**-24  # of the distance: outlines this close differ only by rounding
FINEST_SNAP = 2.0**-44  # of the largest coordinate, which floats still resolve
NOBODY = -1


@dataclass(frozen=True, eq=False)
class Simplified:
    shapes: np.ndarray
    traded: float  # the area that went from one region to another
    reclassed: float  # of that, to a region of another class


@dataclass(frozen=True, eq=False)
class Borders:
    """Lines that meet at their ends only. One that closes on itself repeats its first point."""

    points: Floats  # of all lines, end to end
    line: Ints  # of each point
    left: Ints  # for each line, the shape on the side towards which x turns into y, or NOBODY
    right: Ints


def simplified(
    shapes: np.ndarray, labels: Sequence[str | None], keep_out: np.ndarray, distance: float
) -> Simplified:
    """No outline moves by more than `distance`, and towards the keep-out it only retreats."""
    if shapely.is_empty(shapes).all():
        return Simplified(shapes, 0.0, 0.0)
    near = np.unique(shapely.STRtree(keep_out).query(shapes, "dwithin", distance)[1])
    everything = np.concatenate([shapes, keep_out[near]])
    step = max(
        SAME_OUTLINE_SHARE * distance, FINEST_SNAP * abs(shapely.total_bounds(everything)).max()
    )
    borders = borders_of(everything, 2.0 ** math.ceil(math.log2(step)))
    left, right, line = borders.left, borders.right, borders.line
    is_ours = [(side != NOBODY) & (side < len(shapes)) for side in (left, right)]
    # For each point, the side of its chord on which it must lie, or 0.
    side = ((left >= len(shapes)).astype(int) - (right >= len(shapes)))[line]
    kept = ~(is_ours[0] | is_ours[1])[line]
    kept[np.flatnonzero(np.diff(line, prepend=-1))] = True
    kept[np.flatnonzero(np.diff(line, append=-1))] = True

    clashing = np.empty(0, dtype=np.int64)
    while True:
        _split_until_close(borders.points, kept, side, distance, clashing)
        starts, swept = _chords(borders, kept)
        if not len(clashing := _clashing(borders, kept, starts, swept, distance)):
            break
    found = shapes_within(
        replace(borders, points=borders.points[kept], line=line[kept]), len(shapes)
    )

    shared = (is_ours[0] & is_ours[1])[line[starts]]
    areas = shapely.area(shapely.make_valid(swept[shared], method="structure"))
    pairs = zip(
        left[line[starts[shared]]].tolist(), right[line[starts[shared]]].tolist(), strict=True
    )
    differ = np.array([labels[one] != labels[other] for one, other in pairs], dtype=bool)
    # The keep-out is taken away again, for what the snapping moved into it.
    return Simplified(
        without(found, keep_out[near]), float(areas.sum()), float(areas[differ].sum())
    )


def _split_until_close(points: Floats, kept: Flags, side: Ints, distance: float, due: Ints) -> None:
    """Keep more points. The chords that start at `due` are split once in any case."""
    dropped = np.flatnonzero(~kept)
    while len(dropped):
        ends = np.flatnonzero(kept)
        after = np.searchsorted(ends, dropped)
        start, chord = ends[after - 1], points[ends[after]] - points[ends[after - 1]]
        offset, length = points[dropped] - points[start], np.maximum(norm(chord), 1e-300)
        along = ((offset * chord).sum(axis=1) / length).clip(0, length) / length
        far = norm(offset - along[:, None] * chord)
        wrong = -side[dropped] * cross(chord, offset) / length
        firsts = np.flatnonzero(np.diff(start, prepend=-1))
        owner = np.cumsum(np.diff(start, prepend=-1) != 0) - 1
        is_far = np.maximum.reduceat(far, firsts) > distance
        is_wrong = np.maximum.reduceat(wrong, firsts) > 0
        # Beside the keep-out, the point that juts furthest into the region is the one to keep.
        urgency = np.where((is_wrong & ~is_far)[owner], wrong, far)
        worst = np.lexsort((-urgency, owner))[firsts]
        splits = is_far | is_wrong | np.isin(start[firsts], due) | ~chord[firsts].any(axis=1)
        kept[dropped[worst[splits]]] = True
        dropped, due = dropped[splits[owner] & ~kept[dropped]], due[:0]


def _chords(borders: Borders, kept: Flags) -> tuple[Ints, np.ndarray]:
    """The first point of each chord that stands for others, and the ring that it closes."""
    ends = np.flatnonzero(kept)
    starts, sizes = ends[:-1][np.diff(ends) > 1], np.diff(ends)[np.diff(ends) > 1] + 1
    owner, rank = ranks(sizes)
    rings = shapely.linearrings(borders.points[starts[owner] + rank], indices=owner)
    return starts, shapely.polygons(rings) if len(starts) else np.empty(0, dtype=object)


def _clashing(
    borders: Borders, kept: Flags, starts: Ints, swept: np.ndarray, distance: float
) -> Ints:
    """The starts of the chords that cross or cover another, or have swept over a vertex."""
    ends = np.flatnonzero(kept)
    same_line = borders.line[ends[:-1]] == borders.line[ends[1:]]
    tails, heads = ends[:-1][same_line], ends[1:][same_line]
    segments = np.stack([borders.points[tails], borders.points[heads]], axis=1)
    lines, own = shapely.linestrings(segments), np.searchsorted(tails, starts)
    chord, other = shapely.STRtree(lines).query(lines[own], "dwithin", distance)
    chord, other = chord[own[chord] != other], other[own[chord] != other]
    clashes = shapely.relate_pattern(lines[own[chord]], lines[other], "T********")
    for corner in (segments[other, 0], segments[other, 1]):
        is_shared = (segments[own[chord]] == corner[:, None]).all(axis=2).any(axis=1)
        clashes |= ~is_shared & shapely.intersects_xy(swept[chord], *corner.T)
    return starts[np.unique(chord[clashes])]


def borders_of(shapes: np.ndarray, grid: float) -> Borders:
    """Of shapes that do not overlap. Outlines closer than `grid` count as one."""
    noded = shapely.union_all(shapely.boundary(shapes), grid_size=grid)
    faces = shapely.orient_polygons(shapely.get_parts(shapely.polygonize(shapely.get_parts(noded))))
    shape, face = shapely.STRtree(shapely.point_on_surface(faces)).query(shapes, "intersects")
    owners = np.full(len(faces), NOBODY)
    owners[face] = shape

    rings = Rings.of(faces)
    unique, tails = rings.distinct
    heads, own = tails[rings.following], owners[rings.polygon[rings.ring]]
    order = np.argsort(tails * len(unique) + heads)
    keys = (tails * len(unique) + heads)[order]

    def owner_left_of(tail: Ints, head: Ints) -> Ints:
        wanted = tail * len(unique) + head
        at = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return np.where(keys[at] == wanted, own[order[at]], NOBODY)

    once = own > owner_left_of(heads, tails)
    segments = shapely.linestrings(np.stack([unique[tails[once]], unique[heads[once]]], axis=1))
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(segments)))
    points, line = shapely.get_coordinates(lines, return_index=True)
    starts = np.searchsorted(line, np.arange(len(lines)))
    index = distinct_points(np.concatenate([unique, points[starts], points[starts + 1]]))[1]
    first, second = index[len(unique) :].reshape(2, -1)
    return Borders(points, line, owner_left_of(first, second), owner_left_of(second, first))


def shapes_within(borders: Borders, count: int) -> np.ndarray:
    """The first so many shapes, built from their borders."""
    lines = shapely.linestrings(borders.points, indices=borders.line)
    own: list[list[shapely.LineString]] = [[] for _ in range(count)]
    for sides in (borders.left, borders.right):
        for line, owner in zip(lines, sides.tolist(), strict=True):
            if 0 <= owner < count:
                own[owner].append(line)
    areas = shapely.build_area(as_array([shapely.MultiLineString(each) for each in own]))
    broken = ~shapely.is_valid(areas)
    areas[broken] = shapely.make_valid(areas[broken], method="structure", keep_collapsed=False)
    return as_array([one_geometry(polygons_of(area)) for area in areas])
