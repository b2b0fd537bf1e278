"""Bringing the pixel counts of a label image within the bounds, by trading pixels at borders."""

from itertools import pairwise

import numpy as np
from scipy import ndimage

from polydecomp.geometry.arrays import Ints

MAX_SEARCHED_FRAGMENTS = 40  # fragments searched for one that can take or spare a pixel
MAX_PIXEL_MOVES = 50  # for one fragment; more would show in its shape
GROWTH_PIXELS = 4  # pixels that a fragment may have grown by
AROUND = ((0, 1), (0, 2), (1, 2), (2, 2), (2, 1), (2, 0), (1, 0), (0, 0))  # in a 3 by 3 block


def trade_pixels(labels: np.ndarray, counts: Ints, least: int, most: int) -> None:
    """Changes both arrays. `counts` is by label; the background, 0, is the last resort."""
    wrong = np.flatnonzero((counts[1:] < least) | (counts[1:] > most)) + 1
    if not len(wrong) or least > most:
        return
    market = _Market(labels, counts, least, most)
    for label in wrong[counts[wrong] > 0].tolist():
        for _ in range(MAX_PIXEL_MOVES):
            if least <= counts[label] <= most or not market.trade(label):
                break


class _Market:
    def __init__(self, labels: np.ndarray, counts: Ints, least: int, most: int) -> None:
        self.labels, self.counts, self.least, self.most = labels, counts, least, most
        self.boxes = ndimage.find_objects(labels)
        self._neighbours: dict[int, list[int]] = {}

    def trade(self, label: int) -> bool:
        """Pass one pixel along a chain of neighbours, to or from the nearest one with room."""
        surplus = self.counts[label] > self.most
        chains = {label: [label]}
        queue = [label]
        for near in queue:
            for other in self._neighbours_of(near):
                if other in chains or len(queue) > MAX_SEARCHED_FRAGMENTS:
                    continue
                chain = chains[other] = [*chains[near], other]
                count = self.counts[other]
                room = count < self.most if surplus else count > self.least
                if other and room and self._pass(chain, surplus):
                    return True
                queue += [other] if other else []
        return 0 in chains and self._pass(chains[0], surplus)

    def _pass(self, chain: list[int], outwards: bool) -> bool:
        """From the far end first, so that a step that fails puts no fragment out of bounds."""
        steps = pairwise(chain[::-1])
        return all(self._move(*((near, far) if outwards else (far, near))) for far, near in steps)

    def _window(self, label: int) -> np.ndarray:
        box = self.boxes[label - 1]
        return self.labels[
            tuple(slice(max(0, s.start - GROWTH_PIXELS), s.stop + GROWTH_PIXELS) for s in box)
        ]

    def _neighbours_of(self, label: int) -> list[int]:
        if label not in self._neighbours:
            window = self._window(label)
            touched = np.unique(window[ndimage.binary_dilation(window == label)])
            self._neighbours[label] = touched.tolist()
        return self._neighbours[label]

    def _move(self, giver: int, taker: int) -> bool:
        """The pixel most surrounded by the taker, of those that change neither one's topology."""
        window = self._window(giver or taker)
        padded = np.pad(window, 1)
        rows, columns = np.nonzero((window == giver) & ndimage.binary_dilation(window == taker))
        around = np.array([padded[rows + row, columns + column] for row, column in AROUND])
        merit = (around == taker).sum(axis=0)
        for own in (around == giver, around == taker):
            merit *= (own & ~np.roll(own, 1, axis=0)).sum(axis=0) == 1
        if not merit.any():
            return False
        window[rows[merit.argmax()], columns[merit.argmax()]] = taker
        self.counts[[giver, taker]] += -1, 1
        return True
