"""What QuPath's properties say, in GeoJSON and in the tables that are made of it."""

import ast
import contextlib
import re
from typing import Any

import numpy as np

from polydecomp.formats.decoding.drawing import Annotation, text_or_none
from polydecomp.formats.decoding.source import lower_keys
from polydecomp.geometry.arrays import ring_area

LABEL_KEYS = ("classification", "class", "class_name", "label")
# As QuPath names the types since 0.4, and as it named them in a feature's id before.
CELL_TYPES = {
    "cell",
    "detection",
    "tile",
    "pathcellobject",
    "pathdetectionobject",
    "pathtileobject",
}
CORE_TYPES = {"tmacore", "tma_core", "tmacoreobject"}
AREA_TITLE = re.compile(
    r"(?:cell: )?area( [uµμ]m\^?[2²])?", re.IGNORECASE
)  # of the object's own outline
LONGEST_CLASS = 2000  # characters of a class that is stored as the text of a dictionary
MAX_MEASURED_OBJECTS = 2000  # objects: enough for the pixel size, in a file of any length
# Between the quartiles of the sizes that objects imply; more means no one scale.
MAX_PIXEL_SIZE_SPREAD = 0.05
UNCALIBRATED_TOLERANCE = 0.1  # so near to 1, areas without a unit may have been measured in pixels


def class_of(properties: dict[str, Any]) -> str | None:
    value = next((properties[key] for key in LABEL_KEYS if properties.get(key) is not None), None)
    if isinstance(value, str) and value.lstrip().startswith("{"):
        value = _parsed(value)
    if isinstance(value, dict):
        value = lower_keys(value)
        names = value.get("names")
        if not isinstance(names, list):  # before QuPath 0.4 a derived class held its parent
            names = [lower_keys(value.get("parentclass")).get("name"), value.get("name")]
        value = ": ".join(filter(None, map(text_or_none, names)))
    return text_or_none(value)


def _parsed(text: str) -> Any:
    """A dictionary that GeoPandas saved as text. It is parsed, and never evaluated."""

    def value(node: ast.expr | None) -> Any:
        if isinstance(node, ast.Dict):
            return {str(value(k)): value(v) for k, v in zip(node.keys, node.values, strict=True)}
        if isinstance(node, (ast.List, ast.Tuple)):
            return list(map(value, node.elts))
        if isinstance(node, ast.Call) and node.args:  # such as array([...])
            return value(node.args[0])
        return node.value if isinstance(node, ast.Constant) else None

    with contextlib.suppress(SyntaxError, ValueError, RecursionError, MemoryError):
        if isinstance(
            found := value(ast.parse(text.strip()[:LONGEST_CLASS], mode="eval").body), dict
        ):
            return found
    return text


def stated_area(measures: Any) -> tuple[float, bool] | None:
    """The area that QuPath measured of an object, and whether it names µm as the unit."""
    if isinstance(measures, list):  # before QuPath 0.4
        measures = {str(m.get("name")): m.get("value") for m in measures if isinstance(m, dict)}
    for name, value in measures.items() if isinstance(measures, dict) else ():
        if (match := AREA_TITLE.fullmatch(name)) and isinstance(value, (int, float)) and value > 0:
            return float(value), bool(match[1])
    return None


def implied_pixel_size(measured: list[tuple[Annotation, tuple[float, bool]]]) -> float | None:
    """In µm, from objects with the areas that QuPath states for them."""
    sizes = []
    for annotation, (stated, _) in measured:
        parts = [[abs(ring_area(ring)) for ring in part if len(ring)] for part in annotation.parts]
        if (area := sum(2 * part[0] - sum(part) for part in parts if part)) > 0:
            sizes.append((stated / area) ** 0.5)
    if not sizes:
        return None
    low, size, high = np.percentile(sizes, [25, 50, 75]).tolist()
    has_unit = all(is_microns for _, (_, is_microns) in measured)
    if not high - low <= MAX_PIXEL_SIZE_SPREAD * size or (
        not has_unit and abs(size - 1) < UNCALIBRATED_TOLERANCE
    ):
        return None
    return float(size)
