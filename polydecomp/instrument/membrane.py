"""What the burns leave of the slide round the shapes."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Geometry, Polygon

from polydecomp.geometry.arrays import polygons_of
from polydecomp.geometry.check import united
from polydecomp.model.laser import assumed_width
from polydecomp.model.result import Result

MEMBRANE_ARC_SEGMENTS = 4  # in a quarter circle; the arc then falls 2% short of its radius
# Times half the cut width: covers those arcs, and a stage that is a little distorted.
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


def grown(shapes: Sequence[Polygon] | np.ndarray | Geometry, reach: float) -> np.ndarray:
    return shapely.buffer(shapes, reach, quad_segs=MEMBRANE_ARC_SEGMENTS)


def patches(shapes: Sequence[Polygon] | np.ndarray, reach: float) -> list[Polygon]:
    """The material further than `reach` from all shapes: first the outside, then the enclosed."""
    gone = shapely.union_all(grown(polygons_of(united(shapes)), reach))
    frame = shapely.buffer(gone.envelope, gone.envelope.length, join_style="mitre")
    return sorted(polygons_of(frame.difference(gone)), key=lambda patch: patch.bounds)
