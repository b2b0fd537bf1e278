"""The cutting order, found backwards.

With all shapes cut out, only the membrane is left. A shape that would hang on what is there is put
back, and so on until all are back. Cutting in the reverse order then drops none early.
"""

import bisect
import heapq
import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from polydecomp.geometry.spreading import hilbert_ranks
from polydecomp.instrument.holds import LOOSE_TIP_SHARE, Holds, Look
from polydecomp.instrument.membrane import Membrane

NEIGHBOURS_ON_CURVE = 8  # shapes to either side along Hilbert's curve, in search of the nearest


class Batch(NamedTuple):
    """Shapes that are best cut in one go. Lower ones are cut earlier, as far as that is safe."""

    plate: int  # binding: a plate is finished before the next
    rank: int


WASTE_BATCH = Batch(0, 0)  # as early as can be, and on any plate


def safe_order(
    membrane: Membrane, batches: list[Batch], width: float = 0.0
) -> tuple[list[int], set[int]]:
    """The shapes' indices in cutting order, and those for which no hold was found.

    Shapes after the last that has a batch are holes from earlier cuts, and hold nothing. With
    waste, `width` is that of the laser.
    """
    waste = np.flatnonzero([batch == WASTE_BATCH for batch in batches])
    search = _Search(Holds(membrane, waste, width), batches)
    backwards = [search.place_next() for _ in batches]
    return backwards[::-1], search.unheld


class _Search:
    def __init__(self, holds: Holds, batches: list[Batch]) -> None:
        self.holds, self.batches = holds, batches
        self.unheld: set[int] = set()
        self.last: int | None = None
        self.middles = holds.middles.tolist()
        self.along = hilbert_ranks(holds.middles).tolist()
        self.left_on = Counter(batch.plate for batch in batches)
        self.plate = max(self.left_on)
        # The shapes that are held and not yet placed: of each batch, by Hilbert's curve.
        self.ready: dict[Batch, list[tuple[int, int]]] = defaultdict(list)
        self.is_ready = [False] * len(holds.is_back)
        self.ready_batches: list[Batch] = []  # a heap of them negated; some may be spent
        # The shapes whose surroundings have changed since the last overlay, by plate.
        self.changed: dict[int, dict[int, None]] = defaultdict(dict)
        self.changed_patches: dict[int, None] = {}
        self.loose: dict[int, Look] = {}  # what that overlay showed of each
        self._bring_back(holds.outside)

    def place_next(self) -> int:
        shape = self._held_by_a_link()
        if shape is None:
            shape = self._held_narrowly()
        if shape is None:
            shape = self._least_loose()
            self.unheld.add(shape)
        batch = self.batches[shape]
        if self.is_ready[shape]:
            row = self.ready[batch]
            del row[bisect.bisect_left(row, (self.along[shape], shape))]
        self.is_ready[shape], self.last = False, shape
        self.loose.pop(shape, None)
        self.left_on[batch.plate] -= 1
        while self.plate and not self.left_on[self.plate]:
            self.plate -= 1
        self._bring_back(shape)
        return shape

    def _bring_back(self, node: int) -> None:
        holds = self.holds
        for other in holds.bring_back(node):
            if other >= holds.count:
                self.changed_patches[other] = None
            elif other < len(self.batches) and not self.is_ready[other]:
                # A link holds only the largest part that the burn leaves. If the burn would
                # part the shape at a neck, an overlay must show that the rest is held too.
                if holds.open_links[other] and (holds.is_solid[other] or self._is_held(other)):
                    self._make_ready(other)
                else:
                    self.changed[self.batches[other].plate][other] = None

    def _make_ready(self, shape: int) -> None:
        batch = self.batches[shape]
        if not self.ready[batch]:
            heapq.heappush(self.ready_batches, Batch(-batch.plate, -batch.rank))
        bisect.insort(self.ready[batch], (self.along[shape], shape))
        self.is_ready[shape] = True

    def _is_held(self, shape: int) -> bool:
        self.loose[shape] = self.holds.look(shape)
        return self.loose[shape].loose_share <= LOOSE_TIP_SHARE

    def _held_by_a_link(self) -> int | None:
        """Of the same batch as the last if it can be, and near it."""
        if self.last is None or not self.ready[batch := self.batches[self.last]]:
            top = self._top_batch()
            return None if top is None else self._nearest(top)
        touching = [
            shape
            for shape in self.holds.neighbours[self.last]
            if self.is_ready[shape] and self.batches[shape] == batch
        ]
        # The most enclosed first: the path then leaves no gaps to return to.
        enclosed = max(touching, key=self.holds.open_links.__getitem__, default=None)
        return self._nearest(batch) if enclosed is None else enclosed

    def _top_batch(self) -> Batch | None:
        """The last batch with a shape that is ready, on the plate in hand or on any."""
        while self.ready_batches:
            plate, rank = self.ready_batches[0]
            if self.ready[top := Batch(-plate, -rank)]:
                if top.plate == self.plate:
                    return top
                return WASTE_BATCH if self.ready[WASTE_BATCH] else None
            heapq.heappop(self.ready_batches)
        return None

    def _nearest(self, batch: Batch) -> int:
        row = self.ready[batch]
        if self.last is None:
            return row[-1][1]
        at, here = bisect.bisect(row, (self.along[self.last], 0)), self.middles[self.last]
        near = (
            shape for _, shape in row[max(0, at - NEIGHBOURS_ON_CURVE) : at + NEIGHBOURS_ON_CURVE]
        )
        return min(near, key=lambda shape: math.dist(self.middles[shape], here))

    def _held_narrowly(self) -> int | None:
        """By an overlay, which also finds the patches that hang on a gap without a link."""
        holds = self.holds
        while True:
            for plate in (self.plate, WASTE_BATCH.plate):
                while changed := self.changed[plate]:
                    shape = changed.popitem()[0]
                    if not holds.is_back[shape] and self._is_held(shape):
                        return shape
            if not self.changed_patches:
                return None
            patch = self.changed_patches.popitem()[0]
            beside = (shape for shape in holds.neighbours[patch] if holds.is_back[shape])
            if not holds.is_back[patch] and any(
                patch in holds.look(shape).patches for shape in beside
            ):
                self._bring_back(patch)
                if (found := self._held_by_a_link()) is not None:
                    return found

    def _least_loose(self) -> int:
        def is_due(shape: int) -> bool:
            return (
                self.batches[shape].plate in (self.plate, WASTE_BATCH.plate)
                and not self.holds.is_back[shape]
            )

        looked_at = [shape for shape in self.loose if is_due(shape)]
        if looked_at:
            return min(looked_at, key=self._weakness)
        return next(filter(is_due, range(len(self.batches))))

    def _weakness(self, shape: int) -> tuple[bool, bool, float]:
        """Waste that hangs on nothing comes last, as it would only seem to hold others."""
        look = self.loose[shape]
        return (
            look.is_adrift,
            look.is_adrift and self.batches[shape] == WASTE_BATCH,
            look.loose_share,
        )
