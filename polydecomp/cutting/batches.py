"""Cutting many regions, in this process or through any executor."""

from collections.abc import Sequence
from concurrent.futures import Executor

import shapely

from polydecomp.activity import Progress
from polydecomp.cutting.region import given_up, refuse_too_many, solve, solve_whole
from polydecomp.cutting.warming import warm_up
from polydecomp.cutting.workers import answers_to
from polydecomp.errors import PolydecompError
from polydecomp.geometry.compiled import is_first_run
from polydecomp.geometry.overlaps import as_array
from polydecomp.model.options import Options
from polydecomp.model.result import Decomposition
from polydecomp.tissue.preparation import Prepared

COULD_NOT_BE_CUT = "the region could not be cut"
# Roughly, on one core: the time for a unit of `_effort`, and how much slower some options are.
SECONDS_TO_AN_EFFORT = 0.0005
FATTEST_SLOWNESS, SHAPE_LIMITS_SLOWNESS = 30, 3
TASK_COUNT = 64  # small regions travel together, in about this many tasks


class RegionWork:
    """With an executor it starts at once."""

    def __init__(
        self,
        regions: Sequence[Prepared],
        options: Options,
        executor: Executor | None,
        advise: bool = True,
    ) -> None:
        refuse_too_many(regions, options)
        self.regions, self.options, self.whole = regions, options, solve_whole(regions, options)
        indices = [at for at in range(len(regions)) if at not in self.whole]
        self.efforts = {at: _effort(regions[at], options) for at in indices}
        self.batches = [[indices[n] for n in batch] for batch in _batches([*self.efforts.values()])]
        tasks = [([regions[at] for at in batch], options, advise) for batch in self.batches]
        if tasks and is_first_run():  # here, so that no two workers compile the same loop
            warm_up()
        self.answers = answers_to(_solve_batch, tasks, executor)

    def parts(self, progress: Progress | None = None) -> list[Decomposition]:
        """One for each region, before any gap is made."""
        found, total = dict(self.whole), sum(self.efforts.values())
        if progress and not total:
            progress(1.0)
        for task, answer in self.answers:
            batch = self.batches[task]
            found.update(zip(batch, answer, strict=True))
            if progress:
                progress(sum(self.efforts[at] for at in batch) / total)
        return [found[at] for at in range(len(self.regions))]


def expected_seconds(regions: Sequence[Prepared], options: Options) -> list[float]:
    """For each region that is likely to need a cut."""
    slowness = SHAPE_LIMITS_SLOWNESS if options.min_fatness or options.min_width else 1
    slowness = FATTEST_SLOWNESS if options.goal == "fattest" else slowness
    areas = shapely.area(as_array([region.tissue for region in regions]))
    return [
        SECONDS_TO_AN_EFFORT * slowness * _effort(region, options)
        for region, area in zip(regions, areas.tolist(), strict=True)
        if area > options.max_area and not region.is_uncut
    ]


def _effort(region: Prepared, options: Options) -> float:
    """Most of the time goes into the rim, so into the outline's length."""
    return (
        1 + (region.tissue.area > options.max_area) * region.tissue.length / options.max_area**0.5
    )


def _batches(efforts: Sequence[float]) -> list[list[int]]:
    """Largest first, so that no worker starts a long task when the others are nearly done."""
    found: list[list[int]] = []
    size = load = sum(efforts) / TASK_COUNT
    for at in sorted(range(len(efforts)), key=lambda at: -efforts[at]):
        if load >= size:
            found.append([])
            load = 0.0
        found[-1].append(at)
        load += efforts[at]
    return found


def _solve_or_give_up(region: Prepared, options: Options, advise: bool = True) -> Decomposition:
    try:
        return solve(region, options, advise)
    except MemoryError:
        raise
    except Exception as error:  # one region's trouble must not cost the others their results
        return _failed(region, options, error)


def _solve_batch(regions: list[Prepared], options: Options, advise: bool) -> list[Decomposition]:
    return [_solve_or_give_up(region, options, advise) for region in regions]


def _failed(region: Prepared, options: Options, error: Exception) -> Decomposition:
    cause = str(error) if isinstance(error, PolydecompError) else f"{type(error).__name__}: {error}"
    return given_up(region, options, f"{COULD_NOT_BE_CUT} ({' '.join(cause.split())[:200]})")
