"""What each pair of area bounds would give."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from polydecomp.activity import Progress
from polydecomp.api.calls import ProgressTo
from polydecomp.errors import InputError, Option
from polydecomp.geometry.arrays import polygons_of
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.promises import united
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
from polydecomp.run.state import Observer
from polydecomp.slides.reading import Regions, read_slide, slide_or_path
from polydecomp.tissue.gathering import as_slide


class Tally(NamedTuple):
    """What some of the tissue adds to a cell."""

    lower_bound: int
    kept: float
    lost: float
    uncut: float
    fatness: list[float]
    forced: float  # the least that any method would lose
    largest_min_area: float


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
        The bounds to try, each as `decompose` takes it. A minimum may also be a share of each
        maximum, such as "80%".
    executor : concurrent.futures.Executor, optional
        As for `decompose_all`.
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
    # One experiment for each u keeps few results in memory.
    for upper, own in itertools.groupby(pairs, key=lambda bounds: bounds.upper):
        lowers = [bounds.lower for bounds in own]
        results = _results(slide, given, lowers, upper, observer, executor)
        cells += [cell_of(Bounds(r.options.min_area, upper), [_tally(r)]) for r in results]
    method = given.get("method") or "auto"
    return Sweep(tuple(cells), slide.scale, method, partial(_result, slide, given))


def _results(
    slide: Slide,
    options: dict[str, Any],
    lowers: list[float],
    upper: float,
    observer: Observer,
    executor: Executor | None = None,
) -> list[Result]:
    """Each pair of bounds is a slide of one experiment."""
    slides = [{INPUT: slide, "min_area": InCoordinates(lower)} for lower in lowers]
    run = open_experiment(Experiment(slides, **in_coordinates(options | {"max_area": upper})))
    return [cut.result for cut in audit(cut_slides(run, observer, executor, advise="not")).whole()]


def _result(slide: Slide, options: dict[str, Any], lower: float, upper: float) -> Result:
    return _results(slide, options, [lower], upper, Observer())[0]


def slide_and_pairs(
    regions: Regions, min_areas: Any, max_areas: Any, options: Mapping[str, Any]
) -> tuple[Slide, list[Bounds]]:
    """The pairs of bounds come by ascending u, and then l."""
    source = slide_or_path(regions)
    slide = as_slide(source) if isinstance(source, Slide) else read_slide(source, Settings())
    minima, maxima = (
        list(areas) if isinstance(areas, Iterable) and not isinstance(areas, str) else [areas]
        for areas in (min_areas, max_areas)
    )
    shares = [_share(area) for area in minima if _is_share(area)]
    lowers = {slide.scale.measure("min_area", area, 2) for area in minima if not _is_share(area)}
    pairs = [
        Bounds(lower, upper)
        for upper in sorted({slide.scale.measure("max_area", area, 2) for area in maxima})
        for lower in sorted(lowers | {percent / 100 * upper for percent in shares})
        if lower <= upper
    ]
    if not pairs:
        raise InputError("no minimum area is at most one of the maximum areas")
    bare = {
        name: next((area for area in own if area and not isinstance(area, str)), None)
        for name, own in (("min_area", minima), ("max_area", maxima))
    }
    warn_of_two_readings({**bare, **options}, slide)
    return slide, pairs


def _is_share(area: object) -> bool:
    return isinstance(area, str) and area.strip().endswith("%")


def _share(text: str) -> float:
    """In percent."""
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*", text)
    if not found or float(found[1]) > 100:
        raise InputError(Option("min_area"), f" as a share must be from 0% to 100%, got {text!r}")
    return float(found[1])


def _tally(result: Result) -> Tally:
    lost, uncut = (math.fsum(p.area for p in own) for own in (result.leftovers, result.uncut))
    bounds = Bounds(result.options.min_area, result.options.max_area)
    tissues = [united(p.fragments + p.leftovers + p.uncut) for p in result]
    lossy = [tissue for tissue, p in zip(tissues, result, strict=True) if p.leftovers]
    forced = math.fsum(part.area - bounds.keepable(part.area) for part in polygons_of(lossy))
    largest = min(map(bounds.largest_lower, polygons_of(tissues)), default=math.inf)
    kept, fatness = math.fsum(p.kept_area for p in result), [s.fatness for s in result.shapes]
    return Tally(result.lower_bound, kept, lost, uncut, fatness, forced, largest)


def cell_of(bounds: Bounds, tallies: list[Tally]) -> Cell:
    kept, lost = math.fsum(t.kept for t in tallies), math.fsum(t.lost for t in tallies)
    fatness = [value for tally in tallies for value in tally.fatness]
    ranked = np.sort(fatness or [math.nan])  # np.percentile would take longer than most cells do
    median, low = np.interp(
        np.array([0.5, 0.05]) * (len(ranked) - 1), range(len(ranked)), ranked
    ).tolist()
    median, low = (math.nan, math.nan) if math.isnan(ranked[-1]) else (median, low)
    rest, forced = lost + math.fsum(t.uncut for t in tallies), math.fsum(t.forced for t in tallies)
    share, keepable = (kept / (kept + rest), 1 - forced / (kept + rest)) if rest else (1.0, 1.0)
    counts = len(fatness), sum(t.lower_bound for t in tallies)
    by_area = keepable, min((t.largest_min_area for t in tallies), default=math.inf)
    return Cell(bounds.lower, bounds.upper, *counts, share, not lost, median, low, *by_area)
