"""Joining edges into paths. GEOS can do this too, but takes ten times as long."""

import numpy as np

from polydecomp.geometry.arrays import Ints
from polydecomp.geometry.compiled import compiled


@compiled
def chains(edges: Ints, count: int) -> tuple[Ints, Ints]:
    """The vertices along each path between junctions and round each loop, and the path of each.

    `edges` holds pairs of vertices, which are numbered below `count`.
    """
    # At a vertex with two edges, the sum of their numbers less one of them is the other.
    edge_sum, degree = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for edge in range(len(edges)):
        for side in range(2):
            edge_sum[edges[edge, side]] += edge
            degree[edges[edge, side]] += 1
    is_used = np.zeros(len(edges), np.bool_)
    path, line = np.empty(2 * len(edges), np.int64), np.empty(2 * len(edges), np.int64)
    size = lines = 0
    for takes_loops in (False, True):
        for end in range(2 * len(edges)):
            edge, vertex = end // 2, edges[end // 2, end % 2]
            if is_used[edge] or (degree[vertex] == 2 and not takes_loops):
                continue
            path[size], line[size], size = vertex, lines, size + 1
            while not is_used[edge]:
                is_used[edge] = True
                vertex = edges[edge, 0] + edges[edge, 1] - vertex
                path[size], line[size], size = vertex, lines, size + 1
                if degree[vertex] == 2:
                    edge = edge_sum[vertex] - edge
            lines += 1
    return path[:size], line[:size]
