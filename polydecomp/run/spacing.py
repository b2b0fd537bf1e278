"""The step after cutting that makes the gaps."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

from shapely import Polygon

from polydecomp.collection.uncut import in_part
from polydecomp.cutting.gaps import around, kept_apart
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.check import are_fragments
from polydecomp.geometry.overlaps import as_array
from polydecomp.model.options import Options
from polydecomp.model.result import Decomposition

TRIMMED_AWAY = "the gap leaves less of it than the minimum area"


def with_gaps(
    parts: Sequence[Decomposition], others: Sequence[Polygon], options: Options
) -> list[Decomposition]:
    """With the fragments trimmed apart, also from `others`, which keep half the gap themselves."""
    if not options.gap:
        return list(parts)
    bounds = Bounds(options.min_area, options.max_area)

    # What missed the larger bounds that it was cut with may meet the true ones.
    def may_fit(piece: Polygon, part: Decomposition) -> bool:
        return not (part.failure or piece.interiors) and piece.area >= bounds.lower

    candidates = [[*p.fragments, *(x for x in p.leftovers if may_fit(x, p))] for p in parts]
    pieces = [piece for own in candidates for piece in own]
    if not pieces:
        return list(parts)
    trimmed, found = iter(kept_apart(pieces, others, options)), []
    for part, own in zip(parts, candidates, strict=True):
        after = as_array([next(trimmed) for _ in own])
        good = are_fragments(after, bounds)
        left = [
            (x, why)
            for x, why in zip(part.leftovers, part.reasons, strict=True)
            if not may_fit(x, part)
        ]
        left += [(piece, TRIMMED_AWAY) for piece in as_array(own)[~good]]
        uncut = around(as_array(own)[good].tolist(), after[good].tolist()) if good.any() else []
        if uncut or len(left) != len(part.leftovers):
            part = in_part(part, after[good].tolist(), (*part.uncut, *uncut))
            names = part.names if len(part.names) == len(own) else ()
            part = replace(
                part,
                leftovers=tuple(piece for piece, _ in left),
                reasons=tuple(why for _, why in left),
                names=tuple(itertools.compress(names, good)),
            )
        found.append(part)
    return found
