"""A checked (l,u)-partition instance: a cactus with whole-number weights and bounds.

The arithmetic is exact: every quantity is scaled to whole numbers once, before any search.
"""

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from decimal import Decimal, localcontext
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import networkx as nx

from polydecomp.docstrings import with_parts
from polydecomp.errors import Infeasible, InputError, Option
from polydecomp.memory import collector_paused
from polydecomp.partition._cactus import Cactus, plain_graph, tree_representation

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


# What the docstrings of the problems share.
documented = with_parts(
    {
        "graph and bounds": """\
G : networkx.Graph
    A tree or cactus, or a forest of those.
lower, upper : number
    The bounds on a cluster's weight, both included. A float counts as the decimal it prints
    as.""",
        "weights": """\
weight : str or None, default "weight"
    The node attribute that a cluster's weight sums; None to count its edges alone.
edge_weight : str, optional
    An edge attribute that counts too, in the cluster that holds both ends.""",
        "max_states": """\
max_states : int, default 10000000
    The most states to hold; so many take about 1.5 GB.""",
        "returns and raises": """\
Returns
-------
list of set
    The nodes of each cluster.

Raises
------
Infeasible
    If there is no such partition.
InputError
    If G is no cactus, or a value or bound is unusable.""",
        "a path of four nodes": """\
>>> import networkx as nx
>>> from polydecomp import partition
>>> G = nx.path_graph("abcd")
>>> nx.set_node_attributes(G, dict(a=2, b=2, c=3, d=3), "weight")\
""",
    }
)


def ratio(value: Any) -> tuple[int, int]:
    """A non-negative number as numerator and denominator.

    A float counts as the decimal that it prints as, so 0.1 + 0.2 fits a bound of 0.3.
    The ValueError for anything else completes a sentence such as "the weight ...".
    """
    if value is None:
        raise ValueError("is missing")
    if not isinstance(value, (int, float, Real, Decimal)):
        raise ValueError(f"is {value!r}, not a number")
    if value != value:
        raise ValueError("is NaN")
    if value < 0:
        raise ValueError(f"is negative ({value})")
    if value == math.inf:
        raise ValueError("is infinite")
    if not isinstance(value, float):
        if isinstance(value, Integral):
            return int(value), 1
        if isinstance(value, Fraction):
            return value.numerator, value.denominator
    return Decimal(str(value)).as_integer_ratio()


def to_integers(values: Iterable[Any], describe: Callable[[int], str]) -> tuple[list[int], int]:
    """The values times a common scale, and that scale. `describe` names a bad value by index."""
    numerators: list[int] = []
    denominators: list[int] = []
    distinct: dict[int, int] = {}
    for value in values:
        try:
            top, bottom = (value, 1) if type(value) is int and value >= 0 else ratio(value)
        except ValueError as fault:
            raise InputError(f"{describe(len(numerators))} {fault}") from None
        numerators.append(top)
        denominators.append(distinct.setdefault(bottom, bottom))
    scale = math.lcm(*distinct)
    if scale == 1:
        return numerators, 1
    pairs = zip(numerators, denominators, strict=True)
    return [top * (scale // bottom) for top, bottom in pairs], scale


def bound(value: Any, name: str, unlimited: Fraction | None = None) -> Fraction:
    """A bound as an exact fraction. Infinity becomes `unlimited` where that is given."""
    if unlimited is not None and value == math.inf:
        return unlimited
    try:
        return Fraction(*ratio(value))
    except ValueError as fault:
        raise InputError(f"{name} {fault}") from None
