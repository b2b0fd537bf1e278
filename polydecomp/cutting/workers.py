"""Executors for --jobs and --scheduler, and tasks on any executor."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, ProcessPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any, TypeVar

from polydecomp import __version__
from polydecomp.activity import doing, tell_from_now_on
from polydecomp.cores import can_start_python, core_count, usable_cores
from polydecomp.errors import InputError, Option, PolydecompError, PoolInterrupted
from polydecomp.model.settings import Settings

T = TypeVar("T")
TO_A_CORE = 4  # processes at most; more only use up memory
MAX_WINDOWS_WORKERS = 61  # it cannot wait for more processes at once
WORKER_WAIT = 5  # seconds, for a cluster that is just starting
SECONDS_TO_A_WORKER = 3  # of work that can be shared out: a process takes half of that to start
NEWS_SECONDS = 0.25  # between two looks at what the workers are doing
NEWS_BYTES = 200  # room for what one is doing


@contextmanager
def executor_for(settings: Settings, shared_seconds: float = 0.0) -> Iterator[Executor | None]:
    """Unless the settings say, as many processes as gain on that much work that can be shared."""
    with ExitStack() as stack:
        executor = None
        if settings.scheduler:
            executor = stack.enter_context(_dask(settings.scheduler))
        elif settings.jobs is not None:
            if settings.jobs != 1:
                executor = stack.enter_context(_processes(process_count(settings.jobs)))
        elif (count := _gainful_count(shared_seconds)) > 1:
            with suppress(OSError, NotImplementedError):  # a system that allows no semaphores
                executor = stack.enter_context(_processes(process_count(count)))
        yield executor


def process_count(jobs: int) -> int:
    most = TO_A_CORE * core_count()
    return min(
        jobs or core_count(), min(most, MAX_WINDOWS_WORKERS) if sys.platform == "win32" else most
    )


def _gainful_count(shared_seconds: float) -> int:
    """A worker of someone else's pool may start no process."""
    if not can_start_python() or multiprocessing.current_process().daemon:
        return 1
    return min(usable_cores(), 1 + int(shared_seconds / SECONDS_TO_A_WORKER))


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


class _Pool(ProcessPoolExecutor):
    def __init__(self, count: int) -> None:
        # What a worker last said that it does. It needs no lock, as a torn line is soon replaced.
        self.news = _Spawning().RawArray(ctypes.c_char, NEWS_BYTES)
        super().__init__(count, _Spawning(), _begin_work, (self.news,))


def _begin_work(news: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tell_from_now_on(lambda activity: setattr(news, "value", activity.encode()[: NEWS_BYTES - 1]))
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """It may be killed, as the page does to cancel a run."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    pool = _Pool(count)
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
            waiting = set(futures)
            while waiting:
                done, waiting = wait(waiting, NEWS_SECONDS, FIRST_COMPLETED)
                news = executor.news.value if isinstance(executor, _Pool) else b""
                doing(news.decode(errors="ignore") or "workers are cutting")
                for future in done:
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
