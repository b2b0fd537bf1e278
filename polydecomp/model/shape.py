"""A fragment's measures, and the limits that it misses."""

from collections.abc import Sequence
from dataclasses import dataclass

import shapely
from shapely import Polygon

from polydecomp.geometry.measures import radii
from polydecomp.geometry.overlaps import as_array
from polydecomp.geometry.shrinking import after_burn
from polydecomp.model.options import Options

FLAG_TEXTS = {
    "fatness": "under the minimum fatness",
    "width": "under the minimum width",
    "length": "over the maximum length",
    "neck": "with a neck at which the burn would part it",
    "burnt": "that the burn would leave nothing of",
}


@dataclass(frozen=True, slots=True)
class Shape:
    """A fragment's measures, in the units of the coordinates.

    Attributes
    ----------
    area, perimeter : float
        Of its outline.
    fatness : float
        The radius of the inscribed circle over that of the enclosing one; 1 for a disc.
    width, length : float
        The diameters of those two circles.
    flags : tuple of str
        The limits that it misses: "fatness", "width", "length", "neck" or "burnt".
    net_area : float
        What a laser of `cut_width` leaves of it.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> shape = polydecomp.decompose(box(0, 0, 8, 6), 1, 100, cut_width=2).shapes[0]
    >>> shape.area, shape.length, shape.net_area
    (48.0, 10.0, 24.0)
    """

    area: float
    perimeter: float
    fatness: float
    width: float
    flags: tuple[str, ...] = ()
    length: float = 0.0
    net_area: float = 0.0


def shapes_of(fragments: Sequence[Polygon], options: Options) -> tuple[Shape, ...]:
    polygons = as_array(fragments)
    inscribed, enclosing = radii(polygons)
    fatness, width, length = inscribed / enclosing, 2 * inscribed, 2 * enclosing
    net, parts = after_burn(polygons, options.cut_width)
    misses = {
        "fatness": fatness < options.min_fatness,
        "width": width < options.min_width,
        "length": length > (options.max_length or float("inf")),
        "neck": parts > 1,
        "burnt": parts == 0,
    }
    flags: list[tuple[str, ...]] = [()] * len(polygons)
    for name, missed in misses.items():
        for at in missed.nonzero()[0].tolist():
            flags[at] += (name,)
    before = (
        column.tolist()
        for column in (shapely.area(polygons), shapely.length(polygons), fatness, width)
    )
    return tuple(map(Shape, *before, flags, length.tolist(), net.tolist()))
