"""The enclosed patches of membrane that would come loose, as shapes for the waste well."""

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.cutting.strategy import cut
from polydecomp.errors import LimitExceeded, Option
from polydecomp.geometry.arrays import Flags, Floats, Ints, polygons_of
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.overlaps import as_array
from polydecomp.geometry.promises import fit
from polydecomp.geometry.tidy import tidy
from polydecomp.instrument.membrane import NO_PATCH, SNAP_SHARE, Membrane
from polydecomp.model.options import Options

# As a share of the median shape: so much may fall with one fragment, in patches too small to cut.
MAX_UNCUT_WASTE_SHARE = 0.03
BURNT_GAP_FACTOR = 1.005  # times the burn: a gap of exactly its width counts as burnt
# Times the reach: a burnt lane with no longer an outline goes with the waste beside it. So a chain
# of crumbs becomes one shape, and a long crack none.
MAX_NOTCH_LENGTH = 30


def waste_shapes(membrane: Membrane, width: float, given: Options) -> list[Polygon]:
    """The enclosed patches, up to the outlines round them, in shapes that come free."""
    # The safe reach finds all that may be enclosed. But it parts a thin lane into crumbs, where
    # the laser's true width would drop it whole.
    true_reach = BURNT_GAP_FACTOR * width / 2
    reaches = membrane.reach, (membrane.reach + true_reach) / 2, true_reach
    patches = [membrane.patches(reach) for reach in reaches]
    areas = membrane.unburnt(patches[0] != 0, width / 2)
    if not areas.any():
        return []
    beside = _shapes_beside(membrane, np.flatnonzero(areas))
    is_waste = np.any(
        [_worth_cutting(own, areas, beside, membrane)[own] for own in patches], axis=0
    )
    if not is_waste.any():
        return []
    neighbours = membrane.triangles.neighbours
    is_waste |= _notches(membrane, is_waste)
    groups = membrane.joined(is_waste[:, None] & is_waste[neighbours])
    holes = polygons_of(membrane.polygons(np.where(is_waste, groups, NO_PATCH)))
    return _in_pieces(tidy(holes), given)


def _shapes_beside(membrane: Membrane, triangles: Ints) -> tuple[Ints, Ints]:
    """Pairs of one of these triangles and a shape on whose outline it has a corner."""
    vertices, corners, *_ = membrane.triangles
    places = shapely.points(vertices[corners[triangles].ravel()])
    corner, shape = membrane.tree.query(places, "dwithin", SNAP_SHARE * membrane.reach)
    return triangles[corner // 3], shape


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


def _notches(membrane: Membrane, is_waste: Flags) -> Flags:
    """The triangles in the corners of the waste, and in short lanes between its patches."""
    neighbours, is_rest = membrane.triangles.neighbours, ~is_waste
    groups = membrane.joined(is_rest[:, None] & is_rest[neighbours])
    lengths = np.bincount(groups, (membrane.widths * (neighbours < 0)).sum(axis=1))
    touches = np.bincount(groups, ((neighbours >= 0) & is_waste[neighbours]).any(axis=1)) > 0
    return is_rest & (touches & (lengths < MAX_NOTCH_LENGTH * membrane.reach))[groups]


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
