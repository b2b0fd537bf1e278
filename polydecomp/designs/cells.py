"""Cells: a sample is a number of whole cells, and no cell is parted between two wells."""

import math
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.designs.design import Asked, Design
from polydecomp.designs.groups import Choice, replicates_that_fit
from polydecomp.errors import InputError, Option
from polydecomp.geometry.arrays import Floats, centres_of
from polydecomp.geometry.overlaps import as_array
from polydecomp.geometry.promises import united
from polydecomp.geometry.shrinking import after_burn
from polydecomp.geometry.spreading import dealt, hilbert_ranks, topped_up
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
    usable = np.flatnonzero(areas > 0)
    if options.gap and len(usable):
        usable = usable[_apart(shapes[usable], taken, options.gap)]
    elif plan.cells_per_well and len(usable):
        reach = options.cut_width or TOUCHING_SHARE_OF_SIDE * math.sqrt(np.median(areas))
        apart = usable[_apart(shapes[usable], taken, reach)]
        usable = apart if len(apart) >= plan.cells_per_well * (plan.replicates or 0) else usable
    places, areas = centres_of(shapes[usable]), areas[usable]
    distances = zoning.measure(places) if zoning and zoning.start and len(usable) else None
    deal = (_by_count if plan.cells_per_well else _by_area)(places, areas, distances, plan, rng)
    wells = [{at: fragments[at] for unit in own for at in groups[usable[unit]]} for own in deal]
    return Choice(wells, len(usable) if plan.cells_per_well else areas.sum())


def _by_count(
    places: Floats,
    areas: Floats,
    distances: Floats | None,
    plan: WellPlan,
    rng: np.random.Generator,
) -> list[list[int]]:
    each = plan.cells_per_well or 1
    if not (count := min(plan.replicates or 0, len(places) // each)):
        return []
    deal = dealt(places, areas, count, each, rng, distances)
    return deal if distances is None else sorted(deal, key=lambda own: distances[own].mean())


def _by_area(
    places: Floats,
    areas: Floats,
    distances: Floats | None,
    plan: WellPlan,
    rng: np.random.Generator,
) -> list[list[int]]:
    amount = plan.well_area or 0.0
    for count in range(replicates_that_fit(areas, plan), 0, -1):
        deal = dealt(
            places, areas, count, max(1, math.floor(amount / areas.mean())), rng, distances
        )
        for own in deal:
            while len(own) > 1 and areas[own].sum() - amount > areas[own[-1]] / 2:
                own.pop()
        deal = topped_up(deal, areas, amount, 0.5, rng)
        if all(own and amount - areas[own].sum() <= areas.mean() for own in deal):
            return deal
    return []


def _apart(shapes: np.ndarray, taken: Sequence[Polygon], gap: float) -> list[int]:
    """As many of the shapes as a sweep finds that keep the gap."""
    tree, chosen = shapely.STRtree(shapes), []
    blocked = set(tree.query(as_array(taken), "dwithin", gap)[1].tolist())
    one, other = tree.query(shapes, "dwithin", gap)
    ends = np.searchsorted(one, np.arange(len(shapes) + 1))
    for at in np.argsort(hilbert_ranks(centres_of(shapes))).tolist():
        if at not in blocked:
            chosen.append(at)
            blocked.update(other[ends[at] : ends[at + 1]].tolist())
    return chosen


DESIGN = Design("cells_per_well", _of_cells_only)
