"""The fields of a saved result: what they hold, and the options that a change of them gives."""

from collections.abc import Mapping, Sequence
from typing import Any

from polydecomp.app.form import MORE_PLATES, SHARE_PLATE, Part, Request, options_of
from polydecomp.app.numbers import unambiguous
from polydecomp.choices import GROUPINGS
from polydecomp.collection.requests import REMOVABLE, frees_wells, shared
from polydecomp.designs import ALL_DESIGNS
from polydecomp.errors import InputError, Option
from polydecomp.model.plan import WellPlan
from polydecomp.model.plates import NO_WELLS, words_of
from polydecomp.model.result import Result

AMOUNTS = ("replicates", "well_area", "cells_per_well")  # a new plan keeps none without the others
OF_THE_PLAN = (
    "plate", "discard_well", "replicates", "cells_per_well", "seed", "start_well", "plate_margin",
    "shuffle_wells", "more_plates", "pool_slides", "well_step", "blanks", "balance",
)  # fmt: skip
# What an emptied field asks for.
WITHOUT: dict[str, Any] = dict.fromkeys(REMOVABLE, NO_WELLS) | {
    "cut_width": "0",
    **{name: getattr(WellPlan, name) for name in ("seed", "plate_margin", "blanks", "well_step")},
    "shuffle_wells": False,
}


def saved_fields(results: Sequence[Result]) -> list[dict[str, Any]]:
    """Of each, as they would be typed. Those that say nothing are left out."""
    sharing = {result.plan.slides if result.plan else () for result in results}
    common = {SHARE_PLATE: True} if len(sharing) == 1 and sharing != {()} else {}
    return [_own_fields(result) | common for result in results]


def _own_fields(result: Result) -> dict[str, Any]:
    plan, options, factor = result.plan, result.options, result.scale.factor
    found: dict[str, Any] = {"cut_width": options.cut_width * factor, "gap": options.gap * factor}
    if plan:
        found |= {
            name: v for name in OF_THE_PLAN if (v := getattr(plan, name)) != WITHOUT.get(name)
        }
        found |= {"wells": plan.by * (plan.by in GROUPINGS), "skip_wells": ",".join(plan.skip)}
        found["well_area"] = plan.well_area and plan.well_area * factor**2
        found[MORE_PLATES] |= bool(result.wells and result.wells.plates > [1])
    if zoning := result.zoning:
        found |= {d.option: "as saved" for d in ALL_DESIGNS if d.zoning is type(zoning)}
        found |= zoning.asked(result.scale)
    if all(part.traits.is_cell for part in result):
        found["objects"] = "cells"
    return {name: _typed(value) for name, value in found.items() if value}


def _typed(value: Any) -> Any:
    if isinstance(value, float):
        return unambiguous(f"{value:.12g}")
    return value if isinstance(value, bool) else str(value)


def changes_to(results: Sequence[Result], request: Request) -> Part:
    """From the fields that the user has touched. One that is as it was saved changes nothing."""
    common, each = request.common, saved_fields(results)
    saved = {name: value for own in reversed(each) for name, value in own.items()}
    fields = {
        name: value.strip() if isinstance(value, str) else value
        for name, value in common.fields.items()
        if any((value or "") != own.get(name, "") for own in each)
    }
    decided = {
        name: WITHOUT[name] for name in WITHOUT if name in saved and fields.get(name) in ("", False)
    }
    if not fields.get(SHARE_PLATE):  # which refuses results of different shared plates
        planned = [result for result in results if result.plan]
        shared([r.plan for r in planned if r.plan], [r.slide_name for r in planned], False)
    if request.marking:
        # The wells of edited pieces depend on all slides, and a redo leaves some of those out.
        has_edits = any("edits" in slide.files for slide in request.slides)
        is_partial = SHARE_PLATE in saved and len(request.places_to_cut) < len(results)
        _refuse_other_wells([*fields, *common.files, *["edits"] * (has_edits and is_partial)])
    if "skip_wells" in fields.keys() & saved.keys():
        fields["skip_wells"] = _skipped(fields["skip_wells"], results)
    if fields.keys() & {"wells", *AMOUNTS}:
        fields = {name: saved[name] for name in ("wells", *AMOUNTS) if name in saved} | fields
        _refuse_lost_replicates(saved, fields, common)
    for_good = {name: fields.get(name) or saved.get(name) for name in (MORE_PLATES, SHARE_PLATE)}
    return Part(fields | for_good, common.files, decided=decided)


def _refuse_other_wells(changed: Sequence[str]) -> None:
    """The steps would refuse it too, but they cannot name the field, and see only listed slides."""
    for name in changed:
        if name in (*OF_THE_PLAN, *AMOUNTS, "wells", "skip_wells", "edits", SHARE_PLATE):
            raise InputError(
                Option(name),
                ": this changes the saved result, whose shapes have been cut. Take it back; or, if "
                "you cut with this change, choose “all as planned”, save All, and drop that",
            )


def _refuse_lost_replicates(saved: Mapping[str, Any], fields: dict[str, Any], common: Part) -> None:
    """A plan keeps its replicates unless it is given another amount or another kind of sample."""
    is_same_kind = fields.get("wells") in (saved.get("wells"), "") and "wells" not in common.files
    if "replicates" in saved and is_same_kind and not options_of(fields).keys() & set(AMOUNTS):
        raise InputError(
            Option("replicates"), " are cut already; to take all tissue, open the outlines again"
        )


def _skipped(typed: str, results: Sequence[Result]) -> str:
    """Skipped wells add up, unless the list starts anew."""
    if frees_wells(typed):
        return typed
    for result in results:
        if (plan := result.plan) is None:
            continue
        wells = {well for word in words_of(typed) for well in plan.layout.span(word)}
        if wells >= set(plan.skip):
            continue
        if result.earlier and result.earlier.filled:
            raise InputError(
                Option("skip"),
                f": to free one of these, start the list with {NO_WELLS}. That also frees the "
                "wells of the earlier cuts, as for a fresh plate",
            )
        return ",".join([NO_WELLS, *words_of(typed)])
    return typed
