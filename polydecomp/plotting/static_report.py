"""The part of the report that needs no script, and that is printed."""

from collections.abc import Sequence
from functools import partial
from html import escape

import matplotlib.style

from polydecomp.collection.sheet import well_contents
from polydecomp.errors import described
from polydecomp.formats.writers.export import Export
from polydecomp.model.result import Piece, Result
from polydecomp.model.units import number
from polydecomp.plotting.markup import picture_html, table_html
from polydecomp.plotting.view_data import provenance, remarks
from polydecomp.reporting.summary import summary_rows

PRINTED_PICTURE_INCHES = 7


def static_parts(export: Export) -> dict[str, str]:
    """By their names in `web/report.html`."""
    picture = _picture(export)  # first, as it may add a warning
    said, results = remarks(export), export.on_same_plates or [export.result]
    has_wells = export.result.wells and export.result.fragments
    return {
        "summary": table_html([*summary_rows(export.result), *said["rows"]]),
        "remarks": _paragraphs("warning", said["warnings"]) + _paragraphs("note", said["notes"]),
        "picture": picture,
        "sheet_title": "What goes into which well" if has_wells else "Fragments by class",
        "sheet": _by_well(results) if has_wells else _by_class(export.result),
        "provenance": table_html(provenance(export)),
    }


def _paragraphs(kind: str, texts: Sequence[str]) -> str:
    """Each says its kind in words, since a printer may drop the colours."""
    return "".join(f'<p class="{kind}">{kind}: {escape(text)}</p>' for text in texts)


def _picture(export: Export) -> str:
    result, settings = export.result, export.settings
    by = "well" if result.wells else "class"
    draw = partial(result.plot, color=by, image=settings.image, image_scale=settings.image_scale)
    shapes = [piece.polygon for piece in result.pieces]
    try:
        with matplotlib.style.context("default"):  # a user's own style would change the bytes
            return picture_html(shapes, draw, f"fragments by {by}", PRINTED_PICTURE_INCHES)
    except Exception as error:  # or the run would lose all of its files for a picture
        export.warnings.append(f"the report has no picture to print: {described(error)}")
        return ""


def _by_well(results: Sequence[Result]) -> str:
    """The rows of the sample sheet, so with all slides that share the plates."""
    units = {result.scale.ascii_unit: result.scale.area_unit for result in results}
    contents = well_contents(results)
    columns = {
        "plate": [str(held.plate) for held in contents],
        "well": [held.well for held in contents],
        "slide": [held.slide for held in contents],
        "sample": [held.sample or held.content for held in contents],
        "class": [held.label for held in contents],
        "fragments": [f"{held.fragments:,}" for held in contents],
        "area": [f"{number(held.area)} {units[held.unit]}" for held in contents],
        "after the burn": [
            f"{number(held.net_area)} {units[held.unit]}" if held.fragments else ""
            for held in contents
        ],
    }
    if len(results) == 1:
        del columns["slide"]
    return _sheet(columns, results)


def _by_class(result: Result) -> str:
    classes: dict[str | None, list[Piece]] = {part.label: [] for part in result}
    for piece in result.fragment_pieces:
        classes[piece.owner.label].append(piece)
    show, groups = result.scale.show_area, classes.values()
    columns = {
        "class": [label or "unclassified" for label in classes],
        "fragments": [f"{len(own):,}" for own in groups],
        "area": [show(sum(piece.shape.area for piece in own)) for own in groups],
        "after the burn": [show(sum(piece.shape.net_area for piece in own)) for own in groups],
    }
    return _sheet(columns, [result])


def _sheet(columns: dict[str, list[str]], results: Sequence[Result]) -> str:
    """Without a cut width, nothing is known of the burn."""
    if not any(result.options.cut_width for result in results):
        del columns["after the burn"]
    return table_html(list(zip(*columns.values(), strict=True)), list(columns))
