"""What the page says and shows when something is wrong, and what passes between designs."""

import re
from pathlib import Path

import lab
import pytest
from browsing import downloaded, drop, entered, fill, of_view, save, settled, told, value
from files import drawn
from PIL import Image
from shapely import box

import polydecomp

FLAG = re.compile(r"--[a-z]|\{plate\}")


def test_the_worst_warning_is_in_sight_and_the_others_are_counted(app):
    ring, needle = box(0, 0, 300, 300) - box(100, 100, 200, 200), box(400, 0, 404, 400)
    lab.save("a.geojson", drawn(needle, "Duct"))
    lab.save("b.geojson", drawn(ring, "Tumor"))
    entered(app, "a.geojson", "b.geojson", min_area="1000", max_area="9000")
    (shown,) = app.locator("#cautions p").all()
    assert shown.inner_text().startswith("b.geojson: what the cuts enclose comes loose")
    frame, own = app.locator("#cautions").bounding_box(), shown.bounding_box()
    assert own["y"] + own["height"] <= frame["y"] + frame["height"] <= 720
    app.get_by_text(re.compile(r"and \d more warning")).click()
    assert "needle" in app.inner_text("#cautions") and not FLAG.search(app.inner_text("#cautions"))


def test_voxels_keep_the_lasers_largest_area_but_not_a_guess(app):
    app.click("#sample")
    settled(app)
    app.select_option("#design", "voxels")
    assert value(app, "max_area") == ""
    with app.expect_response("**/api/laser"):
        fill(app, "voxels", "100"), fill(app, "max_area", "1500")
    app.click("#start-over")
    app.click("#sample")
    settled(app)
    app.select_option("#design", "voxels")
    fill(app, "voxels", "100")
    pieces = lab.fragments(save(app, "qupath", "o.geojson"))
    assert 1000 < max(piece["measurements"]["Area µm^2"] for piece in pieces) <= 1500


def test_each_design_has_its_own_replicates_gap_and_wells(app):
    app.click("#sample")
    settled(app)
    app.select_option("#design", "replicates")
    for name, text in {"replicates": "2", "well_area": "4000", "gap": "20"}.items():
        fill(app, name, text)
    app.select_option("[name=wells]", "region")
    first = save(app, "plate", "1.csv")
    app.select_option("#design", "cells")
    (well,) = lab.rows(save(app, "plate", "2.csv"))
    assert well["cells"] == "42" and value(app, "wells") == "class"
    app.select_option("#design", "voxels")
    app.select_option("[name=wells]", "position")
    app.select_option("#design", "all")
    assert len(lab.rows(save(app, "plate", "3.csv"))) == 3 and not app.is_visible("[name=gap]")
    app.select_option("#design", "replicates")
    assert lab.rows(save(app, "plate", "4.csv")) == lab.rows(first)


def test_an_error_about_another_slide_names_it_and_leads_there(app):
    lab.save("a.geojson"), lab.save("b.geojson", lab.TUMOR)
    entered(app, "a.geojson", "b.geojson", pixel_size="1")
    app.click("#slides >> text=b.geojson")
    for name, text in (("pixel_size", "half"), ("calibration", "nowhere")):
        fill(app, "pixel_size", "1"), fill(app, name, text)
        app.wait_for_selector(f"[data-field={name}] .error")
        app.click("#slides >> text=a.geojson")
        assert app.inner_text("#error").startswith("b.geojson: ")
        assert app.locator("[data-field].has-error").count() == 0
        app.get_by_role("button", name="Show b.geojson").click()
        assert app.is_visible(f"[data-field={name}] .error")


def test_a_click_on_the_plate_that_fails_can_be_taken_back_there(app):
    lab.save("s.geojson")
    Path("wells.csv").write_text("class,well\nTumor,C3\nStroma,C4\n")
    entered(app, "s.geojson", "wells.csv")
    app.click("#plate-picker [title^='C3:']")
    app.wait_for_selector("[data-field=skip_wells] .error")
    app.reload()
    app.click("#plate-picker [title='C3: left empty']")
    settled(app)
    app.select_option("[name=plate]", "384")
    app.locator("#plate-picker [title='P24']").scroll_into_view_if_needed()
    frame = app.locator("#plate-picker").bounding_box()
    for label in ("P", "24"):
        own = app.locator(f"#plate-picker th:text-is('{label}')").bounding_box()
        assert own["x"] >= frame["x"] - 1 and own["y"] >= frame["y"] - 1


def test_with_nothing_to_cut_there_is_no_file_for_the_laser(app):
    lab.save("s.geojson")
    entered(app, "s.geojson", max_area="90000", min_area="50000")
    settled(app)
    assert app.is_disabled("#leica") and "no fragment could be made" in app.inner_text("#cautions")


def test_marks_are_drawn_however_they_are_typed(app):
    lab.save("s.geojson")
    entered(app, "s.geojson", leica_scale="1000", stage_points="p\t7\t8,5\t9\t10\nCALIB2 = 1,2")
    for field, text in zip(
        app.locator("[name=calibration]").all(), ("(100, 200)", "300;2,5", "CALIB3"), strict=True
    ):
        field.fill(text)
    settled(app)
    places = [[100, 200], [300, 2.5], list(lab.PLACES[2])]
    assert of_view(app, "view.map.marks.map(({ at }) => at)") == [
        *places,
        [7, 8.5],
        list(lab.PLACES[1]),
    ]
    marks = polydecomp.read(save(app, "leica", "o.xml")).marks
    assert [[mark.x / 1000, -mark.y / 1000] for mark in marks] == places


def test_a_check_against_a_saved_result_has_its_laser_its_outlines_and_its_photo(app, run):
    lab.save("s.geojson"), Image.new("RGB", (400, 200), "red").save("s.jpg")
    run(
        "decompose s.geojson --pixel-size 0.5 --min-area 200 --max-area 900 --cut-width 3",
        "-o r.geojson -o r.xml",
    )
    entered(app, "r.geojson", "s.jpg")
    drop(app, "r.xml")
    app.locator("#summary").get_by_text("passed at a cut width of 3 µm").wait_for()
    assert "assumed" not in app.inner_text("#summary") and of_view(app, "!!view.data.image")
    shapes, outlines = (
        of_view(app, f"view.data.{key}.map(({{ box }}) => box)") for key in ("pieces", "keepOut")
    )
    assert len(outlines) == len(shapes)
    for side in range(4):
        assert sorted(b[side] for b in shapes) == pytest.approx(
            sorted(b[side] for b in outlines), abs=20
        )


def test_names_keep_their_letters_and_no_message_has_a_flag(app):
    Path("broken.geojson").write_text('{"type": "Feat')
    drop(app, "broken.geojson")
    assert told(app).strip("×\n").startswith("broken.geojson")
    lab.save("tumor.geojson", drawn(box(0, 0, 4, 400), "duct"), lab.STROMA), lab.save("b.geojson")
    entered(app, "tumor.geojson", "b.geojson", min_area="1000", max_area="4000")
    first_letter = "(p) => getComputedStyle(p, '::first-letter').textTransform"
    assert app.locator("#cautions p").first.evaluate(first_letter) == "none"
    Path("r.geojson").write_bytes(downloaded(app, "qupath")[1])
    fill(app, "max_area", "0.01"), fill(app, "min_area", "0.001")
    app.get_by_role("button", name="“Most fragments in all”").wait_for()
    entered(app, "r.geojson")
    app.click("#slides >> text=tumor")
    assert "“Least fatness” (with the outlines open)" in app.inner_text("#warnings")
    assert not FLAG.search(app.inner_text("#warnings"))


def test_a_warning_does_not_cover_the_field_that_is_typed_in(app):
    entered(app, "slide.geojson", pixel_size="0.5")
    app.select_option("#design", "replicates")
    fill(app, "replicates", "3"), fill(app, "well_area", "9000")
    field = app.locator("[name=well_area]")
    field.evaluate("(input) => input.scrollIntoView({ block: 'end' })")
    app.locator("#cautions").get_by_text("asked for 3 replicates").wait_for()
    app.wait_for_function(
        "(input) => input.getBoundingClientRect().bottom <= "
        "input.form.getBoundingClientRect().bottom + 1",
        arg=field.element_handle(),
    )


def test_the_amount_to_a_well_keeps_its_meaning_when_a_pixel_size_is_given(app):
    lab.save("s.geojson", lab.TUMOR)
    entered(app, "s.geojson", min_area="100", max_area="900")
    app.select_option("#design", "replicates")
    for name, text in {"replicates": "2", "well_area": "2000", "pixel_size": "0.5"}.items():
        fill(app, name, text)
    pieces = lab.fragments(save(app, "qupath", "o.geojson"))
    assert sum(piece["shape"].area for piece in pieces) == pytest.approx(4000, rel=0.1)
    assert value(app, "well_area") == "2000 px2"


def test_any_bare_number_keeps_its_meaning_when_a_pixel_size_is_given(app):
    lab.save("s.geojson", drawn(box(0, 0, 100, 32), "Tumor"))
    entered(app, "s.geojson")
    app.select_option("#design", "voxels")
    typed = {"voxels": "50x8", "min_area": "100.", "max_area": "2e3", "pixel_size": "0.5"}
    for name, text in typed.items():
        fill(app, name, text)
    assert {piece["shape"].area for piece in lab.fragments(save(app, "qupath", "o.json"))} == {400}
    assert (value(app, "min_area"), value(app, "max_area")) == ("100. px2", "2e3 px2")
