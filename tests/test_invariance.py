"""What must not depend on the pixel size, or on which plate a sample is on."""

from collections import defaultdict
from pathlib import Path

import laser
import numpy as np
import pytest
from files import drawn
from lab import fragments, rows, save
from shapely import affinity, box

import polydecomp

STAGE_POINTS = [(0, 0), (900, 0), (0, 900)]  # µm
CUT = "--min-area 200 --max-area 1500"
COURSES = [
    ("--cut-width 2 --wells class", "--cut-width 3 --discard-well H12"),
    ("--margin 2 --max-length 70 --wells region", "--wells class --cut-width 1.5"),
    ("--replicates 2 --well-area 1200 --cut-width 1 --gap 3", "--start-well B1"),
    ("--voxels 35 --cut-width 1", "--shuffle-wells --cut-width 2"),
    ("--distance-from a --bands=-15,0,120", "--cut-width 2.5"),
]


def outcome_at(run, size, shapes, course):
    """In µm: each sample's well and amounts, and each well's area in both instruments' files."""
    in_pixels = [affinity.scale(shape, 1 / size, 1 / size, origin=(0, 0)) for shape in shapes]
    save("in.json", *map(drawn, in_pixels, "ab"))
    stage = " ".join(f"{x / size},{y / size}={x + 5000},{y + 5000}" for x, y in STAGE_POINTS)
    files = f"-o a.xml -o a.txt --plate-map sheet.csv --stage-points {stage}"
    found = []
    for command in (
        f"decompose in.json --pixel-size {size} {CUT} {course[0]} -o r.geojson {files}",
        f"export r.geojson {course[1]} {files}",
    ):
        done = run(command)
        assert not done.code, done.err
        amounts = defaultdict(float)
        for row in rows("sheet.csv"):
            if row["content"] != "waste":
                amounts |= {
                    (row["sample"], row["well"], c): float(row[c]) for c in ("area", "net_area")
                }
        for name, square in (("a.xml", (size / 100) ** 2), ("a.txt", 1)):
            for shape, well in laser.cuts_in(name):
                amounts[name, well] += shape.area * square
        found.append(dict(amounts))
    return found


@pytest.mark.parametrize("course", COURSES)
def test_another_pixel_size_gives_the_same_samples_and_amounts(run, course):
    rng = np.random.default_rng(COURSES.index(course))
    shapes = [box(x, 0, x + rng.uniform(70, 100), rng.uniform(70, 100)) for x in (0, 140)]
    usual = outcome_at(run, 1, shapes, course)
    for size in (0.25, 2):
        for ours, theirs in zip(outcome_at(run, size, shapes, course), usual, strict=True):
            assert ours == pytest.approx(theirs, rel=0.02)


@pytest.mark.parametrize("size", [0.25, 4])
def test_the_grid_of_a_palm_file_is_a_tenth_of_a_micron_at_any_pixel_size(run, size):
    save("in.json", drawn(box(0, 0, 90 / size, 70 / size), "a"))
    stage = " ".join(f"{x / size},{y / size}={x},{y}" for x, y in STAGE_POINTS)
    run(f"decompose in.json --pixel-size {size} {CUT} --stage-points {stage} -o a.txt -o r.geojson")
    assert polydecomp.load("r.geojson").options.grid * size == pytest.approx(0.1)


@pytest.mark.parametrize("seed", range(4))
def test_what_holds_on_the_first_plate_holds_on_each(run, seed):
    rng = np.random.default_rng(seed)
    frames = [
        box(x, 0, x + 100, 100).difference(box(x + 35, 35, x + 65, 65)) for x in (0, 150, 300)
    ]
    save("in.json", *map(drawn, frames, "abc"))
    waste, skipped, start = rng.permutation(["A2", "A3", "B1", "B2"])[:3]
    plate = f"--plate 2x4 --discard-well {waste} --skip-wells {skipped} --start-well {start}"
    files = "-o a.{plate}.xml -o r.geojson --plate-map sheet.csv"
    done = run("decompose in.json", CUT, "--cut-width 1 --wells fragment", plate, files)
    assert not done.code, done.err
    plates = sorted(Path().glob("a.*.xml"))
    free = [f"{row}{n}" for row in "AB" for n in range(1, 5) if f"{row}{n}" not in (waste, skipped)]
    used, cuts = defaultdict(set), [cut for path in plates for cut in laser.cuts_in(path)]
    for fragment in fragments("r.geojson"):
        used[fragment["plate"]].add(fragment["well"])
    assert len(plates) >= 4 and used[1] == set(free[free.index(start) :])
    for number, path in enumerate(plates, start=1):
        assert {well for _, well in laser.cuts_in(path)} - {waste} == used[number]
        assert number == 1 or used[number] == set(free[: len(used[number])])
    # The plates are cut one after another from the same slide.
    early, foreign = laser.amounts(cuts, 100, waste)
    assert early.max() < 0.02 and foreign.max() < 0.02
    assert sum(well == waste for _, well in cuts) == 3


def test_a_slide_without_a_scale_among_others_gets_a_warning(run):
    save("a.json"), save("b.json")
    slides = [{"input": "a.json", "pixel_size": 0.5}, "b.json"]
    with pytest.warns(UserWarning, match="b has no pixel size"):
        polydecomp.Experiment(slides, min_area=200, max_area=1500).run()
