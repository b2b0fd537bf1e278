"""The samples of the fragments that an edit added or reclassed, by the plan that the result has."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from polydecomp.collection.samples import Sampled, named_well
from polydecomp.collection.tables import read_table
from polydecomp.designs.groups import held, zoned
from polydecomp.designs.voxels import wells_by_position
from polydecomp.model.plan import BY_POSITION, BY_TABLE, BY_WELL, Place, Sample, Seat
from polydecomp.model.result import Piece, Result
from polydecomp.model.traits import Zone
from polydecomp.model.wells import Wells


def samples_after_edits(
    edited: Result, seats: Sequence[Seat | None], before: Result, wells: Wells
) -> Sampled:
    """`seats` has None for each fragment that needs a sample. `wells` are those of `before`."""
    slide = wells.plan.sample_slide
    names = {s.sample.name for s in wells.seats + wells.kept_free if s.sample.slide == slide}
    by_class = _samples_by_class(before)
    by_position = _wells_of_voxels(edited, before, wells)
    samples, requested = [], {seat.sample: seat.place for seat in seats if seat and seat.is_named}
    for piece, seat in zip(edited.fragment_pieces, seats, strict=True):
        if seat is None:
            sample, place = _sample_for(piece, before, wells, by_class, names, by_position)
            sample = sample._replace(slide=slide)
            requested |= {sample: place} if place else {}
        samples.append(seat.sample if seat else sample)
    had = [seat and seat.well for seat in seats]
    return Sampled(edited, samples, list(dict.fromkeys(samples)), requested, had=had)


def _wells_of_voxels(edited: Result, before: Result, wells: Wells) -> dict[Zone | None, str | None]:
    """Also of those that had no fragment. On a shared plate, the grid may start further right."""
    if wells.plan.by != BY_POSITION:
        return {}
    usual = wells_by_position(before, wells.plan, 0)[0]
    pairs = zip(wells.names, usual, strict=True)
    shift = next((int(now[1:]) - int(then[1:]) for now, then in pairs if then and then[1:]), 0)
    zones = [piece.owner.traits.zone for piece in edited.fragment_pieces]
    return dict(zip(zones, wells_by_position(edited, wells.plan, shift)[0], strict=True))


def _samples_by_class(result: Result) -> dict[str | None, set[Sample]]:
    found: dict[str | None, set[Sample]] = {}
    for piece in result.fragment_pieces:
        if piece.seat:
            found.setdefault(piece.owner.label, set()).add(piece.seat.sample)
    return found


def _sample_for(
    piece: Piece,
    before: Result,
    wells: Wells,
    by_class: dict[str | None, set[Sample]],
    names: set[str],
    by_position: Mapping[Zone | None, str | None],
) -> tuple[Sample, Place | None]:
    """The sample, and the well that is named for it. `names` grows by each new one of its own."""
    plan, label = wells.plan, zoned(piece.owner.label or "unclassified", piece.owner)
    if plan.by == BY_POSITION and piece.owner.traits.zone:
        well = by_position[piece.owner.traits.zone]
        sample = Sample(label, None, plan.sample_slide)
        is_taken = any(s.well == well and s.sample != sample for s in wells.seats)  # in two holders
        return Sample(label), (1, well) if well and not is_taken else None
    if plan.by == "class" and (
        plan.well_area or plan.cells_per_well
    ):  # the replicates that there are keep their amounts
        seats, group = wells.seats + wells.kept_free, Sample(label, None, plan.sample_slide)
        numbers = [
            seat.sample.replicate or 0
            for seat in seats
            if seat.sample._replace(replicate=None) == group
        ]
        earlier = before.earlier.last_replicates.get(label, 0) if before.earlier else 0
        return Sample(label, max(numbers, default=earlier) + 1), None
    if plan.by == "class":
        well = named_well(piece, plan)
        taken = {seat.well for seat in wells.seats + wells.kept_free} | plan.reserved
        return Sample(label), (1, well) if well and well not in taken else None
    if plan.by == BY_TABLE:
        # Its region's number is new, so no row can mean it.
        unnumbered = replace(piece, owner=replace(piece.owner, region=-1))
        if row := read_table([unnumbered], plan.table, is_mask=False).rows[0]:
            return Sample(row.key), row.place
    # Without a plan, wells that each hold one class were most likely asked for by class.
    if plan.by == BY_WELL and all(len(samples) == 1 for samples in by_class.values()):
        return next(iter(by_class.get(piece.owner.label, [Sample(f"{label} (new)")]))), None
    name = f"{plan.slide}: {piece.name}" if plan.pool_slides else piece.name
    name = held(name, piece.owner)
    name = name if name not in names else f"{name} (region {piece.owner.region})"
    names.add(name)
    return Sample(name), None
