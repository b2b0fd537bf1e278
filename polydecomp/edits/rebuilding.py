"""A result with the edited fragments, in which all other tissue is a leftover."""

from dataclasses import replace

import shapely
from shapely import Polygon

from polydecomp.edits.matching import Edited, is_hairline
from polydecomp.geometry.arrays import polygons_of
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.overlaps import without
from polydecomp.model.plan import Seat
from polydecomp.model.result import Decomposition, Result
from polydecomp.model.traits import PLAIN, Traits

Key = tuple[int, str | None]
REMOVED = "an edit took it out"


def rebuilt(result: Result, fragments: list[Edited]) -> tuple[Result, list[Seat | None]]:
    """The result without wells, and the seat of each fragment that keeps its own."""
    staying: dict[Key, list[Edited]] = {part.key: [] for part in result}
    moving: list[Edited] = []
    for fragment in fragments:
        if fragment.was and _stays(fragment, result):
            staying[fragment.was.owner.key].append(fragment)
        else:
            moving.append(fragment)
    for own in staying.values():  # in their old order, whatever QuPath's
        own.sort(key=lambda f: (f.was.kind, f.was.number) if f.was else ())
    unchanged = {f.was for f in fragments if not f.is_redrawn}
    former = [p for p in result.pieces if p not in unchanged]
    rests = without(
        [piece.polygon for piece in former], [f.polygon for f in fragments if f.is_redrawn]
    )
    left: dict[Key, list[tuple[Polygon, str]]] = {part.key: [] for part in result}
    uncut: dict[Key, list[Polygon]] = {part.key: [] for part in result}
    for piece, rest in zip(former, rests, strict=True):
        real = [
            part for part in polygons_of(rest) if part is piece.polygon or not is_hairline(part)
        ]
        if piece.is_uncut:
            uncut[piece.owner.key] += real
        else:
            left[piece.owner.key] += [(part, piece.reason or REMOVED) for part in real]

    parts = [_region(part, staying[part.key], left[part.key], uncut[part.key]) for part in result]
    for number, fragment in enumerate(moving, start=max(part.region for part in result) + 1):
        traits = _traits_of(fragment, result)
        blank = Decomposition(
            (), (), (), result.options, 0, region=number, label=fragment.label, traits=traits
        )
        parts.append(_region(blank, [fragment], [], []))
    ordered = [fragment for own in staying.values() for fragment in own] + moving
    edited = replace(result, decompositions=tuple(parts), wells=None, advice=(), origin=None)
    seats = [f.was.seat if f.was and f.keeps_its_region else None for f in ordered]
    return edited, seats


def _stays(fragment: Edited, result: Result) -> bool:
    """Tissue that was in no zone cannot join its region's other pieces, which are uncut."""
    has_zones = result.zoning is not None and result.zoning.has_zones
    is_outside = has_zones and fragment.was is not None and fragment.was.owner.traits.zone is None
    return fragment.keeps_its_region and not (is_outside and fragment.was and fragment.was.reason)


def _traits_of(fragment: Edited, result: Result) -> Traits:
    """A piece keeps its source. One that was in no zone gets the zone of its centre."""
    traits = fragment.was.owner.traits if fragment.was else PLAIN
    if traits.zone or result.zoning is None:
        return traits
    centre = shapely.get_coordinates(fragment.polygon.centroid)
    return replace(traits, zone=result.zoning.zones_at(centre, result.scale)[0])


def _region(
    part: Decomposition, own: list[Edited], left: list[tuple[Polygon, str]], uncut: list[Polygon]
) -> Decomposition:
    fragments, leftovers = tuple(f.polygon for f in own), tuple(polygon for polygon, _ in left)
    if (fragments, leftovers, tuple(uncut)) == (part.fragments, part.leftovers, part.uncut):
        return part
    area = sum(piece.area for piece in fragments + leftovers)
    return replace(
        part,
        fragments=fragments,
        leftovers=leftovers,
        uncut=tuple(uncut),
        reasons=tuple(reason for _, reason in left),
        names=tuple(fragment.name for fragment in own),
        lower_bound=Bounds(part.options.min_area, part.options.max_area).fewest(area),
        optimal=None,
        suggested_min_area=None,
        suggested_max_area=None,
        edited=True,
        replicates=tuple(
            part.replicates[f.was.number - 1]
            for f in own
            if part.replicates and f.was and not f.was.reason
        ),
    )
