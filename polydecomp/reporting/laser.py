"""What an instrument's file asks of the laser."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.arrays import Ints, Rings, norm
from polydecomp.model.result import Result
from polydecomp.model.schedule import Cut
from polydecomp.model.units import Scale, counted

STEPS_TO_A_SHAPE = 25  # on average: published plates have 21 to 44 vertices to a shape in all
STAIRCASE_EDGE_SHARE = 0.6  # of all edges: so many along the axes are the sides of pixels
OVER_A_STEP = 1.5  # pixels: simplifying by this much leaves no stair


def laser_work(cuts: Sequence[Cut], rings: Sequence[Ints], scale: Scale) -> str:
    vertices, path = [len(ring) for ring in rings], shapely.length([c.polygon for c in cuts]).sum()
    return (
        f"{counted(len(cuts), 'shape')} with {sum(vertices):,} vertices (median "
        f"{np.median(vertices):.0f}), and a path of {scale.show_length(path)}"
    )


def smoothing_for(polygons: Sequence[Polygon], scale: Scale, burn_width: float) -> float | None:
    """Where outlines run along the sides of pixels: what to simplify by, in the unit shown."""
    rings = Rings.of(shapely.get_parts(polygons))
    edges = rings.points[rings.following] - rings.points
    steps = norm(edges[(edges == 0).any(axis=1)])
    if len(steps) < max(STAIRCASE_EDGE_SHARE * len(edges), STEPS_TO_A_SHAPE * len(polygons)):
        return None
    # A laser cannot follow detail under half its width either.
    distance = max(OVER_A_STEP * float(np.percentile(steps, 25)), burn_width / 2)
    return float(f"{distance * scale.factor:.2g}")


def staircase_warnings(result: Result, burn_width: float) -> list[str]:
    value = smoothing_for(result.fragments, result.scale, burn_width)
    if value is None or value <= result.options.simplify * result.scale.factor:
        return []
    return [
        f"the outlines are pixel staircases, which no laser follows; --simplify {value:g} smooths "
        "them"
    ]
