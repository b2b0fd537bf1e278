"""Random cacti, and exhaustive search over their partitions."""

from fractions import Fraction

import networkx as nx


def random_cactus(rng, size, cycles=0.5, real=False):
    """Small attribute ranges make ties and zeros common; hinges repeat on purpose."""
    graph = nx.empty_graph(1)
    while len(graph) < size:
        hinge = rng.choice([0, len(graph) - 1, rng.randrange(len(graph))])
        new = rng.randint(2, 5) if rng.random() < cycles else 1
        members = [hinge, *range(len(graph), min(size, len(graph) + new))]
        nx.add_cycle(graph, members)
    order = list(graph)
    rng.shuffle(order)
    shuffled = nx.Graph()
    shuffled.add_nodes_from(order)
    shuffled.add_edges_from(graph.edges)

    def value(top):
        return round(rng.uniform(0, top), rng.choice([1, 12])) if real else rng.randint(0, top)

    heaviest = rng.choice([1, 3, 6])
    for _, data in shuffled.nodes(data=True):
        data.update(weight=value(heaviest), size=value(7))
    for _, _, data in shuffled.edges(data=True):
        data.update(cost=value(5), capacity=value(3), length=value(2))
    return shuffled


def random_bounds(rng):
    upper = rng.randint(2, 14)
    return rng.choice(
        [0, upper, upper - 1, rng.randint(0, upper), rng.randint(0, upper // 2)]
    ), upper


def total(values):
    return sum(value if isinstance(value, int) else Fraction(str(value)) for value in values)


def node_sum(graph, cluster, name):
    return total(graph.nodes[node][name] for node in cluster)


def cluster_weight(graph, cluster, edge_weight=None):
    inner = [
        value for a, b, value in graph.edges(data=edge_weight) if a in cluster and b in cluster
    ] if edge_weight else []  # fmt: skip
    return node_sum(graph, cluster, "weight") + total(inner)


def leaving(graph, cluster, name):
    return total(v for a, b, v in graph.edges(data=name) if (a in cluster) != (b in cluster))


def all_partitions(graph, lower, upper, edge_weight=None):
    """Try every connected set for the first unplaced node, and so on. Knows nothing of cacti."""
    connected, frontier = set(), {frozenset([node]) for node in graph}
    while frontier:
        frontier = {c for c in frontier if cluster_weight(graph, c, edge_weight) <= upper}
        connected |= frontier
        frontier = {c | {n} for c in frontier for m in c for n in graph[m] if n not in c}
    usable = [c for c in connected if cluster_weight(graph, c, edge_weight) >= lower]

    def complete(rest):
        if not rest:
            yield []
            return
        first = min(rest)
        for cluster in usable:
            if first in cluster and cluster <= rest:
                for others in complete(rest - cluster):
                    yield [cluster, *others]

    return list(complete(frozenset(graph)))


def assert_partition(graph, clusters, lower, upper, edge_weight=None):
    assert sum(map(len, clusters)) == len(graph)
    assert set().union(*clusters) == set(graph)
    for cluster in clusters:
        assert nx.is_connected(graph.subgraph(cluster))
        assert lower <= cluster_weight(graph, cluster, edge_weight) <= upper
