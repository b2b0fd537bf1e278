"""All that an instrument is given: shapes in their order, wells, and calibration marks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from polydecomp.errors import InputError
from polydecomp.formats.decoding.source import Source
from polydecomp.formats.detection import read_drawing
from polydecomp.formats.instruments import BY_NAME, INSTRUMENTS
from polydecomp.formats.instruments.instrument import Instrument, Scanned
from polydecomp.geometry.arrays import Floats, Ints, polygons_of
from polydecomp.model.plates import spelled
from polydecomp.model.units import Scale

# Labs close a cut by running on past its start, which makes a small loop.
MAX_LOOP_SHARE = 0.05  # of a shape's area


@dataclass(frozen=True, eq=False)
class Program:
    """One row for each closed shape; an outline that crosses itself is what it would set free."""

    instrument: Instrument
    scale: Scale
    marks: Floats
    shapes: np.ndarray
    starts: Floats  # the first point of each
    wells: list[str | None]
    numbers: Ints  # of each in its file, from 1, where open lines and points count too
    plates: Ints
    invalid: list[tuple[int, str]]  # a number, and what is wrong with that shape
    skipped: int  # elements that enclose nothing, such as rulers
    holes: int = 0  # the first so many shapes were cut on an earlier visit


def program_of(files: Sequence[tuple[int, Source]]) -> Program:
    """Of a slide's files with the numbers of their plates, cut one after another."""
    parts = [_played(source, plate) for plate, source in files]
    first = parts[0]
    if any(
        p.instrument is not first.instrument or not np.array_equal(p.marks, first.marks)
        for p in parts
    ):
        raise InputError("the files differ in their format or marks, so they are not of one slide")
    return Program(
        first.instrument,
        first.scale,
        first.marks,
        np.concatenate([part.shapes for part in parts]),
        np.concatenate([part.starts for part in parts]),
        [well for part in parts for well in part.wells],
        np.concatenate([part.numbers for part in parts]),
        np.concatenate([part.plates for part in parts]),
        [fault for part in parts for fault in part.invalid],
        sum(part.skipped for part in parts),
    )


def after_holes(program: Program, holes: np.ndarray) -> Program:
    """The program as it meets a slide from which these shapes are gone."""
    return replace(
        program,
        shapes=np.concatenate([holes, program.shapes]),
        starts=np.concatenate([np.full((len(holes), 2), np.nan), program.starts]),
        wells=[*[None] * len(holes), *program.wells],
        numbers=np.append(np.zeros(len(holes), dtype=np.int64), program.numbers),
        plates=np.append(np.ones(len(holes), dtype=np.int64), program.plates),
        holes=len(holes),
    )


def _scanned(source: Source) -> tuple[Instrument, Scanned]:
    for instrument in INSTRUMENTS:
        if found := instrument.scan(source.data):
            return instrument, found
    kind, drawing = read_drawing(source)
    if kind not in BY_NAME:
        titles = " or ".join(instrument.title for instrument in INSTRUMENTS)
        raise InputError(f"expected a {titles} file, and this one is {kind}")
    rings = [annotation.parts[0][0] for annotation in drawing.annotations]
    marks = [(mark.x, mark.y) for mark in drawing.points if drawing.scale.origin != "stage"]
    return BY_NAME[kind], Scanned(
        drawing.scale,
        np.reshape(marks, (-1, 2)),
        np.concatenate([np.empty((0, 2)), *rings]),
        np.array([len(ring) for ring in rings], dtype=np.int64),
        [annotation.label for annotation in drawing.annotations],
        np.array(drawing.numbers),
        drawing.skipped.total(),
    )


def _freed(ring: shapely.Polygon) -> tuple[shapely.Geometry, str | None]:
    """What a ring that meets itself sets free, and its fault if that is not one piece."""
    faces = shapely.polygonize(shapely.get_parts(shapely.node(ring.exterior))).geoms
    parts = polygons_of(shapely.union_all([shapely.Polygon(face.exterior) for face in faces]))
    if not parts:
        return shapely.Polygon(), "encloses nothing"
    main, whole = max(parts, key=lambda part: part.area), sum(part.area for part in parts)
    if main.area >= (1 - MAX_LOOP_SHARE) * whole:
        return main, None
    return shapely.MultiPolygon(
        parts
    ), f"crosses itself, with {1 - main.area / whole:.0%} in a loop"


def _played(source: Source, plate: int) -> Program:
    instrument, (scale, marks, points, sizes, wells, numbers, skipped) = _scanned(source)
    shapes, is_ring = np.full(len(sizes), shapely.Polygon()), sizes >= 3
    if is_ring.any():
        owners = np.repeat(np.arange(is_ring.sum()), sizes[is_ring])
        outlines = shapely.linearrings(points[np.repeat(is_ring, sizes)], indices=owners)
        shapes[is_ring] = shapely.polygons(outlines)
    invalid = []
    for at in np.flatnonzero(~is_ring | ~shapely.is_valid(shapes)).tolist():
        shapes[at], fault = _freed(shapes[at])
        invalid += [(int(numbers[at]), fault)] if fault else []
    if not len(real := np.flatnonzero(shapely.area(shapes) > 0)):
        raise InputError("the file holds no shape that encloses anything")
    spellings = {well: well and spelled(well) for well in set(wells)}
    named, plates = [spellings[wells[at]] for at in real.tolist()], np.full(len(real), plate)
    starts = points[(np.cumsum(sizes) - sizes)[real]]
    return Program(
        instrument,
        scale,
        marks,
        shapes[real],
        starts,
        named,
        numbers[real],
        plates,
        invalid,
        skipped,
    )
