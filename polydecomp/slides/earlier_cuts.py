"""A second visit to a slide: what earlier cuts took is gone, and their wells are in use."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.source import Source, about
from polydecomp.formats.detection import format_of
from polydecomp.formats.readers.result_file import load
from polydecomp.geometry.arrays import polygons_of
from polydecomp.geometry.overlaps import as_array, overlaps, without
from polydecomp.model.laser import assumed_width
from polydecomp.model.plan import WASTE, Sample, Seat
from polydecomp.model.slide import Mark, Region, Slide, with_origin
from polydecomp.model.wells import EARLIER, EarlierCuts
from polydecomp.replay.placing import on_drawing, placement_of
from polydecomp.replay.program import program_of

BURN_SLACK = 1.1  # times half the cut width: covers the polygons that stand for its round corners
MIN_CELL_SHARE_LEFT = 0.5  # of a cell's area: with less left, the cell was collected


class _Visit(NamedTuple):
    shapes: Sequence[shapely.Polygon]
    burn_width: float
    filled: list[Seat]
    warnings: list[str]


def without_earlier_cuts(
    slide: Slide,
    paths: Sequence[str],
    cut_width: float,
    stage_points: Sequence[Sequence[float]],
    waste_well: str | None,
) -> Slide:
    """The slide without the tissue that those files' cuts took or burnt."""
    visits = []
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
    regions, lost_cells = _what_is_left(slide.regions, gone)
    if not regions:
        raise InputError(Option("already_cut"), " leaves none of the selected tissue")
    lost = slide.area - sum(region.polygon.area for region in regions)
    note = f"earlier cuts and their burn took {slide.scale.show_area(lost)} of the selected tissue"
    warnings = [line for visit in visits for line in visit.warnings]
    if not len(overlaps(gone, [region.polygon for region in (*slide, *slide.keep_out)])):
        warnings.append("the cuts of --already-cut lie on no outline; are they of this slide?")
    # An instrument's file does not say which plate it is, so its wells stay free on each.
    plates = range(1, sum(any(not s.plate for s in visit.filled) for visit in visits) + 1)
    filled = [
        seat._replace(plate=plate)
        for visit in visits
        for seat in visit.filled
        for plate in ([seat.plate] if seat.plate else plates)
    ]
    changed = replace(
        slide,
        regions=tuple(regions),
        notes=(*slide.notes, note),
        warnings=(*slide.warnings, *warnings),
        earlier=EarlierCuts(tuple(holes), tuple(dict.fromkeys(filled))),
    )
    keep_out = [*slide.keep_out, *lost_cells, *(Region(shape, label=EARLIER) for shape in gone)]
    return with_origin(changed, keep_out, paths)


def _what_is_left(
    regions: Sequence[Region], gone: Sequence[shapely.Polygon]
) -> tuple[list[Region], list[Region]]:
    """The regions that still have tissue, and the remains of cells that were collected."""
    left, remains = [], []
    for region, rest in zip(regions, without([r.polygon for r in regions], gone), strict=True):
        is_collected = (
            region.traits.is_cell and rest.area < MIN_CELL_SHARE_LEFT * region.polygon.area
        )
        if is_collected and not rest.is_empty:
            remains.append(replace(region, polygon=rest, number=None))
        elif not rest.is_empty:
            left.append(replace(region, polygon=rest))
    return left, remains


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
    if result.earlier:
        shapes, seats = [*shapes, *result.earlier.holes], [*result.earlier.filled]
    if wells := result.wells:
        # Of the wells that it kept free, those of other slides hold something.
        others = [s for s in wells.kept_free if s.sample.slide or wells.plan.pool_slides]
        seats += [_as_earlier(seat) for seat in dict.fromkeys([*wells.seats, *others])]
        if wells.discard:
            seats += [Seat(Sample(WASTE, None, EARLIER), wells.discard, n) for n in wells.plates]
    if not shapes:
        raise InputError(Option("already_cut"), f": {path} holds no fragment")
    width = result.options.cut_width or assumed_width(result.scale, max(s.area for s in shapes))
    return _Visit(shapes, width, seats, warnings)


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
    return _Visit(shapes, width, seats, warnings)
