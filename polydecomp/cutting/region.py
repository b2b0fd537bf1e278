"""From a prepared region to its checked fragments and leftovers."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.cutting.fattest import stay_whole
from polydecomp.cutting.gaps import before_trimming
from polydecomp.cutting.leftovers import nearest_bounds, reason
from polydecomp.cutting.strategy import are_within_limits, cut
from polydecomp.errors import LimitExceeded, Option
from polydecomp.geometry.arrays import polygons_of
from polydecomp.geometry.bounds import Bounds, apportioned
from polydecomp.geometry.overlaps import as_array
from polydecomp.geometry.promises import are_fragments, broken_promise, fit
from polydecomp.geometry.tidy import corners_of
from polydecomp.model.options import Options
from polydecomp.model.result import Decomposition, Proof
from polydecomp.tissue.preparation import Prepared


def refuse_too_many(regions: Sequence[Prepared], options: Options) -> None:
    options = before_trimming(options)
    tissues = as_array([r.tissue for r in regions if not r.is_uncut])
    size = options.min_area if options.goal == "most" else options.max_area
    size = min(size, max(options.min_area, (options.max_length or math.inf) ** 2))
    areas = shapely.area(tissues)
    estimate = max(min(float(areas[areas > size].sum()) / size, 1e300), options.fragments or 0)
    if estimate > options.max_fragments:
        raise LimitExceeded(
            Option("min_area" if options.goal == "most" else "max_area"),
            f" would make about {estimate:,.0f} fragments, more than the limit of "
            f"{options.max_fragments:,}. Check its unit and the pixel size, or raise ",
            Option("max_fragments"),
        )


def solve_whole(regions: Sequence[Prepared], options: Options) -> dict[int, Decomposition]:
    """By index, the regions that are one fragment already; all at once, for files of cells."""
    if options.fragments or options.goal not in ("fewest", "even", "fattest"):
        return {}
    tissues = as_array([region.tissue for region in regions])
    bounds = Bounds(options.min_area, options.max_area)
    is_polygon = shapely.get_type_id(tissues) == shapely.GeometryType.POLYGON
    is_polygon &= np.array([not region.is_uncut for region in regions], dtype=bool)
    chosen = np.flatnonzero(is_polygon & fit(tissues, bounds))
    if not len(chosen):
        return {}
    fragments = shapely.orient_polygons(as_array(corners_of(tissues[chosen]).polygons()))
    good = are_fragments(fragments, bounds)
    good[good] = are_within_limits(fragments[good], options)
    optimal: str | None = Proof.AREA.value
    if options.goal == "fattest":
        good[good], optimal = stay_whole(fragments[good], options.min_area), None
    return {
        at: decomposition_of(regions[at], options, [fragment], [], [], 1, optimal, "whole")
        for at, fragment in zip(chosen[good].tolist(), fragments[good], strict=True)
    }


def solve(region: Prepared, options: Options, advise: bool = True) -> Decomposition:
    """Cut a prepared region and check the promises. `advise` looks for bounds that keep all."""
    if region.is_uncut:
        uncut = shapely.orient_polygons(as_array(polygons_of(region.tissue)))
        return replace(decomposition_of(region, options, [], [], [], 0), uncut=tuple(uncut))
    if options.gap:
        larger = before_trimming(options)
        # Alone, one piece of the larger bounds has no neighbour to be trimmed for.
        is_small = region.tissue.area <= larger.max_area
        found = solve(region, replace(options, gap=0) if is_small else larger, advise=False)
        return replace(found, options=options)
    bounds, parts = Bounds(options.min_area, options.max_area), polygons_of(region.tissue)
    if region.original.is_empty:  # its tissue is cut with another region
        return decomposition_of(region, options, [], [], [], 0)
    if not parts:
        return replace(given_up(region, options, "the margin leaves nothing of it"), failure=None)
    fragments: list[Polygon] = []
    leftovers: list[Polygon] = []
    reasons: list[str] = []
    suggestions, stages, proven = [], [], True
    for part, own in zip(parts, _options_of_parts(parts, options), strict=True):
        if own is None:
            why = f"it is in {len(parts)} parts, and one is too small to get any of its fragments"
            return given_up(region, options, why)
        cutting = cut(part, own)
        pieces = _in_reading_order(cutting.pieces)
        good = fit(pieces, bounds)
        if own.fragments is not None and (good.sum() != own.fragments or not good.all()):
            why = (
                f"no partition into exactly {options.fragments} fragments "
                "within the bounds was found"
            )
            return given_up(region, options, why)
        fragments += pieces[good].tolist()
        leftovers += pieces[~good].tolist()
        reasons += [reason(part, piece, bounds) for piece in pieces[~good]]
        proven &= cutting.proven
        stages.append(cutting.stage)
        if advise and not good.all():
            suggestions.append(nearest_bounds(part, pieces[~good].tolist(), options))
    if fault := broken_promise(region.tissue, fragments, leftovers, bounds):
        return given_up(region, options, f"the cutting failed its check: {fault}")

    lower_bound = _lower_bound(parts, bounds)
    optimal = None if leftovers else _optimal(parts, len(fragments), options, proven)
    stage = ", ".join(dict.fromkeys(stages))
    found = decomposition_of(
        region, options, fragments, leftovers, reasons, lower_bound, optimal, stage
    )
    if not suggestions:
        return found
    lowers, uppers = zip(*suggestions, strict=True)
    if options.method == "skeleton":
        other = solve(region, replace(options, method="auto"), advise=False)
        found = replace(found, left_by_auto=sum(piece.area for piece in other.leftovers))
    return replace(
        found,
        suggested_min_area=min(lowers) if all(lowers) else None,
        suggested_max_area=max(uppers) if all(uppers) else None,
    )


def _options_of_parts(parts: list[Polygon], options: Options) -> list[Options | None]:
    """A stated count is for the whole region, so its parts share it. None where that gives 0."""
    if options.fragments is None:
        return [options] * len(parts)
    counts = apportioned(options.fragments, [part.area for part in parts])
    return [replace(options, fragments=count) if count else None for count in counts]


def given_up(region: Prepared, options: Options, why: str) -> Decomposition:
    """The whole region as a leftover."""
    parts, bounds = polygons_of(region.tissue), Bounds(options.min_area, options.max_area)
    leftovers, lower_bound = parts or polygons_of(region.original), _lower_bound(parts, bounds)
    return replace(
        decomposition_of(region, options, [], leftovers, [why] * len(leftovers), lower_bound),
        failure=why,
    )


def decomposition_of(
    region: Prepared,
    options: Options,
    fragments: list[Polygon],
    leftovers: list[Polygon],
    reasons: list[str],
    lower_bound: int,
    optimal: str | None = None,
    stage: str | None = None,
) -> Decomposition:
    return Decomposition(
        tuple(fragments),
        tuple(leftovers),
        tuple(reasons),
        options,
        lower_bound,
        optimal,
        region=region.number,
        name=region.name,
        label=region.label,
        filled_holes=region.filled_holes,
        filled_area=region.filled_area,
        area_change=region.area_change,
        well=region.well,
        stage=stage,
        traits=region.traits,
        inputs=region.inputs,
    )


def _optimal(parts: list[Polygon], count: int, options: Options, proven: bool) -> str | None:
    bounds = Bounds(options.min_area, options.max_area)
    if options.fragments is not None or options.goal in ("shortest-cuts", "fattest"):
        return None
    if options.goal == "most":
        bound = sum(bounds.most(part.area) for part in parts)
    else:
        bound = _lower_bound(parts, bounds)
    if count == bound:
        return Proof.AREA.value
    return Proof.SKELETON.value if proven else None


def _lower_bound(parts: list[Polygon], bounds: Bounds) -> int:
    return sum(bounds.fewest(part.area, has_holes=bool(part.interiors)) for part in parts)


def _in_reading_order(pieces: list[Polygon]) -> np.ndarray:
    shapes = shapely.orient_polygons(np.array(pieces, dtype=object))
    corners = shapely.bounds(shapes)
    return shapes[np.lexsort((corners[:, 0], corners[:, 1]))]
