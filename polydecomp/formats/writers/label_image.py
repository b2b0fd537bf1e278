"""A label TIFF: pixel value n marks the n-th fragment, 0 everything else."""

import io
import math

import numpy as np
import shapely
import tifffile

from polydecomp.formats.writers.export import Export
from polydecomp.geometry.arrays import Rings, ranks
from polydecomp.instrument.pixels import trade_pixels
from polydecomp.model.units import counted

MAX_LABEL_PIXELS = 100_000_000
NO_PIXELS = 16  # with a smaller u, the coordinates cannot be pixels,
MIN_PIXELS_ACROSS = 32  # and a fragment is given at least so many across


def write(export: Export) -> bytes:
    """On the input's own pixel grid where that fits; otherwise cropped, and coarser if need be."""
    result = export.result
    export.warn_unless_pixels("the label image")
    left, top, right, bottom = shapely.total_bounds([p.polygon for p in result.pieces]).tolist()
    origin, step = np.zeros(2), 1.0
    if result.options.max_area < NO_PIXELS:
        step = 2.0 ** math.floor(math.log2(math.sqrt(result.options.max_area) / MIN_PIXELS_ACROSS))
    if min(left, top) < 0 or right * bottom > MAX_LABEL_PIXELS * step**2:
        while (right - left + 2 * step) * (bottom - top + 2 * step) > MAX_LABEL_PIXELS * step**2:
            step *= 2
        origin = np.floor(np.array([left, top]) / step) * step
    if origin.any() or step != 1:
        export.warnings.append(
            f"the label image starts at ({origin[0]:.10g}, {origin[1]:.10g}), "
            f"and one of its pixels is {step:g} {result.scale.unit} wide"
        )
    columns, rows = np.ceil((np.array([right, bottom]) - origin) / step).astype(int)
    rings = Rings.of(result.fragments)
    labels, counts = _painted(
        Rings((rings.points - origin) / step, rings.ring, rings.polygon), rows, columns
    )
    least = max(1, math.ceil(export.bounds.lower / step**2))
    most = math.floor(min(export.bounds.upper / step**2, labels.size))
    trade_pixels(labels, counts, least, most)
    if off := int(((counts < least) | (counts > most))[1:].sum()):
        export.warnings.append(
            f"counted in whole pixels, {counted(off, 'fragment')} in the label image "
            "would be out of bounds; cut from the outlines, not from this picture"
        )
    place = {
        "origin": origin.tolist(),
        "step": step,
        "unit": result.scale.unit,
        "microns_per_unit": result.scale.microns,
        "y_up": result.scale.y_up,
    }
    buffer = io.BytesIO()
    tifffile.imwrite(
        buffer, labels, compression="zlib", photometric="minisblack", metadata={"polydecomp": place}
    )
    return buffer.getvalue()


def _painted(rings: Rings, rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel goes to the ring round its centre. Returns the image and each label's count.

    A shared edge is crossed at the same place from both sides, so no pixel is lost or doubled.
    """
    ends = np.stack([rings.points, rings.points[rings.following]]) - 0.5
    upper, lower = np.where(ends[0, :, 1:] < ends[1, :, 1:], ends, ends[::-1])
    edge, rank = ranks((np.ceil(lower[:, 1]) - np.ceil(upper[:, 1])).astype(np.int64))
    upper, run, ring = upper[edge], (lower - upper)[edge], rings.ring[edge]
    row = np.ceil(upper[:, 1]).astype(np.int64) + rank
    column = np.ceil(upper[:, 0] + (row - upper[:, 1]) / run[:, 1] * run[:, 0]).astype(np.int64)
    order = np.lexsort((column, row, ring))
    spans = np.column_stack([ring[order][::2], row[order][::2], column[order].reshape(-1, 2)])
    count = len(rings.polygon)
    labels = np.zeros((rows, columns), dtype=np.uint16 if count < 2**16 else np.uint32)
    for owner, at, start, stop in spans.tolist():
        labels[at, start:stop] = owner + 1
    return labels, np.bincount(spans[:, 0] + 1, spans[:, 3] - spans[:, 2], count + 1).astype(int)
