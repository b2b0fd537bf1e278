"""A sweep as a map: u on a logarithmic axis, against l / u.

A cutting that keeps all tissue for some l does so for any smaller l too. So each pair of bounds
colours the map from its own l / u down to that of the next smaller l that was tried.
"""

import itertools
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from polydecomp.geometry.arrays import Floats, polygons_of
from polydecomp.model.sweep import Cell, Sweep
from polydecomp.model.units import number
from polydecomp.plotting import canvas
from polydecomp.plotting.colours import INK
from polydecomp.plotting.key import (
    ROOMY_WIDTH,
    Key,
    coloured_alike,
    ramp_label,
    set_title,
    text_size,
)
from polydecomp.plotting.sweep_values import (
    HEADINGS,
    classes_of,
    finding,
    keeping,
    text_of,
    value_of,
)

UNDEFINED_COLOUR = "#E4E4E4"
LOST_STYLE: dict[str, Any] = {"facecolor": "none", "edgecolor": "#00000055", "hatch": "////"}
KEPT_FRONTIER: dict[str, Any] = {"color": INK, "linewidth": 1.3}
AREA_FRONTIER: dict[str, Any] = {
    "color": "#E5399B",
    "linewidth": 3.2,
    "label": "the limit by area alone",
    "path_effects": [withStroke(linewidth=4.4, foreground="white")],  # to show on any colour
}
TEXT_BOX = {"facecolor": "white", "edgecolor": "none", "alpha": 0.9, "boxstyle": "round,pad=0.2"}
CELL_TEXT: dict[str, Any] = {"ha": "center", "va": "top", "size": 7, "bbox": TEXT_BOX, "zorder": 5}
WRITTEN_CELL_SIZE = np.array([44, 30])  # points that two lines of text need
HEIGHT_FOR_NO_MINIMUM = 0.1  # of the highest l / u: the row for l = 0, which lies under the axis
LETTERS_BETWEEN_TICKS = 4.2  # in text sizes, which hold a number of five digits
SHOWN_VALUES = "shown_values"  # the attribute in which a map keeps them, for a later one's scale
LONE_COLUMN_FACTOR = 1.5  # a single u colours the map this far to both sides


class Map:
    """A sweep that is drawn into axes, and still to be fitted into them."""

    def __init__(self, ax: Axes, sweep: Sweep, value: str) -> None:
        self.ax, self.sweep, self.value = ax, sweep, value
        columns = [list(own) for _, own in itertools.groupby(sweep, lambda cell: cell.max_area)]
        self.uppers = np.array([own[0].max_area for own in columns]) * sweep.scale.factor**2
        sides, top = _column_sides(self.uppers), max(map(ratio, sweep)) or 1.0
        bottom = -HEIGHT_FOR_NO_MINIMUM * top * any(not cell.min_area for cell in sweep)
        self.corners = [(sides[0], bottom), (sides[-1], top)]
        self.boxes = np.concatenate(
            [
                shapely.box(left, [bottom, *map(ratio, own[:-1])], right, list(map(ratio, own)))
                for own, left, right in zip(columns, sides, sides[1:], strict=False)
            ]
        )
        ax.set_xscale("log")
        self.values = np.array([value_of(cell, value) for cell in sweep])
        self.cells = canvas.draw_polygons(ax, self.boxes, edgecolors="none", gid="cells")
        self.cells.set(antialiased=False, rasterized=True)  # or seams would show between them
        vars(self.cells)[SHOWN_VALUES] = self.values
        self.cells.set_label(ramp_label(HEADINGS[value], Normalize()))
        self._draw_frontiers(columns, sides)
        self.is_hatched = value != "kept" and not all(cell.complete for cell in sweep)
        if self.is_hatched:
            lossy = shapely.union_all(self.boxes[[not cell.complete for cell in sweep]])
            canvas.draw_polygons(ax, polygons_of(lossy), linewidths=0, **LOST_STYLE)
        is_tiny = canvas.room_of(ax)[0] < ROOMY_WIDTH / 2
        said = sweep.method, "" if is_tiny else finding(sweep, value)
        self.title_height = set_title(ax, ": ".join(filter(None, said)))

    def _draw_frontiers(self, columns: list[list[Cell]], sides: Floats) -> None:
        """That by area is exact, and left out above the map. The other ends at a pair that ran."""
        (_, bottom), (_, top) = self.corners
        by_area = np.array([own[0].largest_min_area / own[0].max_area for own in columns])
        by_area[by_area > top + 1e-9] = np.nan
        kept = [list(itertools.takewhile(lambda cell: cell.complete, own)) for own in columns]
        by_runs = np.array([ratio(own[-1]) if own else bottom for own in kept])
        black: dict[str, Any] = KEPT_FRONTIER | {"label": f"{keeping(self.sweep)} up to here"}
        self.frontiers: list[Artist] = []
        for ends, style in ((by_area, AREA_FRONTIER), (by_runs, black)):
            if not np.isnan(ends).all():
                self.frontiers.insert(0, Line2D([], [], **style))
                if canvas.room_of(self.ax)[0] < ROOMY_WIDTH:
                    style = style | {"linewidth": 0.6 * style["linewidth"], "path_effects": []}
                self.ax.stairs(ends, sides, baseline=None, zorder=3, **style)

    def entries(self) -> list[Artist]:
        """For a legend, with the frontiers first."""
        found = list(self.frontiers)
        if self.is_hatched:
            found.append(Patch(label="tissue is lost", **LOST_STYLE))
        if np.isnan(self.values).any():
            found.append(Patch(facecolor=UNDEFINED_COLOUR, label="not defined"))
        return found

    def fit(self, corners: Floats, above: float, below: float) -> None:
        """Show that range, with its labels within the axes and so many points left free."""
        ax, size, room = self.ax, text_size(self.ax), np.array(canvas.room_of(self.ax))
        free = np.array([[4.5 * size, below + 3.2 * size], [size, above + size]])
        self.room = np.maximum(room - free.sum(axis=0), canvas.MIN_HEIGHT_SHARE * room)
        (left, low), (right, high) = corners
        x, y = np.log([left, right]), np.array([low, high])
        across, up = (free * [[-1], [1]] / self.room * [np.ptp(x), np.ptp(y)]).T
        ax.set(xlim=np.exp(x + across), ylim=y + up)
        ax.spines[["top", "right"]].set_visible(False)
        ax.spines["left"].set(position=("data", left), bounds=(low, high))
        ax.spines["bottom"].set(position=("data", low), bounds=(left, right))
        self._label_axes(corners)
        self._write_cells(self.room / [np.ptp(x), np.ptp(y)])

    def _label_axes(self, corners: Floats) -> None:
        """With a tick at each u if they are few, and otherwise at round areas."""
        ax, size, ((left, _), (right, top)) = self.ax, text_size(self.ax), corners
        span = np.log10(right / left)
        step = span * LETTERS_BETWEEN_TICKS * size / self.room[0]  # in powers of ten
        if (np.diff(np.log10(self.uppers)) >= step).all():
            ticks: Any = self.uppers
        elif span < 0.7:  # too short for two of 1, 2 and 5
            ticks = MaxNLocator(max(1, int(0.7 * span / step))).tick_values(left, right)
        else:
            powers = np.arange(np.floor(np.log10(left)), np.log10(right), np.ceil(step))
            ticks = np.outer(10**powers, (1, 2, 5) if step < 0.3 else (1,)).ravel()
        ticks = [area for area in ticks if left <= area <= right]
        ticks = ticks if len(ticks) > 1 else np.unique(self.uppers[[0, -1]])
        ax.set_xticks(ticks, list(map(number, ticks)))
        ax.minorticks_off()
        levels = MaxNLocator(int(np.clip(self.room[1] / (2 * size), 2, 5)), steps=[1, 2, 5])
        ax.set_yticks([y for y in levels.tick_values(0, top) if y <= top * (1 + 1e-9)])
        ax.tick_params(labelsize=size, pad=2)
        middle = (ax.transScale + ax.transLimits).transform(corners).mean(axis=0)
        style: dict[str, Any] = {"fontsize": size, "labelpad": 2}
        ax.set_xlabel(f"maximum area u ({self.sweep.scale.area_unit})", x=middle[0], **style)
        ax.set_ylabel("l / u", y=middle[1], **style)

    def _write_cells(self, points_per_unit: Floats) -> None:
        """If most have room, each of those gets a dot at its pair, and its l and figure below."""
        left, low, right, high = shapely.bounds(self.boxes).T
        sizes = np.column_stack([np.log(right / left), high - low]) * points_per_unit
        has_room = (sizes >= WRITTEN_CELL_SIZE).all(axis=1)
        if 2 * has_room.sum() < len(self.sweep):
            return
        self.cells.set(edgecolor="white", antialiased=True, rasterized=False)
        for at in np.flatnonzero(has_room):
            cell, square = self.sweep[at], self.sweep.scale.factor**2
            place = cell.max_area * square, high[at]
            text = f"l = {number(cell.min_area * square)}\n{text_of(cell, self.value)}"
            self.ax.plot(*place, "o", color=INK, markeredgecolor="white", markersize=5, zorder=5)
            self.ax.annotate(text, place, (0, -8), textcoords="offset points", **CELL_TEXT)


def colour_key(ax: Axes, value: str) -> Key:
    """Put all maps of that value in the figure on one scale, and return its key."""
    drawn = coloured_alike(ax, ramp_label(HEADINGS[value], Normalize()))
    shown = [vars(cells)[SHOWN_VALUES] for cells in drawn]
    classes = classes_of(np.concatenate(shown), value)
    colours = ListedColormap(classes.colours).with_extremes(bad=UNDEFINED_COLOUR)
    ramp = ScalarMappable(Normalize(-0.5, len(classes.labels) - 0.5), colours)
    for cells, values in zip(drawn, shown, strict=True):
        cells.set(array=classes.ranks(values), cmap=colours, norm=ramp.norm)
    return Key(heading=HEADINGS[value], ramp=ramp, blocks=classes.labels)


def ratio(cell: Cell) -> float:
    return cell.min_area / cell.max_area


def _column_sides(uppers: np.ndarray) -> np.ndarray:
    if len(uppers) == 1:
        return uppers * [1 / LONE_COLUMN_FACTOR, LONE_COLUMN_FACTOR]
    inner = np.sqrt(uppers[:-1] * uppers[1:])
    return np.concatenate([uppers[:1] ** 2 / inner[0], inner, uppers[-1:] ** 2 / inner[-1]])
