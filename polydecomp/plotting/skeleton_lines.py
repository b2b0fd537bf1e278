"""The skeleton along which the paper's method cut a result, as line segments."""

import numpy as np

from polydecomp.cutting.objective import Aim
from polydecomp.cutting.retracing import own_tiling
from polydecomp.geometry.arrays import Floats, polygons_of
from polydecomp.geometry.promises import united
from polydecomp.model.result import Result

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
