"""Distances from landmarks, and what any division of a slide into zones can do."""

from collections.abc import Sequence, Set
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import shapely
from shapely import Geometry, Polygon

from polydecomp.errors import Option
from polydecomp.geometry.arrays import Floats, parts_of
from polydecomp.geometry.contours import Border
from polydecomp.model.options import Options
from polydecomp.model.traits import Zone
from polydecomp.model.units import Scale

Division = list[tuple[Zone | None, Geometry]]  # the part in each zone; None for what stays uncut


@dataclass(frozen=True)
class Landmark:
    """All that is drawn of one class: areas, lines and points."""

    geometry: shapely.Geometry
    name: str = field(default="", compare=False)  # older result files have none

    @cached_property
    def area(self) -> shapely.Geometry:
        parts = parts_of(self.geometry)
        found = shapely.union_all(parts[shapely.get_dimensions(parts) == 2])
        shapely.prepare(found)
        return found

    @cached_property
    def _border(self) -> Border:
        return Border.of(self.geometry)

    def distances(self, places: Floats) -> Floats:
        """To its border, and negative inside."""
        found = self._border.distances(places)
        return np.where(shapely.contains_xy(self.area, *places.T), -found, found)


@dataclass(frozen=True)
class Zoning:
    """The landmarks alone. A design that divides the tissue derives from it, and adds its fields.

    The fields are saved with the result. Lengths are in the units of the coordinates.
    """

    start: Landmark | None = None
    end: Landmark | None = None
    NO_ZONE: ClassVar[tuple[str | Option, ...]] = ("no zone has any",)  # of the selected tissue

    @property
    def has_zones(self) -> bool:
        return type(self) is not Zoning

    @property
    def described(self) -> str:
        """What is measured, in words; nothing without a landmark."""
        start, end = (each and (each.name or "a landmark") for each in (self.start, self.end))
        if start is None:
            return ""
        return f"position from {start} to {end}" if end else f"distance from {start}"

    def asked(self, scale: Scale) -> dict[str, str]:
        """The options that make it, as they would be typed."""
        ends = {"distance_from": self.start, "distance_to": self.end}
        return {name: each.name or "a landmark" for name, each in ends.items() if each}

    def measure(self, places: Floats) -> Floats:
        """The distance of each, or its position: under 0 in the start, and over 1 in the end."""
        assert self.start is not None
        near = self.start.distances(places)
        if self.end is None:
            return near
        far = self.end.distances(places)
        return np.where(far < 0, 2.0, near / np.maximum(abs(near) + far, 1e-300))

    def shown(self, places: Floats, scale: Scale) -> list[float | None]:
        """For the tables: a distance in the unit that is shown, or a position from 0 to 1."""
        if self.start is None or not len(places):
            return [None] * len(places)
        found = self.measure(places)
        return list((found.clip(0, 1) if self.end else found * scale.factor).tolist())

    def zones_at(self, places: Floats, scale: Scale) -> list[Zone | None]:
        return [None] * len(places)

    def divided(
        self, tissues: Sequence[Geometry], frame: Polygon, scale: Scale, options: Options
    ) -> list[Division]:
        """The parts of each tissue. The `frame` is a box round all regions."""
        return [[(None, tissue)] for tissue in tissues]

    def warning_on_empty(self, filled: Set[Zone | None], scale: Scale) -> list[str]:
        """On the zones that were asked for, and are not among those with tissue for a fragment."""
        return []

    @classmethod
    def own_fields(cls) -> list[str]:
        """The first tells the design in a result file, so no other design may have that name."""
        return [each.name for each in fields(cls)[2:]]

    def stored(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.own_fields()}
