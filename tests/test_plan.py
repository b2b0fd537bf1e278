"""One stored plan: plates, tables, several slides, and what edits and exports keep of it."""

import csv
import json
from pathlib import Path

import lab
import laser
import numpy as np
import pytest
import shapely
from files import collection, drawn, feature
from PIL import Image
from shapely import affinity, box

import polydecomp
from polydecomp import Region, assign_wells, decompose_all

BOUNDS = "--min-area 300 --max-area 1000"
MARKS = [
    feature(xy, "Point", name=f"calib{n}") for n, xy in enumerate([(0, 0), (900, 0), (0, 900)], 1)
]


def save(path, *labels, **properties):
    """A square of three fragments for each class; each keyword has a value for each."""
    squares = [
        drawn(box(100 * n, 0, 100 * n + 50, 50), label, **{k: v[n] for k, v in properties.items()})
        for n, label in enumerate(labels)
    ]
    Path(path).write_text(collection(*squares, *MARKS), encoding="utf-8")


def wells_of(path):
    return [
        sorted({p.well for p in result.fragment_pieces if p.owner is part})
        for result in [polydecomp.load(path)]
        for part in result
    ]


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


def exported(result, **changes):
    """The pieces as QuPath gives them back; a change is a new class, or None to delete."""
    return [
        drawn(piece.polygon, changes.get(piece.name, piece.owner.label), name=piece.name)
        for piece in result.fragment_pieces
        if changes.get(piece.name, True)
    ]


@pytest.mark.parametrize(
    ("flags", "wells"),
    [
        ("--start-well h11", ["H11", "H12"]),
        ("--plate-margin 2 --discard-well H12", ["C3", "C4"]),
        ("--skip-wells A1-B12,C1-H1", ["C2", "C3"]),
        ("--plate 384 --plate-margin 3 --start-well D21", ["D21", "E4"]),
        ("--plate strip --plate-margin 1 --skip-wells B-C", ["D", "E"]),
    ],
)
def test_the_layout_of_a_plate(run, flags, wells):
    save("in.json", "x", "y")
    done = run("decompose in.json -o a.geojson", BOUNDS, flags)
    assert wells_of("a.geojson") == [[well] for well in wells]
    assert f"  {wells[1]:<8} y: 3 fragments, 2,500 px²" in done.out and "\nplate  " in done.out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--skip-wells A3-B6", "such as A3-A6,B3-B6"),
        ("--plate-margin 4", "leaves no well"),
        ("--replicates 3", "needs --well-area"),
        ("--only-listed", "needs a table"),
        ("-o {plate}.html", "would hold all plates"),
    ],
)
def test_a_plan_that_cannot_be_is_refused_before_any_work(run, flags, cause):
    save("in.json", "a", "b")
    run("decompose in.json", BOUNDS, flags).assert_refused(cause)


def test_a_shuffle_is_seeded_and_fills_the_same_wells(colon):
    def names(**more):
        with pytest.warns(UserWarning, match="asked for 10,000 px² in each well"):
            return assign_wells(colon, well_area=10_000, **more).wells.names

    plain, one, two = names(), names(shuffle_wells=True), names(shuffle_wells=True, seed=2)
    assert one == names(shuffle_wells=True, seed=0) and len({plain, one, two}) == 3
    assert set(plain) == set(one) and len(set(zip(plain, one, strict=True))) == len(set(plain))


@pytest.mark.parametrize(
    "flags", ["--wells fragment", "--wells region --shuffle-wells", "--well-area 1200"]
)
def test_the_replay_holds_across_the_plates(run, flags):
    tiles = [box(x, y, x + 20, y + 20) for x, y in np.mgrid[:6, :6].reshape(2, -1).T * 20.5]
    labels = np.random.default_rng(0).choice(list("abc"), len(tiles))
    Path("in.json").write_text(collection(*map(drawn, tiles, labels), *MARKS))
    outputs = "-o p{plate}.xml -o a.csv -o a.geojson --plate-map m.csv --plate strip --cut-width 2"
    assert not run("decompose in.json --strict", BOUNDS, outputs, flags).code
    files = sorted(Path().glob("p?.xml"))
    cuts = [laser.cuts_in(path) for path in files]
    laser.assert_clean(sum(cuts, []), 200)
    assert (
        len(files) > 1
        and sum(map(len, cuts)) == 36
        and not run("check p?.xml --cut-width 200").code
    )
    for row in rows("a.csv"):
        shape, well = cuts[int(row["plate"]) - 1][int(row["shape"]) - 1]
        assert well == row["well"] and shape.contains(
            shapely.Point(100 * float(row["x"]), -100 * float(row["y"]))
        )
    assert {(r["plate"], r["well"], r["sample"]) for r in rows("m.csv")} == {
        (r["plate"], r["well"], r["sample"]) for r in rows("a.csv")
    }
    assert "needs {plate}" in run("export a.geojson -o one.xml").err


def test_a_class_has_one_well_on_every_slide(run):
    save("a.json", "Tumor", "Stroma")
    save("b.json", "Vessel", "Stroma", "Tumor")
    run("decompose a.json b.json --wells class -o {name}.geojson", BOUNDS)
    assert (wells_of("a.geojson"), wells_of("b.geojson")) == (
        [["A1"], ["A2"]],
        [["A3"], ["A2"], ["A1"]],
    )


def test_slides_that_share_a_plate_have_wells_of_their_own(run):
    save("a.json", "Tumor", "Stroma")
    save("b.json", "Stroma", "Tumor")
    run(
        "decompose a.json b.json --share-plate --plate-map m.csv -o {name}.geojson --pixel-size 2 "
        "--min-area 1200 --max-area 4000"
    )
    assert [(r["well"], r["slide"], r["class"], r["area"], r["x"]) for r in rows("m.csv")] == [
        ("A1", "a.json", "Tumor", "10000", "25"), ("A2", "a.json", "Stroma", "10000", "125"),
        ("A3", "b.json", "Stroma", "10000", "25"), ("A4", "b.json", "Tumor", "10000", "125"),
    ]  # fmt: skip
    run("export a.geojson --wells fragment -o c.geojson").assert_refused("together")
    assert not run("export a.geojson --wells fragment --start-well A2 -o c.geojson").code
    assert not {"A3", "A4"} & set(polydecomp.load("c.geojson").wells.names)
    Path("w.csv").write_text("Tumor,C1\nStroma,C2\n")
    assert (
        "meant for both" in run("decompose a.json b.json --share-plate --wells w.csv", BOUNDS).err
    )
    both = [decompose_all(polydecomp.read(name), 300, 1000) for name in ("a.json", "b.json")]
    assert [r.wells.names[0] for r in assign_wells(both, share_plate=True)] == ["A1", "A3"]
    assert [r.wells.names[0] for r in assign_wells(both)] == ["A1", "A2"]


@pytest.mark.parametrize(
    "table",
    [
        "class,well\nCD8 Hi,C3\ncd8 hi,D4\n",
        "CD8 Hi;c03\ncd8 hi;4D\n",
        'samples_and_wells = {\n"CD8 Hi" : "C3",  # the first\n\'cd8 hi\': "D4",\n}\n',
        ",1,2,3,4\nA,,,,\nC,,,CD8 Hi,\nD,,,,cd8 hi\n",
        "3\t4\nC\tCD8 Hi\nD\t\tcd8 hi\n",
    ],
)
def test_each_form_of_table_and_exact_spelling(run, table):
    save("in.json", "CD8 Hi", "cd8 hi")
    Path("w.txt").write_text(table)
    assert not run("decompose in.json --wells w.txt -o a.geojson", BOUNDS).code
    assert wells_of("a.geojson") == [["C3"], ["D4"]]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("1,C3\n2,D4\n", "`number,well` or `class,well`"),
        ("left,C3\nright,D4\n", "`name,well` or `class,well`"),
        ("CD8,C3\n", "spell it exactly"),
        ('{"1": __import__("os").mkdir("x")}', "only names and wells"),
        ("plate,class,well\nleft,1,A1\nright,2,A1\n", "several plates"),
    ],
)
def test_a_table_with_two_readings_is_refused(run, table, cause):
    save(
        "in.json",
        "2",
        "1",
        "left",
        "right",
        "cd8",
        "Cd8",
        name=["x", "y", "right", "left", "u", "v"],
    )
    Path("w.txt").write_text(table)
    done = run("decompose in.json --wells w.txt --only-listed", BOUNDS)
    assert done.code == 2 and cause in done.err and not Path("x").exists()


def test_the_labels_of_a_mask_are_classes(run):
    labels = np.zeros((30, 120), dtype=np.uint8)
    labels[:, :25], labels[:, 40:65], labels[:, 80:105] = 3, 1, 2
    Image.fromarray(labels).save("m.png")
    Path("w.csv").write_text("1,C3\n2,D4\n")
    assert "--only-listed" in run("decompose m.png --wells w.csv", BOUNDS).err
    assert not run("decompose m.png --wells w.csv --only-listed --strict -o a.geojson", BOUNDS).code
    assert wells_of("a.geojson") == [[], ["C3"], ["D4"]] and polydecomp.load("a.geojson")[0].uncut


def test_a_fragments_own_row_wins_over_that_of_its_class():
    result = decompose_all([Region(box(0, 0, 30, 10), "n", "Tumor")], 60, 120)
    for table in (
        {"Tumor": "A1", "n fragment 2": "B1"},
        {"fragment: n fragment 2": "B1", "class: Tumor": "A1"},
    ):
        assert assign_wells(result, table).wells.names == ("A1", "B1", "A1")


def test_the_well_property_of_the_input(run):
    save("in.json", "a", "a", "b", well=["d07", "F2", None])
    done = run("decompose in.json --merge 99 -o a.geojson", BOUNDS)
    assert wells_of("a.geojson") == [["D7"], ["F2"], ["A1"]] and "have no well (b)" in done.err
    assert "are replaced" in run("decompose in.json --wells class", BOUNDS).err
    Path("in.csv").write_text(
        "name,well,x,y\n" + "".join(f"n,G5,{xy}\n" for xy in ("0,0", "30,0", "0,30"))
    )
    assert decompose_all(polydecomp.read("in.csv"), 1, 999).wells.names == ("G5",)


def test_classes_that_only_look_like_wells_say_which_plate_they_chose(run):
    save("in.json", "M1", "M2")
    done = run("decompose in.json --wells class", BOUNDS)
    assert "384-well plate" in done.out and "--plate 96" in done.err
    run("decompose in.json --plate 96 -o a.geojson", BOUNDS)
    assert wells_of("a.geojson") == [["A1"], ["A2"]]


def test_an_automatic_plate_is_large_enough(colon):
    assert [assign_wells(colon, by, plate="auto").wells.plate for by in ("class", "fragment")] == [
        "96",
        "384",
    ]


def test_pooling_a_saved_result_keeps_patients_apart_and_says_so(run):
    save("in.json", "Tumor", "Tumor", name=["patient 1", "patient 2"])
    run("decompose in.json --wells region -o a.geojson", BOUNDS)
    done = run("export a.geojson --well-area 9000 -o b.geojson")
    assert (
        wells_of("b.geojson") == [["A1"], ["A2"]] and "changed: --well-area 9,000 px²" in done.err
    )
    with pytest.warns(UserWarning):
        assert set(assign_wells(polydecomp.load("a.geojson"), well_area=9000).wells.names) == {
            "A1",
            "A2",
        }
    document = json.loads(Path("a.geojson").read_text())
    document["polydecomp"] |= {"format_version": 2, "wells": {"plate": "96", "discard": None}}
    Path("old.geojson").write_text(json.dumps(document))
    run("export old.geojson --well-area 9000 -o c.geojson")
    assert wells_of("c.geojson") == [["A1"], ["A2"]]


def test_new_pieces_get_a_well_each_and_never_the_waste_well(run):
    save("in.json", "a")
    run("decompose in.json --wells fragment --discard-well A4 --skip-wells A5 -o a.geojson", BOUNDS)
    new = [drawn(box(x, 100, x + 20, 120), "a") for x in (0, 50, 100)]
    Path("e.json").write_text(collection(*exported(polydecomp.load("a.geojson")), *new))
    run("export a.geojson --edits e.json -o b.geojson")
    assert wells_of("b.geojson")[1:] == [["A6"], ["A7"], ["A8"]]


def test_a_moved_mark_is_named(run):
    save("in.json", "a")
    run("decompose in.json -o a.geojson", BOUNDS)
    marks = MARKS[0], feature((940, 35), "Point", name="calib2"), MARKS[2]
    Path("e.json").write_text(collection(*exported(polydecomp.load("a.geojson")), *marks))
    said = run("export a.geojson --edits e.json -o a.xml").err
    assert "calib2 was moved" in said and "--calibration" in said and "calib1" not in said
    assert not run("export a.geojson --edits e.json --calibration e.json -o a.xml").err


def test_what_qupath_alone_changes_is_no_edit(run):
    far = affinity.translate(shapely.Point(0, 0).buffer(60), 300_000.123, 140_000.456)
    result = assign_wells(decompose_all([Region(far, label="CD3:CD8")], 300, 1000))
    items = exported(result)
    for item in items:
        rings = np.float32(item["geometry"]["coordinates"]).astype(float).round(2).tolist()
        item["geometry"]["coordinates"] = rings
        item["properties"]["classification"] = {"names": ["CD3", "CD8"]}
    Path("e.json").write_text(collection(*items))
    edited = polydecomp.apply_edits(result, "e.json")
    assert (
        edited.notes == (f"edits: {len(items)} fragments unchanged",)
        and edited.wells == result.wells
    )


@pytest.mark.parametrize("seed", range(20))
def test_no_sequence_of_steps_pools_samples_or_fills_a_reserved_well(run, seed):
    rng = np.random.default_rng(seed)
    for name in "ab":
        save(f"{name}.json", *rng.choice(list("xy"), 3), name=["p1", "p2", "p2"])
    by, reserved = str(rng.choice(["class", "region", "fragment"])), {"A1", "A3", "A4"}
    first = f"--wells {by} --skip-wells A1,A3 --discard-well A4 --share-plate -o {{name}}0.geojson"
    assert not run("decompose a.json b.json", BOUNDS, first, "--shuffle-wells" * (seed % 2)).code
    Path("b.edits.json").write_bytes(Path("b0.geojson").read_bytes())
    for step in range(6):
        before, action = polydecomp.load(f"a{step}.geojson"), rng.integers(6)
        if action == 0:
            by = str(rng.choice(["class", "region", "fragment"]))
            flags = f"--wells {by}"
        elif action == 1:
            by, flags = (
                "region" if by == "fragment" else by,
                f"--well-area {rng.choice([1500, 9000])}",
            )
        elif action == 2:
            reserved.add(well := str(rng.choice(before.wells.names)))
            flags = f"--skip-wells {well}"
        elif action == 3:
            flags = str(
                rng.choice(["--start-well B2", f"--shuffle-wells --seed {step}", "--cut-width 1"])
            )
        else:
            one, other = rng.choice([piece.name for piece in before.fragment_pieces], 2)
            items = exported(before, **{str(one): None, str(other): str(rng.choice(list("xyz")))})
            items += [
                drawn(box(x, 99 + 30 * step, x + 20, 119 + 30 * step), "x", name=f"n{step}{x}")
                for x in (0, 50)
            ]
            Path("a.edits.json").write_text(collection(*items))
            flags = "--edits {name}.edits.json"
        both = f"a{step}.geojson b{step}.geojson -o {{name}}{step + 1}.geojson"
        assert not run("export", both, flags).code
        others = set(polydecomp.load(f"b{step + 1}.geojson").wells.names)
        after, groups = polydecomp.load(f"a{step + 1}.geojson"), {}
        for at, piece in enumerate(after.fragment_pieces):
            group = {"class": piece.owner.label, "region": piece.owner.region, "fragment": at}[by]
            groups.setdefault(piece.well, set()).add(group)
        assert all(len(held) == 1 for held in groups.values()) and not reserved & {*groups, *others}
        assert others.isdisjoint(groups)
        if action > 3:
            old = {(p.polygon, p.owner.label): p.well for p in before.fragment_pieces}
            assert all(
                old.get((p.polygon, p.owner.label), p.well) == p.well for p in after.fragment_pieces
            )


def test_what_a_table_lacks_gets_free_wells_or_stays_uncut(run):
    lab.save("in.json")
    Path("w.csv").write_text("class,well\nStroma,A1\n")
    run("decompose in.json", lab.BOUNDS, "--wells w.csv --fill-unlisted -o a.geojson")
    assert lab.wells_by_class("a.geojson") == {"Stroma": {"A1"}, "Tumor": {"A2"}}
    assert not run("export a.geojson --only-listed -o b.geojson").code
    assert lab.wells_by_class("b.geojson") == {"Stroma": {"A1"}}


def test_a_title_that_nothing_fits_is_taken_loosely(run):
    lab.save("in.json")
    Path("w.csv").write_text("name,well\nStroma,B1\nTumor,B2\n")
    run("decompose in.json", lab.BOUNDS, "--wells w.csv -o a.geojson")
    assert lab.wells_by_class("a.geojson") == {"Stroma": {"B1"}, "Tumor": {"B2"}}


@pytest.mark.parametrize("word", ["none", "None"])
def test_none_takes_a_well_or_the_balance_out_of_the_plan(run, word):
    save("a.geojson", "Tumor", "Stroma")
    flags = "--wells class --discard-well A1 --start-well C5 --balance class"
    assert not run("decompose a.geojson", BOUNDS, flags, "-o r.geojson").code
    done = run(
        f"export r.geojson --discard-well {word} --start-well {word} --balance {word}",
        "-o o.geojson",
    )
    assert not done.code, done.err
    plan = polydecomp.load("o.geojson").plan
    assert (plan.discard_well, plan.start_well, plan.balance) == (None, None, None)
    assert set().union(*lab.wells_by_class("o.geojson").values()) == {"A1", "A2"}
