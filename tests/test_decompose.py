"""The promises on awkward shapes, and what each option does."""

import math

import numpy as np
import pytest
import shapely
import shapes
from shapely import MultiPolygon, Point, Polygon, box
from shapes import assert_promises, fatness, tissue_of

import polydecomp
from polydecomp import InputError, LimitExceeded, decompose
from polydecomp.cutting import auto, blocks
from polydecomp.cutting.objective import Aim
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.promises import broken_promise

DISC = Point(0, 0).buffer(100, 32)
WORM = shapes.worm(np.random.default_rng(1))
VARIANTS = [
    {},
    {"method": "skeleton"},
    {"skeleton": "raster"},
    {"method": "skeleton", "skeleton": "raster"},
    {"min_fatness": 0.4},
    {"goal": "most"},
    {"goal": "shortest-cuts"},
    {"goal": "even"},
    {"goal": "fattest"},
]


def perimeter(result):
    return sum(fragment.length for fragment in result.fragments)


@pytest.mark.parametrize("make", shapes.AWKWARD)
@pytest.mark.parametrize("seed", range(len(VARIANTS)))
def test_promises_hold_and_nearly_all_is_kept(make, seed):
    rng = np.random.default_rng([seed, shapes.AWKWARD.index(make)])
    polygon = shapes.displaced(make(rng), rng)
    counts = (3, 5) if VARIANTS[seed].get("goal") == "fattest" else (12, 40)  # that goal is slow
    upper = polygon.area / rng.uniform(*counts)
    result = decompose(polygon, upper / 3, upper, **VARIANTS[seed])
    assert_promises(tissue_of(polygon, upper), result, upper / 3, upper)
    assert result.kept_area > 0.97 * result.area
    assert len(result.fragments) >= result.lower_bound - bool(result.leftovers)


@pytest.mark.parametrize("make", shapes.AWKWARD)
@pytest.mark.parametrize(("count", "tightness"), [(2, 0.5), (3, 1), (7.5, 0.95), (9, 0)])
def test_promises_hold_at_the_edges_of_the_bounds(make, count, tightness):
    rng = np.random.default_rng(int(count))
    polygon = shapes.displaced(make(rng), rng)
    upper = polygon.area / count
    result = decompose(polygon, tightness * upper, upper)
    assert_promises(tissue_of(polygon, upper), result, tightness * upper, upper)
    assert result.failure is None
    most = count // 1 * upper if math.ceil(count) * tightness > count else result.area
    if not polygon.interiors:  # no cut has to reach a hole, so only the area can force a loss
        assert result.kept_area == pytest.approx(most, rel=1e-3)
    elif tightness < 1:
        assert result.kept_area > 0.8 * most


@pytest.mark.parametrize("make", [shapes.disc, shapes.star, shapes.worm, shapes.spiral])
@pytest.mark.parametrize(("lower", "upper", "count"), [(1, 2, 1), (0.5, 1, 1), (0.3, 0.5, 2)])
def test_areas_of_exactly_l_u_and_2u(make, lower, upper, count):
    polygon = make(np.random.default_rng(3))
    result = decompose(polygon, lower * polygon.area, upper * polygon.area)
    assert (len(result.fragments), result.leftovers) == (count, ())


def test_a_wide_region_gets_compact_cells_near_the_bound():
    upper = DISC.area / 100.5
    result, slices = (decompose(DISC, upper / 2, upper, method) for method in ("auto", "skeleton"))
    assert result.lower_bound == 101 == len(result.fragments)
    assert min(fatness(fragment) for fragment in result.fragments) > 0.55
    assert perimeter(result) < perimeter(slices) / 3


def test_a_thousand_holes():
    centres = 10 * np.indices((32, 32)).reshape(2, -1).T + 10
    centres = centres + np.random.default_rng(0).uniform(-2, 2, centres.shape)
    holes = shapely.get_exterior_ring(shapely.buffer(shapely.points(centres), 2, quad_segs=2))
    polygon = Polygon(box(0, 0, 330, 330).exterior, holes)
    result = decompose(polygon, 40, 160)
    assert_promises(polygon, result, 40, 160)
    assert result.kept_area > 0.999 * polygon.area


def test_a_ring_under_u_is_still_opened():
    ring = DISC.difference(Point(0, 0).buffer(50))
    result = decompose(ring, ring.area / 4, 2 * ring.area)
    assert_promises(ring, result, ring.area / 4, 2 * ring.area)
    assert (len(result.fragments), result.lower_bound, result.proof) == (2, 2, "area")


def test_blocks_of_a_long_outline_tile_it(monkeypatch):
    monkeypatch.setattr(blocks, "MAX_BLOCK_FRAGMENTS", 5)
    monkeypatch.setattr(auto, "MAX_BLOCK_FRAGMENTS", 5)
    polygon = shapes.spiral(np.random.default_rng(0))
    upper = polygon.area / 60
    parts = blocks.cut_in_blocks(polygon, Aim(Bounds(upper / 2, upper)), lambda block, _: [block])
    shapes.assert_tiles(polygon, parts)
    assert 6 <= len(parts) <= 15
    result = decompose(polygon, upper / 2, upper)
    assert_promises(polygon, result, upper / 2, upper)
    assert not result.leftovers and len(result.fragments) <= min(72, 61 + len(parts))


def test_pinholes_count_as_tissue_unless_told_otherwise():
    polygon = box(0, 0, 30, 30).difference(box(5, 5, 6, 6)).difference(box(20, 20, 24, 24))
    filled, open_, both = (decompose(polygon, 100, 300, fill_holes=a) for a in (None, 0, 20))
    assert (filled.filled_holes, filled.filled_area, filled.area) == pytest.approx((1, 1, 884))
    assert (open_.filled_holes, open_.area, both.area) == pytest.approx((0, 883, 900))


def test_an_area_that_no_count_fits_keeps_the_most_and_suggests_bounds():
    strip = box(0, 0, 25, 10)
    result = decompose(strip, 90, 100)
    assert_promises(strip, result, 90, 100)
    assert result.kept_area == pytest.approx(200) and result.optimal is None
    assert "no whole number" in result.reasons[0]
    assert 80 < result.suggested_min_area <= 250 / 3 and 125 <= result.suggested_max_area < 130
    assert not decompose(strip, result.suggested_min_area, 100).leftovers
    assert not decompose(strip, 90, result.suggested_max_area).leftovers


def test_a_region_under_l_is_a_leftover():
    result = decompose(box(0, 0, 2, 2), 10, 20)
    assert not result.fragments and "smaller than the minimum" in result.reasons[0]


def test_goals_each_win_at_their_own_measure():
    upper = WORM.area / 6.3
    found = {g: decompose(WORM, upper / 2, upper, goal=g) for g in polydecomp.choices.GOALS}
    assert not any(result.leftovers for result in found.values())
    assert (len(found["fewest"].fragments), len(found["most"].fragments)) == (7, 12)
    assert perimeter(found["shortest-cuts"]) == min(map(perimeter, found.values()))
    assert max(f.area for f in found["even"].fragments) == pytest.approx(WORM.area / 7, rel=0.01)


@pytest.mark.parametrize("method", ["auto", "skeleton"])
@pytest.mark.parametrize(("polygon", "bound", "count"), [(WORM, 5, 8), (DISC, 30, 41)])
def test_a_fixed_number_of_fragments(method, polygon, bound, count):
    upper = polygon.area / bound
    result = decompose(polygon, upper / 2, upper, method, fragments=count)
    assert_promises(polygon, result, upper / 2, upper)
    assert (len(result.fragments), result.leftovers) == (count, ())


def test_an_impossible_number_of_fragments_fails_with_nothing_lost():
    result = decompose(box(0, 0, 30, 10), 50, 100, fragments=2)
    assert "exactly 2" in result.failure and result.leftovers[0].area == 300


def test_min_fatness_spends_fragments():
    strip = box(0, 0, 100, 5)
    assert len(decompose(strip, 10, 500).fragments) == 1
    result = decompose(strip, 10, 500, min_fatness=0.5)
    assert min(map(fatness, result.fragments)) > 0.495 and len(result.fragments) <= 16


def test_limits_out_of_reach_are_flagged_and_the_fragments_kept():
    result = decompose(box(0, 0, 100, 5), 200, 300, min_fatness=0.5, min_width=6)
    assert [shape.flags for shape in result.shapes] == [("fatness", "width")] * 2


def test_measures_of_a_rectangle():
    (shape,) = decompose(box(0, 0, 8, 6), 1, 100).shapes
    measures = shape.area, shape.perimeter, shape.fatness, shape.width
    assert measures == pytest.approx((48, 28, 0.6, 6), rel=0.01)


@pytest.mark.parametrize("options", [{"margin": 3}, {"margin": -3}, {"simplify": 5}])
def test_the_bounds_hold_after_preparation(options):
    result = decompose(DISC, 1000, 2000, **options)
    tissue = shapely.union_all(result.fragments)
    assert_promises(tissue, result, 1000, 2000)
    assert result.area_change == pytest.approx(tissue.area - DISC.area)
    if "margin" in options:
        assert tissue.area == pytest.approx(math.pi * (100 + options["margin"]) ** 2, rel=0.002)
    else:
        assert 0 < tissue.hausdorff_distance(DISC) <= 5


def test_grown_neighbours_do_not_overlap():
    result = polydecomp.decompose_all([box(0, 0, 10, 10), box(11, 0, 21, 10)], 20, 80, margin=2)
    assert shapely.union_all(result.fragments).area == pytest.approx(result.area)
    assert shapely.union_all(result[1].fragments).buffer(1e-9).covers(box(11, 0, 21, 10))


def test_a_margin_that_removes_a_region_reports_it():
    result = decompose(box(0, 0, 10, 2), 1, 5, margin=-2)
    assert "margin" in result.reasons[0] and result.leftovers[0].area == 20


def test_parts_of_a_multipolygon_are_cut_apart():
    polygon = MultiPolygon([box(0, 0, 10, 10), box(20, 0, 30, 5)])
    result = decompose(polygon, 20, 60)
    assert_promises(polygon, result, 20, 60)
    assert len(result.fragments) == result.lower_bound == 3


def test_absurd_bounds_are_refused_with_the_estimate():
    with pytest.raises(LimitExceeded, match="1,000,000 fragments.*max_fragments"):
        decompose(box(0, 0, 1000, 1000), 0.5, 1)
    with pytest.raises(LimitExceeded):
        decompose(box(0, 0, 10, 10), 5, 10, max_fragments=9)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((DISC, 2, 1), "exceeds"),
        ((DISC, -1, 1), "negative"),
        ((DISC, 1, math.nan), "finite"),
        ((DISC, 1, 2, "fast"), "method"),
        ((Point(0, 0), 1, 2), "got Point"),
        ((Polygon(), 1, 2), "no area"),
        ((Polygon([(0, 0), (2, 2), (2, 0), (0, 2)]), 1, 2), "Self-intersection"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        decompose(*arguments)


@pytest.mark.parametrize(
    ("fragments", "fault"),
    [
        ([box(0, 0, 1, 1), box(1, 0, 2, 1)], None),
        ([box(0, 0, 2, 1)], "out of bounds"),
        ([box(0, 0, 1.2, 1), box(1, 0, 2, 1)], "overlap"),
        ([box(0, 0, 1, 1)], "gap"),
        ([box(0, 0, 1, 1), box(1, 0.5, 2, 1.5)], "outside"),
    ],
)
def test_the_check_finds_each_broken_promise(fragments, fault):
    found = broken_promise(box(0, 0, 2, 1), fragments, [], Bounds(0.5, 1.5))
    assert found is None if fault is None else fault in found


def test_the_check_finds_a_gap_in_a_long_outline():
    disc = Point(0, 0).buffer(1, 100)
    assert broken_promise(disc, [disc.segmentize(0.001)], [], Bounds(1, 4)) is None
    assert "gap" in broken_promise(disc, [disc - box(0.99, -1, 2, 1)], [], Bounds(1, 4))
