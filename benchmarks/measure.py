"""Time and peak memory of one call, made in a process of its own."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")


def timed(function: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    start = time.perf_counter()
    value = function(*arguments)
    return value, time.perf_counter() - start


def isolated(function: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    """The function's value, and the peak memory in MB of the fresh process that ran it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def _with_peak(function: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    value = function(*arguments)
    if sys.platform == "linux":  # where getrusage would include the parent's peak
        status = Path("/proc/self/status").read_text().split()
        return value, int(status[status.index("VmHWM:") + 1]) / 1e3
    return value, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))
