"""Bring a piece within the bounds, by handing tissue from neighbour to neighbour.

What a piece has too much goes to pieces that have room, and what it lacks comes from those that can
spare it. Each *step* replaces one border by the shortest straight cut that moves the amount.
Lengths in the constants are in square roots of a fragment's area.
"""

import heapq
import itertools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from polydecomp.geometry.bounds import AREA_TOLERANCE, Bounds
from polydecomp.geometry.patchwork.chords import Terms
from polydecomp.geometry.patchwork.pieces import Patchwork

OVERSHOOT_PRICE = 0.5  # of moving too much, over that of moving too little: the next piece may cope
MIN_STEP_SHARE = 0.05  # of the amount: a step that moves less is not taken
# A way that leaves more than this share of the amount is no progress.
PROGRESS_SHARE = 0.8
# Once so many pieces were searched for room, the search ends as soon as a way makes good progress.
NEAR_PIECES, GOOD_PROGRESS_SHARE = 15, 0.7

Range = tuple[float, float]  # the least and the greatest area of a piece


class Effort(NamedTuple):
    """How hard to try."""

    worth: float  # the cut that the whole try may add
    step_worth: float  # the cut that a step may add, to move all of the amount
    patience: int  # ways in a row without progress
    reach: int  # pieces that are searched for room
    neck: float  # the narrowest that a new cut may leave


@dataclass
class Evening:
    """One try. A piece that was out of bounds before it may stay so, but gets no worse."""

    work: Patchwork
    bounds: Bounds
    effort: Effort
    spare_length: float = math.inf  # of cut that it may still add
    exceptions: dict[int, Range] = field(default_factory=dict)  # hold in the place of the bounds
    steps: int = 0  # that were tried
    ranges: dict[int, Range] = field(default_factory=dict)  # of the pieces involved so far
    barred: set[tuple[int, int]] = field(default_factory=set)  # no step went that way

    def settle(self, *numbers: int) -> bool:
        """Whether these pieces came within the bounds. If not, the caller undoes the moves."""
        usual = self.bounds.lower, self.bounds.upper
        self.ranges = {number: self.exceptions.get(number, usual) for number in numbers}
        least, stalled = math.inf, 0
        while excesses := {n: excess for n in self.ranges if (excess := self._excess(n))}:
            left = sum(map(abs, excesses.values()))
            least, stalled = (left, 0) if left < PROGRESS_SHARE * least else (least, stalled + 1)
            if stalled > self.effort.patience or self.spare_length < 0:
                return False
            worst = max(excesses, key=lambda number: abs(excesses[number]))
            if len(way := self._way_to_room(worst, excesses[worst])) == 1:
                return False
            for number, other in itertools.pairwise(way):
                if not self._excess(number):
                    break
                if not self._step(number, other):
                    self.barred.add((number, other))
                    break
        return True

    def _excess(self, number: int) -> float:
        """Negative for what it lacks."""
        area, (lower, upper) = self.work.pieces[number].area, self.ranges[number]
        excess = area - upper if area > upper else area - lower if area < lower else 0.0
        return excess if abs(excess) > AREA_TOLERANCE / 2 * area else 0.0

    def _way_to_room(self, origin: int, excess: float) -> list[int]:
        """The chain of neighbours that takes up the amount, or most of it, by least carrying."""
        pieces, amount = self.work.pieces, abs(excess)
        usual = self.bounds.lower, self.bounds.upper
        end, sign = (1, 1) if excess > 0 else (0, -1)
        waiting, came_from = [(0.0, amount, origin, origin)], dict[int, int]()
        least, last = amount * (1 - MIN_STEP_SHARE), origin
        while waiting and least and len(came_from) < self.effort.reach:
            if len(came_from) > NEAR_PIECES and least < GOOD_PROGRESS_SHARE * amount:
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
                room = (self.exceptions.get(other, usual)[end] - pieces[other].area) * sign
                rest = left if room < 0 else left - room if room < left else 0.0
                heapq.heappush(waiting, (carried + rest, rest, other, number))
        way = [last]
        while way[-1] != origin:
            way.append(came_from[way[-1]])
        return way[::-1]

    def _step(self, number: int, other: int) -> bool:
        """Move one of the borders between two pieces, so that the first is nearer to its range."""
        work, excess = self.work, self._excess(number)
        pair, self.steps = (work.pieces[number], work.pieces[other]), self.steps + 1
        total, (lower, upper) = pair[0].area + pair[1].area, self.ranges[number]
        low, high = self.exceptions.get(other, (self.bounds.lower, self.bounds.upper))
        its_range = min(low, pair[1].area), max(high, pair[1].area)
        its_lower, its_upper = self.ranges.setdefault(other, its_range)
        least, most = (min(max(total - area, lower), upper) for area in (its_upper, its_lower))
        side = math.sqrt(total / 2)
        worth = self.effort.step_worth * side
        short = worth / abs(excess)
        # If one has what the other lacks, to overshoot would only swap their troubles.
        beyond = short if self._excess(other) * excess < 0 else OVERSHOOT_PRICE * short
        terms = Terms(
            limit=min((1 - MIN_STEP_SHARE) * worth, self.spare_length + worth / 2),
            price_under=beyond if excess > 0 else short,
            price_over=short if excess > 0 else beyond,
            neck=self.effort.neck * side,
        )
        # Were the two to change places, what is still out of bounds would come no further.
        must_stay = not its_lower <= total - least <= its_upper
        moves = [
            move
            for border in work.borders(number, other)
            for move in work.moves(number, border, (least, most), terms, must_stay)
        ]
        if not moves:
            return False
        moment = work.moment
        work.make(min(moves, key=lambda move: move.cost))
        if self._excess(number) / excess > 1 - MIN_STEP_SHARE:
            work.undo(moment)
            return False
        self.spare_length -= work.added_length(moment)
        return True
