"""What falls into which well, other than each shape at its own turn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from polydecomp.geometry.arrays import Floats, Ints
from polydecomp.geometry.overlaps import overlay, padded_boxes, without
from polydecomp.replay.burning import Faces, faces_of

NO_SHAPE = -1
BURN_ARC_SEGMENTS = 8  # in a quarter circle of a burn: within 0.5% of its width
BURNT_GAP_RADIUS = (
    1 / 6
)  # of the cut width: a gap in which no circle of this radius fits is all burnt
MAX_BURNS_ONE_BY_ONE = 8  # round one face: more are united first, which is then quicker
MIN_FACE_SHARE = 1e-4  # of the median shape: a smaller face cannot add up to anything that matters


@dataclass(frozen=True, eq=False)
class Strays:
    """Material that falls out of turn, one row for each face."""

    material: np.ndarray
    areas: Floats
    shape: Ints  # that it belongs to, or NO_SHAPE
    cut: Ints  # that frees it


class Playback:
    """The outcome of burning valid polygons in their order, with a laser of some width."""

    def __init__(self, shapes: np.ndarray, width: float) -> None:
        self.shapes, self.width, self.tree = shapes, width, shapely.STRtree(shapes)
        faces = faces_of(shapes, width)
        spots = shapely.point_on_surface(faces.polygons)
        face, shape = self.tree.query(spots)
        inside = shapely.contains_xy(shapes[shape], *shapely.get_coordinates(spots)[face].T)
        order = np.lexsort((shape[inside], face[inside]))
        face, shape = face[inside][order], shape[inside][order]
        is_first = np.diff(face, prepend=-1) != 0
        owners = np.full(len(spots), NO_SHAPE)
        owners[face[is_first]] = shape[is_first]
        # Each face that lies in two shapes: the earlier, the later, and the face.
        self.doubled = owners[face[~is_first]], shape[~is_first], faces.polygons[face[~is_first]]
        self.strays = self._strays(faces, owners)

    def _strays(self, faces: Faces, owners: Ints) -> Strays:
        least = MIN_FACE_SHARE * np.median(shapely.area(self.shapes))
        chosen = np.flatnonzero((owners != faces.falls_at) & (shapely.area(faces.polygons) > least))
        closed = chosen[faces.last_edge[chosen] <= faces.falls_at[chosen]]
        burnt = shapely.is_empty(
            shapely.buffer(faces.polygons[closed], -BURNT_GAP_RADIUS * self.width, quad_segs=1)
        )
        chosen = np.setdiff1d(chosen, closed[burnt])
        material, cuts = faces.polygons[chosen], faces.falls_at[chosen]

        material = self._unburnt(material, cuts)
        areas = shapely.area(material)
        real = areas > 0
        return Strays(material[real], areas[real], owners[chosen][real], cuts[real])

    def _unburnt(self, material: np.ndarray, cuts: Ints) -> np.ndarray:
        """What the burns up to its cut leave of each face."""
        face, shape = self.tree.query(padded_boxes(material, self.width / 2))
        face, shape = face[shape <= cuts[face]], shape[shape <= cuts[face]]
        bands, used = np.full(len(self.shapes), None), np.unique(shape)
        bands[used] = shapely.buffer(
            shapely.boundary(self.shapes[used]), self.width / 2, quad_segs=BURN_ARC_SEGMENTS
        )
        shapely.prepare(bands)
        # Between close shapes most faces are lanes that one burn takes whole, without an overlay.
        left = material.copy()
        left[face[shapely.contains_properly(bands[shape], material[face])]] = shapely.Polygon()
        is_met = shapely.intersects(bands[shape], left[face])
        face, shape = face[is_met], shape[is_met]
        ends = np.searchsorted(face, np.arange(len(material) + 1))
        counts = np.diff(ends)
        for at in np.flatnonzero(counts > MAX_BURNS_ONE_BY_ONE).tolist():
            burns = shapely.union_all(bands[shape[ends[at] : ends[at + 1]]])
            left[at] = overlay(shapely.difference, left[at], burns)
        for rank in range(MAX_BURNS_ONE_BY_ONE):
            due = (rank < counts) & (counts <= MAX_BURNS_ONE_BY_ONE) & ~shapely.is_empty(left)
            left[due] = overlay(shapely.difference, left[due], bands[shape[ends[:-1][due] + rank]])
        return left

    @cached_property
    def fallen(self) -> tuple[np.ndarray, Ints]:
        """All the material that falls, and the cut that frees each part."""
        cores = shapely.buffer(self.shapes, -self.width / 2, quad_segs=BURN_ARC_SEGMENTS)
        cores = without(cores, [*self.strays.material])
        if len(self.doubled[0]):
            cores = without(cores, self.shapes, np.greater)
        return np.append(cores, self.strays.material), np.append(
            np.arange(len(cores)), self.strays.cut
        )
