"""What each pair of area bounds would give."""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from polydecomp.choices import MAX_FRAGMENTS
from polydecomp.errors import InputError
from polydecomp.geometry.bounds import Bounds
from polydecomp.model.options import Options, documents_options, options_among
from polydecomp.model.sweep import Cell, Sweep
from polydecomp.model.units import Quantity
from polydecomp.run.batch import check_executor
from polydecomp.run.pipeline import refuse_too_many
from polydecomp.run.preparing import made_ready
from polydecomp.run.reading import Regions, slide_of
from polydecomp.run.regions import Progress, batches, effort, run, solve_or_give_up
from polydecomp.run.spacing import with_gaps
from polydecomp.tissue.preparation import Prepared


class Tally(NamedTuple):
    """What one region adds to a cell; a worker sends this back and not the pieces."""

    lower_bound: int
    kept: float
    lost: float
    uncut: float
    fatness: list[float]


@documents_options
def sweep(
    regions: Regions,
    min_areas: Iterable[Quantity] | Quantity,
    max_areas: Iterable[Quantity] | Quantity,
    executor: Executor | None = None,
    *,
    progress: Progress | None = None,
    method: str = "auto",
    skeleton: str = "vector",
    goal: str = "fewest",
    fragments: int | None = None,
    min_fatness: float = 0.0,
    min_width: Quantity = 0.0,
    max_length: Quantity | None = None,
    cut_width: Quantity = 0.0,
    gap: Quantity = 0.0,
    merge: Quantity | None = None,
    margin: Quantity = 0.0,
    simplify: Quantity = 0.0,
    fill_holes: Quantity | None = None,
    resolution: Quantity | None = None,
    prune: Quantity | None = None,
    grid: Quantity | None = None,
    max_fragments: int = MAX_FRAGMENTS,
) -> Sweep:
    """Decompose with every pair of bounds in which the minimum does not exceed the maximum.

    Parameters
    ----------
    regions : Slide, iterable of Region or Polygon, or anything with __geo_interface__
        Regions from `read` bring the scale, marks and keep-out of their slide. Of two that
        overlap, the smaller keeps what is shared.
    min_areas, max_areas : iterable of float or str
        The bounds to try. Numbers are in the units of the coordinates, and strings such as
        "5000um2" are converted by the slide's scale; so are the lengths below.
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
    options, slide = options_among(locals()), slide_of(regions)
    check_executor(executor)
    lowers, uppers = (
        sorted({slide.scale.measure(keyword, area, 2) for area in listed_areas(areas)})
        for keyword, areas in (("min_area", min_areas), ("max_area", max_areas))
    )
    pairs = [
        Options.on(slide.scale, min_area=low, max_area=high, **options)
        for high in uppers
        for low in lowers
        if low <= high
    ]
    if not pairs:
        raise InputError("no minimum area is at most one of the maximum areas")
    tasks, weights = [], []
    for chosen in pairs:
        tissues = made_ready(slide, chosen).tissues
        efforts = [effort(region, chosen) for region in tissues]
        refuse_too_many(tissues, chosen)
        # A gap is kept between regions too, so then they are cut together.
        for batch in [list(range(len(tissues)))] if chosen.gap else batches(efforts):
            tasks.append(([tissues[at] for at in batch], chosen))
            weights.append(sum(efforts[at] for at in batch))

    tallies: dict[Options, list[Tally]] = {chosen: [] for chosen in pairs}
    for at, answer in run(_tally, tasks, executor):
        tallies[tasks[at][1]] += answer
        if progress:
            progress(weights[at] / sum(weights))
    cells = (cell_of(Bounds(o.min_area, o.max_area), found) for o, found in tallies.items())
    return Sweep(tuple(cells), slide.scale)


def listed_areas(areas: Iterable[Quantity] | Quantity) -> Iterable[Quantity]:
    return [areas] if isinstance(areas, str) or not isinstance(areas, Iterable) else areas


def _tally(regions: list[Prepared], options: Options) -> list[Tally]:
    cut = [solve_or_give_up(region, options, advise=False) for region in regions]
    parts = with_gaps(cut, [], options)
    return [
        Tally(
            part.lower_bound,
            part.kept_area,
            sum(piece.area for piece in part.leftovers),
            sum(piece.area for piece in part.uncut),
            [shape.fatness for shape in part.shapes],
        )
        for part in parts
    ]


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
