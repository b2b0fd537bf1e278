"""How fit a fragment's shape is for the laser."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.arrays import Floats

PRECISION = 1 / 200  # of the inscribed radius, in square roots of the area
MANY = 50  # shapes from which it pays to look for copies


def fatness_and_width(
    polygons: Sequence[Polygon], precision: float = PRECISION
) -> tuple[Floats, Floats]:
    """Inscribed over enclosing radius, and the diameter of the largest inscribed circle."""
    if not len(polygons):
        return np.empty(0), np.empty(0)
    shapes = np.array(polygons, dtype=object)
    every = slice(None)
    measured, twin = _up_to_translation(shapes) if len(shapes) > MANY else (every, every)
    shapes = shapes[measured]
    circles = shapely.maximum_inscribed_circle(shapes, np.sqrt(shapely.area(shapes)) * precision)
    inscribed = shapely.length(circles)
    return (inscribed / shapely.minimum_bounding_radius(shapes))[twin], 2 * inscribed[twin]


def _up_to_translation(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which shapes to measure, and which of those each is a copy of. A core is all copies."""
    twin = np.arange(len(shapes))
    hexagons = np.flatnonzero(shapely.get_num_coordinates(shapes) == 7)
    if len(hexagons):
        corners = shapely.get_coordinates(shapes[hexagons]).reshape(-1, 7, 2)
        step = 1e-5 * np.sqrt(shapely.area(shapes[hexagons]).min())
        keys = np.round((corners - corners[:, :1]).reshape(-1, 14) / step) + 0.0
        _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        twin[hexagons] = hexagons[first[group.ravel()]]
    return np.unique(twin, return_inverse=True)
