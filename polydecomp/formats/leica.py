"""Leica LMD XML: three calibration points and closed shapes, in whole numbers of a free unit."""

import re
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from polydecomp.errors import InputError
from polydecomp.formats.drawing import Drawing
from polydecomp.formats.source import Source, decimal_number
from polydecomp.instrument.calibration import far_outside, three_marks
from polydecomp.units import LEICA_UNIT, Scale, counted

if TYPE_CHECKING:
    from polydecomp.formats.writing import Export

SCALE = 100  # py-lmd's convention, with y negated
LARGEST = 2**31 - 1


def read(source: Source) -> Drawing:
    drawing, root = Drawing(Scale(LEICA_UNIT)), source.xml
    for number, place in enumerate(_places(root, "calibrationpoint_"), start=1):
        drawing.add_points([place], f"calibration {number}")
    for shape in root:
        if re.fullmatch(r"shape_\d+", shape.tag):
            places, stated = _places(shape, ""), shape.findtext("pointcount")
            if stated is not None and decimal_number(stated, "PointCount") != len(places):
                raise InputError(
                    f"{shape.tag} states {stated.strip()} points and holds {len(places)}"
                )
            name = (
                shape.findtext("transferid")
                or shape.findtext("name")
                or shape.tag.replace("_", " ")
            )
            drawing.add_ring(places, name, shape.findtext("capid"))
    return drawing


def _places(element: Element, prefix: str) -> list[list[float]]:
    texts = {child.tag: child.text for child in element}
    numbers = sorted(
        {int(m[1]) for tag in texts if (m := re.fullmatch(rf"[xy]_{prefix}(\d{{1,9}})", tag))}
    )
    return [
        [decimal_number(texts.get(t := f"{axis}_{prefix}{n}"), t) for axis in "xy"] for n in numbers
    ]


def write(export: "Export") -> bytes:
    result, cuts = export.result, export.cuts
    marks = three_marks(result.marks)
    if far := far_outside(marks, result.fragments):
        export.warnings.append(
            f"{counted(far, 'fragment')} far outside the triangle of calibration marks may be cut "
            "inaccurately; place the marks round the tissue"
        )
    # A file that was read from this format is already in its units and axes.
    usual, flip = (1, 1) if result.scale.unit == LEICA_UNIT else (SCALE, -1)
    reach = max(abs(marks).max(), abs(shapely.bounds(result.fragments)).max())
    scales = (
        [export.leica_scale] if export.leica_scale else [usual * 10.0**n for n in range(-12, 9)]
    )
    scales = [scale for scale in scales if scale * reach < LARGEST]
    if not scales:
        raise InputError("at this scale the coordinates do not fit Leica's 32-bit numbers")
    scales = [scale for scale in scales if scale >= usual] or scales[-1:]
    grids = [np.eye(3, 2) * [scale, flip * scale] for scale in scales]
    used, rings = export.on_grid(
        [c.polygon for c in cuts], [c.fragment is not None for c in cuts], grids, "Leica"
    )
    if scales[used] != (export.leica_scale or usual):
        export.warnings.append(
            f"the Leica file is scaled by {scales[used]:g}, not {usual}, to keep every shape exact"
        )

    lines = [
        "<?xml version='1.0' encoding='UTF-8'?>",
        "<ImageData>",
        "  <GlobalCoordinates>1</GlobalCoordinates>",
    ]
    lines += _pairs(
        np.rint(marks @ grids[used][:2]).astype(int).tolist(), "  ", "CalibrationPoint_"
    )
    lines.append(f"  <ShapeCount>{len(cuts)}</ShapeCount>")
    for number, (cut, ring) in enumerate(zip(cuts, rings, strict=True), start=1):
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
