"""Between the page's form and an experiment, both ways. No field ever becomes a path."""

import os
import re
import shlex
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from polydecomp.app import numbers
from polydecomp.app.numbers import unambiguous
from polydecomp.choices import GROUPINGS, PLATE
from polydecomp.errors import InputError, Option
from polydecomp.model.declarations import NO_FLAG, RUNNING
from polydecomp.model.experiment import INPUT, RESULT, Experiment, paths_in
from polydecomp.model.settings import DECLARED, key_of
from polydecomp.model.units import typed

MORE_PLATES = "more_plates"  # on the page, it puts {plate} into the names of the files
# A field has the keyword of its option. Files come as uploads, and the page runs its own way.
FIELDS = [
    name
    for name, declared in DECLARED.items()
    if declared.kind.file in ("", "perhaps") and declared.group not in (RUNNING, NO_FLAG)
]
UPLOADS = [name for name, declared in DECLARED.items() if declared.kind.file == "read"] + ["wells"]
LASER = (
    "min_area",
    "max_area",
    "cut_width",
    "max_length",
    "min_width",
    "min_fatness",
    "palm_function",
    "palm_objective",
)


@dataclass(frozen=True)
class Upload:
    name: str  # as the user calls it; it is only ever shown
    path: str  # where the server put it, or found it when it was started


@dataclass(frozen=True)
class Part:
    """The fields and files of one slide, or those that all slides share."""

    fields: dict[str, Any] = field(default_factory=dict)
    files: dict[str, list[Upload]] = field(default_factory=dict)  # by the keyword of their option

    @property
    def options(self) -> dict[str, Any]:
        paths = {
            name: [u.path for u in own] if DECLARED[name].kind.words == "several" else own[0].path
            for name, own in self.files.items()
            if name in UPLOADS
        }
        return options_of(self.fields) | paths


@dataclass(frozen=True)
class Request:
    """All that a run depends on. A slide's own file is its "input" or its "result"."""

    step: str  # "read" says what the files hold; "cut", "export" and "check" do that
    common: Part
    slides: list[Part]

    @property
    def uploads(self) -> list[tuple[str, Upload]]:
        parts = [*self.slides, self.common]
        return [(role, u) for part in parts for role, own in part.files.items() for u in own]


def options_of(fields: Any) -> dict[str, Any]:
    """What is typed, as keywords. Points that are still too few are left out; see `unfinished`."""
    if not isinstance(fields, dict) or not set(fields) <= {*FIELDS, MORE_PLATES}:
        raise InputError("the form has an unknown field")
    found: dict[str, Any] = {}
    for name in FIELDS:
        kind, values = DECLARED[name].kind, _values(fields, name)
        if kind.file and kind.words == "several":
            values = _points(name, values)
        if not values:
            continue
        if kind.words == "one":
            found[name] = _plain(name, values[0])
        else:
            found[name] = True if kind.words == "none" else tuple(values)
        if paths_in(name, found[name]):
            raise InputError(Option(name), f" must be {', '.join(GROUPINGS)}, or a dropped table")
    return found


def unfinished(fields: Mapping[str, Any], name: str) -> InputError | None:
    """For landmarks of which only some are given; and for marks, also none, as the form shows."""
    values = _values(fields, name)
    is_asked = values or (name == "calibration" and name in fields)
    if not is_asked or _points(name, values):
        return None
    needed = (
        "three; type them, or place them on the map"
        if name == "calibration"
        else "three or more, each with its place on the stage"
    )
    return InputError(Option(name), f": there must be {needed}")


def _values(fields: Mapping[str, Any], name: str) -> list[str]:
    given = fields.get(name) or []
    values = (str(value).strip() for value in (given if isinstance(given, list) else [given]))
    return list(filter(None, values))


def _plain(name: str, value: str) -> Any:
    kind = DECLARED[name].kind
    if kind.parse is int:
        return int(numbers.whole_number(name, value))
    if kind.parse is float:
        return float(numbers.quantity(name, value, may_have_unit=False))
    if kind.power and (name, value) != ("pixel_size", "auto"):
        return numbers.quantity(name, value)
    return value


def _points(name: str, values: list[str]) -> list[str]:
    """The command would take a lone word for a file, and one with a dash for a flag."""
    if name == "calibration":
        words: list[str | None] = [numbers.point(value) for value in values]
    else:
        words = [numbers.pair(value) for value in values if not numbers.is_header(value)]
    for word in filter(None, words):
        if re.match(r"-(?!\.?\d)", word):
            raise InputError(Option(name), f": give {word!r} by its coordinates")
    return [] if len(words) < 3 or None in words else list(map(str, words))


def command_line(words: list[str]) -> str:
    """Quoted for this computer's shell."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def form_of(path: Path) -> dict[str, Any]:
    """An experiment file's common fields, and each slide's. Files are named, and never opened."""
    experiment = Experiment.read(path)
    common, slides = _part(experiment.given()), []
    for slide in experiment.slides:
        slides.append(own := _part(dict(slide.options)))
        own["files"][RESULT if slide.is_result else INPUT] = [_name(slide.path)]
    common["fields"][MORE_PLATES] = any(PLATE in name for name in experiment.output or ())
    is_one_plate = any(name in experiment.given() for name in ("share_plate", "pool_slides"))
    if len(slides) > 1 and not is_one_plate:
        raise InputError(
            "these slides have a plate each, and on the page they would share one; "
            "add share_plate = true, or use `polydecomp run`"
        )
    common["fields"].pop("share_plate", None)
    return common | {"slides": slides}


def _part(options: Mapping[str, Any]) -> dict[str, Any]:
    fields, files = {}, {}
    for name, value in options.items():
        kind, paths = DECLARED[name].kind, paths_in(name, value)
        is_inline_table = name == "wells" and isinstance(value, tuple)
        if paths and name in UPLOADS:
            files[name] = list(map(_name, paths))
        elif name in FIELDS and (paths or is_inline_table):
            raise InputError(
                f"the page cannot take {key_of(name)} in this form; use `polydecomp run`"
            )
        elif name in FIELDS and value is not None:
            fields[name] = value if kind.words != "one" else _text(value, bool(kind.power))
    return {"fields": fields, "files": files}


def _text(value: Any, is_quantity: bool) -> str:
    if isinstance(value, float):
        return unambiguous(typed(value))
    return unambiguous(value) if is_quantity else str(value)


def _name(path: str) -> str:
    return re.split(r"[\\/]", path)[-1]
