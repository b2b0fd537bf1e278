"""The search for chords against trying them all, and the patchwork's moves against shapely."""

import itertools

import numpy as np
import pytest
import shapely
import shapes
from shapely import LineString, Point, Polygon, box

from polydecomp.geometry.arrays import as_complex, as_points
from polydecomp.geometry.measures import rough_radii
from polydecomp.geometry.patchwork.chords import NO_REPEATS, Terms, chords, point_at, ring_of, side
from polydecomp.geometry.patchwork.pieces import Patchwork

SOFT = Terms(price_under=0.1, price_over=0.1)


def line(ring, start, end):
    return LineString(as_points(np.array([point_at(ring, start), point_at(ring, end)])))


def cheapest(polygon, least, most, terms):
    ring = as_complex(ring_of(polygon))
    ((cost, start, end),) = chords(ring, NO_REPEATS, (float(least), float(most)), terms, 1)
    return cost, line(ring, start, end), Polygon(as_points(side(ring, start, end)))


@pytest.mark.parametrize("make", [shapes.star, shapes.worm, shapes.comb])
@pytest.mark.parametrize("price", [np.inf, 0.05])
@pytest.mark.parametrize("seed", range(3))
def test_no_chord_between_two_corners_is_cheaper_than_the_one_found(make, price, seed):
    rng = np.random.default_rng(seed)
    polygon = make(rng).simplify(1)
    least, most = polygon.area * (rng.uniform(0.1, 0.4) + np.array([0, 0.15]))
    terms = Terms(price_under=price, price_over=2 * price, samples=96)

    def cost_of(chord, part):
        miss = max(least - part.area, 2 * (part.area - most)) - 1e-9 * polygon.area
        return chord.length + (price * miss if miss > 0 else 0)

    cost, chord, part = cheapest(polygon, least, most, terms)
    assert part.is_valid and part.difference(polygon).area < 1e-9 * polygon.area
    assert cost == pytest.approx(cost_of(chord, part), rel=1e-5)
    ring = as_complex(ring_of(polygon))
    for start, end in itertools.permutations(map(float, range(len(ring))), 2):
        other = line(ring, start, end)
        if other.length < cost and other.relate_pattern(polygon, "1FFF0F***"):
            assert cost_of(other, Polygon(as_points(side(ring, start, end)))) > cost * (1 - 1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_many_vertices_hide_neither_a_neck_nor_a_crack(seed):
    x = np.random.default_rng(seed).uniform(70, 130)
    notched = box(0, 0, 200, 40) - Polygon([(x - 9, 41), (x, 3), (x + 9, 41)])
    fine = notched.segmentize(0.02)
    assert cheapest(fine, 2000, 6000, Terms())[0] == pytest.approx(3, rel=0.02)
    cracked = (box(0, 0, 200, 40) - box(-1, 20, 190, 20.001)).segmentize(0.02)
    _, chord, part = cheapest(cracked, 1000, 1000, Terms())
    assert chord.length == pytest.approx(20, rel=0.02) and part.is_valid
    assert part.area == pytest.approx(1000, rel=1e-9)


def test_a_chord_keeps_a_neck_clear():
    notched = box(0, 0, 100, 40) - Polygon([(-1, 19), (49.9, 20), (-1, 21)])
    area = (notched & box(50, 0, 100, 40)).area
    tip, nearest = Point(49.9, 20), []
    for neck in (0.0, 1.0):
        ring = as_complex(ring_of(notched))
        found = chords(ring, NO_REPEATS, (area, area), Terms(neck=neck, samples=96), 20)
        distances = [line(ring, start, end).distance(tip) for _, start, end in found]
        nearest.append(min(distance for distance in distances if distance > 1e-9))
    assert nearest[0] < 1 <= nearest[1]


def assert_is_sound(work, polygon):
    shapes.assert_tiles(polygon, work.polygons())
    own = {number: shapely.union_all(work.polygons([number])) for number in work.pieces}
    for number, piece in work.pieces.items():
        assert piece.area == pytest.approx(own[number].area)
        assert piece.repeats or not own[number].interiors
        shared = {n: (own[number] & own[n]).length for n in own if n != number}
        assert set(work.neighbours(number)) == {n for n in shared if shared[n]}
        for other in work.neighbours(number):
            length = sum(border.length for border in work.borders(number, other))
            assert length == pytest.approx(shared[other])


@pytest.mark.parametrize("make", [shapes.holed_blob, shapes.sieve, shapes.pixels, shapes.touching])
@pytest.mark.parametrize("seed", range(2))
def test_any_moves_keep_the_tiling_and_can_be_undone(make, seed):
    rng = np.random.default_rng(seed)
    polygon = make(rng)
    work = Patchwork(shapes.tiled(polygon, np.ceil(polygon.area**0.5 / 3)))
    before, made = dict(work.pieces), 0
    for _ in range(60):
        number = int(rng.choice(sorted(work.pieces)))
        borders = [*work.borders(number), None]
        border = borders[rng.integers(len(borders))]
        if border and len(work.pieces) > 5 and rng.random() < 0.2:
            work.merge(number, border)
            continue
        area = work.pieces[number].area * rng.uniform(0.4, 0.9)
        for move in work.moves(number, border, (area, area), SOFT):
            other, made = work.make(move), made + 1
            assert not work.pieces[number].repeats and not work.pieces[other].repeats
    assert made > 10
    assert_is_sound(work, polygon)
    longer = sum(p.perimeter for p in work.pieces.values())
    longer -= sum(p.perimeter for p in before.values())
    assert work.added_length(0) == pytest.approx(longer / 2)
    work.undo(0)
    assert all(work.pieces[n] is before[n] for n in {*before, *work.pieces})
    assert_is_sound(work, polygon)


def test_pieces_put_in_from_outside_get_their_neighbours():
    work = Patchwork([box(0, 0, 10, 10), box(10, 0, 20, 10), box(0, 10, 20, 15)])
    assert not work.replace([0, 1], [box(0, 0, 19, 10)])
    new = work.replace([0, 1], [box(0, 0, 3, 10), box(3, 0, 14, 10), box(14, 0, 20, 10)])
    assert set(work.neighbours(2)) == set(new)
    assert_is_sound(work, box(0, 0, 20, 15))


def test_two_pieces_round_a_hole_have_two_borders_and_no_sound_union():
    frame = box(0, 0, 30, 10) - box(14, 4, 16, 7)
    work = Patchwork([frame & box(0, 0, 15, 10), frame & box(15, 0, 30, 10)])
    assert [border.length for border in work.borders(0)] == [4, 3]
    work.merge(0, work.borders(0)[0])
    assert work.pieces[0].repeats and work.polygons()[0].equals(frame)


def test_a_piece_that_must_stay_does_not_change_places():
    for mirror in (1, -1):
        work = Patchwork([box(0, 0, -30 * mirror, 10), box(0, 0, 10 * mirror, 10)])
        (move,) = work.moves(0, work.borders(0)[0], (150, 150), Terms(), must_stay=True)
        work.make(move)
        assert work.polygons([0])[0].centroid.x == pytest.approx(-22.5 * mirror, abs=0.1)


@pytest.mark.parametrize("make", [shapes.star, shapes.worm, shapes.disc, shapes.staircase])
def test_rough_radii_are_near_to_shapelys(make):
    polygon = make(np.random.default_rng(0))
    inscribed, enclosing = rough_radii(
        as_complex(ring_of(polygon.segmentize(0.1))), polygon.area, 1
    )
    assert inscribed / enclosing == pytest.approx(shapes.fatness(polygon), rel=0.15)
