"""The picture of a slide before any cutting."""

from typing import Any

import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from polydecomp.errors import InputError
from polydecomp.geometry.arrays import polygons_of
from polydecomp.model.slide import Slide
from polydecomp.model.units import counted
from polydecomp.plotting import canvas
from polydecomp.plotting.colours import INK, class_colours
from polydecomp.plotting.key import Key, arrange, scale_bar, swatches
from polydecomp.plotting.layers import put_under
from polydecomp.plotting.underlay import ImageSource

KEEP_OUT_STYLE: dict[str, Any] = {"facecolor": "none", "edgecolor": "#999999", "hatch": "xxx"}


def plot_slide(
    slide: Slide, ax: Axes | None, image: ImageSource | None, image_scale: float | None
) -> Axes:
    parts = [(part, r.label or "unclassified") for r in slide for part in polygons_of(r.polygon)]
    if not parts:
        raise InputError("the slide holds nothing to draw")
    shapes, labels = zip(*parts, strict=True)
    keep_out = polygons_of([region.polygon for region in slide.keep_out])
    everything = [*shapes, *keep_out, *(shapely.Point(mark.x, mark.y) for mark in slide.marks)]
    size = canvas.size_for(everything, 7, (1, 2))
    ax = canvas.new_axes(size) if ax is None else canvas.checked_axes(ax, 1)[0]
    colours, others = class_colours([*slide.classes, *labels]), list[Artist]()
    if keep_out:
        others.append(Patch(label="not collected", **KEEP_OUT_STYLE))
    if slide.marks:
        x, y = [mark.x for mark in slide.marks], [mark.y for mark in slide.marks]
        others += ax.plot(x, y, "+", color=INK, markersize=10, label="mark")
    key = Key(swatches({label: colours[label] for label in labels}), others=others)
    title = f"{counted(len(slide), 'region')}, {slide.scale.show_area(slide.area)}"
    height = arrange(ax, everything, slide.scale, key, title)
    if image is not None:
        put_under(ax, canvas.padded(everything), image, slide.scale, image_scale)
    fills, alpha = [colours[label] for label in labels], 1 if image is None else 0.4
    width = canvas.line_width(ax, shapes)
    canvas.draw_polygons(
        ax, shapes, facecolors=fills, edgecolors=INK, linewidths=width, alpha=alpha
    )
    if keep_out:
        canvas.draw_polygons(ax, keep_out, linewidths=width, **KEEP_OUT_STYLE)
    scale_bar(ax, slide.scale, height)
    return ax
