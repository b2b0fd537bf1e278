"""How good the cuts are, and that each stage and each claim of proof does its part."""

import math

import numpy as np
import pytest
import shapely
import shapes
from conftest import DATA
from shapely import Point, box
from shapes import assert_promises, fatness

import polydecomp
from polydecomp import decompose, partition
from polydecomp.cutting import auto, blocks, reshape
from polydecomp.cutting.objective import Cutting
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.honeycomb import fullest_honeycomb
from polydecomp.geometry.measures import radii
from polydecomp.geometry.power.centroidal import centroidal_cells
from polydecomp.tissue import preparation

# For each sample: u, and then at l = u / 3 the most fragments, the longest laser path and the least
# 5th percentile of fatness. The counts of "auto" are the lower bounds.
PINNED = {
    ("colon", "auto"): (1500, 99, 4.25, 0.41),
    ("synthetic-branching", "auto"): (1500, 18, 4.27, 0.42),
    ("synthetic-wide", "auto"): (1500, 62, 3.90, 0.57),
    ("synthetic-holed", "auto"): (1500, 53, 3.99, 0.54),
    ("slide", "auto"): (20_000, 45, 4.08, 0.51),
    ("colon", "skeleton"): (1500, 105, 6.20, 0.09),
    ("synthetic-branching", "skeleton"): (1500, 19, 4.23, 0.45),
}


@pytest.mark.parametrize(("name", "method"), PINNED)
def test_count_path_and_fatness_on_the_samples(name, method):
    upper, count, path, least = PINNED[name, method]
    slide = polydecomp.read(DATA / f"{name}.geojson")
    result = polydecomp.decompose_all(slide, upper / 3, upper, method=method)
    assert len(result.fragments) <= count and not result.leftovers
    assert shapely.length(result.fragments).sum() * math.sqrt(upper) / result.area <= path
    assert np.percentile([fatness(fragment) for fragment in result.fragments], 5) >= least


def test_pieces_that_fail_the_final_check_are_not_passed_on(monkeypatch):
    overlapping = Cutting([box(0, 0, 12, 10), box(8, 0, 20, 10)])
    monkeypatch.setattr("polydecomp.cutting.region.cut", lambda *_: overlapping)
    result = decompose(box(0, 0, 20, 10), 50, 150)
    assert "pieces overlap" in result.failure and not result.fragments


def test_the_fullest_honeycomb_is_chosen():
    polygon = shapes.star(np.random.default_rng(2)).convex_hull
    counts = [len(fullest_honeycomb(polygon, polygon.area / 40, tries)) for tries in range(1, 13)]
    assert counts == sorted(counts) and counts[0] < counts[-1]


def test_fragments_that_a_limit_does_not_need_are_joined_again():
    squares = [box(x, y, x + 10, y + 10) for x in (0, 10) for y in (0, 10)]
    limits = reshape.Limits(Bounds(10, 500), 0.4, recount=True)
    assert len(reshape.reshaped([*squares, box(20, 0, 21, 20)], limits)) == 1


@pytest.mark.parametrize("count", [2, 6])
def test_a_limit_on_shape_does_not_change_a_given_count(count):
    square = box(0, 0, 10, 10)
    result = decompose(square, 1, 100, fragments=count, min_fatness=0.65)
    assert_promises(square, result, 1, 100)
    assert len(result.fragments) == count


def test_fragments_that_meet_the_limits_are_joined_only_if_all_are_visited():
    pieces = [box(0, 0, 15, 10), box(15, 0, 22.5, 10), box(22.5, 0, 30, 10)]
    limits = reshape.Limits(Bounds(10, 300), 0.5, recount=True)
    assert reshape.reshaped(pieces, limits) is pieces
    assert len(reshape.reshaped(pieces, limits, visits_all=True)) == 2


def test_two_fragments_round_a_hole_are_recut_to_meet_a_limit():
    frame = box(0, 0, 40, 10) - box(19, 4, 21, 6)
    slices = [frame & box(0, y, 40, y + 5) for y in (0, 5)]
    found = reshape.reshaped(slices, reshape.Limits(Bounds(150, 250), 0.35))
    shapes.assert_tiles(frame, found)
    shapes.assert_fragments(found, 150, 250)
    assert len(found) == 2 and min(map(shapes.fatness, found)) > 0.35


def test_a_holed_region_is_never_proven_by_its_skeleton():
    ring = Point(0, 0).buffer(100).difference(Point(0, 0).buffer(70))
    upper = ring.area / 10
    holed = decompose(ring, upper / 2, upper, "skeleton")
    opened = decompose(ring - box(0, -0.001, 200, 0.001), upper / 2, upper, "skeleton")
    assert len(holed.fragments) == len(opened.fragments) == 11
    assert (holed.proof, opened.proof) == (None, "skeleton")
    assert "other cuts may do better" in opened.alone().summary()
    assert "optimal" not in opened.alone().summary()


def test_a_proof_is_dropped_where_reshaping_changes_the_count():
    strip = box(0, 0, 100, 5)
    plain, fat = (decompose(strip, 10, 90, "skeleton", min_fatness=least) for least in (0, 0.5))
    assert len(fat.fragments) > len(plain.fragments) and plain.proof and fat.proof is None


def test_the_engine_runs_for_the_skeleton_and_for_auto_only_without_a_cheaper_proof(monkeypatch):
    calls, real = [], partition.min_num
    monkeypatch.setattr(partition, "min_num", lambda *a, **k: calls.append(1) or real(*a, **k))
    strip = box(0, 0, 100, 5)
    assert (decompose(strip, 30, 90).proof, len(calls)) == ("area", 0)
    assert (decompose(strip, 30, 90, "skeleton").proof, len(calls)) == ("area", 1)
    # Without these, the bound is out of reach here.
    monkeypatch.setattr(auto, "relaxed", lambda polygon, *_: [polygon])
    monkeypatch.setattr(auto, "mended", lambda work, *_: work)
    worm = shapes.worm(np.random.default_rng(1))
    result = decompose(worm, 10, worm.area / 4)
    assert (len(result.fragments), result.lower_bound, result.proof) == (5, 4, "skeleton")


def test_the_goal_most_is_held_against_the_upper_bound():
    summary = polydecomp.decompose_all([box(0, 0, 25, 25)], 100, 250, goal="most").summary()
    assert "6 (upper bound 6); optimal" in summary


@pytest.mark.parametrize("options", [{"fragments": 10}, {"fragments": 37}, {"goal": "even"}])
@pytest.mark.parametrize("name", ["wide", "holed", "branching"])
def test_a_given_count_or_the_goal_even_makes_equal_areas(name, options):
    polygon = polydecomp.read(DATA / f"synthetic-{name}.geojson")[0].polygon
    areas = shapely.area(
        decompose(polygon, 1, polygon.area / 7.5, fill_holes=0, **options).fragments
    )
    assert len(areas) == options.get("fragments", 8) and np.ptp(areas) < 0.011 * areas.mean()


@pytest.mark.parametrize("make", shapes.AWKWARD)
def test_relaxed_cells_tile_any_polygon(make):
    rng = np.random.default_rng(shapes.AWKWARD.index(make))
    polygon = make(rng)
    places = rng.uniform(polygon.bounds[:2], polygon.bounds[2:], (2000, 2))
    cells = centroidal_cells(polygon, places[shapely.contains_xy(polygon, *places.T)][:15], 1e-6)
    shapes.assert_tiles(polygon, cells)
    assert shapely.coverage_is_valid(cells) and len(cells) >= 15


def test_a_vast_region_relaxes_in_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "MAX_BLOCK_FRAGMENTS", 150)
    monkeypatch.setattr(auto, "MAX_BLOCK_FRAGMENTS", 150)
    disc = Point(0, 0).buffer(400)
    result = decompose(disc, 500, 1000)
    assert_promises(disc, result, 500, 1000)
    assert len(result.fragments) <= result.lower_bound + 3 and not result.leftovers
    assert min(shape.fatness for shape in result.shapes) > 0.4


@pytest.mark.parametrize("holes", [1, 2, 4])
def test_one_cut_is_led_through_all_holes(holes):
    centres = [(20, 30), (70, 60), (45, 20), (85, 25)][:holes]
    polygon = box(0, 0, 100, 80) - shapely.union_all([Point(xy).buffer(6, 3) for xy in centres])
    half = polygon.area / 2
    halves = decompose(polygon, half, half).fragments
    shapes.assert_fragments(halves, half, half)
    shapes.assert_tiles(polygon, halves)


def test_holed_blobs_keep_their_tissue_and_spend_few_fragments():
    rng, lossy, extra = np.random.default_rng(0), 0, 0
    for _ in range(40):
        polygon = shapes.holed_blob(rng)
        count = int(rng.integers(3, 41))
        share = rng.uniform(0.3, 0.9)
        upper = polygon.area / rng.uniform(max(count - 1, share * count), count)
        result = decompose(polygon, share * upper, upper)
        lossy, extra = lossy + bool(result.leftovers), extra + len(result.fragments) - count
    assert lossy <= 1 and extra <= 3


def test_a_hole_at_the_end_of_a_bent_arm_costs_no_tissue():
    """The shortest cuts to it all leave the tissue."""
    arm = shapely.LineString([(0, 0), (100, 0), (100, 30), (0, 30)]).buffer(10, 2)
    polygon = arm - shapely.Point(0, 30).buffer(4, 2)
    halves = decompose(polygon, 0.1 * polygon.area, 0.9 * polygon.area, fill_holes=0).fragments
    assert len(halves) == 2
    shapes.assert_tiles(polygon, halves)
    shapes.assert_fragments(halves, 0.1 * polygon.area, 0.9 * polygon.area)


def test_far_more_holes_than_fragments_are_announced_before_the_work():
    holes = [box(x, y, x + 1, y + 1) for x in range(5, 60, 10) for y in range(5, 60, 10)]
    slide = polydecomp.Slide((polydecomp.Region(box(0, 0, 60, 60) - shapely.union_all(holes)),))
    (warning,) = preparation.prepare_slide(
        slide, polydecomp.Options(1, 2000, fill_holes=0)
    ).slide.warnings
    assert "36 holes for about 2 fragments" in warning


@pytest.mark.parametrize("make", shapes.SIMPLE)
def test_the_two_circles_agree_with_shapely(make):
    rng = np.random.default_rng(0)
    polygons = [shapes.displaced(make(rng), rng) for _ in range(2)]
    sides = np.sqrt(shapely.area(polygons))
    inscribed, enclosing = radii(polygons)
    for polygon, radius, side in zip(polygons, inscribed, sides, strict=True):
        # Shapely's own search may give up early, so the deepest of many points may beat it.
        places = np.random.default_rng(0).uniform(
            polygon.bounds[:2], polygon.bounds[2:], (40_000, 2)
        )
        inner = shapely.points(places[shapely.contains_xy(polygon, *places.T)])
        circle = shapely.maximum_inscribed_circle(polygon, side / 2000)
        expected = max(circle.length, shapely.distance(polygon.exterior, inner).max())
        assert expected - side / 200 <= radius <= expected + side / 100
    assert enclosing == pytest.approx(shapely.minimum_bounding_radius(polygons), rel=1e-6)
