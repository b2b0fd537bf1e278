"""The partition engine beside its references, and how it grows.

python benchmarks/engine.py [--vertices 1000000] [FAMILY...]
"""

import argparse
import random
import statistics
from collections.abc import Callable

import networkx as nx
from measure import header, isolated, row, timed

from polydecomp import partition


def bushy_tree(size: int) -> nx.Graph:
    rng = random.Random(0)
    return nx.Graph((rng.randrange(v // 4, v), v) for v in range(1, size))


def cactus(size: int) -> nx.Graph:
    """Bridges and cycles of 3 to 6 vertices, each hung from one of the last 20 vertices."""
    rng = random.Random(0)
    graph = nx.empty_graph(1)
    while (count := len(graph)) < size:
        new = range(count, min(size, count + rng.choice([1, 1, 1, 2, 3, 4, 5])))
        nx.add_cycle(graph, [rng.randrange(max(0, count - 20), count), *new])
    return graph


def weighed(graph: nx.Graph, real: bool = False) -> nx.Graph:
    rng = random.Random(1)
    for _, data in graph.nodes(data=True):
        data["weight"] = rng.uniform(1, 20) if real else rng.randint(1, 20)
    return graph


# Name: how to build it, whether weights are real, and l. u is 200 throughout.
FAMILIES: dict[str, tuple[Callable[[int], nx.Graph], bool, int]] = {
    "path": (nx.path_graph, False, 100),
    "path, real weights": (nx.path_graph, True, 100),
    "path, tight bounds": (nx.path_graph, False, 180),
    "bushy tree": (bushy_tree, False, 10),
    "star": (nx.star_graph, False, 1),
    "cactus": (cactus, False, 20),
    "one long cycle": (nx.cycle_graph, False, 100),
}


def solve_family(name: str, size: int) -> float:
    build, real, lower = FAMILIES[name]
    graph = weighed(build(size), real)
    return timed(partition.min_num, graph, lower, 200)[1]


def references() -> None:
    header("comparison", "polydecomp, s", "reference, s", "ratio")
    graph = weighed(cactus(2000))
    clusters, ours = timed(partition.min_num, graph, 50, 200)
    counts, theirs = timed(partition.simple.feasible_counts, graph, 50, 200)
    assert len(clusters) == counts[0]
    row("min_num, simple algorithm", f"{ours:.3f}", f"{theirs:.1f}", f"{theirs / ours:.0f}")

    tree = weighed(nx.bfs_tree(bushy_tree(200), 0))
    rng = random.Random(2)
    nx.set_edge_attributes(tree, {edge: rng.randint(1, 9) for edge in tree.edges}, "cost")
    clusters, ours = timed(partition.min_cost, tree, 0, 100)
    others, theirs = timed(nx.community.lukes_partitioning, tree, 100, "weight", "cost")
    kept = [sum(tree.subgraph(c).size("cost") for c in found) for found in (clusters, others)]
    assert kept[0] == kept[1]
    row("min_cost, lukes_partitioning", f"{ours:.3f}", f"{theirs:.1f}", f"{theirs / ours:.0f}")


def growth(names: list[str], size: int) -> None:
    header("family", f"{size // 10:,} vertices, s", f"{size:,} vertices, s", "ratio", "peak MB")
    for name in names:
        small = statistics.median(isolated(solve_family, name, size // 10)[0] for _ in range(3))
        large, peak = isolated(solve_family, name, size)
        row(name, f"{small:.2f}", f"{large:.1f}", f"{large / small:.1f}", f"{peak:.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", metavar="FAMILY", help="; ".join(FAMILIES))
    parser.add_argument("--vertices", type=int, default=1_000_000)
    arguments = parser.parse_args()
    growth(arguments.families or list(FAMILIES), arguments.vertices)
    if not arguments.families:
        references()
