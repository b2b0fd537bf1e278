"""Annotations of the Digital Slide Archive and HistomicsUI, as JSON."""

import math
import re
from typing import Any

import numpy as np

from polydecomp.errors import InputError
from polydecomp.formats.decoding.drawing import Drawing, coordinates, ellipse_between
from polydecomp.formats.decoding.source import Source, documents, library_errors, lower_keys


def is_its(head: str) -> bool:
    """Whether the first telling key near the start of some JSON is `elements`."""
    key = re.search(r'"(elements|features|geometry|coordinates)"\s*:', head, re.IGNORECASE)
    return key is not None and key[1].lower() == "elements"


def read(source: Source) -> Drawing:
    drawing = Drawing()
    for document in documents(source):
        for item in document if isinstance(document, list) else [document]:
            item = lower_keys(item)
            annotation = lower_keys(item.get("annotation", item))
            if not isinstance(elements := annotation.get("elements"), list):
                raise InputError("an annotation of the Digital Slide Archive has no `elements`")
            with library_errors("element of the Digital Slide Archive"):
                for element in elements:
                    _add(drawing, lower_keys(element), annotation.get("name"))
    return drawing


def _add(drawing: Drawing, element: dict[str, Any], title: Any) -> None:
    kind = str(element.get("type")).strip().lower()
    text = lower_keys(element.get("label")).get("value")
    name, label = text or title, element.get("group") or text
    if kind == "polyline" and element.get("closed"):
        drawing.add([[element["points"], *(element.get("holes") or ())]], name, label)
    elif kind == "polyline":
        drawing.add_stroke(element["points"], name, label)
    elif kind == "point":
        drawing.add_points([element["center"]], text or element.get("group") or title)
    elif kind in ("rectangle", "rectanglegrid", "ellipse", "circle"):
        sides = (
            [2 * element["radius"]] * 2
            if kind == "circle"
            else [element["width"], element["height"]]
        )
        cos, sin = math.cos(angle := element.get("rotation", 0)), math.sin(angle)
        box = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * sides / 2
        box = box @ np.array([(cos, sin), (-sin, cos)]) + coordinates(
            [element["center"]], "a centre"
        )
        is_round = kind in ("ellipse", "circle")
        drawing.add_ring(ellipse_between(box[0], box[1], box[3]) if is_round else box, name, label)
    elif kind in ("arrow", "heatmap", "griddata", "image", "pixelmap"):
        drawing.skipped["arrow" if kind == "arrow" else "overlay"] += 1
    else:
        raise InputError(f"an element has the unknown type {kind!r}")
