"""Output, and errors and warnings as single lines on standard error."""

import errno
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from polydecomp.errors import InputError, PolydecompError, described
from polydecomp.model.units import printable

if TYPE_CHECKING:
    from polydecomp.model.slide import Slide

DONE, NO_RESULT, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def say(*lines: object) -> None:
    _put("\n".join(map(str, lines)), sys.stdout)


def warn(text: str, level: str = "warning") -> None:
    _put(f"{level}: {printable(text)}", sys.stderr)


def _put(text: str, stream: TextIO) -> None:
    """A reader who has seen enough, such as `head`, stops no file and changes no exit code."""
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is how Windows says it
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def tell_repairs(slide: "Slide") -> None:
    for line in slide.repairs + slide.warnings:
        warn(f"{slide.source}: {line}")
    for line in slide.notes:
        warn(f"{slide.source}: {line}", "note")


def tell_rescue(paths: Iterable[Path]) -> None:
    for path in paths:
        say(printable(f"wrote      {path}, from which `polydecomp export` can go on"))


def interrupted() -> int:
    warn("interrupted", "polydecomp")
    return INTERRUPTED


def report(error: Exception, prefix: str = "") -> int:
    """Say what went wrong, and return the exit code for it."""
    if os.environ.get("POLYDECOMP_DEBUG") and not isinstance(error, PolydecompError):
        raise error
    warn(prefix + described(error), "polydecomp: error")
    return BAD_INPUT if isinstance(error, InputError) else NO_RESULT
