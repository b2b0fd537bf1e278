"""From any pieces that tile a region to fragments: open holes, win leftovers, meet the count."""

from dataclasses import replace

from polydecomp.cutting.objective import SAME_LOSS_FACTOR, Aim
from polydecomp.cutting.paring import pare_leftovers
from polydecomp.cutting.recutting import recut
from polydecomp.cutting.repairs import LAST_RESORT, PATIENT, QUICK, Repairs
from polydecomp.geometry.patchwork.pieces import Patchwork

LAST_FRAGMENTS = 8  # to save so many takes patience, and is worth it: the bound proves the count
FOR_THE_BOUND = PATIENT._replace(step_worth=2 * PATIENT.worth)  # the very last: in one step or many
# The steps of evening for the count: so many for each fragment, and some more for a small region.
COUNT_STEPS, MIN_COUNT_STEPS = 2, 100
MAX_FAILED_TRIES = 60  # in a row, after which the count stays
TRIES_IN_ONE_ORDER = 0.1  # as a share of the fragments; then they have changed too much

MAX_UNWON = 12  # leftovers in a row that resist a new cut of their group, before the rest stay
GROUPS_EACH = 6  # groups cut anew for each leftover, on average, at most
# The vertices of all groups together, so that a sieve of a region ends in bounded time: so many
# times those of the pieces, and some more for a small region.
RECUT_EFFORT, MIN_RECUT_EFFORT = 10, 20_000


def mended(work: Patchwork, aim: Aim, count: int, is_thorough: bool = True) -> Patchwork:
    """As near to `count` fragments without a leftover as was found.

    Only a thorough mending goes on where the moves of single cuts leave tissue over.
    """
    area = sum(piece.area for piece in work.pieces.values())
    equal = [replace(aim, bounds=aim.even_bounds(area / count))] if aim.wants_equal_areas else []
    for each in (*equal, aim):
        repairs = Repairs(work, each.bounds, area, count)
        if each is not aim:  # a hairline neck is better than lost tissue, but not than uneven areas
            repairs.last_resort = LAST_RESORT._replace(neck=PATIENT.neck)
        repairs.halve_over(2 * each.bounds.upper)
        repairs.open_holes()
        _win(repairs, each, list(repairs.leftovers()))
        if is_thorough and each is aim:  # its cuts are too coarse for equal areas
            _recut_leftovers(repairs, each)
        if is_thorough and not aim.parts:
            pare_leftovers(repairs)
        count_matters = repairs.fits and (aim.parts or aim.goal != "shortest-cuts")
        if count_matters and (is_thorough or not repairs.leftovers()):
            _meet_count(repairs, each)
    return work


def _win(repairs: Repairs, aim: Aim, waiting: list[int]) -> None:
    """Make fragments of these pieces, from the last, by the moves of single cuts."""
    work, upper = repairs.work, aim.bounds.upper
    while waiting:
        number = waiting.pop()
        if not repairs.is_leftover(number) or work.pieces[number].repeats:
            continue
        area, spare = work.pieces[number].area, len(work.pieces) - repairs.count
        recount = repairs.split if area > upper else repairs.dissolve
        ways = [repairs.even] if aim.parts else [repairs.even, recount]
        if spare < 0 if area > upper else spare > 0:
            ways = [recount, repairs.even]
        tries = (repairs.inset, QUICK), (repairs.inset, PATIENT), (aim.bounds, repairs.last_resort)
        any(way(number, bounds, effort) for bounds, effort in tries for way in ways)


def _recut_leftovers(repairs: Repairs, aim: Aim) -> None:
    work, waiting, resisted = repairs.work, list(repairs.leftovers()), 0
    tried: dict[frozenset[int], int] = {}
    # Each success may leave smaller leftovers behind, so the work is limited.
    most = GROUPS_EACH * (len(waiting) + 2)
    effort = MIN_RECUT_EFFORT + RECUT_EFFORT * sum(len(p.ring) for p in work.pieces.values())
    negligible = (SAME_LOSS_FACTOR - 1) * repairs.forced_loss
    while waiting and resisted < MAX_UNWON and len(tried) < most and sum(tried.values()) < effort:
        if repairs.is_leftover(number := waiting.pop()):
            if not repairs.fits and repairs.avoidable_loss() <= negligible:
                return
            new = recut(work, number, aim, tried)
            _win(repairs, aim, list(new))
            waiting, resisted = new + waiting, 0 if new else resisted + 1


def _meet_count(repairs: Repairs, aim: Aim) -> None:
    """Dissolve the fragments with the most room round them, or split those with the least."""
    work, failed = repairs.work, 0
    repairs.exceptions = {n: (area, area) for n, area in repairs.leftovers().items()}
    tried, spare = set(repairs.exceptions), len(work.pieces) - len(repairs.exceptions)
    spare -= repairs.count
    last_step = repairs.steps + MIN_COUNT_STEPS + COUNT_STEPS * repairs.count

    def fullness(number: int) -> float:
        """The area, less half of the neighbours' room, which they share with others."""
        room = sum(aim.bounds.upper - work.pieces[n].area for n in work.neighbours(number))
        return work.pieces[number].area - room / 2

    while spare and (untried := [number for number in work.pieces if number not in tried]):
        untried.sort(key=fullness, reverse=spare < 0)
        changed = set[int]()
        for number in untried[: LAST_FRAGMENTS + int(TRIES_IN_ONE_ORDER * len(untried))]:
            if not spare or failed == MAX_FAILED_TRIES or repairs.steps > last_step:
                return
            if number not in changed:
                moment, failed = work.moment, failed + 1
                tried.add(number)
                if _recount(repairs, aim, number, spare):
                    changed.update(work.changes_since(moment))
                    spare, failed = spare - (1 if spare > 0 else -1), 0


def _recount(repairs: Repairs, aim: Aim, number: int, spare: int) -> bool:
    if aim.parts:
        way = repairs.split if spare < 0 else repairs.dissolve
        return way(number, aim.bounds, repairs.last_resort)
    if spare < 0:  # for the goal "fewest" that is no fault
        return aim.goal == "most" and repairs.split(number, repairs.inset, PATIENT)
    effort = FOR_THE_BOUND if spare == 1 else PATIENT if spare <= LAST_FRAGMENTS else QUICK
    return repairs.dissolve(number, repairs.inset, effort)
