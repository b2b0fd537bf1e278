"""The enclosed patches of membrane that would come loose, as shapes for the waste well."""

from dataclasses import replace

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.cutting.strategy import cut
from polydecomp.errors import LimitExceeded, Option
from polydecomp.geometry.arrays import Flags, Floats, Ints, distinct_points, polygons_of
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.overlaps import as_array
from polydecomp.geometry.promises import fit
from polydecomp.geometry.tidy import tidy
from polydecomp.instrument.burn import BURN_SAFETY_FACTOR, LONG_OUTLINE_POINTS
from polydecomp.instrument.membrane import NO_PATCH, SNAP_SHARE, Membrane
from polydecomp.model.options import Options

# As a share of the median shape: so much may fall with one fragment, in patches too small to cut.
MAX_UNCUT_WASTE_SHARE = 0.03
BURNT_GAP_FACTOR = 1.005  # times the burn: a gap of exactly its width counts as burnt
# Times the reach: a burnt lane with a longer outline is left out of the waste.
MAX_NOTCH_LENGTH = 30
# Times the reach: waste in a finer crack would not outlast a file's rounding.
MIN_NOTCH_WIDTH = 1 / 8
HALF_AREA_SHARE = 0.6  # of a piece that is halved: the room lets the cut find a narrow place
MAX_PERIMETER_TO_SIDE = 10  # of a piece: a lane is then some 20 times as long as it is wide
CRUMB_SQUARE_SHARE = 0.5  # of the median side: crumbs within such a square make one shape


def waste_shapes(membrane: Membrane, width: float, given: Options) -> list[Polygon]:
    """The enclosed patches, up to the outlines round them, in shapes that come free."""
    safe_patches = membrane.patches(membrane.reach)
    areas = membrane.unburnt(safe_patches != 0, width / 2)
    if not areas.any():
        return []
    is_waste, beside = np.zeros(len(areas), dtype=bool), _shapes_beside(membrane, areas > 0)
    # The safe reach finds all that may be enclosed, but hides thin lanes that would still fall.
    true_reach = BURNT_GAP_FACTOR * width / 2
    for reach in (membrane.reach, (membrane.reach + true_reach) / 2, true_reach):
        patches = safe_patches if reach == membrane.reach else membrane.patches(reach)
        # The rest of the reach is for outlines that move, which can close a lane but not burn it.
        burnt = min(reach, BURN_SAFETY_FACTOR * width / 2)
        is_left = np.bincount(patches, membrane.unburnt(areas > 0, burnt)) > 0
        is_waste |= _worth_cutting(patches, areas * is_left[patches], beside, membrane)[patches]
    if not is_waste.any():
        return []
    holes = membrane.polygons(_groups(membrane, is_waste, true_reach))
    return _in_pieces(tidy(polygons_of(holes)), given)


def _shapes_beside(membrane: Membrane, chosen: Flags) -> tuple[Ints, Ints]:
    """Pairs of one of these triangles and a shape on whose outline it has a corner."""
    vertices, corners, *_ = membrane.triangles
    places = shapely.points(vertices[corners[chosen].ravel()])
    corner, shape = membrane.tree.query(places, "dwithin", SNAP_SHARE * membrane.reach)
    return np.flatnonzero(chosen)[corner // 3], shape


def _worth_cutting(
    patches: Ints, unburnt: Floats, beside: tuple[Ints, Ints], membrane: Membrane
) -> Flags:
    """All but the crumbs: the smallest patches, as long as those beside a shape stay few."""
    areas, sizes = np.bincount(patches, unburnt), shapely.area(membrane.shapes)
    areas[0] = 0  # the outside
    is_worth = areas > MAX_UNCUT_WASTE_SHARE * np.median(sizes)
    # Small waste shapes lower the median, by which a plate's crumbs are judged.
    typical = min(np.median(sizes), np.median(np.append(sizes, areas[is_worth])))
    shape, patch = np.divmod(np.unique(beside[1] * len(areas) + patches[beside[0]]), len(areas))
    order = np.lexsort((areas[patch], shape))
    patch, shape = patch[order], shape[order]
    running, first = np.cumsum(areas[patch]), np.searchsorted(shape, shape)
    beside_one = running - running[first] + areas[patch[first]]
    is_worth[patch[beside_one > MAX_UNCUT_WASTE_SHARE * typical]] = True
    return is_worth


def _groups(membrane: Membrane, is_waste: Flags, reach: float) -> Ints:
    """For each triangle, the number of its waste shape, or NO_PATCH.

    Patches that touch become one shape if they lie in one square of a grid, which spares the laser
    long chains of crumbs. A longer shape could wrap round a fragment, and neither could go first.
    """
    vertices, corners, neighbours, _ = membrane.triangles
    is_inner, own = is_waste[:, None] & is_waste[neighbours], np.flatnonzero(is_waste)
    patches = membrane.joined(is_inner & (membrane.widths > 2 * reach))
    _, first, patch = np.unique(patches[own], return_index=True, return_inverse=True)
    places = np.rint(vertices[corners[own[first], 0]] / (CRUMB_SQUARE_SHARE * membrane.side))
    squares = np.full(len(corners), NO_PATCH)
    squares[own] = distinct_points(places)[1][patch]

    # The burnt corners of a patch go with it, so that it has the very edges of its neighbours.
    is_way = (neighbours >= 0) & (membrane.widths > MIN_NOTCH_WIDTH * membrane.reach)
    rests = membrane.joined(is_way & ~is_waste[:, None] & ~is_waste[neighbours])
    lengths = np.bincount(rests, (membrane.widths * (neighbours < 0)).sum(axis=1))
    is_notch = ~is_waste & (lengths[rests] < MAX_NOTCH_LENGTH * membrane.reach) & (rests != 0)
    adopted = np.full(len(lengths), NO_PATCH)
    touched = np.where(is_way[is_notch], squares[neighbours[is_notch]], NO_PATCH)
    np.maximum.at(adopted, rests[is_notch], touched.max(axis=1))
    squares[is_notch] = adopted[rests[is_notch]]
    groups = membrane.joined((squares[:, None] == squares[neighbours]) & (squares[:, None] >= 0))
    return np.where(squares == NO_PATCH, NO_PATCH, groups)


def _in_pieces(holes: list[Polygon], given: Options) -> list[Polygon]:
    if (count := sum(hole.area for hole in holes) / given.max_area) > given.max_fragments:
        raise LimitExceeded(
            Option("discard_well"),
            f" would take about {count:,.0f} waste shapes, more than the limit of "
            f"{given.max_fragments:,} fragments",
        )
    options = Options(0, given.max_area, grid=given.grid, max_length=given.max_length)
    least = MAX_UNCUT_WASTE_SHARE * given.max_area
    pieces = as_array([piece for hole in holes for piece in _short_pieces(hole, options, least)])
    return pieces[fit(pieces, Bounds(0, given.max_area))].tolist()


def _short_pieces(hole: Polygon, options: Options, least: float) -> list[Polygon]:
    """Halved, down to that area, while one would need thinning or could wrap round a fragment."""
    found = []
    for piece in cut(hole, options).pieces:
        is_long = shapely.get_num_coordinates(piece) > LONG_OUTLINE_POINTS
        is_long |= piece.length > MAX_PERIMETER_TO_SIDE * piece.area**0.5
        if is_long and least < piece.area <= options.max_area:
            halves = replace(options, max_area=HALF_AREA_SHARE * piece.area)
            found += _short_pieces(piece, halves, least)
        else:
            found.append(piece)
    return found
