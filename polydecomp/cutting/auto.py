"""The default method: the best of a honeycomb core, the skeleton alone, and straight cuts."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.cutting.aim import Aim, Attempt, Pieces
from polydecomp.cutting.along_skeleton import skeleton_pieces
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.division import divide, trim_and_divide
from polydecomp.geometry.honeycomb import Honeycomb, honeycombs
from polydecomp.geometry.skeleton import GRAINS, simplified, vector_skeleton
from polydecomp.geometry.subpolygons import Subpolygons

RINGED = 5  # the fewest fragments that make a good cell and rim
FEW = 12  # fragments up to which straight cuts alone compete with the skeleton
SLITS = 6  # other ways to open the holes among so few
MEDIUM = 150  # fragments up to which two cores are solved, since one fragment matters more
STRETCH = 1000  # fragments to a stretch of a very long outline, solved alone to save memory
TIGHT = 0.04  # bounds closer than this share of u are finer than the skeleton's steps


def cut_auto(polygon: Polygon, aim: Aim) -> Pieces:
    return aim.best(_attempts(polygon, aim), [polygon])


def _attempts(polygon: Polygon, aim: Aim) -> Iterator[Attempt]:
    count = aim.count(polygon.area)
    tries = 0 if count < RINGED else 8 if count < 5000 else 2
    cores = honeycombs(polygon, cell_area(polygon.area, aim), tries)
    for core in cores[: 2 if count <= MEDIUM else 1]:
        yield partial(_cut_with_core, polygon, core, aim)
    if not cores or len(cores[0]) <= min(count / 4, FEW) or count <= FEW:
        yield partial(cut_thin, polygon, aim)
    elif _is_tight(aim.bounds):
        yield partial(cut_straight, polygon, aim)


def cut_thin(polygon: Polygon, aim: Aim) -> Pieces:
    """Cut along the skeleton, and by straight cuts too where those may do better."""
    count, holes = aim.count(polygon.area), shapely.get_num_interior_rings(polygon)
    pieces = aim.best([partial(_cut_in_stretches, polygon, aim)], [polygon])
    # Every slit that opens a hole is a cut, and among few fragments its place matters.
    for variant in range(1, SLITS + 1) if holes and count <= FEW else ():
        if _falls_short(pieces, aim, count):
            pieces = aim.best([partial(skeleton_pieces, polygon, aim, GRAINS, variant)], pieces)
    short = _falls_short(pieces, aim, count)
    wanted = (count <= FEW and short) or _is_tight(aim.bounds) or aim.goal == "even"
    if (wanted or (short and aim.parts is not None)) and holes <= count:
        return aim.best([partial(cut_straight, polygon, aim)], pieces)
    return pieces


def _falls_short(pieces: Pieces, aim: Aim, count: int) -> bool:
    return aim.loss(pieces) > 0 or len(pieces) != count


def _cut_in_stretches(polygon: Polygon, aim: Aim) -> Pieces:
    size, stretches = aim.size(polygon.area), [polygon]
    if aim.parts is None and polygon.area > 10 * STRETCH * size:
        coarse = simplified(vector_skeleton(polygon, size), STRETCH * size, STRETCH * size / 4)
        stretches = Subpolygons(coarse).pieces()
    return [piece for part in stretches for piece in skeleton_pieces(part, aim)]


def cut_straight(polygon: Polygon, aim: Aim) -> Pieces:
    area, count = polygon.area, aim.count(polygon.area)
    if not aim.bounds.divide(area, count):
        return trim_and_divide(polygon, aim.bounds) if area > aim.bounds.upper else [polygon]
    return divide(
        polygon, count, Bounds(area / count, area / count) if aim.goal == "even" else aim.bounds
    )


def _is_tight(bounds: Bounds) -> bool:
    return bounds.upper - bounds.lower < TIGHT * bounds.upper


def cell_area(area: float, aim: Aim) -> float:
    """As extreme as the goal wants, while the rim's fragments keep room to vary both ways."""
    bounds, count = aim.bounds, aim.count(area)
    if not bounds.divide(area, count):
        return bounds.upper
    if aim.parts is not None:
        return area / count
    inset, middle = bounds.inset(area, count), (bounds.lower + bounds.upper) / 2
    if bounds.lower > 0.8 * bounds.upper and count <= MEDIUM:
        return (
            area / count
            if (area / count < middle) == (aim.goal != "most")
            else _extreme(inset, aim)
        )
    return _extreme(bounds.inset(middle, 1), aim)


def _extreme(bounds: Bounds, aim: Aim) -> float:
    return bounds.lower if aim.goal == "most" else bounds.upper


def _cut_with_core(polygon: Polygon, core: Honeycomb, aim: Aim) -> Pieces:
    pieces, rims = core.split(polygon)
    if aim.parts is None:
        return pieces + [piece for rim in rims for piece in cut_thin(rim, aim)]
    # Share the remaining count out by area, largest remainders first.
    areas = shapely.area(rims)
    quotas = areas / areas.sum() * (aim.parts - len(pieces))
    shares = np.floor(quotas).astype(int)
    shares[
        np.argsort(shares - quotas, kind="stable")[: aim.parts - len(pieces) - shares.sum()]
    ] += 1
    for rim, share in zip(rims, shares.tolist(), strict=True):
        pieces += cut_thin(rim, replace(aim, parts=max(share, 1)))
    return pieces
