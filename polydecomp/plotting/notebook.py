"""How a slide and a result show themselves in a notebook."""

import heapq
import html

from polydecomp.model.result import Result
from polydecomp.model.slide import Slide
from polydecomp.model.units import number
from polydecomp.plotting.markup import picture_html, table_html
from polydecomp.reporting.inventory import inventory_text
from polydecomp.reporting.summary import summary_rows, warning_lines, well_rows

MAX_LISTED_REGIONS = 12  # the largest, in the table


def slide_html(slide: Slide) -> str:
    text = inventory_text(slide) if len(slide) else "no regions"
    return _text(text) + picture_html([region.polygon for region in slide], slide.plot, "regions")


def result_html(result: Result) -> str:
    rows, scale, options = summary_rows(result), result.scale, result.options
    if scale.factor != 1:  # a bare number in Python is in the coordinates' units, not in µm
        low, high = (f"{number(a)} {scale.unit}²" for a in (options.min_area, options.max_area))
        rows = [
            (key, f"{text} ({low} to {high})" if key == "bounds" else text) for key, text in rows
        ]
    tables = table_html([*rows, *well_rows(result)])
    if len(result) > 1:
        titles = "region", "class", "area", "fragments", "lower bound", "left over"
        regions = [
            (
                part.name or str(part.region),
                part.label or "",
                scale.show_area(part.area),
                f"{len(part.fragments):,}",
                f"{part.lower_bound:,}",
                scale.show_area(sum(piece.area for piece in part.leftovers)),
            )
            for part in heapq.nlargest(MAX_LISTED_REGIONS, result, key=lambda part: part.area)
        ]
        tables += table_html(regions, titles)
    remarks = "\n".join([*result.warnings, *result.notes, *warning_lines(result)])
    shapes = [piece.polygon for piece in result.pieces]
    return picture_html(shapes, result.plot, "fragments") + tables + _text(remarks)


def _text(text: str) -> str:
    return f"<pre>{html.escape(text)}</pre>" if text else ""
