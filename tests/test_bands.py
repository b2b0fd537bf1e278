"""Bands: where their edges lie, the order of their wells, and those that give no sample."""

import math

import numpy as np
import pytest
import shapely
from files import drawn, feature
from lab import rows, save
from shapely import LineString, MultiPoint, Point, Polygon, box

from polydecomp import Options, Scale
from polydecomp.designs.bands import Bands
from polydecomp.model.zoning import Landmark

BOUNDS = "--pixel-size 1 --min-area 100 --max-area 3000 --plate-map m.csv"
FIELD = box(-300, -300, 300, 300)
FAR = 200_000
RING = Point(0, 0).buffer(150, 5) - box(-60, -40, 50, 70)
STAIRS = shapely.union_all([box(-n, n - 40, n, 40 - n) for n in range(1, 40)])
# Each point lifts the line's edge by a bump that is narrow beside the field.
SPIKES = [LineString([(-400, 0), (400, 0)]), *shapely.points([(-211, 1), (37, 2), (170, 0.6)])]
SHALLOW_BAY = Polygon([(-900, -1000), (-100, -1000), (0, -1009), (100, -1000), (0, -1500)])


def divided(tissue, edges, start, end=None, size=1.0, **options):
    bands = Bands(Landmark(start), end and Landmark(end), edges)
    asked = Options(100, 30_000, **options)
    (parts,) = bands.divided([tissue], tissue.envelope, Scale("px", size), asked)
    return parts


def distances(landmark, places):
    """By brute force, and negative inside."""
    points, parts = shapely.points(places)[:, None], shapely.get_parts(landmark)
    borders = [part.boundary if part.area else part for part in parts]
    inside = shapely.contains([part for part in parts if part.area], points).any(axis=1)
    return np.where(inside, -1, 1) * shapely.distance(points, borders).min(axis=1)


def measured(places, start, end):
    near = distances(start, places)
    if end is None:
        return near
    far = distances(end, places)
    return np.where(far < 0, 2, near / np.maximum(abs(near) + far, 1e-12))


@pytest.mark.parametrize(("size", "width"), [(1, 0), (4, 0), (0.25, 3)])
@pytest.mark.parametrize(
    ("tissue", "edges", "start", "end"),
    [
        (FIELD, (-math.inf, -20, 0, 3, 45, math.inf), RING, None),
        (FIELD, (-10, 1, 100), STAIRS, None),
        (FIELD, (0, 4, 30), shapely.GeometryCollection(SPIKES), None),
        (FIELD, (0, 900, 1000, 1e6), SHALLOW_BAY, None),
        (FIELD, (0, 50_000, math.inf), Point(30_000, 40_000), None),
        (FIELD, (0, 0.1, 0.5, 0.9, 1), LineString([(-90, -500), (-70, 500)]), Point(80, 7)),
        (FIELD, (0.2, 0.45, 0.8), box(-100, 0, 0, 100), box(0, 20, 70, 60)),
        (FIELD, (0, 0.3, 0.7, 1), RING, Point(0, 10).buffer(15, 3)),
        (
            FIELD | box(FAR - 300, FAR - 300, FAR + 300, FAR + 300),
            (0, 0.1, 0.2, 0.8, 0.9, 1),
            MultiPoint([(0, 0), (FAR, FAR)]).buffer(25, 4),
            MultiPoint([(200, 0), (FAR, FAR - 170)]).buffer(20, 4),
        ),
    ],
    ids=["hole", "stairs", "spikes", "bay", "distant", "line", "touching", "nested", "lobules"],
)
def test_edges_are_right_to_a_tenth_of_the_burn(tissue, edges, start, end, size, width):
    """Each spot on a band's border has one that is truly of that band, no further off than that."""
    parts = divided(tissue, edges, start, end, size, cut_width=width)
    turns = np.exp(2j * np.pi * np.arange(16) / 16)
    around = 0.1 * (width or 2 / size) * np.column_stack([turns.real, turns.imag])
    rng = np.random.default_rng(0)
    assert sum(part.area for _, part in parts) == pytest.approx(tissue.area, rel=1e-9)
    assert [zone.rank for zone, _ in parts if zone] == list(range(len(edges) - 1))
    for zone, part in parts:
        border = shapely.get_coordinates(part.boundary.segmentize(2))
        places = rng.permutation(border)[:400, None] + around
        values = measured(places.reshape(-1, 2), start, end).reshape(-1, len(around))
        if zone:
            assert (values.max(axis=1) >= edges[zone.rank]).all()
            assert (values.min(axis=1) < edges[zone.rank + 1]).all()
        else:
            assert ((values < edges[0]) | (values >= edges[-1])).any(axis=1).all()


def test_a_narrow_bump_of_an_edge_is_found():
    ((_, near), _) = divided(FIELD, (0, 4), shapely.GeometryCollection(SPIKES))
    assert all(near.contains(Point(spike.x, spike.y + 3.8)) for spike in SPIKES[1:])


@pytest.mark.parametrize("position", [0.1, 0.4])
def test_a_position_between_points_is_a_circle_of_apollonius(position):
    ratio, apart = position / (1 - position), 1000
    centre, radius = Point(-apart * ratio**2 / (1 - ratio**2), 0), apart * ratio / (1 - ratio**2)
    slide = box(-20_000, -15_000, 30_000, 10_000)
    (_, disc), (_, rest) = divided(slide, (0, position, 1), Point(0, 0), Point(apart, 0))
    assert centre.distance(disc.exterior) > radius - 0.2
    assert centre.hausdorff_distance(disc.exterior) < radius + 0.2
    assert set(disc.exterior.coords) == set(rest.interiors[0].coords)


def test_what_is_as_near_to_both_landmarks_lies_at_one_half():
    """Above their common corner, that corner is the nearest spot of both."""
    start, end = Polygon([(0, 0), (-50, -50), (0, -50)]), Polygon([(0, 0), (0, -50), (50, -50)])
    (_, first), (_, second), _ = divided(FIELD, (0, 0.5, 1), start, end)
    true = Polygon([(-300, -300), (0, -300), (0, 0), (-300, 300)]) - start
    assert first.hausdorff_distance(true) < 0.2 and second.contains(Point(-100, 200))


def test_a_position_leaves_no_sliver_of_landmarks_that_touch():
    start, end = Point(0, 0).buffer(100), Point(0, 0).buffer(200) - Point(0, 0).buffer(100)
    for tissue in (start, end):
        assert [zone for zone, _ in divided(tissue, (0.2, 0.6, 1), start, end)] == [None]


def test_lobules_far_apart_give_the_bands_of_lobules_close_together(run):
    areas = []
    for apart in (700, 20_000):
        shapes = [("CV", 0, 25), ("PV", 200, 20), ("Hep", 0, 300)]
        lobules = [
            (name, Point(at + x, at).buffer(r)) for at in (0, apart) for name, x, r in shapes
        ]
        save("in.json", *(drawn(shape, name) for name, shape in lobules))
        design = "--class Hep --distance-from CV --distance-to PV --bands 0.8,0.9,1"
        assert not run("decompose in.json", BOUNDS, design).code
        areas.append([float(row["area"]) for row in rows("m.csv")])
    assert len(areas[0]) == 2 and areas[1] == pytest.approx(areas[0], rel=0.005)


def save_two_classes(kind="annotation"):
    """Left of x = 100 lies only the class that is drawn last."""
    boxes = [("A", 110, 0), ("A", 210, 0), ("B", 10, 90), ("B", 110, 90), ("B", 210, 90)]
    line = feature([(0, -500), (0, 500)], "LineString", name="edge")
    save("in.json", line, *(drawn(box(x, y, x + 50, y + 50), name, kind) for name, x, y in boxes))


@pytest.mark.parametrize(
    ("kind", "flags", "wells"),
    [
        ("annotation", "", 1),
        ("cell", "--objects cells", 1),
        ("annotation", "--replicates 2 --well-area 300", 2),
    ],
)
def test_wells_follow_the_bands_and_then_the_classes(run, kind, flags, wells):
    save_two_classes(kind)
    done = run("decompose in.json --distance-from edge --bands 0,100,200,300", BOUNDS, flags)
    assert not done.code and "no sample" not in done.err
    order = ["B [0, 100)", "A [100, 200)", "B [100, 200)", "A [200, 300)", "B [200, 300)"]
    samples = [f"{row['class']} {row['band']}" for row in rows("m.csv")]
    assert samples == [sample for sample in order for _ in range(wells)]
    assert [row["well"] for row in rows("m.csv")] == [f"A{n + 1}" for n in range(len(samples))]


@pytest.mark.parametrize(
    ("kind", "flags", "named"),
    [
        ("annotation", "--bands=-20,0,100,300,inf", "bands [-20, 0), [300, inf) give"),
        ("annotation", "--bands 0,11,300", "band [0, 11) gives"),
        ("annotation", "--bands 0,100,300 --class A", "band [0, 100) gives"),
        ("cell", "--bands 0,30,300 --objects cells", "band [0, 30) gives"),
    ],
)
def test_one_warning_names_the_bands_without_a_sample(run, kind, flags, named):
    save_two_classes(kind)
    done = run("decompose in.json --distance-from edge", BOUNDS, flags)
    assert not done.code and done.err.count("no sample") == 1
    assert f"{named} no sample" in done.err


def test_the_distance_of_a_curved_fragment_lies_in_its_band(run):
    ring = drawn(Point(0, 0).buffer(90) - Point(0, 0).buffer(30), "Tumor")
    save("a.geojson", ring, drawn(Point(0, 0).buffer(30), "Necrosis"))
    flags = "--min-area 200 --max-area 3000 --class Tumor --distance-from Necrosis --bands 0,10,20"
    assert not run("decompose a.geojson", flags, "-o a.csv").code
    found = [(row["band"], float(row["distance"])) for row in rows("a.csv") if row["band"]]
    assert found and all(band == ("[0, 10)", "[10, 20)")[int(d // 10)] for band, d in found)
