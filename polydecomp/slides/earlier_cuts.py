"""A second visit to a slide: what earlier cuts took is gone, and their wells are in use."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import or_
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import shapely

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.source import Source, about
from polydecomp.formats.detection import format_of
from polydecomp.formats.readers.result_file import load
from polydecomp.geometry.arrays import polygons_of
from polydecomp.geometry.overlaps import as_array, overlaps, without
from polydecomp.model.holders import Metadata
from polydecomp.model.laser import assumed_width
from polydecomp.model.plan import BLANK, WASTE, Sample, Seat, WellPlan
from polydecomp.model.plates import plate_named
from polydecomp.model.slide import Mark, Region, Slide, with_origin
from polydecomp.model.units import counted
from polydecomp.model.wells import EARLIER, EarlierCuts
from polydecomp.replay.placing import on_drawing, placement_of
from polydecomp.replay.program import program_of

BURN_SLACK = 1.1  # times half the cut width: covers the polygons that stand for its round corners
MIN_CELL_SHARE_LEFT = 0.5  # of a cell's area: with less left, the cell was collected
# With less left, it is no whole cell. A neighbour's burn takes about what its own would.
MIN_WHOLE_CELL_SHARE = 0.9


class _Visit(NamedTuple):
    shapes: Sequence[shapely.Polygon]
    burn_width: float
    filled: list[Seat]
    warnings: list[str]
    last_replicates: Counter[str]
    plate: str | None = None  # the kind, if it is known
    metadata: Metadata = MappingProxyType({})


def without_earlier_cuts(
    slide: Slide,
    paths: Sequence[str],
    cut_width: float,
    stage_points: Sequence[Sequence[float]],
    plan: WellPlan | None,
    is_fresh_plate: bool,
) -> Slide:
    """The slide without the tissue that those files' cuts took or burnt."""
    visits, waste_well = [], plan.discard_well if plan else None
    for path in paths:
        with about(path):
            source = Source.open(path)
            is_result = format_of(source) == "geojson"
            if not is_result:
                visits.append(_of_instrument(source, slide, cut_width, stage_points, waste_well))
        if is_result:
            visits.append(_of_result(path, slide))
    burnt = [
        shapely.buffer(as_array(visit.shapes), BURN_SLACK * visit.burn_width / 2, quad_segs=2)
        for visit in visits
    ]
    # What the cuts went round has fallen too.
    rims = shapely.get_exterior_ring(polygons_of(shapely.union_all(np.concatenate(burnt))))
    gone = polygons_of(shapely.union_all(shapely.polygons(rims)))
    inset = (cut_width or min(visit.burn_width for visit in visits)) / 2
    holes = polygons_of(shapely.buffer(gone, -inset, join_style="mitre"))
    regions, lost_cells, trimmed = _what_is_left(slide.regions, gone)
    on_cells = (
        f"{counted(trimmed, 'cell')} lost over {1 - MIN_WHOLE_CELL_SHARE:.0%} of their area to "
        "earlier cuts, and are passed over"
    )
    if not regions:
        cause = f": {on_cells}" * bool(trimmed)
        raise InputError(Option("already_cut"), f" leaves none of the selected tissue{cause}")
    lost = slide.area - sum(region.polygon.area for region in (*regions, *lost_cells))
    note = f"earlier cuts and their burn took {slide.scale.show_area(lost)} of the selected tissue"
    warnings = [line for visit in visits for line in visit.warnings] + [on_cells] * bool(trimmed)
    if not len(overlaps(gone, [region.polygon for region in (*slide, *slide.keep_out)])):
        warnings.append("the cuts of --already-cut lie on no outline; are they of this slide?")
    kinds = sorted({visit.plate for visit in visits if visit.plate and visit.filled})
    if plan and kinds and plan.plate not in kinds and not is_fresh_plate:
        warnings.append(
            f"the earlier cuts went into a {plate_named(kinds[0]).title}, and these go into a "
            f"{plan.layout.title}; add {Option('plate', kinds[0]).typed} for the same plate, or "
            f"{Option('skip', 'none').typed} for a fresh one"
        )
    # An instrument's file does not say which plate it is, so its wells stay free on each.
    plates = range(1, sum(any(not s.plate for s in visit.filled) for visit in visits) + 1)
    filled = [
        seat._replace(plate=plate)
        for visit in visits
        if not is_fresh_plate
        for seat in visit.filled
        for plate in ([seat.plate] if seat.plate else plates)
    ]
    last = reduce(or_, (visit.last_replicates for visit in visits))
    changed = replace(
        slide,
        regions=tuple(regions),
        notes=(*slide.notes, note),
        warnings=(*slide.warnings, *warnings),
        earlier=EarlierCuts(tuple(holes), tuple(dict.fromkeys(filled)), dict(last)),
        metadata={name: row for visit in visits for name, row in visit.metadata.items()},
    )
    keep_out = [*slide.keep_out, *lost_cells, *(Region(shape, label=EARLIER) for shape in gone)]
    return with_origin(changed, keep_out, paths)


def _what_is_left(
    regions: Sequence[Region], gone: Sequence[shapely.Polygon]
) -> tuple[list[Region], list[Region], int]:
    """The regions that still have tissue, the remains of cells, and how many were only trimmed."""
    rests = without([region.polygon for region in regions], gone)
    cells = [
        (r.label, r.traits.id or at) if r.traits.is_cell else None for at, r in enumerate(regions)
    ]
    before, after = Counter[object](), Counter[object]()
    for cell, region, rest in zip(cells, regions, rests, strict=True):
        before.update({cell: region.polygon.area})
        after.update({cell: rest.area})
    shares = {cell: after[cell] / area for cell, area in before.items() if cell}
    left, remains = [], []
    for cell, region, rest in zip(cells, regions, rests, strict=True):
        if rest.is_empty:
            continue
        if shares.get(cell, 1) < MIN_WHOLE_CELL_SHARE:
            remains.append(replace(region, polygon=rest, number=None))
        else:
            left.append(replace(region, polygon=rest))
    trimmed = sum(MIN_CELL_SHARE_LEFT <= share < MIN_WHOLE_CELL_SHARE for share in shares.values())
    return left, remains, trimmed


def _of_result(path: str, slide: Slide) -> _Visit:
    result = load(path)
    if result.scale.unit != slide.scale.unit or result.scale.y_up != slide.scale.y_up:
        raise InputError(
            Option("already_cut"),
            f": {path} is in {result.scale.described}, and the outlines in {slide.scale.described}",
        )
    warnings = []
    if result.marks and slide.marks and _places(result.marks) != _places(slide.marks):
        warnings.append(f"{path} has other marks than the outlines; is it of this slide and image?")
    elif result.slide_name and result.slide_name != slide.source:
        warnings.append(f"{path} was cut from {result.slide_name}; is that the same slide?")
    shapes, seats = [*result.fragments, *result.waste], list[Seat]()
    last = Counter[str]()
    if earlier := result.earlier:
        shapes += [*earlier.holes, *(shape for shape, _ in earlier.lost)]
        seats, last = [*earlier.filled], Counter(earlier.last_replicates)
    if wells := result.wells:
        # All wells that it kept free are in use, but those that an edit has emptied.
        is_used = wells.plan.pool_slides or result.is_tried
        others = [s for s in wells.kept_free if is_used or s.sample.slide or s.sample.name == BLANK]
        for name, number, slide_name in (seat.sample for seat in (*wells.seats, *others)):
            if number and (slide_name == wells.plan.sample_slide or name == BLANK):
                last[name] = max(last[name], number)
        seats += [_as_earlier(seat) for seat in dict.fromkeys([*wells.seats, *others])]
        if wells.discard:
            seats += [Seat(Sample(WASTE, None, EARLIER), wells.discard, n) for n in wells.plates]
    if not shapes:
        raise InputError(Option("already_cut"), f": {path} holds no fragment")
    width = result.options.cut_width or assumed_width(result.scale, max(s.area for s in shapes))
    metadata = {} if warnings else result.metadata  # it may be another slide's
    return _Visit(shapes, width, seats, warnings, last, wells.plate if wells else None, metadata)


def _places(marks: Sequence[Mark]) -> list[tuple[float, float]]:
    return [(round(mark.x), round(mark.y)) for mark in marks[:3]]


def _as_earlier(seat: Seat) -> Seat:
    is_plain = seat.sample.slide == EARLIER or seat.sample.name == WASTE
    sample = seat.sample if is_plain else Sample(seat.sample.title)
    return Seat(sample._replace(slide=EARLIER), seat.well, seat.plate)


def _of_instrument(
    source: Source,
    slide: Slide,
    cut_width: float,
    stage_points: Sequence[Sequence[float]],
    waste_well: str | None,
) -> _Visit:
    """Its seats have the plate 0, for unknown."""
    program, warnings = program_of([(1, source)]), list[str]()
    shapes = polygons_of(
        on_drawing(program.shapes, placement_of(program, slide, stage_points, warnings))
    )
    name, wells = source.path.name if source.path else "", sorted(set(filter(None, program.wells)))
    if waste_well in wells:
        warnings.append(
            f"{name} sends shapes to {waste_well}, which is taken for its waste well too; if they "
            "are a sample, choose another --discard-well"
        )
    seats = [Seat(Sample(WASTE if w == waste_well else name, None, EARLIER), w, 0) for w in wells]
    width = cut_width or assumed_width(slide.scale, max(shape.area for shape in shapes))
    return _Visit(shapes, width, seats, warnings, Counter())
