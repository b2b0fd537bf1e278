"""Give each spot of all that is drawn to one outline or to none, and only then select."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from polydecomp.errors import InputError, Option
from polydecomp.geometry.arrays import Flags, polygons_of
from polydecomp.geometry.overlaps import Overlaps, as_array, contested, subtracted, without
from polydecomp.model.holders import Holders
from polydecomp.model.settings import Settings
from polydecomp.model.slide import Outline, Region
from polydecomp.model.units import Scale, counted, listed
from polydecomp.tissue.holders import Held, divided_among
from polydecomp.tissue.selection import Matcher, hints

NAMED_LOSSES = 5  # classes that a note on the selection's losses lists


@dataclass(frozen=True)
class Ownership:
    regions: list[Region]
    keep_out: list[Region]
    repairs: list[str]
    notes: list[str]
    warnings: list[str]
    cells: dict[str, int]  # by class, how many are cut with their annotation
    lacking: Mapping[tuple[str, str], InputError]  # the names that the slide may lack, and does
    other_cells: tuple[shapely.Polygon, ...]  # those that stay part of their annotation


@dataclass(frozen=True, eq=False)
class Roles:
    """The part that each outline plays. An ignored one plays none."""

    negative: Flags
    excluded: Flags
    nested: Flags  # cells whose centroid lies in an annotation
    parents: np.ndarray  # for each of those, the smallest such annotation; -1 for the others
    owners: Flags  # those that hold tissue of their own
    selected: Flags
    tiers: np.ndarray  # of two that overlap, the lower tier keeps what is shared


def own(
    outlines: Sequence[Outline],
    selection: Settings,
    holds: Flags,
    may_lack: Collection[str],
    scale: Scale,
    disjoint: bool,
    within: tuple[Holders | None, Flags],
) -> Ownership:
    """The selected regions and the keep-out.

    `holds` says which outlines meet the conditions, and `disjoint` vouches that none overlap.
    `within` has the holders, and says which outlines they are.
    """
    drawn, show = as_array([outline.polygon for outline in outlines]), scale.show_area
    matcher = Matcher(outlines, selection, may_lack)
    roles = _roles(outlines, drawn, selection, holds, matcher, within[1])
    positive = _less_negatives(outlines, drawn, roles)
    shared, pairs = (positive, 0) if disjoint else _shared_out(positive, roles)
    final = without(shared, _only(drawn, roles.excluded))

    held: list[Held] | None = None
    if (holders := within[0]) and holders.keep_samples_apart:
        held = divided_among(holders, outlines, _only(final, roles.owners))
    regions, keep_out, strays = _numbered(_with_families(outlines, roles), final, roles, held)
    nowhere = f"in no {holders and holders.title} or in two"
    if strays and not regions:
        raise InputError(Option("within"), f": all of the selected tissue lies {nowhere}")
    if not regions:
        for (keyword, _), error in matcher.lacking.items():
            if keyword == "classes":
                raise error
        raise InputError(*_why_nothing_is_left(selection, roles))
    removed = np.flatnonzero(roles.negative | roles.excluded).tolist()
    keep_out += [
        Region(part, outlines[at].name, outlines[at].label or "a negative outline")
        if roles.negative[at]
        else Region(part, outlines[at].name, outlines[at].label)
        for at, rest in zip(removed, without(drawn[removed], final), strict=True)
        for part in polygons_of(rest)
    ]

    def taken(before: np.ndarray, after: np.ndarray, which: Flags) -> float:
        return float((shapely.area(before[which]) - shapely.area(after[which])).sum())

    repairs, notes, warnings = [], [], []
    if strays:
        warnings.append(
            f"{show(sum(stray.polygon.area for stray in strays))} of the selected tissue "
            f"({listed(list(dict.fromkeys(stray.title for stray in strays)))}) lie {nowhere}, and "
            "are not collected"
        )
    is_framed = within[1].any() and not roles.selected[within[1]].any()
    if is_framed and not (selection.classes or selection.objects):
        notes.append(f"only what is annotated within each {selection.within} is collected")
    if pairs:
        repairs.append(
            f"{counted(pairs, 'overlap')} between annotations: the smaller region keeps what is "
            f"shared, which takes {show(taken(positive, shared, roles.selected))} from the larger"
        )
    if len(removed):
        area = taken(drawn, positive, roles.selected) + taken(shared, final, roles.selected)
        notes.append(
            f"subtracted {counted(len(removed), 'negative or excluded outline')}: {show(area)}"
        )
    if gone := int(shapely.is_empty(final[roles.selected]).sum()):
        notes.append(f"{counted(gone, 'annotation')} had nothing left after that")
    if pairs:
        notes += _losses(outlines, positive, final, roles, scale)
    passengers = np.flatnonzero(roles.nested & ~roles.owners & ~roles.excluded).tolist()
    if passengers and selection.objects is None:
        notes.append(
            f"{counted(len(passengers), 'cell')} (or detections or tiles) within annotations are "
            "cut with their annotation; --objects cells collects the cells instead"
        )
    cells = Counter(outlines[at].label or "unclassified" for at in passengers)
    picked = {region.label for region in regions if region.label}
    left = {outline.label for outline in outlines if outline.label} - picked
    return Ownership(
        regions,
        keep_out,
        repairs,
        notes + hints(picked, left, selection),
        warnings,
        dict(cells),
        matcher.lacking,
        tuple(drawn[passengers]) if roles.parents[roles.selected].max() >= 0 else (),
    )


def _only(shapes: np.ndarray, chosen: Flags) -> np.ndarray:
    """None in place of the others, which shapely passes over; so indices stay the outlines'."""
    return np.where(chosen, shapes, np.array(None))


def _roles(
    outlines: Sequence[Outline],
    drawn: np.ndarray,
    selection: Settings,
    holds: Flags,
    matcher: Matcher,
    is_holder: Flags,
) -> Roles:
    present = ~matcher.any("ignore")
    negative = present & [outline.negative for outline in outlines]
    cells = present & ~negative & [outline.cell for outline in outlines]
    annotations = present & ~negative & ~cells
    excluded = matcher.any("exclude") & ~negative
    if (excluded & ~present).any():
        raise InputError(Option("ignore"), " and ", Option("exclude"), " name the same annotation")

    parents = np.full(len(outlines), -1)
    if cells.any() and annotations.any():
        centres = shapely.STRtree(shapely.centroid(_only(drawn, cells)))
        annotation, cell = centres.query(_only(drawn, annotations), "intersects")
        largest_first = np.argsort(-shapely.area(drawn)[annotation], kind="stable")
        parents[cell[largest_first]] = annotation[largest_first]
    nested = parents >= 0

    # Holders are collected only if they are asked for, or if no other annotation is.
    has_others = (annotations & ~excluded & ~is_holder).any()
    wanted = np.full(len(outlines), not selection.classes) & ~(is_holder & has_others)
    lifted = cells & (selection.objects in ("cells", "all"))
    for hits in matcher.each("classes"):
        wanted |= hits
        if selection.objects is None and not (hits & annotations).any():
            lifted |= hits & nested
    wanted &= holds
    owners = (annotations | (cells & ~nested) | lifted) & ~excluded
    kinds = {"annotations": annotations, "cells": cells}.get(str(selection.objects), owners)
    # A cell that only grazes an annotation takes nothing from it, unless cells were asked for.
    # A holder that is only a frame takes nothing from any other.
    tiers = np.select([lifted, is_holder & ~wanted, annotations], [0, 3, 1], 2)
    return Roles(negative, excluded, nested, parents, owners, owners & wanted & kinds, tiers)


def _less_negatives(outlines: Sequence[Outline], drawn: np.ndarray, roles: Roles) -> np.ndarray:
    """An outline that lies wholly within a larger negative one is an island, and stays."""
    layers, areas = np.array([outline.layer for outline in outlines]), shapely.area(drawn)

    def applies(positive: np.ndarray, negative: np.ndarray) -> Flags:
        island = areas[positive] < areas[negative]
        island[island] = shapely.covers(drawn[negative[island]], drawn[positive[island]])
        return (layers[positive] == layers[negative]) & ~island & ~roles.negative[positive]

    return without(drawn, _only(drawn, roles.negative), applies)


def _shared_out(positive: np.ndarray, roles: Roles) -> tuple[np.ndarray, int]:
    """What each owner keeps, None for the others, and how often a selected one gave way."""
    shapes = _only(positive, roles.owners)
    if (roles.nested & roles.owners).any():
        # A chosen cell has the same shape whether or not its neighbours are chosen too.
        passed_over = _only(positive, roles.nested & ~roles.owners)
        rank = np.argsort(np.argsort(shapely.area(positive), kind="stable"))
        shapes = without(shapes, passed_over, lambda a, b: roles.nested[a] & (rank[a] > rank[b]))
    found = contested(shapes, roles.tiers)
    return subtracted(shapes, found), _pair_count(found.only(roles.selected[found.first]))


def _pair_count(found: Overlaps) -> int:
    return len(set(zip(found.first.tolist(), found.second.tolist(), strict=True)))


def _with_families(outlines: Sequence[Outline], roles: Roles) -> list[Outline]:
    """Each chosen cell and the annotation that holds it know of each other."""
    found, cells = list(outlines), np.flatnonzero(roles.selected & roles.nested)
    families = {holder: holder for holder in roles.parents[cells].tolist()}
    families |= zip(cells.tolist(), roles.parents[cells].tolist(), strict=True)
    for at, family in families.items():
        found[at] = replace(found[at], traits=replace(found[at].traits, family=family))
    return found


def _numbered(
    outlines: Sequence[Outline], final: np.ndarray, roles: Roles, held: list[Held] | None
) -> tuple[list[Region], list[Region], list[Region]]:
    """The selected regions, the others, and those of the others that only lack a holder.

    All are numbered, so that selecting renumbers none.
    """
    selected, others, strays, number = list[Region](), list[Region](), list[Region](), 0
    flags = zip(outlines, roles.owners.tolist(), roles.selected.tolist(), strict=True)
    for at, (o, owns, chosen) in enumerate(flags):
        if not owns:
            number += not o.negative
            continue
        for holder, shape in [(None, final[at])] if held is None else held[at]:
            traits = replace(o.traits, within=holder) if holder else o.traits
            is_held = held is None or holder is not None
            for part in [shape] if shape is o.polygon else polygons_of(shape):
                number += 1
                region = Region(part, o.name, o.label, number, well=o.well, traits=traits)
                (selected if chosen and is_held else others).append(region)
                if chosen and not is_held:
                    strays.append(region)
    return selected, others, strays


def _losses(
    outlines: Sequence[Outline], positive: np.ndarray, final: np.ndarray, roles: Roles, scale: Scale
) -> list[str]:
    """How much of the selected outlines belongs to tissue that is not selected."""
    others = _only(final, roles.owners & ~roles.selected)
    rest = without(others, _only(positive, roles.selected))
    lost: Counter[str] = Counter()
    for outline, whole, part in zip(outlines, others, rest, strict=True):
        if part is not whole:
            lost[outline.title] += whole.area - part.area
    if not lost:
        return []
    largest = lost.most_common(NAMED_LOSSES)
    shares = ", ".join(f"{scale.show_area(area)} to {title!r}" for title, area in largest)
    more = f" and more to {len(lost) - len(largest):,} others" if len(lost) > len(largest) else ""
    return [
        f"the selection lost {shares}{more}, drawn within or across it; "
        f"{Option('ignore', largest[0][0]).typed} treats that as not drawn"
    ]


def _why_nothing_is_left(selection: Settings, roles: Roles) -> tuple[str | Option, ...]:
    if not roles.selected.any() and selection.where:
        return Option("where"), " holds for none of the objects that are selected"
    if not roles.selected.any() and selection.objects in ("annotations", "cells"):
        return Option("objects", selection.objects), " leaves nothing of the selection"
    if selection.exclude:
        return (
            "no tissue is left once all that lies within the outlines of ",
            Option("exclude"),
            " is subtracted; for a frame round the tissue, use ",
            Option("ignore"),
        )
    return (
        "no tissue is left: all that is selected is ignored, negative or belongs to smaller "
        "annotations",
    )
