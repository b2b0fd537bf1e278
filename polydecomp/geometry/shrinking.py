"""Shrinking shapes evenly from all sides, as the laser does: it burns half its width inside."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.arrays import Floats, Ints, polygons_of

DISTANCE_HALVINGS = 13  # of the distance: the area is then met to about a thousandth
# As a share of a fragment: a smaller part that the burn leaves apart is a ragged edge, no neck.
RAGGED_EDGE_SHARE = 0.01


def shrunk(shapes: np.ndarray, distances: Floats | float) -> np.ndarray:
    """The largest part that is left of each. Corners stay corners, so no vertex is added."""
    return largest_parts(shapely.buffer(shapes, np.negative(distances), join_style="mitre"))


def largest_parts(shapes: np.ndarray) -> np.ndarray:
    shapes = shapes.copy()
    for at in np.flatnonzero(shapely.get_type_id(shapes) != shapely.GeometryType.POLYGON).tolist():
        shapes[at] = max(polygons_of(shapes[at]), key=lambda p: p.area, default=shapely.Polygon())
    return shapes


def shrunk_to(shapes: np.ndarray, area: float) -> np.ndarray:
    """Each shrunk to just under the area."""
    low, high = np.zeros(len(shapes)), np.sqrt(shapely.area(shapes) / np.pi)
    under = np.full(len(shapes), shapely.Polygon())
    for _ in range(DISTANCE_HALVINGS):
        middle = (low + high) / 2
        tried = shrunk(shapes, middle)
        is_over = shapely.area(tried) >= area
        under[~is_over] = tried[~is_over]
        low, high = np.where(is_over, middle, low), np.where(is_over, high, middle)
    return under


def after_burn(fragments: Sequence[Polygon] | np.ndarray, width: float) -> tuple[Floats, Ints]:
    """The area that is left of each fragment, and into how many parts it falls."""
    shapes = np.asarray(fragments, dtype=object)
    if not width:
        return shapely.area(shapes), np.ones(len(shapes), dtype=np.int64)
    left = shapely.buffer(shapes, -width / 2, quad_segs=4)
    parts, owner = shapely.get_parts(left, return_index=True)
    is_real = shapely.area(parts) > RAGGED_EDGE_SHARE * shapely.area(shapes)[owner]
    return shapely.area(left), np.bincount(owner[is_real], minlength=len(shapes))
