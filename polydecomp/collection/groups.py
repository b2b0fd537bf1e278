"""The groups that samples are made of: classes, regions or single fragments."""

from collections import Counter
from collections.abc import Sequence
from typing import Protocol

from polydecomp.model.plan import BY_INPUT, WellPlan
from polydecomp.model.result import Result
from polydecomp.model.traits import Traits


class Grouped(Protocol):
    """A region, ready to cut or cut already."""

    @property
    def region(self) -> int: ...
    @property
    def name(self) -> str | None: ...
    @property
    def label(self) -> str | None: ...
    @property
    def well(self) -> str | None: ...
    @property
    def traits(self) -> Traits: ...


def group_names(result: Result, plan: WellPlan) -> list[str]:
    """For each fragment, a name that the others of its group have, and no other."""
    pieces = result.fragment_pieces
    if plan.by == "fragment":
        uses = Counter(piece.name for piece in pieces)
        return [p.name if uses[p.name] == 1 else f"{p.name} ({n})" for n, p in enumerate(pieces, 1)]
    names = region_groups(result, plan)
    return [name for name, part in zip(names, result, strict=True) for _ in part.fragments]


def region_groups(parts: Sequence[Grouped], plan: WellPlan) -> list[str]:
    """The same for each region."""
    if plan.by != "region":
        return [(plan.by == BY_INPUT and p.well) or p.label or "unclassified" for p in parts]
    names = [part.name or f"region {part.region}" for part in parts]
    if plan.pool_slides:  # on the next slide, a region of that name may be of another class
        names = [
            f"{p.label or 'unclassified'}: {name}" for p, name in zip(parts, names, strict=True)
        ]
    uses = Counter(names)
    return [
        name if uses[name] == 1 else f"{name} (region {part.region})"
        for name, part in zip(names, parts, strict=True)
    ]
