"""A sweep as a heat map over the bounds."""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from polydecomp.choices import SWEEP_VALUES
from polydecomp.errors import InputError, Option
from polydecomp.geometry.arrays import polygons_of
from polydecomp.model.sweep import Cell, Sweep
from polydecomp.model.units import number
from polydecomp.plotting import canvas

MEASURE_TITLES = {
    "fragments": "fragments",
    "gap": "fragments above the lower bound",
    "kept": "share of tissue kept",
    "fatness": "median fatness",
}
MAX_WRITTEN_CELLS = 12  # along either side: beyond that, a number no longer fits into a cell
HATCHED: dict[str, Any] = {"hatch": "////", "edgecolor": "#999999", "linewidth": 0}
LABEL = {"facecolor": "white", "edgecolor": "none", "alpha": 0.9, "boxstyle": "round,pad=0.2"}


def plot_sweep(sweep: Sweep, ax: Axes | None, value: str) -> Axes:
    if value not in SWEEP_VALUES:
        raise InputError(
            Option("value"), f" must be one of {', '.join(SWEEP_VALUES)}, got {value!r}"
        )
    lowers, uppers = sorted({c.min_area for c in sweep}), sorted({c.max_area for c in sweep})
    is_fine = max(len(lowers), len(uppers)) > MAX_WRITTEN_CELLS
    size = (6, 5) if is_fine else (3 + 0.75 * len(lowers), 2.2 + 0.55 * len(uppers))
    ax = canvas.new_axes(size) if ax is None else ax
    grid, lossy = np.full((len(uppers), len(lowers)), np.nan), []
    for cell in sweep:
        row, column = uppers.index(cell.max_area), lowers.index(cell.min_area)
        grid[row, column] = getattr(cell, value)
        if not cell.complete:
            lossy.append(shapely.box(column - 0.5, row - 0.5, column + 0.5, row + 0.5))
        if not is_fine:
            ax.text(
                column, row, _text(cell, value), ha="center", va="center", fontsize=8, bbox=LABEL
            )
    if lossy:
        canvas.draw_polygons(ax, polygons_of(shapely.union_all(lossy)), facecolor="none", **HATCHED)
    picture = ax.imshow(grid, origin="lower", aspect="auto", cmap="viridis", interpolation="none")
    ticks = MaxNLocator(integer=True) if value in ("fragments", "gap") else None
    ax.figure.colorbar(picture, ax=ax, label=MEASURE_TITLES[value], ticks=ticks)
    square, unit = sweep.scale.factor**2, sweep.scale.area_unit
    for axis, areas in ((ax.xaxis, lowers), (ax.yaxis, uppers)):
        step = math.ceil(len(areas) / 6) if is_fine else 1
        axis.set_ticks(range(0, len(areas), step), [number(a * square) for a in areas[::step]])
    ax.set(xlabel=f"minimum area ({unit})", ylabel=f"maximum area ({unit})")
    # Each swatch has the colour of a cell of its kind.
    examples: dict[bool, Any] = {
        cell.complete: picture.cmap(picture.norm(getattr(cell, value))) for cell in sweep
    }
    entries = [
        Patch(facecolor=colour, label="all tissue kept")
        if complete
        else Patch(facecolor=colour, label="leftovers" + "; % kept" * (not is_fine), **HATCHED)
        for complete, colour in sorted(examples.items(), key=lambda pair: not pair[0])
    ]
    ax.legend(
        handles=entries,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=2,
        frameon=False,
        fontsize="small",
    )
    return ax


def _text(cell: Cell, value: str) -> str:
    text = {"fatness": f"{cell.fatness:.2f}", "gap": f"{cell.gap:+}"}.get(
        value, f"{cell.fragments:,}"
    )
    return text if cell.complete else f"{text}\n{min(int(cell.kept * 1000), 999) / 10}%"
