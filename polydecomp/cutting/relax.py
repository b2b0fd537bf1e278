"""Let all cuts of a first cutting move, towards a given number of equal, round cells."""

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.cutting.objective import Aim, Pieces
from polydecomp.geometry.arrays import Floats, Ints, inner_points
from polydecomp.geometry.overlaps import as_array
from polydecomp.geometry.power.centroidal import centroidal_cells
from polydecomp.geometry.skeleton.mesh import GOLDEN_ANGLE

SEED_SHIFT = 0.35  # in square roots of a fragment's area: how far a second seed in a piece moves
# Up to so many fragments the first cut may well win, and the place of a slit matters.
FEW_FRAGMENTS = 12
MAX_RELAXED_FRAGMENTS = 10_000  # the solver's time grows with their square; a block has fewer
HOLES_AMONG_FEW = 5  # to a fragment: few cuts can still be led through so many
FINEST_AREA_TOLERANCE = 1e-11  # of the mean area: about as equal as floating point makes them
EVEN_GOAL_TOLERANCE = 1e-5  # likewise, where equal areas are the aim


def relaxed(polygon: Polygon, start: Pieces, aim: Aim, count: int) -> Pieces:
    """About `count` cells round the centres of `start`; the polygon whole if that fails.

    They tile it. On a ragged outline some stay unequal, and a cell may surround a hole.
    """
    seeds = _seeds(polygon, start, count)
    return centroidal_cells(polygon, seeds, _tolerance(polygon, aim, count)) or [polygon]


def has_few_holes(polygon: Polygon, count: int) -> bool:
    """Relaxed cuts know nothing of holes. With more holes than fragments, too few meet one."""
    return len(polygon.interiors) <= count * (HOLES_AMONG_FEW if count <= FEW_FRAGMENTS else 1)


def can_relax(polygon: Polygon, count: int) -> bool:
    return 1 < count <= MAX_RELAXED_FRAGMENTS and has_few_holes(polygon, count)


def _seeds(polygon: Polygon, start: Pieces, count: int) -> Floats:
    """A point in each of the largest pieces; where these are too few, several in some."""
    areas = shapely.area(start)
    largest = _seeded(areas, count)
    shares = np.cumsum(areas[largest]) / areas[largest].sum() * (count - len(largest))
    extra = np.diff(np.rint(shares).astype(np.int64), prepend=0)
    pieces = as_array(start)[np.concatenate([largest, np.repeat(largest, extra)])]
    seeds = inner_points(pieces)

    shaken = np.arange(len(largest), count)
    turns = shaken * GOLDEN_ANGLE
    steps = (
        np.column_stack([np.cos(turns), np.sin(turns)]) * SEED_SHIFT * np.sqrt(polygon.area / count)
    )
    while len(shaken) and abs(steps).max() > FINEST_AREA_TOLERANCE * np.sqrt(areas.max()):
        moved = seeds[shaken] + steps
        inside = shapely.contains_xy(pieces[shaken], *moved.T)
        seeds[shaken[inside]] = moved[inside]
        shaken, steps = shaken[~inside], steps[~inside] / -2
    return seeds


def _seeded(areas: Floats, count: int) -> Ints:
    """The pieces that get a seed, largest first.

    Pieces come in order along the outline. Where they are too many, each stretch that falls one
    fragment short gives up its smallest, so that no tissue has to flow far.
    """
    order, spare = np.argsort(-areas, kind="stable"), len(areas) - count
    if spare > 1:
        short = np.maximum(1 - areas * count / areas.sum(), 0)
        stretch = ((np.cumsum(short) - short / 2) / short.sum() * spare).astype(np.int64)
        smallest = np.unique(np.minimum(stretch, spare - 1)[order[::-1]], return_index=True)[1]
        order = np.delete(order, len(order) - 1 - smallest)
    return order[:count]


def _tolerance(polygon: Polygon, aim: Aim, count: int) -> float:
    """How far from the mean an area may stay, as a share of it: half the room that is free."""
    mean, bounds = polygon.area / count, aim.bounds.inset(polygon.area, count)
    room = min(bounds.upper / mean - 1, 1 - bounds.lower / mean) / 2
    return max(
        FINEST_AREA_TOLERANCE, min(room, EVEN_GOAL_TOLERANCE) if aim.wants_equal_areas else room
    )
