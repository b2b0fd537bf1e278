"""Replicates and gaps: the amounts, the spread, and the tissue that stays on the slide."""

import csv
import itertools
import warnings
from pathlib import Path

import numpy as np
import pytest
import shapely
import shapes
from conftest import DATA
from shapely import Point, affinity, box

import polydecomp
from polydecomp import InputError, Region, decompose_all

SLIDE = DATA / "slide.geojson"


def by_well(result):
    wells = {}
    for piece in result.fragment_pieces:
        wells.setdefault(piece.well, []).append(piece.polygon)
    return wells


def net(fragments, width):
    return shapely.area(shapely.buffer(fragments, -width / 2)).sum()


def closest(fragments):
    return min(a.distance(b) for a, b in itertools.combinations(fragments, 2))


def assert_tiled(result, regions, lower, upper):
    for part, region in zip(result, regions, strict=True):
        shapes.assert_tiles(region, [*part.fragments, *part.leftovers, *part.uncut])
    shapes.assert_fragments(result.fragments, lower, upper)


def spread(points):
    return np.sqrt(((points - points.mean(axis=0)) ** 2).sum(axis=1).mean())


@pytest.mark.parametrize("seed", range(24))
def test_each_replicate_holds_the_amount(seed):
    rng = np.random.default_rng(seed)
    region = [shapes.star, shapes.worm, shapes.disc, shapes.comb, shapes.sieve][seed % 5](rng)
    upper, count = region.area / rng.uniform(40, 90), int(rng.integers(1, 5))
    gap, width = rng.choice([0, 0.1], 2) * upper**0.5
    amount = max(region.area * rng.choice([0.1, 0.3, 0.45]) / count, 2 * upper)
    result = decompose_all(
        [region],
        upper / 5,
        upper,
        replicates=count,
        well_area=amount,
        gap=gap,
        cut_width=width,
        seed=seed,
        fill_holes=0,
    )
    assert [net(own, width) for own in by_well(result).values()] == pytest.approx(
        [amount] * count, rel=0.01
    )
    assert not result.leftovers and not result.advice and closest(result.fragments) >= gap
    assert_tiled(result, [region], upper / 5, upper)


@pytest.mark.parametrize("seed", range(5))
def test_replicates_of_a_large_class_are_round_spread_and_interleaved(seed):
    regions = [Point(0, 0).buffer(9000), box(20_000, 0, 31_000, 6000)]
    result = decompose_all(regions, 100, 500, replicates=3, well_area=25_000, gap=5, seed=seed)
    lattice = np.mgrid[-9000:31_000:100, -9000:9000:100].reshape(2, -1).T
    whole = spread(lattice[shapely.contains_xy(shapely.MultiPolygon(regions), lattice)])
    for own in by_well(result).values():
        assert spread(shapely.get_coordinates(shapely.centroid(own))) >= 0.85 * whole
    border = shapely.MultiPolygon(regions).boundary
    for piece in result.fragment_pieces:  # a half disc has 0.5, and one in a corner 0.58
        assert piece.shape.fatness > (0.95 if border.distance(piece.polygon) > 1e-6 else 0.48)
    wells, tree = np.array(result.wells.names), shapely.STRtree(result.fragments)
    one, nearest = tree.query_nearest(result.fragments, exclusive=True, all_matches=False)
    assert (wells[one] != wells[nearest]).mean() > 0.55


def test_the_seed_alone_decides_the_choice():
    def chosen(seed, *others):
        regions = [Region(Point(0, 0).buffer(500), label="a"), *others]
        return decompose_all(regions, 100, 500, replicates=2, well_area=3000, seed=seed)[
            0
        ].fragments

    assert chosen(1) == chosen(1, Region(box(900, 0, 1900, 900), label="b")) != chosen(2)


@pytest.mark.parametrize("gap", [0, 4])
def test_cells_are_taken_whole(gap):
    rng = np.random.default_rng(0)
    cells = [
        Point(x, y).buffer(rng.uniform(5, 9.9), 4)
        for x, y in np.mgrid[:20, :20].reshape(2, -1).T * 20
    ]
    marked = [Region(cell, traits=polydecomp.Traits(is_cell=True)) for cell in cells]
    result = decompose_all(marked, 50, 400, replicates=3, well_area=4000, gap=gap)
    assert len(by_well(result)) == 3 and closest(result.fragments) >= gap
    assert all(abs(net(own, 0) - 4000) <= 40 for own in by_well(result).values())
    for part, cell in zip(result, cells, strict=True):
        (piece,) = part.fragments + part.uncut
        assert piece.equals(cell)


@pytest.mark.parametrize(
    ("amount", "upper", "achieved"), [(4500, 4000, 2), (3300, 500, 3), (11_000, 900, 0)]
)
def test_too_little_tissue_gives_the_replicates_that_fit(amount, upper, achieved):
    with pytest.warns(
        UserWarning, match=f"asked for 4 .* achieved {achieved}; its capacity is 10,000 px²"
    ):
        result = decompose_all([box(0, 0, 100, 100)], 100, upper, replicates=4, well_area=amount)
    assert [net(own, 0) for own in by_well(result).values()] == pytest.approx(
        [amount] * achieved, rel=0.01
    )


def test_an_amount_that_no_fragments_add_up_to_is_refused():
    with pytest.raises(InputError, match="well_area: no number of equal fragments"):
        decompose_all([box(0, 0, 100, 100)], 400, 500, replicates=2, well_area=600)


def test_the_command_leaves_the_rest_without_a_warning(run):
    flags = (
        "--pixel-size 0.5 --min-area 100 --max-area 500 --replicates 2 --well-area 3000 --strict"
    )
    done = run(
        "decompose",
        SLIDE,
        flags,
        "--wells region --ignore Necrosis -o a.geojson -o a.xml -o a.csv --plate-map p.csv",
    )
    assert done.code == 0 and "leftover" not in done.err and "asked" not in done.err
    sheet = list(csv.DictReader(Path("p.csv").read_text().splitlines()))
    assert [(row["replicate"], float(row["area"])) for row in sheet] == [
        ("1", pytest.approx(3000, rel=0.01)),
        ("2", pytest.approx(3000, rel=0.01)),
    ] * 3
    saved = polydecomp.load("a.geojson")
    assert saved.area == pytest.approx(polydecomp.read(SLIDE, ignore="Necrosis").area)
    assert not run("export a.geojson --edits a.geojson --start-well C1 -o b.geojson").code
    again = polydecomp.load("b.geojson")
    assert [p.sample for p in again.fragment_pieces] == [p.sample for p in saved.fragment_pieces]
    assert again.uncut == saved.uncut and min(again.wells.names) == "C1"


def test_replicates_of_a_result_that_is_cut_are_whole_fragments(colon):
    result = polydecomp.assign_wells(colon, replicates=3, well_area=9000)
    assert set(result.fragments) < set(colon.fragments) and result.area == pytest.approx(colon.area)
    assert [net(own, 0) for own in by_well(result).values()] == pytest.approx([9000] * 3, rel=0.01)


@pytest.mark.parametrize("seed", range(16))
def test_no_two_fragments_lie_within_the_gap(seed):
    rng = np.random.default_rng(seed)
    first = shapes.AWKWARD[seed % len(shapes.AWKWARD)](rng)
    upper = first.area / rng.uniform(8, 30)
    gap, side = rng.uniform(0.05, 0.3) * upper**0.5, 2 * upper**0.5
    second = affinity.translate(
        box(0, 0, side, side), first.bounds[2] + rng.uniform(0, gap), first.centroid.y
    )
    result = decompose_all([first, second], upper / 4, upper, gap=gap, fill_holes=0)
    assert closest(result.fragments) >= gap and result.uncut
    assert_tiled(result, [first, second], upper / 4, upper)


def test_a_gap_keeps_two_thirds_and_spares_what_lies_apart():
    slide = polydecomp.read(SLIDE, pixel_size=0.5)
    result = decompose_all(slide, "100um2", "500um2", gap="5um")
    assert result.kept_area >= 0.65 * slide.area and not result.leftovers
    lone = [box(0, 0, 20, 20), box(40, 0, 60, 20)]
    assert shapely.equals(decompose_all(lone, 100, 500, gap=5).fragments, lone).all()
    (cell,) = polydecomp.sweep(slide, "100um2", "500um2", gap="5um")
    assert (cell.fragments, cell.kept) == pytest.approx(
        (len(result.fragments), result.kept_area / slide.area)
    )


def test_the_first_choice_of_a_plate_is_no_change_of_plan_and_the_second_is():
    result = polydecomp.decompose_all([box(0, 0, 300, 300)], 100, 500, replicates=2, well_area=900)
    with warnings.catch_warnings(action="error"):
        seated = polydecomp.assign_wells(result, plate=384, skip="C3")
    assert set(seated.wells.names) == {"C4", "C5"}
    with pytest.warns(UserWarning) as said:
        polydecomp.assign_wells(seated, skip="C4")
    assert "what was in well C4 now goes to C6" in [str(warning.message) for warning in said]
