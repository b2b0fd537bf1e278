"""Distances from landmarks, and the bands or voxels that a slide is divided into."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from polydecomp.geometry.arrays import Floats, parts_of
from polydecomp.model.traits import Zone
from polydecomp.model.units import Scale


@dataclass(frozen=True)
class Landmark:
    """All that is drawn of one class: areas, lines and points."""

    geometry: shapely.Geometry

    @cached_property
    def area(self) -> shapely.Geometry:
        parts = parts_of(self.geometry)
        found = shapely.union_all(parts[shapely.get_dimensions(parts) == 2])
        shapely.prepare(found)
        return found

    @cached_property
    def _border(self) -> shapely.STRtree:
        """Its single segments and points, so that a long outline is not walked for each query."""
        parts = parts_of(self.geometry)
        kinds = shapely.get_dimensions(parts)
        lines = np.concatenate([shapely.get_rings(parts[kinds == 2]), parts[kinds == 1]])
        points, line = shapely.get_coordinates(lines, return_index=True)
        segments = np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]]
        return shapely.STRtree(np.concatenate([shapely.linestrings(segments), parts[kinds == 0]]))

    def distances(self, places: Floats) -> Floats:
        """To its border, and negative inside."""
        points = shapely.points(places)
        found = shapely.distance(points, self._border.geometries[self._border.nearest(points)])
        return np.where(shapely.contains_xy(self.area, *places.T), -found, found)


@dataclass(frozen=True)
class Zoning:
    """Lengths are in the units of the coordinates. With `end`, the edges are positions instead."""

    start: Landmark | None = None
    end: Landmark | None = None
    edges: tuple[float, ...] = ()  # of the bands, ascending
    voxel: tuple[float, float] | None = None  # the signed steps to the next column and row
    corner: tuple[float, float] = (0.0, 0.0)  # of the first voxel
    columns: int = 0

    @property
    def has_zones(self) -> bool:
        return bool(self.edges or self.voxel)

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

    def band(self, rank: int, scale: Scale) -> Zone:
        factor = 1.0 if self.end else scale.factor
        low, high = (f"{edge * factor:.6g}" for edge in self.edges[rank : rank + 2])
        return Zone(f"[{low}, {high})", rank)

    def square(self, row: int, column: int) -> Zone:
        """Of a row and a column from 0."""
        name = f"row {row + 1} column {column + 1}"
        return Zone(name, row * self.columns + column, row + 1, column + 1)

    def zones_at(self, places: Floats, scale: Scale) -> list[Zone | None]:
        if self.voxel:
            steps = np.floor((places - self.corner) / self.voxel).astype(int).tolist()
            return [
                self.square(r, c) if r >= 0 and 0 <= c < self.columns else None for c, r in steps
            ]
        if not self.edges or not len(places):
            return [None] * len(places)
        bands = [self.band(rank, scale) for rank in range(len(self.edges) - 1)]
        ranks = np.searchsorted(self.edges, self.measure(places), side="right") - 1
        return [bands[rank] if 0 <= rank < len(bands) else None for rank in ranks.tolist()]
