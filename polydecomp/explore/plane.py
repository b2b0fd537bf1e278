"""The whole plane of bounds (l, u), at far less than a decomposition for each pair."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.cutting.along_skeleton import SLIT_VARIANTS, cactus_of
from polydecomp.cutting.leftovers import reason
from polydecomp.cutting.objective import Aim, Pieces
from polydecomp.cutting.region import decomposition_of, refuse_too_many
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
from polydecomp.model.result import Result
from polydecomp.model.sweep import Sweep
from polydecomp.model.units import Quantity, Scale
from polydecomp.slides.reading import Regions
from polydecomp.tissue.preparation import Prepared, prepare_slide

QUICK_BINS = 48  # of the binned search: with these, about 1% fewer pairs keep all than with 128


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
    of their own. With "skeleton", one cactus serves until u has doubled, and is searched by the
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
    explored = [(own, [_Explored(p, options) for p in polygons_of(own.tissue)]) for own in tissues]
    parts, cells = [part for _, own in explored for part in own], []
    for _, own in itertools.groupby(pairs, key=lambda bounds: bounds.upper):
        column = list(own)
        for part in parts:
            part.explore(column)
        cells += [cell_of(bounds, [part.tally(bounds) for part in parts]) for bounds in column]
    return Sweep(
        tuple(cells), slide.scale, method, partial(_result, explored, options, slide.scale)
    )


def _result(
    regions: list[tuple[Prepared, list["_Explored"]]],
    options: Options,
    scale: Scale,
    lower: float,
    upper: float,
) -> Result:
    bounds, options = Bounds(lower, upper), replace(options, min_area=lower, max_area=upper)
    found = []
    for region, parts in regions:
        fragments = [piece for part in parts for piece in part.partition(bounds).fragments]
        lost = [(part, piece) for part in parts for piece in part.partition(bounds).leftovers]
        reasons = [reason(part.polygon, piece, bounds) for part, piece in lost]
        leftovers, bound = [piece for _, piece in lost], sum(part.bound(bounds) for part in parts)
        found.append(decomposition_of(region, options, fragments, leftovers, reasons, bound))
    return Result(tuple(found), options, scale)


@dataclass(frozen=True, eq=False)
class _Partition:
    fragments: np.ndarray
    leftovers: np.ndarray
    areas: Floats  # of the fragments
    lost: float

    @classmethod
    def of(cls, pieces: Pieces, bounds: Bounds) -> "_Partition":
        shapes, good = as_array(pieces), fit(pieces, bounds)
        areas = shapely.area(shapes)
        return cls(shapes[good], shapes[~good], areas[good], areas[~good].sum())

    @cached_property
    def span(self) -> tuple[float, float]:
        return float(self.areas.min()), float(self.areas.max())

    @cached_property
    def keys(self) -> list[int]:
        return list(map(hash, shapely.to_wkb(self.fragments)))


class _Explored:
    """One polygon, with the partitions of it that are known so far."""

    def __init__(self, polygon: Polygon, options: Options) -> None:
        self.polygon, self.options, self.area = polygon, options, polygon.area
        self.has_holes = bool(polygon.interiors)
        self.cacti: dict[tuple[int, int], Cactus] = {}
        self.complete: dict[int, list[_Partition]] = {}  # by their count
        self.least_counts: dict[float, int] = {}  # by u, as found with the loosest l
        self.answers: dict[Bounds, _Partition] = {}
        self.measured: dict[int, float] = {}  # the fatness, by the hash of a fragment

    def bound(self, bounds: Bounds) -> int:
        return bounds.fewest(self.area, self.has_holes)

    def explore(self, column: list[Bounds]) -> None:
        """The pairs of one u, by ascending l."""
        wanted = [bounds for bounds in column if self._is_worth_cutting(bounds)]
        # The loosest l gives the count to reach. What is found for the tightest serves most others.
        for bounds in wanted[:1] + wanted[:0:-1]:
            self.partition(bounds)
        if self.options.method == "skeleton" and self.has_holes:
            self._try_other_slits(wanted)
        for bounds in wanted:  # a tighter pair may have found a better partition since
            self.answers[bounds] = self._known(bounds) or self.answers[bounds]

    def _try_other_slits(self, column: list[Bounds]) -> None:
        """As `decompose` does where tissue is lost, but only until all fail for some l."""
        for bounds in column:
            is_open = self._fits(bounds) and not self._known(bounds)
            if is_open and all(self._proposed(bounds, variant).lost for variant in SLIT_VARIANTS):
                return

    def tally(self, bounds: Bounds) -> Tally:
        bound, forced = self.bound(bounds), self.area - bounds.keepable(self.area)
        by_area = forced, bounds.largest_lower(self.polygon)
        if not self._is_worth_cutting(bounds):
            return Tally(bound, self.area - forced, forced, 0.0, [math.nan] * bound, *by_area)
        best = self.partition(bounds)
        return Tally(bound, best.areas.sum(), best.lost, 0.0, self._fatness(best), *by_area)

    def _fatness(self, partition: _Partition) -> list[float]:
        """Partitions of one cactus share many fragments, and each is measured once."""
        new = [at for at, key in enumerate(partition.keys) if key not in self.measured]
        if new:
            found = np.divide(*radii(partition.fragments[new])).tolist()
            self.measured |= zip((partition.keys[at] for at in new), found, strict=True)
        return [self.measured[key] for key in partition.keys]

    def partition(self, bounds: Bounds) -> _Partition:
        if bounds not in self.answers:
            bound = self.bound(bounds)
            least = self.least_counts.get(bounds.upper) or self._least_count(bounds, bound)
            best = self.answers[bounds] = self._known(bounds, least) or self._cut(bounds, bound)
            if not best.lost:
                self.least_counts.setdefault(bounds.upper, len(best.areas))
        return self.answers[bounds]

    def _fits(self, bounds: Bounds) -> bool:
        return bounds.can_split(self.area, self.bound(bounds))

    def _is_worth_cutting(self, bounds: Bounds) -> bool:
        return self.options.method == "skeleton" or self._fits(bounds)

    def _cactus(self, bounds: Bounds, variant: int = 0) -> Cactus:
        """One serves until u has doubled. It is the one that `decompose` has half way there."""
        doublings = math.floor(math.log2(bounds.upper / self.options.max_area))
        if (doublings, variant) not in self.cacti:
            upper = self.options.max_area * 2 ** (doublings + 0.5)
            aim = Aim.of(replace(self.options, max_area=upper))
            self.cacti[doublings, variant] = cactus_of(self.polygon, aim, variant=variant)
        return self.cacti[doublings, variant]

    def _least_count(self, bounds: Bounds, bound: int) -> int:
        if self.options.method == "auto" or bound <= 1:
            return bound
        return max(bound, least_count(self._cactus(bounds).subpolygons, bounds))

    def _known(self, bounds: Bounds, most: float = math.inf) -> _Partition | None:
        """The one with the fewest fragments that keeps all, if it has no more than `most`."""
        counts = (n for n in sorted(self.complete) if n <= most and bounds.can_split(self.area, n))
        known = (each for count in counts for each in self.complete[count])
        return next((each for each in known if all(map(bounds.hold, each.span))), None)

    def _remembered(self, pieces: Pieces, bounds: Bounds) -> _Partition:
        found = _Partition.of(pieces, bounds)
        if not found.lost:
            self.complete.setdefault(len(found.areas), []).append(found)
        return found

    def _proposed(self, bounds: Bounds, variant: int = 0) -> _Partition:
        pieces = propose(self._cactus(bounds, variant), Aim(bounds), QUICK_BINS)
        return self._remembered(pieces, bounds)

    def _cut(self, bounds: Bounds, bound: int) -> _Partition:
        options = replace(self.options, min_area=bounds.lower, max_area=bounds.upper)
        if not bound or (bound == 1 and fit([self.polygon], bounds).all()):
            found = self._remembered([self.polygon], bounds)
        elif options.method == "skeleton":
            found = self._proposed(bounds)
        else:
            is_first = bound not in self.complete and self._fits(bounds)
            self.complete.setdefault(bound, [])
            equal = cut(self.polygon, replace(options, fragments=bound)).pieces if is_first else []
            is_met = len(equal) == bound and fit(equal, bounds).all()
            found = self._remembered(equal if is_met else cut(self.polygon, options).pieces, bounds)
        return self._known(bounds) or found
