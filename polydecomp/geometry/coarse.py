"""An outline with only the detail that matters to where its fragments lie."""

import math

import shapely
from shapely import Polygon

# In square roots of a fragment's area: what is finer moves no cut that one would see.
COARSE_TOLERANCE = 0.02
# An outline with no more vertices than this is as quick to use as to simplify.
PLAIN_VERTICES_PER_FRAGMENT = 12
PLAIN_VERTICES = 200  # and so many in all
MAX_COARSE_AREA_CHANGE = 0.02  # of the area: with more change, the tissue is all detail


def coarse(polygon: Polygon, count: int) -> Polygon:
    """For a search among `count` fragments; the polygon itself where that would gain nothing."""
    if shapely.get_num_coordinates(polygon) <= PLAIN_VERTICES + PLAIN_VERTICES_PER_FRAGMENT * count:
        return polygon
    tolerance = COARSE_TOLERANCE * math.sqrt(polygon.area / count)
    for is_careful in (False, True):  # the quick way may part the polygon at a neck
        found = shapely.simplify(polygon, tolerance, preserve_topology=is_careful)
        if (
            isinstance(found, Polygon)
            and abs(found.area / polygon.area - 1) < MAX_COARSE_AREA_CHANGE
        ):
            return found if found.is_valid else polygon
    return polygon
