"""When each spot of the slide comes free, as outlines are burnt one after another.

A burn is a band along an outline, and a spot is free once bands close a ring round it. The bands
need not be built to find those rings. Where two stretches of outline come within the cut width of
each other, their bands meet, and a *bridge* between their nearest points stands for that. Outlines
and bridges then close exactly the rings that the bands do.

Each such *edge* has a *turn*: that of the first cut along it, or for a bridge the later of its two
ends. The edges part the plane into *faces*. Material holds across an edge until its turn, so a face
falls at the earliest turn on its best way to the outside, which a spanning tree gives for all.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from polydecomp.geometry.arrays import (
    Flags,
    Floats,
    Ints,
    Rings,
    cross,
    distinct_points,
    norm,
    ranks,
)
from polydecomp.geometry.chains import chains

# As a share of the cut width: a bridge crosses the outline that it ends on for certain.
BRIDGE_OVERSHOOT = 1e-5
ON_EDGE = 1e-12  # of the largest coordinate: how far noding may move a point off its edge
DIAMOND = np.array([(1, 0.1), (-0.1, 1), (-1, -0.1), (0.1, -1), (1, 0.1)])  # a little turned
PAIRS_AT_ONCE = 300_000  # of edges that are examined together, which bounds the memory
SAMPLED_EDGES = 200  # by which the number of pairs is estimated


@dataclass(frozen=True, eq=False)
class Faces:
    polygons: np.ndarray
    falls_at: Ints  # the index of the cut that frees each
    last_edge: Ints  # the latest turn of the edges round each


@dataclass(frozen=True, eq=False)
class _Edges:
    points: Floats
    ends: Ints  # two indices of points for each edge, the lower first
    turns: Ints

    @classmethod
    def of(cls, tails: Floats, heads: Floats, turns: Ints) -> "_Edges":
        """Each edge once, with its earliest turn."""
        points, index = distinct_points(np.concatenate([tails, heads]))
        ends = np.sort(index.reshape(2, -1).T, axis=1)
        order = np.argsort(turns, kind="stable")
        order = order[ends[order, 0] != ends[order, 1]]
        first = order[np.unique(ends[order] @ [len(points), 1], return_index=True)[1]]
        return cls(points, ends[first], turns[first])


def faces_of(shapes: np.ndarray, width: float) -> Faces:
    """`shapes` are valid polygons, in the order in which they are cut."""
    rings = Rings.of(shapes)
    outlines = _Edges.of(rings.points, rings.points[rings.following], rings.polygon[rings.ring])
    segments = outlines.points[outlines.ends]
    is_met, bridges, bridge_turns = _bridges(outlines, shapely.linestrings(segments), width)
    noded, noded_turns = _noded(
        np.concatenate([shapely.linestrings(segments[is_met]), bridges]),
        np.concatenate([outlines.turns[is_met], bridge_turns]),
    )
    segments = np.concatenate([segments[~is_met], noded])
    edges = _Edges.of(
        segments[:, 0], segments[:, 1], np.append(outlines.turns[~is_met], noded_turns)
    )
    faces = shapely.get_parts(shapely.polygonize(_paths(edges)))
    return Faces(faces, *_falls(faces, edges, len(shapes)))


def _paths(edges: _Edges) -> np.ndarray:
    """The edges, joined from junction to junction. GEOS needs less time and memory for those."""
    path, line = chains(np.ascontiguousarray(edges.ends), len(edges.points))
    return shapely.linestrings(edges.points[path], indices=line)


def _bridges(edges: _Edges, lines: np.ndarray, width: float) -> tuple[Flags, np.ndarray, Ints]:
    """Which edges may meet another edge or a bridge; and the bridges with their turns."""
    tree, is_met = shapely.STRtree(lines), np.zeros(len(lines), dtype=bool)
    windows = shapely.bounds(lines) + width * np.array([-1, -1, 1, 1])
    spokes, found = _Spokes(edges), []
    sample = shapely.box(*windows[:: max(1, len(lines) // SAMPLED_EDGES)].T)
    batch = max(1, PAIRS_AT_ONCE * len(sample) // tree.query(sample).shape[1])
    for start in range(0, len(lines), batch):
        one, other = tree.query(shapely.box(*windows[start : start + batch].T))
        one += start
        one, other = one[one < other], other[one < other]
        (a, b), (c, d) = edges.ends[one].T, edges.ends[other].T
        apart = (a != c) & (a != d) & (b != c) & (b != d)
        joined = one[~apart], other[~apart]
        is_along = _run_along(*(edges.points[edges.ends[side]] for side in joined))
        is_met[joined[0][is_along]] = is_met[joined[1][is_along]] = True
        one, other = one[apart], other[apart]
        here, there, is_crossing = _nearest(
            *(edges.points[edges.ends[side]] for side in (one, other))
        )
        gaps = np.where(is_crossing, 0, norm(there - here))
        is_touching = gaps <= BRIDGE_OVERSHOOT * width
        is_met[one[is_touching]] = is_met[other[is_touching]] = True
        close = ~is_crossing & (gaps <= width)
        one, other, here, there = one[close], other[close], here[close], there[close]
        turns = np.maximum(edges.turns[one], edges.turns[other])
        # A bridge that can slide along burnt outlines into a shorter one closes no new ring.
        needed = ~(
            spokes.lead_closer(one, here, there, turns)
            | spokes.lead_closer(other, there, here, turns)
        )
        found.append(np.column_stack([here, there, turns])[needed])
    rows = np.unique(np.concatenate(found), axis=0)
    bridges = _lines(rows[:, :2], rows[:, 2:4], BRIDGE_OVERSHOOT * width)
    is_met[tree.query(bridges)[1]] = True  # a short edge may lie right under a bridge
    return is_met, bridges, rows[:, 4].astype(np.int64)


def _run_along(one: Floats, other: Floats) -> Flags:
    """Whether segments with a common end overlap, as where a corner meets a neighbour's edge."""
    is_parallel = cross(one[:, 1] - one[:, 0], other[:, 1] - other[:, 0]) == 0
    # The ends are sorted, so segments that go on from each other share a first and a last end.
    return is_parallel & (one == other).all(axis=2).any(axis=1)


def _lines(here: Floats, there: Floats, overshoot: float) -> np.ndarray:
    """Bridges that meet the outlines at both ends, however the points were rounded."""
    lengths = norm(there - here)[:, None]
    beyond = (there - here) * overshoot / np.maximum(lengths, overshoot)
    lines = shapely.linestrings(np.stack([here - beyond, here, there, there + beyond], axis=1))
    # One of next to no length has no direction to trust, so it is a ring round both ends.
    short = np.flatnonzero(lengths[:, 0] < overshoot)
    lines[short] = shapely.linestrings(here[short, None] + 2 * overshoot * DIAMOND)
    return lines


def _nearest(one: Floats, other: Floats) -> tuple[Floats, Floats, Flags]:
    """The nearest points of two segments that do not cross, for many pairs; and which do cross."""

    def foot(point: Floats, segment: Floats) -> Floats:
        tail, head = segment[:, 0], segment[:, 1]
        share = (((point - tail) * (head - tail)).sum(axis=1) / norm(head - tail) ** 2)[:, None]
        return np.where(share <= 0, tail, np.where(share >= 1, head, tail + share * (head - tail)))

    def straddles(segment: Floats, line: Floats) -> Flags:
        sides = cross((line[:, 1] - line[:, 0])[:, None], segment - line[:, :1])
        return sides[:, 0] * sides[:, 1] < 0

    here = np.stack([one[:, 0], one[:, 1], foot(other[:, 0], one), foot(other[:, 1], one)])
    there = np.stack([foot(one[:, 0], other), foot(one[:, 1], other), other[:, 0], other[:, 1]])
    best = norm(there - here).argmin(axis=0), np.arange(len(one))
    return here[best], there[best], straddles(one, other) & straddles(other, one)


class _Spokes:
    """The edges that leave each point."""

    def __init__(self, edges: _Edges) -> None:
        self.edges, tails = edges, edges.ends.ravel()
        order = np.argsort(tails, kind="stable")
        self.starts = np.searchsorted(tails[order], np.arange(len(edges.points) + 1))
        self.steps = edges.points[edges.ends[:, ::-1].ravel()[order]] - edges.points[tails[order]]
        self.turns = edges.turns[order // 2]

    def lead_closer(self, edge: Ints, start: Floats, goal: Floats, turns: Ints) -> Flags:
        """Whether `start` is an end of its edge, from which one burnt by then heads for `goal`."""
        ends = self.edges.ends[edge]
        bridge, side = np.nonzero((self.edges.points[ends] == start[:, None]).all(axis=2))
        point = ends[bridge, side]
        owner, rank = ranks(self.starts[point + 1] - self.starts[point])
        spoke, bridge = self.starts[point[owner]] + rank, bridge[owner]
        step, way = self.steps[spoke], (goal - start)[bridge]
        # Not at a right angle, where rounding could make two bridges each give way to the other.
        heads_there = (step * way).sum(axis=1) > BRIDGE_OVERSHOOT * norm(step) * norm(way)
        closer = heads_there & (self.turns[spoke] <= turns[bridge])
        return np.bincount(bridge[closer], minlength=len(edge)) > 0


def _noded(lines: np.ndarray, turns: Ints) -> tuple[Floats, Ints]:
    """The lines broken wherever they meet, as pairs of points; each with its earliest turn."""
    if not len(lines):
        return np.empty((0, 2, 2)), turns
    points, part = shapely.get_coordinates(_broken_at_crossings(lines), return_index=True)
    segments = np.stack([points[:-1], points[1:]], axis=1)[part[:-1] == part[1:]]
    middles, tree = shapely.points(segments.mean(axis=1)), shapely.STRtree(lines)
    segment, line = tree.query(middles, "dwithin", ON_EDGE * abs(points).max())
    earliest = np.full(len(segments), -1)
    order = np.argsort(-turns[line], kind="stable")
    earliest[segment[order]] = turns[line[order]]
    moved = np.flatnonzero(earliest < 0)  # by the snapping with which GEOS meets a hard case
    earliest[moved] = turns[tree.nearest(middles[moved])]
    return segments, earliest


def _broken_at_crossings(lines: np.ndarray) -> np.ndarray:
    together = shapely.multilinestrings(lines)
    try:
        return shapely.get_parts(shapely.node(together))
    except shapely.GEOSException:  # the union takes twice as long, but snaps where it must
        return shapely.get_parts(shapely.union_all(together))


def _falls(faces: np.ndarray, edges: _Edges, cuts: int) -> tuple[Ints, Ints]:
    """The turn at which each face falls, and the latest turn of its edges."""
    rings, outside = Rings.of(faces), len(faces)
    packed = edges.points.view(np.complex128).ravel()
    tails = np.searchsorted(packed, np.ascontiguousarray(rings.points).view(np.complex128).ravel())
    ends = np.sort(np.column_stack([tails, tails[rings.following]]), axis=1)
    edge = np.searchsorted(edges.ends @ [len(packed), 1], ends @ [len(packed), 1])
    face = rings.polygon[rings.ring]
    # An edge has two faces, or one and the outside.
    one, other = np.full(len(edges.ends), outside), np.full(len(edges.ends), outside)
    one[edge], other[edge[::-1]] = face, face[::-1]
    other[one == other] = outside
    last_edge = np.zeros(len(faces), dtype=np.int64)
    np.maximum.at(last_edge, face, edges.turns[edge])

    latest = np.argsort(-edges.turns, kind="stable")
    pairs = np.minimum(one, other) * (outside + 1) + np.maximum(one, other)
    links = latest[np.unique(pairs[latest], return_index=True)[1]]
    sides = one[links].astype(np.int32), other[links].astype(np.int32)  # as SciPy before 1.17 needs
    graph = coo_array((cuts - edges.turns[links], sides), (outside + 1,) * 2)
    tree = minimum_spanning_tree(graph).tocoo()
    order, parents = breadth_first_order(tree, outside, directed=False)
    turns = np.full(outside + 1, cuts)
    turns[np.where(parents[tree.row] == tree.col, tree.row, tree.col)] = cuts - tree.data
    falls, above = turns.tolist(), parents.tolist()
    for child in order[1:].tolist():
        falls[child] = min(falls[child], falls[above[child]])
    return np.array(falls[:-1]), last_edge
