"""What the page remembers spares it work, and never changes a file."""

from pathlib import Path

import pytest
from files import drawn
from lab import BOUNDS, save
from shapely import box

from polydecomp.app.form import Part, Request, Upload
from polydecomp.app.work import Work
from polydecomp.run import cutting


@pytest.fixture(autouse=True)
def slide_file(run):
    save("s.geojson")


def page_files(work, fields, **files):
    state, bounds = {}, {"min_area": "100", "max_area": "4000"}
    common = Part(bounds | fields, {role: [Upload(name, name)] for role, name in files.items()})
    slide = Part({}, {"input": [Upload("s.geojson", "s.geojson")]})
    work.run(Request("cut", common, [slide]), state.update)
    assert not state.get("error")
    return state["files"]


def test_the_page_cuts_again_only_what_has_changed(monkeypatch):
    save("t.geojson", drawn(box(0, 0, 90, 100), "Tumor"))
    work, prepare, cut = Work(), cutting.prepare_slide, []
    monkeypatch.setattr(
        cutting, "prepare_slide", lambda s, o: cut.append(s.source) or prepare(s, o)
    )

    def files(work, own, **fields):
        slides = [
            Part(own if name == "t.geojson" else {}, {"input": [Upload(name, name)]})
            for name in ("s.geojson", "t.geojson")
        ]
        state, bounds = {}, {"min_area": "100", "max_area": "900", "pixel_size": "1"}
        work.run(Request("cut", Part(bounds | fields), slides), state.update)
        return state["files"]

    pooled = {"replicates": "1", "well_area": "2000", "pool_slides": True}
    for own, fields, expected in [
        ({}, {}, "st"),
        ({"calibration": ["0,0", "500,0", "0,500"]}, {"wells": "region", "start_well": "B1"}, ""),
        ({"pixel_size": "2"}, {}, "t"),
        ({}, {"voxels": "30"}, "st"),
        ({}, pooled, "st"),
        ({}, pooled | {"seed": "1"}, "st"),
        ({"pixel_size": "2"}, pooled | {"seed": "1"}, "st"),
    ]:
        cut.clear()
        found = files(work, own, **fields)
        assert [name[0] for name in cut] == list(expected)
        assert found == files(Work(), own, **fields)


def test_the_page_cuts_again_when_other_tissue_is_listed():
    Path("1.csv").write_text("class,well\nTumor,B2\n")
    Path("2.csv").write_text("class,well\nTumor,B2\nStroma,B3\n")
    work, listed = Work(), {"only_listed": True}
    page_files(work, listed, wells="1.csv")
    assert page_files(work, listed, wells="2.csv") == page_files(Work(), listed, wells="2.csv")


def test_the_page_reads_again_for_another_landmark():
    work = Work()
    for landmark in ("Tumor", "Stroma"):
        fields = {"distance_from": landmark, "bands": "0,150,300"}
        assert page_files(work, fields) == page_files(Work(), fields)


def test_the_page_cuts_again_for_another_scale_of_a_leica_file(run):
    run("decompose s.geojson -o s.xml", BOUNDS)
    Path("s.xml").replace("s.geojson")
    work, bounds = Work(), {"min_area": "1e6", "max_area": "9e7"}
    for fields in (bounds | {"leica_scale": "100"}, bounds | {"leica_scale": "50"}):
        assert page_files(work, fields) == page_files(Work(), fields)
