"""Section 5.1: the partition whose cut edges cost least."""

import networkx as nx

from polydecomp.choices import MAX_STATES
from polydecomp.partition._counts import partition_of
from polydecomp.partition._instance import Instance, Partition, instance, whole_parts
from polydecomp.partition._sparse import Sparse


class _MinCost(Sparse):
    """y is twice the cost so far: each end of a cut edge pays for it."""

    def __init__(self, task: Instance, parts: int | None, costs: list[int], states: int) -> None:
        super().__init__(task, parts, states)
        self.costs, self.sees_edges = costs, True
        self.step = int(parts is not None)

    def border(self, edge: int) -> int:
        return self.costs[edge]

    def carried(self, y: int) -> int:
        return y


def min_cost(
    G: nx.Graph,
    lower: float,
    upper: float,
    parts: int | None = None,
    *,
    weight: str | None = "weight",
    cost: str | None = "cost",
    edge_weight: str | None = None,
    max_states: int = MAX_STATES,
) -> Partition:
    """The (l,u)-partition with the least total `cost` on edges between clusters.

    `parts` fixes the number of clusters. With `cost=None` every edge costs 1. Raises
    `LimitExceeded` rather than hold more than `max_states` states. See `min_num` for the rest.
    """
    task = instance(G, lower, upper, weight, edge_weight)
    parts = None if parts is None else whole_parts(parts)
    return partition_of(task, _MinCost(task, parts, task.edge_values(cost)[0], max_states), parts)
