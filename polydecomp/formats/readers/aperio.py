"""Aperio ImageScope XML, and HALO's dialect of it."""

import math
from xml.etree.ElementTree import Element

from polydecomp.formats.decoding.drawing import Drawing, ellipse, rectangle
from polydecomp.formats.decoding.source import Source, decimal_number
from polydecomp.model.units import Scale, counted

MAX_CLOSING_EDGE_FACTOR = 2  # times its longest edge: a wider gap is no edge of an outline
NO_AREA = {"3": "line", "4": "ruler", "ruler": "ruler"}


def read(source: Source) -> Drawing:
    stated = source.xml.get("micronsperpixel", "").strip() or "0"
    drawing = Drawing(Scale("px", decimal_number(stated, "MicronsPerPixel") or None))
    strokes = 0
    for number, layer in enumerate(source.xml.iter("annotation")):
        layer_label = layer.get("name", "").strip() or _attribute(layer)
        for region in layer.iter("region"):
            points = [
                [decimal_number(vertex.get(axis), f"{axis} of a vertex") for axis in "xy"]
                for vertex in region.iter()
                if vertex.tag in ("vertex", "v")
            ]
            kind, name = region.get("type", "").lower(), region.get("text") or _attribute(region)
            label = layer_label or name
            role = {"negative": _is_set(region, "negativeroa"), "layer": number}
            if kind in NO_AREA and (kind == "ruler" or len(points) <= 2):
                drawing.skipped[NO_AREA[kind]] += 1
            elif kind == "pin" or (kind != "polygon" and len(points) == 1):
                drawing.add_points(points, name or _comment(region) or label)
            elif kind in ("2", "ellipse") and len(points) == 2:
                drawing.add_ring(ellipse(points), name, label, **role)
            elif kind in ("1", "rectangle") and len(points) == 2:
                drawing.add_ring(rectangle(points), name, label, **role)
            elif _is_set(region, "hasendcaps") or (
                kind == "polygon" and _may_be_open(region, points)
            ):
                count = len(drawing.annotations)
                drawing.add_stroke(points, name, label, **role)
                strokes += len(drawing.annotations) == count
            else:
                drawing.add_ring(points, name, label, **role)
    if strokes:
        drawing.warnings.append(
            f"{counted(strokes, 'open stroke')} neither cut nor subtracted, as the ends do not "
            "meet; close any that is meant as an outline"
        )
    return drawing


def _may_be_open(region: Element, points: list[list[float]]) -> bool:
    """HALO repeats an outline's first vertex. Other programs omit that, and HasEndcaps too."""
    if len(points) < 3:
        return False
    longest = max(map(math.dist, points, points[1:]))
    return (
        "hasendcaps" in region.attrib
        or math.dist(points[0], points[-1]) > MAX_CLOSING_EDGE_FACTOR * longest
    )


def _is_set(region: Element, flag: str) -> bool:
    return region.get(flag, "").strip().lower() in ("1", "true")


def _comment(region: Element) -> str | None:
    return next((comment.get("body") for comment in region.iter("comment")), None)


def _attribute(element: Element) -> str | None:
    """People put a label into an attribute's value, or rename the attribute itself."""
    for attribute in element.findall("attributes/attribute"):
        name = attribute.get("name", "").strip()
        text = attribute.get("value", "").strip() or ("" if name.lower() == "description" else name)
        if text:
            return text
    return None
