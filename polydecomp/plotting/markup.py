"""Tables and pictures as HTML that needs no script, for the notebook and the report."""

import base64
import html
import io
from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image
from shapely import Polygon

from polydecomp.plotting import canvas

SCREEN_DPI = 80
KEY_INCHES = 1.5  # for a legend and a scale bar; what they do not need is cropped
PNG_COLOURS = 64  # enough for flat fills and smooth edges, at a fifth of the bytes


def table_html(rows: Sequence[Sequence[str]], titles: Sequence[str] = ()) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        texts = (f'<{tag} style="text-align:left">{html.escape(cell)}</{tag}>' for cell in cells)
        return f"<tr>{''.join(texts)}</tr>"

    head = f"<thead>{row('th', titles)}</thead>" if titles else ""
    return f"<table>{head}{''.join(row('td', cells) for cells in rows)}</table>"


def picture_html(
    shapes: Sequence[Polygon], draw: Callable[[Axes], object], alt: str, inches: float = 5
) -> str:
    """What `draw` makes of the shapes, which get so many inches for their longer side."""
    if not shapes:
        return ""
    figure = Figure(figsize=canvas.size_for(shapes, inches, (0, KEY_INCHES)))
    figure.subplots_adjust(0, 0, 1, 1)  # saving adds the room for labels, however long they are
    draw(ax := figure.add_subplot())
    buffer, kind = io.BytesIO(), "jpeg" if ax.images else "png"
    plain = canvas.rendered(figure, "png", dpi=2 * SCREEN_DPI, pil_kwargs={"compress_level": 0})
    with Image.open(io.BytesIO(plain)) as image:
        if ax.images:  # a photograph of tissue needs all its colours
            image.convert("RGB").save(buffer, kind, quality=85)
        else:
            image.quantize(PNG_COLOURS).save(buffer, kind)
    source = f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"
    width = image.width // 2  # to be sharp on any screen
    return f'<img alt="{alt}" width="{width}" src="{source}">'
