"""Where a picture of the whole slide is too small to tell fragments apart: what to enlarge."""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes

from polydecomp.geometry.arrays import centres_of
from polydecomp.geometry.overlaps import as_array
from polydecomp.model.result import Decomposition, Result
from polydecomp.model.units import counted
from polydecomp.plotting import canvas
from polydecomp.plotting.colours import INK
from polydecomp.plotting.key import Key
from polydecomp.plotting.labels import HALO, WELL_NAME
from polydecomp.plotting.layers import Panel, Picture, box_round

MAX_FRAGMENTS_ACROSS = 50  # in a picture of seven inches, a smaller fragment is under 3 mm
MIN_ENLARGEMENT = 1.6  # a panel that enlarges less than this shows nothing new
MIN_KEPT_SHARE = 0.1  # of the tissue: with less, as in replicates, fragments are drawn as dots
MAX_PANELS = 6
MIN_PANEL_FRAGMENTS = 4  # a region with fewer, such as a cell, is shown among its neighbours
DETAIL_FRAGMENTS_ACROSS = 18  # in a panel that shows part of a crowd
LABEL_CLEARANCE = 4  # pixels round a panel's label, in which a well's name gives way
PANEL_INCHES, OVERVIEW_INCHES = 4.0, 7.0


def region_panels(result: Result) -> list[Panel]:
    """One for each region, with all its bands or voxels. A title is a name over a count."""
    regions: dict[int, list[Decomposition]] = {}
    for part in result:
        if part.fragments or part.leftovers or part.uncut:
            regions.setdefault(part.region, []).append(part)
    found = []
    for region, parts in sorted(regions.items()):
        count = counted(sum(len(part.fragments) for part in parts), "fragment")
        name = f"{region}: {parts[0].name}" if parts[0].name else f"region {region}"
        found.append(Panel(_window(parts), f"{name}\n{count}", region))
    return found


def details_of(picture: Picture) -> dict[str, Panel]:
    """By their labels: the largest regions, or else the places where fragments lie most densely."""
    result = picture.result
    if not result.fragments:
        return {}
    side = math.sqrt(np.median(shapely.area(as_array(result.fragments))))
    extent = longer_side(picture.whole.window)
    if extent < MAX_FRAGMENTS_ACROSS * side or result.kept_area < MIN_KEPT_SHARE * result.area:
        return {}
    large = [p for p in result if len(p.fragments) >= MIN_PANEL_FRAGMENTS and not p.traits.zone]
    found = {}
    for part in sorted(large, key=lambda part: -len(part.fragments))[:MAX_PANELS]:
        window = _window([part])
        if extent > MIN_ENLARGEMENT * longer_side(window) or len(large) > 1:
            found[str(part.region)] = Panel(window, _title(part), part.region)
    return found or _densest(result, DETAIL_FRAGMENTS_ACROSS * side)


def _window(parts: list[Decomposition]) -> shapely.Polygon:
    return box_round([each for p in parts for each in p.fragments + p.leftovers + p.uncut])


def longer_side(window: shapely.Polygon) -> float:
    left, top, right, bottom = window.bounds
    return float(max(right - left, bottom - top))


def _title(part: Decomposition) -> str:
    bound = "" if part.uncut else f" (lower bound {part.lower_bound:,})"
    return f"region {part.region}: {counted(len(part.fragments), 'fragment')}{bound}"


def _densest(result: Result, side: float) -> dict[str, Panel]:
    """The fragments of the fullest squares of a grid. A window ends where they do."""
    fragments = as_array(result.fragments)
    centres = centres_of(fragments)
    _, squares, counts = np.unique(
        (centres - centres.min(axis=0)) // side, axis=0, return_inverse=True, return_counts=True
    )
    return {
        letter: Panel(box_round(fragments[squares.ravel() == square]), f"detail {letter}")
        for letter, square in zip("ABC", np.argsort(-counts, kind="stable"), strict=False)
    }


def plot_with_details(picture: Picture, details: dict[str, Panel]) -> Axes:
    """The overview, which is returned, and under it the details in rows of three at most."""
    from matplotlib import pyplot

    columns = min(len(details), 3) if len(details) != 4 else 2
    rows, width = math.ceil(len(details) / columns), max(columns, 2.5) * PANEL_INCHES
    above = min(OVERVIEW_INCHES, 1.8 + width * _height_to_width(picture.whole))
    tallest = min(1, max(map(_height_to_width, details.values())))
    below = rows * (0.6 + tallest * min(width / columns, 1.5 * PANEL_INCHES))
    figure = pyplot.figure(figsize=(width, above + below), layout="constrained")
    both = figure.add_gridspec(2, height_ratios=[above, below])
    ax, grid = figure.add_subplot(both[0]), both[1].subgridspec(rows, columns)
    picture.show(ax, picture.whole, picture.key())
    for at, (label, panel) in enumerate(details.items()):
        _mark_window(ax, panel, label)
        picture.show(figure.add_subplot(grid[at]), panel, Key(has_ticks=False))
    return ax


def _height_to_width(panel: Panel) -> float:
    left, top, right, bottom = panel.window.bounds
    return float((bottom - top) / (right - left))


def _mark_window(ax: Axes, panel: Panel, label: str) -> None:
    canvas.draw_polygons(
        ax, [panel.window], facecolors="none", edgecolors=INK, linewidths=0.6, zorder=4
    )
    top = (min if ax.yaxis_inverted() else max)(panel.window.bounds[1::2])
    style: dict[str, Any] = {"textcoords": "offset points", "path_effects": HALO, "zorder": 5}
    own = ax.annotate(label, (panel.window.bounds[0], top), (0, 3), fontweight="bold", **style)
    with canvas.any_letters():
        room = own.get_window_extent().padded(LABEL_CLEARANCE)
        for name in [text for text in ax.texts if text.get_label() == WELL_NAME]:
            if name.get_window_extent().overlaps(room):
                name.remove()
