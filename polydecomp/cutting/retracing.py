"""A result keeps no skeleton, but its pieces and options give the same subpolygons again."""

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.cutting.along_skeleton import cacti_to_try
from polydecomp.cutting.objective import Aim
from polydecomp.geometry.arrays import Ints
from polydecomp.geometry.skeleton.subpolygons import Subpolygons

SAME_AREA = 1e-6  # as a share of a fragment: its cluster's weight differs by less, from rounding


def own_tiling(polygon: Polygon, pieces: list[Polygon], aim: Aim) -> tuple[Subpolygons, bool]:
    """The subpolygons that the pieces are clusters of; or else the usual ones, and False."""
    tried = []
    for cactus in cacti_to_try(polygon, aim):
        tried.append(tiling := cactus.subpolygons)
        weights = np.bincount(holders_of(tiling, pieces), tiling.areas, len(pieces))
        if np.allclose(weights[weights > 0], shapely.area(pieces)[weights > 0], rtol=SAME_AREA):
            return tiling, True
    return tried[0], False


def holders_of(tiling: Subpolygons, pieces: list[Polygon]) -> Ints:
    return np.asarray(shapely.STRtree(pieces).nearest(shapely.point_on_surface(list(tiling))))
