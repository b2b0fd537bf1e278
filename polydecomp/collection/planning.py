"""Giving out the wells. `assign` alone does it, and it sees every slide."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from polydecomp.collection.edited_samples import samples_after_edits
from polydecomp.collection.input_wells import plan_of_input, warnings_on_input_wells
from polydecomp.collection.plate_filling import Kind, Rooms
from polydecomp.collection.pooling import shares_of
from polydecomp.collection.requests import GROUPING_FIELDS, plan_changes
from polydecomp.collection.same_tissue import refuse_same_tissue
from polydecomp.collection.samples import Pools, Sampled, renamed, sampled
from polydecomp.collection.seating import PlateState, seats_for
from polydecomp.collection.sheet import value_in
from polydecomp.errors import InputError, Option, PlateFull
from polydecomp.instrument.order import cutting_path
from polydecomp.model.plan import BLANK, BY_POSITION, WASTE, Sample, Seat, WellPlan
from polydecomp.model.result import Result, with_measures_of
from polydecomp.model.wells import EARLIER, Wells

# A change of one of these seats all samples anew.
LAYOUT = ("start_well", "plate_margin", "shuffle_wells", "seed", "well_step", "balance")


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
        is_by_class &= not any(part.traits.within for part in pending.result)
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
        return _seated(queue, _samples_of(queue, plans, state), plans, state)
    except PlateFull:
        if not (plans[0].may_grow and plans[0].plate == "96"):
            raise
    larger = [replace(plan, plate="384") for plan in plans]
    return _seated(queue, _samples_of(queue, larger, state), larger, replace(state, kept=()))


def _has_same_samples(stored: Wells, plan: WellPlan) -> bool:
    """And, where their wells follow from their place on the slide, the same layout."""
    names = (*GROUPING_FIELDS, *(("plate", *LAYOUT) if plan.by == BY_POSITION else ()))
    return not _differ(stored.plan, plan, names)


def _differ(one: WellPlan, other: WellPlan, names: Sequence[str]) -> bool:
    return any(getattr(one, name) != getattr(other, name) for name in names)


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
        is_moved = stored.plan.is_provisional or _differ(stored.plan, plan, LAYOUT)
        is_same_plate = stored.plan.slides == plan.slides and _has_same_samples(stored, plan)
        if absent or (is_same_plate and stored.plan.blanks == plans[0].blanks and not is_moved):
            kept += [seat for seat in stored.kept_free if seat.sample.name == BLANK]
        if stored.plan.sample_slide != plan.sample_slide:
            continue
        emptied = [seat for seat in stored.kept_free if seat.sample.name != BLANK]
        kept += [seat for seat in emptied if seat.sample.slide == plan.sample_slide]
        if _has_same_samples(stored, plan):
            kept += [seat for seat in stored.seats if seat.is_named or not is_moved]
    filled = {seat.place for seat in foreign}
    kept = [*(seat for seat in class_seats if seat.place not in filled), *kept]
    first = queue[0].stored.plan if queue[0].stored else queue[0].result.unmet_plan
    is_start_named = first is not None and first.start_well != plans[0].start_well
    limit = frozenset(own) if absent and not is_start_named else None
    blanks = _last_replicates(queue)[BLANK]
    return PlateState([*dict.fromkeys(kept)], [*dict.fromkeys(foreign)], absent, limit, blanks)


def _last_replicates(queue: Sequence[Unassigned]) -> Counter[str]:
    """The highest number that each name has had on an earlier visit to one of these slides."""
    found = Counter[str]()
    for pending in queue:
        found |= Counter(pending.result.earlier.last_replicates if pending.result.earlier else {})
    return found


def _refuse_change_for_all(
    stored: Wells, plan: WellPlan, layout: WellPlan, absent: Sequence[str]
) -> None:
    """What would also change the absent slides' files cannot be done without them."""
    together = f"{', '.join(absent)}; export all their results together"
    for name in ("plate", "blanks", "well_step", "balance"):
        if _differ(stored.plan, layout, [name]):
            raise InputError(Option(name), f": the plate is shared with {together}")
    is_moved = _differ(stored.plan, plan, LAYOUT)
    is_displaced = not layout.reserved.isdisjoint(stored.names)
    if (plan.pool_slides or stored.plan.pool_slides) and (
        is_moved or is_displaced or not _has_same_samples(stored, plan)
    ):
        raise InputError(
            f"the samples cannot be changed or moved, as they are pooled with {together}"
        )


def _samples_of(
    queue: Sequence[Unassigned], plans: Sequence[WellPlan], state: PlateState
) -> list[Sampled]:
    shares = shares_of(
        [(p.result, p.result.options, plan) for p, plan in zip(queue, plans, strict=True)]
    )
    slides, rooms = [], Rooms(plans[0], state.foreign)

    def new_pools() -> Pools:
        """A well that is being filled ends with its plate, so the plates are foreseen here."""
        return Pools((room for _, room in rooms.onward()) if plans[0].more_plates else None)

    common = new_pools()
    for pending, plan, share in zip(queue, plans, shares, strict=True):
        result, stored, before = pending.result, pending.stored, None
        if stored and pending.unedited is not None:
            before = samples_after_edits(result, pending.kept_seats, pending.unedited, stored)
        elif stored:
            before = _as_stored(result, stored)
        if stored and before and _has_same_samples(stored, plan):
            slide = renamed(before, plan.sample_slide, {})
        else:
            is_common = not plan.sample_slide or plan.by == BY_POSITION
            slide = sampled(result, plan, common if is_common else Pools(None), share, before)
            if not is_common and len(slide.order) > rooms.of_fresh_plate:
                slide = sampled(result, plan, new_pools(), share, before)
            last = _last_replicates(queue if plan.pool_slides else [pending])
            slide = renamed(slide, plan.sample_slide, last)
        slides.append(slide)
        if plan.sample_slide and plan.more_plates:
            rooms.fill(len(slide.order), in_one=True)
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
        _kinds(slides, plans) if plans[0].balance else {},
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
            *(_on_wells_of_earlier_cuts(pending, state) or _on_joining(pending, plan, own)),
            *warnings_on_input_wells(slide, pending.stored, plan, seats),
        ]
        values = slide.result.values
        if values and not (pending.stored and _has_same_samples(pending.stored, plan)):
            warnings.append("the measured values are dropped, as they are those of other samples")
            values = None
        elif values and pending.stored and pending.stored.plan.sample_slide != plan.sample_slide:
            before = pending.stored.plan.sample_slide
            values = values.retitled({s._replace(slide=before).title: s.title for s in slide.order})
        others = [seats[sample] for sample in seats.keys() - slide.order]
        kept_free = tuple(sorted([*others, *state.foreign], key=str))
        names = tuple(seat.well for seat in own)
        wells = Wells(names, plan.plate, plan.discard_well, tuple(warnings), plan, own, kept_free)
        parts = tuple(replace(p, replicates=()) if p.replicates else p for p in slide.result)
        seated = replace(
            slide.result, decompositions=parts, wells=wells, unmet_plan=None, values=values
        )
        found.append(with_measures_of(slide.result, seated))
    return found


def _changes(pending: Unassigned, plan: WellPlan) -> list[str]:
    if pending.stored is None:
        return []
    before = pending.stored.plan
    if before.is_provisional:  # only its samples were asked for
        before = replace(plan, **{name: getattr(before, name) for name in GROUPING_FIELDS})
    return plan_changes(before, plan, pending.result.scale)


def _on_joining(pending: Unassigned, plan: WellPlan, seats: Sequence[Seat]) -> list[str]:
    """A saved result may have been cut into its own wells already."""
    stored = pending.stored
    if stored is None or stored.plan.is_provisional or stored.plan.slides == plan.slides:
        return []
    is_moved = {seat.place for seat in seats} != {seat.place for seat in stored.seats}
    return ["its wells are not those that were saved, as it now shares the plate"] * is_moved


def _on_wells_of_earlier_cuts(pending: Unassigned, state: PlateState) -> list[str]:
    """A result may be the very one that another names as already cut."""
    filled = {seat.place for seat in state.foreign if seat.sample.slide == EARLIER}
    own = {seat.place for seat in pending.stored.seats} if pending.stored else set()
    if not (own and own <= filled):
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


def _kinds(slides: Sequence[Sampled], plans: Sequence[WellPlan]) -> dict[Sample, Kind]:
    """A sample with several values, such as one of pooled slides, is a kind of its own."""
    found: dict[Sample, set[Kind]] = {}
    for slide, plan in zip(slides, plans, strict=True):
        result, pieces = slide.result, slide.result.fragment_pieces
        for sample, piece, holder in zip(
            slide.samples, pieces, result.holders_of(pieces), strict=True
        ):
            value = value_in(plans[0].balance or "", result, piece, holder, sample, plan.slide)
            found.setdefault(sample, set()).add(Kind(value, holder))
    return {
        sample: Kind("; ".join(sorted({kind.value for kind in own})), min(own, key=str).holder)
        for sample, own in found.items()
    }


def _in_cutting_order(slide: Sampled) -> list[Sample]:
    rank = {sample: at for at, sample in enumerate(slide.order)}
    if not rank:
        return []
    path = slide.path or cutting_path(slide.result, [rank[sample] for sample in slide.samples])
    return list(dict.fromkeys(slide.samples[at] for at in path))
