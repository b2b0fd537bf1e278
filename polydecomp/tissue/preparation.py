"""Fill, grow and simplify the regions, never into the keep-out or into each other.

This comes before the cutting, so that the bounds hold for what is really cut.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely
from shapely import Geometry, MultiPolygon, Polygon

from polydecomp.geometry.arrays import polygons_of
from polydecomp.geometry.overlaps import as_array, one_geometry, overlaps, without
from polydecomp.model.options import Options
from polydecomp.model.slide import Region
from polydecomp.model.traits import PLAIN, Traits
from polydecomp.tissue.margins import grown
from polydecomp.tissue.simplifying import simplified


@dataclass(frozen=True, slots=True)
class Prepared:
    """A region as it will be cut."""

    number: int
    name: str | None
    label: str | None
    original: Geometry  # empty if all of the region went to another
    tissue: Geometry  # empty, too, if a negative margin removed it
    filled_holes: int = 0
    filled_area: float = 0.0
    area_change: float = 0.0  # by margin and simplification
    well: str | None = None
    traits: Traits = PLAIN
    is_uncut: bool = False  # it lies in no band, or in a voxel with too little tissue

    @property
    def region(self) -> int:
        """Its number, as a result calls it."""
        return self.number


@dataclass(frozen=True)
class Preparation:
    regions: list[Prepared]
    held_back: Counter[str] = field(default_factory=Counter)  # growth refused, by keep-out class
    traded: float = 0.0  # the area that simplifying moved between regions
    reclassed: float = 0.0  # of that, between classes
    from_annotations: float = 0.0  # the area that cells grew into the annotations that hold them


def prepare(
    regions: Sequence[Region],
    keep_out: Sequence[Region],
    options: Options,
    other_cells: Sequence[Polygon] = (),
    tolerance: float = math.inf,
) -> Preparation:
    """The tissue of each region, in the same order. A margin is true to within `tolerance`."""
    originals = as_array([region.polygon for region in regions])
    barriers = as_array([region.polygon for region in keep_out])
    labels = [region.label for region in regions]
    kinds = [(region.label, region.well) for region in regions]
    filled = _filled(originals, kinds, barriers, options)
    originals[filled.swallowed] = MultiPolygon()
    tissue, counts, areas = filled.shapes, filled.counts, filled.areas
    changes, held_back, traded = np.zeros(len(regions)), Counter[str](), (0.0, 0.0)
    gained = 0.0
    if options.margin or options.simplify:
        if options.margin:
            growth = grown(tissue, regions, keep_out, other_cells, options.margin, tolerance)
            tissue, refused, gained = growth
            for at in np.flatnonzero(refused).tolist():
                held_back[keep_out[at].title] += refused[at]
        vanished = filled.shapes[shapely.is_empty(tissue)]
        barriers = np.concatenate([barriers, vanished[~shapely.is_empty(vanished)]])
        if options.simplify:
            barriers = without(barriers, tissue) if gained else barriers
            smooth = simplified(tissue, labels, barriers, options.simplify)
            tissue, traded = smooth.shapes, (smooth.traded, smooth.reclassed)
        changes = shapely.area(tissue) - shapely.area(filled.shapes)
        # Growing closes bays and narrows holes, which makes new pinholes.
        again = _filled(tissue, kinds, barriers, options)
        originals[again.swallowed] = MultiPolygon()
        tissue, counts, areas = again.shapes, counts + again.counts, areas + again.areas
        changes[shapely.is_empty(tissue) & ~shapely.is_empty(originals)] = 0
    numbers = [region.number or at for at, region in enumerate(regions, start=1)]
    names = [region.name for region in regions]
    columns = (
        numbers,
        names,
        labels,
        originals,
        tissue,
        counts.tolist(),
        areas.tolist(),
        changes.tolist(),
        [region.well for region in regions],
        [region.traits for region in regions],
    )
    return Preparation(
        [Prepared(*row) for row in zip(*columns, strict=True)], held_back, *traded, gained
    )


@dataclass(frozen=True, eq=False)
class _Filling:
    shapes: np.ndarray
    counts: np.ndarray  # of the holes filled in each shape
    areas: np.ndarray  # that each gained of what was no tissue
    swallowed: list[int]  # the specks that are now part of the shape round them


def _filled(
    shapes: np.ndarray, kinds: Sequence[object], barriers: np.ndarray, options: Options
) -> _Filling:
    """Fill each pinhole that is empty, or holds only specks of its own class that are under l."""
    filling = _Filling(shapes.copy(), np.zeros(len(shapes), int), np.zeros(len(shapes)), [])
    holes, owners = _pinholes(shapes, options.pinhole)
    if not len(holes):
        return filling
    blocked = set(overlaps(holes, barriers).first.tolist())
    inside = overlaps(holes, shapes, lambda hole, other: owners[hole] != other)
    specks: dict[int, set[int]] = {}
    for hole, other in zip(inside.first.tolist(), inside.second.tolist(), strict=True):
        specks.setdefault(hole, set()).add(other)
        alike = kinds[other] == kinds[owners[hole]] and shapes[other].area < options.min_area
        if not (alike and holes[hole].covers(shapes[other])):
            blocked.add(hole)
    chosen = [hole for hole in range(len(holes)) if hole not in blocked]
    swallowed = {speck for hole in chosen for speck in specks.get(hole, ())}
    plugs: dict[int, list[Polygon]] = {}
    for hole in chosen:
        if owners[hole] not in swallowed:
            plugs.setdefault(int(owners[hole]), []).append(holes[hole])
            filling.areas[owners[hole]] -= sum(shapes[at].area for at in specks.get(hole, ()))
    for at, own in plugs.items():
        filling.shapes[at], filling.counts[at] = _plugged(shapes[at], own), len(own)
        filling.areas[at] += filling.shapes[at].area - shapes[at].area
    filling.swallowed.extend(sorted(swallowed))
    filling.shapes[filling.swallowed] = MultiPolygon()
    return filling


def _pinholes(shapes: np.ndarray, below: float) -> tuple[np.ndarray, np.ndarray]:
    """The holes under that area as polygons, and the index of each one's shape."""
    suspects = np.flatnonzero(
        (shapely.get_num_interior_rings(shapes) > 0) | (shapely.get_num_geometries(shapes) > 1)
    )
    parts, shape = shapely.get_parts(shapes[suspects], return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    inner = np.diff(part, prepend=-1) == 0
    holes = shapely.polygons(rings[inner])
    small = shapely.area(holes) < below
    return holes[small], suspects[shape[part[inner][small]]]


def _plugged(shape: Geometry, holes: list[Polygon]) -> Geometry:
    gone = {hole.exterior for hole in holes}
    parts = [
        Polygon(part.exterior, [ring for ring in shapely.get_rings(part)[1:] if ring not in gone])
        for part in polygons_of(shape)
    ]
    # One part may have lain in a hole of another.
    return parts[0] if len(parts) == 1 else one_geometry(polygons_of(shapely.union_all(parts)))
