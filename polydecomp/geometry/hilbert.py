"""Hilbert's curve, along which points that are close in order are close in the plane."""

import numpy as np

from polydecomp.geometry.arrays import Floats, Ints

BITS_PER_AXIS = 16  # to an axis: 65,536 steps tell the fragments of any slide apart


def hilbert_ranks(points: Floats) -> Ints:
    """Each point's place in the order of the curve, from 0."""
    low, extent = points.min(axis=0), np.ptp(points, axis=0).max() or 1.0
    x, y = ((points - low) / extent * (2**BITS_PER_AXIS - 1)).astype(np.int64).T
    along = np.zeros(len(points), dtype=np.int64)
    for bit in reversed(range(BITS_PER_AXIS)):
        right, up = x >> bit & 1, y >> bit & 1
        along = 4 * along + (3 * right ^ up)
        # The two lower quadrants hold the curve mirrored in a diagonal.
        x, y = (np.where(up, x, np.where(right, ~y, y)), np.where(up, y, np.where(right, ~x, x)))
    return np.argsort(np.argsort(along, kind="stable"))
