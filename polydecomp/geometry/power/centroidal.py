"""Round cells of equal area: a centroidal power diagram, by Newton's and Lloyd's steps in turn.

All is scaled so that a cell should have the area 1. Each round moves the sites towards their cells'
centroids (Lloyd), and changes the weights so that the areas will be 1 after that move (Newton).

    sites    (n + 3, 2)  with three guards last, as in `regular`
    weights  (n + 3,)    0 at first, and always for the guards
    moves    (n + 3, 2)  Lloyd's step
    ease     (b,)        the area that a unit of weight moves across each border
    wanted   (n,)        the area that each cell lacks

After de Goes, Breeden, Ostromoukhov and Desbrun (2012), Blue noise through optimal transport, ACM
Transactions on Graphics 31(6). Steps are halved as in Kitagawa, Mérigot and Thibert (2019), Journal
of the European Mathematical Society 21(9).
"""

import math

import numpy as np
import shapely
from scipy.spatial import cKDTree
from shapely import Polygon

from polydecomp.geometry.arrays import Floats, Ints, Rings, distinct_points
from polydecomp.geometry.compiled import compiled
from polydecomp.geometry.power.crossings import SEGMENT, SHARE
from polydecomp.geometry.power.diagram import Diagram, power_diagram
from polydecomp.geometry.power.laplacian import potentials
from polydecomp.geometry.promises import MAX_MISPLACED_SHARE
from polydecomp.geometry.skeleton.mesh import GOLDEN_ANGLE
from polydecomp.geometry.tidy import coarse, with_junctions

# Lengths are in square roots of a cell's area.
# Twice as many rounds gain only a few thousandths of the laser path.
MAX_LLOYD_ROUNDS = 25
FINAL_ROUNDS = 2  # on the exact outline, after those on a coarse one
# Times the way to the centroid; Lloyd's plain step takes about twice the rounds.
LLOYD_STEP_FACTOR = 1.7
SETTLED_STEP = 0.004  # a step this short changes no shape that anyone would see
EVENING_ROUNDS = 16  # in which only the weights change; without strays, a few are enough
FAILED_ROUND_COST = 6  # in those rounds, of one that gains nothing: the third is the last
# A shorter border counts as this long, or a step through a neck would be wild.
MIN_BORDER_LENGTH = 0.15
MIN_KEPT_CELL_SHARE = 0.2  # of the smallest cell: a step that leaves less of it is halved,
MAX_STEP_HALVINGS = 8  # this often at most
# The most that evening may change two neighbours' weights by. To push tissue through a neck takes
# more, but then the cells of one lobe would swallow those of the next across the bay.
MAX_WEIGHT_SLOPE = 2.0
SITE_JITTER = 1e-3  # breaks the symmetry of a lattice, on which four cells would meet in a point
GUARD_SITES = 10 * np.array([(0.0, 1.0), (-1.0, -1.0), (1.0, -1.0)])  # in extents of the polygon


def centroidal_cells(polygon: Polygon, seeds: Floats, tolerance: float) -> list[Polygon]:
    """Pieces that tile the polygon, as a rule one for each seed and equal within the tolerance.

    On a ragged outline some may stay unequal, and a piece may lie round a hole.
    """
    middle, unit = seeds.mean(axis=0), math.sqrt(polygon.area / len(seeds))
    rings = _rings(polygon)
    outline = (rings.points - middle) / unit
    sites = (seeds - middle) / unit
    sites = sites[cKDTree(sites, leafsize=1).indices]  # near in the list, near in the plane
    turns = np.arange(len(sites)) * GOLDEN_ANGLE
    sites += SITE_JITTER * np.column_stack([np.cos(turns), np.sin(turns)])
    sites = np.concatenate([sites, GUARD_SITES * (1 + abs(outline).max())])
    weights, rounds = np.zeros(len(sites)), MAX_LLOYD_ROUNDS
    if (rough := coarse(polygon, len(seeds))) is not polygon:
        # The sites find their places on the coarse outline, shrunk or grown to the same area.
        few, ratio = _rings(rough), math.sqrt(polygon.area / rough.area)
        points = (few.points - middle) / unit * ratio
        _, moved, found = _relaxed(
            points, few.starts, sites * ratio, weights, MAX_LLOYD_ROUNDS, np.inf
        )
        sites, weights, rounds = moved / ratio, found / ratio**2, FINAL_ROUNDS
    diagram = _relaxed(outline, rings.starts, sites, weights, rounds, tolerance)[0]
    if not _is_usable(diagram, 0.0):
        return []
    pieces = _pieces(polygon, rings, diagram, diagram.points * unit + middle)
    return (
        pieces
        if abs(shapely.area(pieces).sum() / polygon.area - 1) < MAX_MISPLACED_SHARE / 10
        else []
    )


def _rings(polygon: Polygon) -> Rings:
    return with_junctions(Rings.of([shapely.orient_polygons(polygon)]))


@compiled
def _relaxed(
    outline: Floats, rings: Ints, sites: Floats, weights: Floats, moving: int, tolerance: float
) -> tuple[Diagram, Floats, Floats]:
    """The most even diagram of the last rounds, and the last sites and weights.

    The sites move in `moving` rounds at most. The diagram is not usable if the first one was not.
    """
    diagram = best = power_diagram(outline, rings, sites, weights)
    evening = EVENING_ROUNDS if _is_usable(diagram, 0.0) else 0
    while evening:
        moves, ease, wanted = _linearised(diagram, sites, LLOYD_STEP_FACTOR if moving else 0.0)
        changes = _changes(diagram, ease, wanted)
        least = MIN_KEPT_CELL_SHARE * diagram.moments[:, 0].min()
        stepped, longest = False, 0.0
        for halved in range(MAX_STEP_HALVINGS):
            new_sites, new_weights = sites.copy(), weights.copy()
            for site in range(len(changes)):
                new_weights[site] += changes[site] / 2**halved
                for axis in range(2):
                    new_sites[site, axis] += moves[site, axis] / 2**halved
                    longest = max(longest, abs(moves[site, axis]))
            found = power_diagram(outline, rings, new_sites, new_weights)
            if _is_usable(found, least):
                diagram, sites, weights, stepped = found, new_sites, new_weights, True
                break
        is_better = _errors(diagram)[0] < _errors(best)[0]
        if moving or is_better:
            best = diagram
        if moving:
            moving = moving - 1 if stepped and longest > SETTLED_STEP else 0
        else:
            is_uneven = stepped and _errors(diagram)[1] > tolerance
            evening = max(evening - (1 if is_better else FAILED_ROUND_COST), 0) if is_uneven else 0
    return best, sites, weights


@compiled
def _changes(diagram: Diagram, ease: Floats, wanted: Floats) -> Floats:
    """Newton's step for the weights. It makes up for all moves, and evens as far as is safe."""
    changes = potentials(diagram.owners, ease, wanted)
    if _steepest(diagram.owners, changes) > MAX_WEIGHT_SLOPE:
        for site in range(len(wanted)):
            wanted[site] = 1 - diagram.moments[site, 0]
        evening = potentials(diagram.owners, ease, wanted)
        too_much = 1 - MAX_WEIGHT_SLOPE / max(_steepest(diagram.owners, evening), MAX_WEIGHT_SLOPE)
        for site in range(len(changes)):
            changes[site] -= too_much * evening[site]
    return changes


@compiled
def _steepest(pairs: Ints, values: Floats) -> float:
    found = 0.0
    for at in range(len(pairs)):
        found = max(found, abs(values[pairs[at, 0]] - values[pairs[at, 1]]))
    return found


@compiled
def _errors(diagram: Diagram) -> tuple[float, float]:
    """How far the areas are from 1, in sum and at most."""
    total = largest = 0.0
    for area in diagram.moments[:, 0]:
        total, largest = total + abs(area - 1), max(largest, abs(area - 1))
    return total, largest


@compiled
def _is_usable(diagram: Diagram, least: float) -> bool:
    """Every cell has more than that area, and rounding has lost no tissue."""
    total = 0.0
    for area in diagram.moments[:, 0]:
        total += area if area > least else -np.inf
    return abs(total / len(diagram.moments) - 1) < 1e-6


@compiled
def _linearised(diagram: Diagram, sites: Floats, overshoot: float) -> tuple[Floats, Floats, Floats]:
    """What Newton's step needs, with Lloyd's step taken into account.

    That is each site's move, the area that a unit of weight moves across each border, and the area
    that each cell will lack after the moves.
    """
    moments, points, _, ends, pairs, owners = diagram
    moves, ease, wanted = np.zeros_like(sites), np.empty(len(ends)), np.empty(len(moments))
    for site in range(len(moments)):
        wanted[site] = 1 - moments[site, 0]
        for axis in range(2):
            centroid = moments[site, 1 + axis] / moments[site, 0]
            moves[site, axis] = overshoot * (centroid - sites[site, axis])
    for at in range(len(ends)):
        a, b, left, right = ends[at, 0], ends[at, 1], pairs[at, 0], pairs[at, 1]
        length = np.hypot(points[a, 0] - points[b, 0], points[a, 1] - points[b, 1])
        apart = np.hypot(sites[left, 0] - sites[right, 0], sites[left, 1] - sites[right, 1])
        ease[at], shift = max(length, MIN_BORDER_LENGTH) / (2 * apart), 0.0
        for axis in range(2):
            middle = (points[a, axis] + points[b, axis]) / 2
            shift += (middle - sites[left, axis]) * moves[left, axis] / apart
            shift -= (middle - sites[right, axis]) * moves[right, axis] / apart
        wanted[owners[at, 0]] -= shift * length
        wanted[owners[at, 1]] += shift * length
    return moves, ease, wanted


def _pieces(polygon: Polygon, rings: Rings, diagram: Diagram, points: Floats) -> list[Polygon]:
    """The faces between the borders and the outline. Each point is computed once for all."""
    corners = len(points) - len(diagram.crossings)
    used = np.unique(diagram.ends[diagram.ends >= corners])
    segment = diagram.crossings[used - corners, SEGMENT].astype(np.int64)
    share = diagram.crossings[used - corners, SHARE]
    tails, heads = rings.points[segment], rings.points[rings.following[segment]]
    points[used] = tails + share[:, None] * (heads - tails)

    noded = Rings(
        np.insert(rings.points, segment + 1, points[used], axis=0),
        np.insert(rings.ring, segment + 1, rings.ring[segment]),
        rings.polygon,
    )
    _, number = distinct_points(noded.points)
    breaks = np.bincount(number)[number] > 1  # where rings touch
    breaks[segment + 1 + np.arange(len(segment))] = breaks[noded.starts[:-1]] = True
    last = np.flatnonzero(np.append(breaks[1:], True))  # the last point before each break
    arc = np.cumsum(breaks) - 1
    arcs = shapely.linestrings(
        np.insert(noded.points, last + 1, noded.points[noded.following[last]], axis=0),
        indices=np.insert(arc, last + 1, arc[last]),
    )
    cuts = shapely.linestrings(points[diagram.ends])
    faces = shapely.get_parts(shapely.polygonize(np.concatenate([arcs, cuts])))
    if len(rings.polygon) > 1:
        shapely.prepare(polygon)
        faces = faces[shapely.intersects(polygon, shapely.point_on_surface(faces))]
    return list(faces) if shapely.is_valid(faces).all() else []
