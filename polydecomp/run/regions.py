"""Cutting many regions, in this process or through any executor."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import contextmanager
from typing import Any, TypeVar

from polydecomp.cutting.warming import warm_up
from polydecomp.errors import Option, PolydecompError
from polydecomp.model.options import Options
from polydecomp.model.result import Decomposition
from polydecomp.run.pipeline import given_up, refuse_too_many, solve, solve_whole
from polydecomp.tissue.preparation import Prepared

T = TypeVar("T")
Progress = Callable[[float], object]  # told each further share of the work, of 1 in all
TASK_COUNT = 64  # small regions travel together, in about this many tasks


class WorkLost(PolydecompError):
    """A worker did not answer. What the others did is no result."""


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
        self.efforts = {at: effort(regions[at], options) for at in indices}
        self.batches = [[indices[n] for n in batch] for batch in batches([*self.efforts.values()])]
        tasks = [([regions[at] for at in batch], options, advise) for batch in self.batches]
        if tasks:
            warm_up()
        self.answers = run(_solve_batch, tasks, executor)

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


def effort(region: Prepared, options: Options) -> float:
    """Most of the time goes into the rim, so into the outline's length."""
    return (
        1 + (region.tissue.area > options.max_area) * region.tissue.length / options.max_area**0.5
    )


def batches(efforts: Sequence[float]) -> list[list[int]]:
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


def run(
    function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], executor: Executor | None
) -> Iterator[tuple[int, T]]:
    """Each task's index with its answer, as they finish. An executor gets all tasks right away."""
    if executor is None:
        return ((at, function(*task)) for at, task in enumerate(tasks))
    with _lost_work_reported():
        futures = {executor.submit(function, *task): at for at, task in enumerate(tasks)}

    def answers() -> Iterator[tuple[int, T]]:
        try:
            for future in as_completed(futures):
                with _lost_work_reported():
                    answer = future.result()
                yield futures[future], answer
        finally:
            for future in futures:
                future.cancel()

    return answers()


@contextmanager
def _lost_work_reported() -> Iterator[None]:
    """A task catches its regions' errors, so any that gets here means that a worker was lost."""
    try:
        yield
    except Exception as error:
        raise WorkLost(
            f"a worker process stopped ({type(error).__name__}), so nothing is written. It may "
            "have run out of memory; try fewer ",
            Option("jobs"),
        ) from error


def solve_or_give_up(region: Prepared, options: Options, advise: bool = True) -> Decomposition:
    try:
        return solve(region, options, advise)
    except MemoryError:
        raise
    except Exception as error:  # one region's trouble must not cost the others their results
        return _failed(region, options, error)


def _solve_batch(regions: list[Prepared], options: Options, advise: bool) -> list[Decomposition]:
    return [solve_or_give_up(region, options, advise) for region in regions]


def _failed(region: Prepared, options: Options, error: Exception) -> Decomposition:
    cause = str(error) if isinstance(error, PolydecompError) else f"{type(error).__name__}: {error}"
    return given_up(
        region, options, f"the region could not be cut ({' '.join(cause.split())[:200]})"
    )
