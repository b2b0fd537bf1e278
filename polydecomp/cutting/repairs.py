"""The repairs of one piece: open its holes, even it, split it, or dissolve it.

Each is a try on a `Patchwork`, and changes nothing unless it succeeds. Lengths in the constants are
in square roots of a fragment's area.
"""

import math
from collections.abc import Sequence

from polydecomp.cutting.objective import FRAGMENT_WORTH
from polydecomp.cutting.rounding import shortfall_of
from polydecomp.geometry.bounds import AREA_TOLERANCE, Bounds
from polydecomp.geometry.patchwork.chords import MANY_STARTS, Terms
from polydecomp.geometry.patchwork.evening import Effort, Evening, Range
from polydecomp.geometry.patchwork.pieces import MIN_NECK, Border, Patchwork

# Most tries that succeed do so at once, so among many it pays to give up early. Such a try also
# pays for the thinness that it causes. A cut adds to two perimeters.
QUICK = Effort(worth=FRAGMENT_WORTH / 3, step_worth=2.0, patience=1, reach=100, neck=MIN_NECK)
PATIENT = QUICK._replace(worth=FRAGMENT_WORTH / 2, patience=8)
# Tissue comes before shape.
LAST_RESORT = Effort(worth=math.inf, step_worth=10.0, patience=16, reach=400, neck=0.0)

SHORTFALL_PRICE = 0.3  # the cut that counts as much as a unit of shortfall; see `rounding`
AREA_PRICE = 4.0  # roughly the cut that it takes to even out a fragment's whole area later
# Of a piece's fragments. Among these there is mostly a neck, or the foot of an arm, to cut at.
PARTED_SHARES = (0.5, 0.4, 0.3, 0.2, 0.1)
MAX_OPENED_REPEATS = 24  # two to a hole; with more, the search on a spanning tree does better
MERGING_PARTNERS = 2  # neighbours that a piece is joined to, one after the other
BORDER_WEIGHT = 1.5  # a partner may be larger by so many fragments for each length of border


class Repairs:
    """For pieces of that area in all, which should become `count` fragments."""

    def __init__(self, work: Patchwork, bounds: Bounds, area: float, count: int) -> None:
        self.work, self.bounds, self.count = work, bounds, count
        self.side = math.sqrt(area / count)
        self.fits = bounds.can_split(area, count)
        self.forced_loss = area - bounds.keepable(area)
        self.inset = bounds.inset(area, count) if self.fits else bounds
        self.exceptions: dict[int, Range] = {}  # see `Evening`
        self.last_resort = LAST_RESORT
        self.steps = 0  # of all evenings so far

    def is_leftover(self, number: int) -> bool:
        return number in self.work.pieces and not self.work.is_fragment(number, self.bounds)

    def leftovers(self) -> dict[int, float]:
        """Their areas, largest last."""
        found = [(p.area, n) for n, p in self.work.pieces.items() if self.is_leftover(n)]
        return {number: area for area, number in sorted(found)}

    def avoidable_loss(self) -> float:
        return sum(self.leftovers().values()) - self.forced_loss

    def open_holes(self) -> None:
        self._opened([n for n, piece in self.work.pieces.items() if piece.repeats], may_halve=True)

    def _opened(self, numbers: list[int], may_halve: bool) -> list[int]:
        """These pieces, and those that it took to open as many of their holes as can be."""
        waiting, involved = list(numbers), dict.fromkeys(numbers)
        while waiting:
            if 0 < self.work.pieces[number := waiting.pop()].repeats <= MAX_OPENED_REPEATS:
                waiting += (pair := self._open(number, may_halve))
                involved |= dict.fromkeys(pair)
        return list(involved)

    def _open(self, number: int, may_halve: bool) -> tuple[int, ...]:
        """Lead a border, or else a new cut, to a hole of the piece. Returns the two beside it."""
        work, best, limit, price = self.work, None, math.inf, AREA_PRICE / self.side
        borders = self._free_borders(number)
        for border in [*borders, None] if may_halve else borders:
            pair = [work.pieces[n] for n in ([number, border.other] if border else [number])]
            total, repeats = sum(p.area for p in pair), sum(p.repeats for p in pair)
            least = min(max(self.inset.lower, total - self.inset.upper), total / 2)
            limit -= 0.0 if border else FRAGMENT_WORTH / 2 * self.side
            terms = Terms(limit, price, price, repeats_left=repeats - 1)
            for move in work.moves(number, border, (least, total - least), terms):
                best, limit = move, move.cost
        return (number, work.make(best)) if best else ()

    def halve(self, number: int) -> tuple[int, ...]:
        """In two that each hold a whole number of fragments, or as near as a short cut allows."""
        piece = self.work.pieces[number]
        count = max(2, round(piece.area / self.side**2))
        exact = [math.inf] if self.bounds.can_split(piece.area, count) else []
        for price in (*exact, AREA_PRICE / self.side):
            best, least = None, math.inf
            for some in dict.fromkeys(max(1, int(count * share)) for share in PARTED_SHARES):
                fair, rest = piece.area * some / count, (count - some) * self.inset.upper
                window = min(max(some * self.inset.lower, piece.area - rest), fair), fair
                allowance = math.sqrt(some * (count - some))  # more fragments need a longer cut
                terms = Terms(least * allowance, price, price, piece.repeats, samples=MANY_STARTS)
                for move in self.work.moves(number, None, window, terms):
                    best, least = move, move.cost / allowance
            if best:
                return number, self.work.make(best)
        return ()

    def halve_over(self, area: float) -> None:
        """Until no piece is larger, as far as there are cuts."""
        waiting = list(self.work.pieces)
        while waiting:
            if self.work.pieces[number := waiting.pop()].area > area * (1 + AREA_TOLERANCE):
                waiting += self.halve(number)

    def even(self, number: int, bounds: Bounds, effort: Effort) -> bool:
        return self._settled(self.work.moment, bounds, effort, [number])

    def split(self, number: int, bounds: Bounds, effort: Effort) -> bool:
        moment, halves = self.work.moment, self.halve(number)
        return bool(halves) and self._settled(moment, bounds, effort, halves)

    def dissolve(self, number: int, bounds: Bounds, effort: Effort) -> bool:
        """Join a piece to a neighbour, and hand on what is too much."""
        work, moment, tries = self.work, self.work.moment, 0
        for border in sorted(self._free_borders(number), key=self._burden):
            work.merge(number, border)
            group = [number] if effort is QUICK else self._opened([number], may_halve=False)
            if any(work.pieces[member].repeats for member in group):
                work.undo(moment)
            elif self._settled(moment, bounds, effort, group):
                return True
            elif (tries := tries + 1) == MERGING_PARTNERS:
                break
        return False

    def _free_borders(self, number: int) -> list[Border]:
        return [each for each in self.work.borders(number) if each.other not in self.exceptions]

    def _burden(self, border: Border) -> float:
        """Least for a small neighbour with a long border."""
        return self.work.pieces[border.other].area / self.side - BORDER_WEIGHT * border.length

    def _added_shortfall(self, moment: int) -> float:
        before = self.work.changes_since(moment)
        then, now = filter(None, before.values()), filter(None, map(self.work.pieces.get, before))
        return sum(map(shortfall_of, now)) - sum(map(shortfall_of, then))

    def _settled(self, moment: int, bounds: Bounds, effort: Effort, numbers: Sequence[int]) -> bool:
        """Even these pieces. Go back to the moment if that fails, or costs too much since."""
        spare = effort.worth * self.side - self.work.added_length(moment)
        evening = Evening(self.work, bounds, effort, spare, self.exceptions)
        is_done = evening.settle(*numbers) and evening.spare_length >= 0
        if is_done and effort is QUICK:
            price = SHORTFALL_PRICE * self.side
            is_done = price * self._added_shortfall(moment) <= evening.spare_length
        self.steps += evening.steps
        if not is_done:
            self.work.undo(moment)
        return is_done
