"""The groups that samples are made of: classes, regions or single fragments."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from shapely import Polygon

from polydecomp.model.plan import BY_INPUT, WellPlan
from polydecomp.model.result import Decomposition, Result
from polydecomp.tissue.preparation import Prepared

Grouped: TypeAlias = Prepared | Decomposition  # a region, ready to cut or cut already
REPLICATE_TOLERANCE = 0.01  # of the amount: what a replicate may be off by


def group_names(result: Result, plan: WellPlan) -> list[str]:
    """For each fragment, a name that the others of its group have, and no other."""
    pieces = result.fragment_pieces
    if plan.by == "fragment":
        uses = Counter(piece.name for piece in pieces)
        return [p.name if uses[p.name] == 1 else f"{p.name} ({n})" for n, p in enumerate(pieces, 1)]
    names = region_groups(result, plan)
    return [name for name, part in zip(names, result, strict=True) for _ in part.fragments]


def region_groups(parts: Sequence[Grouped], plan: WellPlan) -> list[str]:
    """The same for each region. Holders and bands divide a class; a voxel is all that is in it."""
    if plan.by != "region":
        return [
            zoned((plan.by == BY_INPUT and p.well) or p.label or "unclassified", p) for p in parts
        ]
    names = [held(part.name or f"region {part.region}", part) for part in parts]
    if plan.pool_slides:  # on the next slide, a region of that name may be of another class
        names = [
            f"{p.label or 'unclassified'}: {name}" for p, name in zip(parts, names, strict=True)
        ]
    units = list(map(unit_of, parts))
    uses = Counter(name for name, _ in set(zip(names, units, strict=True)))
    firsts: dict[Hashable, str] = {}
    for name, unit, part in zip(names, units, parts, strict=True):
        firsts.setdefault(unit, name if uses[name] == 1 else f"{name} (region {part.region})")
    return [
        f"{firsts[unit]} {zone.name}" if (zone := part.traits.zone) else firsts[unit]
        for unit, part in zip(units, parts, strict=True)
    ]


def zoned(name: str, part: Grouped) -> str:
    """The name of a class, as that of its sample in the part's zone and holder."""
    return held(in_zone(name, part), part)


def in_zone(name: str, part: Grouped) -> str:
    if (zone := part.traits.zone) is None:
        return name
    return f"{name} {zone.name}" if zone.band else zone.name


def held(name: str, part: Grouped) -> str:
    within = part.traits.within
    return f"{within}: {name}" if within and within != name else name


def unit_of(part: Grouped) -> Hashable:
    """The same for all parts of one cell, which the input may draw apart."""
    return (part.label, part.traits.id) if part.traits.is_cell and part.traits.id else part.region


def units_of(result: Result) -> list[Hashable]:
    """For each fragment, what it shares with those of its cell, which go to the same well."""
    return [
        unit_of(piece.owner) if piece.owner.traits.is_cell else ("fragment", at)
        for at, piece in enumerate(result.fragment_pieces)
    ]


class Limit(NamedTuple):
    """Why a class or region fills too few wells."""

    capacity: float = 0.0  # the area that could be had, after the burn; or the number of cells
    cause: str = ""  # more words on that
    amount_that_fits: float | None = None  # into each of the wells that were asked for


@dataclass(frozen=True)
class Choice:
    """What is taken of one class or region."""

    # For each replicate: its fragments, each with the index of what it was taken from.
    wells: list[list[tuple[int, Polygon]]]
    passed_over: float = 0.0  # the share of the tissue that had no chance to be taken
    limit: Callable[[], Limit] = Limit  # it takes time to find, and few are told


def replicates_that_fit(area: float, amount: float, asked: int) -> int:
    return min(asked, math.floor(area / (amount * (1 - REPLICATE_TOLERANCE))))
