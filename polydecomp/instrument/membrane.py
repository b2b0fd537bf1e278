"""What the burns leave of the slide round the shapes, and the waste that would come loose."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Geometry, Polygon

from polydecomp.cutting.strategy import cut
from polydecomp.errors import LimitExceeded, Option
from polydecomp.geometry.arrays import Flags, Floats, polygons_of
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.overlaps import as_array, without
from polydecomp.geometry.promises import fit, united
from polydecomp.geometry.tidy import conform
from polydecomp.model.laser import assumed_width
from polydecomp.model.options import Options
from polydecomp.model.result import Result

MEMBRANE_ARC_SEGMENTS = 4  # in a quarter circle; the arc then falls 2% short of its radius
# Times half the cut width: covers those arcs, and a stage that is a little distorted.
BURN_SAFETY_FACTOR = 1.1
# As a share of a fragment's side: how far a file's grid moves a vertex, if it is not stated.
ASSUMED_GRID_SHARE = 1e-3
# As a share of the median shape: so much may fall with one fragment, in patches too small to cut.
MAX_UNCUT_WASTE_SHARE = 0.03
BURNT_GAP_FACTOR = 1.005  # times the burn: a gap of exactly its width counts as burnt
# Times the reach: waste ends this far from the outside, so their edges never coincide.
WASTE_CLEARANCE_FACTOR = 1.05


def burn_width(result: Result) -> float:
    """The stated cut width, or else a narrow one that only the order and the waste assume."""
    return result.options.cut_width or assumed_width(result.scale, _largest_area(result))


def burn_reach(result: Result) -> float:
    """How far from an outline the plan counts on no material."""
    rounding = max(result.options.grid or 0, ASSUMED_GRID_SHARE * _largest_area(result) ** 0.5)
    return BURN_SAFETY_FACTOR * burn_width(result) / 2 + rounding


def _largest_area(result: Result) -> float:
    return float(shapely.area(result.fragments).max())


def grown(shapes: Sequence[Polygon] | np.ndarray | Geometry, reach: float) -> np.ndarray:
    return shapely.buffer(shapes, reach, quad_segs=MEMBRANE_ARC_SEGMENTS)


def patches(shapes: Sequence[Polygon] | np.ndarray, reach: float) -> list[Polygon]:
    """The material further than `reach` from all shapes: first the outside, then the enclosed."""
    gone = shapely.union_all(grown(polygons_of(united(shapes)), reach))
    frame = shapely.buffer(gone.envelope, gone.envelope.length, join_style="mitre")
    return sorted(polygons_of(frame.difference(gone)), key=lambda patch: patch.bounds)


def waste_shapes(
    fragments: list[Polygon], width: float, reach: float, given: Options
) -> list[Polygon]:
    """The enclosed patches, up to the fragments' outlines, in shapes that come free.

    `width` is the laser's, and `reach` how far from an outline the plan counts on no material.
    """
    waste: list[Polygon] = []
    # The safe reach finds all that may be enclosed, but hides thin lanes that would still fall.
    # Each round of waste can also close a lane, so the true burn is looked at twice.
    true_burn = BURNT_GAP_FACTOR * width / 2
    for burn in (reach, (reach + width / 2) / 2, true_burn, true_burn):
        shapes = conform(fragments + waste) if waste else fragments
        outside, *found = patches(shapes, burn)
        if not found and burn == reach:
            break
        enclosed = as_array(found)
        # Under the true burn, a patch has a rim more.
        areas = shapely.area(enclosed) + shapely.length(enclosed) * (burn - width / 2)
        enclosed = enclosed[_worth_cutting(enclosed, areas, shapes, burn)]
        waste += _in_pieces(_up_to_the_outlines(enclosed, shapes, outside, burn), given)
        if burn == true_burn and not len(enclosed):
            break
    return waste


def _in_pieces(holes: list[Polygon], given: Options) -> list[Polygon]:
    if (count := sum(hole.area for hole in holes) / given.max_area) > given.max_fragments:
        raise LimitExceeded(
            Option("discard_well"),
            f" would take about {count:,.0f} waste shapes, more than the limit of "
            f"{given.max_fragments:,} fragments",
        )
    options = Options(0, given.max_area, grid=given.grid, max_length=given.max_length)
    pieces = as_array([piece for hole in holes for piece in cut(hole, options).pieces])
    return pieces[fit(pieces, Bounds(0, given.max_area))].tolist()


def _worth_cutting(
    enclosed: np.ndarray, areas: Floats, fragments: list[Polygon], reach: float
) -> Flags:
    """All but the crumbs: the smallest patches, as long as those beside a fragment stay few."""
    sizes = shapely.area(fragments)
    is_large = areas > MAX_UNCUT_WASTE_SHARE * np.median(sizes)
    # Small waste shapes lower the median, by which a plate's crumbs are judged.
    allowed = MAX_UNCUT_WASTE_SHARE * min(np.median(sizes), np.median([*sizes, *areas[is_large]]))
    patch, fragment = shapely.STRtree(fragments).query(
        enclosed, "dwithin", WASTE_CLEARANCE_FACTOR * reach
    )
    order = np.lexsort((areas[patch], fragment))
    patch, fragment = patch[order], fragment[order]
    running = np.cumsum(areas[patch])
    first = np.searchsorted(fragment, fragment)
    beside_one = running - running[first] + areas[patch[first]]
    return is_large | np.isin(np.arange(len(enclosed)), patch[beside_one > allowed])


def _up_to_the_outlines(
    enclosed: np.ndarray, fragments: list[Polygon], outside: Polygon, reach: float
) -> list[Polygon]:
    """Each patch grown back to the fragments round it, so that their edges are cut only once.

    None grows out through a gap, where its own burn could enclose something new.
    """
    if not len(enclosed):
        return []
    wide = shapely.buffer(enclosed, 2 * reach, join_style="mitre")
    wide = without(wide, [*fragments, *polygons_of(grown(outside, WASTE_CLEARANCE_FACTOR * reach))])
    # A patch keeps its own ground; of the rest, the first to reach it.
    wide = without(wide, enclosed, np.not_equal)
    wide = without(wide, wide, np.greater)
    return [
        part
        for shape, patch in zip(wide, enclosed, strict=True)
        for part in polygons_of(shape)
        if part.intersects(patch)
    ]
