"""What the page shows of its files before anything is cut, and what it fills in by itself."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from polydecomp.app.numbers import unambiguous
from polydecomp.collection.input_wells import plan_of_input
from polydecomp.cutting.gaps import before_trimming, expected_yield
from polydecomp.model.laser import assumed_width
from polydecomp.model.result import Result
from polydecomp.model.slide import Slide
from polydecomp.model.units import SAME_SCALE, counted, number
from polydecomp.plotting.colours import class_colours
from polydecomp.reporting.laser import smoothing_for
from polydecomp.run.guess import first_guess
from polydecomp.run.outcome import SlideOutcome

MAX_FORM_ENTRIES = 200  # classes or points; a label image has a class for each cell
SAVED_FIELDS = (
    "plate", "discard_well", "replicates", "cells_per_well", "seed", "start_well", "plate_margin",
    "shuffle_wells", "more_plates", "pool_slides",
)  # fmt: skip


def slide_facts(
    slide: Slide, image_pixel_size: float | None, colours: dict[str, str]
) -> dict[str, Any]:
    """Of a slide that was read with nothing selected, so that the list of classes never shrinks."""
    scale, areas, cells = slide.scale, _class_areas([slide]), dict(slide.cells)
    annotated = {region.label or "unclassified" for region in slide if not region.traits.is_cell}
    # A few cells outside all annotations belong to the row of the other cells of their class.
    strays = {name: len(areas.pop(name)) for name in cells if name in areas.keys() - annotated}
    classes = [
        {"name": name, "text": f"{len(own):,} · {_shown(sum(own), slide)}", "colour": colours[name]}
        | {"hasCells": name in cells}
        for name, own in areas.items()
    ] + [
        {"name": name, "text": counted(count + strays.get(name, 0), "cell"), "isCells": True}
        | {"colour": colours[name], "hasStrays": name in strays}
        for name, count in cells.items()
        if name not in areas
    ]
    polygons = [region.polygon for region in slide]
    burn = assumed_width(scale, first_guess(slide)[1] / scale.factor**2)
    sizes = {
        "the image's": image_pixel_size,
        "what QuPath's areas imply,": slide.implied_pixel_size,
    }
    return _frame_facts(slide) | {
        "format": slide.format,
        "classes": classes if len(classes) <= MAX_FORM_ENTRIES else [],
        "properties": list(slide.properties)[:MAX_FORM_ENTRIES],
        "pixelSizes": [
            {"text": f"Use {whose} {size:.4g} µm", "value": f"{size:.4g}"}
            for whose, size in sizes.items()
            if size
            and not scale.is_physical
            and not math.isclose(size, scale.microns or 0, rel_tol=SAME_SCALE)
        ],
        "smoothing": smoothing_for(polygons, scale, burn),
    }


def result_facts(result: Result) -> dict[str, Any]:
    """`saved` has what holds in each field that is left empty."""
    plan, factor = result.plan, result.scale.factor
    saved: dict[str, Any] = {"cut_width": result.options.cut_width * factor}
    if plan:
        saved |= {name: getattr(plan, name) for name in SAVED_FIELDS}
        saved |= {"wells": plan.by, "skip_wells": ",".join(plan.skip)}
        saved["well_area"] = plan.well_area and plan.well_area * factor**2
    shown = {name: f"{v:.6g}" if isinstance(v, float) else v for name, v in saved.items() if v}
    return _frame_facts(result) | {"format": "saved result", "saved": shown}


def _frame_facts(held: Slide | Result) -> dict[str, Any]:
    points = {
        point.name: [point.x, point.y] for point in (*held.points[:MAX_FORM_ENTRIES], *held.marks)
    }
    scale = held.scale
    return {
        "points": points,
        "marks": _mark_words(held),
        "unit": scale.length_unit,
        "pixelSize": scale.microns,
        "isPhysical": scale.is_physical,
    }


def defaults_for(first: Slide) -> dict[str, Any]:
    """For the fields that the user has not touched."""
    lower, upper = (unambiguous(f"{bound:.12g}") for bound in first_guess(first))
    wells = "" if plan_of_input(first) is not None else "class"
    return {"min_area": lower, "max_area": upper, "wells": wells, "plate": "auto"}


def _mark_words(held: Slide | Result) -> list[str]:
    """By name where that is the name of one point of the file."""
    names = [point.name for point in held.points]
    return [
        mark.name
        if mark in held.points and names.count(mark.name) == 1
        else f"{mark.x!r},{mark.y!r}"
        for mark in held.marks[:3]
    ]


def colours_of_slides(slides: Sequence[Slide]) -> dict[str, str]:
    return class_colours(name for slide in slides for name in slide.classes)


def expected_fragments(slide: SlideOutcome) -> int:
    assert isinstance(slide.held, Slide) and slide.options is not None
    options, plan, areas = slide.options, slide.plan, shapely.area([r.polygon for r in slide.held])
    count = int(np.ceil(areas[areas >= options.min_area] / before_trimming(options).max_area).sum())
    if not (plan and plan.replicates and plan.well_area):
        return count
    groups = len(areas) if plan.by == "region" else len(_class_areas([slide.held]))
    return min(count, groups * plan.replicates * int(np.ceil(plan.well_area / options.max_area)))


def capacities(slides: Sequence[SlideOutcome]) -> list[str]:
    """For each class of each slide, about what gap and burn leave of it."""
    found = []
    for each in slides:
        slide, options, plan = each.held, each.options, each.plan
        assert isinstance(slide, Slide) and options is not None
        for name, areas in list(_class_areas([slide]).items())[:MAX_FORM_ENTRIES]:
            capacity = sum(areas) * expected_yield(options)
            text = f"{slide.source}, {name}" if len(slides) > 1 else name
            text += f": about {_shown(capacity, slide)}"
            if plan and plan.well_area:
                wells = int(capacity // (plan.well_area * slide.scale.factor**2))
                text += f", or {counted(wells, 'well')}"
            found.append(text)
    return found


def _class_areas(slides: Sequence[Slide]) -> dict[str, list[float]]:
    """In the unit that is shown."""
    areas: dict[str, list[float]] = {}
    for slide in slides:
        for region in slide:
            areas.setdefault(region.label or "unclassified", []).append(
                region.polygon.area * slide.scale.factor**2
            )
    return areas


def _shown(area: float, slide: Slide) -> str:
    return f"{number(area)} {slide.scale.area_unit}"
