"""The smallest branch of the cactus G_P that cannot be cut within the bounds.

Subpolygons and skeleton points form a tree, in which each point is joined to the subpolygons round
it. A *branch* is all that lies on one side of an edge of that tree. A *way* to cut a branch closes
some clusters as fragments, and leaves one open towards the rest of the polygon. The ways of each
branch follow from those of the smaller branches within it, as in the partition engine. That
engine goes inwards from the leaves to one root. Here every edge is taken in both directions, so
that the branch that fails is the smallest one, wherever it lies.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import networkx as nx

from polydecomp.geometry.bounds import AREA_TOLERANCE, Bounds
from polydecomp.geometry.skeleton.subpolygons import Subpolygons

SPARE_COUNTS = 2  # ways with up to so many fragments too many are kept, to show the best of them


class Way(NamedTuple):
    fragments: int  # closed ones, if they are counted
    weight: float  # of the open cluster
    slit_ends: frozenset[int]  # that it touches, as `Subpolygons.repeats` codes them
    # A subpolygon, a tuple of such parts, or a list that holds the parts of a closed cluster.
    parts: Any

    def shortfall(self, area: float, bounds: Bounds) -> float:
        """By how much the counted fragments of a branch of that area fall short of u, together."""
        return self.fragments * bounds.upper - (area - self.weight)

    def clusters(self) -> list[list[int]]:
        """The subpolygons of the open cluster, and then of each closed one."""
        found: list[list[int]] = [[]]
        waiting = [(self.parts, 0)]
        while waiting:
            parts, cluster = waiting.pop()
            if isinstance(parts, int):
                found[cluster].append(parts)
                continue
            if isinstance(parts, list):
                cluster = len(found)
                found.append([])
            waiting += [(part, cluster) for part in parts]
        return found


NOTHING = Way(0, 0.0, frozenset(), ())


class Failure(NamedTuple):
    area: float  # of the branch
    arms: list[Way]  # the best way of each part that meets at its end
    is_at_fork: bool
    # If it can be cut, but not within the count: the least by which its fragments fall short of u.
    shortfall: float | None

    @property
    def is_ring(self) -> bool:
        return _surrounds_hole(frozenset().union(*(arm.slit_ends for arm in self.arms)))


def _surrounds_hole(slit_ends: frozenset[int]) -> bool:
    """Whether a cluster that touches these touches a slit from both sides."""
    return len({code >> 32 for code in slit_ends}) < len(slit_ends)


def smallest_failure(tiling: Subpolygons, bounds: Bounds, count: int | None) -> Failure | None:
    """None if the cactus has a partition, into at most `count` fragments if that is given."""
    tree, total = nx.empty_graph(len(tiling)), tiling.skeleton.area
    for point, around in enumerate(tiling.around.tolist(), start=len(tiling)):
        tree.add_edges_from((point, subpolygon) for subpolygon in around)
    outwards = list(nx.bfs_edges(tree, 0))
    starts, codes = tiling.repeats()
    slack = math.inf if count is None else count * bounds.upper - total
    branches: dict[tuple[int, int], tuple[float, list[Way]]] = {}
    failures = []
    # The last edge leads nowhere: its branch is the whole polygon.
    for node, towards in [*((b, a) for a, b in reversed(outwards)), *outwards, (0, -1)]:
        within = [branches.get((other, node)) for other in tree[node] if other != towards]
        if not all(within):  # a smaller branch has failed
            continue
        inputs = [branch for branch in within if branch]
        if node < len(tiling):
            weight, ends = float(tiling.areas[node]), codes[starts[node] : starts[node + 1]]
            inputs.append((weight, [Way(0, weight, frozenset(ends.tolist()), node)]))
        area, ways = sum(own for own, _ in inputs), [NOTHING]
        for _, own in inputs:
            ways = _thinned(_joined(ways, own, bounds), bounds)
        # A cut is of no use unless some count fits the area on its other side.
        if towards < 0 or bounds.can_split(total - area, bounds.fewest(total - area)):
            ways += _closed(ways, bounds, count is not None)
        if towards < 0:
            ways = [way for way in ways if not way.weight]
        least = min((way.shortfall(area, bounds) for way in ways), default=None)
        if least is None or least > slack + AREA_TOLERANCE * total:
            arms = [min(own, key=lambda way: way.shortfall(0, bounds)) for _, own in inputs]
            failures.append(Failure(area, arms, node >= len(tiling), least))
        else:
            most = slack + SPARE_COUNTS * bounds.upper
            kept = [way for way in ways if way.shortfall(area, bounds) < most]
            branches[node, towards] = area, _thinned(kept, bounds)
    return min(failures, key=lambda failure: failure.area, default=None)


def _joined(ours: Sequence[Way], theirs: Sequence[Way], bounds: Bounds) -> Iterator[Way]:
    for a, b in itertools.product(ours, theirs):
        weight, ends = a.weight + b.weight, a.slit_ends | b.slit_ends
        if (weight <= bounds.upper or bounds.hold(weight)) and not _surrounds_hole(ends):
            yield Way(a.fragments + b.fragments, weight, ends, (a.parts, b.parts))


def _closed(ways: Sequence[Way], bounds: Bounds, is_counted: bool) -> list[Way]:
    return [
        Way(way.fragments + is_counted, 0.0, frozenset(), [way.parts])
        for way in ways
        if way.weight and bounds.hold(way.weight)
    ]


def _thinned(ways: Iterable[Way], bounds: Bounds) -> list[Way]:
    """Of three weights within u - l, whatever completes the middle one completes another too."""
    groups: dict[tuple[int, frozenset[int]], list[Way]] = {}
    for way in sorted(ways, key=lambda way: way.weight):
        kept = groups.setdefault((way.fragments, way.slit_ends), [])
        if kept and way.weight == kept[-1].weight:
            continue
        if len(kept) > 1 and way.weight - kept[-2].weight <= bounds.upper - bounds.lower:
            kept.pop()
        kept.append(way)
    return [way for kept in groups.values() for way in kept]
