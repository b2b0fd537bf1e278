"""Giving out the wells. `assign` alone does it, and it sees every slide."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from polydecomp.collection.edited_samples import samples_after_edits
from polydecomp.collection.input_wells import plan_of_input, warnings_on_input_wells
from polydecomp.collection.pooling import shares_of
from polydecomp.collection.requests import GROUPING_FIELDS, plan_changes
from polydecomp.collection.same_tissue import refuse_same_tissue
from polydecomp.collection.samples import Pools, Sampled, rooms_of, sampled
from polydecomp.collection.seating import PlateState, seats_for
from polydecomp.errors import InputError, Option, PlateFull
from polydecomp.instrument.order import cutting_path
from polydecomp.model.plan import BY_POSITION, WASTE, Sample, Seat, WellPlan
from polydecomp.model.result import Result
from polydecomp.model.wells import EARLIER, Wells

LAYOUT = ("start_well", "plate_margin", "shuffle_wells", "seed")  # a change seats all anew


@dataclass(frozen=True)
class Unassigned:
    """A result on its way to its wells."""

    result: Result
    plan: WellPlan | None  # None if nothing is asked
    unedited: Result | None = None  # the result before its edits, if it has any
    kept_seats: Sequence[Seat | None] = ()  # then, that of each fragment which keeps its own
    source: str = ""  # the same for two readings of one file, if they were cut just now

    @property
    def stored(self) -> Wells | None:
        """The wells that the slide had."""
        return (self.result if self.unedited is None else self.unedited).wells


def assign(queue: Sequence[Unassigned]) -> list[Result | InputError]:
    """For each slide, its result with wells, or why it can have none.

    Slides that share their plates get wells together or not at all. Otherwise each has plates of
    its own, and a class has the same well on each.
    """
    if any(pending.plan and pending.plan.slides for pending in queue):
        try:
            names = [c.source or c.result.slide_name or c.result.source for c in queue]
            refuse_same_tissue([pending.result for pending in queue], names)
            return [*_on_one_plate(queue, ())]
        except InputError as error:
            return [error] * len(queue)
    found: list[Result | InputError] = []
    class_seats: tuple[Seat, ...] = ()
    for pending in queue:
        is_by_class = pending.plan is not None and pending.plan.by == "class" and not pending.stored
        try:
            found.append(result := _alone(pending, class_seats if is_by_class else ()))
        except InputError as error:
            found.append(error)
            continue
        # The wells of a plate that had to grow mean nothing on the next slide's.
        if (
            is_by_class
            and pending.plan
            and result.wells
            and result.wells.plate == pending.plan.plate
        ):
            seats = dict.fromkeys(result.wells.seats + result.wells.kept_free)
            class_seats = tuple(seat for seat in seats if seat.sample.slide != EARLIER)
    return found


def _alone(pending: Unassigned, class_seats: Sequence[Seat]) -> Result:
    result = pending.result
    if not result.fragments:
        return result
    if pending.plan:
        return _on_one_plate([pending], class_seats)[0]
    if (plan := plan_of_input(result)) is None:
        return result
    try:  # wells that the input gives stay, though none were asked for
        return _on_one_plate([replace(pending, plan=plan)], ())[0]
    except InputError as error:
        lost = f"the input's wells are not kept: {error.for_command}"
        return replace(result, warnings=(*result.warnings, lost))


def _on_one_plate(queue: Sequence[Unassigned], class_seats: Sequence[Seat]) -> list[Result]:
    """Each has its own plan, as amounts are in its own units. The first lays out the plates."""
    plans = [pending.plan for pending in queue if pending.plan]
    state = _plate_state(queue, plans, class_seats)
    try:
        return _seated(queue, _samples_of(queue, plans, len(state.foreign)), plans, state)
    except PlateFull:
        if not (plans[0].may_grow and plans[0].plate == "96"):
            raise
    larger = [replace(plan, plate="384") for plan in plans]
    return _seated(
        queue, _samples_of(queue, larger, len(state.foreign)), larger, replace(state, kept=())
    )


def _has_same_samples(stored: Wells, plan: WellPlan) -> bool:
    """And, where their wells follow from their place on the slide, the same layout."""
    names = (*GROUPING_FIELDS, *(("plate", *LAYOUT) if plan.by == BY_POSITION else ()))
    return all(getattr(stored.plan, name) == getattr(plan, name) for name in names)


def _plate_state(
    queue: Sequence[Unassigned], plans: Sequence[WellPlan], class_seats: Sequence[Seat]
) -> PlateState:
    present = {plan.slide for plan in plans}
    absent = [name for name in plans[0].slides if name not in present]
    kept, foreign, own = list[Seat](), list[Seat](), set[tuple[int, str]]()
    for pending, plan in zip(queue, plans, strict=True):
        foreign += pending.result.earlier.filled if pending.result.earlier else ()
        if (stored := pending.stored) is None:
            continue
        foreign += [seat for seat in stored.kept_free if seat.sample.slide in (*absent, EARLIER)]
        own |= {seat.place for seat in stored.seats}
        if absent:
            _refuse_change_for_all(stored, plan, plans[0], absent)
            if stored.discard and stored.discard != plans[0].discard_well:
                waste = Sample(WASTE, None, absent[0])
                foreign += [Seat(waste, stored.discard, number) for number in stored.plates]
        if stored.plan.sample_slide != plan.sample_slide:
            continue
        kept += [seat for seat in stored.kept_free if seat.sample.slide == plan.sample_slide]
        if _has_same_samples(stored, plan):
            is_moved = stored.plan.is_provisional or any(
                getattr(stored.plan, name) != getattr(plan, name) for name in LAYOUT
            )
            kept += [seat for seat in stored.seats if seat.is_named or not is_moved]
    filled = {seat.place for seat in foreign}
    kept = [*(seat for seat in class_seats if seat.place not in filled), *kept]
    first = queue[0].stored.plan if queue[0].stored else queue[0].result.unmet_plan
    is_start_named = first is not None and first.start_well != plans[0].start_well
    limit = frozenset(own) if absent and not is_start_named else None
    return PlateState(list(dict.fromkeys(kept)), list(dict.fromkeys(foreign)), absent, limit)


def _refuse_change_for_all(
    stored: Wells, plan: WellPlan, layout: WellPlan, absent: Sequence[str]
) -> None:
    """What would also change the absent slides' files cannot be done without them."""
    together = f"{', '.join(absent)}; export all their results together"
    if stored.plate != layout.plate:
        raise InputError(Option("plate"), f": the plate is shared with {together}")
    is_moved = any(getattr(stored.plan, name) != getattr(plan, name) for name in LAYOUT)
    is_displaced = not layout.reserved.isdisjoint(stored.names)
    if (plan.pool_slides or stored.plan.pool_slides) and (
        is_moved or is_displaced or not _has_same_samples(stored, plan)
    ):
        raise InputError(
            f"the samples cannot be changed or moved, as they are pooled with {together}"
        )


def _samples_of(
    queue: Sequence[Unassigned], plans: Sequence[WellPlan], taken: int
) -> list[Sampled]:
    shares = shares_of(
        [(p.result, p.result.options, plan) for p, plan in zip(queue, plans, strict=True)]
    )
    slides, pools = [], Pools(rooms_of(plans[0], taken))
    for pending, plan, share in zip(queue, plans, shares, strict=True):
        result, stored = pending.result, pending.stored
        if stored and pending.unedited is not None:
            slide = samples_after_edits(result, pending.kept_seats, pending.unedited, stored)
        elif stored:
            slide = _as_stored(result, stored)
        if not (stored and _has_same_samples(stored, plan)):
            pools = (
                pools
                if plan.pool_slides or plan.by == BY_POSITION
                else Pools(rooms_of(plans[0], taken))
            )
            slide = sampled(result, plan, pools, share, slide if stored else None)
        slides.append(_of_slide(slide, plan.sample_slide))
        taken += len(slide.order)
    return slides


def _seated(
    queue: Sequence[Unassigned],
    slides: Sequence[Sampled],
    plans: Sequence[WellPlan],
    state: PlateState,
) -> list[Result]:
    seats, moves = seats_for(
        list(dict.fromkeys(sample for slide in slides for sample in slide.order)),
        {sample: place for slide in slides for sample, place in slide.requested.items()},
        state,
        plans[0],
        lambda: list(dict.fromkeys(s for slide in slides for s in _in_cutting_order(slide))),
    )
    found = []
    for pending, slide, asked in zip(queue, slides, plans, strict=True):
        plan = replace(
            plans[0], **{name: getattr(asked, name) for name in (*GROUPING_FIELDS, "slide")}
        )
        own = tuple(seats[sample] for sample in slide.samples)
        warnings = [
            *_changes(pending, plan),
            *slide.warnings,
            *moves,
            *_on_wells_of_earlier_cuts(pending, state),
            *warnings_on_input_wells(slide, pending.stored, plan, seats),
        ]
        values = slide.result.values
        if values and not (pending.stored and _has_same_samples(pending.stored, plan)):
            warnings.append("the measured values are dropped, as they are those of other samples")
            values = None
        others = [seats[sample] for sample in seats.keys() - slide.order]
        kept_free = tuple(sorted([*others, *state.foreign], key=str))
        names = tuple(seat.well for seat in own)
        wells = Wells(names, plan.plate, plan.discard_well, tuple(warnings), plan, own, kept_free)
        parts = tuple(replace(p, replicates=()) if p.replicates else p for p in slide.result)
        found.append(
            replace(slide.result, decompositions=parts, wells=wells, unmet_plan=None, values=values)
        )
    return found


def _changes(pending: Unassigned, plan: WellPlan) -> list[str]:
    if pending.stored is None:
        return []
    before = pending.stored.plan
    if before.is_provisional:  # only its samples were asked for
        before = replace(plan, **{name: getattr(before, name) for name in GROUPING_FIELDS})
    return plan_changes(before, plan, pending.result.scale)


def _on_wells_of_earlier_cuts(pending: Unassigned, state: PlateState) -> list[str]:
    """A result may be the very one that another names as already cut."""
    filled = {seat.place for seat in state.foreign if seat.sample.slide == EARLIER}
    if not (pending.stored and all(seat.place in filled for seat in pending.stored.seats)):
        return []
    return [
        "its samples get other wells, since an earlier cut has filled theirs; if this result is "
        f"that cut, export it without {Option('share_plate').flag}"
    ]


def _as_stored(result: Result, wells: Wells) -> Sampled:
    place = {well: at for at, well in enumerate(wells.plan.layout.wells)}
    by_well = sorted(set(wells.seats), key=lambda seat: (seat.plate, place[seat.well], str(seat)))
    requested = {seat.sample: seat.place for seat in by_well if seat.is_named}
    samples, order = [s.sample for s in wells.seats], [s.sample for s in by_well]
    return Sampled(result, samples, order, requested, had=wells.names)


def _of_slide(slide: Sampled, name: str) -> Sampled:
    own = {sample: sample._replace(slide=name) for sample in slide.order}
    return replace(
        slide,
        samples=[own[sample] for sample in slide.samples],
        order=list(own.values()),
        requested={own[sample]: place for sample, place in slide.requested.items()},
    )


def _in_cutting_order(slide: Sampled) -> list[Sample]:
    rank = {sample: at for at, sample in enumerate(slide.order)}
    if not rank:
        return []
    path = slide.path or cutting_path(slide.result, [rank[sample] for sample in slide.samples])
    return list(dict.fromkeys(slide.samples[at] for at in path))
