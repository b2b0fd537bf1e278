"""The skeleton against axes that are known, and what is said and drawn of the paper's method."""

from pathlib import Path

import numpy as np
import pytest
import shapely
import shapes
from conftest import DATA
from matplotlib import pyplot
from shapely import LineString, MultiLineString, Point, Polygon, box

import polydecomp
from polydecomp import stages

# Between a reflex corner and a straight side, the axis is a parabola.
ALONG = np.linspace(20 * (2 - 2**0.5), 20, 30)
PARABOLA = np.column_stack([ALONG, ((ALONG - 20) ** 2 + 400) / 40])
ELL_ARM = [[(0, 0), PARABOLA[0]], PARABOLA, [(20, 10), (70, 10), (80, 0)], [(70, 10), (80, 20)]]
KNOWN = {
    "rectangle": (
        box(0, 0, 100, 40),
        [[(0, 0), (20, 20), (80, 20), (100, 0)], [(0, 40), (20, 20)], [(80, 20), (100, 40)]],
    ),
    "triangle": (
        Polygon([(0, 0), (80, 0), (0, 60)]),
        [[(20, 20), corner] for corner in [(0, 0), (80, 0), (0, 60)]],
    ),
    "ell": (
        box(0, 0, 80, 20) | box(0, 0, 20, 80),
        [*ELL_ARM, *(np.array(line)[:, ::-1] for line in ELL_ARM)],
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_the_known_axis_is_found_and_nothing_else(name):
    polygon, lines = KNOWN[name]
    skeleton, axis = stages.skeleton(polygon, polygon.area / 8), MultiLineString(lines)
    assert shapely.distance(shapely.points(skeleton.points), axis).max() < 0.2
    found = MultiLineString(skeleton.points[skeleton.edges].tolist())
    # Only the tips in the corners are pruned.
    assert axis.difference(found.buffer(0.5)).within(
        shapely.multipoints(polygon.exterior.coords).buffer(7)
    )


@pytest.mark.parametrize("seed", range(18))
def test_every_spoke_is_a_radius_of_a_disc_that_fits(seed):
    rng = np.random.default_rng(seed)
    polygon = shapes.AWKWARD[seed % len(shapes.AWKWARD)](rng)
    skeleton = stages.skeleton(polygon, polygon.area / rng.uniform(2, 12))
    depths = shapely.distance(shapely.points(skeleton.points), polygon.boundary)
    errors = abs(skeleton.spokes / depths[:, None] - 1)[skeleton.contacts >= 0]
    assert (errors < 0.05).mean() >= 0.95
    assert np.median(skeleton.radii / depths) == pytest.approx(1, abs=0.01)
    shapes.assert_tiles(polygon, stages.subpolygons(skeleton).pieces())


@pytest.mark.parametrize("polygon", [Point(0, 0).buffer(100), box(0, 0, 100, 100)])
def test_discs_that_share_their_centre_still_divide_a_regular_shape(polygon):
    upper = polygon.area / 7.7
    assert len(polydecomp.decompose(polygon, upper / 2, upper, "skeleton").fragments) == 8


def test_the_summary_tells_of_needles_and_of_what_auto_would_keep(run):
    colon = "decompose", DATA / "colon.geojson", "-o a.geojson --method skeleton"
    done = run(*colon, "--min-area 500 --max-area 1500")
    fatness = [shapes.fatness(piece) for piece in polydecomp.load("a.geojson").fragments]
    assert f"least {min(fatness):.2f}, median {np.median(fatness):.2f}" in done.out
    assert "needles" in done.err and "--min-fatness" in done.err and "--method auto" in done.err
    assert "--method auto keeps all" in run(*colon, "--min-area 1400 --max-area 1500").err


def test_a_long_fragment_is_warned_of(run):
    Path("a.wkt").write_text(LineString([(0, 0), (1500, 0)]).buffer(4, cap_style="flat").wkt)
    done = run("decompose a.wkt --pixel-size 1 --min-area 5000 --max-area 20000")
    assert "longest    1,500 µm" in done.out and "--max-length" in done.err


@pytest.mark.parametrize("area", [300, 600, 850, 1000, 1100])
def test_equal_bounds_keep_most_of_a_sieve(area):
    holes = [Point(15 + 30 * x, 15 + 30 * y).buffer(5, 3) for x in range(4) for y in range(4)]
    sieve = box(0, 0, 120, 120) - shapely.union_all(holes)
    result = polydecomp.decompose(sieve, area, area, fill_holes=0)
    assert len(result.fragments) >= 0.9 * (sieve.area // area)


@pytest.mark.parametrize("method", ["skeleton", "auto"])
def test_the_stages_of_a_result_show_its_own_cuts(method):
    part = polydecomp.decompose(polydecomp.read(DATA / "colon.geojson")[1], 500, 1500, method)
    axes = polydecomp.plot_stages(part)
    drawn = [Polygon(path.vertices) for path in axes[2].collections[2].get_paths()]
    assert shapely.equals(drawn, part.fragments).all() and "moved" not in axes[2].get_title()
    assert ("auto" in axes[0].get_title()) == (method == "auto")
    pyplot.close("all")


def test_regions_that_lie_far_apart_get_a_panel_each(run):
    regions = [box(0, 0, 90, 90), box(9000, 0, 9060, 60), box(0, 9000, 40, 9040)]
    result = polydecomp.decompose_all(regions, 100, 400)
    overview, *panels = result.plot().figure.axes
    assert [ax.get_title() for ax in panels] == [
        f"region {n}: {count} fragments (lower bound {count})"
        for n, count in ((1, 21), (2, 9), (3, 4))
    ]
    assert all(any(line.get_gid() == "scale" for line in ax.lines) for ax in panels)
    pyplot.close("all")
    result.write("a.geojson")
    assert not run("plot a.geojson --region 1 --region 3 -o a.svg").code
    assert (
        "25 fragments" in Path("a.svg").read_text() and "region 2" not in Path("a.svg").read_text()
    )


@pytest.mark.parametrize("seed", range(4))
def test_replicates_lie_apart_on_no_lattice(seed):
    side, count = 3000, 240
    result = polydecomp.decompose_all(
        [box(0, 0, side, side)], 100, 500, replicates=3, well_area=39_800, seed=seed
    )
    centres = shapely.centroid(result.fragments)
    (one, other), gaps = shapely.STRtree(centres).query_nearest(
        centres, exclusive=True, return_distance=True
    )
    assert len(centres) == count and gaps.min() > 0.6 * side / count**0.5
    ways = shapely.get_coordinates(centres[other]) - shapely.get_coordinates(centres[one])
    assert abs(np.exp(6j * np.arctan2(*ways.T)).mean()) < 0.3  # 1 on a triangular lattice


@pytest.mark.parametrize("method", ["skeleton", "auto"])
def test_the_plane_agrees_with_single_decompositions(method):
    region = polydecomp.read(DATA / "synthetic-branching.geojson")[0]
    areas = np.linspace(1500, 6000, 7)
    cells = {
        (c.min_area, c.max_area): c for c in polydecomp.plane([region], areas, areas, method=method)
    }
    assert len(cells) == 28
    for (lower, upper), cell in cells.items():
        single = polydecomp.decompose(region, lower, upper, method)
        assert cell.lower_bound == single.lower_bound
        if lower <= upper / 2 or method == "auto":
            assert cell.complete == (not single.leftovers)
            assert abs(cell.fragments - len(single.fragments)) <= (method == "skeleton")
        wider = [c for (low, high), c in cells.items() if low <= lower and high >= upper]
        assert not cell.complete or all(c.complete and c.fragments <= cell.fragments for c in wider)


@pytest.mark.parametrize("width", [2, 3, 5])
def test_no_disc_overshoots_the_outline_in_a_narrow_place_of_a_wide_region(width):
    """The usual step along the outline is longer than this bent corridor is wide."""
    corridor = LineString([(90, 50), (150, 63), (190, 31), (260, 50)]).buffer(width / 2)
    polygon = box(0, 0, 100, 100) | corridor | box(250, 0, 350, 100)
    skeleton = stages.skeleton(polygon, polygon.area / 3)
    x, depths = (
        skeleton.points[:, 0],
        shapely.distance(shapely.points(skeleton.points), polygon.boundary),
    )
    overshoots = (skeleton.radii / depths)[(x > 105) & (x < 245)]
    assert len(overshoots) and overshoots.max() < 1.03
