"""An experiment as the file that `polydecomp run` takes."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from polydecomp.model.experiment import INPUT, RESULT, Experiment
from polydecomp.model.named_files import with_paths
from polydecomp.model.settings import DECLARED, key_of

_BARE_NUMBER = re.compile(r"-?\d+(\.\d+)?")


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
