"""Pixels from PNG, TIFF and NumPy files, with their size checked before they are unpacked."""

import contextlib
import io
import logging
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from polydecomp.errors import InputError
from polydecomp.formats.decoding import limits
from polydecomp.formats.decoding.scanners import pixel_sides, scan_of
from polydecomp.formats.decoding.source import ZIP, Source, library_errors
from polydecomp.model.units import Scale

PNG, NPY, JPEG = b"\x89PNG", b"\x93NUMPY", b"\xff\xd8\xff"
TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
JPEG_COMPRESSIONS = (6, 7, 34892)  # in a TIFF: old, usual and lossy DNG
# Pixels whose sides differ by less are square; scanners state both, a little apart.
SQUARE_PIXEL_TOLERANCE = 0.01


@dataclass(frozen=True)
class Image:
    """Pixel (0, 0) has its corner at `origin`, and each is `step` coordinates wide and high."""

    pixels: np.ndarray
    scale: Scale = field(default_factory=Scale)
    origin: tuple[float, float] = (0.0, 0.0)
    step: tuple[float, float] = (1.0, 1.0)
    is_lossy: bool = False  # compressed as JPEG


def decode(source: Source, as_colours: bool = False) -> Image:
    """Rows, columns and up to four channels. A palette gives indices, unless `as_colours`."""
    data = source.data
    with library_errors("image"), quiet("tifffile"):
        if is_sparse(data):
            image = _sparse(source)
        elif data.startswith(NPY):
            image = _npy(data)
        else:
            image = _tiff(data) if data.startswith(TIFF) else _picture(data, as_colours)
    return replace(image, pixels=image.pixels.reshape(_plane(image.pixels.shape)))


@contextlib.contextmanager
def quiet(library: str) -> Iterator[None]:
    """A damaged file gets one message from us, not a library's running commentary."""
    logger = logging.getLogger(library)
    was, logger.disabled = logger.disabled, True
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.disabled = was


def _plane(shape: tuple[int, ...]) -> tuple[int, ...]:
    plane = shape if len(shape) == 2 else tuple(size for size in shape if size != 1)
    if not math.prod(shape) or not (len(plane) == 2 or (len(plane) == 3 and plane[2] <= 4)):
        raise InputError(f"expected one image plane, got an array of shape {shape}")
    limits.at_most(plane[0] * plane[1], limits.MAX_PIXELS, "pixels", "export it downsampled")
    return plane


def _npy(data: bytes) -> Image:
    stream = io.BytesIO(data)
    old = np.lib.format.read_magic(stream) == (1, 0)
    read_header = (
        np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    )
    shape, _, kind = read_header(stream)
    if kind.hasobject:
        raise InputError(
            "the .npy file holds pickled objects, which are never loaded; save a plain array"
        )
    _plane(shape)
    if math.prod(shape) * kind.itemsize > len(data):
        raise InputError("the .npy file is cut short")
    return Image(np.load(io.BytesIO(data), allow_pickle=False))


def is_sparse(data: bytes) -> bool:
    """Whether it is an array as SciPy saves it, which is how bin2cell stores its labels."""
    return data.startswith(ZIP) and b"format.npy" in data[-2000:] and b"shape.npy" in data[-2000:]


def _sparse(source: Source) -> Image:
    """Only the part that holds labels is unpacked."""
    from scipy import sparse

    next(source.members(()), None)  # checks what it unpacks to
    stored = sparse.load_npz(io.BytesIO(source.data))
    if hasattr(stored, "check_format"):
        stored.check_format()  # SciPy trusts the indices otherwise
    labels = sparse.coo_array(stored)
    if not labels.nnz:
        return Image(np.zeros((1, 1), dtype=np.uint8))
    top, left = int(labels.row.min()), int(labels.col.min())
    shape = _plane((int(labels.row.max()) - top + 3, int(labels.col.max()) - left + 3))
    pixels = np.zeros(shape, dtype=labels.dtype)
    pixels[labels.row - top + 1, labels.col - left + 1] = labels.data
    return Image(pixels, origin=(left - 1, top - 1))


def _picture(data: bytes, as_colours: bool) -> Image:
    from PIL import JpegImagePlugin, PngImagePlugin

    # The plugins read the header alone, and leave the limit on pixels to us.
    if not data.startswith((PNG, JPEG)):
        raise InputError("expected a PNG, TIFF or JPEG image")
    opener = PngImagePlugin.PngImageFile if data.startswith(PNG) else JpegImagePlugin.JpegImageFile
    with opener(io.BytesIO(data)) as picture:
        _plane(picture.size)
        if "transparency" in picture.info and not as_colours:  # one colour or index stands for it
            return Image(
                np.dstack([np.asarray(picture), np.asarray(picture.convert("RGBA"))[..., 3]])
            )
        return Image(
            np.asarray(picture.convert("RGBA") if as_colours and picture.mode == "P" else picture)
        )


def _tiff(data: bytes) -> Image:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        series = scan_of(tiff)
        planar = series.axes == "SYX"
        _plane((*series.shape[1:], series.shape[0]) if planar else series.shape)
        limits.at_most(math.prod(series.keyframe.chunks), 4 * limits.MAX_PIXELS, "pixels in a tile")
        pixels = np.moveaxis(series.asarray(), 0, 2) if planar else series.asarray()
        ours = (tiff.shaped_metadata or [{}])[0].get("polydecomp")
        if ours is not None:
            x, y, step = (float(value) for value in (*ours["origin"], ours["step"]))
            scale = Scale(str(ours["unit"]), ours["microns_per_unit"], ours.get("y_up", False))
            return Image(pixels, scale, (x, y), (step, step))
        is_lossy, sides = series.keyframe.compression in JPEG_COMPRESSIONS, pixel_sides(tiff)
        if sides and not math.isclose(*sides, rel_tol=SQUARE_PIXEL_TOLERANCE):
            return Image(pixels, Scale("µm", 1.0), step=sides, is_lossy=is_lossy)
        return Image(pixels, Scale("px", sides and math.sqrt(math.prod(sides))), is_lossy=is_lossy)
