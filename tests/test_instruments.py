"""What instruments expect of a file, a fair check of other programs' files, and their tables."""

import io
import json
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import laser
import numpy as np
import openpyxl
import pytest
import shapely
import tifffile
from files import drawn
from lab import BOUNDS, rows, save, wells_by_class
from scipy import sparse
from shapely import Point, Polygon, box

import polydecomp
from polydecomp.formats.decoding.scanners import pixel_sides
from polydecomp.instrument import order

STAGE = "--stage-points 0,0=9000,9000 900,0=9900,9000 0,900=9000,9900"
TITLES = "Type|Color|Thickness|No|Laser function|CutShot|Area|Z|Well|Objective|Comment|Coordinates"


def palm(*lines):
    head = ["PALMRobo Elements", "MICROMETER", "Elements :", TITLES]
    return "\r\n".join([*head, *lines, ""]).replace("|", "\t")


def elements(path):
    lines = [line.split("\t") for line in Path(path).read_text().splitlines()]
    return [
        dict(zip(TITLES.split("|"), cells, strict=False))
        for cells in lines
        if cells[0] == "Freehand"
    ]


def square(x):
    return f".|{x},0|{x + 60},0|{x + 60},60|{x},60|{x},0"


@pytest.mark.parametrize(("suffix", "burn"), [("xml", 200), ("txt", 2)])
@pytest.mark.parametrize("size", [1, 0.5])
def test_every_ring_starts_in_the_middle_of_its_widest_hold(run, suffix, burn, size):
    save("in.json", drawn(Point(300, 300).buffer(250 / size), "a"))
    stage = f"--stage-points 0,0=0,0 900,0={900 * size},0 0,900=0,{900 * size}"
    flags = f"--min-area 500 --max-area 2000 --cut-width 2 --pixel-size {size} -o a.{suffix}"
    assert "earlier cut" not in run("decompose in.json", flags, stage).err
    shapes, burn = (
        [shape for shape, _ in laser.cuts_in(f"a.{suffix}")],
        burn / size ** (suffix == "xml"),
    )
    assert len(shapes) > 95
    for at, shape in enumerate(shapes[1:], start=1):
        burnt, start = shapely.union_all(shapes[:at]).buffer(burn), Point(shape.exterior.coords[0])
        holds = shapely.get_parts(shapely.line_merge(shape.exterior - burnt))
        own = min(holds, key=start.distance)
        assert not start.intersects(burnt) and own.length > 0.7 * shapely.length(holds).max()
        assert own.is_closed or 0.2 < own.project(start, normalized=True) < 0.8


def test_the_replay_tells_of_a_ring_that_starts_on_an_earlier_cut(run):
    second = Polygon([(1000, 0), (2000, 0), (2000, 1000), (1000, 1000)])
    Path("a.xml").write_text(laser.leica_file([(box(0, 0, 1000, 1000), "A1"), (second, "A2")]))
    assert "such as shape 2, starts on an earlier cut" in run("check a.xml").out


def test_a_palm_input_keeps_its_tubes_and_its_laser(run):
    lines = [
        line
        for n, well in enumerate(["Tube 2", "Tube 5", "manual"])
        for line in (f"Freehand|green|2|{n}|AutoLPC|1,1|3600|{n}|{well}|20x|r{n}|", square(200 * n))
    ]
    Path("in.txt").write_text(palm(*lines))
    assert not run("decompose in.txt -o a.txt -o a.geojson --plate-map m.csv", BOUNDS).code
    assert not run("export a.geojson -o b.txt").code and elements("b.txt") == elements("a.txt")
    kept = {
        e["Well"]: (e["Z"], e["Objective"], e["Laser function"], e["CutShot"])
        for e in elements("a.txt")
    }
    assert kept == {
        well: (str(n), "20x", "AutoLPC", "1,1")
        for n, well in enumerate(["Tube 2", "Tube 5", "manual"])
    }
    assert not run("check a.txt").code and {row["row"] for row in rows("m.csv")} == {""}
    assert "the coordinates are in µm" in run("inspect in.txt").out
    run("export a.geojson -o a.xml --calibration 0,0 900,0 0,900").assert_refused("eight tubes")


@pytest.mark.parametrize("lead", ["\r\n|", "\r\n", "|"])
def test_a_row_of_points_needs_no_dot(read, lead):
    element = f"Freehand|green|2|1|Cut|0,0|1|-|1A|5x|.{lead}0,0|100,0|200,0|200,75|200,150"
    assert read(palm(element, ".|0,150|0,0")).area == 30_000


def test_what_is_written_for_palm_without_such_an_input(run):
    save("in.json")
    command = "decompose in.json -o a.txt", BOUNDS, STAGE
    run(*command, "--palm-function RoboLCP").assert_refused("the nearest is 'RoboLPC'")
    for flags, z, wells in (
        ("--plate tubes", "-", {"Tube 1", "Tube 2"}),
        ("--plate 2x3 --start-well A3 --palm-z 0", "0", {"3A", "1B"}),
    ):
        assert not run(*command, flags).code
        assert {(e["Z"], e["Well"]) for e in elements("a.txt")} == {(z, well) for well in wells}


@pytest.mark.parametrize("names", [["calib3", "calib2", "calib1"], ["."] * 3])
def test_stage_points_from_dot_elements(run, names):
    save("in.json")
    places = ["8900,8900", "10200,8910", "8910,9900"][:: 1 if names[0] == "." else -1]
    dots = [f"Dot|red|2|1|LPC|0,0|0|-|||{n}|\r\n.|{p}" for n, p in zip(names, places, strict=True)]
    Path("dots.txt").write_text(palm(*dots))
    done = run("decompose in.json -o a.txt --stage-points dots.txt", BOUNDS)
    assert ("in their order" in done.err) == (names[0] == ".")
    shapes = [shape for shape, _ in laser.cuts_in("a.txt")]
    assert shapely.total_bounds(shapes) == pytest.approx([9000, 9000, 9300, 9100], abs=0.1)


@pytest.mark.parametrize("upper", [40_000, 12_000])
def test_a_leica_shape_is_thinned_with_no_visible_change_and_named(run, upper):
    save("in.json", drawn(Point(300, 300).buffer(100, 900), "a", name="gland <é>"))
    flags = f"--min-area 5000 --max-area {upper} --cut-width 2 -o a.xml -o a.geojson"
    assert not run("decompose in.json", flags).err
    result, cuts = polydecomp.load("a.geojson"), laser.cuts_in("a.xml")
    named = {piece.name: piece.polygon for piece in result.fragment_pieces}
    names = [element.text for element in ElementTree.parse("a.xml").iter("TransferID")]
    for name, (shape, _) in zip(names, cuts, strict=True):
        back = shapely.transform(shape, lambda xy: xy / [100, -100])
        assert len(shape.exterior.coords) <= 500 < len(named[name].exterior.coords)
        assert back.hausdorff_distance(named[name]) < 0.2 and 5000 <= back.area <= upper
    assert shapely.coverage_is_valid([shape for shape, _ in cuts])


def test_a_shape_that_cannot_be_thinned_is_warned_of(run):
    turns = np.arange(800) * np.pi / 400
    radii = 100 + np.arange(800) % 2
    save(
        "in.json",
        drawn(Polygon(np.column_stack([np.cos(turns), np.sin(turns)]) * radii[:, None]), "a"),
    )
    done = run("decompose in.json --min-area 1 --max-area 40000 --cut-width 2 -o a.xml")
    assert "up to 801 points cannot be thinned" in done.err


def findings(run, *flags):
    return [
        (f["kind"], f["shape"])
        for f in json.loads(run("check a.xml --json", *flags).out)["findings"]
    ]


def test_a_ring_is_judged_by_what_it_would_free(run):
    turns = np.linspace(0, 2.2 * np.pi, 45)
    ring = (
        np.column_stack([np.cos(turns), np.sin(turns)]) * (3000 + 20 * np.sin(3.3 * turns))[:, None]
    )
    eight = [(9000, 0), (12_000, 3000), (12_000, 0), (9000, 3000)]
    Path("a.xml").write_text(laser.leica_file([(Polygon(ring), "A1"), (Polygon(eight), "A2")]))
    assert not Polygon(ring).is_valid and findings(run) == [("invalid", 2)]


def test_marks_on_a_line_and_unknown_wells_are_findings(run):
    cuts = [(box(0, 0, 900, 900), "Z99"), (box(2000, 0, 2900, 900), "P24")]
    Path("a.xml").write_text(laser.leica_file(cuts, [(0, 0), (50, 50), (99, 99)]))
    assert findings(run) == [("invalid", 0), ("invalid", 1)]
    assert findings(run, "--plate 96")[2] == ("invalid", 2)


def test_a_leica_file_in_pixels(run):
    Path("a.xml").write_text(laser.leica_file([(box(0, 0, 40, 40), "A1")]))
    flags = "a.xml --pixel-size 0.5"
    run("check --cut-width 2", flags).assert_refused("--leica-scale")
    assert not run("check --cut-width 2 --leica-scale 1 --min-area 399 --max-area 401", flags).code
    assert "400 µm²" in run("inspect --leica-scale 1", flags).out
    assert "1,600 square units of the file" in run("inspect a.xml").out
    assert not run("decompose --leica-scale 4 --min-area 1 --max-area 99 -o b.xml", flags).code
    assert laser.cuts_in("b.xml")[0][0].area == 1600


def test_a_shape_without_a_hold_excuses_no_other(run, monkeypatch):
    tiles = [box(x, y, x + 40, y + 40) for x in (0, 40, 80) for y in (0, 40, 80)]
    save("in.json", *(drawn(tile, str(n)) for n, tile in enumerate([box(500, 0, 540, 40), *tiles])))
    real = order.schedule_of

    def careless(result):  # the middle tile comes last, and the lone one is said to have no hold
        cuts = sorted(real(result).cuts, key=lambda cut: (cut.fragment == 5, cut.fragment))
        return replace(real(result), cuts=tuple(cuts), unheld=frozenset([0]))

    monkeypatch.setattr(order, "schedule_of", careless)
    done = run("decompose in.json -o a.xml", BOUNDS)
    assert done.code == 1 and "before its turn" in done.err


@pytest.mark.parametrize(
    "header", ["cell_id,x_centroid,y_centroid", "CellID,x,y", "n,Centroid X,Centroid Y"]
)
def test_a_table_of_centres_is_no_outline(read, header):
    ring = Point(0, 0).buffer(99, 3).exterior.coords[:-1]
    with pytest.raises(polydecomp.InputError, match="centres of cells"):
        read("\n".join([header, *(f"{n},{x},{y}" for n, (x, y) in enumerate(ring))]))


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.csc_array, sparse.coo_matrix])
def test_sparse_labels(read, kind):
    labels = np.zeros((200, 300), dtype=np.int32)
    labels[20:70, 30:80], labels[100:150, 200:250] = 4, 9
    sparse.save_npz(buffer := io.BytesIO(), kind(labels))
    assert [(region.label, region.polygon.bounds) for region in read(buffer.getvalue())] == [
        ("4", (30, 20, 80, 70)),
        ("9", (200, 100, 250, 150)),
    ]


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    for table in sheets:
        sheet = book.create_sheet()
        for row in table:
            sheet.append(row)
    book.save(path)


def test_every_table_may_be_a_workbook(run):
    corners = [(0, 0), (50.5, 0), (50.5, 50), (0, 50)]
    workbook("in.xlsx", [("class", "x", "y"), *(("Tumör", *xy) for xy in corners)])
    workbook("marks.xlsx", [("x", "y"), (0, 0), (900, 0), (0, 900)])
    workbook("w.xlsx", [("My plate",), (), (None, 1, 2), ("A", None, None), ("B", None, "Tumör")])
    flags = "in.xlsx --calibration marks.xlsx --wells w.xlsx -o a.xml"
    assert not run("decompose", flags, BOUNDS).code
    assert [(shape.area, well) for shape, well in laser.cuts_in("a.xml")] == [(2525e4, "B2")]
    workbook("w.xlsx", [("Tumör", "B2")], [("Tumör", "C2")])
    run("decompose", flags, BOUNDS).assert_refused("several sheets")


@pytest.mark.parametrize("filler", ["0", "0.0", "NA", "nan", "<NA>"])
def test_fillers_in_a_grid_and_derived_classes(run, filler):
    save("in.json", drawn(box(0, 0, 50, 50), "CD8: Tumor"))
    Path("w.csv").write_text(f",1,2\nA,{filler},{filler}\nB,{filler},CD8--Tumor\n")
    assert not run("decompose in.json --wells w.csv -o a.geojson", BOUNDS).err
    assert wells_by_class("a.geojson") == {"CD8: Tumor": {"B2"}}


def test_a_scanner_may_write_a_decimal_comma():
    tifffile.imwrite(
        buffer := io.BytesIO(), np.zeros((4, 4), np.uint8), description="Aperio |MPP = 0,2521"
    )
    buffer.seek(0)
    assert pixel_sides(tifffile.TiffFile(buffer)) == (0.2521, 0.2521)


def test_a_corner_on_a_neighbours_straight_edge_is_replayed_right(run):
    first = Polygon([(0, 0), (1000, 0), (1000, 400), (1000, 1000), (0, 1000)])
    Path("a.xml").write_text(laser.leica_file([(first, "A1"), (box(1000, 0, 2000, 1000), "A2")]))
    assert findings(run) == []
