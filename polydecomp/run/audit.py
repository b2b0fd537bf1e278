"""The fourth step: check the final pieces, by no logic that an earlier step has used.

It checks the tiling, the bounds, that a well holds one sample, and each amount against what was
asked. A wrong amount may be the tissue's doing, and gets a warning. The rest would be ours, and
stops the run.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from polydecomp.errors import InputError, Option, PolydecompError
from polydecomp.geometry.arrays import Floats, centres_of
from polydecomp.geometry.overlaps import as_array
from polydecomp.model.holders import TMA_CORE
from polydecomp.model.plan import BLANK, WASTE, Place, Sample, Seat
from polydecomp.model.plates import well_title
from polydecomp.model.result import Decomposition, Result
from polydecomp.model.units import counted, listed, number
from polydecomp.run.state import CutSlide, Run
from polydecomp.tissue.preparation import Prepared, to_tile

AMOUNT_TOLERANCE = 0.01  # as a share of the amount that was asked for
AREA_ROUNDING = 1e-9  # as a share of a bound, which floating point cannot hit exactly
TILING_ROUNDING = 1e-5  # as a share of a region: hairlines that an overlay drops
# Coordinate steps: QuPath keeps a vertex in 32 bits, and writes two decimals.
QUPATH_ROUNDING = 0.05
MAX_NAMED_WELLS = 6  # in one warning


def audit(run: Run[CutSlide]) -> Run[CutSlide]:
    """Each result gains a warning on each request that is not met."""
    results = [slide.result for slide in run.good]
    sharing = [result for result in results if result.wells and result.wells.plan.slides]
    plates = [[r] for r in results if r.wells and not r.wells.plan.slides] + [sharing]
    faults = [
        *(fault for slide in run.good for fault in _piece_faults(slide.result, slide.tissue)),
        *(fault for plate in plates for fault in _well_faults(plate)),
    ]
    if faults and all(slide.result is slide.source for slide in run.good):
        raise InputError(f"the result cannot be used as it is: {faults[0]}")
    if faults:
        raise PolydecompError(
            f"the audit found a fault of polydecomp's own, so nothing is written: {faults[0]}"
        )
    return run.with_good(replace(s, result=_with_warnings(s.result, sharing)) for s in run.good)


def _with_warnings(result: Result, sharing: Sequence[Result]) -> Result:
    advice = tuple(dict.fromkeys([*result.advice, *_wrong_counts(result)]))
    if advice != result.advice:
        result = replace(result, advice=advice)
    if wells := result.wells:
        pool = sharing if wells.plan.pool_slides else [result]
        said = [*wells.doubts, *_wrong_amounts(result, pool), *_parted_cells(result)]
        said += _pooled_holders(result, pool)
        said += _missing_replicates(result, pool, [*advice, *said])
        if (doubts := tuple(dict.fromkeys(said))) != wells.doubts:
            result = replace(result, wells=replace(wells, doubts=doubts))
    return result


def _piece_faults(result: Result, tissue: Sequence[Prepared] | Result) -> Iterator[str]:
    fragments, options = as_array(result.fragments), result.options
    areas = shapely.area(fragments)
    is_bad = (areas < options.min_area * (1 - AREA_ROUNDING)) | ~shapely.is_valid(fragments)
    is_bad |= areas > options.max_area * (1 + AREA_ROUNDING)
    for at in np.flatnonzero(is_bad | (shapely.get_num_interior_rings(fragments) > 0)).tolist():
        yield f"{result.fragment_pieces[at].name!r} is invalid, has a hole or is out of bounds"
    if tissue is result:
        return
    is_saved = isinstance(tissue, Result)
    is_edited = np.array([is_saved and new.edited for new in result[: len(tissue)]], dtype=bool)
    before = map(_pieces, tissue) if isinstance(tissue, Result) else to_tile(tissue)[:, None]
    expected, found = np.split(_moments([*before, *map(_pieces, result)]), [len(tissue)])
    # A tiling has the area and the centroid of its region. A gap, an overlap or a stray piece
    # changes one of them, and finding that takes no overlay.
    ours, areas, lengths = found[: len(expected)], expected[:, :1], expected[:, 3:]
    centres = expected[:, 1:3] / np.maximum(areas, 1e-300)
    shift = abs(ours[:, 1:3] - ours[:, :1] * centres)
    is_off = abs(ours[:, :1] - areas) > TILING_ROUNDING * areas
    is_off |= (shift > TILING_ROUNDING * areas * lengths).any(axis=1, keepdims=True)
    for at in np.flatnonzero(is_off[:, 0] & ~is_edited).tolist():
        yield f"the pieces of region {result[at].region} do not tile it"
    # An edit may move tissue to another region, or add some, but none may vanish.
    lost = expected[:, 0].sum() - found[:, 0].sum()
    if is_edited.any() and lost > QUPATH_ROUNDING * lengths[is_edited].sum():
        yield f"{result.scale.show_area(lost)} of the tissue are in no piece"


def _pieces(part: Decomposition) -> Sequence[shapely.Geometry]:
    return part.fragments + part.leftovers + part.uncut


def _moments(regions: Sequence[Any]) -> Floats:
    """For each list of shapes: its area, that times its centroid's x and y, and its perimeter."""
    shapes = as_array([shape for own in regions for shape in own])
    owners = np.repeat(np.arange(len(regions)), [len(own) for own in regions])
    shapes, owners = shapes[~shapely.is_empty(shapes)], owners[~shapely.is_empty(shapes)]
    areas, (x, y) = shapely.area(shapes), centres_of(shapes).T
    columns = (areas, areas * x, areas * y, shapely.length(shapes))
    return np.column_stack([np.bincount(owners, column, len(regions)) for column in columns])


def _well_faults(results: Sequence[Result]) -> Iterator[str]:
    """Of slides that share their plates. Only a table or the input can put two samples together."""
    filled: dict[tuple[int, str], set[Seat]] = defaultdict(set)
    everyone = [result.wells for result in results if result.wells]
    present = {wells.plan.sample_slide for wells in everyone}
    for wells in everyone:
        for seat in set(wells.seats):
            filled[seat.place].add(seat)
    others = {s for wells in everyone for s in wells.kept_free if s.sample.slide not in present}
    others |= {s for wells in everyone for s in wells.kept_free if s.sample.name == BLANK}
    waste = {wells.discard for wells in everyone}
    for seat in others:
        if seat.place in filled or (seat.well in waste and seat.sample.name != WASTE):
            yield f"well {seat.well} holds {seat.sample.title!r} already"
    for (_, well), seats in filled.items():
        titles = " and ".join(sorted(repr(seat.sample.title) for seat in seats))
        is_pooled = all(s.is_named for s in seats) and len({s.sample.slide for s in seats}) == 1
        if well in waste:
            yield f"well {well} holds {titles} and waste"
        elif len({seat.sample for seat in seats}) > 1 and not is_pooled:
            yield f"well {well} holds {titles}"


def _wrong_counts(result: Result) -> list[str]:
    asked = result.options.fragments
    wrong = [p for p in result if asked and len(p.fragments) not in (0, asked) and not p.edited]
    if not wrong:
        return []
    more = f", and {counted(len(wrong) - 1, 'other region')} not either" * (len(wrong) > 1)
    return [
        f"asked for {asked} fragments in each region, but region {wrong[0].region} has "
        f"{len(wrong[0].fragments)}{more}"
    ]


def _wrong_amounts(result: Result, pool: Sequence[Result]) -> list[str]:
    """`pool` has all slides at hand that give to this one's samples."""
    if result.wells is None:
        return []
    if not ((plan := result.wells.plan).well_area or plan.cells_per_well):
        return []
    if len(pool) < len(plan.slides) and plan.pool_slides:
        return [
            "the amounts are this slide's part only, as its samples are pooled with those of other "
            "slides; export all their results together to check the whole"
        ]
    held: dict[Sample, float] = defaultdict(float)
    for each in pool:
        for seats_of_cell in _seats_by_cell(each).values() if plan.cells_per_well else ():
            for seat in seats_of_cell:
                held[seat.sample] += 1
        for piece in () if plan.cells_per_well else each.fragment_pieces:
            if piece.seat:
                held[piece.seat.sample] += piece.shape.net_area * each.scale.factor**2
    asked, unit = (plan.well_area or 0) * result.scale.factor**2, result.scale.area_unit
    allowed = AMOUNT_TOLERANCE * asked
    if plan.cells_per_well:
        asked, unit = plan.cells_per_well, "cells"
    missed = [seat for _, seat in result.earlier.lost if seat] if result.earlier else []
    seats = dict.fromkeys([*result.wells.seats, *missed])
    wrong = [s for s in seats if abs(held[s.sample] - asked) > allowed]
    if not wrong:
        return []
    wrong.sort(key=lambda seat: -abs(held[seat.sample] - asked))
    has_plates = result.wells.plates != [1]
    amounts = ", ".join(
        f"{well_title(*seat.place, has_plates)} ({seat.sample.title}) holds "
        + (counted(int(own), "cell") if plan.cells_per_well else f"{number(own)} {unit}")
        for seat in wrong[:MAX_NAMED_WELLS]
        for own in [held[seat.sample]]
    )
    if len(wrong) > MAX_NAMED_WELLS:
        amounts += f", and {len(wrong) - MAX_NAMED_WELLS:,} more differ less (see the sample sheet)"
    burn = " after the burn" * bool(result.options.cut_width and plan.well_area)
    return [f"asked for {number(asked)} {unit}{burn} in each well, but {amounts}"]


def _seats_by_cell(result: Result) -> dict[object, set[Seat]]:
    found: dict[object, set[Seat]] = defaultdict(set)
    for piece in result.fragment_pieces:
        if piece.seat and (owner := piece.owner).traits.is_cell:
            found[owner.label, owner.traits.id or owner.region].add(piece.seat)
    return found


def _parted_cells(result: Result) -> list[str]:
    parted = sum(len({s.place for s in own}) > 1 for own in _seats_by_cell(result).values())
    remedy = "--cells-per-well 1 gives each cell one well"
    return [f"the fragments of {counted(parted, 'cell')} go to different wells; {remedy}"] * bool(
        parted
    )


def _pooled_holders(result: Result, pool: Sequence[Result]) -> list[str]:
    """On wells that get tissue of several cores or holders, or of namesakes that are not alike."""
    if (holders := result.holders) is None or result.wells is None:
        return []
    held: dict[Place, dict[tuple[str, str], None]] = defaultdict(dict)
    for each in pool:
        if not (each.wells and each.holders):
            continue
        places = (seat.place for seat in each.wells.seats)
        holder_names = each.holders_of(each.fragment_pieces)
        for place, name in dict.fromkeys(zip(places, holder_names, strict=True)):
            if name:
                own = {**each.holders.by_name[name].metadata, **each.metadata.get(name, {})}
                held[place][name, str(sorted(own.items()))] = None
    if not (mixed := sorted({s.place for s in result.wells.seats if len(held[s.place]) > 1})):
        return []
    wells = [well_title(*place, result.wells.plates != [1]) for place in mixed]
    names = list(dict.fromkeys(name for name, _ in held[mixed[0]]))
    if not holders.keep_samples_apart:
        what, remedy = "TMA cores", f"{Option('within', TMA_CORE).typed} keeps them apart"
    elif len(names) > 1:
        what, remedy = f"of {holders.title!r}", "a row of a table of wells can name each"
    else:
        what, remedy = (
            f"of {holders.title!r} that differ in their metadata",
            "pool only like slides",
        )
    more = f", and {counted(len(wells) - 1, 'other well')} likewise" * (len(wells) > 1)
    return [f"well {wells[0]} pools several {what} ({listed(names)}){more}; {remedy}"]


def _missing_replicates(result: Result, pool: Sequence[Result], said: Sequence[str]) -> list[str]:
    """On each group that lacks some, unless the step that chose them has said so with the cause."""
    if result.wells is None or not (asked := result.wells.plan.replicates):
        return []
    numbers: dict[str, set[int | None]] = defaultdict(set)
    for seat in {seat for each in pool if each.wells for seat in each.wells.seats}:
        numbers[seat.sample.name].add(seat.sample.replicate)
    labels, slide = {part.label for part in result}, result.wells.plan.sample_slide
    for seat in result.wells.kept_free:  # an edit may have taken out all of a class
        if seat.sample.slide == slide and seat.sample.name in labels:
            numbers.setdefault(seat.sample.name, set())
    return [
        f"{name}: asked for {asked} replicates, and there are {len(own)}"
        for name, own in sorted(numbers.items())
        if len(own) != asked and not any(line.startswith(f"{name}: asked for") for line in said)
    ]
