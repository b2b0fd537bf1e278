"""Changes to the outlines before cutting, so that the bounds hold for what is really cut."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Geometry, MultiPolygon, Polygon

from polydecomp.geometry.arrays import polygons_of


@dataclass(frozen=True)
class Prepared:
    """A region as it will be cut. It is empty if a negative margin removed it."""

    original: Geometry
    tissue: Geometry
    filled_holes: int
    filled_area: float


def prepare(
    regions: Sequence[Geometry], pinhole: float, lower: float, margin: float, simplify: float
) -> list[Prepared]:
    """Fill holes under `pinhole`, move outlines by `margin` and simplify them, without overlap.

    A hole stays open if another region of at least `lower` lies in it: that one will be
    collected by itself.
    """
    shapes = np.array(regions, dtype=object)
    islands = shapely.STRtree(
        shapes[(shapely.area(shapes) >= lower) & (shapely.area(shapes) < pinhole)]
    )
    filled = [_filled(shape, pinhole, islands) for shape in shapes]
    if margin or simplify:
        before = np.array([tissue for tissue, _, _ in filled], dtype=object)
        moved = shapely.buffer(before, margin, quad_segs=4) if margin else before
        moved = shapely.simplify(moved, simplify) if simplify else moved
        # Growing closes bays and narrows holes, which makes new pinholes.
        again = [_filled(shape, pinhole, islands) for shape in shapely.make_valid(moved)]
        apart = _kept_apart([tissue for tissue, _, _ in again], before)
        filled = [
            (tissue, first[1] + second[1], first[2] + second[2])
            for tissue, first, second in zip(apart, filled, again, strict=True)
        ]
    return [Prepared(shape, *rest) for shape, rest in zip(shapes, filled, strict=True)]


def _one_geometry(parts: list[Polygon]) -> Geometry:
    return parts[0] if len(parts) == 1 else MultiPolygon(parts)


def _filled(
    shape: Geometry, pinhole: float, islands: shapely.STRtree
) -> tuple[Geometry, int, float]:
    parts, count, area = polygons_of(shape), 0, 0.0
    for at, part in enumerate(parts):
        if not shapely.get_num_interior_rings(part):
            continue
        rings = shapely.get_rings(part)
        holes = shapely.polygons(rings[1:])
        small = shapely.area(holes) < pinhole
        hole, island = islands.query(holes, "intersects")
        shared = shapely.area(shapely.intersection(holes[hole], islands.geometries[island]))
        small[hole[shared > 1e-9 * pinhole]] = False
        if small.any():
            parts[at] = Polygon(rings[0], rings[1:][~small])
            count, area = count + int(small.sum()), area + float(shapely.area(holes[small]).sum())
    if count and len(parts) > 1:  # one part may have lain in a hole of another
        parts = polygons_of(shapely.union_all(parts))
    return _one_geometry(parts), count, area


def _kept_apart(moved: list[Geometry], before: np.ndarray) -> list[Geometry]:
    """No region takes a neighbour's tissue, and of two that claim free space the first gets it."""
    owners = shapely.STRtree(before)
    for taker, owner in owners.query(moved, "intersects").T.tolist():
        if taker != owner:
            theirs = before[owner].difference(before[taker])
            moved[taker] = _one_geometry(polygons_of(moved[taker].difference(theirs)))
    for first, second in shapely.STRtree(moved).query(moved, "intersects").T.tolist():
        if first < second:
            moved[second] = _one_geometry(polygons_of(moved[second].difference(moved[first])))
    return moved
