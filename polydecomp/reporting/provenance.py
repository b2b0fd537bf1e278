"""An experiment as a report states it, so that a lab can repeat the run."""

import shlex
from collections.abc import Callable, Set
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from polydecomp.choices import NAME, PLATE
from polydecomp.errors import Option
from polydecomp.model.declarations import NO_FLAG, RUNNING
from polydecomp.model.experiment import Experiment, files_read, with_paths
from polydecomp.model.settings import DECLARED
from polydecomp.model.units import typed

# What a file is called where the user has not said, by its extension. None is likely for an input.
USUAL_NAMES = {".xml": "leica", ".txt": "palm", ".html": "report"}
USUAL_SHEET, USUAL_EXPERIMENT = "samples.csv", "experiment.toml"


def usual_name(suffix: str, has_plates: bool = False, is_changed: bool = False) -> str:
    """`is_changed` keeps a changed result from having the name of the one that it came from."""
    kind = USUAL_NAMES.get(suffix, "changed" if is_changed and "json" in suffix else "fragments")
    return ".".join([NAME, kind, *[PLATE] * has_plates]) + suffix


def portable(experiment: Experiment) -> Experiment:
    """The same request, for a folder that holds its inputs.

    Where the files go, and how the work is shared out, changes nothing in them. So outputs get
    their usual names, and equal requests give equal reports.
    """
    is_changed = experiment.slides[0].is_result

    def plain(options: dict[str, Any]) -> dict[str, Any]:
        left_out = ("plot", "color", "gallery", "bare", "save_experiment")
        found = {
            name: value
            for name, value in options.items()
            if name not in left_out and DECLARED[name].group != RUNNING
        }
        if "output" in found:
            names = (
                usual_name(Path(path).suffix.lower(), PLATE in path, is_changed)
                for path in found["output"]
            )
            found["output"] = tuple(sorted(set(names)))
        if sheet := found.get("plate_map"):
            parts = [NAME] * (NAME in sheet) + [PLATE] * (PLATE in sheet)
            found["plate_map"] = ".".join([*parts, USUAL_SHEET])
        return found

    slides = [replace(s, options=tuple(plain(dict(s.options)).items())) for s in experiment.slides]
    read = {
        path
        for slide in experiment.slides
        for path in (slide.path, *files_read(experiment.settings_of(slide).given()))
    }
    return with_paths(Experiment(slides, **plain(experiment.given())), partial(bare_name, read))


def bare_name(inputs: Set[str], path: str) -> str:
    """With its folder only if another input has the same name, or the folder names a slide."""
    namesakes = sum(Path(other).name == Path(path).name for other in inputs)
    needs_folder = namesakes > 1 or NAME in Path(path).parent.name
    return "/".join(Path(path).parts[-1 - needs_folder :])


def command_of(experiment: Experiment, join: Callable[[list[str]], str] = shlex.join) -> str:
    """One command line for it, or else the command that runs its file."""
    first, *others = experiment.slides
    if any(slide.options != first.options for slide in others):
        return f"polydecomp run {USUAL_EXPERIMENT}"
    options = experiment.settings_of(first).given()
    turns_off = first.is_result and any(value is False for value in options.values())
    if isinstance(options.get("wells"), tuple) or experiment.given(NO_FLAG) or turns_off:
        return f"polydecomp run {USUAL_EXPERIMENT}"
    words = ["polydecomp", "export" if first.is_result else "decompose"]
    words += [("./" if s.path.startswith("-") else "") + s.path for s in experiment.slides]
    for name, value in options.items():
        words += flag_words(name, value)
    return join(words)


def flag_words(name: str, value: Any) -> list[str]:
    flag, form = "-o" if name == "output" else Option(name).flag, DECLARED[name].kind.words
    if form == "none":
        return [flag] * value
    if form == "several":
        return [flag, *value]
    words = []
    for item in value if form == "repeated" else [value]:
        text = typed(item) if isinstance(item, float) else str(item)
        # Joined to its flag, a value that starts with a dash is still a value.
        words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words
