"""The picture of a result."""

import itertools
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Patch

from polydecomp.choices import COLOURINGS
from polydecomp.errors import InputError, Option
from polydecomp.formats.readers.result_file import load
from polydecomp.geometry.arrays import Flags, Floats, centres_of
from polydecomp.geometry.overlaps import as_array
from polydecomp.instrument.order import cutting_order
from polydecomp.model.laser import Cut
from polydecomp.model.plates import well_title
from polydecomp.model.result import Decomposition, Piece, Result, as_result
from polydecomp.model.units import Scale, counted, printable
from polydecomp.plotting import canvas
from polydecomp.plotting.colours import (
    INK,
    LEFTOVER_COLOUR,
    PALETTE,
    colours_of,
    measured,
    neighbour_colours,
    well_colours,
)
from polydecomp.plotting.panels import Panel, axes_for, panels_of
from polydecomp.plotting.underlay import ImageSource, underlay
from polydecomp.reporting.summary import area_bound, kept_share

PATH = PALETTE[6]
WASTE_STYLE: dict[str, Any] = {"facecolor": "none", "edgecolor": "#777777", "hatch": "..."}
UNCUT_STYLE: dict[str, Any] = {"facecolor": "#F0EDE6", "edgecolor": "#B8B2A4", "linewidth": 0.3}
LEFTOVER_STYLE: dict[str, Any] = {"facecolor": LEFTOVER_COLOUR, "edgecolor": INK, "hatch": "//////"}
MISSING_COLOUR = "#FFFFFF"  # no colour of the ramp, so that it is not taken for a low value
MIN_COLOUR_SPAN = 0.01  # of the largest area: the colours do not blow up finer differences
# As a share of the picture's width: a smaller fragment in uncut tissue is shown as a dot.
DOT_WIDTH_SHARE = 0.008
MAX_LEGEND_WELLS = 12  # in the legend; more shades than that cannot be told apart


def plot(
    result: Result | Decomposition | str | Path,
    ax: Axes | None = None,
    *,
    color: str = "neighbours",
    image: ImageSource | None = None,
    image_scale: float | None = None,
    log: bool = False,
) -> Axes:
    """Draw fragments in colour and leftovers hatched, as they lie on the image.

    Parameters
    ----------
    result : Result, Decomposition, str or Path
        What to draw, or its file.
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made. If the fragments would be too small to tell apart, it also
        gets a panel for each of the largest regions.
    color : {"neighbours", "area", "fatness", "well", "order", "class", "distance", "value"}
        What the colours show. The last is a column that `with_values` joined.
    image : str, Path or array, optional
        The tissue, to put underneath: SVS, OME-TIFF, TIFF, PNG or JPEG.
    image_scale : float, optional
        The coordinates to a pixel of that image, if it is flat and downsampled.
    log : bool, default False
        A logarithmic scale for the values. Those of 0 or less are drawn as missing.

    Returns
    -------
    matplotlib.axes.Axes
        Its data coordinates are the outlines', though it is labelled in µm if they are known.

    Raises
    ------
    InputError
        If there are no wells to colour by, or the image cannot be read or misses the outlines.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> result = polydecomp.decompose_all([box(0, 0, 30, 10), box(40, 0, 50, 10)], 60, 120)
    >>> polydecomp.plot(result, color="area").get_title()
    '4 fragments (lower bound 4), 100% kept'
    """
    result = load(result) if isinstance(result, (str, PathLike)) else as_result(result)
    if color not in COLOURINGS:
        raise InputError(Option("color"), f" must be one of {', '.join(COLOURINGS)}, got {color!r}")
    if color == "well" and result.wells is None:
        raise InputError(Option("color", "well"), " needs a result with wells")
    if log and color != "value":
        raise InputError(
            Option("log"), " needs ", Option("color", "value"), " or ", Option("values")
        )
    pieces = result.fragments + result.leftovers + result.uncut
    if not pieces:
        raise InputError("the result holds nothing to draw")
    panels, details = panels_of(result) if ax is None else [], list[Axes]()
    if panels:
        ax, details = axes_for(result, panels)
    elif ax is None:
        ax = canvas.new_axes(canvas.size_for(pieces, 7, (1.6, 1)))
    canvas.frame(ax, pieces, y_down=not result.scale.y_up)
    if image is not None:
        put_under(ax, image, result.scale, image_scale)
    width, legend = canvas.line_width(pieces), list[Artist]()
    if result.uncut:
        canvas.draw_polygons(ax, result.uncut, alpha=1 if image is None else 0.3, **UNCUT_STYLE)
        legend.append(Patch(label="uncut", **UNCUT_STYLE))
    colours = np.empty((0, 4))
    if result.fragments:
        fills = canvas.draw_polygons(
            ax, result.fragments, edgecolors="none", alpha=1 if image is None else 0.4
        )
        legend += _colour(ax, fills, result, color, log)
        fills.update_scalarmappable()
        colours = np.broadcast_to(fills.get_facecolor(), (len(result.fragments), 4))
        if result.uncut:
            _mark_specks(ax, colours, result)
        edges: dict[str, Any] = {"facecolors": "none", "edgecolors": INK, "joinstyle": "round"}
        ax.add_collection(
            PathCollection(fills.get_paths(), linewidths=width, **edges), autolim=False
        )
    if result.waste:
        canvas.draw_polygons(ax, result.waste, linewidths=width, **WASTE_STYLE)
        legend.append(Patch(label="waste", **WASTE_STYLE))
    if color == "order" and result.fragments:
        legend += _cutting_path(ax, cutting_order(result), width)
    if result.leftovers:
        canvas.draw_polygons(ax, result.leftovers, linewidths=width, **LEFTOVER_STYLE)
        legend.append(Patch(label="leftover", **LEFTOVER_STYLE))
    for panel, detail in zip(panels, details, strict=True):
        _mark_window(ax, panel)
        canvas.frame(detail, [panel.window], y_down=not result.scale.y_up)
        if image is not None:
            put_under(detail, image, result.scale, image_scale)
        _draw_panel(detail, panel, result, colours, has_wells=color == "well")
    canvas.legend_below(ax, legend)
    canvas.label_axes(ax, result.scale)
    ax.set_title(
        f"{counted(len(result.fragments), 'fragment')}{area_bound(result)}, "
        f"{kept_share(result)} kept",
        fontsize="medium",
    )
    canvas.scale_bar(ax, result.scale)
    return ax


def _mark_window(ax: Axes, panel: Panel) -> None:
    canvas.draw_polygons(
        ax, [panel.window], facecolors="none", edgecolors=INK, linewidths=0.6, zorder=4
    )
    top = (min if ax.yaxis_inverted() else max)(panel.window.bounds[1::2])
    style: dict[str, Any] = {"textcoords": "offset points", "path_effects": canvas.HALO}
    ax.annotate(panel.label, (panel.window.bounds[0], top), (0, 6), fontweight="bold", **style)


def _draw_panel(ax: Axes, panel: Panel, result: Result, colours: Floats, has_wells: bool) -> None:
    """In the colours of the overview."""

    def shown(pieces: Sequence[Piece]) -> Flags:
        if panel.region is None:
            return np.array(shapely.intersects(panel.window, as_array([p.polygon for p in pieces])))
        return np.array([piece.owner.region == panel.region for piece in pieces], dtype=bool)

    own = shown(result.fragment_pieces)
    fragments = as_array(result.fragments)[own].tolist()
    width = canvas.line_width(fragments)
    canvas.draw_polygons(
        ax, as_array(result.uncut)[shown(result.uncut_pieces)].tolist(), **UNCUT_STYLE
    )
    canvas.draw_polygons(ax, fragments, facecolors=colours[own], edgecolors=INK, linewidths=width)
    leftovers = as_array(result.leftovers)[shown(result.leftover_pieces)].tolist()
    canvas.draw_polygons(ax, leftovers, linewidths=width, **LEFTOVER_STYLE)
    if has_wells and result.wells:
        wells = [well_title(*seat.place, result.wells.plates != [1]) for seat in result.wells.seats]
        canvas.write_on(ax, fragments, list(itertools.compress(wells, own)))
    ax.set_title(panel.title, fontsize="small")
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set_color("#CCCCCC")
    canvas.scale_bar(ax, result.scale, is_needed=True)


def _colour(ax: Axes, fills: PathCollection, result: Result, by: str, log: bool) -> list[Artist]:
    """Returns the entries for a legend."""
    if by == "neighbours":
        fills.set_facecolor(neighbour_colours(result))
    elif by in ("well", "class"):
        return _named_colours(ax, fills, result, by)
    else:
        values, title, limits = _values(result, by, log)
        ramp = matplotlib.colormaps["viridis"].with_extremes(bad=MISSING_COLOUR)
        fills.set(array=np.ma.masked_invalid(values), cmap=ramp)
        fills.set_norm((LogNorm if log else Normalize)(*limits))
        ax.figure.colorbar(
            fills,
            cax=ax.inset_axes((1.03, 0.15, 0.03, 0.7)),
            label=printable(title).replace("$", r"\$"),
        )
        if np.isnan(values).any():
            return [
                Patch(
                    facecolor=MISSING_COLOUR,
                    edgecolor=INK,
                    label="no value above 0" if log else "no value",
                )
            ]
    return []


def _named_colours(ax: Axes, fills: PathCollection, result: Result, by: str) -> list[Artist]:
    """In the colours of the page. Each well is also written on one of its fragments."""
    pieces, classes = result.fragment_pieces, colours_of(result)
    labels = [piece.owner.label or "unclassified" for piece in pieces]
    if by == "class":
        fills.set_facecolor([classes[label] for label in labels])
        return canvas.swatches({label: classes[label] for label in labels})
    colours, places = well_colours(result), [(piece.plate, str(piece.well)) for piece in pieces]
    fills.set_facecolor([colours[place] for place in places])
    has_plates = any(plate > 1 for plate, _ in colours)
    names = {place: well_title(*place, has_plates) for place in colours}
    canvas.write_on(ax, [piece.polygon for piece in pieces], [names[p] for p in places])
    if len(colours) > MAX_LEGEND_WELLS:
        return canvas.swatches({label: classes[label] for label in labels})
    held: dict[tuple[int, str], dict[str, None]] = {}
    for place, label in zip(places, labels, strict=True):
        held.setdefault(place, {})[label] = None
    return canvas.swatches({f"{names[p]}: {', '.join(held[p])}": colours[p] for p in colours})


def _mark_specks(ax: Axes, colours: Floats, result: Result) -> None:
    """Replicates of a large region would be too small to see."""
    small = np.sqrt(shapely.area(result.fragments)) < DOT_WIDTH_SHARE * np.ptp(ax.get_xlim())
    x, y = centres_of(result.fragments)[small].T
    ax.scatter(x, y, s=14, c=colours[small], edgecolors=INK, linewidths=0.3, alpha=1, zorder=3)


def _values(result: Result, by: str, log: bool) -> tuple[Any, str, tuple[float, float]]:
    if by in ("distance", "value"):
        found, title = measured(result, by)
        values = np.array(found, dtype=float)
        if log:
            values[values <= 0] = np.nan
            if np.isnan(values).all():
                raise InputError(f"no value of {title!r} is above 0, so leave out ", Option("log"))
        return values, title, (np.nanmin(values), np.nanmax(values))
    if by == "fatness":
        return [piece.shape.fatness for piece in result.fragment_pieces], "fatness", (0, 1)
    if by == "order":
        order = [cut.fragment for cut in cutting_order(result) if cut.fragment is not None]
        return np.argsort(order) + 1, "cutting order", (1, max(2, len(order)))
    square = result.scale.factor**2
    areas = shapely.area(result.fragments) * square
    least = min(areas.min(), areas.max() * (1 - MIN_COLOUR_SPAN))
    return areas, f"area ({result.scale.area_unit})", (least, areas.max())


def put_under(ax: Axes, image: ImageSource, scale: Scale, image_scale: float | None) -> None:
    view = ax.get_xlim(), ax.get_ylim()
    found = underlay(
        image, (min(view[0]), min(view[1]), max(view[0]), max(view[1])), scale, image_scale
    )
    left, top, right, bottom = found.frame
    ax.imshow(found.pixels, extent=(left, right, bottom, top), zorder=0)
    ax.set(xlim=view[0], ylim=view[1])


def _cutting_path(ax: Axes, cuts: list[Cut], width: float) -> list[Artist]:
    """From the middle of each shape to the next. Returns the entries for a legend."""
    x, y = centres_of([cut.polygon for cut in cuts]).T
    style: dict[str, Any] = {"color": PATH, "zorder": 3}
    return [
        *ax.plot(x, y, linewidth=max(0.3, 1.6 * width), label="cutting path", **style),
        *ax.plot(x[0], y[0], "o", label="first cut", markeredgecolor="white", **style),
    ]
