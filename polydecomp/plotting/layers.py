"""A result's pieces on axes: the whole slide, one region, or a detail."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from shapely import Polygon

from polydecomp.geometry.arrays import Flags, centres_of
from polydecomp.geometry.overlaps import as_array
from polydecomp.instrument.order import cutting_order
from polydecomp.model.result import Result
from polydecomp.model.units import Scale
from polydecomp.model.zoning import Landmark
from polydecomp.plotting import canvas, labels
from polydecomp.plotting.colours import INK, LEFTOVER_COLOUR, PALETTE
from polydecomp.plotting.fills import Fill
from polydecomp.plotting.key import Key, arrange, scale_bar
from polydecomp.plotting.underlay import ImageSource, underlay

WASTE_STYLE: dict[str, Any] = {"facecolor": "none", "edgecolor": "#777777", "hatch": "..."}
UNCUT_STYLE: dict[str, Any] = {"facecolor": "#F0EDE6", "edgecolor": "#B8B2A4", "linewidth": 0.3}
LEFTOVER_STYLE: dict[str, Any] = {"facecolor": LEFTOVER_COLOUR, "edgecolor": INK, "hatch": "//////"}
PATH_STYLE: dict[str, Any] = {"color": PALETTE[6], "zorder": 3}
START_STYLE: dict[str, Any] = {**PATH_STYLE, "marker": "o", "mec": "white", "linestyle": ""}
DOT_WIDTH = 3.5  # points: a smaller fragment in uncut tissue is shown as a dot of that width


class Panel(NamedTuple):
    window: Polygon  # a box in the outlines' coordinates
    title: str
    region: int | None = None  # None shows all that lies in the window


@dataclass(frozen=True)
class Picture:
    """All that the panels of one figure have in common."""

    result: Result
    fill: Fill
    image: ImageSource | None = None
    image_scale: float | None = None

    @cached_property
    def landmarks(self) -> list[Landmark]:
        zoning = self.result.zoning if self.fill.by in ("band", "distance") else None
        return [each for each in (zoning.start, zoning.end) if each] if zoning else []

    @cached_property
    def whole(self) -> Panel:
        """All pieces, and at least a spot of each landmark."""
        result = self.result
        tissue = box_round(result.fragments + result.leftovers + result.uncut)
        spots = [labels.nearest_spot(landmark, tissue) for landmark in self.landmarks]
        return Panel(box_round([tissue, *spots]), self.fill.title)

    def key(self, has_ticks: bool = True) -> Key:
        result, entries = self.result, list(self.fill.entries)
        if self.fill.by == "order":
            entries.append(Line2D([], [], label="cutting path", **PATH_STYLE))
            entries.append(Line2D([], [], label="first cut", **START_STYLE))
        others: list[Artist] = [
            Patch(label=label, **style)
            for label, shapes, style in (
                ("uncut", result.uncut, UNCUT_STYLE),
                ("waste", result.waste, WASTE_STYLE),
                ("leftover", result.leftovers, LEFTOVER_STYLE),
            )
            if shapes
        ]
        return Key(entries, self.fill.heading, self.fill.ramp, others, has_ticks)

    def show(self, ax: Axes, panel: Panel, key: Key | None) -> None:
        """Frame the panel, draw it and explain it. Without a key, it is bare."""
        scale = self.result.scale
        height = arrange(ax, [panel.window], scale, key, panel.title)
        self.draw(ax, panel)
        scale_bar(ax, scale, height)

    def draw(self, ax: Axes, panel: Panel) -> None:
        """Into axes that are framed already."""
        result, window = self.result, canvas.padded([panel.window])
        if self.image is not None:
            put_under(ax, window, self.image, result.scale, self.image_scale)
        own = self._shown("fragments", panel)
        fragments = as_array(result.fragments)[own].tolist()
        uncut, waste, leftovers = (
            list(itertools.compress(getattr(result, kind), self._shown(kind, panel)))
            for kind in ("uncut", "waste", "leftovers")
        )
        width = canvas.line_width(ax, result.fragments or result.leftovers + result.uncut)
        if uncut:
            canvas.draw_polygons(ax, uncut, alpha=1 if self.image is None else 0.3, **UNCUT_STYLE)
        if fragments:
            self._draw_fragments(ax, fragments, own, width)
        for shapes, style in ((waste, WASTE_STYLE), (leftovers, LEFTOVER_STYLE)):
            if shapes:
                canvas.draw_polygons(ax, shapes, linewidths=width, **style)
        if panel is not self.whole:  # its pieces may reach out of the window, and into the key
            canvas.clip(ax, ax.collections, window)
        elif self.fill.by == "order":
            x, y = centres_of([cut.polygon for cut in cutting_order(result)]).T
            ax.plot(x, y, linewidth=max(0.3, 1.6 * width), **PATH_STYLE)
            ax.plot(x[0], y[0], **START_STYLE)
        for landmark in self.landmarks:
            labels.draw_landmark(ax, landmark, window)
        if self.fill.names and fragments:
            labels.write_on(ax, fragments, list(itertools.compress(self.fill.names, own)), window)

    def _draw_fragments(self, ax: Axes, shapes: list[Polygon], own: Flags, width: float) -> None:
        alpha = 1 if self.image is None else 0.4
        fills = canvas.draw_polygons(ax, shapes, edgecolors="none", alpha=alpha)
        self.fill.paint(fills, own)
        edges: dict[str, Any] = {"facecolors": "none", "edgecolors": INK, "joinstyle": "round"}
        ax.add_collection(
            PathCollection(fills.get_paths(), linewidths=width, **edges), autolim=False
        )
        sides = np.sqrt(shapely.area(as_array(self.result.fragments)))
        small = own & (sides < DOT_WIDTH * canvas.coordinates_to_a_point(ax))
        if self.result.uncut and small.any():  # as replicates of a large region are
            x, y = centres_of(as_array(self.result.fragments)[small]).T
            dots = ax.scatter(x, y, s=DOT_WIDTH**2, edgecolors=INK, linewidths=0.3, zorder=3)
            self.fill.paint(dots, small)

    def _shown(self, kind: str, panel: Panel) -> Flags:
        """Which of the result's "fragments", "leftovers", "uncut" or "waste" the panel shows."""
        shapes = as_array(getattr(self.result, kind))
        if panel is self.whole:
            return np.ones(len(shapes), dtype=bool)
        if panel.region is None or kind == "waste":
            return np.array(shapely.intersects(canvas.padded([panel.window]), shapes))
        counts = [len(getattr(part, kind)) for part in self.result]
        return np.repeat([part.region == panel.region for part in self.result], counts)


def box_round(shapes: Sequence[Any] | np.ndarray) -> Polygon:
    return shapely.box(*shapely.total_bounds(as_array(shapes)))


def put_under(
    ax: Axes, window: Polygon, image: ImageSource, scale: Scale, image_scale: float | None
) -> None:
    view, found = (ax.get_xlim(), ax.get_ylim()), underlay(image, window.bounds, scale, image_scale)
    left, top, right, bottom = found.frame
    ax.imshow(found.pixels, extent=(left, right, bottom, top), zorder=0)
    ax.set(xlim=view[0], ylim=view[1])
