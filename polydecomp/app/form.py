"""What the page sends, and the options that its fields give. No field ever becomes a path."""

import os
import re
import shlex
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from polydecomp.app import numbers
from polydecomp.choices import GROUPINGS, MATRIX_DIRECTIONS
from polydecomp.errors import InputError, Option
from polydecomp.model.declarations import NO_FLAG, RUNNING
from polydecomp.model.experiment import INPUT, RESULT, paths_in
from polydecomp.model.settings import DECLARED

MORE_PLATES = "more_plates"  # on the page, it puts {plate} into the names of the files
SHARE_PLATE = "share_plate"  # on the page, outlines do unless this field says otherwise
DIRECTION = "align_direction"  # the word after the file of `align`
# A field has the keyword of its option. Files come as uploads, and the page runs its own way.
FIELDS = [
    name
    for name, declared in DECLARED.items()
    if declared.kind.file in ("", "perhaps") and declared.group not in (RUNNING, NO_FLAG)
]
UPLOADS = [name for name, declared in DECLARED.items() if declared.kind.file == "read"]
UPLOADS += ["wells", "align"]
CHECKED = "instrument"  # the role of a file that is checked
RECORD = "record"  # that of the files which were saved with the results, while nothing is changed
ROLES = (*UPLOADS, INPUT, RESULT, CHECKED, RECORD)
ANOTHER_SLIDE = "slides"  # that of a dropped file which, if it is a slide, joins the others
LISTS_OF_SHAPES = ("redo", "lost")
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
    name: str  # as the user calls it
    path: str  # where the server put it, or found it when it was started
    key: str = ""  # a digest of its content, by which the page knows it

    @property
    def stated(self) -> dict[str, str]:
        return {"key": self.key, "name": self.name}


@dataclass(frozen=True)
class Part:
    """The fields and files of one slide, or those that all slides share."""

    fields: dict[str, Any] = field(default_factory=dict)
    files: dict[str, list[Upload]] = field(default_factory=dict)  # by their role
    # What to do with each class, where the user has said so. None: the fields say what to collect.
    choices: dict[str, str] | None = None
    decided: dict[str, Any] = field(default_factory=dict)  # options that follow from the fields

    @property
    def options(self) -> dict[str, Any]:
        paths: dict[str, Any] = {
            name: [u.path for u in own] if DECLARED[name].kind.words == "several" else own[0].path
            for name, own in self.files.items()
            if name in UPLOADS
        }
        if "align" in paths and self.fields.get(DIRECTION) in MATRIX_DIRECTIONS:
            paths["align"].append(self.fields[DIRECTION])
        return options_of(self.fields) | paths | self.decided

    @property
    def source(self) -> Upload:
        """A slide's outlines, or its saved result."""
        return (self.files.get(INPUT) or self.files[RESULT])[0]

    @property
    def stated(self) -> dict[str, Any]:
        files = {role: [upload.stated for upload in own] for role, own in self.files.items()}
        return {"fields": self.fields, "files": files}


@dataclass(frozen=True)
class Dropped:
    """A file on its way into the experiment, and what the user has said of it."""

    file: Upload
    role: str = ""
    slide: int | None = None
    is_forced: bool = False  # whether it is taken though it cannot be read as the fields are now
    is_new: bool = True  # and not one that has waited for this drop

    @property
    def stated(self) -> dict[str, Any]:
        said = {"role": self.role, "slide": self.slide, "isForced": self.is_forced}
        return self.file.stated | said


@dataclass(frozen=True)
class Request:
    """All that a run depends on."""

    step: str  # "read" says what the files hold; "drop", "cut", "export" and "check" do that
    common: Part
    slides: list[Part]
    dropped: tuple[Dropped, ...] = ()
    shown: int = 0  # the slide on the screen, during a drop

    @property
    def is_saved(self) -> bool:
        """Whether its slides are results."""
        return bool(self.slides) and RESULT in self.slides[0].files

    @property
    def marking(self) -> str | None:
        """The list that a click adds to, if one does. Its field is sent even while it is empty."""
        parts = (self.common, *self.slides)
        return next((n for n in LISTS_OF_SHAPES if any(n in part.fields for part in parts)), None)

    @property
    def places_to_cut(self) -> list[int]:
        """Those of the slides that get files: all, but in a redo only those with a list."""
        lists = [str(slide.fields.get("redo", "")).strip() for slide in self.slides]
        return [at for at, typed in enumerate(lists) if typed or not any(lists)]

    @property
    def to_cut(self) -> "Request":
        return replace(self, slides=[self.slides[at] for at in self.places_to_cut])

    @property
    def uploads(self) -> list[tuple[str, Upload]]:
        parts = [*self.slides, self.common]
        return [(role, u) for part in parts for role, own in part.files.items() for u in own]


def options_of(fields: Any) -> dict[str, Any]:
    """What is typed, as keywords. Points that are still too few are left out; see `unfinished`."""
    if not isinstance(fields, dict) or not set(fields) <= {*FIELDS, MORE_PLATES, DIRECTION}:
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
