"""Which plate each sample goes to, where there are several."""

import itertools
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from polydecomp.model.plan import BLANK, Place, Sample, Seat, WellPlan

# A value's share of a plate may be off by this factor before slides are parted. Three slides of a
# group on two plates, which cannot do better than two and one, then stay whole.
MAX_SHARE_FACTOR = 1.5
BY_SLIDE, BY_HOLDER, BY_SAMPLE = 1, 2, 3  # ever smaller units that stay on one plate


class Kind(NamedTuple):
    """What balancing knows of a sample."""

    value: str
    holder: str | None


class Rooms:
    """The wells that each plate has left for samples, once its blanks are set aside."""

    def __init__(
        self, plan: WellPlan, seats: Sequence[Seat], only: frozenset[Place] | None = None
    ) -> None:
        """`only` has the places that may be taken, if not all that are free may."""
        self.plan, self.only, self.taken = plan, only, {seat.place for seat in seats}
        self.blanks = Counter(seat.plate for seat in seats if seat.sample.name == BLANK)
        self.given = Counter[int]()
        self.of_fresh_plate = len(plan.usable(2)) - plan.blanks
        self._free: dict[int, list[str]] = {}

    def free(self, plate: int) -> list[str]:
        if plate not in self._free:
            places = ((plate, well) for well in self.plan.usable(plate))
            allowed = (place for place in places if self.only is None or place in self.only)
            self._free[plate] = [place[1] for place in allowed if place not in self.taken]
        return self._free[plate]

    def left(self, plate: int) -> int:
        blanks = self.plan.blanks - self.blanks[plate]
        return max(len(self.free(plate)) - blanks - self.given[plate], 0)

    def onward(self) -> Iterator[tuple[int, int]]:
        """The number and the room of each plate that has any, from the last one in use."""
        plates = itertools.count(max(self.given, default=1))
        return ((plate, room) for plate in plates if (room := self.left(plate)))

    def fill(self, count: int, in_one: bool, preferred: Iterable[int] = ()) -> list[int]:
        """The plate of each of so many samples. `in_one` keeps them together, if they fit one."""
        if in_one and count <= self.of_fresh_plate and self.only is None:
            plates = itertools.chain(preferred, itertools.count(1))
            found = [next(plate for plate in plates if self.left(plate) >= count)] * count
        else:
            wells = (plate for plate, room in self.onward() for _ in range(room))
            found = list(itertools.islice(wells, count))
        self.given.update(found)
        return found


def plates_in_turn(
    samples: Sequence[Sample],
    seated: Iterable[Seat],
    rooms: Rooms,
    in_cutting_order: Callable[[], Sequence[Sample]],
) -> dict[Sample, int]:
    """A slide that shares the plates stays on one if it fits, since changing plates costs time.

    The samples of any other take the plates in the order in which they can be cut.
    """
    found, homes = dict[Sample, int](), sorted({(s.sample.slide, s.plate) for s in seated})
    for slide, own in _grouped(samples, lambda sample: sample.slide).items():
        in_one = bool(slide) and rooms.plan.more_plates
        plates = rooms.fill(len(own), in_one, (n for name, n in homes if name == slide))
        found |= zip(own, plates, strict=True)
    return _along_the_cuts(found, lambda sample: sample.slide, in_cutting_order)


def balanced_plates(
    samples: Sequence[Sample],
    seated: Mapping[Sample, int],
    kinds: Mapping[Sample, Kind],
    rooms: Rooms,
    in_cutting_order: Callable[[], Sequence[Sample]],
) -> dict[Sample, int]:
    """Whole slides if that balances the plates. Else those of an uneven value are parted."""
    depths = dict.fromkeys((sample.slide for sample in samples), BY_SLIDE)

    def unit(sample: Sample) -> Hashable:
        return (sample.slide, kinds[sample].holder, sample)[: depths[sample.slide]]

    def like(sample: Sample) -> Hashable:
        """The same for samples that may swap their plates."""
        is_single = depths[sample.slide] == BY_SAMPLE
        return (sample.slide, kinds[sample].value) if is_single else sample

    while True:
        units = list(_grouped(samples, unit).values())
        to_part = {own[0].slide for own in units if len(own) > rooms.of_fresh_plate}
        if not to_part:
            found = _dealt_out(units, seated, kinds, rooms)
            uneven = uneven_values({**seated, **found}, kinds)
            whole = {slide for slide, depth in depths.items() if depth < BY_SAMPLE}
            if not (uneven and whole):
                return _along_the_cuts(found, like, in_cutting_order)
            to_part = whole & {s.slide for s in samples if kinds[s].value == uneven[0]} or whole
        for slide in to_part:
            depths[slide] += 1


def uneven_values(plates: Mapping[Sample, int], kinds: Mapping[Sample, Kind]) -> list[str]:
    """Those whose share of some plate is off by more than a sample, the rarest first."""
    counts = Counter((kinds[sample].value, plate) for sample, plate in plates.items())
    totals, sizes = Counter(kinds[sample].value for sample in plates), Counter(plates.values())

    def is_even(value: str, plate: int) -> bool:
        due = totals[value] * sizes[plate] / len(plates)
        return due / MAX_SHARE_FACTOR - 1 < counts[value, plate] < due * MAX_SHARE_FACTOR + 1

    uneven = [value for value in totals if not all(is_even(value, plate) for plate in sizes)]
    return sorted(uneven, key=totals.__getitem__)


def _dealt_out(
    units: list[list[Sample]],
    seated: Mapping[Sample, int],
    kinds: Mapping[Sample, Kind],
    rooms: Rooms,
) -> dict[Sample, int]:
    """On as few plates as it can: the largest unit first, to the plate with least of its values."""
    units, left = sorted(units, key=len, reverse=True), dict[int, int]()
    for last in itertools.count(1):
        left[last] = rooms.left(last)
        if sum(left.values()) < sum(map(len, units)):
            continue
        held = Counter((kinds[sample].value, plate) for sample, plate in seated.items())
        filled = Counter(seated.values())
        sizes, found = {n: room + filled[n] for n, room in left.items()}, dict[Sample, int]()
        for unit in units:
            values = Counter(kinds[sample].value for sample in unit)
            costs = {
                n: (
                    sum(k * (held[v, n] + k / 2) for v, k in values.items()) / size,
                    filled[n] / size,
                )
                for n, size in sizes.items()
                if size - filled[n] >= len(unit)
            }
            if not costs:
                break
            filled[plate := min(costs, key=costs.__getitem__)] += len(unit)
            held.update({(value, plate): count for value, count in values.items()})
            found |= dict.fromkeys(unit, plate)
        else:
            break
    return found


def _along_the_cuts(
    plates: dict[Sample, int],
    key: Callable[[Sample], Hashable],
    in_cutting_order: Callable[[], Sequence[Sample]],
) -> dict[Sample, int]:
    """Samples with the same key swap their plates, so that those cut first are on the first."""
    if all(len({plates[s] for s in own}) == 1 for own in _grouped(plates, key).values()):
        return plates
    groups = _grouped((sample for sample in in_cutting_order() if sample in plates), key).values()
    return {
        s: n
        for own in groups
        for s, n in zip(own, sorted(map(plates.__getitem__, own)), strict=True)
    }


def _grouped(
    samples: Iterable[Sample], key: Callable[[Sample], Hashable]
) -> dict[Hashable, list[Sample]]:
    found: dict[Hashable, list[Sample]] = {}
    for sample in samples:
        found.setdefault(key(sample), []).append(sample)
    return found
