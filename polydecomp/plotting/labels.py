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
# A name that is larger than its shape hides others, so it keeps so many times that room free.
SPARSE_NAME_FACTOR = 2.5
MAX_NAMES_TRIED = 5000  # shapes; the picture is full long before
LANDMARK_COLOUR = "#C2185B"  # no colour of the bands' ramp


def write_on(ax: Axes, shapes: Sequence[Polygon], names: Sequence[str], window: Polygon) -> None:
    """Each name once, on the largest of its shapes at which it has room. Others are left out."""
    places, areas = inner_points(as_array(shapes)), shapely.area(shapes)
    width = canvas.text_width(max(names, key=len), NAME_SIZE)
    size = NAME_MARGIN * canvas.coordinates_to_a_point(ax) * np.array([width, NAME_SIZE])
    corners = np.reshape(window.bounds, (2, 2))
    is_within = ((places > corners[0] + size / 4) & (places < corners[1] - size / 4)).all(axis=1)
    written: dict[str, Floats] = {}
    for at in [n for n in np.argsort(-areas, kind="stable") if is_within[n]][:MAX_NAMES_TRIED]:
        room = size * (1 if areas[at] > size.prod() else SPARSE_NAME_FACTOR)
        others = np.reshape([*written.values()], (-1, 2))
        if names[at] not in written and not (abs(others - places[at]) < room).all(axis=1).any():
            x, y = written[names[at]] = places[at]
            ax.text(
                x, y, names[at], ha="center", va="center", fontsize=NAME_SIZE, path_effects=HALO
            )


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
    if largest.area:
        x, y = shapely.maximum_inscribed_circle(largest).coords[0]
    else:  # beside a line or a point, on the side of the picture's middle
        x, y = largest.point_on_surface().coords[0]
        y += np.copysign(2 * half[1], (top + bottom) / 2 - y)
    x, y = np.clip([x, y], np.add([left, top], half), np.subtract([right, bottom], half))
    style |= {"ha": "center", "va": "center", "fontsize": size, "fontweight": "bold"}
    ax.text(x, y, name, path_effects=HALO, parse_math=False, **style)
