"""Leica LMD XML: three calibration points and closed shapes, in whole numbers of a free unit."""

import numpy as np
import shapely

from polydecomp.errors import InputError, Option
from polydecomp.formats.writers.export import Export
from polydecomp.geometry.arrays import Ints
from polydecomp.instrument.calibration import far_outside, three_marks
from polydecomp.model.schedule import Cut
from polydecomp.model.units import counted

LARGEST = 2**31 - 1


def write_plates(export: Export) -> dict[int, bytes]:
    result = export.result
    marks = three_marks(result.marks)
    if far := far_outside(marks, result.fragments):
        export.warnings.append(
            f"{counted(far, 'fragment')} far outside the triangle of calibration marks may be cut "
            "inaccurately; place the marks round the tissue"
        )
    usual, flip = result.scale.to_leica[0], np.sign(result.scale.to_leica[1])
    reach = max(abs(marks).max(), abs(shapely.bounds(result.fragments)).max())
    scales = (
        [export.settings.leica_scale]
        if export.settings.leica_scale
        else [usual * 10.0**n for n in range(-12, 9)]
    )
    scales = [scale for scale in scales if scale * reach < LARGEST]
    if not scales:
        raise InputError(
            Option("leica_scale"),
            ": at this scale the coordinates do not fit Leica's 32-bit numbers",
        )
    scales = [scale for scale in scales if scale >= usual] or scales[-1:]
    grids = [np.eye(3, 2) * [scale, flip * scale] for scale in scales]
    used, plates = export.rounded_cuts(grids, "Leica")
    if scales[used] != (export.settings.leica_scale or usual):
        export.warnings.append(
            f"the Leica file is scaled by {scales[used]:g}, not {usual:g}, to keep every shape "
            "exact"
        )
    places = np.rint(marks @ grids[used][:2]).astype(int).tolist()
    return {plate: _document(places, cuts) for plate, cuts in plates.items()}


def _document(marks: list[list[int]], cuts: list[tuple[Cut, Ints]]) -> bytes:
    lines = [
        "<?xml version='1.0' encoding='UTF-8'?>",
        "<ImageData>",
        "  <GlobalCoordinates>1</GlobalCoordinates>",
    ]
    lines += _pairs(marks, "  ", "CalibrationPoint_")
    lines.append(f"  <ShapeCount>{len(cuts)}</ShapeCount>")
    for number, (cut, ring) in enumerate(cuts, start=1):
        lines += [f"  <Shape_{number}>", f"    <PointCount>{len(ring) + 1}</PointCount>"]
        lines += [f"    <CapID>{cut.well}</CapID>"] if cut.well else []
        lines += [*_pairs([*ring.tolist(), ring[0].tolist()], "    ", ""), f"  </Shape_{number}>"]
    return "\n".join([*lines, "</ImageData>", ""]).encode()


def _pairs(points: list[list[int]], indent: str, prefix: str) -> list[str]:
    return [
        f"{indent}<{axis}_{prefix}{number}>{value}</{axis}_{prefix}{number}>"
        for number, point in enumerate(points, start=1)
        for axis, value in zip("XY", point, strict=True)
    ]
