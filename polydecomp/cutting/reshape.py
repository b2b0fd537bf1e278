"""Improve thin fragments by cutting them anew, alone or with a neighbour."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.cutting.aim import Pieces
from polydecomp.cutting.patchwork import Patchwork
from polydecomp.geometry.arrays import Floats
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.check import are_fragments
from polydecomp.geometry.chords import ring_of, straight_cuts
from polydecomp.geometry.measures import fatness_and_width

COMPACT = 0.42  # without limits, fragments under this fatness get a second look
SMALLEST = 0.01  # of u: splitting stops here even if l is less, or a needle would never end


@dataclass(frozen=True)
class Limits:
    bounds: Bounds
    fatness: float
    width: float = 0.0
    firm: bool = False  # asked for by the user, and so worth longer cuts and a deeper search
    recount: bool = False  # whether the number of fragments may change

    def shortfall(self, pieces: Pieces) -> Floats:
        """0 for a piece that meets the limits. Weighted so that halving a strip lessens the sum."""
        fatness, width = fatness_and_width(pieces)
        ratio = np.maximum(
            self.fatness / np.maximum(fatness, 1e-9), self.width / np.maximum(width, 1e-300)
        )
        scale = np.sqrt(shapely.area(pieces) / self.bounds.upper) if self.firm else 1.0
        return np.where(ratio > 1, (ratio - 1 + 0.05 * self.firm) * scale, 0)

    def price(self, pieces: Pieces) -> Floats:
        """What each piece's perimeter adds to its shortfall."""
        return shapely.length(pieces) / np.sqrt(self.bounds.upper) * (0.002 if self.firm else 0.25)


def reshape(work: Patchwork, limits: Limits) -> None:
    """Lessen the shortfall, worst fragment first, with the best cut that each step finds."""
    numbers = list(work.pieces)
    good = are_fragments(list(work.pieces.values()), limits.bounds)
    numbers = [number for number, ok in zip(numbers, good, strict=True) if ok]
    shortfall = dict(
        zip(numbers, limits.shortfall([work.pieces[n] for n in numbers]).tolist(), strict=True)
    )
    waiting = deque(sorted((n for n in numbers if shortfall[n]), key=lambda n: -shortfall[n]))
    for _ in range(len(waiting) * (60 if limits.recount else 8 if limits.firm else 2)):
        if not waiting:
            break
        number = waiting.popleft()
        if number not in work.pieces:
            continue
        moves = list(_moves(work, number, shortfall, limits))
        if best := _best(work, moves, shortfall, limits):
            new = work.replace(best[0], best[1])
            shortfall.update(zip(new, best[2], strict=False))
            waiting.extend(n for n in new if shortfall[n])
    if limits.recount:
        _rejoin(work, shortfall, limits)


def _best(
    work: Patchwork,
    moves: list[tuple[list[int], Pieces]],
    shortfall: dict[int, float],
    limits: Limits,
) -> tuple[list[int], Pieces, list[float]] | None:
    best, best_gain = None, 0.005
    for group, pieces in moves:
        before = sum(shortfall[n] for n in group)
        extra = limits.price(pieces).sum() - limits.price([work.pieces[n] for n in group]).sum()
        extra += 0.01 * (len(pieces) - len(group))
        if before - extra <= best_gain or not are_fragments(pieces, limits.bounds).all():
            continue
        after = limits.shortfall(pieces)
        if after.sum() < before and before - after.sum() - extra > best_gain:
            best, best_gain = (group, pieces, after.tolist()), before - after.sum() - extra
    return best


def _moves(
    work: Patchwork, number: int, fragments: dict[int, float], limits: Limits
) -> Iterator[tuple[list[int], Pieces]]:
    if limits.recount:
        for pieces in _splits(work.pieces[number], limits, 2):
            yield [number], pieces
    for other in [n for n in work.neighbours(number) if n in fragments][: 3 if limits.firm else 2]:
        union = work.union([number, other])
        if union is None or shapely.get_num_interior_rings(union):
            continue
        for pieces in _splits(union, limits, 2):
            yield [number, other], pieces
        if limits.recount:
            yield [number, other], [union]
            for first, rest in _splits(union, limits, 3):
                for pieces in list(_splits(rest, limits, 2, bands=1))[:2]:
                    yield [number, other], [first, *pieces]


def _splits(polygon: Polygon, limits: Limits, count: int, bands: int = 4) -> Iterator[Pieces]:
    """Ways to part one fragment off, with the rest fit for `count` - 1 more."""
    area, bounds = polygon.area, limits.bounds
    bounds = replace(bounds, lower=max(bounds.lower, SMALLEST * bounds.upper))
    if not bounds.divide(area, count):
        return
    bounds = bounds.inset(area, count)
    least = max(bounds.lower, area - (count - 1) * bounds.upper)
    greatest = area / 2 if count == 2 else min(bounds.upper, area - (count - 1) * bounds.lower)
    edges = np.linspace(min(least, greatest), greatest, (bands if limits.firm else 1) + 1)
    ring = ring_of(polygon)
    for band in range(len(edges) - 1):
        for _, parted, rest in straight_cuts(
            ring, edges[None, band : band + 2], 2 if count > 2 else 4
        ):
            yield [Polygon(parted), Polygon(rest)]


def _rejoin(work: Patchwork, shortfall: dict[int, float], limits: Limits) -> None:
    """Take back every extra fragment that turned out not to be needed."""
    waiting = [number for number in work.pieces if number in shortfall]
    while waiting:
        number = waiting.pop()
        for other in work.neighbours(number) if number in work.pieces else ():
            pair = [number, other]
            if (
                other not in shortfall
                or sum(work.pieces[n].area for n in pair) > limits.bounds.upper
            ):
                continue
            union = work.union(pair)
            if (
                union
                and are_fragments([union], limits.bounds)[0]
                and not limits.shortfall([union])[0]
            ):
                new = work.replace(pair, [union])
                shortfall.update(dict.fromkeys(new, 0.0))
                waiting += new
                break
