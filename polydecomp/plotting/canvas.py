"""What all figures share: axes, polygons on them, and saving."""

import io
import math
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from shapely import Polygon

from polydecomp.model.units import Scale, printable

BAR_STRIP = 0.07  # of the picture's longer side: room for a line of text on a small figure
LEGEND_LETTERS = 72  # in a row of the legend, with six for each swatch
NAME_SIZE = 6  # points
HALO = [withStroke(linewidth=1.5, foreground="white")]  # for names on a dark fill
LETTER_WIDTH = 0.8  # of a capital, in its heights
MAX_NAMES_TRIED = 5000  # shapes; the picture is full long before
UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def new_axes(size: tuple[float, float] = (7, 6), columns: int = 1) -> Any:
    """Through pyplot, so that a notebook shows them."""
    from matplotlib import pyplot

    return pyplot.subplots(1, columns, figsize=size, layout="constrained")[1]


def size_for(
    shapes: Sequence[Polygon], longest: float, margins: tuple[float, float]
) -> tuple[float, float]:
    """A figure size that follows the shapes' proportions."""
    left, top, right, bottom = shapely.total_bounds(shapes)
    extent = np.array([right - left, bottom - top])
    width, height = np.maximum(extent / extent.max(), [0.5, 0.2]) * longest + margins
    return float(width), float(height)


def draw_polygons(ax: Axes, polygons: Sequence[Polygon], **style: Any) -> PathCollection:
    """All polygons as one collection, which is what keeps tens of thousands quick."""
    rings, owner = shapely.get_rings(
        shapely.orient_polygons(np.array(polygons, dtype=object)), return_index=True
    )
    points, ring = shapely.get_coordinates(rings, return_index=True)
    starts = np.searchsorted(ring, np.arange(len(rings) + 1))
    codes = np.full(len(points), Outline.LINETO)
    codes[starts[:-1]], codes[starts[1:] - 1] = Outline.MOVETO, Outline.CLOSEPOLY
    ends = starts[np.searchsorted(owner, np.arange(len(polygons) + 1))].tolist()
    paths = [Outline(points[a:b], codes[a:b]) for a, b in zip(ends, ends[1:], strict=False)]
    collection = PathCollection(paths, joinstyle="round", **style)
    ax.add_collection(collection, autolim=False)
    return collection


def frame(ax: Axes, shapes: Sequence[Polygon], y_down: bool = True) -> None:
    left, top, right, bottom = shapely.total_bounds(shapes)
    pad = 0.03 * max(right - left, bottom - top)
    ax.set_xlim(left - pad, right + pad)
    ax.set_ylim((bottom + pad, top - pad) if y_down else (top - pad, bottom + pad))
    ax.set_aspect("equal")


class _RoundTicks(MaxNLocator):
    """At round values of the shown unit, on axes that stay in the outlines' coordinates."""

    def __init__(self, factor: float) -> None:
        super().__init__(nbins=6, steps=[1, 2, 2.5, 5, 10])
        self.factor = factor

    def tick_values(self, vmin: float, vmax: float) -> Any:
        return np.divide(super().tick_values(vmin * self.factor, vmax * self.factor), self.factor)


def label_axes(ax: Axes, scale: Scale) -> None:
    """In µm where the scale is known."""
    for axis, name in ((ax.xaxis, "x"), (ax.yaxis, "y")):
        axis.set_major_locator(_RoundTicks(scale.factor))
        axis.set_major_formatter(lambda value, _: f"{value * scale.factor:,.10g}")
        axis.set_label_text(f"{name} ({scale.length_unit})")


def swatches(colours: Mapping[str, str]) -> list[Artist]:
    return [Patch(facecolor=colour, label=printable(name)) for name, colour in colours.items()]


def legend_below(ax: Axes, entries: Sequence[Artist]) -> None:
    if not entries:
        return
    labels = [str(entry.get_label()) for entry in entries]  # as given: a name may start with "_"
    box = ax.legend(
        entries,
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=int(np.clip(LEGEND_LETTERS // (max(map(len, labels)) + 6), 1, 4)),
        frameon=False,
        borderaxespad=3.5,
    )
    for text in box.get_texts():
        text.set_parse_math(False)


def write_on(ax: Axes, shapes: Sequence[Polygon], names: Sequence[str]) -> None:
    """Each name once, on the largest of its shapes where it covers no other name."""
    figure: Any = ax.figure
    points_across = 72 * figure.get_figwidth() * ax.get_position().width
    letter = NAME_SIZE * np.ptp(ax.get_xlim()) / points_across  # its height, in coordinates
    places = shapely.get_coordinates(shapely.point_on_surface(shapes))
    size = letter * np.array([LETTER_WIDTH * max(map(len, names)), 1.3])
    written: dict[str, Any] = {}
    for at in np.argsort(-shapely.area(shapes), kind="stable")[:MAX_NAMES_TRIED].tolist():
        others = np.reshape([*written.values()], (-1, 2))
        if names[at] not in written and not (abs(others - places[at]) < size).all(axis=1).any():
            x, y = written[names[at]] = places[at]
            ax.text(
                x, y, names[at], ha="center", va="center", fontsize=NAME_SIZE, path_effects=HALO
            )


def scale_bar(ax: Axes, scale: Scale, is_needed: bool = False) -> None:
    """Where the scale is known, or no axes give the size. It gets a strip below the picture."""
    if not scale.microns and not is_needed:
        return
    room = np.ptp(ax.get_xlim()) * scale.factor / 4
    power = 10.0 ** math.floor(math.log10(room))
    length = max(step * power for step in (1, 2, 5) if step * power <= room)
    is_long = scale.microns and length >= 1000
    label = f"{length / 1000:g} mm" if is_long else f"{length:,.10g} {scale.length_unit}"
    (low, high), right = ax.get_ylim(), ax.get_xlim()[1]
    strip = math.copysign(BAR_STRIP * max(np.ptp(ax.get_xlim()), abs(high - low)), high - low)
    ax.set_ylim(low - strip, high)
    end, y = right - abs(strip) / 2, low - strip / 2
    start = end - length / scale.factor
    ax.plot([start, end], [y, y], color="black", linewidth=3, solid_capstyle="butt", gid="scale")
    ax.annotate(
        label, (start, y), (-5, 0), textcoords="offset points", ha="right", va="center_baseline"
    )


def line_width(shapes: Sequence[Polygon]) -> float:
    """Thin enough to leave the smaller shapes their colour."""
    left, top, right, bottom = shapely.total_bounds(shapes)
    side = math.sqrt(np.percentile(shapely.area(shapes), 75))
    return min(0.7, 15 * side / max(right - left, bottom - top))


def rendered(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    buffer = io.BytesIO()
    settings: Any = {"svg.hashsalt": "polydecomp", "pdf.fonttype": 42}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(
            buffer, format=kind, dpi=dpi, metadata=UNDATED.get(kind), bbox_inches="tight"
        )
    return buffer.getvalue()


def picture_file(ax: Axes, path: Path) -> bytes:
    """The figure that holds the axes, in the format of that name. The figure is closed."""
    from matplotlib import pyplot

    figure: Any = ax.figure
    try:
        return rendered(figure, path.suffix.lower()[1:])
    finally:
        pyplot.close(figure)
