"""Who owns a spot of tissue: nesting, selection, cells, merging, margins and advice."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
import shapes
from files import aperio, collection, drawn, feature
from scipy import ndimage, spatial
from shapely import Point, affinity, box

import polydecomp
from polydecomp import InputError, PolydecompError, decompose, decompose_all
from polydecomp.formats.readers.mask import trace
from polydecomp.tissue import margins
from polydecomp.tissue.margins import _sites
from polydecomp.tissue.merging import merged_regions

SQUARE, INNER = box(0, 0, 100, 100), box(40, 40, 60, 60)
NESTED = collection(drawn(SQUARE, "Tumor"), drawn(INNER, "Stroma"))
CELLS = [box(x, y, x + 4, y + 4) for x in range(10, 90, 10) for y in (20, 70)]
WITH_CELLS = collection(
    drawn(SQUARE, "Tumor"),
    *(drawn(cell, "Immune" if n % 2 else "Tumor", "cell") for n, cell in enumerate(CELLS)),
    drawn(box(98, 0, 108, 10), "Immune", "detection"),
)
TILES = [box(x, y, x + 10, y + 10) for x in range(0, 40, 10) for y in range(0, 40, 10)]


def collected(result):
    return shapely.union_all(result.fragments)


def random_slide(rng):
    """Outlines that nest and overlap, from specks to large ones, and their classes."""
    outlines = []
    for _ in range(int(rng.integers(4, 14))):
        size, (x, y) = rng.choice([0.02, 0.1, 0.3, 0.6]), rng.uniform(0, 90, 2)
        shape = rng.choice([shapes.star, shapes.disc, lambda _: box(-50, -40, 50, 40)])(rng)
        shape = affinity.scale(shape, *rng.uniform(0.8, 1, 2) * size, origin=(0, 0))
        outlines.append(affinity.translate(shape, x, y))
    return outlines, ["a", "b", "c", *rng.choice(list("abc"), len(outlines) - 3)]


@pytest.mark.parametrize("seed", range(40))
def test_no_fragment_holds_tissue_that_was_not_meant(read, seed):
    rng = np.random.default_rng(seed)
    outlines, labels = random_slide(rng)
    classes = [(), ("a",), ("a", "b")][rng.integers(3)]
    exclude, ignore = [((), ()), (("c",), ()), ((), ("c",))][rng.integers(3)]
    options = {
        "fill_holes": rng.choice([None, 0, 500]),
        "merge": rng.choice([None, 0, 2, 8]),
        "margin": rng.choice([0, 0, 1, 6, -1]),
        "simplify": rng.choice([0, 0, 0.5, 4]),
    }
    present = [(o, c) for o, c in zip(outlines, labels, strict=True) if c not in ignore]
    excluded = shapely.union_all([o for o, c in present if c in exclude])
    owned = [
        (o.difference(shapely.union_all([p for p, _ in present if p.area < o.area])), c)
        for o, c in present
    ]
    meant = shapely.union_all([o for o, c in owned if c in (classes or "abc")])
    meant = meant.difference(excluded) if exclude else meant
    text = collection(*map(drawn, outlines, labels))
    if meant.area < 1e-6:
        with pytest.raises(InputError, match="no tissue is left"):
            read(text, classes=classes, exclude=exclude, ignore=ignore)
        return
    slide = read(text, classes=classes, exclude=exclude, ignore=ignore)
    assert slide.area == pytest.approx(meant.area)
    result = decompose_all(slide, 60, 400, **options)

    pieces = result.fragments + result.leftovers
    assert shapely.union_all(pieces).area == pytest.approx(result.area, rel=1e-6)
    for part in result:
        # Simplifying may move a border with other selected tissue, and no other.
        moved = options["simplify"] * 1.001
        others = [
            o.buffer(-moved) if c in (classes or "abc") else o for o, c in owned if c != part.label
        ]
        foreign = shapely.union_all([excluded, *others])
        assert shapely.area(shapely.intersection(foreign, part.fragments)).sum() < 1e-4
        assert part.failure is None
    if options["margin"] >= 0 and not options["simplify"]:
        assert meant.difference(shapely.union_all(pieces)).area < 1e-4


def test_selecting_changes_no_shape_and_says_what_was_lost(read):
    slide = read(NESTED, classes="Tumor")
    assert slide.regions == read(NESTED).regions[:1] and slide.area == 9600
    assert "400 px² to 'Stroma'" in slide.notes[0] and "--ignore Stroma" in slide.notes[0]
    assert [(other.label, other.polygon.area) for other in slide.keep_out] == [("Stroma", 400)]
    assert read(NESTED, ignore="Stroma").area == 10_000


@pytest.mark.parametrize("choice", [{"classes": "Tumor"}, {"exclude": "Stroma"}, {}])
@pytest.mark.parametrize("options", [{"fill_holes": 1000}, {"margin": 5}, {"simplify": 30}])
def test_other_tissue_is_not_filled_grown_into_or_simplified_over(read, choice, options):
    result = decompose_all(read(NESTED, **choice), 500, 3000, **options)
    assert collected(result).intersection(INNER).area < 1e-9 and result.kept_area >= 9599


@pytest.mark.parametrize("pick", [lambda s: s[:1], lambda s: [r for r in s if r.label == "Tumor"]])
def test_some_regions_of_a_slide_keep_its_scale_marks_and_keep_out(read, pick):
    mark = feature([5, 5], "Point", name="calib1")
    slide = read(collection(drawn(SQUARE, "Tumor"), drawn(INNER, "Stroma"), mark), pixel_size=2)
    for regions in (pick(slide), replace(slide, regions=tuple(pick(slide)))):
        result = decompose_all(regions, "2000um2", "12000um2", fill_holes="1000px2")
        assert (result.scale, result.marks) == (slide.scale, slide.marks)
        assert result.area == pytest.approx(9600)
    assert decompose(slide[0], "500px2", "3000px2", fill_holes="1000px2").area == pytest.approx(
        9600
    )


def test_regions_of_two_readings_of_one_file_go_together(read):
    regions = [*read(NESTED, classes="Tumor"), *read(NESTED, classes="Stroma")]
    assert decompose_all(regions, 100, 3000).kept_area == pytest.approx(10_000)


def test_plain_polygons_that_overlap_count_each_spot_once():
    with pytest.warns(UserWarning, match="overlap"):
        result = decompose_all([SQUARE, INNER, INNER], 100, 3000)
    assert [part.area for part in result] == pytest.approx([9600, 400, 0])


def test_the_slide_is_checked_as_a_whole(read, monkeypatch):
    monkeypatch.setattr(margins, "subtracted", lambda shapes, _: shapes)
    with pytest.raises(PolydecompError, match="region 1 reaches into 'Stroma'"):
        decompose_all(read(NESTED, classes="Tumor"), 500, 3000, margin=2)
    monkeypatch.setattr(margins, "met_half_way", lambda shapes, *_: shapes)
    with pytest.raises(PolydecompError, match="regions 1 and 2 overlap"):
        decompose_all(read(NESTED), 100, 3000, margin=2)


def test_a_speck_in_a_filled_hole_counts_once():
    holed = SQUARE.difference(box(10, 10, 14, 14))
    result = decompose_all([holed, box(11, 11, 12, 12)], 1000, 3000)
    assert (result.area, result[0].filled_area) == pytest.approx((10_000, 15))
    assert not result.leftovers and "optimal" in result.summary()


def test_an_island_in_a_negative_outline_stays_and_the_negative_is_never_filled(read):
    rings = [shape.exterior.coords for shape in (SQUARE, INNER, box(45, 45, 55, 55))]
    roles = 'Type="0"', 'Type="0" NegativeROA="1"', 'Type="0"'
    slide = read(aperio({"T": list(zip(roles, rings, strict=True))}))
    assert [region.polygon.area for region in slide] == [9600, 100]
    assert decompose_all(slide, 500, 3000, fill_holes=1000).area == pytest.approx(9700)


@pytest.mark.parametrize("gap", [0, 1, 3])
def test_growing_neighbours_meet_half_way(gap):
    pair = [box(0, 0, 10, 10), box(10 + gap, 0, 20 + gap, 10)]
    left, right = decompose_all(pair, 20, 400, margin=2)
    assert left.area == pytest.approx(right.area, rel=1e-3)
    assert left.fragments[0].bounds[2] == pytest.approx(10 + gap / 2, abs=0.01)


def test_a_margin_does_not_come_out_beyond_a_thin_neighbour(read):
    text = collection(drawn(SQUARE, "Tumor"), drawn(box(100, -50, 101, 150), "Wall"))
    result = decompose_all(read(text, classes="Tumor"), 500, 3000, margin=5)
    assert shapely.total_bounds(result.fragments + result.leftovers)[2] == pytest.approx(100)


@pytest.mark.parametrize(
    ("options", "regions", "area"),
    [
        ({}, 2, 10_080),
        ({"classes": "Tumor"}, 1, 10_000),
        ({"objects": "annotations"}, 1, 10_000),
        ({"objects": "cells"}, 17, 356),
        ({"objects": "cells", "classes": "Tumor"}, 8, 128),
        ({"objects": "all"}, 18, 10_080),
        ({"classes": "Immune"}, 9, 208),
        ({"exclude": "Immune"}, 1, 10_000 - 128 - 20),
        ({"ignore": "Tumor"}, 9, 228),
    ],
)
def test_cells_go_with_their_annotation_unless_chosen(read, options, regions, area):
    slide = read(WITH_CELLS, **options)
    assert (len(slide), slide.area) == (regions, area)


def test_notes_on_cells_starred_and_derived_classes_planes_and_missing_cores(read):
    assert "16 cells" in read(WITH_CELLS).notes[0] and "--objects" in read(WITH_CELLS).notes[0]
    other = drawn(box(200, 0, 210, 10), "Tumor: Positive")
    other["geometry"]["plane"] = {"z": 3, "t": 0}
    core = drawn(box(300, 0, 310, 10), None, "tmaCore", isMissing=True)
    text = collection(drawn(SQUARE, "Tumor"), drawn(INNER, "Fold*"), other, core)
    slide = read(text)
    assert slide.area == 10_100 and "z=0 t=0, z=3 t=0" in slide.warnings[0]
    assert "1 missing TMA core" in slide.notes[0] and '--exclude "Fold*"' in slide.notes[1]
    assert "'Tumor: Positive'" in read(text, classes="Tumor").notes[-1]


def test_many_chosen_cells_grow_into_their_annotation(read):
    cells = [Point(x, y).buffer(1, 3) for x in range(4, 98, 5) for y in range(4, 98, 5)]
    text = collection(drawn(SQUARE, "Tumor"), *(drawn(cell, "Immune", "cell") for cell in cells))
    slide = read(text, classes="Immune")
    result = decompose_all(slide, 1, 10, margin=1)
    grown = sum(cell.buffer(1).area for cell in cells)
    assert result.kept_area == pytest.approx(grown, rel=0.03)
    assert (
        f"takes {result.kept_area - slide.area:,.0f} px² from the annotations" in result.notes[-1]
    )


def test_merging_joins_one_class_only(read):
    text = collection(*(drawn(tile, "ab"[tile.bounds[0] >= 30], "tile") for tile in TILES))
    slide = read(text, merge=0)
    assert [(r.number, r.label, r.polygon.area) for r in slide] == [(1, "a", 1200), (13, "b", 400)]
    result = decompose_all(read(text), 300, 700, merge=0)
    assert [len(part.fragments) for part in result] == [2, 1] and not result.leftovers


@pytest.mark.parametrize(("distance", "areas"), [(1.9, [100, 100]), (2, [220]), (9, [220])])
def test_a_bridge_fills_just_the_gap(read, distance, areas):
    text = collection(drawn(box(0, 0, 10, 10), "a"), drawn(box(12, 0, 22, 10), "a"))
    assert [region.polygon.area for region in read(text, merge=distance)] == pytest.approx(areas)


def test_no_bridge_crosses_other_tissue(read):
    boxes = box(0, 0, 10, 10), box(12, 0, 22, 10), box(10.5, -5, 11, 15)
    slide = read(collection(*map(drawn, boxes, "aab")), classes="a", merge=3)
    assert [region.polygon.area for region in slide] == [100, 100]


@pytest.mark.parametrize(("shrink", "flag"), [(0, "--merge 0 "), (0.1, "--merge 0.347 ")])
def test_merging_is_suggested_and_the_suggestion_works(run, shrink, flag):
    tiles = (drawn(tile.buffer(-shrink, join_style="mitre"), "a", "cell") for tile in TILES)
    Path("in.json").write_text(collection(*tiles))
    command = "decompose in.json --min-area 300 --max-area 700"
    assert flag in run(command).err and "--min-area" not in run(command).err
    assert "kept       100%" in run(command, flag).out


def test_a_bound_is_suggested_only_if_it_is_close_and_wins_a_real_share():
    specks = [box(200 + 5 * n, 0, 200.4 + 5 * n, 0.4) for n in range(5)]
    (line,) = decompose_all([SQUARE, *specks], 1000, 3000).advice
    assert "5 specks" in line and "--min-area" not in line
    advice = decompose_all([SQUARE, box(0, 200, 30, 230), *specks], 1000, 3000).advice
    assert advice[-1].startswith("--min-area 900 should win back 900 px²")
    assert not decompose_all([box(0, 0, 900, 900), box(0, -40, 30, -10)], 1000, 3000).advice


def test_advice_names_holes_and_a_missing_pixel_size():
    ring = SQUARE.difference(INNER)
    assert "--fill-holes 404" in decompose_all([ring], 9590, 9610).advice[0]
    assert "--pixel-size" in decompose_all([ring], 50_000, 90_000).advice[-1]


def test_a_long_outline_gets_the_same_bridge_as_a_short_one():
    def merged_area(step):
        return decompose_all(
            [box(0, 0, 90, 90).segmentize(step), box(93, 40, 99, 50)], 1, 9000, merge=4
        ).area

    assert merged_area(0.1) == pytest.approx(merged_area(99)) and merged_area(0.1) > 8160 + 30


def test_plain_polygons_merge_and_keep_their_numbers():
    tiles = [box(0, 0, 9, 9), box(9, 0, 18, 9), box(50, 0, 59, 9)]
    result = decompose_all(tiles, 1, 200, merge=0)
    assert [(part.region, part.area) for part in result] == [(1, 162), (3, 81)]
    assert decompose(tiles[0], 1, 200, merge=2).area == 81


def test_overlapping_cells_merge_without_a_crack(read):
    rng = np.random.default_rng(0)
    places = 20 * np.indices((7, 7)).reshape(2, -1).T + rng.uniform(-2, 2, (49, 2)) + 5000
    cells = [Point(place).buffer(rng.uniform(14, 17), 3) for place in places]
    (region,) = read(collection(*(drawn(cell, "a", "cell") for cell in cells)), merge=0)
    assert region.polygon.length == pytest.approx(shapely.union_all(cells).length)


def test_advice_is_typed_in_microns_where_the_scale_is_known(tmp_path):
    def advice(shapes, lower, upper):
        (tmp_path / "a.wkt").write_text("\n".join(shape.wkt for shape in shapes))
        slide = polydecomp.read(tmp_path / "a.wkt", pixel_size=0.5)
        return " ".join(polydecomp.decompose_all(slide, f"{lower}px2", f"{upper}px2").advice)

    assert "--min-area 20.7" in advice([box(0, 0, 25, 10)], 90, 100)  # 83.2 px²
    sieve = box(0, 0, 40, 40) - shapely.union_all(
        [box(x, y, x + 5, y + 4) for x in range(2, 35, 6) for y in range(2, 35, 6)]
    )
    assert "--fill-holes 5.05" in advice([sieve], 800, 900)  # 20 px²
    tiles = [box(x, 0, x + 9.5, 10) for x in range(0, 100, 10)]
    assert "--merge 1 " in advice(tiles, 400, 1000)  # 2 px


def test_merging_keeps_numbers_shared_names_and_real_holes(tmp_path):
    frame = box(0, 0, 30, 30) - box(10, 10, 20, 20)
    halves = [frame & box(0, 0, 15, 30), frame & box(15, 0, 30, 30)]
    shapes = [drawn(box(50, 0, 60, 9), "B"), *(drawn(half, "A", name="ring") for half in halves)]
    (tmp_path / "a.json").write_text(collection(*shapes))
    slide = polydecomp.read(tmp_path / "a.json", classes="A", merge=0)
    assert [(region.number, region.name) for region in slide] == [(2, "ring")]
    assert slide[0].polygon.equals(frame) and "merged 2 regions into 1" in slide.notes


def test_merging_drops_a_hairline_crack_beside_a_real_hole():
    frame = box(0, 0, 30, 30) - box(10, 10, 20, 20) - box(2, 2, 2 + 1e-9, 5)
    regions = [polydecomp.Region(shape, None, "A") for shape in (frame, box(30, 0, 40, 30))]
    (merged,) = merged_regions(regions, [], 0)
    assert [shapely.Polygon(ring).area for ring in merged.polygon.interiors] == [100]
    assert merged.polygon.area == 1100


def test_a_region_with_heights_keeps_its_class():
    region = polydecomp.Region(shapely.force_3d(box(0, 0, 9, 9), 5), "a", "Tumor")
    (part,) = polydecomp.decompose_all([region], 50, 100)
    assert part.label == "Tumor" and not part.fragments[0].has_z


@pytest.mark.parametrize("seed", range(4))
def test_no_two_sites_of_a_margin_differ_by_rounding_alone(seed):
    """The triangulation would stop at them, as it did between the regions of speckled masks."""
    rng = np.random.default_rng(seed)
    fields = ndimage.gaussian_filter(rng.normal(size=(3, 170, 170)), (0, 4, 4))
    labels = (fields + 0.03 * fields.std() * rng.normal(size=fields.shape)).argmax(axis=0) + 1
    for tolerance in (0.2, 0.3, 0.4):
        sites = _sites(np.array(trace(labels)[0]), tolerance)[0]
        assert not spatial.KDTree(sites).query_pairs(1e-10)
