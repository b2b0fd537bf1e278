"""Fewer points for the outlines that have more than an instrument takes.

A *border* runs from one junction of outlines to the next. It is thinned once for both of its sides,
and then shifted by a hair so that neither side gains area. So bounds hold and no sliver opens.
Where that would cross another outline, the vertices are pinned to their places.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from polydecomp.geometry.arrays import Flags, Floats, Ints, Rings, cross, norm, ranks
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.chains import chains
from polydecomp.geometry.overlaps import as_array, padded_boxes
from polydecomp.geometry.promises import are_fragments
from polydecomp.instrument.burn import MAX_STAIR_SHIFT
from polydecomp.model.options import Options

# How far a dropped vertex may lie from the new outline, in cut widths, gentlest first. The shift
# for the area may add as much.
TOLERANCES = (0.002, 0.01, 0.025, 0.05)
# After those, a staircase is drawn through the middles of its steps, which moves it by half a step.
STAIR_TOLERANCE = (MAX_STAIR_SHIFT - 0.5) / 2  # in steps
STEP_SLACK = 1.01  # an edge of so many steps is one still
SPARE_POINTS = 12  # for the ring's start, and those of its neighbours
AREA_ROUNDS = 3  # each leaves about a hundredth of the change in area
MAX_THINNING_ROUNDS = 40  # of thinning more, and of pinning; a mask takes about ten
PINS_TO_A_CLASH = 3  # the corners of a step
GAP_ROUNDING_FACTOR = 1.01  # times the gap: what is kept of it, as the file is yet to be rounded
UNTOUCHED = NO_FRAGMENT = -1


def thinned(
    shapes: np.ndarray,
    is_fragment: Flags,
    options: Options,
    max_points: int,
    burn_width: float,
    stair_step: float,
) -> np.ndarray:
    """The shapes share identical edges. One that is not changed stays the same object."""
    most = max_points - SPARE_POINTS
    is_long = shapely.get_num_coordinates(shapes) > most
    if not is_long.any():
        return shapes
    reached = padded_boxes(shapes[is_long], burn_width + options.gap)
    near = np.unique(shapely.STRtree(shapes).query(reached)[1])
    borders, is_fragment = _Borders(shapes[near], is_fragment[near]), is_fragment[near]
    bounds, gap = Bounds(options.min_area, options.max_area), GAP_ROUNDING_FACTOR * options.gap
    # For each level, the tolerance and the step.
    ladder = [(tolerance * burn_width, 0.0) for tolerance in TOLERANCES]
    ladder += [(STAIR_TOLERANCE * stair_step, stair_step)] * bool(stair_step)
    levels = np.where(is_long[near], 0, UNTOUCHED)
    for _ in range(MAX_THINNING_ROUNDS):
        drawn = borders.drawn(levels, np.array(ladder))
        rings = borders.rings_of(drawn)
        sizes = np.diff(rings.starts)
        if (is_over := (sizes >= most) & (levels != UNTOUCHED)).any():
            levels[is_over] = np.where(
                levels[is_over] + 1 < len(ladder), levels[is_over] + 1, UNTOUCHED
            )
            continue
        if borders.pin_clashes(drawn, gap):
            continue
        is_sound, new = sizes >= 3, shapes[near]
        if is_sound.all():
            is_changed = borders.are_changed(drawn)
            new[is_changed] = as_array(rings.polygons())[is_changed]
            is_sound = ~is_changed | np.where(
                is_fragment, are_fragments(new, bounds), are_fragments(new, Bounds(0, bounds.upper))
            )
        if is_sound.all():
            found = shapes.copy()
            found[near] = new
            return found
        borders.pin_shapes(~is_sound)
    return shapes


@dataclass(frozen=True, eq=False)
class _Drawn:
    places: Floats  # of each vertex
    is_kept: Flags


class _Borders:
    def __init__(self, shapes: np.ndarray, is_fragment: Flags) -> None:
        self.rings = rings = Rings.of(shapes)
        self.vertices, self.number = rings.distinct
        self.fragment = np.full(len(self.vertices), NO_FRAGMENT)  # one that has each vertex
        self.fragment[self.number[is_fragment[rings.ring]]] = rings.ring[is_fragment[rings.ring]]
        edges = np.sort(np.column_stack([self.number, self.number[rings.following]]), axis=1)
        edges = edges[np.unique(edges @ [len(self.vertices), 1], return_index=True)[1]]
        # The vertices along all borders, end to end, and the border of each.
        self.path, self.border = chains(edges[edges[:, 0] != edges[:, 1]], len(self.vertices))
        self.is_pinned = np.zeros(len(self.vertices), dtype=bool)
        self.is_pinned[self.path[np.diff(self.border, prepend=-1) != 0]] = True
        self.is_pinned[self.path[np.diff(self.border, append=-1) != 0]] = True

    def drawn(self, levels: Ints, ladder: Floats) -> _Drawn:
        """With each border at the higher level of its two shapes."""
        level = np.full(len(self.vertices), UNTOUCHED)
        np.maximum.at(level, self.number, levels[self.rings.ring])
        is_free = ((level != UNTOUCHED) & ~self.is_pinned)[self.path]
        # Each stretch of free vertices, with the fixed one at either end.
        firsts = np.flatnonzero(is_free[1:] & ~is_free[:-1])
        lasts = np.flatnonzero(is_free[:-1] & ~is_free[1:]) + 1
        places, is_kept = self.vertices.copy(), np.ones(len(self.vertices), dtype=bool)
        if len(firsts):
            stretch, rank = ranks(lasts - firsts + 1)
            own, (tolerances, steps) = (
                self.path[firsts[stretch] + rank],
                ladder[level[self.path[firsts + 1]]].T,
            )
            places[own], is_kept[own] = _thinned_stretches(
                self.vertices[own], stretch, tolerances, steps
            )
        return _Drawn(places, is_kept)

    def rings_of(self, drawn: _Drawn) -> Rings:
        is_kept = drawn.is_kept[self.number]
        return Rings(
            drawn.places[self.number[is_kept]], self.rings.ring[is_kept], self.rings.polygon
        )

    def are_changed(self, drawn: _Drawn) -> Flags:
        """Of the shapes."""
        is_changed = ~drawn.is_kept | (drawn.places != self.vertices).any(axis=1)
        return np.bincount(self.rings.ring, is_changed[self.number]) > 0

    def pin_clashes(self, drawn: _Drawn, gap: float) -> bool:
        """The vertices nearest to where a new edge meets another, or enters the gap between two
        fragments. Says whether any does.
        """
        at = np.flatnonzero(drawn.is_kept[self.path])
        spans = np.column_stack([at[:-1], at[1:]])[np.diff(self.border[at]) == 0]
        ends = self.path[spans]
        is_moved = (drawn.places[ends] != self.vertices[ends]).any(axis=(1, 2))
        new = np.flatnonzero(is_moved | (spans[:, 1] - spans[:, 0] > 1))
        lines = shapely.linestrings(drawn.places[ends])
        one, other = shapely.STRtree(lines).query(padded_boxes(lines[new], gap))
        is_apart = (ends[new[one], :, None] != ends[other, None]).all(axis=(1, 2))
        one, other = new[one[is_apart]], other[is_apart]
        ours, theirs = (self.fragment[ends[each]].min(axis=1) for each in (one, other))
        has_gap = (ours != theirs) & (ours != NO_FRAGMENT) & (theirs != NO_FRAGMENT)
        is_clash = shapely.dwithin(lines[one], lines[other], gap * has_gap)
        was_free = ~self.is_pinned
        for (first, last), line in zip(spans[one[is_clash]], lines[other[is_clash]], strict=True):
            own = self.path[first : last + 1]
            own = own[was_free[own]]
            distances = shapely.distance(shapely.points(self.vertices[own]), line)
            self.is_pinned[own[np.argsort(distances, kind="stable")[:PINS_TO_A_CLASH]]] = True
        return bool(is_clash.any())

    def pin_shapes(self, chosen: Flags) -> None:
        self.is_pinned[self.number[chosen[self.rings.ring]]] = True


def _thinned_stretches(
    points: Floats, stretch: Ints, tolerances: Floats, steps: Floats
) -> tuple[Floats, Flags]:
    """The new place of each point, and which are kept. The ends of a stretch stay."""
    is_end = (np.diff(stretch, prepend=-1) != 0) | (np.diff(stretch, append=-1) != 0)
    ahead = np.roll(points, -1, axis=0)
    ways, before = ahead - points, points - np.roll(points, 1, axis=0)
    is_corner = (abs(cross(before, ways)) > abs((before * ways).sum(axis=1))) & ~is_end
    is_step = (norm(ways) <= STEP_SLACK * steps[stretch]) & is_corner & np.roll(is_corner, -1)
    places = np.where(is_step[:, None], (points + ahead) / 2, points)
    at = np.flatnonzero(is_step | ~np.roll(is_step, 1))
    # Each point's index travels through Douglas and Peucker's method as its z.
    lines = shapely.linestrings(np.column_stack([places[at], at]), indices=stretch[at])
    lines = shapely.simplify(lines, tolerances, preserve_topology=False)
    is_kept = is_end.copy()
    is_kept[shapely.get_coordinates(lines, include_z=True)[:, 2].astype(np.int64)] = True
    starts = np.searchsorted(stretch[at], np.arange(len(steps) + 1))
    is_kept[at[(starts[:-1] + starts[1:]) // 2]] = True  # so that there is a point to shift

    origins = points[at[starts[:-1]]][stretch]
    kept, wanted = np.flatnonzero(is_kept), _swept_areas(points - origins, stretch)
    local, shifts = (places - origins)[kept], np.zeros(len(steps))
    for _ in range(AREA_ROUNDS):
        chords = (np.roll(local, -1, axis=0) - np.roll(local, 1, axis=0)) * ~is_end[kept, None]
        lengths = np.maximum(norm(chords), 1e-300)
        shift = (
            2 * (wanted - _swept_areas(local, stretch[kept])) / np.bincount(stretch[kept], lengths)
        )
        shifts += (shift := shift.clip(-2 * tolerances, 2 * tolerances))
        local += chords[:, ::-1] * [1, -1] / lengths[:, None] * shift[stretch[kept], None]
    places[kept] = local + origins[kept]
    stays = is_end | (abs(shifts) > tolerances)[stretch]
    return np.where(stays[:, None], points, places), is_kept | stays


def _swept_areas(points: Floats, stretch: Ints) -> Floats:
    """By the line from the origin to a point that runs along each stretch."""
    doubled = cross(points[:-1], points[1:]) * (np.diff(stretch) == 0)
    return np.bincount(stretch[:-1], doubled, stretch[-1] + 1) / 2
