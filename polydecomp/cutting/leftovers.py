"""Why tissue is left over, and which bounds would keep it."""

import math
from dataclasses import replace

import shapely
from shapely import Polygon

from polydecomp.cutting.objective import Aim, Pieces
from polydecomp.cutting.strategy import keeps_all
from polydecomp.geometry.bounds import Bounds
from polydecomp.model.options import Options

MAX_VERIFIED_FRAGMENTS = 40  # fragments up to which other bounds are tried out
SPARE_HOLES = 2  # beyond one to a fragment; with more, each try is a long search
# A bound is loosened by these factors: from just enough, in growing steps.
LOOSENING_FACTORS = (0.998, 0.95, 0.85, 0.65, 0.5)


def reason(polygon: Polygon, leftover: Polygon, bounds: Bounds) -> str:
    if polygon.area < bounds.lower:
        return "the region is smaller than the minimum area"
    if bounds.keepable(polygon.area) < polygon.area:
        return "no whole number of fragments within the bounds adds up to the region's area"
    if shapely.get_num_interior_rings(leftover):
        return "it surrounds a hole, and no cut was found that opens it within the bounds"
    if leftover.area < bounds.lower:
        return "it is under the minimum area, and no cut was found that joins it to a fragment"
    return "no cut was found that divides it within the bounds"


def nearest_bounds(
    polygon: Polygon, leftovers: Pieces, options: Options
) -> tuple[float | None, float | None]:
    """A lower bound, and separately an upper one, with which all of the polygon is kept."""
    area, lower, upper = polygon.area, options.min_area, options.max_area
    holed = shapely.get_num_interior_rings(leftovers).any()
    if area < lower and not holed:
        return area, None

    def serves(low: float, high: float) -> bool:
        return keeps_all(polygon, Aim.of(replace(options, min_area=low, max_area=high)))

    # With the smallest leftover as the lower bound, the pieces at hand would all be fragments.
    areas = shapely.area(leftovers)
    new_lower = None if holed or areas.max() > upper else float(areas.min())
    new_upper = None
    count = math.ceil(area / upper)
    if (
        count <= MAX_VERIFIED_FRAGMENTS
        and shapely.get_num_interior_rings(polygon) <= count + SPARE_HOLES
    ):
        lowers = (min(lower, area / count) * step for step in LOOSENING_FACTORS)
        uppers = (
            max(upper, area / max(1, area // max(lower, 1e-300))) / step
            for step in LOOSENING_FACTORS
        )
        new_lower = next(
            (v for v in lowers if v > (new_lower or 0) and serves(v, upper)), new_lower
        )
        new_upper = next((v for v in uppers if area >= lower and serves(lower, v)), None)
    return new_lower, new_upper
