"""Maps of the bounds side by side, with the cuts at a few marked points."""

import statistics
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from polydecomp.choices import SWEEP_VALUES
from polydecomp.errors import InputError, Option
from polydecomp.geometry.bounds import Bounds
from polydecomp.model.bare_numbers import warn_of_two_readings
from polydecomp.model.options import Options
from polydecomp.model.result import Result
from polydecomp.model.sweep import Sweep
from polydecomp.model.units import Quantity, Scale, counted, number
from polydecomp.plotting import canvas
from polydecomp.plotting.bounds_map import Map, colour_key, ratio
from polydecomp.plotting.colours import INK
from polydecomp.plotting.fills import fill_of
from polydecomp.plotting.key import draw_key, is_cramped
from polydecomp.plotting.layers import Picture
from polydecomp.plotting.panels import longer_side, region_panels
from polydecomp.reporting.summary import kept_share

MARKS = "ABC"
LETTER_STYLE: dict[str, Any] = {"ha": "center", "va": "center_baseline", "size": 8, "zorder": 7}
MAP_WIDTH, MAP_HEIGHT, KEY_HEIGHT, CUTS_HEIGHT = 6.0, 3.7, 0.95, 2.8  # inches
LEGIBLE_COUNT = 12  # of fragments, at which a small picture shows them and a leftover well
MAX_SLIDE_TO_REGION = 2  # in width: the cuts of a wider slide are shown on one region


def plot_sweeps(
    sweeps: Iterable[Sweep],
    axes: Sequence[Axes] | None = None,
    *,
    value: str = "fragments",
    bounds: tuple[Quantity, Quantity] | None = None,
) -> list[Axes]:
    """Draw a map of the bounds for each sweep, side by side and on one scale.

    A map has u along a logarithmic axis, and l / u upwards. One line shows up to which l all
    tissue is kept, and another up to which l the area alone would allow that. A new figure also
    has the cuts at up to three marked points under each map.

    Parameters
    ----------
    sweeps : iterable of Sweep
        From `sweep` or `plane`, such as one for each method. With minimum areas like "80%", they
        fill the map.
    axes : sequence of matplotlib.axes.Axes, optional
        One for each sweep. By default a new figure is made.
    value : {"fragments", "kept", "gap", "fatness"}, default "fragments"
        What the colours show. The gap to the lower bound is left out where more tissue is lost
        than must be, since the counts cannot be compared there.
    bounds : pair of float or str, optional
        Your own minimum and maximum area, to be marked as A.

    Returns
    -------
    list of matplotlib.axes.Axes
        The maps.

    Raises
    ------
    InputError
        If the sweeps have different units, or an option is unusable.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> cells = polydecomp.plane([box(0, 0, 50, 5)], ["50%", "90%"], [60, 100], method="auto")
    >>> polydecomp.plot_sweeps([cells], bounds=(50, 100))[0].get_title()
    'auto: 2 to 5 fragments'
    """
    sweeps = list(sweeps)
    _check(sweeps, value)
    axes = None if axes is None else canvas.checked_axes(axes, len(sweeps))
    marks = [_own_bounds(bounds, sweeps[0].scale)] if bounds is not None else []
    strip, below = None, list[list[Axes]]()
    if axes is None:
        has_cuts = all(sweep.cuts for sweep in sweeps)
        marks = _marks(sweeps[0], marks) if has_cuts else marks
        axes, strip, below = _new_axes(len(sweeps), len(marks) * has_cuts)
    maps = [Map(ax, sweep, value) for ax, sweep in zip(axes, sweeps, strict=True)]
    entries = list({e.get_label(): e for own in maps for e in own.entries()}.values())
    if bounds is not None:
        entries.append(Line2D([], [], label="your bounds", **_dot(INK, "white", 8)))
    entries = entries[:2] if strip is None and is_cramped(axes[-1]) else entries
    height = draw_key(strip or axes[-1], replace(colour_key(axes[-1], value), entries=entries))
    places = [(b.upper * sweeps[0].scale.factor ** 2, b.lower / b.upper) for b in marks]
    shown = np.array([*places, *(corner for own in maps for corner in own.corners)])
    free = max(own.title_height for own in maps), 0 if strip else height
    for own in maps:
        own.fit(np.array([shown.min(axis=0), shown.max(axis=0)]), *free)
        for at, place in enumerate(places):
            fill, ink = ("white", INK) if at or bounds is None else (INK, "white")
            own.ax.plot(*place, **_dot(fill, ink))
            own.ax.text(*place, MARKS[at], color=ink, **LETTER_STYLE)
    for row, sweep in zip(below, sweeps, strict=False):
        for ax, mark, letter in zip(row, marks, MARKS, strict=False):
            assert sweep.cuts
            _draw_cuts(ax, sweep.cuts(mark.lower, mark.upper), letter, value)
    return list(axes)


def _check(sweeps: list[Sweep], value: str) -> None:
    if value not in SWEEP_VALUES:
        raise InputError(
            Option("value"), f" must be one of {', '.join(SWEEP_VALUES)}, got {value!r}"
        )
    if not sweeps or not all(isinstance(sweep, Sweep) and sweep for sweep in sweeps):
        raise InputError("expected a list of what `sweep` or `plane` returns")
    if len({(sweep.scale.area_unit, sweep.scale.factor) for sweep in sweeps}) > 1:
        raise InputError("the sweeps differ in their unit or pixel size, so they share no scale")


def _own_bounds(bounds: Any, scale: Scale) -> Bounds:
    pair = list(bounds) if isinstance(bounds, Iterable) and not isinstance(bounds, str) else []
    if len(pair) != 2:
        raise InputError(f"bounds must be a minimum and a maximum area, got {bounds!r}")
    given = dict(zip(("min_area", "max_area"), pair, strict=True))
    options = Options.on(scale, **given)
    warn_of_two_readings(given, scale)
    return Bounds(options.min_area, options.max_area)


def _marks(sweep: Sweep, own: list[Bounds]) -> list[Bounds]:
    """After the user's own: a usual loss that the area does not force, and then loose pairs."""
    uppers = sorted({cell.max_area for cell in sweep})
    lossy = [cell for cell in sweep if not cell.complete and cell.fragments]
    cells = []
    if lossy := [cell for cell in lossy if cell.keepable == 1] or lossy:
        upper = min(lossy, key=lambda cell: abs(cell.lower_bound - LEGIBLE_COUNT)).max_area
        column = [cell for cell in lossy if cell.max_area == upper]
        cells.append(column[len(column) // 2])
    taken = {bounds.upper for bounds in own} | {cell.max_area for cell in cells}
    spread = [uppers[len(uppers) * quarters // 4] for quarters in (1, 3, 2)]
    for upper in sorted(spread, key=taken.__contains__):  # the cuts of one u look alike
        column = [cell for cell in sweep if cell.max_area == upper]
        cells.append(min(column, key=lambda cell: abs(ratio(cell) - 0.5)))
    found = dict.fromkeys([*own, *(Bounds(cell.min_area, cell.max_area) for cell in cells)])
    others = list(found)[len(own) : len(MARKS)]
    return own + sorted(others, key=lambda bounds: bounds.upper)


def _new_axes(maps: int, marks: int) -> tuple[list[Axes], Axes, list[list[Axes]]]:
    """The maps, under them a strip for their key, and under that the cuts of each."""
    from matplotlib import pyplot

    heights = [MAP_HEIGHT, KEY_HEIGHT, CUTS_HEIGHT][: 2 + bool(marks)]
    figure = pyplot.figure(figsize=(maps * MAP_WIDTH, sum(heights)), layout="none")
    margins: dict[str, Any] = {"left": 0.01, "right": 0.99, "bottom": 0.01, "top": 0.99}
    grid = figure.add_gridspec(
        len(heights), maps, height_ratios=heights, hspace=0.06, wspace=0.06, **margins
    )
    axes = [figure.add_subplot(grid[0, at]) for at in range(maps)]
    strip = figure.add_subplot(grid[1, :])
    strip.set_axis_off()
    rows = [grid[2, at].subgridspec(1, marks, wspace=0.04) for at in range(maps) if marks]
    return axes, strip, [[figure.add_subplot(row[at]) for at in range(marks)] for row in rows]


def _dot(fill: str, edge: str, size: float = 12) -> dict[str, Any]:
    style = {"marker": "o", "markersize": size, "markeredgecolor": edge, "linestyle": ""}
    return style | {"color": fill, "zorder": 6}


def _draw_cuts(ax: Axes, result: Result, letter: str, value: str) -> None:
    options, scale = result.options, result.scale
    lower, count = number(options.min_area * scale.factor**2), len(result.fragments)
    title = f"{letter}: {lower} to {scale.show_area(options.max_area)}\n"
    title += counted(count, "fragment") + "\n"
    if value == "gap":
        title += f"lower bound {result.lower_bound:,}"
    elif value == "fatness" and count:
        title += f"median fatness {statistics.median(s.fatness for s in result.shapes):.2f}"
    else:
        title += f"{kept_share(result)} kept"
    picture = Picture(result, fill_of(result, "neighbours"))
    lost = {part.region: sum(piece.area for piece in part.leftovers) for part in result}
    one = max(region_panels(result), key=lambda p: (lost[p.region or 0], p.window.area))
    is_wide = longer_side(picture.whole.window) > MAX_SLIDE_TO_REGION * longer_side(one.window)
    panel = one if is_wide else picture.whole
    title += f"\nshown: region {panel.region}" * is_wide
    picture.show(ax, panel._replace(title=title), picture.key(has_ticks=False))
