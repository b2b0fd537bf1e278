"""The outlines of pieces as loops of points, which can be joined and parted without an overlay.

    ring    (m,)  as in `chords`
    joints  (m,)  which of its points may lie on another ring too, or twice on this one

Neighbours hold the very same points along a cut, so points are compared for equality.
"""

import numpy as np

from polydecomp.geometry.arrays import Complexes, Flags, Ints
from polydecomp.geometry.compiled import compiled
from polydecomp.geometry.patchwork.chords import side, size_of


@compiled
def described(ring: Complexes, joints: Flags) -> tuple[float, float, int, Complexes, Complexes]:
    """The area, the perimeter, the number of repeats, and the ends of the edges between joints."""
    area = perimeter = 0.0
    tails, heads, used = np.empty_like(ring), np.empty_like(ring), 0
    for at in range(len(ring)):
        ahead = at + 1 if at + 1 < len(ring) else 0
        area += ((ring[at] - ring[0]).conjugate() * (ring[ahead] - ring[0])).imag / 2
        perimeter += size_of(ring[ahead] - ring[at])
        if joints[at] and joints[ahead]:
            tails[used], heads[used], used = ring[at], ring[ahead], used + 1
    return area, perimeter, len(repeats_of(ring, joints)), tails[:used], heads[:used]


@compiled
def repeats_of(ring: Complexes, joints: Flags) -> Ints:
    """The pairs of places at which the ring passes one point. It then closes round a hole."""
    places, count, found = np.empty(len(ring), np.int64), 0, [0]
    for at in range(len(ring)):
        if joints[at]:
            for earlier in places[:count]:
                if ring[earlier] == ring[at]:
                    found.append(earlier)
                    found.append(at)
            places[count], count = at, count + 1
    pairs = np.empty((len(found) // 2, 2), np.int64)
    for at in range(len(pairs)):
        pairs[at, 0], pairs[at, 1] = found[2 * at + 1], found[2 * at + 2]
    return pairs


@compiled
def edge_of(ring: Complexes, tail: complex, head: complex) -> int:
    for at in range(len(ring)):
        if ring[at - 1] == tail and ring[at] == head:
            return (at - 1) % len(ring)
    raise ArithmeticError("a cut has only one side")


@compiled
def glued(
    one: Complexes, one_joints: Flags, other: Complexes, joints: Flags, tail: complex, head: complex
) -> tuple[Complexes, Flags, int]:
    """Two rings as one, without the border that an edge of the first is part of.

    Any other border between them stays as a slit. The first ring's edges come first, and their
    number is returned too.
    """
    ours, theirs = edge_of(one, tail, head) + 1, edge_of(other, head, tail) + 1
    size = len(one) + len(other) - 1
    ring, flags, used, own = np.empty(size, one.dtype), np.empty(size, np.bool_), 0, len(one)
    for at in range(size):
        if at < len(one):
            place = (ours + at) % len(one)
            ring[used], flags[used] = one[place], one_joints[place]
        else:
            place = (theirs + at - len(one) + 1) % len(other)
            ring[used], flags[used] = other[place], joints[place]
        used += -1 if used > 1 and ring[used] == ring[used - 2] else 1  # there and back
        own = min(own, used) if at >= len(one) - 1 else own
    first = 0
    while used - first > 4 and ring[first + 1] == ring[used - 2]:
        first, used = first + 1, used - 1
    return ring[first : used - 1], flags[first : used - 1], max(own - 1 - first, 0)


@compiled
def parted(ring: Complexes, joints: Flags, start: float, end: float) -> tuple[Complexes, Flags]:
    """The side of a chord, with its joints."""
    part = side(ring, start, end)
    flags = np.ones(len(part), np.bool_)
    for at in range(1, len(part) - 1):
        flags[at] = joints[(int(start) + at) % len(ring)]
    return part, flags


@compiled
def with_joint(
    ring: Complexes, joints: Flags, tail: complex, head: complex, point: complex
) -> tuple[Complexes, Flags]:
    """The ring with one more point on an edge."""
    after = edge_of(ring, tail, head)
    longer, flags = np.empty(len(ring) + 1, ring.dtype), np.ones(len(ring) + 1, np.bool_)
    for at in range(len(ring)):
        longer[at + (at > after)], flags[at + (at > after)] = ring[at], joints[at]
    longer[after + 1] = point
    return longer, flags
