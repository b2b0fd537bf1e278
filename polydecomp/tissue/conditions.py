"""Classes and choices from what is known of each object: --class-by and --where."""

import math
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

import numpy as np

from polydecomp.errors import InputError, Option, nearest
from polydecomp.geometry.arrays import Flags
from polydecomp.model.slide import Outline, loosely, some_of
from polydecomp.model.units import EXACT_DIGITS, typed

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
# How QuPath writes the numbers that JSON lacks.
NOT_FINITE = {"NaN": None, "Infinity": math.inf, "-Infinity": -math.inf}

Value = float | str | None


class Condition(NamedTuple):
    name: str
    sign: str
    value: str

    @property
    def is_equality(self) -> bool:
        return self.sign in ("=", "==", "!=")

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
    """A number, a text or None. A whole number that is too long for a float becomes a text."""
    if isinstance(value, bool) or (isinstance(value, int) and abs(value) >= 10**EXACT_DIGITS):
        return str(value).lower()
    if isinstance(value, (int, float)):
        return None if math.isnan(value) else float(value)
    return NOT_FINITE.get(value, value) if isinstance(value, str) and value else None


def _text(value: Value) -> str | None:
    return typed(value) if isinstance(value, float) else value


def properties_of(outlines: Sequence[Outline]) -> dict[str, tuple[str, ...]]:
    """Each name, with its values if they are few enough, and plain enough, to be classes."""
    found: dict[str, set[Value]] = {}
    for outline in some_of(outlines):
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
    number, texts = _number(wanted), {value for value in values if isinstance(value, str)}
    if condition.is_equality:
        equals: set[Value] = {
            *_equal_texts(condition, texts),
            None if number is None else float(number),
        }
        return np.array([v is not None and compare(v in equals, True) for v in values], dtype=bool)
    if number is None:
        raise InputError(
            Option("where"), f": {sign} needs a number with a decimal point, got {wanted!r}"
        )
    numbers = {text: _number(text) for text in texts}
    if words := sorted(text for text, own in numbers.items() if own is None):
        if len(words) == len(texts) and not any(isinstance(value, float) for value in values):
            raise InputError(Option("where"), f": {name!r} holds texts, so compare it with = or !=")
        raise InputError(
            Option("where"), f": {name!r} holds numbers, but also the text {words[0]!r}"
        )
    limit = float(number)
    return np.array(
        [
            compare(numbers[v], number)
            if isinstance(v, str)
            else v is not None and compare(v, limit)
            for v in values
        ],
        dtype=bool,
    )


def on_excluding_nothing(condition: Condition, values: Sequence[Value]) -> list[str]:
    """A warning, since with != a mistyped value would let all objects through."""
    if condition.sign != "!=" or holding(condition._replace(sign="="), values).any():
        return []
    known = {text for value in set(values) if (text := _text(value))}
    return [
        f"{Option('where', ' '.join(condition)).typed} excludes nothing, as no object has that "
        f"value{nearest(condition.value, known)}"
    ]


def _equal_texts(condition: Condition, texts: set[str]) -> set[str]:
    """Letter case matters only where it tells two apart. 2.1 is never taken for 2.10."""
    name, sign, wanted = condition
    alike = {text for text in texts if loosely(text) == loosely(wanted)}
    if wanted in texts:
        return {text for text in alike if text.removesuffix(".0") == wanted.removesuffix(".0")}
    number = _number(wanted)
    twins = () if alike or number is None else (t for t in texts if _number(t) == number)
    if twin := min(twins, default=None):
        raise InputError(
            Option("where"),
            f": {name!r} has no {wanted!r}, but it has {twin!r}; if that is meant, write ",
            Option("where", f"{name} {sign} {twin}"),
        )
    return alike


def _number(text: str) -> Decimal | None:
    """Exact, as ids may be longer than a float."""
    try:
        return None if (found := Decimal(text)).is_nan() else found
    except InvalidOperation:
        return None
