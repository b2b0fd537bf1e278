"""Which well each sample goes to."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from polydecomp.collection.plate_filling import (
    Kind,
    Rooms,
    balanced_plates,
    plates_in_turn,
    uneven_values,
)
from polydecomp.errors import InputError, Option, PlateFull
from polydecomp.model.plan import BLANK, BY_WELL, WASTE, Place, Sample, Seat, WellPlan
from polydecomp.model.plates import well_title
from polydecomp.model.units import counted, listed
from polydecomp.model.wells import EARLIER


@dataclass(frozen=True)
class PlateState:
    """What the plates hold before any well is given out."""

    kept: Sequence[Seat] = ()  # these samples and blanks stay where they are, if the plan allows it
    foreign: Sequence[Seat] = ()  # of earlier cuts and absent slides, which cannot be moved
    absent: Sequence[str] = ()  # the slides that share the plates and are not at hand
    own_places: frozenset[Place] | None = None  # if set, no other place may be taken unless named
    earlier_blanks: int = 0  # the number of the last one that an earlier visit had


def seats_for(
    samples: Sequence[Sample],
    requested: dict[Sample, Place],
    state: PlateState,
    plan: WellPlan,
    in_cutting_order: Callable[[], Sequence[Sample]],
    kinds: Mapping[Sample, Kind],
) -> tuple[dict[Sample, Seat], list[str]]:
    """A seat for each sample, each blank and each that is kept; and warnings on them.

    Named wells come first, then the seats that are kept, and then each plate's free wells in
    turn. `kinds` are needed only for a plan with a balance.
    """
    before, allowed = {s.sample: s for s in state.kept}, set(plan.layout.free(plan.reserved))
    _refuse_waste_in(state.foreign, plan)
    requested = {sample: place for sample, place in requested.items() if sample not in before}
    held = [seat for seat in before.values() if seat.sample.name != BLANK or state.absent]
    seats = _named(requested, [*state.foreign, *held], plan, allowed)
    named = {seat.place for seat in seats.values()}
    for sample, seat in before.items():
        if seat.well in allowed and (seat.is_named or seat.place not in named):
            seats[sample] = seat
    _refuse_shared_wells([*state.foreign, *seats.values()])
    waiting = [sample for sample in samples if sample not in seats]
    rooms = Rooms(plan, [*state.foreign, *seats.values()], state.own_places)
    _refuse_lack_of_room(waiting, rooms, state, plan)
    if plan.balance and plan.more_plates and state.own_places is None:
        seated = {sample: seats[sample].plate for sample in samples if sample in seats}
        plates = balanced_plates(waiting, seated, kinds, rooms, in_cutting_order)
    else:
        plates = plates_in_turn(waiting, seats.values(), rooms, in_cutting_order)
    in_use = {*plates.values(), *(seats[sample].plate for sample in samples if sample in seats)}
    if not state.absent:  # which may be on the other plates
        seats = {s: seat for s, seat in seats.items() if s.name != BLANK or seat.plate in in_use}
    queue, places = list[Sample](), list[Place]()
    for plate in sorted(in_use):
        own = [sample for sample in waiting if plates[sample] == plate]
        first = state.earlier_blanks + (plate - 1) * plan.blanks + 1
        blanks = (Sample(BLANK, number) for number in range(first, first + plan.blanks))
        own += [blank for blank in blanks if blank not in seats]
        if len(own) > len(free := rooms.free(plate)):
            raise _no_room_for_blanks(plan, state, plate, len(own) - len(free))
        queue, places = queue + own, places + [(plate, well) for well in free[: len(own)]]
    warnings = _on_start(places, state, plan)
    if plan.shuffle_wells:
        places = _shuffled_within_plates(places, plan.seed)
    seats |= {s: Seat(s, well, plate) for s, (plate, well) in zip(queue, places, strict=True)}
    warnings += [
        f"what was in well {before[sample].well} now goes to {seats[sample].well}"
        for sample in queue
        if sample in before
    ]
    if plan.balance and not state.absent:
        warnings += _on_balance({s: seats[s].plate for s in samples}, kinds, plan, bool(waiting))
    return seats, warnings


def _on_start(places: Sequence[Place], state: PlateState, plan: WellPlan) -> list[str]:
    """Where the first well that was named cannot be the first."""
    if not (plan.start_well and places) or places[0] == (start := (1, plan.start_well)):
        return []
    holder = next((seat for seat in state.foreign if seat.place == start), None)
    if holder is None and places[0][0] == 1:  # it is skipped, or this plan's own
        return []
    cause = f"holds {holder.sample.title!r} already" if holder else "leaves no room for a slide"
    first = well_title(*places[0], places[0][0] > 1)
    return [f"{Option('start_well', plan.start_well).typed} {cause}, so the first well is {first}"]


def _on_balance(
    plates: Mapping[Sample, int], kinds: Mapping[Sample, Kind], plan: WellPlan, is_new: bool
) -> list[str]:
    flag = Option("balance", plan.balance).typed
    if len(set(plates.values())) < 2:
        return [f"{flag} has no effect, as the samples are on one plate"] * is_new
    if not (uneven := uneven_values(plates, kinds)):
        return []
    counts = Counter(plate for sample, plate in plates.items() if kinds[sample].value == uneven[0])
    shares = ", ".join(f"{counts[n]} on plate {n}" for n in sorted(set(plates.values())))
    return [
        f"{flag} is not met for {listed(uneven)}, as wells were named or given out before: "
        f"{uneven[0]!r} has {shares}"
    ]


def _refuse_waste_in(foreign: Iterable[Seat], plan: WellPlan) -> None:
    for seat in foreign:
        if seat.well == plan.discard_well and seat.sample.name != WASTE:
            raise InputError(
                Option("discard_well"),
                f": {seat.well} holds the sample {seat.sample.title!r}; choose an empty well",
                *_if_earlier(seat),
            )


def _if_earlier(seat: Seat) -> tuple[str | Option, ...]:
    is_earlier = seat.sample.slide == EARLIER
    return (". If this is a fresh plate, add ", Option("skip", "none")) if is_earlier else ()


def _refuse_shared_wells(seats: Iterable[Seat]) -> None:
    """Results that were changed one by one may each have named the same well."""
    holders: dict[Place, Seat] = {}
    for seat in seats:
        other = holders.setdefault(seat.place, seat)
        is_waste = seat.sample.name == other.sample.name == WASTE
        if BLANK in (seat.sample.name, other.sample.name) and seat.sample != other.sample:
            titles = " and ".join(repr(each.sample.title) for each in (other, seat))
            raise InputError(f"well {seat.well} is meant for both {titles}; name another")
        if other.sample.slide != seat.sample.slide and not is_waste:
            raise InputError(
                f"each slide needs wells of its own, but {seat.well} is meant for both "
                f"{other.sample.title!r} and {seat.sample.title!r}. Name other wells in ",
                Option("by"),
                ", with a column `slide`, or pool the slides with ",
                Option("pool_slides"),
                *(_if_earlier(other) or _if_earlier(seat)),
            )


def _named(
    requested: dict[Sample, Place], held: Sequence[Seat], plan: WellPlan, allowed: set[str]
) -> dict[Sample, Seat]:
    if plan.by == BY_WELL:  # wells that the fragments merely had, which another slide may have too
        holders, seats = {seat.well: seat.sample for seat in held}, {}
        for sample, (_, well) in requested.items():
            if well in allowed and holders.setdefault(well, sample).slide == sample.slide:
                seats[sample] = Seat(sample, well)
        return seats
    for sample, (_, well) in requested.items():
        who = f"the class {sample.name!r}" if plan.by == "class" else "the input"
        plan.refuse_reserved(plan.layout.well(well, "plate"), who)
    seats = {s: Seat(s, well, plate, is_named=True) for s, (plate, well) in requested.items()}
    _refuse_shared_wells([*held, *seats.values()])
    return seats


def _refuse_lack_of_room(
    waiting: Sequence[Sample], rooms: Rooms, state: PlateState, plan: WellPlan
) -> None:
    if state.own_places is not None:
        room = sum(map(rooms.left, {plate for plate, _ in state.own_places}))
        if room < len(waiting):
            raise InputError(
                f"{waiting[room].title!r} needs a new well, but the plate is shared with "
                f"{', '.join(state.absent)}, which may have taken it since. Export all their "
                "results together, or name wells that you know to be empty, with a table in ",
                Option("by"),
                " or with ",
                Option("start_well"),
            )
    elif not plan.more_plates and len(waiting) > rooms.left(1):
        if len(waiting) <= len(rooms.free(1)):
            lacking = len(waiting) + plan.blanks - rooms.blanks[1] - len(rooms.free(1))
            raise _no_room_for_blanks(plan, state, 1, lacking)
        raise PlateFull(
            f"the plate is full: {len(waiting):,} wells are needed and a {plan.layout.title} has "
            f"{rooms.left(1)} to use. Choose a larger ",
            Option("plate"),
            ", pool with ",
            Option("well_area"),
            ", select fewer regions, or allow more plates with {plate} in the file's name",
        )


def _no_room_for_blanks(plan: WellPlan, state: PlateState, plate: int, lacking: int) -> PlateFull:
    ways: list[str | Option] = ["ask for fewer, or choose a larger ", Option("plate")]
    ways += [", or allow more plates with {plate} in the file's name"] * (not plan.more_plates)
    if state.absent:
        ways = [f"it is shared with {', '.join(state.absent)}, so export all results together"]
    return PlateFull(
        Option("blanks", str(plan.blanks)),
        f" does not fit: beside the samples, plate {plate} lacks {counted(lacking, 'well')}; ",
        *ways,
    )


def _shuffled_within_plates(places: list[Place], seed: int) -> list[Place]:
    keys = np.random.default_rng(seed).random(len(places))
    return [
        places[at] for at in np.lexsort((keys, np.array([plate for plate, _ in places]))).tolist()
    ]
