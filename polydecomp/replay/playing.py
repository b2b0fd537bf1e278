"""What falls into which well, other than each shape at its own turn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from polydecomp.geometry.arrays import Floats, Ints
from polydecomp.geometry.overlaps import Overlaps, padded_boxes, subtracted, without
from polydecomp.replay.burning import Faces

NO_SHAPE = -1
FINE_ARC_SEGMENTS = 8  # in a quarter circle of a burn: within 0.5% of its width
SPOTS_AT_ONCE = 50_000  # that are looked up together, which bounds the memory
MIN_FACE_SHARE = 1e-6  # of the median shape: a smaller face cannot add up to anything that matters


@dataclass(frozen=True, eq=False)
class Strays:
    """Material that falls out of turn, one row for each face."""

    areas: Floats
    shape: Ints  # that it belongs to, or NO_SHAPE
    cut: Ints  # that frees it


class Playback:
    """The outcome of burning valid polygons in their order, with a laser of some width."""

    def __init__(self, shapes: np.ndarray, width: float) -> None:
        self.shapes, self.width, self.tree = shapes, width, shapely.STRtree(shapes)
        self._faces = faces = Faces(shapes, width)
        least = MIN_FACE_SHARE * np.median(shapely.area(shapes))
        is_counted = (faces.areas > least) & (faces.falls_at < len(shapes))
        face, shape = self._shapes_round(faces.spots, np.flatnonzero(is_counted))
        is_first = np.diff(face, prepend=-1) != 0
        owners = np.full(len(is_counted), NO_SHAPE)
        owners[face[is_first]] = shape[is_first]
        # For each face that lies in two shapes: the earlier, the later, and its area.
        self.doubled = owners[face[~is_first]], shape[~is_first], faces.areas[face[~is_first]]
        areas = faces.unburnt(is_counted & (owners != faces.falls_at))
        self._is_stray = is_stray = areas > 0
        self.strays = Strays(areas[is_stray], owners[is_stray], faces.falls_at[is_stray])

    def _shapes_round(self, spots: Floats, faces: Ints) -> tuple[Ints, Ints]:
        """Each of those faces with each shape that it lies in, in the order of both."""

        def pairs(own: Ints) -> Ints:
            at, shape = self.tree.query(shapely.points(spots[own]))
            is_inside = shapely.contains_xy(self.shapes[shape], *spots[own[at]].T)
            return own[at[is_inside]] * len(self.shapes) + shape[is_inside]

        batches = np.array_split(faces, len(faces) // SPOTS_AT_ONCE + 1)
        return np.divmod(np.sort(np.concatenate(list(map(pairs, batches)))), len(self.shapes))

    def _unburnt(self, faces: np.ndarray) -> np.ndarray:
        """What the burns up to its cut leave of each face that falls out of turn."""
        face, shape = self.tree.query(padded_boxes(faces, self.width / 2))
        is_burnt = shape <= self.strays.cut[face]
        face, shape = face[is_burnt], shape[is_burnt]
        bands, used = np.full(len(self.shapes), None), np.unique(shape)
        outlines = shapely.boundary(self.shapes[used])
        bands[used] = shapely.buffer(outlines, self.width / 2, quad_segs=FINE_ARC_SEGMENTS)
        return subtracted(faces, Overlaps(face, shape, np.zeros(len(face)), bands[shape]))

    @cached_property
    def fallen(self) -> tuple[np.ndarray, Ints]:
        """All the material that falls, and the cut that frees each part."""
        cores = shapely.buffer(self.shapes, -self.width / 2, quad_segs=FINE_ARC_SEGMENTS)
        faces = self._faces.polygons(self._is_stray)
        cores, strays = without(cores, faces), self._unburnt(faces)
        if len(self.doubled[0]):
            cores = without(cores, self.shapes, np.greater)
        return np.append(cores, strays), np.append(np.arange(len(cores)), self.strays.cut)
