"""Executors for --jobs and --scheduler, and tasks on any executor."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any, TypeVar

from polydecomp import __version__
from polydecomp.errors import InputError, Option, PolydecompError, PoolInterrupted
from polydecomp.model.settings import Settings

T = TypeVar("T")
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


class _Worker(SpawnProcess):
    """A new interpreter. A fork could inherit a lock that a thread of pyarrow holds, and hang."""

    def start(self) -> None:
        # A spawned process runs the user's script again, which need not be guarded against that.
        # No task needs the script, so it is hidden meanwhile.
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        # The worker inherits the mask, so that Ctrl-C finds it deaf even while it starts.
        set_mask = getattr(signal, "pthread_sigmask", None)
        mask = set_mask and set_mask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            super().start()
        finally:
            sys.modules["__main__"] = script
            if set_mask:
                set_mask(signal.SIG_SETMASK, mask)


class _Spawning(SpawnContext):
    Process = _Worker


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    pool = ProcessPoolExecutor(count, _Spawning(), signal.signal, (signal.SIGINT, signal.SIG_IGN))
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


class WorkLost(PolydecompError):
    """A worker did not answer. What the others did is no result."""


def answers_to(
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


def check_executor(executor: object) -> None:
    """It has the place that the method has in `decompose`."""
    if executor is not None and not hasattr(executor, "submit"):
        hint = (
            ("; name a method as ", Option("method", executor)) if isinstance(executor, str) else ()
        )
        raise InputError(
            Option("executor"), f" must be a concurrent.futures executor, got {executor!r}", *hint
        )
