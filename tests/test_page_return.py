"""What the page has saved comes back whole: an archive, an experiment, or a tab after a restart."""

import re
import shutil
from pathlib import Path

import lab
import laser
import pytest
from browsing import (
    VISIBLE,
    aligned,
    archive_of,
    choose,
    click_at,
    downloaded,
    drop,
    entered,
    fill,
    of_view,
    save,
    server,
    settled,
    told,
    value,
)
from files import drawn
from PIL import Image
from shapely import box

import polydecomp

LANDMARKS = "0,0 = 9000,500\n300,0 = 9300,500\n0,300 = 9000,800"


def opened(page, *names, **fields):
    entered(page, *names, **fields)
    settled(page)


def reopened(page, *names):
    page.click("#start-over")
    opened(page, *names)


def on_plates(page, **fields):
    """Nine fragments, each in a well of its own, on plates of eight."""
    lab.save("s.geojson", drawn(box(0, 0, 90, 90), "Tumor"))
    opened(page, "s.geojson", pixel_size="1", min_area="500", max_area="900", **fields)
    page.select_option("[name=wells]", "fragment")
    page.select_option("[name=plate]", "strip")
    page.get_by_role("button", name="Allow more plates").click()


def test_two_plates_and_what_a_palm_needs_come_back(app):
    on_plates(app)
    first = archive_of(app)
    reopened(app, "all.zip")
    assert app.is_checked("[name=more_plates]") and downloaded(app, "leica")[0] == "s.leica.zip"
    assert archive_of(app) == first

    opened(
        app, "s.geojson", pixel_size="1", stage_points=LANDMARKS, palm_z="7", palm_objective="20x"
    )
    first = archive_of(app)
    reopened(app, "all.zip")
    assert (value(app, "palm_z"), value(app, "palm_objective")) == ("7", "20x")
    assert archive_of(app) == first
    fill(app, "start_well", "B1")
    changed = archive_of(app)
    Path("1.txt").write_bytes(first["s.palm.txt"]), Path("2.txt").write_bytes(changed["s.palm.txt"])
    assert laser.cuts_in("2.txt") == [(shape, "B1") for shape, _ in laser.cuts_in("1.txt")]
    assert b"20x" in changed["s.palm.txt"]
    assert b"start_well" in changed["experiment.toml"] and "s.changed.geojson" in changed
    fill(app, "stage_points", LANDMARKS.rpartition("\n")[0])
    settled(app)
    app.click("#all")
    assert "There is no PALM file" in app.inner_text("#cautions")


def test_an_unpacked_archive_opens_too_and_says_if_its_files_cannot_be_made_again(app):
    lab.save("s.geojson")
    opened(app, "s.geojson", pixel_size="1", stage_points=LANDMARKS)
    for name, data in (first := archive_of(app)).items():
        Path(name).write_bytes(data)
    reopened(app, *reversed(first))
    assert archive_of(app) == first
    Path("s.leica.xml").write_bytes(first["s.leica.xml"] + b"\n")
    reopened(app, *first)
    assert "'s.leica.xml' cannot be made again" in app.inner_text("#cautions")
    assert archive_of(app)["s.leica.xml"] == first["s.leica.xml"]
    drop(app, *first, "s.geojson")
    app.get_by_role("button", name="Run it again").click()
    app.get_by_text("geojson · change").wait_for()


@pytest.mark.parametrize(
    ("flags", "design", "shown"),
    [
        ("--replicates 2 --well-area 2000", "replicates", {"replicates": "2", "well_area": "2000"}),
        ("--voxels 50x25", "voxels", {"voxels": "50x25"}),
        ("--distance-from Stroma --bands 0,300,600", "bands", {"bands": "0,300,600"}),
    ],
)
def test_a_saved_design_shows_and_its_waste_well_can_be_removed(app, run, flags, design, shown):
    lab.save("s.geojson")
    run(
        "decompose s.geojson --pixel-size 2 --min-area 200 --max-area 2000 --class Tumor",
        flags,
        "--discard-well H12 --skip-wells A1,A2 -o r.geojson",
    )
    opened(app, "r.geojson")
    assert app.input_value("#design") == design
    for name, text in (shown | {"discard_well": "H12", "skip_wells": "A1,A2"}).items():
        assert value(app, name) == text
    assert all(app.is_visible(f"[name={name}]") for name in shown)
    fill(app, "discard_well", "")
    fill(app, "skip_wells", "A1")
    before, after = polydecomp.load("r.geojson"), polydecomp.load(save(app, "qupath", "o.geojson"))
    assert (after.plan.discard_well, after.plan.skip) == (None, ("A1",))
    assert after.fragments == before.fragments and after.plan.replicates == before.plan.replicates


def test_files_of_one_name_are_told_apart_by_their_content(app):
    for name, colour, width in (("a", "red", 100), ("b", "blue", 150)):
        Path(name).mkdir()
        lab.save(f"{name}/annotations.geojson", drawn(box(0, 0, width, 100), "Tumor"))
        Image.new("RGB", (200, 200), colour).save(f"{name}/image.jpg")
    opened(app, "a/annotations.geojson", "b/annotations.geojson")
    for at, name in enumerate("ab"):
        app.click(f"#slides >> text=annotations-{at + 1}.geojson")
        opened(app, f"{name}/image.jpg")
    first = archive_of(app)
    assert first["images/annotations-2/image.jpg"] == Path("b/image.jpg").read_bytes()
    save(app, "experiment", "e.toml")
    app.click("#start-over")
    for names in (["e.toml", "b/image.jpg", "b/annotations.geojson"], ["a/image.jpg"]):
        drop(app, *names)
        assert re.search("waits for .*annotations.geojson", told(app))
    shutil.move("a/annotations.geojson", "renamed.json")
    opened(app, "renamed.json")
    assert archive_of(app) == first
    reopened(app, "all.zip")
    assert archive_of(app) == first


def test_a_file_that_is_not_the_saved_one_is_taken_only_when_asked(app):
    lab.save("s.geojson")
    opened(app, "s.geojson")
    save(app, "experiment", "e.toml")
    app.click("#start-over")
    lab.save("s.geojson", lab.TUMOR)
    drop(app, "e.toml", "s.geojson")
    assert "not the one that it was saved with" in told(app) and app.is_visible("#welcome")
    app.get_by_role("button", name="Take this s.geojson").click()
    assert [row["sample"] for row in lab.rows(save(app, "plate", "p.csv"))] == ["Tumor"]


def test_edits_that_are_named_like_their_result_are_kept(app, run):
    lab.save("s.geojson"), Path("qupath").mkdir()
    run("decompose s.geojson", lab.BOUNDS, "--wells class -o r.geojson")
    lab.edit("r.geojson", "qupath/r.geojson", {0: None})
    opened(app, "r.geojson", "qupath/r.geojson")
    first = archive_of(app)
    assert first["s.leica.xml"].count(b"<Shape_") == len(lab.fragments("r.geojson")) - 1
    save(app, "experiment", "e.toml")
    reopened(app, "qupath/r.geojson", "e.toml", "r.geojson")
    assert archive_of(app) == first


def test_unfinished_marks_and_landmarks_are_saved_too(app):
    lab.save("s.geojson")
    opened(app, "s.geojson", stage_points="calib1 = 5,6\n10,20 = ")
    app.locator("[name=calibration]").nth(2).fill("")
    settled(app)
    before = app.evaluate(VISIBLE)["fields"]
    save(app, "experiment", "e.toml"), archive_of(app)
    for names in (["e.toml", "s.geojson"], ["all.zip"]):
        reopened(app, *names)
        now = app.evaluate(VISIBLE)["fields"]
        for name in ("stage_points", "calibration"):
            assert [text for n, text in now if n == name] == [t for n, t in before if n == name]


def test_after_a_restart_only_the_files_are_asked_for(page, run, tmp_path):
    lab.save("s.geojson"), Image.new("RGB", (400, 200), "red").save("photo.jpg")
    page.set_default_timeout(60_000)
    with server(tmp_path) as address:
        page.goto(address)
        opened(page, "s.geojson", "photo.jpg", calibration="(1, 2)", max_area="3000")
        choose(page, "Stroma", "leave")
        first, before = archive_of(page), page.evaluate(VISIBLE)
    with server(tmp_path, port=re.search(r":(\d+)", address)[1]):
        page.reload()
        assert "Drop s.geojson, photo.jpg again" in told(page).replace(
            "photo.jpg, s.geojson", "s.geojson, photo.jpg"
        )
        drop(page, shutil.move("s.geojson", "renamed.geojson"))
        page.get_by_text("Drop photo.jpg again").wait_for()
        opened(page, "photo.jpg")
        assert archive_of(page) == first and page.evaluate(VISIBLE) == before
        page.click("#undo")
        assert page.input_value("[aria-label='What to do with Stroma']") == "collect"


def test_the_usual_port_is_the_same_each_time_unless_it_is_taken(tmp_path):
    with server(tmp_path, port=None) as first, server(tmp_path, port=None) as second:
        assert first != second
    with server(tmp_path, port=None) as again:
        assert again == first or ":47813/" not in first  # another test may have had it


def test_an_idle_tab_still_downloads(app, browser):
    lab.save("s.geojson")
    opened(app, "s.geojson")
    first = downloaded(app, "leica")
    for tab in range(14):
        request = {"step": "read", "slides": []}
        assert app.request.post(
            f"{app.url}api/tabs/{tab}/runs", data=request, headers={"Origin": app.url[:-1]}
        ).ok
    with app.expect_response(lambda response: response.status == 409):
        assert downloaded(app, "leica") == first


def test_clicks_on_shapes_and_wells_mark_them_for_a_redo_or_as_lost(app):
    on_plates(app)
    for name, data in archive_of(app).items():
        Path(name).write_bytes(data)
    reopened(app, "all.zip")
    app.select_option("#marking", "redo")
    app.wait_for_selector("[data-field=redo] .error")
    assert app.is_disabled("#leica")
    pieces = {(p.plate, p.well): p.polygon for p in polydecomp.load("s.fragments.geojson").pieces}
    click_at(app, *pieces[1, "C"].centroid.coords[0])
    for title in ("A: ", "B: ", "B: "):
        app.locator(f"#marking-plates [title^='{title}']").last.click()
        settled(app)
    again = archive_of(app, "again.zip")
    for plate, well in ((1, "C"), (2, "A")):
        Path("again.xml").write_bytes(again[f"s.leica.{plate}.xml"])
        ((shape, into),) = laser.cuts_in("again.xml")
        (old,) = (s for s, w in laser.cuts_in(f"s.leica.{plate}.xml") if w == well)
        assert into == well and shape.symmetric_difference(old).area < 1e-3 * old.area
    assert of_view(app, "view.fragments.map((piece) => piece.isMarked)").count(True) == 2

    app.select_option("#marking", "lost")
    fill(app, "lost", "1:1-3")
    settled(app)
    second = next(
        p
        for p in of_view(app, "view.fragments.map(({ number, well }) => [number, well])")
        if p[0] == "1:2"
    )
    click_at(app, *pieces[1, second[1][2:]].centroid.coords[0])
    assert sorted(value(app, "lost").split(",")) == ["1:1", "1:3"]
    sheet = lab.rows(save(app, "plate", "p.csv"))
    assert sum(int(row["fragments"]) for row in sheet) == 7


def test_a_new_cut_width_does_not_renumber_the_shapes_that_are_clicked(app, run):
    lab.save("s.geojson", drawn(box(0, 0, 150, 150) - box(60, 60, 90, 90), "Tumor"))
    run(
        "decompose s.geojson --pixel-size 1 --min-area 500 --max-area 2000 --discard-well H12",
        "-o r.geojson -o r.xml",
    )
    opened(app, "r.geojson", cut_width="14")
    app.select_option("#marking", "redo")
    app.wait_for_selector("[data-field=redo] .error")
    last = polydecomp.load("r.geojson").schedule.cuts[-1]
    click_at(app, *last.polygon.representative_point().coords[0])
    assert value(app, "redo") == str(last.number)
    (piece,) = lab.fragments(save(app, "qupath", "o.geojson"))
    assert piece["shape"].equals(last.polygon)


def test_a_redo_needs_landmarks_only_on_the_slides_that_are_cut_again(app, run):
    for at, name in enumerate("abc"):
        lab.save(f"{name}.json", drawn(box(0, 0, 60 + at, 60), "Tumor" if at else "Stroma"))
    flags = "--pixel-size 1 --wells class --pool-slides -o {name}.geojson"
    assert not run("decompose a.json b.json c.json", lab.BOUNDS, flags).code
    opened(app, "a.geojson", "b.geojson", "c.geojson")
    for row in app.locator("#slides li .link:first-child").all()[1:]:
        row.click(), fill(app, "stage_points", LANDMARKS)
    app.select_option("#marking", "redo")
    app.locator("#marking-plates [title*=Tumor]").click()
    first = archive_of(app)
    assert sorted(name for name in first if name.endswith(".txt")) == ["b.palm.txt", "c.palm.txt"]
    assert "other slides" not in app.inner_text("#cautions")
    fill(app, "redo", "99")
    app.locator("[data-field=redo] .error").wait_for()
    reopened(app, "all.zip")
    assert archive_of(app, "again.zip") == first


def test_results_that_were_planned_apart_keep_their_plates(app):
    for n in (1, 2):
        lab.save("s.geojson", drawn(box(1000 * n, 0, 1000 * n + 90, 90), "Tumor"))
        opened(app, "s.geojson", pixel_size="1")
        archive_of(app, f"{n}.zip")
    reopened(app, "1.zip", "2.zip")

    def wells():
        files = archive_of(app)
        for name in sorted(name for name in files if name.endswith(".xml")):
            Path(name).write_bytes(files[name])
            yield name, {well for _, well in laser.cuts_in(name)}

    assert dict(wells()) == {"s-1.leica.xml": {"A1"}, "s-2.leica.xml": {"A1"}}
    app.check("[name=share_plate]")
    assert list(dict(wells()).values()) == [{"A1"}, {"A2"}]
    app.select_option("#marking", "redo")
    app.wait_for_selector("[data-field=share_plate] .error")
    app.uncheck("[name=share_plate]")
    app.locator("#slides li .link:first-child").last.click()
    app.locator("#marking-plates [title^='A1: ']").click()
    assert list(dict(wells()).values()) == [{"A1"}]
    again = lab.fragments(save(app, "qupath", "o.geojson"))
    assert min(piece["shape"].bounds[0] for piece in again) == 2000


def test_a_click_on_a_pooled_well_marks_all_of_it_or_none(app, run):
    lab.save("a.json", lab.TUMOR), lab.save("b.json", drawn(box(0, 0, 90, 90), "Tumor"))
    run("decompose a.json b.json", lab.BOUNDS, "--wells class --pool-slides -o {name}.geojson")
    opened(app, "a.geojson", "b.geojson")
    app.select_option("#marking", "lost")
    fill(app, "lost", "A1")
    for marked in (3, 6):
        settled(app)
        app.locator(f"#marking-plates [title$=', {marked} of 6 marked']").click()
    app.locator("#marking-plates [title$=', 0 of 6 marked']").wait_for()


def test_an_archive_serves_as_earlier_cuts(app):
    lab.save("s.geojson")
    opened(app, "s.geojson", pixel_size="1")
    choose(app, "Stroma", "leave")
    archive_of(app)
    choose(app, "Stroma", "collect")
    app.set_input_files("[data-files=already_cut] input", "all.zip")
    assert "counts as cut already" in told(app)
    assert lab.wells_by_class(save(app, "qupath", "o.geojson")) == {"Stroma": {"A2"}}


def test_an_experiment_with_a_plate_and_an_amount_for_each_slide_shows_them(app):
    lab.save("a.geojson", lab.TUMOR), lab.save("b.geojson", drawn(box(0, 0, 90, 90), "Tumor"))
    Path("e.toml").write_text(
        "min_area = 200\nmax_area = 900\npixel_size = 1\nreplicates = 2\nwell_area = 800\n"
        '[[slide]]\ninput = "a.geojson"\n[[slide]]\ninput = "b.geojson"\nreplicates = 3\n'
    )
    opened(app, "e.toml", "a.geojson", "b.geojson")
    assert value(app, "replicates") == "2" and not app.is_checked("[name=share_plate]")
    app.locator("#slides li .link:first-child").last.click()
    assert value(app, "replicates") == "3" and app.is_disabled("[name=replicates]")
    Path("b.csv").write_bytes(archive_of(app)["b.samples.csv"])
    assert [row["well"] for row in lab.rows("b.csv")] == ["A1", "A2", "A3"]


def test_a_click_on_a_shape_of_the_second_plate_marks_that_shape(app):
    on_plates(app)
    opened(app, save(app, "qupath", "r.geojson"))
    app.select_option("#marking", "redo")
    app.wait_for_selector("[data-field=redo] .error")
    cut = next(cut for cut in polydecomp.load("r.geojson").schedule.cuts if cut.plate == 2)
    click_at(app, *cut.polygon.centroid.coords[0])
    assert value(app, "redo") == "2:1"
    (piece,) = lab.fragments(save(app, "qupath", "o.geojson"))
    assert piece["shape"].equals(cut.polygon)


def test_a_choice_after_reopening_leaves_the_other_classes_as_they_were_saved(app):
    lab.save("s.geojson", lab.TUMOR, lab.STROMA, drawn(box(400, 0, 500, 100), "Duct"))
    opened(app, "s.geojson")
    choose(app, "Stroma", "leave")
    reopened(app, save(app, "experiment", "e.toml"), "s.geojson")
    choose(app, "Duct", "leave")
    assert [row["sample"] for row in lab.rows(save(app, "plate", "p.csv"))] == ["Tumor"]


def test_the_leica_scale_comes_back_from_an_archive(app):
    lab.save("s.geojson")
    opened(app, "s.geojson", leica_scale="2500")
    first = archive_of(app)
    reopened(app, "all.zip")
    assert archive_of(app, "again.zip")["s.leica.xml"] == first["s.leica.xml"]
    assert value(app, "leica_scale") == "2500"


def test_the_direction_of_an_alignment_comes_back(app):
    lab.save("s.geojson", lab.TUMOR)
    aligned(app, "s.geojson", "inverse")
    first = archive_of(app)
    save(app, "experiment", "e.toml")
    app.click("#start-over")
    drop(app, "e.toml", "s.geojson", "matrix.csv")
    assert "e.toml is open" in told(app) and value(app, "align_direction") == "inverse"
    assert archive_of(app) == first


def test_a_new_file_among_those_that_are_asked_for_is_taken_too(page, run, tmp_path):
    lab.save("s.geojson"), Path("wells.csv").write_text("class,well\nTumor,C3\nStroma,C4\n")
    page.set_default_timeout(60_000)
    with server(tmp_path) as address:
        page.goto(address)
        opened(page, "s.geojson", max_area="3000")
    with server(tmp_path, port=re.search(r":(\d+)", address)[1]):
        page.reload()
        page.get_by_text("Drop s.geojson again").wait_for()
        drop(page, "s.geojson", "wells.csv")
        wells = lab.wells_by_class(save(page, "qupath", "o.geojson"))
        assert wells == {"Tumor": {"C3"}, "Stroma": {"C4"}} and value(page, "max_area") == "3000"


def test_after_a_restart_changed_files_are_asked_about_and_new_ones_wait(page, run, tmp_path):
    for at, name in enumerate("abc"):
        lab.save(f"{name}.geojson", drawn(box(0, 0, 60 + at, 60), "Tumor"))
    Path("m.csv").write_text("slide,patient\na,P1\nb,P2\nc,P3\n")
    page.set_default_timeout(60_000)
    with server(tmp_path) as address:
        page.goto(address)
        opened(page, "a.geojson", "b.geojson", max_area="9000", start_well="C1")
    lab.save("b.geojson", drawn(box(0, 0, 90, 90), "Tumor"))
    with server(tmp_path, port=re.search(r":(\d+)", address)[1]):
        page.reload()
        told(page), drop(page, "a.geojson", "m.csv")
        page.get_by_text("Drop b.geojson again").wait_for()
        drop(page, "b.geojson", "c.geojson")
        page.get_by_role("button", name="Go on with the new content").click()
        sheet = lab.rows(save(page, "plate", "p.csv"))
    found = [(row["well"], row["patient"], round(float(row["area"]))) for row in sheet]
    assert found == [("C1", "P1", 3600), ("C2", "P2", 8100), ("C3", "P3", 3720)]


def test_results_of_two_shared_plates_and_a_redo_after_edits_get_advice_that_holds(app, run):
    for at, name in enumerate("abcd"):
        lab.save(f"{name}.json", drawn(box(0, 0, 90 + at, 90), "Tumor"))
    for names in ("a.json b.json", "c.json d.json"):
        run("decompose", names, lab.BOUNDS, "--wells class --share-plate -o {name}.geojson")
    entered(app, "a.geojson", "c.geojson")
    assert "not all on one plate" in app.inner_text("p.error:visible")
    lab.edit("b.geojson", "b.edits.json", {0: "Immune"})
    reopened(app, "a.geojson", "b.geojson", "b.edits.json")
    app.select_option("#marking", "redo")
    fill(app, "redo", "A3")
    app.locator("[data-field=edits] .error").get_by_text("save All, and drop that").wait_for()
    app.select_option("#marking", "")
    archive_of(app), reopened(app, "all.zip")
    app.select_option("#marking", "redo")
    app.locator("#marking-plates [title^='A3: ']").click()
    assert lab.wells_by_class(save(app, "qupath", "o.geojson")) == {"Immune": {"A3"}}
