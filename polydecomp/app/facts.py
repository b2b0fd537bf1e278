"""What the page shows of its files before anything is cut, and what it fills in by itself."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from polydecomp.app import numbers
from polydecomp.app.cache import Cache
from polydecomp.app.classes import as_stated, beyond_rows, class_rows
from polydecomp.app.form import Part, Request
from polydecomp.app.numbers import unambiguous
from polydecomp.app.saved import saved_fields
from polydecomp.app.settings import remembered
from polydecomp.app.slides import (
    SELECTING,
    about_slide,
    bearing_on_reading,
    read_whole,
    reading_of,
    titles_of,
)
from polydecomp.collection.input_wells import plan_of_input
from polydecomp.cutting.gaps import before_trimming, expected_yield
from polydecomp.errors import InputError
from polydecomp.formats.readers.side_files import typed_point
from polydecomp.geometry.affine import inverted
from polydecomp.model.laser import assumed_width
from polydecomp.model.plan import WellPlan
from polydecomp.model.plates import plate_named
from polydecomp.model.result import Result
from polydecomp.model.settings import Settings
from polydecomp.model.slide import Slide
from polydecomp.model.units import SAME_SCALE, counted, number, typed
from polydecomp.plotting.colours import class_colours
from polydecomp.plotting.underlay import pixel_size_of
from polydecomp.plotting.view_data import empty_plate
from polydecomp.reporting.laser import smoothing_for
from polydecomp.run.state import OpenSlide

MAX_FORM_ENTRIES = 200  # of a list in the form; a file may have a point or a class for each cell
# For a first guess at the bounds. It is where a user starts, and no advice for any laser.
USUAL_AREA = 5000  # µm²: about 70 µm across
MAX_GUESSED_FRAGMENTS = 3000  # so that the first answer is quick
UNSCALED_GUESS_FRAGMENTS = 100  # without a scale, the bounds aim at so many
LOWER_SHARE = 0.4  # of u: under a half, so that any area over l can be divided
MAX_TOO_SMALL_SHARE = 0.005  # of the tissue may lie in regions under the guessed minimum
WHOLE_CELLS = 95  # the percentile of their areas up to which single cells stay whole


def facts_of(request: Request, cache: Cache) -> dict[str, Any]:
    common, held, readings = request.common, list[Slide | Result](), list[Settings]()
    bearing_on_reading(common, Part())  # first, so that its faults are blamed on no slide
    for at, slide in enumerate(request.slides):
        with about_slide(at):
            readings.append(reading := reading_of(request, at))
            path = slide.source.path
            held.append(cache.load(path) if request.is_saved else read_whole(path, reading, cache))
    colours = class_colours(name for each in held for name in each.classes)
    saved = saved_fields([each for each in held if isinstance(each, Result)])
    found: list[dict[str, Any]] = []
    for at, (slide, own, title) in enumerate(
        zip(request.slides, held, titles_of(request), strict=True)
    ):
        with about_slide(at):
            found.append(_frame_facts(own, common.fields | slide.fields) | {"title": title})
            if isinstance(own, Result):
                found[at] |= {"format": "saved result", "saved": saved[at]}
            else:
                found[at] |= _outline_facts(own, readings[at])
                found[at] |= _class_facts(own, slide, readings[at], colours, cache)
    plate = plate_named(found[0].get("saved", {}).get("plate", WellPlan.plate))
    with contextlib.suppress(InputError):  # "auto", or a slip that the run will name
        plate = plate_named(common.fields.get("plate", ""))
    defaults = defaults_for(held[0], common.fields) if isinstance(held[0], Slide) else {}
    return {
        "facts": found,
        "defaults": defaults,
        "laser": remembered(),
        "plate": empty_plate(plate),
    }


def _outline_facts(slide: Slide, reading: Settings) -> dict[str, Any]:
    scale = slide.scale
    burn = assumed_width(scale, first_guess(slide)[1] / scale.factor**2)
    of_image = pixel_size_of(reading.image)
    sizes = {
        "the image's": of_image and of_image / (reading.image_scale or 1),
        "what QuPath's areas imply,": slide.implied_pixel_size,
    }
    moved_by = np.eye(3, 2) if slide.moved_by is None else slide.moved_by
    return {
        "frame": {"fromFile": moved_by.tolist(), "toFile": inverted(moved_by).tolist()},
        "format": slide.format,
        "properties": list(slide.properties)[:MAX_FORM_ENTRIES],
        "pixelSizes": [
            {"text": f"Use {whose} {size:.4g} µm", "value": f"{size:.4g}"}
            for whose, size in sizes.items()
            if size
            and not scale.is_physical
            and not math.isclose(size, scale.microns or 0, rel_tol=SAME_SCALE)
        ],
        "smoothing": smoothing_for([region.polygon for region in slide], scale, burn),
    }


def _class_facts(
    whole: Slide, slide: Part, reading: Settings, colours: dict[str, str], cache: Cache
) -> dict[str, Any]:
    """`inRows` names the options of an experiment file of which the rows show everything."""
    rows = class_rows(whole, reading.objects, slide.choices or {})
    if slide.choices is None:
        names = tuple(name for key in SELECTING for name in getattr(reading, key))
        with contextlib.suppress(InputError):  # the run will name it
            rows = as_stated(rows, reading, cache.read(slide.source.path, reading, names))
    shown = [key for key, names in beyond_rows(rows, reading).items() if not names]
    return {
        "classes": [r.described(whole.scale.area_unit) | {"colour": colours[r.name]} for r in rows],
        "inRows": [*shown, *["objects"] * (bool(rows) and reading.objects == "annotations")],
    }


def _frame_facts(held: Slide | Result, fields: dict[str, Any]) -> dict[str, Any]:
    marks, scale = _mark_words(held), held.scale
    words = {text: numbers.point(text) for text in (*marks, *fields.get("calibration", ()))}
    words |= {line: numbers.pair(line) or line for line in fields.get("stage_points", ())}
    return {
        "points": [point.name for point in (*held.points[:MAX_FORM_ENTRIES], *held.marks)],
        "marks": marks,
        "places": {text: place for text, word in words.items() if (place := _place(word, held))},
        "unit": scale.length_unit,
        "pixelSize": scale.microns,
        "isPhysical": scale.is_physical,
    }


def _place(word: str, held: Slide | Result) -> dict[str, Any] | None:
    """Where a typed mark or landmark lies, as the run will read it."""
    here, _, stage = word.rpartition("=") if "=" in word else (word, "", "")
    try:
        point = typed_point(numbers.point(here), 0, held.points, "calibration")
    except InputError:
        return None
    return {"at": [point.x, point.y], "isNamed": point in held.points, "stage": stage.strip()}


def defaults_for(first: Slide, fields: dict[str, Any]) -> dict[str, Any]:
    """For the fields that the user has not touched. The guessed minimum stays under any maximum."""
    least, most = first_guess(first)
    given = fields.get("max_area") or (first.scale.microns and remembered().get("max_area"))
    with contextlib.suppress(InputError):  # the run will name a slip
        area = first.scale.measure("max_area", numbers.quantity("max_area", str(given)), 2)
        if 0 < (stated := area * first.scale.factor**2) <= least:
            least = _round(LOWER_SHARE * stated, up=False)
    lower, upper = (unambiguous(f"{bound:.12g}") for bound in (least, most))
    wells = "" if plan_of_input(first) is not None else "class"
    return {"min_area": lower, "max_area": upper, "wells": wells, "plate": "auto"}


def _mark_words(held: Slide | Result) -> list[str]:
    """By name where that is the name of one point of the file."""
    names = [point.name for point in held.points]
    return [
        mark.name
        if mark in held.points and names.count(mark.name) == 1
        else f"{typed(mark.x)},{typed(mark.y)}"
        for mark in held.marks[:3]
    ]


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
