"""How wide a burn the plan allows for."""

import numpy as np
import shapely

from polydecomp.geometry.arrays import Rings, norm
from polydecomp.geometry.overlaps import as_array
from polydecomp.model.laser import assumed_width
from polydecomp.model.result import Result

# Times half the cut width: covers the polygons that stand for arcs, and a distorted stage.
BURN_SAFETY_FACTOR = 1.1
# As a share of a fragment's side: how far a file's grid moves a vertex, if it is not stated.
ASSUMED_GRID_SHARE = 1e-3
# With more, and with its neighbours' corners, an outline may need thinning.
LONG_OUTLINE_POINTS = 450
MIN_RIGHT_ANGLE_SHARE = 0.6  # of the corners of a staircase
RIGHT_ANGLE_COSINE = 0.05  # a mask that was aligned to another image is a little sheared
MAX_STAIR_SHIFT = 0.9  # in steps: how far smoothing may move an outline
# Of the cut width. Smoothing larger steps would open and close lanes that are about a burn wide.
MAX_STEP_SHARE = 1 / 3


def burn_width(result: Result) -> float:
    """The stated cut width, or else a narrow one that only the order and the waste assume."""
    return result.options.cut_width or assumed_width(result.scale, _largest_area(result))


def burn_reach(result: Result) -> float:
    """How far from an outline the plan counts on no material."""
    rounding = max(result.options.grid or 0, ASSUMED_GRID_SHARE * _largest_area(result) ** 0.5)
    smoothing = MAX_STAIR_SHIFT * stair_step(result)
    return BURN_SAFETY_FACTOR * burn_width(result) / 2 + rounding + smoothing


def stair_step(result: Result) -> float:
    """The side of a pixel, if an instrument's file may need its staircases smoothed; or else 0."""
    shapes = as_array([*result.fragments, *cut_with(result)])
    long = shapes[shapely.get_num_coordinates(shapes) > LONG_OUTLINE_POINTS]
    if not len(long):
        return 0.0
    rings = Rings.of(long)
    edges = rings.points[rings.following] - rings.points
    lengths, after = norm(edges), rings.following
    is_square = (
        abs((edges * edges[after]).sum(axis=1)) < RIGHT_ANGLE_COSINE * lengths * lengths[after]
    )
    if is_square.mean() < MIN_RIGHT_ANGLE_SHARE:
        return 0.0
    step = float(np.percentile(lengths[is_square], 25))  # at least every other edge is one pixel's
    return step if step <= MAX_STEP_SHARE * burn_width(result) * (1 + 1e-9) else 0.0


def cut_with(result: Result) -> list[shapely.Polygon]:
    """For a second try, the shapes that are gone. The first file had them beside these."""
    if not (result.earlier and result.is_tried):
        return []
    return [*result.earlier.holes, *(shape for shape, _ in result.earlier.lost)]


def _largest_area(result: Result) -> float:
    return float(shapely.area(result.fragments).max())
