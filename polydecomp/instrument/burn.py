"""How wide a burn the plan allows for."""

import shapely

from polydecomp.model.laser import assumed_width
from polydecomp.model.result import Result

# Times half the cut width: covers the polygons that stand for arcs, and a distorted stage.
BURN_SAFETY_FACTOR = 1.1
# As a share of a fragment's side: how far a file's grid moves a vertex, if it is not stated.
ASSUMED_GRID_SHARE = 1e-3


def burn_width(result: Result) -> float:
    """The stated cut width, or else a narrow one that only the order and the waste assume."""
    return result.options.cut_width or assumed_width(result.scale, _largest_area(result))


def burn_reach(result: Result) -> float:
    """How far from an outline the plan counts on no material."""
    rounding = max(result.options.grid or 0, ASSUMED_GRID_SHARE * _largest_area(result) ** 0.5)
    return BURN_SAFETY_FACTOR * burn_width(result) / 2 + rounding


def _largest_area(result: Result) -> float:
    return float(shapely.area(result.fragments).max())
