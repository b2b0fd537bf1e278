"""A power diagram within a polygon: site i gets the places x where |x - p_i|² - w_i is least.

The outline is walked once through the diagram. That splits it into *arcs*, and the diagram's edges
into *borders* that lie in the tissue. Arcs and borders that meet bound one connected *part* of a
cell. A cell's largest part is its site's, and every other, a *stray*, goes to a neighbour.

    points   (T + c, 2)  the diagram's corners, one for each triangle, and then the crossings
    borders  (b, 7)      one row for each border; the columns are named below
    parts    (3T + c,)   union-find over *nodes*: each corner as one of its cells sees it, numbered
                         by half-edge, and then each arc, numbered by the crossing that starts it
    moments  (., 3)      area, and its integrals of x and y

The triangulation is described in `regular`, and the crossings in `crossings`. For the diagram, see
Aurenhammer (1987), Power diagrams, SIAM Journal on Computing 16(1).
"""

from typing import NamedTuple

import numpy as np

from polydecomp.geometry.arrays import Flags, Floats, Ints
from polydecomp.geometry.compiled import compiled
from polydecomp.geometry.power.crossings import EDGE, MOMENTS, PREVIOUS, X, Y, sweep, walk
from polydecomp.geometry.power.regular import NO_INDEX, after, power_centres, regular_triangulation

# The columns of a table of borders: the half-edge whose site is on the left, the points at its
# ends, and the nodes on either side of its tail and of its head.
HALF_EDGE, TAIL, HEAD, LEFT, RIGHT, HEAD_LEFT, HEAD_RIGHT = range(7)


class Diagram(NamedTuple):
    moments: Floats  # of all that each site owns: the area, and its integrals of x and y
    points: Floats  # the diagram's corners, and then the crossings
    crossings: Floats
    ends: Ints  # of each border between two owners, as indices of points
    sites: Ints  # whose bisector it is: left and right
    owners: Ints  # left and right; they differ from the sites beside a stray


@compiled
def power_diagram(outline: Floats, rings: Ints, sites: Floats, weights: Floats) -> Diagram:
    """`rings` has the index at which each ring starts, with the tissue on its left, and the end.

    The last three sites are far guards that enclose everything and own nothing.
    """
    starts, twins = regular_triangulation(sites, weights)
    crossings, moments = walk(outline, rings, sites, weights, starts, twins)
    centres = power_centres(sites, weights, starts)
    points = np.empty((len(centres) + len(crossings), 2))
    for at in range(len(points)):
        for axis in range(2):
            corner = at < len(centres)
            points[at, axis] = (
                centres[at, axis] if corner else crossings[at - len(centres), X + axis]
            )
    borders = _borders(crossings, sites, starts, twins)
    parts, part_sites, part_moments = _parts(borders, crossings, points, sites, starts)
    owners = _owners(borders, points, parts, part_sites, part_moments, len(moments))

    for site in range(len(moments)):  # the holes that lie within one cell
        _shift(moments, site, sites[site, 0], sites[site, 1])
    for part in range(len(owners)):
        if owners[part] != NO_INDEX:
            _shift(part_moments, part, sites[part_sites[part], 0], sites[part_sites[part], 1])
            for column in range(3):
                moments[owners[part], column] += part_moments[part, column]
    table, used = np.empty((3, len(borders), 2), np.int64), 0
    for at in range(len(borders)):
        for side in range(2):
            part = parts[borders[at, LEFT + side]]
            table[0, used, side] = borders[at, TAIL + side]
            table[1, used, side], table[2, used, side] = part_sites[part], owners[part]
        used += table[2, used, 0] != table[2, used, 1]
    return Diagram(moments, points, crossings, table[0, :used], table[1, :used], table[2, :used])


@compiled
def _shift(moments: Floats, row: int, x: float, y: float) -> None:
    """From moments about a site, where they are precise, to moments about the origin."""
    moments[row, 1] += moments[row, 0] * x
    moments[row, 2] += moments[row, 0] * y


@compiled
def _borders(crossings: Floats, sites: Floats, starts: Ints, twins: Ints) -> Ints:
    """The stretches of the diagram's edges that lie in the tissue.

    Nodes number the corners as each cell sees them, by half-edge, and then the arcs.
    """
    corners, edges = len(starts) // 3, len(starts)
    first, following = _crossings_along_edges(crossings, sites, starts, twins)
    inside = _corners_inside(crossings, first, following, twins)
    borders, used = np.empty((edges + len(crossings), HEAD_RIGHT + 1), np.int64), 0
    for edge in range(edges):
        twin, at = twins[edge], first[edge]
        if twin < edge:
            continue
        # The edge runs from the corner of its twin's triangle to that of its own.
        tail, left, right = twin // 3, after(twin), twin
        is_open = inside[tail] if at == NO_INDEX else crossings[at, EDGE] != edge
        while at != NO_INDEX or is_open:
            if at == NO_INDEX:
                head, next_left, next_right = edge // 3, edge, after(edge)
            else:
                before, behind = edges + int(crossings[at, PREVIOUS]), edges + at
                rightwards = crossings[at, EDGE] == edge
                head = corners + at
                next_left, next_right = (before, behind) if rightwards else (behind, before)
            if is_open:
                borders[used, HALF_EDGE] = edge
                borders[used, TAIL] = tail
                borders[used, HEAD] = head
                borders[used, LEFT], borders[used, RIGHT] = left, right
                borders[used, HEAD_LEFT], borders[used, HEAD_RIGHT] = next_left, next_right
                used += 1
            if at == NO_INDEX:
                break
            tail, left, right, is_open, at = head, next_left, next_right, not is_open, following[at]
    return borders[:used]


@compiled
def _crossings_along_edges(
    crossings: Floats, sites: Floats, starts: Ints, twins: Ints
) -> tuple[Ints, Ints]:
    """Sorted linked lists: the first crossing of each lower half-edge, and the next after each."""
    first = np.full(len(starts), NO_INDEX, np.int64)
    following = np.empty(len(crossings), np.int64)
    along = np.empty(len(crossings))
    for at in range(len(crossings)):
        edge = min(int(crossings[at, EDGE]), twins[int(crossings[at, EDGE])])
        a, b = starts[edge], starts[after(edge)]
        nx, ny = sites[b, 0] - sites[a, 0], sites[b, 1] - sites[a, 1]
        along[at] = nx * (crossings[at, Y] - sites[a, 1]) - ny * (crossings[at, X] - sites[a, 0])
        before, behind = NO_INDEX, first[edge]
        while behind != NO_INDEX and along[behind] < along[at]:
            before, behind = behind, following[behind]
        following[at] = behind
        if before == NO_INDEX:
            first[edge] = at
        else:
            following[before] = at
    return first, following


@compiled
def _corners_inside(crossings: Floats, first: Ints, following: Ints, twins: Ints) -> Flags:
    """Which corners lie in the tissue: known beside a crossing, and spread along other edges."""
    inside = np.zeros(len(twins) // 3, np.bool_)
    waiting, size = np.empty(len(twins) + 1, np.int64), 0
    for edge in range(len(twins)):
        last = first[edge]
        if last == NO_INDEX:
            continue
        while following[last] != NO_INDEX:
            last = following[last]
        if crossings[first[edge], EDGE] != edge:
            inside[twins[edge] // 3] = True
        if crossings[last, EDGE] == edge:
            inside[edge // 3] = True
    for corner in range(len(inside)):
        waiting[size], size = corner, size + inside[corner]
    while size:
        size -= 1
        corner = waiting[size]
        for edge in range(3 * corner, 3 * corner + 3):
            twin = twins[edge]
            if twin != NO_INDEX and not inside[twin // 3] and first[min(edge, twin)] == NO_INDEX:
                inside[twin // 3], waiting[size], size = True, twin // 3, size + 1
    return inside


@compiled
def _root(parents: Ints, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@compiled
def _parts(
    borders: Ints, crossings: Floats, points: Floats, sites: Floats, starts: Ints
) -> tuple[Ints, Ints, Floats]:
    """The part of each node; and by part, its site or NO_INDEX, and its moments about that site."""
    parts = np.arange(len(starts) + len(crossings))
    for at in range(len(borders)):
        for side in range(2):
            one, other = borders[at, LEFT + side], borders[at, HEAD_LEFT + side]
            parts[_root(parts, one)] = _root(parts, other)
    for node in range(len(parts)):
        parts[node] = _root(parts, node)
    part_sites, moments = np.full(len(parts), NO_INDEX, np.int64), np.zeros((len(parts), 3))
    for at in range(len(borders)):
        for side in range(2):
            edge, part = borders[at, HALF_EDGE], parts[borders[at, LEFT + side]]
            site = part_sites[part] = starts[after(edge) if side else edge]
            a, b = borders[at, TAIL + side], borders[at, HEAD - side]
            x, y = sites[site, 0], sites[site, 1]
            sweep(
                moments,
                part,
                0,
                points[a, 0] - x,
                points[a, 1] - y,
                points[b, 0] - x,
                points[b, 1] - y,
            )
    for at in range(len(crossings)):
        for column in range(3):
            moments[parts[len(starts) + at], column] += crossings[at, MOMENTS + column]
    return parts, part_sites, moments


@compiled
def _owners(
    borders: Ints, points: Floats, parts: Ints, part_sites: Ints, moments: Floats, count: int
) -> Ints:
    """By part: its site if it is the cell's largest, else the owner across its longest border."""
    largest = np.full(count, NO_INDEX, np.int64)
    owners = np.full(len(parts), NO_INDEX, np.int64)
    for part in range(len(parts)):
        site = part_sites[part]
        if 0 <= site < count and (
            largest[site] == NO_INDEX or moments[part, 0] > moments[largest[site], 0]
        ):
            largest[site] = part
    for site in range(count):
        if largest[site] != NO_INDEX:
            owners[largest[site]] = site
    longest = np.full(len(parts), -1.0)
    while True:  # a stray may border on strays alone, and must wait for them
        offers, changed = owners.copy(), False
        for at in range(len(borders)):
            for side in range(2):
                part, other = parts[borders[at, LEFT + side]], parts[borders[at, RIGHT - side]]
                if owners[part] == NO_INDEX and owners[other] != NO_INDEX:
                    a, b = borders[at, TAIL], borders[at, HEAD]
                    length = np.hypot(points[a, 0] - points[b, 0], points[a, 1] - points[b, 1])
                    if length > longest[part]:
                        longest[part], offers[part], changed = length, owners[other], True
        if not changed:
            return owners
        owners = offers
