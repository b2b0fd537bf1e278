"""A drawing's outlines as valid polygons, with an account of the repairs; and its marks."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.errors import InputError
from polydecomp.formats.decoding.drawing import Annotation, Drawing
from polydecomp.geometry.arrays import Floats, polygons_of, ring_area
from polydecomp.model.plates import WELL, spelled
from polydecomp.model.slide import Mark, Outline
from polydecomp.model.units import Scale, counted

MARK = re.compile(
    r"(?:calib(?:ration)?|ref(?:erence)?)[\W_]*(?:point|mark)?[\W_]*(\d{1,6})", re.IGNORECASE
)
MAX_SLIP_LOOP_SHARE = 1e-4  # a loop under this share of its ring is a slip of the pen
SAMPLED_SEGMENTS = 100  # tested for crossings; shuffled points give more than one each
SORTED_BY_CHANCE, CROSSED_BY_CHANCE = 7, 15  # points up to which a true outline may look so
IN_LINE = 0.4  # of the steps stay on their line, where points are listed by scan lines
# Points in scan lines cross the shape more often than this. An outline crosses it twice.
MIN_SCAN_LINE_SWEEPS = 3


@dataclass
class Repairs:
    """Mends annotations one by one and keeps the tally."""

    closes_rings: bool
    counts: Counter[str] = field(default_factory=Counter)
    change: float = 0.0

    def all_polygons(self, annotations: list[Annotation]) -> list[list[Polygon]]:
        """The valid polygons of each annotation. Sound ones are built all at once."""
        lone = [
            at
            for at, a in enumerate(annotations)
            if len(a.parts) == 1 == len(a.parts[0]) and len(a.parts[0][0]) > 3
        ]
        sound = dict(
            zip(lone, self._sound([annotations[at].parts[0][0] for at in lone]), strict=True)
        )
        return [
            [polygon] if (polygon := sound.get(at)) is not None else self.polygons(drawn, at + 1)
            for at, drawn in enumerate(annotations)
        ]

    def _sound(self, rings: list[Floats]) -> np.ndarray:
        """The polygon of each ring of four points or more, or None where it needs a repair."""
        if not rings:
            return np.empty(0, dtype=object)
        points, sizes = np.concatenate(rings), np.array([len(ring) for ring in rings])
        owner, last = np.repeat(np.arange(len(rings)), sizes), np.cumsum(sizes) - 1
        polygons = shapely.polygons(shapely.linearrings(points, indices=owner))
        flawed = ~shapely.is_valid(polygons) | (shapely.area(polygons) == 0)
        flawed[owner[1:][(points[1:] == points[:-1]).all(axis=1) & (owner[1:] == owner[:-1])]] = (
            True
        )
        if self.closes_rings:
            flawed |= (points[last] != points[last - sizes + 1]).any(axis=1)
        polygons[flawed] = None
        return polygons

    def polygons(self, annotation: Annotation, number: int) -> list[Polygon]:
        where = f"annotation {number}" + (f" ({annotation.name!r})" if annotation.name else "")
        found: list[Polygon] = []
        for part in annotation.parts:
            rings = [self._cleaned(ring) for ring in part]
            if not rings or len(rings[0]) < 3:
                continue
            rings = [ring for ring in rings if len(ring) >= 3]
            polygon = Polygon(rings[0], rings[1:])
            found += [polygon] if polygon.is_valid else self._mended(rings, where)
        if len(found) > 1 and not shapely.MultiPolygon(found).is_valid:
            united = polygons_of(shapely.union_all(found))
            self.counts["parts"] += 1
            self.change += sum(p.area for p in united) - sum(p.area for p in found)
            found = united
        return [polygon for polygon in found if polygon.area > 0]

    def lines(self, scale: Scale) -> list[str]:
        counts, found = self.counts, []
        if counts["open"]:
            found.append(f"closed {counted(counts['open'], 'open ring')}; no change in area")
        if counts["repeated"]:
            found.append(
                f"removed {counted(counts['repeated'], 'repeated point')}; no change in area"
            )
        if tangles := counts["crossing"] + counts["parts"]:
            sign = "+" if self.change > 0 else ""
            found.append(
                f"untangled {counted(tangles, 'self-crossing outline')}; "
                f"area changed by {sign}{scale.show_area(self.change)}"
            )
        return found

    def _cleaned(self, ring: Floats) -> Floats:
        """Without repeats and without the closing point."""
        if len(ring) < 2:
            return ring
        fresh = np.append(True, (ring[1:] != ring[:-1]).any(axis=1))
        self.counts["repeated"] += len(ring) - int(fresh.sum())
        ring = ring[fresh]
        if (ring[0] == ring[-1]).all():
            return ring[:-1]
        self.counts["open"] += self.closes_rings and len(ring) > 2
        return ring

    def _mended(self, rings: list[Floats], where: str) -> list[Polygon]:
        """Whatever the pen went round is tissue, even twice; holes take their share away."""
        areas = [_enclosed(ring, where) for ring in rings]
        mended = polygons_of(areas[0].difference(shapely.union_all(areas[1:])))
        whole = sum(polygon.area for polygon in mended)
        mended = [polygon for polygon in mended if polygon.area >= MAX_SLIP_LOOP_SHARE * whole]
        if mended:
            drawn = abs(ring_area(rings[0])) - sum(abs(ring_area(ring)) for ring in rings[1:])
            self.counts["crossing"] += 1
            self.change += sum(polygon.area for polygon in mended) - drawn
        return mended


def outlines_of(drawing: Drawing, repairs: Repairs) -> list[Outline]:
    """Each valid polygon of each annotation."""
    shapes = repairs.all_polygons(drawing.annotations)
    drawing.skipped["empty outline"] += sum(not parts for parts in shapes)
    wells = _wells(drawing)
    return [
        Outline(
            polygon,
            drawn.name,
            drawn.label,
            drawn.cell,
            drawn.negative,
            drawn.layer,
            wells[drawn.well],
            replace(drawn.traits, is_cell=True)
            if drawn.cell and not drawn.traits.is_cell
            else drawn.traits,
            number,
            len(drawn.parts) > 1,
            drawn.ids,
        )
        for number, (drawn, parts) in enumerate(zip(drawing.annotations, shapes, strict=True), 1)
        for polygon in parts
    ]


def _wells(drawing: Drawing) -> dict[str | None, str | None]:
    """The usual spelling of each value of the input's `well` property or column."""
    given = {drawn.well for drawn in drawing.annotations}
    wells = {text: text and spelled(text) for text in given}
    if strange := sorted(text for text in given if text and not WELL.fullmatch(text)):
        drawing.warnings.append(f"the input's wells are not used, as {strange[0]!r} is no well")
        return dict.fromkeys(given)
    return wells


def named_marks(points: list[Mark]) -> list[Mark]:
    numbered = [(int(match[1]), point) for point in points if (match := MARK.fullmatch(point.name))]
    return [point for _, point in sorted(numbered, key=lambda pair: pair[0])]


def _enclosed(ring: Floats, where: str) -> shapely.Geometry:
    polygon = Polygon(ring)
    if not polygon.is_valid:
        _refuse_unordered(ring, where)
        polygon = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
    return polygon


def _refuse_unordered(ring: Floats, where: str) -> None:
    """Points that are not in order round an outline could be joined up in many ways."""
    if len(ring) <= SORTED_BY_CHANCE or not shapely.multipoints(ring).convex_hull.area:
        return
    for axis in (0, 1):
        steps = np.diff(ring[:, axis])
        across = ring[:, 1 - axis]
        sweeps_again = abs(np.diff(across)).sum() > MIN_SCAN_LINE_SWEEPS * np.ptp(across)
        is_sorted = (steps >= 0).all() or (steps <= 0).all()
        if is_sorted and sweeps_again and (steps == 0).mean() >= IN_LINE:
            raise InputError(
                f"{where} lists its points in scan-line order, not round an outline; "
                "export the outline, or the mask as an image"
            )
    if len(ring) <= CROSSED_BY_CHANCE:
        return
    segments = shapely.linestrings(np.stack([ring, np.roll(ring, -1, axis=0)], axis=1))
    sample = segments[:: max(1, len(segments) // SAMPLED_SEGMENTS)]
    if shapely.STRtree(segments).query(sample, "crosses").shape[1] > len(sample):
        raise InputError(
            f"{where} crosses itself all over: its points are not in order round an outline"
        )
