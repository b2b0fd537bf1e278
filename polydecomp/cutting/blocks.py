"""Relax a vast region in blocks along its outline."""

from dataclasses import replace
from functools import partial

import numpy as np
import shapely
from scipy.spatial import cKDTree
from shapely import Polygon

from polydecomp.activity import doing
from polydecomp.cutting.objective import Aim, Pieces
from polydecomp.cutting.relax import can_relax, relaxed
from polydecomp.cutting.rescue import rescued
from polydecomp.geometry.arrays import Floats, Ints, centres_of, polygons_of
from polydecomp.geometry.overlaps import as_array
from polydecomp.geometry.promises import united
from polydecomp.geometry.tidy import conform

# The most fragments that are relaxed together: the solver's time grows with their square.
MAX_BLOCK_FRAGMENTS = 4000
# In a larger region, the depth to which fragments move, in square roots of their area.
RELAXED_RIM_DEPTH = 4.0


def relaxed_in_blocks(polygon: Polygon, start: Pieces, aim: Aim) -> Pieces:
    """For a vast region. Its core stays hexagons, and each block may cost one fragment."""
    pieces = as_array(start)
    centres = centres_of(pieces)
    side = np.sqrt(aim.size(polygon.area))
    outline = cKDTree(shapely.get_coordinates(shapely.segmentize(polygon, side)))
    moving = np.isfinite(outline.query(centres, distance_upper_bound=RELAXED_RIM_DEPTH * side)[0])
    found, to_share = list(pieces[~moving]), shapely.area(pieces[moving]).sum()
    blocks = _blocks(np.flatnonzero(moving), centres)
    for number, block in enumerate(blocks, start=1):
        doing(f"relaxing block {number} of {len(blocks)}")
        members = as_array(conform(list(pieces[block])))
        inner = shapely.STRtree(shapely.point_on_surface(members))
        for patch in polygons_of(united(members)):
            own, local = list(members[np.sort(inner.query(patch, "intersects"))]), aim
            if aim.parts is not None:  # each patch takes its share of the fragments still to make
                local = replace(
                    aim, parts=max(1, round((aim.parts - len(found)) * patch.area / to_share))
                )
                to_share -= patch.area
            found += local.best([partial(_relaxed_patch, patch, own, local)], own)
    return found


def _relaxed_patch(patch: Polygon, start: Pieces, aim: Aim) -> Pieces:
    count = aim.count(patch.area)
    if count < 2 or not aim.bounds.can_split(patch.area, count) or not can_relax(patch, count):
        return start
    pieces = relaxed(patch, start, aim, count)
    return rescued(pieces, aim) if len(pieces) > 1 else start


def _blocks(members: Ints, centres: Floats) -> list[Ints]:
    """Halved across the longer side until each is small enough."""
    if len(members) <= MAX_BLOCK_FRAGMENTS:
        return [members]
    axis = np.ptp(centres[members], axis=0).argmax()
    halves = np.array_split(members[np.argsort(centres[members, axis], kind="stable")], 2)
    return [block for half in halves for block in _blocks(np.sort(half), centres)]
