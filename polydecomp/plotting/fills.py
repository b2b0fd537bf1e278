"""What the fragments of a figure are coloured by, with the key and the title that say so."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import Collection
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.patches import Patch

from polydecomp.choices import COLOURINGS
from polydecomp.errors import InputError, Option
from polydecomp.geometry.arrays import Flags
from polydecomp.instrument.order import cutting_order
from polydecomp.model.plates import well_title
from polydecomp.model.result import Piece, Result
from polydecomp.model.units import counted, number
from polydecomp.plotting.colours import (
    INK,
    band_colours,
    colours_of,
    measured,
    neighbour_colours,
    well_colours,
)
from polydecomp.plotting.key import coloured_alike, ramp_label, swatches
from polydecomp.reporting.summary import area_bound, kept_share

MISSING_COLOUR = "#FFFFFF"  # no colour of the ramp, so that it is not taken for a low value
# Viridis without its darkest end, on which the cuts would not show.
RAMP = ListedColormap(matplotlib.colormaps["viridis"](range(40, 256))).with_extremes(
    bad=MISSING_COLOUR
)
MIN_COLOUR_SPAN = 0.01  # of the largest area: the colours do not blow up finer differences
MAX_LEGEND_WELLS = 12  # in the legend; more shades than that cannot be told apart


@dataclass(frozen=True)
class Fill:
    by: str
    title: str  # what the figure shows
    values: np.ndarray  # for each fragment: its colour, or its number if there is a `norm`
    entries: Sequence[Artist] = ()
    heading: str = ""
    norm: Normalize | None = None
    names: Sequence[str] = ()  # to write on the fragments

    @property
    def ramp(self) -> ScalarMappable | None:
        return ScalarMappable(self.norm, RAMP) if self.norm else None

    def paint(self, shapes: Collection, which: Flags) -> None:
        """Colour the shapes that stand for some of the fragments."""
        if self.norm is None:
            shapes.set_facecolor(self.values[which].tolist())
        else:
            shapes.set(array=np.ma.masked_invalid(self.values[which]), cmap=RAMP, norm=self.norm)
            shapes.set_label(ramp_label(self.heading, self.norm))


def fill_of(result: Result, by: str, log: bool = False, ax: Axes | None = None) -> Fill:
    """If the figure of `ax` shows the same quantity already, both get one scale."""
    if by not in COLOURINGS:
        raise InputError(Option("color"), f" must be one of {', '.join(COLOURINGS)}, got {by!r}")
    if by == "well" and result.wells is None:
        raise InputError(Option("color", "well"), " needs a result with wells")
    if log and by != "value":
        raise InputError(
            Option("log"), " needs ", Option("color", "value"), " or ", Option("values")
        )
    if by == "neighbours" or not result.fragments:
        return Fill("neighbours", outcome(result), np.array(neighbour_colours(result)))
    if by in ("well", "class", "band"):
        return {"well": _by_well, "class": _by_class, "band": _by_band}[by](result)
    values, heading, limits = _numbers(result, by, log)
    norm: Any = (LogNorm if log else Normalize)(*limits)
    for same in coloured_alike(ax, ramp_label(heading, norm))[:1] if ax else ():
        norm, (low, high) = same.norm, same.get_clim()
        same.set_clim(min(low, limits[0]), max(high, limits[1]))
    missing = "no value above 0" if log else "no value"
    entries = [Patch(facecolor=MISSING_COLOUR, edgecolor=INK, label=missing)]
    title = _title_of_numbers(result, by, heading, values)
    return Fill(by, title, values, entries if np.isnan(values).any() else (), heading, norm)


def outcome(result: Result) -> str:
    count = counted(len(result.fragments), "fragment")
    return f"{count}{area_bound(result)}, {kept_share(result)} kept"


def _label(piece: Piece) -> str:
    return piece.owner.label or "unclassified"


def _with_loss(title: str, result: Result) -> str:
    """A title on something else must not hide that tissue is lost."""
    lost = sum(piece.area for piece in result.leftovers) / result.area
    return f"{title}; {math.ceil(1e4 * lost) / 100:g}% left over" if lost else title


def _by_class(result: Result) -> Fill:
    colours, labels = colours_of(result), [_label(piece) for piece in result.fragment_pieces]
    entries = swatches({label: colours[label] for label in labels})
    return Fill("class", outcome(result), np.array([colours[n] for n in labels]), entries)


def _by_well(result: Result) -> Fill:
    """In the colours of the page."""
    pieces, colours = result.fragment_pieces, well_colours(result)
    places = [(piece.plate, str(piece.well)) for piece in pieces]
    has_plates = any(plate > 1 for plate, _ in colours)
    names = {place: well_title(*place, has_plates) for place in colours}
    held: dict[tuple[int, str], dict[str, None]] = {}
    for place, piece in zip(places, pieces, strict=True):
        sample = str(piece.sample)  # it may add a replicate or a band to the class
        held.setdefault(place, {})[sample if _label(piece) in sample else _label(piece)] = None
    entries = (
        swatches({f"{names[place]}: {', '.join(held[place])}": colours[place] for place in colours})
        if len(colours) <= MAX_LEGEND_WELLS
        else _by_class(result).entries
    )
    are_cells = all(p.owner.traits.is_cell and len(p.owner.fragments) == 1 for p in pieces)
    title = counted(len(pieces), "cell" if are_cells else "fragment")
    title += f" in {counted(len(colours), 'well')}"
    if 1 < len(colours) < len(pieces) and len(counts := set(Counter(places).values())) == 1:
        title += f", {counts.pop():,} in each"
    elif 1 < len(colours) == len({_label(p) for p in pieces}) == sum(map(len, held.values())):
        title += ", one for each class"
    values, written = np.array([colours[p] for p in places]), [names[p] for p in places]
    return Fill("well", _with_loss(title, result), values, entries, names=written)


def _by_band(result: Result) -> Fill:
    bands = [zone and zone.band for zone in (p.owner.traits.zone for p in result.fragment_pieces)]
    if not (colours := band_colours(result)):
        raise InputError(Option("color", "band"), " needs a result with ", Option("bands"))
    heading = measured(result, "distance")[1] if result.zoning and result.zoning.start else ""
    title = f"{counted(len(colours), 'band')} in {counted(len(bands), 'fragment')}"
    if result.zoning and (landmarks := result.zoning.described):
        title += f", by {landmarks}"
    values = np.array([colours.get(band or "", MISSING_COLOUR) for band in bands])
    return Fill("band", _with_loss(title, result), values, swatches(colours), heading)


def _numbers(result: Result, by: str, log: bool) -> tuple[Any, str, tuple[float, float]]:
    """One for each fragment, their heading, and the ends of their scale."""
    if by in ("distance", "value"):
        found, heading = measured(result, by)
        values = np.array(found, dtype=float)
        if log:
            values[values <= 0] = np.nan
        if np.isnan(values).all():
            cause = (" above 0, so leave out ", Option("log")) if log else (" among these samples",)
            raise InputError(f"no value of {heading!r} is", *cause)
        return values, heading, (np.nanmin(values), np.nanmax(values))
    if by == "fatness":
        return np.array([shape.fatness for shape in result.shapes]), "fatness", (0, 1)
    if by == "order":
        order = [cut.fragment for cut in cutting_order(result) if cut.fragment is not None]
        return np.argsort(order) + 1, "cutting order", (1, max(2, len(order)))
    areas = shapely.area(result.fragments) * result.scale.factor**2
    least = min(areas.min(), areas.max() * (1 - MIN_COLOUR_SPAN))
    return areas, f"area ({result.scale.area_unit})", (least, areas.max())


def _title_of_numbers(result: Result, by: str, heading: str, values: np.ndarray) -> str:
    if by == "fatness":
        return f"{outcome(result)}; least fatness {values.min():.2f}"
    if by not in ("distance", "value"):
        return outcome(result)
    span = f"from {number(np.nanmin(values))} to {number(np.nanmax(values))}"
    if by == "distance":
        return _with_loss(f"{counted(len(values), 'fragment')}, {heading} {span}", result)
    samples = [piece.sample for piece in result.fragment_pieces]
    total, found = len(set(samples)), len(set(compress(samples, ~np.isnan(values))))
    some = f"{found:,} of " if found < total else ""
    return _with_loss(f"{heading} runs {span}, in {some}{counted(total, 'sample')}", result)
