"""Samples by the core, lobule or animal that holds them."""

from pathlib import Path

import pytest
from files import collection, drawn, feature
from lab import BOUNDS, fragments, rows, save
from shapely import Point, box

import polydecomp

SMALL = "--pixel-size 0.5 --min-area 100 --max-area 900"
LOBULES = drawn(box(0, 0, 100, 100), "Lobule"), drawn(box(100, 0, 200, 100), "Lobule")
CORES = {f"A-{n + 1}": Point(300 * n + 100, 100).buffer(120, 8) for n in range(3)}


def core(name, shape, **metadata):
    rings = shape.__geo_interface__["coordinates"]
    return feature(rings, objectType="tmaCore", name=name, isMissing=False, metadata=metadata)


def save_array(path="tma.geojson", *more, case="0"):
    objects = []
    for n, (name, shape) in enumerate(CORES.items()):
        x = 300 * n
        objects += [core(name, shape, **{"Case ID": f"{case}0{n}"})]
        objects += [
            drawn(box(x + 30, 40, x + 110, 160), "Tumor"),
            drawn(box(x + 120, 60, x + 170, 140), "Stroma"),
        ]
        cells = [
            box(x + 40 + 22 * i, 50 + 30 * j, x + 55 + 22 * i, 65 + 30 * j)
            for i in range(3)
            for j in range(3)
        ]
        objects += [drawn(cell, "Immune", "cell") for cell in cells]
    save(path, *objects, *more)


def assert_each_well_is_of_its_holder(result, sheet, holders):
    by_well = {(int(row["plate"]), row["well"]): row for row in rows(sheet)}
    assert fragments(result)
    for fragment in fragments(result):
        row = by_well[fragment["plate"], fragment["well"]]
        assert holders[row["within"]].buffer(1e-6).covers(fragment["shape"])


def test_pooled_cores_are_warned_of_also_in_a_saved_result(run):
    save_array()
    flags = f"decompose tma.geojson {SMALL} --class Tumor --plate-map s.csv"
    assert "--within core" in run(flags, "--wells class").err
    assert "pools" not in run(flags, "--wells region -o r.geojson").err
    assert [(row["within"], row["Case ID"]) for row in rows("s.csv")] == [
        ("A-1", "000"),
        ("A-2", "001"),
        ("A-3", "002"),
    ]
    assert "--within core" in run("export r.geojson --wells class -o a.xml").err


@pytest.mark.parametrize(
    ("flags", "count"),
    [
        ("--wells class", 6),
        ("--wells region --merge 400", 6),
        ("--replicates 2 --well-area 300", 12),
        ("--class Tumor --well-area 1200 --max-area 610", 6),
        ("--class Immune --cells-per-well 3 --min-area 20", 9),
        ("--class Tumor --distance-from Stroma --bands 0,25,50", 6),
        ("--class Tumor --voxels 400", 3),
        ("--class Tumor --voxels 400 --wells position", 3),
    ],
)
def test_every_design_keeps_the_cores_apart(run, flags, count):
    save_array()
    done = run(
        f"decompose tma.geojson {SMALL} --within core {flags} -o r.geojson --plate-map s.csv"
    )
    assert not done.code and "pools" not in done.err, done.err
    assert_each_well_is_of_its_holder("r.geojson", "s.csv", CORES)
    sheet = rows("s.csv")
    assert len({row["sample"] for row in sheet}) == len(sheet) == count
    assert all(row["Case ID"] == f"00{int(row['within'][-1]) - 1}" for row in sheet)
    assert not run("export r.geojson --plate-map again.csv").code and rows("again.csv") == sheet


def test_holders_get_wells_though_nothing_else_asks_for_any(run):
    save_array()
    assert not run(f"decompose tma.geojson {SMALL} --within core -o r.geojson").code
    assert len({(f["within"], f["well"]) for f in fragments("r.geojson")}) == 6


def test_the_samples_of_a_core_lie_together_on_the_plate(run):
    save_array()
    run(
        f"decompose tma.geojson {SMALL} --within core",
        "--distance-from Stroma --bands 0,25,50 --plate-map s.csv",
    )
    assert [row["sample"] for row in rows("s.csv")] == [
        f"{name}: Tumor {band}" for name in CORES for band in ("[0, 25)", "[25, 50)")
    ]


def test_a_region_is_split_among_smaller_holders_and_the_rest_is_reported(run):
    lobules = {"Lobule 1": box(0, 0, 100, 100), "Lobule 2": box(90, 0, 200, 100)}
    save(
        "a.geojson",
        drawn(box(0, 0, 300, 100), "Hep"),
        *(drawn(s, "Lobule") for s in lobules.values()),
    )
    done = run(f"decompose a.geojson {SMALL} --within Lobule -o r.geojson --plate-map s.csv")
    assert "2,750 µm² of the selected tissue ('Hep') lie in no Lobule or in two" in done.err
    assert [(r["within"], r["class"], float(r["area"])) for r in rows("s.csv")] == [
        ("Lobule 1", "Hep", pytest.approx(2250)),
        ("Lobule 2", "Hep", pytest.approx(2500)),
    ]


def test_namesakes_stay_apart_the_inner_holder_wins_and_holders_alone_are_tissue(run):
    mice = [box(0, 0, 200, 100), box(20, 20, 80, 80), box(300, 0, 400, 100)]
    save("a.geojson", *(drawn(shape, "Mouse", name="m") for shape in mice))
    assert not run(f"decompose a.geojson {SMALL} --within Mouse --plate-map s.csv").code
    assert {r["within"]: round(float(r["area"])) for r in rows("s.csv")} == {
        "m (1)": 4100,
        "m (2)": 900,
        "m (3)": 2500,
    }


def test_classes_that_name_wells_do_not_pool_the_holders(run):
    save(
        "a.geojson",
        *(core(n, s) for n, s in CORES.items()),
        *(drawn(s.buffer(-90), "B2") for s in CORES.values()),
    )
    assert not run(
        f"decompose a.geojson {SMALL} --within core --wells class --plate-map s.csv"
    ).code
    assert [row["within"] for row in rows("s.csv")] == list(CORES)


def test_a_table_of_wells_names_holders_or_is_warned_of_pooling_them(run):
    save_array()
    command = (
        f"decompose tma.geojson {SMALL} --class Tumor --within core --wells w.csv --plate-map s.csv"
    )
    Path("w.csv").write_text("within,class,well\nA-1,Tumor,C3\nA-2,Tumor,C1\nA-3,Tumor,C2\n")
    assert "pools" not in run(command).err
    assert [row["within"] for row in rows("s.csv")] == ["A-2", "A-3", "A-1"]
    Path("w.csv").write_text("class,well\nTumor,C3\n")
    assert "well C3 pools several" in run(command).err


@pytest.mark.parametrize(("case", "is_warned"), [("0", False), ("9", True)])
def test_pooled_arrays_must_hold_the_same_patients(run, case, is_warned):
    save_array("a.geojson"), save_array("b.geojson", case=case)
    done = run(
        f"decompose a.geojson b.geojson {SMALL} --within core --pool-slides --plate-map s.csv"
    )
    assert len(rows("s.csv")) == 6 and ("differ in their metadata" in done.err) == is_warned


@pytest.mark.parametrize(
    ("within", "cause"),
    [("Lobule", "the TMA cores are --within core"), ("Immune", "needs annotations")],
)
def test_a_class_that_holds_nothing_is_refused(run, within, cause):
    save_array()
    run(f"decompose tma.geojson {SMALL} --within {within}").assert_refused(cause)


def test_an_edited_piece_goes_to_the_holder_in_which_it_lies(run):
    save_array()
    run(
        f"decompose tma.geojson {SMALL} --class Tumor --within core",
        "--replicates 1 --well-area 200 --wells class -o r.geojson",
    )
    own = fragments("r.geojson")

    def export(*shapes):
        pieces = [
            drawn(shape, "Tumor", name=f["name"]) for shape, f in zip(shapes, own, strict=False)
        ]
        Path("e.json").write_text(collection(*pieces, *(drawn(s, "Tumor") for s in shapes[3:])))
        return run("export r.geojson --edits e.json -o e.geojson --plate-map s.csv")

    free = next(
        spot for y in (45, 130) if (spot := box(335, y, 360, y + 25)).disjoint(own[1]["shape"])
    )
    assert (
        "moved out of A-1, and now lies in A-2"
        in export(free, own[1]["shape"], own[2]["shape"]).err
    )
    assert_each_well_is_of_its_holder("e.geojson", "s.csv", CORES)
    assert not export(*(f["shape"] for f in own), box(90, 170, 115, 195)).code
    assert_each_well_is_of_its_holder("e.geojson", "s.csv", CORES)
    export(*(f["shape"] for f in own), box(90, 500, 115, 525)).assert_refused("lies in no core")


def test_python_reads_the_holders(tmp_path):
    save_array(tmp_path / "tma.geojson")
    slide = polydecomp.read(tmp_path / "tma.geojson", within="core", classes="Stroma")
    result = polydecomp.decompose_all(slide[1:], 500, 4000, by="class")
    assert [piece.sample for piece in result.fragment_pieces] == ["A-2: Stroma", "A-3: Stroma"]
    assert result.metadata_of("A-3") == {"Case ID": "002"}


def test_a_cell_on_the_border_goes_whole_to_the_holder_of_its_centre(run):
    cells = box(96, 10, 116, 30), box(84, 60, 104, 80)
    save("a.geojson", *LOBULES, *(drawn(cell, "Immune", "cell") for cell in cells))
    flags = "--min-area 100 --max-area 900 --class Immune --within Lobule --plate-map s.csv"
    assert not run("decompose a.geojson", flags, "-o r.geojson").code
    found = {f["within"]: f["shape"].bounds for f in fragments("r.geojson")}
    assert found == {"Lobule 2": cells[0].bounds, "Lobule 1": cells[1].bounds}


def test_a_piece_that_is_redrawn_across_two_holders_is_refused(run):
    squares = box(50, 5, 90, 45), box(10, 55, 50, 95), box(150, 55, 190, 95)
    save("a.geojson", *LOBULES, *(drawn(square, "Tumor") for square in squares))
    run("decompose a.geojson", BOUNDS, "--within Lobule -o r.geojson")
    shapes = box(50, 5, 120, 45), *squares[1:]
    pairs = zip(shapes, fragments("r.geojson"), strict=True)
    Path("e.json").write_text(collection(*(drawn(s, "Tumor", name=f["name"]) for s, f in pairs)))
    done = run("export r.geojson --edits e.json -o a.xml")
    done.assert_refused("lies in both Lobule 1 and Lobule 2")


def test_a_missing_core_is_no_tissue_but_holds_what_is_annotated_on_it(run):
    missing = core("B-1", Point(100, 500).buffer(120), **{"Case ID": "gone"})
    missing["properties"]["isMissing"] = True
    save_array("tma.geojson", missing, drawn(box(60, 460, 140, 540), "Vessel"))
    command = f"decompose tma.geojson {SMALL} --downsample 2 --plate-map s.csv"
    assert not run(command, "--within core").code
    assert [(r["sample"], r["Case ID"]) for r in rows("s.csv")][6:] == [("B-1: Vessel", "gone")]
    Path("w.csv").write_text("class,well\nVessel,A1\nStroma,A1\n")
    assert "'B-1'" in run(command, "--class Vessel --class Stroma --wells w.csv").err
