"""The first cut of the method "auto": hexagons in the core, and the skeleton on the rim."""

from shapely import Polygon

from polydecomp.cutting.along_skeleton import skeleton_pieces
from polydecomp.cutting.objective import Aim, Pieces
from polydecomp.geometry.honeycomb import CORE_DEPTH, fullest_honeycomb

MIN_FRAGMENTS_FOR_CORE = 5  # the fewest fragments that make a cell with a rim round it
ONE_LATTICE_FRAGMENTS = 1000  # fragments from which all lattices fit about equally well


def core_and_rim(polygon: Polygon, aim: Aim, grains: int) -> Pieces:
    cells, rims = split_core(polygon, aim)
    return cells + [piece for rim in rims for piece in skeleton_pieces(rim, aim, grains)]


def split_core(polygon: Polygon, aim: Aim, depth: float = CORE_DEPTH) -> tuple[Pieces, Pieces]:
    """The hexagons, and the connected parts of the rim that they leave."""
    lattices = _lattices_to_try(aim.count(polygon.area))
    core = fullest_honeycomb(polygon, _cell_area(aim, polygon.area), lattices, depth)
    return core.split(polygon) if core else ([], [polygon])


def _lattices_to_try(count: int) -> int:
    """Each costs a pass over the region, and beyond eight the fullest hardly grows."""
    if count < MIN_FRAGMENTS_FOR_CORE:
        return 0
    return 8 if count < ONE_LATTICE_FRAGMENTS else 2


def _cell_area(aim: Aim, area: float) -> float:
    """The area of a hexagon: just under u, or just over l for the goal "most"."""
    if aim.parts is not None:
        return area / aim.parts
    bounds = aim.bounds
    return (
        bounds.lower + bounds.clearance if aim.goal == "most" else bounds.upper - bounds.clearance
    )
