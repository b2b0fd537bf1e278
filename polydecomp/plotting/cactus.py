"""The skeleton with its subpolygons, and the cactus G_P as it lies on the tissue."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from polydecomp.geometry.arrays import Floats, centres_of
from polydecomp.geometry.skeleton.cactus import cactus_graph
from polydecomp.geometry.skeleton.subpolygons import Subpolygons
from polydecomp.plotting import canvas
from polydecomp.plotting.colours import INK, PALETTE

RED, SPOKE, CYCLE = PALETTE[6], "#888888", "#555555"
TISSUE = "#FBF3E4"
ROOMY_NODES = 60  # up to so many nodes have their full size; more share the same ink
NODE_AREA = 30  # square points, at that size


def draw_skeleton(ax: Axes, tiling: Subpolygons, total: int) -> None:
    """`total` counts the subpolygons of the whole picture."""
    skeleton, size = tiling.skeleton, _size(total)
    canvas.draw_polygons(
        ax, tiling.pieces(), facecolors="none", edgecolors=SPOKE, linewidths=0.6 * size
    )
    lines = skeleton.points[skeleton.edges].tolist()
    ax.add_collection(LineCollection(lines, colors=RED, linewidths=max(0.6, 1.2 * size)))
    x, y = skeleton.points.T
    ax.scatter(x, y, s=9 * size**2, color=RED, linewidths=0, zorder=3)


def draw_cactus(ax: Axes, tiling: Subpolygons, colours: Sequence[str], total: int) -> None:
    """Each node in the colour of its cluster. Cycles are shaded, and hinges are squares."""
    size, tints = _size(total), np.array(colours)
    places = _node_places(tiling, size**2)
    graph, cycles = cactus_graph(tiling), tiling.around[tiling.skeleton.branching]
    edges = np.array(graph.edges, dtype=int).reshape(-1, 2)
    is_cut = tints[edges[:, 0]] != tints[edges[:, 1]]
    ax.add_collection(PolyCollection(places[cycles].tolist(), facecolors=CYCLE, alpha=0.3))
    inner, cut = places[edges[~is_cut]].tolist(), places[edges[is_cut]].tolist()
    width = max(1.0, 3 * size)
    ax.add_collection(LineCollection(inner, colors=tints[edges[~is_cut, 0]], linewidths=width))
    ax.add_collection(LineCollection(cut, colors=INK, linewidths=width / 3, linestyles=":"))
    # A hinge lies on a cycle, and joins it to the rest of the graph.
    is_hinge = np.zeros(len(tiling), dtype=bool)
    is_hinge[cycles.ravel()] = True
    is_hinge &= np.bincount(edges.ravel(), minlength=len(tiling)) > 2
    areas = NODE_AREA * size**2 * np.sqrt(tiling.areas / tiling.areas.mean())
    style: dict[str, Any] = {"edgecolors": INK, "linewidths": 0.6 * size, "zorder": 3}
    for own, marker in ((~is_hinge, "o"), (is_hinge, "s")):
        ax.scatter(
            places[own, 0], places[own, 1], s=areas[own], c=tints[own], marker=marker, **style
        )


def _size(nodes: int) -> float:
    return float(min(1, np.sqrt(ROOMY_NODES / nodes)))


def _node_places(tiling: Subpolygons, spread: float) -> Floats:
    """At each subpolygon's centroid; or, as `spread` falls from 1, on the skeleton.

    The centroids of many thin subpolygons would make a zigzag of a branch.
    """
    centres = centres_of(list(tiling))
    nodes, points = tiling.around.ravel(), np.repeat(tiling.skeleton.points, 3, axis=0)
    counts = np.bincount(nodes, minlength=len(tiling))[:, None]
    sums = np.column_stack([np.bincount(nodes, points[:, n], len(tiling)) for n in (0, 1)])
    on_skeleton = np.where(counts > 0, sums / np.maximum(counts, 1), centres)
    shares = np.full((len(tiling), 1), spread)
    shares[tiling.around[tiling.skeleton.branching]] = max(spread, 0.25)  # so that a cycle shows
    return on_skeleton + shares * (centres - on_skeleton)
