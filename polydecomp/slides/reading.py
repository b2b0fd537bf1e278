"""From a file to a slide: read it, repair the outlines, and settle who owns what."""

import io
import math
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np
import shapely

from polydecomp.designs.bands import landmarks_of
from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.drawing import Drawing
from polydecomp.formats.decoding.outlines import Repairs, named_marks, outlines_of
from polydecomp.formats.decoding.source import Source, about
from polydecomp.formats.decoding.tables import table_in
from polydecomp.formats.detection import read_drawing
from polydecomp.formats.readers import geojson
from polydecomp.formats.readers.side_files import SideFiles
from polydecomp.geometry.arrays import Flags
from polydecomp.geometry.overlaps import as_array
from polydecomp.joining.identity import as_cells, ids_far_apart, in_one_plane, with_own_ids
from polydecomp.joining.ids import ID_TITLES
from polydecomp.joining.measurements import joined
from polydecomp.memory import collector_paused
from polydecomp.model.declarations import READING
from polydecomp.model.experiment import files_read
from polydecomp.model.settings import LANDMARKS, Settings, changed
from polydecomp.model.slide import Outline, Region, Slide, with_origin
from polydecomp.model.units import LEICA_UNIT, counted
from polydecomp.slides.coordinates import align, downsample, set_pixel_size
from polydecomp.tissue.conditions import (
    Condition,
    holding,
    is_of_cells,
    on_excluding_nothing,
    plain,
    properties_of,
    reclassed,
    values_of,
)
from polydecomp.tissue.gathering import wrapped
from polydecomp.tissue.holders import holders_among
from polydecomp.tissue.ownership import own


class HasGeoInterface(Protocol):
    @property
    def __geo_interface__(self) -> Any: ...


Readable: TypeAlias = str | Path | np.ndarray | HasGeoInterface | Iterable[Any]
Regions: TypeAlias = Iterable[Region | shapely.Polygon] | Region | HasGeoInterface | str | Path


def read_slide(given: Readable, settings: Settings, may_lack: Collection[str] = ()) -> Slide:
    """By the options for reading, but for `merge`, which belongs to preparing the cut."""
    if settings.downsample is not None and settings.align:
        raise InputError(Option("align"), " scales by itself, so leave out ", Option("downsample"))
    is_file = isinstance(given, (str, os.PathLike))
    title = str(given) if is_file else "array" if isinstance(given, np.ndarray) else ""
    with about(title), collector_paused():
        name, drawing = _drawing(given, settings)
        if settings.background is not None and name != "mask":
            drawing.notes.append("the background is ignored: this file is no mask")
        if drawing.scale.unit == LEICA_UNIT:
            drawing.scale = replace(drawing.scale, units_per_pixel=settings.leica_scale)
        if settings.downsample is not None:
            downsample(drawing, settings.downsample)
        if settings.align:
            side_files = SideFiles(settings.encoding, settings.decimal)
            align(drawing, settings.align, side_files, Path(title))
            drawing.warnings += side_files.warnings
        set_pixel_size(drawing, settings.pixel_size)
        try:
            slide, keep_out = _assembled(drawing, settings, name, Path(title).name, may_lack)
        except shapely.GEOSException as error:
            raise InputError(f"the outlines cannot be repaired: {error}") from None
        return with_origin(slide, keep_out, [title] * is_file + files_read(settings.given(READING)))


def _drawing(given: Readable, settings: Settings) -> tuple[str, Drawing]:
    """With the name of its format."""
    if isinstance(given, (str, os.PathLike)):
        source = Source.open(given, settings.encoding, settings.decimal)
    elif isinstance(given, np.ndarray):
        source = Source(_saved(given))
    elif values := _geo_interfaces(given):
        return "geojson", geojson.drawing_of(values)
    else:
        raise InputError(
            "expected the path of a file, a NumPy mask, or something with __geo_interface__ such "
            f"as a GeoDataFrame, got {type(given).__name__}"
        )
    source.background = settings.background
    return read_drawing(source)


def _geo_interfaces(given: object) -> list[Any]:
    """Its own, or else that of each item; none if any lacks it."""
    if (own := getattr(given, "__geo_interface__", None)) is not None:
        return [own]
    items = given if isinstance(given, Iterable) else ()
    values = [getattr(item, "__geo_interface__", None) for item in items]
    return [] if None in values else values


def _saved(mask: np.ndarray) -> bytes:
    if mask.dtype.hasobject:
        raise InputError("expected a mask of numbers, got objects")
    np.save(buffer := io.BytesIO(), mask)
    return buffer.getvalue()


def slide_or_path(given: Any) -> Slide | str | Path:
    """Regions and polygons are taken as they are; what else has `__geo_interface__` is read."""
    if isinstance(given, (Slide, str, Path)):
        return given
    items = list(given) if isinstance(given, Iterable) else [given]
    has_own = hasattr(type(given), "__geo_interface__")
    if all(isinstance(item, (Region, shapely.Geometry)) for item in items) or not (
        has_own or _geo_interfaces(items)
    ):
        return Slide(tuple(map(wrapped, items)))
    return read_slide(given if has_own else items, Settings())


def _assembled(
    drawing: Drawing,
    settings: Settings,
    format_name: str,
    source: str,
    may_lack: Collection[str],
) -> tuple[Slide, list[Region]]:
    """The slide and its keep-out."""
    repairs = Repairs(drawing.closes_rings)
    outlines = outlines_of(drawing, repairs)
    drawing.annotations.clear()  # the polygons hold their points now, and a large file has millions
    if not outlines:
        raise InputError(
            f"no polygon in the file{_skipped(drawing, len(drawing.points), '; it holds ')}"
        )
    conditions = list(map(Condition.of, settings.where))
    outlines, joined_rows = _described(outlines, conditions, settings, format_name, drawing, source)
    missing = outlines_of(Drawing(annotations=drawing.missing_cores), Repairs(False))
    within = holders_among(outlines, missing, settings.within)  # before any class is changed
    outlines, selection, holds = _classed(outlines, conditions, settings, drawing)
    owned = own(outlines, selection, holds, may_lack, drawing.scale, drawing.disjoint, within)
    marks = named_marks(drawing.points) if drawing.marks is None else drawing.marks
    skipped = _skipped(drawing, sum(point not in marks for point in drawing.points), "skipped ")
    slide = Slide(
        tuple(_with_plain_measurements(owned.regions, settings)),
        format_name,
        source,
        drawing.scale,
        tuple(marks),
        tuple(drawing.points),
        repairs=(*repairs.lines(drawing.scale), *owned.repairs),
        notes=(*drawing.notes, *filter(None, [skipped]), *owned.notes),
        warnings=(*drawing.warnings, *owned.warnings),
        cells=tuple(owned.cells.items()),
        classes=tuple(
            dict.fromkeys(o.label or "unclassified" for o in sorted(outlines, key=lambda o: o.cell))
        ),
        lacking=owned.lacking,
        other_cells=owned.other_cells,
        zoning=landmarks_of(outlines, drawing.landmarks, *map(settings.given().get, LANDMARKS)),
        properties=properties_of(outlines),
        implied_pixel_size=drawing.implied_pixel_size,
        drawn=_footprints(outlines) if format_name == "geojson" else None,
        joined_rows=joined_rows,
        holders=within[0],
        moved_by=drawing.moved_by,
    )
    return slide, owned.keep_out


def _footprints(outlines: list[Outline]) -> tuple[tuple[float, ...], ...]:
    annotations = as_array([outline.polygon for outline in outlines if not outline.cell])
    return tuple(map(tuple, shapely.bounds(annotations).round(3).tolist()))


def _skipped(drawing: Drawing, named_points: int, lead: str) -> str:
    counts = drawing.skipped.copy()
    counts["point"] += named_points
    parts = [counted(count, kind) for kind, count in sorted(counts.items()) if count]
    return lead + ", ".join(parts) if parts else ""


def _described(
    outlines: list[Outline],
    conditions: list[Condition],
    settings: Settings,
    format_name: str,
    drawing: Drawing,
    slide: str,
) -> tuple[list[Outline], frozenset[int]]:
    """With their ids and measurements, and the rows of the table that they took."""
    outlines, notes = in_one_plane(outlines, conditions)
    outlines = with_own_ids(outlines, settings.id_column, is_needed=not settings.measurements)
    if settings.objects == "cells" and not any(outline.cell for outline in outlines):
        outlines, said = as_cells(outlines, format_name, bool(settings.measurements))
        notes += said
    rows = frozenset[int]()
    if settings.measurements:
        with about(settings.measurements):
            source = Source.open(settings.measurements, settings.encoding, settings.decimal)
            table = table_in(source, ID_TITLES.__contains__)
            found = joined(outlines, table, settings, drawing.moved_by, slide)
        outlines, rows = found.outlines, found.rows
        notes += [found.note, *source.notes]
        drawing.warnings += found.warnings
    drawing.notes += notes
    drawing.warnings += ids_far_apart(outlines)
    return outlines, rows


def _classed(
    outlines: list[Outline], conditions: list[Condition], settings: Settings, drawing: Drawing
) -> tuple[list[Outline], Settings, Flags]:
    """With their classes; the kind of objects that is meant; and which meet the conditions."""
    are_cells_meant = "cells_per_well" in settings.given() and any(o.cell for o in outlines)
    holds = np.ones(len(outlines), dtype=bool)
    for condition in conditions:
        values = values_of(outlines, condition.name, "where")
        holds &= holding(condition, values)
        drawing.warnings += on_excluding_nothing(condition, values)
        are_cells_meant |= is_of_cells(outlines, values)
    if settings.class_by:
        values = values_of(outlines, settings.class_by, "class_by")
        are_cells_meant |= is_of_cells(outlines, values)
        outlines = reclassed(outlines, values)
    if are_cells_meant and settings.objects is None:
        settings = changed(settings, objects="cells")
        drawing.notes += ["the cells are collected, and not the annotations"] * any(
            not outline.cell for outline in outlines
        )
    return outlines, settings, holds


def _with_plain_measurements(regions: Sequence[Region], settings: Settings) -> Iterator[Region]:
    """As finite numbers and texts. An annotation's own are dropped: they describe no fragment."""
    is_used = bool(settings.measurements or settings.class_by or settings.where)
    for region in regions:
        if stated := region.traits.measurements:
            pairs = stated.items() if is_used or region.traits.is_cell else ()
            found = {
                name: value
                for name, raw in pairs
                if (value := plain(raw)) not in (None, math.inf, -math.inf)
            }
            region = replace(region, traits=replace(region.traits, measurements=found))
        yield region
