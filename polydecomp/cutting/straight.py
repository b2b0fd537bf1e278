"""Straight cuts from outline to outline. They meet any area exactly, which no skeleton can."""

import shapely
from shapely import Polygon

from polydecomp.cutting.objective import Aim, Pieces
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.division import divide, trim
from polydecomp.geometry.steering import halves_through_holes


def cut_straight(polygon: Polygon, aim: Aim, count: int | None = None) -> Pieces:
    area, count, bounds = polygon.area, count or aim.count(polygon.area), aim.bounds
    if not bounds.can_split(area, count):
        excess, rest = trim(polygon, bounds) if area > bounds.upper else ([polygon], None)
        return excess + ([] if rest is None else divide(rest, count, bounds))
    if aim.wants_equal_areas:
        bounds = Bounds(area / count, area / count)
    if count == 2 and shapely.get_num_interior_rings(polygon):
        return halves_through_holes(polygon, bounds) or divide(polygon, count, bounds)
    return divide(polygon, count, bounds)
