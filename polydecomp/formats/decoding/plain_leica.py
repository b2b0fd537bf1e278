"""A Leica file in the plain form that programs write, scanned without building its XML tree.

That tree would take longer than all the rest of a replay. Any other form goes to the reader.
"""

import re

import numpy as np

from polydecomp.geometry.arrays import Floats, Ints

_XY_ELEMENTS = rb"<X_%s\d++>-?\d{1,10}+</X_%s\d++>\s*+<Y_%s\d++>-?\d{1,10}+</Y_%s\d++>\s*+"
_FILE_START = re.compile(
    rb"(?:<\?xml[^>]*>)?\s*<ImageData>\s*<GlobalCoordinates>\d</GlobalCoordinates>\s*"
    rb"((?:%s){3})<ShapeCount>(\d+)</ShapeCount>\s*"
    % (_XY_ELEMENTS % ((b"CalibrationPoint_",) * 4))
)
_SHAPE = re.compile(
    rb"<Shape_(\d+)>\s*<PointCount>(\d+)</PointCount>\s*(?:<TransferID>[^<]*+</TransferID>\s*)?"
    rb"(?:<CapID>([A-Z]\d*)</CapID>\s*)?"
    rb"((?:%s){4,}+)</Shape_\1>\s*" % (_XY_ELEMENTS % ((b"",) * 4))
)
_VALUE = re.compile(rb">(-?\d+)<")


def scanned(data: bytes) -> tuple[Floats, Floats, Ints, list[str | None]] | None:
    """The marks, the points of all shapes, and each shape's number of points and its well."""
    if not (head := _FILE_START.match(data)):
        return None
    at, shapes = head.end(), []
    while shape := _SHAPE.match(data, at):
        at = shape.end()
        shapes.append(shape.groups())
    if data[at:].strip() != b"</ImageData>" or not 0 < len(shapes) == int(head[2]):
        return None
    _, counts, wells, bodies = zip(*shapes, strict=True)
    sizes = np.array([body.count(b"<X") for body in bodies])
    if sizes.tolist() != list(map(int, counts)):
        return None
    marks, points = (
        np.array(list(map(int, _VALUE.findall(text))), dtype=float).reshape(-1, 2)
        for text in (head[1], b"".join(bodies))
    )
    return marks, points, sizes, [well and well.decode() for well in wells]
