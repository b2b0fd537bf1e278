"""What fragments are coloured by, in colours that readers with colour blindness can tell apart."""

import colorsys
from collections import Counter
from collections.abc import Iterable, Sequence

import networkx as nx
import numpy as np
import shapely

from polydecomp.errors import InputError, Option
from polydecomp.geometry.arrays import shared_borders
from polydecomp.geometry.overlaps import as_array, padded_boxes
from polydecomp.model.result import Result
from polydecomp.model.units import listed

# Okabe and Ito's palette.
PALETTE = ("#56B4E9", "#E69F00", "#009E73", "#F0E442", "#CC79A7", "#0072B2", "#D55E00")
WELL_SHADES = (
    0.0,
    -0.5,
    0.65,
    -0.25,
    0.35,
)  # of a class's wells in turn: so far towards white or black
# Viridis without its darkest end, on which the cuts would not show.
BAND_RAMP = ("#414487", "#2A788E", "#22A884", "#7AD151", "#FDE725")
GOLDEN_TURN = 0.382  # of the circle of hues: no two of many come out alike
CLOSE_SHARE_OF_SIDE = 0.05  # of a fragment: across a narrower lane, two look like neighbours
INK = "#222222"
LEFTOVER_COLOUR = "#DDDDDD"


def distinct_colours(graph: nx.Graph) -> dict[object, str]:
    """Different colours at the two ends of every edge; a planar graph needs six at most."""
    numbers = nx.greedy_color(graph, "smallest_last")
    return {node: PALETTE[number % len(PALETTE)] for node, number in numbers.items()}


def neighbour_colours(result: Result) -> list[str]:
    """A colour for each fragment. Those of two regions, such as cells, need only lie close."""
    fragments = as_array(result.fragments)
    pairs = [
        (at, other) for at, near in enumerate(shared_borders(result.fragments)) for other in near
    ]
    if len(result) > 1 and len(fragments):
        regions = np.repeat(np.arange(len(result)), [len(part.fragments) for part in result])
        reach = CLOSE_SHARE_OF_SIDE * np.sqrt(np.median(shapely.area(fragments)))
        one, other = shapely.STRtree(fragments).query(padded_boxes(fragments, reach))
        one, other = one[regions[one] < regions[other]], other[regions[one] < regions[other]]
        is_close = shapely.dwithin(fragments[one], fragments[other], reach)
        pairs += zip(one[is_close].tolist(), other[is_close].tolist(), strict=True)
    colours = distinct_colours(nx.Graph(pairs))
    return [colours.get(at, PALETTE[0]) for at in range(len(fragments))]


def class_colours(classes: Iterable[str | None]) -> dict[str, str]:
    """In the order in which they are drawn; past the palette, hues that lie far apart."""
    names = list(dict.fromkeys(name or "unclassified" for name in classes))
    return {name: PALETTE[at] if at < len(PALETTE) else _hue(at) for at, name in enumerate(names)}


def colours_of(result: Result) -> dict[str, str]:
    """Of each class that the result has."""
    labels = [part.label or "unclassified" for part in result]
    colours = class_colours([*result.classes, *labels])
    return {label: colours[label] for label in labels}


def well_colours(result: Result) -> dict[tuple[int, str], str]:
    """By plate and well: the colour of its class, in another shade for each further well."""
    classes, uses, found = colours_of(result), Counter[str](), {}
    pieces = sorted(
        result.fragment_pieces, key=lambda p: (p.plate, str(p.well)[0], len(str(p.well)), p.well)
    )
    for piece in pieces:
        if (place := (piece.plate, str(piece.well))) not in found:
            label = piece.owner.label or "unclassified"
            found[place] = _shade(classes[label], WELL_SHADES[uses[label] % len(WELL_SHADES)])
            uses[label] += 1
    return found


def band_colours(result: Result) -> dict[str, str]:
    """Of the bands that have fragments, in their order: from dark to light."""
    zones = {part.traits.zone for part in result if part.fragments}
    ranks = dict(sorted((zone.rank, zone.band) for zone in zones if zone and zone.band))
    stops = np.array([_channels(colour) for colour in BAND_RAMP])
    places = np.interp(list(ranks), [min(ranks, default=0), max(ranks, default=0)], [0, 1])
    mixed = [np.interp(places, np.linspace(0, 1, len(stops)), channel) for channel in stops.T]
    return dict(zip(ranks.values(), map(_written, zip(*mixed, strict=True)), strict=True))


def _hue(number: int) -> str:
    return _written(colorsys.hls_to_rgb(number * GOLDEN_TURN % 1, 0.5 + 0.1 * (number % 3), 0.6))


def _shade(colour: str, towards_white: float) -> str:
    return _written([c + abs(towards_white) * ((towards_white > 0) - c) for c in _channels(colour)])


def _channels(colour: str) -> list[float]:
    return [int(colour[at : at + 2], 16) / 255 for at in (1, 3, 5)]


def _written(channels: Sequence[float]) -> str:
    return "#" + "".join(f"{round(255 * channel):02X}" for channel in channels)


def measured(result: Result, kind: str) -> tuple[list[float | None], str]:
    """The "distance" or the "value" of each fragment, None where it has none; and a title."""
    if kind == "distance":
        if result.zoning is None or result.zoning.start is None:
            raise InputError(Option("color", kind), " needs ", Option("distance_from"))
        title = "position" if result.zoning.end else f"distance ({result.scale.length_unit})"
        return list(result.distances), title
    if result.values is None:
        raise InputError(Option("color", kind), " needs ", Option("values"))
    if (column := result.values.shown) is None:
        names = listed(list(result.values.columns))
        raise InputError(
            "the values have several columns; choose one with ", Option("column"), f": {names}"
        )
    own = result.values.columns[column]
    return [own.get(piece.sample or "") for piece in result.fragment_pieces], column
