"""The HTML report and its map, driven in a headless browser."""

import base64
import io
from dataclasses import replace
from pathlib import Path

import lab
import laser
import matplotlib
import numpy as np
import pytest
from conftest import DATA
from files import collection, drawn
from PIL import Image
from shapely import box

import polydecomp
from polydecomp import Mark, Region
from polydecomp.plotting import canvas

NAME = '</script><img src=x onerror="document.title=1"><b>'


@pytest.fixture
def report(page, tmp_path):
    regions = [
        Region(box(0, 0, 20, 20), "left", "Tumor"),
        Region(box(20, 0, 40, 20), NAME, NAME),
        Region(box(40, 0, 60, 2), "sliver"),
    ]
    result = polydecomp.assign_wells(polydecomp.decompose_all(regions, 100, 500))
    marks = Mark("calib1", 0, 0), Mark("calib2", 60, 0), Mark("calib3", 30, 20)
    path = tmp_path / "report.html"
    replace(result, marks=marks, warnings=("a repair",), notes=("a note",)).write(path)
    page.goto(path.as_uri())
    yield page
    assert page.requests == [path.as_uri()]


def place(page, share):
    frame = page.locator("#map").bounding_box()
    return frame["x"] + (0.5 + share) * frame["width"], frame["y"] + frame["height"] / 2


def tip(page):
    return page.locator("#tip").text_content() if page.locator("#tip").is_visible() else None


def tip_at(page, share):
    page.mouse.move(*place(page, share))
    return tip(page)


def colour_at(page, share):
    """Of the canvas, a little above its middle so as to miss the labels."""
    script = """async (share) => {
        await new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)));
        const map = document.getElementById("map");
        const [x, y] = [(0.5 + share) * map.width, 0.4 * map.height];
        return [...map.getContext("2d").getImageData(x, y, 1, 1).data];
    }"""
    return "#{:02X}{:02X}{:02X}".format(*page.evaluate(script, share))


def test_pointing_zooming_panning_and_names_as_text(report):
    assert all(words in tip_at(report, 0) for words in (NAME, "area 400 px²", "well A2"))
    assert tip_at(report, -0.3).startswith("left") and tip_at(report, 0.3) is None
    for _ in range(3):
        report.click("#zoom-in")
    assert NAME in tip_at(report, -0.3)
    report.click("#fit")
    tip_at(report, -0.3)
    report.mouse.down()
    tip_at(report, 0)
    report.mouse.up()
    assert tip_at(report, 0.01).startswith("left")
    assert report.locator("img:not([src^=data]), b").count() == 0 and report.title() != "1"


def test_it_says_what_goes_into_which_well(report):
    assert report.locator("#wells tr").nth(1).inner_text().split() == [
        "Tumor",
        "A1",
        "1",
        "400",
        "px²",
    ]
    assert report.locator(".plate .used").count() == 2 and "marks" in report.inner_text("#legend")
    assert (colour_at(report, -0.3), colour_at(report, 0)) == ("#56B4E9", "#E69F00")
    report.select_option("#colour", "fatness")
    assert colour_at(report, -0.3) == colour_at(report, 0)
    report.locator(".plate .used button").first.click()
    assert tip(report).startswith("left")
    report.locator("#leftovers button").click()
    assert "smaller than the minimum" in tip(report)
    assert all(
        words in report.inner_text("#warnings").lower()
        for words in ("a repair", "a note", "1 leftover")
    )


def test_keys_work_and_the_wheel_scrolls_the_page(report):
    report.focus("#map")
    report.keyboard.press("n")
    assert tip(report).startswith("left")
    report.keyboard.press("p")
    assert tip(report).startswith("sliver")
    report.mouse.move(*place(report, 0))
    report.mouse.wheel(0, 200)
    report.wait_for_function("() => scrollY > 0")


def test_the_tissue_lies_underneath(page, tmp_path):
    image = np.zeros((100, 300, 3), dtype=np.uint8)
    image[:, 150:, 0] = 255
    result = polydecomp.decompose_all([box(0, 0, 50, 100), box(250, 0, 300, 100)], 1, 9000)
    result.write(tmp_path / "a.html", image=image)
    page.goto((tmp_path / "a.html").as_uri())
    assert (colour_at(page, -0.1), colour_at(page, 0.1)[:2]) == ("#000000", "#F")


def test_the_map_steps_through_the_cuts_and_the_report_says_how_it_was_made(page, run):
    flags = "--pixel-size 0.5 --min-area 2000 --max-area 5000 --exclude Necrosis --discard-well H12"
    run("decompose", DATA / "slide.geojson", flags, "-o a.xml -o a.html")
    page.goto(Path("a.html").absolute().as_uri())
    cuts = laser.cuts_in("a.xml")
    for turn in (1, len(cuts)):
        page.locator("#turn").fill(str(turn))
        said = page.inner_text("#turn-text")
        assert said.startswith(f"Cut {turn} of {len(cuts)}: ") and said.endswith(cuts[turn - 1][1])
    assert "passed at a cut width of 2 µm" in page.inner_text("#file-rows")
    made = page.inner_text("#provenance")
    expected = (
        polydecomp.__version__,
        "decompose slide.geojson",
        "--exclude Necrosis",
        "0.5 µm",
        "calib1 (60, 80)",
    )
    assert all(words in made for words in expected) and str(DATA) not in made


@pytest.fixture
def without_scripts(browser):
    """Opens a report in a browser that runs no script."""
    with browser.new_page(java_script_enabled=False) as found:

        def opened(name):
            found.goto(Path(name).absolute().as_uri())
            return found

        yield opened


def sheet_of(page):
    titles, *rows = (
        line.split("\t") for line in page.inner_text("#static-sheet table").split("\n")
    )
    return [dict(zip(titles, row, strict=True)) for row in rows]


def amount(text):
    return float(text.split(" ")[0].replace(",", "") or 0)


def colours_in(page):
    data = base64.b64decode(page.get_attribute("#static img", "src").split(",")[1])
    return np.array(Image.open(io.BytesIO(data)).convert("RGB"), dtype=int).reshape(-1, 3)


@pytest.mark.parametrize(
    ("flags", "plates"),
    [
        ("--wells class --discard-well H12", 1),
        ("--wells fragment --plate 96 -o {plate}.csv --max-area 200", 2),
        ("t.geojson --share-plate --wells class --discard-well H12", 1),
        ("t.geojson --pool-slides --wells class", 1),
    ],
)
def test_without_scripts_it_has_the_sample_sheet(without_scripts, run, flags, plates):
    lab.save("s.geojson", drawn(box(0, 0, 300, 200), "Tumor"), drawn(box(400, 0, 700, 200), "Fat"))
    lab.save("t.geojson", drawn(box(0, 0, 90, 100), "Tumor"))
    bounds = "" if "--max-area" in flags else "--max-area 2000"
    options = "--min-area 100 --pixel-size 0.5 --cut-width 2 -o {name}.html --plate-map m.csv"
    done = run("decompose s.geojson", flags, bounds, options)
    assert not done.code, done
    expected = lab.rows("m.csv")
    assert len({row["plate"] for row in expected}) == plates
    for report in ["s.html", *["t.html"] * ("t.geojson" in flags)]:
        for shown, row in zip(sheet_of(without_scripts(report)), expected, strict=True):
            assert all(shown[key] == row[key] for key in ("plate", "well", "class", "fragments"))
            assert shown["sample"] == (row["sample"] or "waste") and shown["area"].endswith(" µm²")
            assert shown.get("slide") == (row["slide"] if "t.geojson" in flags else None)
            areas = amount(shown["area"]), amount(shown["after the burn"])
            assert areas == pytest.approx((float(row["area"]), float(row["net_area"])), rel=5e-4)


def test_without_scripts_it_says_all_that_the_view_says(page, without_scripts, run):
    flags = "--pixel-size 0.5 --min-area 2000 --max-area 5000 --exclude Necrosis --wells class"
    run("decompose", DATA / "slide.geojson", flags, "-o a.xml -o a.html")
    page.goto(Path("a.html").absolute().as_uri())
    static = without_scripts("a.html")
    for parts in ("#summary dd", "#file-rows dd", "#result .warning", "#result .note"):
        texts = page.locator(parts).all_text_contents()
        assert texts and all(text in static.inner_text("body") for text in texts), parts
    made = static.locator("#static-provenance td:last-child").all_text_contents()
    assert made == page.locator("#provenance td").all_text_contents()
    assert static.get_by_alt_text("fragments by well").is_visible()


def test_without_wells_the_sheet_is_by_class_and_names_are_text(without_scripts, tmp_path):
    regions = [Region(box(0, 0, 20, 40), NAME, NAME), Region(box(40, 0, 60, 2))]
    result = polydecomp.decompose_all(regions, 100, 500)
    replace(result, warnings=(NAME,), notes=(NAME,), source=NAME).write(tmp_path / "a.html")
    page = without_scripts(tmp_path / "a.html")
    assert sheet_of(page) == [
        {"class": NAME, "fragments": "2", "area": "800 px²"},
        {"class": "unclassified", "fragments": "0", "area": "0 px²"},
    ]
    assert page.inner_text("#static-remarks").count(NAME) == 2
    assert page.locator("img, b").count() == 1


@pytest.mark.parametrize("flags", ["", "--wells class"])
def test_a_result_without_a_fragment_shows_its_leftovers(without_scripts, run, flags):
    lab.save("s.geojson")
    run("decompose s.geojson --min-area 20000 --max-area 30000 -o a.html", flags)
    page = without_scripts("a.html")
    assert [row["fragments"] for row in sheet_of(page)] == ["0", "0"]
    assert "2 leftovers" in page.inner_text("#static-remarks") and page.is_visible("img")


def test_the_static_picture_has_the_tissue(without_scripts, tmp_path):
    result = polydecomp.decompose_all([box(0, 0, 50, 100), box(250, 0, 300, 100)], 1, 9000)
    result.write(tmp_path / "a.html", image=np.full((100, 300, 3), (200, 0, 0), dtype=np.uint8))
    colours = colours_in(without_scripts(tmp_path / "a.html"))
    assert (abs(colours - (200, 0, 0)).max(axis=1) < 9).mean() > 0.2


def test_the_screen_has_the_view_and_the_printer_the_static_version(report):
    assert report.is_visible("#map") and not report.is_visible("#static")
    report.emulate_media(media="print")
    assert report.is_visible("#static-sheet") and not report.is_visible("#result")
    assert report.locator("#static-sheet thead").count() == 1  # which repeats on each page
    report.evaluate("new Promise((done) => setTimeout(done, 200))")
    report.emulate_media(media="screen")
    report.evaluate("new Promise((done) => setTimeout(done, 200))")
    assert colour_at(report, -0.3) == "#56B4E9" and not report.is_visible("#static")


@pytest.mark.parametrize("lacking", ["ResizeObserver", "CanvasRenderingContext2D.prototype.stroke"])
def test_the_static_version_remains_if_the_script_fails(browser, tmp_path, lacking):
    polydecomp.decompose_all([box(0, 0, 20, 20)], 100, 500).write(tmp_path / "a.html")
    with browser.new_page() as page:
        page.add_init_script(f"{lacking} = undefined")
        page.goto((tmp_path / "a.html").as_uri())
        page.wait_for_selector("#static-sheet", timeout=5000)
        assert not page.is_visible("#result")


def test_a_picture_that_fails_costs_no_file(without_scripts, run, monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    monkeypatch.setattr(canvas, "rendered", fail)
    lab.save("s.geojson")
    done = run("decompose s.geojson", lab.BOUNDS, "--wells class -o a.xml -o a.html")
    said = "the report has no picture to print: out of memory"
    assert not done.code and said in done.err and Path("a.xml").exists()
    page = without_scripts("a.html")
    assert said in page.inner_text("#static-remarks") and len(sheet_of(page)) == 2


def test_a_long_name_neither_widens_the_sheet_nor_costs_the_picture(without_scripts, tmp_path):
    result = polydecomp.decompose_all([Region(box(0, 0, 400, 400), "a", "x" * 300)], 1, 2e5)
    polydecomp.assign_wells(result).write(tmp_path / "a.html")
    page = without_scripts(tmp_path / "a.html")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 900})  # A4 within its margins
    assert page.locator("#static-sheet table").bounding_box()["width"] <= 680
    assert page.is_visible("img")


def test_the_users_style_of_plots_changes_no_byte(tmp_path):
    result = polydecomp.decompose_all([box(0, 0, 20, 20)], 100, 500)
    result.write(tmp_path / "a.html")
    with matplotlib.rc_context({"axes.facecolor": "black", "font.size": 20}):
        result.write(tmp_path / "b.html")
    assert (tmp_path / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()


def test_the_map_colours_bands_as_the_figure_does(page, tmp_path):
    regions = drawn(box(0, 0, 120, 40), "Tumor"), drawn(box(-9, 0, 0, 40), "Duct")
    (tmp_path / "in.geojson").write_text(collection(*regions))
    asked = {"classes": ["Tumor"], "distance_from": "Duct", "bands": "0,9,25,120"}
    experiment = polydecomp.Experiment(
        [{"input": tmp_path / "in.geojson"}], min_area=0, max_area=9000, **asked
    )
    (result,) = experiment.run()
    result.write(tmp_path / "a.html")
    page.goto((tmp_path / "a.html").as_uri())
    page.select_option("#colour", "band")
    legend = result.plot(color="band").get_legend()
    names = [text.get_text() for text in legend.get_texts()]
    assert page.locator("#legend button").all_inner_texts() == names
    assert colour_at(page, 0) == matplotlib.colors.to_hex(legend.get_patches()[-1].get_fc()).upper()
