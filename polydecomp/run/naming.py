"""The first half of opening: the name of each slide, and the files that will come of it."""

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

from polydecomp.choices import FIGURES, NAME
from polydecomp.designs import designs_in
from polydecomp.designs.design import Asked
from polydecomp.errors import InputError, Option
from polydecomp.formats.paths import (
    Targets,
    check_outputs,
    check_suffix,
    expanded,
    holds_outlines,
    names_for,
)
from polydecomp.formats.readers.result_file import load
from polydecomp.model.experiment import Experiment, SlideEntry, changed_paths
from polydecomp.model.result import Result
from polydecomp.model.settings import Settings
from polydecomp.model.slide import Slide
from polydecomp.run.encoding import check_format
from polydecomp.run.state import NamedSlide, Run, S


def name_slides(experiment: Experiment, load: Callable[[str], Result] = load) -> Run[NamedSlide]:
    """Results are loaded here, as {name} stands for the slide that they were cut from."""
    entries = [
        replace(entry, path=path) for entry in experiment.slides for path in expanded([entry.path])
    ]
    sources = [
        load(e.path) if e.is_result and e.in_memory is None else e.in_memory for e in entries
    ]
    titles = [
        (source.slide_name if isinstance(source, Result) else "") or entry.path or title_of(source)
        for entry, source in zip(entries, sources, strict=True)
    ]
    is_shared = bool(experiment.share_plate or experiment.pool_slides) or any(
        isinstance(source, Result) and source.plan and source.plan.slides for source in sources
    )
    slides, several = [], len(entries) > 1
    for entry, source, name in zip(entries, sources, names_for(titles), strict=True):
        _refuse_one_file_for_all(experiment, entry, several)
        settings = experiment.settings_of(entry)
        targets = Targets.of(settings, name, several, is_shared)
        _check_formats(settings, targets)
        if not entry.is_result:
            _check_bounds(settings.given())
        slides.append(
            NamedSlide(
                path=entry.path,
                name=name,
                settings=with_name(settings, name),
                targets=targets,
                source=source,
            )
        )
    return Run(experiment, is_shared, tuple(slides))


def title_of(source: Slide | Result | None) -> str:
    """The name of the slide's outlines."""
    return getattr(source, "slide_name", "") or getattr(source, "source", "") or "slide"


def spellings_of(slide: NamedSlide) -> set[str]:
    """How a table may name the slide."""
    names = {slide.name, slide.path, Path(slide.path).name, Path(slide.path).stem}
    titles = [] if slide.source is None else [title_of(slide.source)]
    return {name.casefold() for name in (*names, *titles) if name}


def check_targets(run: Run[NamedSlide]) -> None:
    """Before any work: each output can be written, and is no input."""
    paths = [path for slide in run.good for path in slide.targets.own]
    paths += filter(None, dict.fromkeys(slide.targets.sheet for slide in run.good))
    if saved := run.experiment.save_experiment:
        check_suffix(Path(saved), (".toml",))
        paths.append(Path(saved))
    if paths:
        refuse_overwriting(run, paths)


def refuse_overwriting(run: Run[S], paths: Collection[Path]) -> None:
    inputs = [path for slide in run.everyone for path in slide.inputs]
    for result in (slide.source for slide in run.everyone if isinstance(slide.source, Result)):
        # A saved result knows its own outlines, and those on its plate, only by their names.
        names = {result.slide_name, *(result.plan.slides if result.plan else ())}
        inputs += [str(path) for path in paths if path.name in names and holds_outlines(path)]
    check_outputs(paths, inputs, run.folders)


def with_name(settings: Settings, name: str) -> Settings:
    def filled_in(text: str) -> str:
        return text.replace(NAME, name)

    if NAME not in repr(given := settings.given()):
        return settings
    given["where"] = tuple(map(filled_in, settings.where))
    return Settings(**changed_paths(given, filled_in))


def _refuse_one_file_for_all(experiment: Experiment, entry: SlideEntry, several: bool) -> None:
    is_common = several and "already_cut" not in dict(entry.options)
    if is_common and any(NAME not in file for file in experiment.already_cut):
        raise InputError(
            Option("already_cut"),
            f" is of one slide, so with several its name needs {NAME} in it; an experiment file "
            "can also give each slide its own",
        )


def _check_bounds(asked: Asked) -> None:
    lacking = [Option(name) for name in ("min_area", "max_area") if name not in asked]
    if lacking and not any(design.bounds for design in designs_in(asked)):
        words = (" and ", lacking[1], " are") if lacking[1:] else (" is",)
        raise InputError(lacking[0], *words, " needed, to cut the outlines")


def _check_formats(settings: Settings, targets: Targets) -> None:
    for path in targets.outputs:
        check_format(path)
    for named, suffixes in ((targets.plot, FIGURES), (targets.sheet, (".csv",))):
        if named:
            check_suffix(named, suffixes)
    if settings.color not in (None, "neighbours") and not settings.plot:
        raise InputError(Option("color"), " needs ", Option("plot"))
    if settings.image is not None and not (settings.plot or settings.writes(".html")):
        raise InputError(Option("image"), " needs ", Option("plot"), " or a report")
