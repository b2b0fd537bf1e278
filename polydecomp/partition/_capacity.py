"""Section 5.3: the fewest clusters when the edges that leave each one are limited."""

import math
from fractions import Fraction

import networkx as nx

from polydecomp.choices import MAX_STATES
from polydecomp.partition._counts import partition_of
from polydecomp.partition._instance import Instance, Partition, bound, documented, instance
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


@documented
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
    """Find the fewest clusters within the bounds if the edges leaving each are limited, exactly.

    Parameters
    ----------
    {graph and bounds}
    max_capacity : number
        The most that the edges which leave one cluster may add up to.
    capacity : str or None, default "capacity"
        The edge attribute that is limited; with None, every edge counts 1.
    {weights}
    {max_states}

    {returns and raises}
    LimitExceeded
        If it would take more than `max_states`.

    Examples
    --------
    {a path of four nodes}
    >>> nx.set_edge_attributes(G, dict(zip(G.edges, [1, 9, 1])), "capacity")
    >>> sorted("".join(sorted(nodes)) for nodes in partition.min_num_capacity(G, 2, 7, 1))
    ['abc', 'd']
    """
    task = instance(G, lower, upper, weight, edge_weight)
    capacities, scale = task.edge_values(capacity)
    limit = bound(max_capacity, "max_capacity", Fraction(sum(capacities), scale))
    problem = _Capacity(task, capacities, math.floor(limit * scale), max_states)
    return partition_of(task, problem, condition=f" and capacities up to {max_capacity}")
