"""One cut, steered through every hole of a polygon, that leaves two fragments without any."""

import itertools
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree
from shapely import Polygon

from polydecomp.geometry.arrays import Flags, Floats, cross, norm
from polydecomp.geometry.bounds import Bounds

MAX_STEERED_HOLES = 12  # with more, some step of the cut all but surely crosses something
ORDERING_DIRECTIONS = 6  # along which the holes are put in order
OUTLINE_STARTS = 32  # places round the outline at which the cut may start
HOLE_EXITS = 8  # places round the last hole from which it may go on to the outline
# For each order of the holes, so many of the shortest cuts are tested for crossing themselves.
CUTS_TESTED = 12
SHORT_OF = 1 - 1e-6  # of a step to the outline is tested, since its very end may be rounded outside
SMALLEST_HALF = 0.2  # of the polygon: no half is smaller, even if l allows it

Link = tuple[int, int]  # a vertex of one hole, and one of the next


def halves_through_holes(polygon: Polygon, bounds: Bounds) -> list[Polygon] | None:
    """The two fragments of the shortest such cut that was found, or None."""
    area = polygon.area
    if shapely.get_num_interior_rings(polygon) > MAX_STEERED_HOLES or not bounds.can_split(area, 2):
        return None
    polygon = shapely.orient_polygons(polygon)
    shapely.prepare(polygon)
    outer = shapely.get_coordinates(
        polygon.exterior.segmentize(polygon.exterior.length / OUTLINE_STARTS)
    )
    holes = [
        shapely.get_coordinates(ring.segmentize(ring.length / HOLE_EXITS))[:-1]
        for ring in polygon.interiors
    ]
    inset = bounds.inset(area, 2)
    least = max(inset.lower, area - inset.upper, SMALLEST_HALF * area)
    shares = sorted({least, area / 2, area - least})
    found = []
    for order in _orders(holes):
        # Between holes the cut takes the shortest way.
        links = [_closest(one, other) for one, other in itertools.pairwise(order)]
        if _are_clear(polygon, order, links):
            found.append(_shortest(polygon, outer[:-1], order, links, shares, bounds))
    return min(filter(None, found), key=lambda pair: pair[0].length + pair[1].length, default=None)


def _orders(holes: list[Floats]) -> list[list[Floats]]:
    angles = np.linspace(0, 2 * np.pi, 2 * ORDERING_DIRECTIONS, endpoint=False)
    along = (
        np.column_stack([np.cos(angles), np.sin(angles)]) @ np.array([h.mean(0) for h in holes]).T
    )
    orders = dict.fromkeys(map(tuple, np.argsort(along, axis=1, kind="stable").tolist()))
    return [[holes[at] for at in order] for order in orders]


def _are_clear(polygon: Polygon, holes: list[Floats], links: list[Link]) -> bool:
    """Whether the links lie in the tissue, and none leaves a hole where the last one came in."""
    if any(arrives == leaves for (_, arrives), (leaves, _) in itertools.pairwise(links)):
        return False
    ends = [(holes[at][a], holes[at + 1][b]) for at, (a, b) in enumerate(links)]
    return not ends or bool(shapely.covers(polygon, shapely.linestrings(ends)).all())


def _shortest(
    polygon: Polygon,
    outer: Floats,
    holes: list[Floats],
    links: list[Link],
    shares: list[float],
    bounds: Bounds,
) -> list[Polygon] | None:
    for start, entry, exit_, edge, share in _ends(polygon, outer, holes, links, shares):
        end = outer[None, edge] + share * (outer[(edge + 1) % len(outer)] - outer[edge])
        entries, exits = [entry, *(b for _, b in links)], [*(a for a, _ in links), exit_]
        passes = list(zip(holes, entries, exits, strict=True))
        left = [*(_arc(hole, a, b) for hole, a, b in passes), end, _arc(outer, edge + 1, start)]
        right = [
            _arc(outer, start, edge),
            end,
            *(_arc(hole, b, a) for hole, a, b in passes[::-1]),
        ]
        rings = [np.concatenate(arcs) for arcs in (left, right)]
        if min(map(len, rings)) < 3:
            continue
        halves = [Polygon(ring) for ring in rings]
        # Two simple anticlockwise rings that add up to the polygon's own rings tile it.
        if all(h.is_valid and h.exterior.is_ccw and bounds.hold(h.area) for h in halves):
            return halves
    return None


def _ends(
    polygon: Polygon, outer: Floats, holes: list[Floats], links: list[Link], shares: list[float]
) -> list[tuple[int, int, int, int, float]]:
    """The ways to start and end the cut that give the left half one of the areas, shortest first.

    Each is the start on the outline, the entry to the first hole, the exit from the last, and the
    edge of the outline at which it ends, with the share of that edge.
    """
    origin = outer[0]
    outer, holes = outer - origin, [hole - origin for hole in holes]

    def in_tissue(tails: Floats, heads: Floats) -> Flags:
        ends = np.stack(
            [heads + SHORT_OF * (tails - heads), tails + SHORT_OF * (heads - tails)], axis=1
        )
        return shapely.covers(polygon, shapely.linestrings(ends + origin))

    starts, exits = (
        np.arange(0, len(ring), max(1, len(ring) // most))
        for ring, most in ((outer, OUTLINE_STARTS), (holes[-1], HOLE_EXITS))
    )
    entries = norm(outer[starts, None] - holes[0]).argmin(axis=1)
    is_clear = in_tissue(outer[starts], holes[0][entries])
    starts, entries = starts[is_clear], entries[is_clear]
    start, entry = (np.repeat(column, len(exits)) for column in (starts, entries))
    exit_ = np.tile(exits, len(starts))
    # A cut that left a hole where it came in would only touch it.
    through = (entry != links[0][0]) & (exit_ != links[-1][1]) if links else entry != exit_
    start, entry, exit_ = start[through], entry[through], exit_[through]

    # Twice the area that the left ring sweeps, from the start to the exit from the last hole.
    swept = cross(outer[start], holes[0][entry])
    ins: list[Any] = [entry, *(b for _, b in links)]
    outs: list[Any] = [*(a for a, _ in links), exit_]
    for hole, a, b in zip(holes, ins, outs, strict=True):
        sums = _swept(hole)
        swept = swept + sums[b] - sums[a] + sums[-1] * (np.asarray(b) < a)
    for (a, b), (one, other) in zip(links, itertools.pairwise(holes), strict=True):
        swept = swept + cross(one[a], other[b])

    # With the end at each vertex of the outline in turn, once round from the start.
    sums, steps = _swept(outer), start[:, None] + np.arange(len(outer) + 1)
    vertex, last = steps % len(outer), holes[-1][exit_]
    back = sums[-1] + sums[start, None] - sums[vertex] - sums[-1] * (steps >= len(outer))
    areas = (swept[:, None] + cross(last[:, None], outer[vertex]) + back) / 2
    found: list[tuple[float, int, int, int, int, float]] = []
    for wanted in shares:
        row, step = np.nonzero((areas[:, :-1] > wanted) & (areas[:, 1:] <= wanted))
        share = (areas[row, step] - wanted) / (areas[row, step] - areas[row, step + 1])
        tail, head = outer[vertex[row, step]], outer[vertex[row, step + 1]]
        length = norm(outer[start[row]] - holes[0][entry[row]])
        end = tail + share[:, None] * (head - tail)
        length += norm(end - last[row])
        best = np.argsort(length, kind="stable")
        best = best[in_tissue(last[row[best]], end[best])][:CUTS_TESTED]
        columns = length, start[row], entry[row], exit_[row], vertex[row, step], share
        found += zip(*(column[best].tolist() for column in columns), strict=True)
    return [way[1:] for way in sorted(found)[:CUTS_TESTED]]


def _closest(one: Floats, other: Floats) -> tuple[int, int]:
    distances, nearest = cKDTree(other).query(one)
    at = int(distances.argmin())
    return at, int(nearest[at])


def _swept(ring: Floats) -> Floats:
    """Twice the signed area swept from the first vertex to each, and last once round."""
    return np.concatenate([[0], np.cumsum(cross(ring, np.roll(ring, -1, axis=0)))])


def _arc(ring: Floats, first: int, last: int) -> Floats:
    """The vertices from `first` on to `last`, with both."""
    return ring[(first + np.arange((last - first) % len(ring) + 1)) % len(ring)]
