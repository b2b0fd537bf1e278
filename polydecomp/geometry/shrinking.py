"""Shrinking shapes evenly from all sides, as the laser does: it burns half its width inside."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.arrays import Floats, Ints, Rings, cross, polygons_of
from polydecomp.geometry.overlaps import as_array

AREA_PRECISION = 1e-3  # to which a shape is shrunk to an area
MAX_SHRINKING_STEPS = 20  # most shapes take two; one whose area jumps as a neck parts takes all
# As a share of a fragment: a smaller part that the burn leaves apart is a ragged edge, no neck.
RAGGED_EDGE_SHARE = 0.01
BURN_ARC_SEGMENTS = 4  # in a quarter circle; the arc then falls 2% short of its radius
# How far an offset outline may stray where a notch is closed: as a share of the offset, and of the
# shape's area over its perimeter. On pixel outlines, an area is then right to about a thousandth.
MAX_STRAY_OF_OFFSET, MAX_STRAY_OF_SHAPE = 0.1, 0.02
NOTCH_ROUNDS = 3  # each halves the corners of a staircase; later ones find little


def offset(shapes: np.ndarray, distance: float) -> np.ndarray:
    """Each grown by a disc, or shrunk if the distance is negative; if anything, a little more."""
    return shapely.buffer(without_notches(shapes, distance), distance, quad_segs=BURN_ARC_SEGMENTS)


def without_notches(shapes: np.ndarray, distance: float) -> np.ndarray:
    """Without the corners that a disc of that radius cannot get into, as it rolls along.

    It rolls outside, or inside if the distance is negative. Buffering takes ten times as long
    with the notches of a pixel staircase, and gives the same.
    """
    lengths, found = shapely.length(shapes), shapes.copy()
    at = np.flatnonzero(shapely.get_num_coordinates(shapes) * abs(distance) > lengths)
    if not len(at := at[shapely.get_type_id(shapes[at]) == shapely.GeometryType.POLYGON]):
        return found
    strays = MAX_STRAY_OF_SHAPE * shapely.area(shapes[at]) / lengths[at]
    # A disc of radius r dips c² / 8r into a notch whose mouth is c wide.
    widest_squared = 8 * abs(distance) * np.minimum(strays, MAX_STRAY_OF_OFFSET * abs(distance))
    rings = Rings.of(shapely.orient_polygons(shapes[at], exterior_cw=distance > 0))
    for _ in range(NOTCH_ROUNDS):
        points, after, before = rings.points, rings.following, np.empty_like(rings.following)
        before[after] = np.arange(len(after))
        is_notch = cross(points - points[before], points[after] - points) > 0
        is_notch &= ~is_notch[before] & ~is_notch[after]
        mouths_squared = ((points[after] - points[before]) ** 2).sum(axis=1)
        is_notch &= mouths_squared <= widest_squared[rings.polygon[rings.ring]]
        is_notch &= np.diff(rings.starts)[rings.ring] >= 6  # so that three corners are left
        rings = Rings(points[~is_notch], rings.ring[~is_notch], rings.polygon)
    closed = as_array(rings.polygons())
    found[at] = np.where(shapely.is_valid(closed), closed, shapes[at])
    return found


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
    under, tried, distances = np.full(len(shapes), shapely.Polygon()), shapes.copy(), low.copy()
    at, aim = np.arange(len(shapes)), area * (1 - AREA_PRECISION / 2)
    for _ in range(MAX_SHRINKING_STEPS):
        # Newton's step, as a shape loses its perimeter for each unit of distance; or a halving.
        steps = (shapely.area(tried[at]) - aim) / np.maximum(shapely.length(tried[at]), 1e-300)
        guesses = distances[at] + steps
        is_between = (low[at] < guesses) & (guesses < high[at])
        distances[at] = np.where(is_between, guesses, (low[at] + high[at]) / 2)
        tried[at] = shrunk(shapes[at], distances[at])
        is_over = shapely.area(tried[at]) >= area
        over, fit = at[is_over], at[~is_over]
        low[over], high[fit], under[fit] = distances[over], distances[fit], tried[fit]
        if not len(at := at[shapely.area(under[at]) < area * (1 - AREA_PRECISION)]):
            break
    return under


def after_burn(fragments: Sequence[Polygon] | np.ndarray, width: float) -> tuple[Floats, Ints]:
    """The area that is left of each fragment, and into how many parts it falls."""
    shapes = np.asarray(fragments, dtype=object)
    if not width:
        return shapely.area(shapes), np.ones(len(shapes), dtype=np.int64)
    left = offset(shapes, -width / 2)
    parts, owner = shapely.get_parts(left, return_index=True)
    is_real = shapely.area(parts) > RAGGED_EDGE_SHARE * shapely.area(shapes)[owner]
    return shapely.area(left), np.bincount(owner[is_real], minlength=len(shapes))
