"""Whether a shape hangs on the slide, when some of its neighbours are burnt away.

The order is built backwards, so material only ever comes back: what is held stays held. The
*nodes* are the shapes, and after them the patches of membrane; the first patch is the outside.

A *link* is a straight line from a shape's middle to that of a neighbour, or to a patch. It proves
a wide hold once its far end and all shapes near the line are back. That is cheap, and settles
nearly all shapes. The rest get an overlay of their surroundings.
"""

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.arrays import Flags, Floats, Ints, polygons_of
from polydecomp.geometry.overlaps import as_array, overlay, padded_boxes
from polydecomp.geometry.shrinking import largest_parts
from polydecomp.instrument.membrane import grown, patches

MIN_HOLD_WIDTH_SHARE = 0.1  # of the median side: the least width of a link, however fine the laser
HOLD_SAFETY_FACTOR = 2.0  # a link also stays open under a laser so many times as wide
LINKS_TO_A_PATCH = 3  # from one shape: the start, middle and end of their common border
LOOSE_TIP_SHARE = 0.02  # of a shape: a tip so small may come off early, as any burn leaves some
# As a share of a shape's area: with so much round one core, the burn parts nothing off it.
MIN_SOLID_SHARE = 0.97
OVERLAY_REACH_SHARE = 0.5  # of the median side: how far round a shape an overlay looks for a hold


class Holds:
    def __init__(self, shapes: list[Polygon], reach: float) -> None:
        """`reach` is how far the burn goes to either side of an outline."""
        self.shapes, self.reach, self.count = as_array(shapes), reach, len(shapes)
        self.side = float(np.sqrt(np.median(shapely.area(self.shapes))))
        self.clearance = max(HOLD_SAFETY_FACTOR * reach, MIN_HOLD_WIDTH_SHARE * self.side / 2)
        self.tree = shapely.STRtree(self.shapes)
        self.patches = as_array(patches(shapes, reach))
        self.patch_tree = shapely.STRtree(self.patches)
        shapely.prepare(self.patches)
        self.cores, self.is_solid = _cores(self.shapes, reach)
        self.middles = _middles(self.cores)
        # A shape that the burns all but consume counts as held, though it can hold no other.
        self.can_hold = shapely.area(self.cores) > LOOSE_TIP_SHARE * shapely.area(self.shapes)
        self.is_back = np.zeros(self.count + len(self.patches), dtype=bool)
        self.open_links = [0] * len(self.is_back)
        self._burnt = np.full(self.count, None)

        one, other = self.tree.query(padded_boxes(self.shapes, 2 * self.clearance))
        one, other = one[one < other], other[one < other]
        self._lay_links(one, other)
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

    def look(self, shape: int) -> tuple[float, list[int]]:
        """The share of a shape that would hang on nothing, and the patches that it would join."""
        window = padded_boxes(
            self.shapes[shape : shape + 1], OVERLAY_REACH_SHARE * self.side + 4 * self.reach
        )
        near = self.tree.query(padded_boxes(window, self.reach)[0])
        near, nearby = near[near != shape], self.patch_tree.query(window[0])
        gone = near[~self.is_back[near]]
        fresh = gone[shapely.is_missing(self._burnt[gone])]
        self._burnt[fresh] = grown(self.shapes[fresh], self.reach)
        left = overlay(shapely.difference, window[0], shapely.union_all(self._burnt[gone]))
        parts = as_array(polygons_of(left))
        is_joined = self.is_back[self.count + nearby]
        holders = near[self.is_back[near] & self.can_hold[near]]
        anchors = np.concatenate([self.cores[holders], self.patches[nearby[is_joined]]])
        is_held = shapely.intersects(anchors[:, None], parts).any(axis=0)
        loose = shapely.area(shapely.intersection(parts[~is_held], self.shapes[shape])).sum()
        adrift = nearby[~is_joined]
        hanging = shapely.intersects(self.patches[adrift, None], parts[is_held]).any(axis=1)
        return float(loose / self.shapes[shape].area), (self.count + adrift[hanging]).tolist()

    def _lay_links(self, one: Ints, other: Ints) -> None:
        """Between these pairs of shapes, and between shapes and patches, in both directions."""
        shape, patch, places = self._patch_links()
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

    def _patch_links(self) -> tuple[Ints, Ints, Floats]:
        """Shapes, patches, and a place on the patch's edge for each link between them."""
        # A lane of the outside that a wider laser would close is no place to hang on.
        wide = as_array([patches(self.shapes, self.clearance)[0], *self.patches[1:]])
        edges = shapely.boundary(wide)
        edges[0] = shapely.multilinestrings(shapely.get_rings(wide[0])[1:])
        places, patch = shapely.get_coordinates(
            shapely.segmentize(edges, self.side / 2), return_index=True
        )
        place, shape = self.tree.query_nearest(shapely.points(places), all_matches=False)
        keys = shape * len(wide) + patch[place]
        order = np.argsort(keys, kind="stable")
        _, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
        shares = (np.arange(LINKS_TO_A_PATCH) + 0.5) / LINKS_TO_A_PATCH
        chosen = order[np.unique(starts[:, None] + (counts[:, None] * shares).astype(np.int64))]
        return shape[chosen], patch[place[chosen]], places[place[chosen]]


def _cores(shapes: np.ndarray, reach: float) -> tuple[np.ndarray, Flags]:
    """The largest part of each shape that no burn reaches, and whether that is nearly all of it."""
    cores = largest_parts(grown(shapes, -reach))
    # Steiner's formula for the area of the core when it is grown back.
    regrown = shapely.area(cores) + shapely.length(cores) * reach + np.pi * reach**2
    is_gone = shapely.is_empty(cores)
    cores[is_gone] = shapely.point_on_surface(shapes[is_gone])
    return cores, ~is_gone & (regrown >= MIN_SOLID_SHARE * shapely.area(shapes))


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
