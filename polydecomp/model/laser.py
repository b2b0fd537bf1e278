"""The laser: the cuts of a result in its order, and the width that it burns."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from shapely import Polygon

from polydecomp.model.options import Options
from polydecomp.model.units import Scale

USUAL_WIDTH = 2.0  # µm: a narrow cut. A wider guess would send good tissue to waste.
# As a share of the largest shape's side: nobody cuts shapes with a beam wider than that.
MAX_CUT_WIDTH_SHARE = 0.25
SHARE_OF_SIDE = 0.03  # without a scale: what 2 µm is to a common fragment of 5,000 µm²


def assumed_width(scale: Scale, largest_area: float) -> float:
    """Where nobody has stated it; in the units of the coordinates."""
    side = math.sqrt(largest_area)
    if scale.microns is None:
        return float(f"{SHARE_OF_SIDE * side:.2g}")
    return min(USUAL_WIDTH / scale.microns, MAX_CUT_WIDTH_SHARE * side)


def expected_width(options: Options, scale: Scale) -> float:
    """Before there are shapes: the stated cut width, or else the one assumed for the bounds."""
    return options.cut_width or assumed_width(scale, options.max_area)


def shape_numbers(plates: Iterable[int]) -> Iterator[int]:
    """Of cuts in their order, given the plate of each. Every plate counts from 1."""
    counts = Counter[int]()
    for plate in plates:
        counts[plate] += 1
        yield counts[plate]


@dataclass(frozen=True)
class Cut:
    """One closed path of the laser.

    Attributes
    ----------
    polygon : Polygon
        The path, in the outlines' coordinates.
    fragment : int or None
        Its index in the result's `fragments`; None for a waste shape.
    well : str or None
        Where it falls.
    plate : int
        The number of the plate that has this well, from 1.
    number : int
        That of its shape in the plate's file for the instrument, from 1.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> result = polydecomp.decompose_all([box(0, 0, 30, 10), box(40, 0, 50, 10)], 60, 120)
    >>> polydecomp.cutting_order(polydecomp.assign_wells(result))[0].well
    'A1'
    """

    polygon: Polygon
    fragment: int | None
    well: str | None
    plate: int = 1
    number: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Schedule:
    cuts: tuple[Cut, ...] = ()
    waste: tuple[Polygon, ...] = ()
    unheld: frozenset[int] = frozenset()  # the places in `cuts` for which no hold was found
