"""`polydecomp partition`."""

import json
import math
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import networkx as nx

from polydecomp import partition
from polydecomp.choices import FIGURES
from polydecomp.cli.messages import DONE, say
from polydecomp.errors import Infeasible, InputError
from polydecomp.formats.decoding.source import about
from polydecomp.formats.paths import check_outputs, check_suffix
from polydecomp.formats.readers.graphs import read_graph
from polydecomp.formats.writers.atomic import write_together
from polydecomp.model.units import printable

# The flags that each problem needs, and those that it may have.
TAKES: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "fixed-num": (("parts",), ()),
    "min-cost": ((), ("parts", "cost", "max_states")),
    "min-max": (("parts",), ("size", "max_states")),
    "max-min": (("parts",), ("size", "max_states")),
    "min-num-capacity": (("max_capacity",), ("capacity", "max_states")),
}


def run(arguments: Namespace) -> int:
    problem = arguments.problem or ("min-num" if arguments.parts is None else "fixed-num")
    if arguments.plot:
        if problem == "feasible-counts":
            raise InputError("feasible-counts has no clusters to draw")
        check_suffix(Path(arguments.plot), FIGURES)
        check_outputs([Path(arguments.plot)], [arguments.graph])
    graph = read_graph(arguments.graph)
    options = _options(problem, arguments, graph)
    with about(arguments.graph):
        found = getattr(partition, problem.replace("-", "_"))(
            graph, arguments.lower, arguments.upper, **options
        )

    if problem == "feasible-counts":
        if not found:
            raise Infeasible("no number of clusters has a partition within these bounds")
        say(
            json.dumps({"problem": problem, "counts": found})
            if arguments.json
            else " ".join(map(str, found))
        )
        return DONE
    if arguments.plot:
        from polydecomp.plotting.canvas import picture_file
        from polydecomp.plotting.graphs import plot_partition

        label = options.get("cost") or options.get("capacity") or options["edge_weight"]
        ax = plot_partition(graph, found, node_label=options["weight"], edge_label=label)
        write_together({Path(arguments.plot): picture_file(ax, Path(arguments.plot))})
    facts = _facts(problem, graph, found, options)
    if arguments.json:
        say(json.dumps(facts))
        return DONE
    say(f"{problem}: {len(found)} clusters, objective {facts['objective']} ({facts['measure']})")
    for weight, cluster in zip(facts["weights"], facts["clusters"], strict=True):
        say(printable(f"weight {weight}: {', '.join(map(str, cluster))}"))
    return DONE


def _options(problem: str, arguments: Namespace, graph: nx.Graph) -> dict[str, Any]:
    needed, optional = TAKES.get(problem, ((), ()))
    for name in ("parts", "max_capacity"):
        given = getattr(arguments, name) is not None
        if given != (name in needed) and name not in optional:
            raise InputError(
                f"{problem} {'does not take' if given else 'needs'} --{name.replace('_', '-')}"
            )
    options = {name: getattr(arguments, name) for name in (*needed, *optional, "edge_weight")}
    weightless = arguments.edge_weight and not nx.get_node_attributes(graph, "weight")
    options["weight"] = arguments.weight or (None if weightless else "weight")
    if "size" in options and nx.get_node_attributes(graph, "size"):
        options["size"] = options["size"] or "size"
    return options


def _facts(
    problem: str, graph: nx.Graph, clusters: list[set[Any]], options: dict[str, Any]
) -> dict[str, Any]:
    home = {node: at for at, cluster in enumerate(clusters) for node in cluster}
    members: list[list[Any]] = [[] for _ in clusters]
    for node in graph:
        members[home[node]].append(node)

    def sums(node_name: str | None, edge_name: str | None = None) -> list[float]:
        values = [
            [graph.nodes[n][node_name] for n in nodes] if node_name else [] for nodes in members
        ]
        for a, b, value in graph.edges(data=edge_name) if edge_name else ():
            if home[a] == home[b]:
                values[home[a]].append(value)
        return [_total(group) for group in values]

    weights = sums(options["weight"], options["edge_weight"])
    objective: float = len(clusters)
    measure = "number of clusters"
    if problem == "min-cost":
        objective = _total(
            value for a, b, value in graph.edges(data=options["cost"]) if home[a] != home[b]
        )
        measure = "cost of the cut edges"
    elif problem in ("min-max", "max-min"):
        extreme, word = (max, "largest") if problem == "min-max" else (min, "smallest")
        objective = extreme(sums(options["size"]) if options["size"] else weights)
        measure = f"{word} {options['size'] or 'weight'}"
    return {
        "problem": problem,
        "objective": objective,
        "measure": measure,
        "clusters": members,
        "weights": weights,
    }


def _total(values: Iterable[float]) -> float:
    numbers = list(values)
    return (
        sum(numbers)
        if all(isinstance(n, int) for n in numbers)
        else float(f"{math.fsum(numbers):.15g}")
    )
