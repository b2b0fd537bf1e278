"""The place that kept the paper's method from its bounds: on the outline, and in the cactus."""

from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from polydecomp.errors import InputError
from polydecomp.geometry.arrays import inner_points, polygons_of
from polydecomp.geometry.overlaps import as_array
from polydecomp.geometry.promises import united
from polydecomp.geometry.skeleton.cactus import cactus_graph
from polydecomp.geometry.skeleton.subpolygons import Subpolygons
from polydecomp.model.result import Decomposition, Result, as_result
from polydecomp.model.units import Scale, number
from polydecomp.plotting import canvas
from polydecomp.plotting.cactus import RED, TISSUE
from polydecomp.plotting.colours import INK, PALETTE
from polydecomp.plotting.fills import Fill, outcome
from polydecomp.plotting.graphs import layout_of
from polydecomp.plotting.key import Key, arrange, scale_bar, set_title, swatches, text_size, wrapped
from polydecomp.plotting.labels import HALO
from polydecomp.plotting.layers import Picture
from polydecomp.reporting.obstacles import Obstacle, explained, falls_short

MEETING_COLOUR, CLOSED_COLOUR = PALETTE[1], PALETTE[0]
SLIT_STYLE: dict[str, Any] = {"color": PALETTE[5], "linewidth": 3}
MIN_LABELLED_SHARE = 0.03  # of the place: a smaller cluster's weight would cover its neighbour's
MAX_NODE_RADIUS = 24  # points, which hold two lines
STATEMENT_SIZE = 11  # points
MAX_LABELLED_CLUSTERS = 16  # with more, their weights no longer fit


def plot_obstacle(result: Result | Decomposition, axes: Sequence[Axes] | None = None) -> list[Axes]:
    """Draw why the paper's method lost tissue, or made more fragments than the lower bound.

    The first panel has the result, with the place that `stages.obstacle` finds in colour. The
    second enlarges that place, with the skeleton on it. The third shows the cactus G_P with each
    cluster as one node. If no count fits the area, there is no such place, and those two are empty.

    Parameters
    ----------
    result : Result or Decomposition
        Cut with the method "skeleton". Of several regions, the one that loses most is drawn.
    axes : three matplotlib.axes.Axes, optional
        By default a new figure is made, whose title is the obstacle's text.

    Returns
    -------
    list of matplotlib.axes.Axes
        The panels.

    Raises
    ------
    InputError
        If another method made it, or it has no obstacle.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> tee = box(0, 0, 130, 10) | box(60, 0, 70, 70)
    >>> len(polydecomp.plot_obstacle(polydecomp.decompose(tee, 800, 1000, "skeleton")))
    3
    """
    if (why := explained(result)) is None:
        if not any(map(falls_short, as_result(result))):
            raise InputError(
                "this result loses no tissue, and has no fragment over its lower bound"
            )
        raise InputError(
            "the cactus alone does not explain this result; the cause may be a gap, a given count, "
            "the goal, a limit on shapes or an edit"
        )
    if axes is None:
        axes = canvas.new_axes((10, 4.8), columns=3)
        axes[0].figure.suptitle(statement(axes[0], why[0]), fontsize=STATEMENT_SIZE)
    draw_obstacle(axes := canvas.checked_axes(axes, 3), *why)
    return list(axes)


def statement(ax: Axes, found: Obstacle) -> str:
    """In lines that fit the figure."""
    return wrapped(found.text, ax.figure.bbox.width * 72 / ax.figure.dpi, STATEMENT_SIZE)


def draw_obstacle(
    axes: Sequence[Axes], found: Obstacle, result: Result, bare: bool = False
) -> None:
    whole, place, graph = axes
    pale = Fill(
        "neighbours",
        f"region {found.region}: {outcome(result)}",
        np.array([TISSUE] * len(result.fragments)),
    )
    picture = Picture(result, pale)
    picture.show(whole, picture.whole, None if bare else picture.key(has_ticks=False))
    for ax in (place, graph):
        ax.set_axis_off()
    if (tiling := found.subpolygons) is None:
        return
    clusters = [*found.meeting, *found.closed]
    colours = [MEETING_COLOUR] * len(found.meeting) + [CLOSED_COLOUR] * len(found.closed)
    polygons = shapely.make_valid(as_array(list(tiling)), method="structure", keep_collapsed=False)
    shapes = [united(polygons[sorted(cluster)]) for cluster in clusters]
    named = {"what meets here": MEETING_COLOUR, "fragments behind it": CLOSED_COLOUR}
    entries = swatches({name: colour for name, colour in named.items() if colour in colours})
    entries.append(Line2D([], [], color=RED, label="skeleton"))
    entries += [Line2D([], [], label="slit", **SLIT_STYLE)] * bool(found.slits)
    key = Key(entries, has_ticks=False)
    height = arrange(place, shapes, result.scale, None if bare else key, "the place, enlarged")
    window = canvas.padded(shapes)
    tissue = united(result.fragments + result.leftovers)
    canvas.draw_polygons(place, polygons_of(tissue), facecolors=TISSUE, edgecolors="#999999")
    parts, owners = shapely.get_parts(shapes, return_index=True)
    tints = np.array(colours)[owners]
    canvas.draw_polygons(place, parts, facecolors=tints, edgecolors=INK, linewidths=0.8)
    canvas.draw_polygons(whole, parts, facecolors=tints, edgecolors="none", alpha=0.5, zorder=1.5)
    lines = tiling.skeleton.points[tiling.skeleton.edges].tolist()
    place.add_collection(LineCollection(lines, colors=RED, linewidths=1), autolim=False)
    place.add_collection(
        LineCollection([s.coords for s in found.slits], **SLIT_STYLE), autolim=False
    )
    canvas.clip(place, place.collections, window)
    areas = shapely.area(shapes)
    style: dict[str, Any] = {"path_effects": HALO, "size": text_size(place) + 1}
    for (x, y), area in zip(inner_points(as_array(shapes)), areas, strict=True):
        if len(clusters) <= MAX_LABELLED_CLUSTERS and area > MIN_LABELLED_SHARE * areas.sum():
            weight = number(area * result.scale.factor**2)
            place.text(x, y, weight, ha="center", va="center", zorder=5, **style)
    scale_bar(place, result.scale, height)
    title = f"the cactus, with each cluster as one node ({result.scale.area_unit})"
    above = 0 if bare else set_title(graph, title)
    _draw_contracted(graph, tiling, clusters, colours, result.scale, above)


def _draw_contracted(
    ax: Axes,
    tiling: Subpolygons,
    clusters: list[frozenset[int]],
    colours: list[str],
    scale: Scale,
    above: float,
) -> None:
    """All that lies outside the clusters is one node too. So many points stay free `above`."""
    labels = np.full(len(tiling), len(clusters))
    for label, cluster in enumerate(clusters):
        labels[sorted(cluster)] = label
    graph = nx.empty_graph(np.unique(labels).tolist())
    edges = labels[np.array(cactus_graph(tiling).edges, dtype=int).reshape(-1, 2)]
    graph.add_edges_from(edges[edges[:, 0] != edges[:, 1]].tolist())
    weights = np.bincount(labels, tiling.areas) * scale.factor**2
    texts = {n: "the rest\n" * (n == len(clusters)) + number(weights[n]) for n in graph}
    room, places = np.subtract(canvas.room_of(ax), [0, above]), layout_of(graph)
    radius = min(MAX_NODE_RADIUS, room.min() / (2.5 * np.sqrt(len(graph))))
    nx.draw_networkx(
        graph,
        places,
        ax=ax,
        labels=texts if len(clusters) <= MAX_LABELLED_CLUSTERS else {},
        node_color=[[*colours, TISSUE][node] for node in graph],
        node_size=(2 * radius) ** 2,
        edgecolors=INK,
        font_size=max(5, int(0.4 * radius)),
    )
    low, high = np.min([*places.values()], axis=0), np.max([*places.values()], axis=0)
    margin = 1.2 * radius
    step = np.maximum(high - low, 0.1) / (room - 2 * margin)  # of the layout to a point
    ax.set_xlim(low[0] - margin * step[0], high[0] + margin * step[0])
    ax.set_ylim(low[1] - margin * step[1], high[1] + (margin + above) * step[1])
