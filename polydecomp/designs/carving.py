"""The replicates of one class or region: pieces are drawn, dealt into wells, and trimmed."""

import copy
import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.cutting.gaps import OF_HEXAGON
from polydecomp.cutting.strategy import are_within_limits
from polydecomp.designs.candidates import (
    Candidates,
    border_first,
    centres_within,
    lane_width,
    largest_area,
    precision_within,
    scattered,
    tiled,
)
from polydecomp.designs.groups import REPLICATE_TOLERANCE, Choice, Limit, replicates_that_fit
from polydecomp.errors import InputError, LimitExceeded, Option
from polydecomp.geometry.arrays import Floats, centres_of
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.discs import AREA_FACTOR, OUTER_TO_INNER, grown_within, radius_for
from polydecomp.geometry.overlaps import as_array
from polydecomp.geometry.promises import are_fragments
from polydecomp.geometry.shrinking import after_burn
from polydecomp.geometry.spreading import dealt, levelled, topped_up
from polydecomp.model.laser import expected_width
from polydecomp.model.options import Options
from polydecomp.model.units import Scale
from polydecomp.tissue.preparation import Prepared

# Times the area that a disc needs. Other shapes lose more to the burn, and the rest is trimmed.
SPARE_AREA_FACTOR = 1.15
MAX_DRAWS = 4  # of scattered pieces, each with what the one before has lacked
# Of a piece's area: smaller tiles in turn, which share out more evenly among the wells.
SMALLER_TILE_SHARES = (1 / 2, 1 / 4)
SHORT_AMOUNT_SHARE = 0.002  # a well that lacks no more gets no further fragment
MAX_TRIMS = 4  # each round another centre, for a piece that no disc gives its area
ADVISED_SHARES = (0.97, 0.85, 0.6)  # of the capacity, tried in turn for an amount that fits


class Carving:
    """`amount` is that of one well, after the burn."""

    def __init__(
        self,
        regions: Sequence[Prepared],
        amount: float,
        count: int,
        options: Options,
        scale: Scale,
        rng: np.random.Generator,
    ) -> None:
        self.regions, self.amount, self.count, self.scale = regions, amount, count, scale
        self.options, self.rng = replace(options, fragments=None, goal="fewest"), rng
        self.first_rng = copy.deepcopy(rng)  # to try what a run with another amount would draw
        self.tissues = as_array([region.tissue for region in regions])
        self.area = float(shapely.area(self.tissues).sum())
        self.possible = replicates_that_fit(self.area, amount, count)
        if (size := _round_fragments(amount, options)) is None:
            raise InputError(
                Option("well_area"),
                f": no number of equal fragments of {scale.show_area(options.min_area)} to "
                f"{scale.show_area(options.max_area)} holds {scale.show_area(amount)}"
                + " after the burn" * bool(options.cut_width)
                + "; choose another amount, or widen the bounds",
            )
        self.each, self.piece_area = size
        if self.possible * self.each > options.max_fragments:
            raise LimitExceeded(
                Option("well_area"),
                f" would make more than the limit of {options.max_fragments:,} fragments. Check "
                "its unit, or raise ",
                Option("max_fragments"),
            )

    def choice(self, taken: Sequence[Polygon], executor: Executor | None) -> Choice:
        """It keeps the gap from the fragments that are `taken`."""
        self.taken, self.executor, best = taken, executor, Choice([])
        for pieces in self._draws() if self.possible else ():
            wells = _filled(pieces, self.amount, self.possible, self.options, self.rng)
            if len(wells) > len(best.wells):
                best = Choice(wells, passed_over=pieces.passed_over / self.area)
            if len(wells) == self.possible:
                break
        return replace(best, limit=self._limit)

    def _draws(self) -> Iterator[Candidates]:
        """First those with the fewest and roundest fragments, and last those that yield most."""
        options, area = self.options, self.piece_area
        burn = expected_width(options, self.scale)
        lane = lane_width(burn, options)
        if options.method != "skeleton":
            yield from self._scattered(burn)
        # What can be spared goes into lanes, or else the fragments would enclose it.
        count = max(self._tile_count(SPARE_AREA_FACTOR * area, lane), self.possible * self.each)
        spared = (math.sqrt(self.area / count) - math.sqrt(area)) / OF_HEXAGON
        if spared > options.gap:
            yield self._tiled(count, max(min(lane, spared), options.gap))
        spare = SPARE_AREA_FACTOR if options.cut_width or options.gap else 1
        sizes = [spare * area, *(max(s * area, options.min_area) for s in SMALLER_TILE_SHARES)]
        counts = [self._tile_count(size, options.gap) for size in sizes]
        for tiles in dict.fromkeys([counts[0], None, *counts[1:]]):
            if tiles != 0:
                yield self._tiled(tiles, options.gap) if tiles else self._fewest_tiles

    def _scattered(self, burn: float) -> Iterator[Candidates]:
        options, each = self.options, self.each
        largest = max(min(largest_area(options), _within_length(options)), self.piece_area)
        area = min(SPARE_AREA_FACTOR * self.piece_area, largest)
        for _ in range(MAX_DRAWS):
            count = self.possible * each
            pieces = scattered(self.tissues, count, area, burn, self.taken, options, self.rng)
            if pieces is None or not len(pieces.shapes):
                return
            yield pieces
            held = after_burn(pieces.shapes, options.cut_width)[0].sum() / self.possible
            needed = each * area * max(self.amount / held * (1 + REPLICATE_TOLERANCE), 1)
            each = max(math.ceil(needed / largest), each + (area == largest or held > self.amount))
            area = min(max(SPARE_AREA_FACTOR * needed / each, area), largest)

    def _tile_count(self, piece_area: float, gap: float) -> int:
        """So many equal tiles each leave a piece of that area, after the gap."""
        return math.floor(self.area / (math.sqrt(piece_area) + OF_HEXAGON * gap) ** 2 + 1e-9)

    def _tiled(self, count: int | None, gap: float) -> Candidates:
        options = replace(self.options, gap=gap)
        return tiled(
            self.regions, count, self.piece_area, self.taken, options, self.executor, self.rng
        )

    @cached_property
    def _fewest_tiles(self) -> Candidates:
        """These lose the least to the gap and the burn."""
        return self._tiled(None, self.options.gap)

    def _limit(self) -> Limit:
        """What the tissue can give, why that is too little, and an amount that fits."""
        options, show, pieces = self.options, self.scale.show_area, self._fewest_tiles
        capacity = after_burn(pieces.shapes, options.cut_width)[0].sum()
        losses = {
            f"what no fragment of {Option('min_area').flag} can hold": pieces.passed_over,
            "the gap": options.gap,
            "the burn": options.cut_width,
        }
        causes = " and ".join(what for what, size in losses.items() if size)
        cause = f", which is its {show(self.area)} less {causes}" if causes else ""
        if capacity >= self.count * self.amount:
            cause += (
                f", but in parts that fragments of at least {show(options.min_area)} do not share "
                f"out so; a lower {Option('min_area').flag} may help"
            )
        for share in ADVISED_SHARES if capacity else ():
            shown = share * min(capacity / self.count, self.amount) * self.scale.factor**2
            step = 10.0 ** (math.floor(math.log10(shown)) - 1)
            amount = shown // step * step / self.scale.factor**2
            if _round_fragments(amount, options):
                rng = copy.deepcopy(self.first_rng)
                again = Carving(self.regions, amount, self.count, options, self.scale, rng)
                if len(again.choice(self.taken, self.executor).wells) == self.count:
                    return Limit(capacity, cause, amount)
        return Limit(capacity, cause)


def _within_length(options: Options) -> float:
    """The area of the longest half disc, as the pieces on the border are such."""
    return AREA_FACTOR * ((options.max_length or math.inf) / 2 / OUTER_TO_INNER) ** 2 / 2


def _round_fragments(amount: float, options: Options) -> tuple[int, float] | None:
    """The fewest equal discs within the bounds that hold the amount, and the area of each."""
    bounds, usual = Bounds(options.min_area, options.max_area), largest_area(options)
    half, whole = (min(usual, n * _within_length(options)) for n in (1, 2))
    for largest in (half, whole, min(options.max_area, 2 * _within_length(options))):
        if (inner := float(radius_for(largest)) - options.cut_width / 2) > 0:
            each = math.ceil(amount / (AREA_FACTOR * inner**2) - 1e-9)
            radius = float(radius_for(amount / each, options.cut_width))
            if bounds.hold(AREA_FACTOR * radius**2) and 2 * radius >= options.min_width:
                return each, AREA_FACTOR * radius**2
    return None


def _filled(
    pieces: Candidates, amount: float, most: int, options: Options, rng: np.random.Generator
) -> list[list[tuple[int, Polygon]]]:
    """As many wells as the pieces fill: in each, the fragments with the index of their tissue."""
    areas = after_burn(pieces.shapes, options.cut_width)[0]
    surplus = rng.permutation(np.flatnonzero(pieces.is_surplus))
    surplus = surplus[np.cumsum(areas[surplus]) < areas.sum() - SPARE_AREA_FACTOR * most * amount]
    is_kept = ~np.isin(np.arange(len(areas)), surplus)
    pieces, areas, enough = pieces.only(is_kept), areas[is_kept], amount * (1 - SHORT_AMOUNT_SHARE)
    shapes = pieces.shapes
    if not (most := min(replicates_that_fit(areas.sum(), amount, most), len(shapes))):
        return []
    floors, places = _floors(pieces, areas, options), centres_of(shapes)
    ranks, each = border_first(places, pieces.on_border), math.ceil(enough / areas.mean())
    for count in range(most, 0, -1):
        deal = topped_up(dealt(places, areas, count, each, rng, ranks), areas, enough, 0, rng)
        deal = levelled(deal, areas, enough)
        for own in deal:
            while own and floors[own].sum() > amount and areas[own[:-1]].sum() >= enough:
                own.pop()
        targets = [_shares_of_amount(areas[own], floors[own], amount) for own in deal]
        if any(abs(own.sum() - amount) > REPLICATE_TOLERANCE * amount for own in targets):
            continue
        at = np.concatenate(deal)
        fragments = _trimmed(shapes[at], pieces.centres[at], np.concatenate(targets), options, rng)
        if fragments is not None:
            found = zip(pieces.owners[at].tolist(), fragments, strict=True)
            return [[next(found) for _ in own] for own in deal]
    return []


def _floors(pieces: Candidates, areas: Floats, options: Options) -> Floats:
    """What the burn leaves of each piece if it is trimmed to the lower bound."""
    bounds = Bounds(options.min_area, options.max_area, options.grid)
    precision, whole = precision_within(options), shapely.area(pieces.shapes)
    clearance = min(bounds.clearance, SHORT_AMOUNT_SHARE * bounds.lower)
    least = bounds.lower + max(clearance, 2 * precision * bounds.lower) * (bounds.clearance > 0)
    # A smaller piece loses a larger share, so this errs on the safe side. Near l it is refined.
    floors = areas * np.minimum(1, least / whole)
    if options.cut_width and len(at := np.flatnonzero((least < whole) & (whole < 2 * least))):
        small = grown_within(
            pieces.shapes[at], pieces.centres[at], np.full(len(at), least), precision
        )
        is_met = shapely.area(small) >= bounds.lower
        floors[at[is_met]] = after_burn(small[is_met], options.cut_width)[0]
    return floors


def _shares_of_amount(areas: Floats, floors: Floats, amount: float) -> Floats:
    """Each piece keeps the same share of its area, unless that would be under its floor."""
    order = np.argsort(floors / areas)
    shares = np.append((floors / areas)[order], 1.0)  # between these, the sum is linear
    above, held_up = (np.append(0, np.cumsum(own[order])) for own in (areas, floors))
    sums = shares * above + floors.sum() - held_up
    return np.maximum(floors, np.interp(amount, sums, shares) * areas)


def _trimmed(
    shapes: np.ndarray, centres: Floats, targets: Floats, options: Options, rng: np.random.Generator
) -> np.ndarray | None:
    """Each with its target area after the burn, or None if one cannot have it as a fragment."""
    precision, width, found = precision_within(options), options.cut_width, shapes.copy()
    at = np.flatnonzero(after_burn(shapes, width)[0] > targets * (1 + precision))
    centres = centres[at]
    for trims_left in reversed(range(MAX_TRIMS)):
        found[at] = grown_within(shapes[at], centres, targets[at], precision, width)
        is_met = after_burn(found[at], width)[0] >= targets[at] * (1 - SHORT_AMOUNT_SHARE)
        is_met &= are_fragments(found[at], Bounds(options.min_area, options.max_area))
        if trims_left:  # at last, a fragment that misses a limit on its shape is kept and flagged
            is_met[is_met] = are_within_limits(found[at[is_met]], options)
        if not len(at := at[~is_met]):
            return found
        borders = shapely.boundary(shapes[at])
        centres, _ = centres_within(shapes[at], borders, targets[at].mean(), rng)
    return None
