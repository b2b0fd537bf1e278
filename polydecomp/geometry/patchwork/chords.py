"""Straight cuts that the skeleton lacks: from the outline to the outline, at any exact area.

    ring     (m,)    an open anticlockwise outline, as complex numbers; it may run along slits
    place            on a ring: the number of an edge, plus the share of that edge
    repeats  (r, 2)  the pairs of places at which the ring passes one point
    window           the least and the greatest area to part off

From each start the far end runs once round the ring. The shoelace formula gives the area behind the
chord, which is linear along each edge, so the place for any area is found exactly. Stretches that
are too far away, or from the wanted area, are passed over: so many vertices cost little.
"""

from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.arrays import Complexes, Floats, Ints, ring_area
from polydecomp.geometry.compiled import compiled
from polydecomp.geometry.skeleton.mesh import triangulate

# Places round a ring at which cuts start, beside its sharpest inner corners. To move a border, the
# few are enough: twice as many take longer, and give no shorter cuts.
FEW_STARTS, MANY_STARTS = 12, 96
START_HALVINGS = 4  # the best starts then move by half their spacing, a quarter, and so on
CROSSING_TESTS = 200  # for each start at most: only the cheapest chord to a run of edges is tested
# As a share of an edge: a chord that would end so near a point ends on it, and adds no vertex.
CHORD_SNAP_SHARE = 0.05
EDGE_ROUNDING_SHARE = 1e-11  # of an edge
MIN_TIP_SLOPE = 0.1  # six degrees: where necks are barred, a chord leaves no sharper tip either
MAX_COST = 1e300  # in the place of infinity, where it may be multiplied by 0
NO_REPEATS = np.zeros((0, 2), np.int64)

Window = tuple[float, float]
# A ring twice round from its first point: the points, the length and twice the area up to each, the
# last point before each multiple of the mean edge, and one over that mean.
Course = tuple[Complexes, Floats, Floats, Ints, float]


class Terms(NamedTuple):
    """What a chord may cost. Prices are in lengths of cut."""

    limit: float = np.inf
    price_under: float = np.inf  # of a unit of area below the window
    price_over: float = np.inf
    repeats_left: int = 0  # how many may stay on one side of it, or the other
    neck: float = 0.0  # no corner of the ring comes nearer to the chord
    own_edges: int = 0  # the side parted off holds a larger share of these first than of the rest
    samples: int = FEW_STARTS


def ring_of(polygon: Polygon) -> Floats:
    """The outline as one open anticlockwise ring, with slits to any holes; see `opened`."""
    if shapely.get_num_interior_rings(polygon):
        return triangulate(polygon, polygon.length).boundary
    ring = shapely.get_coordinates(polygon)[:-1]
    return ring if ring_area(ring) > 0 else ring[::-1].copy()


def splits(
    ring: Complexes, repeats: Ints, window: Window, terms: Terms, most: int = 1
) -> list[tuple[Complexes, Complexes]]:
    """For each of the cheapest chords, the side that it parts off and the rest."""
    found = chords(ring, repeats, window, terms, most)
    return [(side(ring, start, end), side(ring, end, start)) for _, start, end in found]


@compiled
def point_at(ring: Complexes, place: float) -> complex:
    edge = int(place)
    tail, head = ring[edge], ring[edge + 1 if edge + 1 < len(ring) else 0]
    return complex(tail + (place - edge) * (head - tail))


@compiled
def side(ring: Complexes, start: float, end: float) -> Complexes:
    """The ring that a chord closes: from its start, over the corners between, to its end."""
    first = int(start)
    part = np.empty(int(np.ceil(end)) + (len(ring) if end < start else 0) - first + 1, ring.dtype)
    for at in range(len(part)):
        part[at] = ring[(first + at) % len(ring)]
    part[0], part[-1] = point_at(ring, start), point_at(ring, end)
    return part


@compiled
def size_of(vector: complex) -> float:
    """Several times as quick as `abs`, which guards against an overflow."""
    return float(np.sqrt(vector.real**2 + vector.imag**2))


@compiled
def _cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@compiled
def chords(ring: Complexes, repeats: Ints, window: Window, terms: Terms, most: int) -> Floats:
    """The cost, start and end of up to `most` distinct chords, cheapest first."""
    course, largest = _course(ring), 0.0
    for point in ring:
        largest = max(largest, abs(point.real), abs(point.imag))
    noise, spacing = 4 * np.spacing(largest), course[1][len(ring)] / terms.samples
    starts, limit = _starts(course, repeats, terms.samples), terms.limit
    costs, ends = np.empty(len(starts)), np.empty(len(starts))
    for at in range(len(starts)):
        costs[at], ends[at] = _cheapest(course, starts[at], repeats, window, terms, limit, noise)
        limit = min(limit, costs[at]) if most == 1 else limit

    table, used = np.empty((most, 3)), 0
    while used < most:
        best = 0
        for at in range(len(starts)):
            best = at if costs[at] < costs[best] else best
        cost, start, end, costs[best] = costs[best], starts[best], ends[best], np.inf
        if cost == np.inf:
            break
        for attempt in range(2 * START_HALVINGS):
            other = _moved(course, start, spacing / 2 ** (1 + attempt // 2) * (-1) ** attempt)
            less, its_end = _cheapest(course, other, repeats, window, terms, cost, noise)
            if less < cost:
                cost, start, end = less, other, its_end
        table[used, 0], table[used, 1], table[used, 2] = cost, start, end
        p, q, used = point_at(ring, start), point_at(ring, end), used + 1
        for at in range(len(starts) if used < most else 0):
            a, b = point_at(ring, starts[at]), point_at(ring, ends[at])
            apart = min(size_of(a - p) + size_of(b - q), size_of(a - q) + size_of(b - p))
            costs[at] = np.inf if apart <= size_of(a - b) / 2 else costs[at]
    return table[:used]


@compiled
def _course(ring: Complexes) -> Course:
    size = 2 * len(ring) + 1
    points, walked, swept = np.zeros(size, ring.dtype), np.zeros(size), np.zeros(size)
    for at in range(1, size):
        points[at] = ring[at] - ring[0] if at < len(ring) else points[at - len(ring)]
        walked[at] = walked[at - 1] + size_of(points[at] - points[at - 1])
        swept[at] = swept[at - 1] + _cross(points[at - 1], points[at])
    step, reached, at = walked[-1] / (size - 1), np.empty(size, np.int64), 0
    for steps in range(size):
        while at + 1 < size and walked[at + 1] <= steps * step:
            at += 1
        reached[steps] = at
    return points, walked, swept, reached, 1 / step


@compiled
def _starts(course: Course, repeats: Ints, samples: int) -> Floats:
    """Places along the ring. One of many points has them where each stretch turns inwards most."""
    points, walked, size = course[0], course[1], len(course[0]) // 2
    spacing, starts = walked[size] / samples, np.empty(size + samples + 1 + len(repeats))
    used, stretch, sharpest = 0, -1, 0.0
    for at in range(size):
        length = walked[at + 1] - walked[at]
        count = int(np.ceil(length / spacing))
        turn = (points[at + 1] - points[at]) * (points[at] - points[at + size - 1]).conjugate()
        # It grows with the angle, and is quicker to find.
        bend = np.copysign(1 - turn.real / (abs(turn.real) + abs(turn.imag) + 1e-300), turn.imag)
        for step in range(count):
            here = int(2 * (walked[at] + length * step / count) / spacing)
            if size <= samples or here != stretch:
                used, stretch, sharpest = used + 1, here, np.inf
            angle = 0.0 if step else bend
            if angle < sharpest:
                starts[used - 1], sharpest = at + step / count, angle
    for at in range(len(repeats)):  # a small hole must not be missed
        starts[used], used = repeats[at, 0] + 0.5, used + 1
    return starts[:used]


@compiled
def _moved(course: Course, place: float, way: float) -> float:
    """The place so far along the ring, or a point of the ring that is near it."""
    _, walked, _, reached, density = course
    size, edge = len(walked) // 2, int(place)
    goal = (walked[edge] + (place - edge) * (walked[edge + 1] - walked[edge]) + way) % walked[size]
    edge = reached[int(goal * density)]
    while walked[edge + 1] <= goal:
        edge += 1
    past, ahead = goal - walked[edge], walked[edge + 1] - goal
    if min(past, ahead) < abs(way) / 2:
        return float((edge + (ahead < past)) % size)
    return float(edge + past / (past + ahead))


@compiled
def _cheapest(
    course: Course,
    start: float,
    repeats: Ints,
    window: Window,
    terms: Terms,
    limit: float,
    noise: float,
) -> tuple[float, float]:
    """The cost and the end of the cheapest chord from a start; infinite if over the limit.

    A chord that crosses nothing lies inside if it leaves some area on both of its sides.
    """
    points, walked, swept, reached, density = course
    size, first = len(points) // 2, int(start)
    origin, total = point_at(points, start), swept[size] / 2
    ahead, behind = points[first + 1] - origin, points[int(np.ceil(start)) + size - 1] - origin
    offset, is_convex = (
        _cross(origin, points[first + 1]) - swept[first + 1],
        _cross(ahead, behind) > 0,
    )
    under, over = 1 / terms.price_under, 1 / terms.price_over
    best, edge, last = (np.inf, 0.0), first + 1, first + size - (start == first)
    pending, end, tested = limit, 0.0, 0.0  # the cheapest so far that is yet to be tested
    while edge < last:
        tail, head = points[edge] - origin, points[edge + 1] - origin
        area = (swept[edge] + offset + _cross(points[edge], origin)) / 2
        gain, distance = _cross(tail, head) / 2, size_of(tail)
        low, high, length = window[0] - area, window[1] - area, walked[edge + 1] - walked[edge]
        # How far the end must go on, at least, to be near enough in place and in area.
        gap = max(low - min(limit, MAX_COST) * under, -high - min(limit, MAX_COST) * over, 0.0)
        leap = distance - limit
        if gap > 0:
            leap = max(leap, np.sqrt(distance**2 + 4 * gap) - distance)
        if gain > 0 and leap <= length:
            share = _nearest_share(tail, head - tail, low / gain, high / gain, noise / length)
            chord, rounding = tail + share * (head - tail), EDGE_ROUNDING_SHARE + noise / length
            cost = size_of(chord)
            if low > (share + rounding) * gain:
                cost += terms.price_under * (low - share * gain)
            elif high < (share - rounding) * gain:
                cost += terms.price_over * (share * gain - high)
            left, right = _cross(ahead, chord) > 0, _cross(chord, behind) > 0
            is_inward = (left and right) if is_convex else (left or right)
            if cost < pending and is_inward and 0 < area + share * gain < total:
                own, place = walked[terms.own_edges], edge + share
                stays = _keeps(walked[first], walked[edge], own, walked[size])
                if stays and _repeats_left(repeats, start, place, size) <= terms.repeats_left:
                    pending, end = cost, place
        if leap > length:
            edge = max(edge + 1, reached[int(min((walked[edge] + leap) * density, 2 * size))])
        else:
            edge += 1
        if pending < limit and (edge >= last or walked[edge] >= tested):
            tested = walked[edge] + walked[size] / CROSSING_TESTS
            if _is_clear(course, start, end, terms.neck, noise):
                best, limit = (pending, end % size), pending
            pending = limit
    return best


@compiled
def _repeats_left(repeats: Ints, start: float, end: float, size: int) -> int:
    """How many have both of their places on one side of a chord."""
    count = 0
    for at in range(len(repeats)):
        one, other = repeats[at, 0], repeats[at, 1]
        is_behind = start < one < end or one + size < end
        count += is_behind == (start < other < end or other + size < end)
    return count


@compiled
def _nearest_share(tail: complex, edge: complex, least: float, most: float, noise: float) -> float:
    """How far along an edge a chord from the origin should end, within the limits if it can."""
    nearest = -(tail * edge.conjugate()).real / (edge.real**2 + edge.imag**2)
    share = min(max(nearest, least, 0.0), most)
    if share > 1 - EDGE_ROUNDING_SHARE - noise or (share > 1 - CHORD_SNAP_SHARE and most >= 1):
        return 1.0
    is_near = share < EDGE_ROUNDING_SHARE + noise or (share < CHORD_SNAP_SHARE and least <= 0)
    return 0.0 if is_near else share


@compiled
def _keeps(start: float, end: float, own: float, whole: float) -> bool:
    """Whether a stretch covers as large a share of the ring's first part as of the whole."""
    covered = max(min(end, own) - start, 0.0) + max(min(end, whole + own) - whole, 0.0)
    return covered * whole >= own * (end - start)


@compiled
def _is_clear(course: Course, start: float, end: float, neck: float, noise: float) -> bool:
    """Whether a chord crosses no edge, and keeps clear of every point."""
    points, walked, _, reached, density = course
    size, origin = len(points) // 2, point_at(points, start)
    chord = point_at(points, end) - origin
    length, tolerance = size_of(chord), max(4 * noise, 1e-9 * walked[size])
    if length <= tolerance:
        return False
    turn = chord.conjugate() / length
    for before, behind in ((start, end), (end, start + size)):
        at, last = int(before) + 1, int(np.ceil(behind)) - 1
        if at > last:
            return False
        while at <= last:
            here = (points[at] - origin) * turn
            inside = min(here.real, length - here.real)
            room = tolerance + max(min(neck, MIN_TIP_SLOPE * inside), 0.0)
            if abs(here.imag) <= room and inside >= -tolerance:
                return False
            ahead = (points[min(at + 1, last)] - origin) * turn
            if here.imag * ahead.imag < 0:
                crossing = here.real + (ahead - here).real * here.imag / (here - ahead).imag
                if -tolerance <= crossing <= length + tolerance:
                    return False
            leap = max(max(abs(here.imag), -inside) - neck - 2 * tolerance, 0.0)
            at = max(at + 1, reached[int(min((walked[at] + leap) * density, 2 * size))])
    return True
