"""Cells, bands and voxels, and the values back on the map. Judged from the written files."""

import json
import math
from collections import Counter
from pathlib import Path

import laser
import numpy as np
import pytest
import shapely
from files import drawn, feature
from lab import class_of, edit, fragments, rows, save
from PIL import Image
from shapely import LineString, Point, affinity, box

import polydecomp

CELL_BOUNDS = "--objects cells --min-area 20 --max-area 500"
PLACES = {f"c{n}": (30 * (n % 10), 30 * (n // 10)) for n in range(60)}


def save_cells(*others):
    cells = [
        drawn(box(x, y, x + 10, y + 10), "Cell", "cell") | {"id": name}
        for name, (x, y) in PLACES.items()
    ]
    save("in.json", *cells, *others)
    lines = [f"c{n},{n},{'ab'[n % 2]}" for n in range(60)]
    Path("m.csv").write_text("\n".join(["cell_id,level,type", *lines]))


def test_the_ids_in_the_table_are_those_of_the_shapes_that_are_cut(run):
    save_cells()
    design = "--measurements m.csv --where level>=20 --class-by type --cells-per-well 5"
    files = "-o a.xml -o a.csv --plate-map sheet.csv"
    assert not run("decompose in.json", CELL_BOUNDS, design, "--replicates 3", files).code
    cut = {}
    for shape, well in laser.cuts_in("a.xml"):
        middle = affinity.scale(shape, 0.01, -0.01, origin=(0, 0)).centroid
        cut |= {name: well for name, xy in PLACES.items() if middle.distance(Point(xy)) < 8}
    assert cut == {row["id"]: row["well"] for row in rows("a.csv") if row["well"]}
    assert sorted(Counter(cut.values()).values()) == [5] * 6
    assert min(int(name[1:]) for name in cut) >= 20
    assert len({(well, int(name[1:]) % 2) for name, well in cut.items()}) == 6
    assert [row["cells"] for row in rows("sheet.csv")] == ["5"] * 6
    assert all(float(row["level"]) == int(row["id"][1:]) for row in rows("a.csv"))


def test_rows_and_cells_that_do_not_match_are_counted_or_refused(run):
    save_cells()
    Path("m.csv").write_text("id,level\nc1,5\nc2,0\nstranger,9\n")
    command = f"decompose in.json {CELL_BOUNDS} --measurements m.csv -o a.csv"
    done = run(command, "--where level!=0")
    assert [row["id"] for row in rows("a.csv")] == ["c1"] and "58" in done.err
    assert "'level'" in run(command, "--where levle>0").err
    Path("m.csv").write_text("id,level\nstranger,9\n")
    done = run(command)
    assert done.code == 2 and "stranger" in done.err and "c0" in done.err


@pytest.mark.parametrize("flags", ["--cells-per-well 1", "--well-area 250"])
def test_a_cell_that_is_split_stays_in_one_well(run, flags):
    save_cells()
    bounds = "--objects cells --min-area 10 --max-area 40 --cut-width 0.1"
    assert not run("decompose in.json", bounds, flags, "-o a.csv").code
    table = rows("a.csv")
    assert len(table) == 180 and len({(row["id"], row["well"]) for row in table}) == 60


def test_the_labels_of_a_mask_are_cells(run):
    labels = np.zeros((40, 90), np.uint8)
    labels[10:20, 10:20], labels[10:20, 40:50], labels[10:20, 70:80] = 7, 3, 9
    Image.fromarray(labels).save("in.png")
    assert not run("decompose in.png", CELL_BOUNDS, "--cells-per-well 3 -o a.csv").code
    assert {(row["id"], row["well"]) for row in rows("a.csv")} == {(n, "A1") for n in "379"}


def test_a_margin_enters_the_annotation_but_no_other_cell_and_nothing_excluded(run):
    fold = box(-20, -20, -1, 200)
    save_cells(drawn(box(-50, -50, 400, 300), "Tumor"), drawn(fold, "Fold"))
    flags = "--measurements m.csv --where type=a --exclude Fold --margin 25 -o a.geojson"
    done = run("decompose in.json --objects cells --min-area 20 --max-area 5000", flags)
    grown = shapely.union_all([f["shape"] for f in fragments("a.geojson")])
    others = [box(x, y, x + 10, y + 10) for x, y in list(PLACES.values())[1::2]]
    assert grown.area > 30 * 1000 and "from the annotations" in done.out + done.err
    assert grown.intersection(shapely.union_all([fold, *others])).area < 1e-6


@pytest.mark.parametrize("size", [0.5, 1])
def test_bands_round_a_disc_are_annuli_in_their_order(run, size):
    disc = Point(0, 0).buffer(100 / size, 64)
    ring = Point(0, 0).buffer(250 / size, 64).difference(disc)
    save("in.json", drawn(disc, "Tumor"), drawn(ring, "Stroma"))
    design = f"--pixel-size {size} --distance-from Tumor --bands=-50,0,50,100"
    files = "--min-area 100 --max-area 3000 -o a.geojson --plate-map sheet.csv"
    assert not run("decompose in.json", design, files).code
    for label, radii in {"Tumor": [50], "Stroma": [100, 150]}.items():
        own = [f for f in fragments("a.geojson") if class_of(f) == label]
        wells = sorted({f["well"] for f in own})
        for well, inner in zip(wells, radii, strict=True):
            area = sum(f["shape"].area for f in own if f["well"] == well) * size**2
            assert area == pytest.approx(math.pi * ((inner + 50) ** 2 - inner**2), rel=0.01)
    assert len({row["band"] for row in rows("sheet.csv")}) == 3


def test_a_position_runs_from_a_line_to_a_point(run):
    line = feature([(-95, -500), (-95, 500)], "LineString", classification={"name": "Vein"})
    save_cells(line, feature((505, 5), "Point", classification={"name": "Duct"}))
    design = "--distance-from Vein --distance-to Duct --bands 0,0.4,1 -o a.csv"
    assert not run("decompose in.json", CELL_BOUNDS, design).code
    for row in rows("a.csv"):
        middle = Point(np.add(PLACES[row["id"]], 5))
        near = middle.distance(LineString([(-95, -500), (-95, 500)]))
        position = near / (near + middle.distance(Point(505, 5)))
        assert float(row["distance"]) == pytest.approx(position, abs=1e-3)
        assert row["well"] == ("A1" if position < 0.4 else "A2")


@pytest.fixture
def voxels(run):
    save("in.json", drawn(box(30, 50, 1030, 650), "Tumor"))
    design = "--pixel-size 0.5 --voxels 50um --wells position --cut-width 1"
    done = run("decompose in.json", design, "-o a.geojson -o a.xml --plate-map sheet.csv")
    assert not done.code and "replay     passed" in done.out
    return fragments("a.geojson")


def test_voxels_lie_on_the_plate_as_on_the_slide(run, voxels):
    assert len(voxels) == 60
    for voxel in voxels:
        left, top = voxel["shape"].bounds[:2]
        assert voxel["well"] == f"{'ABCDEF'[round((top - 50) / 100)]}{round((left + 70) / 100)}"
    early, foreign = laser.amounts(laser.cuts_in("a.xml"), 200, None)
    assert early.max() == foreign.max() == 0
    done = run("decompose in.json --voxels 50 --wells position --plate 96 -o b.csv")
    assert done.code == 2 and "12" in done.err and "20" in done.err


def test_values_come_back_where_they_were_cut_and_none_is_made_up(run, voxels):
    values = {v["well"]: float(sum(v["shape"].bounds[:2])) for v in voxels if v["well"] != "B3"}
    Path("v.csv").write_text("well,level\n" + "".join(f"{w},{v}\n" for w, v in values.items()))
    assert not run("export a.geojson --values v.csv -o b.geojson").code
    for voxel in fragments("b.geojson"):
        assert voxel["measurements"].get("level") == values.get(voxel["well"])
    axes = polydecomp.load("b.geojson").plot(color="value")
    axes.figure.canvas.draw()
    picture = np.asarray(axes.figure.canvas.buffer_rgba())[::-1, :, :3].astype(int)
    places = {v["well"]: axes.transData.transform(v["shape"].centroid.coords[0]) for v in voxels}
    colours = {well: picture[int(y), int(x)] for well, (x, y) in places.items()}
    assert places["A1"][0] < places["A10"][0] and places["A1"][1] > places["F1"][1]
    assert colours["A1"][1] < colours["F1"][1] < colours["F10"][1]  # viridis grows greener
    assert np.ptp(colours["B3"]) < 20 < np.ptp(colours["A1"])  # grey, and not the lowest colour


def test_geoparquet_holds_the_fragments(run, voxels):
    parquet = pytest.importorskip("pyarrow.parquet")
    assert not run("export a.geojson -o a.parquet").code
    table = parquet.read_table("a.parquet")
    column = json.loads(table.schema.metadata[b"geo"])["primary_column"]
    shapes = shapely.from_wkb(table[column].to_pylist())
    found = dict(zip(table["well"].to_pylist(), shapes, strict=True))
    assert all(found[voxel["well"]].equals(voxel["shape"]) for voxel in voxels)


def test_an_edit_leaves_the_other_voxels_in_their_wells(run, voxels):
    edit("a.geojson", "e.json", {0: None})
    assert not run("export a.geojson --edits e.json -o b.geojson").code
    wells = {voxel["name"]: voxel["well"] for voxel in voxels[1:]}
    assert {voxel["name"]: voxel["well"] for voxel in fragments("b.geojson")} == wells


def test_a_property_of_the_file_can_be_the_class(run):
    kinds = ["T cell", "B cell"]
    save(
        "in.json",
        *(drawn(box(n * 90, 0, n * 90 + 50, 50), None, cell_type=k) for n, k in enumerate(kinds)),
    )
    assert "cell_type: 'B cell', 'T cell'" in run("inspect in.json").out
    run(
        "decompose in.json --min-area 9 --max-area 9000 --class-by cell_type --wells class -o a.csv"
    )
    assert [(row["class"], row["well"]) for row in rows("a.csv")] == [
        ("T cell", "A1"),
        ("B cell", "A2"),
    ]


def test_a_mistyped_measurement_is_refused(run):
    save_cells()
    Path("m.csv").write_text("id,level\nc1,5\nc2,about 7\n")
    done = run("decompose in.json", CELL_BOUNDS, "--measurements m.csv --where level>1")
    assert done.code == 2 and "'about 7'" in done.err


@pytest.mark.parametrize(
    ("sign", "chosen"),
    [(">", [58, 59]), (">=", [57, 58, 59]), ("<", range(57)), ("<=", range(58)), ("=", [57])],
)
def test_a_cell_that_lies_on_the_threshold(sign, chosen, run):
    save_cells()
    slide = polydecomp.read("in.json", measurements="m.csv", where=f"level {sign} 57")
    assert [region.traits.id for region in slide] == [f"c{n}" for n in chosen]


@pytest.mark.parametrize("is_y_up", [False, True])
def test_the_first_row_of_voxels_is_at_the_top_of_the_image(is_y_up):
    """A grid that started at the wrong end would also have its short row there."""
    scale = polydecomp.Scale("µm", 1.0, y_up=is_y_up)
    slide = polydecomp.Slide((polydecomp.Region(box(0, 0, 20, 28)),), scale=scale)
    found = {}
    for piece in polydecomp.decompose_all(slide, voxels=10, by="position").fragment_pieces:
        x, y = piece.polygon.centroid.coords[0]
        found[piece.well] = round(x), round(28 - y if is_y_up else y)
    assert found == {
        "A1": (5, 5), "A2": (15, 5), "B1": (5, 15), "B2": (15, 15), "C1": (5, 24), "C2": (15, 24),
    }  # fmt: skip


@pytest.mark.parametrize(
    ("landmark", "areas"),
    [
        (feature([(100, -50), (100, 250)], "LineString", name="edge"), [8000, 12_000]),
        (feature((100, 100), "Point", name="edge"), [400 * math.pi, 2100 * math.pi]),
    ],
)
def test_bands_from_a_line_or_a_point_lie_on_all_its_sides(run, landmark, areas):
    save("in.json", drawn(box(0, 0, 200, 200), "Tumor"), landmark)
    design = "--distance-from edge --bands 0,20,50 --min-area 100 --max-area 3000"
    assert not run("decompose in.json --plate-map m.csv", design).code
    assert [row["band"] for row in rows("m.csv")] == ["[0, 20)", "[20, 50)"]
    assert [float(row["area"]) for row in rows("m.csv")] == pytest.approx(areas, rel=0.002)
