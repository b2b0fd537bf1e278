"""From what a user gives, and the plan that a result has, to the plan that holds now."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from polydecomp.errors import InputError, Option
from polydecomp.model.plan import BY_POSITION, BY_TABLE, BY_WELL, WellPlan
from polydecomp.model.plates import (
    NO_WELLS,
    is_none,
    plate_named,
    smallest_plate,
    spelled,
    words_of,
)
from polydecomp.model.result import Result
from polydecomp.model.units import Scale
from polydecomp.model.wells import EARLIER

GROUPING_FIELDS = (
    "by",
    "table",
    "well_area",
    "replicates",
    "only_listed",
    "fill_unlisted",
    "pool_slides",
    "cells_per_well",
)
AUTOMATIC_PLATE = "auto"
REMOVABLE = ("discard_well", "start_well", "balance")  # "none" takes these out of a plan


def requested(
    given: Mapping[str, Any], stored: WellPlan | None, of_input: WellPlan | None, scale: Scale
) -> WellPlan:
    """`given` has fields of the plan, or as "by" the rows of a table. The other fields stay."""
    base = stored or of_input or WellPlan()
    changes = dict(given)
    changes |= {name: None for name in REMOVABLE if is_none(changes.get(name))}
    if "well_area" in changes:
        changes["well_area"] = scale.measure("well_area", changes["well_area"], 2)
    if changes.get("only_listed") or changes.get("fill_unlisted"):  # either replaces the other
        changes = {"only_listed": False, "fill_unlisted": False} | changes
    changes |= _grouping(changes, base)
    plate = str(changes.pop("plate", "") or "")
    if plate and plate != AUTOMATIC_PLATE:
        changes["plate"] = plate
    elif stored is None and changes.get("table"):
        changes["plate"] = plate_of_table({spelled(row.well) for row in changes["table"]})
    changes["may_grow"], changes["is_provisional"] = plate == AUTOMATIC_PLATE, False
    changes["skip"] = _skipped(changes.get("skip", ""), base, changes.get("plate", base.plate))
    return replace(base, **changes)


def _grouping(changes: dict[str, Any], base: WellPlan) -> dict[str, Any]:
    """The fields that follow from a change of how samples are made."""
    by = changes.get("by")
    amounts = {name: changes.get(name) for name in ("well_area", "cells_per_well")}
    has_amount = any(name in changes for name in amounts)
    if by is None and has_amount:
        # Pools stay within the groups that there are, so that no two patients meet in a well.
        within = {"fragment": "region", BY_POSITION: "class", BY_TABLE: BY_WELL}.get(
            base.by, base.by
        )
        return amounts | {
            "by": within,
            "table": (),
            "only_listed": False,
            "fill_unlisted": False,
            "replicates": changes.get("replicates"),
        }
    if by is None or (by == base.by and base.replicates and not has_amount):
        return {}
    fresh = {name: changes.get(name, getattr(WellPlan(), name)) for name in GROUPING_FIELDS}
    fresh["pool_slides"] = changes.get("pool_slides", base.pool_slides)
    return fresh if isinstance(by, str) else fresh | {"by": BY_TABLE, "table": by}


def plate_of_table(wells: set[str]) -> str:
    """One with unreachable wells is the user's to choose."""
    plate = smallest_plate(wells)[0]
    return "384" if plate == "384-full" else plate


def _skipped(given: str, base: WellPlan, plate: str) -> tuple[str, ...]:
    """Wells that were skipped stay so, as they may hold something; "none" frees them."""
    words = words_of(given)
    if frees_wells(given):
        return tuple(word for word in words if word.lower() != NO_WELLS)
    return (*(well for well in base.skip if well in plate_named(plate).wells), *words)


def frees_wells(skip: str) -> bool:
    return NO_WELLS in map(str.lower, words_of(skip))


def shared(plans: Sequence[WellPlan], names: Sequence[str], is_asked: bool) -> list[WellPlan]:
    """The plans of slides that are given wells in one go, each with the names of all who share.

    Saved results go on sharing what they shared. `is_asked` makes all of them share.
    """
    if not is_asked:
        if len({plan.slides for plan in plans}) > 1:
            raise InputError(
                "these results are not all on one plate; export each plate's by themselves, or put "
                "them on one with ",
                Option("share_plate"),
            )
        if not plans or not plans[0].slides:
            return list(plans)
    uses = Counter(names)
    own = [
        plan.slide or (name if uses[name] == 1 else f"{name} {number}")
        for number, (plan, name) in enumerate(zip(plans, names, strict=True), start=1)
    ]
    if len(set(own)) < len(own):
        raise InputError(f"two of the results are of the slide {Counter(own).most_common()[0][0]}")
    if len({plan.pool_slides for plan in plans}) > 1:
        raise InputError(
            "only some of these results pool their samples; add ", Option("pool_slides")
        )
    everyone = tuple(dict.fromkeys([*(name for plan in plans for name in plan.slides), *own]))
    if len(everyone) == 1:
        return [replace(plans[0], pool_slides=False)]
    return [replace(p, slides=everyone, slide=name) for p, name in zip(plans, own, strict=True)]


def plan_changes(before: WellPlan, after: WellPlan, scale: Scale) -> list[str]:
    """A line that says what a saved plan has become, if it is another."""

    def shown(name: str, value: Any) -> str:
        if name == "well_area" and value:
            return scale.show_area(value)
        if name == "skip" and value:
            return ",".join(value)
        if isinstance(value, bool):
            return "on" if value else "off"
        return "none" if value in (None, ()) else str(value)

    unsaid = ("table", "more_plates", "slides", "slide")
    names = [f.name for f in fields(WellPlan) if f.compare and f.name not in unsaid]
    changes = [
        f"{Option(name).flag} {shown(name, getattr(after, name))} "
        f"(was {shown(name, getattr(before, name))})"
        for name in names
        if getattr(before, name) != getattr(after, name)
    ]
    if before.table != after.table and before.by == after.by:
        changes.append("another table")
    return [f"the plan for the wells is changed: {', '.join(changes)}"] if changes else []


def with_fresh_plate(result: Result) -> Result:
    """Without the wells that earlier cuts have filled."""
    wells, earlier = result.wells, result.earlier
    if wells:
        others = tuple(seat for seat in wells.kept_free if seat.sample.slide != EARLIER)
        wells = replace(wells, kept_free=others)
    return replace(result, wells=wells, earlier=earlier and replace(earlier, filled=()))
