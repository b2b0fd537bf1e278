"""A replicate stands for its class, fills its well if it can, and else says what the limit is."""

import re
import warnings
from collections import Counter

import numpy as np
import pytest
import shapely
from conftest import DATA
from files import drawn
from lab import class_of, fragments, rows, save
from shapely import LineString, Point, Polygon, box

import polydecomp
from polydecomp import Region, Traits, decompose_all

SLIDE = DATA / "slide.geojson"
ANGLES = np.linspace(0, 2 * np.pi, 900, endpoint=False)
RADII = 350 * (1 + 0.15 * np.sin(17 * ANGLES) + 0.07 * np.sin(39 * ANGLES + 1))
ALONG = np.linspace(0, 3000, 200)
ARM = LineString(np.column_stack([ALONG, 60 * np.sin(ALONG / 90)])).buffer(7)
PORES = [Point(xy).buffer(5, 2) for xy in np.mgrid[-300:300:45, -300:300:45].reshape(2, -1).T]
CLASSES = {
    "smooth": Point(0, 0).buffer(300),
    "ragged": Polygon(RADII[:, None] * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])),
    "thin": Point(0, 0).buffer(150) | ARM,
    "porous": box(-320, -320, 320, 320) - shapely.union_all(PORES),
}
REQUESTS = {
    "little": {"well_area": 5000, "cut_width": 2, "gap": 5},
    "much": {"well_area": 20_000},
    "round": {"well_area": 4000, "min_fatness": 0.55},
}


def share_over_ten_seeds(parts, zone, **request):
    """The zone's share of the samples, over its share of the tissue."""
    samples = [
        shapely.union_all(
            decompose_all(
                parts, 100, 500, replicates=3, seed=seed, fill_holes=0, **request
            ).fragments
        )
        for seed in range(10)
    ]
    taken = shapely.area(shapely.intersection(samples, zone)).sum() / shapely.area(samples).sum()
    return taken / (zone.area / shapely.area(parts).sum())


@pytest.mark.parametrize(
    ("kind", "asked"),
    [
        (kind, asked)
        for kind in CLASSES
        for asked in REQUESTS
        if asked != "round" or kind == "smooth"
    ],
)
def test_the_border_has_its_share_of_the_samples(kind, asked):
    tissue = CLASSES[kind]
    border = tissue - tissue.buffer(-10)
    assert 0.65 <= share_over_ten_seeds([tissue], border, **REQUESTS[asked]) <= 1.35


def test_the_very_edge_a_thin_arm_and_small_islands_have_their_share():
    smooth, thin = CLASSES["smooth"], CLASSES["thin"]
    assert 0.8 <= share_over_ten_seeds([smooth], smooth - smooth.buffer(-2), well_area=9000) <= 1.2
    assert 0.8 <= share_over_ten_seeds([thin], ARM - smooth, well_area=4000) <= 1.2
    islands = [Point(400 + 40 * i, 40 * j).buffer(7) for i in range(20) for j in range(15)]
    zone = shapely.union_all(islands)
    assert 0.8 <= share_over_ten_seeds([smooth, *islands], zone, well_area=4000) <= 1.2


def test_the_middle_of_a_class_is_not_preferred_where_a_well_is_one_tile():
    strip = box(0, 0, 180, 20)
    ends = strip - box(40, 0, 140, 20)
    assert 0.7 <= share_over_ten_seeds([strip], ends, well_area=380) <= 1.3


def test_the_recipe_gives_the_border_its_share(run):
    slide = polydecomp.read(SLIDE, pixel_size=0.5)
    shares = {"Tumor": [], "Stroma": []}
    flags = "--class Tumor --class Stroma --replicates 3 --well-area 5000 --cut-width 2 --gap 5"
    for seed in range(10):
        bounds = f"--pixel-size 0.5 --min-area 100 --max-area 500 --seed {seed}"
        assert not run("decompose", SLIDE, bounds, flags, "-o a.geojson").code
        for label, own in shares.items():
            tissue = shapely.union_all([r.polygon for r in slide if r.label == label])
            border = tissue - tissue.buffer(-20)
            taken = shapely.union_all(
                [f["shape"] for f in fragments("a.geojson") if class_of(f) == label]
            )
            own.append((taken & border).area / taken.area / (border.area / tissue.area))
    assert all(0.65 <= np.mean(own) <= 1.35 for own in shares.values())


@pytest.mark.parametrize("seed", range(30))
def test_wells_are_filled_if_fragments_within_the_bounds_can_make_the_amount(seed):
    """In a rectangle they can, as strips, whenever equal ones meet the bounds."""
    rng = np.random.default_rng(seed)
    lower, count, each = 1000, int(rng.integers(1, 5)), int(rng.integers(1, 4))
    upper = lower * rng.choice([1.05, 1.5, 4])
    amount = each * rng.choice([lower, upper, rng.uniform(lower, upper)])
    area, width = count * amount / rng.choice([0.2, 0.5, 0.8, 0.99]), rng.uniform(30, 100)
    tissue = box(0, 0, width, area / width)
    result = decompose_all([tissue], lower, upper, replicates=count, well_area=amount, seed=seed)
    held = {}
    for piece in result.fragment_pieces:
        held[piece.well] = held.get(piece.well, 0) + piece.polygon.area
    assert list(held.values()) == pytest.approx([amount] * count, rel=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_fragments_on_the_border_do_not_cross_it_even_by_rounding(seed):
    tissue = CLASSES["ragged"]
    result = decompose_all([tissue], 100, 500, replicates=3, well_area=9000, seed=seed)
    assert shapely.covers(tissue, result.fragments).all()


def test_no_fragment_goes_round_a_bay_that_its_burn_would_close(run):
    bays = [box(x, 4, x + 9, 13) | box(x + 4, -1, x + 5, 5) for x in range(20, 1500, 60)]
    save("a.geojson", drawn(box(0, 0, 1500, 60) - shapely.union_all(bays), "Tumor"))
    flags = "--pixel-size 1 --min-area 100 --max-area 500 --replicates 3 --well-area 4500"
    for seed in range(3):
        assert "passed" in run("decompose a.geojson", flags, f"--seed {seed} -o a.xml").out


def test_an_amount_on_the_lower_bound_fills_its_wells(run):
    flags = "--pixel-size 0.5 --class Necrosis --min-area 2000 --max-area 5000 --replicates 3"
    done = run("decompose", SLIDE, flags, "--well-area 2000 -o a.xml --plate-map s.csv")
    assert not done.code and "warning" not in done.err
    assert [float(row["area"]) for row in rows("s.csv")] == pytest.approx([2000] * 3, rel=0.01)


@pytest.mark.parametrize(
    ("flags", "limit"),
    [("", "capacity is 9,603 µm²;"), ("--gap 5 --cut-width 2", "less the gap and the burn")],
)
def test_a_shortfall_names_its_limit_and_remedies_that_work(run, flags, limit):
    flags += " --pixel-size 0.5 --class Necrosis --min-area 100 --max-area 500 --replicates 3"
    done = run("decompose", SLIDE, flags, "--well-area 4000")
    assert limit in done.err
    remedies = re.search(r"; (--well-area \d+) or (--replicates \d) would fit", done.err).groups()
    for remedy in remedies:
        assert "asked" not in run("decompose", SLIDE, flags, "--well-area 4000", remedy).err


def test_parts_that_do_not_share_out_are_named_as_the_limit():
    parts = [box(100 * n, 0, 100 * n + 30, 30) for n in range(4)]
    with pytest.warns(UserWarning, match="achieved 0.*3,600 px², but in parts.*--min-area"):
        decompose_all(parts, 800, 1200, replicates=3, well_area=1100)


@pytest.mark.parametrize("amount", [1000, 15_000])
def test_tissue_that_no_fragment_can_hold_is_warned_of(amount):
    specks = [Point(400 + 20 * i, 20 * j).buffer(5) for i in range(20) for j in range(15)]
    with pytest.warns(UserWarning, match="pass over about 25% of it"):
        decompose_all([Point(0, 0).buffer(150), *specks], 100, 500, replicates=3, well_area=amount)


def test_fragments_of_two_classes_keep_the_gap_at_their_common_border():
    for seed, width in enumerate([30, 30, 60, 60, 400, 400]):
        regions = [Region(box(-30, 0, 0, 400), label="a"), Region(box(0, 0, width, 400), label="b")]
        result = decompose_all(regions, 100, 500, replicates=2, well_area=2500, gap=4, seed=seed)
        one, other = (shapely.union_all(part.fragments) for part in result)
        assert one.distance(other) >= 4


def packed_cells(columns, pitch=10, start=0):
    places = np.mgrid[:columns, :40].reshape(2, -1).T * pitch + (start, 0)
    return [Region(box(x, y, x + 10, y + 10), traits=Traits(is_cell=True)) for x, y in places]


@pytest.mark.parametrize(
    "amount", [{"well_area": 4000}, {"cells_per_well": 40}, {"cells_per_well": 125}]
)
def test_cells_that_do_not_touch_are_chosen_where_there_are_enough(amount):
    result = decompose_all(packed_cells(40), 50, 200, replicates=3, cut_width=0.01, **amount)
    one, other = shapely.STRtree(result.fragments).query(result.fragments, "intersects")
    assert len(set(result.wells.names)) == 3 and (one == other).all()


def test_crowded_cells_have_the_chance_of_lone_ones():
    cells, crowded = packed_cells(20) + packed_cells(20, 30, 1000), []
    for seed in range(5):
        result = decompose_all(cells, 50, 200, replicates=3, cells_per_well=30, seed=seed)
        crowded += [fragment.centroid.x < 1000 for fragment in result.fragments]
    assert np.mean(crowded) == pytest.approx(0.5, abs=0.05)


def test_cells_touch_only_where_the_wells_need_them():
    with warnings.catch_warnings(action="error"):
        result = decompose_all(packed_cells(2), 50, 200, replicates=2, cells_per_well=30)
    assert len(result.fragments) == 60


def test_a_pooled_slide_with_too_little_tissue_gives_nothing(run):
    save("big.geojson", drawn(box(0, 0, 300, 300), "Tumor"))
    save("small.geojson", drawn(box(0, 0, 50, 40), "Tumor"))
    files = "-o {name}.xml -o {name}.r.geojson --plate-map s.csv"
    flags = "--min-area 500 --max-area 1000 --pool-slides --replicates 3 --well-area 3000"
    for command in (
        f"decompose big.geojson small.geojson {flags}",
        "export big.r.geojson small.r.geojson",
    ):
        done = run(command, files.replace(".r.", ".e.") if "export" in command else files)
        assert not done.code and "warning" not in done.err
        assert [float(row["area"]) for row in rows("s.csv")] == pytest.approx([3000] * 3, rel=0.01)
        assert not fragments("small.r.geojson")


def test_a_region_too_small_for_a_fragment_gets_none_of_another(run):
    shapes = {"speck": box(0, 0, 5, 5), "one": box(50, 0, 350, 300), "two": box(400, 0, 700, 300)}
    save("a.geojson", *(drawn(shape, "Tumor", name=name) for name, shape in shapes.items()))
    flags = "--min-area 100 --max-area 500 --replicates 2 --well-area 2000 -o r.geojson"
    assert not run("decompose a.geojson", flags).code
    regions = list(shapes.values())
    assert fragments("r.geojson")
    assert all(regions[f["region"] - 1].covers(f["shape"]) for f in fragments("r.geojson"))


def test_wells_of_whole_cells_hold_their_area_after_the_burn():
    cells = packed_cells(10, 30)
    result = decompose_all(cells, 50, 200, replicates=2, well_area=1280, cut_width=2)
    assert list(Counter(result.wells.names).values()) == [20, 20]  # the burn leaves 8 by 8


def test_cells_of_two_classes_keep_the_gap():
    cells = [
        Region(box(x, 30 * n, x + 10, 30 * n + 10), label=label, traits=Traits(is_cell=True))
        for x, label in ((0, "a"), (11, "b"))
        for n in range(40)
    ]
    for seed in range(5):
        result = decompose_all(cells, 50, 200, replicates=2, cells_per_well=6, gap=4, seed=seed)
        one, other = shapely.STRtree(result.fragments).query(result.fragments, "dwithin", 4)
        assert len(result.fragments) == 24 and (one == other).all()


def test_islands_have_their_share_also_where_the_rest_loses_tissue_to_lanes():
    islands = [Point(200 + 25 * i, 25 * j).buffer(6.5) for i in range(15) for j in range(15)]
    parts, zone = [Point(0, 0).buffer(140), *islands], shapely.union_all(islands)
    assert 0.85 <= share_over_ten_seeds(parts, zone, well_area=12_000) <= 1.15


def test_the_amount_that_is_advised_is_near_all_that_fits():
    with pytest.warns(UserWarning, match="--well-area 800 or --replicates 2 would fit"):
        decompose_all([box(0, 0, 50, 50)], 100, 500, replicates=3, well_area=900)


@pytest.mark.parametrize("seed", range(6))
def test_tissue_that_the_burn_would_consume_is_warned_of_even_with_few_fragments(seed):
    threads = [box(0, y, 1600, y + 1.5) for y in range(-90, 90, 20)]
    tissue = shapely.union_all([Point(0, 0).buffer(150), *threads])
    with pytest.warns(UserWarning, match=r"pass over about [1-3]?\d%"):
        decompose_all([tissue], 100, 500, replicates=2, well_area=300, cut_width=2, seed=seed)
