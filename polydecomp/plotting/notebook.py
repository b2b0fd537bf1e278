"""How a slide and a result show themselves in a notebook."""

import base64
import heapq
import html
import io
from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image
from shapely import Polygon

from polydecomp.model.result import Result
from polydecomp.model.slide import Slide
from polydecomp.model.units import number
from polydecomp.plotting import canvas
from polydecomp.reporting.inventory import inventory_text
from polydecomp.reporting.summary import summary_rows, warning_lines, well_rows

MAX_LISTED_REGIONS = 12  # the largest, in the table
SCREEN_DPI = 80
PNG_COLOURS = 64  # enough for flat fills and smooth edges, at a fifth of the bytes


def slide_html(slide: Slide) -> str:
    text = inventory_text(slide) if len(slide) else "no regions"
    return _text(text) + _picture([region.polygon for region in slide], slide.plot, "regions")


def result_html(result: Result) -> str:
    rows, scale, options = summary_rows(result), result.scale, result.options
    if scale.factor != 1:  # a bare number in Python is in the coordinates' units, not in µm
        low, high = (f"{number(a)} {scale.unit}²" for a in (options.min_area, options.max_area))
        rows = [
            (key, f"{text} ({low} to {high})" if key == "bounds" else text) for key, text in rows
        ]
    tables = _table([*rows, *well_rows(result)])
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
        tables += _table(regions, titles)
    remarks = "\n".join([*result.warnings, *result.notes, *warning_lines(result)])
    shapes = [piece.polygon for piece in result.pieces]
    return _picture(shapes, result.plot, "fragments") + tables + _text(remarks)


def _table(rows: Sequence[Sequence[str]], titles: Sequence[str] = ()) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        texts = (f'<{tag} style="text-align:left">{html.escape(cell)}</{tag}>' for cell in cells)
        return f"<tr>{''.join(texts)}</tr>"

    head = row("th", titles) if titles else ""
    return f"<table>{head}{''.join(row('td', cells) for cells in rows)}</table>"


def _text(text: str) -> str:
    return f"<pre>{html.escape(text)}</pre>" if text else ""


def _picture(shapes: Sequence[Polygon], draw: Callable[[Axes], object], alt: str) -> str:
    if not shapes:
        return ""
    figure = Figure(figsize=canvas.size_for(shapes, 5, (1, 1)), layout="constrained")
    draw(figure.add_subplot())
    buffer = io.BytesIO()
    with Image.open(io.BytesIO(canvas.rendered(figure, "png", dpi=2 * SCREEN_DPI))) as image:
        image.quantize(PNG_COLOURS).save(buffer, "png", optimize=True)
    source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    width = round(figure.get_figwidth() * SCREEN_DPI)  # half its pixels, to be sharp on any screen
    return f'<img alt="{alt}" width="{width}" src="{source}">'
