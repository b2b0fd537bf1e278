"""All that an instrument is given: shapes in their order, wells, and calibration marks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from polydecomp.errors import InputError
from polydecomp.formats.decoding.source import Source
from polydecomp.formats.detection import read_drawing
from polydecomp.geometry.arrays import Floats, Ints
from polydecomp.model.plates import spelled
from polydecomp.model.units import LEICA_UNIT, Scale
from polydecomp.replay.plain_leica import scanned


@dataclass(frozen=True, eq=False)
class Program:
    """One row for each closed shape; an outline that crosses itself is all that it goes round."""

    format: str  # "leica" or "palm"
    scale: Scale
    marks: Floats
    shapes: np.ndarray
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
    if any(p.format != first.format or not np.array_equal(p.marks, first.marks) for p in parts):
        raise InputError("the files differ in their format or marks, so they are not of one slide")
    return Program(
        first.format,
        first.scale,
        first.marks,
        np.concatenate([part.shapes for part in parts]),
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
        wells=[*[None] * len(holes), *program.wells],
        numbers=np.append(np.zeros(len(holes), dtype=np.int64), program.numbers),
        plates=np.append(np.ones(len(holes), dtype=np.int64), program.plates),
        holes=len(holes),
    )


def _played(source: Source, plate: int) -> Program:
    if plain := scanned(source.data):
        marks, points, sizes, wells = plain
        kind, scale, numbers, skipped = "leica", Scale(LEICA_UNIT), np.arange(len(sizes)) + 1, 0
    else:
        kind, drawing = read_drawing(source)
        if kind not in ("leica", "palm"):
            raise InputError(f"expected a Leica or PALM file, and this one is {kind}")
        rings = [annotation.parts[0][0] for annotation in drawing.annotations]
        points = np.concatenate([np.empty((0, 2)), *rings])
        sizes = np.array([len(ring) for ring in rings], dtype=np.int64)
        wells = [annotation.label for annotation in drawing.annotations]
        marks = np.reshape([(mark.x, mark.y) for mark in drawing.points], (-1, 2))
        scale, numbers, skipped = drawing.scale, np.array(drawing.numbers), drawing.skipped.total()

    shapes, is_ring = np.full(len(sizes), shapely.Polygon()), sizes >= 3
    if is_ring.any():
        owners = np.repeat(np.arange(is_ring.sum()), sizes[is_ring])
        outlines = shapely.linearrings(points[np.repeat(is_ring, sizes)], indices=owners)
        shapes[is_ring] = shapely.polygons(outlines)
    broken = np.flatnonzero(~is_ring | ~shapely.is_valid(shapes))
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    invalid = [
        (int(numbers[at]), "crosses itself" if shapes[at].area else "encloses nothing")
        for at in broken.tolist()
    ]
    if not len(real := np.flatnonzero(shapely.area(shapes) > 0)):
        raise InputError("the file holds no shape that encloses anything")
    spellings = {well: well and spelled(well) for well in set(wells)}
    named, plates = [spellings[wells[at]] for at in real.tolist()], np.full(len(real), plate)
    return Program(kind, scale, marks, shapes[real], named, numbers[real], plates, invalid, skipped)
