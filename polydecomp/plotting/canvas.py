"""What all figures share: axes, polygons on them, and saving."""

import contextlib
import io
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Rectangle
from matplotlib.path import Path as Outline
from matplotlib.textpath import text_to_path
from shapely import Polygon

from polydecomp.errors import InputError
from polydecomp.geometry.overlaps import Shapes
from polydecomp.model.units import printable

PADDING_SHARE = 0.03  # of the picture's longer side, round the shapes
MIN_HEIGHT_SHARE = 0.3  # of the axes, that the shapes get however tall their key is
MIN_FRAME_WIDTH = 80  # points, which hold a scale bar with its label
MAX_LINE_WIDTH, LINE_SHARE_OF_SIDE = 0.7, 0.04  # in points, and of a shape on the paper
UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def new_axes(size: tuple[float, float] = (7, 6), columns: int = 1) -> Any:
    """Through pyplot, so that a notebook shows them."""
    from matplotlib import pyplot

    return pyplot.subplots(1, columns, figsize=size, layout="constrained")[1]


def checked_axes(axes: Any, count: int) -> list[Axes]:
    """The caller's, which may be an array of any shape."""
    found = np.ravel(np.array(axes, dtype=object)).tolist()
    if len(found) != count or not all(isinstance(ax, Axes) for ax in found):
        kinds = ", ".join(type(ax).__name__ for ax in found)
        raise InputError(f"expected {count} matplotlib Axes, got {kinds or 'none'}")
    return list(found)


def all_axes(ax: Axes) -> list[Axes]:
    """Those of the whole figure, with all its subfigures."""
    figure: Any = ax.figure.figure
    return list(figure.axes)


def size_for(
    shapes: Sequence[Polygon], longest: float, margins: tuple[float, float]
) -> tuple[float, float]:
    """A figure size that follows the shapes' proportions."""
    left, top, right, bottom = shapely.total_bounds(shapes)
    extent = np.array([right - left, bottom - top])
    width, height = np.maximum(extent / extent.max(), [0.5, 0.2]) * longest + margins
    return float(width), float(height)


def draw_polygons(ax: Axes, polygons: Shapes, **style: Any) -> PathCollection:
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


def room_of(ax: Axes) -> tuple[float, float]:
    """The width and the height, in points, that the figure gives the axes."""
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return float(box.width * 72 / ax.figure.dpi), float(box.height * 72 / ax.figure.dpi)


def padded(shapes: Sequence[Polygon]) -> Polygon:
    """The box round the shapes, with a little room."""
    left, top, right, bottom = shapely.total_bounds(shapes)
    pad = PADDING_SHARE * max(right - left, bottom - top)
    return shapely.box(left - pad, top - pad, right + pad, bottom + pad)


def frame(
    ax: Axes,
    shapes: Sequence[Polygon],
    y_down: bool = True,
    free: tuple[float, float] = (0, 0),
    fills_width: bool = False,
) -> None:
    """Show the shapes as large as they fit, with so many points left `free` above and below."""
    ax.update_datalim(np.reshape(shapely.total_bounds(shapes), (2, 2)))
    # Axes with the same limits must keep their shapes in view.
    groups = ax.get_shared_x_axes(), ax.get_shared_y_axes()
    others = [o.dataLim.extents for group in groups for o in group.get_siblings(ax) if o is not ax]
    shapes = [*shapes, *(shapely.box(*box) for box in others if np.isfinite(box).all())]
    (left, top, right, bottom), (width, height) = padded(shapes).bounds, room_of(ax)
    for_shapes = max(height - sum(free), MIN_HEIGHT_SHARE * height)
    step = max((right - left) / width, (bottom - top) / for_shapes)  # of the coordinates to a point
    least_width = width if fills_width else min(width, MIN_FRAME_WIDTH)
    spare, (above, below) = max(0, least_width * step - (right - left)) / 2, np.multiply(free, step)
    ax.set_xlim(left - spare, right + spare)
    ax.set_ylim((bottom + below, top - above) if y_down else (top - below, bottom + above))
    ax.set_aspect("equal", anchor="N")  # so that the titles of a row stand level


def clip(ax: Axes, layers: Iterable[Artist], window: Polygon) -> None:
    left, top, right, bottom = window.bounds
    box = Rectangle((left, top), right - left, bottom - top, transform=ax.transData)
    for layer in layers:
        layer.set_clip_path(box)


def coordinates_to_a_point(ax: Axes) -> float:
    """In framed axes."""
    return float(max(np.abs(ax.viewLim.size) / room_of(ax)))


@contextlib.contextmanager
def any_letters() -> Iterator[None]:
    """One that the font lacks shows as a box. matplotlib would warn of each, at every measuring."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def text_width(text: str, size: float) -> float:
    with any_letters():
        font = FontProperties(size=size)
        return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def fitted(text: str, width: float, size: float) -> str:
    """A user's words on one line of that width. Long names mostly differ at an end."""
    whole = text = printable(text)
    kept = min(len(whole), int(2 * width / size)) // 2 + 1
    while kept > 1 and text_width(text, size) > width:
        kept -= 1
        text = f"{whole[:kept]}…{whole[-kept:]}"
    return text


def line_width(ax: Axes, shapes: Sequence[Polygon]) -> float:
    """In framed axes: thin enough to leave the smaller shapes their colour."""
    side = math.sqrt(np.percentile(shapely.area(shapes), 75)) / coordinates_to_a_point(ax)
    return min(MAX_LINE_WIDTH, LINE_SHARE_OF_SIDE * side)


def rendered(figure: Figure, kind: str, dpi: int = 200, **saving: Any) -> bytes:
    buffer = io.BytesIO()
    settings: Any = {"svg.hashsalt": "polydecomp", "pdf.fonttype": 42}
    with matplotlib.rc_context(settings), any_letters():
        figure.savefig(
            buffer, format=kind, dpi=dpi, metadata=UNDATED.get(kind), bbox_inches="tight", **saving
        )
    return buffer.getvalue()


def picture_file(ax: Axes, path: Path) -> bytes:
    """The figure that holds the axes, in the format of that name. The figure is closed."""
    from matplotlib import pyplot

    figure: Any = ax.figure.figure  # the whole, if the axes are in a part of it
    try:
        return rendered(figure, path.suffix.lower()[1:])
    finally:
        pyplot.close(figure)
