"""A region in parts that are cut one by one: blocks round a core of hexagons, or two halves."""

import math
from collections.abc import Callable
from dataclasses import replace

from shapely import Polygon

from polydecomp.activity import doing
from polydecomp.cutting.core import split_core
from polydecomp.cutting.objective import Aim, Pieces
from polydecomp.cutting.repairs import Repairs
from polydecomp.geometry.arrays import as_complex, as_points, ring_area, valid_polygons
from polydecomp.geometry.bounds import apportioned
from polydecomp.geometry.patchwork.chords import MANY_STARTS, NO_REPEATS, Terms, ring_of, splits
from polydecomp.geometry.patchwork.pieces import Patchwork

# A region of more fragments is vast: the time to relax it would grow with their square.
MAX_BLOCK_FRAGMENTS = 4000
# In square roots of a fragment's area. So deep a rim has room for cells as round as the hexagons.
RIM_DEPTH = 3.0
# In square roots of a fragment's area: the cut that it is worth to part off a fair share and not
# nothing. With less it would only clip a corner, and with more run along a wall and leave a needle.
FAIR_SHARE_WORTH = 20

Cutter = Callable[[Polygon, Aim], Pieces]


def cut_in_blocks(polygon: Polygon, aim: Aim, cut: Cutter) -> Pieces:
    """Each block may cost one fragment more than its area needs."""
    cells, rims = split_core(polygon, aim, RIM_DEPTH)
    blocks = [block for rim in rims for block in _blocks(rim, aim.size(polygon.area))]
    rest = replace(aim, parts=aim.parts - len(cells)) if aim.parts else aim
    return cells + _each(blocks, rest, cut)


def cut_in_halves(polygon: Polygon, aim: Aim, count: int, cut: Cutter) -> Pieces:
    """Each holds a whole number of the fragments, where a straight cut allows that."""
    work = Patchwork([polygon])
    is_halved = Repairs(work, aim.bounds, polygon.area, count).halve(0)
    return _each(work.polygons(), aim, cut) if is_halved else []


def _each(blocks: Pieces, aim: Aim, cut: Cutter) -> Pieces:
    aims, pieces = [aim] * len(blocks), []
    if aim.parts is not None:
        shares = apportioned(aim.parts, [block.area for block in blocks])
        fewest = [max(1, aim.bounds.fewest(block.area)) for block in blocks]
        aims = [replace(aim, parts=parts) for parts in map(max, shares, fewest)]
    for number, (block, own) in enumerate(zip(blocks, aims, strict=True), start=1):
        doing(f"cutting block {number} of {len(blocks)}")
        pieces += cut(block, own)
    return pieces


def _blocks(rim: Polygon, size: float) -> Pieces:
    """Halved by short straight cuts until none is vast. Only holes need a mesh."""
    if rim.area <= MAX_BLOCK_FRAGMENTS * size:
        return [rim]
    waiting, blocks = [as_complex(ring_of(rim))], []
    while waiting:
        area = ring_area(as_points(ring := waiting.pop()))
        count = math.ceil(area / size / MAX_BLOCK_FRAGMENTS)
        fair = area * max(count // 2, 1) / count
        price = FAIR_SHARE_WORTH * math.sqrt(size) / fair
        terms = Terms(math.inf, price, price, samples=MANY_STARTS)
        if count > 1 and (found := splits(ring, NO_REPEATS, (fair, fair), terms)):
            waiting += found[0]
        else:
            blocks.append(Polygon(as_points(ring)))
    return valid_polygons(blocks)
