"""A graph with its clusters."""

import itertools
import math
from collections.abc import Collection, Hashable, Sequence
from typing import Any

import networkx as nx
from matplotlib.axes import Axes

from polydecomp.errors import InputError
from polydecomp.model.units import printable
from polydecomp.plotting import canvas
from polydecomp.plotting.colours import INK, PALETTE, distinct_colours

# Nodes up to which names and weights are written, and the slow, tidy layout is used.
MAX_LABELLED_NODES = 80
NAME_GAP = 5  # points between a node and its name


def plot_partition(
    G: nx.Graph,
    clusters: Sequence[Collection[Hashable]],
    ax: Axes | None = None,
    *,
    node_label: str | None = "weight",
    edge_label: str | None = None,
    positions: dict[Hashable, Any] | None = None,
) -> Axes:
    """Draw a graph with its clusters in colour and the cut edges dashed.

    Parameters
    ----------
    G : networkx.Graph
        Up to 80 nodes are named and labelled.
    clusters : sequence of sets of nodes
        As the functions of `polydecomp.partition` return them.
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made.
    node_label, edge_label : str or None
        The attributes to write on nodes and on edges.
    positions : dict, optional
        The place of each node.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If a node is in no cluster.

    Examples
    --------
    >>> import polydecomp
    >>> import networkx as nx
    >>> from polydecomp import partition
    >>> G = nx.path_graph("abcd")
    >>> nx.set_node_attributes(G, dict(a=2, b=2, c=3, d=3), "weight")
    >>> ax = polydecomp.plot_partition(G, partition.min_num(G, 2, 7))
    >>> "a" in [text.get_text() for text in ax.texts]
    True
    """
    ax = canvas.new_axes((6, 5)) if ax is None else canvas.checked_axes(ax, 1)[0]
    graph, small = nx.Graph(G), len(G) <= MAX_LABELLED_NODES
    positions = positions or layout_of(graph)
    home = {node: at for at, cluster in enumerate(clusters) for node in cluster}
    if homeless := [node for node in graph if node not in home]:
        raise InputError(f"node {homeless[0]!r} is in no cluster")
    cut = [(a, b) for a, b in graph.edges if home[a] != home[b]]
    touching = nx.empty_graph(len(clusters))
    touching.add_edges_from((home[a], home[b]) for a, b in cut)
    colours = (
        dict(enumerate(PALETTE)) if len(clusters) <= len(PALETTE) else distinct_colours(touching)
    )

    inner = [(a, b) for a, b in graph.edges if home[a] == home[b]]
    nx.draw_networkx_edges(
        graph,
        positions,
        inner,
        ax=ax,
        width=5 if small else 1,
        edge_color=[colours[home[a]] for a, _ in inner],
    )
    nx.draw_networkx_edges(graph, positions, cut, ax=ax, style="dashed", edge_color="#777777")
    size = min(380, 12_000 / max(1, len(graph)))
    nx.draw_networkx_nodes(
        graph,
        positions,
        ax=ax,
        node_size=size,
        node_color=[colours[home[n]] for n in graph],
        edgecolors=INK,
        linewidths=0.6 * small,
    )
    if small and node_label:
        labels = {node: _short(value) for node, value in graph.nodes(data=node_label, default="")}
        nx.draw_networkx_labels(graph, positions, labels, ax=ax, font_size=8)
    for node in graph if small else ():
        angle, reach = _free_angle(graph, positions, node), math.sqrt(size) / 2 + NAME_GAP
        offset = reach * math.cos(angle), reach * math.sin(angle)
        ax.annotate(
            _short(node),
            positions[node],
            offset,
            textcoords="offset points",
            ha="left" if offset[0] > reach / 2 else "right" if offset[0] < -reach / 2 else "center",
            va="center",
            fontsize=8,
            fontstyle="italic",
            color=INK,
        )
    if small and edge_label:
        marks = {(a, b): _short(value) for a, b, value in graph.edges(data=edge_label, default="")}
        nx.draw_networkx_edge_labels(graph, positions, marks, ax=ax, font_size=7, rotate=False)
    ax.set_aspect("equal")
    ax.margins(0.08)  # room for the outermost names
    ax.set_axis_off()
    return ax


def _free_angle(graph: nx.Graph, positions: Any, node: Hashable) -> float:
    """The direction from a node that is furthest from its edges."""
    x, y = positions[node]
    taken = sorted(math.atan2(positions[n][1] - y, positions[n][0] - x) for n in graph[node])
    gaps = itertools.pairwise([*taken, taken[0] + math.tau] if taken else [0, math.pi])
    return sum(max(gaps, key=lambda gap: gap[1] - gap[0])) / 2


def _short(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else printable(str(value)).replace("$", r"\$")


def layout_of(graph: nx.Graph) -> dict[Hashable, Any]:
    """A cactus is planar, and from a planar start the springs rarely pull edges across."""
    joined = nx.Graph(graph.edges)
    joined.add_nodes_from(graph)
    order = {node: at for at, node in enumerate(graph)}
    nx.add_path(
        joined, [min(part, key=order.__getitem__) for part in nx.connected_components(graph)]
    )
    if len(graph) > 5 * MAX_LABELLED_NODES:
        return dict(nx.bfs_layout(joined, next(iter(graph))))
    return dict(
        nx.kamada_kawai_layout(
            joined, pos=nx.planar_layout(joined) if nx.is_planar(joined) else None
        )
    )
