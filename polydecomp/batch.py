"""Many regions, in this process or through any executor."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from typing import Any, TypeVar

import shapely
from shapely import Polygon

from polydecomp.errors import InputError, PolydecompError
from polydecomp.geometry.prepare import Prepared
from polydecomp.options import Options
from polydecomp.pipeline import as_region, given_up, named, prepared, solve
from polydecomp.result import Decomposition, Result
from polydecomp.slide import Region, Slide

T = TypeVar("T")
Progress = Callable[[float], object]  # told each further share of the work, of 1 in all
BATCHES = 64  # small regions travel together, in about this many tasks


def decompose_all(
    regions: Iterable[Region | Polygon],
    min_area: float | str,
    max_area: float | str,
    executor: Executor | None = None,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """Decompose every region; the result is a sequence with one decomposition for each.

    Numbers are in the regions' own units. Strings such as "5000um2" are converted by the scale of
    the slide that `read` returned. `options` are those of `decompose`. The result does not depend
    on the executor. A region that fails becomes a leftover with its `failure` set.
    """
    slide = as_slide(regions)
    lower, upper = (slide.scale.area(a) if isinstance(a, str) else a for a in (min_area, max_area))
    return Job(slide, Options(lower, upper, **options), executor).result(progress)


def as_slide(regions: Iterable[Region | Polygon] | Region | Polygon) -> Slide:
    if isinstance(regions, Slide):
        return regions
    if isinstance(regions, (Region, shapely.Geometry)):
        regions = [regions]
    if isinstance(regions, (str, bytes)) or not isinstance(regions, Iterable):
        raise InputError(
            f"expected regions or polygons, got {type(regions).__name__}; "
            "polydecomp.read opens a file"
        )
    return Slide(tuple(map(as_region, regions)))


class Job:
    """One slide's work. With an executor it starts at once, so that several slides overlap."""

    def __init__(self, slide: Slide, options: Options, executor: Executor | None) -> None:
        self.slide, self.options = slide, options
        self.regions = prepared(slide.regions, options)
        self.efforts = [effort(region, options) for region in self.regions]
        self.batches = batches(self.efforts)
        tasks = [([self.regions[at] for at in batch], options) for batch in self.batches]
        self.answers = run(_solve_batch, tasks, executor)

    def result(self, progress: Progress | None = None) -> Result:
        found: dict[int, Decomposition] = {}
        total = sum(self.efforts)
        for task, answer in self.answers:
            batch = self.batches[task]
            if isinstance(answer, Exception):  # the worker itself was lost
                answer = [_failed(self.regions[at], self.options, answer) for at in batch]
            found.update(zip(batch, answer, strict=True))
            if progress:
                progress(sum(self.efforts[at] for at in batch) / total)
        slide = self.slide
        parts = tuple(named(found[at], region, at + 1) for at, region in enumerate(slide))
        return Result(parts, self.options, slide.scale, slide.marks, slide.points, slide.source)


def effort(region: Prepared, options: Options) -> float:
    """Most of the time goes into the rim, so into the outline's length."""
    return (
        1 + (region.tissue.area > options.max_area) * region.tissue.length / options.max_area**0.5
    )


def batches(efforts: Sequence[float]) -> list[list[int]]:
    """Largest first, so that no worker starts a long task when the others are nearly done."""
    found: list[list[int]] = []
    size = load = sum(efforts) / BATCHES
    for at in sorted(range(len(efforts)), key=lambda at: -efforts[at]):
        if load >= size:
            found.append([])
            load = 0.0
        found[-1].append(at)
        load += efforts[at]
    return found


def run(
    function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], executor: Executor | None
) -> Iterator[tuple[int, T | Exception]]:
    """Each task's index with its answer, as they finish. An executor gets all tasks right away."""
    if executor is None:
        return ((at, function(*task)) for at, task in enumerate(tasks))
    futures = {executor.submit(function, *task): at for at, task in enumerate(tasks)}

    def answers() -> Iterator[tuple[int, T | Exception]]:
        try:
            for future in as_completed(futures):
                try:
                    yield futures[future], future.result()
                except Exception as error:
                    yield futures[future], error
        finally:
            for future in futures:
                future.cancel()

    return answers()


def solve_or_give_up(region: Prepared, options: Options, advise: bool = True) -> Decomposition:
    try:
        return solve(region, options, advise)
    except Exception as error:  # one region's trouble must not cost the others their results
        return _failed(region, options, error)


def _solve_batch(regions: list[Prepared], options: Options) -> list[Decomposition]:
    found = [solve_or_give_up(region, options) for region in regions]
    for part in found:
        _ = part.shapes  # every writer wants the measures; take them while in the worker
    return found


def _failed(region: Prepared, options: Options, error: Exception) -> Decomposition:
    cause = str(error) if isinstance(error, PolydecompError) else f"{type(error).__name__}: {error}"
    return given_up(
        region, options, f"the region could not be cut ({' '.join(cause.split())[:200]})"
    )
