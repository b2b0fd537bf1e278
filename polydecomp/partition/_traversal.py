"""The one bottom-up traversal and the one backtracking scheme that every problem shares.

A *table* is the paper's partition set: the ways to partition a subtree, with the cluster of
its root still open. A *goal* names the one way that backtracking wants. A problem decides what
both look like; this module decides which tables are combined.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import reduce
from typing import Any, NamedTuple

from polydecomp.memory import collector_paused
from polydecomp.partition._cactus import Block, Cactus

MERGE = 1  # the paper's ⊗: the edge lies inside a cluster
CUT = 2  # the paper's ⊕: the edge is cut, which closes the right table's open cluster
EITHER = MERGE | CUT  # the paper's ⊙
BORDER = 4  # the open cluster ends at a cut edge whose other side is handled elsewhere
NO_EDGE = NO_VERTEX = -1
# A cycle of more edges keeps each configuration's table, to be backtracked only once.
LONG_CYCLE_EDGES = 5

Table = Any
Goal = Any


class Stored(NamedTuple):
    """A vertex's table as it is kept, or the table of no vertex."""

    table: Table
    vertex: int = NO_VERTEX


class Either(NamedTuple):
    """The union of two tables."""

    table: Table
    first: "Derivation"
    second: "Derivation"


class Joined(NamedTuple):
    """Two tables joined across an edge."""

    table: Table
    left: "Derivation"
    right: "Derivation"
    edge: int
    mode: int


Derivation = Stored | Either | Joined  # how a table came about
# For each block in turn, its hinge's table before it; then for a long cycle, its tables by j.
History = list[Table | dict[int, Table]]


class Ascent(NamedTuple):
    whole: Derivation  # of the final table
    tables: list[Table]  # of each vertex


class Problem(ABC):
    """What a partition problem supplies to the traversal."""

    #: Whether edges carry costs, capacities or weights. Then a whole cycle differs from a path.
    sees_edges: bool
    #: The table of no vertex at all: one open cluster that weighs nothing.
    nothing: Table

    @abstractmethod
    def start(self, vertex: int) -> Table:
        """The table of one vertex."""

    @abstractmethod
    def join(self, left: Table, right: Table, edge: int, mode: int) -> Table | None:
        """Both tables joined across an edge, or None if that leaves no way."""

    @abstractmethod
    def union(self, first: Table, second: Table) -> Table:
        """The ways of either table."""

    @abstractmethod
    def best(self, table: Table) -> Goal | None:
        """The optimum of the final table, in which every cluster is closed."""

    @abstractmethod
    def pick(self, goal: Goal, table: Table) -> Goal | None:
        """The goal within one table of a union, or None if that table cannot meet it."""

    @abstractmethod
    def split(
        self, goal: Goal, left: Table, right: Table, edge: int, mode: int
    ) -> tuple[Goal, Goal, bool]:
        """Undo a join: the goals for both sides, and whether the edge is cut."""


def final_table(cactus: Cactus, problem: Problem) -> Table | None:
    """Run the traversal for its values alone, keeping no history."""
    with collector_paused():
        found = _ascend(cactus, problem, None)
    return None if found is None else found.whole.table


@collector_paused()
def solve(cactus: Cactus, problem: Problem) -> list[int] | None:
    """A cluster number for every vertex of an optimal partition, or None if there is none."""
    history: History = []
    found = _ascend(cactus, problem, history)
    goal = None if found is None else problem.best(found.whole.table)
    if found is None or goal is None:
        return None
    whole, tables = found
    descent = _Descent(problem, len(tables))
    descent.follow(whole, goal, 0)
    for block in reversed(cactus.blocks):
        outcomes = history.pop() if len(block.edges) > LONG_CYCLE_EDGES else {}
        tables[block.vertices[0]] = history.pop()
        descent.enter(block, tables, outcomes)
    return descent.labels


def _ascend(cactus: Cactus, problem: Problem, history: History | None) -> Ascent | None:
    tables = [problem.start(vertex) for vertex in range(len(cactus.nodes))]
    for block in cactus.blocks:
        vertices, edges = block
        hinge = vertices[0]
        if len(edges) == 1:
            table = problem.join(tables[hinge], tables[vertices[1]], edges[0], EITHER)
        else:
            outcomes = {j: way.table for j, way in _configurations(problem, block, tables)}
            table = reduce(problem.union, outcomes.values()) if outcomes else None
        if table is None:
            return None
        if history is None:
            for vertex in vertices:
                tables[vertex] = None
        else:
            history += (
                [tables[hinge], outcomes] if len(edges) > LONG_CYCLE_EDGES else [tables[hinge]]
            )
        tables[hinge] = table

    whole: Derivation | None = Stored(problem.nothing)
    for root in cactus.roots:
        whole = _join(problem, whole, Stored(tables[root], root), NO_EDGE, CUT)
    return None if whole is None else Ascent(whole, tables)


def _configurations(
    problem: Problem, cycle: Block, tables: list[Table], first: int = 0
) -> Iterator[tuple[int, Derivation]]:
    """The ways to open a cycle, from j = `first` on. In configuration j, edge j is the first cut.

    The vertices before that edge share the hinge's cluster, so the configurations share this
    prefix, and there are only as many as vertices fit into one cluster.
    """
    vertices, edges = cycle
    members = [Stored(tables[vertex], vertex) for vertex in vertices]
    nothing = Stored(problem.nothing)
    prefix: Derivation | None = members[0]
    for j in range(len(vertices) - 1):
        steps = zip([*members[j + 2 :], prefix], edges[j + 1 :], strict=True)
        way: Derivation | None
        if j < first:
            way = None
        elif problem.sees_edges:
            way = _with_second_cut(problem, members[j + 1], steps, edges[j], edges[-1])
        else:
            way = members[j + 1]
            for member, edge in steps:
                way = _join(problem, member, way, edge, EITHER)
                if way is None:
                    break
        if way is not None:
            yield j, way
        prefix = _join(problem, prefix, members[j + 1], edges[j], MERGE)
        if prefix is None:
            return
    if problem.sees_edges and (whole := _join(problem, prefix, nothing, edges[-1], MERGE)):
        yield len(edges), whole


def _with_second_cut(
    problem: Problem,
    first: Derivation,
    steps: Iterable[tuple[Derivation | None, int]],
    removed: int,
    closing: int,
) -> Derivation | None:
    """A configuration in which the removed edge truly parts two clusters.

    That takes one more cut on the cycle; `uncut` and `cut` are the paper's b = 0 and b = 1.
    """
    nothing = Stored(problem.nothing)
    cut: Derivation | None = None
    uncut = _join(problem, first, nothing, removed, BORDER)
    for member, edge in steps:
        if edge == closing:
            member = _join(problem, member, nothing, removed, BORDER)
        again = _join(problem, member, cut, edge, EITHER)
        anew = _join(problem, member, uncut, edge, CUT)
        cut = (
            Either(problem.union(again.table, anew.table), again, anew)
            if again and anew
            else again or anew
        )
        uncut = None if edge == closing else _join(problem, member, uncut, edge, MERGE)
    return cut


def _join(
    problem: Problem, left: Derivation | None, right: Derivation | None, edge: int, mode: int
) -> Derivation | None:
    if left is None or right is None:
        return None
    table = problem.join(left.table, right.table, edge, mode)
    return None if table is None else Joined(table, left, right, edge, mode)


class _Descent:
    """Backtracking: hands each vertex a goal and a cluster, from the root down."""

    def __init__(self, problem: Problem, vertices: int) -> None:
        self.problem = problem
        self.goals: list[Goal] = [None] * vertices
        self.labels = [0] * vertices
        self.clusters = 0

    def enter(self, block: Block, tables: list[Table], outcomes: dict[int, Table]) -> None:
        """Pass the hinge's goal into a block. Cycles are computed again rather than stored."""
        vertices, edges = block
        hinge = vertices[0]
        goal, label = self.goals[hinge], self.labels[hinge]
        if len(edges) == 1:
            child = vertices[1]
            self.goals[hinge], self.goals[child], cut = self.problem.split(
                goal, tables[hinge], tables[child], edges[0], EITHER
            )
            self.clusters += cut
            self.labels[child] = self.clusters if cut else label
            return
        first = 0
        for j, table in outcomes.items():
            if (met := self.problem.pick(goal, table)) is not None:
                first, goal = j, met
                break
        for _, way in _configurations(self.problem, block, tables, first):
            if (met := self.problem.pick(goal, way.table)) is not None:
                self.follow(way, met, label)
                return
        raise AssertionError("no configuration meets a goal taken from their union")

    def follow(self, derivation: Derivation, goal: Goal, label: int) -> None:
        stack = [(derivation, goal, label)]
        while stack:
            step, goal, label = stack.pop()
            if isinstance(step, Stored):
                if step.vertex != NO_VERTEX:
                    self.goals[step.vertex], self.labels[step.vertex] = goal, label
            elif isinstance(step, Either):
                met = self.problem.pick(goal, step.first.table)
                if met is None:
                    stack.append((step.second, self.problem.pick(goal, step.second.table), label))
                else:
                    stack.append((step.first, met, label))
            else:
                _, left, right, edge, mode = step
                left_goal, right_goal, cut = self.problem.split(
                    goal, left.table, right.table, edge, mode
                )
                self.clusters += cut
                stack.append((right, right_goal, self.clusters if cut else label))
                stack.append((left, left_goal, label))
