"""polydecomp beside a clipped grid, strips, bisection and k-means, on any outline files."""

import argparse
import math
from functools import partial
from pathlib import Path

import numpy as np
import shapely
from measure import header, isolated, row, timed
from recipes import bisection, clipped_grid, k_means, strips
from shapely import Polygon

import polydecomp
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.measures import radii
from polydecomp.geometry.promises import are_fragments
from polydecomp.tissue.preparation import prepare_slide

RECIPES = {
    "clipped grid": clipped_grid,
    "strips": strips,
    "bisection": bisection,
    "k-means": k_means,
}
VARIANTS = {
    "polydecomp": {},
    "skeleton, vector": {"method": "skeleton"},
    "skeleton, raster": {"method": "skeleton", "skeleton": "raster"},
    "auto, raster": {"skeleton": "raster"},
}
SHARES = 100  # without bounds, u is the tissue's area over this, and l is half of u


def cut(method: str, bounds: Bounds, region: Polygon) -> list[Polygon]:
    if method in VARIANTS:
        options = VARIANTS[method] | {"fill_holes": 0}  # the pinholes are filled already
        found = polydecomp.decompose(region, bounds.lower, bounds.upper, **options)
        return list(found.fragments)
    return [region] if region.area <= bounds.upper else RECIPES[method](region, bounds.upper)


def run(method: str, regions: list[Polygon], bounds: Bounds) -> tuple[list[Polygon], float]:
    """The pieces, and the seconds that they took after one call to warm up."""
    cut(method, Bounds(1, 2), shapely.box(0, 0, 5, 5))
    pieces, seconds = timed(list, map(partial(cut, method, bounds), regions))
    return [piece for group in pieces for piece in group], seconds


def figures(pieces: list[Polygon], keepable: float, bounds: Bounds) -> list[str]:
    fragments = np.array(pieces, dtype=object)[are_fragments(pieces, bounds)]
    if not len(fragments):
        return ["0", "0%", "-", "-", "-"]
    area = shapely.area(fragments).sum()
    path = shapely.length(fragments).sum() * math.sqrt(bounds.upper) / area
    fatness = np.percentile(np.divide(*radii(fragments)), [50, 5])
    shapes = (f"{value:.2f}" for value in (path, *fatness))
    return [str(len(fragments)), f"{area / keepable:.1%}", *shapes]


def compare(case: str, methods: list[str]) -> dict[str, float]:
    """Print a row for each method, and return their seconds."""
    path, *given = case.rsplit(":", 2) if case.count(":") >= 2 else [case]
    slide = polydecomp.read(path)
    lower, upper = map(float, given or (slide.area / SHARES / 2, slide.area / SHARES))
    bounds = Bounds(lower, upper)
    # Every method gets the same tissue: pinholes are filled first.
    regions = [
        region.tissue for region in prepare_slide(slide, polydecomp.Options(lower, upper)).tissues
    ]
    keepable = sum(bounds.keepable(region.area) for region in regions)
    least = sum(bounds.fewest(region.area, has_holes=bool(region.interiors)) for region in regions)
    title, times = f"{Path(path).stem}, {lower:,.0f} to {upper:,.0f}, bound {least}", {}
    for method in methods:
        (pieces, times[method]), peak = isolated(run, method, regions, bounds)
        cells = figures(pieces, keepable, bounds)
        row(title, method, *cells, f"{times[method]:.2f}", f"{peak:.0f}")
        title = ""
    return times


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases",
        nargs="*",
        metavar="FILE[:L:U]",
        help=f"outlines and bounds in their own units (default: data/, cut {SHARES} ways)",
    )
    parser.add_argument("--skeletons", action="store_true", help="compare the skeletons instead")
    parser.add_argument("--only", choices=RECIPES, help="compare with this alternative alone")
    arguments = parser.parse_args()
    samples = sorted(map(str, (Path(__file__).parent.parent / "data").glob("*.geojson")))
    others = [arguments.only] if arguments.only else list(RECIPES)
    methods = list(VARIANTS) if arguments.skeletons else ["polydecomp", *others]
    header(*["outlines", "method", "fragments", "kept", "path", "fatness", "p5", "seconds", "MB"])
    seconds = [compare(case, methods) for case in arguments.cases or samples]
    totals = {method: sum(times[method] for times in seconds) for method in methods}
    header("method", "seconds in all", "polydecomp's time over this")
    for method, total in totals.items():
        row(method, f"{total:.1f}", f"{totals['polydecomp'] / total:.2f}")
