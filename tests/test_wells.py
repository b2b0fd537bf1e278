"""From the input's wells and the side tables to the wells in the instrument's file."""

import csv
from pathlib import Path

import numpy as np
import pytest
import shapely
import shapes
from conftest import DATA
from files import TEXT, collection, drawn, feature, freehand, ndpa
from shapely import Point, affinity, box

import polydecomp
from polydecomp import Region, assign_wells, cutting_order, decompose, decompose_all

BOUNDS = "--min-area 300 --max-area 1100"
MARKS = [
    feature(place, "Point", name=f"calib{n}")
    for n, place in enumerate([(-200, -200), (900, -200), (-200, 900)], start=1)
]
STAGE = "--stage-points 0,0=5000,7000 500,0=5500,7000 0,500=5000,7500"
LEICA = TEXT["leica"].replace("C1", "B7").replace("C2", "A1")


def wells_in(path):
    """The area in each well of an instrument file, as a share."""
    slide, found = polydecomp.read(path), {}
    for region in slide:
        found[region.label] = found.get(region.label, 0) + 3400 * region.polygon.area / slide.area
    return pytest.approx(found, rel=0.01)


@pytest.mark.parametrize(("seed", "suffix"), list(enumerate(["xml", "txt"] * 4)))
def test_all_tissue_arrives_in_its_own_well_and_no_shapes_overlap(run, suffix, seed):
    rng = np.random.default_rng(seed)
    makers = rng.choice([shapes.spikes, shapes.star, shapes.near_walls, shapes.sieve], 3)
    outlines = [affinity.translate(make(rng), *rng.uniform(0, 90, 2)) for make in makers]
    wells = {"a": "C7", "b": "A2", "c": "G1"}
    Path("in.json").write_text(collection(*map(drawn, outlines, wells), *MARKS))
    Path("wells.csv").write_text("well,class\n" + "".join(f"{w},{c}\n" for c, w in wells.items()))
    flags = (
        f"--min-area 100 --max-area 450 --wells wells.csv --discard-well H12 --fill-holes 0 {STAGE}"
    )
    assert not run(f"decompose in.json -o out.{suffix} -o out.geojson", flags).code

    back = polydecomp.read(f"out.{suffix}")
    scale = back.marks[1].x / 900 if suffix == "xml" else 1
    inverse = [1 / scale, 0, 0, -1 / scale, 0, 0] if suffix == "xml" else [1, 0, 0, 1, -5000, -7000]
    found = [affinity.affine_transform(region.polygon, inverse) for region in back]
    assert not back.repairs and max(shapely.area(found)) <= 450 * (1 + 1e-9)
    assert shapely.union_all(found).area == pytest.approx(sum(shapely.area(found)), rel=1e-9)
    for outline, well in zip(outlines, wells.values(), strict=True):
        own = outline.difference(shapely.union_all([o for o in outlines if o.area < outline.area]))
        names = (well, well[1:] + well[0])
        held = shapely.union_all([f for f, r in zip(found, back, strict=True) if r.label in names])
        assert held.is_empty or own.buffer(0.3).covers(held)
    kept = sum(f.area for f, r in zip(found, back, strict=True) if r.label not in ("H12", "12H"))
    assert kept == pytest.approx(polydecomp.load("out.geojson").kept_area, rel=0.01)


@pytest.mark.parametrize("flags", ["", "--wells class", "--discard-well H12"])
def test_a_leica_file_keeps_its_wells_and_is_not_mirrored(run, flags):
    Path("in.xml").write_text(LEICA)
    done = run("decompose in.xml -o out.xml --calibration 0,0 200,0 0,200", BOUNDS, flags)
    assert (done.code, done.err) == (0, "") and wells_in("out.xml") == {"B7": 3000, "A1": 400}
    before, after = (
        shapely.union_all([r.polygon for r in polydecomp.read(name)])
        for name in ("in.xml", "out.xml")
    )
    assert before.hausdorff_distance(after) < 1


def test_a_palm_file_keeps_its_wells_and_needs_no_stage_points(run):
    text = (
        TEXT["palm"].replace("Comment", "Well").replace("Tumör", "20P").replace("Stroma 5%", "3C")
    )
    Path("in.txt").write_text(text)
    done = run("decompose in.txt -o a.txt -o a.geojson --palm-function AutoLPC", BOUNDS)
    assert not done.code and "--palm-z" in done.out and "\tAutoLPC\t" in Path("a.txt").read_text()
    assert "--palm-z" not in run("export a.geojson -o b.txt --palm-z 8000").err
    for name in ("a.txt", "b.txt"):
        assert wells_in(name) == {"20P": 3000, "3C": 400}
        assert shapely.total_bounds([r.polygon for r in polydecomp.read(name)])[0] == 10


def test_wells_of_the_input_are_never_lost_in_silence(run):
    Path("in.xml").write_text(LEICA.replace("B7", "tube"))
    assert "'tube' is no well" in run("decompose in.xml", BOUNDS).err
    assert "are replaced" in run("decompose in.xml --wells region", BOUNDS).err
    done = run("decompose in.xml --skip-wells A1", BOUNDS)
    assert done.code == 2 and "the class 'A1' puts fragments into A1" in done.err


def test_a_class_named_like_a_well_goes_there():
    regions = [
        Region(box(20 * n, 0, 20 * n + 9, 9), label=c) for n, c in enumerate(["x", "c03", "C5"])
    ]
    result = decompose_all(regions, 1, 100)
    assert assign_wells(result, plate=384).wells.names == ("C4", "C3", "C5")
    assert result.wells is None and decompose_all(regions[1:], 1, 100).wells.names == ("C3", "C5")


def test_the_pixel_size_of_a_leica_file_is_that_of_the_image(read):
    slide = read(LEICA, pixel_size=0.5)
    assert slide.scale.microns == 0.005 and "--leica-scale" in slide.warnings[0]


def test_nanometres_are_scaled_for_leica_and_warned_of_for_the_image(run):
    ring = [(2e7, 1e7), (2e7 + 9e4, 1e7), (2e7 + 9e4, 1e7 + 5e4), (2e7, 1e7 + 3e4)]
    Path("in.ndpa").write_text(ndpa(("r", "freehand", freehand(ring))))
    marks = "--calibration 0,0 3e7,0 2e7,3e7"
    done = run("decompose in.ndpa -o a.xml -o a.zip -o a.geojson", BOUNDS, marks)
    assert done.code == 0 and done.err.count("not in pixels") == 2
    assert polydecomp.read("a.xml").marks[1].x == 3e6
    assert polydecomp.read("a.zip").area == pytest.approx(3600, rel=1e-3)


@pytest.fixture
def saved(run, colon):
    assign_wells(colon, "region").write("a.geojson")


@pytest.mark.parametrize(
    "table",
    [
        "y,x,name\n2,1,calib1\n4,30,calib2\n60,5,calib3\n",
        "Name;X [px];Y [px]\ncalib3;5;60\ncalib1;1,0;2,0\ncalib2;30;4\n",
        "Marks of slide 7\nno,x,y,z\n2,30,4,0.5\n1,1,2,0.5\n3,5,60,0.5\n",
        "P2 30 4\nP1 1 2\nP3 5 60\n",
        "1,2\n30,4\n5,60\n",
    ],
)
def test_marks_go_by_header_and_number(run, saved, table):
    Path("marks.csv").write_text(table)
    assert not run("export a.geojson -o b.geojson --calibration marks.csv").code
    assert [(m.x, m.y) for m in polydecomp.load("b.geojson").marks] == [(1, 2), (30, 4), (5, 60)]


def test_a_row_that_is_no_mark_is_reported(run, saved):
    Path("m.csv").write_text("name,x,y\ndust,9,9\ncalib1,1,2\ncalib2,30,4\ncalib3,5,60\n")
    assert "and not dust" in run("export a.geojson -o b.geojson --calibration m.csv").err


@pytest.mark.parametrize(
    "header", ["stage_y,stage_x,y,x", "StageY,StageX,ImageY,ImageX", "y (µm),x (µm),y (px),x (px)"]
)
def test_stage_points_go_by_header(run, saved, header):
    rows = "\n7000,5000,0,0\n7000,5500,0,500\n7500,5000,500,0\n"
    Path("stage.csv").write_text(header + rows, encoding="utf-8")
    run("export a.geojson -o typed.txt", STAGE)
    assert not run("export a.geojson -o table.txt --stage-points stage.csv").code
    assert Path("typed.txt").read_bytes() == Path("table.txt").read_bytes()
    Path("stage.csv").write_text("x,y,x2,y 2" + rows)
    run("export a.geojson -o b.txt --stage-points stage.csv").assert_refused("stage_x")


def test_a_well_table_goes_by_header_and_reports_rows_that_match_nothing(run):
    Path("in.json").write_text(
        collection(drawn(box(0, 0, 20, 20), "2"), drawn(box(30, 0, 50, 20), "1"))
    )
    for title, wells in (("region", ("B1", "B2")), ("class", ("B2", "B1"))):
        Path("w.csv").write_text(f"Well,note,{title}\nB1,x,1\nB2,y,2\nB3,z,7\n")
        done = run("decompose in.json --wells w.csv -o a.geojson", BOUNDS)
        assert polydecomp.load("a.geojson").wells.names == wells
        assert "no fragment matches" in done.err and "7'" in done.err


def test_a_skipped_well_is_given_anew_on_export(run, saved):
    done = run("export a.geojson --skip-wells A1 -o b.geojson")
    assert done.code == 0 and "well A1 now goes to A3" in done.err
    assert set(polydecomp.load("b.geojson").wells.names) == {"A3", "A2"}


def test_pools_follow_the_cutting_path(colon):
    with pytest.warns(UserWarning, match="asked for 5,000 px² in each well"):
        pooled = assign_wells(colon, well_area=5000)
    along = [pooled.wells.names[cut.fragment] for cut in cutting_order(colon)]
    assert len(list(dict.fromkeys(along))) == 1 + sum(
        a != b for a, b in zip(along, along[1:], strict=False)
    )


def test_a_hairline_border_holds_nothing():
    # The middle one meets the membrane by a hairline only, so it must go while the frame holds it.
    middle = shapely.union_all([box(10, 10, 20, 20), box(20, 14.99, 30, 15.01)])
    frame = [box(0, 0, 30, 15) - middle, box(0, 15, 30, 30) - middle]
    parts = [affinity.translate(part, 0, 0) for part in (middle, *frame)]
    lure = box(31, 10, 41, 20)  # the path ends here, and the middle one is the nearest to it
    result = decompose_all([*parts, lure, box(42, 10, 52, 40)], 1, 1000)
    wells = assign_wells(result, dict(zip("12345", ["A1", "A2", "A2", "A1", "A1"], strict=True)))
    order = [cut.fragment for cut in cutting_order(wells)]
    assert order.index(0) < max(order.index(1), order.index(2))


def test_waste_obeys_the_maximum_area_and_is_in_the_summary():
    ring = Point(0, 0).buffer(60) - Point(0, 0).buffer(35)
    result = assign_wells(
        decompose_all([ring, Point(0, 0).buffer(10)], 100, 400), discard_well="H12"
    )
    waste = [cut.polygon for cut in cutting_order(result) if cut.fragment is None]
    shapes.assert_fragments(waste, 0, 400)
    shapes.assert_tiles(Point(0, 0).buffer(35) - Point(0, 0).buffer(10), waste)
    assert f"{len(waste)} shapes of 3,529 px² into H12" in result.summary()


def test_what_the_burn_leaves_is_reported_and_pooled(run):
    Path("in.wkt").write_text(
        shapely.MultiPolygon([box(30 * n, 0, 30 * n + 20, 20) for n in range(6)]).wkt
    )
    flags = "--cut-width 4 --well-area 768 -o a.csv --plate-map p.csv"
    assert "after burn 1,536 px², 64.0% of the tissue" in run("decompose in.wkt", BOUNDS, flags).out
    for name, areas in (("a.csv", [256] * 6), ("p.csv", [768] * 2)):
        rows = csv.DictReader(Path(name).read_text().splitlines())
        assert [float(row["net_area"]) for row in rows] == pytest.approx(areas)


def test_a_neck_that_would_burn_is_cut_or_flagged():
    lobes = [box(0, 0, 30, 30), box(40, 0, 60, 30), box(70, 0, 100, 30)]
    chain = shapely.union_all([*lobes, box(20, 15, 80, 15.5)])
    parted = decompose(chain, 100, 1e5, cut_width=2)
    assert [sum(f.covers(lobe.buffer(-0.1)) for f in parted.fragments) for lobe in lobes] == [1] * 3
    assert [shape.flags for shape in parted.shapes] == [()] * 3
    assert [shape.flags for shape in decompose(chain, 1300, 1e5, cut_width=2).shapes] == [("neck",)]
    assert len(decompose(chain, 100, 1e5, cut_width=0.3).fragments) == 1


@pytest.mark.parametrize(("name", "most"), [("wide", 135), ("branching", 60), ("holed", 120)])
def test_a_maximum_length_spends_fragments(name, most):
    region = polydecomp.read(DATA / f"synthetic-{name}.geojson")[0]
    result = decompose(region, 50, 50_000, max_length=40, fill_holes=0)
    shapes.assert_promises(region.polygon, result, 50, 50_000)
    assert 2 * shapely.minimum_bounding_radius(result.fragments).max() <= 40 + 1e-6
    assert len(result.fragments) <= most and not result.leftovers and result.optimal is None


def test_a_length_out_of_reach_is_flagged():
    assert decompose(box(0, 0, 100, 5), 400, 600, max_length=50).shapes[0].flags == ("length",)


def test_a_run_without_fragments_replaces_nothing(run):
    Path("in.wkt").write_text(TEXT["wkt"])
    outputs = "-o a.geojson -o a.csv --plot a.png"
    run("decompose in.wkt", BOUNDS, outputs)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = run("decompose in.wkt --min-area 9000 --max-area 9999", outputs)
    assert done.code == 1 and done.err.count("left as it was") == 3
    assert before == {path: path.read_bytes() for path in Path().iterdir()}


def test_a_row_of_a_well_table_without_a_name_is_refused_by_its_line(run):
    Path("in.xml").write_text(LEICA)
    Path("wells.csv").write_text("class,well\nB7,C1\n,C2\n")
    run("decompose in.xml --wells wells.csv", BOUNDS).assert_refused("line 3: expected a name")


def test_simplifying_neighbours_makes_no_waste(run):
    flags = "--pixel-size 0.5 --min-area 1400 --max-area 7000 --simplify 2 --discard-well H12"
    done = run("decompose", DATA / "slide.geojson", flags, "-o a.xml")
    assert "waste " not in done.out and "replay     passed" in done.out


@pytest.mark.parametrize(
    ("table", "xs"),
    [
        ("X,Y,Z\n5,5,120\n900,6,870\n6,500,410\n", [5, 900, 6]),
        ("X,Y,Z\n5,5,1\n900,6,3\n6,500,2\n", [5, 900, 6]),
        (" ,X,Y,Mean\n1,5,5,120\n2,900,6,870\n3,6,500,41\n", [5, 900, 6]),
        ("point,X,Y,Mean\n1,5,5,120\n3,900,6,7\n2,6,500,41\n", [5, 6, 900]),
    ],
)
def test_only_a_column_that_counts_the_marks_gives_their_order(run, table, xs):
    Path("in.wkt").write_text(box(0, 0, 40, 40).wkt), Path("m.csv").write_text(table)
    assert not run("decompose in.wkt", BOUNDS, "--calibration m.csv -o o.geojson").code
    assert [mark.x for mark in polydecomp.load("o.geojson").marks] == xs
