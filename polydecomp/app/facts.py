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
from polydecomp.run.state import OpenSlide

MAX_FORM_ENTRIES = 200  # classes or points; a label image has a class for each cell
SAVED_FIELDS = (
    "plate", "discard_well", "replicates", "cells_per_well", "seed", "start_well", "plate_margin",
    "shuffle_wells", "more_plates", "pool_slides",
)  # fmt: skip
# For a first guess at the bounds. It is where a user starts, and no advice for any laser.
USUAL_AREA = 5000  # µm²: about 70 µm across
MAX_GUESSED_FRAGMENTS = 3000  # so that the first answer is quick
UNSCALED_GUESS_FRAGMENTS = 100  # without a scale, the bounds aim at so many
LOWER_SHARE = 0.4  # of u: under a half, so that any area over l can be divided
MAX_TOO_SMALL_SHARE = 0.005  # of the tissue may lie in regions under the guessed minimum
WHOLE_CELLS = 95  # the percentile of their areas up to which single cells stay whole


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


def expected_fragments(slide: OpenSlide) -> int:
    assert isinstance(slide.source, Slide)
    options = slide.options
    plan = slide.plan
    areas = shapely.area([r.polygon for r in slide.source])
    count = int(np.ceil(areas[areas >= options.min_area] / before_trimming(options).max_area).sum())
    if not (plan and plan.replicates and plan.well_area):
        return count
    groups = len(areas) if plan.by == "region" else len(_class_areas([slide.source]))
    return min(count, groups * plan.replicates * int(np.ceil(plan.well_area / options.max_area)))


def capacities(slides: Sequence[OpenSlide]) -> list[str]:
    """For each class of each slide, about what gap and burn leave of it."""
    found = []
    for each in slides:
        slide, options, plan = each.source, each.options, each.plan
        assert isinstance(slide, Slide)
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


def first_guess(slide: Slide) -> tuple[float, float]:
    """Round bounds to start from, in the unit that is shown, that keep nearly all of the tissue."""
    areas = np.sort([region.polygon.area for region in slide]) * slide.scale.factor**2
    total = areas.sum()
    upper = (
        max(USUAL_AREA, total / MAX_GUESSED_FRAGMENTS)
        if slide.scale.microns
        else total / UNSCALED_GUESS_FRAGMENTS
    )
    if not slide.scale.microns and np.median(areas) < upper:
        upper = max(upper, float(np.percentile(areas, WHOLE_CELLS)))
    upper = _round(upper, up=True)
    smallest = areas[np.searchsorted(np.cumsum(areas), MAX_TOO_SMALL_SHARE * total)]
    return _round(min(LOWER_SHARE * upper, smallest), up=False), upper


def _round(value: float, up: bool) -> float:
    """To 1, 2 or 5 times a power of ten."""
    steps = [float(f"{n}e{math.floor(math.log10(value))}") for n in (1, 2, 5, 10)]
    return min(s for s in steps if s >= value) if up else max(s for s in steps if s <= value)
