"""Bands: each class is divided by the distance from a landmark, and each part is a sample."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from shapely import Geometry, Polygon

from polydecomp.designs.design import Asked, Design
from polydecomp.errors import InputError, Option, nearest
from polydecomp.geometry.arrays import Floats, polygons_of
from polydecomp.geometry.overlaps import as_array, one_geometry, overlay, without_slivers
from polydecomp.model.options import Options
from polydecomp.model.slide import Outline, Slide
from polydecomp.model.traits import Zone
from polydecomp.model.units import Scale
from polydecomp.model.zoning import Division, Landmark, Zoning

OPTIONS = {
    "distance_from": {
        "kind": "TEXT",
        "metavar": "CLASS",
        "help": "measure the distance to this class's border; negative inside it",
    },
    "distance_to": {
        "kind": "TEXT",
        "metavar": "CLASS",
        "help": "measure the position from 0 at --distance-from to 1 at this class",
    },
    "bands": {
        "kind": "COMMA_LIST",
        "metavar": "0,50,100",
        "help": "split each class at these distances; each band is a sample, and the rest stays "
        "uncut",
    },
}
BAND_ARC_SEGMENTS = 24  # in a quarter circle of a band's edge, which is then true to 0.06%
POSITION_GRID_POINTS = 40_000  # on which lines of equal position are traced; they are very smooth

Drawn = tuple[str | None, str | None, Geometry]  # a name, a class, and what is drawn


@dataclass(frozen=True)
class Bands(Zoning):
    edges: tuple[float, ...] = ()  # ascending; with `end`, they are positions and not distances
    NO_ZONE = Option("bands"), ": no band has any"

    def band(self, rank: int, scale: Scale) -> Zone:
        factor = 1.0 if self.end else scale.factor
        low, high = (f"{edge * factor:.6g}" for edge in self.edges[rank : rank + 2])
        return Zone(f"[{low}, {high})", rank)

    def zones_at(self, places: Floats, scale: Scale) -> list[Zone | None]:
        bands = [self.band(rank, scale) for rank in range(len(self.edges) - 1)]
        ranks = np.searchsorted(self.edges, self.measure(places), side="right") - 1
        return [bands[rank] if 0 <= rank < len(bands) else None for rank in ranks.tolist()]

    def divided(
        self, tissues: Sequence[Geometry], frame: Polygon, scale: Scale, options: Options
    ) -> list[Division]:
        within = [_within(self, edge, frame) for edge in self.edges]
        return [list(_bands(tissue, within, self, scale)) for tissue in tissues]

    def stored(self) -> dict[str, Any]:
        return {"edges": list(map(repr, self.edges))}  # as texts, since JSON has no infinity


def _with_bands(slide: Slide, asked: Asked) -> Slide:
    if (landmarks := slide.zoning) is None or landmarks.start is None:
        raise InputError(Option("bands"), " needs ", Option("distance_from"))
    edges = _edges(asked["bands"], landmarks, slide.scale)
    return replace(slide, zoning=Bands(landmarks.start, landmarks.end, edges))


def landmarks_of(
    outlines: Sequence[Outline], others: Sequence[Drawn], start: str | None, end: str | None
) -> Zoning | None:
    """As they are drawn, whether or not they are collected."""
    if start is None:
        if end is not None:
            raise InputError(Option("distance_to"), " needs ", Option("distance_from"))
        return None
    drawn = [*((o.name, o.label, o.polygon) for o in outlines if not o.negative), *others]
    first = _landmark(drawn, start, "distance_from")
    second = None if end is None else _landmark(drawn, end, "distance_to")
    if first == second:
        raise InputError(
            Option("distance_to"), " must name another landmark than ", Option("distance_from")
        )
    return Zoning(first, second)


def _landmark(drawn: Sequence[Drawn], wanted: str, keyword: str) -> Landmark:
    for column in (1, 0):  # by class, or failing that by name
        for fold in (str, str.casefold):
            if found := [item for item in drawn if fold(str(item[column] or "")) == fold(wanted)]:
                return Landmark(shapely.union_all([f[2] for f in found]), str(found[0][column]))
    known = {text for name, label, _ in drawn for text in (name, label) if text}
    raise InputError(
        Option(keyword), f": nothing has the class or name {wanted!r}{nearest(wanted, known)}"
    )


def _edges(text: str, zoning: Zoning, scale: Scale) -> tuple[float, ...]:
    words = [word.strip().replace("−", "-") for word in re.split("[,;]", text)]
    if zoning.end and not all(
        re.fullmatch(r"[01]?(\.\d*)?", w) and w and float(w) <= 1 for w in words
    ):
        raise InputError(Option("bands"), " are positions from 0 to 1 with ", Option("distance_to"))
    frame = Scale() if zoning.end else scale
    edges = tuple(
        float(word) if word in ("inf", "-inf") else frame.measure("bands", word, 1, signed=True)
        for word in words
    )
    if len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise InputError(
            Option("bands"), f" must be two or more rising distances, as in 0,50,100; got {text}"
        )
    return edges


def _bands(
    tissue: Geometry, within: Sequence[Geometry], zoning: Bands, scale: Scale
) -> Iterator[tuple[Zone | None, Geometry]]:
    """Each edge parts the same tissue in two, so both sides get the same border."""
    rest, outside = tissue, list[shapely.Polygon]()
    for rank, nearer in enumerate(within, start=-1):
        parts = without_slivers(overlay(shapely.intersection, rest, nearer), tissue.area)
        rest = one_geometry(without_slivers(overlay(shapely.difference, rest, nearer), tissue.area))
        if rank < 0:
            outside += parts
        elif parts:
            yield zoning.band(rank, scale), one_geometry(parts)
    if outside := outside + polygons_of(rest):
        yield None, one_geometry(outside)


def _within(zoning: Zoning, edge: float, frame: shapely.Polygon) -> Geometry:
    """All that is nearer than that distance or position, as far as it matters within the frame."""
    assert zoning.start is not None
    everything, start = frame.buffer(frame.length, join_style="mitre"), zoning.start
    if math.isinf(edge):
        return everything if edge > 0 else shapely.Polygon()
    if edge <= 0:
        return start.area.buffer(edge, quad_segs=BAND_ARC_SEGMENTS) if edge else start.area
    if zoning.end is None:
        return start.geometry.buffer(edge, quad_segs=BAND_ARC_SEGMENTS)
    if edge >= 1:
        return everything - zoning.end.area
    return _traced(zoning, edge, frame)


def _traced(zoning: Zoning, position: float, frame: shapely.Polygon) -> Geometry:
    from contourpy import contour_generator

    step = math.sqrt(frame.area / POSITION_GRID_POINTS)
    left, top, right, bottom = frame.buffer(2 * step).bounds
    x, y = np.meshgrid(np.arange(left, right + step, step), np.arange(top, bottom + step, step))
    places = np.column_stack([x.ravel(), y.ravel()])
    assert zoning.start is not None and zoning.end is not None
    # This is 0 just where the position is met, and unlike the position it has no pole.
    excess = (1 - position) * zoning.start.distances(places) - position * zoning.end.distances(
        places
    )
    generator = contour_generator(x, y, excess.reshape(x.shape), fill_type="OuterOffset")
    filled: Any = generator.filled(-np.inf, 0)
    rings = (np.split(points, ends[1:-1]) for points, ends in zip(*filled, strict=True))
    shapes = shapely.make_valid(as_array([shapely.Polygon(own[0], own[1:]) for own in rings]))
    return shapely.union_all(polygons_of(shapes)).simplify(step / 50)


DESIGN = Design("bands", _with_bands, Bands)
