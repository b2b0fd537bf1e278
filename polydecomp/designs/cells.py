"""Cells: a sample is a number of whole cells, and no cell is parted between two wells."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.designs.design import Asked, Design
from polydecomp.designs.groups import Choice, Limit, replicates_that_fit
from polydecomp.errors import InputError, Option
from polydecomp.geometry.arrays import Floats, Ints, centres_of
from polydecomp.geometry.overlaps import as_array
from polydecomp.geometry.promises import united
from polydecomp.geometry.shrinking import after_burn
from polydecomp.geometry.spreading import dealt, evened, hilbert_ranks, stretches, topped_up
from polydecomp.model.options import Options
from polydecomp.model.plan import WellPlan
from polydecomp.model.result import Decomposition
from polydecomp.model.slide import Region, Slide
from polydecomp.model.zoning import Zoning

OPTIONS = {
    "cells_per_well": {
        "kind": "HOW_MANY",
        "help": "put N whole cells into each well",
        "on_results": True,
    },
}
TOUCHING_SHARE_OF_SIDE = 0.1  # of a cell: without a stated burn, closer cells count as touching
# Times the cells that are needed, in turn: they differ in size, and some have no room.
SPARE_CELLS_FACTORS = (1.25, 2.5)


def _of_cells_only(slide: Slide, _: Asked) -> Slide:
    refuse_other_than_cells(slide.regions)
    return slide


def refuse_other_than_cells(regions: Iterable[Region | Decomposition]) -> None:
    for region in regions:
        if not region.traits.is_cell:
            name = region.name or region.label or "unclassified"
            raise InputError(
                Option("cells_per_well"),
                f" counts cells, but the input does not say that {name!r} is one; ",
                Option("objects", "cells"),
                " takes only the cells, or if there are none, each polygon or label as one",
            )


def whole_choice(
    fragments: Sequence[Polygon],
    units: Sequence[Hashable],
    taken: Sequence[Polygon],
    plan: WellPlan,
    options: Options,
    zoning: Zoning | None,
    rng: np.random.Generator,
) -> Choice:
    """Whole fragments, a gap from those that are `taken`. Those of one cell stay together.

    Each replicate has the number of cells, or comes within one unit of the area.
    """
    members: dict[Hashable, list[int]] = {}
    for at, unit in enumerate(units):
        members.setdefault(unit, []).append(at)
    groups, net = list(members.values()), after_burn(as_array(fragments), options.cut_width)[0]
    shapes = as_array(
        [
            fragments[own[0]] if len(own) == 1 else united([fragments[at] for at in own])
            for own in groups
        ]
    )
    areas = np.array([net[own].sum() for own in groups])
    if not len(usable := np.flatnonzero(areas > 0)):
        return Choice([])
    shapes, areas, places = shapes[usable], areas[usable], centres_of(shapes[usable])
    distances = zoning.measure(places) if zoning and zoning.start else None
    keys = hilbert_ranks(places) if distances is None else distances
    reach = options.gap or options.cut_width or TOUCHING_SHARE_OF_SIDE * math.sqrt(np.median(areas))
    amounts = np.ones(len(areas)) if plan.cells_per_well else areas
    amount, count = plan.cells_per_well or plan.well_area or 0.0, plan.replicates or 0
    needed = count * amount / amounts.mean()
    sizes = [round(needed)] * bool(plan.cells_per_well)
    sizes += [math.ceil(needed * factor) + count for factor in SPARE_CELLS_FACTORS]
    best: list[Ints] = []
    for pool in _pools(shapes, keys, sizes, taken, reach, bool(options.gap), rng):
        capacity = amounts[pool].sum()
        if plan.well_area:
            most = min(replicates_that_fit(capacity, amount, count), len(pool))
            deal = _by_area(places[pool], areas[pool], keys[pool], amount, most, rng)
        else:
            most = min(count, len(pool) // int(amount))
            deal = (
                dealt(places[pool], areas[pool], most, int(amount), rng, keys[pool]) if most else []
            )
        best = max(best, [pool[own] for own in deal], key=len)
        if len(best) == count:
            break
    if distances is not None and plan.cells_per_well:
        best.sort(key=lambda own: distances[own].mean())
    cause = ", of those that keep the gap" * bool(options.gap)
    limit = Limit(capacity, cause, capacity // count if plan.cells_per_well else None)
    wells = [[(at, fragments[at]) for unit in usable[own] for at in groups[unit]] for own in best]
    return Choice(wells, limit=lambda: limit)


def _pools(
    shapes: np.ndarray,
    keys: Floats | Ints,
    sizes: Sequence[int],
    taken: Sequence[Polygon],
    reach: float,
    is_gap: bool,
    rng: np.random.Generator,
) -> Iterator[Ints]:
    """Ever more shapes to choose from. The last may be within reach of each other, unless a gap."""
    for size in sizes:
        yield _apart(shapes, taken, reach, stretches(keys, size, rng))
    # A sweep fits in the most. It comes late, as it favours the shapes that have few neighbours.
    sweep = np.lexsort(centres_of(shapes).T)
    yield (apart := _apart(shapes, taken, reach, list(sweep[:, None])))
    if not is_gap:
        others = rng.permutation(np.setdiff1d(sweep, apart))
        yield np.concatenate([apart, others[: max(sizes[0] - len(apart), 0)]])
        yield sweep


def _by_area(
    places: Floats,
    areas: Floats,
    keys: Floats | Ints,
    amount: float,
    most: int,
    rng: np.random.Generator,
) -> list[list[int]]:
    for count in range(most, 0, -1):
        deal = dealt(places, areas, count, max(1, math.floor(amount / areas.mean())), rng, keys)
        for own in deal:
            while len(own) > 1 and areas[own].sum() - amount > areas[own[-1]] / 2:
                own.pop()
        deal = evened(topped_up(deal, areas, amount, 0.5, rng), areas, amount)
        if all(own and amount - areas[own].sum() <= areas.mean() for own in deal):
            return deal
    return []


def _apart(shapes: np.ndarray, taken: Sequence[Polygon], gap: float, choices: list[Ints]) -> Ints:
    """From each list of indices, the first shape that keeps the gap from those chosen before."""
    tree, chosen = shapely.STRtree(shapes), []
    blocked = set(tree.query(as_array(taken), "dwithin", gap)[1].tolist())
    for own in choices:
        if (at := next((at for at in own.tolist() if at not in blocked), None)) is not None:
            chosen.append(at)
            blocked.update(tree.query(shapes[at], "dwithin", gap).tolist())
    return np.array(chosen, dtype=np.int64)


DESIGN = Design("cells_per_well", _of_cells_only)
