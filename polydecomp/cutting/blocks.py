"""A vast region as hexagons in its core, and blocks along its outline that are cut one by one."""

import math
from collections.abc import Callable
from dataclasses import replace

from shapely import Polygon

from polydecomp.activity import doing
from polydecomp.cutting.core import split_core
from polydecomp.cutting.objective import Aim, Pieces
from polydecomp.geometry.arrays import as_complex, as_points, ring_area, valid_polygons
from polydecomp.geometry.bounds import apportioned
from polydecomp.geometry.patchwork.chords import NO_REPEATS, Terms, chords, ring_of, side

# A region of more fragments is vast: the time to relax it would grow with their square.
MAX_BLOCK_FRAGMENTS = 4000
# In square roots of a fragment's area. So deep a rim has room for cells as round as the hexagons.
RIM_DEPTH = 3.0
# In sides of a block, for missing by its whole area: dear, or a cut would only clip a corner.
BLOCK_AREA_PRICE = 100
BLOCK_LEEWAY = 0.05  # of a block's area: so far a cut may go to find a narrow place


def cut_in_blocks(polygon: Polygon, aim: Aim, cut: Callable[[Polygon, Aim], Pieces]) -> Pieces:
    """Each block may cost one fragment more than its area needs."""
    pieces, rims = split_core(polygon, aim, RIM_DEPTH)
    largest = MAX_BLOCK_FRAGMENTS * aim.size(polygon.area)
    blocks = [block for rim in rims for block in _blocks(rim, largest)]
    aims = [aim] * len(blocks)
    if aim.parts is not None:
        shares = apportioned(aim.parts - len(pieces), [block.area for block in blocks])
        fewest = [max(1, aim.bounds.fewest(block.area)) for block in blocks]
        aims = [replace(aim, parts=parts) for parts in map(max, shares, fewest)]
    for number, (block, own) in enumerate(zip(blocks, aims, strict=True), start=1):
        doing(f"cutting block {number} of {len(blocks)}")
        pieces += cut(block, own)
    return pieces


def _blocks(rim: Polygon, largest: float) -> Pieces:
    """Halved by short straight cuts until none has a larger area. Only holes need a mesh."""
    if rim.area <= largest:
        return [rim]
    price = BLOCK_AREA_PRICE / math.sqrt(largest)
    waiting, blocks, terms = [as_complex(ring_of(rim))], [], Terms(math.inf, price, price)
    while waiting:
        area = ring_area(as_points(ring := waiting.pop()))
        count = math.ceil(area / largest)
        fair = area * (count // 2) / count
        window = fair - BLOCK_LEEWAY * largest, fair + BLOCK_LEEWAY * largest
        if count > 1 and len(found := chords(ring, NO_REPEATS, window, terms, 1)):
            _, start, end = found[0]
            waiting += side(ring, start, end), side(ring, end, start)
        else:
            blocks.append(Polygon(as_points(ring)))
    return valid_polygons(blocks)
