"""Replicates: take a stated amount of each class or region several times, and leave the rest."""

import zlib
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.activity import Progress
from polydecomp.cutting.batches import RegionWork
from polydecomp.cutting.gaps import GAP_SAFETY_FACTOR, around
from polydecomp.cutting.region import decomposition_of, solve
from polydecomp.designs.carving import Carving
from polydecomp.designs.cells import whole_choice
from polydecomp.designs.design import Asked, Design, Shares
from polydecomp.designs.groups import Choice, region_groups, unit_of, units_of
from polydecomp.errors import InputError, Option
from polydecomp.geometry.arrays import polygons_of
from polydecomp.geometry.overlaps import as_array
from polydecomp.geometry.tidy import pulled_into
from polydecomp.model.options import Options
from polydecomp.model.plan import WellPlan
from polydecomp.model.result import Decomposition, Result
from polydecomp.model.slide import Slide
from polydecomp.model.uncut import in_part, with_only
from polydecomp.model.units import Scale, counted
from polydecomp.tissue.preparation import Prepared, ReadySlide

OPTIONS = {
    "replicates": {
        "kind": "HOW_MANY",
        "help": "only N wells of --well-area or --cells-per-well for each class or region",
        "on_results": True,
    },
}
MAX_PASSED_OVER_SHARE = 0.05  # of a group, without a warning: most masks have so much in specks
MAX_NAMED_GROUPS = 8  # groups that get a warning of their own


def _without_a_count(slide: Slide, asked: Asked) -> Slide:
    if "fragments" in asked:
        raise InputError(Option("fragments"), " and ", Option("replicates"), " exclude each other")
    return slide


class Sampling:
    """Chooses and cuts the replicates of one slide: whole cells, or pieces carved from tissue."""

    def __init__(
        self,
        ready: ReadySlide,
        options: Options,
        plan: WellPlan,
        executor: Executor | None,
        shares: Shares,
    ) -> None:
        self.regions, self.zoning, self.scale = ready.tissues, ready.slide.zoning, ready.slide.scale
        self.options, self.plan, self.executor, self.shares = options, plan, executor, shares
        self.shortfalls: list[str] = []
        self.members: dict[str, list[int]] = {}
        for at, name in enumerate(region_groups(self.regions, plan)):
            region = self.regions[at]
            if not region.tissue.is_empty and not region.is_uncut and shares.get(name, 1):
                self.members.setdefault(name, []).append(at)
        self.carvings: dict[str, Carving] = {}
        self.cells: dict[str, RegionWork] = {}
        for name, members in self.members.items():
            own, amount = [self.regions[at] for at in members], _plan_of_group(plan, name, shares)
            if all(region.traits.is_cell for region in own):
                whole = replace(options, fragments=None, goal="fewest", gap=0)
                self.cells[name] = RegionWork(own, whole, executor, advise=False)
            else:
                asked = amount.well_area or 0.0, plan.replicates or 0
                self.carvings[name] = Carving(
                    own, *asked, options, self.scale, _generator(plan, name)
                )

    def parts(self, progress: Progress | None = None) -> list[Decomposition]:
        choices, taken, failed = dict[str, Choice](), list[Polygon](), dict[int, Decomposition]()
        by_region: list[list[tuple[Polygon, int]]] = [[] for _ in self.regions]
        # Each keeps clear of those before it. Small groups have the least choice, so come first.
        for name in [*sorted(self.carvings, key=lambda n: self.carvings[n].area), *self.cells]:
            if name in self.carvings:
                choices[name] = self.carvings[name].choice(tuple(taken), self.executor)
            else:
                cut = self.cells[name].parts()
                choices[name] = self._whole_cells(name, cut, taken)
                failed |= {
                    at: p for at, p in zip(self.members[name], cut, strict=True) if p.failure
                }
            for number, well in enumerate(choices[name].wells, start=1):
                for member, fragment in well:
                    by_region[self.members[name][member]].append((fragment, number))
                    taken.append(fragment)
            if progress:
                progress(1 / len(self.members))
        in_order = {name: choices[name] for name in self.members}
        self.shortfalls = shortfalls(in_order, self.plan, self.shares, self.scale)
        return [
            replace(failed[at], options=self.options)
            if at in failed
            else _part(self.regions[at], own, self.options)
            for at, own in enumerate(by_region)
        ]

    def _whole_cells(self, name: str, cut: list[Decomposition], taken: list[Polygon]) -> Choice:
        """Those of which a part is left over are taken only if there are no others."""
        whole = [at for at, part in enumerate(cut) if not part.leftovers] or range(len(cut))
        owners = [at for at in whole for _ in cut[at].fragments]
        choice = whole_choice(
            [fragment for at in whole for fragment in cut[at].fragments],
            [unit_of(cut[at]) for at in owners],
            taken,
            _plan_of_group(self.plan, name, self.shares),
            replace(self.options, gap=GAP_SAFETY_FACTOR * self.options.gap),
            self.zoning,
            _generator(self.plan, name),
        )
        wells = [[(owners[at], fragment) for at, fragment in well] for well in choice.wells]
        return replace(choice, wells=wells, passed_over=1 - len(set(owners)) / len(cut))


def _part(region: Prepared, taken: list[tuple[Polygon, int]], options: Options) -> Decomposition:
    """`taken` has its fragments, each with the number of its replicate."""
    if region.tissue.is_empty:
        return solve(region, options)
    taken.sort(key=lambda pair: pair[0].bounds[1::-1])  # in reading order
    shapes = as_array([fragment for fragment, _ in taken])
    fragments = (
        shapely.orient_polygons(pulled_into(region.tissue, shapes)).tolist() if taken else []
    )
    uncut = around(region.tissue, fragments) if taken else polygons_of(region.tissue)
    blank = decomposition_of(region, options, [], [], [], 0)
    return replace(in_part(blank, fragments, uncut), replicates=tuple(n for _, n in taken))


def _plan_of_group(plan: WellPlan, name: str, shares: Shares) -> WellPlan:
    """With this slide's part of the amount."""
    share = shares.get(name, 1.0)
    if plan.cells_per_well:
        return replace(plan, cells_per_well=round(plan.cells_per_well * share))
    return replace(plan, well_area=(plan.well_area or 0.0) * share)


def _generator(plan: WellPlan, group: str) -> np.random.Generator:
    """Each group has its own, so that another class changes nothing in it, unless they meet."""
    return np.random.default_rng([plan.seed, zlib.crc32(group.encode("utf-8", "replace"))])


def shortfalls(
    choices: dict[str, Choice], plan: WellPlan, shares: Shares, scale: Scale
) -> list[str]:
    """On the groups that lack replicates, and on those that their replicates do not stand for."""
    short = [name for name, choice in choices.items() if len(choice.wells) < (plan.replicates or 0)]
    unfair = [n for n, c in choices.items() if c.wells and c.passed_over > MAX_PASSED_OVER_SHARE]
    lines = [
        _shortfall(name, choices[name], plan, shares, scale) for name in short[:MAX_NAMED_GROUPS]
    ]
    lines += [
        f"{name}: its replicates pass over about {choices[name].passed_over:.0%} of it, which is "
        f"too small, thin or ragged for a fragment; a lower {Option('min_area').flag}, a narrower "
        "cut or looser limits on the shape may take that in"
        for name in unfair[:MAX_NAMED_GROUPS]
    ]
    for own, fault in (
        (short, "fall short of their replicates"),
        (unfair, "are partly passed over"),
    ):
        lines += [f"{len(own) - MAX_NAMED_GROUPS:,} more {fault}"] * (len(own) > MAX_NAMED_GROUPS)
    return lines


def _shortfall(name: str, choice: Choice, plan: WellPlan, shares: Shares, scale: Scale) -> str:
    def show(value: float) -> str:
        return counted(round(value), "cell") if plan.cells_per_well else scale.show_area(value)

    amount = (plan.cells_per_well or plan.well_area or 0.0) * shares.get(name, 1)
    remedies = [Option("replicates", str(len(choice.wells)))] if choice.wells else []
    capacity, cause, fitting = choice.limit()
    if fitting and shares.get(name, 1) == 1:
        keyword, size = (
            ("cells_per_well", 1) if plan.cells_per_well else ("well_area", scale.factor)
        )
        remedies.insert(0, Option(keyword, f"{fitting * size**2:.10g}"))
    remedy = " or ".join(option.typed for option in remedies)
    return (
        f"{name}: asked for {counted(plan.replicates or 0, 'replicate')} of "
        f"{show(amount)}{' from this slide' * (name in shares)}, achieved {len(choice.wells)}; its "
        f"capacity is {show(capacity)}{cause}; "
        + (f"{remedy} would fit" if remedy else "ask for less, or select more tissue")
    )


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
        if not shares.get(name, 1):
            continue
        asked = _plan_of_group(plan, name, shares)
        cells, rng = [units[at] for at in own], _generator(plan, name)
        choices[name] = whole_choice(fragments, cells, [], asked, options, result.zoning, rng)
        for number, well in enumerate(choices[name].wells, start=1):
            for at, _ in well:
                numbers[own[at]] = number
    result = with_only(result, list(map(bool, numbers)), spare_leftovers=True)
    kept = filter(None, numbers)
    parts = [replace(part, replicates=tuple(next(kept) for _ in part.fragments)) for part in result]
    return replace(result, decompositions=tuple(parts)), shortfalls(
        choices, plan, shares, result.scale
    )


DESIGN = Design("replicates", _without_a_count, chooser=Sampling)
