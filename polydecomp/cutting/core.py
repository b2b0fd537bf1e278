"""The first cut of the method "auto": hexagons in the core, and the skeleton on the rim."""

from shapely import Polygon

from polydecomp.activity import doing
from polydecomp.cutting.along_skeleton import skeleton_pieces
from polydecomp.cutting.objective import Aim, Pieces
from polydecomp.geometry.honeycomb import fullest_honeycomb
from polydecomp.geometry.skeleton.points import GRAINS, chordal_axis, simplified
from polydecomp.geometry.skeleton.subpolygons import Subpolygons

MIN_FRAGMENTS_FOR_CORE = 5  # the fewest fragments that make a cell with a rim round it
ONE_LATTICE_FRAGMENTS = 5000  # fragments from which all lattices fit about equally well
# A very long outline is solved in stretches of so many fragments, to save memory.
FRAGMENTS_PER_STRETCH = 1000
MIN_FRAGMENTS_FOR_STRETCHES = (
    10 * FRAGMENTS_PER_STRETCH
)  # fragments from which that is worth the fragment that each stretch may cost


def core_and_rim(polygon: Polygon, aim: Aim, grains: int = GRAINS) -> Pieces:
    cells, rims = split_core(polygon, aim)
    stretches = [stretch for rim in rims for stretch in _stretches(rim, aim)]
    for number, stretch in enumerate(stretches, start=1):
        if len(stretches) > len(rims):
            doing(f"cutting stretch {number} of {len(stretches)} of the rim")
        cells += skeleton_pieces(stretch, aim, grains)
    return cells


def split_core(polygon: Polygon, aim: Aim) -> tuple[Pieces, Pieces]:
    """The hexagons, and the connected parts of the rim that they leave."""
    lattices = _lattices_to_try(aim.count(polygon.area))
    core = fullest_honeycomb(polygon, _cell_area(aim), lattices)
    return core.split(polygon) if core else ([], [polygon])


def _lattices_to_try(count: int) -> int:
    """Each costs a pass over the region, and beyond eight the fullest hardly grows."""
    if count < MIN_FRAGMENTS_FOR_CORE:
        return 0
    return 8 if count < ONE_LATTICE_FRAGMENTS else 2


def _cell_area(aim: Aim) -> float:
    """The area of a hexagon: just under u, or just over l for the goal "most"."""
    bounds = aim.bounds
    return (
        bounds.lower + bounds.clearance if aim.goal == "most" else bounds.upper - bounds.clearance
    )


def _stretches(polygon: Polygon, aim: Aim) -> Pieces:
    size = aim.size(polygon.area)
    if polygon.area <= MIN_FRAGMENTS_FOR_STRETCHES * size:
        return [polygon]
    coarse = simplified(
        chordal_axis(polygon, size), FRAGMENTS_PER_STRETCH * size, FRAGMENTS_PER_STRETCH * size / 4
    )
    return Subpolygons(coarse).pieces()
