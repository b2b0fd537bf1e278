"""The stages of the method "auto": what they record, and what they mend."""

import logging

import numpy as np
import pytest
import shapely
import shapes
from shapely import Point, box

import polydecomp
from polydecomp import decompose
from polydecomp.cutting import auto
from polydecomp.cutting.mending import mended
from polydecomp.cutting.objective import Aim
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.patchwork.pieces import Patchwork
from polydecomp.geometry.tidy import coarse

DISC = Point(0, 0).buffer(100)
RING = DISC - Point(0, 0).buffer(50)


@pytest.mark.parametrize(
    ("polygon", "lower", "upper", "options", "stage"),
    [
        (DISC, 1000, 40_000, {}, "whole"),
        (DISC, 1000, 11_000, {}, "relaxed"),
        (RING, 1000, 40_000, {}, "halved"),
        (DISC, 14_900, 15_000, {}, "trimmed"),
        (DISC, 500, 1000, {}, "relaxed"),
        (DISC, 500, 1000, {"method": "skeleton"}, "exact"),
    ],
)
def test_a_result_names_its_stage(polygon, lower, upper, options, stage):
    found = decompose(polygon, lower, upper, **options)
    assert found.stage == stage and len(found.fragments) == found.lower_bound
    assert bool(found.leftovers) == (stage == "trimmed")
    assert polydecomp.decompose_all([polygon], lower, upper, **options)[0].stage == stage


def test_the_log_has_each_try_and_a_stage_that_trips_is_passed_over(caplog, monkeypatch):
    monkeypatch.setattr(auto, "relaxed", lambda *_: 1 / 0)
    with caplog.at_level(logging.DEBUG, "polydecomp"):
        result = decompose(DISC, 500, 1000)
    assert caplog.messages[0].startswith("relaxed, 32 fragments: tripped over rounding")
    (made,) = (line for line in caplog.messages if line.startswith(f"{result.stage}: "))
    assert " s, Score(miss=0, lost=0" in made and not result.leftovers


@pytest.mark.parametrize("seed", range(5))
def test_a_failed_cell_is_mended_in_its_neighbourhood(seed):
    x, y = 10 * np.random.default_rng(seed).integers(11, size=2)
    cells = [box(i, j, i + 10, j + 10) for i in range(0, 120, 10) for j in range(0, 120, 10)]
    cells = [cell for cell in cells if cell.bounds[:2] not in ((x, y), (x + 10, y))]
    cells += [box(x, y, x + 13, y + 10), box(x + 13, y, x + 20, y + 10)]
    found = mended(Patchwork(cells), Aim(Bounds(50, 100.1)), 144).polygons()
    shapes.assert_tiles(box(0, 0, 120, 120), found)
    assert len(found) == 144 and shapely.area(found).max() <= 100.1
    assert sum(any(piece.equals(cell) for cell in cells) for piece in found) >= 144 - 8


def test_lobes_joined_by_necks_relax_to_the_bound():
    lobes = [box(0, y, 200, y + height) for y, height in ((0, 47), (48, 71), (120, 33), (154, 58))]
    necks = [box(x, y, x + 1, y + 1) for x, y in ((0, 47), (199, 119), (0, 153))]
    result = decompose(shapely.union_all(lobes + necks), 50, 100)
    assert len(result.fragments) == result.lower_bound and not result.leftovers


@pytest.mark.parametrize(("count", "fatness"), [(300, 0.45), (2500, 0.68)])
def test_coiled_tissue_meets_the_bound_with_fragments_as_round_as_it_allows(count, fatness):
    turn = np.arange(5, 40, 0.05)
    coil = shapely.LineString(np.column_stack([np.cos(turn), np.sin(turn)]) * turn[:, None])
    coil = coil.buffer(2.6)
    upper = coil.area / (count - 0.5)
    result = decompose(coil, upper / 3, upper)
    shapes.assert_promises(coil, result, upper / 3, upper)
    assert (len(result.fragments), result.stage) == (count, "straight")
    assert np.median([shape.fatness for shape in result.shapes]) > fatness


@pytest.mark.parametrize("count", [900, 1100])
def test_no_fragment_joins_the_feet_of_two_villi(count):
    villi = shapes.villi()
    upper = villi.area / (count - 0.3)
    result = decompose(villi, upper / 2, upper)
    assert len(result.fragments) == count
    assert shapely.get_num_geometries(shapely.buffer(result.fragments, -2)).max() == 1


def test_a_start_that_would_displace_the_wanted_count_is_mended_first():
    slices = [box(0, y, 240, y + 5) for y in (0, 5)]
    thirds = [box(x, 0, x + 80, 10) for x in (0, 80, 160)]
    stages = (
        auto.Stage("slices", bool, lambda _: slices),
        auto.Stage("thirds", bool, lambda _: thirds),
    )
    found = auto.cut_auto(box(0, 0, 240, 10), Aim(Bounds(100, 1300)), stages)
    assert (len(found.pieces), found.stage) == (2, "thirds")


def test_a_coarse_outline_is_close_to_the_exact_one():
    stairs = shapely.union_all(
        [box(-w, y, w, y + 1) for y in range(-300, 300) if (w := int((300**2 - y**2) ** 0.5))]
    )
    rough = coarse(stairs, 20)
    assert len(rough.exterior.coords) < len(stairs.exterior.coords) / 10
    assert rough.hausdorff_distance(stairs) <= 0.02 * (stairs.area / 20) ** 0.5
    result = decompose(stairs, stairs.area / 40, stairs.area / 19.99)
    shapes.assert_tiles(stairs, result.fragments)
    assert len(result.fragments) == 20


def test_slack_neighbours_become_fewer_round_a_hole():
    frame = box(0, 0, 30, 10) - box(14, 4, 16, 6)
    pieces = [frame & box(a, 0, b, 10) for a, b in ((0, 9), (9, 15), (15, 21), (21, 30))]
    found = mended(Patchwork(pieces), Aim(Bounds(30, 105)), 3).polygons()
    shapes.assert_tiles(frame, found)
    assert len(found) == 3 and not shapely.get_num_interior_rings(found).any()


@pytest.mark.parametrize("seed", range(10))
def test_a_cell_is_split_well_clear_of_the_minimum(seed):
    rng = np.random.default_rng(seed)
    cell = shapely.multipoints(rng.uniform(0, 20, (9, 2))).convex_hull
    upper = cell.area / rng.uniform(1.01, 1.15)
    result = decompose(cell, upper / 5, upper)
    assert len(result.fragments) == 2 and shapely.area(result.fragments).min() > 1.2 * upper / 5


def test_a_cell_that_touching_holes_part_costs_no_fragment():
    polygon = shapes.touching(np.random.default_rng(105))
    result = decompose(polygon, polygon.area / 520, polygon.area / 259.5)
    assert (len(result.fragments), result.stage) == (260, "relaxed")
