"""A random choice of points in which no two lie close, by dart throwing with a shrinking radius."""

import numpy as np
from scipy.spatial import cKDTree

from polydecomp.geometry.arrays import Floats, Ints

SPACING_STEP = 0.94  # the factor by which the spacing shrinks while too few points fit


def spaced_out(
    places: Floats, count: int, closest: float, widest: float, rng: np.random.Generator
) -> Ints:
    """The indices of `count` places that lie as far apart as is easily had, from `widest` down.

    There are fewer if they would have to lie nearer than `closest`.
    """
    tree, order, chosen = cKDTree(places), rng.permutation(len(places)), list[int]()
    spacing = max(widest, closest)
    while True:
        is_blocked = np.zeros(len(places), dtype=bool)
        if chosen:
            is_blocked = cKDTree(places[chosen]).query(places)[0] <= spacing
        for at in order[~is_blocked[order]].tolist():
            if not is_blocked[at] and len(chosen) < count:
                chosen.append(at)
                is_blocked[tree.query_ball_point(places[at], spacing)] = True
        if len(chosen) == count or spacing <= closest:
            return np.array(chosen, dtype=np.int64)
        spacing = max(spacing * SPACING_STEP, closest)
