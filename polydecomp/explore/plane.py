"""The whole plane of bounds (l, u), at far less than a decomposition for each pair."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.cutting.along_skeleton import cactus_of
from polydecomp.cutting.objective import Aim, Pieces
from polydecomp.cutting.region import refuse_too_many
from polydecomp.cutting.solvers.binned import least_count
from polydecomp.cutting.solvers.problems import Cactus, propose
from polydecomp.cutting.strategy import cut
from polydecomp.explore.sweep import Tally, cell_of, slide_and_pairs
from polydecomp.geometry.arrays import Floats, polygons_of
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.measures import radii
from polydecomp.geometry.overlaps import as_array
from polydecomp.geometry.promises import fit
from polydecomp.model.options import Options
from polydecomp.model.sweep import Sweep
from polydecomp.model.units import Quantity
from polydecomp.slides.reading import Regions
from polydecomp.tissue.preparation import prepare_slide

GRAINS_AT_SMALLEST_U = 32  # subpolygons to a fragment; at twice that u, it is the usual 64


def plane(
    regions: Regions,
    min_areas: Iterable[Quantity],
    max_areas: Iterable[Quantity],
    *,
    method: str = "skeleton",
    skeleton: str = "vector",
    fill_holes: Quantity | None = None,
) -> Sweep:
    """Map the count, the tissue kept and the fatness over a fine grid of bounds.

    It uses that a partition for (l, u) also serves any wider bounds, so most pairs need no cutting
    of their own. With "skeleton", the skeleton and its cactus are built once, and searched by the
    binned search. With "auto", one partition into equal areas is made for each count.

    So a cell describes a real partition, but not always the one that `decompose` makes; `sweep`
    gives those. The exception is a pair that no count fits under "auto": its cell has the count
    and the share that the area allows, and no fatness.

    Parameters
    ----------
    regions : Slide, path, iterable of Region or Polygon, or anything with __geo_interface__
        As in `sweep`.
    min_areas, max_areas : iterable of float or str
        The bounds to try, as in `sweep`.
    method : {"skeleton", "auto"}, default "skeleton"
        As in `decompose`.
    skeleton : {"vector", "raster"}, default "vector"
        As in `decompose`.
    fill_holes : float or str, optional
        Smaller holes count as tissue. The default is 1% of the smallest maximum area.

    Returns
    -------
    Sweep
        A cell for each pair in which the minimum does not exceed the maximum.

    Raises
    ------
    InputError
        If a polygon or an option is unusable.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> cells = polydecomp.plane([box(0, 0, 50, 5)], [50, 90], [100])
    >>> [(cell.min_area, cell.fragments, cell.complete) for cell in cells]
    [(50.0, 3, True), (90.0, 2, False)]
    """
    given = {"method": method, "skeleton": skeleton, "fill_holes": fill_holes}
    slide, pairs = slide_and_pairs(regions, min_areas, max_areas, given)
    options = Options.on(slide.scale, min_area=0, max_area=pairs[0].upper, **given)
    tissues = prepare_slide(slide, options).tissues
    refuse_too_many(tissues, options)
    parts = [_Explored(part, options) for own in tissues for part in polygons_of(own.tissue)]
    # For each u, the loosest l gives the count to reach. Then come the tightest, since what is
    # found for those serves the most others.
    in_turn = sorted(pairs, key=lambda b: (b.upper, b.lower > pairs[0].lower, -b.lower))
    tallies = {bounds: [part.tally(bounds) for part in parts] for bounds in in_turn}
    return Sweep(tuple(cell_of(bounds, tallies[bounds]) for bounds in pairs), slide.scale)


@dataclass(frozen=True, eq=False)
class _Partition:
    """Fragments, and the area that they leave over."""

    fragments: np.ndarray
    areas: Floats
    lost: float

    @classmethod
    def of(cls, pieces: Pieces, bounds: Bounds) -> "_Partition":
        shapes, good = as_array(pieces), fit(pieces, bounds)
        return cls(shapes[good], shapely.area(shapes[good]), shapely.area(shapes[~good]).sum())

    @cached_property
    def span(self) -> Floats:
        return np.array([self.areas.min(), self.areas.max()] if len(self.areas) else [])

    @cached_property
    def fatness(self) -> list[float]:
        inscribed, enclosing = radii(self.fragments)
        return list(inscribed / enclosing)


class _Explored:
    """One polygon, with the partitions of it that are known so far."""

    def __init__(self, polygon: Polygon, options: Options) -> None:
        self.polygon, self.options, self.area = polygon, options, polygon.area
        self.has_holes = bool(polygon.interiors)
        self.complete: dict[int, list[_Partition]] = {}  # by their count
        self.least_counts: dict[float, int] = {}  # by u, as found with the loosest l

    @cached_property
    def cactus(self) -> Cactus:
        return cactus_of(self.polygon, Aim.of(self.options), GRAINS_AT_SMALLEST_U)

    def tally(self, bounds: Bounds) -> Tally:
        bound = bounds.fewest(self.area, self.has_holes)
        if self.options.method == "auto" and not bounds.can_split(self.area, bound):
            kept = bounds.keepable(self.area)
            return Tally(bound, kept, self.area - kept, 0.0, [math.nan] * bound)
        least = self.least_counts.get(bounds.upper) or self._least_count(bounds, bound)
        best = self._known(bounds, range(bound, least + 1)) or self._cut(bounds, bound)
        if not best.lost:
            self.least_counts.setdefault(bounds.upper, len(best.areas))
        return Tally(bound, best.areas.sum(), best.lost, 0.0, best.fatness)

    def _least_count(self, bounds: Bounds, bound: int) -> int:
        if self.options.method == "auto" or bound <= 1:
            return bound
        return max(bound, least_count(self.cactus.subpolygons, bounds))

    def _known(self, bounds: Bounds, counts: Sequence[int]) -> _Partition | None:
        known = (each for count in counts for each in self.complete.get(count, ()))
        return next((each for each in known if bounds.hold(each.span).all()), None)

    def _cut(self, bounds: Bounds, bound: int) -> _Partition:
        options = replace(self.options, min_area=bounds.lower, max_area=bounds.upper)
        if not bound or (bound == 1 and fit([self.polygon], bounds).all()):
            found = _Partition.of([self.polygon], bounds)
        elif options.method == "skeleton":
            found = _Partition.of(propose(self.cactus, Aim(bounds)), bounds)
        else:
            is_first = bound not in self.complete
            self.complete.setdefault(bound, [])
            equal = cut(self.polygon, replace(options, fragments=bound)).pieces if is_first else []
            is_met = len(equal) == bound and fit(equal, bounds).all()
            found = _Partition.of(equal if is_met else cut(self.polygon, options).pieces, bounds)
        if not found.lost:
            self.complete.setdefault(len(found.areas), []).append(found)
        return self._known(bounds, sorted(self.complete)) or found
