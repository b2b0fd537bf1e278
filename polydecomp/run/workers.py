"""Executors for --jobs and --scheduler."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from polydecomp import __version__
from polydecomp.errors import InputError, PoolInterrupted
from polydecomp.model.settings import Settings

TO_A_CORE = 4  # processes at most; more only use up memory
MAX_WINDOWS_WORKERS = 61  # it cannot wait for more processes at once
WORKER_WAIT = 5  # seconds, for a cluster that is just starting


@contextmanager
def executor_for(settings: Settings) -> Iterator[Executor | None]:
    if settings.scheduler:
        with _dask(settings.scheduler) as executor:
            yield executor
    elif settings.jobs is None or settings.jobs == 1:
        yield None
    else:
        with _processes(process_count(settings.jobs)) as executor:
            yield executor


def process_count(jobs: int) -> int:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    most = TO_A_CORE * cores
    return min(jobs or cores, min(most, MAX_WINDOWS_WORKERS) if sys.platform == "win32" else most)


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    # A fork inherits the imports, which is most of a worker's start-up time.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else None)
    pool = ProcessPoolExecutor(count, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
    others, is_whole = set(multiprocessing.active_children()), True
    try:
        yield pool
    except KeyboardInterrupt:
        # A pool whose workers die in mid-message can hang or raise, so leave without asking it.
        is_whole, threading.excepthook = False, lambda _: None
        for child in set(multiprocessing.active_children()) - others:
            child.kill()
            child.join()
        raise PoolInterrupted from None
    finally:
        if is_whole:
            pool.shutdown(cancel_futures=True)


@contextmanager
def _dask(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, comm
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install polydecomp with its extra `dask`"
        ) from None
    try:
        comm.get_address_host_port(address)  # a client that fails on a typo cannot be closed
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        _check_cluster(client, address)
        yield client.get_executor(pure=False)


def _check_cluster(client: Any, address: str) -> None:
    """Before any work: a task that cannot be unpacked would fail every region."""
    try:
        client.wait_for_workers(1, timeout=WORKER_WAIT)
    except TimeoutError:
        raise InputError(f"the Dask scheduler at {address} has no worker") from None

    def version() -> str | None:  # nested, so that it travels as code and needs no polydecomp
        try:
            return str(__import__("polydecomp").__version__)
        except ImportError:
            return None

    places = {"the scheduler": client.run_on_scheduler(version)}
    places |= {f"the worker at {worker}": found for worker, found in client.run(version).items()}
    for place, theirs in places.items():
        if theirs != __version__:
            has = f"polydecomp {theirs}" if theirs else "no polydecomp"
            raise InputError(f"{place} has {has}; install version {__version__} there, as here")
