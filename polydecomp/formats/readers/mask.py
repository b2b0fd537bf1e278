"""Binary and label masks. A region's outline follows the edges of its pixels exactly."""

import re

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import Polygon

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding import limits
from polydecomp.formats.decoding.drawing import MASK_LABEL, Drawing
from polydecomp.formats.decoding.images import Image, decode
from polydecomp.formats.decoding.source import Source
from polydecomp.geometry.arrays import Flags, Ints
from polydecomp.model.traits import Traits

Pixels = NDArray[np.integer]
AS_NUMBER, AS_COLOUR = "{}", "#{:06x}"  # how a value is named
GREY = 0x010101  # the colour of the grey value 1
# As a share of the border: tissue rarely covers so much of it, and a background mostly does.
BACKGROUND_BORDER_SHARE = 0.8
FEW_VALUES = 8  # an image with no more is a mask, however speckled
MANY_VALUES = 40  # a speckled one with more is no map of classes
MIN_MEAN_PATCH_PIXELS = 20  # pixels: nor is one whose patches are smaller on average
SAMPLED_PIXELS = 4_000_000  # pixels looked at for that, so that it takes a moment at any size
STRIP_PIXELS = 4_000_000  # that are worked on at once, so that no copy of a large mask is made
PHOTOGRAPH = (
    "this looks like a photograph or a smoothed image, not a mask; "
    "threshold or segment it first, and save it without JPEG compression"
)


def read(source: Source) -> Drawing:
    image = decode(source)
    if image.is_lossy:
        raise InputError(f"the TIFF is compressed as JPEG: {PHOTOGRAPH}")
    values, opaque, names = _values(image)
    labels, shift = _labels(values, opaque, source.background, names)
    _refuse_photograph(labels)
    drawing = Drawing(image.scale, disjoint=True)
    polygons, found = trace(labels)
    if not polygons:
        raise InputError("no polygon in the file: every pixel of the mask is background")
    binary = len(set(found)) == 1
    for polygon, label in zip(polygons, found, strict=True):
        rings = [
            shapely.get_coordinates(r) * image.step + image.origin
            for r in shapely.get_rings(polygon)
        ]
        value = names.format(label - shift)
        if binary:
            drawing.add([rings])
        else:
            drawing.add([rings], None, value, traits=Traits(id=value), ids={MASK_LABEL: value})
    if image.step[0] != image.step[1]:
        drawing.notes.append(
            "its pixels are {:g} by {:g} µm, so the coordinates are µm".format(*image.step)
        )
    if source.background is None and (label := _frame_label(labels)):
        name = names.format(label - shift)
        drawing.warnings.append(
            f"the value {name} runs round the image and is read as tissue; if it is the "
            f"background, add {Option('background', name).typed}"
        )
    elif not binary and labels.all():
        drawing.notes.append("no pixel is 0, so every label is tissue; --class picks among them")
    return drawing


def is_photograph(source: Source) -> bool:
    """Whether an image cannot be a mask."""
    try:
        image = decode(source)
        _refuse_photograph(_values(image)[0])
    except InputError:
        return True
    return image.is_lossy


def _labels(
    values: Pixels, opaque: Flags | None, background: int | str | None, names: str
) -> tuple[Pixels, int]:
    """The values with 0 for background, and what was added to the others to make room for it."""
    is_tissue = opaque if background is None else _tissue(values, opaque, background, names)
    if is_tissue is None:
        return values, 0
    if not any(((values[rows] == 0) & is_tissue[rows]).any() for rows in _strips(values)):
        return values * is_tissue, 0
    shift = 1 - min(0, int(values.min()))
    labels = np.empty(values.shape, np.min_scalar_type(int(values.max()) + shift))
    for rows in _strips(values):
        labels[rows] = (values[rows].astype(np.int64) + shift) * is_tissue[rows]
    return labels, shift


def _strips(pixels: Pixels) -> list[slice]:
    height = max(1, STRIP_PIXELS // pixels.shape[1])
    return [slice(top, top + height) for top in range(0, len(pixels), height)]


def _tissue(values: Pixels, opaque: Flags | None, background: int | str, names: str) -> Flags:
    """Neither the given background nor transparent."""
    text = str(background).strip().lower()
    if not re.fullmatch(r"-?\d{1,18}|#[0-9a-f]{6,12}", text):
        raise InputError(
            Option("background"), f" must be a number, or a colour like #ffffff; got {text!r}"
        )
    value = int(text[1:], 16) if text.startswith("#") else int(text)
    if names == AS_COLOUR and not text.startswith("#"):
        value *= GREY
    elif names != AS_COLOUR and text.startswith("#") and value % GREY == 0:
        value //= GREY
    if (is_tissue := values != value).all():
        raise InputError(Option("background"), f": no pixel has the value {text}")
    return is_tissue if opaque is None else is_tissue & opaque


def _frame_label(labels: Pixels) -> int:
    """The label that holds nearly all of the image's border but not all of the image, or 0."""
    border = np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])
    found, counts = np.unique(border, return_counts=True)
    label = int(found[counts.argmax()])
    return (
        label
        if counts.max() >= BACKGROUND_BORDER_SHARE * len(border) and labels.min() != labels.max()
        else 0
    )


def _values(image: Image) -> tuple[Pixels, Flags | None, str]:
    """A whole number for each pixel, which are opaque if not all, and how a number is named."""
    pixels = image.pixels
    if pixels.dtype.kind not in "buif":
        raise InputError(f"expected a mask of numbers, got {pixels.dtype}")
    if pixels.dtype.kind == "f":
        if not (
            np.isfinite(pixels).all()
            and (pixels == pixels.round()).all()
            and abs(pixels).max() < 2**31
        ):
            raise InputError(
                "the image holds fractions or NaN, as a probability map does; threshold it first"
            )
        pixels = pixels.astype(np.int32)
    if pixels.dtype.kind == "b":
        pixels = pixels.astype(np.uint8)
    return _flattened(pixels) if pixels.ndim == 3 else (pixels, None, AS_NUMBER)


def _flattened(pixels: Pixels) -> tuple[Pixels, Flags | None, str]:
    opaque = None
    if pixels.shape[2] in (2, 4):
        pixels, alpha = pixels[..., :-1], pixels[..., -1]
        if not pixels.any() and not alpha.all():
            return alpha, None, AS_NUMBER
        opaque = None if alpha.all() else alpha > 0
    if all((pixels[rows] == pixels[rows, :, :1]).all() for rows in _strips(pixels)):
        return pixels[..., 0], opaque, AS_NUMBER
    bits = 8 * min(pixels.dtype.itemsize, 2)
    colours = np.empty(pixels.shape[:2], np.int32 if bits == 8 else np.int64)
    for rows in _strips(pixels):
        red, green, blue = np.moveaxis(pixels[rows].astype(colours.dtype), 2, 0)
        colours[rows] = red << 2 * bits | green << bits | blue
    return colours, opaque, AS_COLOUR


def _refuse_photograph(labels: NDArray[np.integer]) -> None:
    """In a mask equal values form patches; in a photograph most patches are a pixel or two."""
    from skimage.measure import label

    if len(np.unique(labels[:: max(1, labels.size // SAMPLED_PIXELS)])) <= FEW_VALUES:
        return
    row = int(np.argmax([np.count_nonzero(line) for line in labels]))
    reach = max(8, SAMPLED_PIXELS // 2 // labels.shape[1])
    band = labels[max(0, row - reach) : row + reach]
    sizes = np.bincount(label(band, connectivity=1).ravel())[1:]
    # Specks alone do not condemn a class map; each speck of a photograph touches another value.
    touching = np.count_nonzero(
        (band[:, 1:] != band[:, :-1]) & (band[:, 1:] != 0) & (band[:, :-1] != 0)
    )
    if (
        np.median(sizes) <= 2
        and touching > len(sizes) / 2
        and (len(np.unique(band)) > MANY_VALUES or sizes.mean() < MIN_MEAN_PATCH_PIXELS)
    ):
        raise InputError(PHOTOGRAPH)


def trace(labels: NDArray[np.integer]) -> tuple[list[Polygon], list[int]]:
    """Each patch of equal, non-zero, edge-connected pixels as a polygon, in reading order."""
    across, down = _pixel_edges(labels)
    segments = np.concatenate([_runs(across, down)[..., ::-1], _runs(down[::-1], across[::-1])])
    limits.at_most(len(segments), limits.MAX_VERTICES, "vertices")
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(segments.astype(float))))
    inside = shapely.get_coordinates(shapely.point_on_surface(faces)).astype(int)
    values, corners = labels[inside[:, 1], inside[:, 0]], shapely.bounds(faces)
    order = np.lexsort((inside[:, 0], corners[:, 0], corners[:, 1]))
    order = order[values[order] != 0]
    return list(faces[order]), values[order].tolist()


def _pixel_edges(labels: Pixels) -> tuple[Ints, Ints]:
    """The rows and columns of the pixel corners from which an outline runs right, and down."""
    found: tuple[list[Ints], list[Ints]] = [], []
    count = 0
    for rows in _strips(labels):
        above, is_last = rows.start > 0, rows.stop >= len(labels)
        padded = np.pad(labels[rows.start - above : rows.stop], ((1 - above, int(is_last)), (1, 1)))
        for own, neighbours in zip(found, (padded[:-1, 1:], padded[1:, :-1]), strict=True):
            own.append(np.array(np.nonzero(padded[1:, 1:] != neighbours)) + [[rows.start], [0]])
            count += own[-1].shape[1]
        limits.at_most(count, 4 * limits.MAX_VERTICES, "pixel edges on outlines")
    return np.hstack(found[0]), np.hstack(found[1])


def _runs(along: Ints, crossing: Ints) -> Ints:
    """Straight runs along the rows, broken wherever another outline meets them."""
    width = max(along[1].max(initial=0), crossing[1].max(initial=0)) + 1
    keys, crossed = np.sort(along[0] * width + along[1]), crossing[0] * width + crossing[1]
    rows, columns = np.divmod(keys, width)
    starts = np.flatnonzero(np.isin(keys, np.append(crossed, crossed + width), kind="sort"))
    ends = np.append(starts[1:], len(rows))[: len(starts)] - 1
    corners = [[rows[starts], columns[starts]], [rows[ends], columns[ends] + 1]]
    return np.array(corners).transpose(2, 0, 1)
