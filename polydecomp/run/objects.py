"""Between reading and ownership: which objects are cells, and which of them to take."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from polydecomp.formats.decoding.drawing import Drawing
from polydecomp.formats.decoding.records import Records
from polydecomp.formats.decoding.source import Source, about
from polydecomp.formats.readers.measurements import joined
from polydecomp.model.settings import Settings
from polydecomp.model.slide import Outline, Region
from polydecomp.tissue.choosing import Condition, holding, is_of_cells, plain, reclassed, values_of
from polydecomp.tissue.selection import Selection


def chosen(
    outlines: list[Outline], settings: Settings, format_name: str, drawing: Drawing
) -> tuple[list[Outline], Selection]:
    """The outlines with their measurements and classes, and the selection among them."""
    conditions, objects = list(map(Condition.of, settings.where)), settings.objects
    # QuPath says what each object is. Any other format leaves that to the user.
    if objects == "cells" and format_name != "geojson" and not any(o.cell for o in outlines):
        outlines = [_as_cell(o, n, format_name == "mask") for n, o in enumerate(outlines, start=1)]
    if settings.measurements:
        with about(settings.measurements):
            table = Records(Source.open(settings.measurements, settings.encoding, settings.decimal))
            outlines, warnings = joined(outlines, table)
        drawing.warnings += warnings
    are_cells_meant = bool(settings.cells_per_well) and any(o.cell for o in outlines)
    holds = np.ones(len(outlines), dtype=bool)
    for condition in conditions:
        values = values_of(outlines, condition.name, "where")
        holds &= holding(condition, values)
        are_cells_meant |= is_of_cells(outlines, values)
    if settings.class_by:
        values = values_of(outlines, settings.class_by, "class_by")
        are_cells_meant |= is_of_cells(outlines, values)
        outlines = reclassed(outlines, values)
    if are_cells_meant and objects is None:
        objects = "cells"
        drawing.notes += ["the cells are collected, and not the annotations"] * any(
            not outline.cell for outline in outlines
        )
    names = settings.classes, settings.exclude, settings.ignore
    return outlines, Selection(*names, objects, holds=holds if conditions else None)


def _as_cell(outline: Outline, number: int, is_mask: bool) -> Outline:
    """A mask's label is then its id, and no class."""
    if outline.negative:
        return outline
    own_id = outline.traits.id or outline.name or str(number)
    cell = replace(outline, cell=True, traits=replace(outline.traits, is_cell=True, id=own_id))
    return replace(cell, name=f"cell {own_id}", label=None) if is_mask else cell


def with_plain_measurements(regions: Sequence[Region], settings: Settings) -> Iterator[Region]:
    """As numbers and texts. An annotation's own are dropped, as they do not describe a fragment."""
    is_used = bool(settings.measurements or settings.class_by or settings.where)
    for region in regions:
        if stated := region.traits.measurements:
            pairs = stated.items() if is_used or region.traits.is_cell else ()
            found = {name: value for name, raw in pairs if (value := plain(raw)) is not None}
            region = replace(region, traits=replace(region.traits, measurements=found))
        yield region
