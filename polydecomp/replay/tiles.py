"""The slide in upright tiles, each so narrow that a level line meets only a few of its segments.

A *segment* is a row x, y, x, y, with its lower end first.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from polydecomp.geometry.arrays import Floats, Ints
from polydecomp.geometry.compiled import compiled

MAX_SEGMENTS_ABREAST = 20  # on average; the work in a tile grows with this, that between with 1/it
MIN_TILE_SEGMENTS = 2000  # with fewer, starting on a tile takes as long as working through it
MAX_TILE_SEGMENTS = 50_000  # their trapezoids then take some ten megabytes
TILE_SAMPLE_SEGMENTS = 1000  # by which a tile is judged and parted
MAX_HALF_SHARE = 0.8  # of a tile's segments: if a half keeps more, they are too long to be parted
# Of the way between two middles: a border there meets no vertex of a regular grid.
BORDER_PLACE = (5**0.5 - 1) / 2


class Tile(NamedTuple):
    left: float
    right: float
    members: Ints  # the segments in it and within the margin round it, by their lower ends


def tiles_of(segments: Floats, margin: float) -> list[Tile]:
    """From left to right. No segment reaches the outer borders."""
    lefts = np.minimum(segments[:, 0], segments[:, 2]) - margin
    rights = np.maximum(segments[:, 0], segments[:, 2]) + margin

    def parted(tile: Tile) -> Iterator[Tile]:
        left, right, own = tile
        sample = own[:: max(1, len(own) // TILE_SAMPLE_SEGMENTS)]
        abreast = _abreast(segments[sample]) * len(own) / len(sample)
        if len(own) > (MIN_TILE_SEGMENTS if abreast > MAX_SEGMENTS_ABREAST else MAX_TILE_SEGMENTS):
            middles = (np.maximum(lefts[sample], left) + np.minimum(rights[sample], right)) / 2
            low, high = np.sort(middles)[[len(middles) * 8 // 20, len(middles) * 11 // 20]]
            x = float(low + BORDER_PLACE * (high - low))
            halves = Tile(left, x, own[lefts[own] <= x]), Tile(x, right, own[rights[own] >= x])
            if low < high and max(len(each.members) for each in halves) < MAX_HALF_SHARE * len(own):
                for half in halves:
                    yield from parted(half)
                return
        yield tile

    return list(parted(Tile(lefts.min(), rights.max(), np.argsort(segments[:, 1], kind="stable"))))


def _abreast(segments: Floats) -> float:
    """With how many others a segment shares a height, on average."""
    begun = np.searchsorted(segments[:, 1], segments[:, 3])
    return float(2 * begun.mean() - len(segments) - 1)


def highest_so_far(segments: Floats) -> Floats:
    """Of a tile's segments, the highest end of each and of all before it."""
    return np.maximum.accumulate(segments[:, 3])


@compiled
def find_near(
    segments: Floats, highest: Floats, box: tuple[float, float, float, float], found: Ints
) -> int:
    """Puts those whose extent meets the box into `found`, and gives their number."""
    left, bottom, right, top = box
    at, end, count = 0, len(segments), 0
    while at < end:
        if highest[(at + end) // 2] < bottom:
            at = (at + end) // 2 + 1
        else:
            end = (at + end) // 2
    while at < len(segments) and segments[at, 1] <= top:
        one, other = segments[at, 0], segments[at, 2]
        if segments[at, 3] >= bottom and min(one, other) <= right and max(one, other) >= left:
            found[count] = at
            count += 1
        at += 1
    return count


@compiled
def share_nearest(segments: Floats, at: int, x: float, y: float) -> float:
    """How far along a segment its nearest point to a place lies, from 0 to 1."""
    dx, dy = segments[at, 2] - segments[at, 0], segments[at, 3] - segments[at, 1]
    share = ((x - segments[at, 0]) * dx + (y - segments[at, 1]) * dy) / (dx * dx + dy * dy)
    return min(max(share, 0.0), 1.0)
