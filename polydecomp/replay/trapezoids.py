"""The parts into which segments divide one tile, found by a level line that sweeps upwards.

Between two heights at which a segment begins, ends or crosses another, the segments keep their
order, and what lies between two of them is a trapezoid. Trapezoids that lie on each other are of
one *part*. A passage that is no wider than rounding is closed, so segments that all but touch or
coincide need no exact arithmetic. No segment may be level.
"""

from typing import NamedTuple

import numpy as np

from polydecomp.geometry.arrays import Floats, Ints
from polydecomp.geometry.compiled import compiled
from polydecomp.replay.tiles import Tile

# The columns of a trapezoid's row: two heights, and the x of its four corners.
BOTTOM, TOP, LOWER_LEFT, LOWER_RIGHT, UPPER_LEFT, UPPER_RIGHT = range(6)
NO_SEGMENT = -1


class Swept(NamedTuple):
    trapezoids: Floats
    parts: Ints  # of each trapezoid; the first lies under all segments
    # Rows of two parts and the segment between them. With NO_SEGMENT, the two are one.
    contacts: Ints
    at_left: Ints  # the trapezoids along the tile's left border, upwards
    at_right: Ints

    @property
    def areas(self) -> Floats:
        bottom, top, lower_left, lower_right, upper_left, upper_right = self.trapezoids.T
        return (top - bottom) * (lower_right - lower_left + upper_right - upper_left) / 2


def swept(segments: Floats, tile: Tile, bottom: float, top: float, rounding: float) -> Swept:
    """All segments lie between `bottom` and `top`, and touch neither."""
    pieces = _clipped(segments[tile.members], tile)
    within = np.flatnonzero(pieces[:, 1] < pieces[:, 3])
    within = within[np.argsort(pieces[within, 1], kind="stable")]
    borders = [(x, bottom, x, top) for x in (tile.left, tile.right)]
    pieces = np.concatenate([borders, pieces[within]])
    crossings = _crossing_heights(pieces, rounding / 4)
    heights = np.unique(np.concatenate([pieces[:, 1], pieces[:, 3], crossings]))
    most = np.ptp(np.searchsorted(heights, pieces[:, 1::2]), axis=1).sum()
    # Memory is only used as far as it is written to.
    trapezoids, numbers = np.empty((most, 6)), np.empty((most, 3), np.int64)
    contacts = np.empty((2 * most, 3), np.int64)
    count, met = _sweep(pieces, heights, rounding, trapezoids, numbers, contacts)
    parts, lefts, rights = numbers[:count].T
    contacts = contacts[:met].copy()
    is_across = contacts[:, 2] != NO_SEGMENT
    contacts[is_across, 2] = tile.members[within[contacts[is_across, 2] - len(borders)]]
    at_borders = np.flatnonzero(lefts == 0), np.flatnonzero(rights == 1)
    return Swept(trapezoids[:count], parts, contacts, *at_borders)


def _clipped(segments: Floats, tile: Tile) -> Floats:
    """Both tiles at a border find the same heights there. What lies outside has no height."""
    x, y, to_x, to_y = segments.T
    pieces = segments.copy()
    for end in (0, 2):
        pieces[:, end] = segments[:, end].clip(tile.left, tile.right)
        out = np.flatnonzero((pieces[:, end] != segments[:, end]) & (x != to_x))
        share = ((pieces[out, end] - x[out]) / (to_x[out] - x[out])).clip(0, 1)
        pieces[out, end + 1] = np.minimum(y[out] + share * (to_y[out] - y[out]), to_y[out])
    is_outside = (np.maximum(x, to_x) <= tile.left) | (np.minimum(x, to_x) >= tile.right)
    pieces[is_outside, 3] = pieces[is_outside, 1]
    return pieces


@compiled
def _x_at(pieces: Floats, at: int, y: float) -> float:
    share = (y - pieces[at, 1]) / (pieces[at, 3] - pieces[at, 1])
    return pieces[at, 0] + share * (pieces[at, 2] - pieces[at, 0])


@compiled
def _crossing_heights(pieces: Floats, least_distance: float) -> list[float]:
    """Where two pieces change sides, and lie at least so far apart on either."""
    found = [pieces[0, 1]]  # tells Numba the type
    for one in range(2, len(pieces)):
        left, right = min(pieces[one, 0], pieces[one, 2]), max(pieces[one, 0], pieces[one, 2])
        for other in range(one + 1, len(pieces)):
            low, high = pieces[other, 1], min(pieces[one, 3], pieces[other, 3])
            if low >= high:
                break
            x, to_x = pieces[other, 0], pieces[other, 2]
            if max(x, to_x) < left or min(x, to_x) > right:
                continue
            below = _x_at(pieces, one, low) - x
            above = _x_at(pieces, one, high) - _x_at(pieces, other, high)
            if below * above < 0 and min(abs(below), abs(above)) > least_distance:
                found.append(low + (high - low) * below / (below - above))
    return found


@compiled
def _sweep(
    pieces: Floats,
    heights: Floats,
    rounding: float,
    trapezoids: Floats,
    numbers: Ints,
    contacts: Ints,
) -> tuple[int, int]:
    """Fills the last three arrays, and gives how many trapezoids and contacts there are.

    `numbers` gets each trapezoid's part, and the pieces to its left and right.
    """
    size = len(pieces)
    # The pieces that the line meets, from left to right, and where it enters and leaves each.
    order, lower, upper = np.empty(size, np.int64), np.empty(size), np.empty(size)
    below, here = np.empty(size, np.int64), np.empty(size, np.int64)  # trapezoids, likewise
    right_of, last_contact = np.empty(size, np.int64), np.empty((size, 2), np.int64)
    begun = abreast = count = met = parts = 0
    for level in range(len(heights) - 1):
        bottom, top, before = heights[level], heights[level + 1], abreast
        abreast = 0
        for k in range(before):
            if pieces[order[k], 3] > bottom:
                order[abreast], lower[order[k]] = order[k], upper[order[k]]
                abreast += 1
        while begun < size and pieces[begun, 1] <= bottom:
            order[abreast], lower[begun] = begun, pieces[begun, 0]
            right_of[begun] = last_contact[begun, 0] = -1
            abreast, begun = abreast + 1, begun + 1
        for k in range(abreast):
            upper[order[k]] = _x_at(pieces, order[k], top)
        _sort(order, abreast, lower, upper)

        first_new = count
        for k in range(abreast - 1):
            left, right = order[k], order[k + 1]
            old = right_of[left]
            is_open = lower[right] - lower[left] > rounding
            if is_open and old >= 0 and numbers[old, 2] == right and trapezoids[old, TOP] == bottom:
                here[k] = old
                continue
            part = parts
            for j in range(before - 1):
                start = max(trapezoids[below[j], UPPER_LEFT], lower[left])
                if min(trapezoids[below[j], UPPER_RIGHT], lower[right]) - start > rounding:
                    if part == parts:
                        part = numbers[below[j], 0]
                    elif part != numbers[below[j], 0]:
                        met = _with_row(contacts, met, part, numbers[below[j], 0], NO_SEGMENT)
            parts += part == parts
            trapezoids[count, BOTTOM] = bottom
            trapezoids[count, LOWER_LEFT], trapezoids[count, LOWER_RIGHT] = (
                lower[left],
                lower[right],
            )
            here[k] = right_of[left] = count
            count = _with_row(numbers, count, part, left, right)

        for k in range(abreast - 1):
            own, left = here[k], order[k]
            trapezoids[own, TOP], trapezoids[own, UPPER_LEFT] = top, upper[left]
            trapezoids[own, UPPER_RIGHT] = upper[order[k + 1]]
            if k and max(own, here[k - 1]) >= first_new:
                one, other = numbers[here[k - 1], 0], numbers[own, 0]
                if last_contact[left, 0] != one or last_contact[left, 1] != other:
                    last_contact[left, 0], last_contact[left, 1] = one, other
                    met = _with_row(contacts, met, one, other, left)
        below, here = here, below
    return count, met


@compiled
def _sort(order: Ints, count: int, lower: Floats, upper: Floats) -> None:
    """By the middles, with the tile's borders outermost. Few pieces are out of place."""
    for k in range(1, count):
        piece, at = order[k], k
        while at > 1 and piece != 1:
            other = order[at - 1]
            if other != 1 and lower[other] + upper[other] <= lower[piece] + upper[piece]:
                break
            order[at] = other
            at -= 1
        order[at] = piece


@compiled
def _with_row(table: Ints, count: int, first: int, second: int, third: int) -> int:
    table[count, 0], table[count, 1], table[count, 2] = first, second, third
    return count + 1
