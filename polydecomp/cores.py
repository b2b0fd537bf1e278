"""The cores of this computer, and threads for the work that lets go of Python's lock.

Compiled loops and shapely do. Answers keep the order of the tasks, so no result depends on threads.
"""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Task = TypeVar("Task")
Answer = TypeVar("Answer")
MAX_THREADS = 8  # more would only wait for Python's lock, each with its own arrays in memory
TASKS_TO_A_THREAD = 40  # a task takes some milliseconds, and fewer are done before a thread pays

_jobs: ContextVar[int | None] = ContextVar("jobs", default=None)


def core_count() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def can_start_python() -> bool:
    """A frozen program has no interpreter to start."""
    return bool(sys.executable) and not getattr(sys, "frozen", False)


@contextmanager
def limited_to(jobs: int | None) -> Iterator[None]:
    """No more cores at once than that; None and 0 set no limit."""
    token = _jobs.set(jobs)
    try:
        yield
    finally:
        _jobs.reset(token)


def usable_cores() -> int:
    return min(_jobs.get() or core_count(), core_count())


def in_threads(function: Callable[[Task], Answer], tasks: Sequence[Task]) -> list[Answer]:
    count = min(usable_cores(), MAX_THREADS, len(tasks) // TASKS_TO_A_THREAD)
    if count < 2:
        return list(map(function, tasks))
    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(function, tasks))
