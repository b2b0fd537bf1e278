"""Numba for the few inner loops that NumPy cannot express."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])
# No loop is passed to another as a value, and compiling for that would add to the first run.
NUMBA_OPTIONS: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True}


def compiled(function: F) -> F:
    """Compile on first use, and keep the machine code on disk for later runs."""
    try:
        return cast(F, numba.njit(cache=True, **NUMBA_OPTIONS)(function))
    except RuntimeError:  # no folder is writable: compile in every process
        return cast(F, numba.njit(**NUMBA_OPTIONS)(function))


@compiled
def _probe() -> None:
    """Compiles in no time, and is cached like the others."""


def is_first_run() -> bool:
    """Whether the cache on disk is empty, and will keep what is compiled now."""
    _probe()
    stats = cast(Any, _probe).stats
    return bool(stats.cache_path and stats.cache_misses)
