"""A mask's staircases reach a Leica file in at most 500 points, with the same areas."""

import re
from xml.etree import ElementTree

import laser
import numpy as np
import pytest
import shapely
from PIL import Image
from scipy import ndimage
from shapely import box

import polydecomp
from polydecomp.geometry.tidy import conform
from polydecomp.instrument.burn import burn_reach, stair_step
from polydecomp.instrument.thinning import thinned

MARKS = "--calibration 0,0 900,0 0,900"


def save_mask(seed):
    """Three classes with winding borders, in fragments of about a thousand corners."""
    fields = np.random.default_rng(seed).normal(size=(3, 520, 520))
    labels = ndimage.gaussian_filter(fields, (0, 22, 22)).argmax(axis=0) + 1
    Image.fromarray(labels.astype(np.uint8)).save("in.png")


def planned_and_written(result):
    named = {piece.name: piece.polygon for piece in result.fragment_pieces}
    names = [element.text for element in ElementTree.parse("a.xml").iter("TransferID")]
    written = [shapely.transform(s, lambda xy: xy / [100, -100]) for s, _ in laser.cuts_in("a.xml")]
    pairs = [(named[name], own) for name, own in zip(names, written, strict=True) if name in named]
    return np.array(pairs).T


@pytest.mark.parametrize(("seed", "pixel"), [(0, 0.25), (1, 0.5), (2, 0.65)])
def test_staircases_are_smoothed_by_under_a_pixel_and_keep_their_areas(run, seed, pixel):
    save_mask(seed)
    bounds = f"--min-area {2000 * pixel**2} --max-area {30_000 * pixel**2} --pixel-size {pixel}"
    done = run(
        "decompose in.png --cut-width 2 --discard-well H12 -o a.xml -o a.json", bounds, MARKS
    )
    planned, written = planned_and_written(polydecomp.load("a.json"))
    assert done.code == 0 and "cannot be thinned" not in done.err and "passed" in done.out
    assert shapely.get_num_coordinates(written).max() <= 500
    assert shapely.get_num_coordinates(planned).max() > 600
    assert shapely.hausdorff_distance(planned, written).max() < 1
    assert shapely.area(written) == pytest.approx(shapely.area(planned), rel=2e-4)
    assert shapely.coverage_is_valid([shape for shape, _ in laser.cuts_in("a.xml")])
    laser.assert_clean(laser.cuts_in("a.xml"), 200 / pixel, "H12")

    share, well = re.search(r"changes by up to ([\d.]+)%, in (\w+)", done.out + done.err).groups()
    wells = [well for _, well in laser.cuts_in("a.xml") if well != "H12"]
    before, after = (
        shapely.area(shapely.buffer(own[np.array(wells) == well], -1 / pixel)).sum()
        for own in (planned, written)
    )
    assert 100 * (after / before - 1) == pytest.approx(float(share), abs=0.2)


def test_a_replicate_that_smoothing_changes_is_warned_of(run):
    save_mask(0)
    flags = "--pixel-size 0.25 --min-area 100 --max-area 3000 --cut-width 0.75 -o a.xml"
    done = run("decompose in.png --wells region --well-area 9000", flags, MARKS)
    share = float(re.search(r"changes by up to ([\d.]+)%", done.out + done.err)[1])
    assert 1 < share < 2 and "With --simplify, the amounts are those of the file" in done.err
    assert "smoothed by under" in run("decompose in.png --wells region", flags, MARKS).out


def test_steps_that_the_laser_can_follow_stay_and_are_warned_of(run):
    save_mask(0)
    done = run(
        "decompose in.png --min-area 2000 --max-area 30000 --cut-width 2.5",
        MARKS,
        "-o a.xml -o a.json",
    )
    planned, written = planned_and_written(polydecomp.load("a.json"))
    assert "cannot be thinned" in done.err
    assert shapely.hausdorff_distance(planned, written).max() < 0.25


def test_the_plan_allows_for_the_smoothing(run):
    save_mask(0)
    long, short = (polydecomp.decompose_all("in.png", 0, n, cut_width=4) for n in (30_000, 2000))
    assert (stair_step(long), stair_step(short)) == (1, 0)
    assert burn_reach(long) > 2.2 + 0.9 > 2.3 > burn_reach(short)


def test_a_shape_in_a_step_is_not_crossed():
    stairs = shapely.union_all([box(n, 0, n + 1, n + 1) for n in range(300)])
    specks = [box(n + 0.3, n + 1.05, n + 0.9, n + 1.9) for n in (40, 90, 150, 200)]
    shapes = np.array(conform([stairs, *specks]))
    found = thinned(shapes, np.ones(5, bool), polydecomp.Options(0, stairs.area + 0.01), 500, 4, 1)
    assert shapely.get_num_coordinates(found[0]) < 80
    assert not shapely.intersects(found[0], found[1:]).any()
    assert found[0].area == pytest.approx(stairs.area, abs=0.01)


@pytest.mark.parametrize("gap", [1, 5])
def test_smoothing_keeps_the_gap(run, gap):
    save_mask(0)
    flags = f"--min-area 2000 --max-area 30000 --cut-width 4 --gap {gap} -o a.xml"
    assert not run("decompose in.png", flags, MARKS).code
    written = np.array([shape for shape, _ in laser.cuts_in("a.xml")])
    distances = shapely.distance(written[:, None], written)[np.triu_indices(len(written), 1)]
    assert distances.min() >= 100 * gap


def test_a_shape_that_is_cut_again_has_the_smooth_outline_that_it_had(run):
    save_mask(1)
    flags = "--min-area 20 --max-area 30000 --cut-width 4 --wells class --discard-well H12"
    run("decompose in.png", flags, MARKS, "-o a.xml -o a.json")
    first = [shape for shape, _ in laser.cuts_in("a.xml")]
    stage = "--stage-points 0,0=1000,1000 1000,0=1325,1000 0,1000=1000,1325"
    done = run(f"export a.json --redo {len(first) // 2}- -o b.xml -o b.txt", stage)
    again = np.array([shape for shape, _ in laser.cuts_in("b.xml")])
    assert done.code == 0 and "smoothed" in done.out + done.err
    assert shapely.hausdorff_distance(again[:, None], first).min(axis=1).max() < 2
