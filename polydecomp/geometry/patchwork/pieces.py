"""A region as one map of pieces, whose cuts can be moved, taken out, added, and put back.

Neighbours share the points of each cut, so the pieces tile the region after every move. Polygons
are only made when they are asked for.
"""

from collections.abc import Collection
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.arrays import (
    Complexes,
    Flags,
    Rings,
    as_complex,
    as_points,
    valid_polygons,
)
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.patchwork.chords import Terms, Window, chords, point_at, ring_of
from polydecomp.geometry.patchwork.loops import described, glued, parted, repeats_of, with_joint
from polydecomp.geometry.promises import MAX_MISPLACED_SHARE, united
from polydecomp.geometry.tidy import conform, tidy

# In square roots of a fragment's area: a new cut should leave no narrower neck, which would burn.
MIN_NECK = 0.02

Edge = tuple[complex, complex]  # tail and head, with its piece on the left


class Piece(NamedTuple):
    ring: Complexes
    joints: Flags  # see `loops`
    area: float
    perimeter: float
    repeats: int  # 0 unless it closes round a hole
    edges: list[Edge]  # those that may be cuts, in order
    twins: list[Edge]  # the same, as a neighbour has them

    @classmethod
    def of(cls, ring: Complexes, joints: Flags) -> "Piece":
        area, perimeter, repeats, tails, heads = described(ring, joints)
        ends = tails.tolist(), heads.tolist()
        edges, twins = list(zip(*ends, strict=True)), list(zip(*ends[::-1], strict=True))
        return cls(ring, joints, area, perimeter, repeats, edges, twins)


class Border(NamedTuple):
    """One unbroken cut between two pieces. Two that go round a hole have two borders."""

    length: float
    other: int
    edge: Edge


class Move(NamedTuple):
    """A chord in the place of a border, or across one piece."""

    cost: float  # as `chords` has it, less the border's length
    number: int  # of the piece that gets the side from start to end
    other: int | None
    ring: Complexes  # round both pieces
    joints: Flags
    start: float
    end: float


class Patchwork:
    """Pieces by number. A number is not used again once its piece is gone."""

    def __init__(self, polygons: list[Polygon]) -> None:
        self.pieces: dict[int, Piece] = {}
        self._owners: dict[Edge, int] = {}  # also of edges that are gone, which nothing asks for
        self._neighbours: dict[int, list[int]] = {}
        self._history: list[tuple[int, Piece | None]] = []
        for number, piece in enumerate(_pieces_of(tidy(polygons))):
            self._set(number, piece)
        self._next = len(polygons)

    def borders(self, number: int, towards: int | None = None) -> list[Border]:
        """All of a piece, or those with one neighbour. Longest first."""
        piece, runs = self.pieces[number], list[tuple[int, list[Edge]]]()
        for edge, other in zip(piece.edges, map(self._owners.get, piece.twins), strict=True):
            if other is None or other == number or towards not in (None, other):
                continue
            if not runs or runs[-1][0] != other or runs[-1][1][-1][1] != edge[0]:
                runs.append((other, []))
            runs[-1][1].append(edge)
        if len(runs) > 1 and runs[0][0] == runs[-1][0] and runs[0][1][0][0] == runs[-1][1][-1][1]:
            runs[0][1].extend(runs.pop()[1])  # the ring starts within this border
        found = [
            Border(sum([abs(head - tail) for tail, head in edges]), other, edges[0])
            for other, edges in runs
        ]
        return sorted(found, key=attrgetter("length"), reverse=True)

    def neighbours(self, number: int) -> list[int]:
        if number not in self._neighbours:
            others = dict.fromkeys(map(self._owners.get, self.pieces[number].twins))
            self._neighbours[number] = [n for n in others if n is not None and n != number]
        return self._neighbours[number]

    def around(self, number: int, size: int) -> list[int]:
        """The piece and its nearest neighbours, `size` in all at most."""
        group = [number]
        for member in group:
            group += dict.fromkeys(b.other for b in self.borders(member) if b.other not in group)
            if len(group) >= size:
                break
        return group[:size]

    def is_fragment(self, number: int, bounds: Bounds) -> bool:
        piece = self.pieces[number]
        return not piece.repeats and bounds.hold(piece.area)

    def _joined(self, number: int, border: Border | None) -> tuple[Complexes, Flags, int]:
        """The ring round a piece and its neighbour over a border, as `glued` gives it."""
        one = self.pieces[number]
        if border is None:
            return one.ring, one.joints, 0
        other = self.pieces[border.other]
        return glued(one.ring, one.joints, other.ring, other.joints, *border.edge)

    def merge(self, number: int, border: Border) -> None:
        """Take a cut out. The piece over it is gone."""
        self._put(number, Piece.of(*self._joined(number, border)[:2]))
        self._put(border.other, None)

    def moves(
        self,
        number: int,
        border: Border | None,
        window: Window,
        terms: Terms,
        must_stay: bool = False,
        most: int = 1,
    ) -> list[Move]:
        """The cheapest chords that give a piece an area in the window.

        With no border, they cut it in two. The limit of the terms is on what a move costs. With
        `must_stay`, the two pieces do not change places.
        """
        ring, joints, own_edges = self._joined(number, border)
        saved, other = border[:2] if border else (0.0, None)
        terms = Terms(terms.limit + saved, *terms[1:5], own_edges * must_stay, terms.samples)
        areas = float(window[0]), float(window[1])  # or Numba would compile it for whole numbers
        found = chords(ring, repeats_of(ring, joints), areas, terms, most)
        return [
            Move(cost - saved, number, other, ring, joints, start, end)
            for cost, start, end in found.tolist()
        ]

    def make(self, move: Move) -> int:
        """Returns the number of the other piece, which is new if the move halves one."""
        _, number, other, ring, joints, start, end = move
        for place in (start, end):
            tail, head = complex(ring[int(place)]), complex(ring[(int(place) + 1) % len(ring)])
            if place % 1 and (beside := self._owners.get((head, tail))) is not None:
                old = self.pieces[beside]
                longer = with_joint(old.ring, old.joints, head, tail, point_at(ring, place))
                self._put(beside, Piece.of(*longer))
        other = self._new_number() if other is None else other
        self._put(number, Piece.of(*parted(ring, joints, start, end)))
        self._put(other, Piece.of(*parted(ring, joints, end, start)))
        return other

    def replace(self, group: Collection[int], polygons: list[Polygon]) -> list[int]:
        """Put any pieces in a group's place, if they have its area. Returns their numbers."""
        area = sum(self.pieces[number].area for number in group)
        if abs(shapely.area(polygons).sum() - area) > MAX_MISPLACED_SHARE * area / 10:
            return []
        outside = sorted({other for n in group for other in self.neighbours(n)} - {*group})
        beside = [Polygon(as_points(self.pieces[number].ring)) for number in outside]
        known = [self.pieces[n].ring[self.pieces[n].joints] for n in (*group, *outside)]
        pieces = _pieces_of(conform(polygons + beside), np.concatenate(known))
        for number in group:
            for edge in self.pieces[number].edges:  # rounding may leave a neighbour with its twin
                del self._owners[edge]
            self._put(number, None)
        new = [self._new_number() for _ in polygons]
        for number, piece in zip(new + outside, pieces, strict=True):
            self._put(number, piece)
        return new

    @property
    def moment(self) -> int:
        """The present state, to go back to or compare with."""
        return len(self._history)

    def changes_since(self, moment: int) -> dict[int, Piece | None]:
        """The pieces that have changed, as they were then."""
        return dict(reversed(self._history[moment:]))

    def added_length(self, moment: int) -> float:
        """How much longer the cuts are than they were then."""
        before = self.changes_since(moment)
        now = sum(self.pieces[number].perimeter for number in before if number in self.pieces)
        return (now - sum(piece.perimeter for piece in before.values() if piece)) / 2

    def undo(self, moment: int) -> None:
        for number, piece in self.changes_since(moment).items():
            self._set(number, piece)
        del self._history[moment:]

    def polygons(self, numbers: Collection[int] | None = None) -> list[Polygon]:
        rings = [self.pieces[n].ring for n in (self.pieces if numbers is None else numbers)]
        return valid_polygons(polygons_round(rings))

    def union(self, group: Collection[int]) -> Polygon | None:
        """The group as one polygon, or None if it is not one."""
        union = united(self.polygons(group))
        return union if isinstance(union, Polygon) else None

    def _new_number(self) -> int:
        self._next += 1
        return self._next - 1

    def _put(self, number: int, piece: Piece | None) -> None:
        self._history.append((number, self.pieces.get(number)))
        self._set(number, piece)

    def _set(self, number: int, piece: Piece | None) -> None:
        self._neighbours.pop(number, None)
        if piece is None:
            self.pieces.pop(number, None)
            return
        self.pieces[number] = piece
        self._owners.update(dict.fromkeys(piece.edges, number))
        for twin in piece.twins if self._neighbours else ():
            self._neighbours.pop(self._owners.get(twin, number), None)


def polygons_round(rings: list[Complexes]) -> np.ndarray:
    owners = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    return shapely.polygons(shapely.linearrings(as_points(np.concatenate(rings)), indices=owners))


def _pieces_of(polygons: list[Polygon], known_joints: Complexes | None = None) -> list[Piece]:
    """Of polygons that share the points of their cuts. A slit leads to each hole."""
    shapes = shapely.orient_polygons(np.array(polygons, dtype=object))
    outlines = Rings.of(shapely.get_exterior_ring(shapes))
    rings = np.split(as_complex(outlines.points), outlines.starts[1:-1])
    for at in np.flatnonzero(shapely.get_num_interior_rings(shapes)):
        rings[at] = as_complex(ring_of(shapes[at]))
    points = np.concatenate(rings)
    _, index, uses = np.unique(points, return_inverse=True, return_counts=True)
    joints = uses[index] > 1
    if known_joints is not None:
        joints |= np.isin(points, known_joints)
    ends = np.cumsum([len(ring) for ring in rings])[:-1]
    return list(map(Piece.of, rings, np.split(joints, ends)))
