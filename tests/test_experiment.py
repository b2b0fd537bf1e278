"""The experiment: its file, its options, the shared plate and the amounts."""

import dataclasses
import html
import json
import re
import tomllib
from pathlib import Path

import laser
import pytest
import shapely
from files import drawn
from lab import BOUNDS, STROMA, TUMOR, edit, fragments, on_disk, rows, save, wells_by_class
from shapely import box

import polydecomp
from polydecomp import Experiment, InputError, PolydecompError, decompose_all
from polydecomp.app.form import Part, Request, Upload
from polydecomp.app.work import Work
from polydecomp.collection import planning
from polydecomp.model.settings import DECLARED, key_of
from polydecomp.run import cutting

SHARED = "--wells class --share-plate -o {name}.r.geojson"
SMALL = "--min-area 100 --max-area 500"
FILE = """
min_area = 100
max_area = 500
replicates = 2
well_area = 1000
cut_width = "1um"
share_plate = true
output = ["{name}.leica.xml", "{name}.fragments.geojson", "{name}.fragments.csv",
          "{name}.report.html"]
plate_map = "samples.csv"
"""


@pytest.fixture(autouse=True)
def slides(run):
    save("s.geojson")
    save("t.geojson")
    save("bulk.geojson", drawn(box(0, 0, 400, 400), "Tumor"))


def amounts(path, column="net_area"):
    return [float(row[column]) for row in rows(path)]


def test_the_flags_the_file_the_page_and_python_give_the_same_bytes(run):
    inputs, options = on_disk(), tomllib.loads(FILE) | {"pixel_size": 0.5}

    def written():
        found = {path.name: data for path, data in on_disk().items() if path not in inputs}
        for name in found:
            Path(name).unlink()
        return found

    flags = "--replicates 2 --well-area 1000 --cut-width 1um --share-plate --pixel-size 0.5"
    outputs = " ".join(f"-o {name}" for name in options["output"])
    assert not run(
        "decompose s.geojson t.geojson --plate-map samples.csv", SMALL, flags, outputs
    ).code
    expected = written()
    assert len(expected) == 9
    Experiment(["s.geojson", "t.geojson"], **options).run()
    assert written() == expected
    slides = '[[slide]]\ninput = "s.geojson"\n[[slide]]\ninput = "t.geojson"\n'
    Path("e.toml").write_text(f"pixel_size = 0.5{FILE}{slides}")
    inputs = on_disk()
    assert not run("run e.toml").code and written() == expected
    typed = {name: str(options[name]) for name in options.keys() - {"output", "plate_map"}}
    uploads = [Part({}, {"input": [Upload(n, n)]}) for n in ("s.geojson", "t.geojson")]
    state = {}
    Work().run(Request("cut", Part(typed), uploads), state.update)
    assert not state.get("error")
    saved = state["files"].pop("experiment")["experiment.toml"]
    assert {name: data for own in state["files"].values() for name, data in own.items()} == expected
    Path("e.toml").write_bytes(saved)
    inputs = on_disk()
    assert not run("run e.toml").code and written() == expected


def test_each_slide_has_its_own_options_and_paths_are_beside_the_file(run):
    Path("lab").mkdir()
    save("lab/p1.geojson", TUMOR, STROMA, drawn(box(0, 0, 40, 40), "Necrosis"))
    save("lab/p2.geojson")
    Path("lab/e.toml").write_text(
        f"""{FILE}
[[slide]]
input = "p1.geojson"
pixel_size = 0.8
exclude = ["Necrosis"]
[[slide]]
input = "p2.geojson"
pixel_size = 2
class = "Stroma"
calibration = ["0,0", "500,0", "0,500"]
"""
    )
    assert not run("run lab/e.toml").code
    assert amounts("lab/samples.csv") == pytest.approx([1000] * 6, rel=0.01)
    assert amounts("lab/samples.csv", "asked") == [1000] * 6
    for name, size in (("p1", 0.8), ("p2", 2)):
        cuts = laser.cuts_in(f"lab/{name}.leica.xml")
        net = sum(shape.buffer(-50 / size).area for shape, _ in cuts) * (size / 100) ** 2
        assert net == pytest.approx(1000 * len({well for _, well in cuts}), rel=0.01)
    assert polydecomp.read("lab/p2.leica.xml").marks[1].x == 50_000
    # The report holds the file, and running that makes the same again.
    data = re.search(r'\["experiment.toml",(".*?[^\\]")\]', Path("lab/p1.report.html").read_text())
    before = on_disk()
    Path("lab/again.toml").write_text(html.unescape(json.loads(data[1])))
    assert not run("run lab/again.toml").code and before.items() <= on_disk().items()


def test_a_saved_experiment_gives_the_same_files(run):
    Path("w.csv").write_text("slide,class,well\ns,Tumor,B2\nt,Stroma,C3\n")
    Path("kept").mkdir()
    flags = "--wells w.csv --only-listed --margin=-1 --share-plate --calibration 0,0 900,0 0,900"
    outputs = "-o out/{name}.xml --plate-map m.csv --save-experiment kept/e.toml"
    assert not run("decompose s.geojson t.geojson", BOUNDS, flags, outputs).code
    before = on_disk()
    for path in (*Path("out").iterdir(), Path("m.csv")):
        path.unlink()
    assert not run("run kept/e.toml").code and on_disk() == before


@pytest.mark.parametrize(
    ("top", "own", "words"),
    [
        ("replicats = 3", "", "unknown key 'replicats'; the nearest is 'replicates'"),
        ("", "pixelsize = 1", "slide 1: unknown key 'pixelsize'; the nearest is 'pixel_size'"),
        ('replicates = "three"', "", "replicates must be a whole number"),
        ("gap = true", "", "gap must be a finite number"),
        ('strict = "no"', "", "strict must be true or false"),
        ("gap = 2um", "", "line 3"),
        ("", "plate = 384", "plate holds for all slides"),
        ("", 'edits = "e.json"', "saved 'result' only"),
    ],
)
def test_a_slip_in_the_file_is_refused_with_its_key(run, top, own, words):
    text = f'min_area = 1\nmax_area = 9000\n{top}\n[[slide]]\ninput = "s.geojson"\n{own}'
    Path("e.toml").write_text(text)
    run("run e.toml").assert_refused(words)


def test_a_declared_option_is_a_flag_a_key_and_a_keyword(run):
    usage = run("decompose --help").out + run("export --help").out
    for name in DECLARED:
        has_flag = f"--{key_of(name).replace('_', '-')}" in usage
        assert has_flag == (name not in ("grid", "more_plates"))
        assert getattr(Experiment("s.geojson", **{key_of(name): None}), name) in (None, ())
    with pytest.raises(dataclasses.FrozenInstanceError):
        Experiment("s.geojson").gap = 1
    with pytest.raises(InputError, match="leica_scale must be a number above 0"):
        polydecomp.decompose(box(0, 0, 9, 9), 1, 99).write("a.xml", leica_scale=-100)


def test_edits_on_a_shared_plate_get_a_well_each_together_and_none_alone(run):
    run("decompose s.geojson t.geojson", BOUNDS, SHARED)
    for name in "st":
        edit(f"{name}.r.geojson", f"{name}.e.json", {0: "Immune"})
    before = on_disk()
    run("export s.r.geojson --edits s.e.json -o x.geojson").assert_refused("together")
    run("export s.r.geojson t.r.geojson --edits s.e.json -o x.geojson").assert_refused("{name}")
    assert on_disk() == before
    assert not run("export t.r.geojson s.r.geojson --edits {name}.e.json -o {name}.2.geojson").code
    assert wells_by_class("t.2.geojson") == {"Tumor": {"A3"}, "Stroma": {"A4"}, "Immune": {"A5"}}
    assert wells_by_class("s.2.geojson") == {"Tumor": {"A1"}, "Stroma": {"A2"}, "Immune": {"A6"}}


def test_a_result_alone_takes_only_its_own_wells_or_those_that_are_named(run):
    run("decompose s.geojson t.geojson --discard-well H12", BOUNDS, SHARED)
    alone = "export s.r.geojson -o x.geojson"
    run(alone, "--discard-well A3").assert_refused("'t.geojson: Tumor'")
    run(alone, "--plate 384").assert_refused("together")
    run(alone, "--skip-wells A1").assert_refused("together")
    for well, cause in (("A4", "t.geojson: Stroma"), ("H12", "waste")):
        Path("w.csv").write_text(f"Tumor,B7\nStroma,{well}\n")
        run(alone, "--wells w.csv --discard-well H11").assert_refused(cause)
    Path("w.csv").write_text("Tumor,B7\nStroma,A1\n")
    assert "lacks the wells of the other" in run(alone, "--wells w.csv --plate-map m.csv").err
    assert not run("export t.r.geojson -o y.geojson --start-well B7").code
    run("export x.geojson y.geojson -o {name}.xml").assert_refused("B7 is meant for both")


def test_a_shared_plate_of_version_3_stays_whole(run):
    run("decompose s.geojson t.geojson", BOUNDS, SHARED)
    for name in "st":
        document = json.loads(Path(f"{name}.r.geojson").read_text())
        header = document["polydecomp"]
        for key in ("slides", "slide", "pool_slides"):
            del header["wells"]["plan"][key]
        del header["unmet_plan"], header["earlier_cuts"], header["zoning"], header["values"]
        header["format_version"] = 3
        Path(f"{name}.r.geojson").write_text(json.dumps(document))
    run("export s.r.geojson --wells fragment -o x.geojson").assert_refused("together")
    assert not run("export s.r.geojson t.r.geojson --wells fragment --plate-map m.csv").code
    assert len(rows("m.csv")) == 12


def test_a_name_is_unknown_only_if_no_slide_has_it(run):
    save("v.geojson", TUMOR, drawn(box(0, 0, 40, 40), "Necrosis"))
    run("decompose s.geojson v.geojson --exclude Nekrosis", BOUNDS, SHARED).assert_refused(
        "Nekrosis"
    )
    done = run("decompose s.geojson v.geojson --exclude Necrosis", BOUNDS, SHARED)
    assert not done.code and "s.geojson has nothing of the class" in done.err
    assert wells_by_class("v.r.geojson") == {"Tumor": {"A3"}}


@pytest.mark.parametrize("other", ["missing.geojson", "speck.geojson"])
def test_if_a_slide_fails_no_shared_plate_is_written(run, other):
    save("speck.geojson", drawn(box(0, 0, 5, 5), "Tumor"))
    before = on_disk()
    assert run("decompose s.geojson", other, BOUNDS, SHARED, "--plate-map m.csv").code
    assert on_disk() == before


@pytest.mark.parametrize("sharing", ["", "--share-plate"])
def test_a_table_may_name_slides(run, sharing):
    command = "decompose s.geojson t.geojson -o {name}.r.geojson --wells w.csv", BOUNDS, sharing
    Path("w.csv").write_text(
        "Slide,class,well\ns,Tumor,B2\n,Stroma,B3\nT.geojson,Tumor,C2\nt,Stroma,C3"
    )
    assert not run(*command).code
    assert wells_by_class("s.r.geojson") == {"Tumor": {"B2"}, "Stroma": {"B3"}}
    assert wells_by_class("t.r.geojson") == {"Tumor": {"C2"}, "Stroma": {"C3"}}
    Path("w.csv").write_text("slide,class,well\ns,Tumor,B2\nt,Stroma,C3\n")
    assert not run(*command, "--only-listed").code
    assert wells_by_class("s.r.geojson") | wells_by_class("t.r.geojson") == {
        "Tumor": {"B2"},
        "Stroma": {"C3"},
    }
    Path("w.csv").write_text("patient,class,well\ns,Tumor,B2\nt,Stroma,C3\n")
    assert "title the column `slide`" in run(*command, "--only-listed").err


def test_a_row_with_a_name_and_a_class_is_for_what_has_both(run):
    squares = [
        drawn(box(x, 0, x + 50, 50), label, name="gland") for x, label in ((0, "a"), (99, "b"))
    ]
    save("g.geojson", *squares)
    Path("w.csv").write_text("name,class,well\ngland,a,B2\n")
    run("decompose g.geojson --wells w.csv --only-listed -o r.geojson", BOUNDS)
    assert wells_by_class("r.geojson") == {"a": {"B2"}}


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (f"{SMALL} --replicates 2 --well-area 9000", [9000] * 4),
        ("--min-area 2000 --max-area 2500 --replicates 1 --well-area 5000", [5000] * 2),
    ],
)
def test_pooled_slides_reach_an_amount_that_none_has_alone(run, flags, expected):
    save("t.geojson", drawn(box(0, 0, 100, 160), "Tumor"), drawn(box(200, 0, 300, 160), "Stroma"))
    done = run(
        "decompose s.geojson t.geojson --pool-slides --plate-map m.csv -o {name}.r.geojson", flags
    )
    assert not done.code and "asked" not in done.err
    assert amounts("m.csv") == pytest.approx(expected, rel=0.01)
    assert wells_by_class("s.r.geojson") == wells_by_class("t.r.geojson")
    assert "this slide's part only" in run("export s.r.geojson -o a.xml").err
    run("export s.r.geojson -o a.xml --start-well C1").assert_refused("pooled with t.geojson")


def test_a_pool_goes_on_with_the_next_slide(run):
    flags = "--min-area 2500 --max-area 2500 --class Tumor --well-area 7500 --pool-slides"
    run("decompose s.geojson t.geojson --plate-map m.csv", flags)
    assert [(row["slide"], round(float(row["area"]))) for row in rows("m.csv")] == [
        ("s.geojson", 7500), ("s.geojson; t.geojson", 7500), ("t.geojson", 5000),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("sides", "flags", "expected"),
    [
        (
            [61, 60, 59],
            "--min-area 500 --max-area 4000 --replicates 2 --well-area 1000",
            [1000] * 2,
        ),
        (
            [60, 60, 80],
            "--min-area 500 --max-area 4000 --replicates 3 --well-area 4000",
            [4000] * 3,
        ),
        ([400], "--min-area 2000 --max-area 2500 --replicates 2 --well-area 5000", [5000] * 2),
    ],
)
def test_small_annotations_are_no_cells_and_a_bound_may_be_met_exactly(run, sides, flags, expected):
    save("n.geojson", *(drawn(box(99 * n, 0, 99 * n + s, s), "Tumor") for n, s in enumerate(sides)))
    assert not run("decompose n.geojson --plate-map m.csv -o n.xml", flags).code
    assert amounts("m.csv") == pytest.approx(expected, rel=0.01)


def test_every_later_change_of_an_amount_is_warned_of_with_both(run):
    first = "decompose bulk.geojson --replicates 3 --well-area 5000 -o r.geojson", SMALL
    assert not run(*first).err
    edit("r.geojson", "e.json", {0: None})
    for flags, asked in (
        ("--replicates 3 --well-area 1200", 1200),
        ("--cut-width 6", 5000),
        ("--edits e.json", 5000),
    ):
        said = run("export r.geojson --plate-map m.csv", flags).err
        assert f"asked for {asked:,} px²" in said and amounts("m.csv", "asked") == [asked] * 3
        assert f"holds {min(amounts('m.csv')):,.0f}" in said
    run("export r.geojson --seed 7 -o x.csv").assert_refused("--seed cannot choose")
    run(*first, "--fragments 3").assert_refused("exclude each other")


def test_the_rescue_copy_keeps_the_whole_request(run):
    flags = "--replicates 6 --well-area 5000 --skip-wells A --plate caps -o r.geojson -o r.xml"
    done = run("decompose bulk.geojson", SMALL, flags)
    assert done.code == 2 and "r.geojson" in done.out and not Path("r.xml").exists()
    assert not run("export r.geojson --plate strip --plate-map m.csv -o r.xml").code
    assert [row["well"] for row in rows("m.csv")] == list("BCDEFG")
    assert amounts("m.csv") == pytest.approx([5000] * 6, rel=0.01)
    before = on_disk()
    run("decompose bulk.geojson --seed 1", SMALL, flags)  # r.xml must not get another r.geojson
    assert set(on_disk().items()) - set(before.items()) == {
        (path := Path("r.rescued.geojson"), path.read_bytes())
    }


def test_a_count_is_for_the_whole_region(run):
    dumbbell = shapely.union_all([box(0, 0, 60, 60), box(60, 29, 90, 31), box(90, 0, 150, 60)])
    save("d.geojson", drawn(dumbbell, "Tumor"))
    run("decompose d.geojson --min-area 500 --max-area 4000 --fragments 3 --margin=-2 -o r.geojson")
    assert len(fragments("r.geojson")) == 3


@pytest.mark.parametrize("flag", ["--seed 3", "--palm-z 5", "--leica-scale 10", "--share-plate"])
def test_a_flag_without_effect_is_warned_of(run, flag):
    assert f"{flag.split()[0]} has no effect" in run("decompose s.geojson", BOUNDS, flag).err


def test_the_tables_state_the_unit_of_each_column(run):
    run("decompose s.geojson --pixel-size 0.5 --plate-map m.csv -o f.csv", BOUNDS)
    for row in (rows("m.csv")[0], rows("f.csv")[0]):
        assert [row[key] for key in ("area", "area_unit", "x", "xy_unit", "unit")] == [
            "2500", "um2", "50", "px", "um",
        ]  # fmt: skip


@pytest.mark.parametrize("slip", ["lost", "moved", "well"])
def test_the_audit_stops_a_slip_of_any_step(monkeypatch, slip):
    gathered, seats_for = cutting._result_of, planning.seats_for

    def spoiled(parts, *more):
        first, *rest = parts[0].fragments
        kept = [shapely.transform(first, lambda xy: xy - 500)] * (slip == "moved") + rest
        return gathered([dataclasses.replace(parts[0], fragments=tuple(kept)), *parts[1:]], *more)

    def crowded(*arguments):
        seats, moves = seats_for(*arguments)
        return {sample: seat._replace(well="A1") for sample, seat in seats.items()}, moves

    if slip == "well":
        monkeypatch.setattr(planning, "seats_for", crowded)
    else:
        monkeypatch.setattr(cutting, "_result_of", spoiled)
    with pytest.raises(PolydecompError, match="audit found.*(do not tile|A1 holds)"):
        Experiment("s.geojson", min_area=1000, max_area=4000, wells="class").run()


@pytest.mark.parametrize("earlier", ["1.geojson", "1.xml", "1.txt"])
def test_a_second_visit_keeps_off_the_holes_and_their_wells(run, earlier):
    save("in.geojson", drawn(box(0, 0, 500, 500), "Tumor"))
    flags = (
        "decompose in.geojson --pixel-size 0.5 --cut-width 2 --discard-well H12 --stage-points "
        "0,0=70,70 900,0=520,70 0,900=70,520 --palm-z 1"
    )
    chosen = f"{SMALL} --replicates 2 --well-area 4000"
    run(flags, chosen, "-o 1.geojson -o 1.xml -o 1.txt")
    holes = shapely.union_all([f["shape"] for f in fragments("1.geojson")])
    for design in (chosen, "--min-area 100 --max-area 3000"):
        assert not run(
            flags, design, "--already-cut", earlier, "-o 2.geojson -o 2.xml --strict"
        ).code
        second = fragments("2.geojson")
        assert min(f["shape"].distance(holes) for f in second) > 1.9
        assert min(f["well"] for f in second) == "A3"
    laser.assert_clean(laser.cuts_in("1.xml") + laser.cuts_in("2.xml"), 400, "H12")
    run("export 2.geojson -o 3.xml --discard-well A1").assert_refused("--skip-wells none")
    assert not run("export 2.geojson -o 3.xml").code
    assert Path("3.xml").read_bytes() == Path("2.xml").read_bytes()


def test_the_replay_of_a_second_visit_starts_from_the_holes(run):
    """The first visit cuts three sides of a frame, and the second closes it round other tissue."""
    frame, lid = box(0, 0, 200, 200), box(0, 170, 200, 200)
    save("in.geojson", drawn(frame - box(30, 30, 170, 200) - lid, "first"), drawn(lid, "second"))
    run("decompose in.geojson --class first --cut-width 2 -o 1.geojson", BOUNDS)
    second = "decompose in.geojson --class second --cut-width 2 -o 2.xml --wells class", BOUNDS
    assert "comes loose" not in run(*second).err
    assert "comes loose" in run(*second, "--already-cut 1.geojson").err
    assert not run(*second, "--already-cut 1.geojson --discard-well H12 --strict").code


def test_a_third_visit_keeps_off_the_holes_and_wells_of_the_first(run):
    """It names only the second, which knows the first."""
    chosen = f"decompose bulk.geojson {SMALL} --cut-width 2 --replicates 2 --well-area 4000"
    run(chosen, "-o 1.geojson")
    run(chosen, "--already-cut 1.geojson -o 2.geojson")
    assert not run(
        "decompose bulk.geojson --min-area 9 --max-area 999 --wells class",
        "--already-cut 2.geojson -o 3.geojson",
    ).code
    holes = shapely.union_all([f["shape"] for n in "12" for f in fragments(f"{n}.geojson")])
    assert min(f["shape"].distance(holes) for f in fragments("3.geojson")) > 0.9
    assert wells_by_class("3.geojson") == {"Tumor": {"A5"}}


@pytest.mark.parametrize("is_cut_first", [False, True])
def test_pooled_slides_give_in_proportion_to_their_tissue(run, is_cut_first):
    """In µm², the one has four times the tissue of the other, though it has fewer pixels."""
    save("fine.geojson", drawn(box(0, 0, 500, 320), "Tumor"))
    save("coarse.geojson", drawn(box(0, 0, 400, 100), "Tumor"))
    slides = [
        {"input": "fine.geojson", "pixel_size": 0.5},
        {"input": "coarse.geojson", "pixel_size": 2},
    ]
    options, asked = {"min_area": 100, "max_area": 250}, {"replicates": 2, "well_area": 10_000}
    if is_cut_first:
        slides, options = Experiment(slides, **options).run(), {}
    results = Experiment(slides, **options, **asked, pool_slides=True).run()
    given = [result.kept_area * result.scale.factor**2 for result in results]
    assert given == pytest.approx([4000, 16_000], abs=250 if is_cut_first else 20)


def test_a_second_visit_has_the_voxels_of_the_first(run):
    save("s.geojson", drawn(box(0, 0, 30, 100), "first"), drawn(box(30, 0, 200, 100), "second"))
    run("decompose s.geojson --class first -o 1.geojson", BOUNDS)
    assert not run("decompose s.geojson --voxels 100 --already-cut 1.geojson -o 2.geojson").code
    assert [f["shape"].bounds[2] for f in fragments("2.geojson")] == [100, 200]


def test_slides_with_and_without_a_scale_share_no_amount():
    slides = [{"input": "s.geojson", "pixel_size": 0.5}, "t.geojson"]
    asked = {"min_area": 100, "max_area": 500, "replicates": 1, "well_area": 1000}
    with pytest.raises(InputError, match="only some slides have a scale"):
        Experiment(slides, **asked, share_plate=True).run()


def test_a_plates_number_makes_no_output_of_an_input(run):
    Path("plate1.csv").write_text("class,well\nTumor,B2\nStroma,B3\n")
    before = on_disk()
    done = run("decompose s.geojson --wells plate1.csv --plate-map plate{plate}.csv", BOUNDS)
    done.assert_refused("never overwritten")
    assert on_disk() == before


def test_a_slides_own_option_beats_the_common_one():
    slides = ["s.geojson", {"input": "t.geojson", "pixel_size": 2}]
    results = Experiment(slides, pixel_size=1, min_area=1000, max_area=4000).run()
    assert [result.scale.microns for result in results] == [1, 2]


def test_a_strict_experiment_raises():
    save("s.geojson", TUMOR, drawn(box(200, 0, 205, 5), "Tumor"))
    with (
        pytest.raises(PolydecompError, match="tissue is left over"),
        pytest.warns(UserWarning, match="1 speck|1 leftover"),
    ):
        Experiment("s.geojson", min_area=1000, max_area=4000, strict=True).run()


@pytest.mark.parametrize(("flag", "wells"), [("--pool-slides", "12"), ("--share-plate", "34")])
def test_voxels_of_two_slides_lie_on_or_beside_each_other(run, flag, wells):
    for name in "st":
        save(f"{name}.geojson", drawn(box(0, 0, 100, 50), "Tumor"))
    run("decompose s.geojson t.geojson --voxels 50 --wells position -o {name}.r.geojson", flag)
    assert wells_by_class("s.r.geojson") == {"Tumor": {"A1", "A2"}}
    assert wells_by_class("t.r.geojson") == {"Tumor": {f"A{n}" for n in wells}}


def test_a_cell_in_several_wells_is_warned_of(run):
    save("s.geojson", drawn(box(0, 0, 10, 10), "Cell", "cell"))
    done = run("decompose s.geojson --objects cells --min-area 10 --max-area 40 --wells fragment")
    assert "the fragments of 1 cell go to different wells" in done.err


def test_no_gap_is_kept_from_what_is_not_listed(run):
    save("s.geojson", drawn(box(0, 0, 50, 50), "Stroma"), drawn(box(50, 0, 100, 50), "Tumor"))
    for label in ("Tumor", "Stroma"):
        Path("w.csv").write_text(f"class,well\n{label},B2\n")
        run("decompose s.geojson --wells w.csv --only-listed --gap 6 -o r.geojson", BOUNDS)
        assert [f["shape"].area for f in fragments("r.geojson")] == [2500]


def test_a_flag_of_run_beats_the_file(run):
    save("s.geojson", TUMOR, drawn(box(200, 0, 205, 5), "Tumor"))
    slide = '[[slide]]\ninput = "s.geojson"'
    Path("e.toml").write_text(f"min_area = 1000\nmax_area = 4000\nstrict = false\n{slide}")
    assert (run("run e.toml").code, run("run e.toml --strict").code) == (0, 1)


def test_each_region_is_measured_for_another_laser():
    (result,) = Experiment(decompose_all("s.geojson", 1000, 4000), cut_width=6).run()
    assert result[0].shapes[0].net_area == result.shapes[0].net_area
    assert result.shapes[0].net_area == pytest.approx(result.fragments[0].buffer(-3).area, rel=0.01)
