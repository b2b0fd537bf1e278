"""Section 5.3: the fewest clusters when the edges that leave each one are limited."""

import math
from fractions import Fraction

import networkx as nx

from polydecomp.choices import MAX_STATES
from polydecomp.partition._counts import partition_of
from polydecomp.partition._instance import Instance, Partition, instance
from polydecomp.partition._numbers import bound
from polydecomp.partition._sparse import Sparse


class _Capacity(Sparse):
    """y is the capacity of the open cluster."""

    fewer_is_better = True

    def __init__(self, task: Instance, capacities: list[int], limit: int, states: int) -> None:
        super().__init__(task, None, states)
        self.capacities, self.limit, self.sees_edges = capacities, limit, True

    def border(self, edge: int) -> int:
        return self.capacities[edge]

    def carried(self, y: int) -> int | None:
        return 0 if y <= self.limit else None


def min_num_capacity(
    G: nx.Graph,
    lower: float,
    upper: float,
    max_capacity: float,
    *,
    weight: str | None = "weight",
    capacity: str | None = "capacity",
    edge_weight: str | None = None,
    max_states: int = MAX_STATES,
) -> Partition:
    """The fewest clusters such that the edges leaving each have `max_capacity` at most.

    With `capacity=None` every edge counts 1. See `min_num` and `min_cost` for the rest.
    """
    task = instance(G, lower, upper, weight, edge_weight)
    capacities, scale = task.edge_values(capacity)
    limit = bound(max_capacity, "max_capacity", Fraction(sum(capacities), scale))
    problem = _Capacity(task, capacities, math.floor(limit * scale), max_states)
    return partition_of(task, problem, condition=f" and capacities up to {max_capacity}")
