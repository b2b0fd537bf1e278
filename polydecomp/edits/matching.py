"""Which object in QuPath's export is which piece, and which is an original annotation."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree
from shapely import Polygon

from polydecomp.formats.result_format import LEFTOVER, UNCUT
from polydecomp.geometry.arrays import Flags
from polydecomp.geometry.overlaps import overlaps
from polydecomp.model.result import Piece, Result
from polydecomp.model.slide import Outline
from polydecomp.model.traits import PLAIN, Traits

TWO_DECIMALS = 0.011  # how far a vertex moves at most when QuPath writes it, and some
NOT_CUT = (LEFTOVER, UNCUT)
# As a share of a region: an unnamed outline over so much of it is the region's annotation.
MIN_COVERED_SHARE = 0.95
# As a share of their union: outlines that add up to less are parts of a piece, and no copies.
MAX_SUM_TO_UNION = 1.01


@dataclass(frozen=True)
class Edited:
    """A fragment as the edits have it."""

    polygon: Polygon
    name: str
    label: str | None
    was: Piece | None  # None if it is new
    traits: Traits = PLAIN  # that it has where it lies now
    is_away: bool = False  # whether it was moved off its region

    @property
    def is_redrawn(self) -> bool:
        return self.was is None or self.polygon is not self.was.polygon

    @property
    def keeps_its_class(self) -> bool:
        return self.was is not None and self.label == self.was.owner.label

    @property
    def keeps_its_traits(self) -> bool:
        """Whether it is still the same cell, if any, in the same zone and holder."""
        old = self.was.owner.traits if self.was else PLAIN
        return all(
            getattr(self.traits, n) == getattr(old, n) for n in ("is_cell", "zone", "within")
        )


def rounding_at(coordinates: Any) -> float:
    """How far QuPath alone may move a vertex there: it keeps 32-bit floats, and writes decimals."""
    return TWO_DECIMALS + float(np.spacing(np.float32(np.abs(coordinates).max())))


def is_same(one: Polygon, other: Polygon) -> bool:
    rounding = rounding_at(other.bounds)
    if not np.allclose(one.bounds, other.bounds, rtol=0, atol=rounding):
        return False
    # The distance is measured at the vertices, and a strip can be taken out without moving one.
    is_as_large = abs(one.area - other.area) <= rounding * other.length
    return is_as_large and bool(shapely.hausdorff_distance(one, other) <= rounding)


def with_known_classes(outlines: list[Outline], result: Result) -> list[Outline]:
    """QuPath splits a class at its colons, and gives back "CD3: CD8" for "CD3:CD8"."""

    def parts(label: str | None) -> tuple[str, ...]:
        return tuple(filter(None, map(str.strip, (label or "").split(":"))))

    known = {parts(part.label): part.label for part in result}
    own = {piece.name: piece.owner.label for piece in result.fragment_pieces}
    found = []
    for outline in outlines:
        label = own.get(outline.name or "")
        label = label if parts(label) == parts(outline.label) else known.get(parts(outline.label))
        found.append(replace(outline, label=label or outline.label))
    return found


def match(
    result: Result, outlines: list[Outline]
) -> tuple[list[tuple[Outline, Piece, bool]], list[Outline]]:
    """The outlines that are pieces, each with whether it is unchanged; and all other outlines."""
    pieces = result.pieces
    by_name: dict[str, list[Piece]] = {}
    for piece in pieces:
        by_name.setdefault(" ".join(piece.name.split()), []).append(piece)
    named: dict[Piece, list[Outline]] = {}
    strangers = []
    for outline in outlines:
        # Two regions may have one name, and then the place tells their pieces apart.
        if rivals := by_name.get(" ".join((outline.name or "").split())):
            centre = outline.polygon.centroid
            piece = min(rivals, key=lambda piece: piece.polygon.centroid.distance(centre))
            named.setdefault(piece, []).append(outline)
        else:
            strangers.append(outline)
    matched = []
    for piece, own in named.items():
        if piece.reason and all(outline.label in NOT_CUT for outline in own):
            matched.append((own[0], piece, True))  # whatever its shape is now, it is not cut
            continue
        # Rounding may part a piece at a hairline, but it stays one object.
        whole = shapely.union_all([outline.polygon for outline in own])
        is_single = (
            len({o.number for o in own}) == 1
            and sum(o.polygon.area for o in own) < MAX_SUM_TO_UNION * whole.area
        )
        if is_single and is_same(whole, piece.polygon):
            matched.append((own[0], piece, True))
        else:
            matched += [(outline, piece, False) for outline in own]
    return matched, strangers


def are_drawn(result: Result, outlines: list[Outline]) -> Flags:
    """Whether each has the bounds of an annotation that the result was made from."""
    if not (outlines and result.drawn):
        return np.zeros(len(outlines), dtype=bool)
    gaps = cKDTree(result.drawn).query(shapely.bounds([o.polygon for o in outlines]), p=np.inf)[0]
    return np.asarray(gaps <= rounding_at(result.drawn))


def originals_and_new(
    result: Result, strangers: list[Outline]
) -> tuple[list[Outline], list[Outline]]:
    """Tell the annotations that the result was made from, collected or not, from new fragments."""
    shapes = [outline.polygon for outline in strangers]
    is_original = np.array([outline.label in NOT_CUT for outline in strangers], dtype=bool)
    is_original |= are_drawn(result, strangers)
    if result.drawn is None:  # the result does not say: an unknown class was not selected
        labels = {part.label for part in result}
        is_original |= np.array([outline.label not in labels for outline in strangers], dtype=bool)
    pieces = result.pieces
    found = overlaps(shapes, [piece.polygon for piece in pieces])
    covered: dict[tuple[int, int], float] = {}
    for at, piece, area in zip(
        found.first.tolist(), found.second.tolist(), found.areas, strict=True
    ):
        key = at, pieces[piece].owner.region
        covered[key] = covered.get(key, 0) + area
    areas: dict[int, float] = {}
    for part in result:
        areas[part.region] = areas.get(part.region, 0) + part.area - part.area_change
    for (at, region), area in covered.items():
        # With a record, a redrawn lone fragment can be told from its annotation.
        is_told = result.drawn is not None and shapes[at].area <= result.options.max_area
        is_original[at] |= area >= MIN_COVERED_SHARE * areas[region] and not is_told
    return (
        [outline for outline, flag in zip(strangers, is_original, strict=True) if flag],
        [outline for outline, flag in zip(strangers, is_original, strict=True) if not flag],
    )


def is_hairline(shape: shapely.Geometry) -> bool:
    return bool(shape.is_empty or shapely.buffer(shape, -rounding_at(shape.bounds)).is_empty)


class PieceIndex:
    def __init__(self, result: Result) -> None:
        self._pieces = result.pieces
        self._tree = shapely.STRtree([piece.polygon for piece in self._pieces])
        self.region_areas: dict[int, float] = defaultdict(float)
        for part in result:
            self.region_areas[part.region] += part.area

    def near(self, polygon: Polygon) -> list[Piece]:
        """Those whose bounding boxes meet its own, in the result's order."""
        return [self._pieces[at] for at in sorted(self._tree.query(polygon).tolist())]
