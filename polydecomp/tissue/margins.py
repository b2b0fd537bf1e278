"""Growing regions by a margin: up to other tissue, and half way towards each other.

The line half way between two outlines is part of the Voronoi diagram of points along them. Those
points are taken a little inside each outline. That leaves the line where it is, and lets few
points give a smooth one, even between cells that touch. Each stretch of it is then simplified
once for both sides, so that a grown cell has about as many vertices as it had.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pythoncdt
import shapely

from polydecomp.activity import doing
from polydecomp.geometry.arrays import Flags, Floats, Ints, cross, distinct_points, polygons_of
from polydecomp.geometry.chains import chains
from polydecomp.geometry.overlaps import (
    as_array,
    one_geometry,
    overlaps,
    overlay,
    padded_boxes,
    subtracted,
    without,
)
from polydecomp.model.slide import Region

MAX_ERROR_SHARE = 0.1  # of the margin: how far its outline may be off, however wide the burn
STEP_TO_TOLERANCE = 4  # between the points: the line then wavers by a third of the tolerance
INSET_TO_TOLERANCE = 3  # of the points: a right-angled corner then moves the line by 0.6 of it
THIN_INSET_SHARE = 1e-3  # of that inset, for a shape with parts that are too thin for all of it
MIN_AREA_SHARE_REGROWN = 0.97  # of a shape, when its inset is grown back: less means thin parts
MAX_SITES = 3_000_000  # beyond this they are spaced more widely, to bound the memory
CENTRES_AT_ONCE = 200_000  # likewise
SNAP_TO_TOLERANCE = 2.0**-12  # centres this close are one: four points often lie on a circle


class Growth(NamedTuple):
    shapes: np.ndarray
    refused: Floats  # for each of the keep-out, the growth that it stopped
    from_annotations: float  # the area that cells took from the annotations that hold them


def grown(
    before: np.ndarray,
    regions: Sequence[Region],
    keep_out: Sequence[Region],
    other_cells: Sequence[shapely.Polygon],
    margin: float,
    tolerance: float,
) -> Growth:
    """`before` has a shape for each region. A cell may enter its annotation, but no other cell."""
    doing("growing the margins")
    error = min(tolerance, MAX_ERROR_SHARE * abs(margin))
    # An arc of so many segments to a quarter circle falls short by half the error at most.
    segments = math.ceil(math.pi / 4 / math.acos(1 - error / 2 / abs(margin)))
    moved = shapely.buffer(before, margin, quad_segs=segments)
    broken = ~shapely.is_valid(moved)
    moved[broken] = shapely.make_valid(moved[broken], method="structure", keep_collapsed=False)
    if margin < 0:
        return Growth(moved, np.zeros(len(keep_out)), 0.0)
    moved = met_half_way(shapely.simplify(moved, error / 2), before, margin, min(tolerance, margin))
    barriers = as_array([*(region.polygon for region in keep_out), *other_cells])

    def is_own_annotation(ours: Ints, theirs: Ints) -> Flags:
        pairs = zip(ours.tolist(), theirs.tolist(), strict=True)
        return np.array(
            [
                b < len(keep_out) and regions[a].traits.may_grow_into(keep_out[b].traits)
                for a, b in pairs
            ],
            dtype=bool,
        )

    taken = overlaps(moved, barriers, lambda ours, theirs: ~is_own_annotation(ours, theirs))
    refused = np.bincount(taken.second, taken.areas, len(barriers)).astype(float)[: len(keep_out)]
    moved = _attached(subtracted(moved, taken), before)
    return Growth(moved, refused, float(overlaps(moved, barriers, is_own_annotation).areas.sum()))


def _attached(moved: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Without the parts that grew across other tissue and came out on its far side."""
    for at in np.flatnonzero(shapely.get_type_id(moved) != shapely.GeometryType.POLYGON):
        parts = as_array(polygons_of(moved[at]))
        moved[at] = one_geometry(list(parts[np.unique(overlaps(parts, before[at : at + 1]).first)]))
    return moved


def met_half_way(
    grown: np.ndarray, before: np.ndarray, reach: float, tolerance: float
) -> np.ndarray:
    """The grown shapes without overlaps. Each keeps all it had, and grew by `reach` at most."""
    one, other = shapely.STRtree(before).query(padded_boxes(before, 2 * reach))
    one, other = one[one < other], other[one < other]
    is_close = shapely.intersects(grown[one], grown[other])
    if not len(rivals := np.union1d(one[is_close], other[is_close])):
        return grown
    lands, own = _nearest_lands(before[rivals], reach, tolerance), before[rivals]
    found = overlay(shapely.intersection, grown[rivals], lands)
    # Where outlines touch, the line may stray over one of them. There each keeps what it had.
    strayed = ~shapely.covers(lands, own)
    if strayed.any():
        found = without(found, np.where(strayed, own, np.array(None)), np.not_equal)
        found[strayed] = overlay(shapely.union, found[strayed], own[strayed])
    for at in np.flatnonzero(shapely.get_type_id(found) != shapely.GeometryType.POLYGON):
        found[at] = one_geometry(polygons_of(found[at]))
    settled = grown.copy()
    settled[rivals] = found
    return settled


def _nearest_lands(shapes: np.ndarray, reach: float, tolerance: float) -> np.ndarray:
    """For each shape, the part of the plane to which it is the nearest."""
    sites, owners = _sites(shapes, tolerance)
    far = 2 * (np.ptp(sites, axis=0).sum() + reach)
    guards = far * np.array([(-1, -1.1), (1.2, -1), (1, 1.3), (-1.4, 1)])  # they bound every land
    centres, links = _dividing_edges(
        np.concatenate([sites, sites.mean(axis=0) + guards]), np.append(owners, [-1] * 4)
    )
    grid = 2.0 ** np.floor(np.log2(SNAP_TO_TOLERANCE * tolerance))
    path, line = chains(links, len(centres))
    lines = shapely.linestrings(np.rint(centres[path] / grid) * grid, indices=line)
    lines = shapely.simplify(lines, 2 / 3 * tolerance, preserve_topology=False)
    lines = shapely.multilinestrings(lines[shapely.length(lines) > 0])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.node(lines))))
    parts, shape = shapely.get_parts(shapes, return_index=True)
    # A face goes to the shape that most of its points belong to. Few have points of two.
    step = max(1, len(sites) // (8 * len(parts)))
    probes = np.concatenate([shapely.points(sites[::step]), shapely.point_on_surface(parts)])
    face, probe = shapely.STRtree(probes).query(faces, "contains")
    voters = np.append(owners[::step], shape)[probe]
    pairs, votes = np.unique(face * len(shapes) + voters, return_counts=True)
    winners = np.full(len(faces), -1)
    winners[pairs[np.argsort(votes)] // len(shapes)] = pairs[np.argsort(votes)] % len(shapes)
    lands = np.full(len(shapes), shapely.Polygon())
    lands[winners[winners >= 0]] = faces[winners >= 0]
    for at in np.flatnonzero(np.bincount(winners + 1, minlength=len(shapes) + 1)[1:] > 1).tolist():
        lands[at] = shapely.union_all(faces[winners == at])
    return lands


def _sites(shapes: np.ndarray, tolerance: float) -> tuple[Floats, Ints]:
    """Points along the outlines, a little inside them, and the shape of each."""
    inset = INSET_TO_TOLERANCE * tolerance
    inner = shapely.buffer(shapes, -inset, join_style="mitre")
    regrown = shapely.area(inner) + (shapely.length(inner) + shapely.length(shapes)) / 2 * inset
    is_thin = shapely.length(inner) < shapely.length(shapes) / 2
    is_thin |= regrown < MIN_AREA_SHARE_REGROWN * shapely.area(shapes)
    inner[is_thin] = shapely.buffer(shapes[is_thin], -THIN_INSET_SHARE * inset, join_style="mitre")
    step = max(STEP_TO_TOLERANCE * tolerance, shapely.length(inner).sum() / MAX_SITES)
    points, owners = shapely.get_coordinates(shapely.segmentize(inner, step), return_index=True)
    # Points that differ by rounding alone would give triangles without a centre.
    grid = 2.0 ** np.floor(np.log2(THIN_INSET_SHARE**2 * inset))
    sites, index = distinct_points(np.rint(points / grid) * grid)
    owner_of = np.empty(len(sites), dtype=np.int64)
    owner_of[index] = owners
    return sites, owner_of


def _delaunay(sites: Floats) -> np.ndarray:
    """In a function of its own, so that the library's memory is given back."""
    cdt: Any = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    cdt.insert_vertices(np.ascontiguousarray(sites))
    cdt.erase_super_triangle()
    return np.asarray(cdt.triangles_array())


def _dividing_edges(sites: Floats, owners: Ints) -> tuple[Floats, Ints]:
    """The Voronoi diagram's vertices, and the pairs of them whose edge lies between two owners."""
    found = _delaunay(sites)
    corners, across = found["vertices"], found["neighbors"]
    owned = owners.astype(np.int32)[corners]
    divides = (owned != np.roll(owned, -1, axis=1)) & (across < len(across))
    one, side = np.nonzero(divides & (across > np.arange(len(across))[:, None]))
    is_used = np.zeros(len(corners), dtype=bool)
    is_used[one] = is_used[across[one, side]] = True
    used, numbers = np.flatnonzero(is_used), np.cumsum(is_used) - 1
    links = np.column_stack([numbers[one], numbers[across[one, side]]])
    batches = np.array_split(used, len(used) // CENTRES_AT_ONCE + 1)
    return np.concatenate([_circumcentres(sites[corners[own]]) for own in batches]), links


def _circumcentres(triangles: Floats) -> Floats:
    a = triangles[:, 0]
    b, c = triangles[:, 1] - a, triangles[:, 2] - a
    turned = c * (b * b).sum(axis=1)[:, None] - b * (c * c).sum(axis=1)[:, None]
    return a + turned[:, ::-1] * [1, -1] / (2 * cross(b, c))[:, None]
