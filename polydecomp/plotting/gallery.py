"""Every region in a panel of its own, all at one scale. Lengths on the paper are in points."""

import numpy as np
from matplotlib.axes import Axes

from polydecomp.errors import InputError, Option
from polydecomp.geometry.arrays import Floats
from polydecomp.plotting import canvas
from polydecomp.plotting.key import LINE_HEIGHT, TEXT_SIZE, draw_key, scale_bar
from polydecomp.plotting.layers import Picture
from polydecomp.plotting.panels import region_panels

MAX_GALLERY_REGIONS = 200  # each takes a fiftieth of a second, and more do not fit on a poster
PAGE_WIDTH, PAGE_HEIGHT = 7.0 * 72, 8.8 * 72  # of the panels: with title and key, they fill A4
REGIONS_TO_A_PAGE = 48  # with more, the page grows, so that their titles do not crowd them out
MAX_PANEL_SIDE = 4.5 * 72  # a few regions are drawn no larger
CAPTION_SIZE = 7
CAPTION_HEIGHT, CAPTION_WIDTH = 21, 52  # for two lines, as wide as "99 fragments"
PANEL_GAP = 6
SHRINKING = 0.97  # of the scale, from one try to fill the page to the next


def plot_gallery(picture: Picture, is_bare: bool) -> Axes:
    """Returns the first panel."""
    from matplotlib import pyplot

    result, panels = picture.result, region_panels(picture.result)
    if len(panels) > MAX_GALLERY_REGIONS:
        raise InputError(
            Option("gallery"),
            f" draws up to {MAX_GALLERY_REGIONS} regions, and there are {len(panels):,}; choose "
            "some with `polydecomp plot --region`",
        )
    corners = np.array([canvas.padded([panel.window]).bounds for panel in panels])
    extents = corners[:, 2:] - corners[:, :2]
    zoom, places, (width, height) = _packed(extents, 0 if is_bare else CAPTION_HEIGHT)

    figure = pyplot.figure(figsize=(width / 72, PAGE_HEIGHT / 72), layout="none")
    strip = figure.add_axes((0, 0, 1, 1))  # for the key, at the scale of the panels
    strip.set(xlim=(0, width / zoom))
    strip.set_axis_off()
    key_height = 0.0 if is_bare else draw_key(strip, picture.key())
    scale_bar(strip, result.scale, key_height)
    below = key_height + LINE_HEIGHT * TEXT_SIZE
    page = np.array([width, below + height + (0 if is_bare else 2 * LINE_HEIGHT * TEXT_SIZE)])
    figure.set_size_inches(*page / 72)
    strip.set_position((0, 0, 1, below / page[1]))
    if not is_bare:
        title = canvas.fitted(picture.fill.title, width, TEXT_SIZE + 1)
        y = 1 - TEXT_SIZE / page[1]
        figure.suptitle(title, y=y, fontsize=TEXT_SIZE + 1, parse_math=False)

    for panel, (x, y), size in zip(panels, places, zoom * extents, strict=True):
        ax = figure.add_axes((*[x, below + height - y - size[1]] / page, *size / page))
        canvas.frame(ax, [panel.window], not result.scale.y_up)
        ax.set_axis_off()
        picture.draw(ax, panel)
        if not is_bare:
            room = max(size[0], CAPTION_WIDTH)
            lines = (canvas.fitted(line, room, CAPTION_SIZE) for line in panel.title.split("\n"))
            ax.set_title("\n".join(lines), fontsize=CAPTION_SIZE, pad=2, parse_math=False)
    return figure.axes[1]


def _packed(extents: Floats, caption: float) -> tuple[float, Floats, tuple[float, float]]:
    """The largest scale that fits the page, each panel's top left corner, and the size of all."""
    growth = max(1, np.sqrt(len(extents) / REGIONS_TO_A_PAGE))
    width, height = growth * PAGE_WIDTH, growth * PAGE_HEIGHT
    zoom = growth * min(MAX_PANEL_SIDE / extents[:, 1].max(), PAGE_WIDTH / extents[:, 0].max())
    while True:
        places = _in_rows(zoom * extents, width, caption)
        ends = (places + zoom * extents).max(axis=0)
        if ends[1] <= height:
            return zoom, places, (width, ends[1] + PANEL_GAP)
        zoom *= SHRINKING


def _in_rows(sizes: Floats, width: float, caption: float) -> Floats:
    """In the order of the regions, like words on a page; each row is centred."""
    slots = np.maximum(sizes[:, 0], CAPTION_WIDTH if caption else 0) + PANEL_GAP
    places, first, top = np.empty_like(sizes), 0, caption
    while first < len(sizes):
        ends = np.cumsum(slots[first:])
        ends = ends[: max(1, np.searchsorted(ends, width + PANEL_GAP, side="right"))]
        row = slice(first, first + len(ends))
        middles = (width - ends[-1]) / 2 + ends - slots[row] / 2
        places[row] = np.column_stack([middles - sizes[row, 0] / 2, np.full(len(ends), top)])
        first, top = row.stop, top + sizes[row, 1].max() + PANEL_GAP + caption
    return places
