"""The patches of membrane, the waste, and offsets without notches, beside shapely's buffers."""

import laser
import numpy as np
import pytest
import shapely
import shapes
from shapely import Point, affinity, box
from skimage.morphology import disk
from test_replay import cells

import polydecomp
from polydecomp.cutting.gaps import kept_apart
from polydecomp.formats.readers.mask import trace
from polydecomp.geometry import shrinking
from polydecomp.geometry.skeleton.mesh import MeshError
from polydecomp.geometry.tidy import conform
from polydecomp.instrument import membrane
from polydecomp.instrument.backward_order import WASTE_BATCH, Batch, safe_order
from polydecomp.instrument.holds import Holds
from polydecomp.instrument.membrane import Membrane
from polydecomp.instrument.waste import waste_shapes
from polydecomp.model.options import Options


def scattered(rng):
    """Turned boxes and discs, with long edges that face corners across gaps of any width."""
    found = []
    for x, y in rng.uniform(0, 90, (150, 2)):
        shape = box(x, y, x + rng.uniform(4, 40), y + rng.uniform(4, 14))
        shape = affinity.rotate(shape, rng.uniform(0, 180)) if rng.random() < 0.7 else None
        shape = shape or Point(x, y).buffer(rng.uniform(3, 9), quad_segs=2)
        if not shapely.intersects(shape, found).any():
            found.append(shape)
    return found


def of_a_mask(rng):
    region = shapes.mask(rng, 70, 3)
    return list(polydecomp.decompose(region, 0, region.area / 9).fragments)


def free_parts(outlines, reach):
    """The outside first."""
    gone = shapely.union_all(shapely.buffer(outlines, reach, quad_segs=32))
    parts = shapely.get_parts(gone.envelope.buffer(1, join_style="mitre") - gone)
    return parts[np.argsort(shapely.bounds(parts)[:, 0])]


@pytest.mark.parametrize("seed", range(18))
def test_one_triangulation_gives_the_patches_of_an_overlay_at_every_width(seed):
    rng = np.random.default_rng(seed)
    outlines = [scattered, of_a_mask, lambda rng: cells(rng, 4)][seed % 3](rng)
    gaps = Membrane(outlines, 1.1)
    for reach in rng.uniform(1, gaps.clearance, 3):
        regions = gaps.polygons(gaps.patches(reach))

        def patch_of(spots, parts):
            return shapely.contains(parts[:, None], spots).argmax(axis=0)

        # What a hair wider burn leaves joined is one patch, and no patch joins more than a hair
        # narrower one does.
        wider, narrower = (free_parts(outlines, by * reach) for by in (1.01, 0.99))
        places = shapely.points(rng.uniform(-5, 135, (4000, 2)))
        spots = places[shapely.contains(shapely.multipolygons(wider), places)]
        spots = np.append(spots, shapely.point_on_surface(wider))
        ours, fine, coarse = (patch_of(spots, own) for own in (regions, wider, narrower))
        is_wide = shapely.distance(spots, shapely.multipolygons(outlines)) > 2 * reach
        assert len(set(zip(fine[is_wide], ours[is_wide], strict=True))) == len(set(fine[is_wide]))
        assert len(set(zip(ours, coarse, strict=True))) == len(set(ours))
        assert not coarse[ours == 0].any() and not ours[is_wide & (fine == 0)].any()
        enclosed = gaps.unburnt(gaps.patches(reach) != 0, reach).sum()
        least, most = (shapely.area(own[1:]).sum() for own in (narrower, wider))
        assert 0.95 * min(least, most) - 3 <= enclosed <= 1.1 * max(least, most) + 8


@pytest.mark.parametrize(("gap", "is_enclosed"), [(1.98, True), (2.02, False)])
def test_a_corner_closes_a_gap_against_the_middle_of_a_long_edge(gap, is_enclosed):
    """Other vertices lie nearer to the edge's ends, so only the corner's foot shows the place."""
    arm = shapely.Polygon([(20, 0), (30, 0), (30, 30), (3, 30), (0, 27), (20, 20)])
    tip = shapely.Polygon([(3, 30), (0, 27), (gap - 9, 13.37)])
    wall = shapely.Polygon([(-9, 0), (-9, 40), (-20, 40), (-20, -9), (30, -9), (30, 0)])
    gaps = Membrane([arm, tip, wall], 1)
    assert gaps.polygons(gaps.patches(1))[0].contains(Point(10, 8)) != is_enclosed


def test_outlines_that_defeat_the_triangulation_are_snapped(monkeypatch):
    def fails_once(rings, real=membrane.delaunay):
        monkeypatch.setattr(membrane, "delaunay", real)
        raise MeshError

    monkeypatch.setattr(membrane, "delaunay", fails_once)
    ring = polydecomp.decompose(box(0, 0, 60, 60) - box(20, 20, 40, 40), 100, 900, cut_width=2)
    (waste,) = polydecomp.assign_wells(ring, discard_well="H12").waste
    assert waste.symmetric_difference(box(20, 20, 40, 40)).area < 0.1


@pytest.mark.parametrize("seed", range(6))
def test_waste_holds_all_that_is_enclosed_and_no_fragment(seed):
    rng = np.random.default_rng(seed)
    outlines = [scattered, of_a_mask][seed % 2](rng)
    result = polydecomp.decompose_all(outlines, 0, 2000, cut_width=3)
    waste = np.array(polydecomp.assign_wells(result, discard_well="H12").waste, dtype=object)
    everything = [*result.fragments, *waste]
    assert shapely.area(everything).sum() == pytest.approx(shapely.union_all(everything).area)
    left = shapely.area(free_parts(everything, 1.5)[1:])
    assert (left < 0.05 * np.median(shapely.area(result.fragments))).all()


def test_a_chain_of_crumbs_is_cut_in_fewer_shapes_that_are_short():
    """Teeth close the lane between two rows into 58 crumbs."""
    teeth = shapely.union_all([box(x, -8, x + 1, 0) for x in range(0, 349, 6)])
    rows = [box(0, 0, 349, 40) | teeth, box(0, -49, 349, -9)]
    result = polydecomp.decompose_all(rows, 500, 1800, cut_width=2)
    waste = polydecomp.assign_wells(result, discard_well="H12").waste
    assert shapely.area(waste).sum() >= 58 * 5 * 9
    assert len(waste) < 40 and max(2 * shapely.minimum_bounding_radius(waste)) < 40


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("distance", [-5, -2, 3])
def test_an_offset_skips_notches_and_errs_a_little_to_the_safe_side(seed, distance):
    outline = shapes.mask(np.random.default_rng(seed), 260, 14)
    exact = outline.buffer(distance, quad_segs=shrinking.BURN_ARC_SEGMENTS)
    (found,), (plain,) = (
        f(np.array([outline]), distance) for f in (shrinking.offset, shrinking.without_notches)
    )
    assert shapely.get_num_coordinates(plain) < 0.9 * shapely.get_num_coordinates(outline)
    assert plain.covers(outline) if distance > 0 else outline.covers(plain)
    assert found.area == pytest.approx(exact.area, rel=0.004)


def test_a_small_cell_and_a_smooth_one_lose_no_area_to_closed_notches():
    outlines = np.array([trace(disk(7))[0][0], Point(0, 0).buffer(9, quad_segs=60)])
    exact = shapely.area(shapely.buffer(outlines, -4, quad_segs=shrinking.BURN_ARC_SEGMENTS))
    assert shrinking.after_burn(outlines, 8)[0] == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_a_shape_is_shrunk_to_just_under_an_area(seed):
    rng = np.random.default_rng(seed)
    outline = [shapes.disc, shapes.star][seed % 2](rng)
    area = outline.area * rng.uniform(0.6, 0.99)
    (found,) = shrinking.shrunk_to(np.array([outline]), area)
    assert 0.998 * area < found.area < area and outline.covers(found)


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_gap_between_staircases_is_kept_with_few_points(seed):
    region = shapes.mask(np.random.default_rng(seed), 300, 25)
    half = box(0, 0, 300, 300) - region
    parts = [region, *(part for part in shapely.get_parts(half) if part.area > 2000)]
    found = np.array(polydecomp.decompose_all(parts, 300, 6000, gap=12).fragments)
    distances = shapely.distance(found[:, None], found)[np.triu_indices(len(found), 1)]
    assert 12 <= distances.min() < 13
    assert shapely.get_num_coordinates(found).sum() < shapely.get_num_coordinates(parts).sum()


@pytest.mark.parametrize("turn", [0, 90, 180, 270])
def test_a_tip_of_large_waste_falls_into_no_sample(turn):
    """The tip is a hundredth of its waste shape, but a fifth of the fragment round it."""
    tip = box(-5, -5, 5, 5) | box(-12, -0.5, 0, 0.5)
    room = box(-12, -12, 12, 12)
    halves = (box(-90, -90, 0, 90) - room) | tip, box(0, -90, 90, 90) - room
    outlines = conform([affinity.rotate(each, turn, (0, 0)) for each in (room - tip, *halves)])
    order, unheld = safe_order(Membrane(outlines, 1.1), [Batch(1, 0), WASTE_BATCH, WASTE_BATCH], 2)
    freed = list(laser.freed_by_each([outlines[at] for at in order], 2))
    assert (freed[order.index(0)] - outlines[0]).area < 1 and not unheld


def test_a_shape_that_the_burns_consume_holds_no_other():
    sliver, middle = box(29.5, 20, 30.5, 34), box(20, 20, 40, 40)
    frame = [half - middle for half in (box(0, 0, 30, 60), box(30, 0, 60, 60))]
    holds = Holds(Membrane(conform([middle - sliver, sliver, *frame]), 1), np.empty(0, int), 2)
    holds.bring_back(holds.outside)
    holds.bring_back(1)
    assert holds.look(0).loose_share > 0.7


def foreign_shares(outlines, width):
    result = polydecomp.decompose_all(outlines, 0, 5000, cut_width=width)
    order = polydecomp.cutting_order(polydecomp.assign_wells(result, discard_well="H12"))
    return laser.amounts([(cut.polygon, cut.well) for cut in order], width, "H12")[1]


def test_a_lane_that_only_the_true_burn_leaves_goes_to_waste():
    """It is a little wider than the laser, and narrower than the plan's safe burn."""
    lane = box(5, 0, 195, 6.5)
    assert foreign_shares([box(0, 0, 200, 14) - lane, box(0, -8, 200, 0)], 6).max() < 0.03


def test_two_enclosed_staircases_keep_the_gap():
    whole = box(0, 0, 60, 60)
    stairs = shapely.union_all([box(n, 0, n + 1, 10 + 2 * n // 3) for n in range(60)])
    frame = box(-40, -40, 30, 100) - whole, box(30, -40, 100, 100) - whole
    found = kept_apart(conform([stairs, whole - stairs, *frame]), Options(0, 1e5, gap=12))
    assert found[0].distance(found[1]) >= 12


def test_waste_reaches_into_no_crack_that_rounding_would_close():
    discs = [Point(20.01 * x, 20.01 * y).buffer(10, quad_segs=16) for x in (0, 1) for y in (0, 1)]
    result = polydecomp.decompose_all(discs, 0, 400, cut_width=3)
    (waste,) = polydecomp.assign_wells(result, discard_well="H12").waste
    assert shapely.minimum_clearance(waste) > 0.02 and waste.area > 80


def test_a_shape_without_any_hold_is_taken_before_waste_that_hangs_on_nothing():
    """The middle is on the second plate, and the frame round it on the first."""
    hole, middle = box(20, 20, 60, 40), box(40, 20, 60, 40)
    frame = [half - hole for half in (box(0, 0, 80, 30), box(0, 30, 80, 60))]
    outlines = conform([middle, hole - middle, *frame])
    batches = [Batch(2, 0), WASTE_BATCH, Batch(1, 0), Batch(1, 0)]
    order, unheld = safe_order(Membrane(outlines, 6), batches, 11)
    assert unheld == {0} and order[0] == 1


def test_a_lane_that_smoothing_may_close_goes_to_waste():
    """It is open to the outside, but a reach of 2 allows its walls to come 0.9 closer each."""
    rows = [box(x, y, x + 30, y + 30) for x in range(0, 150, 30) for y in (0, 33)]
    found = [waste_shapes(Membrane(rows, reach), 2, Options(0, 900)) for reach in (1.1, 2)]
    assert not found[0] and shapely.area(found[1]).sum() > 0.8 * 3 * 150


def test_waste_with_a_long_outline_is_cut_into_shapes_that_need_no_thinning():
    hole = Point(0, 0).buffer(50, quad_segs=400)
    result = polydecomp.decompose(box(-90, -90, 90, 90) - hole, 0, 9000, cut_width=2)
    waste = polydecomp.assign_wells(result, discard_well="H12").waste
    assert shapely.get_num_coordinates(waste).max() <= 450 and len(waste) < 12
    assert shapely.area(waste).sum() == pytest.approx(hole.area)


@pytest.mark.parametrize("turn", [0, 90, 180, 270])
def test_a_tip_that_is_little_of_its_own_fragment_falls_into_no_smaller_one(turn):
    tip, room = box(-5, -5, 5, 5) | box(-12, -0.5, 0, 0.5), box(-12, -12, 12, 12)
    halves = (box(-90, -90, 0, 90) - room) | tip, box(0, -90, 90, 90) - room
    others = [box(200, y, 220, y + 20) for y in (0, 50, 100)]
    outlines = conform([affinity.rotate(s, turn, (0, 0)) for s in (room - tip, *halves, *others)])
    order = safe_order(Membrane(outlines, 1.1), [Batch(1, n) for n in (2, 3, 1, 0, 0, 0)])[0]
    freed = list(laser.freed_by_each([outlines[at] for at in order], 2))
    assert (freed[order.index(0)] - outlines[0]).area < 1


def test_a_lane_of_waste_that_only_the_safe_burn_consumes_is_not_taken_for_held():
    lane = box(0, 0, 60, 6)
    frame = [half - lane for half in (box(-30, -30, 90, 3), box(-30, 3, 90, 36))]
    holds = Holds(Membrane(conform([lane, *frame]), 3.2), np.array([0]), 4)
    holds.bring_back(holds.outside)
    assert holds.look(0).loose_share == pytest.approx(56 * 2 / lane.area)
