"""The promises about a result, checked on the coordinates themselves."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Geometry, Polygon

from polydecomp.geometry.arrays import Flags, as_complex
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.overlaps import Overlaps, PairTest, Shapes, as_array, overlaps
from polydecomp.geometry.tidy import corners_of

MAX_MISPLACED_SHARE = 5e-7  # the share of a region's area that rounding may misplace
QUICK_OVERLAY_VERTICES = 20  # with no more, an overlay is quicker than comparing the corners


def fit(pieces: Sequence[Polygon] | np.ndarray, bounds: Bounds) -> Flags:
    """Which of these valid polygons have no hole and an area within the bounds."""
    shapes = np.asarray(pieces, dtype=object)
    areas = shapely.area(shapes)
    return (shapely.get_num_interior_rings(shapes) == 0) & (areas > 0) & bounds.hold(areas)


def are_fragments(pieces: Sequence[Polygon] | np.ndarray, bounds: Bounds) -> Flags:
    """Which pieces are valid and fit."""
    return shapely.is_valid(np.asarray(pieces, dtype=object)) & fit(pieces, bounds)


def united(pieces: Sequence[Polygon] | np.ndarray) -> Geometry:
    """The union: quickly where neighbours share identical edges, otherwise by overlay."""
    try:
        union = shapely.coverage_union_all(pieces)
    except shapely.GEOSException:
        return shapely.union_all(pieces)
    return union if union.is_valid else shapely.union_all(pieces)


def lie_apart(shapes: np.ndarray) -> bool:
    """Whether they are valid polygons that touch in single points at most, as cells mostly do."""
    are_polygons = (shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON).all()
    return bool(are_polygons and shapely.is_valid(shapely.multipolygons(shapes)))


def plainly_share_no_area(shapes: np.ndarray) -> bool:
    """A quick proof, where shapes lie apart or share identical edges."""
    return lie_apart(shapes) or bool(shapely.coverage_is_valid(shapes))


def broken_promise(
    region: Geometry, fragments: Sequence[Polygon], leftovers: Sequence[Polygon], bounds: Bounds
) -> str | None:
    """The first promise that a region's pieces break, or None."""
    if not are_fragments(fragments, bounds).all():
        return "a fragment is invalid, has a hole or is out of bounds"
    pieces = [*fragments, *leftovers]
    if not shapely.is_valid(np.array(leftovers, dtype=object)).all():
        return "a leftover is invalid"
    if len(pieces) == 1 and pieces[0].equals_exact(region, normalize=True):  # it was not cut
        return None
    union, slack = united(pieces), MAX_MISPLACED_SHARE * region.area
    if sum(piece.area for piece in pieces) - union.area > slack:
        return "pieces overlap"
    if not _same_corners(union, region) and union.symmetric_difference(region).area > slack:
        return "the pieces leave a gap or reach outside the region"
    return None


def _same_corners(one: Geometry, other: Geometry) -> bool:
    """A quick proof that two polygons are equal; an overlay of outlines that coincide is slow."""
    is_long = shapely.get_num_coordinates(one) > QUICK_OVERLAY_VERTICES
    if not (is_long and one.geom_type == other.geom_type == "Polygon"):
        return False
    rings = corners_of(shapely.orient_polygons([one, other]))
    points, owners = as_complex(rings.points), rings.polygon[rings.ring]
    edges = np.column_stack([points, points[rings.following]])
    ours, theirs = (own[np.lexsort(own.T)] for own in (edges[owners == 0], edges[owners == 1]))
    return np.array_equal(ours, theirs)


def clashes(
    shapes: Shapes, others: Shapes | None = None, wanted: PairTest | None = None
) -> Overlaps:
    """The overlaps that rounding does not explain: with the others, or else among the shapes."""
    if others is None and len(shapes) and plainly_share_no_area(as_array(shapes)):
        return overlaps([], [])
    found = (
        overlaps(shapes, shapes, np.less) if others is None else overlaps(shapes, others, wanted)
    )
    ours = shapely.area(as_array(shapes)[found.first])
    theirs = shapely.area(as_array(shapes if others is None else others)[found.second])
    return found.only(found.areas > MAX_MISPLACED_SHARE * np.minimum(ours, theirs))
