"""A 30 by 30 plane of bounds beside one decomposition of the same region, in the plane's middle."""

import timeit
from functools import partial
from pathlib import Path

import numpy as np

import polydecomp

DATA = Path(__file__).parents[1] / "data"
REGIONS = [("synthetic-branching", 0), ("colon", 1), ("colon", 0)]


def ratio(region: polydecomp.Region, method: str, side: int = 30) -> float:
    """u runs from a 60th of the region to a 12th, and l up to the least u, so all pairs count."""
    area = region.polygon.area
    uppers, lowers = (
        np.linspace(area / 60, area / 12, side),
        np.linspace(area / 600, area / 60, side),
    )
    one = partial(polydecomp.decompose, region, lowers[side // 2], uppers[side // 2], method)
    whole = partial(polydecomp.plane, [region], lowers, uppers, method=method)
    return min(timeit.repeat(whole, number=1, repeat=2)) / min(
        timeit.repeat(one, number=1, repeat=3)
    )


if __name__ == "__main__":
    for name, at in REGIONS:
        found = polydecomp.read(DATA / f"{name}.geojson")[at]
        print(name, at + 1, *(f"{m} x{ratio(found, m):.0f}" for m in ("skeleton", "auto")))
