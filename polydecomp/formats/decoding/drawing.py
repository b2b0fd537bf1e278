"""What a reader finds in a file, before any repair."""

import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely import Geometry

from polydecomp.errors import InputError
from polydecomp.formats.decoding import limits
from polydecomp.geometry.affine import applied, factor_of
from polydecomp.geometry.arrays import Floats, norm, parts_of
from polydecomp.model.slide import Mark
from polydecomp.model.traits import PLAIN, Traits
from polydecomp.model.units import Scale

ELLIPSE_CORNERS = 180  # which hold all but 0.02% of its area
# As a share of a stroke's length: with its ends closer than this, it is an outline.
MAX_CLOSING_GAP_SHARE = 0.02
# What ids are called that have no title in their file.
FEATURE_ID, INDEX, MASK_LABEL, FOV_AND_CELL = "feature id", "index", "mask label", "fov_cell"


class Annotation(NamedTuple):
    """One drawn object. Each part is an outline followed by its holes."""

    parts: list[list[Floats]]
    name: str | None = None
    label: str | None = None
    cell: bool = False  # a QuPath cell, detection or tile
    negative: bool = False
    layer: int = 0  # a negative subtracts from its own layer only
    well: str | None = None
    traits: Traits = PLAIN
    ids: Mapping[str, str] | None = None  # all that the file gives it, by their titles


@dataclass
class Drawing:
    scale: Scale = field(default_factory=Scale)
    annotations: list[Annotation] = field(default_factory=list)
    points: list[Mark] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    closes_rings: bool = False  # whether the format repeats a ring's first point at its end
    disjoint: bool = False  # whether the format rules out overlaps
    marks: list[Mark] | None = None  # set where the format itself says which points calibrate
    vertices: int = 0
    implied_pixel_size: float | None = None  # in µm, by the areas that the file states
    numbers: list[int] = field(default_factory=list)  # of an instrument's shapes, in their file
    moved_by: Floats | None = None  # the map from the file's own coordinates, if they were moved
    missing_cores: list[Annotation] = field(default_factory=list)  # no tissue, but may hold some

    # Lines and points with their name and class. They are no tissue, but distances can be measured.
    landmarks: list[tuple[str | None, str | None, Geometry]] = field(default_factory=list)

    def add(
        self, parts: Sequence[Sequence[Any]], name: Any = None, label: Any = None, **role: Any
    ) -> None:
        name, label = text_or_none(name), text_or_none(label)
        where = f"annotation {len(self.annotations) + 1}" + (f" ({name!r})" if name else "")
        rings = [[coordinates(ring, where) for ring in part] for part in parts]
        self.vertices += sum(len(ring) for part in rings for ring in part)
        limits.at_most(self.vertices, limits.MAX_VERTICES, "vertices")
        limits.at_most(len(self.annotations) + 1, limits.MAX_REGIONS, "annotations")
        self.annotations.append(Annotation(rings, name, label, **role))

    def add_ring(self, ring: Any, name: Any = None, label: Any = None, **role: Any) -> None:
        self.add([[ring]], name, label, **role)

    def add_stroke(self, ring: Any, name: Any = None, label: Any = None, **role: Any) -> None:
        """A stroke that the file calls open is a line, unless its ends all but meet."""
        points = coordinates(ring, "a line")
        if (
            len(points) > 3
            and norm(points[-1] - points[0])
            < MAX_CLOSING_GAP_SHARE * norm(np.diff(points, axis=0)).sum()
        ):
            self.add_ring(points, name, label, **role)
        else:
            self.add_line(points, name, label)

    def add_line(self, points: Any, name: Any, label: Any) -> None:
        self.skipped["line"] += 1
        if len(line := coordinates(points, "a line")) > 1:
            self.landmarks.append(
                (text_or_none(name), text_or_none(label), shapely.LineString(line))
            )

    def add_geometry(
        self, geometry: Geometry, name: Any = None, label: Any = None, **role: Any
    ) -> None:
        polygons = []
        for part in parts_of(geometry):
            if isinstance(part, shapely.Polygon):
                polygons.append([shapely.get_coordinates(r) for r in shapely.get_rings(part)])
            elif isinstance(part, shapely.Point):
                self.add_points(shapely.get_coordinates(part), name, label)
            else:
                self.add_line(shapely.get_coordinates(part), name, label)
        if polygons:
            self.add(polygons, name, label, **role)

    def move(self, matrix: Floats, frame: Scale) -> None:
        """All that is drawn, by an affine map into another frame. It keeps its size in µm."""

        def moved(marks: list[Mark]) -> list[Mark]:
            return [Mark(m.name, *applied(matrix, np.array([m.x, m.y])).tolist()) for m in marks]

        for annotation in (*self.annotations, *self.missing_cores):
            for part in annotation.parts:
                part[:] = [coordinates(applied(matrix, ring), "a moved outline") for ring in part]
        self.points, self.marks = moved(self.points), self.marks and moved(self.marks)
        self.landmarks = [
            (name, label, shapely.transform(shape, lambda points: applied(matrix, points)))
            for name, label, shape in self.landmarks
        ]
        before = np.eye(3, 2) if self.moved_by is None else self.moved_by
        self.moved_by = np.vstack([before[:2] @ matrix[:2], applied(matrix, before[2])])
        factor = factor_of(matrix)
        microns, implied = self.scale.microns, self.implied_pixel_size
        self.scale = replace(frame, microns=microns and float(f"{microns / factor:.12g}"))
        self.implied_pixel_size = implied and implied / factor

    def warn_of_planes(self, planes: set[str]) -> None:
        if len(planes) > 1:
            self.warnings.append(
                f"the objects lie in {len(planes)} image planes ({', '.join(sorted(planes)[:8])}), "
                "which are treated as one; export a single plane unless they show the same section"
            )

    def add_points(self, points: Any, name: Any, label: Any = None) -> None:
        """Points are no tissue, but a named one may be a calibration mark."""
        places, name = coordinates(points, "a point").tolist(), text_or_none(name)
        if places:
            self.landmarks.append((name, text_or_none(label), shapely.MultiPoint(places)))
        if name is None:
            self.skipped["point"] += len(places)
        elif len(places) == 1:
            self.points.append(Mark(name, *places[0]))
        else:
            self.points += [Mark(f"{name} {n}", *place) for n, place in enumerate(places, start=1)]


def text_or_none(value: Any) -> str | None:
    if isinstance(value, str) and value.isascii():
        return value.strip() or None
    if (
        not isinstance(value, (str, Real)) or value != value
    ):  # NaN is how pandas leaves a cell empty
        return None
    # JSON can spell half a surrogate pair, which no file can hold.
    text = str(value).encode("utf-8", "replace").decode()
    return unicodedata.normalize("NFC", text).strip() or None


def coordinates(values: Any, where: str) -> Floats:
    """A checked array of x and y; a third coordinate is dropped."""
    try:
        try:
            points = np.asarray(values, dtype=np.float64)
        except ValueError:  # only some points have a z
            points = np.array([point[:2] for point in values], dtype=np.float64)
    except (TypeError, ValueError, OverflowError, KeyError):
        raise InputError(f"{where} has coordinates that are not pairs of numbers") from None
    if points.ndim == 1 and not points.size:
        return np.empty((0, 2))
    if points.ndim != 2 or points.shape[1] < 2:
        raise InputError(f"{where} has coordinates that are not pairs of numbers")
    points = points[:, :2]
    if not abs(points).max(initial=0) <= limits.MAX_COORDINATE:
        if not np.isfinite(points).all():
            raise InputError(f"{where} has a NaN or infinite coordinate")
        raise InputError(f"{where} has a coordinate beyond {limits.MAX_COORDINATE:g}")
    return points


def rectangle(corners: Any) -> Floats:
    (left, top), (right, bottom) = coordinates(corners, "a rectangle")
    return np.array([(left, top), (right, top), (right, bottom), (left, bottom)])


def ellipse(corners: Any) -> Floats:
    """The ellipse in the box with these two opposite corners."""
    first, along, _, across = rectangle(corners)
    return ellipse_between(first, along, across)


def circle(centre: Any, radius: Any) -> Floats:
    (middle,) = coordinates([centre], "a circle")
    (reach,) = coordinates([(radius, radius)], "a radius")
    return ellipse([middle - reach, middle + reach])


def ellipse_between(corner: Floats, one: Floats, other: Floats) -> Floats:
    """The closed ellipse in a box that may be turned, from a corner and the two next to it."""
    angles = np.arange(ELLIPSE_CORNERS + 1)[:, None] % ELLIPSE_CORNERS * 2 * np.pi / ELLIPSE_CORNERS
    return (one + other + (one - corner) * np.cos(angles) + (other - corner) * np.sin(angles)) / 2
