"""From whatever a program passes as regions to a slide on which each spot has one owner."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import shapely
from shapely import Geometry, MultiPolygon, Polygon

from polydecomp.errors import InputError, warn_of
from polydecomp.geometry.overlaps import contested, subtracted, without
from polydecomp.model.slide import Region, Slide, keep_out_of, origins_of

FRAME = (
    "format",
    "source",
    "scale",
    "marks",
    "points",
    "drawn",
    "other_cells",
    "zoning",
    "holders",
)


def as_slide(regions: Slide | Iterable[Region | Polygon]) -> Slide:
    """Regions that `read` returned bring the scale, marks and keep-out of their slide."""
    slide = regions if isinstance(regions, Slide) else Slide(tuple(map(wrapped, regions)))
    if not slide:
        raise InputError("there is no region to cut")
    if not _as_read(slide.regions):
        slide = _settled(replace(slide, regions=tuple(map(_checked, slide))))
    return slide if slide.source else _with_frame(slide)


def _checked(region: Region) -> Region:
    shape: Geometry = region.polygon
    if not isinstance(shape, (Polygon, MultiPolygon)):
        raise InputError(f"expected a shapely Polygon, got {type(shape).__name__}")
    if not shape.is_valid:
        raise InputError(
            f"the polygon is not valid ({shapely.is_valid_reason(shape)}); "
            "shapely.make_valid repairs most, and polydecomp.read repairs those in files"
        )
    if not 0 < shape.area < math.inf:
        raise InputError("the polygon has no area that can be measured")
    return replace(region, polygon=shapely.force_2d(shape)) if shape.has_z else region


def wrapped(item: Any) -> Region:
    return item if isinstance(item, Region) else Region(item)


def _as_read(regions: Sequence[Region]) -> bool:
    """Whether these are different regions of one reading, with their shapes unchanged."""
    origin = regions[0].origin if regions else None
    return (
        origin is not None
        and all(r.origin is origin and r.polygon is origin.polygons.get(r.number) for r in regions)
        and len({region.number for region in regions}) == len(regions)
    )


def _settled(slide: Slide) -> Slide:
    """Overlaps shared out as `read` does it, and nothing left in the keep-out."""
    regions, origins = slide.regions, origins_of(slide.regions)
    if len(regions) == 1 and not origins:
        return slide
    if len({(o.slide.source, o.slide.scale, o.slide.marks) for o in origins}) > 1:
        slide = _warned(
            slide,
            "the regions differ in their file, scale or marks, so the result has no scale, marks "
            "or keep-out; decompose each slide by itself",
        )
        regions = tuple(replace(region, origin=None) for region in regions)
    given = [region.polygon for region in regions]
    shapes = without(
        subtracted(given, contested(given)), [other.polygon for other in keep_out_of(regions, 0)]
    )
    if lost := sum(a.area - b.area for a, b in zip(given, shapes, strict=True) if a is not b):
        slide = _warned(
            slide,
            f"the regions overlap each other or tissue that is not selected, by {lost:.6g} in "
            "all; of two regions, the smaller keeps what is shared",
        )
    pairs = zip(regions, shapes, strict=True)
    return replace(slide, regions=tuple(replace(region, polygon=shape) for region, shape in pairs))


def _warned(slide: Slide, text: str) -> Slide:
    warn_of([text])
    return replace(slide, warnings=(*slide.warnings, text))


def _with_frame(slide: Slide) -> Slide:
    """The scale and marks that the regions know of, where the slide states none."""
    if not (origins := origins_of(slide.regions)):
        return slide
    known, blank = vars(origins[0].slide), Slide(())
    lacking = [name for name in FRAME if getattr(slide, name) == getattr(blank, name)]
    return replace(slide, **{name: known[name] for name in lacking})
