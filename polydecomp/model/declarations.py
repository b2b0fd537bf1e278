"""How an option is declared, and the kinds of value that it can take.

Its flag, its key in an experiment file, its keyword and its check all follow from the declaration.
Imports no library, so that --help is quick.
"""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any, Literal

from polydecomp.errors import InputError, Option, nearest
from polydecomp.model.units import InCoordinates, is_real, size_and_unit

# The groups, by their titles in --help.
BOUNDS, FILES, READING, CUTTING = "bounds", "files", "reading", "cutting"
DESIGNS = "designs: which tissue makes a sample"
SAMPLES_GROUP, PLATE_GROUP, DRAWING, RUNNING = "samples", "the plate", "drawing", "running"
INSTRUMENT_GROUP = "instrument (not tried on a microscope)"
NO_FLAG = "keywords that have no flag"
FLAG_GROUPS = (
    BOUNDS, FILES, READING, CUTTING, DESIGNS, SAMPLES_GROUP, PLATE_GROUP, INSTRUMENT_GROUP,
    DRAWING, RUNNING,
)  # fmt: skip
BEFORE_THE_CUT = (BOUNDS, READING, CUTTING, DESIGNS)  # these cannot change a saved result
FOR_ALL_SLIDES = (PLATE_GROUP, RUNNING)  # their options cannot differ from slide to slide


@dataclass(frozen=True)
class Kind:
    """How a value is checked, typed on a command line, and stored."""

    check: Callable[[str, Any], Any]  # takes the keyword and a value, and gives its stored form
    words: Literal["one", "none", "several", "repeated"] = "one"  # after its flag
    parse: Callable[[str], Any] = str
    choices: tuple[str, ...] = ()
    power: int = 0  # 1 for a length and 2 for an area
    file: Literal["", "read", "written", "perhaps"] = ""  # whether the value is a path
    metavar: str | None = None  # what stands for the value in --help, unless the option says

    @property
    def unset(self) -> tuple[()] | None:
        """The value of an option that is not given."""
        return () if self.words in ("several", "repeated") else None


@dataclass(frozen=True)
class Need:
    """What an option cannot take effect without."""

    what: str
    is_met: Callable[[Any, str], object]  # given all settings, and the format of the input


@dataclass(frozen=True)
class Declared:
    kind: Kind
    group: str
    metavar: str | None
    help: str
    need: Need | None
    on_outlines: bool  # whether it applies to a slide that is still to be cut
    on_results: bool
    per_slide: bool


def option(
    kind: Kind,
    group: str,
    help: str,
    metavar: str | None = None,
    *,
    default: Any = None,
    need: Need | None = None,
    on_outlines: bool = True,
    on_results: bool | None = None,
    per_slide: bool = True,
) -> Any:
    """A field of `Settings` or of `Options`. Its group says where it applies, unless it does."""
    on_results = group not in BEFORE_THE_CUT if on_results is None else on_results
    per_slide = per_slide and group not in FOR_ALL_SLIDES
    declared = Declared(
        kind, group, metavar or kind.metavar, help, need, on_outlines, on_results, per_slide
    )
    return field(default=default, metadata={"declared": declared})


def _wrong(name: str, expected: str, value: Any) -> InputError:
    return InputError(Option(name), f" must be {expected}, got {value!r}")


def measure(power: int, *, signed: bool = False, words: Sequence[str] = ()) -> Kind:
    """A length or an area: a number, a text with its unit, or one of `words`."""

    def check(name: str, value: Any) -> str | float:
        if isinstance(value, str) and value.strip().lower() in words:
            return value.strip().lower()
        size = size_and_unit(name, value, power, signed)[0]
        if isinstance(value, str):
            return value.strip()
        return value if isinstance(value, InCoordinates) else size

    return Kind(check, power=power, metavar="AREA" if power == 2 else "D")


def whole(least: int | None = None) -> Kind:
    def check(name: str, value: Any) -> int:
        is_whole = isinstance(value, Integral) and not isinstance(value, bool)
        if not is_whole or (least is not None and value < least):
            limit = "" if least is None else f" of at least {least}"
            raise _wrong(name, f"a whole number{limit}", value)
        return int(value)

    return Kind(check, parse=int, metavar="N")


def number_that(expected: str, holds: Callable[[float], bool]) -> Kind:
    def check(name: str, value: Any) -> float:
        try:
            found = float(value) if is_real(value) or isinstance(value, str) else math.nan
        except ValueError:
            found = math.nan
        if not holds(found):
            raise _wrong(name, expected, value)
        return found

    return Kind(check, parse=float, metavar="F")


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

    return Kind(check, metavar="NAME")


def _switch(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise _wrong(name, "true or false", value)
    return bool(value)


def _text(name: str, value: Any) -> str:
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    if not isinstance(value, str) and not is_real(value):
        raise _wrong(name, "a text", value)
    return str(value)


def _path(name: str, value: Any) -> str:
    if not isinstance(value, (str, os.PathLike)):
        raise _wrong(name, "the name of a file", value)
    return _text(name, value)


def _picture(name: str, value: Any) -> Any:
    """The name of a file, or an array of pixels."""
    return value if hasattr(value, "shape") else _path(name, value)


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
    if isinstance(value, (Mapping, tuple)):
        return tuple((str(key), _text(name, well)) for key, well in dict(value).items())
    return _path(name, value)


LENGTH, AREA = measure(1), measure(2)
FACTOR = number_that("a number above 0", lambda value: 0 < value < math.inf)
HOW_MANY = whole(1)
SWITCH = Kind(_switch, "none")
TEXT = Kind(_text, metavar="NAME")
COMMA_LIST = Kind(_joined)
NAMES = Kind(_each(_text), "repeated", metavar="NAME")
POINTS = Kind(_each(_point), "several", file="perhaps", metavar="PAIR")
GROUPING = Kind(_grouping, file="perhaps", metavar="BY")
INPUT_FILE = Kind(_path, file="read", metavar="FILE")
TABLE = replace(INPUT_FILE, metavar="TABLE")
PICTURE = replace(INPUT_FILE, check=_picture)
INPUTS = replace(INPUT_FILE, check=_each(_path), words="several")
OUTPUT = replace(INPUT_FILE, file="written")
OUTPUTS = replace(OUTPUT, check=_each(_path), words="repeated")
