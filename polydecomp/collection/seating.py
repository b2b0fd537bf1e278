"""Which well each sample goes to."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from polydecomp.errors import InputError, Option, PlateFull
from polydecomp.model.plan import BY_WELL, WASTE, Place, Sample, Seat, WellPlan
from polydecomp.model.wells import EARLIER


@dataclass(frozen=True)
class PlateState:
    """What the plates hold before any well is given out."""

    kept: Sequence[Seat] = ()  # these samples stay where they are, if the plan allows it
    foreign: Sequence[Seat] = ()  # of earlier cuts and absent slides, which cannot be moved
    absent: Sequence[str] = ()  # the slides that share the plates and are not at hand
    own_places: frozenset[Place] | None = None  # if set, no other place may be taken unless named


def seats_for(
    samples: Sequence[Sample],
    requested: dict[Sample, Place],
    state: PlateState,
    plan: WellPlan,
    in_cutting_order: Callable[[], Sequence[Sample]],
) -> tuple[dict[Sample, Seat], list[str]]:
    """A seat for each sample and for each that is kept, and warnings on those that had to move.

    Named wells come first, then the seats that are kept, and then the free wells in turn. If
    those run over several plates, the samples take them in the order in which they can be cut.
    """
    before, allowed = {s.sample: s for s in state.kept}, set(plan.layout.free(plan.reserved))
    _refuse_waste_in(state.foreign, plan)
    requested = {sample: place for sample, place in requested.items() if sample not in before}
    seats = _named(requested, [*state.foreign, *before.values()], plan, allowed)
    named = {seat.place for seat in seats.values()}
    for sample, seat in before.items():
        if seat.well in allowed and (seat.is_named or seat.place not in named):
            seats[sample] = seat
    _refuse_shared_wells([*state.foreign, *seats.values()])
    waiting = [sample for sample in samples if sample not in seats]
    taken = {seat.place for seat in (*state.foreign, *seats.values())}
    places = _free_places(waiting, taken, state, plan)
    if len({plate for plate, _ in places}) > 1:
        waiting = [sample for sample in in_cutting_order() if sample not in seats]
    if plan.shuffle_wells:
        places = _shuffled_within_plates(places, plan.seed)
    seats |= {s: Seat(s, well, plate) for s, (plate, well) in zip(waiting, places, strict=True)}
    moves = [
        f"what was in well {before[sample].well} now goes to {seats[sample].well}"
        for sample in waiting
        if sample in before
    ]
    return seats, moves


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


def _free_places(
    waiting: Sequence[Sample], taken: set[Place], state: PlateState, plan: WellPlan
) -> list[Place]:
    own, count = state.own_places, len(waiting)
    plates: Iterable[int] = itertools.count(1) if plan.more_plates else [1]
    if own is not None:
        plates = sorted({plate for plate, _ in own})
    free = ((n, well) for n in plates for well in plan.usable(n) if (n, well) not in taken)
    places = list(itertools.islice((p for p in free if own is None or p in own), count))
    if len(places) == count:
        return places
    if own is not None:
        raise InputError(
            f"{waiting[len(places)].title!r} needs a new well, but the plate is shared with "
            f"{', '.join(state.absent)}, which may have taken it since. Export all their results "
            "together, or name wells that you know to be empty, with a table in ",
            Option("by"),
            " or with ",
            Option("start_well"),
        )
    raise PlateFull(
        f"the plate is full: {count:,} wells are needed and a {plan.layout.title} has "
        f"{len(places)} to use. Choose a larger ",
        Option("plate"),
        ", pool with ",
        Option("well_area"),
        ", select fewer regions, or allow more plates with {plate} in the file's name",
    )


def _shuffled_within_plates(places: list[Place], seed: int) -> list[Place]:
    keys = np.random.default_rng(seed).random(len(places))
    return [
        places[at] for at in np.lexsort((keys, np.array([plate for plate, _ in places]))).tolist()
    ]
