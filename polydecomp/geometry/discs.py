"""Discs, and discs that are clipped to a shape and grown until they have an area."""

import math

import numpy as np
import shapely

from polydecomp.geometry.arrays import Floats, norm, polygons_of
from polydecomp.geometry.overlaps import overlay
from polydecomp.geometry.shrinking import after_burn

DISC_CORNERS = 16  # a laser follows such a polygon as it would a circle
# Its area over the square of its inner radius, and its outer radius over its inner one.
AREA_FACTOR = DISC_CORNERS * math.tan(math.pi / DISC_CORNERS)
OUTER_TO_INNER = 1 / math.cos(math.pi / DISC_CORNERS)
MAX_RADIUS_STEPS = 30  # most radii are found in six; one at which the area jumps takes all
MAX_RADIUS_GROWTH = 4  # in one step, as a factor: a wide disc takes long to clip


def radius_for(area: Floats | float, cut_width: float = 0.0) -> Floats:
    """To the middle of a side, of the disc that has this area after the burn."""
    return np.sqrt(np.divide(area, AREA_FACTOR)) + cut_width / 2


def discs(centres: Floats, radii: Floats | float) -> np.ndarray:
    angles = (np.arange(DISC_CORNERS) + 0.5) * 2 * np.pi / DISC_CORNERS
    corners = OUTER_TO_INNER * np.column_stack([np.cos(angles), np.sin(angles)])
    return shapely.polygons(centres[:, None] + np.reshape(radii, (-1, 1, 1)) * corners)


def grown_within(
    shapes: np.ndarray, centres: Floats, areas: Floats, precision: float, cut_width: float = 0.0
) -> np.ndarray:
    """Of each shape, the connected part of a disc round the centre that has the area.

    The area counts after the burn, and is met to the share `precision`. A part is smaller where
    the shape ends, or where a wider disc would join a whole further arm to it.
    """
    corners = shapely.bounds(shapes).reshape(-1, 2, 2)
    covering = norm(abs(corners - centres[:, None]).max(axis=1))
    under, over = np.full(len(shapes), shapely.Polygon()), shapes.copy()
    low, high = np.zeros(len(shapes)), np.full(len(shapes), np.inf)
    radii, last_radii, last_roots = radius_for(areas, cut_width), low.copy(), low.copy()
    at = np.arange(len(shapes))
    for _ in range(MAX_RADIUS_STEPS):
        tried = _clipped(over[at], centres[at], radii[at])
        # The root of the area is about linear in the radius, which suits the secant method.
        roots = np.sqrt(after_burn(tried, cut_width)[0] / areas[at])
        is_over, is_met = roots**2 > 1 + precision, abs(roots**2 - 1) <= precision
        over[at[is_over]], high[at[is_over]] = tried[is_over], radii[at[is_over]]
        under[at[~is_over]], low[at[~is_over]] = tried[~is_over], radii[at[~is_over]]
        with np.errstate(divide="ignore", invalid="ignore"):
            slopes = (roots - last_roots[at]) / (radii[at] - last_radii[at])
            secant = radii[at] + (1 - roots) / slopes
        last_radii[at], last_roots[at] = radii[at], roots
        farthest = np.minimum(high[at], MAX_RADIUS_GROWTH * radii[at])
        is_between = (low[at] < secant) & (secant < farthest)
        radii[at] = np.where(is_between, secant, (low[at] + farthest) / 2)
        is_settled = (low[at] >= covering[at]) | (high[at] - low[at] < precision * low[at] / 8)
        if not len(at := at[~is_met & ~is_settled]):
            break
    return under


def _clipped(shapes: np.ndarray, centres: Floats, radii: Floats) -> np.ndarray:
    found = overlay(shapely.intersection, shapes, discs(centres, radii))
    for at in np.flatnonzero(shapely.get_type_id(found) != shapely.GeometryType.POLYGON).tolist():
        centre = shapely.Point(centres[at])
        found[at] = min(polygons_of(found[at]), key=centre.distance, default=shapely.Polygon())
    return found
