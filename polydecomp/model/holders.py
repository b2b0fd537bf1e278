"""The cores, lobules or animals that hold the tissue, and what is known of them and the slide."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import shapely
from shapely import Geometry

from polydecomp.geometry.arrays import Floats

TMA_CORE = "core"  # in place of a class, for QuPath's TMA cores
WHOLE_SLIDE = ""  # in place of a holder's name, for what is known of all of its slide

Metadata = Mapping[str, Mapping[str, str]]  # by the name of a holder: each column's text


@dataclass(frozen=True)
class Holder:
    name: str  # that no other on its slide has
    geometry: Geometry  # without what it shares with another
    metadata: Mapping[str, str] = field(default_factory=dict, hash=False)  # as the input has it


@dataclass(frozen=True)
class Holders:
    """The annotations of `within`. Without that option they are the TMA cores, and part nothing."""

    title: str  # their class, or "core"
    items: tuple[Holder, ...]
    keep_samples_apart: bool

    @cached_property
    def by_name(self) -> dict[str, Holder]:
        return {holder.name: holder for holder in self.items}

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree([holder.geometry for holder in self.items])

    def at(self, places: Floats) -> list[str | None]:
        """The name of the one that holds each place."""
        points = shapely.STRtree(shapely.points(places))
        holder, place = points.query(self._tree.geometries, "intersects").tolist()
        found = dict(zip(place, holder, strict=True))
        return [self.items[found[n]].name if n in found else None for n in range(len(places))]

    def near(self, shape: Geometry) -> list[Holder]:
        return [self.items[at] for at in sorted(self._tree.query(shape).tolist())]
