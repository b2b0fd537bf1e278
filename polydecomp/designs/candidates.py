"""The pieces that replicates are chosen from. Each spot of a class is as likely to lie in one.

A piece is a disc round a random place, clipped to the tissue. If the disc would cross the border,
it is centred on the border instead: the border then gets its share, where discs that merely kept
their places would give it 0.6 of that. Where most of the tissue is needed, discs find no room.
Then all of it is cut into equal tiles, and each disc grows within one.
"""

import itertools
import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.cutting.batches import RegionWork
from polydecomp.cutting.gaps import (
    GAP_ARC_SEGMENTS,
    OF_HEXAGON,
    before_trimming,
    safe_gap,
    with_gaps,
)
from polydecomp.cutting.strategy import are_within_limits, cut
from polydecomp.geometry.arrays import Flags, Floats, Ints, inner_points, norm
from polydecomp.geometry.bounds import AREA_TOLERANCE, Bounds
from polydecomp.geometry.discs import OUTER_TO_INNER, discs, grown_within, radius_for
from polydecomp.geometry.overlaps import as_array, without
from polydecomp.geometry.promises import are_fragments
from polydecomp.geometry.shrinking import after_burn, largest_parts
from polydecomp.geometry.spreading import hilbert_ranks, space_out, stretches
from polydecomp.model.options import Options
from polydecomp.tissue.preparation import Prepared

LANE_TO_BURN = 2.5  # the membrane between two fragments then holds
MAX_ENCLOSED_SHARE = 0.01  # of a piece: as much as a well may be off its amount
PLACES_PER_PIECE = 40  # random places, which are tried in turn until one has room
MAX_PLACES_AT_ONCE = 1_000_000  # a thin class fills little of the box in which they are drawn
# Of the side of a square for each piece: they are spread so far, which most places can reach.
SPACING_SHARE = 0.7
# Of the pieces: if more find no room, the tissue where they lie would be short of its share.
MAX_CROWDED_SHARE = 0.05
# Of the tissue, for the discs with their lanes: discs at random places jam at 0.55.
MAX_SCATTERED_SHARE = 0.5
# Times the mean: an upper bound that makes a region's tiles come out equal.
EQUAL_TILES_FACTOR = 1.002
# In pieces: the tissue round a place that the cutter gets. Three tiles then have room to spare.
AREA_ROUND_A_PLACE = 2.5
MIN_PROBES = 24  # places, to tell the share that gives no fragment: one alone is then under 5%
MAX_UNFIT_TRIES = 3  # places of a stretch that give no fragment, before it is given up
# In radii from the border: where a centre is tried. A half disc has a fatness of 0.5, and these
# have about 0.65 and 0.75. A deeper one would hold too little of the border.
CENTRE_DEPTHS = (0.0, 0.25, 0.5)
# In radii: so near to the border, a place in a tile is moved onto it. It is more than 1, as the
# tile lets the disc hold less of the border than open tissue would.
TILE_BORDER_REACH = 1.4
GROWING_PRECISION = 2e-5  # of a piece's area: the sheet then shows the amount that was asked for
TRIES_FOR_A_PLACE = 8  # random points in a tile's box; if all miss, its middle is taken


@dataclass(frozen=True, eq=False)
class Candidates:
    """Each is a fragment already. It may be trimmed by a smaller disc round its centre."""

    shapes: np.ndarray
    centres: Floats
    owners: Ints  # the index of each one's tissue
    on_border: Flags
    passed_over: float  # the area of the tissue that no piece could hold
    is_surplus: Flags  # to be left out if the others suffice, as its tissue has more than its share

    def only(self, chosen: Flags) -> "Candidates":
        arrays = {name: own[chosen] for name, own in vars(self).items() if name != "passed_over"}
        return replace(self, **arrays)


def precision_within(options: Options) -> float:
    """The share by which a piece may miss its area. Narrow bounds need a finer one."""
    room = 1 - options.min_area / options.max_area
    return min(GROWING_PRECISION, max(room / 4, AREA_TOLERANCE / 2))


def lane_width(burn: float, options: Options) -> float:
    """Between two fragments, where there is room."""
    return max(safe_gap(options), LANE_TO_BURN * burn)


def border_first(places: Floats, on_border: Flags) -> Ints:
    """Ranks along which an even choice gives the border its share, and is spread out too."""
    return hilbert_ranks(places) + len(places) * ~on_border


def scattered(
    tissues: np.ndarray,
    count: int,
    area: float,
    burn: float,
    taken: Sequence[Polygon],
    options: Options,
    rng: np.random.Generator,
) -> Candidates | None:
    """About `count` pieces of that area, a lane apart; or None if they have no room.

    Only so many places are drawn as these need, so the time does not grow with the tissue.
    """
    parts, owners = shapely.get_parts(tissues, return_index=True)
    is_large = Bounds(options.min_area, math.inf).hold(shapely.area(parts))
    parts, owners, too_small = parts[is_large], owners[is_large], parts[~is_large]
    lane = lane_width(burn, options)
    radius, total = OUTER_TO_INNER * float(radius_for(area)), shapely.area(parts).sum()
    if count * math.pi * (radius + lane / 2) ** 2 > MAX_SCATTERED_SHARE * total:
        return None
    places, part = _random_places(parts, PLACES_PER_PIECE * count, area, rng)
    feet, on_border = _centres(places, shapely.boundary(parts)[part], radius)
    ranks, centres = border_first(places, on_border), feet.copy()

    def pieces_at(at: Ints) -> tuple[np.ndarray, Floats]:
        """With their centres. A piece is None if no fragment can be had there."""
        pieces, middles, edge = discs(feet[at], radius_for(area)), feet[at], at[on_border[at]]
        pieces[on_border[at]], middles[on_border[at]] = _pieces_at_border(
            parts[part[edge]], places[edge], feet[edge], area, burn, options
        )
        return pieces, middles

    queues = stretches(ranks, count, rng)
    space_out(queues, feet, SPACING_SHARE * math.sqrt(total / count))
    # Each stretch stands for as much tissue as a piece. After a smaller piece it may give another.
    lacking, chances = np.ones(len(queues)), rng.random(len(queues))
    chosen, waiting, crowded = dict[int, Polygon](), np.arange(len(queues)), 0
    unfit_tries = np.zeros(len(queues), dtype=np.int64)
    for turn in itertools.count():
        has_place = np.array([turn < len(queues[n]) for n in waiting], dtype=bool)
        waiting, crowded = waiting[has_place], crowded + lacking[waiting[~has_place]].sum()
        if crowded > MAX_CROWDED_SHARE * count:
            return None
        if not len(waiting):
            break
        at = np.array([queues[n][turn] for n in waiting])
        pieces, centres[at] = pieces_at(at)
        is_fit = ~shapely.is_missing(pieces)
        is_taken = is_fit & _free(pieces, [*taken, *chosen.values()], lane)
        chosen |= zip(at[is_taken].tolist(), pieces[is_taken], strict=True)
        shares = shapely.area(pieces) / np.minimum(shapely.area(parts[part[at]]), area)
        unfit_tries[waiting[~is_fit]] += 1
        lacking[waiting[is_taken]] -= shares[is_taken]
        is_short = ~is_taken | (lacking[waiting] > chances[waiting] * shares)
        waiting = waiting[is_short & (unfit_tries[waiting] < MAX_UNFIT_TRIES)]
    unfit_share = (unfit_tries > 0).mean()
    if count < MIN_PROBES and (unfit_share or options.limits_shapes):
        probes = np.array([own[0] for own in stretches(ranks, MIN_PROBES, rng)])
        unfit_share = shapely.is_missing(pieces_at(probes)[0]).mean()
    at, shapes = np.array([*chosen], dtype=np.int64), as_array([*chosen.values()])
    passed_over = shapely.area(too_small).sum() + total * unfit_share
    return Candidates(
        shapes, centres[at], owners[part[at]], on_border[at], passed_over, np.zeros(len(at), bool)
    )


def _random_places(
    parts: np.ndarray, count: int, piece_area: float, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """About so many, and the part of each.

    A part that is smaller than a piece is taken whole. It gets as many places as a piece, or else
    it would count twice that it is small.
    """
    areas, (low, high) = shapely.area(parts), np.split(shapely.bounds(parts), 2, axis=1)
    weights = np.maximum(areas, piece_area)
    throws = count * weights / weights.sum() * (high - low).prod(axis=1) / areas
    rounds = math.ceil(throws.sum() / MAX_PLACES_AT_ONCE)
    places, owners = list[Floats](), list[Ints]()
    shapely.prepare(parts)
    while len(places) < rounds or not any(own.size for own in owners):
        counts = (throws / rounds + rng.random(len(parts))).astype(int)
        own = np.repeat(np.arange(len(parts)), counts)
        points = rng.uniform(low[own], high[own])
        is_inside = shapely.contains_xy(parts[own], *points.T)
        places.append(points[is_inside])
        owners.append(own[is_inside])
    return np.concatenate(places), np.concatenate(owners)


def _centres(places: Floats, borders: np.ndarray, radii: Floats | float) -> tuple[Floats, Flags]:
    """The centre of the disc for each place, and whether that was moved onto the border."""
    shapely.prepare(borders)
    points, centres = shapely.points(places), places.copy()
    on_border = shapely.dwithin(borders, points, radii)
    lines = shapely.shortest_line(borders[on_border], points[on_border])
    centres[on_border] = shapely.get_coordinates(lines)[::2]
    return centres, on_border


def _pieces_at_border(
    parts: np.ndarray, places: Floats, feet: Floats, area: float, burn: float, options: Options
) -> tuple[np.ndarray, Floats]:
    """With their centres. `feet` are on the border. A piece is None if no fragment can be had."""
    areas, precision = np.full(len(parts), area), precision_within(options)
    inward = radius_for(area) * (places - feet) / np.maximum(norm(places - feet), 1e-300)[:, None]
    pieces, centres, at = np.full(len(parts), None), feet.copy(), np.arange(len(parts))
    # A neck that the burn would part is avoided if it can be. Else the piece is kept and flagged.
    for depth in CENTRE_DEPTHS[: None if options.limits_shapes else 1]:
        tried = feet[at] + depth * inward[at]
        found = grown_within(parts[at], tried, areas[at], precision)
        is_usable, is_whole = _are_usable(found, burn, options)
        is_better = is_whole | (is_usable & shapely.is_missing(pieces[at]))
        pieces[at[is_better]], centres[at[is_better]] = found[is_better], tried[is_better]
        at = at[~is_whole]
    # What has a hole or misses a limit is left to the cutter.
    at = np.flatnonzero(shapely.is_missing(pieces))
    around = grown_within(parts[at], feet[at], AREA_ROUND_A_PLACE * areas[at], precision)
    for_tiles = replace(options, max_area=max(area, options.min_area), cut_width=0, gap=0)
    for one, tissue in zip(at.tolist(), around, strict=True):
        if not tissue.is_empty:
            pieces[one] = min(cut(tissue, for_tiles).pieces, key=shapely.Point(feet[one]).distance)
    pieces[at[~_are_usable(pieces[at], burn, options)[0]]] = None
    return pieces, centres


def _are_usable(pieces: np.ndarray, burn: float, options: Options) -> tuple[Flags, Flags]:
    """Which can be collected, and which of those the burn leaves in one part."""
    found = are_fragments(pieces, Bounds(options.min_area, options.max_area))
    found[found] = are_within_limits(pieces[found], replace(options, cut_width=0))
    # If the burn closes the mouth of a bay, the other tissue in it falls into the well too.
    burnt = shapely.buffer(shapely.simplify(pieces[found], burn / 10), burn / 2, quad_segs=2)
    filled = shapely.polygons(shapely.get_exterior_ring(burnt))
    enclosed = shapely.area(filled) - shapely.area(burnt)
    found[found] = enclosed <= MAX_ENCLOSED_SHARE * shapely.area(pieces[found])
    counts = np.zeros(len(pieces), dtype=np.int64)
    counts[found] = after_burn(pieces[found], options.cut_width)[1]
    return counts > 0, counts == 1


def _free(pieces: np.ndarray, taken: Sequence[Polygon], lane: float) -> Flags:
    """Which keep the lane from those that are taken, and from the free ones before them."""
    tree, is_free = shapely.STRtree(pieces), np.ones(len(pieces), dtype=bool)
    is_free[tree.query(as_array(taken), "dwithin", lane)[1]] = False
    for one, other in tree.query(pieces, "dwithin", lane).T.tolist():
        if one < other and is_free[one]:
            is_free[other] = False
    return is_free


def tiled(
    regions: Sequence[Prepared],
    count: int | None,
    area: float,
    taken: Sequence[Polygon],
    options: Options,
    executor: Executor | None,
    rng: np.random.Generator,
) -> Candidates:
    """One piece in each of about `count` equal tiles, or of the fewest. `area` is a usual one's."""
    tissues = as_array([region.tissue for region in regions])
    bounds = Bounds(options.min_area, options.max_area)
    for_tiles, total = options, shapely.area(tissues).sum()
    if count:
        side = math.sqrt(EQUAL_TILES_FACTOR * total / count)
        upper = max(side - OF_HEXAGON * options.gap, 0) ** 2
        for_tiles = before_trimming(replace(options, max_area=max(upper, options.min_area)))
    parts = RegionWork(regions, for_tiles, executor, advise=False).parts()
    # With no upper bound, as a tile that is shrunk to meet it would leave the border.
    parts = with_gaps(parts, replace(options, max_area=total + options.max_area))
    owners = np.repeat(np.arange(len(parts)), [len(part.fragments) for part in parts])
    tiles = as_array([tile for part in parts for tile in part.fragments])
    if options.gap:
        halos = shapely.buffer(as_array(taken), safe_gap(options), quad_segs=GAP_ARC_SEGMENTS)
        tiles = largest_parts(without(tiles, halos))
    owners, tiles = owners[~shapely.is_empty(tiles)], tiles[~shapely.is_empty(tiles)]
    centres, on_border = centres_within(tiles, shapely.boundary(tissues)[owners], area, rng)
    large = np.flatnonzero(~Bounds(0, options.max_area).hold(shapely.area(tiles)))
    largest = np.full(len(large), largest_area(options))
    tiles[large] = grown_within(tiles[large], centres[large], largest, precision_within(options))
    good = are_fragments(tiles, bounds) & (after_burn(tiles, options.cut_width)[0] > 0)
    passed_over = shapely.area([*tiles[~good], *(x for part in parts for x in part.leftovers)])
    is_surplus = _surplus(tiles, good, tissues, rng)
    return Candidates(tiles, centres, owners, on_border, passed_over.sum(), is_surplus).only(good)


def _surplus(
    tiles: np.ndarray, good: Flags, tissues: np.ndarray, rng: np.random.Generator
) -> Flags:
    """A random few in each part that has lost less than the largest, as islands do to lanes."""
    parts, homes = shapely.get_parts(tissues), np.zeros(len(tiles), dtype=np.int64)
    part, tile = shapely.STRtree(shapely.point_on_surface(tiles)).query(parts, "intersects")
    homes[tile], areas = part, shapely.area(parts)
    yields = np.bincount(homes, shapely.area(tiles) * good, len(parts)) / areas
    usual = yields[np.argmax(areas * (yields > 0))]
    return rng.random(len(tiles)) * yields[homes] > usual


def centres_within(
    tiles: np.ndarray, borders: np.ndarray, area: float, rng: np.random.Generator
) -> tuple[Floats, Flags]:
    """Of a disc of that area for a random place in each tile, and which tiles are on the border."""
    places, (low, high) = inner_points(tiles), np.split(shapely.bounds(tiles), 2, axis=1)
    for _ in range(TRIES_FOR_A_PLACE):
        points = rng.uniform(low, high)
        is_inside = shapely.contains_xy(tiles, *points.T)
        places[is_inside] = points[is_inside]
    radius = float(radius_for(area))
    centres = _centres(places, borders, TILE_BORDER_REACH * radius)[0]
    # The nearest border may be another tile's.
    is_own = shapely.dwithin(tiles, shapely.points(centres), GROWING_PRECISION * radius)
    on_border = shapely.dwithin(borders, tiles, GROWING_PRECISION * radius)
    return np.where(is_own[:, None], centres, places), on_border


def largest_area(options: Options) -> float:
    """Of a piece: clear of the upper bound, so that neither growing nor rounding crosses it."""
    bounds = Bounds(options.min_area, options.max_area, options.grid)
    room = bounds.upper - bounds.lower
    return bounds.upper - min(max(bounds.clearance, 2 * GROWING_PRECISION * bounds.upper), room / 2)
