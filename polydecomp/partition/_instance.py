"""A checked (l,u)-partition instance: a cactus with whole-number weights and bounds."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from decimal import Decimal, localcontext
from fractions import Fraction
from numbers import Integral
from typing import Any

import networkx as nx

from polydecomp.errors import Infeasible, InputError, Option
from polydecomp.memory import collector_paused
from polydecomp.partition._cactus import Cactus, plain_graph, tree_representation
from polydecomp.partition._numbers import bound, to_integers

Partition = list[set[Hashable]]
FLOAT_ROUNDING_PARTS = 10**12  # a miss of one part in so many may come from a float's last digits


@dataclass(frozen=True)
class Instance:
    graph: nx.Graph
    cactus: Cactus
    weights: list[int]
    inner: list[int] | None  # what each edge adds to a cluster that holds both its ends
    lower: int
    upper: int
    scale: int
    bounds: str  # as the caller gave them, for messages

    def node_values(self, name: str) -> list[int]:
        """A further node attribute, scaled to whole numbers."""
        nodes = self.cactus.nodes
        values = _node_attribute(self.graph, self.cactus, name)
        return to_integers(values, lambda v: f"{name!r} of node {nodes[v]!r}")[0]

    def edge_values(self, name: str | None) -> tuple[list[int], int]:
        """An edge attribute scaled to whole numbers, and the scale. None gives every edge 1."""
        values = _edge_attribute(self.graph, self.cactus, name)
        return to_integers(values, lambda e: f"{name!r} of edge {self.cactus.edge(e)!r}")

    def clusters(self, labels: list[int]) -> Partition:
        groups: dict[int, set[Hashable]] = {}
        for node, label in zip(self.cactus.nodes, labels, strict=True):
            groups.setdefault(label, set()).add(node)
        return list(groups.values())

    def rule_out(self, parts: int | None = None) -> None:
        """Raise Infeasible for the reasons that need no search."""
        count, total = len(self.weights), sum(self.weights)
        if count and max(self.weights) > self.upper:
            heaviest = self.weights.index(max(self.weights))
            raise Infeasible(
                f"node {self.cactus.nodes[heaviest]!r} alone weighs "
                f"{self._shown(self.weights[heaviest])}, more than a cluster in {self.bounds} may"
                + self._rounding(self.weights[heaviest] - self.upper)
            )
        if parts is not None and not len(self.cactus.roots) <= parts <= count:
            raise Infeasible(
                f"{parts} clusters cannot be made from {count} node(s) "
                f"in {len(self.cactus.roots)} component(s)"
            )
        if count and self.lower > self.upper:
            raise Infeasible(f"no sum of these weights lies in {self.bounds}")
        if self.inner is not None or not count:
            return
        tried = parts or max(1, -(-total // max(self.upper, 1)))
        if not tried * self.lower <= total <= tried * self.upper:
            counts = f"{parts} cluster(s)" if parts else "any number of clusters"
            ends = [k * end for k in (tried, tried - 1) for end in (self.lower, self.upper)]
            raise Infeasible(
                f"the total weight {self._shown(total)} does not fit {counts} in {self.bounds}"
                + self._rounding(min(abs(total - end) for end in ends))
            )

    def no_partition(self, parts: int | None = None, condition: str = "") -> Infeasible:
        count = "" if parts is None else f"{parts} "
        return Infeasible(
            f"the graph has no partition into {count}connected clusters "
            f"with weights in {self.bounds}{condition}"
        )

    def _shown(self, weight: int) -> str:
        """With every digit, so that it differs from a bound that it only just misses."""
        if self.scale == 1:
            return str(weight)
        with localcontext(prec=len(str(weight)) + 1):
            return f"{(Decimal(weight) / self.scale).normalize():f}"

    def _rounding(self, miss: int) -> str:
        """Advice, if the bounds are missed by no more than rounding explains."""
        if self.scale == 1 or miss * FLOAT_ROUNDING_PARTS > max(self.upper, 1):
            return ""
        return (
            ". A float counts as the decimal that it prints as, so 1/3 is a little under a third; "
            "use fractions.Fraction or whole numbers, or widen the bounds a little"
        )


@collector_paused()
def instance(
    graph: Any, lower: Any, upper: Any, weight: str | None, edge_weight: str | None
) -> Instance:
    graph = plain_graph(graph)
    if weight is None and edge_weight is None:
        raise InputError("weight=None leaves clusters weightless; name an edge_weight")
    cactus = tree_representation(graph)
    count = len(cactus.nodes)
    values = [0] * count if weight is None else _node_attribute(graph, cactus, weight)
    if edge_weight is not None:
        values += _edge_attribute(graph, cactus, edge_weight)

    def describe(index: int) -> str:
        if index < count:
            return f"{weight!r} of node {cactus.nodes[index]!r}"
        return f"{edge_weight!r} of edge {cactus.edge(index - count)!r}"

    scaled, scale = to_integers(values, describe)
    low = bound(lower, "the lower bound")
    high = bound(upper, "the upper bound", max(low, Fraction(sum(scaled), scale)))
    if low > high:
        raise InputError(f"the lower bound {lower} exceeds the upper bound {upper}")
    return Instance(
        graph,
        cactus,
        scaled[:count],
        None if edge_weight is None else scaled[count:],
        math.ceil(low * scale),
        math.floor(high * scale),
        scale,
        f"[{lower}, {upper}]",
    )


def whole_parts(parts: Any) -> int:
    if not isinstance(parts, Integral) or int(parts) < 1:
        raise InputError(Option("parts"), f" must be a whole number of at least 1, got {parts!r}")
    return int(parts)


def _node_attribute(graph: nx.Graph, cactus: Cactus, name: str) -> list[Any]:
    values = dict(graph.nodes(data=name))
    return [values[node] for node in cactus.nodes]


def _edge_attribute(graph: nx.Graph, cactus: Cactus, name: str | None) -> list[Any]:
    # A root's number names no edge.
    return [
        0 if tail < 0 else 1 if name is None else graph.edges[cactus.edge(e)].get(name)
        for e, tail in enumerate(cactus.tails)
    ]
