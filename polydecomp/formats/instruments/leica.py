"""Leica LMD XML: three calibration points and closed shapes, in whole numbers of a free unit."""

import re
from functools import lru_cache
from html import escape
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.drawing import Drawing
from polydecomp.formats.decoding.source import Source, decimal_number
from polydecomp.formats.instruments.instrument import Instrument, Landmarks, Scanned
from polydecomp.formats.writers.export import Export
from polydecomp.geometry.affine import applied, are_collinear, fitted
from polydecomp.geometry.arrays import Floats, Ints
from polydecomp.instrument.calibration import far_outside, three_marks
from polydecomp.model.laser import Cut
from polydecomp.model.traits import Traits
from polydecomp.model.units import LEICA_UNIT, Scale, counted, printable

LARGEST_COORDINATE = 2**31 - 1
MAX_SHAPE_POINTS = 500  # of a shape. One source says that the software does not handle more.
MAX_MARK_STRETCH = 0.02  # marks whose triangles differ more in shape are not the same marks
CLASS_IS_WELL = Traits(is_class_a_well=True)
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
            drawing.add_ring(places, name, shape.findtext("capid"), traits=CLASS_IS_WELL)
            drawing.numbers.append(len(drawing.annotations))
    return drawing


def _places(element: Element, prefix: str) -> list[list[float]]:
    texts = {child.tag: child.text for child in element}
    numbers = sorted(
        {int(m[1]) for tag in texts if (m := re.fullmatch(rf"[xy]_{prefix}(\d{{1,9}})", tag))}
    )
    return [
        [decimal_number(texts.get(t := f"{axis}_{prefix}{n}"), t) for axis in "xy"] for n in numbers
    ]


def write_plates(export: Export) -> dict[int, bytes]:
    result = export.result
    marks = three_marks(result.marks)
    if far := far_outside(marks, result.fragments):
        export.warnings.append(
            f"{counted(far, 'fragment')} far outside the triangle of calibration marks may be cut "
            "inaccurately; place the marks round the tissue"
        )
    # What a Leica input was read with is its scale already.
    given = export.settings.leica_scale
    given = None if given == result.scale.units_per_pixel else given
    usual, flip = result.scale.to_leica[0], np.sign(result.scale.to_leica[1])
    reach = max(abs(marks).max(), abs(shapely.bounds(result.fragments)).max())
    scales = [given] if given else [usual * 10.0**n for n in range(-12, 9)]
    scales = [scale for scale in scales if scale * reach < LARGEST_COORDINATE]
    if not scales:
        raise InputError(
            Option("leica_scale"),
            ": at this scale the coordinates do not fit Leica's 32-bit numbers",
        )
    scales = [scale for scale in scales if scale >= usual] or scales[-1:]
    grids = [np.eye(3, 2) * [scale, flip * scale] for scale in scales]
    used, plates = export.rounded_cuts(grids, INSTRUMENT.title, INSTRUMENT.max_points)
    if scales[used] != (given or usual):
        export.warnings.append(
            f"the Leica file is scaled by {scales[used]:g}, not {usual:g}, to keep every shape "
            "exact"
        )
    places = np.rint(marks @ grids[used][:2]).astype(np.int64)
    return {plate: _document(places, cuts, export) for plate, cuts in plates.items()}


def _document(marks: Ints, cuts: list[tuple[Cut, Ints]], export: Export) -> bytes:
    lines = [
        "<?xml version='1.0' encoding='UTF-8'?>",
        "<ImageData>",
        "  <GlobalCoordinates>1</GlobalCoordinates>",
    ]
    lines.append(_pairs(marks, "  ", "CalibrationPoint_"))
    lines.append(f"  <ShapeCount>{len(cuts)}</ShapeCount>")
    for number, (cut, ring) in enumerate(cuts, start=1):
        lines += [f"  <Shape_{number}>", f"    <PointCount>{len(ring) + 1}</PointCount>"]
        lines.append(
            f"    <TransferID>{escape(printable(export.name_of(cut)), quote=False)}</TransferID>"
        )
        lines += [f"    <CapID>{cut.well}</CapID>"] if cut.well else []
        lines += [_pairs(np.concatenate([ring, ring[:1]]), "    ", ""), f"  </Shape_{number}>"]
    return "\n".join([*lines, "</ImageData>", ""]).encode("ascii", "xmlcharrefreplace")


def _pairs(points: Ints, indent: str, prefix: str) -> str:
    return _blank_pairs(len(points), indent, prefix) % tuple(points.ravel().tolist())


@lru_cache(maxsize=MAX_SHAPE_POINTS)
def _blank_pairs(count: int, indent: str, prefix: str) -> str:
    """To be filled in, which is several times as quick as a line at a time."""
    tags = (f"{axis}_{prefix}{number}" for number in range(1, count + 1) for axis in "XY")
    return "\n".join(f"{indent}<{tag}>%d</{tag}>" for tag in tags)


def placement(landmarks: Landmarks, in_file: Floats, notes: list[str]) -> Floats:
    """By the marks, as the microscope would find it."""
    scale, marks, _ = landmarks
    if len(marks) < 3:
        notes.append(
            f"the outlines have no marks, so {scale.to_leica[0]:g} units of the file are taken for "
            "one of theirs; --calibration gives the marks"
        )
    usual = np.eye(3, 2) * scale.to_leica
    if len(marks) < 3 or len(in_file) < 3:
        return usual
    ours, theirs = np.array([(mark.x, mark.y) for mark in marks[:3]]), in_file[:3]
    if are_collinear(ours) or are_collinear(theirs):
        raise InputError("the calibration marks are collinear: they lie on one line")
    fit = fitted(ours, theirs)
    # The marks were rounded to whole numbers, so a plain factor that explains them is more exact.
    plain = usual * float(f"{fit.factor / abs(usual[0, 0]):.3g}")
    if abs(applied(plain, ours) - theirs).max() <= 1:
        return plain
    if fit.stretch > MAX_MARK_STRETCH:
        raise InputError(
            "the marks of the drawing are not those of the file; give the file's marks in the "
            "drawing's coordinates as ",
            Option("calibration"),
        )
    return fit.matrix


def _grid(landmarks: Landmarks) -> None:
    """The unit is free, so the writer can always choose one that is fine enough."""
    three_marks(landmarks.marks)


def _scan(data: bytes) -> Scanned | None:
    found = scanned(data)
    return found and Scanned(Scale(LEICA_UNIT), *found, np.arange(len(found[2])) + 1)


INSTRUMENT = Instrument(
    name="leica",
    title="Leica",
    suffix=".xml",
    recognises=lambda source: source.head.startswith("<") and source.xml.tag == "imagedata",
    read=read,
    write_plates=write_plates,
    grid=_grid,
    placement=placement,
    takes=lambda plate: not plate.names,
    max_points=MAX_SHAPE_POINTS,
    scan=_scan,
)


def scanned(data: bytes) -> tuple[Floats, Floats, Ints, list[str | None]] | None:
    """The marks, the points of all shapes, and each shape's number of points and its well.

    Only of the plain form that programs write, which is scanned without building its XML tree.
    That tree would take longer than all the rest of a replay. Any other form goes to the reader.
    """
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
        np.fromiter(map(int, _VALUE.findall(text)), float).reshape(-1, 2)
        for text in (head[1], b"".join(bodies))
    )
    return marks, points, sizes, [well and well.decode() for well in wells]
