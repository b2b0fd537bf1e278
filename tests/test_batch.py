"""Many regions and files: executors, failures and Ctrl-C."""

import os
import select
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import shapely
from conftest import DATA
from files import classed, collection
from shapely import Point, box

import polydecomp
from polydecomp.activity import told_to
from polydecomp.cutting import region, workers

COLON, HOLED = DATA / "colon.geojson", DATA / "synthetic-holed.geojson"
BOUNDS = "--min-area 500 --max-area 1500"


def test_any_executor_gives_the_same_result(colon):
    shares = []
    with ThreadPoolExecutor(2) as pool:
        found = polydecomp.decompose_all(
            polydecomp.read(COLON), 500, 1500, pool, progress=shares.append
        )
    assert found == colon and sum(shares) == pytest.approx(1)


def test_jobs_give_the_same_bytes(run):
    run("decompose", COLON, HOLED, BOUNDS, "-o {name}.1.geojson")
    command = [sys.executable, "-m", "polydecomp", "decompose", COLON, HOLED, *BOUNDS.split()]
    subprocess.run([*command, "--jobs", "2", "-o", "{name}.2.geojson"], check=True)
    for name in (COLON.stem, HOLED.stem):
        assert Path(f"{name}.1.geojson").read_bytes() == Path(f"{name}.2.geojson").read_bytes()


def test_a_dask_cluster_gives_the_same_bytes(run, monkeypatch):
    from distributed import LocalCluster

    run("decompose", COLON, BOUNDS, "-o here.geojson")
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        done = run(
            "decompose", COLON, BOUNDS, "-o there.geojson --scheduler", cluster.scheduler_address
        )
        assert not done.code and cluster.scheduler.n_tasks >= 2
        command = (
            "decompose",
            COLON,
            BOUNDS,
            "-o there.geojson --scheduler",
            cluster.scheduler_address,
        )
        monkeypatch.setattr(workers, "__version__", "9.9")
        run(*command).assert_refused(
            f"has polydecomp {polydecomp.__version__}; install version 9.9"
        )
        monkeypatch.setattr(workers, "WORKER_WAIT", 0.1)
        cluster.sync(
            cluster.scheduler.retire_workers, list(cluster.scheduler.workers), close_workers=True
        )
        assert "has no worker" in run(*command).err
    assert Path("here.geojson").read_bytes() == Path("there.geojson").read_bytes()


def test_one_bad_file_does_not_cost_the_others(run):
    done = run("decompose", HOLED, "missing.xml", COLON, BOUNDS)
    assert done.code == 2 and "2 of 3 files done, 1 failed" in done.out
    assert len(list(Path().glob("*.fragments.geojson"))) == 2


def test_one_bad_region_does_not_cost_the_others(monkeypatch):
    def cut(polygon, options, real=region.cut):
        if polygon.area == 400:
            raise RuntimeError("out of luck")
        return real(polygon, options)

    monkeypatch.setattr(region, "cut", cut)
    bad, good = polydecomp.decompose_all([box(0, 0, 20, 20), box(30, 0, 40, 30)], 50, 160)
    assert "out of luck" in bad.failure and bad.leftovers[0].area == 400
    assert len(good.fragments) == 2


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_terminal_shows_progress_and_ctrl_c_stops_everything(tmp_path, jobs):
    import pty
    import termios

    discs = [Point(200 * (n % 60), 200 * (n // 60)).buffer(90, 4) for n in range(3600)]
    (tmp_path / "in.json").write_text(collection(*(classed(d.exterior.coords, "") for d in discs)))
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [sys.executable, "-m", "polydecomp", "decompose", "in.json", *BOUNDS.split()]
    process = subprocess.Popen(
        [*command, "--jobs", jobs], cwd=tmp_path, stderr=terminal, start_new_session=True
    )
    shown = b""
    while b"%" not in shown and select.select([screen], [], [], 120)[0]:
        shown += os.read(screen, 4096)
    os.killpg(process.pid, signal.SIGINT)
    assert process.wait(120) == 130 and b"%" in shown
    assert b"Traceback" not in os.read(screen, 65536)
    assert [path.name for path in tmp_path.iterdir()] == ["in.json"]
    with pytest.raises(ProcessLookupError):
        for _ in range(600):  # the helper that Python starts with the workers ends after them
            os.killpg(process.pid, 0)
            time.sleep(0.1)
    assert not select.select([screen], [], [], 0)[0], "something spoke after the command"


def test_long_steps_say_what_they_are_doing(tmp_path):
    said, marks = [], [(0, 0), (99, 0), (0, 99)]
    with told_to(said.append):
        result = polydecomp.decompose_all([shapely.box(0, 0, 90, 90)], 100, 200, margin=1)
        polydecomp.assign_wells(result, discard_well="H12").write(
            tmp_path / "a.xml", calibration=marks
        )
    words = list(dict.fromkeys(text.split()[0] for text in said))
    assert words == ["growing", "a", "finding", "ordering", "replaying"]


def test_workers_are_no_forks_and_do_not_run_the_script_again(tmp_path):
    """The script has no guard on `__name__`, and what it changes in memory would fail a fork."""
    (tmp_path / "script.py").write_text(
        f"""
import polydecomp, polydecomp.cutting.region
print("started")
polydecomp.cutting.region.cut = None
(result,) = polydecomp.Experiment({str(HOLED)!r}, min_area=500, max_area=1500, jobs=2).run()
print(len(result.fragments))
"""
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    count = len(polydecomp.decompose_all(HOLED, 500, 1500).fragments)
    assert done.stdout.split() == ["started", str(count)], done.stderr
