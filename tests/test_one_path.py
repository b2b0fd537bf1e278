"""Every way in runs the same steps, so it gives the same bytes and has the same guards."""

import dataclasses
import os
import re
import shutil
import warnings
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely
from conftest import DATA
from files import drawn
from lab import BOUNDS, edit, on_disk, rows, save, wells_by_class
from shapely import box

import polydecomp
from polydecomp import Experiment, InputError, PolydecompError, assign_wells, decompose_all, read
from polydecomp.app.form import Part, Request, Upload
from polydecomp.app.work import Work
from polydecomp.errors import Option
from polydecomp.run import cutting

SMALL = {"min_area": "100um2", "max_area": "500um2"}
LARGE = {"min_area": "2000um2", "max_area": "5000um2"}
# What `read` takes, and what `decompose_all` takes.
REQUESTS = {
    "no wells": ({"classes": "Tumor"}, LARGE | {"margin": "1um", "max_length": "120um"}),
    "regions": ({"classes": "Stroma"}, LARGE | {"wells": "region", "cut_width": "2um"}),
    "more voxels than 96": ({"classes": "Tumor"}, {"voxels": "30um"}),
    "bands": (
        {"classes": "Tumor", "distance_from": "Necrosis"},
        SMALL | {"max_area": "3000um2", "bands": "0,30um,60um"},
    ),
    "replicates": ({}, SMALL | {"replicates": 2, "well_area": "2000um2", "seed": 3, "gap": "3um"}),
    "cells": ({"objects": "cells"}, SMALL | {"min_area": "20um2", "cells_per_well": 5}),
}
NAMES = ["s.leica.xml", "s.fragments.geojson", "s.fragments.csv", "s.report.html"]


@pytest.fixture(autouse=True)
def slide_file(run):
    save("s.geojson")


def taken(folder="out"):
    """The files that were written, which are then removed."""
    found = {name: Path(folder, name).read_bytes() for name in NAMES}
    shutil.rmtree(folder)
    Path(folder).mkdir()
    return found


def less_provenance(files):
    """A report ends with the command that made it, and what that said of its other files."""
    report, count = re.subn(rb'"provenance":\[.*?"rows":.*?\]\}', b"", files["s.report.html"])
    assert count == 1 and b'"pieces":' in report and b'"plates":' in report
    static = rb'<section id="static-(summary|remarks|provenance)".*?</section>'
    report, count = re.subn(static, b"", report, flags=re.DOTALL)
    assert count == 3 and b'"summary":' in report and b"data:image/png" in report
    return files | {"s.report.html": report}


@pytest.mark.parametrize("name", REQUESTS)
def test_every_way_in_gives_the_same_bytes(run, recwarn, name):
    shutil.copy(DATA / "slide.geojson", "s.geojson")
    Path("out").mkdir()
    reading, options = REQUESTS[name][0] | {"pixel_size": 0.5}, REQUESTS[name][1]
    output = [f"out/{name}" for name in NAMES]
    flags = [f"{Option(key).flag}={value}" for key, value in (reading | options).items()]
    flags += [f"-o={path}" for path in output]
    assert not (done := run("decompose s.geojson --save-experiment e.toml", *flags)).code
    Path("saved").mkdir()  # under the name of the slide, which a report has as its title
    shutil.copy(output[1], "saved/s.geojson")
    expected = taken()

    assert not run("run e.toml").code and taken() == expected
    Experiment("s.geojson", **reading, **options, output=output).run()
    assert taken() == expected

    def is_expected():
        return less_provenance(taken()) == less_provenance(expected)

    state, fields = {}, {key: str(value) for key, value in (reading | options).items()}
    uploads = [Part({}, {"input": [Upload("s.geojson", "s.geojson")]})]
    if name != "no wells":  # the page always makes a sample sheet
        Work().run(Request("cut", Part(fields), uploads), state.update)
        for own in state["files"].values():
            for file, data in own.items():
                Path("out", file).write_bytes(data)
        assert is_expected()

    slide = read("s.geojson", **reading)
    Experiment(slide, **options, output=output).run()
    assert is_expected()
    keywords = {"by" if key == "wells" else key: value for key, value in options.items()}
    result = decompose_all(slide, **keywords)
    for source in (result, polydecomp.load("saved/s.geojson"), "saved/s.geojson"):
        for path in output:
            polydecomp.write(source, path)
        assert is_expected()
    Experiment(polydecomp.load("saved/s.geojson"), output=output).run()
    assert is_expected()
    assert not run("export saved/s.geojson", *flags[-len(output) :]).code and is_expected()
    assert [w.message for w in recwarn if str(w.message) not in done.err] == []


def test_one_region_and_a_sweep_are_cut_as_a_slide_is():
    slide = read(DATA / "slide.geojson", pixel_size=0.5, classes="Tumor")
    options = {"gap": "1um", "margin": "2um"}
    (whole,) = Experiment(slide, **LARGE, **options).run()
    assert polydecomp.decompose(slide[0], **LARGE, **options) == whole[0]
    (cell,) = polydecomp.sweep(slide, *LARGE.values(), **options)
    assert cell.fragments == len(whole.fragments)
    assert cell.kept == pytest.approx(whole.kept_area / whole.area) and cell.kept < 1


def test_assign_wells_gives_the_bytes_of_export(run):
    save("t.geojson", drawn(box(0, 0, 90, 100), "Tumor"))
    Path("w.csv").write_text("slide,class,well\ns,Tumor,B2\ns,Stroma,B3\nt,Tumor,C2\n")
    run("decompose s.geojson t.geojson", BOUNDS)
    saved = ["s.fragments.geojson", "t.fragments.geojson"]
    run("export", *saved, "--wells w.csv --share-plate --discard-well H12 -o {name}.1.geojson")
    for result in assign_wells(saved, Path("w.csv"), share_plate=True, discard_well="H12"):
        result.write("{name}.2.geojson")
    assert wells_by_class("t.2.geojson") == {"Tumor": {"C2"}}
    for name in "st":
        assert Path(f"{name}.1.geojson").read_bytes() == Path(f"{name}.2.geojson").read_bytes()


def test_a_design_takes_a_larger_plate_only_if_nothing_is_said_of_the_plate(run):
    save("s.geojson", drawn(box(0, 0, 110, 100), "Tumor"))
    done = run("decompose s.geojson --voxels 10 --plate-map m.csv")
    assert "they are on a 384-well plate" in done.err and len(rows("m.csv")) == 110
    assert "384" not in run("decompose s.geojson --voxels 10 --plate auto").err
    assert "384" not in run("decompose s.geojson --voxels 20").err
    for flag in ("--plate 96", "--start-well C3", "--discard-well H12", "--skip-wells D4"):
        assert "plate is full" in run("decompose s.geojson --voxels 10", flag).err
    run(
        "decompose s.geojson --replicates 1 --well-area 100 -o 1.geojson --min-area 9 --max-area 99"
    )
    assert "plate is full" in run("decompose s.geojson --voxels 10 --already-cut 1.geojson").err


def results_of_files():
    """Each way to a result, with a file that went into it."""
    Path("m.csv").write_text("name,grade\nleft,3\n")
    Path("w.csv").write_text("class,well\nTumor,B2\n")
    Path("v.csv").write_text("well,level\nB2,7\n")
    save("s.geojson", drawn(box(0, 0, 100, 100), "Tumor", name="left"))
    slide = read("s.geojson", measurements="m.csv")
    result = decompose_all(slide, 1000, 4000)
    yield "s.geojson", result
    yield "m.csv", result
    yield "s.geojson", result[0]
    yield "s.geojson", decompose_all("s.geojson", 1000, 4000)
    yield "s.geojson", decompose_all(list(slide), 1000, 4000, merge=1)
    yield "s.geojson", polydecomp.decompose(slide[0], 1000, 4000)
    yield "s.geojson", decompose_all(slide, 10, 400, replicates=1, well_area=400)
    yield "s.geojson", decompose_all(slide, voxels=50)
    yield "s.geojson", Experiment("s.geojson", min_area=1000, max_area=4000).run()[0]
    yield "w.csv", (result := assign_wells(result, "w.csv"))
    yield "v.csv", polydecomp.with_values(result, "v.csv")
    result.write("r.geojson")
    edit("r.geojson", "e.geojson", {0: None})
    yield "e.geojson", (edited := polydecomp.apply_edits(result, "e.geojson"))
    yield "s.geojson", edited


def test_no_result_overwrites_a_file_that_it_was_made_from(monkeypatch):
    found = [(Path(name).absolute(), result) for name, result in results_of_files()]
    before, here = on_disk(), Path.cwd()
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    for path, result in found:
        with pytest.raises(InputError, match="never overwritten"):
            result.write(os.path.relpath(path))
        with pytest.raises(InputError, match="never overwritten"):
            Experiment(result, output=["new.csv", path]).run()
    monkeypatch.chdir(here)
    with pytest.raises(InputError, match="never overwritten"):
        Experiment(read("s.geojson"), min_area=1, max_area=9999, output="s.geojson").run()
    with pytest.raises(InputError, match="never overwritten"):
        polydecomp.write("r.geojson", "r.geojson")
    assert on_disk() == before


def test_a_loaded_result_can_be_saved_again_under_its_name():
    decompose_all("s.geojson", 1000, 4000).write("r.geojson")
    assign_wells(polydecomp.load("r.geojson")).write("r.geojson")
    assert wells_by_class("r.geojson") == {"Tumor": {"A1"}, "Stroma": {"A2"}}


def test_plot_overwrites_no_input_and_fills_in_the_name(run):
    run("decompose s.geojson --wells class -o r.geojson", BOUNDS)
    shutil.copy(DATA / "colon.jpg", "tissue.png")
    done = run("plot r.geojson --image tissue.png -o a.png -o tissue.png")
    done.assert_refused("never overwritten")
    Path("s.v.csv").write_text("well,level\nA1,7\nA2,9\n")
    assert not Path("a.png").exists()
    assert not run("plot r.geojson --values {name}.v.csv -o {name}/a.png -o {name}.svg").code
    assert Path("s/a.png").exists() and Path("s.svg").exists()


def test_write_gives_all_plates_or_none_and_names_a_stale_one():
    result = decompose_all("s.geojson", 1000, 4000)
    two, one = (
        assign_wells(result, "fragment", plate=plate, more_plates=True) for plate in ("caps", 96)
    )
    Path("p2.xml").mkdir()
    with pytest.raises(InputError, match="it is a folder"):
        two.write("p{plate}.xml")
    assert not Path("p1.xml").exists()
    Path("p2.xml").rmdir()
    two.write("p{plate}.xml")
    assert any("p2.xml is from an earlier run" in line for line in one.write("p{plate}.xml"))


def test_a_result_without_a_fragment_replaces_its_file_but_makes_no_instruments():
    decompose_all("s.geojson", 1000, 4000).write("r.geojson")
    (empty := decompose_all("s.geojson", 1e6, 1e7)).write("r.geojson")
    assert not polydecomp.load("r.geojson").fragments
    with pytest.raises(InputError, match="no fragment"):
        empty.write("r.xml")


@pytest.mark.parametrize("function", ["decompose", "decompose_all", "sweep"])
def test_each_function_that_cuts_is_audited(monkeypatch, function):
    gathered = cutting._result_of

    def spoiled(parts, *more):
        return gathered([dataclasses.replace(parts[0], fragments=parts[0].fragments[1:])], *more)

    monkeypatch.setattr(cutting, "_result_of", spoiled)
    with pytest.raises(PolydecompError, match="audit found.*do not tile"):
        getattr(polydecomp, function)(box(0, 0, 30, 10), 60, 120)


def test_write_and_plot_are_audited(run):
    result = decompose_all("s.geojson", 1000, 4000)
    tighter = dataclasses.replace(result, options=polydecomp.Options(1000, 2000))
    with pytest.raises(InputError, match="out of bounds"):
        tighter.write("r.csv")
    with pytest.warns(UserWarning, match="asked for 7,000 px² in each well"):
        assign_wells(result, well_area=7000).write("r.geojson")
    assert any("asked for 7,000" in line for line in polydecomp.load("r.geojson").write("r.csv"))
    assert "asked for 7,000" in run("plot r.geojson -o r.png").err


def test_decompose_raises_what_a_slide_would_pass_over():
    fine = {"skeleton": "raster", "resolution": 1e-3, "method": "skeleton"}
    with pytest.raises(polydecomp.LimitExceeded, match="resolution"):
        polydecomp.decompose(box(0, 0, 900, 900), 0, 1e5, **fine)
    assert "resolution" in decompose_all(box(0, 0, 900, 900), 0, 1e5, **fine)[0].failure


@pytest.mark.parametrize(
    ("slides", "options", "words"),
    [
        (lambda slide: slide, {"pixel_size": 0.5}, "pixel_size cannot change a Slide"),
        (lambda slide: {"input": slide, "classes": "Tumor"}, {}, "classes cannot change a Slide"),
        (lambda slide: slide, {"distance_from": "Tumor"}, "give it to `read`"),
        (lambda slide: slide, {"save_experiment": "e.toml"}, "only in memory"),
        (lambda slide: {"result": slide}, {}, "must be the name of a file or a Result, got Slide"),
        (lambda slide: list(slide), {}, "slide 1: .* or a Slide, got Region"),
        (lambda slide: decompose_all(slide, 1, 9999), {"gap": 1}, "cut already"),
        (lambda slide: [slide, decompose_all(slide, 1, 9999)], {}, "must all be outlines"),
    ],
)
def test_what_cannot_apply_in_memory_is_refused(slides, options, words):
    with pytest.raises(InputError, match=words):
        Experiment(slides(read("s.geojson")), **options)


def test_slides_in_memory_share_a_plate_each_at_its_own_scale():
    slides = [read("s.geojson", pixel_size=size, classes="Tumor") for size in (0.5, 2)]
    asked = {"min_area": 100, "max_area": 500, "replicates": 1, "well_area": 1000}
    Experiment(slides, **asked, share_plate=True, plate_map="m.csv").run()
    found = [(row["well"], row["slide"], round(float(row["area"]))) for row in rows("m.csv")]
    assert found == [("A1", "s-1.geojson", 1000), ("A2", "s-2.geojson", 1000)]
    with pytest.raises(InputError, match="claim the same"):
        Experiment(slides[:1] * 2, min_area=100, max_area=999, share_plate=True).run()


def test_a_path_stands_for_a_slide_a_result_or_points(run):
    Path("marks.csv").write_text("x,y\n0,0\n500,0\n0,500\n")
    Path("stage.csv").write_text("x,y,stage_x,stage_y\n0,0,5,7\n500,0,505,7\n0,500,5,507\n")
    points = {"calibration": Path("marks.csv"), "stage_points": "stage.csv"}
    run("decompose s.geojson -o r.geojson", BOUNDS)
    run("export r.geojson --calibration marks.csv --stage-points stage.csv -o 1.xml -o 1.txt")
    for suffix in ("xml", "txt"):
        polydecomp.write(Path("r.geojson"), f"2.{suffix}", **points)
        assert Path(f"2.{suffix}").read_bytes() == Path(f"1.{suffix}").read_bytes()
        held = polydecomp.check(f"2.{suffix}", against="s.geojson", **points).contents
        assert {label for own in held.values() for label in own} == {"Tumor", "Stroma"}
    for function in (polydecomp.sweep, polydecomp.plane):
        assert function(Path("s.geojson"), [1000], [4000])[0].lower_bound == 6
    assert polydecomp.plot("r.geojson").get_title().startswith("6 fragments")
    with pytest.raises(InputError, match="holds 2 regions"):
        polydecomp.decompose("s.geojson", 1000, 4000)
    save("one.geojson", drawn(box(0, 0, 100, 100)))
    assert len(polydecomp.decompose("one.geojson", 1000, 4000).fragments) == 3


def test_read_takes_a_frame_with_a_pixel_size():
    columns = {"classification": ["Tumor", "Tumor", "Stroma"], "grade": [1, 3, 3]}
    frame = geopandas.GeoDataFrame(columns, geometry=shapely.box([0, 50, 99], 0, [40, 70, 109], 10))
    slide = read(frame, pixel_size=0.5, classes="Tumor", where="grade > 2")
    assert [region.polygon.area for region in slide] == [200] and len(slide.keep_out) == 2
    assert len(decompose_all(slide, "10um2", "30um2").fragments) == 2
    assert decompose_all(slide[:1], "10um2", "30um2").scale.microns == 0.5


BARE_CALLS = {
    "decompose": lambda s, n: polydecomp.decompose(s[0], "9um2", n(4000, 2)).options.max_area,
    "decompose_all": lambda s, n: decompose_all(s, "9um2", "1mm2", gap=n(4000, 1)).options.gap,
    "sweep": lambda s, n: polydecomp.sweep(s, ["9um2"], ["2mm2", n(4000, 2)])[0].max_area,
    "plane": lambda s, n: polydecomp.plane(s, ["9um2"], [n(4000, 2)])[0].max_area,
    "assign_wells": lambda s, n: (
        assign_wells(decompose_all(s[:1], "9um2", "1mm2"), well_area=n(10_000, 2)).plan.well_area
        * 0.4
    ),
}


@pytest.mark.parametrize("name", BARE_CALLS)
def test_a_bare_number_is_in_the_coordinates_and_is_warned_of_if_that_differs(name):
    call, halved = BARE_CALLS[name], read("s.geojson", pixel_size=0.5)
    with pytest.warns(UserWarning, match="a bare number is in px here") as caught:
        assert call(halved, lambda value, _: value) == 4000
    assert [each.filename for each in caught] == [__file__]
    assert call(halved, lambda value, power: f"{value}px{'2' * (power == 2)}") == 4000
    assert call(halved, lambda value, power: f"{value / 2**power}") == 4000
    assert call(read("s.geojson", pixel_size=1), lambda value, _: value) == 4000


def test_bare_voxels_and_bands_are_in_microns_and_warned_of():
    slide = read("s.geojson", pixel_size=0.5, classes="Stroma", distance_from="Tumor")
    for bare, stated in (
        ({"voxels": 25}, {"voxels": "25um"}),
        ({"voxels": "25x10"}, {"voxels": "50x20px"}),
        ({"bands": [0, 60, 80]}, {"bands": "0,60um,80um"}),
        ({"bands": "60um,80,inf"}, {"bands": "60um,160px,inf"}),
    ):
        with pytest.warns(UserWarning, match="is read in µm"):
            found = decompose_all(slide, "9um2", "999um2", **bare)
        assert found.fragments == decompose_all(slide, "9um2", "999um2", **stated).fragments
    between = read("s.geojson", pixel_size=0.5, distance_from="Tumor", distance_to="Stroma")
    assert decompose_all(between, "9um2", "999um2", bands=[0, 0.5, 1], margin="9um").fragments


def test_the_other_functions_warn_of_a_bare_number_too(run):
    region = read("s.geojson", pixel_size=0.5)[0]
    run("decompose s.geojson -o r.xml", BOUNDS)
    for call in (
        lambda: read("s.geojson", pixel_size=0.5, merge=2),
        lambda: polydecomp.check("r.xml", pixel_size=0.5, cut_width=200),
        lambda: polydecomp.stages.skeleton(region, 4000),
        lambda: polydecomp.plot_stages(region, 1000, 4000),
    ):
        with pytest.warns(UserWarning, match="a bare number is in"):
            call()
    with warnings.catch_warnings(action="error"):
        (result,) = Experiment(read("s.geojson", pixel_size=0.5), min_area=9, max_area=1000).run()
    assert result.options.max_area == 4000


def test_a_report_takes_an_array_for_its_image_and_other_files_pass_it_over():
    result, picture = decompose_all("s.geojson", 1000, 4000), np.zeros((50, 150, 3), np.uint8)
    for name in ("r.html", "r.csv"):
        assert result.write(name, image=picture, image_scale=2) == []
    assert Path("r.html").read_text("utf-8").count("data:image/jpeg") == 2  # map and picture


def test_a_saved_result_spares_the_outlines_that_it_names(run):
    save("t.geojson")
    run(
        "decompose s.geojson t.geojson --share-plate -o out/{name}.geojson -o out/{name}.xml",
        BOUNDS,
    )
    before, saved = on_disk(), polydecomp.load("out/s.geojson")
    for name in ("s.geojson", "{name}.geojson", "t.geojson"):
        with pytest.raises(InputError, match="never overwritten"):
            saved.write(name)
        run("export out/s.geojson -o", name).assert_refused("never overwritten")
    with pytest.raises(InputError, match="never overwritten"):
        polydecomp.write("out/s.geojson", "out/s.geojson", calibration=saved.marks)
    assert on_disk() == before
    for _ in range(2):  # an earlier result of that name is no outlines
        saved.write("out/{name}.geojson")


def test_an_empty_table_of_wells_is_a_table():
    result = assign_wells(decompose_all("s.geojson", 1000, 4000), {"Tumor": "B2", "Stroma": "B3"})
    with pytest.raises(InputError, match="the table has no well"):
        assign_wells(result, {})
    with pytest.warns(UserWarning, match="another table"):
        assert not assign_wells(result, {}, only_listed=True).fragments


def test_slides_with_a_plate_each_never_get_two_kinds_unasked(run):
    save("s.geojson", drawn(box(0, 0, 110, 100), "Tumor"))
    save("t.geojson", drawn(box(0, 0, 30, 10), "Tumor"))
    command = "decompose s.geojson t.geojson --voxels 10 --plate-map {name}.csv"
    assert "plate is full" in run(command).err
    assert "now goes to" not in run(command, "--plate auto").err
    assert [row["well"] for row in rows("t.csv")] == ["A1", "A2", "A3"]


def test_assign_wells_gives_a_design_the_plate_that_export_does():
    cell = polydecomp.Traits(is_cell=True)
    cells = [polydecomp.Region(box(9 * n, 0, 9 * n + 5, 5), traits=cell) for n in range(99)]
    with pytest.warns(UserWarning, match="on a 384-well plate"):
        assert assign_wells(decompose_all(cells, 9, 99), cells_per_well=1).wells.plate == "384"


def test_odd_arguments_that_programs_give():
    result = decompose_all("s.geojson", 1000, 4000)
    assert assign_wells(result, skip=np.array(["A1", "A2"])).wells.names[0] == "A3"
    assert assign_wells([]) == [] and result.write("r.csv", stage_points=[(0, 0, 1, 1)]) == []
    with pytest.warns(UserWarning, match="no fragment matches the table's row 'None'"):
        named = assign_wells(result, {None: "B1", "Tumor": "B2"}, fill_unlisted=True)
    assert named.wells.names[0] == "B2" and named.write("r.csv") == []
    slide = dataclasses.replace(read("s.geojson"), source="patient 1/2")
    assert decompose_all(slide, 1000, 4000).slide_name == "patient 1/2"
    carved = decompose_all(slide, 100, 500, replicates=1, well_area=900, seed=1)
    with pytest.warns(UserWarning, match="seed cannot choose other tissue"):
        assert assign_wells(carved, seed=2).fragments == carved.fragments


def test_a_path_must_name_one_file():
    save("t.geojson")
    with pytest.raises(InputError, match="matches 2 files"):
        decompose_all("?.geojson", 1000, 4000)
    result = assign_wells(decompose_all("s.geojson", 1000, 4000))
    for function in (polydecomp.apply_edits, polydecomp.with_values, polydecomp.write):
        with pytest.raises(InputError):
            function(result, "")
        with pytest.raises(TypeError):
            function(result, None)


def test_a_frame_cannot_give_its_tissue_twice_to_one_plate():
    slide = read(geopandas.GeoDataFrame(geometry=[box(0, 0, 9, 9)]))
    with pytest.raises(InputError, match="claim the same"):
        Experiment([slide, slide], min_area=9, max_area=99, share_plate=True).run()


def test_a_number_of_numpy_is_bare_too():
    slide = read("s.geojson", pixel_size=0.5)
    with pytest.warns(UserWarning, match="a bare number is in px here"):
        assert decompose_all(slide, "9um2", np.int64(4000)).options.max_area == 4000
