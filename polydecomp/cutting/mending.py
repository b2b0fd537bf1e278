"""From any pieces that tile a region to fragments: open holes, win leftovers, and meet the count.

Each repair is a try on one `Patchwork`, and is undone unless it succeeds.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.cutting.along_skeleton import skeleton_pieces
from polydecomp.cutting.evening import Evening, cheapest_cut, T
from polydecomp.cutting.objective import FRAGMENT_WORTH, LOSS_STEPS, Aim, Attempt, Pieces, log
from polydecomp.cutting.patchwork import Border, Patchwork
from polydecomp.cutting.recutting import recut
from polydecomp.cutting.rounding import _shortfall
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.chords import Terms
from polydecomp.geometry.division import peel
from polydecomp.geometry.skeleton.points import GRAINS

REPEAT_PRICE = T("RP", 10.0)
AREA_PRICE = T("AP", 4.0)
STEPS = T("STEPS", 1)
EFFORT = T("EFF", 2.0)
REACH = T("REACH", 100)
PARTNERS = T("PARTNERS", 2)
PATIENCE = T("PAT", 60)
WORTH = T("WORTH", 3.0)
GROUP_SIZES = (1, 3, 6, 12, 24)
MAX_UNRESCUED = 12


def mended(pieces: Pieces, aim: Aim, count: int) -> Patchwork:
    import time
    t = time.perf_counter()
    mending = Mending(Patchwork(pieces), aim, count)
    log.debug("  built %.3f", time.perf_counter() - t)
    for step in (mending.open_holes, mending.win_leftovers, mending.recut_leftovers, mending.meet_count):
        t = time.perf_counter()
        step()
        log.debug("  %s %.3f: %d pieces, %d bad %d steps", step.__name__, time.perf_counter() - t, len(mending.work.pieces), len(mending._leftovers()), mending.steps)
    return mending.work


class Mending:
    def __init__(self, work: Patchwork, aim: Aim, count: int) -> None:
        self.work, self.aim, self.count = work, aim, count
        area = sum(piece.area for piece in work.pieces.values())
        self.mean, self.steps = area / count, 0
        self.side = math.sqrt(self.mean)
        self.bounds = aim.even_bounds(self.mean) if aim.wants_equal_areas else aim.bounds
        self.inset = self.bounds.inset(area, count)

    def open_holes(self) -> None:
        waiting = [number for number, piece in self.work.pieces.items() if piece.repeats]
        while waiting:
            if 0 < self.work.pieces[number := waiting.pop()].repeats <= 24:
                waiting += self._open(number)

    def _open(self, number: int) -> list[int]:
        work, found = self.work, []
        piece = work.pieces[number]
        price, per_area = REPEAT_PRICE * self.side, AREA_PRICE / self.side
        for border in [*work.borders(number), None]:
            other = work.pieces[border.other] if border else None
            total = piece.area + (other.area if other else 0)
            repeats = piece.repeats + (other.repeats if other else 0)
            least = min(max(self.inset.lower, total - self.inset.upper), total / 2)
            terms = Terms((repeats - 0.01) * price - (border.length if border else 0), per_area, per_area, price)
            if cut := cheapest_cut(work, number, [border], (least, total - least), terms):
                found.append((cut[0] - repeats * price + (0 if border else FRAGMENT_WORTH / 2 * self.side), *cut[1:]))
        if not found:
            return []
        return [number, work.cut(number, *min(found, key=lambda cut: cut[0])[1:])]

    def _leftovers(self) -> list[int]:
        """Largest first."""
        pieces = self.work.pieces
        bad = [n for n, piece in pieces.items() if not self._is_fragment(n)]
        return sorted(bad, key=lambda number: -pieces[number].area)

    def _is_fragment(self, number: int) -> bool:
        piece = self.work.pieces[number]
        return not piece.repeats and self.bounds.hold(piece.area)

    def win_leftovers(self, waiting=None) -> None:
        waiting = self._leftovers()[::-1] if waiting is None else waiting
        while waiting:
            number = waiting.pop()
            if number not in self.work.pieces or self._is_fragment(number):
                continue
            piece, spare = self.work.pieces[number], len(self.work.pieces) - self.count
            if piece.repeats:
                continue
            if piece.area > 2 * self.bounds.upper:
                if other := self._halve(number):
                    waiting += [number, other]
                continue
            is_large = piece.area > self.bounds.upper
            ways = [self._even, self._split if is_large else self._dissolve]
            if spare < 0 if is_large else spare > 0:
                ways.reverse()
            any(way(number, bounds) for way in ways for bounds in (self.inset, self.bounds))

    def _halve(self, number: int, share: float | None = None) -> int | None:
        area = self.work.pieces[number].area
        count = max(2, round(area / self.mean))
        fair = area * (count // 2) / count
        least = min(fair, max(count // 2 * self.inset.lower, area - (count - count // 2) * self.inset.upper))
        price = AREA_PRICE / self.side
        cut = cheapest_cut(self.work, number, [None], (least, fair), Terms(np.inf, price, price))
        return self.work.cut(number, *cut[1:]) if cut else None

    def _settled(self, moment: int, bounds: Bounds, *numbers: int, worth: float = math.inf) -> bool:
        work = self.work
        before = work.changes_since(moment)
        longer = sum(work.pieces[n].perimeter for n in before if n in work.pieces)
        longer -= sum(piece.perimeter for piece in before.values() if piece)
        evening = Evening(work, bounds, STEPS if worth < 6 else 8, REACH, (worth * self.side - longer) / 2)
        done = evening.settle(*numbers)
        self.steps += evening.steps
        if done and worth < 6:
            before = work.changes_since(moment)
            thinner = sum(_shortfall(p.ring, p.area) for n in before if (p := work.pieces.get(n)))
            thinner -= sum(_shortfall(p.ring, p.area) for p in before.values() if p)
            done = thinner * T("TP", 0.3) * self.side <= evening.spare_length
        if done and evening.spare_length >= 0:
            return True
        work.undo(moment)
        return False

    def _even(self, number: int, bounds: Bounds) -> bool:
        return self._settled(self.work.moment, bounds, number)

    def _split(self, number: int, bounds: Bounds) -> bool:
        moment, other = self.work.moment, self._halve(number)
        return other is not None and self._settled(moment, bounds, number, other)

    def _dissolve(self, number: int, bounds: Bounds, worth: float = math.inf) -> bool:
        work, tries = self.work, 0
        def rank(border: Border) -> float:
            return work.pieces[border.other].area / self.mean - T("BL", 1.5) * border.length / self.side
        for border in sorted(work.borders(number), key=rank):
            moment = work.moment
            work.merge(number, border)
            if work.pieces[number].repeats:
                work.undo(moment)
            elif self._settled(moment, bounds, number, worth=worth):
                return True
            elif (tries := tries + 1) == PARTNERS:
                break
        return False

    def meet_count(self) -> None:
        if self.aim.goal == 'shortest-cuts' and self.aim.parts is None or not self.bounds.can_split(self.mean * self.count, self.count):
            return
        work, failed = self.work, 0
        self.steps = 0
        is_over = len(work.pieces) > self.count
        def slack(n):
            return work.pieces[n].area + T("NB", 0.5) * sum(work.pieces[o].area - self.bounds.upper for o in work.neighbours(n))
        tried = set()
        while len(work.pieces) != self.count and failed < PATIENCE and len(tried) < len(work.pieces):
          order = sorted((n for n in work.pieces if n not in tried), key=slack, reverse=not is_over)
          if not order: break
          moment = work.moment
          touched = set()
          for number in order[:max(10, len(order)//10)]:
            if len(work.pieces) == self.count or failed == PATIENCE or self.steps > 300 + EFFORT * self.count:
                return
            if number in work.pieces and number not in touched:
                tried.add(number)
                moment = work.moment
                self.is_near = len(work.pieces) - self.count <= T("LAST", 8)
                done = self._dissolve(number, self.inset, 6.0 if self.is_near else WORTH) if is_over else self._split(number, self.inset)
                touched.update(work.changes_since(moment))
                failed = 0 if done else failed + 1

    def recut_leftovers(self) -> None:
        work, waiting, resisted = self.work, self._leftovers()[::-1], 0
        area = self.mean * self.count
        forced = area - self.bounds.keepable(area)
        tried: dict[frozenset[int], int] = {}
        most = 6 * (len(waiting) + 2)
        effort = 20_000 + 10 * sum(len(piece.ring) for piece in work.pieces.values())
        aim = replace(self.aim, bounds=self.bounds)
        while waiting and resisted < MAX_UNRESCUED and len(tried) < most:
            if sum(tried.values()) > effort:
                break
            if (number := waiting.pop()) in work.pieces and not self._is_fragment(number):
                new = recut(work, number, aim, tried)
                resisted = 0 if new else resisted + 1
                self.win_leftovers([n for n in new if not self._is_fragment(n)])
                waiting = new + waiting
