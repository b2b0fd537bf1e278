"""Replicates from fragments that exist: whole ones, such as cells, or trimmed ones."""

import math
import zlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.collection.dealing import dealt, levelled, topped_up
from polydecomp.collection.groups import units_of
from polydecomp.collection.uncut import with_only
from polydecomp.geometry.arrays import Floats
from polydecomp.geometry.burn import after_burn
from polydecomp.geometry.check import united
from polydecomp.geometry.hilbert import hilbert_ranks
from polydecomp.geometry.overlaps import as_array
from polydecomp.geometry.shrinking import shrunk_to
from polydecomp.model.options import Options
from polydecomp.model.plan import WellPlan
from polydecomp.model.result import Result
from polydecomp.model.units import Scale, counted
from polydecomp.model.zoning import Zoning

REPLICATE_TOLERANCE = 0.01  # of the amount: what a replicate may be off by
TRIM_PRECISION = 0.002  # of the amount: trimming goes on until it is this close
# As a share of the tissue: a choice of less leaves the membrane between fragments joined up.
SPARSE_TISSUE_SHARE = 0.3
OVER_MINIMUM = 1.02  # times l: trimming stops here, clear of the bound
# A neck that parts can make a trim stop short, and the next one makes up for it.
MAX_TRIM_ROUNDS = 4
TOUCHING_SHARE_OF_SIDE = 0.1  # of a cell: without a stated burn, closer cells count as touching
MAX_NAMED_GROUPS = 8  # groups that get a warning of their own


@dataclass(frozen=True)
class Choice:
    """What is taken of one class or region."""

    wells: list[dict[int, Polygon]]  # for each replicate, its fragments by their index
    capacity: float  # the area that could be had, after the burn; or the number of cells


def plan_of_group(plan: WellPlan, name: str, shares: Mapping[str, float]) -> WellPlan | None:
    """With this slide's part of the amount; None if it gives nothing to that group."""
    share = shares.get(name, 1.0)
    if share and plan.cells_per_well:
        return replace(plan, cells_per_well=round(plan.cells_per_well * share))
    return replace(plan, well_area=(plan.well_area or 0.0) * share) if share else None


def generator(plan: WellPlan, group: str) -> np.random.Generator:
    """Each group has its own, so that selecting another class changes nothing in this one."""
    return np.random.default_rng([plan.seed, zlib.crc32(group.encode("utf-8", "replace"))])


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
    places, areas = _places(shapes[usable]), areas[usable]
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
    for count in range(_fitting(areas, plan), 0, -1):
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


def trimmed_choice(
    fragments: Sequence[Polygon], plan: WellPlan, options: Options, rng: np.random.Generator
) -> Choice:
    """Each replicate holds the amount."""
    shapes, amount = as_array(fragments), plan.well_area or 0.0
    areas = after_burn(shapes, options.cut_width)[0]
    usable = np.flatnonzero(areas > 0)
    shapes, areas = shapes[usable], areas[usable]
    enough = amount * (1 - TRIM_PRECISION)
    floors = areas * np.minimum(1, OVER_MINIMUM * options.min_area / shapely.area(shapes))
    for count in range(_fitting(areas, plan), 0, -1):
        each = math.ceil(enough / areas.mean())
        if count * amount > SPARSE_TISSUE_SHARE * areas.sum():
            # So many whole fragments would enclose the rest. More and smaller ones leave lanes.
            each = max(
                each, math.floor(amount / max(floors.mean(), SPARSE_TISSUE_SHARE * areas.mean()))
            )
        deal = topped_up(dealt(_places(shapes), areas, count, each, rng), areas, enough, 0, rng)
        deal = levelled(deal, areas, enough)
        for own in deal:
            while own and floors[own].sum() > amount and areas[own[:-1]].sum() >= enough:
                own.pop()
        wells = [_trimmed(shapes[own], floors[own], amount, options) for own in deal]
        if all(well is not None for well in wells):
            found = [
                dict(zip(usable[own].tolist(), well, strict=True))
                for own, well in zip(deal, wells, strict=True)
                if well is not None
            ]
            return Choice(found, areas.sum())
    return Choice([], areas.sum())


def _fitting(areas: Floats, plan: WellPlan) -> int:
    room = areas.sum() / ((plan.well_area or math.inf) * (1 - REPLICATE_TOLERANCE))
    return min(plan.replicates or 0, len(areas), math.floor(room))


def _places(shapes: np.ndarray) -> Floats:
    return shapely.get_coordinates(shapely.centroid(shapes))


def _apart(shapes: np.ndarray, taken: Sequence[Polygon], gap: float) -> list[int]:
    """As many of the shapes as a sweep finds that keep the gap."""
    tree, chosen = shapely.STRtree(shapes), []
    blocked = set(tree.query(as_array(taken), "dwithin", gap)[1].tolist())
    one, other = tree.query(shapes, "dwithin", gap)
    ends = np.searchsorted(one, np.arange(len(shapes) + 1))
    for at in np.argsort(hilbert_ranks(_places(shapes))).tolist():
        if at not in blocked:
            chosen.append(at)
            blocked.update(other[ends[at] : ends[at + 1]].tolist())
    return chosen


def _trimmed(
    shapes: np.ndarray, floors: Floats, amount: float, options: Options
) -> np.ndarray | None:
    """The shapes shrunk until they hold the amount, none below its floor; or None."""
    for _ in range(MAX_TRIM_ROUNDS):
        areas = after_burn(shapes, options.cut_width)[0]
        excess, slack = areas.sum() - amount, np.maximum(areas - floors, 0)
        if excess <= TRIM_PRECISION * amount or not slack.any():
            break
        targets = areas - slack * min(1, excess / slack.sum())
        shapes = shrunk_to(shapes, targets, options.cut_width)[0]
    is_met = (
        abs(after_burn(shapes, options.cut_width)[0].sum() - amount) <= REPLICATE_TOLERANCE * amount
    )
    return shapes if is_met and (shapely.area(shapes) >= options.min_area).all() else None


def shortfalls(
    choices: dict[str, Choice], plan: WellPlan, shares: Mapping[str, float], scale: Scale
) -> list[str]:
    amount = plan.cells_per_well or plan.well_area or 0.0

    def show(value: float) -> str:
        return counted(round(value), "cell") if plan.cells_per_well else scale.show_area(value)

    lines = [
        f"{name}: asked for {plan.replicates} replicates of "
        f"{show(amount * shares.get(name, 1))}{' from this slide' * (name in shares)}, achieved "
        f"{len(choice.wells)}; its capacity is {show(choice.capacity)}"
        for name, choice in choices.items()
        if len(choice.wells) < (plan.replicates or 0)
    ]
    more = [f"{len(lines) - MAX_NAMED_GROUPS:,} more fall short of their replicates"] * (
        len(lines) > MAX_NAMED_GROUPS
    )
    return lines[:MAX_NAMED_GROUPS] + more


def with_whole_replicates(
    result: Result, plan: WellPlan, groups: Sequence[str], shares: Mapping[str, float]
) -> tuple[Result, list[str]]:
    """For a result that is cut already; `groups` names that of each fragment."""
    members: dict[str, list[int]] = {}
    for at, name in enumerate(groups):
        members.setdefault(name, []).append(at)
    choices, numbers, options = {}, [0] * len(groups), replace(result.options, gap=0)
    units = units_of(result)
    for name, own in members.items():
        fragments = [result.fragments[at] for at in own]
        if (asked := plan_of_group(plan, name, shares)) is None:
            continue
        cells, rng = [units[at] for at in own], generator(plan, name)
        choices[name] = whole_choice(fragments, cells, [], asked, options, result.zoning, rng)
        for number, well in enumerate(choices[name].wells, start=1):
            for at in well:
                numbers[own[at]] = number
    result, kept = (
        with_only(result, list(map(bool, numbers)), spare_leftovers=True),
        filter(None, numbers),
    )
    parts = [replace(part, replicates=tuple(next(kept) for _ in part.fragments)) for part in result]
    return replace(result, decompositions=tuple(parts)), shortfalls(
        choices, plan, shares, result.scale
    )
