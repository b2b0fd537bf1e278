"""Many regions and files: executors, failures and Ctrl-C."""

import multiprocessing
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
from polydecomp import cores
from polydecomp.activity import told_to
from polydecomp.cutting import batches, region, workers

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


@pytest.fixture
def pools(monkeypatch):
    """The sizes of the pools that are asked for on eight cores. Threads stand in for them."""
    sizes = []
    monkeypatch.setattr(workers, "_processes", lambda n: sizes.append(n) or ThreadPoolExecutor(1))
    for module in (workers, cores):
        monkeypatch.setattr(module, "core_count", lambda: 8)
    return sizes


def test_only_work_that_can_be_shared_and_is_large_gets_processes(run, pools, monkeypatch):
    for flags in ("", "--replicates 2 --well-area 2000"):
        assert not run("decompose", COLON, BOUNDS, flags, "-o small.geojson").code and not pools
        monkeypatch.setattr(workers, "SECONDS_TO_A_WORKER", 1e-6)
    run("decompose", HOLED, BOUNDS, "-o single.geojson")
    run("decompose", COLON, BOUNDS, "--jobs 1 -o one.geojson")
    run("sweep", COLON, BOUNDS, "--jobs 1")
    assert not pools
    run("decompose", COLON, BOUNDS, "-o all.geojson")
    polydecomp.decompose_all(COLON, 500, 1500)
    assert pools == [8, 8] and Path("one.geojson").read_bytes() == Path("all.geojson").read_bytes()
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert polydecomp.decompose_all(COLON, 500, 1500).fragments and len(pools) == 2


def test_a_thousand_regions_are_large_work(pools, monkeypatch):
    monkeypatch.setattr(batches, "solve", lambda own, options, _: region.given_up(own, options, ""))
    polydecomp.decompose_all([box(200 * n, 0, 200 * n + 150, 150) for n in range(1000)], 500, 900)
    assert 2 < pools[0] < 8


def test_workers_say_what_they_do_while_they_work():
    said = []
    with told_to(said.append):
        polydecomp.Experiment(COLON, min_area=500, max_area=1500, jobs=2).run()
    assert said[0] == "workers are cutting" and any("fragments, stage" in text for text in said)


@pytest.mark.skipif(os.name == "nt", reason="needs process groups")
def test_workers_end_when_their_parent_is_killed():
    code = """
import os, signal, polydecomp
from polydecomp.cutting.workers import executor_for
with executor_for(polydecomp.Experiment("a", jobs=2)) as pool:
    pool.submit(os.getpid).result()
    os.kill(os.getpid(), signal.SIGKILL)
"""
    # Its output ends only once the workers, which share it, are gone too.
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=100)
    assert done.returncode == -signal.SIGKILL, done.stderr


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
