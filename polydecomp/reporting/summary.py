"""A result in a few lines of words."""

import math
import statistics
from collections import Counter
from collections.abc import Iterable

from polydecomp.collection.sheet import well_contents
from polydecomp.geometry.bounds import Bounds
from polydecomp.model.plates import well_title
from polydecomp.model.result import Proof, Result
from polydecomp.model.shape import FLAG_TEXTS
from polydecomp.model.units import counted, number, printable
from polydecomp.reporting.laser import shape_warnings

LISTED_WELLS = 24


def summary_text(result: Result, more: Iterable[tuple[str, str]] = ()) -> str:
    rows = summary_rows(result)
    after_wells = next((at + 1 for at, (label, _) in enumerate(rows) if label == "wells"), 0)
    rows = [*rows[:after_wells], *well_rows(result), *rows[after_wells:], *more]
    return "\n".join(f"{label:<10} {printable(value)}" for label, value in rows)


def summary_rows(result: Result) -> list[tuple[str, str]]:
    """Pairs of a label and its value."""
    show, count, options = result.scale.show_area, len(result.fragments), result.options
    rows = [
        ("regions", f"{len({part.region for part in result}):,}"),
        ("bounds", f"{show(options.min_area)} to {show(options.max_area)}"),
        ("fragments", f"{count:,}{area_bound(result)}{_optimality(result)}"),
    ]
    if count:
        areas = [shape.area for shape in result.shapes]
        rows.append(("areas", f"{show(min(areas))} to {show(max(areas))}"))
        fatness = [shape.fatness for shape in result.shapes]
        rows.append(
            ("fatness", f"least {min(fatness):.2f}, median {statistics.median(fatness):.2f}")
        )
        rows.append(("longest", result.scale.show_length(max(s.length for s in result.shapes))))
    if any(part.incomplete for part in result):
        rows.append(
            ("kept", f"{show(result.kept_area)}; the file was edited, so the share is unknown")
        )
    else:
        rows.append(("kept", f"{kept_share(result)} of {show(result.area)}"))
    if result.uncut:
        rows.append(("uncut", f"{show(sum(piece.area for piece in result.uncut))}, on purpose"))
    if options.cut_width and count:
        width, share = result.scale.show_length(options.cut_width), result.net_area / result.area
        rows.append(
            (
                "after burn",
                f"{show(result.net_area)}, {share:.1%} of the tissue, at a cut width of {width}",
            )
        )
    if holes := sum(part.filled_holes for part in result):
        area = sum(part.filled_area for part in result)
        rows.append(
            (
                "filled",
                f"{counted(holes, 'hole')} under {show(options.pinhole)}, {show(area)} in all",
            )
        )
    if change := sum(part.area_change for part in result):
        rows.append(("prepared", f"margin and simplification changed the area by {show(change)}"))
    if result.reclassed_area:
        rows.append(("simplified", f"{show(result.reclassed_area)} changed class at the borders"))
    if result.wells:
        wells, title = result.wells, result.wells.plan.layout.title
        numbers = f", number {', '.join(map(str, wells.plates))}" if wells.plates > [1] else ""
        rows.append(("plate", title + numbers))
        rows.append(("wells", f"{len({(seat.plate, seat.well) for seat in wells.seats})}"))
    if result.wells and result.waste:
        size = show(sum(shape.area for shape in result.waste))
        rows.append(
            (
                "waste",
                f"{counted(len(result.waste), 'shape')} of {size} into {result.wells.discard}",
            )
        )
    return rows


def well_rows(result: Result) -> list[tuple[str, str]]:
    """What each well holds, up to a screenful."""
    if result.wells is None:
        return []
    contents, rows = well_contents([result], with_empty=False), []
    has_plates = result.wells.plates != [1]
    for held in contents[:LISTED_WELLS]:
        amount = f"{number(held.area)} {result.scale.area_unit}"
        if result.options.cut_width:
            amount += f", {number(held.net_area)} after the burn"
        well = well_title(held.plate, held.well, has_plates)
        what = held.sample if held.label in held.sample else f"{held.sample} ({held.label})"
        rows.append((f"  {well}", f"{what}: {counted(held.fragments, 'fragment')}, {amount}"))
    if len(contents) > LISTED_WELLS:
        rows.append(("", f"and {len(contents) - LISTED_WELLS:,} more; --plate-map lists all"))
    return rows


def kept_share(result: Result) -> str:
    """Never rounded up to 100%."""
    if any(part.incomplete for part in result):
        return "an unknown share"
    if not result.leftovers and not result.uncut:
        return "100%"
    return f"{min(math.floor(1e4 * result.kept_area / result.area), 9999) / 100:g}%"


def warning_lines(result: Result) -> list[str]:
    show, lines = result.scale.show_area, []
    counts: Counter[str] = Counter()
    areas: dict[str, float] = {}
    regions: dict[str, dict[int, None]] = {}
    for piece in result.leftover_pieces:
        reason = str(piece.reason)
        counts[reason] += 1
        areas[reason] = areas.get(reason, 0.0) + piece.polygon.area
        regions.setdefault(reason, {})[piece.owner.region] = None
    for reason, count in counts.items():
        where = ", ".join(map(str, list(regions[reason])[:5])) + (
            ", ..." if len(regions[reason]) > 5 else ""
        )
        lines.append(
            f"{counted(count, 'leftover')} of {show(areas[reason])} (region {where}): {reason}"
        )
    lines += [*result.advice, *shape_warnings(result)]
    if result.options.limits_shapes:
        flags = Counter(flag for shape in result.shapes for flag in shape.flags)
        lines += [
            f"{counted(n, 'fragment')} {FLAG_TEXTS[flag]}, kept and flagged"
            for flag, n in flags.items()
        ]
    if changed := [str(part.region) for part in result if part.incomplete]:
        lines.append(
            f"pieces of region {', '.join(changed[:9])} were removed from the file, or changed"
        )
    return [*lines, *(result.wells.doubts if result.wells else ())]


def area_bound(result: Result) -> str:
    """In brackets, the bound that the area sets on the count, on the goal's side."""
    if result.uncut:  # the count was not the aim
        return ""
    if result.options.goal != "most":
        return f" (lower bound {result.lower_bound:,})"
    bounds = Bounds(result.options.min_area, result.options.max_area)
    most = sum(
        len(part.fragments) if part.proof == "area" else bounds.most(part.area) for part in result
    )
    return f" (upper bound {most:,})"


def _optimality(result: Result) -> str:
    proofs = {
        part.proof
        for part in result
        if part.fragments or part.leftovers or part.uncut or part.edited
    }
    if proofs == {"area"}:
        return f"; optimal: {Proof.AREA}"
    if proofs and None not in proofs:
        return "; the best over the skeleton's cuts, but other cuts may do better"
    return ""
