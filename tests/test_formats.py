"""Every format, and the quirks that real files of it have."""

import gzip
import json
import math
import tracemalloc

import numpy as np
import pytest
from files import (
    ELL,
    EVERY,
    LABELS,
    SQUARE,
    TEXT,
    aperio,
    asap,
    classed,
    closed,
    collection,
    feature,
    freehand,
    ndpa,
    npy,
    png,
    tiff,
    zipped,
)
from PIL import Image
from roifile import ROI_TYPE, ImagejRoi
from shapely import Polygon, box
from skimage import data

from polydecomp import InputError, Mark
from polydecomp.formats.readers import mask

HOLE = [(20, 20), (30, 20), (30, 30), (20, 30)]


def areas(slide):
    return pytest.approx([region.polygon.area for region in slide], rel=1e-3)


@pytest.mark.parametrize("name", EVERY)
def test_each_format_is_told_by_its_content(read, name):
    slide = read(EVERY[name])
    assert slide.format == name.split()[0]
    assert slide[0].polygon.equals(Polygon(ELL)) and slide[1].polygon.equals(Polygon(SQUARE))
    assert len(slide) == 2 and not slide.repairs
    in_microns = ("xenium", "xenium-explorer", "palm")
    assert slide.scale.microns == (1 if name in in_microns else 0.001 if name == "ndpa" else None)


@pytest.mark.parametrize("name", TEXT)
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(read, name, encoding, newline):
    saved = ("\n" + TEXT[name] + "\n\n").replace("\n", newline).encode(encoding)
    assert read(saved).regions == read(TEXT[name]).regions


@pytest.mark.parametrize("name", TEXT)
@pytest.mark.parametrize("change", [str.upper, str.lower])
def test_letter_case_changes_no_outline(read, name, change):
    assert areas(read(change(TEXT[name]))) == [3000, 400]


def test_another_code_page_is_declared_or_given(read):
    text = TEXT["asap"].replace("Tumör", "Опухоль")
    declared = text.replace('"1.0"', '"1.0" encoding="windows-1251"')
    assert read(declared.encode("cp1251"))[0].label == "Опухоль"
    assert read(text.encode("cp1251"), encoding="cp1251")[0].label == "Опухоль"
    assert "--encoding" in read(text.encode("cp1251")).notes[0]


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(classed(ELL, "Tumor", objectType="annotation")),
        json.dumps([classed(ELL, "Tumor", object_type="annotation")]),
        json.dumps([{**classed(ELL, "Tumor"), "nucleusGeometry": classed(HOLE, "")["geometry"]}]),
        collection(feature([[(x, y, 0) for x, y in closed(ELL)]], classification="Tumor")),
        collection(feature([[closed(ELL)]], "MultiPolygon", classification={"names": ["Tumor"]})),
        gzip.compress(collection(classed(ELL, "Tumor")).encode()),
        zipped({"slide.geojson": collection(classed(ELL, "Tumor"))}),
    ],
    ids=range(7),
)
def test_qupath_generations(read, content):
    (region,) = read(content)
    assert (region.polygon.area, region.label) == (3000, "Tumor")


def test_qupath_marks_in_any_order_and_skipped_objects(read):
    names = ["Calib3", "calibration1", "calib 4", "calib2", "a cell"]
    points = [feature([n, n * n], "Point", name=name) for n, name in enumerate(names)]
    slide = read(collection(classed(ELL, "Tumor", name="R"), feature(HOLE, "LineString"), *points))
    assert [mark.x for mark in slide.marks] == [1, 3, 0, 2]
    assert slide.notes == ("skipped 1 line, 1 point",) and slide[0].name == "R"


def test_asap_groups_types_and_decimal_commas(read):
    sticks_out = [(0, 0), (20, 0), (20, 20), (0, 20)]
    text = asap(
        ("_0", "Spline", ELL),
        ("negative", "Polygon", sticks_out),
        ("_2", "Rectangle", [("20,0", "20,0"), ("30,0", "30,0")]),
        ("None", "Dot", [(5, 5)]),
    )
    assert areas(read(text)) == [2800, 100] and "--exclude _2" in read(text).notes[-1]
    assert areas(read(text, exclude="_2")) == [2800]


def test_aperio_scale_ellipses_and_negatives_within_their_layer(read):
    layers = {
        "Tumor": [('Type="1"', ELL), ('Type="0" NegativeROA="1"', HOLE)],
        "Other": [('Type="2"', [(200, 0), (240, 20)]), ('Type="0" NegativeROA="1"', ELL)],
    }
    slide = read(aperio(layers, root='MicronsPerPixel="0.25"'))
    assert areas(slide) == [2900, 200 * math.pi] and slide.scale.microns == 0.25


def test_halo_corners_rulers_pins_and_short_strokes(read):
    regions = [
        ('Type="Rectangle"', [(0, 0), (10, 20)]),
        ('Type="Ellipse"', [(20, 0), (40, 20)]),
        ('Type="Ruler"', HOLE[:2]),
        ('Type="Pin"', HOLE[:1]),
        ('Type="Polygon"', HOLE[:2]),
        ('Type="Polygon" NegativeROA="1"', SQUARE),
    ]
    slide = read(aperio({"Layer": regions}, "V"))
    assert areas(slide) == [200, 100 * math.pi]
    assert slide.notes[0] == "skipped 1 empty outline, 1 point, 1 ruler"


def test_ndpa_is_in_nanometres_with_circles_for_marks(read):
    circle = "<x>-500</x><y>7</y><radius>10</radius>"
    views = ("r", "freehand", freehand(ELL)), ("c", "circle", circle)
    slide = read(ndpa(*views, ("REFERENCE_point_1", "circle", circle)))
    assert areas(slide) == [3000, 100 * math.pi]
    assert (slide.marks[0].x, slide.scale.area("1um2")) == pytest.approx((-500, 1e6))


def test_imagej_composite_oval_and_line(read):
    path = []
    for ring in (ELL, HOLE):
        path += [value for n, point in enumerate(ring) for value in (min(n, 1), *point)] + [4]
    composite = ImagejRoi(roitype=ROI_TYPE.RECT, right=90, bottom=60, shape_roi_size=len(path))
    composite.multi_coordinates = np.array(path, dtype=np.float32)
    assert areas(read(composite.tobytes())) == [2900]
    oval = ImagejRoi(roitype=ROI_TYPE.OVAL, right=40, bottom=20).tobytes()
    line = ImagejRoi(roitype=ROI_TYPE.LINE, x2=5, y2=5).tobytes()
    slide = read(zipped({"a.ROI": oval, "b.roi": line, "__MACOSX/._a.roi": b"junk"}))
    assert areas(slide) == [200 * math.pi] and slide.notes == ("skipped 1 line",)


@pytest.mark.parametrize(
    "content",
    [
        png(LABELS > 0),
        png((LABELS > 0).astype(np.uint8) * 255),
        png(LABELS.astype(np.uint16) * 300),
        png(np.dstack([LABELS * 100, 0 * LABELS, LABELS])),
        png(np.dstack([0 * LABELS] * 3 + [LABELS * 100])),
        png(Image.fromarray(LABELS).convert("P")),
        npy(LABELS.astype(float)[None]),
        tiff(LABELS.astype(np.int32), compression="zlib", bigtiff=True),
    ],
    ids=range(8),
)
def test_masks_of_every_pixel_type(read, content):
    assert areas(read(content)) == [3000, 400]


def test_mask_with_diagonal_contacts_and_regions_on_the_border(read):
    pixels = np.random.default_rng(0).integers(0, 3, (30, 30), dtype=np.uint8)
    slide = read(png(pixels))
    assert all(region.polygon.is_valid for region in slide)
    for label in (1, 2):
        assert read(png(pixels), classes=str(label)).area == (pixels == label).sum()


def test_mask_without_background_and_with_a_pixel_size(read):
    options = {"imagej": True, "resolution": (2, 2), "metadata": {"unit": "um"}}
    slide = read(tiff(LABELS + 1, **options))
    assert (slide.area, slide.scale.microns) == (LABELS.size, 0.5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (png(data.immunohistochemistry()), "photograph"),
        (png(data.camera()), "photograph"),
        (b"\xff\xd8\xff\xe0", "JPEG"),
        (npy(LABELS / 3), "threshold"),
        (npy(np.stack([LABELS] * 5)), "one image plane"),
        (png(0 * LABELS), "background"),
    ],
    ids=range(6),
)
def test_images_that_are_no_masks(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{x},{y}"),
        ("", "  {x}   {y}"),
        ("X;Y\n", "{x:.1f};{y:.1f}"),
        ("x;y\n", "{w},5;{y},0"),
        ("x\ty\n", "{w},5\t{y}"),
        ('"y","x"\n', '"{y}","{w},5"'),
        ("Slide 7, exported 2024\n\nnote,X [px],Y [px],z\n", "ok,{x},{y},0\n,,,"),
        ("sep=;\nindex;x;y\n", "{n};{x};{y}"),
        ('"x","y"\n', '"{n}",{x},{y}'),
        ("x,y\n[px],[px]\n", "{x},{y}"),
        ("# a comment\n", "{n}|{x:e}|{y:e}"),
    ],
)
def test_tables_as_people_save_them(read, header, row):
    rows = [row.format(n=n, w=x, x=x + 0.5, y=y) for n, (x, y) in enumerate(ELL)]
    (region,) = read(header + "\n".join(rows))
    assert region.polygon.equals(Polygon([(x + 0.5, y) for x, y in ELL]))


def test_table_with_classes_and_a_unit(read):
    rows = [f"1,Tumor,{x},{y}" for x, y in ELL] + [f"2,Stroma,{x},{y}" for x, y in SQUARE]
    slide = read("\n".join(["ROI,Class,X (µm),Y (µm)", *rows]))
    assert [(r.name, r.label) for r in slide] == [("1", "Tumor"), ("2", "Stroma")]
    assert slide.scale.microns == 1


def test_table_rows_that_stand_alone_are_points(read):
    slide = read(TEXT["table"] + "calib1,7,8\n")
    assert len(slide) == 2 and slide.marks == (Mark("calib1", 7, 8),)


def test_one_stray_byte_leaves_the_other_names_alone(read):
    slide = read(TEXT["asap"].replace("Tumör", "Опухоль").encode().replace(b"Stroma", b"Str\xf6ma"))
    assert slide[0].label == "Опухоль" and "1 byte" in slide.notes[0]


def test_a_damaged_first_row_is_not_dropped_in_silence(read):
    assert "line 1" in read("#DIV/0!,5\n0,0\n9,0\n9,9").notes[0]


def test_accents_match_however_they_are_composed(read):
    assert read(TEXT["asap"].replace("ö", "o\u0308"), classes="Tumör").area == 3000


def test_an_ambiguous_comma_takes_an_option(read):
    text = "x\ty\n0\t0\n1,500\t0\n0\t2"
    with pytest.raises(InputError, match="line 3.*decimal='comma'"):
        read(text)
    assert (read(text, decimal="comma").area, read(text, decimal="point").area) == (1.5, 1500)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n" + "".join(f"{x},{y}\n" for y in range(5) for x in range(5)), "scan-line"),
        ("x,y\n0,0\n1,zero\n1,1", "line 3"),
        ("x,y\n0,0\nNaN,0\n1,1", "NaN"),
        ("1.5,2.5,7.1\n3.5,2.25,0.4\n1.25,9.5,3.3", "which columns"),
        ("Dear colleague,\nhere is the slide.", "no polygon"),
    ],
)
def test_tables_that_would_be_a_guess(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_wkt_in_a_collection_and_in_a_column(read):
    square = box(0, 0, 2, 2).wkt
    assert areas(read(f"SRID=0;GEOMETRYCOLLECTION ({square}, POINT (5 5))")) == [4]
    assert read(f'name,geometry\nfirst,"{square}"')[0].name == "first"
    slide = read(f'name,wkt\nfirst,lost\nsecond,"{square}"'.replace(" ", "\xa0"))
    assert (slide[0].name, slide.notes) == ("second", ("skipped 1 WKT-less row",))


def test_a_title_that_mentions_geometry_is_not_the_header(read):
    slide = read(f'Geometry export\nname,wkt\nfirst,"{box(0, 0, 2, 2).wkt}"')
    assert (slide[0].name, slide.notes) == ("first", ())


def test_palm_rectangles_start_with_their_box(read):
    rows = "\nRectangle\t3\tbox\n.\t200.0,0.0\t210.0,5.0\n"
    rows += ".\t200.0,0.0\t210.0,0.0\t210.0,5.0\t200.0,5.0\n"
    assert areas(read(TEXT["palm"] + rows)) == [3000, 400, 50]


@pytest.mark.parametrize("seed", range(5))
def test_a_mask_is_the_same_when_it_is_read_in_strips(monkeypatch, seed):
    labels = np.kron(np.random.default_rng(seed).integers(0, 3, (9, 7)), np.ones((2, 3), int))
    whole = mask.trace(labels)
    monkeypatch.setattr(mask, "STRIP_PIXELS", (1 + seed) * labels.shape[1])
    polygons, values = mask.trace(labels)
    assert (polygons, values) == whole
    for value in (1, 2):
        area = sum(p.area for p, own in zip(polygons, values, strict=True) if own == value)
        assert area == (labels == value).sum()


def test_a_colour_mask_is_flattened_in_strips(monkeypatch):
    """It is grey but for its last rows."""
    pixels = np.zeros((1000, 1000, 3), np.uint8)
    pixels[100:200, 100:300], pixels[-3:, :50] = 7, (1, 2, 3)
    monkeypatch.setattr(mask, "STRIP_PIXELS", 30_000)
    tracemalloc.start()
    values = mask._flattened(pixels)[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * pixels.nbytes
    assert np.array(np.unique(values, return_counts=True)).tolist() == [
        [0, 0x010203, 0x070707],
        [979_850, 150, 20_000],
    ]
