"""What goes into a sample where cells are unequal, tissue is short, or an edit adds a piece."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from files import collection, drawn
from shapely import box

import polydecomp
from polydecomp import Region, Wells, assign_wells, decompose_all
from polydecomp.collection.sheet import well_contents
from polydecomp.model.plan import Sample, Seat


def cells(areas, label="Tumor"):
    return [
        Region(box(60 * n, 0, 60 * n + area / 10, 10), f"cell {n}", label, n + 1)
        for n, area in enumerate(areas)
    ]


def held(result):
    """The area in each sample, by its title."""
    return {content.sample: content.area for content in well_contents([result])}


def added(result, *pieces):
    kept = [drawn(p.polygon, p.owner.label, name=p.name) for p in result.fragment_pieces]
    Path("edits.json").write_text(collection(*kept, *pieces))
    return polydecomp.apply_edits(result, "edits.json")


@pytest.mark.parametrize("seed", range(20))
def test_replicates_of_unequal_cells_share_none_and_come_within_one_cell(seed):
    areas = np.random.default_rng(seed).choice([20, 40, 400], 90, p=[0.5, 0.3, 0.2])
    result = decompose_all(cells(areas), 10, 500)
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = held(assign_wells(result, replicates=3, well_area=1000, seed=seed))
    warned_of = re.findall(r"\((Tumor #\d)\) holds", " ".join(str(w.message) for w in caught))
    assert set(warned_of) == {name for name, area in found.items() if abs(area - 1000) > 10}
    assert len(caught) == bool(warned_of)
    assert list(found) == ["Tumor #1", "Tumor #2", "Tumor #3"]
    assert all(1000 - 400 <= area <= 1000 + 200 for area in found.values())


@pytest.mark.parametrize("tissue", [cells([100] * 25), [Region(box(0, 0, 50, 50), None, "Tumor")]])
@pytest.mark.parametrize("asked", [3, 4])
def test_short_tissue_gives_every_replicate_that_fits_and_says_so(tissue, asked):
    words = (
        f"Tumor: asked for {asked} replicates of 1,000 px², achieved 2; its capacity is 2,500 px²"
    )
    with pytest.warns(UserWarning, match=words):
        result = decompose_all(tissue, 50, 200, replicates=asked, well_area=1000)
    assert list(held(result).values()) == pytest.approx([1000, 1000], rel=0.01)


def test_leftovers_of_tissue_that_is_not_wanted_become_uncut():
    result = decompose_all(cells([250, 5, 100]), 90, 100)
    assert len(result.leftovers) == 2
    picked = assign_wells(result, {"cell 2": "B2"}, only_listed=True)
    assert (picked.leftovers, len(picked.fragments)) == ((), 1)
    assert sum(piece.area for piece in picked.uncut) == pytest.approx(255)


def test_pools_are_numbered_from_one_and_fill_each_plate_after_another_slide():
    slides = [decompose_all(cells([100] * count), 50, 200) for count in (6, 12)]
    first, second = assign_wells(
        slides, plate="caps", well_area=200, more_plates=True, share_plate=True
    )
    assert [seat.sample.replicate for seat in dict.fromkeys(first.wells.seats)] in (
        [1, 2, 3],
        [3, 2, 1],
    )
    assert (first.wells.plates, second.wells.plates) == ([1], [1, 2, 3])
    assert list(held(second).values()) == [200] * 6


def test_a_pool_does_not_reach_over_two_plates_after_another_slide():
    mixed = [replace(cell, label="XY"[n % 2]) for n, cell in enumerate(cells([100] * 16))]
    slides = [decompose_all(tissue, 50, 200) for tissue in (cells([100] * 6), mixed)]
    with pytest.warns(UserWarning, match="asked for 200 px² in each well"):
        found = assign_wells(
            slides, plate="caps", well_area=200, more_plates=True, share_plate=True
        )
    plates = [cut.plate for cut in polydecomp.cutting_order(found[1])]
    assert plates == sorted(plates) and plates.count(1) == 1


def test_a_key_under_two_headers_makes_two_samples():
    regions = [Region(box(0, 0, 9, 9), "x", "A", 1), Region(box(20, 0, 29, 9), "y", "x", 2)]
    result = assign_wells(decompose_all(regions, 50, 100), {"name: x": "B1", "class: x": "B2"})
    assert result.wells.names == ("B1", "B2") and len(held(result)) == 2


def test_classes_under_a_header_of_names_are_read_as_classes():
    assert assign_wells(
        decompose_all(cells([100]), 50, 100), {"name: Tumor": "B2"}
    ).wells.names == ("B2",)


def test_a_new_piece_takes_its_row_of_the_table(run):
    Path("in.json").write_text(
        collection(drawn(box(0, 0, 9, 9), "A"), drawn(box(0, 50, 9, 59), "B"))
    )
    regions = polydecomp.read("in.json")
    with pytest.warns(UserWarning, match="'C'"):
        result = assign_wells(decompose_all(regions, 50, 100), {"A": "B1", "B": "B2", "C": "F7"})
    new = [
        drawn(box(99, y, 108, y + 9), label, name=label + "!") for y, label in ((0, "B"), (50, "C"))
    ]
    assert added(result, *new).wells.names == ("B1", "B2", "B2", "F7")


def test_a_new_piece_joins_no_pool_that_has_its_amount(run):
    result = assign_wells(decompose_all(cells([100] * 4), 50, 100), well_area=200)
    with pytest.warns(UserWarning, match="Tumor #3. holds 81 px²"):
        edited = added(result, drawn(box(0, 50, 9, 59), "Tumor", name="new"))
    assert held(edited) == {"Tumor #1": 200, "Tumor #2": 200, "Tumor #3": 81}


@pytest.mark.parametrize("label", ["New", "A2"])
def test_a_new_piece_never_gets_the_waste_well(run, label):
    Path("in.json").write_text(collection(drawn(box(0, 0, 9, 9), "Tumor")))
    result = assign_wells(decompose_all(polydecomp.read("in.json"), 50, 100), discard_well="A2")
    assert added(result, drawn(box(50, 0, 59, 9), label, name="new")).wells.names == ("A1", "A3")


@pytest.mark.parametrize("is_island", [False, True])
def test_a_hole_holds_nothing_once_the_ring_round_it_is_cut(is_island):
    places = [(x, y) for x in range(-3, 4) for y in range(-3, 4)]
    inner = 0 if is_island else 2
    regions = [
        Region(box(40 * x, 40 * y, 40 * x + 40, 40 * y + 40), None, label)
        for ring, label in ((3, "outer"), (inner, "inner"))
        for x, y in places
        if max(abs(x), abs(y)) == ring
    ]
    wells = [
        cut.well
        for cut in polydecomp.cutting_order(assign_wells(decompose_all(regions, 1000, 2000)))
    ]
    assert wells[-1] == "A1" and set(wells) == {"A1", "A2"}


def test_plates_that_allow_no_safe_order_are_warned_of(run):
    tiles = [box(x, y, x + 40, y + 40) for x in (0, 40, 80) for y in (0, 40, 80)]
    result = decompose_all(tiles, 1000, 2000, cut_width=2)
    seats = tuple(Seat(Sample(str(n == 4)), "A1", 1 + (n == 4)) for n in range(9))
    result = replace(result, wells=Wells(("A1",) * 9, seats=seats))
    assert [cut.plate for cut in polydecomp.cutting_order(result)] == [1] * 8 + [2]
    remarks = result.write("a{plate}.xml", calibration=[(0, 0), (200, 0), (0, 200)])
    assert any("no order was found that holds 1 shape" in remark for remark in remarks)


def test_the_sheet_has_the_area_of_the_waste():
    frame = box(0, 0, 60, 60) - box(20, 20, 40, 40)
    result = assign_wells(decompose_all([frame], 100, 900), discard_well="H12")
    assert well_contents([result])[-1].area == pytest.approx(sum(s.area for s in result.waste))
