"""What each well holds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from polydecomp.designs.groups import unit_of
from polydecomp.errors import InputError, Option
from polydecomp.geometry.arrays import centres_of
from polydecomp.model.plan import WellPlan
from polydecomp.model.result import Piece, Result
from polydecomp.model.traits import Zone

Held = list[tuple[Result, list[Piece]]]  # in one well: the pieces of each slide that gives to it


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
    place: tuple[float, float] | tuple[None, None] = (None, None)  # the centroid of its fragments
    place_unit: str = ""
    asked: float | None = None  # the area, or the number of cells
    cells: int | None = None
    zone: Zone | None = None  # if all of it lies in one


def well_contents(results: Sequence[Result], with_waste: bool = True) -> list[WellContent]:
    """Of slides that share their plates, plate by plate and row by row."""
    wells: dict[tuple[int, str], Held] = {}
    order = {}
    for result in results:
        if result.wells is None:
            raise InputError("a plate map needs wells; give ", Option("by"))
        order = {well: at for at, well in enumerate(result.wells.plan.layout.wells)}
        groups: dict[tuple[int, str], list[Piece]] = {}
        for piece in result.fragment_pieces:
            groups.setdefault((piece.plate, str(piece.well)), []).append(piece)
        for place, pieces in groups.items():
            wells.setdefault(place, []).append((result, pieces))
    found = [_content(*place, held) for place, held in wells.items()]
    found += _waste(results) if with_waste else []
    return sorted(found, key=lambda content: (content.plate, order[content.well]))


def _content(plate: int, well: str, held: Held) -> WellContent:
    first, pieces = held[0][0], [piece for _, own in held for piece in own]
    squares = np.array([result.scale.factor**2 for result, own in held for _ in own])
    areas, net_areas = np.array([(p.shape.area, p.shape.net_area) for p in pieces]).T * squares
    samples = list(dict.fromkeys(piece.seat.sample for piece in pieces if piece.seat))
    labels = ", ".join(sorted({piece.owner.label for piece in pieces if piece.owner.label}))
    centres = centres_of([piece.polygon for piece in pieces])
    x, y = np.average(centres, axis=0, weights=areas).tolist()
    plan, zones = first.plan or WellPlan(), {piece.owner.traits.zone for piece in pieces}
    cells = sum(len({unit_of(p.owner) for p in own if p.owner.traits.is_cell}) for _, own in held)
    return WellContent(
        plate,
        well,
        _described(pieces, labels),
        float(areas.sum()),
        first.scale.ascii_unit,
        len(pieces),
        float(net_areas.sum()),
        "; ".join(sample.title for sample in samples),
        "; ".join((r.plan and r.plan.slide) or r.slide_name or r.source for r, _ in held),
        labels,
        samples[0].replicate,
        (x, y) if len(held) == 1 else (None, None),
        first.scale.ascii_coordinate_unit if len(held) == 1 else "",
        plan.well_area * first.scale.factor**2 if plan.well_area else plan.cells_per_well,
        cells or None,
        zones.pop() if len(zones) == 1 else None,
    )


def _described(pieces: list[Piece], labels: str) -> str:
    owner = pieces[0].owner
    if any(piece.owner is not owner for piece in pieces):
        return labels or "unclassified"
    name = pieces[0].name if len(pieces) == 1 else owner.title
    return f"{labels}: {name}" if labels else name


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
