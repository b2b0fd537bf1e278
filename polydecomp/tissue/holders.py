"""Which annotations hold the samples apart, and the part of the tissue in each."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import compress, groupby

import numpy as np
import shapely
from shapely import Geometry

from polydecomp.errors import InputError, Option
from polydecomp.geometry.arrays import Flags, Ints, centres_of
from polydecomp.geometry.overlaps import as_array, one_geometry, overlay, without, without_slivers
from polydecomp.model.holders import TMA_CORE, Holder, Holders
from polydecomp.model.slide import Outline
from polydecomp.tissue.selection import named

Held = list[tuple[str | None, Geometry]]  # each part with the name of its holder, if it has one
# Of an outline: with so much of it in a larger one, it is drawn within that and not across it.
NESTED_SHARE = 0.99


def holders_among(
    outlines: Sequence[Outline], missing_cores: Sequence[Outline], within: str | None
) -> tuple[Holders | None, Flags]:
    """And which outlines they are, if they keep the samples apart.

    What is annotated on a core that is marked as missing is still that core's.
    """
    is_core = np.array([outline.traits.is_core for outline in outlines])
    cores = _holders(_objects(compress(outlines, is_core)) + _objects(missing_cores), TMA_CORE)
    if within is None:
        return Holders(TMA_CORE, cores, False) if cores else None, np.zeros_like(is_core)
    if within.casefold() == TMA_CORE and cores:
        return Holders(TMA_CORE, cores, True), is_core
    try:
        chosen = named(outlines, within, "within")
    except InputError as error:
        hint: list[str | Option] = []
        hint += ["; the TMA cores are ", Option("within", TMA_CORE)] if cores else []
        hint += ["; nor is any a TMA core of QuPath"] * (within.casefold() == TMA_CORE)
        raise InputError(*error.parts, *hint) from None
    if not (chosen := chosen & [not (o.cell or o.negative) for o in outlines]).any():
        raise InputError(Option("within"), f" needs annotations, and {within!r} names none")
    return Holders(within, _holders(_objects(compress(outlines, chosen)), within), True), chosen


def _objects(outlines: Iterable[Outline]) -> list[list[Outline]]:
    """The outlines of each annotation."""
    return [list(own) for _, own in groupby(outlines, lambda outline: outline.number)]


def _holders(objects: list[list[Outline]], title: str) -> tuple[Holder, ...]:
    """What two share is the inner one's, or else that of neither."""
    if not objects:
        return ()
    firsts = [own[0] for own in objects]
    shapes = as_array([one_geometry([outline.polygon for outline in own]) for own in objects])
    areas = shapely.area(shapes)

    def gives_way(one: Ints, other: Ints) -> Flags:
        found, smaller = one != other, areas[one] < areas[other]
        shared = overlay(shapely.intersection, shapes[one[smaller]], shapes[other[smaller]])
        found[smaller] = shapely.area(shared) < NESTED_SHARE * areas[one[smaller]]
        return found

    names = _distinct([o.name or f"{title} {n}" for n, o in enumerate(firsts, start=1)])
    found = zip(names, without(shapes, shapes, gives_way), firsts, strict=True)
    return tuple(Holder(name, shape, dict(o.traits.metadata)) for name, shape, o in found)


def _distinct(names: list[str]) -> list[str]:
    """Two annotations of one name are two holders."""
    uses, found = Counter(names), list[str]()
    for name in names:
        numbered = (f"{name} ({n})" for n in range(1, 2 * len(names) + 1))
        is_alone = uses[name] == 1
        found.append(name if is_alone else next(n for n in numbered if n not in {*uses, *found}))
    return found


def divided_among(holders: Holders, outlines: Sequence[Outline], shapes: np.ndarray) -> list[Held]:
    """The parts of each shape, and none for None. A cell goes whole to the holder of its centre."""
    found: list[Held] = [[] for _ in outlines]
    present = np.flatnonzero(shapely.area(shapes) > 0).tolist()
    cells = [at for at in present if outlines[at].traits.is_cell]
    for at, name in zip(cells, holders.at(centres_of(shapes[cells])), strict=True):
        found[at] = [(name, shapes[at])]
    for at in (at for at in present if not outlines[at].traits.is_cell):
        rest, whole = shapes[at], shapes[at].area
        for holder in holders.near(rest):
            if holder.geometry.covers(rest):
                found[at], rest = [*found[at], (holder.name, rest)], shapely.Polygon()
                break
            inside = overlay(shapely.intersection, rest, holder.geometry)
            if parts := without_slivers(inside, whole):
                found[at].append((holder.name, one_geometry(parts)))
                outside = overlay(shapely.difference, rest, holder.geometry)
                rest = one_geometry(without_slivers(outside, whole))
        found[at] += [(None, rest)] * (not rest.is_empty)
    return found
