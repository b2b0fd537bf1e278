"""Make the leftovers that cannot be won as small as they can be."""

import math

from shapely import Polygon

from polydecomp.cutting.objective import LOSS_STEPS
from polydecomp.cutting.repairs import LAST_RESORT, Repairs
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.patchwork.chords import MANY_STARTS, Terms
from polydecomp.geometry.patchwork.pieces import Patchwork

# Of u. A leftover that keeps a hole open could be any sliver, but less is not worth more work.
MIN_LEFTOVER_SHARE = 0.001
MIN_HANDED_SHARE = 1 / LOSS_STEPS / 4  # of u, to hand on: well under what counts as the same loss
MIN_FILLED_SHARE = 0.25  # of l: a smaller leftover is not filled up to a fragment
FULL_ROUNDING_SHARE = 1e-8  # of u: so far under it, no rounding takes a fragment over
MAX_ROUNDS = 4
MIN_ROUND_GAIN = 0.05  # of the loss, for another round
MAX_HALVINGS = 5  # of the amount that a leftover hands on, while that fails
# Half the amount is a better next try than a longer search.
DRAINING = LAST_RESORT._replace(patience=3)


def trim(polygon: Polygon, bounds: Bounds) -> tuple[list[Polygon], list[Polygon]]:
    """For an area that no count fits: the excess, and the rest, which fills its fragments to u.

    Where no cut is found, all of it is excess.
    """
    full = max(bounds.upper * (1 - FULL_ROUNDING_SHARE), (bounds.lower + bounds.upper) / 2)
    work, excess = Patchwork([polygon]), polygon.area - bounds.fewest(polygon.area) * full
    moves = work.moves(
        0, None, (excess, excess), Terms(repeats_left=work.pieces[0].repeats, samples=MANY_STARTS)
    )
    rest = work.polygons([work.make(moves[0])]) if moves else []
    return work.polygons([0]), rest


def pare_leftovers(repairs: Repairs) -> None:
    least, before = MIN_LEFTOVER_SHARE * repairs.bounds.upper, math.inf
    for _ in range(MAX_ROUNDS):
        lost = repairs.avoidable_loss()
        if not MIN_HANDED_SHARE * repairs.bounds.upper < lost < (1 - MIN_ROUND_GAIN) * before:
            break
        before, repairs.exceptions = lost, {}
        repairs.open_holes()
        repairs.halve_over(repairs.bounds.upper)  # then some are filled with the others' tissue
        for number in reversed(repairs.leftovers()):
            _fill(repairs, number, least)
        for number in repairs.leftovers():
            _drain(repairs, number, least)


def _fill(repairs: Repairs, number: int, least: float) -> None:
    """Make a fragment of it, with the tissue of other leftovers too."""
    bounds, left = repairs.bounds, repairs.leftovers()
    if left.get(number, 0) > MIN_FILLED_SHARE * bounds.lower:
        repairs.exceptions = {n: (least, area) for n, area in left.items() if n != number}
        if not repairs.work.pieces[number].repeats:
            repairs.even(number, bounds, LAST_RESORT)


def _drain(repairs: Repairs, number: int, least: float) -> None:
    """Hand on as much of it as the fragments can take."""
    work, bounds, left = repairs.work, repairs.bounds, repairs.leftovers()
    if number not in left or work.pieces[number].repeats:
        return
    repairs.exceptions = {n: (area, area) for n, area in left.items() if n != number}
    if repairs.dissolve(number, bounds, DRAINING):
        return
    enough = MIN_HANDED_SHARE * bounds.upper
    room = sum(bounds.upper - piece.area for n, piece in work.pieces.items() if n not in left)
    smallest, halvings = max(least, left[number] - room + enough / 2), 0
    while halvings < MAX_HALVINGS:
        area = work.pieces[number].area
        if (amount := (area - smallest) / 2**halvings) < enough:
            return
        repairs.exceptions[number] = least / 2, area - amount
        halvings += not repairs.even(number, bounds, DRAINING)
