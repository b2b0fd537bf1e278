"""What the page makes of a drop, and of the choices for the classes. No browser is needed."""

import itertools
import json
from pathlib import Path

import lab
import numpy as np
import pytest
import shapely
from conftest import DATA
from files import EVERY, TEXT, collection, drawn, feature, png
from shapely import box

import polydecomp
from polydecomp.app.form import FIELDS, UPLOADS, Dropped, Part, Request, Upload
from polydecomp.app.server import STATIC
from polydecomp.app.uploads import key_of_content
from polydecomp.app.work import Work

BOUNDS = {"min_area": "10", "max_area": "200000"}
CELLS = [drawn(box(10 + 20 * n, 10, 20 + 20 * n, 20 + n), "T", "cell") for n in range(4)]
for number, cell in enumerate(CELLS):
    cell["id"] = f"c{number}"
CD8 = [3, 17, 4, 11]


@pytest.fixture(autouse=True)
def slide_file(run):
    lab.save("s.geojson", lab.TUMOR | {"id": "t"}, lab.STROMA, *CELLS)


def upload(name, content=None):
    if content is not None:
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    path = Path(name).absolute()
    return Upload(path.name, str(path), key_of_content(path.read_bytes()))


def worked(request):
    Work().run(request, (state := {}).update)
    return state


def dropped(*files, slides=("s.geojson",), role="input", fields=None, meant=""):
    """The roles that the files get, with their slides; or else what is said instead."""
    parts = [Part({}, {role: [upload(name)]}, {}) for name in slides]
    common = Part(BOUNDS if fields is None and role == "input" else fields or {})
    state = worked(Request("drop", common, parts, tuple(Dropped(f, meant) for f in files)))
    if not (arrival := state.get("arrival")):
        return state.get("undecided") or state["error"]
    added = [(next(iter(part["files"])), None) for part in arrival["added"]]
    return added + [(place["role"], place["slide"]) for place in arrival["placed"]]


def labels(undecided):
    return [answer["label"].removeprefix("Take it as ") for answer in undecided["answers"]]


def table(header, row, separator=","):
    lines = [header, *(row.format(n=n, v=v, w=v * v % 7) for n, v in enumerate(CD8))]
    return "\n".join(lines).replace(",", separator) + "\n"


def test_each_format_is_known_by_its_content(colon):
    colon.write("a.json")
    noise = np.random.default_rng(0).integers(0, 255, (60, 60, 3), dtype=np.uint8)
    files = [
        (d, "instrument" if name in ("leica", "palm") else "input") for name, d in EVERY.items()
    ]
    files += [(Path("a.json").read_bytes(), "result"), (b"id,x,y\n1,0,0\n2,9,0\n3,9,9\n", "input")]
    for at, (data, role) in enumerate(files):
        assert dropped(upload(f"{at}/file", data), slides=()) == [(role, None)], data[:40]
    for at, data in enumerate([(DATA / "colon.jpg").read_bytes(), png(noise)]):
        assert dropped(upload(f"image{at}", data)) == [("image", 0)]


@pytest.mark.parametrize(
    ("text", "role"),
    [
        (table(",CD8,CD4", "c{n},{v},{w}"), "measurements"),  # pandas: also two coordinates
        (table(",orig.ident,CD8", "c{n},s1,{v}"), "measurements"),  # R: s1 is like a well
        (table("id,sample,CD8", "c{n},patient1,{v}"), "measurements"),
        (table("Image,Object ID,ROI,CD8", "s.svs,c{n},Polygon,{v}", "\t"), "measurements"),
        ("class,well\nTumor,C3\n", "wells"),
        ("class,well,batch\nTumor,A1,2\n", "wells"),
        ("fragment,well\nTumor 1 fragment 1,A1\nregion 1 fragment 1,A1\n", "wells"),
        ('{"Tumor": "C3"}', "wells"),
        (",1,2,3\nA,Tumor,,\nB,,Stroma,\n", "wells"),
        ("slide,group\ns,treated\n", "metadata"),
        ("name,x,y\ncalib1,0,0\ncalib2,90,0\ncalib3,0,90\n", "calibration"),
        ("name,x,y\na,0,0\nb,90,0\nc,90,90\nd,0,90\n", "calibration"),  # with a spare one
        (collection(*lab.MARKS), "calibration"),
        ("x,y,stage_x,stage_y\n0,0,9,9\n90,0,99,9\n0,90,9,99\n90,90,99,99\n", "stage_points"),
        ("0.5,0,10\n0,0.5,20\n0,0,1\n", "align"),
    ],
)
@pytest.mark.parametrize("fields", [None, {"max_area": "lots"}])
def test_a_table_is_what_it_can_be_joined_as(text, role, fields):
    found = dropped(upload("t.csv", text), fields=fields)
    if role == "calibration" and "x,y" in text:
        assert labels(found) == ["outlines", "Leica marks"]  # points can be joined up, too
    else:
        assert [own for own, _ in found] == [role]


def test_a_table_that_could_be_two_things_is_asked_about():
    both = upload("t.csv", table("id,well,CD8", "c{n},B{v},{v}").replace("B17", "B1"))
    asked = dropped(both, fields=BOUNDS | {"objects": "cells"})
    assert labels(asked) == ["measurements", "a table of wells"]
    assert [answer["files"][0]["role"] for answer in asked["answers"]] == ["measurements", "wells"]


@pytest.mark.parametrize(
    "content",
    [
        "Item,Amount µl\nbuffer,20\ntrypsin,25\n".encode("cp1252"),
        "item,amount,price\na,1,1\nb,9,2\nc,5,9\nd,1,7\n",  # which can be joined up to an outline
        "x,y,stage_x,stage_y\n0,0,9,9\n90,0,990,9\n90,90,99,99\n0,90,9,99\n",  # with a slip
        "Object ID,Area\nt,10000\n",  # of the annotations
        "class,well\nLiver,C3\n",
        "class,well\nTumor,Z99\n",
        table("id,CD8", "other{n},{v}"),
        (DATA / "colon.jpg").read_bytes()[:9000],
        TEXT["geojson"][:30],
        "<ImageData><Shape_1>",
        b"",
    ],
    ids=range(11),
)
def test_what_fits_nothing_is_refused_with_its_reasons(content):
    refused = dropped(
        upload("what ever.dat", content), upload("s.jpg", (DATA / "colon.jpg").read_bytes())
    )
    assert refused["text"] == "what ever.dat cannot be used" and refused["reasons"]
    assert str(Path.cwd()) not in str(refused) and not refused["waits"]


def test_tables_beside_a_saved_result(run):
    run("decompose s.geojson", lab.BOUNDS, "-o r.geojson --plate-map sheet.csv")
    header, *lines = Path("sheet.csv").read_text().splitlines()
    sheet = "\n".join([f"{header},VIM", *(f"{line},{n}" for n, line in enumerate(lines))])
    for at, (text, role) in enumerate(
        [
            (sheet, "values"),  # which also gives the wells that there are
            ("sample,VIM\nTumor,4\nStroma,5\n", "values"),
            (",1,2,3,4,5,6\nA,41,51,,,,\nB,,,,,,\n", "values"),
            ("Genes\tx_A1.d\ty_A2.d\nVIM\t1\t10\n", "values"),
            ("class,well\nTumor,C3\nStroma,C4\n", "wells"),
        ]
    ):
        found = dropped(upload(f"{at}.csv", text), slides=["r.geojson"], role="result")
        assert found == [(role, 0 if role == "values" else None)], text
    numbers = upload("numbers.csv", ",1,2,3\nA,2,1,\nB,,,\n")  # values, or the numbers of regions
    asked = dropped(numbers, slides=["r.geojson"], role="result")
    assert labels(asked) == ["measured values", "a table of wells"]


def test_each_file_goes_to_the_slide_that_it_fits_or_is_named_like():
    photo = (DATA / "colon.jpg").read_bytes()
    others = [cell | {"id": f"d{n}"} for n, cell in enumerate(CELLS)]
    lab.save("S24.1.geojson", lab.TUMOR, *CELLS), lab.save("S24.2.geojson", lab.TUMOR, *others)
    slides = "S24.1.geojson", "S24.2.geojson"
    images = upload("S24.2.ome.jpg", photo), upload("S24.1.jpg", photo)
    assert dropped(*images, slides=slides) == [("image", 1), ("image", 0)]
    assert dropped(upload("S24.2_overview.jpg", photo), slides=slides) == [("image", 1)]
    sections = upload("S24.2.3.jpg", photo), upload("S24.1.jpg", photo)
    assert len(labels(dropped(*sections, slides=slides))) == len(slides)
    named_wrongly = upload("S24.1.csv", table("id,CD8", "d{n},{v}"))
    assert dropped(named_wrongly, slides=slides) == [("measurements", 1)]
    asked = dropped(upload("x.jpg", photo), named_wrongly, slides=slides)
    assert labels(asked) == [f"the image of {name}" for name in slides]
    asked = dropped(upload("m.csv", table("id,CD8", "c{n},{v}")), slides=(*slides, "s.geojson"))
    assert labels(asked) == ["measurements of S24.1.geojson", "measurements of s.geojson"]


def test_edits_are_no_outlines_and_find_their_result(run):
    lab.save("t.geojson", drawn(box(500, 0, 640, 90), "Tumor"))
    run("decompose s.geojson t.geojson", lab.BOUNDS, "--share-plate -o r/{name}.geojson")
    lab.edit("r/t.geojson", "s.json", {0: None})
    results = "r/s.geojson", "r/t.geojson"
    assert dropped(upload("s.json"), slides=results, role="result") == [("edits", 1)]
    assert labels(alone := dropped(upload("s.json"))) == ["Cut them anew"] and alone["waits"]
    assert "another slide" in str(dropped(upload("s.json"), slides=results[:1], role="result"))


def test_an_experiment_that_does_not_tell_two_files_of_one_name_apart_is_refused():
    text = (
        'share_plate = true\n[[slide]]\ninput = "a/s.geojson"\n[[slide]]\ninput = "b/s.geojson"\n'
    )
    files = upload("e.toml", text), upload("s.geojson"), upload("b/s.geojson", TEXT["geojson"])
    assert "does not say which is which" in dropped(*files)["text"]


def test_every_option_that_a_message_may_name_has_a_control():
    page = (STATIC / "index.html").read_text("utf-8")
    of_plots, of_rows = {"color", "gallery", "bare"}, {"classes", "exclude", "ignore"}
    lacking = {
        n for n in (*FIELDS, *UPLOADS) if f'name="{n}"' not in page and f'files="{n}"' not in page
    }
    assert lacking == of_plots | of_rows


# Annotations with cells of their own class, of the other's and of a third; and two cells outside.
AREAS = {"Tumor": box(0, 0, 400, 400), "Stroma": box(500, 0, 900, 400)}
SPOTS = [(x + 60 * n, 50, name) for x in (50, 550) for n, name in enumerate([*AREAS, "Immune"])]
OUTSIDE = [(50, 600, "Tumor"), (150, 600, "Immune")]
CHOICES = "collect", "leave", "exclude", "ignore"


def expected_tissue(choices, spots):
    """By class, as the manual words the four choices."""
    cells = [(box(x, y, x + 20, y + 20), name) for x, y, name in spots]
    drawn = [*((shape, name) for name, shape in AREAS.items()), *cells]
    gone = shapely.union_all([shape for shape, name in drawn if choices[name] == "exclude"])
    singly = [shape for shape, name in cells if name == "Immune" and choices[name] == "collect"]
    found = {name: shape - shapely.union_all(singly) for name, shape in AREAS.items()}
    found["Immune"] = shapely.union_all(singly)
    areas = {n: (shape - gone).area for n, shape in found.items() if choices[n] == "collect"}
    return {name: pytest.approx(area) for name, area in areas.items() if area}


@pytest.mark.parametrize("spots", [SPOTS, SPOTS + OUTSIDE], ids=["all within", "some outside"])
def test_every_set_of_choices_collects_what_the_rows_say(spots):
    cells = [drawn(box(x, y, x + 20, y + 20), name, "cell") for x, y, name in spots]
    lab.save("s.geojson", *(drawn(shape, name) for name, shape in AREAS.items()), *cells)
    work, refused, fields = Work(), 0, BOUNDS | {"fill_holes": "0"}
    for each in itertools.product(CHOICES, repeat=3):
        choices = dict(zip([*AREAS, "Immune"], each, strict=True))
        slide = Part({}, {"input": [upload("s.geojson")]}, choices)
        work.run(Request("cut", Part(fields), [slide]), (state := {}).update)
        if not (expected := expected_tissue(choices, spots)):
            assert state["error"], choices
        elif "outside its annotations" in state.get("error", {}).get("text", ""):
            assert choices["Immune"] == "collect" and ("ignore" in each or spots != SPOTS)
            refused += 1
        else:
            Path("o.json").write_bytes(state["files"]["qupath"]["s.fragments.geojson"])
            held = dict.fromkeys(expected, 0.0)
            for piece in polydecomp.load("o.json").pieces:
                held[piece.owner.label] += piece.polygon.area
            assert held == expected, choices
    assert 0 < refused < 8


def rows_of(fields, choices):
    slide = Part({}, {"input": [upload("s.geojson")]}, choices)
    (facts,) = worked(Request("read", Part(fields), [slide]))["facts"]
    return {row["name"]: row for row in facts["classes"]}


def test_a_row_shows_its_cells_and_what_can_be_collected_of_it():
    lab.save("s.geojson", lab.TUMOR, lab.STROMA, drawn(box(9, 9, 19, 19), "Stroma", "cell"))
    assert rows_of({}, {})["Stroma"]["amounts"] == ["1 · 10,000 px²", "1 cell"]
    of_cells = rows_of({"objects": "cells"}, {"Tumor": "collect"})
    assert [row["choice"] for row in of_cells.values()] == ["leave", "collect"]
    assert "collect" not in of_cells["Tumor"]["labels"]


def test_a_frame_that_keeps_samples_apart_is_not_collected_with_the_others():
    core = drawn(box(-9, -9, 400, 200), "Core", name="A")
    lab.save("s.geojson", lab.TUMOR, lab.STROMA, core)
    assert rows_of({"within": "Core"}, {})["Core"]["choice"] == "leave"
    slide = Part({}, {"input": [upload("s.geojson")]}, {"Stroma": "leave"})
    state = worked(Request("cut", Part(BOUNDS | {"within": "Core"}), [slide]))
    assert "--class Tumor " in state["command"] and "--class Core" not in state["command"]


def test_an_experiments_own_selection_shows_in_the_rows_and_its_names_outlast_a_choice():
    fold = drawn(box(0, 0, 20, 100), "Stroma", name="fold")
    lab.save("s.geojson", lab.TUMOR, lab.STROMA, fold, feature((1, 1), "Point"))
    stated = {"classes": ["tumor"], "exclude": ["fold"]}
    assert [row["choice"] for row in rows_of(stated, None).values()] == ["collect", "leave"]
    slide = Part({}, {"input": [upload("s.geojson")]}, {"Stroma": "collect"})
    files = worked(Request("cut", Part(BOUNDS | stated), [slide]))["files"]
    pieces = json.loads(files["qupath"]["s.fragments.geojson"])["features"]
    assert [shapely.geometry.shape(piece["geometry"]).area for piece in pieces] == [8000, 10000]


def test_a_lasers_file_is_checked_against_the_slide_of_its_name(run):
    lab.save("t.geojson")
    assert not run("decompose s.geojson t.geojson", lab.BOUNDS, "-o {name}.leica.{plate}.xml").code
    slides, files = ("s.geojson", "t.geojson"), (upload("t.leica.1.xml"), upload("s.leica.1.xml"))
    assert dropped(files[0], slides=slides) == [("instrument", 1)]
    assert "drop one at a time" in dropped(*files, slides=slides)["text"]


def test_one_table_serves_the_slides_that_a_condition_names():
    lab.save("t.geojson", lab.TUMOR, *CELLS)
    both = table("imageid,id,CD8", "s,c{n},{v}") + table("", "t,c{n},{w}").lstrip()
    file, slides = upload("all.csv", both), ("s.geojson", "t.geojson")
    assert any("{name}" in reason for reason in dropped(file, slides=slides)["reasons"])
    fields = BOUNDS | {"where": ["imageid = {name}"], "objects": "cells"}
    assert dropped(file, slides=slides, fields=fields) == [("measurements", 0), ("measurements", 1)]


def test_a_slide_is_added_together_with_its_table():
    lab.save("t.geojson", lab.TUMOR, *CELLS)
    files = upload("t.csv", table("id,CD8", "c{n},{v}")), upload("t.geojson")
    assert dropped(*files, meant="slides") == [("input", None), ("measurements", 1)]


def test_files_that_differ_only_at_their_end_are_told_apart():
    start = bytes(1_000_000)
    assert key_of_content(start + b"a") != key_of_content(start + b"b")
