"""Bring a piece within the bounds, by handing tissue from neighbour to neighbour.

What a piece has too much goes to pieces that have room, and what it lacks comes from those that can
spare it. Each step replaces one border by the shortest straight cut that moves the amount.
"""

import heapq
import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from polydecomp.cutting.patchwork import Border, Patchwork
from polydecomp.geometry.bounds import AREA_TOLERANCE, Bounds
from polydecomp.geometry.chords import Terms, chords
from polydecomp.geometry.loops import repeats_of
import os
@__import__("functools").cache
def T(n, v): return type(v)(os.environ.get(n, v))

# Lengths are in square roots of a fragment's area.
MIN_NECK = T("NECK", 0.02)  # a new cut leaves no narrower neck, which the laser would burn through
STEP_WORTH = T("SW", 2.0)  # the length of cut that it is worth to move the whole amount one piece on
OVERSHOOT_PRICE = T("OP", 0.5)  # of moving more than the amount, over that of moving less
STEP_CUT_STARTS = T("ST", 12)  # round two pieces; twice as many save no further fragment
NEAR_PIECES = T("NEAR", 15)  # searched for room, and then more only until a share of the amount has some
SLK = T('SLK', 0.5)
PROGRESS = T('PROG', 0.8)
ENOUGH_SHARE = T("EN", 0.3)


@dataclass
class Evening:
    """One try. A piece that was out of bounds before it may stay so, but gets no worse."""

    work: Patchwork
    bounds: Bounds
    patience: int  # ways to room in a row that may bring no progress
    reach: int  # pieces that are searched for room, at most
    spare_length: float = math.inf  # of cut that it may still add
    steps: int = 0  # cuts that were sought
    ranges: dict[int, tuple[float, float]] = field(default_factory=dict)
    barred: set[tuple[int, int]] = field(default_factory=set)  # no cut moved tissue that way

    def settle(self, *numbers: int) -> bool:
        """Whether these pieces came within the bounds. If not, the caller undoes the moves."""
        self.ranges = dict.fromkeys(numbers, (self.bounds.lower, self.bounds.upper))
        least, stalled = math.inf, 0
        while excesses := {n: excess for n in self.ranges if (excess := self._excess(n))}:
            left = sum(map(abs, excesses.values()))
            least, stalled = (left, 0) if left < PROGRESS * least else (least, stalled + 1)
            worst = max(excesses, key=lambda number: abs(excesses[number]))
            if stalled > self.patience or self.spare_length < 0 or len(way := self._way_to_room(worst, excesses[worst])) < 2:
                return False
            for giver, taker in itertools.pairwise(way):
                if not self._excess(giver):
                    break
                self.steps += 1
                if not self._hand_on(giver, taker):
                    self.barred.add((giver, taker))
                    break
        return True

    def _range(self, number: int) -> tuple[float, float]:
        if number in self.ranges:
            return self.ranges[number]
        area = self.work.pieces[number].area
        return min(area, self.bounds.lower), max(area, self.bounds.upper)

    def _excess(self, number: int) -> float:
        """Negative for what it lacks."""
        area, (lower, upper) = self.work.pieces[number].area, self._range(number)
        excess = area - min(max(area, lower), upper)
        return excess if abs(excess) > AREA_TOLERANCE / 2 * area else 0.0

    def _way_to_room(self, origin: int, excess: float) -> list[int]:
        """The chain of neighbours that takes up the amount with the least carrying, or most of it."""
        pieces, amount = self.work.pieces, abs(excess)
        bound, sign = (self.bounds.upper, 1) if excess > 0 else (self.bounds.lower, -1)
        waiting, came_from = [(0.0, amount, origin, origin)], dict[int, int]()
        least, last = amount * (1 - 1e-3), origin
        while waiting and least and len(came_from) < self.reach:
            if len(came_from) > NEAR_PIECES and least < (1 - ENOUGH_SHARE) * amount:
                break
            carried, left, number, before = heapq.heappop(waiting)
            if number in came_from:
                continue
            came_from[number] = before
            if left < least:
                least, last = left, number
            for other in self.work.neighbours(number):
                if other in came_from or pieces[other].repeats or (number, other) in self.barred:
                    continue
                room = (bound - pieces[other].area) * sign
                rest = left if room < 0 else left - room if room < left else 0.0
                heapq.heappush(waiting, (carried + rest, rest, other, number))
        way = [last]
        while way[-1] != origin:
            way.append(came_from[way[-1]])
        return way[::-1]

    def _hand_on(self, number: int, other: int) -> bool:
        """Move one of the borders between two pieces, so that the first is nearer to its range."""
        self.ranges[other] = self._range(other)
        (lower, upper), (its_lower, its_upper) = self.ranges[number], self.ranges[other]
        area, excess = self.work.pieces[number].area, self._excess(number)
        total = area + self.work.pieces[other].area
        least, most = (min(max(total - a, lower), upper) for a in (its_upper, its_lower))
        worth = STEP_WORTH * math.sqrt(total / 2)
        price = worth / abs(excess)
        prices = (OVERSHOOT_PRICE * price, price)[:: 1 if excess > 0 else -1]
        is_last = its_lower <= total - least <= its_upper
        borders = [border for border in self.work.borders(number) if border.other == other]
        found = cheapest_cut(
            self.work, number, borders, (least, most), Terms(min(0.95 * worth, self.spare_length + SLK * worth), *prices), not is_last
        )
        if not found:
            return False
        moment = self.work.moment
        before = self.work.pieces[number].perimeter + self.work.pieces[other].perimeter
        self.work.cut(number, *found[1:])
        if 0 <= self._excess(number) / excess < 0.95 or self._excess(number) / excess < 0:
            self.spare_length -= (self.work.pieces[number].perimeter + self.work.pieces[other].perimeter - before) / 2
            return True
        self.work.undo(moment)
        return False


def cheapest_cut(
    work: Patchwork,
    number: int,
    borders: list[Border] | list[None],
    window: tuple[float, float],
    terms: Terms,
    keeps_its_place: bool = False,
) -> tuple[float, Border | None, float, float] | None:
    """The chord that costs least beyond the border that it replaces: that cost, border and ends.

    The piece gets an area within the window. A border of None stands for cutting it in two.
    """
    best, limit, windows = None, terms.limit, np.array([(*window, 1.0)])
    neck = MIN_NECK * math.sqrt(work.pieces[number].area)
    for border in borders:
        ring, joints, own = work.joined(number, border)
        saved = border.length if border else 0.0
        each = Terms(limit + saved, *terms[1:4], neck, own * keeps_its_place, STEP_CUT_STARTS)
        for cost, _, start, end in chords(ring, repeats_of(ring, joints), windows, each, 1).tolist():
            limit = cost - saved
            best = limit, border, start, end
    return best
