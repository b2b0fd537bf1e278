"""The commands as a user meets them: output, files and exit codes."""

import json
import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
from conftest import DATA
from files import ELL, TEXT, classed, collection, feature

import polydecomp
from polydecomp.cutting.workers import process_count

BOUNDS = "--min-area 300 --max-area 1100"
CACTUS = DATA / "synthetic-cactus.graphml"


@pytest.fixture(autouse=True)
def outlines(run):
    Path("in.geojson").write_text(TEXT["geojson"], encoding="utf-8")


def test_summary_and_default_output(run):
    done = run("decompose in.geojson", BOUNDS)
    assert (done.code, done.err) == (0, "")
    for words in ("regions    2", "4 (lower bound 4); optimal", "400 px² to", "100% of 3,400 px²"):
        assert words in done.out
    features = json.loads(Path("in.fragments.geojson").read_text())["features"]
    assert [f["properties"]["region"] for f in features] == [1, 1, 1, 2]


def test_bare_areas_are_microns_once_the_scale_is_known(run):
    run("decompose in.geojson --pixel-size 0.5 --min-area 75 --max-area 1100px2 -o a.geojson")
    options = polydecomp.load("a.geojson").options
    assert (options.min_area, options.max_area) == (300, 1100)


def test_the_same_input_gives_the_same_bytes_and_export_agrees(run):
    suffixes = ("geojson", "csv", "xml", "txt", "zip", "tif")
    flags = "--stage-points 0,0=0,0 9,0=9,0 0,9=0,9 --calibration 0,0 99,0 0,99 --wells region"
    first, second, third = (" ".join(f"-o {stem}.{s}" for s in suffixes) for stem in "abc")
    assert not run("decompose in.geojson", BOUNDS, first, flags).code
    command = [
        sys.executable,
        "-m",
        "polydecomp",
        *f"decompose in.geojson {BOUNDS} {second} {flags}".split(),
    ]
    subprocess.run(command, check=True, capture_output=True)
    assert not run("export a.geojson", third, "--stage-points 0,0=0,0 9,0=9,0 0,9=0,9").code
    for suffix in suffixes:
        assert len({Path(f"{stem}.{suffix}").read_bytes() for stem in "abc"}) == 1, suffix


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        ("--min-area 500 --max-area 1100", 0, "--min-area 400 should keep all"),
        ("--min-area 500 --max-area 1100 --strict", 1, "--strict"),
        ("--min-area 5000 --max-area 6000", 1, "no fragment could be made"),
        (BOUNDS + " --fragments 3", 1, "1 region of 2 failed"),
    ],
)
def test_leftovers_are_written_and_set_the_exit_code(run, flags, code, words):
    done = run("decompose in.geojson -o a.geojson", flags)
    assert done.code == code and words in done.err
    assert polydecomp.load("a.geojson").area == pytest.approx(3400)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        ("", "empty"),
        (collection(feature([1, 2], "Point")), "no polygon"),
        (collection(classed([(float("nan"), 0), *ELL], "a")), "NaN"),
        (TEXT["geojson"][:-20], "broken JSON"),
    ],
)
def test_bad_files(run, content, cause):
    if content is not None:
        Path("bad.geojson").write_text(content, encoding="utf-8")
    run("decompose bad.geojson", BOUNDS).assert_refused(cause)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--min-area 20 --max-area 10", "exceeds"),
        ("--min-area -1 --max-area 10", "negative"),
        ("--min-area 0 --max-area 0", "above 0"),
        ("--min-area nan --max-area 10", "expected an area"),
        ("--min-area 1um2 --max-area 10", "--pixel-size"),
        ("--min-area 0.001 --max-area 0.002", "1,700,000 fragments"),
        ("--min-area 1", "--max-area"),
        (BOUNDS + " --min-fatness 2", "--min-fatness"),
        (BOUNDS + " --pixel-size 0", "pixel size"),
        (BOUNDS + " --jobs -1", "--jobs"),
        (BOUNDS + " -o in.geojson", "never overwritten"),
        (BOUNDS + " -o a.doc", "cannot tell a format"),
        (BOUNDS + " -o missing/a.csv", "does not exist"),
        (BOUNDS + " --plot a.png --color well", "--wells"),
        (BOUNDS + " --scheduler typo://127.0.0.1:1", "unknown address scheme"),
        (BOUNDS + " --plot a.bmp", ".png"),
    ],
)
def test_bad_usage_writes_nothing(run, flags, cause):
    run("decompose in.geojson", flags).assert_refused(cause)
    assert [path.name for path in Path().iterdir()] == ["in.geojson"]


def test_inspect(run):
    facts = json.loads(run("inspect in.geojson --json").out)
    assert (facts["format"], facts["regions"], facts["area"]) == ("geojson", 2, 3400)
    assert "Tumör: 1 region, 750 µm²" in run("inspect in.geojson --pixel-size 0.5").out


def test_plot_needs_a_result(run):
    run("plot in.geojson -o a.png").assert_refused("not a result file")


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [("--help", "numpy"), (f"decompose in.geojson {BOUNDS} -o a.json -o a.csv", "matplotlib")],
)
def test_nothing_is_imported_before_it_is_needed(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "polydecomp", *arguments.split()]
    imports = subprocess.run(command, check=True, capture_output=True).stderr.decode()
    assert "argparse" in imports and unwanted not in imports


@pytest.mark.parametrize("edges", ["edges", "links"])
@pytest.mark.parametrize(
    ("flags", "objective"),
    [
        ("", 2),
        ("--problem max-num", 4),
        ("--parts 3", 3),
        ("--problem min-cost", 1),
        ("--problem min-max --parts 2", 6),
        ("--problem max-min --parts 3", 3),
        ("--problem min-num-capacity --max-capacity 1", 2),
    ],
)
def test_partition_of_a_path(run, edges, flags, objective):
    graph = nx.path_graph(4)
    nx.set_node_attributes(graph, dict(enumerate([2, 2, 3, 3])), "weight")
    for name in ("cost", "capacity"):
        nx.set_edge_attributes(graph, dict(zip(graph.edges, [5, 1, 5], strict=True)), name)
    Path("g.json").write_text(json.dumps(nx.node_link_data(graph, edges=edges)))
    found = json.loads(run("partition g.json --lower 2 --upper 7 --json", flags).out)
    assert found["objective"] == objective and sorted(sum(found["clusters"], [])) == [0, 1, 2, 3]


def test_partition_of_graphml_with_a_picture(run):
    done = run("partition", CACTUS, "--lower 5 --upper 14 --plot g.svg")
    assert done.out.startswith("min-num: 4 clusters") and "<svg" in Path("g.svg").read_text("utf-8")
    assert run("partition", CACTUS, "--lower 13 --upper 14").code == 1
    run("partition", CACTUS, "--lower 5 --upper 14 --problem min-max").assert_refused("--parts")


def test_wildcards_are_expanded_and_folders_with_a_name_in_them_are_made(run):
    Path("b [1].geojson").write_text(TEXT["geojson"], encoding="utf-8")
    assert not run("decompose *.geojson -o out/deep/{name}.csv", BOUNDS).code
    assert sorted(path.name for path in Path("out/deep").iterdir()) == ["b [1].csv", "in.csv"]
    assert not run("inspect i*.geojson").code
    run("inspect *.geojson").assert_refused("matches 2 files")


def test_windows_gets_no_more_processes_than_it_can_wait_for(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    assert [process_count(jobs) for jobs in (0, 8, 100)] == [61, 8, 61]


@pytest.mark.skipif(sys.platform == "win32", reason="a closed pipe is another error there")
def test_a_closed_pipe_costs_no_file_and_no_exit_code(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.wkt").write_text("POLYGON ((0 0, 25 0, 25 10, 0 10, 0 0))")
    words = [
        "decompose",
        "a.wkt",
        "b.wkt",
        "--min-area",
        "90",
        "--max-area",
        "100",
        "--strict",
        "-o",
        "{name}.csv",
    ]
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "polydecomp", *words]
    done = subprocess.run(command, cwd=tmp_path, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 1 and "Pipe" not in done.stderr
    assert (tmp_path / "a.csv").exists() and (tmp_path / "b.csv").exists()
