"""What a map of the bounds shows: each cell's figure, its class of colour, and what they say."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np

from polydecomp.geometry.arrays import Floats
from polydecomp.model.sweep import Cell, Sweep

HEADINGS = {
    "fragments": "fragments",
    "gap": "fragments over the bound",
    "kept": "tissue that is not kept (%)",
    "fatness": "median fatness",
}
MAX_COLOURS = 10  # more colours than that cannot be told apart
ROUND_COUNTS = (1, 1.5, 2, 3, 5, 7)  # times a power of ten: where a class of counts may start
LOSS_CLASSES = (0, 1e-9, 0.01, 0.02, 0.05, 0.1, 0.25)  # as shares; the first is for no loss
LOSS_LABELS = ("none", "0–1", "1–2", "2–5", "5–10", "10–25", ">25")
NOTHING_WRONG_COLOUR = "#DCEEF7"  # for no loss or no gap, and so outside their ramp
FATNESS_STEP = 0.05
SAME_SHARE = 1e-4  # a cutting that keeps so little less than it could keeps the most


class Classes(NamedTuple):
    starts: Sequence[float]
    labels: Sequence[str]
    colours: Sequence[Any]

    def ranks(self, values: Floats) -> np.ma.MaskedArray:
        found = np.searchsorted(self.starts, values, side="right").clip(1) - 1
        return np.ma.masked_array(found, np.isnan(values))


def value_of(cell: Cell, value: str) -> float:
    """NaN where it means nothing. The lower bound is for keeping all that can be kept."""
    if value == "kept":
        return 1 - cell.kept
    keeps_the_most = cell.complete or cell.kept >= cell.keepable - SAME_SHARE
    if not cell.fragments or (value == "gap" and (cell.gap < 0 or not keeps_the_most)):
        return math.nan
    return float(getattr(cell, value))


def text_of(cell: Cell, value: str) -> str:
    share = f"{min(int(cell.kept * 1000), 999) / 10}%" if cell.kept < 1 else "all"
    if value == "kept" or math.isnan(value_of(cell, value)):
        return f"{share} kept"
    figure = {"fatness": f"{cell.fatness:.2f}", "gap": f"{cell.gap:+}"}
    return figure.get(value, f"{cell.fragments:,}") + f" ({share})" * (not cell.complete)


def classes_of(values: Floats, value: str) -> Classes:
    if value == "kept":
        return Classes(LOSS_CLASSES, LOSS_LABELS, _with_nothing_wrong(len(LOSS_CLASSES)))
    found = np.unique(values[~np.isnan(values)]).tolist() or [0.0]
    if value == "fatness":
        step = FATNESS_STEP * (1 + (found[-1] - found[0] > FATNESS_STEP * (MAX_COLOURS - 1)))
        starts = [n * step for n in range(int(found[0] / step), int(found[-1] / step) + 1)]
        labels = [f"{start:.2g}–{start + step:.2g}" for start in starts]
        return Classes(starts, labels, _from_ramp("viridis", len(starts)))
    counts = sorted({*map(int, found), *[0] * (value == "gap")})
    firsts = counts if len(counts) <= MAX_COLOURS else _round_counts(counts[0], counts[-1])
    lasts = firsts if firsts is counts else [*(first - 1 for first in firsts[1:]), counts[-1]]
    labels = [f"{a:,}–{b:,}" if b > a else f"{a:,}" for a, b in zip(firsts, lasts, strict=True)]
    if value == "gap":
        return Classes(firsts, labels, _with_nothing_wrong(len(firsts)))
    return Classes(firsts, labels, _from_ramp("viridis", len(firsts)))


def _round_counts(least: int, most: int) -> list[int]:
    """The first count of each class. They grow by a factor, unless the counts lie close."""
    if most < 4 * least:
        return list(range(least, most + 1, math.ceil((most + 1 - least) / MAX_COLOURS)))
    rounds = {int(step * 10**power) for step in ROUND_COUNTS for power in range(len(str(most)))}
    within = sorted(count for count in rounds if least < count <= most)
    chosen = np.unique(np.linspace(0, len(within) - 1, MAX_COLOURS - 1).round().astype(int))
    return [least, *(within[at] for at in chosen)]


def _from_ramp(name: str, count: int, start: float = 0.15) -> list[Any]:
    """Without the end on which the frontiers, or no colour at all, would not show."""
    return list(map(tuple, matplotlib.colormaps[name](np.linspace(start, 0.95, count))))


def _with_nothing_wrong(count: int) -> list[Any]:
    return [NOTHING_WRONG_COLOUR, *_from_ramp("YlOrRd", count - 1)]


def keeping(sweep: Sweep) -> str:
    """What a pair without leftovers achieves. Gaps stay on the slide on purpose."""
    has_gaps = any(cell.complete and cell.kept < 1 for cell in sweep)
    return "all but the gaps is kept" if has_gaps else "all is kept"


def finding(sweep: Sweep, value: str) -> str:
    """What the map shows, for its title."""
    if value == "kept":
        kept = sum(cell.complete for cell in sweep)
        if kept in (0, len(sweep)):
            return f"{keeping(sweep)} for {'every' if kept else 'no'} pair"
        least = min(cell.min_area / cell.max_area for cell in sweep if not cell.complete)
        pairs = f"{kept:,} of {len(sweep):,} pairs"
        return f"{keeping(sweep)} for {pairs}; first loss at l / u = {least:.2f}"
    if not (found := [v for cell in sweep if not math.isnan(v := value_of(cell, value))]):
        return "no pair has a figure to show"
    low, high = min(found), max(found)
    if value == "gap":
        if not high:
            return "always at the lower bound"
        pairs = f"{found.count(0):,} of {len(found):,} pairs"
        return f"at the lower bound for {pairs}; up to {high:,.0f} over"
    ends = (f"{end:.2f}" if value == "fatness" else f"{end:,.0f}" for end in (low, high))
    span = " to ".join(text for text, _ in itertools.groupby(ends))
    return f"median fatness {span}" if value == "fatness" else f"{span} fragment{'s' * (high > 1)}"
