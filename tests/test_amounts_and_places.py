"""Details of the written files that the tests of whole experiments do not pin down."""

import dataclasses
from pathlib import Path

import pytest
import shapely
from files import drawn
from lab import BOUNDS, STROMA, TUMOR, rows, save, wells_by_class
from shapely import box

from polydecomp import Experiment, PolydecompError
from polydecomp.run import cutting


def test_the_sheet_states_what_was_asked_in_square_microns(run):
    save("in.json")
    flags = "--pixel-size 2 --replicates 2 --well-area 5000 -o a.geojson --plate-map sheet.csv"
    assert not run("decompose in.json", BOUNDS, flags).code
    assert [float(row["asked"]) for row in rows("sheet.csv")] == [5000] * 4


def test_a_class_has_the_same_well_on_the_plate_of_each_slide(run):
    save("a.json", TUMOR, STROMA)
    save("b.json", STROMA, drawn(box(0, 0, 50, 50), "Vessel"))
    assert not run("decompose a.json b.json", BOUNDS, "--wells class -o {name}.geojson").code
    assert wells_by_class("b.geojson") == {"Stroma": {"A2"}, "Vessel": {"A3"}}


def test_slides_share_their_waste_well_and_no_other(run):
    save("a.json"), save("b.json")
    command = f"decompose a.json b.json {BOUNDS} --share-plate --discard-well H12"
    assert not run(command, "-o {name}.geojson").code
    assert not run("export a.geojson b.geojson -o {name}.xml").code
    Path("w.csv").write_text("class,well\nTumor,A1\nStroma,A2\n")
    assert "A1 is meant for both" in run(command, "--wells w.csv").err


def test_the_replay_burns_the_stated_width(run):
    """Four bars round a square leave gaps of 1 px, which only a wider cut closes."""
    bars = [(0, 0, 79, 20), (80, 0, 100, 79), (21, 80, 100, 100), (0, 21, 20, 100)]
    save("in.json", *(drawn(box(*bar), "Tumor") for bar in bars))
    for width, is_loose in ((0.5, False), (2, True)):
        done = run("decompose in.json", BOUNDS, f"--wells class --cut-width {width} -o a.xml")
        assert ("comes loose" in done.err) == is_loose


def test_a_replicate_of_cells_comes_as_near_to_its_amount_as_whole_cells_can(run):
    cells = [drawn(box(20 * n, 0, 20 * n + 10, 10), "T", "cell") for n in range(30)]
    save("in.json", *cells)
    for amount, count in ((430, 4), (470, 5)):
        flags = f"--replicates 2 --well-area {amount} -o a.geojson --plate-map sheet.csv"
        run("decompose in.json --min-area 20 --max-area 200", flags)
        assert [int(row["cells"]) for row in rows("sheet.csv")] == [count] * 2


def test_an_annotation_keeps_the_measurements_that_a_table_gives_it(run):
    save("in.json", TUMOR | {"id": "t"}, STROMA | {"id": "s"})
    Path("m.csv").write_text("id,grade\nt,3\ns,1\n")
    run("decompose in.json", BOUNDS, "--measurements m.csv -o a.csv")
    found = {(row["class"], float(row["grade"])) for row in rows("a.csv")}
    assert found == {("Tumor", 3), ("Stroma", 1)}


def test_a_table_names_a_region_by_the_word_and_its_number(run):
    save("in.json")
    Path("w.csv").write_text("region 1,B1\nregion 2,B2\nslide 1,C1\n")
    done = run("decompose in.json", BOUNDS, "--wells w.csv -o a.geojson")
    assert wells_by_class("a.geojson") == {"Tumor": {"B1"}, "Stroma": {"B2"}}
    assert "slide 1" in done.err


def test_a_table_that_mixes_bands_in_a_well_gets_a_warning(run):
    save("in.json")
    Path("w.csv").write_text("class,well\nStroma,A1\n")
    flags = "--class Stroma --distance-from Tumor --bands 100,150,200 --wells w.csv"
    assert "such as 'Stroma [100, 150)'" in run("decompose in.json", BOUNDS, flags).err


@pytest.mark.parametrize(("shift", "is_a_fault"), [(1e-4, False), (0.1, True)])
def test_the_audit_tells_rounding_from_a_piece_that_has_moved(run, monkeypatch, shift, is_a_fault):
    save("in.json")
    gathered = cutting._result_of

    def moved(parts, *rest):
        pieces = shapely.transform(parts[0].fragments, lambda xy: xy + shift)
        return gathered([dataclasses.replace(parts[0], fragments=tuple(pieces)), *parts[1:]], *rest)

    monkeypatch.setattr(cutting, "_result_of", moved)
    experiment = Experiment("in.json", min_area=1000, max_area=4000)
    if is_a_fault:
        with pytest.raises(PolydecompError, match="do not tile"):
            experiment.run()
    else:
        assert len(experiment.run()[0].fragments) == 6


def test_one_key_in_two_columns_of_a_table_names_two_samples(run):
    save(
        "in.json",
        drawn(box(0, 0, 50, 50), "Tumor", name="left"),
        drawn(box(90, 0, 140, 50), "Stroma", name="left"),
    )
    Path("w.csv").write_text("name,class,well\nleft,Tumor,A1\nleft,Stroma,A2\n")
    run("decompose in.json", BOUNDS, "--wells w.csv -o a.geojson --plate-map sheet.csv")
    assert [row["sample"] for row in rows("sheet.csv")] == ["Tumor left", "Stroma left"]
