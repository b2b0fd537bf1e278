"""All files or none, whatever goes wrong."""

import errno
import os
import signal
import stat
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest
from lab import BOUNDS, on_disk, save

from polydecomp.cli import messages
from polydecomp.cutting import batches
from polydecomp.formats import paths

COMMAND = f"decompose s.geojson {BOUNDS} -o b.html -o b.xml -o new/{{name}}.csv --plate-map b.csv"


@pytest.fixture(autouse=True)
def earlier_run(run):
    save("s.geojson")
    assert not run(COMMAND.replace("-o new/{name}.csv", "")).code


@pytest.mark.parametrize("call", range(4))
@pytest.mark.parametrize(
    ("function", "trouble"),
    [
        ("fsync", OSError(errno.ENOSPC, "No space left on device")),
        ("fsync", KeyboardInterrupt()),
        ("replace", PermissionError(errno.EACCES, "Access is denied")),
    ],
)
def test_a_failure_at_any_file_leaves_all_as_they_were(run, monkeypatch, call, function, trouble):
    before, real, calls = on_disk(), getattr(os, function), iter(range(99))

    def fail(*arguments):
        if next(calls) == call:
            raise trouble
        return real(*arguments)

    monkeypatch.setattr(os, function, fail)
    assert run(COMMAND, "--start-well C1").code in (2, 130)
    assert on_disk() == before and not Path("new").exists()


def test_ctrl_c_while_the_files_are_renamed_lets_all_become_new(run, monkeypatch):
    before, real = on_disk(), os.replace
    monkeypatch.setattr(os, "replace", lambda *a: (real(*a), signal.raise_signal(signal.SIGINT)))
    assert run(COMMAND, "--start-well C1").code == 130
    assert [path.name for path, data in on_disk().items() if before.get(path) == data] == [
        "s.geojson"
    ]
    assert len(on_disk()) == 5


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on a file's size")
def test_a_real_full_disk():
    import resource

    before = on_disk()
    done = subprocess.run(
        [sys.executable, "-m", "polydecomp", *COMMAND.split(), "--start-well", "C1"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
        capture_output=True,
    )
    assert done.returncode == 2 and b"b.html" in done.stderr and on_disk() == before


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.skipif(sys.platform != "linux", reason="needs SIGKILL")
def test_a_dead_worker_fails_the_run(run, monkeypatch):
    before = on_disk()
    monkeypatch.setattr(batches, "_solve_batch", die)
    done = run(COMMAND, "--jobs 2")
    assert done.code == 1 and "a worker process stopped" in done.err and on_disk() == before


def test_files_are_told_apart_where_windows_numbers_them_all_0(monkeypatch):
    real = Path.stat
    monkeypatch.setattr(
        Path, "stat", lambda p, **k: os.stat_result((real(p, **k)[0], 0, *real(p, **k)[2:]))
    )
    paths.check_outputs([Path("b.xml"), Path("b.csv")], ["s.geojson"])
    with pytest.raises(ValueError, match="never overwritten"):
        paths.check_outputs([Path("s.geojson")], ["./s.geojson"])


def test_a_pipe_that_windows_has_closed_is_no_error(monkeypatch):
    class Closed:
        def write(self, _):
            raise OSError(errno.EINVAL, "Invalid argument")

        def fileno(self):
            return sink.fileno()

    with Path("sink").open("w") as sink:
        monkeypatch.setattr(sys, "stdout", Closed())
        messages.say("unread")
        sink.write("lost")
    assert not Path("sink").read_text()


def test_a_read_only_target_on_windows_leaves_no_other_file(run, monkeypatch):
    """Windows makes no link here, and neither replaces nor deletes a file that is read-only."""

    def as_windows(function):
        def refusing(*paths):
            if Path(paths[-1]).exists() and not Path(paths[-1]).stat().st_mode & stat.S_IWUSR:
                raise PermissionError(errno.EACCES, "Access is denied")
            return function(*paths)

        return refusing

    Path("b.xml").chmod(0o444)
    before = on_disk()
    monkeypatch.setattr(os, "link", Mock(side_effect=OSError))
    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, as_windows(getattr(os, name)))
    run(COMMAND, "--start-well C1").assert_refused("b.xml: access is denied; it may be read-only")
    assert on_disk() == before and Path("b.xml").stat().st_mode & 0o777 == 0o444
