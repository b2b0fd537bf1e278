"""Replicates: take a stated amount of each class or region several times, and leave the rest."""

import math
import zlib
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.activity import Progress
from polydecomp.cutting.batches import RegionWork
from polydecomp.cutting.discs import disc_sizes, sites
from polydecomp.cutting.gaps import (
    GAP_SAFETY_FACTOR,
    OF_HEXAGON,
    around,
    before_trimming,
    expected_yield,
    with_gaps,
)
from polydecomp.cutting.region import decomposition_of, solve
from polydecomp.designs.cells import whole_choice
from polydecomp.designs.design import Asked, Design, Shares
from polydecomp.designs.groups import (
    REPLICATE_TOLERANCE,
    Choice,
    region_groups,
    replicates_that_fit,
    unit_of,
    units_of,
)
from polydecomp.errors import InputError, LimitExceeded, Option
from polydecomp.geometry.arrays import Floats, centres_of, polygons_of
from polydecomp.geometry.overlaps import as_array
from polydecomp.geometry.shrinking import after_burn, shrunk_to
from polydecomp.geometry.spreading import dealt, levelled, topped_up
from polydecomp.model.laser import assumed_width
from polydecomp.model.options import Options
from polydecomp.model.plan import WellPlan
from polydecomp.model.result import Decomposition, Result
from polydecomp.model.slide import Slide
from polydecomp.model.uncut import in_part, with_only
from polydecomp.model.units import Scale, counted
from polydecomp.tissue.preparation import ReadySlide

OPTIONS = {
    "replicates": {
        "kind": "HOW_MANY",
        "help": "only N wells of --well-area or --cells-per-well for each class or region",
        "on_results": True,
    },
}
# Times the mean: an upper bound that makes a region's pieces come out equal.
EQUAL_PIECES_FACTOR = 1.002
# Pieces to a replicate at least, where regions of unequal size must be shared out.
MIN_PIECES_PER_REPLICATE = 4
TRIM_PRECISION = 0.002  # of the amount: trimming goes on until it is this close
# As a share of the tissue: a choice of less leaves the membrane between fragments joined up.
SPARSE_TISSUE_SHARE = 0.3
OVER_MINIMUM = 1.02  # times l: trimming stops here, clear of the bound
# A neck that parts can make a trim stop short, and the next one makes up for it.
MAX_TRIM_ROUNDS = 4
MAX_NAMED_GROUPS = 8  # groups that get a warning of their own


def _without_a_count(slide: Slide, asked: Asked) -> Slide:
    if "fragments" in asked:
        raise InputError(Option("fragments"), " and ", Option("replicates"), " exclude each other")
    return slide


@dataclass
class _Group:
    """One class or region, on its way to replicates."""

    name: str
    regions: list[int]
    rng: np.random.Generator
    plan: WellPlan  # with the amount that this slide gives
    is_cells: bool = False
    work: RegionWork | None = None  # None where discs are carved
    owners: list[int] = field(default_factory=list)  # the region of each fragment to choose from
    choice: Choice = field(default_factory=lambda: Choice([], 0.0))

    @property
    def amount(self) -> float:
        return self.plan.well_area or 0.0


class Sampling:
    """Chooses and cuts the replicates of one slide.

    From a group of cells it takes whole cells. From other tissue it carves discs. Where those do
    not fit, it cuts all of the group, and trims some of the fragments to the amount.
    """

    def __init__(
        self,
        ready: ReadySlide,
        options: Options,
        plan: WellPlan,
        executor: Executor | None,
        shares: Shares,
    ) -> None:
        regions, self.zoning, self.scale = ready.tissues, ready.slide.zoning, ready.slide.scale
        self.regions, self.options, self.plan = regions, options, plan
        self.shares, self.count = shares, plan.replicates or 0
        self.tissues = as_array([region.tissue for region in regions])
        self.blank = [decomposition_of(region, options, [], [], [], 0) for region in regions]
        self.shortfalls: list[str] = []
        members: dict[str, list[int]] = {}
        for at, name in enumerate(region_groups(regions, plan)):
            if not self.tissues[at].is_empty and not regions[at].is_uncut:
                members.setdefault(name, []).append(at)
        self.groups = [
            _Group(name, own, _generator(plan, name), asked)
            for name, own in members.items()
            if (asked := _plan_of_group(plan, name, shares))
        ]
        for group in self.groups:
            group.is_cells = all(regions[at].traits.is_cell for at in group.regions)
            if group.is_cells or options.method == "skeleton" or not self._carve(group):
                own = [regions[at] for at in group.regions]
                group.work = RegionWork(own, self._to_cut_with(group), executor, advise=False)

    def parts(self, progress: Progress | None = None) -> list[Decomposition]:
        cut: dict[int, Decomposition] = {}
        for group in self.groups:
            if group.work:
                cut |= zip(group.regions, group.work.parts(), strict=True)
            if progress:
                progress(1 / len(self.groups))
        to_trim = [
            at for group in self.groups if group.work and not group.is_cells for at in group.regions
        ]
        cut |= zip(
            to_trim,
            with_gaps([cut[at] for at in to_trim], self._taken(), self.options),
            strict=True,
        )
        # Cells come last: they are not trimmed, so they keep the whole gap from all the others.
        for group in sorted(
            (group for group in self.groups if group.work), key=lambda g: g.is_cells
        ):
            self._choose(group, cut)
        self.shortfalls = shortfalls(
            {g.name: g.choice for g in self.groups}, self.plan, self.shares, self.scale
        )

        taken: list[list[tuple[Polygon, int]]] = [[] for _ in self.regions]
        for group in self.groups:
            for number, well in enumerate(group.choice.wells, start=1):
                for at, fragment in well.items():
                    taken[group.owners[at]].append((fragment, number))
        return [
            replace(cut[at], options=self.options)
            if at in cut and cut[at].failure
            else self._part(at, own)
            for at, own in enumerate(taken)
        ]

    def _carve(self, group: _Group, is_last_resort: bool = False) -> bool:
        options, tissues = self.options, self.tissues[group.regions]
        burn = options.cut_width or assumed_width(self.scale, options.max_area)
        gap = GAP_SAFETY_FACTOR * options.gap + (options.grid or 0)
        if not (sizes := disc_sizes(group.amount, options)):
            raise InputError(
                Option("well_area"),
                ": no number of equal fragments within the bounds holds "
                f"{self.scale.show_area(group.amount)}"
                + (" after the burn" if options.cut_width else ""),
            )
        if (
            min(self.count * group.amount, shapely.area(tissues).sum())
            / group.amount
            * sizes[0].each
            > options.max_fragments
        ):
            raise LimitExceeded(
                Option("well_area"),
                f" would make more than the limit of {options.max_fragments:,} fragments. Check "
                "its unit, or raise ",
                Option("max_fragments"),
            )
        for discs in sizes:
            if found := sites(
                tissues, discs, self.count * discs.each, gap, burn, group.rng, is_last_resort
            ):
                places, owners = found
                deal = dealt(places, np.ones(len(places)), self.count, discs.each, group.rng)
                wells = [dict(zip(own, discs.at(places[own]), strict=True)) for own in deal]
                group.owners = [group.regions[at] for at in owners.tolist()]
                group.choice = Choice(wells, shapely.area(tissues).sum())
                return True
        return False

    def _to_cut_with(self, group: _Group) -> Options:
        """Where tissue is scarce, pieces of a size that shares out evenly among the replicates."""
        options = replace(self.options, fragments=None, goal="fewest")
        if group.is_cells:
            return replace(options, gap=0)
        area = shapely.area(self.tissues[group.regions]).sum()
        gross = before_trimming(options).max_area
        capacity = area * expected_yield(options)
        count = min(self.count, math.floor(capacity / group.amount))
        if not count or count * group.amount < SPARSE_TISSUE_SHARE * capacity:
            return options
        each = max(
            math.ceil(area / count / gross),
            MIN_PIECES_PER_REPLICATE if len(group.regions) > 1 else 1,
        )
        upper = (
            max(
                math.sqrt(EQUAL_PIECES_FACTOR * area / (count * each)) - OF_HEXAGON * options.gap, 0
            )
            ** 2
        )
        has_room = upper >= options.min_area * (1 if len(group.regions) == 1 else 2)
        return (
            replace(options, max_area=min(upper, options.max_area))
            if has_room and upper
            else options
        )

    def _choose(self, group: _Group, cut: dict[int, Decomposition]) -> None:
        options, rng = self.options, group.rng
        regions = group.regions
        if group.is_cells:  # none of which a part is left over
            whole = [at for at in regions if not cut[at].leftovers]
            regions = whole or regions
        group.owners = [at for at in regions for _ in cut[at].fragments]
        fragments = [fragment for at in regions for fragment in cut[at].fragments]
        if group.is_cells:
            options = replace(options, gap=GAP_SAFETY_FACTOR * options.gap)
            cells = [unit_of(self.regions[at]) for at in group.owners]
            group.choice = whole_choice(
                fragments, cells, self._taken(), group.plan, options, self.zoning, rng
            )
        else:
            group.choice = _trimmed_choice(fragments, group.plan, options, rng)
            if len(group.choice.wells) < self.count and options.method != "skeleton":
                self._carve(group, is_last_resort=True)

    def _taken(self) -> list[Polygon]:
        return [f for group in self.groups for well in group.choice.wells for f in well.values()]

    def _part(self, at: int, taken: list[tuple[Polygon, int]]) -> Decomposition:
        if self.tissues[at].is_empty:
            return solve(self.regions[at], self.options)
        taken.sort(key=lambda pair: pair[0].bounds[1::-1])  # in reading order
        fragments = shapely.orient_polygons(as_array([fragment for fragment, _ in taken])).tolist()
        uncut = around(self.tissues[at], fragments) if taken else polygons_of(self.tissues[at])
        return replace(
            in_part(self.blank[at], fragments, uncut), replicates=tuple(n for _, n in taken)
        )


def _plan_of_group(plan: WellPlan, name: str, shares: Shares) -> WellPlan | None:
    """With this slide's part of the amount; None if it gives nothing to that group."""
    share = shares.get(name, 1.0)
    if share and plan.cells_per_well:
        return replace(plan, cells_per_well=round(plan.cells_per_well * share))
    return replace(plan, well_area=(plan.well_area or 0.0) * share) if share else None


def _generator(plan: WellPlan, group: str) -> np.random.Generator:
    """Each group has its own, so that selecting another class changes nothing in this one."""
    return np.random.default_rng([plan.seed, zlib.crc32(group.encode("utf-8", "replace"))])


def _trimmed_choice(
    fragments: Sequence[Polygon], plan: WellPlan, options: Options, rng: np.random.Generator
) -> Choice:
    """Each replicate holds the amount."""
    shapes, amount = as_array(fragments), plan.well_area or 0.0
    areas = after_burn(shapes, options.cut_width)[0]
    usable = np.flatnonzero(areas > 0)
    shapes, areas = shapes[usable], areas[usable]
    enough = amount * (1 - TRIM_PRECISION)
    floors = areas * np.minimum(1, OVER_MINIMUM * options.min_area / shapely.area(shapes))
    for count in range(replicates_that_fit(areas, plan), 0, -1):
        each = math.ceil(enough / areas.mean())
        if count * amount > SPARSE_TISSUE_SHARE * areas.sum():
            # So many whole fragments would enclose the rest. More and smaller ones leave lanes.
            each = max(
                each, math.floor(amount / max(floors.mean(), SPARSE_TISSUE_SHARE * areas.mean()))
            )
        deal = topped_up(dealt(centres_of(shapes), areas, count, each, rng), areas, enough, 0, rng)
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
    choices: dict[str, Choice], plan: WellPlan, shares: Shares, scale: Scale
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
    result: Result, plan: WellPlan, groups: Sequence[str], shares: Shares
) -> tuple[Result, list[str]]:
    """For a result that is cut already; `groups` names that of each fragment."""
    members: dict[str, list[int]] = {}
    for at, name in enumerate(groups):
        members.setdefault(name, []).append(at)
    choices, numbers, options = {}, [0] * len(groups), replace(result.options, gap=0)
    units = units_of(result)
    for name, own in members.items():
        fragments = [result.fragments[at] for at in own]
        if (asked := _plan_of_group(plan, name, shares)) is None:
            continue
        cells, rng = [units[at] for at in own], _generator(plan, name)
        choices[name] = whole_choice(fragments, cells, [], asked, options, result.zoning, rng)
        for number, well in enumerate(choices[name].wells, start=1):
            for at in well:
                numbers[own[at]] = number
    result = with_only(result, list(map(bool, numbers)), spare_leftovers=True)
    kept = filter(None, numbers)
    parts = [replace(part, replicates=tuple(next(kept) for _ in part.fragments)) for part in result]
    return replace(result, decompositions=tuple(parts)), shortfalls(
        choices, plan, shares, result.scale
    )


DESIGN = Design("replicates", _without_a_count, chooser=Sampling)
