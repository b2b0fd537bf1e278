"""The hand-written numerics, against Qhull, SciPy and GEOS."""

import numpy as np
import pytest
import shapely
import shapes
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import spsolve
from scipy.spatial import ConvexHull

from polydecomp.geometry.chains import chains
from polydecomp.geometry.power.centroidal import GUARD_SITES
from polydecomp.geometry.power.diagram import power_diagram
from polydecomp.geometry.power.laplacian import potentials
from polydecomp.geometry.power.regular import NO_INDEX, power_centres, regular_triangulation


def weighted_sites(rng, count, spread):
    sites = np.concatenate([rng.uniform(-1, 1, (count, 2)), 2 * GUARD_SITES])
    return sites, np.append(rng.uniform(0, spread / count, count), [0, 0, 0])


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("spread", [0, 1, 30])  # at 30, many sites are hidden
def test_the_triangulation_is_the_lower_hull_of_the_lifted_sites(seed, spread):
    rng = np.random.default_rng(seed)
    sites, weights = weighted_sites(rng, rng.integers(1, 300), spread)
    starts, twins = regular_triangulation(sites, weights)
    hull = ConvexHull(np.column_stack([sites, (sites**2).sum(axis=1) - weights]))
    is_used = starts[::3] != NO_INDEX
    triangles = starts.reshape(-1, 3)[is_used]
    assert sorted(map(sorted, triangles.tolist())) == sorted(
        map(sorted, hull.simplices[hull.equations[:, 2] < 0].tolist())
    )
    inner = np.flatnonzero(twins != NO_INDEX)
    assert (twins[twins[inner]] == inner).all() and len(inner) == triangles.size - 3
    centres = power_centres(sites, weights, starts)[is_used, None]
    powers = ((sites[triangles] - centres) ** 2).sum(axis=2) - weights[triangles]
    assert powers == pytest.approx(np.roll(powers, 1, axis=1), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_potentials_are_those_of_a_sparse_solver(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 200))
    pairs = rng.integers(count, size=(rng.integers(1, 3 * count), 2))  # often in several components
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    conductances = rng.uniform(0.05, 5, len(pairs))
    links = coo_array((conductances, pairs.T), shape=(count, count)).tocsr()
    labels = connected_components(links, directed=False)[1]
    wanted = rng.normal(size=count)
    wanted -= (np.bincount(labels, wanted) / np.bincount(labels))[labels]
    grounded = np.unique(labels, return_index=True)[1]
    ground = coo_array((np.ones(len(grounded)), (grounded, grounded)), shape=(count, count))
    expected = spsolve((laplacian(links + links.T) + ground).tocsc(), wanted)
    found = potentials(pairs, conductances, wanted)
    assert found - found[grounded][labels] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_the_cells_of_a_dense_outline_have_the_areas_of_an_overlay(seed):
    rng = np.random.default_rng(seed)
    hull = shapes.star(rng).convex_hull  # so that no cell has a stray
    hull = shapely.transform(hull, lambda xy: (xy - xy.mean(axis=0)) / np.ptp(xy) * 3)
    outline = shapely.get_coordinates(shapely.orient_polygons(hull).segmentize(0.003))[:-1]
    places = rng.uniform(-1.5, 1.5, (60, 2))
    hull = shapely.Polygon(outline)
    places = places[shapely.contains_xy(hull, *places.T)]
    sites = np.concatenate([places, 3 * GUARD_SITES])
    diagram = power_diagram(outline, np.array([0, len(outline)]), sites, np.zeros(len(sites)))
    cells = shapely.voronoi_polygons(shapely.multipoints(sites), ordered=True).geoms
    assert diagram.moments[:, 0] == pytest.approx([(c & hull).area for c in list(cells)[:-3]])


@pytest.mark.parametrize("seed", range(10))
def test_chains_are_the_lines_that_geos_merges(seed):
    rng = np.random.default_rng(seed)
    points, ring = rng.uniform(size=(40, 2)), [(36, 37), (37, 38), (38, 39), (39, 36)]
    pairs = {tuple(sorted(rng.choice(36, 2, replace=False))) for _ in range(35)}
    edges = np.array([*pairs, *ring])
    path, line = chains(edges, len(points))
    ours = shapely.linestrings(points[path], indices=line)
    theirs = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(points[edges])))
    assert sorted(shapely.length(ours)) == pytest.approx(sorted(shapely.length(theirs)))
