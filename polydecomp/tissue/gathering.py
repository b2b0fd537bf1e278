"""From whatever a program passes as regions to a slide on which each spot has one owner."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import shapely
from shapely import Geometry, MultiPolygon, Polygon

from polydecomp.errors import InputError
from polydecomp.geometry.overlaps import contested, subtracted, without
from polydecomp.model.slide import Region, Slide, keep_out_of, origins_of


def as_slide(regions: Iterable[Region | Polygon] | Region | Polygon) -> Slide:
    """Regions that `read` returned bring the scale, marks and keep-out of their slide."""
    if isinstance(regions, (Region, Geometry)):
        regions = [regions]
    if isinstance(regions, (str, bytes)) or not isinstance(regions, Iterable):
        raise InputError(
            f"expected regions or polygons, got {type(regions).__name__}; "
            "polydecomp.read opens a file"
        )
    slide = regions if isinstance(regions, Slide) else Slide(tuple(map(_wrapped, regions)))
    if not _as_read(slide.regions):
        slide = _settled(replace(slide, regions=tuple(map(as_region, slide))))
    return slide if slide.source else _with_frame(slide)


def as_region(item: Any) -> Region:
    """A region or a shapely polygon as a region, if it can be cut."""
    region = _wrapped(item)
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


def _wrapped(item: Any) -> Region:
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
    if len({(o.source, o.scale, o.marks) for o in origins}) > 1:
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
    warnings.warn(text, stacklevel=5)  # the caller of `decompose_all`
    return replace(slide, warnings=(*slide.warnings, text))


def _with_frame(slide: Slide) -> Slide:
    """The scale and marks that the regions know of, where the slide states none."""
    origin, blank = next(iter(origins_of(slide.regions)), None), Slide(())
    if origin is None:
        return slide
    return replace(
        slide,
        format=origin.format,
        drawn=origin.drawn,
        other_cells=origin.other_cells,
        zoning=origin.zoning,
        source=origin.source,
        scale=origin.scale if slide.scale == blank.scale else slide.scale,
        marks=slide.marks or origin.marks,
        points=slide.points or origin.points,
    )
