"""From a faulty start to fragments, and what that gives on masks and porous tissue."""

import math

import numpy as np
import pytest
import shapely
import shapes
from shapely import Point, box

from polydecomp import decompose, partition
from polydecomp.cutting import auto, blocks, mending
from polydecomp.cutting.mending import mended
from polydecomp.cutting.objective import Aim
from polydecomp.cutting.paring import pare_leftovers
from polydecomp.cutting.recutting import recut
from polydecomp.cutting.repairs import PATIENT, QUICK, Repairs
from polydecomp.cutting.rounding import round_off
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.patchwork.evening import Evening
from polydecomp.geometry.patchwork.pieces import Patchwork


def strip(*widths):
    ends = np.cumsum([0, *widths])
    return [box(a, 0, b, 10) for a, b in zip(ends, ends[1:], strict=False)]


def fragments_of(start, lower, upper, count, **aim):
    found = mended(
        Patchwork(start), Aim(Bounds(lower, upper), **aim), count, is_thorough=False
    ).polygons()
    shapes.assert_tiles(shapely.union_all(start), found)
    shapes.assert_fragments(found, lower, upper)
    assert len(found) == count
    return found


@pytest.mark.parametrize("widths", [(14, *[10] * 30, 6), (6, *[10] * 30, 14), (25, 3, 2, 10)])
def test_tissue_is_handed_on_through_full_pieces_even_if_l_is_u(widths):
    fragments_of(strip(*widths), 100, 100, sum(widths) // 10)


def test_a_little_room_in_many_pieces_saves_a_fragment():
    found = fragments_of(strip(*[9.4] * 21), 50, 100, 20)
    assert shapely.get_num_coordinates(shapely.simplify(found, 1e-9)).max() <= 6
    assert shapely.area(found).max() <= 100 - Bounds(50, 100).clearance * 0.999


def test_the_goal_most_and_a_given_count_are_reached_by_splitting():
    fragments_of(strip(*[11.1] * 10), 100, 300, 11, goal="most")
    found = fragments_of(strip(5, 20, 15), 10, 300, 5, parts=5)
    assert shapely.area(found) == pytest.approx(80, rel=0.0051)


@pytest.mark.parametrize("seed", range(6))
def test_a_border_is_led_to_the_holes_that_a_piece_surrounds(seed):
    rng = np.random.default_rng(seed)
    holes = [Point(rng.uniform(2, 8), y + rng.uniform(0, 1)).buffer(0.5, 2) for y in (2, 7)]
    first, *others = strip(10, 10, 10)
    fragments_of([first - shapely.union_all(holes), *others], 80, 105, 3)


def test_a_leftover_that_keeps_a_hole_open_is_tiny():
    frame = box(0, 0, 10, 10) - box(4, 4, 6, 6)
    result = decompose(frame, 70, 100)
    shapes.assert_promises(frame, result, 70, 100)
    assert len(result.fragments) == 1 and 0 < sum(p.area for p in result.leftovers) < 0.2


def test_a_loss_just_over_the_forced_one_is_still_pared():
    repairs = repairs_of(strip(9.997, 5.003), 95, 100, 1)
    pare_leftovers(repairs)
    assert sum(repairs.leftovers().values()) == pytest.approx(50, abs=0.005)


def test_a_group_is_cut_anew_where_no_single_cut_can_move(monkeypatch):
    """Without room for any step, only the search on the group's triangles is left."""
    monkeypatch.setattr(mending, "_win", lambda *_: None)
    monkeypatch.setattr(mending, "pare_leftovers", lambda _: None)
    start, aim = strip(10, 10, 3, 10, 10), Aim(Bounds(60, 100))
    assert aim.loss(
        mended(Patchwork(start), aim, 5, is_thorough=False).polygons()
    ) == pytest.approx(30)
    found = mended(Patchwork(start), aim, 5).polygons()
    shapes.assert_tiles(box(0, 0, 43, 10), found)
    shapes.assert_fragments(found, 60, 100)


def repairs_of(start, lower, upper, count):
    return Repairs(Patchwork(start), Bounds(lower, upper), shapely.area(start).sum(), count)


def test_tissue_takes_another_way_where_a_border_cannot_move():
    polygon = shapes.mask(np.random.default_rng(8), 24, 1.0)
    upper = polygon.area / 3.9
    aim = Aim(Bounds(0.9 * upper, upper))
    found = mended(Patchwork(shapes.tiled(polygon, 8)), aim, 4, is_thorough=False).polygons()
    assert len(found) == 4 and not aim.loss(found)


def test_a_step_that_fails_changes_nothing(monkeypatch):
    real, changes = Evening._step, []

    def step(self, number, other):
        moment = self.work.moment
        if not (is_done := real(self, number, other)):
            changes.append(self.work.moment - moment)
        return is_done

    monkeypatch.setattr(Evening, "_step", step)
    polygon = shapes.mask(np.random.default_rng(8), 24, 1.0)
    upper = polygon.area / 3.9
    mended(
        Patchwork(shapes.tiled(polygon, 8)), Aim(Bounds(0.9 * upper, upper)), 4, is_thorough=False
    )
    assert changes and not any(changes)


def test_a_quick_try_saves_no_fragment_by_making_a_thin_one():
    repairs = repairs_of([box(0, 0, 50, 1), box(50, 0, 100, 1)], 10, 110, 1)
    assert not repairs.dissolve(0, repairs.bounds, QUICK)
    assert repairs.dissolve(0, repairs.bounds, PATIENT)


def test_a_leftover_takes_no_tissue_to_save_a_fragment():
    repairs = repairs_of(strip(7, 10, 6, 7, 8, 10, 1), 55, 101, 5)
    mending._meet_count(repairs, Aim(repairs.bounds))
    assert sum(repairs.leftovers().values()) <= 10.001


def test_full_fragments_are_carved_off_a_leftover_that_is_too_large():
    repairs = repairs_of(strip(35), 95, 100, 3)
    pare_leftovers(repairs)
    assert sum(repairs.leftovers().values()) == pytest.approx(50, abs=1)


def test_one_leftover_is_filled_up_with_the_tissue_of_another():
    repairs = repairs_of(strip(7, 10, 6), 95, 100, 2)
    pare_leftovers(repairs)
    assert sum(repairs.leftovers().values()) == pytest.approx(30, abs=1)


def test_a_group_is_cut_anew_even_if_only_some_tissue_is_won():
    work, aim = Patchwork(strip(7, 10, 6)), Aim(Bounds(95, 100))
    assert recut(work, 0, aim, {})
    shapes.assert_tiles(box(0, 0, 23, 10), work.polygons())
    assert aim.loss(work.polygons()) <= 40


def test_a_group_without_holes_is_cut_anew_by_the_engine(monkeypatch):
    calls, real = [], partition.min_num
    monkeypatch.setattr(partition, "min_num", lambda *a: calls.append(real(*a)) or calls[-1])
    work, aim = Patchwork(strip(10, 3, 10)), Aim(Bounds(60, 100))
    assert recut(work, 1, aim, {}) and calls
    shapes.assert_fragments(work.polygons(), 60, 100)


def test_a_fragment_that_joins_a_leftover_is_not_counted_as_saved():
    repairs = repairs_of(strip(1, 6, 6, 6), 55, 101, 2)
    mending._meet_count(repairs, Aim(repairs.bounds))
    assert len(repairs.work.pieces) - len(repairs.leftovers()) == 2


def test_two_slices_are_rounded_into_two_squares():
    work = Patchwork([box(0, 0, 20, 5), box(0, 5, 20, 10)])
    round_off(work, Bounds(95, 105))
    shapes.assert_fragments(work.polygons(), 95, 105)
    assert min(map(shapes.fatness, work.polygons())) > 0.68


@pytest.mark.parametrize("seed", range(8))
def test_a_mask_with_holes_keeps_its_tissue_in_few_fragments_with_few_vertices(seed):
    rng = np.random.default_rng(seed)
    polygon = shapes.mask(rng, 130, rng.uniform(1.5, 3))
    upper = polygon.area / rng.uniform(40, 120)
    tissue, result = shapes.tissue_of(polygon, upper), decompose(polygon, upper / 4, upper)
    shapes.assert_promises(tissue, result, upper / 4, upper)
    assert result.kept_area > 0.9999 * tissue.area
    assert len(result.fragments) <= 1.03 * result.lower_bound + 1
    added = shapely.get_num_coordinates(result.fragments).sum()
    added -= shapely.get_num_coordinates(tissue.simplify(0))
    assert added < 14 * len(result.fragments)


@pytest.mark.parametrize("seed", range(4))
def test_tight_bounds_on_a_mask_lose_little(seed):
    rng = np.random.default_rng(seed)
    polygon = shapes.mask(rng, 70, 2)
    upper = polygon.area / 11.4
    result = decompose(polygon, 0.9 * upper, upper)
    shapes.assert_promises(shapes.tissue_of(polygon, upper), result, 0.9 * upper, upper)
    assert result.kept_area > 0.995 * result.area


@pytest.mark.parametrize("relaxes", [True, False])
def test_l_equal_to_u_keeps_a_vast_region_whose_holes_have_rims_of_their_own(monkeypatch, relaxes):
    monkeypatch.setattr(auto, "MAX_BLOCK_FRAGMENTS", 150)
    monkeypatch.setattr(auto, "can_relax", lambda _, count: relaxes or count <= 150)
    holes = [Point(0, 0).buffer(0.3, 2), *(Point(x, 14).buffer(0.3, 2) for x in range(-12, 13, 2))]
    polygon = box(-15, -15, 15, 15) - shapely.union_all(holes)
    area = polygon.area / 800
    result = decompose(polygon, area, area)
    shapes.assert_promises(polygon, result, area, area)
    assert not result.leftovers


@pytest.mark.parametrize("options", [{"fragments": 300}, {"goal": "most"}])
def test_a_region_that_is_one_fragment_already_is_still_cut_into_many(options):
    result = decompose(box(0, 0, 200, 150), 100, 40_000, **options)
    assert len(result.fragments) == 300 and not result.leftovers


def test_a_porous_region_is_cut_the_same_each_time():
    polygon = shapes.mask(np.random.default_rng(0), 100, 1.2)
    first, second = (decompose(polygon, 25, 100) for _ in range(2))
    assert first.stage == "first cut"
    assert shapely.to_wkb(first.fragments).tolist() == shapely.to_wkb(second.fragments).tolist()


@pytest.mark.parametrize("options", [{"fragments": 700}, {"goal": "most"}, {"goal": "even"}])
def test_blocks_serve_every_goal(monkeypatch, options):
    monkeypatch.setattr(blocks, "MAX_BLOCK_FRAGMENTS", 150)
    monkeypatch.setattr(auto, "MAX_BLOCK_FRAGMENTS", 150)
    disc = Point(0, 0).buffer(400)
    result = decompose(disc, 700, 1000, **options)
    shapes.assert_promises(disc, result, 700, 1000)
    assert result.stage == "blocks" and not result.leftovers
    if options == {"goal": "most"}:
        assert len(result.fragments) >= math.floor(disc.area / 700) - 4
    else:
        areas = shapely.area(result.fragments)
        assert len(areas) == options.get("fragments", len(areas))
        assert np.ptp(areas) < 0.02 * areas.mean()
