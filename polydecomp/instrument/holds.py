"""Whether a shape hangs on the slide, when some of its neighbours are burnt away.

The order is built backwards, so material only ever comes back: what is held stays held. The
*nodes* are the shapes, and after them the patches of membrane; the first patch is the outside.

A *link* is a straight line from a shape's middle to that of a neighbour, or to a patch. It proves
a wide hold once its far end and all shapes near the line are back. That is cheap, and settles
nearly all shapes. The rest get an overlay of their surroundings.
"""

from typing import NamedTuple

import numpy as np
import shapely

from polydecomp.geometry.arrays import Flags, Floats, Ints, Rings, norm, polygons_of, ranks
from polydecomp.geometry.overlaps import as_array, overlay, padded_boxes
from polydecomp.geometry.shrinking import largest_parts, offset
from polydecomp.instrument.membrane import NO_PATCH, SNAP_SHARE, Membrane

LINKS_TO_A_PATCH = 3  # from one shape: the start, middle and end of their common border
LOOSE_TIP_SHARE = 0.02  # of a shape: a tip so small may come off early, as any burn leaves some
# As a share of a shape's area: with so much round one core, the burn parts nothing off it.
MIN_SOLID_SHARE = 0.97
MIN_PATCH_SHARE = 0.03  # of the median shape: a smaller patch is seen whole by an overlay
PLACE_SPACING_SHARE = 0.25  # of the median side: between the places where a link may reach a patch
PLACE_DEPTH_FACTOR = 1.15  # times the reach: a place so far out is clear of a slightly bent outline
OVERLAY_REACH_SHARE = 0.5  # of the median side: how far round a shape an overlay looks for a hold


class Look(NamedTuple):
    """What an overlay shows of a shape."""

    is_adrift: bool  # whether most of what the burns leave of it would hang on nothing
    loose_share: float  # of the shape, that would
    patches: list[int]  # that it would join to the slide


class Holds:
    def __init__(self, membrane: Membrane, waste: Ints, width: float) -> None:
        """`width` is the laser's own, which only waste needs."""
        self._waste, self._width = set(waste.tolist()), width
        self.shapes, self.tree, self.count = membrane.shapes, membrane.tree, len(membrane.shapes)
        self.reach, self.clearance, self.side = membrane.reach, membrane.clearance, membrane.side
        patches = membrane.patches(self.reach)
        areas = np.bincount(patches, membrane.unburnt(patches != 0, self.reach))
        is_node = (patches == 0) | (areas[patches] > MIN_PATCH_SHARE * self.side**2)
        self.patches = membrane.polygons(np.where(is_node, patches, NO_PATCH))
        self.patch_tree = shapely.STRtree(self.patches)
        shapely.prepare(self.patches)
        # A tip is judged by a typical fragment, if its own shape is larger.
        areas = shapely.area(self.shapes)
        self._sizes = np.minimum(areas, np.median(np.delete(areas, waste)))
        self.cores, self.is_solid = _cores(self.shapes, self.reach, self._sizes)
        self.is_solid[waste] = False  # it follows the lanes between shapes, which have no core
        self.middles = _middles(self.cores)
        # A shape that the burns all but consume counts as held, though it can hold no other.
        self.can_hold = shapely.area(self.cores) > LOOSE_TIP_SHARE * shapely.area(self.shapes)
        self.is_back = np.zeros(self.count + len(self.patches), dtype=bool)
        self.open_links = [0] * len(self.is_back)
        self._burnt = np.full(self.count, None)

        one, other = self.tree.query(padded_boxes(self.shapes, 2 * self.clearance))
        one, other = one[one < other], other[one < other]
        self._lay_links(one, other, membrane)
        patch, shape = self.tree.query(self.patches, "dwithin", self.clearance)
        one, other = np.concatenate([one, shape]), np.concatenate([other, self.count + patch])
        self.neighbours = _lists(np.append(one, other), np.append(other, one), len(self.is_back))

    @property
    def outside(self) -> int:
        return self.count

    def bring_back(self, node: int) -> list[int]:
        """Also each patch to which that opens a link. Returns the nodes whose holds it changes."""
        touched, waiting = [], [node]
        while waiting:
            if self.is_back[node := waiting.pop()]:
                continue
            self.is_back[node] = True
            touched += self.neighbours[node]
            for link in self._waits_for[node]:
                self._missing[link] -= 1
                if not self._missing[link]:
                    owner = self._owners[link]
                    self.open_links[owner] += 1
                    (touched if owner < self.count else waiting).append(owner)
        return [node for node in dict.fromkeys(touched) if not self.is_back[node]]

    def look(self, shape: int) -> Look:
        window = padded_boxes(
            self.shapes[shape : shape + 1], OVERLAY_REACH_SHARE * self.side + 4 * self.reach
        )
        near = self.tree.query(padded_boxes(window, self.reach)[0])
        is_gone = ~self.is_back[near] & (near != shape)
        left = overlay(shapely.difference, window[0], self._burns_of(near[is_gone]))
        parts, holders = as_array(polygons_of(left)), near[self.is_back[near] & self.can_hold[near]]
        spots, patches = self._spots_on_patches(left, near[~is_gone])
        is_joined = self.is_back[self.count + patches]
        anchors = np.concatenate([self.cores[holders], spots[is_joined]])
        is_held = shapely.intersects(anchors[:, None], parts).any(axis=0)
        areas = shapely.area(shapely.intersection(parts, self.shapes[shape]))
        loose = float(areas[~is_held].sum())
        if shape in self._waste and is_gone.any():
            loose = max(loose, self._loose_in_lanes(shape, near[is_gone], parts[is_held]))
        hanging = shapely.intersects(spots[~is_joined, None], parts[is_held]).any(axis=1)
        adrift = np.unique(patches[~is_joined][hanging])
        is_adrift = loose > areas[is_held].sum()
        return Look(bool(is_adrift), loose / self._sizes[shape], (self.count + adrift).tolist())

    def _loose_in_lanes(self, shape: int, gone: Ints, held: np.ndarray) -> float:
        """The safe burns may consume a lane, of which the true ones leave much loose."""
        burnt = offset(self.shapes[gone], self._width / 2)
        hanging = offset(held, self.reach - self._width / 2)
        rest = overlay(
            shapely.difference, self.shapes[shape], shapely.union_all([*burnt, *hanging])
        )
        return float(rest.area)

    def _burns_of(self, shapes: Ints) -> shapely.Geometry:
        fresh = shapes[shapely.is_missing(self._burnt[shapes])]
        self._burnt[fresh] = offset(self.shapes[fresh], self.reach)
        return shapely.union_all(self._burnt[shapes])

    def _spots_on_patches(self, left: shapely.Geometry, shapes: Ints) -> tuple[np.ndarray, Ints]:
        """A point in each piece of `left` that outlasts these shapes' burns too, and its patch."""
        nearby = self.patch_tree.query(left)
        if not len(nearby := nearby[shapely.intersects(self.patches[nearby], left)]):
            return np.empty(0, dtype=object), nearby
        free = polygons_of(overlay(shapely.difference, left, self._burns_of(shapes)))
        spots = shapely.point_on_surface(as_array(free))
        patch, spot = np.nonzero(shapely.contains(self.patches[nearby, None], spots))
        return spots[spot], nearby[patch]

    def _lay_links(self, one: Ints, other: Ints, membrane: Membrane) -> None:
        """Between these pairs of shapes, and between shapes and patches, in both directions."""
        shape, patch, places = self._patch_links(membrane)
        ends = np.concatenate([self.middles[other], places])
        one, other = np.concatenate([one, shape]), np.concatenate([other, self.count + patch])
        lines = shapely.linestrings(np.stack([self.middles[one], ends], axis=1))
        line, near = self.tree.query(padded_boxes(lines, self.clearance))
        blocks = (near != one[line]) & (near != other[line])
        blocks[blocks] = shapely.dwithin(
            lines[line[blocks]], self.shapes[near[blocks]], self.clearance
        )
        line, near, links = line[blocks], near[blocks], np.arange(2 * len(lines))
        link = np.concatenate([links, line, line + len(lines)])
        needed = np.concatenate([other, one, near, near])
        self._owners = np.concatenate([one, other]).tolist()
        self._missing = np.bincount(link).tolist()
        self._waits_for = _lists(needed, link, len(self.is_back))

    def _patch_links(self, membrane: Membrane) -> tuple[Ints, Ints, Floats]:
        """Shapes, patches, and a place on the patch's edge for each link between them."""
        # A lane of the outside that a wider laser would close is no place to hang on.
        wide = membrane.polygons(np.where(membrane.patches(self.clearance) == 0, 0, NO_PATCH))
        outer = self._places_on(wide, membrane.outlines, self.clearance)
        inner = self._places_on(self.patches[1:], membrane.outlines, self.reach)
        shape, places = np.append(outer[0], inner[0]), np.concatenate([outer[2], inner[2]])
        patch = np.append(outer[1], inner[1] + 1)
        keys = shape * len(self.patches) + patch
        order = np.argsort(keys, kind="stable")
        _, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
        shares = (np.arange(LINKS_TO_A_PATCH) + 0.5) / LINKS_TO_A_PATCH
        chosen = order[np.unique(starts[:, None] + (counts[:, None] * shares).astype(np.int64))]
        return shape[chosen], patch[chosen], places[chosen]

    def _places_on(
        self, patches: np.ndarray, outlines: Rings, reach: float
    ) -> tuple[Ints, Ints, Floats]:
        """Along the outlines, just out of that reach of all shapes; with shape and patch."""
        if not len(patches):
            return np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, 2))
        feet, places = _alongside(
            outlines, PLACE_SPACING_SHARE * self.side, PLACE_DEPTH_FACTOR * reach
        )
        points, patch = shapely.points(places), np.full(len(places), NO_PATCH)
        within, place = shapely.STRtree(points).query(patches, "contains")
        patch[place] = within
        at = np.sort(place)
        at = np.delete(at, self.tree.query(points[at], "dwithin", reach)[0])
        foot, shape = self.tree.query(shapely.points(feet[at]), "dwithin", SNAP_SHARE * reach)
        return shape, patch[at[foot]], places[at[foot]]


def _alongside(outlines: Rings, spacing: float, distance: float) -> tuple[Floats, Floats]:
    """Points at even steps round each ring, and for each a point at that distance to its right."""
    points, heads = outlines.points, outlines.points[outlines.following]
    ends = np.append(0, np.cumsum(norm(heads - points)))
    firsts, lengths = ends[outlines.starts[:-1]], np.diff(ends[outlines.starts])
    counts = np.ceil(lengths / spacing).astype(np.int64)
    ring, rank = ranks(counts)

    def at(shift: float) -> Floats:
        along = firsts[ring] + ((rank + 0.5) * (lengths / counts)[ring] + shift) % lengths[ring]
        edge = (np.searchsorted(ends, along, "right") - 1).clip(max=len(points) - 1)
        shares = (along - ends[edge]) / np.maximum(ends[edge + 1] - ends[edge], 1e-300)
        return points[edge] + shares[:, None] * (heads[edge] - points[edge])

    ways = at(distance) - at(-distance)  # over a stretch, as a single edge may be a pixel's
    rights = ways[:, ::-1] * [1, -1] / np.maximum(norm(ways), 1e-300)[:, None]
    feet = at(0)
    return feet, feet + distance * rights


def _cores(shapes: np.ndarray, reach: float, sizes: Floats) -> tuple[np.ndarray, Flags]:
    """The largest part of each shape that no burn reaches, and whether that is nearly all of it."""
    cores = largest_parts(unburnt := offset(shapes, -reach))
    is_whole = shapely.area(unburnt) - shapely.area(cores) <= LOOSE_TIP_SHARE * sizes
    # Steiner's formula for the area of the core when it is grown back.
    regrown = shapely.area(cores) + shapely.length(cores) * reach + np.pi * reach**2
    is_gone = shapely.is_empty(cores)
    cores[is_gone] = shapely.point_on_surface(shapes[is_gone])
    return cores, ~is_gone & is_whole & (regrown >= MIN_SOLID_SHARE * shapely.area(shapes))


def _middles(cores: np.ndarray) -> Floats:
    middles = shapely.centroid(cores)
    astray = ~shapely.intersects(cores, middles)
    middles[astray] = shapely.point_on_surface(cores[astray])
    return shapely.get_coordinates(middles)


def _lists(keys: Ints, values: Ints, count: int) -> list[list[int]]:
    """For each key below `count`, its values."""
    order = np.argsort(keys, kind="stable")
    flat, ends = values[order].tolist(), np.searchsorted(keys[order], np.arange(count + 1)).tolist()
    return [flat[start:end] for start, end in zip(ends, ends[1:], strict=False)]
