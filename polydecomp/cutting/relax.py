"""Let all cuts of a first cutting move, towards a given number of equal, round fragments."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.cutting.objective import Aim, Pieces
from polydecomp.cutting.patchwork import Patchwork
from polydecomp.cutting.rescue import with_holes_opened
from polydecomp.geometry.arrays import Floats, Ints, inner_points
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.chords import ring_of, straight_cuts
from polydecomp.geometry.division import divide
from polydecomp.geometry.overlaps import as_array
from polydecomp.geometry.power.centroidal import centroidal_cells
from polydecomp.geometry.promises import united
from polydecomp.geometry.skeleton.mesh import GOLDEN_ANGLE
from polydecomp.geometry.tidy import conform

SEED_SHIFT = 0.35  # in square roots of a fragment's area: how far a further try moves its seeds
PATCH_SIZES = (4, 8, 16, 40)  # cells relaxed anew round one that failed: the limits of each try
MAX_UNMENDED = 8  # failed cells in a row that resist, after which the tissue is too ragged for it
MAX_FROZEN_CELLS = 6  # cells; each costs another relaxation
MAX_FAILED_CELLS = 4 * MAX_FROZEN_CELLS  # cells out of bounds: more are not the work of a few bays
MAX_FAILED_SHARE = 0.05  # and of all cells, among many: other stages then do better than mending
SMALLEST_PAIR = 1.2  # mean areas: two cells with less would leave the second no room for a site
CUTS_TRIED = 6  # to find one that parts off the troubled cell and not its neighbour
# Up to so many fragments the first cut may well win, and the place of a slit matters.
FEW_FRAGMENTS = 12
STEERED_HOLES = 5  # to a fragment, among few: a steered cut still finds its way through so many
FINEST_AREA_TOLERANCE = 1e-11  # of the mean area: about as equal as floating point makes them
EVEN_GOAL_TOLERANCE = 1e-5  # likewise, where equal areas are the aim


def relaxed(polygon: Polygon, start: Pieces, aim: Aim, count: int, variant: int = 0) -> Pieces:
    """`count` pieces that tile the polygon, with identical shared edges; mostly all fragments.

    Its one way to fail is to return the polygon whole.

    Variant 0 starts from the centres of `start`, and the others from places near them.
    """
    bounds = aim.even_bounds(polygon.area / count) if aim.wants_equal_areas else aim.bounds
    cells = _cells(polygon, start, aim, count, variant)
    failed = (~bounds.hold(shapely.area(cells))).sum()
    is_small = count <= PATCH_SIZES[-1]
    if not cells or (not is_small and failed > MAX_FAILED_CELLS + MAX_FAILED_SHARE * count):
        return [polygon]
    if is_small:
        cells = _with_frozen(polygon, cells, aim, bounds, count)
    else:
        cells = _mended(cells, aim, bounds, polygon.area / count)
    return with_holes_opened(cells, bounds)


def _cells(polygon: Polygon, start: Pieces, aim: Aim, count: int, variant: int = 0) -> Pieces:
    seeds = _seeds(polygon, start, count, variant)
    return centroidal_cells(polygon, seeds, _tolerance(polygon, aim, count))


def _mended(cells: Pieces, aim: Aim, bounds: Bounds, mean: float) -> Pieces:
    """Relax a patch round each cell that is out of bounds, so that the time stays with the cells.

    What one cell has too much, those beside it lack, so a small patch has the right area.
    """
    if bounds.hold(shapely.area(cells)).all():
        return cells
    work, unmended = Patchwork(cells), 0
    for number in np.flatnonzero(~bounds.hold(shapely.area(cells))).tolist():
        if number in work.pieces and unmended < MAX_UNMENDED:
            patches = _patches(work, number, bounds, mean)
            is_mended = any(_mend(work, group, count, aim, bounds) for group, count in patches)
            unmended = 0 if is_mended else unmended + 1
    return list(work.pieces.values())


def _patches(
    work: Patchwork, number: int, bounds: Bounds, mean: float
) -> Iterator[tuple[list[int], int]]:
    """For each range of sizes, the smallest group round a cell whose area fits a count, and that.

    It may be less than the group's: a cell that touching holes have parted comes as several pieces.
    """
    near = work.around(number, PATCH_SIZES[-1])
    areas = np.cumsum([work.pieces[member].area for member in near]).tolist()
    for least, most in itertools.pairwise(PATCH_SIZES):
        for size in range(least, min(most, len(near))):
            area = areas[size - 1]
            counts = (min(size, round(area / mean)), size)
            if count := next((n for n in counts if bounds.can_split(area, n)), 0):
                yield near[:size], count
                break


def _mend(work: Patchwork, group: list[int], count: int, aim: Aim, bounds: Bounds) -> bool:
    old = [work.pieces[member] for member in group]
    if not (patch := work.union(group)):
        return False
    for cut in (partial(_cells, patch, old, aim, count), partial(divide, patch, count, bounds)):
        cells = cut()
        if len(cells) == count and bounds.hold(shapely.area(cells)).all():
            return bool(work.replace(group, cells))
    return False


def _with_frozen(polygon: Polygon, cells: Pieces, aim: Aim, bounds: Bounds, count: int) -> Pieces:
    mean = polygon.area / count
    frozen: Pieces = []
    # Where a cell reaches across a bay, its area jumps and Newton's method cycles. Such a cell is
    # given its area by a straight cut and frozen, and the others relax without it.
    while len(frozen) < MAX_FROZEN_CELLS and (found := _with_one_settled(cells, mean, bounds)):
        settled, cells = found
        frozen.append(settled)
        rest = united(cells)
        if (
            isinstance(rest, Polygon)
            and len(cells) > 1
            and not bounds.hold(shapely.area(cells)).all()
        ):
            cells = _cells(rest, cells, aim, count - len(frozen)) or cells
    return conform(frozen + cells) if frozen else cells


def _with_one_settled(cells: Pieces, mean: float, bounds: Bounds) -> tuple[Polygon, Pieces] | None:
    """The raggedest cell that is out of bounds, recut to the mean area, and all other cells."""
    troubled = np.flatnonzero(~bounds.hold(shapely.area(cells))).tolist()
    if not troubled or len(troubled) > MAX_FAILED_CELLS:
        return None
    work = Patchwork(cells)
    worst = max(troubled, key=lambda at: cells[at].length - sum(work.borders[at].values()))
    for other in work.neighbours(worst):
        union = work.union([worst, other])
        if union is None or union.area < SMALLEST_PAIR * mean:
            continue
        for _, *rings in straight_cuts(ring_of(union), np.full((1, 2), mean), CUTS_TRIED):
            halves = [Polygon(ring) for ring in rings]
            is_sound = shapely.is_valid(halves).all()
            if (
                is_sound
                and halves[0].intersection(cells[worst]).area > min(mean, cells[worst].area) / 2
            ):
                new = work.replace([worst, other], halves)
                return (work.pieces.pop(new[0]), list(work.pieces.values())) if new else None
    return None


def can_relax(polygon: Polygon, count: int) -> bool:
    """Relaxed cuts know nothing of holes. With more holes than fragments, too few meet one."""
    return count > 1 and shapely.get_num_interior_rings(polygon) <= count * (
        STEERED_HOLES if count <= FEW_FRAGMENTS else 1
    )


def _seeds(polygon: Polygon, start: Pieces, count: int, variant: int) -> Floats:
    """A point in each of the largest pieces; where these are too few, several in some."""
    areas = shapely.area(start)
    largest = _seeded(areas, count)
    shares = np.cumsum(areas[largest]) / areas[largest].sum() * (count - len(largest))
    extra = np.diff(np.rint(shares).astype(np.int64), prepend=0)
    pieces = as_array(start)[np.concatenate([largest, np.repeat(largest, extra)])]
    seeds = inner_points(pieces)

    shaken = np.arange(0 if variant else len(largest), count)
    turns = (shaken * (1 + variant) + variant**2) * GOLDEN_ANGLE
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
