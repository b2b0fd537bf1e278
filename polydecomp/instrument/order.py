"""The cuts of a result, waste included, in an order in which none comes loose before its turn."""

from collections.abc import Sequence

from shapely import Polygon

from polydecomp.activity import doing
from polydecomp.geometry.tidy import conform
from polydecomp.instrument.backward_order import WASTE_BATCH, Batch, safe_order
from polydecomp.instrument.burn import burn_reach, burn_width
from polydecomp.instrument.membrane import Membrane
from polydecomp.instrument.waste import waste_shapes
from polydecomp.model.laser import Cut, Schedule, shape_numbers
from polydecomp.model.plates import plate_named
from polydecomp.model.result import Decomposition, Result, as_result
from polydecomp.model.wells import Turn

# The burn of waste can close a lane, and so enclose more. That dies out after a round or two.
MAX_WASTE_ROUNDS = 4


def cutting_order(result: Result | Decomposition) -> list[Cut]:
    """Order the cuts so that no shape comes loose before its turn.

    It allows for the burn of `cut_width`, or else for a narrow one. Within that, the order keeps
    to one well and goes to a near shape next. It is not the shortest.

    Parameters
    ----------
    result : Result or Decomposition
        With a waste well, its waste shapes are ordered too.

    Returns
    -------
    list of Cut
        The first cut first.

    Raises
    ------
    LimitExceeded
        If the waste would take more shapes than `max_fragments`.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> result = polydecomp.decompose_all([box(0, 0, 30, 10), box(40, 0, 50, 10)], 60, 120)
    >>> sorted(cut.fragment for cut in polydecomp.cutting_order(result))
    [0, 1, 2, 3]
    """
    return list(as_result(result).schedule.cuts)


def schedule_of(result: Result) -> Schedule:
    if not result.fragments:
        return Schedule()
    if result.earlier and result.earlier.order is not None:
        return _as_fixed(result, result.earlier.order)
    wells, pieces, reach = result.wells, result.fragment_pieces, burn_reach(result)
    shapes, waste, holes = conform(result.fragments), list[Polygon](), _holes(result)
    width, has_waste_well = burn_width(result), bool(wells and wells.discard)
    doing("finding the waste" if has_waste_well else "ordering the cuts")
    membrane = Membrane(shapes + holes, reach)
    ranks: dict[str | None, int] = {None: 0}
    if wells:
        ranks = {well: at for at, well in enumerate(plate_named(wells.plate).wells)}
    for _ in range(MAX_WASTE_ROUNDS if has_waste_well else 0):
        if not (found := waste_shapes(membrane, width, result.options)):
            break
        waste, shapes = waste + found, conform(shapes + found)
        membrane = Membrane(shapes + holes, reach)
    batches = [Batch(piece.plate, ranks[piece.well]) for piece in pieces]
    batches += [WASTE_BATCH] * len(waste)
    doing("ordering the cuts")
    order, unheld = safe_order(membrane, batches, width)

    backwards, plate = [], max(batches).plate
    for at in reversed(order):  # waste goes to the plate of the next fragment
        plate = pieces[at].plate if at < len(pieces) else plate
        backwards.append(plate)
    plates = backwards[::-1]
    cuts = tuple(
        _cut(result, shapes[at], at if at < len(pieces) else None, plate, number)
        for at, plate, number in zip(order, plates, shape_numbers(plates), strict=True)
    )
    places = frozenset(place for place, at in enumerate(order) if at in unheld)
    return Schedule(cuts, tuple(waste), places)


def _as_fixed(result: Result, order: Sequence[Turn]) -> Schedule:
    fragments = [turn.shape if isinstance(turn.shape, int) else None for turn in order]
    shapes = conform(
        [result.fragments[t.shape] if isinstance(t.shape, int) else t.shape for t in order]
    )
    cuts = tuple(
        _cut(result, shape, fragment, turn.plate, turn.number)
        for shape, fragment, turn in zip(shapes, fragments, order, strict=True)
    )
    return Schedule(cuts, tuple(cut.polygon for cut in cuts if cut.fragment is None))


def _cut(result: Result, shape: Polygon, fragment: int | None, plate: int, number: int) -> Cut:
    if (wells := result.wells) is None:
        return Cut(shape, fragment, None, plate, number)
    well = wells.discard if fragment is None else wells.names[fragment]
    return Cut(shape, fragment, well, plate, number)


def _holes(result: Result) -> list[Polygon]:
    return list(result.earlier.holes) if result.earlier else []


def cutting_path(result: Result, groups: Sequence[int]) -> list[int]:
    """The fragments' indices in a safe order that keeps to one group, before there are wells."""
    batches = [Batch(1, group) for group in groups]
    membrane = Membrane(conform(result.fragments) + _holes(result), burn_reach(result))
    return safe_order(membrane, batches)[0]
