"""A tiling in which a few neighbouring pieces at a time can be cut anew."""

from collections.abc import Collection

from shapely import Polygon

from polydecomp.cutting.objective import Pieces
from polydecomp.geometry.arrays import shared_borders
from polydecomp.geometry.promises import MAX_MISPLACED_SHARE, united
from polydecomp.geometry.tidy import conform, tidy


class Patchwork:
    """Pieces by number, with their neighbours. Shared edges stay identical on both sides."""

    def __init__(self, pieces: Pieces) -> None:
        pieces = tidy(pieces)
        self.pieces = dict(enumerate(pieces))
        self.borders = dict(enumerate(shared_borders(pieces)))
        self._next = len(pieces)

    def neighbours(self, number: int) -> list[int]:
        """Longest shared border first."""
        borders = self.borders[number]
        return sorted(borders, key=lambda other: -borders[other])

    def around(self, number: int, size: int) -> list[int]:
        """The piece and its nearest neighbours, `size` in all at most."""
        group = [number]
        for member in group:
            group += [other for other in self.neighbours(member) if other not in group]
            if len(group) >= size:
                break
        return group[:size]

    def slackest_around(self, number: int, size: int) -> list[int]:
        """The piece and up to `size` in all, grown by the smallest neighbour each time."""
        group = [number]
        while len(group) < size:
            near = sorted({other for member in group for other in self.borders[member]} - {*group})
            if not near:
                break
            group.append(min(near, key=lambda other: self.pieces[other].area))
        return group

    def union(self, group: Collection[int]) -> Polygon | None:
        """The group as one polygon, or None if it is not one."""
        union = united([self.pieces[number] for number in group])
        return union if isinstance(union, Polygon) else None

    def replace(self, group: Collection[int], pieces: Pieces) -> list[int]:
        """Put new pieces in a group's place, if they have its area. Returns their numbers."""
        area = sum(self.pieces[number].area for number in group)
        if abs(sum(piece.area for piece in pieces) - area) > MAX_MISPLACED_SHARE * area / 10:
            return []
        outside = sorted({other for number in group for other in self.borders[number]} - {*group})
        for number in group:
            del self.pieces[number], self.borders[number]
        new = list(range(self._next, self._next + len(pieces)))
        self._next += len(pieces)
        numbers = new + outside
        conformed = conform(pieces + [self.pieces[number] for number in outside])
        for number, piece, borders in zip(
            numbers, conformed, shared_borders(conformed), strict=True
        ):
            kept = {
                n: length for n, length in self.borders.get(number, {}).items() if n not in group
            }
            self.pieces[number] = piece
            self.borders[number] = kept | {numbers[at]: length for at, length in borders.items()}
        return new
