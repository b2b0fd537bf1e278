"""A 30 by 30 plane of bounds beside one decomposition of the same region, in the plane's middle."""

import timeit
from functools import partial
from pathlib import Path

import numpy as np
from measure import header, row

import polydecomp

DATA = Path(__file__).parents[1] / "data"
REGIONS = [("synthetic-branching", 0), ("colon", 1), ("colon", 0)]


def ratio(region: polydecomp.Region, method: str, side: int = 30, is_tight: bool = False) -> float:
    """u runs from a 60th of the region to a 12th. l runs up to the least u, or up to each u."""
    area = region.polygon.area
    uppers = (np.geomspace if is_tight else np.linspace)(area / 60, area / 12, side)
    lowers = np.linspace(area / 600, area / 60, side).tolist()
    middle = lowers[side // 2], uppers[side // 2]
    if is_tight:
        lowers = [f"{share:.1f}%" for share in np.linspace(100 / side, 100, side)]
        middle = uppers[side // 2] / 2, uppers[side // 2]
    one = partial(polydecomp.decompose, region, *middle, method)
    whole = partial(polydecomp.plane, [region], lowers, uppers, method=method)
    return min(timeit.repeat(whole, number=1, repeat=2)) / min(
        timeit.repeat(one, number=1, repeat=3)
    )


if __name__ == "__main__":
    cases = [(method, is_tight) for is_tight in (False, True) for method in ("skeleton", "auto")]
    header("region", *(f"{m}, {'tight' if tight else 'loose'}" for m, tight in cases))
    for name, at in REGIONS:
        found = polydecomp.read(DATA / f"{name}.geojson")[at]
        ratios = (ratio(found, method, is_tight=is_tight) for method, is_tight in cases)
        row(f"{name}, region {at + 1}", *(f"{each:.0f}" for each in ratios))
