"""The page in a browser: what is offered for download is what the visible fields describe."""

import io
import json
import re
import shlex
import shutil
import tomllib
import zipfile
from pathlib import Path

import lab
import laser
import numpy as np
import pytest
from browsing import (
    VISIBLE,
    click_at,
    downloaded,
    drop,
    fill,
    of_view,
    on_screen,
    place_marks,
    server,
    settle,
    settled,
    told,
    value,
)
from conftest import DATA
from files import collection, drawn
from lab import rows
from PIL import Image
from shapely import box

import polydecomp
from polydecomp.cli import main

TAG = "<img src=x onerror=alert(1)>"
EDITS = {
    "max_area": ["5000", "9000", "", "lots"],
    "min_area": ["100", "900"],
    "pixel_size": ["0.5", "1", ""],
    "discard_well": ["H12", ""],
    "margin": ["2", ""],
    "skip_wells": ["A1", "A1-A12"],
}


def assert_download_is_what_is_seen(page):
    """The experiment file says what the fields say, and gives the files that the page gives."""
    if not (seen := page.evaluate(VISIBLE))["isOffered"]:
        return 0
    Path("shown.toml").write_text(text := page.text_content("#experiment-text"))
    stated = tomllib.loads(text)
    assert [slide["input"] for slide in stated["slide"]] == [seen["slide"]]
    for name, text in seen["fields"]:
        if name in EDITS:
            words = stated.get(name, "")
            assert "".join(map(str, np.ravel(words))) == text.replace(" ", ""), (name, seen)
    roles = {name: role for name, role in seen["roles"] if name != "Immune cells"}
    taken = [name for name, role in roles.items() if role == "collect"]
    assert stated.get("exclude", []) == [name for name, role in roles.items() if role == "exclude"]
    assert stated.get("class", []) == (taken if "leave" in roles.values() else [])
    assert main(["run", "shown.toml"]) == 0
    for kind in ("leica", "qupath", "report", "plate"):
        name, data = downloaded(page, kind)
        assert data == Path(name).read_bytes(), (kind, seen)
    return 1


@pytest.mark.parametrize("seed", range(3))
def test_whatever_is_offered_is_the_file_of_the_visible_fields(app, browser, seed):
    rng, tabs = np.random.default_rng(seed), [app]
    app.click("#sample") if seed % 2 == 0 else drop(app, "colon.geojson")
    settle(app)
    compared = assert_download_is_what_is_seen(app)
    assert compared and app.input_value("[name=wells]") == "class"
    for step in rng.permutation(
        ["drop", "edit", "edit", "edit", "role", "reload", "tab", "cancel", "undo", "redo"] * 2
    ):
        page = tabs[rng.integers(len(tabs))]
        if step == "tab" and len(tabs) == 1:
            tabs.append(page := browser.new_page())
            page.goto(app.url)
        if step in ("drop", "tab"):
            drop(page, str(rng.choice(["slide.geojson", "colon.geojson"])))
        elif step == "reload":
            before = page.evaluate(VISIBLE)
            page.reload()
            assert page.evaluate(VISIBLE) | {"isOffered": 0} == before | {"isOffered": 0}
        elif step in ("undo", "redo"):
            page.keyboard.press("Control+z")
            if step == "redo" or page.is_visible("#welcome"):
                page.keyboard.press("Control+y")
        elif step == "role" and page.locator("#classes select").count() > 1:
            page.locator("#classes select").nth(1).select_option(
                str(rng.choice(["leave", "exclude"]))
            )
        else:
            name = str(rng.choice(list(EDITS)))
            fill(page, name, str(rng.choice(EDITS[name])))
        if step == "cancel":
            page.locator("#cancel").dispatch_event("click")
        settle(page)
        compared += sum(map(assert_download_is_what_is_seen, tabs))
    assert compared > 3
    for page in tabs[1:]:
        page.close()


def test_the_whole_job_on_a_mask_without_marks_by_clicking(app):
    y, x = np.mgrid[:512, :512]
    Image.fromarray(np.uint8(np.hypot(x - 250, y - 260) < 200) * (1 + np.uint8(x > 250))).save(
        "m.png"
    )
    drop(app, "colon.jpg", "m.png")
    settle(app)
    assert app.text_content("#image-name") == "colon.jpg"
    app.click("#leica")
    assert "Leica marks" in app.inner_text("[data-field=calibration] .error")
    fill(app, "pixel_size", "0,5 µm")
    settle(app)
    app.get_by_text("Smooth the pixel staircase").click()
    fill(app, "min_area", "100")
    fill(app, "max_area", "500")
    app.select_option("#design", "replicates")
    fill(app, "replicates", "2")
    fill(app, "well_area", "2.000")
    app.get_by_role("button", name="2000", exact=True).click()
    settle(app)
    assert "or 7 wells" in app.inner_text("#capacities")
    app.click("#layout summary")
    app.click("#plate-picker [title^='A1:']")

    app.click("#place-marks")
    for place in ((70, 80), (430, 90), (250, 440)):
        click_at(app, *place)
    settle(app)
    app.mouse.move(*on_screen(app, 430, 90))
    app.mouse.down()
    app.mouse.move(*on_screen(app, 440, 120), steps=3)
    app.mouse.up()
    app.click("#palm-settings summary")
    app.click("#place-landmarks")
    for place in ((100, 200), (400, 200), (250, 400)):
        settle(app)
        click_at(app, *place)
    assert app.input_value("[name=stage_points]").count("=") == 3
    places = [line.split(" =")[0] for line in app.input_value("[name=stage_points]").splitlines()]
    stage = [[9000 + float(value) / 2 for value in place.split(",")] for place in places]
    fill(
        app,
        "stage_points",
        "\n".join(f"{p} = {x}\t{y}" for p, (x, y) in zip(places, stage, strict=True)),
    )
    settle(app)

    name, data = downloaded(app, "all")
    Path(name).write_bytes(data)
    assert name == "m.zip" and not main(shlex.split(app.inner_text("#command"))[1:])
    with zipfile.ZipFile(name) as archive:
        assert len(archive.namelist()) == 8
        assert all(
            archive.read(member) == Path(Path(member).name).read_bytes()
            for member in archive.namelist()
            if member != "experiment.toml"
        )
    marks = [(mark.x / 100, -mark.y / 100) for mark in polydecomp.read("m.leica.xml").marks]
    assert np.array(marks) == pytest.approx(np.array([(70, 80), (440, 120), (250, 440)]), abs=2)
    assert {well for _, well in laser.cuts_in("m.palm.txt")} == {"A2", "A3", "A4", "A5"}
    with app.expect_response(re.compile("picture")) as sharper:
        app.click("#zoom-in")
    assert sharper.value.ok


def test_a_new_slide_starts_clean_and_only_the_laser_is_remembered(app, served):
    drop(app, "colon.geojson", "colon.jpg")
    settle(app)
    for name, text in {
        "pixel_size": "0.5",
        "min_area": "300",
        "max_area": "900",
        "cut_width": "1,5",
        "margin": "1",
        "palm_z": "7",
    }.items():
        fill(app, name, text)
    with app.expect_response("**/api/laser"):
        settle(app)
    assert app.get_attribute("#laser summary", "data-count") == "2 set"
    drop(app, "slide.geojson")
    app.wait_for_selector("#pixels")
    settle(app)
    fields = dict(app.evaluate(VISIBLE)["fields"])
    assert not any(fields[name] for name in ("pixel_size", "cut_width", "margin", "palm_z"))
    assert app.text_content("#image-name") == "Add its image"
    with server(served[1]) as address:
        app.goto(address)
        app.click("#sample")
        settle(app)
        fields = dict(app.evaluate(VISIBLE)["fields"])
        assert (fields["max_area"], fields["cut_width"], fields["margin"]) == ("900", "1,5", "")
        app.click("#start-over")
        assert app.is_visible("#welcome") and app.is_disabled("#qupath")


def test_errors_speak_of_fields_and_a_long_run_can_be_cancelled(app):
    Path("broken.geojson").write_text('{"type": "Feat')
    drop(app, "broken.geojson")
    assert "broken JSON" in told(app)
    Path("my slide.geojson").write_text(Path("slide.geojson").read_text().replace("Necrosis", TAG))
    drop(app, "my slide.geojson")
    settle(app)
    assert TAG in app.inner_text("#classes") and app.locator("img").count() == 0
    fill(app, "pixel_size", "half")
    assert app.inner_text("[data-field=pixel_size] .error").startswith(
        "“Pixel size” needs a number"
    )
    for name, text in (("pixel_size", "0.5"), ("min_area", "0.5"), ("max_area", "1")):
        fill(app, name, text)
    app.get_by_text("Cutting about 218,").wait_for()
    app.click("#cancel")
    assert app.inner_text("#stage") == "Cancelled" and app.is_disabled("#leica")
    assert app.request.get(app.url, headers={"Host": "example.test"}).status == 403


def test_a_saved_result_its_edits_and_a_file_to_check(app, run):
    run(
        "decompose slide.geojson --min-area 9000 --max-area 200000 --wells fragment -o cuts.geojson"
    )
    saved = polydecomp.load("cuts.geojson")
    drop(app, "cuts.geojson")
    settle(app)
    Path("again.geojson").write_bytes(downloaded(app, "qupath")[1])
    assert polydecomp.load("again.geojson").wells == saved.wells and not app.is_visible(
        "[name=max_area]"
    )
    kept = [drawn(p.polygon, p.owner.label, name=p.name) for p in saved.fragment_pieces[1:]]
    Path("edits.geojson").write_text(collection(*kept))
    drop(app, "edits.geojson")
    app.get_by_text("edits: 1 deleted").wait_for()
    drop(app, "careless.xml")
    app.get_by_text("Check it without the slide").click()
    app.get_by_text("shape 9 for A2 falls before its turn").wait_for()
    assert not app.is_visible("#downloads")


def test_two_slides_share_a_plate_and_a_class_keeps_its_colour(app):
    drop(app, "slide.geojson", "colon.geojson")
    settle(app)
    name, sheet = downloaded(app, "plate")
    assert name == "samples.csv" and b"A4,A,4,DAB positive" in sheet
    app.click("#slides >> text=colon.geojson")
    colour = "(swatch) => swatch.style.backgroundColor"
    listed = app.locator("#classes tr", has_text="DAB positive").locator(".swatch").evaluate(colour)
    assert app.locator("#legend .swatch").first.evaluate(colour) == listed


def test_two_slides_with_photos_and_clicked_marks_reach_one_plate_and_open_again(app):
    for name in ("left", "right"):
        shutil.copy("colon.jpg", f"{name}.jpg")
        Path(f"{name}.geojson").write_text(collection(drawn(box(50, 50, 450, 450), "Tumor")))
    drop(app, "left.geojson", "right.geojson", "right.jpg", "left.jpg")
    settle(app)
    app.click("#all")
    assert "no Leica file" in app.inner_text("#cautions")
    places = {
        "left": [(40, 40), (460, 60), (250, 460)],
        "right": [(60, 460), (250, 40), (460, 440)],
    }
    for name, size in zip(places, ("0.5 um/px", "1.382"), strict=True):
        app.click(f"#slides >> text={name}.geojson")
        assert app.text_content("#image-name") == f"{name}.jpg"
        fill(app, "pixel_size", size)
        settle(app)
        assert app.is_visible("#error >> text=right.geojson") == (name == "left")
    for name, own in places.items():
        app.click(f"#slides >> text={name}.geojson")
        place_marks(app, own)
    with zipfile.ZipFile(io.BytesIO(first := downloaded(app, "all")[1])) as archive:
        archive.extractall()
    for name, own in places.items():
        marks = [(m.x / 100, -m.y / 100) for m in polydecomp.read(f"{name}.leica.xml").marks]
        assert np.array(marks) == pytest.approx(np.array(own), abs=2)
    areas = [float(row["area"]) for row in rows("samples.csv")]
    assert areas == pytest.approx([(400 * 0.5) ** 2, (400 * 1.382) ** 2])

    app.click("#start-over")
    drop(app, "experiment.toml")
    assert "left.geojson" in app.inner_text(".error:visible")
    drop(app, "experiment.toml", "left.geojson", "right.geojson", "right.jpg", "left.jpg")
    settled(app)
    assert downloaded(app, "all")[1] == first
    Path("all.zip").write_bytes(first)
    drop(app, "all.zip")
    app.get_by_text("saved result · change").wait_for()
    settled(app)
    assert app.locator("[name=wells] option:checked").inner_text() == "class"
    fill(app, "discard_well", "A2")
    settle(app)
    assert app.is_visible(".error:visible") or b"A2,A,2,Tumor" not in downloaded(app, "plate")[1]


def test_what_is_typed_keeps_its_meaning(app, browser):
    drop(app, "slide.geojson")
    settle(app)
    fill(app, "min_area", "2000")
    fill(app, "max_area", "20000")
    settled(app)
    sheet = downloaded(app, "leica")
    fill(app, "pixel_size", "0.5")
    settled(app)
    assert value(app, "max_area") == "20000 px2"
    assert downloaded(app, "leica")[1].count(b"<Shape_") == sheet[1].count(b"<Shape_")

    with app.expect_response("**/api/laser"):
        fill(app, "max_area", "6000")
    (second := browser.new_page()).goto(app.url)
    second.click("#sample")
    settled(second)
    with app.expect_response("**/api/laser"):
        fill(app, "max_area", "8000")
    second.reload()
    settled(second)
    assert value(second, "max_area") == "6000"
    second.close()


def test_marks_change_only_when_they_are_meant_to(app):
    app.click("#sample")
    settled(app)
    app.click("#place-marks")
    click_at(app, 300, 300)
    app.keyboard.press("Escape")
    x, y = on_screen(app, 60, 80)
    app.mouse.move(x + 3, y)
    app.mouse.down()
    app.mouse.move(x + 4, y + 1)
    app.mouse.up()
    assert value(app, "calibration") == "calib1"
    place_marks(app, [(100, 100), (1700, 200), (900, 1200)])
    first = np.array(value(app, "calibration").split(","), float)
    assert app.inner_text("#place-marks") == "Place on the map"
    fill(app, "downsample", "2")
    app.get_by_role("button", name="Move them with the tissue").click()
    assert np.array(value(app, "calibration").split(","), float) == pytest.approx(2 * first)


def test_the_choice_for_a_class_changes_that_class_alone(app):
    features = json.loads(Path("slide.geojson").read_text())["features"]
    stray = drawn(box(1800, 900, 1900, 1000), "Immune cells", "cell")
    Path("stray.geojson").write_text(collection(*features, stray))
    drop(app, "stray.geojson")
    held = []
    for role in ("collect", "leave"):
        settled(app)
        app.select_option("[aria-label='What to do with Necrosis']", role)
        settled(app)
        Path("sheet.csv").write_bytes(downloaded(app, "plate")[1])
        held.append({row["sample"]: row["area"] for row in rows("sheet.csv")})
    assert held[0].pop("Necrosis") and held[0] == held[1]


def test_each_design_and_its_tables_reach_the_map(app):
    for name in ("cells.csv", "values.csv"):
        shutil.copy(DATA / name, name)
    app.click("#sample")
    settled(app)
    app.select_option("#design", "bands")
    fill(app, "distance_from", "Necrosis")
    fill(app, "bands", "0,50,100")
    settled(app)
    assert "distance (µm)" in app.inner_text("#colour") and not app.is_visible("[name=voxels]")
    app.select_option("#design", "voxels")
    for name in ("Necrosis", "Stroma"):
        app.select_option(f"[aria-label='What to do with {name}']", "leave")
    fill(app, "voxels", "60")
    settled(app)
    Path("voxels.geojson").write_bytes(downloaded(app, "qupath")[1])
    drop(app, "voxels.geojson", "values.csv")
    app.get_by_text("no value").first.wait_for()
    assert app.input_value("#colour") == "protein"
    app.click("#start-over")
    app.click("#sample")
    settled(app)
    drop(app, "cells.csv")
    app.wait_for_selector("[name=where]")
    for name, text in {"where": "CD8 > 0.5", "cells_per_well": "4"}.items():
        fill(app, name, text)
    settled(app)
    assert "CD8" in app.inner_text("#colour") and "for 4 cells" in app.inner_text("#cautions")


def test_a_protein_matrix_and_its_table_of_runs(app, run):
    run("decompose slide.geojson --pixel-size 0.5 --class Tumor --voxels 60 --wells position")
    wells = sorted({f["well"] for f in lab.fragments("slide.fragments.geojson")})[:3]
    Path("m.tsv").write_text("Genes\tx.d\ty.d\tz.d\nVIM\t1\t10\t1000\nACTB\t5\t0\t7\n")
    Path("runs.csv").write_text("run,well\nz,{}\ny,{}\nx,{}\n".format(*wells))
    drop(app, "slide.fragments.geojson", "m.tsv")
    app.get_by_text("no title names a sample").first.wait_for()
    drop(app, "runs.csv")
    settled(app)
    fill(app, "column", "VIM")
    app.check("[name=log]")
    settled(app)
    assert app.input_value("#colour") == "VIM"
    Path("o.geojson").write_bytes(downloaded(app, "qupath")[1])
    found = {f["well"]: f["measurements"].get("VIM") for f in lab.fragments("o.geojson")}
    assert [found[well] for well in wells] == [1000, 10, 1]


def test_the_skeleton_a_short_table_of_wells_and_a_check_against_the_slide(app):
    app.click("#sample")
    settled(app)
    app.click("#laser summary")
    app.select_option("[name=method]", "skeleton")
    Path("wells.csv").write_text("class,well\nTumor,A1\n")
    drop(app, "wells.csv")
    app.get_by_role("button", name="Give them free wells").click()
    settled(app)
    assert "skeleton" in app.inner_text("#legend")
    assert b"A2,A,2,Necrosis" in downloaded(app, "plate")[1]
    is_within = "(piece) => view.map.shapeAt(...piece.middle.map(onScreen)) === piece"
    on_map = "(value, axis) => value * view.map.view.scale + view.map.view[axis ? 'y' : 'x']"
    assert of_view(app, f"view.fragments.every({is_within.replace('onScreen', on_map)})")
    Path("cuts.xml").write_bytes(downloaded(app, "leica")[1])
    drop(app, "cuts.xml")
    app.get_by_text(re.compile("A1 holds .* of Tumor")).wait_for()


def test_a_smaller_photo_is_placed_and_the_wells_of_a_large_plate_can_be_hit(app):
    Image.open("colon.jpg").reduce(2).save("half.jpg")
    drop(app, "colon.geojson", "half.jpg")
    settled(app)
    fill(app, "image_scale", "2")
    app.select_option("[name=plate]", "384")
    settled(app)
    assert of_view(app, "view.data.image.box") == pytest.approx([0, 0, 512, 512], abs=2)
    app.click("#layout summary")
    well = app.locator("#plate-picker [title='P24']")
    assert well.bounding_box()["width"] >= 18
    well.click()
    assert value(app, "skip_wells") == "P24"


def test_edits_on_two_slides_get_a_well_each(app, run):
    lab.save("a.json"), lab.save("b.json")
    run("decompose a.json b.json", lab.BOUNDS, "--share-plate -o {name}.geojson")
    for name in "ab":
        lab.edit(f"{name}.geojson", f"{name}.edits.json", {0: "Immune"})
    drop(app, "a.geojson", "b.geojson", "b.edits.json", "a.edits.json")
    settled(app)
    Path("sheet.csv").write_bytes(downloaded(app, "plate")[1])
    assert [row["well"] for row in rows("sheet.csv") if row["class"] == "Immune"] == ["A5", "A6"]
