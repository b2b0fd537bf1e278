"""Every written format, read back by us and by other people's readers."""

import csv
import errno
import io
import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import roifile
import shapely
import shapes
import tifffile
from shapely import Polygon, affinity, box
from shapes import assert_fragments

import polydecomp
from polydecomp import InputError, Mark, Region

RELEASED = sorted((Path(__file__).parent / "results").glob("version-*.geojson"))
STAGE = [(0, 0, 5000, 7000), (500, 0, 5250, 7000), (0, 500, 5000, 7250)]
# From the image's coordinates to each format's, as shapely's affine parameters.
MAPS = {
    "xml": (100, 0, 0, -100, 0, 0),
    "txt": (0.5, 0, 0, 0.5, 5000, 7000),
    "zip": (1, 0, 0, 1, 0, 0),
}
AWKWARD_NAME = '=HYPERLINK("x")\t<b>&é\n😀'


def written(result, path, **options):
    result.write(path, stage_points=STAGE, **options)
    return path


def test_result_file_restores_the_whole_result(colon, tmp_path):
    result = polydecomp.assign_wells(colon, "region", discard_well="H12")
    loaded = polydecomp.load(written(result, tmp_path / "a.geojson"))
    assert replace(loaded, source=result.source) == result
    assert (loaded.wells.plan, loaded.wells.seats) == (result.wells.plan, result.wells.seats)
    assert (
        written(loaded, tmp_path / "b.geojson").read_bytes()
        == (tmp_path / "a.geojson").read_bytes()
    )


@pytest.mark.parametrize("path", RELEASED[:3], ids=lambda path: path.stem)
def test_released_result_files_still_open_whole(path):
    result = polydecomp.load(path)
    assert (len(result.fragments), result.kept_area, result.area) == pytest.approx((3, 3000, 3400))
    assert (result.options.min_area, result.options.min_width, result.scale.microns) == (
        600,
        34,
        0.5,
    )
    assert [(part.name, part.label) for part in result] == [("first", "Tumör"), (None, "Stroma")]
    assert result[1].reasons == ("the region is smaller than the minimum area",)
    assert (result.wells.names, result.wells.discard) == (("A1",) * 3, "H12")
    assert result.marks[1] == Mark("calib2", 130, 0)


def test_version_2_keeps_what_version_1_lacks():
    result = polydecomp.load(RELEASED[1])
    assert (result.options.cut_width, result.options.max_length) == (2, 80)
    assert result.advice and len(result.drawn) == 2 and result.input_format == "geojson"


def test_version_3_keeps_the_plan_and_earlier_wells_are_their_groups():
    wells = polydecomp.load(RELEASED[2]).wells
    assert (wells.plan.by, wells.plan.skip, wells.plan.seed) == ("region", ("B1", "B2", "B3"), 4)
    assert wells.seats[0].sample.name == "first"
    assert [polydecomp.load(path).wells.plan.by for path in RELEASED[:2]] == ["well"] * 2


def test_version_4_keeps_cells_bands_and_values():
    result = polydecomp.load(RELEASED[3])
    pieces, plan = result.fragment_pieces, result.wells.plan
    assert len(pieces) == 6 and plan.cells_per_well == 2 and result.zoning.edges == (0, 300, 800)
    assert all(p.owner.traits.id and p.owner.traits.measurements["CD8"] > 0.85 for p in pieces)
    assert result.values.columns == {"protein": {"Immune cells [0, 150) #1": 2.5}}


def test_version_5_keeps_the_plates_of_a_table_and_ids_as_written():
    result = polydecomp.load(RELEASED[4])
    assert [row.place for row in result.wells.plan.table] == [(1, "C3"), (2, "C3")]
    found = [(p.owner.traits.id, p.owner.label, p.seat.place) for p in result.fragment_pieces]
    assert found == [("007", "2.1", (1, "C3")), ("2013984100012100002", "2.10", (2, "C3"))]


def test_version_6_keeps_holders_metadata_blanks_and_the_numbers_of_cut_shapes():
    result = polydecomp.load(RELEASED[5])
    assert [p.sample for p in result.fragment_pieces] == ["A-1: Tumor", *["A-2: Tumor"] * 2]
    assert result.metadata_of("A-2") == {"group": "treated", "Case ID": "008"}
    assert [(seat.well, seat.sample.title) for seat in result.wells.kept_free] == [
        ("A5", "blank #1")
    ]
    assert [cut.number for cut in polydecomp.cutting_order(result)] == [1, 3, 4]
    assert [seat.well for _, seat in result.earlier.lost] == ["A1"]


def test_version_7_knows_whether_its_order_is_that_of_its_file_for_an_instrument():
    """It is version 4, exported. Version 6 states its order."""
    found = [polydecomp.load(path) for path in RELEASED[3:7]]
    assert [result.had_another_order for result in found] == [True, True, False, True]
    assert found[3].fragments == found[0].fragments


def test_a_newer_result_format_is_refused(tmp_path):
    path = tmp_path / "new.geojson"
    path.write_text(RELEASED[0].read_text().replace('"format_version":1', '"format_version":99'))
    with pytest.raises(InputError, match="newer polydecomp"):
        polydecomp.load(path)


def test_features_have_the_keys_that_qupath_imports(tmp_path):
    path = written(polydecomp.load(RELEASED[0]), tmp_path / "a.geojson")
    for feature in json.loads(path.read_text())["features"]:
        properties = feature["properties"]
        assert properties["objectType"] == "annotation" and None not in properties.values()
        assert set(properties["classification"]) == {"name", "color"} and properties["name"]
        assert all(isinstance(value, float) for value in properties["measurements"].values())
        assert ("reason" in properties) == (properties["kind"] == "leftover")


@pytest.mark.parametrize("suffix", MAPS)
def test_round_trip_keeps_shapes_bounds_and_shared_edges(colon, tmp_path, suffix):
    found = [region.polygon for region in polydecomp.read(written(colon, tmp_path / f"a.{suffix}"))]
    expected = [affinity.affine_transform(f, MAPS[suffix]) for f in colon.fragments]
    stretch = MAPS[suffix][0] ** 2
    assert len(found) == len(expected) and shapely.coverage_is_valid(found)
    assert_fragments(found, 500 * stretch, 1500 * stretch)
    for polygon in found:
        assert shapely.hausdorff_distance(polygon, expected).min() < 0.5 * stretch**0.5


@pytest.mark.parametrize("make", shapes.AWKWARD)
@pytest.mark.parametrize("suffix", MAPS)
def test_rounding_breaks_no_awkward_shape(tmp_path, make, suffix):
    rng = np.random.default_rng([shapes.AWKWARD.index(make), list(MAPS).index(suffix)])
    polygon = make(rng)
    upper = polygon.area / rng.choice([20, 19.5])  # with 20, every area lies right on the bound
    result = polydecomp.decompose(polygon, upper / 2, upper).alone()
    result = replace(result, marks=(Mark("a", 0, 0), Mark("b", 100, 0), Mark("c", 0, 100)))
    slide = polydecomp.read(written(result, tmp_path / f"a.{suffix}"))
    scale = slide.marks[1].x / 100 if suffix == "xml" else MAPS[suffix][0]
    assert len(slide) == len(result.fragments) and not slide.repairs
    assert_fragments([r.polygon for r in slide], upper / 2 * scale**2, upper * scale**2)


def test_outlines_carry_no_needless_vertex_and_share_their_edges():
    fragments = polydecomp.decompose(box(0, 0, 100, 60), 100, 200).fragments
    assert shapely.coverage_is_valid(fragments)
    corners = {point for f in fragments for point in f.simplify(1e-9).exterior.coords}
    assert {point for f in fragments for point in f.exterior.coords} == corners


def test_small_regions_share_their_edges_and_carry_no_needless_vertex():
    rng = np.random.default_rng(0)
    for _ in range(40):
        outline = shapes.star(rng).convex_hull
        bay = shapely.LineString([outline.centroid, outline.exterior.coords[0]]).buffer(1, 1)
        polygon = shapes.largest(outline.difference(bay)).segmentize(rng.choice([9, 1e9]))
        fragments = polydecomp.decompose(polygon, 0, polygon.area / rng.uniform(1.5, 4)).fragments
        corners = {point for f in fragments for point in f.simplify(1e-9).exterior.coords}
        assert {point for f in fragments for point in f.exterior.coords} == corners
        assert shapely.coverage_union_all(fragments).length == pytest.approx(polygon.length)


def test_py_lmd_loads_the_same_shapes_wells_and_marks(colon, tmp_path):
    from lmd.lib import Collection

    result = polydecomp.assign_wells(colon, "region", plate=384, discard_well="P24")
    collection = Collection()
    collection.load(str(written(result, tmp_path / "a.xml")))
    assert collection.calibration_points.tolist() == [[100 * m.x, -100 * m.y] for m in colon.marks]
    cuts = polydecomp.cutting_order(result)
    assert [shape.well for shape in collection.shapes] == [cut.well for cut in cuts]
    assert {cut.well for cut in cuts} == {"C3", "C4", "P24"}
    for shape, cut in zip(collection.shapes, cuts, strict=True):
        assert Polygon(shape.points / [100, -100]).hausdorff_distance(cut.polygon) < 0.03


def test_roifile_loads_the_roi_set(colon, tmp_path):
    rois = roifile.roiread(written(colon, tmp_path / "a.zip"))
    assert [roi.name for roi in rois] == [piece.name for piece in colon.fragment_pieces]
    for roi, fragment in zip(rois, colon.fragments, strict=True):
        assert Polygon(roi.coordinates()).hausdorff_distance(fragment) < 1e-3


def test_label_image_follows_the_fragments_and_keeps_the_bounds(colon, tmp_path):
    labels = tifffile.imread(written(colon, tmp_path / "a.tif"))
    rows, columns = np.nonzero(labels)
    owners = np.array(colon.fragments)[labels[rows, columns] - 1]
    strayed = shapely.distance(owners, shapely.points(columns + 0.5, rows + 0.5))
    assert strayed.max() < 3 and (strayed > 1e-9).mean() < 0.002
    counts = np.bincount(labels.ravel())[1:]
    assert len(counts) == len(colon.fragments) and 500 <= counts.min() <= counts.max() <= 1500
    assert polydecomp.read(tmp_path / "a.tif").area == pytest.approx(colon.kept_area, rel=0.002)


@pytest.mark.parametrize(("lower", "goal"), [(200, "fewest"), (390, "fewest"), (300, "most")])
def test_label_image_trades_pixels_without_breaking_a_fragment(tmp_path, lower, goal):
    result = polydecomp.decompose(shapely.Point(110, 110).buffer(100), lower, 400, goal=goal)
    assert not polydecomp.write(result, tmp_path / "a.tif")
    patches = [region.polygon for region in polydecomp.read(tmp_path / "a.tif")]
    assert_fragments([patch for patch in patches if patch.area > 2], lower - 2, 400)
    counts = np.bincount(tifffile.imread(tmp_path / "a.tif").ravel())[1:]
    assert lower <= counts.min() <= counts.max() <= 400


def test_palm_layout_and_residual(colon, tmp_path):
    result = polydecomp.assign_wells(colon, {"1": "A2", "2": "B11"})
    said = result.write(tmp_path / "a.txt", stage_points=[*STAGE, (500, 500, 5254, 7250)])
    assert "residual 1.00 µm RMS" in said[0]
    text = (tmp_path / "a.txt").read_bytes().decode("ascii")
    rows = [line.split("\t") for line in text.split("\r\n")]
    assert text.count("\n") == text.count("\r\n") and rows[0] == ["PALMRobo Elements"]
    assert {row[rows[7].index("Well")] for row in rows if row[0] == "Freehand"} == {"2A", "11B"}
    assert max(len([cell for cell in row if cell]) for row in rows if row[0] == ".") == 6


def test_names_stay_text(tmp_path):
    region = Region(box(0, 0, 30, 30), AWKWARD_NAME, AWKWARD_NAME)
    result = polydecomp.decompose_all([region], 100, 1000)
    table = written(result, tmp_path / "a.csv").read_text("utf-8")
    (row,) = csv.DictReader(io.StringIO(table))
    assert row["name"].startswith("'=") and row["class"].startswith("'=") and row["area"] == "900"
    lines = written(result, tmp_path / "a.txt").read_text("ascii").splitlines()
    assert lines[9].count("\t") == 11 and lines[10].startswith(".\t")
    assert polydecomp.load(written(result, tmp_path / "a.geojson"))[0].name == AWKWARD_NAME
    assert roifile.roiread(written(result, tmp_path / "a.zip"))[0].name.startswith("=HYPERLINK")


@pytest.mark.parametrize("trouble", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_earlier_file_whole(colon, tmp_path, monkeypatch, trouble):
    def fail(_):
        raise trouble

    path = tmp_path / "a.xml"
    path.write_text("earlier")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises((InputError, KeyboardInterrupt)):
        colon.write(path)
    assert path.read_text() == "earlier" and list(tmp_path.iterdir()) == [path]


def test_a_table_scales_areas_by_the_square_and_lengths_by_the_factor(tmp_path):
    result = polydecomp.decompose_all([box(0, 0, 40, 20)], 100, 1000, cut_width=2)
    replace(result, scale=polydecomp.Scale("px", 0.5)).write(tmp_path / "a.csv")
    (row,) = csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    found = [float(row[key]) for key in ("area", "net_area", "perimeter", "width", "length")]
    assert found == pytest.approx([200, 19 * 9, 60, 10, 500**0.5], rel=0.01)
