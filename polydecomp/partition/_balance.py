"""Section 5.2: p clusters with the largest as small, or the smallest as large, as can be."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import networkx as nx

from polydecomp.choices import MAX_STATES
from polydecomp.partition._instance import Instance, Partition, documented, instance, whole_parts
from polydecomp.partition._intervals import EveryCount
from polydecomp.partition._sparse import Sparse
from polydecomp.partition._traversal import solve

LARGEST, SMALLEST = 1, -1  # sizes times this sign are what the search pushes down


class _SizeBound(Sparse):
    """y is the open cluster's signed size, which may not pass `ceiling` when it closes."""

    def __init__(
        self, task: Instance, parts: int, sizes: list[int], sign: int, ceiling: int, states: int
    ) -> None:
        super().__init__(task, parts, states)
        self.sizes, self.sign, self.ceiling = sizes, sign, ceiling
        if sign == LARGEST:
            self.limit = ceiling

    def initial(self, vertex: int) -> int:
        return self.sign * self.sizes[vertex]

    def carried(self, y: int) -> int | None:
        return 0 if y <= self.ceiling else None


@documented
def min_max(
    G: nx.Graph,
    lower: float,
    upper: float,
    parts: int,
    *,
    weight: str | None = "weight",
    size: str | None = "size",
    edge_weight: str | None = None,
    max_states: int = MAX_STATES,
) -> Partition:
    """Find the partition within the bounds whose largest cluster has the least size, exactly.

    Parameters
    ----------
    {graph and bounds}
    parts : int
        The number of clusters.
    size : str or None, default "size"
        The node attribute to balance. None takes the weights, and then the time is polynomial.
    {weights}
    {max_states}

    {returns and raises}
    LimitExceeded
        If it would take more than `max_states`.

    Examples
    --------
    {a path of four nodes}
    >>> sorted("".join(sorted(nodes)) for nodes in partition.min_max(G, 2, 8, 2, size=None))
    ['ab', 'cd']
    """
    task = instance(G, lower, upper, weight, edge_weight)
    return _balanced(task, whole_parts(parts), size, LARGEST, max_states)


@documented
def max_min(
    G: nx.Graph,
    lower: float,
    upper: float,
    parts: int,
    *,
    weight: str | None = "weight",
    size: str | None = "size",
    edge_weight: str | None = None,
    max_states: int = MAX_STATES,
) -> Partition:
    """Find the partition within the bounds whose smallest cluster has the most size, exactly.

    Parameters
    ----------
    {graph and bounds}
    parts : int
        The number of clusters.
    size : str or None, default "size"
        The node attribute to balance. None takes the weights, and then the time is polynomial.
    {weights}
    {max_states}

    {returns and raises}
    LimitExceeded
        If it would take more than `max_states`.

    Examples
    --------
    {a path of four nodes}
    >>> sorted("".join(sorted(nodes)) for nodes in partition.max_min(G, 2, 8, 3, size=None))
    ['ab', 'c', 'd']
    """
    task = instance(G, lower, upper, weight, edge_weight)
    return _balanced(task, whole_parts(parts), size, SMALLEST, max_states)


def _balanced(task: Instance, parts: int, size: str | None, sign: int, states: int) -> Partition:
    sizes = task.weights if size is None else task.node_values(size)
    inner = task.inner if size is None else None
    task.rule_out(parts)

    def attempt(ceiling: int) -> list[int] | None:
        if size is not None:
            return solve(task.cactus, _SizeBound(task, parts, sizes, sign, ceiling, states))
        narrowed = (
            replace(task, upper=ceiling) if sign == LARGEST else replace(task, lower=-ceiling)
        )
        return solve(task.cactus, EveryCount(narrowed, parts))

    def worst(labels: list[int]) -> int:
        sums: Counter[int] = Counter()
        for label, value in zip(labels, sizes, strict=True):
            sums[label] += value
        for edge, value in enumerate(inner or ()):
            label = labels[task.cactus.heads[edge]]
            if value and label == labels[task.cactus.tails[edge]]:
                sums[label] += value
        return max(sign * value for value in sums.values())

    labels = solve(task.cactus, EveryCount(task, parts))
    if labels is None:
        raise task.no_partition(parts)
    if sign == LARGEST:
        floor = max(max(sizes), -(-sum(sizes) // parts), task.lower if size is None else 0)
    else:
        floor = -((sum(sizes) + sum(inner or ())) // parts)
        floor = max(floor, -task.upper) if size is None else floor
    return task.clusters(_least_ceiling(labels, floor, attempt, worst))


def _least_ceiling(
    labels: list[int],
    floor: int,
    attempt: Callable[[int], list[int] | None],
    worst: Callable[[list[int]], int],
) -> list[int]:
    """Bisect between a value that nothing beats and a known partition.

    Real weights scale to integers of 50 bits and more. Asking now and then whether the known
    partition can be beaten at all ends the search long before that many halvings.
    """
    reached, rounds = worst(labels), 0
    while floor < reached:
        rounds += 1
        ceiling = reached - 1 if rounds % 4 == 0 else (floor + reached - 1) // 2
        if (better := attempt(ceiling)) is None:
            floor = ceiling + 1
        else:
            labels, reached = better, worst(better)
    return labels
