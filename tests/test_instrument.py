"""Calibration, wells and the cutting order."""

import csv
import itertools
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import shapely
import shapes
from conftest import DATA, warns_if
from shapely import Point, box

import polydecomp
from polydecomp import InputError, Region, assign_wells, cutting_order

WIDE = DATA / "synthetic-wide.geojson"
BOUNDS = "--min-area 500 --max-area 1500"
DISC = Point(0, 0).buffer(60)
RING = DISC.difference(Point(0, 0).buffer(35))
SLIDES = {
    "wide": [DISC],
    "holed": [shapes.sieve(np.random.default_rng(0))],
    "touching holes": [shapes.pixels(np.random.default_rng(0))],
    "island": [RING, Point(0, 0).buffer(20)],
    "nested": [RING, DISC.difference(RING)],
    "a frame of regions": [
        box(0, 0, 60, 9),
        box(0, 9, 9, 50),
        box(51, 9, 60, 50),
        box(0, 50, 60, 60),
    ],
}


def loose_fragments(cuts):
    """Replay the cuts on a membrane. Yields each fragment that is adrift before its turn."""
    membrane = shapely.union_all([cut.polygon for cut in cuts]).envelope.buffer(10)
    for at, cut in enumerate(cuts):
        held = shapes.largest(membrane)
        yield from (c for c in cuts[at:] if not held.covers(c.polygon.point_on_surface()))
        membrane = membrane.difference(cut.polygon.buffer(1e-4, join_style="mitre"))


@pytest.mark.parametrize("name", SLIDES)
@pytest.mark.parametrize("wells", [{}, {"by": "region", "well_area": 900, "discard_well": "H12"}])
def test_no_uncut_fragment_is_ever_loose(name, wells):
    result = polydecomp.decompose_all(SLIDES[name], 60, 200)
    with warns_if(wells, "asked for 900 px² in each well"):
        cuts = cutting_order(assign_wells(result, **wells) if wells else result)
    order = [cut.fragment for cut in cuts if cut.fragment is not None]
    assert sorted(order) == list(range(len(result.fragments)))
    assert not list(loose_fragments(cuts))


def test_the_replay_notices_a_careless_order():
    cuts = cutting_order(polydecomp.decompose(DISC, 100, 200))
    assert list(loose_fragments(cuts[::-1]))


def test_holes_go_to_waste_before_the_fragments_round_them(tmp_path):
    result = polydecomp.decompose(RING, 100, 200)
    cuts = cutting_order(assign_wells(result, discard_well="h12"))
    assert [well for well, _ in itertools.groupby(cut.well for cut in cuts)] == ["H12", "A1"]
    waste = sum(cut.polygon.area for cut in cuts if cut.fragment is None)
    assert waste == pytest.approx(DISC.area - RING.area)
    said = polydecomp.write(
        result, tmp_path / "a.txt", stage_points=[(0, 0, 0, 0), (9, 0, 9, 0), (0, 9, 0, 9)]
    )
    assert any("--discard-well" in line for line in said)


def test_travel_and_well_changes_are_low():
    regions = [Region(Point(150 * n, 0).buffer(60), label="ab"[n % 2]) for n in range(4)]
    cuts = cutting_order(assign_wells(polydecomp.decompose_all(regions, 100, 200)))
    assert len(list(itertools.groupby(cut.well for cut in cuts))) == 2
    path = shapely.LineString([cut.polygon.centroid for cut in cuts])
    assert path.length < 2 * len(cuts) * 200**0.5


@pytest.mark.parametrize(("by", "count"), [("class", 1), ("region", 2)])
def test_a_well_for_each_group(colon, by, count):
    assert len(set(assign_wells(colon, by).wells.names)) == count


def test_pools_come_near_the_target_area(colon):
    pooled = Counter()
    with pytest.warns(UserWarning, match="asked for 10,000 px² in each well, but B3"):
        result = assign_wells(colon, well_area=10_000)
    for piece in result.fragment_pieces:
        pooled[piece.well] += piece.polygon.area
    assert len(pooled) == 15 and sum(abs(area - 10_000) > 750 for area in pooled.values()) <= 1


def test_384_wells_keep_clear_of_the_unreachable_and_the_skipped(colon):
    names = assign_wells(colon, "fragment", plate=384, skip=["C4"]).wells.names
    assert len(set(names)) == len(names) and "C3" in names and "C4" not in names
    assert all(name[0] > "B" and int(name[1:]) > 2 for name in names)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"by": "fragment"}, "plate is full"),
        ({"discard_well": "Z99"}, "does not exist"),
        ({"discard_well": "A1", "plate": "caps"}, "A to D"),
        ({"discard_well": "A5", "plate": 384}, "reach"),
        ({"by": {"Stroma": "A1"}}, "no well for"),
        ({"by": {"DAB positive": "A1"}, "discard_well": "A1"}, "holds waste"),
    ],
)
def test_impossible_wells(colon, options, cause):
    with pytest.raises(InputError, match=cause):
        assign_wells(colon, **options)


def test_wells_from_a_table_and_the_plate_map(run):
    Path("wells.csv").write_text("Well;Region\nc03;1\nD4;2\n", encoding="utf-16")
    assert not run(
        "decompose", DATA / "colon.geojson", BOUNDS, "--wells wells.csv --plate-map map.csv"
    ).code
    rows = list(csv.DictReader(Path("map.csv").read_text("utf-8").splitlines()))
    assert [row["well"] for row in rows] == ["C3", "D4"]
    areas = [region.polygon.area for region in polydecomp.read(DATA / "colon.geojson")]
    assert [float(row["area"]) for row in rows] == pytest.approx(areas)


def test_a_full_plate_still_saves_the_result(run):
    done = run(
        "decompose", DATA / "colon.geojson", BOUNDS, "--wells fragment -o a.geojson -o a.xml"
    )
    assert done.code == 2 and "plate is full" in done.err
    assert [path.name for path in Path().iterdir()] == ["a.geojson"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o a.xml", "In QuPath, add three points"),
        ("-o a.xml --calibration 0,0 5,5", "found 2"),
        ("-o a.xml --calibration 0,0 5,5 9,9", "collinear"),
        ("-o a.xml --calibration one two three", "no named point"),
        ("-o a.txt", "--stage-points"),
    ],
)
def test_missing_calibration_stops_before_any_work(run, flags, cause):
    run("decompose", WIDE, BOUNDS, "-o a.geojson", flags).assert_refused(cause)
    assert not list(Path().iterdir())


@pytest.mark.parametrize("marks", ["502,30 10,10 240,502", "calib2 CALIB1 calib3", "marks.csv"])
def test_calibration_by_coordinates_names_or_file(run, marks):
    Path("marks.csv").write_text("name,x,y\na,502,30\nb,10,10\nc,240,502\n")
    assert not run(
        "decompose", DATA / "colon.geojson", BOUNDS, "-o a.xml --calibration", marks
    ).code
    found = [(mark.x, mark.y) for mark in polydecomp.read("a.xml").marks]
    assert found == [(50200, -3000), (1000, -1000), (24000, -50200)]


def test_shapes_far_from_the_marks_get_a_warning(run):
    done = run("decompose", WIDE, BOUNDS, "-o a.xml --calibration 0,0 9,0 0,9")
    assert done.code == 0 and "far outside" in done.err
