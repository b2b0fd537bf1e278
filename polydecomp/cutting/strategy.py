"""From one polygon and the options to its pieces: the stages in order."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.cutting.along_skeleton import cut_along_skeleton, skeleton_pieces
from polydecomp.cutting.auto import cut_auto, keeps_all_at_once
from polydecomp.cutting.core import MIN_FRAGMENTS_FOR_CORE
from polydecomp.cutting.fattest import fattest
from polydecomp.cutting.objective import Aim, Cutting, Pieces
from polydecomp.cutting.reshape import Limits, reshaped
from polydecomp.geometry.arrays import Flags
from polydecomp.geometry.tidy import tidy, tidy_conforming
from polydecomp.model.options import Options

# The area of a relaxed cell over its length squared; a hexagon has 0.65.
AREA_TO_LENGTH_SQUARED = 0.5
MIN_UPPER_TO_LOWER = 1.2  # times l: a smaller u leaves no room to recut the long fragments
ROUNDING_AREA_SHARE = 1e-10  # of the polygon: what rounding splits off a ring is not tissue


def cut(polygon: Polygon, options: Options) -> Cutting:
    """Tidy pieces that tile the polygon. Those that are no fragments are its leftovers."""
    aim = Aim.of(options)
    if aim.goal == "fattest":
        fewest = cut(polygon, replace(options, goal="fewest"))
        pieces = fattest(polygon, fewest.pieces, aim.fewest(), _limits(polygon, aim, options))
        if pieces is fewest.pieces:
            return fewest
        return Cutting(_tidied(pieces, polygon, options), stage="fattest")
    cutting = _for_goal(polygon, _within_view(polygon, aim, options.max_length))
    pieces = cutting.pieces
    if options.limits_shapes:
        pieces = aim.improved(pieces, partial(reshaped, pieces, _limits(polygon, aim, options)))
    proven = cutting.proven and not options.max_length and len(pieces) == len(cutting.pieces)
    return Cutting(_tidied(pieces, polygon, options), proven, cutting.stage)


def _tidied(pieces: Pieces, polygon: Polygon, options: Options) -> Pieces:
    smallest = ROUNDING_AREA_SHARE * min(polygon.area, 100 * options.max_area)
    pieces = [piece for piece in pieces if piece.area > smallest]
    # For files of cells. So few fragments have no core, and were cut on one map.
    is_few = options.method == "auto" and len(pieces) < MIN_FRAGMENTS_FOR_CORE
    return tidy_conforming(pieces) if is_few and not Aim.of(options).loss(pieces) else tidy(pieces)


def are_within_limits(polygons: np.ndarray, options: Options) -> Flags:
    """Which polygons break no limit on their shape, so that `cut` would not change them."""
    if not options.limits_shapes or not len(polygons):
        return np.ones(len(polygons), dtype=bool)
    largest = polygons[np.argmax(shapely.area(polygons))]
    return np.asarray(_limits(largest, Aim.of(options), options).shortfall(list(polygons)) == 0)


def _within_view(polygon: Polygon, aim: Aim, length: float | None) -> Aim:
    """With a smaller u if round fragments of u would be too long, and if that loses no tissue."""
    if (
        length is None
        or aim.parts is not None
        or 2 * shapely.minimum_bounding_radius(polygon) <= length
    ):
        return aim
    upper = min(
        aim.bounds.upper,
        max(AREA_TO_LENGTH_SQUARED * length**2, MIN_UPPER_TO_LOWER * aim.bounds.lower),
    )
    smaller = replace(aim.bounds, upper=upper)
    return replace(aim, bounds=smaller) if smaller.keepable(polygon.area) == polygon.area else aim


def _limits(polygon: Polygon, aim: Aim, options: Options) -> Limits:
    """The user's limits. Moves are weighed against u, so it is no more than a fragment can have."""
    length = options.max_length or math.inf
    upper = min(aim.bounds.upper, max(min(polygon.area, length**2), 2 * aim.bounds.lower))
    return Limits(
        replace(aim.bounds, upper=upper),
        options.min_fatness,
        options.min_width,
        length,
        options.cut_width,
        recount=aim.parts is None,
    )


def keeps_all(polygon: Polygon, aim: Aim) -> bool:
    """True only if `cut` leaves nothing over. It is quicker, as it tries only the first ways."""
    aim = aim.fewest()
    if not aim.bounds.can_split(polygon.area, aim.count(polygon.area)):
        return False
    if aim.options.method == "skeleton":
        return not aim.loss(skeleton_pieces(polygon, aim))
    return keeps_all_at_once(polygon, aim)


def _for_goal(polygon: Polygon, aim: Aim) -> Cutting:
    area, by_method = polygon.area, cut_auto if aim.options.method == "auto" else cut_along_skeleton
    is_hopeless = not aim.count(area) or (aim.parts and not aim.bounds.can_split(area, aim.parts))
    if is_hopeless or aim.is_met([polygon], aim.count(area)):
        return Cutting([polygon])
    if aim.goal in ("fewest", "most") or aim.wants_equal_areas:
        return by_method(polygon, aim)

    # For the other goals, keep the result with the fewest fragments if it scores better.
    fewest = replace(by_method(polygon, aim.fewest()), proven=False)
    if aim.goal == "even":
        if aim.loss(fewest.pieces):
            return fewest
        aim = replace(aim, parts=len(fewest.pieces))
    own = replace(by_method(polygon, aim), proven=False)
    return min(own, fewest, key=lambda cutting: aim.score(cutting.pieces))
