"""The regular (weighted Delaunay) triangulation, which is the dual of a power diagram.

The triangles are a half-edge structure in two flat arrays. Half-edge e = 3t + k runs from corner k
of triangle t to the next corner, anticlockwise.

    sites    (n + 3, 2)  the points; the last three are guards that enclose the others
    weights  (n + 3,)    a heavier site has a larger cell
    starts   (3T,)       the site at which each half-edge starts; NO_INDEX in an unused triangle
    twins    (3T,)       the same edge in the next triangle, run backwards; NO_INDEX on the outside

Sites are inserted one by one, after Bowyer (1981) and Watson (1981), both in The Computer Journal
24(2), with the lifted test of Edelsbrunner and Shah (1996), Algorithmica 15. Qhull could build this
as a lower hull, but takes several times as long, and relaxing asks for it in every round.
"""

import numpy as np

from polydecomp.geometry.arrays import Floats, Ints
from polydecomp.geometry.compiled import compiled

NO_INDEX = -1


@compiled
def after(edge: int) -> int:
    """The next half-edge round its triangle."""
    return edge - 2 if edge % 3 == 2 else edge + 1


@compiled
def regular_triangulation(sites: Floats, weights: Floats) -> tuple[Ints, Ints]:
    """The site at each half-edge's start, and its twin; NO_INDEX for both in unused triangles.

    The last three sites must enclose the others, anticlockwise. It is quick if sites that follow
    each other lie close together. A site whose cell is empty is in no triangle.
    """
    count, room = len(sites) - 3, 2 * len(sites)
    starts = np.full(3 * room, NO_INDEX, np.int64)
    twins = np.full(3 * room, NO_INDEX, np.int64)
    starts[0], starts[1], starts[2] = count, count + 1, count + 2
    unused, spare = np.arange(room - 1, -1, -1), room - 1
    doomed_by = np.full(room, NO_INDEX, np.int64)
    cavity, rim = np.empty(room, np.int64), np.empty((room + 2, 4), np.int64)
    fan = np.empty(len(sites), np.int64)  # the new triangle whose outer side starts at a site
    triangle = 0
    for site in range(count):
        triangle = _located(sites, starts, twins, triangle, site)
        if not _conflicts(sites, weights, starts, triangle, site):
            continue
        # Bowyer and Watson: remove the triangles in conflict, and join their rim to the site.
        cavity[0], doomed_by[triangle], size, done = triangle, site, 1, 0
        while done < size:
            for edge in range(3 * cavity[done], 3 * cavity[done] + 3):
                other = twins[edge] // 3
                if other < 0 or doomed_by[other] == site:
                    continue
                hidden = _side(sites, starts[edge], starts[after(edge)], site) <= 0
                if hidden or _conflicts(sites, weights, starts, other, site):
                    cavity[size], doomed_by[other], size = other, site, size + 1
            done += 1
        sides = 0
        for at in range(size):
            for edge in range(3 * cavity[at], 3 * cavity[at] + 3):
                if twins[edge] < 0 or doomed_by[twins[edge] // 3] != site:
                    rim[sides, 0], rim[sides, 1] = starts[edge], starts[after(edge)]
                    rim[sides, 2], sides = twins[edge], sides + 1
        for at in range(size):
            for edge in range(3 * cavity[at], 3 * cavity[at] + 3):
                starts[edge] = twins[edge] = NO_INDEX
            unused[spare], spare = cavity[at], spare + 1
        for at in range(sides):
            spare -= 1
            triangle = rim[at, 3] = fan[rim[at, 0]] = unused[spare]
            edge = 3 * triangle
            starts[edge], starts[edge + 1], starts[edge + 2] = rim[at, 0], rim[at, 1], site
            twins[edge] = rim[at, 2]
            if rim[at, 2] >= 0:
                twins[rim[at, 2]] = edge
        for at in range(sides):
            ours, theirs = 3 * rim[at, 3] + 1, 3 * fan[rim[at, 1]] + 2
            twins[ours], twins[theirs] = theirs, ours
    return starts, twins


@compiled
def _side(sites: Floats, a: int, b: int, site: int) -> float:
    """Positive if the site lies left of the line from a to b."""
    x, y = sites[site, 0], sites[site, 1]
    return (sites[a, 0] - x) * (sites[b, 1] - y) - (sites[a, 1] - y) * (sites[b, 0] - x)


@compiled
def _located(sites: Floats, starts: Ints, twins: Ints, triangle: int, site: int) -> int:
    """The triangle that holds the site, found by walking towards it."""
    for _ in range(len(starts)):
        for edge in range(3 * triangle, 3 * triangle + 3):
            if twins[edge] >= 0 and _side(sites, starts[edge], starts[after(edge)], site) < 0:
                triangle = twins[edge] // 3
                break
        else:
            break
    return triangle


@compiled
def _conflicts(sites: Floats, weights: Floats, starts: Ints, triangle: int, site: int) -> bool:
    """Whether the site, lifted to x² + y² - w, lies below the plane of the lifted triangle."""
    volume = 0.0
    for edge in range(3 * triangle, 3 * triangle + 3):
        corner = starts[after(after(edge))]
        x, y = sites[corner, 0] - sites[site, 0], sites[corner, 1] - sites[site, 1]
        lift = x * x + y * y - weights[corner] + weights[site]
        volume += lift * _side(sites, starts[edge], starts[after(edge)], site)
    return volume > 0


@compiled
def power_centres(sites: Floats, weights: Floats, starts: Ints) -> Floats:
    """For each triangle, the point at which the cells of its three sites meet."""
    centres = np.zeros((len(starts) // 3, 2))
    for triangle in range(len(centres)):
        edge = 3 * triangle
        for other in range(edge, edge + 3):  # measured from an inner site, for precision
            edge = other if starts[other] < starts[edge] else edge
        a, b, c = starts[edge], starts[after(edge)], starts[after(after(edge))]
        twice = 2 * _side(sites, b, c, a)
        if a == NO_INDEX or twice == 0:
            continue
        bx, by = sites[b, 0] - sites[a, 0], sites[b, 1] - sites[a, 1]
        cx, cy = sites[c, 0] - sites[a, 0], sites[c, 1] - sites[a, 1]
        lift_b = bx * bx + by * by - weights[b] + weights[a]
        lift_c = cx * cx + cy * cy - weights[c] + weights[a]
        centres[triangle, 0] = sites[a, 0] + (lift_b * cy - lift_c * by) / twice
        centres[triangle, 1] = sites[a, 1] + (lift_c * bx - lift_b * cx) / twice
    return centres
