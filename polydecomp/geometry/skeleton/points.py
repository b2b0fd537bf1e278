"""The discrete skeleton S of a polygon: skeleton points with their contact points."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from shapely import Polygon

from polydecomp.geometry.arrays import Flags, Floats, Ints, cross, norm, ranks
from polydecomp.geometry.compiled import compiled
from polydecomp.geometry.skeleton.mesh import triangulate

NONE = -1
GRAINS = 64  # subpolygons to a fragment: fine enough to fill a fragment to within 2%
HAIRLINE_STEPS = 16  # boundary points to a grain along a hairline, whose triangles weigh little,
MAX_SPACING_FACTOR = 100  # but at most this many times as far apart as elsewhere
# The least barycentric coordinate of a skeleton point, so that no spoke is an edge.
MIN_BARYCENTRIC = 0.1


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Skeleton points, each joined by straight spokes to two or three contact points.

    Spokes never cross, so the stretches of boundary from a point's first contact to its last are
    nested; each point comes after those that it encloses.

    Attributes
    ----------
    boundary : array of shape (m, 2)
        Runs anticlockwise round the tissue, and along both sides of the slit that opens each
        hole.
    points : array of shape (n, 2)
        The skeleton points.
    contacts : array of shape (n, 3)
        Each point's first, middle and last contact, as positions on the boundary. The middle one
        is -1 except where `branching` is true.
    edges : array of shape (n - 1, 2)
        Pairs of neighbouring skeleton points.
    radii : array of shape (n,)
        The radius of each point's disc: the distance to its nearest contact.

    Examples
    --------
    >>> from shapely import box
    >>> from polydecomp import partition, stages
    >>> skeleton = stages.skeleton(box(0, 0, 50, 5), max_area=100)
    >>> len(skeleton.edges) == len(skeleton.points) - 1
    True
    """

    boundary: Floats
    points: Floats
    contacts: Ints

    @classmethod
    def ordered(cls, boundary: Floats, points: Floats, contacts: Ints) -> "Skeleton":
        unordered = cls(boundary, points, contacts)
        enclosed = unordered.sectors[:, :2].sum(axis=1)
        return unordered.only(np.lexsort((enclosed, -contacts[:, 0], contacts[:, 2])))

    def only(self, keep: Flags | Ints) -> "Skeleton":
        """Some of the points."""
        some = Skeleton(self.boundary, self.points[keep], self.contacts[keep])
        # A point's sectors do not depend on the others, so the cached ones are handed on.
        vars(some).update(_swept=self._swept, sectors=self.sectors[keep])
        return some

    def contact_points(self, point: int) -> Floats:
        """The coordinates of one skeleton point's contacts."""
        return self.boundary[self.contacts[point][self.contacts[point] != NONE]]

    @property
    def edges(self) -> Ints:
        """The skeleton as a tree: pairs of neighbouring skeleton points."""
        parents = self.parents.copy()
        outermost = np.flatnonzero(parents == NONE)
        parents[outermost[:-1]] = outermost[1:]
        return np.column_stack([np.arange(len(parents)), parents])[parents != NONE]

    @cached_property
    def parents(self) -> Ints:
        """The next point that encloses each point, or NONE."""
        return _parents(np.ascontiguousarray(self.contacts[:, 0]))

    @property
    def branching(self) -> Flags:
        return self.contacts[:, 1] != NONE

    @cached_property
    def spokes(self) -> Floats:
        """The distance from each point to each of its contacts; 0 for NONE."""
        return norm(self.boundary[self.contacts] - self.points[:, None]) * (self.contacts != NONE)

    @property
    def radii(self) -> Floats:
        """The distance from each point to its nearest contact."""
        return np.where(self.contacts == NONE, np.inf, self.spokes).min(axis=1)

    @cached_property
    def _swept(self) -> Floats:
        local = self.boundary - self.boundary[0]
        return np.concatenate([[0], np.cumsum(cross(local[:-1], local[1:]))]) / 2

    @property
    def area(self) -> float:
        return float(self._swept[-1])

    @cached_property
    def sectors(self) -> Floats:
        """The areas between each point's spokes: first to middle, middle to last, and the rest.

        Without a middle spoke, the first sector runs to the last spoke and the second is 0.
        """
        contacts = np.where(self.contacts == NONE, self.contacts[:, 2:], self.contacts)
        origin = self.boundary[0]
        fans = cross(self.boundary[contacts] - origin, (self.points - origin)[:, None]) / 2
        inner = np.diff(self._swept[contacts] + fans, axis=1)
        return np.column_stack([inner, self.area - inner.sum(axis=1)])


def boundary_spacing(polygon: Polygon, grain: float) -> float:
    """Boundary points so far apart that two of them span a grain across a compact fragment."""
    spacing = math.sqrt(grain) / 2
    width = 2 * polygon.area / polygon.length
    return max(spacing, min(grain / (HAIRLINE_STEPS * width), MAX_SPACING_FACTOR * spacing))


def chordal_axis(polygon: Polygon, grain: float, variant: int = 0) -> Skeleton:
    """The chordal axis of the Delaunay triangles, with subpolygons of about `grain` at most.

    It is quicker to find than the medial axis, and its cuts are straight, so "auto" starts from it.
    The middle of each inner triangle side is a skeleton point whose cut is that straight side.
    A triangle with three inner sides holds a branching point.
    """
    mesh = triangulate(polygon, boundary_spacing(polygon, grain), variant)
    boundary, triangles = mesh.boundary, mesh.triangles
    corners = boundary[triangles]
    side_ends = np.array([[0, 1], [1, 2], [0, 2]])
    ends = triangles[:, side_ends]
    gaps = ends[..., 1] - ends[..., 0]
    inner = (gaps > 1) & (gaps < len(boundary) - 1)
    middles = corners[:, side_ends].mean(axis=2)
    areas = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
    branching = inner.all(axis=1)

    # Each inner side is the outermost side of exactly one triangle.
    chords = inner[:, 2]
    shares = _centre_shares(corners)
    # Without a branching point, a heavy triangle is swept from one inner side to the far corner.
    facing = np.array([2, 0, 1])
    shares[~branching] = np.eye(3)[facing[inner[~branching].argmax(axis=1)]]
    centres = corners[:, 0] + (shares[..., None] * (corners - corners[:, :1])).sum(axis=1)

    wedges = areas[:, None] * shares[:, facing] / grain
    wedges[~branching] /= 2
    extra = np.maximum(np.ceil(wedges).astype(np.int64) - 1, 0).ravel()
    owner, rank = ranks(extra)
    start = middles.reshape(-1, 2)[owner]
    bent = start + (centres[owner // 3] - start) * ((rank + 1) / (extra[owner] + 1))[:, None]

    pairs = np.concatenate([ends[chords, 2], ends.reshape(-1, 2)[owner]])
    return Skeleton.ordered(
        boundary,
        np.concatenate([middles[chords, 2], bent, centres[branching]]),
        np.concatenate([np.insert(pairs, 1, NONE, axis=1), triangles[branching]]),
    )


def simplified(skeleton: Skeleton, grain: float, twig: float) -> Skeleton:
    """Fold twigs lighter than `twig` into their branch, and keep the shortest cut in each grain."""
    sectors = skeleton.sectors
    lightest = np.where(skeleton.branching, sectors.min(axis=1), sectors[:, ::2].min(axis=1))
    skeleton = skeleton.only(lightest >= twig)

    count, parents, plain = len(skeleton.points), skeleton.parents, ~skeleton.branching
    children = np.bincount(parents[parents != NONE], minlength=count)
    level = np.floor(skeleton.sectors[:, 0] / grain)
    # A point's only child comes directly before it.
    same_grain = (children == 1) & plain & np.roll(plain, 1) & (level == np.roll(level, 1))
    group = np.cumsum(~same_grain)
    order = np.lexsort((skeleton.spokes.sum(axis=1), group))
    keep = np.zeros(count, dtype=bool)
    keep[order[np.unique(group[order], return_index=True)[1]]] = True
    return skeleton.only(keep)


def _centre_shares(corners: Floats) -> Floats:
    """Barycentric coordinates of each circumcentre, drawn inside where the triangle is obtuse."""
    squares = ((np.roll(corners, -1, axis=1) - np.roll(corners, -2, axis=1)) ** 2).sum(axis=2)
    squares /= squares.sum(axis=1, keepdims=True)
    shares = np.maximum(squares * (1 - 2 * squares), 1e-12)
    shares = np.maximum(shares / shares.sum(axis=1, keepdims=True), MIN_BARYCENTRIC)
    return shares / shares.sum(axis=1, keepdims=True)


@compiled
def _parents(first: Ints) -> Ints:
    parents = np.full(len(first), NONE, np.int64)
    waiting = np.empty(len(first), np.int64)
    depth = 0
    for point in range(len(first)):
        while depth and first[waiting[depth - 1]] >= first[point]:
            depth -= 1
            parents[waiting[depth]] = point
        waiting[depth] = point
        depth += 1
    return parents
