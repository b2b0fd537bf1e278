"""A vast region as hexagons in its core, and blocks along its outline that are cut one by one."""

from collections.abc import Callable
from dataclasses import replace

from shapely import Polygon

from polydecomp.activity import doing
from polydecomp.cutting.core import split_core
from polydecomp.cutting.objective import Aim, Pieces
from polydecomp.geometry.bounds import apportioned
from polydecomp.geometry.skeleton.points import chordal_axis, simplified
from polydecomp.geometry.skeleton.subpolygons import Subpolygons

# A region of more fragments is vast: the time to relax it would grow with their square.
MAX_BLOCK_FRAGMENTS = 4000
# In square roots of a fragment's area. So deep a rim has room for cells as round as the hexagons.
RIM_DEPTH = 3.0
GRAIN_FRAGMENTS = 16  # in a subpolygon of the skeleton that parts the blocks; any spoke will do


def cut_in_blocks(polygon: Polygon, aim: Aim, cut: Callable[[Polygon, Aim], Pieces]) -> Pieces:
    """Each block may cost one fragment more than its area needs."""
    pieces, rims = split_core(polygon, aim, RIM_DEPTH)
    blocks = [block for rim in rims for block in _blocks(rim, aim.size(polygon.area))]
    aims = [aim] * len(blocks)
    if aim.parts is not None:
        shares = apportioned(aim.parts - len(pieces), [block.area for block in blocks])
        fewest = [max(1, aim.bounds.fewest(block.area)) for block in blocks]
        aims = [replace(aim, parts=parts) for parts in map(max, shares, fewest)]
    for number, (block, own) in enumerate(zip(blocks, aims, strict=True), start=1):
        doing(f"cutting block {number} of {len(blocks)}")
        pieces += cut(block, own)
    return pieces


def _blocks(rim: Polygon, size: float) -> Pieces:
    """Parted along the spokes of a coarse skeleton."""
    area = MAX_BLOCK_FRAGMENTS * size
    if rim.area <= area:
        return [rim]
    return Subpolygons(
        simplified(chordal_axis(rim, GRAIN_FRAGMENTS * size), area, area / 4)
    ).pieces()
