"""An experiment file: TOML whose keys are the long flags of `decompose`."""

import os
import re
import tomllib
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.source import Source, about
from polydecomp.model.experiment import INPUT, RESULT, Experiment, with_paths
from polydecomp.model.settings import DECLARED, by_keyword, key_of

SLIDE = "slide"
BACKSLASH_HINT = "; write a Windows path with / or in 'single quotes'"
_BARE_NUMBER = re.compile(r"-?\d+(\.\d+)?")


def read_experiment(path: str | Path) -> Experiment:
    folder = Path(path).parent
    with about(path):
        text = Source.open(path).text
        try:
            document = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML: {error}{_hint(text)}") from None
        try:
            common = by_keyword(document, [SLIDE])
            slides = common.pop(SLIDE, [])
            if not isinstance(slides, list) or not all(isinstance(s, dict) for s in slides):
                raise InputError("start each slide with the line [[slide]], in double brackets")
            return with_paths(Experiment(slides, **common), partial(_path, folder), folder)
        except InputError as error:
            words = (key_of(p.keyword) if isinstance(p, Option) else p for p in error.parts)
            raise InputError(*words) from None


def _path(folder: Path, name: str) -> str:
    if re.search(r"[\x00-\x1f]", name):  # as in "out\tumour.xml", where \t is a tab
        raise InputError(f"in double quotes, the backslash has changed {name!r}{BACKSLASH_HINT}")
    return str(folder / name)


def _hint(text: str) -> str:
    if re.search(r'"[^"\n]*\\', text):
        return BACKSLASH_HINT
    return '; a text or a value with a unit needs plain quotes, as in "2um"'


def experiment_text(experiment: Experiment) -> str:
    """With its paths as they are."""
    common = {name: v for name, v in experiment.given().items() if name != "save_experiment"}
    tables = {key: value for key, value in _keys(common).items() if isinstance(value, dict)}
    text = tomli_w.dumps({key: v for key, v in _keys(common).items() if key not in tables})
    text += "\n" + tomli_w.dumps(tables) if tables else ""
    for slide in experiment.slides:
        own = {RESULT if slide.is_result else INPUT: slide.path} | _keys(dict(slide.options))
        # Written slide by slide, since the library would put short ones on one line.
        text += "\n[[slide]]\n" + tomli_w.dumps(own).replace("\n[wells]\n", "\n[slide.wells]\n")
    return text.lstrip()


def experiment_file(experiment: Experiment, path: Path) -> bytes:
    """With its paths relative to that file."""

    def relative(name: str) -> str:
        try:
            real = Path(os.path.realpath(Path(name).parent), Path(name).name)
            return Path(os.path.relpath(real, os.path.realpath(path.parent))).as_posix()
        except ValueError:  # on another drive of Windows
            return Path(name).absolute().as_posix()

    return experiment_text(with_paths(experiment, relative)).encode("utf-8", "replace")


def _keys(options: Mapping[str, Any]) -> dict[str, Any]:
    return {key_of(name): _value(name, v) for name, v in options.items() if v is not None}


def _value(name: str, value: Any) -> Any:
    if DECLARED[name].kind.power and _BARE_NUMBER.fullmatch(value):
        return float(value) if "." in value else int(value)
    return dict(value) if name == "wells" and isinstance(value, tuple) else value
