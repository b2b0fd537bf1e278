"""Section 4 of the paper: partitions with the fewest, the most or a given number of clusters."""

import networkx as nx

from polydecomp.errors import Infeasible
from polydecomp.memory import collector_paused
from polydecomp.partition._instance import Instance, Partition, documented, instance, whole_parts
from polydecomp.partition._intervals import EveryCount, ExtremeCount, Table
from polydecomp.partition._traversal import Problem, final_table, solve


@documented
def min_num(
    G: nx.Graph,
    lower: float,
    upper: float,
    *,
    weight: str | None = "weight",
    edge_weight: str | None = None,
) -> Partition:
    """Partition a graph into the fewest connected clusters within the bounds, exactly.

    Parameters
    ----------
    {graph and bounds}
    {weights}

    {returns and raises}

    Examples
    --------
    {a path of four nodes}
    >>> sorted("".join(sorted(nodes)) for nodes in partition.min_num(G, 4, 6))
    ['ab', 'cd']
    """
    task = instance(G, lower, upper, weight, edge_weight)
    return partition_of(task, ExtremeCount(task))


@documented
def max_num(
    G: nx.Graph,
    lower: float,
    upper: float,
    *,
    weight: str | None = "weight",
    edge_weight: str | None = None,
) -> Partition:
    """Partition a graph into the most connected clusters within the bounds, exactly.

    Parameters
    ----------
    {graph and bounds}
    {weights}

    {returns and raises}

    Examples
    --------
    {a path of four nodes}
    >>> sorted("".join(sorted(nodes)) for nodes in partition.max_num(G, 3, 7))
    ['ab', 'c', 'd']
    """
    task = instance(G, lower, upper, weight, edge_weight)
    return partition_of(task, ExtremeCount(task, most=True))


@documented
def fixed_num(
    G: nx.Graph,
    lower: float,
    upper: float,
    parts: int,
    *,
    weight: str | None = "weight",
    edge_weight: str | None = None,
) -> Partition:
    """Partition a graph into a given number of connected clusters within the bounds.

    Parameters
    ----------
    {graph and bounds}
    parts : int
        The number of clusters.
    {weights}

    {returns and raises}

    Examples
    --------
    {a path of four nodes}
    >>> sorted("".join(sorted(nodes)) for nodes in partition.fixed_num(G, 3, 7, 3))
    ['ab', 'c', 'd']
    """
    task, parts = instance(G, lower, upper, weight, edge_weight), whole_parts(parts)
    return partition_of(task, EveryCount(task, parts), parts)


@documented
def has_partition(
    G: nx.Graph,
    lower: float,
    upper: float,
    parts: int | None = None,
    *,
    weight: str | None = "weight",
    edge_weight: str | None = None,
) -> bool:
    """Decide whether a graph has a partition into connected clusters within the bounds.

    Parameters
    ----------
    {graph and bounds}
    parts : int, optional
        The number of clusters; by default any.
    {weights}

    Returns
    -------
    bool
        Whether there is one.

    Raises
    ------
    InputError
        If G is no cactus, or a value or bound is unusable.

    Examples
    --------
    {a path of four nodes}
    >>> partition.has_partition(G, 3, 7), partition.has_partition(G, 3, 7, parts=4)
    (True, False)
    """
    task = instance(G, lower, upper, weight, edge_weight)
    parts = None if parts is None else whole_parts(parts)
    problem = ExtremeCount(task) if parts is None else EveryCount(task, parts)
    table = _final(task, problem, parts)
    return table is not None and problem.best(table) is not None


@documented
def feasible_counts(
    G: nx.Graph,
    lower: float,
    upper: float,
    *,
    weight: str | None = "weight",
    edge_weight: str | None = None,
) -> list[int]:
    """List every number of connected clusters within the bounds that a graph can have.

    Parameters
    ----------
    {graph and bounds}
    {weights}

    Returns
    -------
    list of int
        Ascending; empty if there is no partition.

    Raises
    ------
    InputError
        If G is no cactus, or a value or bound is unusable.

    Examples
    --------
    {a path of four nodes}
    >>> partition.feasible_counts(G, 3, 7)
    [2, 3]
    """
    task = instance(G, lower, upper, weight, edge_weight)
    table = _final(task, EveryCount(task), None)
    _, _, states = table or (0, 0, ())
    return [k for k, _, _ in states]


@collector_paused()
def partition_of(
    task: Instance, problem: Problem, parts: int | None = None, condition: str = ""
) -> Partition:
    """Solve a problem, or say why it has no solution."""
    task.rule_out(parts)
    labels = solve(task.cactus, problem)
    if labels is None:
        raise task.no_partition(parts, condition)
    return task.clusters(labels)


def _final(task: Instance, problem: Problem, parts: int | None) -> Table | None:
    try:
        task.rule_out(parts)
    except Infeasible:
        return None
    return final_table(task.cactus, problem)
