"""Words on the tissue: the names of wells and landmarks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from shapely import Geometry, Polygon

from polydecomp.geometry.arrays import Floats, inner_points, parts_of
from polydecomp.geometry.overlaps import as_array
from polydecomp.model.zoning import Landmark
from polydecomp.plotting import canvas

NAME_SIZE, LANDMARK_SIZE = 7, 8  # points
HALO = [withStroke(linewidth=2, foreground="white")]  # for words on a dark fill
NAME_MARGIN = 1.25  # times its size: the room that a name takes, also if a layout shrinks the axes
# A name that is larger than its shape stands above it, on a pointer. There it hides other shapes,
# so it keeps so many times its room free.
SPARSE_NAME_FACTOR = 2.5
POINTER_LENGTH = 11  # points, to the middle of the name
POINTER = {"arrowstyle": "-", "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0}
WELL_NAME = "_well"  # marks such a text; the underscore keeps it out of legends
MAX_NAMES_TRIED = 5000  # shapes; the picture is full long before
LANDMARK_COLOUR = "#C2185B"  # no colour of the bands' ramp


def write_on(ax: Axes, shapes: Sequence[Polygon], names: Sequence[str], window: Polygon) -> None:
    """Each name once, on the largest of its shapes at which it has room. Others are left out."""
    places, areas = inner_points(as_array(shapes)), shapely.area(shapes)
    width = canvas.text_width(max(names, key=len), NAME_SIZE)
    step = canvas.coordinates_to_a_point(ax)
    size, corners = (
        NAME_MARGIN * step * np.array([width, NAME_SIZE]),
        np.reshape(window.bounds, (2, 2)),
    )
    is_small = areas < size.prod()
    spots = places + np.outer(
        is_small, [0, POINTER_LENGTH * step * (-1 if ax.yaxis_inverted() else 1)]
    )
    is_within = ((spots > corners[0] + size / 4) & (spots < corners[1] - size / 4)).all(axis=1)
    style: dict[str, Any] = {"ha": "center", "va": "center", "path_effects": HALO, "zorder": 5}
    style |= {"size": NAME_SIZE, "label": WELL_NAME}
    written: dict[str, Floats] = {}
    for at in [n for n in np.argsort(-areas, kind="stable") if is_within[n]][:MAX_NAMES_TRIED]:
        room = size * (SPARSE_NAME_FACTOR if is_small[at] else 1)
        others = np.reshape([*written.values()], (-1, 2))
        if names[at] not in written and not (abs(others - spots[at]) < room).all(axis=1).any():
            written[names[at]], pointer = spots[at], POINTER if is_small[at] else None
            ax.annotate(names[at], places[at], spots[at], arrowprops=pointer, **style)


def nearest_spot(landmark: Landmark, tissue: Polygon) -> Geometry:
    """What a picture of that tissue must take in, for the landmark to show."""
    return shapely.get_point(shapely.shortest_line(landmark.geometry, tissue), 0)


def draw_landmark(ax: Axes, landmark: Landmark, window: Polygon) -> None:
    """Its borders, lines and points within the window, and its name at the largest part."""
    parts = parts_of(landmark.geometry)
    borders = np.where(shapely.get_dimensions(parts) == 2, shapely.boundary(parts), parts)
    shown = parts_of(shapely.intersection(borders, window))
    shown = shown[~shapely.is_empty(shown)]
    is_point = shapely.get_dimensions(shown) == 0
    style: dict[str, Any] = {"color": LANDMARK_COLOUR, "zorder": 4}
    lines = [shapely.get_coordinates(line) for line in shown[~is_point]]
    ax.add_collection(LineCollection(lines, linewidths=1.5, **style), autolim=False)
    ax.plot(*shapely.get_coordinates(shown[is_point]).T, "X", markeredgecolor="white", **style)
    visible = [part for part in shapely.intersection(parts, window) if not part.is_empty]
    if not visible:
        return
    largest = max(visible, key=lambda part: (part.area, part.length))
    step, size = canvas.coordinates_to_a_point(ax), LANDMARK_SIZE
    name = canvas.fitted(landmark.name or "landmark", canvas.room_of(ax)[0] / 2, size)
    half = NAME_MARGIN * step * np.array([canvas.text_width(name, size), size]) / 2
    (left, right), (top, bottom) = sorted(ax.get_xlim()), window.bounds[1::2]
    x, y = (
        shapely.maximum_inscribed_circle(largest) if largest.area else largest.point_on_surface()
    ).coords[0]
    if largest.area < 4 * half.prod():  # it would hide the landmark, so it stands beside it
        y += np.copysign(2 * half[1] + np.sqrt(largest.area), (top + bottom) / 2 - y)
    x, y = np.clip([x, y], np.add([left, top], half), np.subtract([right, bottom], half))
    style |= {"ha": "center", "va": "center", "fontsize": size, "fontweight": "bold"}
    ax.text(x, y, name, path_effects=HALO, parse_math=False, **style)
