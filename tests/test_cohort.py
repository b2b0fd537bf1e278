"""Metadata, balanced plates, blanks and steps between wells."""

import json
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import pytest
from files import drawn
from lab import BOUNDS, advised, edit, fragments, on_disk, rows, save
from shapely import box
from test_docs import ROOT, follow
from test_within import save_array

FILES = "-o {name}.{plate}.xml -o {name}.r.geojson --plate-map s.csv"
SHARED = f"{BOUNDS} --wells region --share-plate {FILES}"


def save_slides(sizes, groups=""):
    """Each slide has so many regions, and the group of its letter. Returns their files."""
    for at, size in enumerate(sizes):
        save(
            f"s{at}.geojson",
            *(drawn(box(60 * n, 0, 60 * n + 40, 40), "Tumor") for n in range(size)),
        )
    Path("m.csv").write_text("slide,group\n" + "".join(f"s{n},{g}\n" for n, g in enumerate(groups)))
    return " ".join(f"s{at}.geojson" for at in range(len(sizes)))


def by_plate(column, sheet="s.csv"):
    found = defaultdict(Counter)
    for row in rows(sheet):
        if row["slide"]:
            found[int(row["plate"])][row[column]] += 1
    return found


def blanks(sheet="s.csv"):
    return [
        (int(r["plate"]), r["well"], r["sample"]) for r in rows(sheet) if r["content"] == "blank"
    ]


def test_the_recipe_spreads_two_groups_over_two_plates(run, capsys):
    follow(ROOT / "docs/recipes/cohort.md")
    said = capsys.readouterr()
    assert (said.out + said.err).count("\n") < 25 and "warning" not in said.err
    assert by_plate("group", "samples.csv") == {
        n: {"responder": 24, "non-responder": 24} for n in (1, 2)
    }
    assert len(list(Path("out").glob("*.xml"))) == 12
    assert sorted((plate, name) for plate, _, name in blanks("samples.csv")) == [
        (1, "blank #1"), (1, "blank #2"), (2, "blank #3"), (2, "blank #4"),
    ]  # fmt: skip


@pytest.mark.parametrize(
    "table",
    [
        "slide,group,id\ns1,NA,007\ns0,b,1.50\nother,c,3\n",
        '"","slide","group","id",\n"1","s0","b","1.50",\n"2","s1",NA,"007",\n',
        "Image;group;id\nS0.ome.tif;b;1.50\ns1.svs;NA;007\n",
        "group\tslide\tid\r\nb\ts0.geojson\t1.50\r\nNA\ts1.geojson\t007\r\nNA\ts1.geojson\t007\r\n",
    ],
)
def test_metadata_reach_their_slide_as_written_and_stay_with_the_result(run, table):
    slides = save_slides([1, 2])
    Path("m.csv").write_text(table)
    assert "warning" not in run("decompose", slides, SHARED, "--metadata m.csv").err
    expected = [("b", "1.50"), ("NA", "007"), ("NA", "007")]
    assert [(row["group"], row["id"]) for row in rows("s.csv")] == expected
    assert list(rows("s.csv")[0])[-3:] == ["within", "group", "id"]
    Path("n.csv").write_text("slide,class\ns1,x\n")
    done = run("export s0.r.geojson s1.r.geojson --metadata n.csv --plate-map t.csv")
    assert "no row for s0" in done.err
    assert [(row["group"], row["id"]) for row in rows("t.csv")] == expected
    assert [(row["class"], row["metadata_class"]) for row in rows("t.csv")][1] == ("Tumor", "x")


def test_metadata_of_holders_are_told_apart_by_slide(run):
    save_array("a.geojson"), save_array("b.geojson")
    flags = "--class Tumor --within core --share-plate --plate-map s.csv --metadata m.csv"
    command = f"decompose a.geojson b.geojson {BOUNDS} {flags}"
    Path("m.csv").write_text("slide,within,dose,day\na,A-1,1,\nb,a-1,2,\nb,,0,Monday\na,Z-9,3,\n")
    said = run(command).err
    assert "rows for 'Z-9', which a lacks" in said and "no row for 'A-2', 'A-3' of a" in said
    found = [(row["dose"], row["day"]) for row in rows("s.csv")]
    assert found == [
        ("1", ""),
        ("", ""),
        ("", ""),
        ("2", "Monday"),
        ("0", "Monday"),
        ("0", "Monday"),
    ]
    Path("m.csv").write_text("within,Case ID\nA-1,x\nA-2,001\nA-3,002\n")
    said = run(command).err
    assert "describe several slides" in said and "another value than a for 'Case ID of A-1'" in said


@pytest.mark.parametrize(
    ("table", "flags", "cause"),
    [
        ("slide,group\nx,a\ns,b\n", "", "no row of m.csv names 's0', 's1'"),
        ("patient,group\ns0,a\n", "", "needs a column `slide` or `within`"),
        ("within,group\nA-1,a\n", "", "needs --within"),
        ("slide,group\ns0,a\ns0,b\n", "", "two rows"),
        ("slide,group\ns0,a\ns1,b\n", "--balance grup", "the nearest is 'group'"),
        ("slide,group\ns0,a\ns1,b\n", "--blanks 96", "leaves no well"),
        ("slide,group\ns0,a\ns1,b\n", "--blanks 96 --plate auto", "leaves no well"),
    ],
)
def test_a_bad_cohort_is_refused_and_nothing_is_written(run, table, flags, cause):
    slides = save_slides([1, 1])
    Path("m.csv").write_text(table)
    before, done = on_disk(), run("decompose", slides, SHARED, "--metadata m.csv", flags)
    assert done.code == 2 and cause in done.err and on_disk() == before


def test_a_slide_stays_on_one_plate_and_a_note_names_the_balance(run):
    done = run("decompose", save_slides([4, 4, 2, 7]), SHARED, "--plate 2x3 --shuffle-wells")
    assert done.out.count("--balance") == 1
    assert by_plate("slide") == {
        1: {"s0.geojson": 4, "s2.geojson": 2},
        2: {"s1.geojson": 4, "s3.geojson": 2},
        3: {"s3.geojson": 5},
    }


def test_pools_are_not_closed_at_the_end_of_a_plate_that_their_slide_passes_over(run):
    flags = SHARED.replace("region", "class")
    for name in "ab":
        save(
            f"{name}.geojson",
            *(drawn(box(60 * n, 0, 60 * n + 40, 40), "AB"[n % 2] * 2) for n in range(8)),
        )
    assert (
        "asked"
        not in run("decompose a.geojson b.geojson", flags, "--plate 1x5 --well-area 3200").err
    )
    assert by_plate("slide") == {1: {"a.geojson": 4}, 2: {"b.geojson": 4}}


@pytest.mark.parametrize("seed", range(12))
def test_each_plate_gets_about_its_share_of_every_group(run, seed):
    rng = np.random.default_rng(seed)
    groups = sorted(rng.choice(list("abc"[: rng.integers(2, 4)]), rng.integers(2, 8)))
    sizes = rng.integers(3, 15, len(groups))
    flags = "--plate 3x4 --blanks 1 --metadata m.csv --balance GROUP"
    done = run("decompose", save_slides(sizes, groups), SHARED, flags)
    assert not done.code and "not met" not in done.err
    plates = by_plate("group")
    totals = sum(plates.values(), Counter())
    assert totals.total() == sizes.sum() and [b[0] for b in blanks()] == sorted(plates)
    for own in plates.values():
        for group, total in totals.items():
            due = total * own.total() / totals.total()
            assert due / 1.5 - 1 <= own[group] <= due * 1.5 + 1


@pytest.mark.parametrize(("groups", "files"), [("aabb", 4), ("aaabbb", 6), ("ab", 4)])
def test_slides_are_parted_only_where_the_balance_needs_it(run, groups, files):
    slides = save_slides([24 // len(groups)] * len(groups), groups)
    assert not run("decompose", slides, SHARED, "--plate 3x4 --metadata m.csv --balance group").code
    assert len(list(Path().glob("*.xml"))) == files
    assert [set(own) for own in by_plate("group").values()] == [{"a", "b"}] * 2


def test_saved_results_are_balanced_together_and_one_plate_needs_none(run):
    slides, flags = save_slides([3] * 4, "aabb"), "--metadata m.csv --balance group"
    assert "has no effect" in run("decompose", slides, SHARED, flags).err
    run("decompose", slides, SHARED, "--plate 2x3")
    assert "together" in run("export s0.r.geojson --plate-map t.csv", flags).err
    assert not run("export", slides.replace(".geo", ".r.geo"), "--plate-map t.csv", flags).code
    assert by_plate("group", "t.csv") == {n: {"a": 3, "b": 3} for n in (1, 2)}


def test_the_cores_of_one_array_are_balanced_whole(run):
    save_array()
    Path("m.csv").write_text("core,arm\nA-1,x\nA-2,x\nA-3,x\n")
    flags = (
        "--within core --plate 1x5 --metadata m.csv --balance arm -o {plate}.xml --plate-map s.csv"
    )
    assert not run("decompose tma.geojson", BOUNDS, flags).code
    assert sorted(n for own in by_plate("within").values() for n in own.values()) == [2, 2, 2]


def test_blanks_stay_empty_through_exports_edits_and_a_second_visit(run):
    (
        save("a.geojson"),
        save("b.geojson", drawn(box(0, 0, 70, 70), "Tumor"), drawn(box(90, 0, 170, 70), "Stroma")),
    )
    run(
        "decompose a.geojson b.geojson",
        SHARED.replace("region", "class"),
        "--blanks 2 --discard-well A6",
    )
    first = [(1, "A5", "blank #1"), (1, "A7", "blank #2")]
    assert blanks() == first
    edit("a.r.geojson", "e.json", {0: "Vessel"})
    for command in ("export b.r.geojson", "export a.r.geojson b.r.geojson --edits e.json"):
        assert not run(command, "--plate-map t.csv -o {name}.e.geojson").code
        assert blanks("t.csv") == first
    assert "A8" in {f["well"] for f in fragments("a.e.geojson")}
    assert "together" in run("export b.r.geojson --blanks 3 --plate-map t.csv").err
    Path("w.csv").write_text("class,well\nTumor,A5\nStroma,H1\n")
    assert "blank #1" in run("export b.r.geojson --wells w.csv --plate-map t.csv").err
    save("a.geojson", drawn(box(500, 0, 550, 50), "New"))
    run("decompose a.geojson", BOUNDS, "--already-cut a.r.geojson --blanks 1 --plate-map t.csv")
    assert [(row["well"], row["sample"]) for row in rows("t.csv")] == [
        ("A8", "New"),
        ("A9", "blank #3"),
    ]


def test_a_fragment_cannot_be_put_into_a_blank_by_hand(run):
    save("a.geojson")
    run("decompose a.geojson", BOUNDS, "--blanks 1 -o r.geojson")
    document = json.loads(Path("r.geojson").read_text())
    document["features"][0]["properties"]["well"] = "A3"
    Path("r.geojson").write_text(json.dumps(document))
    run("export r.geojson -o a.xml").assert_refused("'blank #1'")


@pytest.mark.parametrize(
    "flags", ["--wells class", "--wells w.csv", "--voxels 100 --wells position"]
)
def test_a_blank_that_does_not_fit_leaves_no_file(run, flags):
    save("a.geojson", drawn(box(0, 0, 100, 100), "Tumor"), drawn(box(100, 0, 200, 100), "Stroma"))
    Path("w.csv").write_text("class,well\nTumor,A1\nStroma,A3\n")
    command, before = (
        f"decompose a.geojson {BOUNDS} {flags} --plate 1x3 -o r.geojson --plate-map s.csv",
        on_disk(),
    )
    run(command, "--blanks 2").assert_refused("--blanks 2 does not fit")
    assert on_disk() == before
    assert not run(command, "--blanks 1").code and len({row["well"] for row in rows("s.csv")}) == 3


@pytest.mark.parametrize(
    ("flags", "wells"),
    [
        ("--plate 3x5", "A1 A3 A5 C1"),
        ("--plate 384", "C3 C5 C7 C9"),
        ("--plate 4x4 --start-well B2", "B2 B4 D2 D4"),
        ("--plate 6x6 --plate-margin 1", "B2 B4 D2 D4"),
        ("--plate strip", "A C E G"),
        ("--voxels 50 --wells position --start-well B1", "B1 B3 D1 D3"),
        ("--skip-wells A3 --discard-well A2", "A1 A5 A7 A9"),
    ],
)
def test_the_step_counts_from_the_first_well(run, flags, wells):
    save("a.geojson", drawn(box(0, 0, 100, 100), "Tumor"))
    command = "decompose a.geojson --min-area 2000 --max-area 2500 --wells fragment --well-step 2"
    assert not run(command, flags, "-o r.geojson").code
    assert sorted(f["well"] for f in fragments("r.geojson")) == wells.split()


def test_a_named_well_between_the_steps_is_refused(run):
    save("a.geojson")
    Path("w.csv").write_text("class,well\nTumor,A1\nStroma,A2\n")
    run("decompose a.geojson", BOUNDS, "--wells w.csv --well-step 2").assert_refused("--well-step")


def test_a_tube_is_skipped_by_its_name_and_no_voxel_goes_to_the_manual_collector(run):
    save("a.geojson", drawn(box(0, 0, 900, 100), "Tumor"))
    run(
        "decompose a.geojson",
        BOUNDS,
        "--plate tubes -o r.geojson --skip-wells",
        Path("Tube 1 - Tube 2"),
    )
    assert {f["well"] for f in fragments("r.geojson")} == {"Tube 3"}
    assert (
        "room for 1 by 8"
        in run("decompose a.geojson --voxels 100 --wells position --plate tubes").err
    )


@pytest.mark.parametrize(
    ("side", "flags", "ways"),
    [(200, "--start-well H1", "--start-well --plate --voxels"), (3000, "", "--voxels")],
)
def test_all_advice_on_a_grid_that_does_not_fit_works(run, side, flags, ways):
    save("a.geojson", drawn(box(0, 0, side, side), "Tumor"))
    command = f"decompose a.geojson --voxels 100 --wells position {flags}"
    done = run(command)
    assert [word for word in done.err.split() if word.startswith("--")] == ways.split()
    assert not any(run(command, *advised(done, way)).code for way in ways.split())


def test_pooled_voxels_of_unequal_slides_have_their_rows_and_columns(run):
    (
        save("a.geojson", drawn(box(0, 0, 300, 200), "Tumor")),
        save("b.geojson", drawn(box(0, 0, 200, 200), "Tumor")),
    )
    run(
        "decompose a.geojson b.geojson --voxels 100 --wells position",
        "--pool-slides --plate-map s.csv",
    )
    assert [r["grid_row"] + r["grid_column"] for r in rows("s.csv")] == [
        "11",
        "12",
        "13",
        "21",
        "22",
        "23",
    ]


def test_a_later_table_corrects_the_metadata_of_a_result(run):
    run("decompose", save_slides([1, 1], "ab"), SHARED, "--metadata m.csv")
    Path("n.csv").write_text("slide,group\ns0,b\ns1,a\n")
    assert not run("export s0.r.geojson s1.r.geojson --metadata n.csv --plate-map t.csv").code
    assert [row["group"] for row in rows("t.csv")] == ["b", "a"]


def test_plates_are_balanced_by_the_metadata_of_holders(run):
    mice = [drawn(box(60 * n, 0, 60 * n + 40, 40), "Mouse", name=f"m{n}") for n in range(8)]
    save("a.geojson", *mice)
    arms = "".join(f"m{n},{arm}\n" for n, arm in enumerate("xyxyxyxy"))
    Path("m.csv").write_text("within,arm\n" + arms)
    flags = "--within Mouse --plate 1x4 --metadata m.csv --balance arm --plate-map s.csv"
    assert not run("decompose a.geojson", BOUNDS, flags, "-o {plate}.xml").code
    assert by_plate("arm") == {n: {"x": 2, "y": 2} for n in (1, 2)}


def test_a_step_that_is_given_on_export_seats_all_samples_anew(run):
    save_slides([4])
    run("decompose s0.geojson", BOUNDS, "--wells region --well-step 2 -o r.geojson")
    assert not run("export r.geojson --well-step 1 -o e.geojson").code
    assert [f["well"] for f in fragments("e.geojson")] == ["A1", "A2", "A3", "A4"]


def test_a_row_for_a_numbered_section_is_not_taken_for_another_slide(run):
    save("S24.geojson"), save("S24.1.geojson")
    Path("m.csv").write_text("slide,group\nS24.1.svs,a\n")
    done = run("decompose S24.geojson S24.1.geojson", SHARED, "--metadata m.csv")
    assert "no row for S24\n" in done.err
    found = {row["slide"]: row["group"] for row in rows("s.csv")}
    assert found == {"S24.geojson": "", "S24.1.geojson": "a"}


def test_only_the_extension_of_a_file_is_passed_over(run):
    names = "p1", "p1.normal", "p2.svs", "p3"
    for name in names:
        save(f"{name}.geojson")
    Path("m.csv").write_text("slide,group\np1.czi,T\np1.normal,N\np2,S\np3.old,O\n")
    run("decompose", *(f"{name}.geojson" for name in names), SHARED, "--metadata m.csv")
    assert [row["group"] for row in rows("s.csv")[::2]] == ["T", "N", "S", ""]


def test_a_warning_that_differs_only_in_its_slide_is_printed_once(run):
    done = run("decompose", save_slides([1] * 5, "ab"), SHARED, "--metadata m.csv")
    assert done.err == "warning: all slides but s0, s1: m.csv has no row for {name}\n"
