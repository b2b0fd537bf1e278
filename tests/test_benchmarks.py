import math
import re
import sys
from importlib import import_module

import numpy as np
import pytest
import shapes
from conftest import DATA

import polydecomp

METHODS = ["polydecomp", "clipped grid", "strips", "bisection", "k-means"]
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="memory is measured the Unix way")


@pytest.fixture
def benchmarks(monkeypatch):
    """Imports one by name. They measure in this process."""
    monkeypatch.syspath_prepend(DATA.parent / "benchmarks")
    monkeypatch.setattr(import_module("compare"), "isolated", import_module("measure")._with_peak)
    return import_module


def test_comparison_has_a_row_for_each_method(benchmarks, capsys):
    benchmarks("compare").compare(f"{DATA / 'synthetic-holed.geojson'}:500:1500", METHODS)
    rows = [re.split(r" *\| *", line) for line in capsys.readouterr().out.splitlines()]
    kept = {row[2]: row[4] for row in rows}
    assert list(kept) == METHODS and kept["polydecomp"] == "100.0%" != kept["clipped grid"]


@pytest.mark.parametrize("make", shapes.AWKWARD)
def test_strips_tile_a_region_in_pieces_of_at_most_u(make, benchmarks):
    polygon = make(np.random.default_rng(0))
    pieces = benchmarks("recipes").strips(polygon, polygon.area / 20.5)
    shapes.assert_tiles(polygon, pieces)
    assert max(piece.area for piece in pieces) == pytest.approx(polygon.area / 20.5, rel=1e-5)


def test_the_readme_has_the_figures_that_a_clone_gives(benchmarks, capsys):
    benchmarks("compare").compare(str(DATA / "colon.geojson"), METHODS)
    readme = (DATA.parent / "README.md").read_text("utf-8")
    for line in capsys.readouterr().out.splitlines():
        method, count, kept, path = re.split(r" *\| *", line)[2:6]
        stated = re.search(rf"^\| {method} \| (\d+) \| (.*)% \| (.*) \|", readme, re.M).groups()
        measured = float(count), float(kept[:-1]), float(path)
        assert tuple(map(float, stated)) == pytest.approx(measured, rel=0.02)


def test_each_benchmark_runs_at_a_small_size(benchmarks, monkeypatch, capsys, tmp_path):
    for family in benchmarks("cliffs").FAMILIES:
        benchmarks("cliffs").family(family, [20, 500], 1)
    assert len(capsys.readouterr().out.splitlines()) == 3
    scale, replay = benchmarks("scale"), benchmarks("replay")
    source = scale.save([scale.blob(20, 200)], tmp_path / "in.json")
    monkeypatch.setattr(benchmarks("small_regions"), "COUNT", 200)
    benchmarks("small_regions").uncut(tmp_path)
    seconds = [
        scale.decompose(source, tmp_path),
        *replay.order_and_replay("cells", 25),
        *replay.command(source, str(tmp_path / "cuts.xml")),
        benchmarks("sampling").seconds(1000),
        *(benchmarks("engine").solve_family(name, 300) for name in benchmarks("engine").FAMILIES),
    ]
    region = polydecomp.read(DATA / "colon.geojson")[1]
    seconds.append(benchmarks("plane").ratio(region, "skeleton", 3))
    assert all(0 < figure < math.inf for figure in seconds)
    assert len(seconds) == 14 and "200 cells" in capsys.readouterr().out


def test_the_goals_and_the_tight_plane_are_measured(benchmarks, capsys, tmp_path):
    (source := tmp_path / "strip.wkt").write_text("POLYGON ((0 0, 60 0, 60 10, 0 10, 0 0))")
    benchmarks("fattest").compare(f"{source}:50:330")
    rows = [line.split(" | ")[2:4] for line in capsys.readouterr().out.splitlines()]
    assert rows == [["fewest", "2"], ["fattest", "6"]] * 2
    assert 0 < benchmarks("plane").ratio(polydecomp.read(source)[0], "auto", 3, True) < math.inf


def test_whole_commands_are_measured_beside_py_lmd(benchmarks, monkeypatch, capsys, tmp_path):
    benchmarks("commands").dense(100, tmp_path)
    benchmarks("commands").choosing(600, tmp_path)
    rows = [line.split(" | ") for line in capsys.readouterr().out.splitlines()]
    assert rows[2][1] == "py-lmd" and int(rows[1][-1].strip(" |")) <= 40
    assert len(polydecomp.read(tmp_path / "a.xml")) == 500
    monkeypatch.setattr(benchmarks("commands"), "MASK_CASES", {"all": "--discard-well H12"})
    benchmarks("commands").staircases(600, tmp_path)
    assert 50 < int(capsys.readouterr().out.split("|")[-2]) <= 500
