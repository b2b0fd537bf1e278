"""The cuts of a result, in the laser's order."""

from dataclasses import dataclass

from shapely import Polygon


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


@dataclass(frozen=True)
class Schedule:
    cuts: tuple[Cut, ...] = ()
    waste: tuple[Polygon, ...] = ()
    unheld: frozenset[int] = frozenset()  # the places in `cuts` for which no hold was found
