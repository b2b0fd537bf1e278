"""The goal "fattest" beside the goal "fewest", for both methods."""

import argparse
import time
from pathlib import Path

import numpy as np
import shapely
from measure import header, row

import polydecomp
from polydecomp.choices import METHODS
from polydecomp.geometry.measures import radii

COLON = f"{Path(__file__).parent.parent / 'data' / 'colon.geojson'}:300:3000"


def compare(case: str) -> None:
    """Print a row for each method and goal."""
    path, *bounds = case.rsplit(":", 2)
    slide, (lower, upper) = polydecomp.read(path), map(float, bounds)
    title = f"{Path(path).stem}, {lower:,.0f} to {upper:,.0f}"
    for method in METHODS:
        polydecomp.decompose(shapely.box(0, 0, 9, 1), 1, 4, method, goal="fattest")  # to warm up
        seconds = {}
        for goal in ("fewest", "fattest"):
            start = time.process_time()
            result = polydecomp.decompose_all(slide, lower, upper, method=method, goal=goal)
            seconds[goal] = time.process_time() - start
            fatness = np.percentile(np.divide(*radii(result.fragments)), [0, 5, 50])
            kept, ratio = result.kept_area / result.area, seconds[goal] / seconds["fewest"]
            figures = f"{kept:.1%}", *(f"{value:.2f}" for value in fatness), f"{ratio:.0f}"
            row(title, method, goal, len(result.fragments), *figures)
            title = ""


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=[COLON], metavar="FILE:L:U")
    cases = parser.parse_args().cases
    header("outlines", "method", "goal", "fragments", "kept", "least", "p5", "median", "time")
    for case in cases:
        compare(case)
