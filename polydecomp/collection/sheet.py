"""What each well holds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from polydecomp.designs.groups import unit_of
from polydecomp.errors import InputError, Option
from polydecomp.geometry.arrays import centres_of
from polydecomp.model.plan import BLANK, Sample, WellPlan
from polydecomp.model.result import Piece, Result
from polydecomp.model.traits import Zone

Held = list[tuple[Result, list[Piece]]]  # in one well: the pieces of each slide that gives to it
# The columns of the sheet that say what a sample is, beside those of its metadata.
DESCRIBING = ("slide", "within", "class", "band", "replicate")


@dataclass(frozen=True)
class WellContent:
    """Areas are in the square of `unit`, and the place in `place_unit`, that of the input."""

    plate: int
    well: str
    content: str
    area: float
    unit: str
    fragments: int = 0
    net_area: float = 0.0  # after the burn
    sample: str = ""
    slide: str = ""
    label: str = ""
    replicate: int | None = None
    place: tuple[float | None, float | None] = (None, None)  # the centroid of its fragments
    place_unit: str = ""
    asked: float | None = None  # the area, or the number of cells
    cells: int | None = None
    zone: Zone | None = None  # if all of it lies in one
    within: str = ""
    metadata: Mapping[str, str] = field(default_factory=dict)
    lost: int = 0  # fragments that did not reach it


def well_contents(results: Sequence[Result], with_empty: bool = True) -> list[WellContent]:
    """Of slides that share their plates, plate by plate and row by row.

    `with_empty` lists the wells without a sample too: those for waste, and the blanks.
    """
    wells: dict[tuple[int, str], Held] = {}
    order = {}
    for result in results:
        if result.wells is None:
            raise InputError("a plate map needs wells; give ", Option("by"))
        order = {well: at for at, well in enumerate(result.wells.plan.layout.wells)}
        groups: dict[tuple[int, str], list[Piece]] = {}
        for piece in (*result.fragment_pieces, *_lost_pieces(result)):
            groups.setdefault((piece.plate, str(piece.well)), []).append(piece)
        for place, pieces in groups.items():
            wells.setdefault(place, []).append((result, pieces))
    found = [_content(*place, held) for place, held in wells.items()]
    found += (
        [*_waste(results), *_blanks(results, {plate for plate, _ in wells})] if with_empty else []
    )
    return sorted(found, key=lambda content: (content.plate, order[content.well]))


def value_in(
    column: str, result: Result, piece: Piece, holder: str | None, sample: Sample, slide: str
) -> str:
    """What the sheet will say of a fragment's well in that column, whatever its letter case."""
    zone = piece.owner.traits.zone
    own = slide, holder, piece.owner.label, zone and zone.band, sample.replicate
    stated = [*zip(DESCRIBING, own, strict=True), *result.metadata_of(holder).items()]
    found = [value for title, value in stated if title == column]
    found += [value for title, value in stated if title.casefold() == column.casefold()]
    return str(found[0] or "") if found else ""


def _lost_pieces(result: Result) -> list[Piece]:
    """The leftovers that were fragments, each with the well that it missed."""
    seats = dict(result.earlier.lost if result.earlier else ())
    pieces = [(piece, seats.get(piece.polygon)) for piece in result.leftover_pieces if seats]
    return [replace(piece, well=seat.well, seat=seat) for piece, seat in pieces if seat]


def _content(plate: int, well: str, meant: Held) -> WellContent:
    """It is described by all that was meant for it, and measured by what has arrived."""
    first, everything = meant[0][0], [piece for _, own in meant for piece in own]
    held = [(result, [piece for piece in own if piece.reason is None]) for result, own in meant]
    pieces = [piece for _, own in held for piece in own]
    squares = np.array([result.scale.factor**2 for result, own in held for _ in own])
    areas = np.array([piece.shape.area for piece in pieces]) * squares
    samples = list(dict.fromkeys(piece.seat.sample for piece in everything if piece.seat))
    labels = ", ".join(sorted({piece.owner.label for piece in everything if piece.owner.label}))
    x = y = None
    if has_place := bool(pieces) and len(held) == 1:
        x, y = np.average(centres_of([p.polygon for p in pieces]), axis=0, weights=areas).tolist()
    # By their names, since pooled slides count their voxels differently.
    zones = {(zone := piece.owner.traits.zone) and zone.name: zone for piece in everything}
    cells = sum(len({unit_of(p.owner) for p in own if p.owner.traits.is_cell}) for _, own in held)
    holders = [(r, name) for r, own in meant for name in dict.fromkeys(r.holders_of(own))]
    known, plan = [result.metadata_of(name) for result, name in holders], first.plan or WellPlan()
    return WellContent(
        plate,
        well,
        _described(everything, labels),
        float(areas.sum()),
        first.scale.ascii_unit,
        len(pieces),
        float(squares @ [piece.shape.net_area for piece in pieces]),
        "; ".join(sample.title for sample in samples),
        "; ".join((r.plan and r.plan.slide) or r.slide_name or r.source for r, _ in held),
        labels,
        samples[0].replicate,
        (x, y),
        first.scale.ascii_coordinate_unit if has_place else "",
        plan.well_area * first.scale.factor**2 if plan.well_area else plan.cells_per_well,
        cells if any(piece.owner.traits.is_cell for piece in everything) else None,
        zones.popitem()[1] if len(zones) == 1 else None,
        _joined(name for _, name in holders),
        {title: _joined(own.get(title) for own in known) for each in known for title in each},
        len(everything) - len(pieces),
    )


def _joined(texts: Iterable[str | None]) -> str:
    return "; ".join(dict.fromkeys(filter(None, texts)))


def _described(pieces: list[Piece], labels: str) -> str:
    owner = pieces[0].owner
    if any(piece.owner is not owner for piece in pieces):
        return labels or "unclassified"
    name = pieces[0].name if len(pieces) == 1 and not pieces[0].reason else owner.title
    return f"{labels}: {name}" if labels else name


def _blanks(results: Sequence[Result], plates: set[int]) -> list[WellContent]:
    seats = {seat for result in results if result.wells for seat in result.wells.kept_free}
    return [
        WellContent(
            s.plate, s.well, "blank", 0.0, results[0].scale.ascii_unit, sample=s.sample.title
        )
        for s in seats
        if s.sample.name == BLANK and s.plate in plates
    ]


def _waste(results: Sequence[Result]) -> list[WellContent]:
    """The waste well of each plate counts no fragment, and has the area of the waste shapes."""
    areas: dict[tuple[int, str], float] = {}
    for result in results:
        if result.wells and (well := result.wells.discard):
            for cut in result.schedule.cuts:
                area = cut.polygon.area * result.scale.factor**2 if cut.fragment is None else 0.0
                areas[cut.plate, well] = areas.get((cut.plate, well), 0.0) + area
    unit = results[0].scale.ascii_unit
    return [WellContent(plate, well, "waste", area, unit) for (plate, well), area in areas.items()]
