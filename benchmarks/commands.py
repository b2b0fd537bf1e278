"""Whole commands on close cells and on a mask: python benchmarks/commands.py [CELLS...]

Times are CPU seconds of a fresh process.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import shapely
from measure import header, row, timed
from PIL import Image
from scipy import ndimage

import polydecomp

SPACING, BURN = 30, 4  # px: between the cells' centres, and the laser's width
COMMON = "--pixel-size 0.5 --min-area 20 --max-area 1000 --cut-width 2 --discard-well H12"
CASES = {"a Leica file and a report": "-o r.html", "a Leica file, with --margin 1": "--margin 1"}
CHOSEN, AMONG = 500, 200_000  # cells, for the choice by a measurement
MARKERS = 40  # columns in the table of measurements, as a multiplexed image has
CHOICES = {
    "a property of the cells": f"--where rank<{CHOSEN}",
    f"a table of {MARKERS} markers": f"--measurements cells.csv --where order<{CHOSEN}",
}
MASK_SIDE, MASK_BLUR = 3000, 40  # px: its fragments then have some 250 corners each
ON_THE_MASK = "--pixel-size 0.25 --min-area 500 --max-area 2000 --cut-width 2 -o a.xml"
MASK_CASES = {
    "all of it": "--wells class --discard-well H12",
    "three replicates of two classes": "--class 1 --class 2 --replicates 3 --well-area {amount}",
    "all of it, with --gap 3": "--wells class --gap 3",
}
DEMO = Path(__file__).parents[1] / "data/colon.geojson"
# A small process in between, since a child starts with the peak memory of its parent.
MEASURING = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""
PY_LMD = """
import json, numpy
from lmd.lib import Collection
features = json.load(open("cells.json"))["features"]
places = [numpy.array(feature["geometry"]["coordinates"]) for feature in features]
collection = Collection(calibration_points=numpy.array(places[-3:]))
for rings in places[:-3]:
    collection.new_shape(rings[0], well="A1")
collection.save("theirs.xml")
"""


def close_cells(count: int) -> np.ndarray:
    """Cells with round corners that lie half a pixel apart."""
    side = round(count**0.5)
    centres = np.mgrid[:side, :side].reshape(2, -1).T + 0.5
    centres = SPACING * (centres + np.random.default_rng(1).uniform(-0.3, 0.3, centres.shape))
    slide = shapely.box(0, 0, side * SPACING, side * SPACING)
    tiles = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(centres)))
    cores = shapely.buffer(shapely.intersection(tiles, slide), -BURN - 0.25)
    return shapely.transform(shapely.buffer(cores, BURN, quad_segs=3), lambda xy: xy.round(2))


def save(cells: np.ndarray, folder: Path) -> None:
    end = shapely.total_bounds(cells)[2]
    marks = shapely.points([(0, 0), (end, 0), (0, end)])
    properties = [
        {"objectType": "cell", "classification": "ABC"[n % 3], "measurements": {"rank": n}}
        for n in np.random.default_rng(2).permutation(len(cells)).tolist()
    ] + [{"name": f"calib{n}"} for n in (1, 2, 3)]
    geometries = shapely.to_geojson([*cells, *marks])
    features = (
        f'{{"type":"Feature","id":"cell-{at}","geometry":{shape},"properties":{json.dumps(own)}}}'
        for at, (shape, own) in enumerate(zip(geometries, properties, strict=True))
    )
    (folder / "cells.json").write_text(f'{{"features":[{",".join(features)}]}}')


def cost(folder: Path, *arguments: str) -> tuple[float, float]:
    """The seconds and the peak MB of Python with these arguments."""
    call = [sys.executable, "-c", MEASURING, sys.executable, *arguments]
    seconds, kilobytes = subprocess.run(
        call, cwd=folder, check=True, capture_output=True
    ).stdout.split()
    return float(seconds), float(kilobytes) / 1e3


def command(folder: Path, words: str) -> tuple[float, float]:
    return cost(folder, "-m", "polydecomp", *words.split())


def dense(count: int, folder: Path) -> list[float]:
    """The seconds of each case."""
    save(cells := close_cells(count), folder)
    burns = timed(
        lambda: shapely.union_all(shapely.buffer(shapely.boundary(cells), BURN / 2, quad_segs=3))
    )[1]
    times = []
    for title, flags in CASES.items():
        seconds, megabytes = command(folder, f"decompose cells.json {COMMON} {flags} -o a.xml")
        times.append(seconds)
        shapes = [region.polygon for region in polydecomp.read(folder / "a.xml")]
        vertices = np.median(shapely.get_num_coordinates(shapes))
        figures = f"{seconds:.1f}", f"{seconds / burns:.1f}", f"{megabytes:.0f}", f"{vertices:.0f}"
        row(f"{len(cells):,}", title, *figures)
    seconds = cost(folder, "-c", PY_LMD)[0]
    row(f"{len(cells):,}", "py-lmd", f"{seconds:.1f}", f"{seconds / burns:.1f}", "", "")
    return times


def staircases(side: int, folder: Path) -> None:
    """A mask of three classes at full detail, beside the same with --simplify 1."""
    fields = np.random.default_rng(4).normal(size=(3, side // 4, side // 4))
    fields = ndimage.zoom(
        ndimage.gaussian_filter(fields, (0, *[MASK_BLUR / 4] * 2)), (1, 4, 4), order=1
    )
    Image.fromarray(fields.argmax(axis=0).astype(np.uint8) + 1).save(folder / "mask.png")
    for title, flags in MASK_CASES.items():
        words = f"decompose mask.png {ON_THE_MASK} --calibration 0,0 {side},0 0,{side} {flags}"
        words = words.format(amount=side**2 // 500)
        smooth, seconds = (command(folder, words + more)[0] for more in (" --simplify 1", ""))
        points = shapely.get_num_coordinates([r.polygon for r in polydecomp.read(folder / "a.xml")])
        row(title, f"{seconds:.1f}", f"{smooth:.1f}", f"{seconds / smooth:.1f}", points.max())


def choosing(count: int, folder: Path) -> None:
    centres = SPACING * np.mgrid[: count // 100, :100].reshape(2, -1).T
    save(shapely.buffer(shapely.points(centres), 10, quad_segs=3), folder)
    save_measurements(centres, folder)
    reading = command(folder, "inspect cells.json")[0]
    for title, flags in CHOICES.items():
        seconds, megabytes = command(folder, f"decompose cells.json {COMMON} {flags} -o a.xml")
        figures = f"{reading:.1f}", f"{seconds:.1f}", f"{seconds / reading:.2f}", f"{megabytes:.0f}"
        row(title, *figures)


def save_measurements(centres: np.ndarray, folder: Path) -> None:
    """A shuffled table with each cell's id, its centre in µm, and its markers."""
    rng, numbers = np.random.default_rng(3), np.arange(len(centres))
    levels = rng.uniform(0, 9, (len(centres), MARKERS))
    rows = np.column_stack([numbers, centres / 2, rng.permutation(numbers), levels])
    titles = ["Object ID", "Centroid X", "Centroid Y", "order", *(f"CD{n}" for n in range(MARKERS))]
    formats = ",".join(["cell-%d,%.1f,%.1f,%d", *["%.3f"] * MARKERS])
    np.savetxt(
        folder / "cells.csv", rng.permutation(rows), formats, header=",".join(titles), comments=""
    )


def start_up(folder: Path) -> None:
    words = ["-m", "polydecomp", "decompose", str(DEMO), "--min-area=500", "--max-area=1500"]
    ours, bare = (
        np.median([cost(folder, *arguments)[0] for _ in range(3)])
        for arguments in (words, ["-c", "import shapely"])
    )
    row(f"{ours:.2f}", f"{bare:.2f}", f"{ours / bare:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        header("a cut of the colon sample, s", "import shapely, s", "ratio")
        start_up(Path(name))
        header("cells", "written", "seconds", "over one overlay", "MB", "vertices")
        times = [dense(size, Path(name)) for size in map(int, sys.argv[1:] or (5000, 50_000))]
        header(*(f"{title}: the most cells over the fewest" for title in CASES))
        row(*(f"{ratio:.1f}" for ratio in np.divide(times[-1], times[0])))
        header("cut from a mask", "seconds", "with --simplify 1", "ratio", "most points")
        staircases(MASK_SIDE, Path(name))
        header(
            "chosen by",
            f"reading {AMONG:,} cells, s",
            f"cutting {CHOSEN} of them, s",
            "ratio",
            "MB",
        )
        choosing(AMONG, Path(name))
