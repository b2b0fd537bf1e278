"""What explains a picture of tissue: its title, axes, legend, colour bar and scale bar.

They stand within the axes, so that they never reach into another panel of the caller's figure. Only
roomy axes have ticks, and their title above them. Lengths on the paper are in points.
"""

import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import Collection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LogNorm
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator
from matplotlib.transforms import Affine2D, ScaledTranslation, Transform, blended_transform_factory
from shapely import Polygon

from polydecomp.model.units import Scale, printable
from polydecomp.plotting import canvas

# Smaller axes have no room for ticks and their labels, if others stand beside them.
ROOMY_WIDTH, ROOMY_HEIGHT = 4 * 72, 3 * 72
TEXT_SIZE, SMALL_TEXT_SIZE = 9, 7
LINE_HEIGHT = 1.8  # of a row of the key, in text sizes
MAX_LEGEND_COLUMNS = 6
MAX_LEGEND_HEIGHT_SHARE = 0.3  # of the axes, or what the tissue leaves: the rest is only counted
USABLE_WIDTH_SHARE = 0.95  # of the axes, since a layout engine may still narrow them a little
TICK_DISTANCE = 60  # points at least, which hold a number of six digits
MEAN_LETTER_WIDTH = 0.6  # in text sizes, of a title's letters and digits
KEPT_TOGETHER = re.compile(r" (?=[=/])|(?<=[=/%]) |(?<=\d) (?=(px|[µmn]m)\b|\w+²)")


@dataclass(frozen=True)
class Key:
    entries: Sequence[Artist] = ()  # of the legend; if there are too many, the last are counted
    heading: str = ""  # of the colour bar if there is one, and otherwise of the legend
    ramp: ScalarMappable | None = None  # that the colour bar explains
    others: Sequence[Artist] = ()  # entries that always show, such as the hatching of leftovers
    has_ticks: bool = True  # where there is room
    blocks: Sequence[str] = ()  # the labels of the colour bar, if it is one of classes


def swatches(colours: Mapping[str, Any]) -> list[Artist]:
    return [Patch(facecolor=colour, label=name) for name, colour in colours.items()]


def is_cramped(ax: Axes) -> bool:
    width, height = canvas.room_of(ax)
    share = (
        1 if len(canvas.all_axes(ax)) > 1 else 0.5
    )  # alone, its labels have the figure's margins
    return width < share * ROOMY_WIDTH or height < share * ROOMY_HEIGHT


def text_size(ax: Axes) -> float:
    return SMALL_TEXT_SIZE if canvas.room_of(ax)[0] < ROOMY_WIDTH else TEXT_SIZE


def wrapped(text: str, width: float, size: float) -> str:
    """A number stays with its unit, and with what it is equal to."""
    letters = max(8, int(width / (MEAN_LETTER_WIDTH * size)))
    lines = (KEPT_TOGETHER.sub("\xa0", printable(line)) for line in text.split("\n"))
    return "\n".join(textwrap.fill(line, letters) for line in lines).replace("\xa0", " ")


def set_title(ax: Axes, title: str, is_within: bool = True) -> float:
    """In lines that are no wider than the axes. Returns the height that it takes of them."""
    size, width = text_size(ax) + 1, canvas.room_of(ax)[0]
    text = wrapped(title, width, size)
    place: dict[str, Any] = {"y": 1, "pad": 0, "va": "top"} if is_within else {}
    ax.set_title(text, fontsize=size, parse_math=False, **place)
    # Narrow axes mostly need two lines. If all get that room, their tissue has one scale.
    lines = max(text.count("\n") + 1, 2 if width < ROOMY_WIDTH / 2 else 1)
    return is_within * (1.2 * lines + 0.2) * size


def arrange(
    ax: Axes, shapes: Sequence[Polygon], scale: Scale, key: Key | None, title: str
) -> float | None:
    """Frame the shapes between their title and their key. Without a key, they stand bare.

    Returns the height for `scale_bar`, or None if the axes give the size and no scale is known.
    """
    has_ticks = bool(key and key.has_ticks and not is_cramped(ax))
    above = height = 0.0
    if key:
        above = set_title(ax, title, not has_ticks)
        (left, top, right, bottom), room = canvas.padded(shapes).bounds, canvas.room_of(ax)
        tissue = room[0] * (bottom - top) / (right - left)
        height = draw_key(ax, key, room[1] - above - tissue - 2 * LINE_HEIGHT * text_size(ax))
    if has_ticks:
        _label_axes(ax, scale)
    else:
        ax.set_axis_off()
    has_bar = bool(scale.microns) or not has_ticks
    below = height + has_bar * LINE_HEIGHT * text_size(ax)
    canvas.frame(ax, shapes, not scale.y_up, (above, below), fills_width=key is not None)
    return height if has_bar else None


def draw_key(ax: Axes, key: Key, spare: float = 0) -> float:
    """Along the lower edge of the axes, of which so much height is spare. Returns its height."""
    size, height = text_size(ax), _legend(ax, key, spare)
    if (
        len(canvas.all_axes(ax)) > 1
    ):  # so that a row of entries does not give one panel another scale
        height = max(height, LINE_HEIGHT * size)
    if key.ramp is None:
        return height
    _colour_bar(ax, key, key.ramp, height + 1.55 * LINE_HEIGHT * size)  # over heading and ticks
    return height + 2.3 * LINE_HEIGHT * size


def _colour_bar(ax: Axes, key: Key, ramp: ScalarMappable, height: float) -> None:
    """It takes the place of an earlier bar for the same quantity, so a figure has one."""
    size, width = text_size(ax), canvas.room_of(ax)[0]
    label, share = ramp_label(key.heading, ramp.norm), 0.9 if key.blocks else 0.7
    for inset in [inset for other in canvas.all_axes(ax) for inset in other.child_axes]:
        if inset.get_label() == label:
            inset.remove()
    place = ((1 - share) / 2, height, share, 0.7 * size)
    inset = ax.inset_axes(place, transform=_points_up(ax, ax.transAxes), label=label)
    bar = ax.figure.colorbar(ramp, cax=inset, orientation="horizontal")
    bar.ax.tick_params(labelsize=size, length=0 if key.blocks else 2, pad=1.5)
    heading = canvas.fitted(key.heading, USABLE_WIDTH_SHARE * width, size)
    bar.set_label(heading, fontsize=size, labelpad=2, parse_math=False)
    if key.blocks:
        widest = max(canvas.text_width(text, size) for text in key.blocks) + size / 2
        step = min(len(key.blocks), math.ceil(len(key.blocks) * widest / (share * width)))
        bar.set_ticks(
            range(len(key.blocks))[step // 2 :: step], labels=key.blocks[step // 2 :: step]
        )
    else:
        _space_ticks(bar, max(2, int(share * width / (5 * size))))


def ramp_label(heading: str, norm: object) -> str:
    """Marks all that one quantity colours in a figure. The underscore keeps it out of legends."""
    return f"_{type(norm).__name__} of {heading}"


def coloured_alike(ax: Axes, label: str) -> list[Collection]:
    drawn = (each for other in canvas.all_axes(ax) for each in other.collections)
    return [each for each in drawn if each.get_label() == label]


def _space_ticks(bar: Colorbar, most: int) -> None:
    """As plain numbers. A logarithmic bar over few powers of ten has ticks between them too."""
    bar.locator = MaxNLocator(most, steps=[1, 2, 5, 10])
    if isinstance(bar.norm, LogNorm) and (decades := np.ptp(np.log10(bar.mappable.get_clim()))) > 1:
        bar.locator = LogLocator(subs=(1, 3) if 2 * decades < most else (1,), numticks=most + 1)
    bar.formatter = FuncFormatter(lambda value, _: f"{value:,.8g}")
    bar.minorticks_off()


def _legend(ax: Axes, key: Key, spare: float) -> float:
    """With as many columns and rows as there is room for. Returns its height."""
    if not (entries := [*key.entries, *key.others]):
        return 0.0
    (width, height), size = canvas.room_of(ax), text_size(ax)
    width *= USABLE_WIDTH_SHARE
    swatch, gap = 2.0 * size, 1.2 * size
    labels = [canvas.fitted(str(e.get_label()), width - swatch - gap, size) for e in entries]
    widest = max(canvas.text_width(label, size) for label in labels)
    columns = int(np.clip(width // (widest + swatch + gap), 1, MAX_LEGEND_COLUMNS))
    most = columns * max(2, int(max(spare, MAX_LEGEND_HEIGHT_SHARE * height) / (1.3 * size)))
    if len(entries) > most and len(key.entries) > 2:
        cut = slice(max(1, most - len(key.others) - 1), len(key.entries))
        labels[cut], entries[cut] = [f"and {len(labels[cut])} more"], [Patch(visible=False)]
    box = ax.legend(
        entries,
        labels,  # as given, since a name may start with "_"
        loc="lower center",
        ncols=math.ceil(len(labels) / math.ceil(len(labels) / columns)),
        title=None if key.ramp else canvas.fitted(key.heading, width, size),
        fontsize=size,
        title_fontsize=size,
        frameon=False,
        handlelength=1.5,
        handletextpad=0.5,
        columnspacing=1.0,
        labelspacing=0.3,
        borderaxespad=0,
    )
    for text in (*box.get_texts(), box.get_title()):
        text.set_parse_math(False)
    with canvas.any_letters():
        return float(box.get_window_extent().height * 72 / ax.figure.dpi)


def scale_bar(ax: Axes, scale: Scale, height: float | None) -> None:
    """In the row that `arrange` has kept free at that height."""
    if height is None:
        return
    (left, right), size = ax.get_xlim(), text_size(ax)
    room = (right - left) * scale.factor / 4
    power = 10.0 ** math.floor(math.log10(room))
    length = max(step * power for step in (1, 2, 5) if step * power <= room)
    is_long = scale.microns and length >= 1000
    label = f"{length / 1000:g} mm" if is_long else f"{length:,.10g} {scale.length_unit}"
    end, y = right - 0.03 * (right - left), height + LINE_HEIGHT * size / 2
    start, place = end - length / scale.factor, _points_up(ax, ax.transData)
    line: dict[str, Any] = {"linewidth": size / 3, "solid_capstyle": "butt", "gid": "scale"}
    ax.plot([start, end], [y, y], "black", transform=place, scalex=False, scaley=False, **line)
    text: dict[str, Any] = {"ha": "right", "va": "center_baseline", "fontsize": size}
    ax.annotate(label, (start, y), (-4, 0), xycoords=place, textcoords="offset points", **text)


def _points_up(ax: Axes, across: Transform) -> Transform:
    """x as in `across`, and y in points above the lower edge of the axes."""
    points = Affine2D().scale(1 / 72) + ax.figure.dpi_scale_trans
    corner: Any = ax.transAxes
    return blended_transform_factory(across, points + ScaledTranslation(0, 0, corner))


class _RoundTicks(MaxNLocator):
    """At round values of the shown unit, on axes that stay in the outlines' coordinates."""

    def __init__(self, factor: float, nbins: int) -> None:
        super().__init__(nbins=nbins, steps=[1, 2, 2.5, 5, 10], min_n_ticks=1)
        self.factor = factor

    def tick_values(self, vmin: float, vmax: float) -> Any:
        return np.divide(super().tick_values(vmin * self.factor, vmax * self.factor), self.factor)


def _label_axes(ax: Axes, scale: Scale) -> None:
    """In µm where the scale is known."""
    for axis, name, room in zip((ax.xaxis, ax.yaxis), "xy", canvas.room_of(ax), strict=True):
        axis.set_major_locator(_RoundTicks(scale.factor, max(2, int(room / TICK_DISTANCE))))
        axis.set_major_formatter(lambda value, _: f"{value * scale.factor:,.10g}")
        axis.set_label_text(f"{name} ({scale.length_unit})")
