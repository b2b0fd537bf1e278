"""Section 4.1: the simple algorithm on sets of tuples, as a reference for the fast one."""

import networkx as nx

from polydecomp.partition._instance import documented, instance

Tuples = set[tuple[int, int]]  # (x, k): the weight of the root's cluster, the number of clusters


@documented
def feasible_counts(
    G: nx.Graph, lower: float, upper: float, *, weight: str = "weight"
) -> list[int]:
    """List every feasible number of clusters by the simple algorithm, in O(u²n⁴) time.

    Parameters
    ----------
    {graph and bounds}
    weight : str, default "weight"
        The node attribute that a cluster's weight sums.

    Returns
    -------
    list of int
        As `partition.feasible_counts` gives it.

    Raises
    ------
    InputError
        If G is no cactus, or a value or bound is unusable.

    Examples
    --------
    {a path of four nodes}
    >>> partition.simple.feasible_counts(G, 3, 7)
    [2, 3]
    """
    task = instance(G, lower, upper, weight, None)
    low, high = task.lower, task.upper

    def join(parent: Tuples, child: Tuples) -> Tuples:
        cut = {(x1, k1 + k2) for x1, k1 in parent for x2, k2 in child if x2 >= low}
        merged = {
            (x1 + x2, k1 + k2 - 1) for x1, k1 in parent for x2, k2 in child if x1 + x2 <= high
        }
        return cut | merged

    def hang(root: Tuples, path: tuple[int, ...]) -> Tuples:
        """Join a path to a root, from the path's far end."""
        if not path:
            return root
        below = sets[path[-1]]
        for vertex in reversed(path[:-1]):
            below = join(sets[vertex], below)
        return join(root, below)

    sets = [{(x, 1)} if x <= high else set() for x in task.weights]
    for vertices, _ in task.cactus.blocks:
        hinge = vertices[0]
        # Configuration j lacks the edge before vertex j. A bridge has just one.
        configurations = [
            hang(hang(sets[hinge], vertices[1:j]), vertices[: j - 1 : -1])
            for j in range(1, len(vertices))
        ]
        sets[hinge] = set().union(*configurations)

    counts = {0}
    for root in task.cactus.roots:
        counts = {count + k for count in counts for x, k in sets[root] if x >= low}
    return sorted(counts)
