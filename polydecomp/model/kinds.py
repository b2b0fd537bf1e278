"""The kinds of value that an option can take. Imports no library, so that --help is quick."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, Literal

from polydecomp.errors import InputError, Option, nearest
from polydecomp.model.units import quantity


@dataclass(frozen=True)
class Kind:
    """How a value is checked, typed on a command line, and stored."""

    check: Callable[[str, Any], Any]  # takes the keyword and a value, and gives its stored form
    words: Literal["one", "none", "several", "repeated"] = "one"  # after its flag
    parse: Callable[[str], Any] = str
    choices: tuple[str, ...] = ()
    power: int = 0  # 1 for a length and 2 for an area
    file: Literal["", "read", "written", "perhaps"] = ""  # whether the value is a path


def _wrong(name: str, expected: str, value: Any) -> InputError:
    return InputError(Option(name), f" must be {expected}, got {value!r}")


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def measure(power: int, *, signed: bool = False, words: Sequence[str] = ()) -> Kind:
    """A length or an area: a number, a text with its unit, or one of `words`."""

    def check(name: str, value: Any) -> str | float:
        if isinstance(value, str) and value.strip().lower() in words:
            return value.strip().lower()
        try:
            size = quantity(value, power)[0] if isinstance(value, str) else value
        except InputError as error:
            raise InputError(Option(name), ": ", *error.parts) from None
        if not _is_number(size) or not math.isfinite(size):
            raise _wrong(name, "a finite number", value)
        if size < 0 and not signed:
            raise InputError(Option(name), f" must not be negative, got {value}")
        return value.strip() if isinstance(value, str) else float(value)

    return Kind(check, power=power)


def whole(least: int | None = None) -> Kind:
    def check(name: str, value: Any) -> int:
        is_whole = isinstance(value, Integral) and not isinstance(value, bool)
        if not is_whole or (least is not None and value < least):
            limit = "" if least is None else f" of at least {least}"
            raise _wrong(name, f"a whole number{limit}", value)
        return int(value)

    return Kind(check, parse=int)


def number(expected: str, holds: Callable[[float], bool]) -> Kind:
    def check(name: str, value: Any) -> float:
        try:
            found = float(value) if _is_number(value) or isinstance(value, str) else math.nan
        except ValueError:
            found = math.nan
        if not holds(found):
            raise _wrong(name, expected, value)
        return found

    return Kind(check, parse=float)


def choice(choices: Sequence[str]) -> Kind:
    def check(name: str, value: Any) -> str:
        if value not in choices:
            raise _wrong(name, f"one of {', '.join(choices)}", value)
        return str(value)

    return Kind(check, choices=tuple(choices))


def one_of(names: Sequence[str]) -> Kind:
    """As `choice`, for names that people spell with other capitals and spaces."""
    spellings = {name.replace(" ", "").casefold(): name for name in names}

    def check(name: str, value: Any) -> str:
        if (found := spellings.get(str(value).replace(" ", "").casefold())) is None:
            raise InputError(
                Option(name), f": {value!r} is none of {', '.join(names)}{nearest(value, names)}"
            )
        return found

    return Kind(check)


def _switch(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise _wrong(name, "true or false", value)
    return bool(value)


def _text(name: str, value: Any) -> str:
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    if not isinstance(value, str) and not _is_number(value):
        raise _wrong(name, "a text", value)
    return str(value)


def _path(name: str, value: Any) -> str:
    if not isinstance(value, (str, os.PathLike)):
        raise _wrong(name, "the name of a file", value)
    return _text(name, value)


def _items(value: Any) -> list[Any]:
    is_several = isinstance(value, Iterable) and not isinstance(value, (str, Mapping))
    return list(value) if is_several else [value]


def _each(check: Callable[[str, Any], str]) -> Callable[[str, Any], tuple[str, ...]]:
    return lambda name, value: tuple(check(name, item) for item in _items(value))


def _joined(name: str, value: Any) -> str:
    return ",".join(_each(_text)(name, value))


def _point(name: str, value: Any) -> str:
    """X,Y or a name, or a pair of those as A=B; from a text, a Mark or a row of numbers."""
    if hasattr(value, "x"):
        return f"{value.x},{value.y}"
    items = _items(value)
    if len(items) > 2:
        items = [items[:-2], items[-2:]]
    if len(items) == 2 and len(_items(items[1])) > 1:
        return "=".join(_joined(name, side) for side in items)
    return _joined(name, items)


def _grouping(name: str, value: Any) -> str | tuple[tuple[str, str], ...]:
    """A word, the name of a file, or a mapping, which is stored as its pairs."""
    if isinstance(value, Mapping) or (isinstance(value, tuple) and value):
        return tuple((_text(name, key), _text(name, well)) for key, well in dict(value).items())
    return _path(name, value)


LENGTH, AREA = measure(1), measure(2)
FACTOR = number("a number above 0", lambda value: 0 < value < math.inf)
SWITCH = Kind(_switch, "none")
TEXT = Kind(_text)
COMMA_LIST = Kind(_joined)
NAMES = Kind(_each(_text), "repeated")
POINTS = Kind(_each(_point), "several", file="perhaps")
GROUPING = Kind(_grouping, file="perhaps")
INPUT_FILE = Kind(_path, file="read")
INPUTS = Kind(_each(_path), "several", file="read")
OUTPUT = replace(INPUT_FILE, file="written")
OUTPUTS = Kind(_each(_path), "repeated", file="written")
