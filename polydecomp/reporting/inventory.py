"""What a slide holds, as data and in words."""

import statistics
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import shapely

from polydecomp.model.slide import Region, Slide
from polydecomp.model.units import counted, listed, printable

LISTED_CLASSES = 30


def _totals(regions: Sequence[Region]) -> dict[str, Any]:
    areas = [region.polygon.area for region in regions]
    return {
        "regions": len(regions),
        "area": sum(areas),
        "smallest": min(areas),
        "median": statistics.median(areas),
        "largest": max(areas),
        "holes": sum(len(region.polygon.interiors) for region in regions),
    }


def facts_of(slide: Slide) -> dict[str, Any]:
    """Areas are in the file's own units."""
    classes: dict[str, list[Region]] = {}
    for region in slide:
        classes.setdefault(region.label or "unclassified", []).append(region)
    polygons = [region.polygon for region in slide]
    return {
        "format": slide.format,
        **_totals(slide),
        "vertices": int(shapely.get_num_coordinates(polygons).sum()),
        "extent": shapely.total_bounds(polygons).tolist(),
        "unit": slide.scale.unit,
        "pixel_size": slide.scale.microns,
        "implied_pixel_size": slide.implied_pixel_size,
        "y_up": slide.scale.y_up,
        "classes": {label: _totals(regions) for label, regions in classes.items()},
        "cells": dict(slide.cells),
        "properties": {name: list(values) for name, values in slide.properties.items()},
        "marks": [asdict(mark) for mark in slide.marks],
        "repairs": list(slide.repairs),
        "warnings": list(slide.warnings),
        "notes": list(slide.notes),
    }


def inventory_text(slide: Slide) -> str:
    facts, scale, show = facts_of(slide), slide.scale, slide.scale.show_area
    known = "not stated; --pixel-size gives it"
    if scale.is_physical:
        known = f"the coordinates are in {scale.unit}"
    elif scale.microns:
        known = f"{scale.microns:g} µm per {'px' if scale.unit == 'px' else 'unit of the file'}"
    marks = ", ".join(f"{mark.name} ({mark.x:.10g}, {mark.y:.10g})" for mark in slide.marks)
    rows = [
        ("format", slide.format),
        ("scale", known + ("; y points up" if scale.y_up else "")),
        (
            "regions",
            f"{len(slide):,}, with {counted(facts['holes'], 'hole')} and "
            f"{facts['vertices']:,} vertices",
        ),
        ("area", show(facts["area"])),
        (
            "sizes",
            ", ".join(f"{key} {show(facts[key])}" for key in ("smallest", "median", "largest")),
        ),
    ]
    numeric = [name for name, values in slide.properties.items() if not values]
    classes = list(facts["classes"].items())
    rows += [
        ("class", f"{label}: {counted(c['regions'], 'region')}, {show(c['area'])}")
        for label, c in classes[:LISTED_CLASSES]
    ]
    if len(classes) > LISTED_CLASSES:
        rows.append(("class", f"and {len(classes) - LISTED_CLASSES:,} more; --json lists all"))
    rows += [
        *(
            ("cells", f"{label}: {count:,}, within annotations")
            for label, count in slide.cells[:LISTED_CLASSES]
        ),
        *(
            ("property", f"{name}: {listed(values)}; --class-by takes these as classes")
            for name, values in list(slide.properties.items())[:LISTED_CLASSES]
            if values
        ),
        *[("measured", listed(numeric))] * bool(numeric),
        ("marks", marks or "none"),
        *(("repaired", r) for r in slide.repairs),
        *(("warning", w) for w in slide.warnings),
        *(("note", n) for n in slide.notes),
    ]
    return "\n".join(printable(f"{key:<9} {value}") for key, value in rows)
