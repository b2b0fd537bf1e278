"""What each pair of area bounds would give."""

import itertools
import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from polydecomp.activity import Progress
from polydecomp.api.calls import ProgressTo
from polydecomp.errors import InputError
from polydecomp.geometry.bounds import Bounds
from polydecomp.model.bare_numbers import in_coordinates, warn_of_two_readings
from polydecomp.model.experiment import INPUT, Experiment
from polydecomp.model.options import OPTION_FIELDS, takes_options
from polydecomp.model.result import Result
from polydecomp.model.settings import Settings, only_of
from polydecomp.model.slide import Slide
from polydecomp.model.sweep import Cell, Sweep
from polydecomp.model.units import InCoordinates, Quantity
from polydecomp.run.audit import audit
from polydecomp.run.cutting import cut_slides
from polydecomp.run.opening import open_experiment
from polydecomp.slides.reading import Regions, read_slide, slide_or_path
from polydecomp.tissue.gathering import as_slide


class Tally(NamedTuple):
    """What some of the tissue adds to a cell."""

    lower_bound: int
    kept: float
    lost: float
    uncut: float
    fatness: list[float]


@takes_options
def sweep(
    regions: Regions,
    min_areas: Iterable[Quantity] | Quantity,
    max_areas: Iterable[Quantity] | Quantity,
    executor: Executor | None = None,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Sweep:
    """Decompose with every pair of bounds in which the minimum does not exceed the maximum.

    Parameters
    ----------
    regions : Slide, path, iterable of Region or Polygon, or anything with __geo_interface__
        Regions from `read` bring the scale, marks and keep-out of their slide. Of two that
        overlap, the smaller keeps what is shared.
    min_areas, max_areas : iterable of float or str
        The bounds to try, each as `decompose` takes it.
    executor : concurrent.futures.Executor, optional
        Shares out whole regions. The answer does not depend on it.
    progress : callable, optional
        Is called with each further share of the work, of 1 in all.
    {options}

    Returns
    -------
    Sweep
        A cell for each pair, which agrees with `decompose_all`.

    Raises
    ------
    InputError
        If a polygon or an option is unusable.
    LimitExceeded
        If the bounds would make more than `max_fragments`.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> cells = polydecomp.sweep([box(0, 0, 25, 10)], [50, 90], [100])
    >>> [(cell.min_area, cell.fragments, cell.complete) for cell in cells]
    [(50.0, 3, True), (90.0, 2, False)]
    """
    given = only_of(options, OPTION_FIELDS.keys() - {"min_area", "max_area"})
    slide, pairs = slide_and_pairs(regions, min_areas, max_areas, given)
    observer, cells = ProgressTo(progress and (lambda share: progress(share / len(pairs)))), []
    # Each pair is a slide of an experiment, and one for each u keeps few results in memory.
    for upper, own in itertools.groupby(pairs, key=lambda bounds: bounds.upper):
        slides = [{INPUT: slide, "min_area": InCoordinates(bounds.lower)} for bounds in own]
        run = open_experiment(Experiment(slides, **in_coordinates(given | {"max_area": upper})))
        for cut in audit(cut_slides(run, observer, executor, advise="not")).whole():
            bounds = Bounds(cut.options.min_area, upper)
            cells.append(cell_of(bounds, [_tally(cut.result)]))
    return Sweep(tuple(cells), slide.scale)


def slide_and_pairs(
    regions: Regions, min_areas: Any, max_areas: Any, options: Mapping[str, Any]
) -> tuple[Slide, list[Bounds]]:
    """The pairs of bounds come by ascending u, and then l."""
    source = slide_or_path(regions)
    slide = as_slide(source) if isinstance(source, Slide) else read_slide(source, Settings())
    measured, bare = [], {}
    for name, areas in (("min_area", min_areas), ("max_area", max_areas)):
        own = list(areas) if isinstance(areas, Iterable) and not isinstance(areas, str) else [areas]
        measured.append(sorted({slide.scale.measure(name, area, 2) for area in own}))
        bare[name] = next((area for area in own if area and not isinstance(area, str)), None)
    lowers, uppers = measured
    if not (pairs := [Bounds(low, high) for high in uppers for low in lowers if low <= high]):
        raise InputError("no minimum area is at most one of the maximum areas")
    warn_of_two_readings({**bare, **options}, slide)
    return slide, pairs


def _tally(result: Result) -> Tally:
    lost, uncut = (math.fsum(p.area for p in own) for own in (result.leftovers, result.uncut))
    fatness = [shape.fatness for shape in result.shapes]
    return Tally(result.lower_bound, math.fsum(p.kept_area for p in result), lost, uncut, fatness)


def cell_of(bounds: Bounds, tallies: list[Tally]) -> Cell:
    kept, lost = math.fsum(t.kept for t in tallies), math.fsum(t.lost for t in tallies)
    fatness = [value for tally in tallies for value in tally.fatness]
    ranked = np.sort(fatness or [math.nan])  # np.percentile would take longer than most cells do
    median, low = np.interp(
        np.array([0.5, 0.05]) * (len(ranked) - 1), range(len(ranked)), ranked
    ).tolist()
    median, low = (math.nan, math.nan) if math.isnan(ranked[-1]) else (median, low)
    rest = lost + math.fsum(t.uncut for t in tallies)
    bound, share = sum(t.lower_bound for t in tallies), kept / (kept + rest) if rest else 1.0
    return Cell(bounds.lower, bounds.upper, len(fatness), bound, share, not lost, median, low)
