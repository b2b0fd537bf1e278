"""Which fragments make a sample."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from polydecomp.collection.tables import Reading, read_table, unused_rows
from polydecomp.designs.cells import refuse_other_than_cells
from polydecomp.designs.groups import group_names, units_of, zoned
from polydecomp.designs.replicates import with_whole_replicates
from polydecomp.designs.voxels import wells_by_position
from polydecomp.errors import InputError, Option
from polydecomp.instrument.order import cutting_path
from polydecomp.model.plan import BY_INPUT, BY_POSITION, BY_TABLE, BY_WELL, Place, Sample, WellPlan
from polydecomp.model.plates import spelled
from polydecomp.model.result import Piece, Result
from polydecomp.model.uncut import with_only
from polydecomp.model.units import listed


@dataclass(frozen=True)
class Sampled:
    """A result with the sample of each fragment, before the samples have wells."""

    result: Result
    samples: list[Sample]
    order: list[Sample]  # each once, as they fill a plate
    requested: dict[Sample, Place] = field(default_factory=dict)  # where some are meant to go
    warnings: list[str] = field(default_factory=list)
    path: list[int] | None = None  # the cutting order that the samples were made along
    had: Sequence[str | None] = ()  # the well that each fragment has had


class Pools:
    """Fills wells to an amount, one after another. Pooled slides go on where the last one ended."""

    def __init__(self, rooms: Iterator[int] | None) -> None:
        """`rooms` gives how many wells are free on each plate in turn, if there are several."""
        self.rooms, self.room = rooms, next(rooms) if rooms else 0
        self.counts, self.filled = Counter[str](), dict[str, float]()
        self.columns_used = 0  # by the grids of voxels of the slides so far

    def add(self, name: str, share: float) -> Sample:
        """The sample for a fragment of that group, which is such a share of the amount."""
        # A well is full when one more fragment would take it further from the amount.
        if name not in self.filled or self.filled[name] + share / 2 > 1:
            if self.rooms and not self.room:  # a plate that is taken out does not come back
                self.filled, self.room = {}, next(self.rooms)
            self.counts[name] += 1
            self.filled[name], self.room = 0.0, self.room - 1
        self.filled[name] += share
        return Sample(name, self.counts[name])


def sampled(
    result: Result,
    plan: WellPlan,
    pools: Pools,
    shares: Mapping[str, float],
    before: Sampled | None,
) -> Sampled:
    """`shares` has this slide's part of each pooled group's amount, `before` the old samples."""
    if plan.by == BY_TABLE:
        return _by_table(result, plan)
    if plan.by == BY_POSITION:
        return _by_position(result, plan, pools)
    if plan.cells_per_well:
        refuse_other_than_cells(part for part in result if part.fragments)
    warnings: list[str] = []
    names = _names_by_well(before) if plan.by == BY_WELL and before else group_names(result, plan)
    if plan.replicates and result.fragments and not _has_replicates(result, plan):
        result, warnings = with_whole_replicates(result, plan, names, shares)
        names = group_names(result, plan)
    pieces, path, samples = result.fragment_pieces, None, list(map(Sample, names))
    if plan.replicates:
        samples = list(
            map(Sample, names, (number for part in result for number in part.replicates))
        )
    elif plan.by == "fragment" or plan.well_area or plan.cells_per_well:
        # Along the cutting path, so that a pool lies together and the next well is used next.
        path = cutting_path(result, [0] * len(pieces)) if pieces else []
    if path and plan.by != "fragment":
        units, members = units_of(result), dict[Hashable, list[int]]()
        for at in path:
            members.setdefault(units[at], []).append(at)
        for own in members.values():
            area = sum(pieces[at].shape.net_area for at in own)
            share = area / plan.well_area if plan.well_area else 1 / (plan.cells_per_well or 1)
            sample = pools.add(names[own[0]], share)
            for at in own:
                samples[at] = sample
    holders = {name: n for n, name in enumerate(result.holders.by_name if result.holders else ())}
    first: dict[str, tuple[int, int]] = {}
    for at, (name, piece) in enumerate(zip(names, pieces, strict=True)):
        first.setdefault(name, (holders.get(piece.owner.traits.within or "", 0), at))
    order = sorted(set(samples), key=lambda sample: (first[sample.name], sample.replicate or 0))
    if plan.by == "fragment":
        order = [samples[at] for at in path or ()]
    wells = before.had if plan.by == BY_WELL and before else [named_well(p, plan) for p in pieces]
    requested = {
        sample: (1, well)
        for sample, well in zip(samples, wells, strict=True)
        if well and sample.replicate in (None, 1)
    }
    return Sampled(result, samples, order, requested, warnings, path)


def _by_position(result: Result, plan: WellPlan, pools: Pools) -> Sampled:
    wells, pools.columns_used = wells_by_position(result, plan, pools.columns_used)
    samples = list(map(Sample, group_names(result, plan)))
    areas = Counter[tuple[Sample, str]]()
    for sample, well, piece in zip(samples, wells, result.fragment_pieces, strict=True):
        areas.update({(sample, well): piece.shape.area} if well else {})
    # A voxel on the border of two holders is two samples, and its well is for the larger.
    first = {well: sample for (sample, well), _ in reversed(areas.most_common())}
    others = [sample.name for sample, well in areas if first[well] != sample]
    warnings = [f"these share their voxel with another, so they get free wells: {listed(others)}"]
    requested = {sample: (1, well) for well, sample in first.items()}
    return Sampled(
        result, samples, list(dict.fromkeys(samples)), requested, warnings * bool(others)
    )


def renamed(slide: Sampled, slide_name: str, last_replicates: Mapping[str, int]) -> Sampled:
    """With the slide's name in each sample, and the replicates counted on from these numbers."""
    own = {
        s: Sample(s.name, s.replicate and s.replicate + last_replicates.get(s.name, 0), slide_name)
        for s in slide.order
    }
    return replace(
        slide,
        samples=[own[sample] for sample in slide.samples],
        order=list(own.values()),
        requested={own[sample]: place for sample, place in slide.requested.items()},
    )


def _has_replicates(result: Result, plan: WellPlan) -> bool:
    """Whether its fragments were carved for just these replicates."""
    carved = result.unmet_plan or plan
    asked = ("by", "replicates", "well_area", "pool_slides", "cells_per_well")
    is_same = all(getattr(carved, name) == getattr(plan, name) for name in asked)
    return is_same and all(len(part.replicates) == len(part.fragments) for part in result)


def _names_by_well(before: Sampled) -> list[str]:
    """A group for each well that there was. A pool that is pooled again keeps its group."""
    wells = before.result.wells
    if wells and wells.plan.by == BY_WELL:
        return [sample.name for sample in before.samples]
    return [well or sample.name for sample, well in zip(before.samples, before.had, strict=True)]


def named_well(piece: Piece, plan: WellPlan) -> str | None:
    """The well that the input names for a fragment."""
    if piece.owner.traits.zone or piece.owner.traits.within:  # its class is several samples
        return None
    if plan.by == BY_INPUT and piece.owner.well:
        return piece.owner.well
    well = spelled(piece.owner.label or "")
    return well if plan.by == "class" and well in plan.layout.wells else None


def only_listed(result: Result, plan: WellPlan) -> tuple[Result, Reading]:
    """The result without the fragments that the table lacks, and the rows of the others."""
    reading = read_table(result.fragment_pieces, plan.table, result.input_format == "mask")
    kept = with_only(result, [row is not None for row in reading.rows])
    return kept, Reading(list(filter(None, reading.rows)), reading.unused)


def _by_table(result: Result, plan: WellPlan) -> Sampled:
    if plan.only_listed:
        result, reading = only_listed(result, plan)
    else:
        reading = read_table(result.fragment_pieces, plan.table, result.input_format == "mask")
    warnings, pieces = unused_rows(reading), result.fragment_pieces
    if None in reading.rows and not plan.fill_unlisted:
        piece = pieces[reading.rows.index(None)]
        raise InputError(
            Option("by"),
            f": the table has no well for {piece.name!r} (region {piece.owner.region}, class "
            f"{piece.owner.label!r}); add a row, or leave such tissue uncut with ",
            Option("only_listed"),
            ", or give it free wells with ",
            Option("fill_unlisted"),
            *(f"; {warning}" for warning in warnings),
        )
    # Two columns of a table may hold the same key.
    uses = Counter(row.key for row in set(reading.rows) if row)
    samples, requested, zones = [], {}, set()
    for piece, row in zip(pieces, reading.rows, strict=True):
        if row is None:
            label = zoned(piece.owner.label or "unclassified", piece.owner)
            samples.append(Sample(f"{label} (unlisted)"))
            continue
        name = row.key if uses[row.key] == 1 else f"{row.label or row.title} {row.key}"
        samples.append(Sample(name))
        requested[samples[-1]] = row.place
        zones.add((piece.owner.traits.zone, row.place))
    if len(zones) > len({place for _, place in zones}):
        example = zoned(result[0].label or "unclassified", result[0])
        warnings.append(
            f"the table puts several bands or voxels into one well; a row can name one, such as "
            f"{example!r}"
        )
    return Sampled(result, samples, list(dict.fromkeys(samples)), requested, warnings)
