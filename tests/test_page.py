"""The page in a browser: what is offered for download is what the visible fields describe."""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import laser
import numpy as np
import pytest
from conftest import DATA
from files import collection, drawn
from PIL import Image

import polydecomp
from polydecomp.cli import main

TAG = "<img src=x onerror=alert(1)>"
DROP = """(files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, bytes] of files)
        dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
VISIBLE = """() => ({
    slide: document.getElementById("outlines-name").textContent,
    fields: [...document.querySelectorAll("form [name]")].filter((c) => !c.closest("[hidden]"))
        .map((c) => [c.name, c.type === "checkbox" ? c.checked : c.value]),
    roles: [...document.querySelectorAll("#classes tr")]
        .map((r) => [r.cells[0].textContent, r.querySelector("select").value]),
    isOffered: !document.getElementById("qupath").disabled,
})"""
EDITS = {
    "max_area": ["5000", "9000", "", "lots"],
    "min_area": ["100", "900"],
    "pixel_size": ["0.5", "1", ""],
    "discard_well": ["H12", ""],
    "margin": ["2", ""],
    "skip_wells": ["A1", "A1-A12"],
}


@contextlib.contextmanager
def server(settings):
    command = [sys.executable, "-m", "polydecomp", "app", "--no-browser"]
    environment = os.environ | {"XDG_CONFIG_HOME": str(settings), "HOME": str(settings)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())[0]
        finally:
            process.terminate()


@pytest.fixture
def app(page, run, tmp_path):
    """The page of a server of its own, and the samples in the current folder."""
    for name in ("slide.geojson", "colon.geojson", "colon.jpg", "careless.xml"):
        shutil.copy(DATA / name, name)
    with server(tmp_path / "settings") as address:
        page.set_default_timeout(60_000)  # the first run ever compiles
        page.goto(address)
        yield page
    assert all(url.removeprefix("blob:").startswith("http://127.0.0.1:") for url in page.requests)


def drop(page, *names):
    page.evaluate(DROP, [[name, list(Path(name).read_bytes())] for name in names])


def fill(page, name, text):
    page.locator(f"[name={name}]").evaluate("(c) => c.closest('details')?.setAttribute('open', '')")
    page.fill(f"[name={name}]", text)


def settle(page):
    """Until there is something to download, or a reason why not."""
    page.wait_for_selector("#qupath:enabled, .error:visible, #again:visible")


def downloaded(page, kind):
    with page.expect_download() as download:
        page.click(f"#{kind}")
    return download.value.suggested_filename, download.value.path().read_bytes()


def command_of(seen):
    words, marks = ["decompose", seen["slide"]], []
    for name, value in seen["fields"]:
        if name == "calibration":
            marks.append(value)
        elif value:
            words.append(f"--{name.replace('_', '-')}={value}")
    roles = {name: role for name, role in seen["roles"] if name != "Immune cells"}
    words += [f"--exclude={name}" for name, role in roles.items() if role == "exclude"]
    if "leave" in roles.values():
        words += [f"--class={name}" for name, role in roles.items() if role == "collect"]
    return [*words, "--calibration", *marks]


def assert_download_is_what_is_seen(page):
    if not (seen := page.evaluate(VISIBLE))["isOffered"]:
        return 0
    stem = Path(seen["slide"]).stem
    names = [f"{stem}.{ending}" for ending in ("leica.xml", "fragments.geojson", "report.html")]
    tables = ["-o", f"{stem}.fragments.csv", "--plate-map", "{name}.samples.csv"]
    assert main([*command_of(seen), *tables, *(f"--output={name}" for name in names)]) == 0
    for kind, name in zip(("leica", "qupath", "report"), names, strict=True):
        assert downloaded(page, kind) == (name, Path(name).read_bytes()), (kind, seen)
    return 1


@pytest.mark.parametrize("seed", range(3))
def test_whatever_is_offered_is_the_file_of_the_visible_fields(app, browser, seed):
    rng, tabs = np.random.default_rng(seed), [app]
    app.click("#sample") if seed % 2 == 0 else drop(app, "colon.geojson")
    settle(app)
    compared = assert_download_is_what_is_seen(app)
    assert compared and app.input_value("[name=wells]") == "class"
    for step in rng.permutation(
        ["drop", "edit", "edit", "edit", "role", "reload", "tab", "cancel"] * 2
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
        elif step == "role" and page.locator("#classes select").count() > 1:
            page.locator("#classes select").nth(1).select_option(
                str(rng.choice(["leave", "exclude"]))
            )
        else:
            name = str(rng.choice(list(EDITS)))
            fill(page, name, str(rng.choice(EDITS[name])))
        if step == "cancel":
            page.locator("#cancel").dispatch_event("click")
        if not page.evaluate(VISIBLE)["isOffered"]:
            settle(page)
        elif step != "cancel":  # a change to the same value, which runs again
            page.wait_for_timeout(600)
            settle(page)
        compared += sum(map(assert_download_is_what_is_seen, tabs))
    assert compared > 3
    for page in tabs[1:]:
        page.close()


def click_at(page, x, y):
    """On a place in the outlines' coordinates."""
    page.mouse.click(*on_screen(page, x, y))


def on_screen(page, x, y):
    frame, (left, top) = (
        page.locator("#map").bounding_box(),
        page.evaluate("(at) => view.map.toScreen(at)", [x, y]),
    )
    return frame["x"] + left, frame["y"] + top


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
        assert len(archive.namelist()) == 6
        assert all(
            archive.read(member) == Path(member).read_bytes() for member in archive.namelist()
        )
    marks = [(mark.x / 100, -mark.y / 100) for mark in polydecomp.read("m.leica.xml").marks]
    assert np.array(marks) == pytest.approx(np.array([(70, 80), (440, 120), (250, 440)]), abs=2)
    assert {well for _, well in laser.cuts_in("m.palm.txt")} == {"A2", "A3", "A4", "A5"}
    with app.expect_response(re.compile("picture")) as sharper:
        app.click("#zoom-in")
    assert sharper.value.ok


def test_a_new_slide_starts_clean_and_only_the_laser_is_remembered(app, tmp_path):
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
    assert app.text_content("#image-name") == "Choose…"
    with server(tmp_path / "settings") as address:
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
    assert "broken JSON" in app.inner_text("[data-field~=outlines] .error")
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
    app.get_by_text("Cutting about 218,1").wait_for()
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
    app.get_by_text("shape 9 for A2 falls before its turn").wait_for()
    assert not app.is_visible("#downloads")


def test_two_slides_share_a_plate_and_a_class_keeps_its_colour(app):
    drop(app, "slide.geojson", "colon.geojson")
    settle(app)
    name, sheet = downloaded(app, "plate")
    assert name == "samples.csv" and b"A4,A,4,DAB positive" in sheet
    app.click("#slide-tabs >> text=colon.geojson")
    colour = "(swatch) => swatch.style.backgroundColor"
    listed = app.locator("#classes tr", has_text="DAB positive").locator(".swatch").evaluate(colour)
    assert app.locator("#legend .swatch").first.evaluate(colour) == listed
