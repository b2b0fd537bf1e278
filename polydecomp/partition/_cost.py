"""Section 5.1: the partition whose cut edges cost least."""

import networkx as nx

from polydecomp.choices import MAX_STATES
from polydecomp.partition._counts import partition_of
from polydecomp.partition._instance import Instance, Partition, documented, instance, whole_parts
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


@documented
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
    """Find the partition within the bounds whose cut edges cost least in all, exactly.

    Parameters
    ----------
    {graph and bounds}
    parts : int, optional
        The number of clusters; by default any.
    cost : str or None, default "cost"
        The edge attribute to minimise; with None, every edge costs 1.
    {weights}
    {max_states}

    {returns and raises}
    LimitExceeded
        If it would take more than `max_states`.

    Examples
    --------
    {a path of four nodes}
    >>> nx.set_edge_attributes(G, dict(zip(G.edges, [5, 5, 1])), "cost")
    >>> sorted("".join(sorted(nodes)) for nodes in partition.min_cost(G, 2, 7))
    ['abc', 'd']
    """
    task = instance(G, lower, upper, weight, edge_weight)
    parts = None if parts is None else whole_parts(parts)
    return partition_of(task, _MinCost(task, parts, task.edge_values(cost)[0], max_states), parts)
