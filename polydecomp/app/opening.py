"""An experiment file as the page's form shows it. Its files are only named, never opened."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from polydecomp.app.form import FIELDS, MORE_PLATES, UPLOADS
from polydecomp.app.numbers import unambiguous
from polydecomp.choices import PLATE
from polydecomp.errors import InputError
from polydecomp.model.experiment import INPUT, RESULT, Experiment
from polydecomp.model.named_files import paths_in
from polydecomp.model.settings import DECLARED, key_of
from polydecomp.model.units import typed


def form_of(path: Path) -> dict[str, Any]:
    """The common fields and file names, and those of each slide."""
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
