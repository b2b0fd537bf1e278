"""Section 4 of the paper: partitions with the fewest, the most or a given number of clusters."""

import networkx as nx

from polydecomp.errors import Infeasible
from polydecomp.partition._instance import Instance, Partition, instance, whole_parts
from polydecomp.partition._intervals import EveryCount, ExtremeCount
from polydecomp.partition._traversal import Problem, final_table, solve


def min_num(
    G: nx.Graph,
    lower: float,
    upper: float,
    *,
    weight: str | None = "weight",
    edge_weight: str | None = None,
) -> Partition:
    """Partition a tree or cactus into the fewest connected clusters weighing lower to upper.

    A cluster weighs the sum of its nodes' `weight` attribute. With `edge_weight`, the edges
    inside it count too; add `weight=None` to count them alone. Returns a list of sets of nodes.
    Raises `Infeasible` if no partition exists and `InputError` if G or a bound is unusable.
    """
    task = instance(G, lower, upper, weight, edge_weight)
    return partition_of(task, ExtremeCount(task))


def max_num(
    G: nx.Graph,
    lower: float,
    upper: float,
    *,
    weight: str | None = "weight",
    edge_weight: str | None = None,
) -> Partition:
    """Like `min_num`, with the most clusters."""
    task = instance(G, lower, upper, weight, edge_weight)
    return partition_of(task, ExtremeCount(task, most=True))


def fixed_num(
    G: nx.Graph,
    lower: float,
    upper: float,
    parts: int,
    *,
    weight: str | None = "weight",
    edge_weight: str | None = None,
) -> Partition:
    """Like `min_num`, with exactly `parts` clusters."""
    task, parts = instance(G, lower, upper, weight, edge_weight), whole_parts(parts)
    return partition_of(task, EveryCount(task, parts), parts)


def has_partition(
    G: nx.Graph,
    lower: float,
    upper: float,
    parts: int | None = None,
    *,
    weight: str | None = "weight",
    edge_weight: str | None = None,
) -> bool:
    """Whether an (l,u)-partition exists: with `parts` clusters, or with any number."""
    task = instance(G, lower, upper, weight, edge_weight)
    parts = None if parts is None else whole_parts(parts)
    problem = ExtremeCount(task) if parts is None else EveryCount(task, parts)
    table = _final(task, problem, parts)
    return table is not None and problem.best(table) is not None


def feasible_counts(
    G: nx.Graph,
    lower: float,
    upper: float,
    *,
    weight: str | None = "weight",
    edge_weight: str | None = None,
) -> list[int]:
    """Every number of clusters that has an (l,u)-partition, ascending. Empty if none has."""
    task = instance(G, lower, upper, weight, edge_weight)
    table = _final(task, EveryCount(task), None)
    return [] if table is None else [k for k, _, _ in table[2]]


def partition_of(
    task: Instance, problem: Problem, parts: int | None = None, condition: str = ""
) -> Partition:
    """Solve a problem, or say why it has no solution."""
    task.rule_out(parts)
    labels = solve(task.cactus, problem)
    if labels is None:
        raise task.no_partition(parts, condition)
    return task.clusters(labels)


def _final(task: Instance, problem: Problem, parts: int | None) -> tuple | None:
    try:
        task.rule_out(parts)
    except Infeasible:
        return None
    return final_table(task.cactus, problem)
