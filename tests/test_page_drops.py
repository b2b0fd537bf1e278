"""Drops in a browser: each says what arrived and shows it, or else changes nothing."""

import shutil
from pathlib import Path

import lab
import pytest
from browsing import (
    VISIBLE,
    aligned,
    archive_of,
    choose,
    drop,
    entered,
    fill,
    of_view,
    paste,
    save,
    server,
    settle,
    settled,
    told,
    value,
)
from conftest import DATA
from files import collection, drawn
from shapely import box

import polydecomp

CELL_ROWS = "".join(f"cell-{n},{n % 7}\n" for n in range(1, 43))


@pytest.fixture
def sample(app):
    app.click("#sample")
    settled(app)
    return app


def test_measurements_are_joined_said_and_shown(sample):
    fill(sample, "max_area", "7000")
    Path("m.csv").write_text(",CD8\n" + CELL_ROWS)
    drop(sample, "m.csv")
    assert "m.csv is joined to the cells" in told(sample) and "42 of 42" in told(sample)
    assert "single cells are collected now" in told(sample)
    settled(sample)
    assert sample.input_value("#design") == "cells" and sample.input_value("#colour") == "CD8"
    assert (value(sample, "pixel_size"), value(sample, "max_area")) == ("0.5", "7000")
    ids = [row["id"] for row in lab.rows(save(sample, "table", "table.csv"))]
    assert sorted(ids) == sorted(f"cell-{n}" for n in range(1, 43))


def test_a_drop_that_fails_changes_nothing_not_even_redo(sample):
    for text in ("7000", "8000"):
        fill(sample, "max_area", text)
        fill(sample, "min_area", text[:-1])
    sample.click("#undo")
    settled(sample)
    before, files = sample.evaluate(VISIBLE), Path(save(sample, "all", "1.zip")).read_bytes()
    bad = {
        "a.geojson": b'{"type": "Feat',
        "b.csv": b"class,well\nTumor,Z99\n",
        "c.xlsx": b"PK\x03\x04?",
        "d.geojson": collection(drawn(box(0, 0, 9, 9), "Tumor", name="nest fragment 1")).encode(),
        "e.toml": b"x =",
        "reagents.csv": "Item,Amount µl\nbuffer,20\ntrypsin,25\n".encode("cp1252"),
        "short.jpg": Path("colon.jpg").read_bytes()[:9000],
    }
    for name, data in bad.items():
        Path(name).write_bytes(data)
        drop(sample, name)
        assert told(sample).strip("×\n").startswith(name) and "Nothing was changed" in told(sample)
        settled(sample)
        assert sample.evaluate(VISIBLE) == before, name
    assert Path(save(sample, "all", "2.zip")).read_bytes() == files
    sample.click("#redo")
    assert value(sample, "min_area") == "800"


def test_a_table_with_two_readings_is_asked_about(sample):
    sample.select_option("#design", "cells")
    Path("t.csv").write_text("id,well,CD8\ncell-1,B2,4\ncell-2,B3,5\n")
    drop(sample, "t.csv")
    assert "could be several things" in told(sample)
    assert sample.text_content("#wells-name") == sample.text_content("#measurements-name")
    sample.get_by_role("button", name="Take it as a table of wells").click()
    sample.get_by_role("button", name="Leave those uncut").click()
    assert [row["well"] for row in lab.rows(save(sample, "plate", "p.csv"))] == ["B2", "B3"]


def test_a_table_that_needs_a_field_can_be_taken_for_it(sample):
    Path("m.csv").write_text(
        "image,id,CD8\n" + "".join(f"{i},{row}\n" for i in "ab" for row in CELL_ROWS.split())
    )
    drop(sample, "m.csv")
    sample.get_by_role("button", name="Take it as measurements anyway").click()
    sample.wait_for_selector("[data-field=where] .error")
    fill(sample, "where", "image = b")
    assert len(lab.rows(save(sample, "table", "table.csv"))) == 42


def test_values_reach_the_map_of_a_result_that_is_open_already(app, run):
    run("decompose slide.geojson --pixel-size 0.5 --class Tumor --voxels 60 --wells position")
    drop(app, "slide.fragments.geojson")
    settled(app)
    app.select_option("#colour", "fatness")
    Path("grid.csv").write_text(",1,2,3,4,5\nA,,,,0,51\nB,,,32,,\n")
    drop(app, "grid.csv")
    assert "3 of 37 samples" in told(app)
    found = lab.fragments(save(app, "qupath", "o.geojson"))
    values = {f["well"]: f["measurements"]["value"] for f in found if "value" in f["measurements"]}
    assert values == {"A4": 0, "A5": 51, "B3": 32} and app.input_value("#colour") == "value"


def test_a_photo_waits_for_its_slide_and_finds_it_by_a_name_with_a_dot(app):
    for name in ("S24.1", "S24.2"):
        shutil.copy("colon.jpg", f"{name}.jpg")
        lab.save(f"{name}.geojson", drawn(box(0, 0, 100, 100 + len(name)), name))
    drop(app, "S24.2.jpg", "S24.1.jpg")
    assert "waits for its slide" in told(app)
    drop(app, "S24.1.geojson", "S24.2.geojson")
    settled(app)
    for name in ("S24.1", "S24.2"):
        app.click(f"#slides >> text={name}.geojson")
        assert app.text_content("#image-name") == f"{name}.jpg" and of_view(
            app, "!!view.data.image"
        )


def test_cells_with_a_parent_that_is_not_drawn_stay_out_of_the_wells(sample):
    choose(sample, "Stroma", "ignore")
    for choice in ("collect", "leave"):
        choose(sample, "Necrosis", choice)
        samples = {row["sample"] for row in lab.rows(save(sample, "plate", "p.csv"))}
        assert samples == {"Tumor", *["Necrosis"] * (choice == "collect")}


def test_the_flags_for_cohorts_have_controls(app):
    cores = [drawn(box(x - 9, -9, x + 109, 109), "Core", name=n) for x, n in ((0, "P"), (200, "Q"))]
    lab.save("tma.geojson", lab.TUMOR, drawn(box(200, 0, 300, 100), "Tumor"), *cores)
    Path("groups.csv").write_text("within,group\nP,treated\nQ,control\n")
    drop(app, "tma.geojson")
    for name, text in {"within": "Core", "blanks": "1", "well_step": "2"}.items():
        fill(app, name, text)
    app.select_option("[name=goal]", "fattest", force=True)
    drop(app, "groups.csv")
    assert "metadata" in told(app)
    fill(app, "balance", "group")
    sheet = lab.rows(save(app, "plate", "p.csv"))
    assert sorted((row["group"], row["within"]) for row in sheet) == [
        ("", ""), ("control", "Q"), ("treated", "P"),
    ]  # fmt: skip
    assert all(int(row["column"]) % 2 for row in sheet)
    assert "--goal fattest" in app.inner_text("#command")


def test_a_matrix_moves_the_outlines_once_its_direction_is_chosen(app):
    lab.save("s.geojson", lab.TUMOR)
    aligned(app, "s.geojson", "forward")
    pieces = lab.fragments(save(app, "qupath", "o.geojson"))
    assert max(piece["shape"].bounds[2] for piece in pieces) == pytest.approx(210)


def test_earlier_cuts_keep_their_tissue_and_their_wells(sample):
    choose(sample, "Stroma", "leave"), choose(sample, "Tumor", "leave")
    save(sample, "leica", "first.xml")
    choose(sample, "Stroma", "collect")
    drop(sample, "first.xml")
    sample.get_by_text("Take it as earlier cuts").click()
    sample.get_by_text("counts as cut already").wait_for()
    settle(sample)
    assert lab.wells_by_class(save(sample, "qupath", "o.geojson")) == {"Stroma": {"A2"}}


def test_the_files_of_the_command_line_are_dropped(page, tmp_path):
    with server(tmp_path, DATA / "colon.geojson", "--image", DATA / "colon.jpg") as address:
        page.set_default_timeout(60_000)
        page.goto(address)
        settled(page)
        assert page.text_content("#image-name") == "colon.jpg"


def test_the_map_shows_a_measurement_and_not_the_centres_before_it(sample):
    lines = (f"slide.svs,cell-{n},{n},{n % 5},{n % 2}\n" for n in range(1, 43))
    Path("m.csv").write_text("Image,Object ID,Centroid X px,Centroid Y px,CD8\n" + "".join(lines))
    drop(sample, "m.csv")
    told(sample), settled(sample)
    assert sample.input_value("#colour") == "CD8"


@pytest.mark.parametrize(
    ("answer", "first"), [("Move them with the tissue", (30, 20)), ("Keep their numbers", (0, 0))]
)
def test_marks_by_their_numbers_are_asked_about_when_the_outlines_move(app, answer, first):
    lab.save("s.geojson")
    Path("marks.csv").write_text("name,x,y\na,0,0\nb,300,0\nc,0,100\n")
    Path("matrix.csv").write_text("0,-1,30\n1,0,20\n0,0,1\n")
    entered(app, "s.geojson", pixel_size="0.5", stage_points="300,0 = 5,6")
    drop(app, "marks.csv")
    app.get_by_role("button", name="Take it as Leica marks").click()
    settled(app)
    drop(app, "matrix.csv")
    app.locator("[data-field=align] .error").get_by_text("Which way it maps").wait_for()
    app.select_option("[name=align_direction]", "forward")
    button = app.get_by_role("button", name=answer)
    button.wait_for()
    assert app.is_disabled("#leica")
    button.click()
    marks = polydecomp.load(save(app, "qupath", "o.geojson")).marks
    second = (30, 320) if any(first) else (300, 0)
    assert [(mark.x, mark.y) for mark in marks[:2]] == [first, second]
    assert value(app, "stage_points") == "{},{} = 5,6".format(*second)


def test_a_slide_keeps_its_number_when_a_namesake_is_removed(app):
    for n in (1, 2, 3):
        Path(str(n)).mkdir()
        lab.save(f"{n}/s.geojson", drawn(box(0, 0, 100, 100 * n), "Tumor"))
    Path("m.csv").write_text("slide,patient\ns-1,P1\ns-2,P2\ns-3,P3\n")
    entered(app, "1/s.geojson", "2/s.geojson", "3/s.geojson", "m.csv")
    app.get_by_label("Remove s-1.geojson").click()
    sheet = lab.rows(save(app, "plate", "p.csv"))
    assert {row["patient"]: round(float(row["area"])) for row in sheet} == {"P2": 2e4, "P3": 3e4}


def test_a_second_file_of_earlier_cuts_adds_to_the_first(app, run):
    lab.save("s.geojson", lab.TUMOR, lab.STROMA, drawn(box(400, 0, 500, 100), "Duct"))
    for name, well in (("Tumor", "A1"), ("Stroma", "A2")):
        run("decompose s.geojson", lab.BOUNDS, f"--class {name} --start-well {well} -o {name}.xml")
    entered(app, "s.geojson", min_area="1000", max_area="4000")
    for name in ("Tumor.xml", "Stroma.xml"):
        app.set_input_files("[data-files=already_cut] input", name)
        app.get_by_text(f"{name} counts as cut already").wait_for()
    assert lab.wells_by_class(save(app, "qupath", "o.geojson")) == {"Duct": {"A3"}}


def test_a_file_that_is_chosen_in_the_form_goes_to_the_slide_that_is_shown(app, run):
    lab.save("a.geojson"), lab.save("b.geojson", lab.TUMOR, drawn(box(200, 0, 290, 90), "Stroma"))
    run("decompose b.geojson", lab.BOUNDS, "--class Tumor -o first.xml")
    entered(app, "a.geojson", "b.geojson", min_area="1000", max_area="4000")
    app.click("#slides >> text=b.geojson")
    app.set_input_files("[data-files=already_cut] input", "first.xml")
    assert "(for 'b.geojson')" in told(app)
    files = archive_of(app)
    for name, classes in (("a", {"Tumor", "Stroma"}), ("b", {"Stroma"})):
        Path("o.geojson").write_bytes(files[f"{name}.fragments.geojson"])
        assert set(lab.wells_by_class("o.geojson")) == classes


def test_pasted_points_are_read_by_their_titles(app):
    lab.save("s.geojson")
    entered(app, "s.geojson", pixel_size="0.5")

    def marks_after(rows):
        paste(app, "calibration", rows.replace(" ", "\t"))
        settle(app)
        return [field.input_value() for field in app.locator("[name=calibration]").all()]

    rows = "Y X Z\n5 1 870\n6 300 120\n200 2 410\n"
    assert marks_after(rows) == ["1,5", "300,6", "2,200"]
    marks_after("first 7 8,5\n")
    assert polydecomp.load(save(app, "qupath", "o.geojson")).marks[0].y == 8.5
    marks_after("1,200 8\n")
    assert "decimals or thousands" in app.inner_text("#error")
    app.click("#undo")
    paste(app, "stage_points", "stage x\tstage y\tx\ty\n9\t9\t0\t0\n59\t9\t100\t0\n9\t59\t0\t100\n")
    told(app)
    assert value(app, "stage_points").split("\n")[1] == "100,0 = 59,9"


def test_marks_that_are_given_after_the_outlines_have_moved_stay(app):
    lab.save("s.geojson")
    entered(app, "s.geojson", calibration="-5,-5", stage_points="300,0 = ", downsample="2")
    app.get_by_role("button", name="Keep their numbers").wait_for()
    assert app.is_hidden("#map")
    fill(app, "calibration", "-7,-7"), fill(app, "stage_points", "300,0 = 1,2")
    app.locator("[data-field=stage_points]").get_by_text("Move them with the tissue").click()
    assert (value(app, "calibration"), value(app, "stage_points")) == ("-7,-7", "600,0 = 1,2")


def test_slides_with_a_plate_each_take_a_table_of_values_each(app, run):
    for at, name in enumerate("ab"):
        lab.save(f"{name}.json", drawn(box(0, 0, 60 + at, 60), "Tumor"))
        Path(f"{name}.values.csv").write_text(f"well,VIM\nA1,{at + 5}\n")
    run("decompose a.json b.json", lab.BOUNDS, "--wells class -o {name}.geojson")
    entered(app, "a.geojson", "b.geojson", "b.values.csv", "a.values.csv")
    for is_shared in (False, True):
        app.set_checked("[name=share_plate]", is_shared)
        files, found = archive_of(app), []
        for name in "ab":
            Path("o.geojson").write_bytes(files[f"{name}.changed.geojson"])
            found += [(f["well"], f["measurements"]["VIM"]) for f in lab.fragments("o.geojson")]
        assert found == [("A1", 5), ("A2" if is_shared else "A1", 6)]
    assert "b.json: its wells are not those that were saved" in app.inner_text("#cautions")
