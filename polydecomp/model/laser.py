"""The width that the laser burns, where nobody has stated it."""

import math

from polydecomp.model.units import Scale

USUAL_WIDTH = 2.0  # µm: a narrow cut. A wider guess would send good tissue to waste.
# As a share of the largest shape's side: nobody cuts shapes with a beam wider than that.
MAX_CUT_WIDTH_SHARE = 0.25
SHARE_OF_SIDE = 0.03  # without a scale: what 2 µm is to a common fragment of 5,000 µm²


def assumed_width(scale: Scale, largest_area: float) -> float:
    """In the units of the coordinates."""
    side = math.sqrt(largest_area)
    if scale.microns is None:
        return float(f"{SHARE_OF_SIDE * side:.2g}")
    return min(USUAL_WIDTH / scale.microns, MAX_CUT_WIDTH_SHARE * side)
