"""What would win back the tissue that is left over: each line names a cause and its flag."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import shapely

from polydecomp.errors import Option
from polydecomp.geometry.arrays import polygons_of
from polydecomp.geometry.overlaps import as_array, overlaps, padded_boxes
from polydecomp.model.result import Decomposition, Result
from polydecomp.model.slide import Region
from polydecomp.model.units import counted, number
from polydecomp.tissue.merging import LONG_OUTLINE, merged_regions

REAL_SHARE = 0.005  # of the tissue: less is not worth another run
# A bound is suggested within this factor of the user's, who chose it for the laser.
MAX_BOUND_FACTOR = 2.0
MILDER_GAIN_SHARE = 0.9  # of the best gain: a milder change that wins this much is preferred
DEBRIS_AREA_SHARE = 0.1  # of l: a region so small is debris or a lone cell, not a near miss
MERGE_DISTANCES = (0.0, 0.02, 0.1)  # distances tried for merging, in square roots of l
BRIDGE_REACH_FACTOR = 4  # distances from a small region, beyond which nothing bears on its bridges
LARGE_REGION_NUMBER = (
    -1
)  # the number of a region that is large enough, though only a part of it is at hand
SUSPECT_SHARE = 0.25  # of the tissue lost: the bounds may be meant in another unit


def advice(result: Result, regions: Sequence[Region], keep_out: Sequence[Region]) -> list[str]:
    """`regions` are those that were cut, one for each decomposition."""
    lines = [
        _other_method(result),
        _merging(result, regions, keep_out),
        _specks(result),
        _holes(result, regions, keep_out),
        _bounds(result),
        _pixel_size(result),
    ]
    return [line for line in lines if line]


def _lost(part: Decomposition) -> float:
    return sum(leftover.area for leftover in part.leftovers)


def _amount(area: float, result: Result) -> str:
    return f"{result.scale.show_area(area)} ({100 * area / result.area:.3g}% of the tissue)"


def _typed(value: float, rounding: Callable[[float], int]) -> str:
    """Three digits, as a flag takes them."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2) if value else 1.0
    return number(rounding(round(value / unit, 6)) * unit).replace(",", "")


def _other_method(result: Result) -> str | None:
    tried = [(_lost(part), part.left_by_auto) for part in result if part.left_by_auto is not None]
    if not tried:
        return None
    lost, left = map(sum, zip(*tried, strict=True))
    if not left and all(part.left_by_auto is not None for part in result if part.leftovers):
        return "--method auto keeps all tissue within these bounds"
    if left < MILDER_GAIN_SHARE * lost:
        return f"--method auto wins back {_amount(lost - left, result)} within these bounds"
    return "--method auto would keep no more within these bounds"


def _merging(result: Result, regions: Sequence[Region], keep_out: Sequence[Region]) -> str | None:
    if result.zoning and result.zoning.has_zones:  # it is the zones that part the tissue
        return None
    lower, already = result.options.min_area, result.options.merge

    def too_small(group: Sequence[Region]) -> float:
        return sum(
            a for r in group if r.number != LARGE_REGION_NUMBER and (a := r.polygon.area) < lower
        )

    small = [
        r for r, part in zip(regions, result, strict=True) if part.leftovers and too_small([r])
    ]
    least_gain = min(REAL_SHARE * result.area, lower)
    if not small or too_small(small) < least_gain:
        return None
    # Only the small regions and their neighbours can matter.
    shapes, reach = as_array([r.polygon for r in regions]), MERGE_DISTANCES[-1] * math.sqrt(lower)
    near = np.zeros(len(regions), dtype=bool)
    # This way round, a long outline is indexed once, and not walked for each small region.
    near[shapely.STRtree([r.polygon for r in small]).query(shapes, "dwithin", reach)[0]] = True
    group = [region for region, is_near in zip(regions, near, strict=True) if is_near]
    group = _with_large_clipped(group, small, lower, BRIDGE_REACH_FACTOR * reach)
    others = [*keep_out, *(r for r, is_near in zip(regions, near, strict=True) if not is_near)]
    gains: dict[str, float] = {}
    for gap in MERGE_DISTANCES:
        typed = _typed(gap * math.sqrt(lower) * result.scale.factor, math.ceil)
        distance = float(typed) / result.scale.factor
        if already is None or distance > already:
            gains[typed] = too_small(group) - too_small(merged_regions(group, others, distance))
            if gains[typed] >= MILDER_GAIN_SHARE * too_small(small):
                break
    best = max(gains.values(), default=0)
    if best < least_gain:
        return None
    typed = next(typed for typed, gain in gains.items() if gain >= MILDER_GAIN_SHARE * best)
    return (
        "regions under the minimum area, such as cells or tiles, lie beside others of their "
        f"class: --merge {typed} joins them, and should win back {_amount(gains[typed], result)}"
    )


def _with_large_clipped(
    group: list[Region], small: list[Region], lower: float, reach: float
) -> list[Region]:
    """Of a long outline, only what lies by the small regions: uniting all of it takes seconds.

    These come first and are numbered LARGE_REGION_NUMBER, and so is whatever is merged with them.
    """
    is_long = [
        r.polygon.area >= lower and shapely.get_num_coordinates(r.polygon) > LONG_OUTLINE
        for r in group
    ]
    if not any(is_long):
        return group
    windows = shapely.union_all(padded_boxes([r.polygon for r in small], reach))
    clipped = [
        replace(region, polygon=part, number=LARGE_REGION_NUMBER)
        for region in compress(group, is_long)
        for part in polygons_of(region.polygon & windows)
    ]
    return clipped + [region for region, long in zip(group, is_long, strict=True) if not long]


def _specks(result: Result) -> str | None:
    limit = DEBRIS_AREA_SHARE * result.options.min_area
    specks = [part.area for part in result if part.leftovers and part.area < limit]
    if not specks:
        return None
    harmless = sum(specks) < REAL_SHARE * result.area
    return (
        f"{counted(len(specks), 'speck')} or single cells, far under the minimum area, hold "
        f"{_amount(sum(specks), result)}"
        + ("" if harmless else "; --merge joins those that lie close, and --class leaves them out")
    )


def _holes(result: Result, regions: Sequence[Region], keep_out: Sequence[Region]) -> str | None:
    """For regions with holes whose area the bounds fit, so that the holes are the cause."""
    lower, upper = result.options.min_area, result.options.max_area
    holed = [
        (region, part)
        for region, part in zip(regions, result, strict=True)
        if part.leftovers and math.ceil(part.area / upper) * lower <= part.area
    ]
    parts = [polygon for region, _ in holed for polygon in polygons_of(region.polygon)]
    holes = [hole for part in parts for hole in shapely.polygons(shapely.get_rings(part)[1:])]
    if not holes:
        return None
    others = [*regions, *keep_out]
    # A hole touches its own region all round, and that overlay is slow and finds nothing.
    shapes, owners = shapely.get_parts([other.polygon for other in others], return_index=True)
    inside = shapely.STRtree(shapely.point_on_surface(shapes)).query(holes, "intersects")[1]
    others = [others[at] for at in np.unique(owners[inside]).tolist()]
    held = overlaps(holes, [other.polygon for other in others])
    empty = np.delete(shapely.area(holes), held.first)
    empty = empty[empty >= result.options.pinhole]
    cause = "every hole must lie on a cut, and tissue is left over round"
    if len(set(held.first.tolist())) > len(empty):
        titles = [others[at].title for at in held.second.tolist()]
        commonest = max(sorted(set(titles)), key=titles.count)
        return (
            f"{cause} {counted(len(titles), 'cell')} or nested annotations: a smaller --max-area "
            f"makes more cuts, and {Option('ignore', commonest).typed} collects them with the rest"
        )
    if not len(empty):
        return None
    median = float(np.median(empty))
    fill = _typed(1.01 * median * result.scale.factor**2, math.ceil)
    filling = f", and --fill-holes {fill} fills the smaller ones" if median < upper else ""
    return f"{cause} {counted(len(empty), 'hole')}: a smaller --max-area makes more cuts{filling}"


def _bounds(result: Result) -> str | None:
    """The mildest change of either bound that wins nearly as much as any close one."""
    short = [part for part in result if part.leftovers]
    offers: list[tuple[str, float]] = []
    for keyword, rounding in (("min_area", math.floor), ("max_area", math.ceil)):
        given = getattr(result.options, keyword)
        wishes = [(getattr(part, f"suggested_{keyword}"), _lost(part)) for part in short]
        close = [
            (v, lost)
            for v, lost in wishes
            if v and given / MAX_BOUND_FACTOR <= v <= given * MAX_BOUND_FACTOR
        ]
        close.sort(key=lambda wish: abs(wish[0] - given))
        gains = np.cumsum([lost for _, lost in close])
        if len(close) and gains[-1] >= REAL_SHARE * result.area:
            keeps_all = len(close) == len(short)
            at = (
                len(close) - 1
                if keeps_all
                else int(np.argmax(gains >= MILDER_GAIN_SHARE * gains[-1]))
            )
            value = _typed(close[at][0] * result.scale.factor**2, rounding)
            offers.append((Option(keyword, value).typed, math.inf if keeps_all else gains[at]))
    if not offers:
        return None
    best = max(gain for _, gain in offers)
    offers = [(flag, gain) for flag, gain in offers if gain >= MILDER_GAIN_SHARE * best]
    least = min(gain for _, gain in offers)
    outcome = "keep all tissue" if least == math.inf else f"win back {_amount(least, result)}"
    return f"{' or '.join(flag for flag, _ in offers)} should {outcome}"


def _pixel_size(result: Result) -> str | None:
    if result.scale.microns or result.scale.unit != "px":
        return None
    if result.kept_area > (1 - SUSPECT_SHARE) * result.area:
        return None
    return "the bounds were read as px², since no scale is known; if they are µm², add --pixel-size"
