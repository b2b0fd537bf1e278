"""The core of a wide region: hexagons, the cells with the least perimeter that tile a plane."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import cKDTree
from shapely import Polygon

from polydecomp.geometry.arrays import Floats, Ints, Rings, norm, polygons_of, ranks

# A cell's centre keeps this far from the outline, in square roots of its area. Its corners are
# at 0.62, so the rim is never thinner than about a third of a cell.
CORE_DEPTH = 0.92
# Depth is measured to points on the outline, at most and at least so far apart, in depths.
# That errs by under 1%, and denser points would add nothing.
WIDEST_GAP, NARROWEST_GAP = 0.2, 0.02
# A hexagon on the lattice whose x unit is half its width and whose y unit is half its side.
HEXAGON_CORNERS = np.array([[1, -1], [1, 1], [0, 2], [-1, 1], [-1, -1], [0, -2]])
GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class Honeycomb:
    centres: Ints  # on the lattice
    axes: Floats  # the lattice's two unit vectors
    origin: Floats

    def __len__(self) -> int:
        return len(self.centres)

    def place(self, lattice: Ints) -> Floats:
        """Element by element, so that a corner gets the same bits in each cell that has it."""
        return lattice[..., :1] * self.axes[0] + lattice[..., 1:] * self.axes[1] + self.origin

    def split(self, polygon: Polygon) -> tuple[list[Polygon], list[Polygon]]:
        """The cells, and the connected parts of the rim that they leave."""
        cells = shapely.polygons(self.place(self.centres[:, None] + HEXAGON_CORNERS))
        return list(cells), polygons_of(polygon.difference(shapely.coverage_union_all(cells)))


def fullest_honeycomb(
    polygon: Polygon, cell_area: float, tries: int, depth: float = CORE_DEPTH
) -> Honeycomb | None:
    """The core with the most cells, of several angles and offsets. None if no cell fits."""
    depth *= math.sqrt(cell_area)
    if not tries or polygon.area < math.pi * depth**2:
        return None
    side = math.sqrt(cell_area / (1.5 * math.sqrt(3)))
    rings = Rings.of([polygon])
    samples = shapely.get_coordinates(shapely.segmentize(polygon.boundary, WIDEST_GAP * depth))
    walked = np.cumsum(norm(np.diff(samples, axis=0, prepend=samples[:1]))) // (
        NARROWEST_GAP * depth
    )
    outline = cKDTree(samples[np.diff(walked, prepend=-1) > 0], balanced_tree=False)
    middle = shapely.get_coordinates(polygon.centroid)[0]
    found = []
    for attempt in range(tries):
        angle = math.pi / 3 * (attempt * GOLDEN % 1)
        turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
        axes = turn * np.array([[math.sqrt(3) / 2], [0.5]]) * side
        origin = middle + (attempt * np.array([math.sqrt(2), math.sqrt(3)]) % 1 * [2, 3]) @ axes
        centres = _centres_inside((rings.points - origin) @ np.linalg.inv(axes), rings.following)
        places = Honeycomb(centres, axes, origin).place(centres)
        deep = np.isinf(outline.query(places, distance_upper_bound=depth)[0])
        if deep.any():
            found.append(Honeycomb(centres[deep], axes, origin))
    return max(found, key=len, default=None)


def _centres_inside(points: Floats, following: Ints) -> Ints:
    """Scan the lattice row by row, so that empty parts of the bounding box cost nothing."""
    x, y = points[:, 0], points[:, 1] / 3
    low, high = np.ceil(np.minimum(y, y[following])), np.ceil(np.maximum(y, y[following]))
    tail, rank = ranks((high - low).astype(np.int64))
    head, rows = following[tail], low[tail].astype(np.int64) + rank
    crossings = x[tail] + (rows - y[tail]) / (y[head] - y[tail]) * (x[head] - x[tail])
    order = np.lexsort((crossings, rows))
    rows = rows[order][::2]
    spans = np.ceil((crossings[order].reshape(-1, 2) - rows[:, None] % 2) / 2).astype(np.int64)
    span, rank = ranks(spans[:, 1] - spans[:, 0])
    return np.column_stack([2 * (spans[span, 0] + rank) + rows[span] % 2, 3 * rows[span]])
