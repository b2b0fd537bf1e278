"""Lines that close the same rings as the burns do, so that no burn need be built.

A burn is a band along an outline. Where two stretches of outline come within the cut width of each
other, their bands meet, and a *bridge* between their nearest points stands for that. Each line has
a *turn*: that of the first cut along it, or for a bridge the later of its two ends.
"""

from dataclasses import dataclass

import numpy as np

from polydecomp.cores import in_threads
from polydecomp.geometry.arrays import Floats, Ints, Rings
from polydecomp.geometry.compiled import compiled
from polydecomp.replay.tiles import Tile, find_near, highest_so_far, share_nearest, tiles_of

# The cosine under which an edge is at a right angle to a bridge. Without that slack, rounding could
# make two bridges each give way to the other.
RIGHT_ANGLE_SLACK = 1e-5


@dataclass(frozen=True, eq=False)
class Edges:
    """Those of all outlines, each once and with its earliest turn."""

    points: Floats
    ends: Ints  # two indices of points for each edge, the lower point first
    turns: Ints

    @classmethod
    def of(cls, shapes: np.ndarray) -> "Edges":
        rings = Rings.of(shapes)
        points, tails = rings.distinct
        ends = np.column_stack([tails, tails[rings.following]])
        keys = ends.min(axis=1) * len(points) + ends.max(axis=1)
        first = np.sort(np.unique(keys, return_index=True)[1])
        first = first[ends[first, 0] != ends[first, 1]]
        ends, turns = ends[first], rings.polygon[rings.ring[first]]
        is_falling = points[ends[:, 0], 1] > points[ends[:, 1], 1]
        ends[is_falling] = ends[is_falling, ::-1]
        return cls(points, ends, turns)

    @property
    def segments(self) -> Floats:
        return self.points[self.ends].reshape(-1, 4)


def bridges_of(edges: Edges, width: float, rounding: float) -> tuple[Floats, Ints]:
    """The bridges as rows x, y, x, y, and their turns. Points within `rounding` touch."""
    points, segments = edges.points, edges.segments
    # The edges that leave each point, the earliest first, as the edges are in that order.
    order = np.argsort(edges.ends.ravel(), kind="stable")
    starts = np.searchsorted(edges.ends.ravel()[order], np.arange(len(points) + 1))
    spokes = starts, order // 2, edges.ends[:, ::-1].ravel()[order]

    def within(tile: Tile) -> Floats:
        first, end = np.searchsorted(points[:, 0], (tile.left, tile.right)).tolist()
        own = segments[tile.members]
        nearby = tile.members, own, highest_so_far(own)
        found = _bridges(
            first, end, points, edges.ends, edges.turns, spokes, nearby, width, rounding
        )
        return np.array(found[1:]).reshape(-1, 5)

    # `distinct_points` has sorted the points by x, which `within` relies on.
    rows = np.concatenate(in_threads(within, tiles_of(segments, width)))
    return rows[:, :4], rows[:, 4].astype(np.int64)


@compiled
def _bridges(
    first: int,
    end: int,
    points: Floats,
    ends: Ints,
    turns: Ints,
    spokes: tuple[Ints, Ints, Ints],
    nearby: tuple[Ints, Floats, Floats],
    width: float,
    rounding: float,
) -> list[float]:
    """From each point of a range to the edges near it. The shortest way always has a vertex."""
    starts, spoke_edges, _ = spokes
    members, segments, highest = nearby
    near, found = np.empty(len(members), np.int64), [0.0]  # the first tells Numba the type
    for point in range(first, end):
        x, y = points[point, 0], points[point, 1]
        box = x - width, y - width, x + width, y + width
        for k in range(find_near(segments, highest, box, near)):
            at, edge = near[k], members[near[k]]
            if ends[edge, 0] == point or ends[edge, 1] == point:
                continue
            share = share_nearest(segments, at, x, y)
            dx, dy = segments[at, 2] - segments[at, 0], segments[at, 3] - segments[at, 1]
            to_x, to_y = segments[at, 0] + share * dx, segments[at, 1] + share * dy
            distance = np.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
            if distance > width:
                continue
            corner = ends[edge, 0 if share < 0.5 else 1]
            turn = max(turns[edge], turns[spoke_edges[starts[point]]])
            # Between two vertices, one bridge will do.
            if share in (0.0, 1.0) and (corner < point or edge != spoke_edges[starts[corner]]):
                continue
            # A bridge that can slide along burnt outlines into a shorter one closes no new ring.
            if distance > rounding and (
                _leads_closer(point, to_x, to_y, turn, points, turns, spokes)
                or (
                    share in (0.0, 1.0) and _leads_closer(corner, x, y, turn, points, turns, spokes)
                )
            ):
                continue
            if abs(points[corner, 0] - to_x) + abs(points[corner, 1] - to_y) < rounding:
                to_x, to_y = points[corner, 0], points[corner, 1]  # or it might just miss the edge
            for value in (x, y, to_x, to_y, float(turn)):
                found.append(value)
    return found


@compiled
def _leads_closer(
    point: int,
    x: float,
    y: float,
    turn: int,
    points: Floats,
    turns: Ints,
    spokes: tuple[Ints, Ints, Ints],
) -> bool:
    """Whether an edge that is burnt by that turn leaves the point towards a place."""
    starts, spoke_edges, far_ends = spokes
    way_x, way_y = x - points[point, 0], y - points[point, 1]
    for spoke in range(starts[point], starts[point + 1]):
        dx = points[far_ends[spoke], 0] - points[point, 0]
        dy = points[far_ends[spoke], 1] - points[point, 1]
        slack = RIGHT_ANGLE_SLACK * np.sqrt((dx * dx + dy * dy) * (way_x**2 + way_y**2))
        if turns[spoke_edges[spoke]] <= turn and dx * way_x + dy * way_y > slack:
            return True
    return False
