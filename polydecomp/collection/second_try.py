"""After the cutting: a result of the shapes to cut again, or one without those that were lost."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from shapely import Polygon

from polydecomp.geometry.tidy import conform
from polydecomp.instrument.backward_order import Batch, safe_order
from polydecomp.instrument.burn import burn_reach
from polydecomp.instrument.membrane import Membrane
from polydecomp.model.laser import Cut, shape_numbers
from polydecomp.model.result import Decomposition, Result
from polydecomp.model.uncut import in_part
from polydecomp.model.wells import EarlierCuts, Turn

MISSED_ITS_WELL = "it was cut, but reached no well"


def with_fixed_order(result: Result) -> Result:
    """Its shapes keep their numbers, also under a laser of another width."""
    return _with_only(result, result.schedule.cuts)


def without_lost(result: Result, lost: Collection[Cut]) -> Result:
    """They become leftovers. The others keep their numbers, for a further list."""
    places = {(cut.plate, cut.number) for cut in lost}
    kept = _with_only(
        result, [c for c in result.schedule.cuts if (c.plate, c.number) not in places]
    )
    pieces = [result.fragment_pieces[cut.fragment] for cut in lost if cut.fragment is not None]
    by_owner: dict[int, list[Polygon]] = defaultdict(list)
    for piece in pieces:
        by_owner[id(piece.owner)].append(piece.polygon)
    parts = []
    for before, part in zip(result, kept, strict=True):
        own = tuple(by_owner[id(before)])
        reasons = part.reasons + (MISSED_ITS_WELL,) * len(own)
        parts.append(replace(part, leftovers=part.leftovers + own, reasons=reasons))
    earlier = kept.earlier or EarlierCuts(())
    earlier = replace(
        earlier,
        holes=(*earlier.holes, *(cut.polygon for cut in lost if cut.fragment is None)),
        lost=(*earlier.lost, *((piece.polygon, piece.seat) for piece in pieces)),
    )
    return replace(kept, decompositions=tuple(parts), earlier=earlier)


def to_cut_again(result: Result, again: Sequence[Cut]) -> Result:
    """Only these shapes, numbered anew. All others count as gone from the slide."""
    earlier, places = result.earlier or EarlierCuts(()), {(c.plate, c.number) for c in again}
    gone = [cut.polygon for cut in result.schedule.cuts if (cut.plate, cut.number) not in places]
    holes = [*earlier.holes, *(shape for shape, _ in earlier.lost), *gone]
    # In their old order, as far as that is safe now that the later ones are gone too.
    batches = [Batch(cut.plate, cut.number) for cut in again]
    membrane = Membrane(conform([cut.polygon for cut in again]) + holes, burn_reach(result))
    cuts = [again[at] for at in safe_order(membrane, batches)[0]]
    numbers = shape_numbers([cut.plate for cut in cuts])
    cuts = [replace(cut, number=number) for cut, number in zip(cuts, numbers, strict=True)]
    kept = _with_only(result, cuts)
    parts = tuple(_fragments_alone(part) for part in kept if part.fragments)
    earlier = replace(kept.earlier or earlier, holes=tuple(holes), lost=())
    if wells := kept.wells:  # they only make up what the wells lack
        plan = replace(wells.plan, well_area=None, cells_per_well=None, replicates=None)
        wells = replace(wells, plan=plan, doubts=())
    return replace(
        kept, decompositions=parts, wells=wells, earlier=earlier, advice=(), reclassed_area=0.0
    )


def _with_only(result: Result, cuts: Sequence[Cut]) -> Result:
    """With no other fragments than those of the cuts, which are then its fixed order."""
    kept = sorted(cut.fragment for cut in cuts if cut.fragment is not None)
    index, pieces, parts = dict(zip(kept, itertools.count())), enumerate(result.fragment_pieces), []
    for part in result:
        own = [p for at, p in itertools.islice(pieces, len(part.fragments)) if at in index]
        if len(own) < len(part.fragments):
            part = in_part(part, [piece.polygon for piece in own], part.uncut)
            part = replace(part, names=tuple(piece.name for piece in own), edited=True)
        parts.append(part)
    if wells := result.wells:
        seats = tuple(wells.seats[at] for at in kept)
        free = tuple(sorted([*wells.kept_free, *set(wells.seats) - set(seats)], key=str))
        names = tuple(seat.well for seat in seats)
        wells = replace(wells, names=names, seats=seats, kept_free=free)
    order = tuple(
        Turn(cut.plate, cut.number, cut.polygon if cut.fragment is None else index[cut.fragment])
        for cut in cuts
    )
    earlier = replace(result.earlier or EarlierCuts(()), order=order)
    return replace(result, decompositions=tuple(parts), wells=wells, earlier=earlier)


def _fragments_alone(part: Decomposition) -> Decomposition:
    unprepared = replace(part, filled_holes=0, filled_area=0.0, area_change=0.0)
    return replace(unprepared, leftovers=(), reasons=(), uncut=(), edited=True)
