"""From a reader's drawing to a slide: select, repair, subtract, and share out overlaps."""

import re
from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Geometry, Polygon

from polydecomp.errors import InputError
from polydecomp.formats.drawing import Annotation, Drawing, text_or_none
from polydecomp.formats.repair import Repairs
from polydecomp.geometry.arrays import polygons_of
from polydecomp.slide import Mark, Region, Slide
from polydecomp.units import counted

MARK = re.compile(
    r"(?:calib(?:ration)?|ref(?:erence)?)[\W_]*(?:point|mark)?[\W_]*(\d{1,6})", re.IGNORECASE
)
HOLE_LIKE = {"normal", "_2", "negative", "exclude", "exclusion", "hole", "holes", "ignore*"}
SLIVER = 1e-9  # of a region: what an overlay leaves along an edge that two outlines share


def assemble(drawing: Drawing, classes: Sequence[str], exclude: Sequence[str]) -> Slide:
    annotations, notes, show = drawing.annotations, drawing.notes, drawing.scale.show_area
    repairs = Repairs(drawing.closes_rings)
    shapes = [repairs.polygons(annotation, n) for n, annotation in enumerate(annotations, start=1)]
    drawing.skipped["empty outline"] += sum(not parts for parts in shapes)
    if not any(shapes):
        raise InputError(
            f"no polygon in the file{_skipped(drawing, len(drawing.points), '; it holds ')}"
        )

    excluded = _matching(annotations, exclude)
    wanted = _matching(annotations, classes) if classes else set(range(len(annotations)))
    negative = {at for at, annotation in enumerate(annotations) if annotation.negative}
    chosen = wanted - negative - excluded
    owners = [at for at in sorted(chosen) for _ in shapes[at]]
    pieces: list[Geometry] = [polygon for at in sorted(chosen) for polygon in shapes[at]]
    originals = list(pieces)

    if cutters := [(at, polygon) for at in sorted(negative | excluded) for polygon in shapes[at]]:
        pairs = shapely.STRtree([p for _, p in cutters]).query(
            np.array(pieces, dtype=object), "intersects"
        )
        applies = [
            cutters[c][0] in excluded
            or annotations[cutters[c][0]].layer == annotations[owners[p]].layer
            for p, c in pairs.T.tolist()
        ]
        taken = _subtract(pieces, [p for _, p in cutters], pairs[:, np.array(applies, dtype=bool)])
        notes.append(
            f"subtracted {counted(len(cutters), 'negative or excluded outline')}: {show(taken)}"
        )
    lines = repairs.lines(drawing.scale)
    if not drawing.disjoint and (pairs := _overlaps(pieces)).size:
        taken = _subtract(pieces, list(pieces), pairs)
        lines.append(
            f"{counted(pairs.shape[1], 'overlap')} between annotations: the smaller region keeps "
            f"what is shared, which takes {show(taken)} from the larger"
        )

    final: dict[int, list[Polygon]] = {at: [] for at in chosen}
    for at, piece, original in zip(owners, pieces, originals, strict=True):
        final[at] += (
            [piece]
            if piece is original
            else [p for p in polygons_of(piece) if p.area > SLIVER * original.area]
        )
    if gone := sum(1 for at in chosen if shapes[at] and not final[at]):
        notes.append(f"{counted(gone, 'annotation')} had nothing left after that")
    regions = _numbered(annotations, shapes, final)
    if not regions:
        raise InputError("no tissue is left once the negative and excluded outlines are subtracted")

    marks = named_marks(drawing.points) if drawing.marks is None else drawing.marks
    if skipped := _skipped(
        drawing, sum(point not in marks for point in drawing.points), "skipped "
    ):
        notes.append(skipped)
    if not classes:
        notes += _hints(regions)
    return Slide(
        tuple(regions),
        scale=drawing.scale,
        marks=tuple(marks),
        points=tuple(drawing.points),
        repairs=tuple(lines),
        notes=tuple(notes),
    )


def _matching(annotations: list[Annotation], names: Sequence[str]) -> set[int]:
    """By class, or failing that by name; in any letter case unless that differs between two."""
    found: set[int] = set()
    for name in names:
        for field, fold in (
            ("label", str),
            ("label", str.casefold),
            ("name", str),
            ("name", str.casefold),
        ):
            wanted = fold(text_or_none(name) or "")
            hits = {
                at for at, a in enumerate(annotations) if fold(getattr(a, field) or "") == wanted
            }
            if hits:
                break
        if not hits and name.casefold() == "unclassified":
            hits = {at for at, annotation in enumerate(annotations) if annotation.label is None}
        if not hits:
            known = sorted({annotation.label for annotation in annotations if annotation.label})
            listed = ", ".join(map(repr, known[:20])) + (" ..." if len(known) > 20 else "")
            raise InputError(
                f"no annotation has the class or name {name!r}; classes: {listed or 'none'}"
            )
        found |= hits
    return found


def _overlaps(pieces: list[Geometry]) -> np.ndarray:
    """Pairs of a larger and a smaller piece that share area. Of equals, the later gives way."""
    shapes = np.array(pieces, dtype=object)
    areas = shapely.area(shapes)
    rank = np.argsort(np.argsort(areas, kind="stable"))
    pairs = shapely.STRtree(shapes).query(shapes, "intersects")
    pairs = pairs[:, rank[pairs[0]] > rank[pairs[1]]]
    shared = shapely.area(shapely.intersection(shapes[pairs[0]], shapes[pairs[1]]))
    return pairs[:, shared > SLIVER * areas[pairs[1]]]


def _subtract(pieces: list[Geometry], cutters: list[Geometry], pairs: np.ndarray) -> float:
    """Take from each piece the cutters that it is paired with. Returns the area taken."""
    groups: dict[int, list[Geometry]] = {}
    for piece, cutter in pairs.T.tolist():
        groups.setdefault(piece, []).append(cutters[cutter])
    taken = 0.0
    for at, group in groups.items():
        rest = pieces[at].difference(shapely.union_all(group))
        taken, pieces[at] = taken + pieces[at].area - rest.area, rest
    return taken


def _numbered(
    annotations: list[Annotation], shapes: list[list[Polygon]], final: dict[int, list[Polygon]]
) -> list[Region]:
    """Regions that were not selected keep their numbers, so that a selection renumbers nothing."""
    regions, number = [], 0
    for at, annotation in enumerate(annotations):
        if at not in final and not annotation.negative:
            number += len(shapes[at])
        for polygon in final.get(at, ()):
            regions.append(Region(polygon, annotation.name, annotation.label, number := number + 1))
    return regions


def named_marks(points: list[Mark]) -> list[Mark]:
    numbered = [(int(match[1]), point) for point in points if (match := MARK.fullmatch(point.name))]
    return [point for _, point in sorted(numbered, key=lambda pair: pair[0])]


def _skipped(drawing: Drawing, named_points: int, lead: str) -> str:
    counts = drawing.skipped.copy()
    counts["point"] += named_points
    parts = [counted(count, kind) for kind, count in sorted(counts.items()) if count]
    return lead + ", ".join(parts) if parts else ""


def _hints(regions: list[Region]) -> list[str]:
    labels = {region.label for region in regions if region.label}
    return [
        f"the class {label!r} is read as tissue; if it marks holes, add --exclude {label}"
        for label in sorted(labels)
        if label.casefold() in HOLE_LIKE and len(labels) > 1
    ]
