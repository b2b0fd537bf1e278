"""Leaving tissue on the slide on purpose."""

from collections.abc import Sequence
from dataclasses import replace

from shapely import Polygon

from polydecomp.geometry.bounds import Bounds
from polydecomp.model.result import Decomposition, Piece, Result


def with_only(result: Result, is_kept: Sequence[bool], spare_leftovers: bool = False) -> Result:
    """The other fragments become uncut, and so does all of a region that keeps none."""
    parts, flags, pieces = [], iter(is_kept), iter(result.fragment_pieces)
    for part in result:
        own = [(next(pieces), next(flags)) for _ in part.fragments]
        kept = [piece for piece, flag in own if flag]
        if len(kept) < len(own):
            names = tuple(piece.name for piece in kept)
            uncut = (*part.uncut, *(piece.polygon for piece, flag in own if not flag))
            part = in_part(part, [piece.polygon for piece in kept], uncut)
            part = replace(part, names=names if names != _usual_names(part) else ())
        if part.leftovers and not part.failure and (spare_leftovers or not kept):
            part = replace(
                in_part(part, part.fragments, part.uncut + part.leftovers), leftovers=(), reasons=()
            )
        parts.append(part)
    advice = result.advice if any(part.leftovers for part in parts) else ()
    return replace(result, decompositions=tuple(parts), wells=None, advice=advice)


def _usual_names(part: Decomposition) -> tuple[str, ...]:
    plain = replace(part, names=())
    return tuple(Piece(f, plain, number).name for number, f in enumerate(part.fragments, start=1))


def in_part(
    part: Decomposition, fragments: Sequence[Polygon], uncut: Sequence[Polygon]
) -> Decomposition:
    """A region of which only these fragments are taken. No count is then claimed to be the best."""
    bounds = Bounds(part.options.min_area, part.options.max_area)
    return replace(
        part,
        fragments=tuple(fragments),
        uncut=tuple(uncut),
        lower_bound=min(len(fragments), bounds.fewest(sum(f.area for f in fragments))),
        optimal=None,
        suggested_min_area=None,
        suggested_max_area=None,
    )
