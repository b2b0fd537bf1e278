"""Programs for an earlier release keep working, and Python is as forgiving as the command."""

import inspect
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace
from importlib import import_module
from pathlib import Path

import networkx as nx
import pytest
import released
from conftest import DATA
from files import TEXT
from matplotlib import pyplot
from shapely import box

import polydecomp
from polydecomp import InputError, partition, stages

STAGE = [(0, 0, 5, 7), (500, 0, 505, 7), (0, 500, 5, 507)]
OPTIONS_OF_0_1 = {
    "skeleton": "raster", "goal": "even", "fragments": None, "min_fatness": 0.1, "min_width": 1,
    "margin": 1, "simplify": 0.1, "fill_holes": 0, "resolution": 2, "prune": 6, "grid": 0.01,
    "max_fragments": 99,
}  # fmt: skip
READING = "--class Tumör --exclude A1 --pixel-size 1 --encoding utf-8 --decimal point"
CUTTING = (
    "--method auto --goal even --fragments 4 --min-fatness 0.1 --min-width 1 --margin 1 "
    "--simplify 0.1 --fill-holes 0 --skeleton raster --resolution 2 --prune 6 --max-fragments 99"
)
INSTRUMENT = (
    "--calibration 0,0 99,0 0,99 --leica-scale 50 --stage-points 0,0=0,0 9,0=9,0 0,9=0,9 "
    "--palm-z 1 "
    "--palm-objective 5x --wells class --well-area 1500 --plate 384 --skip-wells C3 "
    "--discard-well P24"
)


def test_the_calls_of_release_0_1(run):
    Path("in.xml").write_text(TEXT["asap"], encoding="utf-8")
    slide = polydecomp.read(
        "in.xml", classes=["Tumör"], exclude="A1", pixel_size=1, encoding="utf-8", decimal="point"
    )
    (region,) = slide[:1] + ()
    assert region == polydecomp.Region(region.polygon, "A0", "Tumör", 1)
    assert (
        polydecomp.Options(
            1, 2, "auto", "vector", "fewest", None, 0, 0, 0, 0, None, None, None, None, 9
        ).max_fragments
        == 9
    )

    one = polydecomp.decompose(region.polygon, 300, 1100, "skeleton", **OPTIONS_OF_0_1)
    with ThreadPoolExecutor(1) as pool:
        result = polydecomp.decompose_all(
            slide, "300um2", 1100, pool, progress=print, **OPTIONS_OF_0_1
        )
        table = polydecomp.sweep(slide, [300], ["1100"], pool, progress=print, **OPTIONS_OF_0_1)
    assert table[0].fragments == len(result.fragments) == one.lower_bound == len(table.rows()) + 2
    assert one.alone().area == pytest.approx(result.area) and one.shapes[0].flags == ()
    marks = tuple(polydecomp.Mark("m", x, y) for x, y, _, _ in STAGE)
    result = polydecomp.Result(
        result.decompositions, result.options, result.scale, marks, (), "s", None
    )
    with pytest.warns(UserWarning, match="asked for 9,000 µm² in each well"):
        result = polydecomp.assign_wells(
            result, "region", plate=384, well_area=9000.0, discard_well="P24", skip=["C3"]
        )
    assert {cut.well for cut in polydecomp.cutting_order(result)} == {"C4"}
    for suffix in ("geojson", "json", "csv", "xml", "txt", "zip", "tif", "tiff", "html"):
        keywords = {"leica_scale": 50, "stage_points": STAGE, "palm_z": 1, "palm_objective": "5x"}
        assert result.write(f"a.{suffix}", **keywords) == polydecomp.write(
            result, f"a.{suffix}", **keywords
        )
    assert polydecomp.load("a.json").summary() == result.summary()

    skeleton = stages.skeleton(region.polygon, 1100, kind="raster", grains=9, resolution=2, prune=6)
    parts = stages.subpolygons(skeleton)
    graph = stages.cactus_graph(parts)
    clusters = partition.min_num(graph, 0, 1500, weight="weight", edge_weight=None)
    assert len(stages.fragments(parts, clusters)) == len(clusters) and stages.cut_lines(
        parts, clusters
    )
    ax, *axes = pyplot.subplots(1, 4)[1]
    assert (
        ax
        is one.plot(ax, color="area")
        is table.plot(ax, "kept")
        is polydecomp.plot(result, ax, image=DATA / "colon.jpg", image_scale=1.0)
    )
    assert ax is polydecomp.plot_partition(
        graph, clusters, ax, node_label=None, edge_label="cost", positions=nx.circular_layout(graph)
    )
    assert (
        polydecomp.plot_stages(
            region.polygon, 300, 1100, axes, method="auto", skeleton="vector", grains=5
        )
        == axes
    )
    pyplot.close("all")


def test_the_flags_of_release_0_1(run):
    Path("in.xml").write_text(TEXT["asap"], encoding="utf-8")
    Path("tissue.jpg").write_bytes((DATA / "colon.jpg").read_bytes())
    Path("g.graphml").write_bytes((DATA / "synthetic-cactus.graphml").read_bytes())
    bounds, drawing = (
        "--min-area 300 --max-area 1100",
        "--color well --image tissue.jpg --image-scale 1",
    )
    for command in (
        f"decompose in.xml {bounds} -o a.geojson --output a.xml --plot a.svg --strict --jobs 1 "
        "--plate-map p.csv "
        f"{READING} {CUTTING} {INSTRUMENT} {drawing}",
        f"inspect in.xml --json {READING}",
        f"sweep in.xml {bounds} -o s.csv --plot s.svg --color kept {READING} {CUTTING}",
        f"plot a.geojson -o b.svg --region 1 {drawing}",
        "plot a.geojson -o c.svg --stages",
        f"export a.geojson -o b.txt --plate-map q.csv {INSTRUMENT}",
        "partition g.graphml --lower 5 --upper 99 --problem min-max --parts 6 --max-states "
        "999999 --json "
        "--weight weight --edge-weight cost --cost cost --capacity capacity --size size",
        "partition g.graphml --lower 5 --upper 14 --problem capacity --max-capacity 7 --plot g.svg",
        "--version",
    ):
        assert not run(command).code, command


def test_the_calls_of_release_0_2(run):
    slide = polydecomp.read(
        DATA / "slide.geojson",
        ignore="Necrosis",
        objects="annotations",
        merge="1um",
        pixel_size="500nm",
        background=None,
    )
    new = {"max_length": "150um", "cut_width": "2um", "merge": 0}
    result = polydecomp.decompose_all(slide[:1], "2000um2", "5000um2", **new)
    one = polydecomp.decompose(slide[0], "2000", "5000", **new)
    assert one.fragments == result.fragments and slide.keep_out == () and slide.cells
    assert 0 < result.net_area < result.kept_area and one.proof in ("area", None)
    assert polydecomp.sweep(slide[:1], ["2000"], ["5000"], **new)[0].fragments == len(one.fragments)
    result = polydecomp.assign_wells(result, {"Tumor": "B2"}, discard_well="H12")
    assert result.waste and result.__geo_interface__["type"] == "FeatureCollection"
    result.write("a.geojson")
    result.write("a.html", image=DATA / "colon.jpg", image_scale=4)
    result.write(
        "a.txt", stage_points=[(x, y, x / 2, y / 2) for x, y, *_ in STAGE], palm_function="AutoLPC"
    )
    result.write("a.xml", calibration=slide.marks)
    edited = polydecomp.apply_edits(polydecomp.load("a.geojson"), "a.geojson")
    assert edited.wells.names == ("B2",) * len(result.fragments)
    parts = stages.subpolygons(stages.skeleton(box(0, 0, 50, 5), 100))
    clusters = partition.min_num(stages.cactus_graph(parts), 60, 100)
    assert polydecomp.plot_stages(box(0, 0, 50, 5), 60, 100, clusters=clusters, subpolygons=parts)
    assert result.plot(color="class").get_legend()
    pyplot.close("all")


def test_the_flags_of_release_0_2(run):
    Path("in.geojson").write_bytes((DATA / "slide.geojson").read_bytes())
    Path("wells.csv").write_text("class,well\nTumor,B2\nStroma,B3\n")
    reading = "--ignore Necrosis --objects annotations --merge 0 --pixel-size 0.5"
    cutting = "--min-area 2000 --max-area 5000 --max-length 150 --cut-width 2"
    for command in (
        f"inspect in.geojson {reading}",
        f"decompose in.geojson {reading} {cutting} --wells wells.csv -o a.geojson -o a.html",
        f"sweep in.geojson {reading} {cutting}",
        "export a.geojson --edits a.geojson --calibration calib1 calib2 calib3 -o a.xml -o a.txt "
        "--stage-points 0,0=0,0 80,0=40,0 0,80=0,40 --palm-function AutoLPC",
        "plot a.geojson --color class -o a.png -o a.svg",
    ):
        assert not run(command).code, command


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0", "0.4.0", "0.5.0"])
def test_every_released_name_parameter_and_flag_is_still_there(release):
    then = json.loads((Path(__file__).parent / f"releases/{release}.json").read_text())
    now = released.interface()
    assert len(then["calls"]) > 100 and then["calls"].keys() <= now["calls"].keys()
    for command, flags in then["flags"].items():
        assert set(flags) <= set(now["flags"][command])
    for name, old in then["calls"].items():
        if old is None:
            continue
        new = now["calls"][name]
        places = [[p.strip("=") for p in each if p[0] != "*"] for each in (old, new)]
        assert places[0] == places[1][: len(places[0])], name
        assert {p.strip("*=") for p in old} <= {p.strip("*=") for p in new}, name
        required = [{p.strip("*") for p in each if p[-1] != "="} for each in (old, new)]
        assert required[1] <= required[0], name


def test_a_public_name_is_found_in_each_module_that_it_was_released_in():
    modules = json.loads((Path(__file__).parent / "releases/modules.json").read_text())
    assert len(modules) > 40
    for module, names in modules.items():
        for name in names:
            assert getattr(import_module(module), name) is getattr(polydecomp, name), module


@pytest.mark.parametrize(
    "function", [polydecomp.decompose, polydecomp.decompose_all, polydecomp.sweep]
)
def test_every_option_is_a_named_keyword_with_its_default(function):
    parameters = inspect.signature(function).parameters
    for option in fields(polydecomp.Options)[2:]:
        assert parameters[option.name].default == option.default


def test_every_area_and_length_takes_a_unit():
    slide = polydecomp.read(
        DATA / "slide.geojson", pixel_size="500nm", classes="Stroma", merge="1um"
    )
    lengths = dict.fromkeys(
        ("margin", "simplify", "min_width", "cut_width", "merge", "grid"), "2um"
    )
    one = polydecomp.decompose(
        slide[0], "0.002mm2", "5000", fill_holes="1um2", max_length="1mm", **lengths
    )
    assert (one.options.min_area, one.options.max_area, one.options.max_length) == (
        8000,
        20_000,
        2000,
    )
    assert {getattr(one.options, name) for name in (*lengths, "fill_holes")} == {4}
    assert "µm²" in one.summary() and one.alone().marks == slide.marks
    with pytest.warns(UserWarning, match="in each well|a bare number"):
        pooled = [polydecomp.assign_wells(one, well_area=a) for a in ("9000um2", 36_000, 9000)]
    assert pooled[0].wells == pooled[1].wells != pooled[2].wells


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda square: polydecomp.decompose_all([square], 1, 9, "skeleton"), "method='skeleton'"),
        (lambda square: polydecomp.sweep(square, 1, 9, "auto"), "executor must be"),
        (lambda square: polydecomp.decompose(square, 1, 9, margin="2um"), "margin: .* pixel_size"),
        (lambda square: polydecomp.decompose(square, 1, 9).write("a.txt"), "stage_points"),
        (lambda square: polydecomp.decompose(square, 1, 9).write("a.xml"), "calibration"),
        (lambda square: polydecomp.decompose(square, 1, 9).plot(color="well"), "color='well'"),
        (lambda square: polydecomp.assign_wells(square), "got Polygon"),
        (
            lambda square: polydecomp.assign_wells(
                polydecomp.decompose(square, 0, 0.05), "fragment"
            ),
            "well_area",
        ),
    ],
)
def test_errors_name_keywords_and_not_flags(call, words):
    with pytest.raises(InputError, match=words) as caught:
        call(box(0, 0, 3, 3))
    assert "--" not in str(caught.value)


def test_marks_may_be_given_as_they_were_read(colon, tmp_path):
    colon.write(tmp_path / "a.xml")
    replace(colon, marks=()).write(tmp_path / "b.xml", calibration=colon.marks)
    assert (tmp_path / "a.xml").read_bytes() == (tmp_path / "b.xml").read_bytes()
    with pytest.raises(InputError, match="calibration: expected"):
        colon.write(tmp_path / "c.xml", calibration=[1, 2, 3])
