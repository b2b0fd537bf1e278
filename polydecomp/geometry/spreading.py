"""Spreading a choice evenly over the plane, along Hilbert's curve, and dealing it into wells."""

import numpy as np
from scipy.spatial import cKDTree

from polydecomp.geometry.arrays import Floats, Ints, norm

BITS_PER_AXIS = 16  # to an axis: 65,536 steps tell the fragments of any slide apart
SPACING_SWEEPS = 10  # each moves the places that are still too near; later ones find few
NEIGHBOURS_SEEN = 4  # of a place: the nearest leaders, of which some may have moved since
DEALS_TRIED = 12  # tried, of which the one that is spread most evenly is kept


def hilbert_ranks(points: Floats) -> Ints:
    """Each point's place along Hilbert's curve, from 0. Neighbours on it are close in the plane."""
    low, extent = points.min(axis=0), np.ptp(points, axis=0).max() or 1.0
    x, y = ((points - low) / extent * (2**BITS_PER_AXIS - 1)).astype(np.int64).T
    along = np.zeros(len(points), dtype=np.int64)
    for bit in reversed(range(BITS_PER_AXIS)):
        right, up = x >> bit & 1, y >> bit & 1
        along = 4 * along + (3 * right ^ up)
        # The two lower quadrants hold the curve mirrored in a diagonal.
        x, y = (np.where(up, x, np.where(right, ~y, y)), np.where(up, y, np.where(right, ~x, x)))
    return np.argsort(np.argsort(along, kind="stable"))


def stretches(keys: Floats | Ints, count: int, rng: np.random.Generator) -> list[Ints]:
    """The indices in the order of their keys, parted into `count` stretches, or single ones.

    Each index has the same chance to be the first of a stretch. The others follow at random, to
    stand in for it.
    """
    along, count = np.argsort(keys, kind="stable"), min(count, len(keys))
    firsts = ((np.arange(count) + rng.random()) * len(along) / count).astype(np.int64)
    found = np.split(np.roll(along, -firsts[0]), firsts[1:] - firsts[0])
    for own in found:
        rng.shuffle(own[1:])
    return found


def space_out(queues: list[Ints], places: Floats, spacing: float) -> None:
    """Changes which place leads each queue, until the leaders lie that far apart or as near to it.

    Every queue keeps one place, so this favours no part of the tissue, as a free choice would.
    """
    leaders = places[[own[0] for own in queues]]
    for _ in range(SPACING_SWEEPS):
        tree = cKDTree(leaders.copy())
        for n in np.unique(tree.query_pairs(spacing, output_type="ndarray")).tolist():
            own = queues[n]
            near = np.unique(tree.query(places[own], min(NEIGHBOURS_SEEN, len(queues)))[1])
            gaps = norm(places[own][:, None] - leaders[near[near != n]]).min(axis=1)
            best = int(np.minimum(gaps, spacing).argmax())  # the first that is far enough
            own[[0, best]] = own[[best, 0]]
            leaders[n] = places[own[0]]


def dealt(
    places: Floats,
    areas: Floats,
    wells: int,
    each: int,
    rng: np.random.Generator,
    keys: Floats | Ints,
) -> list[list[int]]:
    """For each well, `each` of the fragments, or as near to that as there are.

    They are spread evenly over the order of the keys. Only their wells are chosen for an even
    spread over the tissue: to choose the fragments so would favour those in its middle.
    """
    chosen = np.array([own[0] for own in stretches(keys, wells * each, rng)])
    deals = [_deal(chosen, areas, wells, rng) for _ in range(DEALS_TRIED)]
    middle, spread = _middle_and_spread(places, areas)

    def unevenness(deal: list[list[int]]) -> float:
        found = [_middle_and_spread(places[own], areas[own]) for own in deal if own]
        return max(float(norm(own - middle)) / 2 + abs(size - spread) for own, size in found)

    return min(deals, key=unevenness)


def _deal(chosen: Ints, areas: Floats, wells: int, rng: np.random.Generator) -> list[list[int]]:
    """Neighbours go to different wells, and the largest of them to the emptiest."""
    deal, filled = [list[int]() for _ in range(wells)], np.zeros(wells)
    for start in range(0, len(chosen), wells):
        hand = rng.permutation(chosen[start : start + wells])
        largest_first = hand[np.argsort(-areas[hand], kind="stable")]
        for well, at in zip(np.argsort(filled, kind="stable"), largest_first, strict=False):
            deal[well].append(int(at))
            filled[well] += areas[at]
    return deal


def _middle_and_spread(places: Floats, areas: Floats) -> tuple[Floats, float]:
    middle = np.average(places, axis=0, weights=areas)
    return middle, float(np.sqrt(np.average(norm(places - middle) ** 2, weights=areas)))


def topped_up(
    deal: list[list[int]], areas: Floats, amount: float, overshoot: float, rng: np.random.Generator
) -> list[list[int]]:
    """With spare fragments added, each to a well that lacks more than `overshoot` of it."""
    used = {at for own in deal for at in own}
    spare = [at for at in rng.permutation(len(areas)).tolist() if at not in used]
    for own in deal:
        lacking, least, too_large = amount - areas[own].sum(), overshoot * areas.min(), []
        while spare and lacking > least:
            if lacking > overshoot * areas[at := spare.pop()]:
                own.append(at)
                lacking -= areas[at]
            else:
                too_large.append(at)
        spare += too_large
    return deal


def evened(deal: list[list[int]], areas: Floats, amount: float) -> list[list[int]]:
    """In each well, one fragment swapped for the spare that brings it nearest to the amount."""
    spare = np.setdiff1d(np.arange(len(areas)), np.concatenate(deal))
    for own in filter(None, deal if len(spare) else ()):
        excess = areas[own].sum() - amount
        misses = abs(excess - areas[own][:, None] + areas[spare])
        given, taken = np.unravel_index(misses.argmin(), misses.shape)
        if misses.min() < abs(excess):
            own[given], spare[taken] = int(spare[taken]), own[given]
    return deal


def levelled(deal: list[list[int]], areas: Floats, amount: float) -> list[list[int]]:
    """With fragments moved or swapped, for as long as that helps a well which lacks the amount."""
    for _ in range(sum(map(len, deal))):
        totals = np.array([areas[own].sum() for own in deal])
        poor, rich = deal[totals.argmin()], deal[totals.argmax()]
        if totals.min() >= amount or not rich:
            break
        gains = areas[rich][:, None] - np.append(areas[poor], 0)  # the last column gives none back
        least = np.minimum(totals.min() + gains, totals.max() - gains)
        given, taken = np.unravel_index(least.argmax(), least.shape)
        if least.max() <= totals.min():
            break
        back = [poor.pop(taken)] if taken < len(poor) else []
        poor.append(rich.pop(given))
        rich += back
    return deal
