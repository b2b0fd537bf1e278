"""The skeleton along which the paper's method cut a result, as line segments."""

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.cutting.along_skeleton import cacti_to_try
from polydecomp.cutting.objective import Aim
from polydecomp.geometry.arrays import Floats, Ints, polygons_of
from polydecomp.geometry.promises import united
from polydecomp.geometry.skeleton.subpolygons import Subpolygons
from polydecomp.model.result import Result

SAME_AREA = 1e-6  # as a share of a fragment: its cluster's weight differs by less, from rounding
MAX_FRAGMENTS_WITH_SKELETON = 2000  # beyond this it is too fine to see, and slow to make again


def skeleton_lines(result: Result) -> Floats:
    """Two points for each segment. There are none unless the method was "skeleton"."""
    segments = [np.empty((0, 2, 2))]
    if result.options.method != "skeleton" or len(result.fragments) > MAX_FRAGMENTS_WITH_SKELETON:
        return segments[0]
    for part in result:
        pieces = [*part.fragments, *part.leftovers, *part.uncut]
        for polygon in polygons_of(united(pieces)) if len(pieces) > 1 else ():
            skeleton = own_tiling(polygon, pieces, Aim.of(part.options))[0].skeleton
            segments.append(skeleton.points[skeleton.edges])
    return np.concatenate(segments)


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
