"""How the whole command grows with fragments, vertices and regions; --jobs; start-up."""

import argparse
import contextlib
import io
import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import shapely
from measure import header, isolated, row, timed
from shapely import Polygon, affinity

from polydecomp.cli import main

BOUNDS = ["--min-area", "500", "--max-area", "1000"]
WIDE, THIN = "100,000 fragments, wide", "100,000 fragments, thin"
COMMAND = str(Path(sys.executable).with_name("polydecomp"))


def blob(fragments: float, vertices: int, seed: int = 0, roughness: float = 0.0) -> Polygon:
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    radii = 1 + sum(0.3 / n * np.sin(n * angles + rng.uniform(0, 7)) for n in range(2, 9))
    radii *= math.sqrt(fragments * 1000 / np.pi / np.mean(radii**2))
    radii += roughness * rng.normal(size=vertices)
    return Polygon(np.column_stack([np.cos(angles), np.sin(angles)]) * radii[:, None])


def ribbon(fragments: int) -> Polygon:
    """Too thin for a core, so that all of it takes the skeleton."""
    x = np.arange(0, fragments * 38.0, 19)
    return shapely.LineString(np.column_stack([x, 40 * np.sin(x / 60)])).buffer(12, 2)


def scattered(count: int, most: float = 4) -> list[Polygon]:
    """Regions of 0.6 to `most` fragments' area, on a square lattice."""
    sizes, side = np.random.default_rng(0).uniform(0.6, most, count), math.isqrt(count) + 1
    return [
        affinity.translate(blob(size, 40, at), *np.multiply(divmod(at, side), 70 * most**0.5))
        for at, size in enumerate(sizes)
    ]


# Each builds its outlines at a tenth of the full size, or at the full size.
FAMILIES: dict[str, Callable[[int], list[Polygon]]] = {
    WIDE: lambda tenths: [blob(10_000 * tenths, 2000)],
    THIN: lambda tenths: [ribbon(10_000 * tenths)],
    "1,000,000 vertices": lambda tenths: [blob(1000, 100_000 * tenths, roughness=0.02 / tenths)],
    "20,000 regions": lambda tenths: scattered(2000 * tenths),
}


def save(polygons: list[Polygon], path: Path) -> str:
    shapes = [shapely.geometry.mapping(polygon) for polygon in polygons]
    path.write_text(json.dumps([{"type": "Feature", "geometry": shape} for shape in shapes]))
    return str(path)


def decompose(source: str, folder: Path) -> float:
    """Seconds to read, cut and write on one core, after a small run that loads the libraries."""
    rest = [*BOUNDS, "--jobs", "1", "-o", str(folder / "result.geojson")]
    with contextlib.redirect_stdout(io.StringIO()):
        main(["decompose", save([blob(30, 40)], folder / "small.geojson"), *rest])
        code, seconds = timed(main, ["decompose", source, *rest])
    assert code == 0
    return seconds


def growth(names: list[str], folder: Path) -> None:
    header("full size", "a tenth, s", "full, s", "ratio", "a tenth, MB", "full, MB", "ratio")
    seconds = {}
    for name in names:
        source = save(FAMILIES[name](1), folder / "input.geojson")
        small, low = np.median([isolated(decompose, source, folder) for _ in range(3)], axis=0)
        source = save(FAMILIES[name](10), folder / "input.geojson")
        large, high = isolated(decompose, source, folder)
        times = (f"{value:.1f}" for value in (small, large, large / small))
        row(name, *times, f"{low:.0f}", f"{high:.0f}", f"{high / low:.1f}")
        seconds[name] = large
    if WIDE in seconds and THIN in seconds:
        header("100,000 fragments, thin over wide")
        row(f"{seconds[THIN] / seconds[WIDE]:.1f}")


def seconds_of(*command: str) -> float:
    return timed(lambda: subprocess.run(command, check=True, capture_output=True))[1]


def jobs(folder: Path) -> None:
    source = save(scattered(1000, 40), folder / "input.geojson")
    outputs = {folder / "one.geojson": ["--jobs", "1"], folder / "all.geojson": []}
    command = [COMMAND, "decompose", source, *BOUNDS]
    rounds = [
        [seconds_of(*command, *flags, "-o", str(path)) for path, flags in outputs.items()]
        for _ in range(3)
    ]
    one, two = np.median(rounds, axis=0)
    header("1,000 regions, --jobs 1, s", "by default, s", "ratio", "same bytes")
    row(f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", len({p.read_bytes() for p in outputs}) == 1)


def start_up() -> None:
    ours, bare = (
        float(np.median([seconds_of(*command) for _ in range(21)]))
        for command in ((COMMAND, "--help"), (sys.executable, "-c", "pass"))
    )
    header("polydecomp --help, ms", "python -c pass, ms", "ratio")
    row(f"{ours * 1e3:.0f}", f"{bare * 1e3:.0f}", f"{ours / bare:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("word", nargs="?", default="", help="run only what has this in its name")
    word = parser.parse_args().word
    with tempfile.TemporaryDirectory() as scratch:
        if names := [name for name in FAMILIES if word in name]:
            growth(names, Path(scratch))
        if word in "jobs":
            jobs(Path(scratch))
    if word in "start-up":
        start_up()
