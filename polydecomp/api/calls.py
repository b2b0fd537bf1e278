"""What the public functions share: from their arguments to a run, and from a run to results."""

import os
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from polydecomp.activity import Progress
from polydecomp.errors import InputError, PolydecompError, warn_of
from polydecomp.model.bare_numbers import in_coordinates, warn_of_two_readings
from polydecomp.model.experiment import RESULT, Experiment, files_read
from polydecomp.model.result import Decomposition, Result, as_result
from polydecomp.run.cutting import cut_slides
from polydecomp.run.opening import open_experiment
from polydecomp.run.state import CutSlide, Observer, OpenSlide, Run
from polydecomp.run.steps import perform

AnyResult: TypeAlias = Result | Decomposition | str | Path


def open_call(slides: Sequence[Any], **keywords: Any) -> Run[OpenSlide]:
    """The experiment that a function's arguments stand for, after its first step."""
    run = open_experiment(Experiment(slides, **in_coordinates(keywords)))
    if len(run.slides) > len(slides):
        raise InputError(f"the name matches {len(run.slides)} files; give each by itself")
    for slide in run.whole():
        warn_of_two_readings(keywords, slide.source)
    return run


def open_results(results: Sequence[AnyResult], **keywords: Any) -> Run[CutSlide]:
    slides = [{RESULT: r if isinstance(r, (str, PathLike)) else as_result(r)} for r in results]
    return cut_slides(open_call(slides, **keywords), Observer())


def run_experiment(experiment: Experiment, executor: Executor | None) -> list[Result]:
    slides = perform(experiment, Observer(), executor).whole()
    warn_of(line for slide in slides for line in slide.result.warnings)
    warn_of(line for slide in slides for line in slide.all_warnings)
    for slide in slides:
        if slide.fault and (experiment.strict or not slide.result.fragments):
            raise PolydecompError(f"{slide.path or slide.name}: {slide.fault}")
    return list(map(result_with_inputs, slides))


def result_with_inputs(slide: CutSlide) -> Result:
    """It knows the tables and edits that went into it, so that `write` spares them too."""
    files = tuple(map(os.path.abspath, files_read(slide.settings.given())))
    if not files:
        return slide.result
    parts = tuple(replace(part, inputs=part.inputs + files) for part in slide.result)
    return replace(slide.result, decompositions=parts)


def on_wells(slide: CutSlide) -> list[str]:
    """The warnings on the options and on the wells."""
    return [*slide.warnings, *(slide.result.wells.doubts if slide.result.wells else ())]


class ProgressTo(Observer):
    def __init__(self, progress: Progress | None) -> None:
        self.told = progress

    def progress(self, title: str) -> AbstractContextManager[Progress | None]:
        return nullcontext(self.told)
