"""Where each ring starts and ends: in the middle of its widest hold.

A fragment hangs by the end of its cut, and PALM's RoboLPC leaves a joint there to catapult at. So
that place must not lie on an earlier cut, where no membrane is left. This is inferred from how the
function is described, and was not seen on an instrument.
"""

import numpy as np
import shapely

from polydecomp.geometry.arrays import Floats, Ints, Rings, norm
from polydecomp.geometry.compiled import compiled
from polydecomp.geometry.overlaps import padded_boxes

PROBES_PER_RING = 48  # a hold of a twentieth of the outline is then met twice
VERTEX_SLACK = 1 / 6  # as a share of the hold: a vertex so near its middle spares adding one


def with_starts(shapes: np.ndarray, holes: np.ndarray, burn_width: float) -> np.ndarray:
    """The shapes, which are in cutting order, each with its ring starting on its hold."""
    everything = np.concatenate([holes, shapes])
    rings = Rings.of(everything)
    later, earlier = shapely.STRtree(everything).query(padded_boxes(everything, burn_width))
    later, earlier = later[earlier < later], earlier[earlier < later]
    firsts = np.searchsorted(later, np.arange(len(everything) + 1))
    edges, shares = _hold_middles(rings.points, rings.starts, firsts, earlier, burn_width)
    places = rings.points[edges] + shares[:, None] * (
        rings.points[rings.following[edges]] - rings.points[edges]
    )
    # Each ring from the vertex after its start, with the start itself in front.
    sizes = np.diff(rings.starts)[rings.ring]
    ranks = (np.arange(len(sizes)) - edges[rings.ring] - 1) % sizes + 1
    keep = (ranks < sizes) | (shares[rings.ring] > 0)
    owners = np.concatenate([np.arange(len(edges)), rings.ring[keep]])
    order = np.lexsort((np.concatenate([np.zeros(len(edges)), ranks[keep]]), owners))
    points = np.concatenate([places, rings.points[keep]])[order]
    return shapely.polygons(shapely.linearrings(points, indices=owners[order]))[len(holes) :]


def starting_nearest(ring: Ints, place: Floats) -> Ints:
    """For a ring that rounding may have turned."""
    if norm(ring[0] - place) < 1:
        return ring
    return np.roll(ring, -int(norm(ring - place).argmin()), axis=0)


@compiled
def _hold_middles(
    points: Floats, starts: Ints, firsts: Ints, earlier: Ints, width: float
) -> tuple[Ints, Floats]:
    """For each ring: the first point of an edge, and how far along that edge the start lies."""
    edges, shares = starts[:-1].copy(), np.zeros(len(starts) - 1)
    gaps = np.empty(PROBES_PER_RING)
    for ring in range(len(edges)):
        if firsts[ring] == firsts[ring + 1]:
            continue
        first, size = starts[ring], starts[ring + 1] - starts[ring]
        along = np.zeros(size + 1)
        for k in range(size):
            tail, head = points[first + k], points[first + (k + 1) % size]
            along[k + 1] = along[k] + np.hypot(head[0] - tail[0], head[1] - tail[1])
        step, k = along[size] / PROBES_PER_RING, 0
        for probe in range(PROBES_PER_RING):
            while along[k + 1] <= probe * step:
                k += 1
            tail, head = points[first + k], points[first + (k + 1) % size]
            share = (probe * step - along[k]) / (along[k + 1] - along[k])
            x, y = tail[0] + share * (head[0] - tail[0]), tail[1] + share * (head[1] - tail[1])
            gaps[probe] = np.inf
            for other in earlier[firsts[ring] : firsts[ring + 1]]:
                gaps[probe] = min(
                    gaps[probe], _distance(points, starts[other], starts[other + 1], x, y)
                )
        middle, longest, run = float(gaps.argmax()), 0, 0
        for probe in range(2 * PROBES_PER_RING):
            run = run + 1 if gaps[probe % PROBES_PER_RING] > width else 0
            if run > longest:
                middle, longest = probe - (run - 1) / 2, run
        if longest >= PROBES_PER_RING:  # it is held all round
            continue
        place = middle % PROBES_PER_RING * step
        slack = VERTEX_SLACK * max(longest - 1, 0) * step
        k = 0
        while along[k + 1] <= place:
            k += 1
        before, after = place - along[k], along[k + 1] - place
        edges[ring] = first + ((k + 1) % size if after <= min(before, slack) else k)
        if min(before, after) > slack:
            shares[ring] = before / (before + after)
    return edges, shares


@compiled
def _distance(points: Floats, first: int, end: int, x: float, y: float) -> float:
    """To a ring."""
    nearest, before = np.inf, end - 1
    for k in range(first, end):
        dx, dy = points[k, 0] - points[before, 0], points[k, 1] - points[before, 1]
        px, py = x - points[before, 0], y - points[before, 1]
        share = min(max((px * dx + py * dy) / max(dx * dx + dy * dy, 1e-300), 0.0), 1.0)
        nearest, before = min(nearest, (px - share * dx) ** 2 + (py - share * dy) ** 2), k
    return np.sqrt(nearest)
