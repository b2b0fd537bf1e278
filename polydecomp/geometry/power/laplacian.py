"""Flows through a network of cells: the linear system behind every evening of areas.

    pairs         (b, 2)  the two nodes of each link; a pair may come more than once
    conductances  (b,)    of each link, positive
    place         (n,)    each node's row in the matrix, which is the network's weighted Laplacian
    matrix        flat    the *envelope*: each row from its first non-zero entry to the diagonal

The method is from George and Liu (1981), Computer Solution of Large Sparse Positive Definite
Systems, chapter 4.
"""

import numpy as np

from polydecomp.geometry.arrays import Floats, Ints
from polydecomp.geometry.compiled import compiled

ZERO_PIVOT_SHARE = 1e-10  # of its diagonal: a pivot this small is 0 but for rounding


@compiled
def potentials(pairs: Ints, conductances: Floats, wanted: Floats) -> Floats:
    """Values v for which each node i gains `wanted[i]` if c · (v[i] - v[j]) flows from j to i.

    They are found by Cholesky's method within the matrix's envelope.
    That is quick for a chain and for a patch alike, and unlike a threaded library it gives the
    same bits on every run.
    """
    count, place = len(wanted), _breadth_first(pairs, len(wanted))
    first = np.arange(count)  # the first column of each row that is not 0
    for at in range(len(pairs)):
        a, b = place[pairs[at, 0]], place[pairs[at, 1]]
        first[max(a, b)] = min(first[max(a, b)], a, b)
    offset, size = np.empty(count, np.int64), 0  # entry (i, j) is at offset[i] + j
    for row in range(count):
        offset[row], size = size - first[row], size + row - first[row] + 1
    matrix = np.zeros(size)
    for at in range(len(pairs)):
        a, b = place[pairs[at, 0]], place[pairs[at, 1]]
        matrix[offset[max(a, b)] + min(a, b)] -= conductances[at]
        matrix[offset[a] + a] += conductances[at]
        matrix[offset[b] + b] += conductances[at]

    values = np.empty(count)
    for node in range(count):
        values[place[node]] = wanted[node]
    for row in range(count):
        for column in range(first[row], row + 1):
            entry = matrix[offset[row] + column]
            for k in range(max(first[row], first[column]), column):
                entry -= matrix[offset[row] + k] * matrix[offset[column] + k]
            if column < row:
                matrix[offset[row] + column] = entry / matrix[offset[column] + column]
                values[row] -= matrix[offset[row] + column] * values[column]
            else:  # the last node of each component is tied to the ground
                singular = entry <= ZERO_PIVOT_SHARE * matrix[offset[row] + row]
                matrix[offset[row] + row] = np.inf if singular else np.sqrt(entry)
        values[row] /= matrix[offset[row] + row]
    for row in range(count - 1, -1, -1):
        values[row] /= matrix[offset[row] + row]
        for column in range(first[row], row):
            values[column] -= matrix[offset[row] + column] * values[row]
    found = np.empty(count)
    for node in range(count):
        found[node] = values[place[node]]
    return found


@compiled
def _breadth_first(pairs: Ints, count: int) -> Ints:
    """Each node's place in a reversed breadth-first order, which keeps the envelope narrow."""
    last, before = np.full(count, -1, np.int64), np.empty(2 * len(pairs), np.int64)
    for link in range(len(before)):
        node = pairs[link // 2, link % 2]
        before[link], last[node] = last[node], link
    place, queue = np.full(count, -1, np.int64), np.empty(count, np.int64)
    size = done = 0
    for root in range(count):
        if place[root] < 0:
            place[root], queue[size], size = count - 1 - size, root, size + 1
        while done < size:
            link, done = last[queue[done]], done + 1
            while link >= 0:
                other, link = pairs[link // 2, 1 - link % 2], before[link]
                if place[other] < 0:
                    place[other], queue[size], size = count - 1 - size, other, size + 1
    return place
