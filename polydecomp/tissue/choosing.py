"""Classes and choices from what is known of each object: --class-by and --where."""

import math
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from polydecomp.errors import InputError, Option, nearest
from polydecomp.geometry.arrays import Flags
from polydecomp.model.slide import Outline
from polydecomp.model.units import typed

COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "<=": operator.le, ">=": operator.ge, "!=": operator.ne, "==": operator.eq,
    "<": operator.lt, ">": operator.gt, "=": operator.eq,
}  # fmt: skip
BUILT_IN: dict[str, Callable[[Outline], str | None]] = {
    "class": lambda outline: outline.label,
    "name": lambda outline: outline.name,
    "id": lambda outline: outline.traits.id,
}
MAX_CLASSES = 30  # a property with more different values is not offered as a class
SAMPLED_OBJECTS = 2000  # by which the properties are listed

Value = float | str | None


class Condition(NamedTuple):
    name: str
    sign: str
    value: str

    @classmethod
    def of(cls, text: str) -> "Condition":
        """It is parsed, and never evaluated."""
        match = re.fullmatch(rf"\s*(.+?)\s*({'|'.join(COMPARISONS)})\s*([^<>=]+?)\s*", text)
        if not match or re.search(r"[<>=]", match[1]) and not re.match("[\"'`]", match[1]):
            raise InputError(
                Option("where"),
                f": expected one comparison such as 'CD8 > 2.5' or 'type = T cell', got {text!r}. "
                "Give the option again for each further one",
            )
        return cls(match[1].strip("\"'`"), match[2], match[3].strip("\"'"))


def plain(value: Any) -> Value:
    """A finite number or a text, or None for anything else."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, (int, float)):
        return float(value) if math.isfinite(value) else None
    return value if isinstance(value, str) and value and value != "NaN" else None


def _text(value: Value) -> str | None:
    return typed(value) if isinstance(value, float) else value


def properties_of(outlines: Sequence[Outline]) -> dict[str, tuple[str, ...]]:
    """Each name, with its values if they are few enough, and plain enough, to be classes."""
    found: dict[str, set[Value]] = {}
    step = max(1, len(outlines) // SAMPLED_OBJECTS)
    for outline in (*outlines[::step], *outlines[:MAX_CLASSES]):
        for name, value in outline.traits.measurements.items():
            found.setdefault(name, set()).add(plain(value))
    listed = {}
    for name, values in found.items():
        is_plain = all(not isinstance(v, float) or v.is_integer() for v in values)
        texts = sorted(filter(None, map(_text, values)))
        if texts:
            listed[name] = tuple(texts) if is_plain and len(texts) <= MAX_CLASSES else ()
    return listed


def values_of(outlines: Sequence[Outline], name: str, keyword: str) -> list[Value]:
    """For each outline. Letter case matters only where it tells two names apart."""
    values = [plain(outline.traits.measurements.get(name)) for outline in outlines]
    if any(value is not None for value in values):
        return values
    known = properties_of(outlines)
    alike = [other for other in known if other.casefold() == name.casefold()]
    if len(alike) == 1:
        return [plain(outline.traits.measurements.get(alike[0])) for outline in outlines]
    if name.casefold() in BUILT_IN:
        return list(map(BUILT_IN[name.casefold()], outlines))
    hint = (
        [nearest(name, known)]
        if known
        else ["; a table of them is joined with ", Option("measurements")]
    )
    raise InputError(Option(keyword), f": no object has a value for {name!r}", *hint)


def is_of_cells(outlines: Sequence[Outline], values: Sequence[Value]) -> bool:
    return any(o.cell and value is not None for o, value in zip(outlines, values, strict=True))


def reclassed(outlines: Sequence[Outline], values: Sequence[Value]) -> list[Outline]:
    """Where the values are those of cells, the annotations round them keep their classes."""
    keeps_annotations = is_of_cells(outlines, values)
    return [
        o if o.negative or (keeps_annotations and not o.cell) else replace(o, label=_text(value))
        for o, value in zip(outlines, values, strict=True)
    ]


def holding(condition: Condition, values: Sequence[Value]) -> Flags:
    """An object without a value is never chosen."""
    compare, (name, sign, wanted) = COMPARISONS[condition.sign], condition
    number = _number(wanted)
    if sign in ("=", "==", "!="):

        def is_equal(value: Value) -> bool:
            if isinstance(value, float):
                return value == number
            return value == wanted or (
                value is not None and not is_exact and value.casefold() == folded
            )

        is_exact, folded = wanted in values, wanted.casefold()
        return np.array([v is not None and compare(is_equal(v), True) for v in values], dtype=bool)
    if number is None:
        raise InputError(
            Option("where"), f": {sign} needs a number with a decimal point, got {wanted!r}"
        )
    numbers = np.array([_number(v) if isinstance(v, str) else v for v in values], dtype=float)
    if np.isnan(numbers).all():
        raise InputError(Option("where"), f": {name!r} holds texts, so compare it with = or !=")
    texts = (v for v, own in zip(values, numbers, strict=True) if v is not None and np.isnan(own))
    if text := next(texts, None):
        raise InputError(Option("where"), f": {name!r} holds numbers, but also the text {text!r}")
    return np.asarray(compare(numbers, number))


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
