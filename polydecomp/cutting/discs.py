"""Round fragments, spread as blue noise: for a small share of much tissue, not worth cutting."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from polydecomp.geometry.arrays import Floats, Ints
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.spreading import spaced_out
from polydecomp.model.options import Options

DISC_CORNERS = 16  # a laser follows such a polygon as it would a circle
AREA_FACTOR = DISC_CORNERS * math.tan(
    math.pi / DISC_CORNERS
)  # its area over its inner radius squared
CANDIDATES_PER_DISC = 24  # random places; more no longer make the spread more even
FIRST_SPACING = 0.9  # times the root of the area for each disc: more than random places can reach
# So much of the tissue must have room for a disc, or the discs would miss its narrow parts.
MIN_ROOMY_SHARE = 0.6
DISC_COUNT_FACTOR = 1.5  # times as many discs, in each try for narrower tissue
# As a share of the first try's area: smaller discs would cost more cuts than cutting all.
MIN_DISC_AREA_SHARE = 0.2
# Cut widths between two discs at least, so that the membrane between them holds.
MIN_DISC_SPACING = 2.5
ROW = math.sqrt(3) / 2  # between the rows of a lattice of pitch 1


@dataclass(frozen=True)
class Discs:
    each: int  # so many make up one replicate
    radius: float  # to a corner

    def at(self, places: Floats) -> np.ndarray:
        angles = (np.arange(DISC_CORNERS) + 0.5) * 2 * np.pi / DISC_CORNERS
        corners = self.radius * np.column_stack([np.cos(angles), np.sin(angles)])
        return shapely.polygons(places[:, None] + corners)


def disc_sizes(amount: float, options: Options) -> list[Discs]:
    """Discs within the bounds of which so many hold the amount after the burn, largest first."""
    bounds = Bounds(options.min_area, options.max_area, options.grid)
    half_burn = options.cut_width / 2
    # Clear of the upper bound if the amount allows it, so that rounding cannot cross the bound.
    for largest in (bounds.upper - bounds.clearance, bounds.upper):
        widest = math.sqrt(largest / AREA_FACTOR)
        widest = min(
            widest, (options.max_length or math.inf) / 2 * math.cos(math.pi / DISC_CORNERS)
        )
        if widest <= half_burn:
            return []
        each = fewest = math.ceil(amount / (AREA_FACTOR * (widest - half_burn) ** 2) - 1e-9)
        sizes = []
        while each * MIN_DISC_AREA_SHARE <= fewest:
            inner = math.sqrt(amount / each / AREA_FACTOR) + half_burn
            if not bounds.hold(AREA_FACTOR * inner**2) or 2 * inner < options.min_width:
                break
            sizes.append(Discs(each, inner / math.cos(math.pi / DISC_CORNERS)))
            each = math.ceil(DISC_COUNT_FACTOR * each)
        if sizes:
            break
    return sizes


def sites(
    tissues: np.ndarray,
    discs: Discs,
    count: int,
    gap: float,
    burn: float,
    rng: np.random.Generator,
    is_last_resort: bool = False,
) -> tuple[Floats, Ints] | None:
    """`count` places for a disc, at random but evenly over the tissues, and the tissue of each.

    There are only as many candidates as that count needs, so the time does not grow with the area.
    As a last resort, the discs may miss narrow tissue, or be packed in rows.
    """
    closest = 2 * discs.radius + max(gap, MIN_DISC_SPACING * burn)
    area = shapely.area(tissues).sum()
    outlines = shapely.boundary(tissues)
    shapely.prepare(outlines)
    fine = math.sqrt(area / (ROW * CANDIDATES_PER_DISC * count))
    for pitch, jitter in [(fine, 1.0), (closest * (1 + 1e-9), 0.0)][: 1 + is_last_resort]:
        if area < count * ROW * closest**2 or (not jitter and pitch < fine):
            break
        places, owners = _lattice(tissues, pitch, jitter, rng)
        has_room = ~shapely.dwithin(
            outlines[owners], shapely.points(places), discs.radius + gap / 2
        )
        if has_room.sum() < max(count, MIN_ROOMY_SHARE * len(places) * (not is_last_resort)):
            continue
        places, owners = places[has_room], owners[has_room]
        widest = FIRST_SPACING * math.sqrt(area * has_room.mean() / count)
        if len(chosen := spaced_out(places, count, closest, widest, rng)) == count:
            return places[chosen], owners[chosen]
    return None


def _lattice(
    tissues: np.ndarray, pitch: float, jitter: float, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """The points of a triangular lattice in the tissues, each moved by up to `jitter` steps."""
    places, owners, step = [], [], np.array([pitch, ROW * pitch])
    origin = rng.uniform(0, pitch, 2)
    for at, box in enumerate(shapely.bounds(tissues).reshape(-1, 2, 2)):
        low, high = np.floor((box - origin) / step).astype(np.int64)
        column, row = np.mgrid[low[0] - 1 : high[0] + 1, low[1] : high[1] + 1].reshape(2, -1)
        steps = np.column_stack([column + row % 2 / 2, row]) + jitter * rng.random((len(row), 2))
        points = origin + steps * step
        places.append(points[shapely.contains_xy(tissues[at], points)])
        owners.append(np.full(len(places[-1]), at))
    return np.concatenate(places), np.concatenate(owners)
