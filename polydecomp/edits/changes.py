"""Read the edits, check them, and say what changed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from polydecomp.edits.belonging import likeness
from polydecomp.edits.matching import (
    NOT_CUT,
    Edited,
    PieceIndex,
    is_hairline,
    match,
    originals_and_new,
    rounding_at,
    with_known_classes,
)
from polydecomp.edits.moving import located
from polydecomp.edits.rebuilding import rebuilt
from polydecomp.errors import InputError
from polydecomp.formats.decoding.outlines import Repairs, outlines_of
from polydecomp.formats.decoding.source import Source, about
from polydecomp.formats.detection import read_drawing
from polydecomp.geometry.arrays import polygons_of
from polydecomp.geometry.overlaps import as_array, contested, overlaps, subtracted, without
from polydecomp.instrument.safety import fault_of
from polydecomp.model.plan import Seat
from polydecomp.model.result import Piece, Result
from polydecomp.model.slide import Mark, Outline
from polydecomp.model.units import counted, listed


@dataclass(frozen=True)
class Edits:
    result: Result  # with the edited pieces, and without wells
    kept_seats: list[Seat | None]  # for each of its fragments
    warnings: list[str]
    notes: Callable[[Result], list[str]]  # on what changed, given the result with its wells


class EditsFile(NamedTuple):
    """QuPath's export of all objects."""

    path: str | Path
    outlines: list[Outline]  # without the cells
    points: list[Mark]


def read_edits(path: str | Path) -> EditsFile:
    with about(path):
        drawing = read_drawing(Source.open(path))[1]
        outlines = [o for o in outlines_of(drawing, Repairs(False)) if not o.cell]
    return EditsFile(path, outlines, drawing.points)


def edits_of(result: Result, file: EditsFile, has_own_marks: bool = False) -> Edits:
    """With `has_own_marks`, a mark that was moved in QuPath needs no warning."""
    with about(file.path):
        if fault := (signs := likeness(result, file.outlines)).fault:
            raise InputError(fault)
        matched, strangers = match(result, with_known_classes(file.outlines, result))
        originals, new = originals_and_new(result, strangers)
        fragments = [
            Edited(piece.polygon if is_same else o.polygon, piece.name, o.label, piece)
            for o, piece, is_same in matched
            if o.label not in NOT_CUT or (piece.reason is None and piece.owner.label == o.label)
        ]
        fragments += [
            Edited(o.polygon, o.name or f"new fragment {number}", o.label, None)
            for number, o in enumerate(new, start=1)
        ]
        fragments = _without_hairlines(fragments)
        polygons = [fragment.polygon for fragment in fragments]
        fault = fault_of(polygons, lambda at: repr(fragments[at].name), result)
        index = PieceIndex(result)
        if fault := fault or _trespass(index, fragments, originals):
            raise InputError(fault)
        placed = [located(fragment, result, index) for fragment in fragments]
    fragments, losses = [f for f, _ in placed], [line for _, own in placed for line in own]
    edited, seats = rebuilt(result, fragments)
    moved = [] if has_own_marks else _moved_marks(result, file.points)
    return Edits(
        edited,
        seats,
        [*signs.warnings, *losses, *moved, *_too_close(edited)],
        lambda seated: _changes(result, seated, fragments, matched, originals),
    )


def _moved_marks(result: Result, points: list[Mark]) -> list[str]:
    known = {point.name: point for point in result.points if point in result.marks}
    return [
        f"the mark {point.name} was moved in QuPath, to {point.x:.10g},{point.y:.10g}, and the "
        "result keeps its old place; --calibration with the edited file takes the new one"
        for point in points
        if (old := known.get(point.name))
        and math.dist((old.x, old.y), (point.x, point.y)) > rounding_at([old.x, old.y])
    ]


def _too_close(edited: Result) -> list[str]:
    shapes, gap = as_array(edited.fragments), edited.options.gap
    if not gap:
        return []
    one, other = shapely.STRtree(shapes).query(shapes, "dwithin", gap)
    names = [edited.fragment_pieces[at].name for at in np.unique(one[one != other]).tolist()]
    return [f"after the edits, these lie closer than the gap: {listed(names)}"] if names else []


def _without_hairlines(fragments: list[Edited]) -> list[Edited]:
    """A redrawn piece gives up what only the rounding of its coordinates took from a neighbour."""
    shapes = [f.polygon for f in fragments]
    redrawn = np.array([f.is_redrawn for f in fragments], bool)
    found = overlaps(shapes, shapes, lambda a, b: redrawn[a] & (~redrawn[b] | (b < a)))
    slight = [
        is_hairline(shapes[at].intersection(part))
        for at, part in zip(found.first, found.parts, strict=True)
    ]
    rest = subtracted(shapes, found.only(np.array(slight, dtype=bool)))
    return [
        fragment
        if shape is fragment.polygon
        else replace(
            fragment,
            polygon=max(polygons_of(shape), key=lambda p: p.area, default=fragment.polygon),
        )
        for fragment, shape in zip(fragments, rest, strict=True)
    ]


def _trespass(index: PieceIndex, fragments: list[Edited], originals: list[Outline]) -> str | None:
    """Whether a redrawn fragment took in tissue that belongs to an annotation of another class."""
    drawn = [outline.polygon for outline in originals]
    owned = subtracted(drawn, contested(drawn))
    for fragment in fragments:
        if not fragment.is_redrawn:
            continue
        near = index.near(fragment.polygon)
        held = [p.polygon for p in near if p.owner.label == fragment.label or p is fragment.was]
        (gained,) = without([fragment.polygon], held)
        found = overlaps([gained], owned)
        for at, part in zip(found.second.tolist(), found.parts, strict=True):
            if originals[at].label != fragment.label and not is_hairline(gained.intersection(part)):
                return (
                    f"{fragment.name!r} reaches into the annotation {originals[at].title!r}, which "
                    "has another class; redraw it, or delete that annotation if it is only a frame"
                )
    return None


def _changes(
    before: Result,
    after: Result,
    fragments: list[Edited],
    matched: Sequence[tuple[Outline, Piece, bool]],
    originals: list[Outline],
) -> list[str]:
    present, cut = {piece for _, piece, _ in matched}, {f.was for f in fragments}
    wells = {piece.polygon: piece.well for piece in after.fragment_pieces}

    def placed(fragment: Edited) -> str:
        label, well = fragment.label or "unclassified", wells[fragment.polygon]
        return f"{fragment.name} ({label}, well {well})" if well else f"{fragment.name} ({label})"

    kinds = {
        "deleted": [p.name for p in before.fragment_pieces if p not in present],
        "reclassed as Leftover": [
            p.name for p in before.fragment_pieces if p in present and p not in cut
        ],
        "reclassed": [
            placed(f) for f in fragments if f.was and (f.was.reason or not f.keeps_its_class)
        ],
        "redrawn": [
            f.name if f.keeps_its_traits and not f.is_away else placed(f)
            for f in fragments
            if f.was and f.is_redrawn
        ],
        "new": [placed(f) for f in fragments if f.was is None],
    }
    same = sum(
        not f.is_redrawn and f.keeps_its_class and not (f.was and f.was.reason) for f in fragments
    )
    lines = [
        f"edits: {len(names):,} {kind}: {listed(names)}" for kind, names in kinds.items() if names
    ]
    passed = f"; passed over {counted(len(originals), 'original annotation')}" if originals else ""
    return [*lines, f"edits: {counted(same, 'fragment')} unchanged{passed}"]
