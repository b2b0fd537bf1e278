"""From four slides on, the command prints one table, and each remark once."""

import re
from pathlib import Path

import pytest
from files import drawn
from lab import BOUNDS, STROMA, TUMOR, edit, fragments, rows, save
from shapely import box

from polydecomp.formats.paths import names_for

NAMES = ["one", "two", "three", "four"]
INPUTS = " ".join(f"{name}.geojson" for name in NAMES)
RESULTS = " ".join(f"out/{name}.geojson" for name in NAMES)
CUT = f"decompose {INPUTS} {BOUNDS} -o out/{{name}}.geojson"
SPECK = drawn(box(400, 0, 410, 10), "Tumor")


@pytest.fixture(autouse=True)
def slides(run):
    """Each has more tumour than the one before."""
    for at, name in enumerate(NAMES):
        save(f"{name}.geojson", drawn(box(0, 0, 100, 100 + 50 * at), "Tumor"), STROMA)


def table(done):
    """By slide and column. A cell belongs to the title that it stands under."""
    lines = done.out.splitlines()
    top = next(at for at, line in enumerate(lines) if line.startswith("slide"))
    titles, found = list(re.finditer(r"\S+", lines[top])), {}
    for line in lines[top + 1 : top + 1 + len(NAMES)]:
        row = {}
        for cell in re.finditer(r"\S+(?: \S+)*", line):
            above = [t[0] for t in titles if t.start() == cell.start() or t.end() == cell.end()]
            row["".join(above)] = cell[0]
        found[row.pop("slide")] = row
    return found


def amount(text):
    return float(text.split()[0].replace(",", ""))


def test_the_table_agrees_with_the_files(run):
    done = run(
        CUT,
        "-o out/{name}_{plate}.xml --wells fragment --plate 3x4 --share-plate --plate-map s.csv",
        "--pixel-size 1 --cut-width 2 --gap 6",
    )
    assert done.code == 0 and list(table(done)) == NAMES
    for name, row in table(done).items():
        own = [r for r in rows("s.csv") if r["slide"] == f"{name}.geojson"]
        plates = sorted({r["plate"] for r in own})
        ends = [f"{r['plate']}:" * (len(plates) > 1) + r["well"] for r in (own[0], own[-1])]
        assert row["plate"] == "-".join(plates) and row["wells"] == f"{len(own)} ({'-'.join(ends)})"
        assert int(row["fragments"]) == len(fragments(f"out/{name}.geojson"))
        net = sum(float(r["net_area"]) for r in own)
        assert amount(row["collected"]) == pytest.approx(net, abs=1)
        assert row["collected"].endswith("µm²") and row["replay"] == "passed"
    count = len(list(Path("out").iterdir()))
    assert done.out.splitlines()[-3:] == [
        f"wrote      {count} files: out/{{name}}.geojson, out/{{name}}_{{plate}}.xml",
        "wrote      s.csv",
        "4 of 4 files done",
    ]
    assert done.out.count("bounds") == done.out.count("collector of 3 by 4") == 1
    assert max(len(line) for line in done.out.splitlines() if "--balance" not in line) <= 100


def test_three_slides_have_a_summary_each_and_a_pattern_counts_as_its_files(run):
    assert run(CUT.replace("four.geojson", "")).out.count("fatness") == 3
    found = table(run("decompose *.geojson", BOUNDS))
    assert found["one"] == {
        "regions": "2",
        "fragments": "6",
        "collected": "20,000 px²",
        "kept": "100%",
    }


def test_what_differs_above_the_table_names_its_slides(run):
    each = "".join(f'[[slide]]\ninput = "{name}.geojson"\n' for name in NAMES)
    Path("e.toml").write_text(f"min_area = 1000\nmax_area = 4000\n{each}max_area = 5000\n")
    assert run("run e.toml").out.splitlines()[:2] == [
        "bounds     1,000 px² to 4,000 px² (all slides but four)",
        "bounds     1,000 px² to 5,000 px² (four)",
    ]


def test_like_notes_come_once_and_no_amount_of_a_warning_is_lost(run):
    for name, count in zip(NAMES, (1, 2, 2, 3), strict=True):
        speck = drawn(box(400, 0, 410, 10 * count), "Tumor")
        cells = [drawn(box(10, 10 + 20 * n, 20, 20 + 20 * n), kind="cell") for n in range(count)]
        save(f"{name}.geojson", TUMOR, speck, *cells)
    lines = run(CUT).err.splitlines()
    (note,) = [line for line in lines if "within annotations" in line]
    assert note.startswith("note: one: 1 cell") and note.endswith("holds for all slides)")
    assert [line.partition(" (region")[0] for line in lines if "(region" in line] == [
        "warning: one: 1 leftover of 100 px²",
        "warning: two, three: 1 leftover of 200 px²",
        "warning: four: 1 leftover of 300 px²",
    ]


def test_what_edits_did_is_told_for_each_slide(run):
    run(CUT, "--wells class")
    edit("out/one.geojson", "one.edits.json", {0: None})
    edit("out/two.geojson", "two.edits.json", {1: None})
    done = run("export", RESULTS, "--edits {name}.edits.json -o {name}.csv")
    for at, name in enumerate(("one", "two")):
        gone = fragments(f"out/{name}.geojson")[at]["name"]
        assert f"{name}: edits: 1 deleted: {gone!r}" in done.out.splitlines()


@pytest.mark.parametrize("wells", ["", "--wells class"])
def test_slides_that_fail_have_a_row_and_are_named(run, wells):
    Path("two.geojson").write_text("{")
    save("three.geojson", SPECK)
    done = run(CUT, wells)
    found = table(done)
    assert done.code == 2 and done.out.endswith("2 of 4 files done, 2 failed\n")
    assert found["two"] == {"": "failed"} and "" not in found["one"]
    assert (found["three"]["fragments"], found["three"][""]) == ("0", "failed")
    assert "error: two.geojson: broken JSON" in done.err
    assert "error: three: no fragment could be made" in done.err


def test_a_shared_plate_that_fails_has_one_error_and_its_rescue_copies(run):
    done = run(CUT, "--wells fragment --plate 2x2 --share-plate")
    assert done.code == 2 and done.err.count("error") == 1
    assert done.out.count("`polydecomp export` can go on") == len(list(Path("out").iterdir())) == 4


def test_a_range_of_wells_with_gaps_says_so(run):
    done = run(CUT, "--wells class --skip-wells A2")
    assert table(done)["one"]["wells"] == "2 (among A1-A3)"


def test_a_number_that_tells_namesakes_apart_is_never_another_slides_name():
    assert names_for(["S-2.json", "a/s.json", "b/s.json"]) == ["S-2", "s-3", "s-4"]
