"""The picture of the tissue that lies under plots, the report and the page."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.images import TIFF, decode
from polydecomp.formats.decoding.pyramid import Frame, Window, clipped, read_window, stated_frame
from polydecomp.formats.decoding.source import Source, about
from polydecomp.model.units import Scale

ImageSource = str | Path | np.ndarray
MAX_SIDE_PIXELS = 3000  # pixels along a side: sharp at twice a screen's size, and small in memory
PIXEL_SIZE_TOLERANCE = 0.02  # pixel sizes that differ by less are the same one, rounded
FULL_STAIN_PERCENTILE = 99.7  # the percentile of a stain that is shown at full strength
# For fluorescence channels in turn; the first is mostly the nuclei, which are shown in blue.
STAINS = np.array(
    [(60, 90, 255), (0, 255, 0), (255, 0, 0), (255, 255, 0), (255, 0, 255), (0, 255, 255)]
)


@dataclass(frozen=True, eq=False)
class Underlay:
    pixels: np.ndarray  # red, green and blue, of 8 bits
    frame: Frame  # in the outlines' coordinates


def underlay(image: ImageSource, frame: Frame, scale: Scale, image_scale: float | None) -> Underlay:
    """The part of an image within a frame of the outlines' coordinates."""
    size, corner = _coordinates_to_a_pixel(image, scale, image_scale), _corner(image, scale)
    left, top, right, bottom = (
        (side - at) / size for side, at in zip(frame, 2 * corner, strict=True)
    )
    if isinstance(image, np.ndarray):
        window = _window(image, (left, top, right, bottom))
    else:
        with about(image):
            if _is_tiff(image):
                window = read_window(Path(image), (left, top, right, bottom), MAX_SIDE_PIXELS)
            else:
                pixels = decode(Source.open(image), as_colours=True).pixels
                window = _window(pixels, (left, top, right, bottom))
    left, top, right, bottom = (
        side * size + at for side, at in zip(window.frame, 2 * corner, strict=True)
    )
    return Underlay(_coloured(window), (left, top, right, bottom))


def pixel_size_of(image: ImageSource | None) -> float | None:
    """The µm to a pixel that an image states, if it does."""
    if image is None or isinstance(image, np.ndarray):
        return None
    with about(image):
        return stated_frame(Path(image))[0] if _is_tiff(image) else None


def image_remarks(
    image: ImageSource | None, scale: Scale, image_scale: float | None
) -> tuple[list[str], list[str]]:
    """Notes and warnings on how an image's pixel size compares with that of the outlines."""
    if image is None:
        return [], []
    _corner(image, scale)  # so that an image which cannot be placed is refused before any work
    stated, step = pixel_size_of(image), _coordinates_to_a_pixel(image, scale, image_scale)
    if stated is None or scale.unit != "px":
        return [], []
    size = stated / step
    if scale.microns is None:
        return [f"the image has {size:.6g} µm to a pixel; --pixel-size {size:.6g} works in µm"], []
    if math.isclose(size, scale.microns, rel_tol=PIXEL_SIZE_TOLERANCE):
        return [], []
    return [], [
        f"the image states {size:.6g} µm to a pixel, and the outlines have {scale.microns:.6g}; "
        f"if the image is right, every area is {(size / scale.microns) ** 2:.3g} times what is "
        "shown"
    ]


def _coordinates_to_a_pixel(image: ImageSource | None, scale: Scale, given: float | None) -> float:
    if given is not None and not 0 < given < math.inf:
        raise InputError(Option("image_scale"), f" must be above 0, got {given}")
    if given is not None or not scale.is_physical:
        return given or 1.0
    if (stated := pixel_size_of(image)) is None:
        raise InputError(
            f"the outlines are in {scale.unit}, and the image does not state its pixel size; give "
            f"the {scale.unit} to one of its pixels as ",
            Option("image_scale"),
        )
    return stated / scale.factor


def _corner(image: ImageSource, scale: Scale) -> tuple[float, float]:
    """Where the image's top left corner is, in the outlines' coordinates."""
    if scale.origin == "image" and not scale.y_up:
        return 0.0, 0.0
    if scale.origin == "slide" and not isinstance(image, np.ndarray):
        with about(image):
            if _is_tiff(image) and (corner := stated_frame(Path(image))[1]):
                return corner[0] / scale.factor, corner[1] / scale.factor
    raise InputError(
        Option("image"),
        f": the outlines are in {scale.described}, which does not say where they lie on this "
        "image; move them onto it with ",
        Option("align"),
    )


def _is_tiff(path: str | Path) -> bool:
    try:
        with Path(path).open("rb") as stream:
            return stream.read(4) in TIFF
    except OSError as error:
        raise InputError((error.strerror or str(error)).lower()) from None


def _window(pixels: np.ndarray, frame: Frame) -> Window:
    low, high = clipped(frame, np.array(pixels.shape[1::-1]))
    step = math.ceil((high - low).max() / MAX_SIDE_PIXELS)
    part = np.atleast_3d(pixels[low[1] : high[1] : step, low[0] : high[0] : step])
    corners = [*low.tolist(), *(low + step * np.array(part.shape[1::-1])).tolist()]
    is_colour = part.shape[2] in (3, 4)
    return Window(part if is_colour else part[..., :1], tuple(corners), is_colour)


def _coloured(window: Window) -> np.ndarray:
    pixels = window.pixels
    if window.is_colour and pixels.dtype == np.uint8:
        return pixels[..., :3]
    if window.is_colour:
        return (pixels[..., :3].astype(np.float32) * (255 / max(pixels.max(), 1))).astype(np.uint8)
    mixed = np.zeros((*pixels.shape[:2], 3), dtype=np.uint16)
    stains = STAINS if pixels.shape[2] > 1 else np.full((1, 3), 255)
    for channel, stain in zip(np.moveaxis(pixels, 2, 0), stains, strict=False):
        strength = np.nan_to_num(channel.astype(np.float32))
        strength /= np.percentile(strength[::4, ::4], FULL_STAIN_PERCENTILE) or strength.max() or 1
        np.clip(strength, 0, 1, out=strength)
        for colour, amount in enumerate(stain.tolist()):
            mixed[..., colour] += (strength * amount).astype(np.uint16)
    return np.minimum(mixed, 255).astype(np.uint8)
