"""Why the paper's method fell short: the cause must be true, and be found whenever there is one."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from matplotlib import pyplot
from shapely import Point, affinity, box
from shapes import comb, star, worm

import polydecomp
from polydecomp import Infeasible, InputError, partition, stages
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.skeleton.branches import smallest_failure
from polydecomp.model.units import Scale

TEE = box(0, 0, 130, 10) | box(60, 0, 70, 70)  # three arms of 600 px² round a square of 100


def cut(polygon, lower, upper, **options):
    return polydecomp.decompose(polygon, lower, upper, "skeleton", **options)


def shapes_of(found, clusters):
    return [shapely.union_all([found.subpolygons[n] for n in cluster]) for cluster in clusters]


@pytest.mark.parametrize("seed", range(30))
def test_a_branch_fails_exactly_where_the_engine_finds_no_partition(seed):
    rng = np.random.default_rng(seed)
    polygon = [star, worm, comb][seed % 3](rng)
    upper = polygon.area / rng.uniform(1.5, 7)
    tiling = stages.subpolygons(stages.skeleton(polygon, upper, grains=8))
    for lower in upper * rng.uniform(0, 0.95, 4):
        try:
            fewest = len(partition.min_num(stages.cactus_graph(tiling), lower, upper))
        except Infeasible:
            assert smallest_failure(tiling, Bounds(lower, upper), None)
        else:
            assert not smallest_failure(tiling, Bounds(lower, upper), None)
            assert not smallest_failure(tiling, Bounds(lower, upper), fewest)
            assert smallest_failure(tiling, Bounds(lower, upper), fewest - 1)


def test_two_arms_that_are_too_large_together_and_too_small_alone():
    found = stages.obstacle(cut(TEE, 800, 1000))
    one, other = shapes_of(found, found.meeting)
    assert found.cause == "fork" and not found.closed
    assert one.area + other.area > 1000 and max(one.area, other.area) < 800
    assert (one & other).distance(Point(65, 6)) < 1
    assert all(f"{arm.area:.1f}".removesuffix(".0") in found.text for arm in (one, other))
    assert not polydecomp.decompose(TEE, 800, 1000).leftovers


def test_a_fork_that_costs_a_fragment():
    result = cut(TEE, 0, 1000)
    found = stages.obstacle(result)
    assert (len(result.fragments), result.lower_bound, found.cause) == (3, 2, "count")
    larger = max(shapely.area(shapes_of(found, found.meeting)))
    assert f"at least {1000 - larger:.1f} px² short" in found.text
    assert "can spare only 100 px²" in found.text


def test_a_small_ring_at_the_end_of_a_strip():
    """Its halves are under l, and it is too far from the strip's other end to share a fragment."""
    ring = Point(0, 0).buffer(10) - Point(0, 0).buffer(5)
    result = cut(ring | box(8, -2, 300, 2), 300, 500)
    found = stages.obstacle(result)
    assert result.leftovers and found.cause == "hole"
    assert shapely.union_all(shapes_of(found, found.meeting)).intersection(ring).area > 200


def test_a_result_at_its_bound_and_a_count_raised_on_purpose_have_no_obstacle():
    assert stages.obstacle(cut(box(0, 0, 50, 5), 60, 100)) is None
    assert stages.obstacle(cut(TEE, 0, 1000, min_fatness=0.3)) is None
    assert stages.obstacle(cut(TEE, 100, 1000, goal="most")) is None
    with pytest.raises(InputError, match="loses no tissue"):
        polydecomp.plot_obstacle(cut(box(0, 0, 50, 5), 60, 100))
    with pytest.raises(InputError, match="skeleton"):
        stages.obstacle(polydecomp.decompose(TEE, 800, 1000))
    for options in ({"fragments": 2}, {"gap": 1}):
        with pytest.raises(InputError, match="does not explain"):
            polydecomp.plot_obstacle(cut(TEE, 700, 1000, **options))


def test_the_picture_gives_the_same_weights_on_the_tissue_and_in_the_cactus():
    result = cut(TEE, 800, 1000)
    found, (_, place, graph) = stages.obstacle(result), polydecomp.plot_obstacle(result)
    arms = shapes_of(found, found.meeting)
    for arm, text, node in zip(arms, place.texts, graph.texts, strict=False):
        assert arm.contains(Point(text.get_position())) and text.get_text() == node.get_text()
        assert float(text.get_text()) == pytest.approx(arm.area, abs=0.06)
    weights = [float(text.get_text().split()[-1]) for text in graph.texts]
    assert len(weights) == 3 and sum(weights) == pytest.approx(TEE.area, abs=0.2)


def test_the_weights_of_the_picture_are_in_square_microns(tmp_path):
    (tmp_path / "in.wkt").write_text(TEE.wkt)
    (region,) = polydecomp.read(tmp_path / "in.wkt", pixel_size=0.5)
    _, place, graph = polydecomp.plot_obstacle(cut(region, "200um2", "250um2"))
    weights = [text.get_text().split()[-1] for text in graph.texts]
    assert sum(map(float, weights)) == pytest.approx(TEE.area / 4, abs=0.2)
    assert [text.get_text() for text in place.texts[:2]] == weights[:2]


def test_the_stages_of_a_saved_result_say_why_in_its_own_unit(run):
    Path("in.wkt").write_text(TEE.wkt)
    flags = "--pixel-size 0.5 --min-area 200 --max-area 250 --method skeleton"
    run(f"decompose in.wkt {flags} -o a.geojson")
    assert not run("plot a.geojson --stages -o a.svg").code
    assert "exceed u = 250 µm²" in Path("a.svg").read_text("utf-8")
    (region,) = polydecomp.read("in.wkt", pixel_size=0.5)
    assert "l = 200 µm²" in stages.obstacle(cut(region, "200um2", "250um2")).text


def test_of_a_whole_result_the_region_that_loses_most_is_explained():
    regions = [box(0, 200, 90, 210), box(0, 100, 105, 110), TEE]
    result = polydecomp.decompose_all(regions, 800, 1000, method="skeleton")
    found = stages.obstacle(replace(result, scale=Scale("px", 0.5)))
    assert (found.region, found.cause, found.slits) == (3, "fork", ())
    assert "u = 250 µm²" in found.text and "slit" not in found.text


def test_a_slit_that_bounds_the_place_is_named_and_drawn():
    ring = Point(0, 0).buffer(10) - Point(0, 0).buffer(5)
    result = cut(tissue := ring | box(8, -2, 300, 2), 300, 500)
    found, (_, place, _) = stages.obstacle(result), polydecomp.plot_obstacle(result)
    (slit,) = found.slits
    assert not (tissue - slit.buffer(0.1)).interiors and "slit" in found.text
    assert "slit" in [text.get_text() for text in place.get_legend().get_texts()]


def test_a_cut_that_would_leave_an_awkward_area():
    arms = [affinity.rotate(box(0, -5, 100, 5), 120 * n + 11, (0, 0)) for n in range(3)]
    found = stages.obstacle(cut(shapely.union_all(arms), 360, 400))
    branch = sum(shapely.area(shapes_of(found, found.meeting + found.closed)))
    assert found.cause == "rest" and 800 < shapely.union_all(arms).area - branch < 3 * 360


def test_the_cactus_fits_under_its_title_in_small_axes():
    figure, axes = pyplot.subplots(1, 3, figsize=(7, 3))
    graph = polydecomp.plot_obstacle(cut(TEE, 800, 1000), axes)[2]
    figure.canvas.draw()
    nodes = graph.collections[0]
    radius = np.sqrt(nodes.get_sizes()[0]) / 2 * figure.dpi / 72
    discs = shapely.multipoints(graph.transData.transform(nodes.get_offsets())).buffer(radius)
    assert box(*graph.bbox.extents).covers(discs) and len(discs.geoms) == 3
    assert not discs.intersects(box(*graph.title.get_window_extent().extents))


def test_the_stages_say_when_the_area_is_the_cause():
    figure = polydecomp.plot_stages(cut(box(0, 0, 25, 10), 90, 100))[0].figure
    assert "No method keeps all" in " ".join(figure.get_suptitle().split())
