"""Promise 6: replayed with the laser's width, everything falls into its own well."""

import json
import re
from pathlib import Path

import laser
import numpy as np
import pytest
import shapely
import shapes
from conftest import DATA
from files import collection, drawn
from PIL import Image
from scipy import ndimage
from shapely import Point, affinity, box

import polydecomp
from polydecomp import InputError, PolydecompError, Region
from polydecomp.cores import limited_to
from polydecomp.formats.decoding.source import Source
from polydecomp.formats.instruments.leica import scanned
from polydecomp.instrument import order
from polydecomp.replay.bridges import Edges
from polydecomp.replay.playing import NO_SHAPE, Playback
from polydecomp.replay.program import program_of
from polydecomp.replay.tiles import tiles_of

WIDTH = 2
MARKS = "--calibration 0,0 400,0 0,400"
STAGE = "--stage-points 0,0=5000,7000 400,0=5000,7400 0,400=4600,7000 --palm-z 1"
TILE_BOUNDS = "--min-area 100 --max-area 900"


def cells(rng, gap):
    sites = shapely.multipoints(
        np.mgrid[:7, :7].reshape(2, -1).T * 20 + rng.uniform(0, 14, (49, 2))
    )
    found = shapely.intersection(
        shapely.get_parts(shapely.voronoi_polygons(sites)), box(0, 0, 134, 134)
    )
    return [shapes.largest(cell.buffer(-gap / 2 * rng.uniform(0.5, 1))) for cell in found]


def tiles(rng, gap):
    return [
        box(x, y, x + 20 - gap, y + 20 - gap) for x, y in np.mgrid[:6, :6].reshape(2, -1).T * 20
    ]


def save_mosaic(make, rng):
    outlines = make(rng, rng.choice([0, rng.uniform(0, 2 * WIDTH)], p=[0.2, 0.8]))
    labels = ["a", "b", "c", *rng.choice(list("abc"), len(outlines) - 3)]
    Path("in.json").write_text(collection(*map(drawn, outlines, labels)))
    return "in.json", list("abc")


def save_mask(rng):
    fields = ndimage.gaussian_filter(rng.normal(size=(3, 110, 110)), (0, 9, 9))
    labels, gap = fields.argmax(axis=0) + 1, int(rng.integers(0, 2 * WIDTH + 1))
    if gap:
        labels *= ndimage.maximum_filter(labels, gap + 1) == ndimage.minimum_filter(labels, gap + 1)
    Image.fromarray(labels.astype(np.uint8)).save("in.png")
    return "in.png", [str(label) for label in np.unique(labels) if label]


@pytest.mark.parametrize("suffix", ["xml", "txt"])
@pytest.mark.parametrize("seed", range(24))
def test_nothing_falls_into_a_wrong_well(run, seed, suffix):
    rng = np.random.default_rng([seed, 4 if suffix == "txt" else 103])
    make = [cells, tiles, None][seed % 3]
    source, classes = save_mosaic(make, rng) if make else save_mask(rng)
    flags = [
        *(f"--class {name}" for name in rng.permutation(classes)[: rng.choice([0, 2])]),
        f"--margin={rng.choice([0, 0, -0.5, 1])}",
        rng.choice(["--wells class", "--wells region --plate 384", "--well-area 1500"]),
    ]
    common = f"--cut-width {WIDTH} --discard-well H12"
    done = run("decompose", source, TILE_BOUNDS, common, MARKS, STAGE, *flags, f"-o a.{suffix}")
    assert done.code == 0, done.err
    cuts, marks = laser.cuts_in(f"a.{suffix}"), polydecomp.read(f"a.{suffix}").marks
    width = WIDTH * (marks[1].x / 400 if marks else 1)
    early, foreign = laser.amounts(cuts, width, "H12")
    # Rounding can pinch off a lane of membrane that is a hair wider than the burn.
    assert early.max() < 0.3 and foreign.max() < (0.3 if "slivers and tips" in done.err else 0.05)
    assert len(cuts) == int(re.search(r"laser +([\d,]+) shape", done.out)[1].replace(",", ""))
    assert {well for _, well in cuts} - {"H12"}
    replay = polydecomp.check(f"a.{suffix}", cut_width=width, discard_well="H12")
    assert replay.passed == ("replay     passed at a cut width of 2 px\n" in done.out)
    assert replay.passed or "slivers and tips" in done.err


@pytest.mark.parametrize("seed", range(6))
def test_a_shuffled_order_makes_the_oracle_and_check_object(tmp_path, seed):
    rng = np.random.default_rng(seed)
    outlines = [cells, tiles][seed % 2](rng, rng.uniform(0, 0.9 * WIDTH))
    result = polydecomp.decompose_all(outlines, 50, 900, cut_width=WIDTH)
    polydecomp.assign_wells(result, discard_well="H12").write(
        tmp_path / "a.xml", calibration=[(0, 0), (99, 0), (0, 99)]
    )
    cuts = laser.cuts_in(tmp_path / "a.xml")
    laser.assert_clean(cuts, 100 * WIDTH, "H12")
    middle = min(cuts, key=lambda cut: cut[0].distance(Point(6000, -6000)))
    cuts = [cuts[at] for at in rng.permutation(len(cuts)) if cuts[at] is not middle] + [middle]
    (tmp_path / "b.xml").write_text(laser.leica_file(cuts))
    found = polydecomp.check(tmp_path / "b.xml", cut_width=100 * WIDTH, discard_well="H12").findings
    expected = laser.faults(cuts, 100 * WIDTH, "H12")["early"].tolist()
    assert len(cuts) in expected and [f.shape for f in found if f.kind == "early"] == expected


@pytest.mark.parametrize("seed", range(30))
def test_the_replay_frees_the_same_material_as_an_overlay_for_each_cut(seed):
    rng = np.random.default_rng(seed)
    outlines = [cells, tiles][seed % 2](rng, rng.uniform(0, 2 * WIDTH))
    awkward = affinity.translate(shapes.AWKWARD[seed % len(shapes.AWKWARD)](rng), 600, 0)
    outlines += polydecomp.decompose(awkward, 0, awkward.area / 15).fragments
    outlines = [outlines[at] for at in rng.permutation(len(outlines))[: int(0.85 * len(outlines))]]
    width = WIDTH * rng.uniform(0.3, 2)
    strays = Playback(np.array(outlines), width).strays
    areas, is_free = shapely.area(outlines), strays.shape == NO_SHAPE
    early = np.bincount(strays.shape[~is_free], strays.areas[~is_free], len(outlines))
    foreign = np.bincount(strays.cut[is_free], strays.areas[is_free], len(outlines))
    ours = np.array([early / areas, foreign / np.median(areas)])
    # The oracle's arcs are polygons, so it is asked for a hair narrower and a hair wider too.
    theirs = np.array(
        [laser.amounts([(o, None) for o in outlines], width * by) for by in (0.99, 1, 1.01)]
    )
    assert (theirs.min(axis=0) - 0.01 <= ours).all() and (ours <= theirs.max(axis=0) + 0.01).all()


@pytest.mark.parametrize("seed", range(8))
def test_narrow_tiles_and_threads_give_the_same_as_one_tile(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    outlines = np.array([cells, tiles][seed % 2](rng, (seed > 1) * rng.uniform(0, WIDTH)))
    outlines = shapely.transform(rng.permutation(outlines)[:-5], lambda xy: xy + seed // 6 * 1e6)

    def outcome():
        played = Playback(outlines, WIDTH)
        strays, (material, cuts) = played.strays, played.fallen
        by_shape = np.bincount(strays.shape + 1, strays.areas, len(outlines) + 1)
        by_cut = np.bincount(strays.cut, strays.areas, len(outlines))
        own = len(outlines)
        assert np.bincount(cuts[own:], shapely.area(material[own:]), own) == pytest.approx(
            by_cut, abs=0.7
        )
        return np.append(by_shape, by_cut)

    whole = outcome()
    for name in ("MIN", "MAX"):
        monkeypatch.setattr(f"polydecomp.replay.tiles.{name}_TILE_SEGMENTS", 30)
    monkeypatch.setattr("polydecomp.cores.TASKS_TO_A_THREAD", 1)
    assert len(tiles_of(Edges.of(outlines).segments, WIDTH)) > 1
    tiled = outcome()
    assert tiled == pytest.approx(whole, rel=0.002, abs=0.2) and whole.any()
    with limited_to(1):
        assert (outcome() == tiled).all()


@pytest.mark.parametrize("turn", [0, 17, 45])
def test_outlines_that_meet_without_a_common_vertex_close_a_ring(turn):
    """Corners lie on edges, edges along edges, one shape twice; and the laser is a hairline."""
    frame = [box(0, 0, 31, 10), box(21, 10, 30, 23), box(-2, 20, 21, 29), box(1, 10, 10, 20)]
    outlines = [affinity.rotate(each, turn, (0, 0)) for each in (frame[0], *frame)]
    played = Playback(np.array(outlines), 1e-4)
    strays = played.strays
    assert (strays.shape.tolist(), strays.cut.tolist()) == ([NO_SHAPE], [4])
    assert strays.areas[0] == pytest.approx(110, rel=1e-3)
    assert played.doubled[2].sum() == pytest.approx(310)


def test_a_gap_across_the_border_of_two_tiles_closes_a_ring(monkeypatch):
    """Each ring is closed only by one corner, nearly a cut width from an edge."""
    hook = shapely.Polygon([(0, 0), (30, 0), (30, 30), (1.95, 25), (20, 20), (20, 10), (0, 10)])
    pair = hook, box(-30, 0, 0, 45)
    outlines = [affinity.translate(s, n * 0.4, n * 60) for n in range(100) for s in pair]
    for name in ("MIN", "MAX"):
        monkeypatch.setattr(f"polydecomp.replay.tiles.{name}_TILE_SEGMENTS", 30)
    strays = Playback(np.array(outlines), 2).strays
    assert strays.cut[strays.areas > 100].tolist() == list(range(1, 200, 2))


def test_a_fine_cut_is_played_alike_far_from_the_origin():
    ring = [box(0, 0, 30, 10), box(20, 10, 30, 30), box(0, 20, 20, 30), box(0, 10, 10, 18.9)]
    for shift in (0, 2e9):
        outlines = np.array([affinity.translate(each, shift, shift) for each in ring])
        assert [len(Playback(outlines, width).strays.cut) for width in (1, 1.2)] == [0, 1]


def two_classes_round_necrosis():
    outlines = box(0, 0, 60, 120), box(60, 0, 120, 120), box(40, 40, 80, 80)
    Path("in.json").write_text(collection(*map(drawn, outlines, ("Tumor", "Stroma", "Necrosis"))))
    return f"decompose in.json {TILE_BOUNDS} {MARKS} --exclude Necrosis --margin=-1 --cut-width 5"


def test_tissue_behind_a_gap_that_burns_away_goes_to_waste_first(run):
    done = run(two_classes_round_necrosis(), "--discard-well H12 -o a.xml --strict")
    cuts = laser.cuts_in("a.xml")
    laser.assert_clean(cuts, 500, "H12")
    waste = shapely.union_all([shape for shape, well in cuts if well == "H12"])
    assert done.code == 0 and cuts[0][1] == "H12" and waste.covers(box(4000, -8000, 8000, -4000))


def test_without_a_waste_well_the_warning_names_the_well_and_the_amount(run):
    done = run(two_classes_round_necrosis(), "--wells class -o a.xml -o a.html")
    cuts = laser.cuts_in("a.xml")
    (at,) = laser.faults(cuts, 500)["foreign"]
    assert done.code == 0 and "replay     found 1 fault at a cut width of 5 px" in done.out
    assert f" px² into {cuts[at - 1][1]}; --discard-well" in done.err and "1,369 px²" in done.err
    assert "found 1 fault" in Path("a.html").read_text("utf-8")
    assert run(two_classes_round_necrosis(), "--wells class -o a.xml --strict").code == 1


def test_a_narrow_burn_is_assumed_and_said(run):
    Path("in.json").write_text(collection(*map(drawn, tiles(None, 3), "ab" * 18)))
    done = run(
        "decompose in.json --pixel-size 0.5 --min-area 20 --max-area 99",
        MARKS,
        "--wells class -o a.xml -o a.csv",
    )
    assert (
        "passed at a cut width of 2 µm, which is assumed" in done.out
        and "after burn" not in done.out
    )
    laser.assert_clean(laser.cuts_in("a.xml"), 400)


def test_the_order_survives_a_laser_twice_as_wide(tmp_path):
    result = polydecomp.decompose_all(tiles(None, 1.5 * WIDTH), 50, 900, cut_width=WIDTH)
    result.write(tmp_path / "a.xml", calibration=[(0, 0), (99, 0), (0, 99)])
    assert not laser.faults(laser.cuts_in(tmp_path / "a.xml"), 200 * WIDTH)["early"].size


def test_crumbs_are_no_waste():
    result = polydecomp.decompose_all(tiles(None, 0.8 * WIDTH), 50, 900, cut_width=WIDTH)
    assert polydecomp.assign_wells(result, discard_well="H12").waste == ()


def outside_first(membrane, *_):
    distances = shapely.distance(shapely.centroid(membrane.shapes), Point(60, 60))
    return np.argsort(-distances).tolist(), set()


@pytest.mark.parametrize(
    ("name", "slip", "words"),
    [
        (
            "safe_order",
            outside_first,
            "before its turn",
        ),
        ("waste_shapes", lambda *_: [], "uncollected material"),
    ],
)
def test_a_slip_of_the_planner_stops_the_write(run, monkeypatch, name, slip, words):
    monkeypatch.setattr(order, name, slip)
    done = run(two_classes_round_necrosis(), "--discard-well H12 -o a.xml")
    assert done.code == 1 and words in done.err and not Path("a.xml").exists()


def test_tissue_of_another_class_stops_the_write(read, tmp_path, monkeypatch):
    slide = read(
        collection(drawn(box(0, 0, 50, 50), "a"), drawn(box(51, 0, 99, 50), "b")), classes="a"
    )
    monkeypatch.setattr("polydecomp.tissue.preparation.keep_out_of", lambda *_: [])
    with pytest.raises(PolydecompError, match="reaches into 'b'"):
        polydecomp.decompose_all(slide, 100, 900, margin=5)
    monkeypatch.setattr("polydecomp.tissue.preparation._trespass", lambda *_: None)
    result = polydecomp.decompose_all(slide, 100, 900, margin=5)
    with pytest.raises(PolydecompError, match="holds .* of 'b'"):
        result.write(tmp_path / "a.xml", calibration=[(0, 0), (99, 0), (0, 99)])


def test_a_trespass_barely_deeper_than_the_burn_stops_the_write(read, tmp_path, monkeypatch):
    tissue = collection(drawn(box(0, 0, 50, 50), "a"), drawn(box(51, 0, 99, 50), "b"))
    monkeypatch.setattr("polydecomp.tissue.preparation.keep_out_of", lambda *_: [])
    monkeypatch.setattr("polydecomp.tissue.preparation._trespass", lambda *_: None)
    result = polydecomp.decompose_all(read(tissue, classes="a"), 100, 900, margin=3, cut_width=2)
    with pytest.raises(PolydecompError, match="holds .* of 'b'"):
        result.write(tmp_path / "a.xml", calibration=[(0, 0), (99, 0), (0, 99)])


def test_a_margin_stops_at_unselected_tissue_across_a_gap(read):
    slide = read(
        collection(drawn(box(0, 0, 50, 50), "a"), drawn(box(51, 0, 99, 50), "b")), classes="a"
    )
    grown = shapely.union_all(polydecomp.decompose_all(slide, 100, 900, margin=5).fragments)
    assert grown.intersection(box(51, 0, 99, 50)).area == 0 and grown.covers(box(0, 0, 51, 50))


def test_check_finds_each_kind(run):
    square, bow = box(0, 0, 1000, 1000), shapely.Polygon([(0, 0), (900, 900), (900, 0), (0, 900)])
    frame = [
        box(0, 0, 3000, 1000),
        box(0, 2000, 3000, 3000),
        box(0, 1000, 1000, 2000),
        box(2000, 1000, 3000, 2000),
    ]
    cuts = [(shape, "A1") for shape in frame] + [
        (affinity.translate(shape, x, y), "B2")
        for shape, x, y in (
            (square, 5000, 0),
            (square, 5500, 0),
            (bow, 9000, 0),
            (square.buffer(-400), 0, 9000),
        )
    ]
    Path("a.xml").write_text(laser.leica_file(cuts))
    done = run("check a.xml --cut-width 1px --min-area 10px2 --json")
    found = [(f["kind"], f["shape"]) for f in json.loads(done.out)["findings"]]
    assert done.code == 1 and found == [
        ("invalid", 7),
        ("foreign", 4),
        ("overlap", 6),
        ("bounds", 8),
    ]
    assert (
        "drops 81 µm² of uncollected material into A1"
        in run("check a.xml --pixel-size 1 --cut-width 1").out
    )
    assert "foreign" not in run("check a.xml --discard-well a01").out
    run("check", DATA / "slide.geojson").assert_refused("expected a Leica or PALM file")


@pytest.mark.parametrize(
    ("suffix", "flags"), [("xml", ""), ("txt", "0,0=0,0 400,0=200,0 0,400=0,200")]
)
def test_check_says_what_each_well_holds(run, suffix, flags):
    source, stage = DATA / "slide.geojson", flags and f"--stage-points {flags}"
    common = "--pixel-size 0.5 --cut-width 2 --discard-well H12"
    run(
        "decompose",
        source,
        common,
        stage,
        f"--min-area 500 --max-area 5000 --exclude Necrosis -o a.{suffix} -o a.geojson",
    )
    done = run(f"check a.{suffix} --json --against", source, common, stage)
    held, result = json.loads(done.out)["wells"], polydecomp.load("a.geojson")
    assert done.code == 0 and {well: list(classes) for well, classes in held.items()} == {
        "A1": ["Tumor"], "A2": ["Stroma"], "H12": ["Necrosis"],
    }  # fmt: skip
    tumour = sum(p.shape.net_area for p in result.fragment_pieces if p.well == "A1") / 4
    assert held["A1"]["Tumor"] == pytest.approx(tumour, rel=0.002)


def test_what_falls_early_counts_for_the_well_that_it_falls_into():
    slide = polydecomp.Slide(
        (Region(box(0, 0, 50.5, 140), label="a"), Region(box(50.5, 0, 140, 140), label="b"))
    )
    held = polydecomp.check(DATA / "careless.xml", cut_width=200, against=slide).contents
    assert held["A1"]["a"] == pytest.approx(3 * 3800**2) and not held.get("A2")
    with pytest.raises(InputError, match="not those of the file"):
        polydecomp.check(
            DATA / "careless.xml", against=slide, calibration=[(0, 0), (9, 0), (5, 30)]
        )


@pytest.mark.parametrize(
    ("points", "size", "slip"),
    [
        (
            "100,100=50,50 2000,100=500,600 1000,1200=1000,50",
            "",
            "pairs 2 and 3 seem to be swapped",
        ),
        ("0,0=9,1 2000,0=10,1 0,900=9,1.45", "", "millimetres"),
        ("0,0=9,1 2000,0=10,1 0,900=9,1.45", "--pixel-size 0.5", "millimetres"),
        ("0,0=0,0 2000,0=2000,0 0,900=0,900", "--pixel-size 0.5", "pixel size may be wrong"),
        (
            "0,0=0,0 2000,0=1000,0 0,900=0,450 1500,900=750,850 700,300=350,150",
            "",
            "pair 4 seems to be mistyped",
        ),
        ("0,0=5000,900 2000,0=6000,900 0,900=1350,5000", "", "x and y of pair 3"),
    ],
)
def test_stage_points_that_cannot_be_right_are_refused_with_the_slip(run, points, size, slip):
    done = run(
        "decompose", DATA / "slide.geojson", TILE_BOUNDS, size, "-o a.txt --stage-points", points
    )
    done.assert_refused(slip)


def test_a_section_that_shrank_a_little_is_written(run):
    flags = "--pixel-size 0.5 --min-area 900 --max-area 9000 -o a.txt"
    flags += " --stage-points 0,0=0,0 2000,0=950,0 0,900=0,440"
    done = run("decompose", DATA / "slide.geojson", flags)
    assert done.code == 0 and "the stage fit has 0.48" in done.err and "passed" in done.out


def test_the_quick_scan_reads_what_the_reader_reads(colon, tmp_path):
    polydecomp.assign_wells(colon, "region").write(tmp_path / "a.xml")
    data = (tmp_path / "a.xml").read_bytes()
    assert scanned(data) and not scanned(data.lower()) and not scanned(data[:-30])
    quick, slow = (program_of([(1, Source(each))]) for each in (data, data.lower()))
    assert quick.wells == slow.wells and shapely.equals_exact(quick.shapes, slow.shapes).all()
    assert (quick.marks == slow.marks).all() and (quick.numbers == slow.numbers).all()
