"""What a file holds: regions of tissue, calibration marks and a scale."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from shapely import Polygon

from polydecomp.units import Scale


@dataclass(frozen=True)
class Region:
    polygon: Polygon
    name: str | None = None
    label: str | None = None  # its class
    number: int | None = None  # its position in the input, from 1


@dataclass(frozen=True)
class Mark:
    """A named point, which can serve to calibrate the instrument."""

    name: str
    x: float
    y: float


@dataclass(frozen=True, repr=False)
class Slide(Sequence[Region]):
    """A sequence of regions that do not overlap, with all else that their file stated."""

    regions: tuple[Region, ...]
    format: str = ""
    source: str = ""
    scale: Scale = field(default_factory=Scale)
    marks: tuple[Mark, ...] = ()  # the points named as calibration marks, in order
    points: tuple[Mark, ...] = ()  # every named point
    repairs: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # what was skipped, and hints

    def __len__(self) -> int:
        return len(self.regions)

    def __getitem__(self, index: Any) -> Any:
        return self.regions[index]

    def __iter__(self) -> Iterator[Region]:
        return iter(self.regions)

    def __repr__(self) -> str:
        return f"<Slide {self.source}: {len(self)} regions, {self.scale.show_area(self.area)}>"

    @property
    def area(self) -> float:
        return sum(region.polygon.area for region in self.regions)
