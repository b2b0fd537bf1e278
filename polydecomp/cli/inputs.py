"""From the reading and cutting flags to a slide and its options."""

import re
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from polydecomp.cli.messages import warn
from polydecomp.errors import InputError
from polydecomp.formats.reading import read
from polydecomp.slide import Slide
from polydecomp.units import Scale, quantity

PLAIN = ("method", "skeleton", "goal", "fragments", "min_fatness", "max_fragments")
LENGTHS = ("min_width", "margin", "simplify", "resolution", "prune")


def read_slide(path: str, arguments: Namespace) -> Slide:
    names = ("classes", "exclude", "pixel_size", "encoding", "decimal")
    return read(path, **{name: getattr(arguments, name) for name in names})


def tell_repairs(slide: Slide) -> None:
    for line in slide.repairs:
        warn(f"{slide.source}: {line}")
    for line in slide.notes:
        warn(f"{slide.source}: {line}", "note")


def measured(scale: Scale, name: str, text: str, power: int) -> float:
    """A flag's length or area in the file's own units."""
    flag = "--" + name.replace("_", "-")
    try:
        if quantity(text, power)[0] < 0 and name != "margin":
            raise InputError(f"must not be negative, got {text}")
        return scale.area(text) if power == 2 else scale.length(text)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def cutting_options(arguments: Namespace, scale: Scale) -> dict[str, Any]:
    """The keywords for `Options`, but for the bounds."""
    options = {name: getattr(arguments, name) for name in PLAIN}
    for name, power in (*((name, 1) for name in LENGTHS), ("fill_holes", 2)):
        if (text := getattr(arguments, name)) is not None:
            options[name] = measured(scale, name, text, power)
    return options


@contextmanager
def as_flags() -> Iterator[None]:
    """Name an option in an error as it is typed."""
    try:
        yield
    except InputError as error:
        pattern = r"(?<![(\w])(?:min|max)_[a-z]+\b|^(?:fragments|resolution)\b"
        raise type(error)(
            re.sub(pattern, lambda m: "--" + m[0].replace("_", "-"), str(error))
        ) from None
