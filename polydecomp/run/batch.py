"""A whole slide, from its regions to its result."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from polydecomp.choices import MAX_FRAGMENTS
from polydecomp.collection.planning import Claim
from polydecomp.collection.samples import only_listed
from polydecomp.errors import InputError, Option
from polydecomp.model.options import Options, documents_options, options_among
from polydecomp.model.plan import WellPlan
from polydecomp.model.result import Decomposition, Result
from polydecomp.model.settings import Settings, only_of
from polydecomp.model.slide import Region, Slide, origins_of
from polydecomp.model.units import Quantity
from polydecomp.reporting.advice import advice
from polydecomp.run.assigning import plan_for, raised, seated_and_audited, warn_of
from polydecomp.run.preparing import ReadySlide, made_ready
from polydecomp.run.reading import Regions, slide_of
from polydecomp.run.regions import Progress, RegionWork
from polydecomp.run.sampling import Sampling
from polydecomp.run.spacing import with_gaps
from polydecomp.tissue.zones import voxel_sides, zoning_of


@documents_options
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
    **design: Any,
) -> Result:
    """Cut every region of a slide as `decompose` does, so that no spot is in two pieces.

    A region that fails becomes a leftover with its `failure` set. Classes that name wells go to
    those wells.

    Parameters
    ----------
    regions : Slide, iterable of Region or Polygon, or anything with __geo_interface__
        Regions from `read` bring the scale, marks and keep-out of their slide. Of two that
        overlap, the smaller keeps what is shared.
    min_area, max_area : float or str
        The bounds l and u on a fragment's area. Here and below, a number is in the units of the
        coordinates. A string such as "5000um2", "2um" or "8px" is converted by the slide's scale,
        and a bare "5000" is in µm if that is known.
    executor : concurrent.futures.Executor, optional
        Shares out whole regions. The answer does not depend on it.
    progress : callable, optional
        Is called with each further share of the work, of 1 in all.
    replicates : int, optional
        Takes only so many wells of `well_area` from each class or region, spread over all of it.
        The rest stays uncut. A shortfall is in the result's `advice`, and is warned of.
    well_area, by, seed : optional
        As in `assign_wells`, which can then lay these samples out on another plate.
    {options}
    **design
        `cells_per_well`, `bands` or `voxels`, as the command takes them. Bands need a slide that
        was read with `distance_from`. With voxels, the bounds may be left out.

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
    given, slide = options_among(locals()), slide_of(regions)
    check_executor(executor)
    more = Settings(**only_of(design, also=("cells_per_well", "bands", "voxels")))
    options, wells = options_for(slide, given, more.voxels), None
    if (replicates, well_area, by) != (None, None, None) or more.given():
        asked = {"replicates": replicates, "well_area": well_area, "by": by, "seed": seed}
        asked["cells_per_well"] = more.cells_per_well
        wells = replace(plan_for(slide, asked | {"plate": "auto"}), is_provisional=True)
    ready = made_ready(slide, options, zoning_of(slide, more.bands, more.voxels))
    claim = Claim(Job(ready, options, executor, wells, {}).result(progress), wells)
    (result,) = raised(seated_and_audited([claim], [ready.tiled]))
    if wells:
        warn_of(
            [*(result.advice if replicates else ()), *(result.wells.doubts if result.wells else ())]
        )
    return result


def options_for(slide: Slide, given: Mapping[str, Any], voxels: str | None) -> Options:
    """The cutter's options. The bounds default to half of a voxel and all of it."""
    bounds = {name: given.get(name) for name in ("min_area", "max_area")}
    if voxels is not None:
        area = math.prod(voxel_sides(voxels, slide.scale))
        if bounds["max_area"] is None:
            bounds["max_area"] = area
        if bounds["min_area"] is None:
            bounds["min_area"] = (
                min(area, slide.scale.measure("max_area", bounds["max_area"], 2)) / 2
            )
    for name, value in bounds.items():
        if value is None:
            raise InputError(Option(name), " is needed, to cut the outlines")
    return Options.on(slide.scale, **{**given, **bounds})


def check_executor(executor: object) -> None:
    """It has the place that the method has in `decompose`."""
    if executor is not None and not hasattr(executor, "submit"):
        hint = (
            ("; name a method as ", Option("method", executor)) if isinstance(executor, str) else ()
        )
        raise InputError(
            Option("executor"), f" must be a concurrent.futures executor, got {executor!r}", *hint
        )


class Job:
    """One slide's work. With an executor it starts at once, so that several slides overlap."""

    def __init__(
        self,
        ready: ReadySlide,
        options: Options,
        executor: Executor | None,
        wells: WellPlan | None,
        shares: Mapping[str, float],
    ) -> None:
        """`wells` matters only where it leaves tissue uncut; `assign` gives out the wells."""
        self.ready, self.options, self.wells = ready, options, wells
        self.work: RegionWork | Sampling
        self._result: Result | None = None
        if wells and wells.replicates:
            self.work = Sampling(ready, options, wells, executor, shares)
        else:
            self.work = RegionWork(ready.tissues, options, executor)

    def result(self, progress: Progress | None = None) -> Result:
        if self._result is None:
            self._result = self._gathered(self.work.parts(progress))
        return self._result

    def _gathered(self, parts: list[Decomposition]) -> Result:
        slide = self.ready.slide
        result = Result(
            tuple(parts),
            self.options,
            slide.scale,
            slide.marks,
            slide.points,
            slide.source,
            notes=slide.notes,
            warnings=slide.repairs + slide.warnings,
            input_format=slide.format,
            drawn=slide.drawn,
            slide_name=slide.source,
            classes=slide.classes,
            reclassed_area=self.ready.reclassed_area,
            origin=next(iter(origins_of(slide.regions)), None),
            earlier=slide.earlier,
            zoning=slide.zoning,
        )
        if isinstance(self.work, Sampling):
            return replace(result, advice=tuple(self.work.shortfalls))
        if self.wells and self.wells.only_listed:  # first, so that no gap is kept from the others
            result = only_listed(result, self.wells)[0]
        if self.options.gap:
            result = replace(result, decompositions=tuple(with_gaps(result, [], self.options)))
        regions = slide.regions
        if slide.zoning and slide.zoning.has_zones:
            regions = tuple(Region(t.tissue, t.name, t.label, t.number) for t in self.ready.tissues)
        return replace(result, advice=tuple(advice(result, regions, self.ready.keep_out)))
