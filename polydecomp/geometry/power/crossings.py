"""Where an outline passes from one cell of a power diagram into the next, found in one walk.

    outline    (m, 2)   the points of all rings, end to end, without closing points
    rings      (r + 1,) where each ring starts in `outline`, and the end
    crossings  (c, 9)   one row for each crossing, in the order walked; the columns are named below

`sites`, `weights`, `starts` and `twins` are as in `regular`. A cell is convex, so a segment leaves
it at the first bisector that it meets. The *moments* of an arc are the area that it sweeps round
its site, and that area's integrals of x and y: by Green's theorem they add up to the cell's.
"""

import numpy as np

from polydecomp.geometry.arrays import Floats, Ints
from polydecomp.geometry.compiled import compiled
from polydecomp.geometry.power.regular import NO_INDEX, after

# The columns of a table of crossings, at which the outline passes into another cell: the segment
# of the outline and the share of it; the half-edge from the old site to the new; the crossing
# before it round the ring; its place; and the three moments of the arc that it starts.
SEGMENT, SHARE, EDGE, PREVIOUS, X, Y, MOMENTS = range(7)


@compiled
def walk(
    outline: Floats, rings: Ints, sites: Floats, weights: Floats, starts: Ints, twins: Ints
) -> tuple[Floats, Floats]:
    """The table of crossings, and for each site the moments of the rings that have none."""
    count = len(sites) - 3
    outgoing, site = np.full(len(sites), NO_INDEX, np.int64), 0
    for edge in range(len(starts)):
        if 0 <= starts[edge] < count:
            outgoing[starts[edge]], site = edge, starts[edge]
    table, used, whole = np.zeros((16 + 4 * count, MOMENTS + 3)), 0, np.zeros((count, 3))
    for ring in range(len(rings) - 1):
        site = _nearest(
            outline[rings[ring], 0],
            outline[rings[ring], 1],
            site,
            sites,
            weights,
            starts,
            twins,
            outgoing,
        )
        first, lead = used, np.zeros((1, 3))  # what is swept before the ring's first crossing
        clear = 0.0  # how far the outline can go on without leaving the cell
        for segment in range(rings[ring], rings[ring + 1]):
            ahead = segment + 1 if segment + 1 < rings[ring + 1] else rings[ring]
            x, y, share = outline[segment, 0], outline[segment, 1], 0.0
            dx, dy = outline[ahead, 0] - x, outline[ahead, 1] - y
            while True:
                px, py = x - sites[site, 0], y - sites[site, 1]
                leave, exit_edge, clear = 1.0, NO_INDEX, clear - abs(dx) - abs(dy)
                if clear <= 0:
                    leave, exit_edge, clear = _exit(
                        px, py, dx, dy, outgoing[site], sites, weights, starts, twins
                    )
                leave = max(leave, share)
                ax, ay, bx, by = px + share * dx, py + share * dy, px + leave * dx, py + leave * dy
                if used == first:
                    sweep(lead, 0, 0, ax, ay, bx, by)
                else:
                    sweep(table, used - 1, MOMENTS, ax, ay, bx, by)
                if exit_edge == NO_INDEX:
                    break
                if used == len(table):
                    table = np.concatenate((table, np.zeros_like(table)))
                table[used, SEGMENT], table[used, SHARE] = segment, leave
                table[used, EDGE], table[used, PREVIOUS] = exit_edge, used - 1
                table[used, X], table[used, Y] = x + leave * dx, y + leave * dy
                site, share, used = starts[after(exit_edge)], leave, used + 1
        for column in range(3):
            if used == first:
                whole[site, column] += lead[0, column]
            else:
                table[first, PREVIOUS] = used - 1
                table[used - 1, MOMENTS + column] += lead[0, column]
    return table[:used], whole


@compiled
def _exit(
    x: float,
    y: float,
    dx: float,
    dy: float,
    first: int,
    sites: Floats,
    weights: Floats,
    starts: Ints,
    twins: Ints,
) -> tuple[float, int, float]:
    """At what share of a segment, given from its site, a cell ends, and by which half-edge.

    The third value is at most how deep in the cell the segment's end lies.
    """
    site, share, exit_edge, edge, clear = starts[first], 1.0, NO_INDEX, first, np.inf
    for _ in range(len(sites)):
        other = starts[after(edge)]
        nx, ny = sites[other, 0] - sites[site, 0], sites[other, 1] - sites[site, 1]
        gap = (nx * nx + ny * ny + weights[site] - weights[other]) / 2 - nx * x - ny * y
        speed = nx * dx + ny * dy
        clear = min(clear, (gap - speed) / (abs(nx) + abs(ny)))
        if speed > 0 and gap < share * speed and other < len(sites) - 3:
            share, exit_edge = gap / speed, edge
        edge = twins[after(after(edge))]
        if edge == first:
            break
    return share, exit_edge, clear


@compiled
def _nearest(
    x: float,
    y: float,
    site: int,
    sites: Floats,
    weights: Floats,
    starts: Ints,
    twins: Ints,
    outgoing: Ints,
) -> int:
    """The site whose cell holds a point, found by descent from another."""
    least, edge = np.inf, outgoing[site]
    other = site
    for _ in range(len(starts)):
        power = (x - sites[other, 0]) ** 2 + (y - sites[other, 1]) ** 2 - weights[other]
        if power < least and outgoing[other] != NO_INDEX:
            least, site, edge = power, other, outgoing[other]
        else:
            edge = twins[after(after(edge))]
            if edge == outgoing[site]:
                break
        other = starts[after(edge)]
    return site


@compiled
def sweep(
    moments: Floats, row: int, column: int, ax: float, ay: float, bx: float, by: float
) -> None:
    """Add the moments of the triangle between the origin and a segment."""
    area = (ax * by - ay * bx) / 2
    moments[row, column] += area
    moments[row, column + 1] += area * (ax + bx) / 3
    moments[row, column + 2] += area * (ay + by) / 3
