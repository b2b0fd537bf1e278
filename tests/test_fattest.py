"""The goal "fattest", judged by shapely's own circles and by exhaustive search."""

import itertools
import math
from functools import cache

import networkx as nx
import numpy as np
import pytest
import shapely
import shapes
from shapely import LineString, Point, affinity, box
from shapes import assert_promises, fatness

import polydecomp
from polydecomp import decompose, stages
from polydecomp.cutting import along_skeleton, fattest
from polydecomp.cutting.objective import Aim
from polydecomp.cutting.reshape import Limits
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.skeleton.mesh import MeshError

SEED = 0
METHODS = ["auto", "skeleton"]
MEASURE_ERROR = 0.003  # of a fatness: ours and shapely's together
NEARLY = 0.94  # 3% is given up for fewer fragments, 1% by the bisection, and some by the measures
STRIP = box(0, 0, 60, 10)


def least_fatness(result):
    return min(map(fatness, result.fragments), default=0)


def bent(rng):
    """A ribbon with two bends, about 100 long and 12 wide."""
    turns = np.cumsum(rng.uniform(-1.2, 1.2, 3))
    steps = rng.uniform(25, 40, (3, 1)) * np.column_stack([np.cos(turns), np.sin(turns)])
    return LineString(np.cumsum([(0, 0), *steps], axis=0)).buffer(rng.uniform(5, 7), 2)


def ring(rng):
    return Point(0, 0).buffer(25, 3) - Point(rng.uniform(-3, 3, 2)).buffer(rng.uniform(12, 16), 2)


def fork(rng):
    """Three arms, so that the cactus has a cycle."""
    angles = (np.arange(3) + rng.uniform(-0.2, 0.2, 3)) * 2 * np.pi / 3
    tips = rng.uniform(20, 45, (3, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return shapely.MultiLineString([[(0, 0), tip] for tip in tips]).buffer(rng.uniform(4, 7), 2)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("squares", [2, 3, 6])
def test_a_strip_is_cut_into_squares(method, squares):
    strip = shapes.displaced(box(0, 0, 10 * squares, 10), np.random.default_rng([SEED, squares]))
    lower, upper = 0.7 * strip.area / squares, 3.3 * strip.area / squares
    result = decompose(strip, lower, upper, method, goal="fattest")
    assert_promises(strip, result, lower, upper)
    assert len(result.fragments) == squares and not result.leftovers
    assert least_fatness(result) > NEARLY * math.sqrt(0.5)


def partitions(tiling, lower, upper):
    """The least fatness and the clusters' areas, for each partition within the bounds."""
    graph = stages.cactus_graph(tiling)
    measured = cache(lambda cluster: fatness(shapely.union_all([tiling[n] for n in cluster])))
    for kept in itertools.product((False, True), repeat=len(graph.edges)):
        rest = nx.empty_graph(graph.nodes)
        rest.add_edges_from(itertools.compress(graph.edges, kept))
        clusters = list(map(frozenset, nx.connected_components(rest)))
        areas = sorted(sum(tiling[n].area for n in cluster) for cluster in clusters)
        if lower <= areas[0] and areas[-1] <= upper:
            yield min(map(measured, clusters)), areas


@pytest.mark.parametrize("make", [bent, fork])
@pytest.mark.parametrize("case", range(4))
def test_the_skeleton_nearly_equals_exhaustive_search(make, case, monkeypatch):
    rng, grains, every = np.random.default_rng([SEED, case]), 5, []
    monkeypatch.setattr(along_skeleton, "GRAINS", grains)
    while not every:
        polygon = make(rng)
        lower, upper = polygon.area / rng.uniform(8, 20), polygon.area / rng.uniform(1.2, 2)
        tiling = stages.subpolygons(stages.skeleton(polygon, upper, grains=grains))
        if len(tiling) <= 11:
            every = list(partitions(tiling, lower, upper))
    result = decompose(polygon, lower, upper, "skeleton", goal="fattest")
    least, own = least_fatness(result), sorted(shapely.area(result.fragments))
    assert any(areas == pytest.approx(own) for _, areas in every)  # they are clusters
    assert least >= NEARLY * max(value for value, _ in every)
    assert all(len(areas) >= len(own) for value, areas in every if value > least + MEASURE_ERROR)


# The shape, l over u, and the options. Lengths are in the units of the shapes.
CASES = {
    "a hole": (ring, 0.3, {}),
    "a hole, skeleton": (ring, 0.3, {"method": "skeleton"}),
    "l is 0": (bent, 0, {}),
    "l is 0, skeleton": (bent, 0, {"method": "skeleton"}),
    "l is u": (bent, 1, {}),
    "leftovers": (fork, 0.9, {}),
    "tight, skeleton": (fork, 0.7, {"method": "skeleton"}),
    "fatness": (bent, 0.3, {"min_fatness": 0.5}),
    "fatness out of reach": (fork, 0.4, {"min_fatness": 0.6, "method": "skeleton"}),
    "width": (fork, 0.4, {"min_width": 11}),
    "length": (bent, 0.3, {"max_length": 30}),
    "burn": (fork, 0.4, {"cut_width": 1}),
    "grid": (bent, 0.3, {"grid": 0.1}),
    "raster": (bent, 0.3, {"skeleton": "raster", "method": "skeleton"}),
}


def flagged_area(result):
    pairs = zip(result.fragments, result.shapes, strict=True)
    return sum(fragment.area for fragment, shape in pairs if shape.flags)


@pytest.mark.parametrize("case", CASES)
def test_it_is_no_worse_than_the_fewest(case):
    make, share, options = CASES[case]
    polygon = make(np.random.default_rng([SEED, list(CASES).index(case)]))
    upper = polygon.area / (3 if share == 1 else 2.4)
    lower = share * upper
    fewest = decompose(polygon, lower, upper, **options)
    result = decompose(polygon, lower, upper, goal="fattest", **options)
    assert_promises(polygon, result, lower, upper)
    assert result.kept_area >= fewest.kept_area * (1 - 1e-8)
    assert least_fatness(result) >= least_fatness(fewest) - MEASURE_ERROR
    assert flagged_area(result) <= flagged_area(fewest) * (1 + 1e-8)
    assert result.optimal is None


def test_a_limit_comes_before_the_thinnest_fragment():
    """The fattest cutting has three equal parts, and all of them miss the limit."""
    result = decompose(box(0, 0, 40, 10), 105, 300, goal="fattest", min_fatness=0.65)
    assert max(map(fatness, result.fragments)) >= 0.65 - MEASURE_ERROR


def test_the_default_method_does_without_a_skeleton_that_fails(monkeypatch):
    def fail(*_):
        raise MeshError("the triangles are not connected")

    monkeypatch.setattr("polydecomp.cutting.fattest.cacti_to_try", fail)
    assert len(decompose(STRIP, 70, 330, goal="fattest").fragments) == 6


@pytest.mark.parametrize("method", METHODS)
def test_only_a_long_cell_with_room_for_two_is_cut(method):
    cells = [Point(0, 0).buffer(8), box(0, 0, 20, 10), box(0, 0, 20, 4)]
    cells = [affinity.translate(cell, 50 * n) for n, cell in enumerate(cells)]
    result = polydecomp.decompose_all(cells, 70, 330, method=method, goal="fattest")
    assert [len(part.fragments) for part in result] == [1, 2, 1]
    assert not any(part.optimal for part in result)


def test_the_command_saves_the_goal_and_claims_no_best_count(run, tmp_path):
    (tmp_path / "strip.json").write_text(shapely.to_geojson(STRIP))
    command = (
        "decompose strip.json --goal fattest --pixel-size 0.5 --min-area 18um2 --max-area 80um2"
    )
    done = run(command, "-o cuts.geojson")
    saved = polydecomp.load("cuts.geojson")
    assert done.code == 0 and saved.options.goal == "fattest" and len(saved.fragments) == 6
    assert "optimal" not in done.out + saved.summary()
    for flag in ("--gap", "--fragments"):
        run(command, flag, "2 -o other.geojson").assert_refused(f"fattest and {flag} exclude")


def test_the_fattest_cutting_gives_back_fragments_that_it_does_not_need(monkeypatch):
    monkeypatch.setattr(fattest, "MAX_CACTUS_FRAGMENTS", 0)
    strip, bounds = box(0, 0, 30, 10), Bounds(10, 300)
    search = fattest.Search(strip, [strip], Aim(bounds), Limits(bounds, 0.0, recount=True))
    search.tried(lambda: [box(0, 0, 15, 10), box(15, 0, 22.5, 10), box(22.5, 0, 30, 10)])
    assert search.best(0.0).fragments == 2
