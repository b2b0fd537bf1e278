"""Growing regions by a margin: up to other tissue, and half way towards each other."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from polydecomp.activity import doing
from polydecomp.geometry.arrays import Flags, Floats, Ints, polygons_of
from polydecomp.geometry.overlaps import as_array, one_geometry, overlaps, subtracted
from polydecomp.model.slide import Region
from polydecomp.tissue.halfway import met_half_way

MAX_ERROR_SHARE = 0.1  # of the margin: how far its outline may be off, however wide the burn


class Growth(NamedTuple):
    shapes: np.ndarray
    refused: Floats  # for each of the keep-out, the growth that it stopped
    from_annotations: float  # the area that cells took from the annotations that hold them


def grown(
    before: np.ndarray,
    regions: Sequence[Region],
    keep_out: Sequence[Region],
    other_cells: Sequence[shapely.Polygon],
    margin: float,
    tolerance: float,
) -> Growth:
    """`before` has a shape for each region. A cell may enter its annotation, but no other cell."""
    doing("growing the margins")
    error = min(tolerance, MAX_ERROR_SHARE * abs(margin))
    # An arc of so many segments to a quarter circle falls short by half the error at most.
    segments = math.ceil(math.pi / 4 / math.acos(1 - error / 2 / abs(margin)))
    moved = shapely.buffer(before, margin, quad_segs=segments)
    broken = ~shapely.is_valid(moved)
    moved[broken] = shapely.make_valid(moved[broken], method="structure", keep_collapsed=False)
    if margin < 0:
        return Growth(moved, np.zeros(len(keep_out)), 0.0)
    moved = met_half_way(shapely.simplify(moved, error / 2), before, margin, min(tolerance, margin))
    barriers = as_array([*(region.polygon for region in keep_out), *other_cells])

    def is_own_annotation(ours: Ints, theirs: Ints) -> Flags:
        pairs = zip(ours.tolist(), theirs.tolist(), strict=True)
        return np.array(
            [
                b < len(keep_out) and regions[a].traits.may_grow_into(keep_out[b].traits)
                for a, b in pairs
            ],
            dtype=bool,
        )

    taken = overlaps(moved, barriers, lambda ours, theirs: ~is_own_annotation(ours, theirs))
    refused = np.bincount(taken.second, taken.areas, len(barriers)).astype(float)[: len(keep_out)]
    moved = _attached(subtracted(moved, taken), before)
    return Growth(moved, refused, float(overlaps(moved, barriers, is_own_annotation).areas.sum()))


def _attached(moved: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Without the parts that grew across other tissue and came out on its far side."""
    for at in np.flatnonzero(shapely.get_type_id(moved) != shapely.GeometryType.POLYGON):
        parts = as_array(polygons_of(moved[at]))
        moved[at] = one_geometry(list(parts[np.unique(overlaps(parts, before[at : at + 1]).first)]))
    return moved
