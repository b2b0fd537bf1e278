"""What a result asks of the laser, and the fragments that it may not lift."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.designs.groups import REPLICATE_TOLERANCE
from polydecomp.geometry.arrays import Ints, Rings, norm
from polydecomp.geometry.shrinking import after_burn
from polydecomp.model.laser import Cut
from polydecomp.model.result import Result
from polydecomp.model.units import Scale, counted

STEPS_TO_A_SHAPE = 25  # on average: published plates have 21 to 44 vertices to a shape in all
STAIRCASE_EDGE_SHARE = 0.6  # of all edges: so many along the axes are the sides of pixels
OVER_A_STEP = 1.5  # pixels: simplifying by this much leaves no stair
MAX_NOTED_CHANGE = 0.02  # of a well's amount, through smoothing: more is worth a warning
NEEDLE_FATNESS = 0.2  # under it, a fragment is about five times as long as it is wide, or more
SUGGESTED_FATNESS = 0.4
MAX_LENGTH_TO_DISC = 5  # over the diameter of a disc of the same area: a rectangle of about 20 to 1


def laser_work(cuts: Sequence[Cut], rings: Sequence[Ints], scale: Scale) -> str:
    vertices, path = [len(ring) for ring in rings], shapely.length([c.polygon for c in cuts]).sum()
    return (
        f"{counted(len(cuts), 'shape')} with {sum(vertices):,} vertices (median "
        f"{np.median(vertices):.0f}), and a path of {scale.show_length(path)}"
    )


class Remark(NamedTuple):
    text: str
    is_warning: bool


def on_thinning(result: Result, written: np.ndarray, name: str) -> Remark | None:
    """A smooth outline loses less to the burn than a staircase of the same area."""
    planned: dict[tuple[int, str | None], float] = defaultdict(float)
    gained: dict[tuple[int, str | None], float] = defaultdict(float)
    changed = 0
    for cut, new in zip(result.schedule.cuts, written, strict=True):
        if cut.fragment is None:
            continue
        place, area = (cut.plate, cut.well), result.shapes[cut.fragment].net_area
        planned[place] += area
        if new is not cut.polygon:
            changed += 1
            gained[place] += after_burn([new], result.options.cut_width)[0][0] - area
    if not changed:
        return None
    shares = {place: abs(area) / max(planned[place], 1e-300) for place, area in gained.items()}
    plate, well = place = max(shares, key=shares.__getitem__)
    where = (well or "the collector") + f" of plate {plate}" * (plate > 1)
    text = (
        f"{counted(changed, 'fragment')} smoothed by under a pixel in the {name} file, to spare "
        "points, with no change in area"
    )
    if result.options.cut_width:
        text += f"; what the burn leaves changes by up to {shares[place]:.1%}, in {where}"
    is_asked_for = result.plan and result.plan.well_area
    if shares[place] <= (REPLICATE_TOLERANCE if is_asked_for else MAX_NOTED_CHANGE):
        return Remark(text, False)
    return Remark(f"{text}. With --simplify, the amounts are those of the file", True)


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


def shape_warnings(result: Result) -> list[str]:
    """A limit that the user has set speaks for itself, by its flags."""
    options, shapes, lines = result.options, result.shapes, []
    needles = sum(shape.fatness < NEEDLE_FATNESS for shape in shapes)
    if needles and not options.min_fatness:
        other = ", and --method auto makes rounder ones" * (options.method == "skeleton")
        verb = "is a needle" if needles == 1 else "are needles"
        lines.append(
            f"{needles:,} of {counted(len(shapes), 'fragment')} {verb}, with a fatness under "
            f"{NEEDLE_FATNESS}, which a laser may burn; --min-fatness {SUGGESTED_FATNESS} cuts "
            f"those anew{other}"
        )
    lengths = [
        shape.length
        for shape in shapes
        if shape.length > MAX_LENGTH_TO_DISC * math.sqrt(4 * shape.area / math.pi)
    ]
    if lengths and not options.max_length:
        lines.append(
            f"{counted(len(lengths), 'fragment')} over {MAX_LENGTH_TO_DISC} times as long as a "
            f"round one of the same area, up to {result.scale.show_length(max(lengths))}, may not "
            "come free or fit the field of view; --max-length sets a limit"
        )
    return lines
