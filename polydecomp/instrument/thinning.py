"""Dropping points from a shape that has more than an instrument takes, with no visible change."""

import numpy as np
import shapely

from polydecomp.geometry.arrays import Flags
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.check import are_fragments
from polydecomp.tissue.simplifying import simplified

# How far an outline may move, in cut widths, gentlest first. Rounding adds a little to the last.
SHIFTS_TO_TRY = (0.002, 0.01, 0.03, 0.09)
SPARE_POINTS = 12  # for the ring's start, and those of its neighbours


def thinned(
    shapes: np.ndarray, is_fragment: Flags, bounds: Bounds, burn_width: float, max_points: int
) -> np.ndarray:
    """Those with too many points, and their neighbours, thinned as far as the bounds allow."""
    most = max_points - SPARE_POINTS
    long = shapes[shapely.get_num_coordinates(shapes) > most]
    counts = [
        shapely.get_num_coordinates(shapely.simplify(long, shift * burn_width))
        for shift in SHIFTS_TO_TRY
    ]
    can_be_met = counts[-1] <= most
    if not can_be_met.any():
        return shapes
    tree, found = shapely.STRtree(shapes), shapes
    # Neighbours that share a border give up the same points, so that no sliver opens.
    group = np.unique(tree.query(long[can_be_met], "intersects")[1])
    others = np.delete(shapes, group)
    for shift, count in zip(SHIFTS_TO_TRY, counts, strict=True):
        if (count[can_be_met] > most).any():
            continue
        new = simplified(shapes[group], [None] * len(group), others, shift * burn_width).shapes
        is_sound = np.where(
            is_fragment[group],
            are_fragments(new, bounds),
            are_fragments(new, Bounds(0, bounds.upper)),
        )
        if not (is_sound & (shapely.get_type_id(new) == shapely.GeometryType.POLYGON)).all():
            break
        found = shapes.copy()
        found[group] = shapely.orient_polygons(new)
        if (shapely.get_num_coordinates(found) > most).sum() <= (~can_be_met).sum():
            break
    return found
