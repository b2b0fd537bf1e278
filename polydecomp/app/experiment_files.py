"""An experiment file as the page saves it, and as the page opens one.

What the command has no key for stands in comments at the end, as TOML: the digest of each file,
and the marks that are still too few.
"""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from polydecomp.app.form import (
    DIRECTION,
    FIELDS,
    MORE_PLATES,
    SHARE_PLATE,
    UPLOADS,
    Request,
    Upload,
    unfinished,
)
from polydecomp.app.numbers import unambiguous
from polydecomp.app.outputs import POINTS_OF
from polydecomp.choices import NAME, PLATE
from polydecomp.errors import InputError
from polydecomp.formats.decoding.source import Source, about, library_errors
from polydecomp.formats.paths import names_for
from polydecomp.model.experiment import INPUT, RESULT, Experiment, paths_in
from polydecomp.model.settings import DECLARED, key_of
from polydecomp.model.units import typed
from polydecomp.reporting.provenance import bare_name

NOTE_SIGN = "#:"
NOTES_TITLE = "# Only the page reads the rest. It knows each file by its content."


def notes_text(request: Request, names: Sequence[str], written: Mapping[str, str]) -> str:
    """`names` are those of the slides, and `written` has the key of each one's result."""
    paths = {upload.path for role, upload in request.uploads if role in (*UPLOADS, INPUT, RESULT)}
    files = {bare_name(paths, u.path): u.key for _, u in request.uploads if u.path in paths}
    slides = {}
    for slide, name in zip(request.slides, names, strict=True):
        fields = request.common.fields | slide.fields
        few = {n: fields[n] for n in POINTS_OF.values() if fields.get(n) and unfinished(fields, n)}
        own = {"name": name, "written": written.get(name), "unfinished": few}
        slides[bare_name(paths, slide.source.path)] = {key: v for key, v in own.items() if v}
    lines = tomli_w.dumps({"files": files, "slides": slides}).split("\n")
    return "\n".join(["", NOTES_TITLE, *(f"{NOTE_SIGN} {line}" for line in lines if line), ""])


def without_notes(text: str) -> str:
    return text.partition(f"\n{NOTES_TITLE}")[0]


@dataclass(frozen=True)
class Wanted:
    """A file that an experiment names. It is never opened by that name."""

    path: str  # relative to the experiment
    key: str  # empty if the page has not saved it

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]


@dataclass(frozen=True)
class StatedPart:
    fields: dict[str, Any]
    files: dict[str, list[Wanted]]
    name: str = ""  # of a slide: what {name} stands for
    written: str = ""  # the key of its result


@dataclass(frozen=True)
class Stated:
    file: Upload
    common: StatedPart
    slides: list[StatedPart]
    outputs: tuple[str, ...]  # with {name} and {plate}

    @property
    def wanted(self) -> list[Wanted]:
        parts = [*self.slides, self.common]
        return list(dict.fromkeys(w for p in parts for own in p.files.values() for w in own))


def stated_in(file: Upload) -> Stated:
    experiment, folder = Experiment.read(file.path), Path(file.path).parent
    with about(file.path), library_errors(f"comment after {NOTE_SIGN}"):
        lines = Source.open(file.path).text.split("\n")
        notes = tomllib.loads(
            "\n".join(n[len(NOTE_SIGN) :] for n in lines if n.startswith(NOTE_SIGN))
        )
        keys, of_slides = dict(notes.get("files", {})), dict(notes.get("slides", {}))

    def wanted(path: str, name: str) -> Wanted:
        relative = Path(path).relative_to(folder) if Path(path).is_relative_to(folder) else path
        plain = str(relative).replace("\\", "/").replace(NAME, name)
        return Wanted(plain, str(keys.get(plain, "")))

    def part(
        options: Mapping[str, Any], name: str = ""
    ) -> tuple[dict[str, Any], dict[str, list[Wanted]]]:
        fields, paths = _fields_and_paths(options)
        return fields, {role: [wanted(p, name) for p in own] for role, own in paths.items()}

    common = experiment.given()
    # On the page, these are each slide's own.
    handed_down = {
        name: common.pop(name)
        for name, value in list(common.items())
        if (name, value) == ("objects", "annotations")
        or (name in UPLOADS and NAME in "".join(paths_in(name, value)))
    }
    slides, paths = [], [entry.path for entry in experiment.slides]
    for entry, stem in zip(experiment.slides, names_for(paths), strict=True):
        source = wanted(entry.path, "")
        noted = of_slides.get(source.path, {})
        # A result is usually named after its slide, with one more ending.
        name = str(noted.get("name") or (Path(stem).stem if entry.is_result else stem))
        fields, files = part(handed_down | dict(entry.options), name)
        few = {n: v for n, v in noted.get("unfinished", {}).items() if n not in common}
        files[RESULT if entry.is_result else INPUT] = [source]
        slides.append(StatedPart(few | fields, files, name, str(noted.get("written", ""))))
    fields, files = part(common)
    fields[MORE_PLATES] = experiment.more_plates or any(PLATE in n for n in experiment.output)
    if len(slides) > 1 and not experiment.slides[0].is_result:
        fields[SHARE_PLATE] = bool(experiment.share_plate or experiment.pool_slides)
    outputs = (*experiment.output, *filter(None, [experiment.plate_map]))
    return Stated(file, StatedPart(fields, files), slides, tuple(Path(p).name for p in outputs))


def _fields_and_paths(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    fields, files = dict[str, Any](), dict[str, Any]()
    for name, value in options.items():
        kind, paths = DECLARED[name].kind, paths_in(name, value)
        is_inline_table = name == "wells" and isinstance(value, tuple)
        if paths and name in UPLOADS:
            files[name] = paths
            fields |= {DIRECTION: value[-1]} if name == "align" and len(value) > 1 else {}
        elif name in FIELDS and (paths or is_inline_table):
            raise InputError(
                f"the page cannot take {key_of(name)} in this form; use `polydecomp run`"
            )
        elif name in FIELDS and value is not None:
            fields[name] = value if kind.words != "one" else _text(value, bool(kind.power))
    return fields, files


def _text(value: Any, is_quantity: bool) -> str:
    if isinstance(value, float):
        return unambiguous(typed(value))
    return unambiguous(value) if is_quantity else str(value)
