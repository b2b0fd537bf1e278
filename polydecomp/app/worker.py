"""The processes that do the work, so that a run can be stopped at any moment by ending one."""

import multiprocessing
import signal
import threading
import uuid
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any

from polydecomp.app.form import Request

# Seconds that an outdated run may take to end; a new process takes about as long.
GRACE_SECONDS = 1.0
MAX_WORKERS = 4  # tabs that can work at the same time
KEPT_RUNS = 12  # each holds its files; a tab whose run is gone starts it again
LOST = {"field": None, "text": "the work stopped; the computer may be out of memory"}


@dataclass
class Job:
    tab: str
    request: Request
    state: dict[str, Any] = field(default_factory=lambda: {"stage": "Starting"})


class Workers:
    """Each tab has one run, the newest. No tab's run disturbs another's."""

    def __init__(self) -> None:
        self.runs: dict[str, Job] = {}
        self._turn = threading.Lock()  # one request at a time starts or stops a run
        self._workers = [_Worker()]

    def start(self, tab: str, request: Request) -> str:
        with self._turn:
            self._stop(tab, GRACE_SECONDS)
            # A drop may change nothing, and then the files of the run before it are still good.
            kept = [
                (key, run)
                for key, run in self.runs.items()
                if run.tab != tab or (request.step == "drop" and "files" in run.state)
            ][-KEPT_RUNS:]
            key, run = uuid.uuid4().hex, Job(tab, request)
            self.runs = dict([*kept, (key, run)])
            self._free_for(tab).start(run)
            return key

    def cancel(self, tab: str) -> None:
        with self._turn:
            self._stop(tab, 0)

    def close(self) -> None:
        for worker in self._workers:
            worker.close()

    def _stop(self, tab: str, patience: float) -> None:
        for worker in self._workers:
            if worker.run and worker.run.tab == tab:
                worker.stop(patience)

    def _free_for(self, tab: str) -> "_Worker":
        """The tab's own if it can be, since that remembers its slide."""
        idle = [worker for worker in self._workers if worker.is_idle.is_set()]
        own = [worker for worker in idle if worker.run and worker.run.tab == tab]
        if idle:
            worker = (own or idle)[0]
            self._workers.remove(worker)
        else:
            worker = _Worker() if len(self._workers) < MAX_WORKERS else self._workers.pop(0)
        self._workers.append(worker)
        worker.stop(0)
        return worker


class _Worker:
    def __init__(self) -> None:
        self.run: Job | None = None
        self.is_idle = threading.Event()
        self._launch()

    def start(self, run: Job) -> None:
        self.run = run
        self.is_idle.clear()
        self._pipe.send(run.request)

    def stop(self, patience: float) -> None:
        if self.is_idle.wait(patience) and self._process.is_alive():
            return
        run, self.run = None if self.is_idle.is_set() else self.run, None
        self.close()
        self._launch()
        if run:
            run.state = run.state | {"isCancelled": True, "isDone": True}

    def close(self) -> None:
        self._process.kill()
        self._listener.join()
        self._process.join()
        self._pipe.close()

    def _launch(self) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would copy the server's locks
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()
        self.is_idle.set()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def _listen(self) -> None:
        try:
            while True:
                self._tell(self._pipe.recv())
        except (EOFError, OSError):
            if not self.is_idle.is_set():
                self._tell({"isDone": True, "error": LOST})

    def _tell(self, news: dict[str, Any]) -> None:
        if run := self.run:
            run.state = run.state | news
        if news.get("isDone"):
            self.is_idle.set()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's, which then ends this
    # It stays a daemon to the server. Processes that it starts end with it by themselves.
    multiprocessing.current_process().daemon = False
    from polydecomp.app.work import Work
    from polydecomp.cutting.warming import warm_up

    work = Work()
    # Compiled while the user still looks for a file, which can be read in the meantime.
    threading.Thread(target=warm_up, daemon=True).start()
    try:
        while True:
            work.run(pipe.recv(), lambda **news: pipe.send(news))
            pipe.send({"isDone": True})
    except (EOFError, OSError):  # the server is gone
        pass
