"""The check that stands between any fragments and an instrument, however they came about."""

from collections.abc import Callable, Sequence

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.promises import are_fragments, clashes
from polydecomp.model.result import Result

Namer = Callable[[int], str]  # how a message names the fragment of that index


def fault_of(fragments: Sequence[Polygon], name: Namer, result: Result) -> str | None:
    """The first fault of the fragments under the result's bounds, or None."""
    return shape_fault(fragments, name, result) or overlap_fault(fragments, name, result)


def shape_fault(fragments: Sequence[Polygon], name: Namer, result: Result) -> str | None:
    bounds, show = Bounds(result.options.min_area, result.options.max_area), result.scale.show_area
    for at in np.flatnonzero(~are_fragments(fragments, bounds)).tolist():
        if not fragments[at].is_valid or shapely.get_num_interior_rings(fragments[at]):
            return f"{name(at)} {'has a hole' if fragments[at].is_valid else 'crosses itself'}"
        return (
            f"{name(at)} is out of bounds: its area is {show(fragments[at].area)}, and the bounds "
            f"are {show(bounds.lower)} to {show(bounds.upper)}"
        )
    return None


def overlap_fault(
    fragments: Sequence[Polygon], name: Namer, result: Result, groups: Sequence[int] | None = None
) -> str | None:
    """With `groups`, only fragments of the same group are held against each other."""
    found = clashes(fragments)
    if groups is not None:
        found = found.only(np.array(groups)[found.first] == np.array(groups)[found.second])
    if not len(found):
        return None
    more = f", and {len(found) - 1:,} more pairs do" if len(found) > 1 else ""
    return (
        f"{name(found.first[0])} and {name(found.second[0])} overlap by "
        f"{result.scale.show_area(found.areas[0])}{more}"
    )
