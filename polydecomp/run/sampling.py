"""Replicates: take a stated amount of each class or region, and leave the rest."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.collection.dealing import dealt
from polydecomp.collection.groups import refuse_other_than_cells, region_groups, unit_of
from polydecomp.collection.replicates import (
    SPARSE_TISSUE_SHARE,
    Choice,
    generator,
    plan_of_group,
    shortfalls,
    trimmed_choice,
    whole_choice,
)
from polydecomp.collection.uncut import in_part
from polydecomp.cutting.discs import disc_sizes, sites
from polydecomp.cutting.gaps import (
    GAP_SAFETY_FACTOR,
    OF_HEXAGON,
    around,
    before_trimming,
    expected_yield,
)
from polydecomp.errors import InputError, LimitExceeded, Option
from polydecomp.geometry.arrays import polygons_of
from polydecomp.geometry.overlaps import as_array
from polydecomp.model.laser import assumed_width
from polydecomp.model.options import Options
from polydecomp.model.plan import WellPlan
from polydecomp.model.result import Decomposition
from polydecomp.run.pipeline import outcome, solve
from polydecomp.run.preparing import ReadySlide
from polydecomp.run.regions import Progress, RegionWork
from polydecomp.run.spacing import with_gaps

# Times the mean: an upper bound that makes a region's pieces come out equal.
EQUAL_PIECES_FACTOR = 1.002
# Pieces to a replicate at least, where regions of unequal size must be shared out.
MIN_PIECES_PER_REPLICATE = 4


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
    """Of each group: whole cells; else discs; else, where these do not fit, trimmed fragments."""

    def __init__(
        self,
        ready: ReadySlide,
        options: Options,
        plan: WellPlan,
        executor: Executor | None,
        shares: Mapping[str, float],
    ) -> None:
        if options.fragments is not None:
            raise InputError(
                Option("fragments"), " and ", Option("replicates"), " exclude each other"
            )
        regions, self.zoning = ready.tissues, ready.slide.zoning
        self.regions, self.options, self.plan, self.scale = (
            regions,
            options,
            plan,
            ready.slide.scale,
        )
        if plan.cells_per_well:
            refuse_other_than_cells(ready.slide.regions)
        self.shares, self.count = shares, plan.replicates or 0
        self.tissues = as_array([region.tissue for region in regions])
        self.blank = [outcome(region, options, [], [], [], 0) for region in regions]
        self.shortfalls: list[str] = []
        members: dict[str, list[int]] = {}
        for at, name in enumerate(region_groups(regions, plan)):
            if not self.tissues[at].is_empty and not regions[at].is_uncut:
                members.setdefault(name, []).append(at)
        self.groups = [
            _Group(name, own, generator(plan, name), asked)
            for name, own in members.items()
            if (asked := plan_of_group(plan, name, shares))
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
        area, gross = (
            shapely.area(self.tissues[group.regions]).sum(),
            before_trimming(options).max_area,
        )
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
            group.choice = trimmed_choice(fragments, group.plan, options, rng)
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
