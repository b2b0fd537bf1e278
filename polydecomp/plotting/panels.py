"""Where a picture of the whole slide is too small to tell fragments apart: what to enlarge."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes

from polydecomp.geometry.arrays import centres_of
from polydecomp.geometry.overlaps import as_array
from polydecomp.model.result import Decomposition, Result
from polydecomp.model.units import counted

MAX_FRAGMENTS_ACROSS = 50  # in a picture of seven inches, a smaller fragment is under 3 mm
MIN_ENLARGEMENT = 1.6  # a panel that enlarges less than this shows nothing new
MIN_KEPT_SHARE = 0.1  # of the tissue: with less, as in replicates, fragments are drawn as dots
MAX_PANELS = 6
MIN_PANEL_FRAGMENTS = 4  # a region with fewer, such as a cell, is shown among its neighbours
DETAIL_FRAGMENTS_ACROSS = 18  # in a panel that shows part of a crowd
PANEL_INCHES, OVERVIEW_INCHES = 4.0, 7.0


class Panel(NamedTuple):
    label: str  # in the overview
    title: str
    window: shapely.Polygon
    region: int | None  # None shows all that lies in the window


def panels_of(result: Result) -> list[Panel]:
    """The largest regions, each by itself; or else the places where fragments lie most densely."""
    if not result.fragments:
        return []
    side = math.sqrt(np.median(shapely.area(as_array(result.fragments))))
    extent = _longer_side(_window(result.fragments + result.leftovers + result.uncut))
    if extent < MAX_FRAGMENTS_ACROSS * side or result.kept_area < MIN_KEPT_SHARE * result.area:
        return []
    large = [p for p in result if len(p.fragments) >= MIN_PANEL_FRAGMENTS and not p.traits.zone]
    found = []
    for part in sorted(large, key=lambda part: -len(part.fragments))[:MAX_PANELS]:
        window = _window(part.fragments + part.leftovers + part.uncut)
        if extent > MIN_ENLARGEMENT * _longer_side(window) or len(large) > 1:
            found.append(Panel(str(part.region), _title(part), window, part.region))
    return found or _densest(result, DETAIL_FRAGMENTS_ACROSS * side)


def _window(shapes: Any) -> shapely.Polygon:
    return shapely.box(*shapely.total_bounds(as_array(shapes)))


def _longer_side(window: shapely.Polygon) -> float:
    left, top, right, bottom = window.bounds
    return float(max(right - left, bottom - top))


def _title(part: Decomposition) -> str:
    bound = "" if part.uncut else f" (lower bound {part.lower_bound:,})"
    return f"region {part.region}: {counted(len(part.fragments), 'fragment')}{bound}"


def _densest(result: Result, side: float) -> list[Panel]:
    centres = centres_of(as_array(result.fragments))
    corner = centres.min(axis=0)
    squares, counts = np.unique((centres - corner) // side, axis=0, return_counts=True)
    starts = corner + side * squares[np.argsort(-counts, kind="stable")[: MAX_PANELS // 2]]
    return [
        Panel(letter, f"detail {letter}", shapely.box(*start, *(start + side)), None)
        for letter, start in zip("ABC", starts, strict=False)
    ]


def axes_for(result: Result, panels: list[Panel]) -> tuple[Axes, list[Axes]]:
    """The overview, and under it the panels in rows of three at most."""
    from matplotlib import pyplot

    columns = min(len(panels), 3) if len(panels) != 4 else 2
    rows, width = math.ceil(len(panels) / columns), max(columns, 2.5) * PANEL_INCHES
    left, top, right, bottom = _window(result.fragments + result.leftovers + result.uncut).bounds
    overview = min(OVERVIEW_INCHES, 1 + width * (bottom - top) / (right - left))
    below = rows * width / max(columns, 1.5)
    figure = pyplot.figure(figsize=(width, overview + below), layout="constrained")
    both = figure.add_gridspec(2, height_ratios=[overview, below])
    grid = both[1].subgridspec(rows, columns)
    return figure.add_subplot(both[0]), [figure.add_subplot(grid[n]) for n in range(len(panels))]
