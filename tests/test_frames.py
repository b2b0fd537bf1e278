"""Where things lie: units, the direction of y, pixel sizes, and moving into another image."""

import json
from pathlib import Path

import laser
import numpy as np
import pytest
import shapely
import tifffile
from files import (
    ELL,
    EVERY,
    LABELS,
    SQUARE,
    TEXT,
    aperio,
    closed,
    collection,
    drawn,
    each,
    feature,
    parquet,
)
from shapely import Point, Polygon, affinity, box

import polydecomp
from polydecomp import InputError

BOUNDS = "--min-area 0 --max-area 1e12"
MARKS = [(0, 0), (130, 5), (20, 70)]
NAMED = [feature(xy, "Point", name=f"calib{n}") for n, xy in enumerate(MARKS, start=1)]
UPWARD_COSMX = "fov,cellID,x_local_px,y_local_px,x_global_px,y_global_px\n" + "".join(
    f"1,{n},{x},{y},{x},{-y}\n" for n, ring in enumerate((ELL, SQUARE)) for x, y in ring
)
# For each file, the factors from its coordinates to the image as one sees it: right, and down.
SEEN = dict.fromkeys(EVERY, (1, 1)) | {
    "ndpa": (1e-3, 1e-3),
    "leica": (0.01, -0.01),
    "cosmx up": (1, -1),
}


def typed(points):
    return " ".join(f"{x},{y}" for x, y in points)


def as_seen(path):
    """The shapes and marks of a Leica file, which has 100 units to a pixel or µm, and y up."""
    shapes = [affinity.scale(shape, 0.01, -0.01, origin=(0, 0)) for shape, _ in laser.cuts_in(path)]
    marks = [(mark.x / 100, -mark.y / 100) for mark in polydecomp.read(path).marks]
    return shapely.union_all(shapes), np.array(marks)


@pytest.mark.parametrize("name", SEEN)
def test_shape_and_marks_arrive_as_they_are_seen(run, name):
    factors, flip = np.array(SEEN[name]), [1, -1 if name == "cosmx up" else 1]
    Path("in.dat").write_bytes(UPWARD_COSMX.encode() if name == "cosmx up" else EVERY[name])
    tissue = shapely.transform(
        shapely.MultiPolygon([Polygon(ELL), Polygon(SQUARE)]), lambda p: p * flip * factors
    )
    assert not run(
        "decompose in.dat -o a.geojson", BOUNDS, "--calibration", typed(np.multiply(MARKS, flip))
    ).code
    assert not run("export a.geojson -o a.xml").code
    shapes, marks = as_seen("a.xml")
    assert shapes.hausdorff_distance(tissue) < 1e-6 and marks == pytest.approx(
        MARKS * factors * flip, abs=0.005
    )
    top, bottom = polydecomp.load("a.geojson").plot().get_ylim()[::-1]
    assert (top < bottom) == (factors[1] > 0)


def test_marks_from_a_leica_file_are_not_scaled_twice(run):
    Path("in.json").write_text(collection(drawn(Polygon(ELL), "a"), *NAMED))
    Path("bare.wkt").write_text(TEXT["wkt"])
    run("decompose in.json -o earlier.xml", BOUNDS)
    done = run("decompose bare.wkt -o a.xml --calibration earlier.xml", BOUNDS)
    assert (
        as_seen("a.xml")[1].tolist() == list(map(list, MARKS)) and "units of the file" in done.err
    )


def test_marks_in_another_frame_are_converted_or_refused(run):
    Path("cells.csv").write_text(TEXT["xenium"])
    Path("marks.json").write_text(collection(*NAMED))
    run("decompose cells.csv -o a.xml --calibration marks.json", BOUNDS).assert_refused(
        "are in px, and the outlines in µm"
    )
    Path("marks.csv").write_text("x (mm),y (mm)\n" + each("{x}e-3,{y}e-3\n", MARKS))
    assert not run("decompose cells.csv -o a.xml --calibration marks.csv", BOUNDS).code
    assert as_seen("a.xml")[1] == pytest.approx(np.array(MARKS))


def test_a_coarse_mask_is_multiplied_with_its_pixel_size(run):
    tifffile.imwrite("m.tif", LABELS, imagej=True, resolution=(0.5, 0.5), metadata={"unit": "um"})
    run("decompose m.tif --downsample 4 -o a.xml -o a.geojson --calibration", typed(MARKS), BOUNDS)
    shapes, marks = as_seen("a.xml")
    assert shapes.bounds == (40, 40, 480, 240) and marks.tolist() == list(map(list, MARKS))
    assert polydecomp.load("a.geojson").scale.microns == 0.5


TURN = [0, 2, 2, 0, 1000, 50]  # mirrors, and doubles every length


@pytest.mark.parametrize("form", ["numbers", "names", "table", "named table", "points"])
def test_outlines_are_aligned_before_the_bounds_apply(run, form):
    Path("in.json").write_text(collection(drawn(Polygon(ELL), "a"), *NAMED))
    there = [affinity.affine_transform(Point(xy), TURN).coords[0] for xy in MARKS]
    pairs = list(zip(MARKS, there, strict=True))
    files = {
        "table": "to_y,to_x,y,x\n" + "".join(f"{d},{c},{b},{a}\n" for (a, b), (c, d) in pairs),
        "named table": "name,x,y\n" + each("calib{m},{x},{y}\n", there),
        "points": collection(
            *(feature(xy, "Point", name=f"Calib{n}") for n, xy in enumerate(there, 1))
        ),
    }
    Path("pairs.txt").write_text(files.get(form, "-"))
    words = {
        "numbers": " ".join(f"{a},{b}={c},{d}" for (a, b), (c, d) in pairs),
        "names": each("calib{m}={x},{y} ", there),
    }
    done = run(
        "decompose in.json --min-area 500 --max-area 1000 -o a.xml --align",
        words.get(form, "pairs.txt"),
    )
    shapes, marks = as_seen("a.xml")
    assert shapes.hausdorff_distance(affinity.affine_transform(Polygon(ELL), TURN)) < 0.05
    assert marks == pytest.approx(np.array(there)) and len(laser.cuts_in("a.xml")) in (12, 13)
    assert "residual 0.00 px" in done.err and "scales by 2 and mirrors" in done.err


def test_aligning_in_python_and_its_slips(read):
    square = [(0, 0, 5, 5), (90, 0, 185, 5), (0, 60, 5, 125), (100, 80, 205, 165)]
    slide = read(TEXT["xenium"], align=square)
    assert (slide.area, slide.scale.microns) == pytest.approx(
        (4 * 3400, 0.5)
    ) and slide.scale.unit == "px"
    swapped = [square[0], (90, 0, 205, 165), square[2], (100, 80, 185, 5)]
    with pytest.raises(InputError, match="pairs 2 and 4 seem to be swapped"):
        read(TEXT["wkt"], align=swapped)
    with pytest.raises(InputError, match="leave out downsample"):
        read(TEXT["wkt"], align=square, downsample=2)


@pytest.mark.parametrize("title", ["Cell: Area", "Cell: Area µm^2", "Area µm^2"])
def test_the_areas_that_qupath_measured_imply_the_pixel_size(read, title):
    cells = [box(20 * n, 0, 20 * n + 9, 9 + n) for n in range(5)]
    text = collection(
        *(
            drawn(c, "a", "cell", measurements={"Nucleus: Area": 1, title: c.area * 0.09})
            for c in cells
        )
    )
    assert read(text).scale.microns is None and "imply 0.3 µm" in read(text).notes[0]
    assert (
        read(text, pixel_size="auto").scale.microns == 0.3
        and not read(text, pixel_size=0.31).warnings
    )
    assert "imply 0.3 µm to a pixel, not 0.32" in read(text, pixel_size=0.32).warnings[0]
    with pytest.raises(InputError, match="has none"):
        read(TEXT["geojson"], pixel_size="auto")


@pytest.mark.parametrize("name", [".zattrs", "zarr.json"])
def test_spatialdata_shapes_follow_their_transformation(tmp_path, name):
    (tmp_path / "shapes.parquet").write_bytes(parquet(geometry=[Polygon(ELL)]))
    axes = {"axes": [{"name": "y"}, {"name": "x"}]}
    steps = [{"type": "scale", "scale": [2, 3]}, {"type": "translation", "translation": [5, 7]}]
    moves = {
        "coordinateTransformations": [
            {
                "type": "sequence",
                "transformations": steps,
                "input": axes,
                "output": axes | {"name": "global"},
            }
        ]
    }
    (tmp_path / name).write_text(
        json.dumps({"attributes": moves} if name == "zarr.json" else moves)
    )
    (region,) = polydecomp.read(tmp_path / "shapes.parquet")
    assert region.polygon.equals(affinity.affine_transform(Polygon(ELL), [3, 0, 0, 2, 7, 5]))


def test_a_cellpose_outline_covers_the_pixels_of_its_cell(read):
    disc = np.hypot(*(np.mgrid[:30, :30] - 15.2)) < 5.3
    inner = (
        disc
        & np.roll(disc, 1, 0)
        & np.roll(disc, -1, 0)
        & np.roll(disc, 1, 1)
        & np.roll(disc, -1, 1)
    )
    y, x = np.nonzero(disc & ~inner)
    order = np.argsort(np.arctan2(y - 15.2, x - 15.2))
    (cell,) = read(",".join(map(str, np.column_stack([x, y])[order].ravel())))
    assert cell.polygon.equals(polydecomp.read(disc)[0].polygon) and cell.polygon.area == disc.sum()


def test_an_open_halo_stroke_is_not_closed(read):
    kind = 'Type="Polygon" HasEndcaps="0"'
    slide = read(aperio({"L": [(kind, ELL), (kind, closed(SQUARE))]}, "V"))
    assert slide.area == 400 and "1 open stroke" in slide.warnings[0]


@pytest.mark.parametrize(
    "text",
    ["{'name': 'Tumor', 'color': [np.int32(200), 0, 0]}", '{"names": ["Tumor"], "locked": true}'],
)
def test_a_class_that_is_stored_as_text(read, text):
    assert read(collection(feature([closed(ELL)], classification=text)))[0].label == "Tumor"
    table = 'classification,geometry\n"' + text.replace('"', '""') + f'","{Polygon(ELL).wkt}"'
    assert read(table)[0].label == "Tumor"


def test_what_read_cannot_take_is_named():
    with pytest.raises(InputError, match="path of a file, a NumPy mask, or .* got list"):
        polydecomp.read([[0, 1]])


def test_two_frames_with_scales_convert_by_their_ratio():
    coarse, fine = polydecomp.Scale("px", 2.0), polydecomp.Scale("px", 0.25)
    assert coarse.factors_into(fine) == (8, 8) and fine.factors_into(coarse) == (0.125, 0.125)
