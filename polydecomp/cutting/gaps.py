"""Fragments that keep apart: cut larger ones, and trim each where another is near."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.arrays import Floats, polygons_of, shared_borders
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.overlaps import as_array, one_geometry, overlay, without_slivers
from polydecomp.geometry.promises import are_fragments, united
from polydecomp.geometry.shrinking import largest_parts, shrunk, shrunk_to, without_notches
from polydecomp.geometry.tidy import conform
from polydecomp.model.options import Options
from polydecomp.model.result import Decomposition
from polydecomp.model.uncut import in_part

# How much the root of a shape's area grows for each unit of gap, as half the gap is added round it.
OF_HEXAGON, OF_OBLONG = 0.93, 1.15
MAX_LOWER_TO_UPPER = 0.9  # of the larger upper bound: the lower one stays under it, for room to cut
# Times the gap: covers the polygons that stand for arcs, and a file's rounding.
GAP_SAFETY_FACTOR = 1.02
GAP_ARC_SEGMENTS = 6  # in a quarter circle, which then falls under 1% short
# Of the gap. Trimming a slanted staircase by its corners would take up to twice as much more.
STAIR_TOLERANCE_SHARE = 0.1
# Of an outline: if simplifying shortens it less, it has no stairs.
MAX_STAIRLESS_LENGTH_SHARE = 0.95
TRIMMED_AWAY = "the gap leaves less of it than the minimum area"


def before_trimming(options: Options) -> Options:
    """The bounds that a piece must meet, so that what the gap leaves of it meets the user's."""
    if not options.gap:
        return options
    upper = (math.sqrt(options.max_area) + OF_HEXAGON * options.gap) ** 2
    lower = (math.sqrt(options.min_area) + OF_OBLONG * options.gap) ** 2
    length = options.max_length and options.max_length + options.gap
    width = options.min_width and options.min_width + options.gap
    return replace(
        options,
        min_area=min(lower, MAX_LOWER_TO_UPPER * upper),
        max_area=upper,
        max_length=length,
        min_width=width,
        gap=0,
    )


def expected_yield(options: Options) -> float:
    """The share of wide tissue that gap and burn leave, in hexagons of the largest area."""
    net = max(math.sqrt(options.max_area) - OF_HEXAGON * options.cut_width, 0) ** 2
    return net / before_trimming(options).max_area


def safe_gap(options: Options) -> float:
    """So wide that the user's gap is left after rounding, also to a grid."""
    return GAP_SAFETY_FACTOR * options.gap + (options.grid or 0)


def kept_apart(pieces: Sequence[Polygon], options: Options) -> np.ndarray:
    """What is left of each piece, at most of the maximum area; it may be too small, or empty.

    A way from one piece to another leaves each through a stretch of outline that is near the
    other. So it is long enough once each is trimmed by half the gap along such stretches.
    """
    shapes, gap = as_array(pieces), safe_gap(options)
    found = shapes.copy()
    shared = np.array([sum(borders.values()) for borders in shared_borders(pieces)])
    is_inner = np.isclose(shared, shapely.length(shapes))
    inner, errors = _without_stairs(shapes[is_inner], gap)
    found[is_inner] = shrunk(inner, gap / 2 + errors)

    outer = np.flatnonzero(~is_inner)
    own, near = shapely.STRtree(shapes).query(shapes[outer], "dwithin", gap)
    own, near = own[outer[own] != near], near[outer[own] != near]
    halos = np.full(len(shapes), None)
    halos[np.unique(near)] = shapely.buffer(
        without_notches(shapes[np.unique(near)], gap), gap, quad_segs=GAP_ARC_SEGMENTS
    )
    ends = np.searchsorted(own, np.arange(len(outer) + 1))
    for place in np.unique(own).tolist():
        shape = shapes[outer[place]]
        halo = shapely.union_all(halos[near[ends[place] : ends[place + 1]]])
        stretches = shapely.line_merge(overlay(shapely.intersection, shape.exterior, halo))
        lines, errors = _without_stairs(as_array([stretches]), gap)
        lane = shapely.buffer(lines, gap / 2 + errors, cap_style="square", join_style="mitre")[0]
        found[outer[place]] = overlay(shapely.difference, shape, lane)
    found = largest_parts(found)

    bounds = Bounds(options.min_area, options.max_area, options.grid)
    large = shapely.area(found) > bounds.upper
    found[large] = shrunk_to(found[large], bounds.upper - bounds.clearance)
    return shapely.orient_polygons(found)


def _without_stairs(outlines: np.ndarray, gap: float) -> tuple[np.ndarray, Floats]:
    """Simplified where their steps are far under the gap; and how far each may have moved."""
    tolerance = STAIR_TOLERANCE_SHARE * gap
    plain = shapely.simplify(outlines, tolerance)
    has_stairs = shapely.length(plain) < MAX_STAIRLESS_LENGTH_SHARE * shapely.length(outlines)
    return np.where(has_stairs, plain, outlines), has_stairs * tolerance


def around(
    tissue: Sequence[Polygon] | shapely.Geometry, fragments: Sequence[Polygon]
) -> list[Polygon]:
    """The rest of the tissue. The fragments lie apart."""
    whole = tissue if isinstance(tissue, shapely.Geometry) else united(tissue)
    # An overlay can go wrong where a corner lies all but on an edge, so it becomes a vertex there.
    shapes, count = conform([*(own := polygons_of(whole)), *fragments]), len(own)
    rest = overlay(
        shapely.difference, one_geometry(shapes[:count]), shapely.union_all(shapes[count:])
    )
    parts = without_slivers(rest, whole.area)
    return shapely.orient_polygons(as_array(parts)).tolist()


def with_gaps(parts: Sequence[Decomposition], options: Options) -> list[Decomposition]:
    """With the fragments trimmed apart."""
    if not options.gap:
        return list(parts)
    bounds = Bounds(options.min_area, options.max_area)

    # What missed the larger bounds that it was cut with may meet the true ones.
    def may_fit(piece: Polygon, part: Decomposition) -> bool:
        return not (part.failure or piece.interiors) and piece.area >= bounds.lower

    candidates = [[*p.fragments, *(x for x in p.leftovers if may_fit(x, p))] for p in parts]
    pieces = [piece for own in candidates for piece in own]
    if not pieces:
        return list(parts)
    trimmed, found = iter(kept_apart(pieces, options)), []
    for part, own in zip(parts, candidates, strict=True):
        after = as_array([next(trimmed) for _ in own])
        good = are_fragments(after, bounds)
        left = [
            (x, why)
            for x, why in zip(part.leftovers, part.reasons, strict=True)
            if not may_fit(x, part)
        ]
        left += [(piece, TRIMMED_AWAY) for piece in as_array(own)[~good]]
        uncut = around(as_array(own)[good].tolist(), after[good].tolist()) if good.any() else []
        if uncut or len(left) != len(part.leftovers):
            part = in_part(part, after[good].tolist(), (*part.uncut, *uncut))
            names = part.names if len(part.names) == len(own) else ()
            part = replace(
                part,
                leftovers=tuple(piece for piece, _ in left),
                reasons=tuple(why for _, why in left),
                names=tuple(itertools.compress(names, good)),
            )
        found.append(part)
    return found
