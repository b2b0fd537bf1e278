"""Shapes that did not drop, shapes that were lost, and a second visit."""

import json
from pathlib import Path

import laser
import numpy as np
import pytest
import shapely
from conftest import DATA
from files import drawn
from lab import BOUNDS, edit, fragments, on_disk, rows, save
from shapely import Point, box
from test_docs import ROOT, follow
from test_within import SMALL, save_array

import polydecomp

RING = drawn(box(0, 0, 240, 240) - box(90, 90, 150, 150), "Tumor")
STAGE = "--stage-points 0,0=0,0 900,0=450,0 0,900=0,450"


@pytest.fixture
def first(run):
    """A ring round waste, and a square. The cuts of their Leica file."""
    save("a.geojson", RING, drawn(box(400, 0, 520, 120), "Stroma"))
    flags = "--pixel-size 0.5 --min-area 250 --max-area 1000 --cut-width 1 --discard-well H12"
    done = run(
        "decompose a.geojson", flags, STAGE, "-o a.xml -o a.txt -o r.geojson --plate-map s.csv"
    )
    assert not done.code
    return laser.cuts_in("a.xml")


def numbers_in(path, first):
    """Of each shape of that file, the number of the first file's with its outline and its well."""
    return [
        next(
            n
            for n, (old, its_well) in enumerate(first, start=1)
            if well == its_well and (old ^ shape).area < 0.002 * old.area
        )
        for shape, well in laser.cuts_in(path)
    ]


def test_the_recipe_cuts_again_and_corrects_the_sheet(run, capsys):
    follow(ROOT / "docs/recipes/redo.md")
    first = laser.cuts_in("cuts.xml")
    assert numbers_in("again.xml", first) == [5, *range(30, len(first) + 1)]
    sheet = rows("samples.csv")
    assert [row["well"] for row in sheet if row["lost"] == "1"] == [first[13][1]]
    assert sum(int(row["fragments"]) for row in sheet) == len(first) - 1
    assert "asked for 5,000 µm² after the burn in each well, but A2" in capsys.readouterr().err


@pytest.mark.parametrize("start", [1, 2, 7, 15])
def test_a_run_that_broke_off_goes_on_in_its_order(run, first, start):
    done = run(f"export r.geojson --redo {start}- -o b.xml -o b.txt --strict", STAGE)
    assert not done.code and "replay     passed" in done.out
    assert numbers_in("b.xml", first) == numbers_in("b.txt", laser.cuts_in("a.txt"))
    assert numbers_in("b.xml", first) == list(range(start, len(first) + 1))
    laser.assert_clean(first[: start - 1] + laser.cuts_in("b.xml"), 200, "H12")


def test_all_files_of_a_redo_hold_only_its_shapes(run, first):
    assert not run(
        "export r.geojson --redo a2,3-4 -o b.xml -o b.geojson -o b.csv --plate-map t.csv"
    ).code
    wanted = sorted({3, 4, *(n for n, (_, well) in enumerate(first, 1) if well == "A2")})
    assert sorted(numbers_in("b.xml", first)) == wanted
    cuts = laser.cuts_in("b.xml")
    for row in rows("b.csv"):
        shape, well = cuts[int(row["shape"]) - 1]
        assert well == row["well"] and shape.area / 4e4 == pytest.approx(
            float(row["area"]), rel=0.01
        )
    assert sum(int(row["fragments"]) for row in rows("t.csv")) == len(fragments("b.geojson"))
    assert not run("export b.geojson -o c.xml").code
    assert Path("c.xml").read_bytes() == Path("b.xml").read_bytes()
    assert not run("export b.geojson --redo 2 -o c.xml").code
    assert numbers_in("c.xml", first) == numbers_in("b.xml", first)[1:2]


def test_a_redo_is_replayed_on_what_is_left(run):
    save("a.geojson", drawn(box(0, 0, 300, 300), "Tumor"))
    run("decompose a.geojson", BOUNDS, "--wells class -o a.xml -o r.geojson")
    first = laser.cuts_in("a.xml")
    inner = next(n for n, (s, _) in enumerate(first, 1) if s.contains(Point(15_100, -15_100)))
    done = run(f"export r.geojson --redo {inner} -o b.xml --strict")
    assert done.code == 1 and "earlier cuts surround 1 shape" in done.err
    assert "passed" in run(f"export r.geojson --redo {len(first)} -o b.xml").out


def test_a_redo_takes_new_marks_and_another_width_and_keeps_its_numbers(run, first):
    flags = "--calibration 0,0 700,10 20,600 --cut-width 6"
    assert not run("export r.geojson --redo 9-12 -o b.xml", flags).code
    assert sorted(numbers_in("b.xml", first)) == [9, 10, 11, 12]
    assert "<X_CalibrationPoint_2>70000<" in Path("b.xml").read_text()


def test_the_numbers_of_an_edited_file_hold_with_the_same_edits(run, first):
    edit("r.geojson", "e.json", {0: None, 1: "Vessel"})
    run("export r.geojson --edits e.json -o e.xml")
    assert not run("export r.geojson --edits e.json --redo 8- -o b.xml").code
    edited = laser.cuts_in("e.xml")
    assert numbers_in("b.xml", edited) == list(range(8, len(edited) + 1))


def test_lost_shapes_leave_their_wells_and_the_others_keep_their_numbers(run, first):
    held = {row["well"]: float(row["area"]) for row in rows("s.csv")}
    of_tumour = [n for n, (_, well) in enumerate(first, 1) if well == "A1"]
    source = "r.geojson"
    for step, number in enumerate([of_tumour[1], of_tumour[5]]):
        assert not run(f"export {source} --lost {number} -o l{step}.geojson --plate-map t.csv").code
        source, held["A1"] = f"l{step}.geojson", held["A1"] - first[number - 1][0].area / 4e4
        assert {r["well"]: float(r["area"]) for r in rows("t.csv")} == pytest.approx(held, rel=1e-4)
    run(f"export {source} --lost {of_tumour[1]} -o x.csv").assert_refused("lost already")
    assert not run(f"export {source} --redo {of_tumour[-1]} -o b.xml").code
    assert numbers_in("b.xml", first) == of_tumour[-1:]
    assert polydecomp.load(source).area == pytest.approx(polydecomp.load("r.geojson").area)


def test_a_well_that_got_nothing_stays_on_the_sheet_and_its_tissue_stays_gone(run, first):
    assert not run("export r.geojson --lost A1,A2 -o l.geojson --plate-map t.csv").code
    assert [(r["sample"], r["area"]) for r in rows("t.csv")][:2] == [
        ("Tumor", "0"),
        ("Stroma", "0"),
    ]
    assert not run("export l.geojson --plate-map u.csv").code and rows("u.csv") == rows("t.csv")
    run("decompose a.geojson", BOUNDS, "--already-cut l.geojson").assert_refused("leaves none")


@pytest.mark.parametrize("flag", ["--redo", "--lost"])
@pytest.mark.parametrize(
    ("listed", "cause"),
    [
        ("0", "not among the shapes"),
        ("3,99", "not among the shapes"),
        ("3-99", "not among the shapes"),
        ("5-3", "not among the shapes"),
        ("A1,B7", "names no well that gets a shape"),
        ("Z1", "does not exist"),
        ("2:A1", "none on plate 2"),
        ("three", "is no well"),
        (",", "names no shape"),
        ("H12", "only waste"),
        ("3 --start-well C1", "have been cut"),
        ("3 --wells fragment", "have been cut"),
    ],
)
def test_a_bad_list_is_refused_and_nothing_is_written(run, first, flag, listed, cause):
    before = on_disk()
    run("export r.geojson -o b.xml -o b.geojson", flag, listed).assert_refused(cause)
    assert on_disk() == before


def test_what_is_cut_can_change_no_more(run, first):
    run("export r.geojson --lost 9 -o l.geojson")
    assert "cut already, under new numbers" in run("export l.geojson -o l.xml").err
    edit("l.geojson", "e.json", {0: None})
    for flags in ("--shuffle-wells", "--edits e.json"):
        run("export l.geojson -o b.xml", flags).assert_refused("have been cut")
    run("export r.geojson --lost 9 --redo 8 -o b.xml").assert_refused("a command of its own")


def test_lists_on_two_slides_and_two_plates(run):
    for name, count in (("a", 2), ("b", 5)):
        save(
            f"{name}.geojson",
            *(drawn(box(60 * n, 0, 60 * n + 40, 40), "Tumor") for n in range(count)),
        )
    flags = "--wells region --plate caps --share-plate -o {name}.{plate}.xml -o {name}.r.geojson"
    run("decompose a.geojson b.geojson", BOUNDS, flags)
    both, files = "export a.r.geojson b.r.geojson", "-o again/{name}.{plate}.xml --plate-map t.csv"
    run(both, files, "--redo 1").assert_refused("one result at a time")
    run(both, files, "--redo A").assert_refused("as in 1:A or 2:A")
    run("export b.r.geojson", files, "--redo 1").assert_refused("several plates")
    assert not run(both, files, "--redo 2:B").code
    assert [path.name for path in Path("again").iterdir()] == ["b.2.xml"]
    assert [well for _, well in laser.cuts_in("again/b.2.xml")] == ["B"]
    assert not run("export b.r.geojson", files, "--redo 2:2-").code
    assert numbers_in("again/b.2.xml", laser.cuts_in("b.2.xml")) == [2, 3]
    assert not run(both, "--lost 1:A-B,2:C --plate-map t.csv").code
    assert [row["fragments"] for row in rows("t.csv")] == list("0011110")


def test_python_cuts_again(run, first):
    polydecomp.assign_wells("r.geojson", redo=[9, "12-"]).write("b.xml")
    assert sorted(numbers_in("b.xml", first)) == [9, *range(12, len(first) + 1)]


@pytest.mark.parametrize("flags", ["", "--skip-wells none"])
def test_later_visits_count_their_replicates_on(run, flags):
    slide = DATA / "slide.geojson", "--pixel-size 0.5 --min-area 100 --max-area 500 --well-area 900"
    run("decompose", *slide, "--class Tumor --replicates 3 -o 1.geojson")
    run(
        "decompose",
        *slide,
        "--class Stroma --replicates 1 -o 2.geojson --already-cut 1.geojson",
        flags,
    )
    classes = "--class Tumor --class Stroma --class Necrosis --replicates 1 --start-well A2"
    done = run("decompose", *slide, classes, "-o 3.geojson --already-cut 2.geojson", flags)
    assert {f["sample"] for f in fragments("3.geojson")} == {"Tumor #4", "Stroma #2", "Necrosis #1"}
    assert ("Tumor #2' already, so the first well is A5" in done.err) == (not flags)
    assert not run("export 3.geojson --shuffle-wells -o 4.geojson").code
    assert [f["sample"] for f in fragments("4.geojson")] == [
        f["sample"] for f in fragments("3.geojson")
    ]


@pytest.mark.parametrize("sharing", ["--share-plate", "--pool-slides"])
def test_each_slide_counts_on_from_its_own_samples(run, sharing):
    save("a.geojson"), save("b.geojson")
    flags = (
        f"a.geojson b.geojson --min-area 100 --max-area 500 --class Tumor --well-area 800 {sharing}"
    )
    run("decompose", flags, "--replicates 2 -o {name}.1.geojson")
    run("decompose", flags, "--replicates 1 --already-cut {name}.1.geojson --plate-map s.csv")
    assert {row["replicate"] for row in rows("s.csv")} == {"3"}


def test_cells_that_an_earlier_cut_has_trimmed_are_passed_over(run):
    cells = [
        Point(x, y).buffer(8) for x, y in [(103, 20), (103, 60), (108.8, 85), (150, 20), (50, 50)]
    ]
    save(
        "a.geojson", drawn(box(0, 0, 100, 100), "Tumor"), *(drawn(c, "Cell", "cell") for c in cells)
    )
    run("decompose a.geojson --pixel-size 1", BOUNDS, "--class Tumor -o 1.geojson")
    flags = "--pixel-size 1 --min-area 20 --max-area 500 --class Cell --cells-per-well 1"
    done = run("decompose a.geojson", flags, "--already-cut 1.geojson -o 2.geojson")
    assert "2 cells lost over 10% of their area" in done.err
    areas = shapely.area([f["shape"] for f in fragments("2.geojson")])
    assert len(areas) == 2 and np.all(areas > 0.9 * cells[0].area)


def test_a_redo_after_a_loss_knows_that_the_lost_tissue_is_gone(run):
    save("a.geojson")
    run("decompose a.geojson", BOUNDS, "--wells class -o r.geojson")
    run("export r.geojson --lost A1 -o l.geojson")
    assert not run("export l.geojson --redo A2 -o b.geojson").code
    run("decompose a.geojson", BOUNDS, "--already-cut b.geojson").assert_refused("leaves none")


def test_a_visit_after_a_redo_keeps_clear_of_all_wells_of_the_first(run):
    save("a.geojson", drawn(box(0, 0, 300, 300), "Tumor"))
    flags = "decompose a.geojson --min-area 100 --max-area 500 --well-area 800"
    run(flags, "--replicates 3 -o r.geojson")
    assert not run("export r.geojson --redo A2 -o b.geojson").code
    assert not run(flags, "--replicates 1 --already-cut b.geojson --plate-map s.csv").code
    assert [(row["well"], row["sample"]) for row in rows("s.csv")] == [("A4", "Tumor #4")]


def test_a_lost_cell_is_not_counted_in_its_well(run):
    save_array()
    flags = "--class Immune --min-area 20 --cells-per-well 3 --replicates 1 -o r.geojson"
    run("decompose tma.geojson", SMALL, flags)
    assert not run("export r.geojson --lost 2 --plate-map s.csv").code
    assert [(row["cells"], row["lost"]) for row in rows("s.csv")] == [("2", "1")]


@pytest.mark.parametrize("flags", ["", "--plate 384", "--skip-wells none"])
def test_a_second_visit_has_the_metadata_and_a_word_on_another_kind_of_plate(run, flags):
    save("a.geojson")
    Path("m.csv").write_text("slide,group\na,treated\n")
    run("decompose a.geojson", BOUNDS, "--class Tumor --plate 384 --metadata m.csv -o 1.geojson")
    done = run("decompose a.geojson", BOUNDS, "--already-cut 1.geojson --plate-map s.csv", flags)
    assert ("add --plate 384" in done.err) == (not flags)
    assert [row["group"] for row in rows("s.csv")] == ["treated"]


def test_a_check_against_the_result_has_its_cut_width_and_its_waste_well(run, first):
    def check(flags=""):
        done = run("check a.xml --against r.geojson --json", flags)
        return done.code, json.loads(done.out)

    code, facts = check()
    assert (code, facts["cut_width"]) == (0, pytest.approx(1))
    assert check("--cut-width 0.5")[1]["cut_width"] == pytest.approx(0.5)
    samples = sum(well != "H12" for _, well in first)  # waste may be as small as it is
    assert len(check("--min-area 5000")[1]["findings"]) == samples < len(first)
    assert len(check("--min-area 5000 --discard-well none")[1]["findings"]) == len(first)


@pytest.mark.parametrize("flag", ["--redo", "--lost"])
def test_the_result_of_a_list_is_exported_again_to_the_byte(run, flag):
    save("a.geojson"), save("b.geojson", RING)
    flags = "--wells class --share-plate -o {name}.r.geojson"
    assert not run("decompose a.geojson b.geojson", BOUNDS, flags).code
    assert not run("export a.r.geojson b.r.geojson", flag, "A1 -o {name}.2.geojson").code
    assert not run("export a.2.geojson -o again.geojson").code
    assert Path("again.geojson").read_bytes() == Path("a.2.geojson").read_bytes()


@pytest.mark.parametrize("keyword", ["redo", "lost"])
def test_numbers_are_refused_for_a_result_that_an_earlier_release_ordered(run, keyword):
    old = Path(__file__).parent / "results/version-4.geojson"
    run("export", old, f"--{keyword} 2 -o a.csv").assert_refused("ordered the cuts otherwise")
    assert not run(
        "export", old, f"--{keyword} {polydecomp.load(old).wells.names[0]} -o a.csv"
    ).code
    run("export", old, "-o new.geojson")
    run(f"export new.geojson --{keyword} 2 -o a.csv").assert_refused("ordered the cuts otherwise")
    assert "numbers of this release" in run("export new.geojson -o a.csv").out
    assert not run("export", old, "-o new.geojson -o new.xml --calibration 0,0 999,0 0,999").code
    last = len(polydecomp.cutting_order(polydecomp.load("new.geojson")))
    assert not run(f"export new.geojson --{keyword} {last} -o b.csv").code
