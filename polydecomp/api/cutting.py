"""`decompose` and `decompose_all`."""

from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from shapely import MultiPolygon, Polygon

from polydecomp.activity import Progress
from polydecomp.api.calls import ProgressTo, on_wells, open_call, result_with_inputs
from polydecomp.collection.requests import AUTOMATIC_PLATE
from polydecomp.cutting.batches import COULD_NOT_BE_CUT
from polydecomp.cutting.region import solve
from polydecomp.designs import designs_in
from polydecomp.errors import InputError, warn_of
from polydecomp.model.declarations import DESIGNS
from polydecomp.model.options import OPTION_FIELDS, takes_options
from polydecomp.model.result import Decomposition, Result
from polydecomp.model.settings import keywords_of, only_of
from polydecomp.model.slide import Region, Slide
from polydecomp.model.units import Quantity
from polydecomp.run.audit import audit
from polydecomp.run.cutting import cut_slides
from polydecomp.run.state import Observer
from polydecomp.run.wells import give_out_wells
from polydecomp.slides.reading import Regions, slide_or_path
from polydecomp.tissue.gathering import wrapped


@takes_options
def decompose(
    polygon: Polygon | MultiPolygon | Region | str | Path,
    min_area: Quantity,
    max_area: Quantity,
    method: str = "auto",
    **options: Any,
) -> Decomposition:
    """Cut one polygon into the fewest fragments whose areas lie within the bounds.

    The most tissue is kept first, and then the count is least. The count is the best possible
    only where the result's `proof` says so. What fits no fragment comes back as leftovers.

    Parameters
    ----------
    polygon : Polygon, MultiPolygon, Region, str or Path
        A region from `read` brings the scale, marks and keep-out of its slide. A file must hold
        one region.
    min_area, max_area : float or str
        The bounds l and u on a fragment's area. Like all areas and lengths, each is a text with its
        unit, such as "5000um2", or a number in the units of the coordinates.
    {options}

    Returns
    -------
    Decomposition
        Fragments and leftovers that together tile the polygon.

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
    >>> result = polydecomp.decompose(box(0, 0, 25, 10), min_area=50, max_area=100)
    >>> len(result.fragments), result.lower_bound, result.proof
    (3, 3, 'area')
    """
    given = only_of(options, OPTION_FIELDS) | {"method": method}
    source = polygon if isinstance(polygon, (str, PathLike)) else Slide((wrapped(polygon),))
    run = open_call([source], min_area=min_area, max_area=max_area, **given)
    if len(regions := run.good[0].source) > 1:
        raise InputError(f"{polygon} holds {len(regions):,} regions; `decompose_all` cuts them all")
    (slide,) = audit(cut_slides(run, Observer(), advise="on bounds")).whole()
    (part,) = slide.result
    if part.failure and part.failure.startswith(COULD_NOT_BE_CUT):
        solve(slide.tissue[0], slide.options)  # raises its error, as no other region is at stake
    return replace(part, origin=slide.result.origin)


@takes_options
def decompose_all(
    regions: Regions,
    min_area: Quantity | None = None,
    max_area: Quantity | None = None,
    executor: Executor | None = None,
    *,
    progress: Progress | None = None,
    replicates: int | None = None,
    well_area: Quantity | None = None,
    by: str | None = None,
    seed: int = 0,
    **design: Any,
) -> Result:
    """Cut every region of a slide as `decompose` does, so that no spot is in two pieces.

    A region that fails becomes a leftover with its `failure` set. Classes that name wells go to
    those wells.

    Parameters
    ----------
    regions : Slide, path, iterable of Region or Polygon, or anything with __geo_interface__
        Regions from `read` bring the scale, marks and keep-out of their slide. Of two that
        overlap, the smaller keeps what is shared.
    min_area, max_area : float or str
        The bounds l and u on a fragment's area. Like all areas and lengths, each is a text with its
        unit, such as "5000um2", or a number in the units of the coordinates.
    executor : concurrent.futures.Executor, optional
        Shares out whole regions. Without one, large work is shared among the cores. The answer
        does not depend on it.
    progress : callable, optional
        Is called with each further share of the work, of 1 in all.
    replicates : int, optional
        Takes only so many wells of `well_area` from each class or region, spread over all of it.
        The rest stays uncut. A shortfall is in the result's `advice`, and is warned of.
    well_area, by, seed : optional
        As in `assign_wells`, with the plate "auto". That can then lay the samples out otherwise.
    {options}
    **design
        `cells_per_well`, `bands` or `voxels`, as the command takes them: a bare number is in µm.
        Bands need a slide that was read with `distance_from`. Voxels need no bounds.

    Returns
    -------
    Result
        A sequence with one decomposition for each region, or each merged region.

    Raises
    ------
    InputError
        If a polygon or an option is unusable.
    LimitExceeded
        If the bounds would make more than `max_fragments`.

    Examples
    --------
    >>> import polydecomp
    >>> slide = polydecomp.read("data/slide.geojson", pixel_size=0.5, classes="Tumor")
    >>> result = polydecomp.decompose_all(slide, "2000um2", "5000um2", margin="2um")
    >>> len(result.fragments), result.leftovers
    (27, ())
    """
    given = only_of(design, {*OPTION_FIELDS, *keywords_of(DESIGNS)})
    given |= {"replicates": replicates, "well_area": well_area, "wells": by}
    asked = {name: value for name, value in given.items() if value is not None}
    if has_plan := bool(designs_in(asked) or asked.keys() & {"well_area", "wells"}):
        given |= {"plate": AUTOMATIC_PLATE, "seed": seed or None}
    run = open_call([slide_or_path(regions)], min_area=min_area, max_area=max_area, **given)
    (slide,) = audit(give_out_wells(cut_slides(run, ProgressTo(progress), executor))).whole()
    result = result_with_inputs(slide)
    if not has_plan:
        return result
    warn_of([*(result.advice if replicates else ()), *on_wells(slide)])
    if wells := result.wells:
        wells = replace(wells, plan=replace(wells.plan, is_provisional=True))
    return replace(result, wells=wells)
