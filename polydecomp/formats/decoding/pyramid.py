"""A window of a TIFF of any size, from the level that fits, one tile at a time."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from polydecomp.errors import InputError
from polydecomp.formats.decoding import limits
from polydecomp.formats.decoding.images import quiet
from polydecomp.formats.decoding.scanners import corner_on_slide, pixel_sides, scan_of
from polydecomp.formats.decoding.source import library_errors

Frame = tuple[float, float, float, float]  # left, top, right, bottom
MAX_CHANNELS = 6  # more cannot be told apart in one picture
TILE_BYTES = 300_000_000  # of one tile or strip, which must be unpacked whole


@dataclass(frozen=True, eq=False)
class Window:
    pixels: np.ndarray  # rows, columns and channels
    frame: Frame  # that they cover, in pixels of the finest level
    is_colour: bool  # the channels are red, green and blue; otherwise stains


def stated_frame(path: Path) -> tuple[float | None, tuple[float, float] | None]:
    """The µm to a pixel of the finest level, and the corner in µm from the slide's centre."""
    import tifffile

    with library_errors("image"), quiet("tifffile"), tifffile.TiffFile(path) as tiff:
        sides, corner = pixel_sides(tiff), corner_on_slide(tiff)
    return sides and math.sqrt(math.prod(sides)), corner


def is_scan(path: Path) -> bool:
    """Whether a TIFF has levels or channels, which no mask has."""
    import tifffile

    with library_errors("image"), quiet("tifffile"), tifffile.TiffFile(path) as tiff:
        series = scan_of(tiff)
        return len(series.levels) > 1 or "C" in series.axes or tiff.is_svs or tiff.is_scn


def read_window(path: Path, frame: Frame, longest: int) -> Window:
    """The frame, given in pixels of the finest level, at no more than `longest` pixels a side."""
    import tifffile

    with library_errors("image"), quiet("tifffile"), tifffile.TiffFile(path) as tiff:
        levels = scan_of(tiff).levels
        full = np.array(levels[0].keyframe.shaped[2:4][::-1])
        low, high = clipped(frame, full)
        # The coarsest level that still has half the pixels that are wanted.
        shrinks = [full / level.keyframe.shaped[2:4][::-1] for level in levels]
        fine = [at for at, by in enumerate(shrinks) if ((high - low) / by).max() >= longest / 2]
        level, shrink = levels[max(fine, default=0)], shrinks[max(fine, default=0)]
        low, high = np.floor(low / shrink).astype(int), np.ceil(high / shrink).astype(int)
        step = math.ceil((high - low).max() / longest)
        planes = [_plane(page, low, high, step) for page in _channel_pages(level)]
        pixels = np.concatenate(planes, axis=2)
        if (colours := level.keyframe.colormap) is not None and len(planes) == 1:
            pixels = _looked_up(pixels[..., 0], colours.T)
    corners = np.array([low, low + step * np.array(pixels.shape[1::-1])]) * shrink
    is_colour = len(planes) == 1 and pixels.shape[2] in (3, 4)
    return Window(pixels[..., :MAX_CHANNELS], tuple(corners.ravel().tolist()), is_colour)


def clipped(frame: Frame, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first pixel of the frame and one past its last, within an image of that size."""
    low, high = np.clip([np.floor(frame[:2]), np.ceil(frame[2:])], 0, size).astype(int)
    if (low >= high).any():
        raise InputError("the outlines lie outside the image; is it downsampled, or another slide?")
    return low, high


def _channel_pages(level: Any) -> list[Any]:
    """One page for each channel, of the first plane and time."""
    leading = [
        (axis, size)
        for axis, size in zip(level.axes, level.shape, strict=True)
        if axis not in "YXS"
    ]
    numbers = np.arange(math.prod(size for _, size in leading)).reshape(
        [size for _, size in leading]
    )
    # A stack that does not say what its axis is holds channels, as a rule.
    chosen = numbers[tuple(slice(None) if axis in "CQI" else 0 for axis, _ in leading)]
    pages = (level.pages[number] for number in np.ravel(chosen)[:MAX_CHANNELS].tolist())
    return [page for page in pages if page is not None]  # a channel's file may be missing


def _looked_up(values: np.ndarray, colours: np.ndarray) -> np.ndarray:
    """ImageJ spreads its table of 256 colours over the values of a deeper image."""
    if values.itemsize > 1 and len(colours) <= 256:
        values = np.nan_to_num(values.astype(np.float32)).clip(0)
        values = values * ((len(colours) - 1) / (values.max() or 1))
    return (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)[
        values.astype(np.intp)
    ]


def _plane(page: Any, low: np.ndarray, high: np.ndarray, step: int) -> np.ndarray:
    """Every `step`-th pixel between two corners. Only the tiles that hold some are read."""
    layout = page.keyframe
    separate, _, height, width, samples = layout.shaped
    tall, wide = (
        (layout.tilelength, layout.tilewidth) if layout.is_tiled else (layout.rowsperstrip, width)
    )
    limits.at_most(
        tall * wide * samples * layout.dtype.itemsize,
        TILE_BYTES,
        "bytes in one strip",
        "save it tiled",
    )
    columns, rows = (
        np.arange(a, b, step) for a, b in zip(low, np.minimum(high, (width, height)), strict=True)
    )
    across, down = math.ceil(width / wide), math.ceil(height / tall)
    grid = np.ix_(np.arange(separate), np.unique(rows // tall), np.unique(columns // wide))
    wanted = np.ravel_multi_index(grid, (separate, down, across)).ravel().tolist()
    pixels = np.zeros((len(rows), len(columns), separate * samples), layout.dtype)
    for tile, (plane, _, top, left, _) in _decoded(page, wanted):
        y, x = (
            slice(*np.searchsorted(kept, [start, start + size]))
            for kept, start, size in zip((rows, columns), (top, left), tile.shape, strict=False)
        )
        channels = slice(plane * samples, (plane + 1) * samples)
        pixels[y, x, channels] = tile[np.ix_(rows[y] - top, columns[x] - left)]
    return pixels


def _decoded(page: Any, indices: list[int]) -> Iterator[tuple[np.ndarray, tuple[int, ...]]]:
    """Some of a page's tiles or strips, one at a time, each with its place."""
    file, layout = page.parent.filehandle, page.keyframe
    offsets, counts = page.dataoffsets, page.databytecounts
    tables = {"jpegtables": page.jpegtables, "jpegheader": layout.jpegheader}
    with contextlib.ExitStack() as stack:
        if file.closed:  # a channel in a file of its own
            file.open()
            stack.callback(file.close)
        for index in indices:
            if counts[index]:  # scanners leave out empty tiles
                file.seek(offsets[index])
                data = file.read(counts[index])
                tile, place, _ = layout.decode(data, index, **tables)
                yield tile[0], place
