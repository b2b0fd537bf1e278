"""The tissue underneath, from pyramids and flat images."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from files import TEXT

from polydecomp.model.units import Scale
from polydecomp.plotting import underlay as module
from polydecomp.plotting.underlay import underlay

SIDE = 1024
DOT = (slice(256, 320), slice(640, 768))  # rows and columns of a patch, off both diagonals


def levels(pixels, axis=0):
    rows = (slice(None),) * axis
    return [
        pixels[(*rows, slice(None, None, step), slice(None, None, step))] for step in (1, 4, 16)
    ]


def svs(path):
    pixels = np.full((SIDE, SIDE, 3), 255, dtype=np.uint8)
    pixels[DOT] = 200, 0, 0
    description = (
        "Aperio Image Library v12\n1024x1024 (256x256) JPEG/RGB Q=90|AppMag = 40|MPP = 0.2500"
    )
    first, *smaller = levels(pixels)
    with tifffile.TiffWriter(path) as tiff:
        tiled = {"tile": (256, 256), "compression": "jpeg", "metadata": None}
        tiff.write(first, description=description, **tiled)
        tiff.write(smaller[-1], metadata=None)  # the thumbnail
        for level in smaller:
            tiff.write(level, **tiled)


def fluorescence(path):
    pixels = np.zeros((3, SIDE, SIDE), dtype=np.uint16)
    pixels[(2, *DOT)] = 3000
    first, *smaller = levels(pixels, 1)
    with tifffile.TiffWriter(path, ome=True) as tiff:
        tiled = {"tile": (128, 128), "photometric": "minisblack", "compression": "zlib"}
        sizes = {"axes": "CYX", "PhysicalSizeX": 0.25, "PhysicalSizeY": 0.25}
        tiff.write(first, subifds=2, metadata=sizes, **tiled)
        for level in smaller:
            tiff.write(level, subfiletype=1, **tiled)


def strips(path):
    pixels = np.full((3, SIDE, SIDE), 255, dtype=np.uint8)
    pixels[(slice(1, 3), *DOT)] = 0
    tifffile.imwrite(path, pixels, photometric="rgb", planarconfig="separate", rowsperstrip=100)


@pytest.mark.parametrize("make", [svs, fluorescence, strips])
@pytest.mark.parametrize("frame", [(0, 0, SIDE, SIDE), (600, 200, 790, 350)])
def test_the_patch_is_where_it_belongs_at_every_level(tmp_path, monkeypatch, make, frame):
    monkeypatch.setattr(module, "MAX_SIDE_PIXELS", 200)
    make(tmp_path / "slide.tif")
    found = underlay(tmp_path / "slide.tif", frame, Scale(), None)
    rows, columns = np.nonzero((found.pixels[..., 0] > 150) & (found.pixels[..., 1] < 100))
    left, top, right, _ = found.frame
    step = (right - left) / found.pixels.shape[1]
    box = np.array([columns.min(), rows.min(), columns.max() + 1, rows.max() + 1]) * step
    assert box + (left, top, left, top) == pytest.approx([640, 256, 768, 320], abs=step)
    assert max(found.pixels.shape) <= 200


def test_the_finest_level_is_not_read_for_an_overview(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "MAX_SIDE_PIXELS", 200)
    svs(path := tmp_path / "slide.svs")
    with tifffile.TiffFile(path) as tiff:
        start = tiff.pages[0].dataoffsets[0]
    data = path.read_bytes()
    path.write_bytes(data[:start] + bytes(200) + data[start + 200 :])
    assert underlay(path, (0, 0, SIDE, SIDE), Scale(), None).pixels.any()


def test_outlines_in_microns_are_placed_by_the_pixel_size(tmp_path):
    svs(tmp_path / "slide.svs")
    assert underlay(tmp_path / "slide.svs", (0, 0, 999, 999), Scale("µm", 1), None).frame == (
        0,
        0,
        256,
        256,
    )


@pytest.mark.parametrize("make", [svs, fluorescence])
def test_a_stated_pixel_size_is_offered_or_warned_of(run, make):
    make("slide.tif")
    Path("in.wkt").write_text(TEXT["wkt"])
    command = "decompose in.wkt --min-area 20 --max-area 1100 -o a.html --image slide.tif"
    assert "--pixel-size 0.25" in run(command).out
    assert not run(command, "--pixel-size 0.25").err
    assert "the image states 0.25 µm" in run(command, "--pixel-size 0.5").err
    assert "the image states 0.25" in Path("a.html").read_text("utf-8")


def scn(path):
    def image(name, side, view, ifd):
        size = f'sizeX="{side}" sizeY="{side}"'
        return (
            f'<image name="{name}"><pixels {size}><dimension {size} r="0" ifd="{ifd}"/></pixels>'
            f'<view sizeX="{view}" sizeY="{view}"/></image>'
        )

    images = image("macro", 256, 25e6, 0) + image("scan", SIDE, 250 * SIDE, 1)
    text = f'<?xml version="1.0"?><scn xmlns="leica"><collection>{images}</collection></scn>'
    pixels = np.full((SIDE, SIDE, 3), 255, dtype=np.uint8)
    pixels[DOT] = 200, 0, 0
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(
            np.zeros((256, 256, 3), np.uint8), description=text, tile=(128, 128), metadata=None
        )
        tiff.write(pixels, tile=(128, 128), metadata=None)


def ome_in_files(path):
    names = [path.name, "second.ome.tif", "third.ome.tif"]
    planes = "".join(
        f'<TiffData FirstC="{n}" IFD="0" PlaneCount="1">'
        f'<UUID FileName="{name}">urn:uuid:{n}</UUID></TiffData>'
        for n, name in enumerate(names)
    )
    sizes = f'SizeX="{SIDE}" SizeY="{SIDE}" SizeC="3" SizeZ="1" SizeT="1"'
    unit = 'PhysicalSizeX="0.25" PhysicalSizeXUnit="&#181;m"'
    for n, name in enumerate(names):
        pixels = np.zeros((SIDE, SIDE), dtype=np.uint16)
        pixels[DOT] = 3000 * (n == 2)
        text = (
            f'<?xml version="1.0"?><OME UUID="urn:uuid:{n}"><Image><Pixels DimensionOrder="XYZCT" '
            f'Type="uint16" {sizes} {unit}>{planes}</Pixels></Image></OME>'
        )
        tifffile.imwrite(
            path.with_name(name), pixels, description=text, tile=(256, 256), metadata=None
        )


def looked_up(path):
    pixels, reds = np.zeros((SIDE, SIDE), dtype=np.uint16), np.zeros((3, 256), dtype=np.uint16)
    pixels[DOT], reds[0] = 3000, np.arange(256) * 257
    tags = [(320, "H", 768, reds.ravel().tolist(), True)]
    description = "ImageJ=1.53t\nunit=nm"
    tifffile.imwrite(
        path,
        pixels,
        description=description,
        resolution=(0.004, 0.004),
        extratags=tags,
        metadata=None,
    )


def qptiff(path):
    with tifffile.TiffWriter(path) as tiff:
        for n in range(3):
            pixels = np.zeros((SIDE, SIDE), dtype=np.uint8)
            pixels[DOT] = 200 * (n == 2)
            size = {"resolution": (4e4, 4e4), "resolutionunit": "CENTIMETER"}
            tiff.write(pixels, software="PerkinElmer-QPI", tile=(256, 256), metadata=None, **size)
        tiff.write(np.zeros((64, 64, 3), np.uint8), software="PerkinElmer-QPI", metadata=None)


@pytest.mark.parametrize("make", [scn, ome_in_files, looked_up, qptiff])
def test_images_as_scanners_write_them(tmp_path, make):
    make(path := tmp_path / "slide.tif")
    pixels = underlay(path, (0, 0, SIDE, SIDE), Scale(), None).pixels
    is_red = (pixels[..., 0] > 150) & (pixels[..., 1] < 100)
    assert is_red[DOT].all() and is_red.sum() == is_red[DOT].size
    assert module.pixel_size_of(path) == pytest.approx(0.25)


def test_a_channel_whose_file_is_missing_is_left_out(tmp_path):
    ome_in_files(path := tmp_path / "slide.tif")
    (tmp_path / "second.ome.tif").unlink()
    assert underlay(path, (0, 0, SIDE, SIDE), Scale(), None).pixels[DOT].any()


@pytest.mark.parametrize(
    ("name", "flag"), [("xenium", "--image-scale"), ("palm", "--align"), ("leica", "--align")]
)
def test_outlines_that_cannot_be_placed_on_the_image_ask_for_what_is_missing(run, name, flag):
    strips("slide.tif")
    Path("in.dat").write_text(TEXT[name])
    run(
        "decompose in.dat --min-area 20 --max-area 1100 -o a.html --image slide.tif"
    ).assert_refused(flag)
