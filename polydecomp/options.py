"""The choices that shape a decomposition. Lengths and areas are in the outline's own units."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from polydecomp.choices import GOALS, MAX_FRAGMENTS, METHODS, SKELETONS
from polydecomp.errors import InputError

PINHOLE = 0.01  # of max_area


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `decompose`; docs/python.md describes each."""

    min_area: float
    max_area: float
    method: str = "auto"
    skeleton: str = "vector"
    goal: str = "fewest"
    fragments: int | None = None
    min_fatness: float = 0.0
    min_width: float = 0.0
    margin: float = 0.0
    simplify: float = 0.0
    fill_holes: float | None = None
    resolution: float | None = None
    prune: float | None = None
    grid: float | None = None
    max_fragments: int = MAX_FRAGMENTS

    def __post_init__(self) -> None:
        for name, choices in (("method", METHODS), ("skeleton", SKELETONS), ("goal", GOALS)):
            if (value := getattr(self, name)) not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, got {value!r}")
        for name in ("min_area", "max_area", "min_fatness", "min_width", "margin", "simplify"):
            self._number(name, signed=name == "margin")
        for name in ("fill_holes", "resolution", "prune", "grid"):
            if getattr(self, name) is not None:
                self._number(name)
        for name in ("max_fragments", "fragments")[: 1 if self.fragments is None else 2]:
            if not isinstance(value := getattr(self, name), Integral) or int(value) < 1:
                raise InputError(f"{name} must be a whole number of at least 1, got {value!r}")
            object.__setattr__(self, name, int(value))
        self._check_together()

    @property
    def pinhole(self) -> float:
        """Holes under this area count as tissue."""
        return PINHOLE * self.max_area if self.fill_holes is None else self.fill_holes

    def _number(self, name: str, signed: bool = False) -> None:
        value: Any = getattr(self, name)
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"{name} must be a finite number, got {value!r}")
        if float(value) < 0 and not signed:
            raise InputError(f"{name} must not be negative, got {value}")
        object.__setattr__(self, name, float(value))

    def _check_together(self) -> None:
        if self.max_area == 0 or self.resolution == 0:
            raise InputError(f"{'resolution' if self.max_area else 'max_area'} must be above 0")
        if self.min_area > self.max_area:
            raise InputError(f"min_area {self.min_area:g} exceeds max_area {self.max_area:g}")
        if self.min_fatness > 1:
            raise InputError(f"min_fatness is at most 1, that of a disc; got {self.min_fatness:g}")
        if self.goal == "most" and self.fragments is not None:
            raise InputError("the goal 'most' and a fixed number of fragments exclude each other")
        if self.goal == "most" and self.min_area == 0:
            raise InputError("the goal 'most' needs a min_area above 0")
        if self.skeleton != "raster" and (self.resolution, self.prune) != (None, None):
            raise InputError("resolution and prune apply to the raster skeleton only")
