"""Bands: each class is divided by the distance from a landmark, and each part is a sample."""

import math
import re
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from shapely import Geometry, Polygon

from polydecomp.designs.design import Asked, Design
from polydecomp.errors import InputError, Option, nearest
from polydecomp.geometry.arrays import Floats, polygons_of
from polydecomp.geometry.contours import below_level
from polydecomp.geometry.overlaps import as_array, one_geometry, overlay, without_slivers
from polydecomp.model.laser import expected_width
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
# Tracing a band's edge and thinning its vertices may each move it this far. That is under a tenth
# of the burn together, with room for an error that the samples underrate.
EDGE_ERROR_TO_BURN = 0.04
EDGE_ERROR_TO_DISTANCE = 0.001  # a limit to the thinning, so that a narrow band keeps its area

Drawn = tuple[str | None, str | None, Geometry]  # a name, a class, and what is drawn


@dataclass(frozen=True)
class Bands(Zoning):
    edges: tuple[float, ...] = ()  # ascending; with `end`, they are positions and not distances
    NO_ZONE = Option("bands"), ": no band has any"

    def asked(self, scale: Scale) -> dict[str, str]:
        factor = 1.0 if self.end else scale.factor
        edges = ",".join(f"{edge * factor:.6g}" for edge in self.edges)
        return super().asked(scale) | {"bands": edges}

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
        error = EDGE_ERROR_TO_BURN * expected_width(options, scale)
        within = [_within(self, edge, tissues, frame, error) for edge in self.edges]
        return [list(_bands(tissue, within, self, scale, error)) for tissue in tissues]

    def warning_on_empty(self, filled: Set[Zone | None], scale: Scale) -> list[str]:
        bands = (self.band(rank, scale) for rank in range(len(self.edges) - 1))
        if not (empty := [band.name for band in bands if band not in filled]):
            return []
        named = f"band {empty[0]} gives" if len(empty) == 1 else f"bands {', '.join(empty)} give"
        return [
            f"{named} no sample: no selected tissue lies there, or only pieces that are too small"
        ]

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
    tissue: Geometry, within: Sequence[Geometry], zoning: Bands, scale: Scale, error: float
) -> Iterator[tuple[Zone | None, Geometry]]:
    """Each edge parts the same tissue in two, so both sides get the same border."""
    rest, outside = tissue, list[shapely.Polygon]()
    for rank, nearer in enumerate(within, start=-1):
        parts = without_slivers(overlay(shapely.intersection, rest, nearer), tissue.area)
        beyond = without_slivers(overlay(shapely.difference, rest, nearer), tissue.area)
        parts, beyond = _without_hairlines(parts, beyond, error)
        beyond, parts = _without_hairlines(beyond, parts, error)
        rest = one_geometry(beyond)
        if rank < 0:
            outside += parts
        elif parts:
            yield zoning.band(rank, scale), one_geometry(parts)
    if outside := outside + polygons_of(rest):
        yield None, one_geometry(outside)


def _without_hairlines(
    parts: list[Polygon], others: list[Polygon], width: float
) -> tuple[list[Polygon], list[Polygon]]:
    """Where an edge runs along the tissue's border, what its error splits off joins the others."""
    shapes = as_array(parts)
    is_hairline = shapely.area(shapes) < width * shapely.length(shapes) / 2
    is_hairline[is_hairline] = shapely.intersects(shapes[is_hairline], one_geometry(others))
    if not is_hairline.any():
        return parts, others
    joined = polygons_of(shapely.union_all([*others, *shapes[is_hairline]]))
    return shapes[~is_hairline].tolist(), joined


def _within(
    zoning: Zoning, edge: float, tissues: Sequence[Geometry], frame: Polygon, error: float
) -> Geometry:
    """All that is nearer than that distance or position, as far as it matters to the tissues."""
    assert zoning.start is not None
    start, end = zoning.start, zoning.end
    everything = frame.buffer(frame.length, join_style="mitre")
    if math.isinf(edge):
        return everything if edge > 0 else shapely.Polygon()
    if edge == 0:
        return start.area
    if end is None:  # not a buffer, which passes over bays shallower than 1% of its distance
        traced = below_level([(1, start.distances)], edge, tissues, error)
        return traced.simplify(min(error, EDGE_ERROR_TO_DISTANCE * abs(edge)))
    if edge == 1:
        return everything - end.area
    # This sum is 0 just where the position is met, and unlike the position it has no pole.
    traced = below_level([(1 - edge, start.distances), (-edge, end.distances)], 0, tissues, error)
    # Where the landmarks touch, the edge is their own border, and must leave no sliver of either.
    return (traced.simplify(error) | start.area) - end.area


DESIGN = Design("bands", _with_bands, Bands)
