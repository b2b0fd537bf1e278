"""Exact (l,u)-partitions of weighted trees and cactus graphs, after Buchin and Selbach.

Every function takes a networkx graph and the bounds on a cluster's weight. Nothing here knows
of geometry. See docs/partition.md.
"""

from polydecomp.partition import simple
from polydecomp.partition._balance import max_min, min_max
from polydecomp.partition._capacity import min_num_capacity
from polydecomp.partition._cost import min_cost
from polydecomp.partition._counts import feasible_counts, fixed_num, has_partition, max_num, min_num

__all__ = [
    "feasible_counts",
    "fixed_num",
    "has_partition",
    "max_min",
    "max_num",
    "min_cost",
    "min_max",
    "min_num",
    "min_num_capacity",
    "simple",
]
