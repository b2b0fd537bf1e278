"""Dividing the tissue into bands or voxels, each of which is a sample. Cells go by their centre."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely import Geometry

from polydecomp.errors import InputError, LimitExceeded, Option, nearest
from polydecomp.geometry.arrays import polygons_of
from polydecomp.geometry.bounds import AREA_TOLERANCE
from polydecomp.geometry.overlaps import SLIVER_AREA_SHARE, as_array, one_geometry, overlay
from polydecomp.model.options import Options
from polydecomp.model.slide import Outline, Slide
from polydecomp.model.traits import Zone
from polydecomp.model.units import Scale
from polydecomp.model.zoning import Landmark, Zoning
from polydecomp.tissue.preparation import Prepared

BAND_ARC_SEGMENTS = 24  # in a quarter circle of a band's edge, which is then true to 0.06%
POSITION_GRID_POINTS = 40_000  # on which lines of equal position are traced; they are very smooth
SPARE_STEP_SHARE = 1e-6  # of a voxel: tissue that reaches less far into a row does not start one

Drawn = tuple[str | None, str | None, Geometry]  # a name, a class, and what is drawn


def landmarks_of(
    outlines: Sequence[Outline], others: Sequence[Drawn], start: str | None, end: str | None
) -> Zoning | None:
    """As they are drawn, whether or not they are collected."""
    if start is None:
        if end is not None:
            raise InputError(Option("distance_to"), " needs ", Option("distance_from"))
        return None
    drawn = [*((o.name, o.label, o.polygon) for o in outlines if not o.negative), *others]
    first = _landmark(drawn, start, "distance_from")
    second = None if end is None else _landmark(drawn, end, "distance_to")
    if first == second:
        raise InputError(
            Option("distance_to"), " must name another landmark than ", Option("distance_from")
        )
    return Zoning(first, second)


def _landmark(drawn: Sequence[Drawn], wanted: str, keyword: str) -> Landmark:
    for column in (1, 0):  # by class, or failing that by name
        for fold in (str, str.casefold):
            if found := [
                item[2] for item in drawn if fold(str(item[column] or "")) == fold(wanted)
            ]:
                return Landmark(shapely.union_all(found))
    known = {text for name, label, _ in drawn for text in (name, label) if text}
    raise InputError(
        Option(keyword), f": nothing has the class or name {wanted!r}{nearest(wanted, known)}"
    )


def voxel_sides(text: str, scale: Scale) -> tuple[float, float]:
    """From SIDE or WxH, in the units of the coordinates."""
    sides = re.split(r"(?<!p)[x×]", text.lower(), maxsplit=1)
    unit = re.sub(r"^[\d.\s]*", "", sides[-1])  # in 100x50um, it holds for both
    width, height = (
        scale.measure("voxels", side if re.search(r"[^\d.\s]", side) else side + unit, 1)
        for side in (sides[0], sides[-1])
    )
    if not width * height > 0:
        raise InputError(Option("voxels"), " must be above 0")
    return width, height


def zoning_of(slide: Slide, bands: str | None, voxels: str | None) -> Zoning | None:
    """The slide's landmarks, with the bands or the voxels that are asked for."""
    zoning = slide.zoning or Zoning()
    if bands is not None and voxels is not None:
        raise InputError(Option("bands"), " and ", Option("voxels"), " exclude each other")
    if bands is not None:
        if zoning.start is None:
            raise InputError(Option("bands"), " needs ", Option("distance_from"))
        return replace(zoning, edges=_edges(bands, zoning, slide.scale))
    if voxels is None:
        return slide.zoning
    width, height = voxel_sides(voxels, slide.scale)
    left, low, right, high = shapely.total_bounds([region.polygon for region in slide]).tolist()
    corner, step = ((left, high), -height) if slide.scale.y_up else ((left, low), height)
    columns = math.ceil((right - left) / width - SPARE_STEP_SHARE)
    return replace(zoning, voxel=(width, step), corner=corner, columns=columns)


def _edges(text: str, zoning: Zoning, scale: Scale) -> tuple[float, ...]:
    words = [word.strip().replace("−", "-") for word in re.split("[,;]", text)]
    if zoning.end and not all(
        re.fullmatch(r"[01]?(\.\d*)?", w) and w and float(w) <= 1 for w in words
    ):
        raise InputError(Option("bands"), " are positions from 0 to 1 with ", Option("distance_to"))
    frame = Scale() if zoning.end else scale
    edges = tuple(
        float(word) if word in ("inf", "-inf") else frame.measure("bands", word, 1, signed=True)
        for word in words
    )
    if len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise InputError(
            Option("bands"), f" must be two or more rising distances, as in 0,50,100; got {text}"
        )
    return edges


def in_zones(
    regions: Sequence[Prepared], zoning: Zoning, scale: Scale, options: Options
) -> list[Prepared]:
    """Each region's tissue in each zone, in the order of the zones. What lies in none is uncut."""
    cells = [at for at, r in enumerate(regions) if r.traits.is_cell and not r.tissue.is_empty]
    centres = shapely.get_coordinates(
        shapely.centroid(as_array([regions[at].tissue for at in cells]))
    )
    of_cells = dict(zip(cells, zoning.zones_at(centres, scale), strict=True))
    whole = shapely.box(*shapely.total_bounds([region.original for region in regions]))
    within = (
        []
        if len(cells) == len(regions)
        else [_within(zoning, edge, whole) for edge in zoning.edges]
    )
    found: list[Prepared] = []
    for at, region in enumerate(regions):
        if at in of_cells or region.tissue.is_empty:
            parts = [(of_cells.get(at), region.tissue)]
        elif zoning.voxel:
            parts = _squares(region.tissue, zoning, options)
        else:
            parts = list(_bands(region.tissue, within, zoning, scale))
        found += _as_regions(region, parts)
    if all(region.is_uncut or region.tissue.is_empty for region in found):
        keyword, where = (
            ("voxels", "square has the minimum area") if zoning.voxel else ("bands", "band has any")
        )
        raise InputError(Option(keyword), f": no {where} of the selected tissue")
    classes = {label: at for at, label in enumerate(dict.fromkeys(r.label for r in regions))}

    def place(region: Prepared) -> tuple[bool, int, int]:
        zone = region.traits.zone
        return zone is None, 0 if zoning.voxel else classes[region.label], zone.rank if zone else 0

    return sorted(found, key=place)


def _as_regions(region: Prepared, parts: list[tuple[Zone | None, Geometry]]) -> Iterator[Prepared]:
    """The first keeps the account of what preparing did, so that it is counted once."""
    if region.tissue.is_empty:
        yield region
        return
    for zone, tissue in parts:
        traits = replace(region.traits, zone=zone)
        yield replace(region, original=tissue, tissue=tissue, traits=traits, is_uncut=zone is None)
        region = replace(region, filled_holes=0, filled_area=0.0, area_change=0.0)


def _real(shape: Geometry, whole: float) -> list[shapely.Polygon]:
    return [part for part in polygons_of(shape) if part.area > SLIVER_AREA_SHARE * whole]


def _bands(
    tissue: Geometry, within: Sequence[Geometry], zoning: Zoning, scale: Scale
) -> Iterator[tuple[Zone | None, Geometry]]:
    """Each edge parts the same tissue in two, so both sides get the same border."""
    rest, outside = tissue, list[shapely.Polygon]()
    for rank, nearer in enumerate(within, start=-1):
        parts = _real(overlay(shapely.intersection, rest, nearer), tissue.area)
        rest = one_geometry(_real(overlay(shapely.difference, rest, nearer), tissue.area))
        if rank < 0:
            outside += parts
        elif parts:
            yield zoning.band(rank, scale), one_geometry(parts)
    if outside := outside + polygons_of(rest):
        yield None, one_geometry(outside)


def _within(zoning: Zoning, edge: float, frame: shapely.Polygon) -> Geometry:
    """All that is nearer than that distance or position, as far as it matters within the frame."""
    assert zoning.start is not None
    everything, start = frame.buffer(frame.length, join_style="mitre"), zoning.start
    if math.isinf(edge):
        return everything if edge > 0 else shapely.Polygon()
    if edge <= 0:
        return start.area.buffer(edge, quad_segs=BAND_ARC_SEGMENTS) if edge else start.area
    if zoning.end is None:
        return start.geometry.buffer(edge, quad_segs=BAND_ARC_SEGMENTS)
    if edge >= 1:
        return everything - zoning.end.area
    return _traced(zoning, edge, frame)


def _traced(zoning: Zoning, position: float, frame: shapely.Polygon) -> Geometry:
    from contourpy import contour_generator

    step = math.sqrt(frame.area / POSITION_GRID_POINTS)
    left, top, right, bottom = frame.buffer(2 * step).bounds
    x, y = np.meshgrid(np.arange(left, right + step, step), np.arange(top, bottom + step, step))
    places = np.column_stack([x.ravel(), y.ravel()])
    assert zoning.start is not None and zoning.end is not None
    # This is 0 just where the position is met, and unlike the position it has no pole.
    excess = (1 - position) * zoning.start.distances(places) - position * zoning.end.distances(
        places
    )
    generator = contour_generator(x, y, excess.reshape(x.shape), fill_type="OuterOffset")
    filled: Any = generator.filled(-np.inf, 0)
    rings = (np.split(points, ends[1:-1]) for points, ends in zip(*filled, strict=True))
    shapes = shapely.make_valid(as_array([shapely.Polygon(own[0], own[1:]) for own in rings]))
    return shapely.union_all(polygons_of(shapes)).simplify(step / 50)


def _squares(
    tissue: Geometry, zoning: Zoning, options: Options
) -> list[tuple[Zone | None, Geometry]]:
    assert zoning.voxel is not None
    corner, step = np.array(zoning.corner), np.array(zoning.voxel)
    ends = np.sort((np.reshape(tissue.bounds, (2, 2)) - corner) / step, axis=0)
    if tissue.area / abs(step.prod()) > options.max_fragments:
        raise LimitExceeded(
            Option("voxels"),
            f" would make more than the limit of {options.max_fragments:,} fragments. Check its "
            "unit, or raise ",
            Option("max_fragments"),
        )
    (first_column, first_row), (end_column, end_row) = (
        np.floor(ends[0]).astype(int),
        np.ceil(ends[1]).astype(int),
    )
    columns = np.arange(first_column, end_column + 1)
    x, found, rest = corner[0] + columns * step[0], list[tuple[Zone | None, Geometry]](), []
    for row in range(first_row, end_row):  # so that only a row's overlay walks the whole outline
        low, high = corner[1] + row * step[1], corner[1] + (row + 1) * step[1]
        strip = overlay(shapely.intersection, tissue, shapely.box(x[0] - 1, low, x[-1] + 1, high))
        strip = one_geometry(polygons_of(strip))
        squares = overlay(shapely.intersection, strip, shapely.box(x[:-1], low, x[1:], high))
        for column, square in zip(columns.tolist(), squares, strict=False):
            parts = _real(square, abs(step.prod()))
            is_enough = any(part.area >= options.min_area * (1 - AREA_TOLERANCE) for part in parts)
            if is_enough and row >= 0 and 0 <= column < zoning.columns:
                found.append((zoning.square(row, column), one_geometry(parts)))
            else:
                rest += parts
    return found + ([(None, one_geometry(polygons_of(shapely.union_all(rest))))] if rest else [])
