"""Where an instrument's file lies on the drawing, and what its wells hold of each class."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import shapely

from polydecomp.formats.instruments.instrument import Landmarks
from polydecomp.geometry.affine import applied, inverted
from polydecomp.geometry.arrays import Floats
from polydecomp.geometry.overlaps import overlaps
from polydecomp.model.slide import Region, Slide
from polydecomp.replay.program import Program

UNDRAWN = "not drawn"
MIN_CLASS_SHARE = 1e-3  # of a well's content: less of a class is rounding


def on_drawing(shapes: np.ndarray, placement: Floats) -> np.ndarray:
    back = inverted(placement)
    moved = shapely.transform(shapes, lambda points: applied(back, points))
    broken = ~shapely.is_valid(moved)
    moved[broken] = shapely.make_valid(moved[broken], method="structure", keep_collapsed=False)
    return moved


def contents(
    material: np.ndarray, wells: Sequence[str], tissue: Sequence[Region]
) -> dict[str, dict[str, float]]:
    """For each well, the area of each class in the material that falls into it, largest first."""
    held: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for well, area in zip(wells, shapely.area(material).tolist(), strict=True):
        held[well][UNDRAWN] += area
    shared = overlaps(material, [region.polygon for region in tissue])
    for part, region, area in zip(shared.first, shared.second, shared.areas.tolist(), strict=True):
        held[wells[part]][tissue[region].label or "unclassified"] += area
        held[wells[part]][UNDRAWN] -= area
    return {
        well: {
            label: area
            for label, area in sorted(classes.items(), key=lambda pair: -pair[1])
            if area > MIN_CLASS_SHARE * sum(classes.values())
        }
        for well, classes in sorted(
            held.items(), key=lambda pair: (pair[0][0], len(pair[0]), pair[0])
        )
    }


def placement_of(
    program: Program, slide: Slide, stage_points: Sequence[Sequence[float]], notes: list[str]
) -> Floats:
    """The map from the slide's outlines into the file."""
    landmarks = Landmarks(slide.scale, slide.marks, stage_points)
    return program.instrument.placement(landmarks, program.marks, notes)
