"""One region from outline to checked result: prepare, cut, sort out, check."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely import Geometry, MultiPolygon, Polygon

from polydecomp.cutting.leftovers import nearest_bounds, reason
from polydecomp.cutting.strategy import cut, warm_up
from polydecomp.errors import InputError, LimitExceeded
from polydecomp.geometry.arrays import polygons_of
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.check import broken_promise, fit
from polydecomp.geometry.prepare import Prepared, prepare
from polydecomp.options import Options
from polydecomp.result import AREA_BOUND, SKELETON_BOUND, Decomposition
from polydecomp.slide import Region


def decompose(
    polygon: Polygon | MultiPolygon | Region,
    min_area: float,
    max_area: float,
    method: str = "auto",
    **options: Any,
) -> Decomposition:
    """Cut a polygon into the fewest fragments with areas from `min_area` to `max_area`.

    Areas and lengths are in the polygon's own units. `method` is "auto", or "skeleton" for the
    paper's method alone. `options` are the other fields of `polydecomp.Options`. Tissue that fits
    no fragment comes back as leftovers. Raises `InputError` for an unusable polygon or option.
    """
    chosen = Options(min_area, max_area, method, **options)
    region = as_region(polygon)
    return named(solve(prepared([region], chosen)[0], chosen), region, 1)


def prepared(regions: Sequence[Region], options: Options) -> list[Prepared]:
    """Get ready to cut the regions. Refuses bounds that would make absurdly many fragments."""
    outlines = [region.polygon for region in regions]
    size = options.min_area if options.goal == "most" else options.max_area
    ready = prepare(outlines, options.pinhole, options.min_area, options.margin, options.simplify)
    estimate = sum(min(part.tissue.area / size, 1e300) for part in ready if part.tissue.area > size)
    if max(estimate, options.fragments or 0) > options.max_fragments:
        raise LimitExceeded(
            "these bounds would make about "
            f"{max(estimate, options.fragments or 0):,.0f} fragments, "
            f"more than the limit of {options.max_fragments:,}. Check their unit, or raise "
            "--max-fragments (max_fragments in Python)"
        )
    warm_up()
    return ready


def solve(region: Prepared, options: Options, advise: bool = True) -> Decomposition:
    """Cut a prepared region and check the promises. `advise` looks for bounds that keep all."""
    bounds, parts = Bounds(options.min_area, options.max_area), polygons_of(region.tissue)
    if not parts:
        return replace(given_up(region, options, "the margin leaves nothing of it"), failure=None)
    fragments: list[Polygon] = []
    leftovers: list[Polygon] = []
    reasons: list[str] = []
    suggestions, proven = [], True
    for part in parts:
        cutting = cut(part, options)
        pieces = _in_reading_order(cutting.pieces)
        good = fit(pieces, bounds)
        if options.fragments is not None and (good.sum() != options.fragments or not good.all()):
            why = (
                f"no partition into exactly {options.fragments} fragments "
                "within the bounds was found"
            )
            return given_up(region, options, why)
        fragments += pieces[good].tolist()
        leftovers += pieces[~good].tolist()
        reasons += [reason(part, piece, bounds) for piece in pieces[~good]]
        proven &= cutting.proven
        if advise and not good.all():
            suggestions.append(nearest_bounds(part, pieces[~good].tolist(), options))
    if fault := broken_promise(region.tissue, fragments, leftovers, bounds):
        return given_up(region, options, f"the cutting failed its check: {fault}")

    lowers, uppers = [s[0] for s in suggestions], [s[1] for s in suggestions]
    return replace(
        _outcome(region, options, fragments, leftovers, reasons),
        optimal=None if leftovers else _optimal(parts, len(fragments), options, proven),
        suggested_min_area=min(filter(None, lowers)) if lowers and all(lowers) else None,
        suggested_max_area=max(filter(None, uppers)) if uppers and all(uppers) else None,
    )


def given_up(region: Prepared, options: Options, why: str) -> Decomposition:
    """The whole region as a leftover."""
    leftovers = polygons_of(region.tissue) or polygons_of(region.original)
    return replace(_outcome(region, options, [], leftovers, [why] * len(leftovers)), failure=why)


def as_region(item: Any) -> Region:
    """A region or a shapely polygon as a region, if it can be cut."""
    region = item if isinstance(item, Region) else Region(item)
    shape: Geometry = region.polygon
    if not isinstance(shape, (Polygon, MultiPolygon)):
        raise InputError(f"expected a shapely Polygon, got {type(shape).__name__}")
    if not shape.is_valid:
        raise InputError(
            f"the polygon is not valid ({shapely.is_valid_reason(shape)}); "
            "shapely.make_valid repairs most, and polydecomp.read repairs those in files"
        )
    if not 0 < shape.area < math.inf:
        raise InputError("the polygon has no area that can be measured")
    return replace(region, polygon=shapely.force_2d(shape)) if shape.has_z else region


def named(found: Decomposition, region: Region, position: int) -> Decomposition:
    twin = copy(found)  # unlike `replace`, this keeps the measures that are already taken
    vars(twin).update(region=region.number or position, name=region.name, label=region.label)
    return twin


def _outcome(
    region: Prepared,
    options: Options,
    fragments: list[Polygon],
    leftovers: list[Polygon],
    reasons: list[str],
) -> Decomposition:
    bounds = Bounds(options.min_area, options.max_area)
    moved = (options.margin or options.simplify) and not region.tissue.is_empty
    return Decomposition(
        tuple(fragments),
        tuple(leftovers),
        tuple(reasons),
        options,
        sum(bounds.fewest(part.area) for part in polygons_of(region.tissue)),
        filled_holes=region.filled_holes,
        filled_area=region.filled_area,
        area_change=region.tissue.area - region.original.area - region.filled_area
        if moved
        else 0.0,
    )


def _optimal(parts: list[Polygon], count: int, options: Options, proven: bool) -> str | None:
    bounds = Bounds(options.min_area, options.max_area)
    if options.fragments is not None or options.goal == "shortest-cuts":
        return None
    limit = bounds.most if options.goal == "most" else bounds.fewest
    if count == sum(limit(part.area) for part in parts):
        return AREA_BOUND
    return SKELETON_BOUND if proven else None


def _in_reading_order(pieces: list[Polygon]) -> np.ndarray:
    shapes = shapely.orient_polygons(np.array(pieces, dtype=object))
    corners = shapely.bounds(shapes)
    return shapes[np.lexsort((corners[:, 0], corners[:, 1]))]
