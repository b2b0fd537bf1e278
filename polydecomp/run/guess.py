"""Bounds to start from, for a user who has given none yet."""

import math

import numpy as np

from polydecomp.model.slide import Slide

# For a first guess at the bounds. It is where a user starts, and no advice for any laser.
USUAL_AREA = 5000  # µm²: about 70 µm across
MAX_GUESSED_FRAGMENTS = 3000  # so that the first answer is quick
UNSCALED_GUESS_FRAGMENTS = 100  # without a scale, the bounds aim at so many
LOWER_SHARE = 0.4  # of u: under a half, so that any area over l can be divided
MAX_TOO_SMALL_SHARE = 0.005  # of the tissue may lie in regions under the guessed minimum
WHOLE_CELLS = 95  # the percentile of their areas up to which single cells stay whole


def first_guess(slide: Slide) -> tuple[float, float]:
    """Round bounds to start from, in the unit that is shown, that keep nearly all of the tissue."""
    areas = np.sort([region.polygon.area for region in slide]) * slide.scale.factor**2
    total = areas.sum()
    upper = (
        max(USUAL_AREA, total / MAX_GUESSED_FRAGMENTS)
        if slide.scale.microns
        else total / UNSCALED_GUESS_FRAGMENTS
    )
    if not slide.scale.microns and np.median(areas) < upper:
        upper = max(upper, float(np.percentile(areas, WHOLE_CELLS)))
    upper = _round(upper, up=True)
    smallest = areas[np.searchsorted(np.cumsum(areas), MAX_TOO_SMALL_SHARE * total)]
    return _round(min(LOWER_SHARE * upper, smallest), up=False), upper


def _round(value: float, up: bool) -> float:
    """To 1, 2 or 5 times a power of ten."""
    steps = [float(f"{n}e{math.floor(math.log10(value))}") for n in (1, 2, 5, 10)]
    return min(s for s in steps if s >= value) if up else max(s for s in steps if s <= value)
