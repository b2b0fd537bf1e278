"""An experiment: the slides, and all that is asked of them. It is frozen."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from polydecomp.choices import GROUPINGS, MATRIX_DIRECTIONS
from polydecomp.errors import InputError, Option
from polydecomp.model.result import Decomposition, Result
from polydecomp.model.settings import DECLARED, WHILE_READING, Settings, by_keyword, changed
from polydecomp.model.slide import Slide
from polydecomp.model.units import InCoordinates, typed

INPUT, RESULT = "input", "result"  # the keys for a slide's file: outlines, or a saved result
_EXTENSION = re.compile(r"\.[A-Za-z]{2,7}$")


@dataclass(frozen=True)
class SlideEntry:
    """One slide of an experiment, and the options in which it differs from the others."""

    path: str  # empty if it is in memory
    is_result: bool = False
    options: tuple[tuple[str, Any], ...] = ()
    in_memory: Slide | Result | None = None

    @classmethod
    def of(cls, given: Any) -> "SlideEntry":
        """From a path, a slide or a result, or a mapping with `input` or `result` and options."""
        if isinstance(given, SlideEntry):
            return given
        if not isinstance(given, Mapping):
            given = {RESULT if isinstance(given, (Result, Decomposition)) else INPUT: given}
        own = by_keyword(given, (INPUT, RESULT))
        if (INPUT in own) == (RESULT in own):
            raise InputError(f"a slide needs either {INPUT!r}, its outlines, or a saved {RESULT!r}")
        is_result = RESULT in own
        source = own.pop(RESULT if is_result else INPUT)
        for name in own:
            if not DECLARED[name].per_slide:
                raise InputError(Option(name), " holds for all slides, so set it above them")
        checked = Settings(**_as_typed(own)) if own else None
        options = tuple((name, getattr(checked, name)) for name in DECLARED if name in own)
        if isinstance(source, (str, PathLike)):
            return cls(os.fspath(source), is_result, options)
        if not isinstance(source, (Result, Decomposition) if is_result else Slide):
            role, kind = (RESULT, "Result") if is_result else (INPUT, "Slide")
            raise InputError(
                Option(role),
                f" must be the name of a file or a {kind}, got {type(source).__name__}",
            )
        return cls(
            "", is_result, options, source.alone() if isinstance(source, Decomposition) else source
        )


def _as_typed(given: Mapping[str, Any]) -> dict[str, Any]:
    """A bare length or area means what it does on the command line, so it is kept as a text."""
    found = dict(given)
    for name, value in given.items():
        kind = DECLARED[name].kind
        if kind.power and value is not None and not isinstance(value, (str, InCoordinates)):
            found[name] = typed(kind.check(name, value))
    return found


@dataclass(frozen=True, init=False, repr=False)
class Experiment(Settings):
    """Slides, the options that they share, and the files to write. It is frozen.

    The command, the page, an experiment file and the functions of this package all build one.

    Parameters
    ----------
    slides : sequence
        For each slide, the path of its outlines, a `Slide` or a `Result`. A mapping in its place
        has the outlines as "input", or a result or its path as "result", and the options in which
        this slide differs.
    **options
        The long flags of `polydecomp decompose`, with _ for -, and `classes` for --class. As on the
        command line, a bare length or area is in µm if the slide's scale is known.

    Raises
    ------
    InputError
        If an option is unknown or unusable, or cannot apply to these slides.

    Examples
    --------
    >>> import polydecomp
    >>> slides = [{"input": "data/slide.geojson", "pixel_size": size} for size in (0.5, 0.25)]
    >>> experiment = polydecomp.Experiment(
    ...     slides, min_area=2000, max_area=5000, classes="Tumor", share_plate=True
    ... )
    >>> [(len(result.fragments), result.wells.names[0]) for result in experiment.run()]
    [(26, 'A1'), (7, 'A2')]
    """

    slides: tuple[SlideEntry, ...] = ()

    def __init__(self, slides: Any, **options: Any) -> None:
        Settings.__init__(self, **_as_typed(by_keyword(options)))
        is_one = isinstance(slides, (str, PathLike, Mapping, Slide, Result, Decomposition))
        listed = [slides] if is_one or not isinstance(slides, Iterable) else slides
        entries = []
        for number, slide in enumerate(listed, start=1):
            try:
                entries.append(SlideEntry.of(slide))
            except InputError as error:
                raise InputError(f"slide {number}: ", *error.parts) from None
        object.__setattr__(self, "slides", tuple(entries))
        self._check_together()

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self.given().items())
        return f"Experiment({[slide.path or slide.in_memory for slide in self.slides]!r}{options})"

    @classmethod
    def read(cls, path: str | Path) -> "Experiment":
        """Open an experiment file. The paths in it are relative to the file."""
        from polydecomp.formats.experiment_file import read_experiment

        return read_experiment(path)

    def run(self, executor: Executor | None = None) -> list[Result]:
        """Cut, give out wells, check, and write all outputs or none.

        Returns a result for each slide. What the command would print as a warning is
        a UserWarning here.
        """
        from polydecomp.api.calls import run_experiment

        return run_experiment(self, executor)

    def settings_of(self, slide: SlideEntry) -> Settings:
        """All that holds for one slide."""
        return changed(self, **dict(slide.options))

    def _check_together(self) -> None:
        if not self.slides:
            raise InputError("an experiment needs a slide: add [[slide]] with its input")
        if len({slide.is_result for slide in self.slides}) > 1:
            raise InputError("the slides must all be outlines, or all be saved results")
        if self.scheduler and self.jobs is not None:
            raise InputError(Option("jobs"), " and ", Option("scheduler"), " exclude each other")
        for slide in self.slides:
            for name in self.settings_of(slide).given():
                if slide.is_result and not DECLARED[name].on_results:
                    raise InputError(Option(name), " cannot change a result that is cut already")
                if not slide.is_result and not DECLARED[name].on_outlines:
                    raise InputError(Option(name), f" applies to a saved {RESULT!r} only")
                if isinstance(slide.in_memory, Slide) and name in WHILE_READING:
                    raise InputError(Option(name), " cannot change a Slide, so give it to `read`")
        if self.save_experiment and not is_on_disk(self):
            raise InputError(Option("save_experiment"), " cannot save what is only in memory")


def is_on_disk(experiment: Experiment) -> bool:
    """Whether a command or a file could state it."""
    return all(
        slide.path and isinstance(experiment.settings_of(slide).image, str | None)
        for slide in experiment.slides
    )


def paths_in(name: str, value: Any, folder: Path = Path()) -> tuple[str, ...]:
    """Those of an option's words that name a file. A relative one is looked for in `folder`."""
    role, words = DECLARED[name].kind.file, value if isinstance(value, tuple) else (value,)
    if not role or not all(isinstance(word, str) for word in words):
        return ()
    if role != "perhaps":
        return words
    if name == "wells":
        return () if value in GROUPINGS else words
    if len(words) == 2 and words[1] in MATRIX_DIRECTIONS:
        return words[:1]
    is_file = len(words) == 1 and (
        os.path.lexists(folder / words[0]) or _EXTENSION.search(words[0])
    )
    return words if is_file else ()


def changed_paths(
    options: Mapping[str, Any], change: Callable[[str], str], folder: Path = Path()
) -> dict[str, Any]:
    """The options with `change` applied to each path."""
    found = dict(options)
    for name, value in options.items():
        if paths := tuple(map(change, paths_in(name, value, folder))):
            found[name] = paths + value[len(paths) :] if isinstance(value, tuple) else paths[0]
    return found


def with_paths(
    experiment: Experiment, change: Callable[[str], str], folder: Path = Path()
) -> Experiment:
    """The experiment with `change` applied to each path, those of its slides included."""
    slides = [
        replace(
            slide,
            path=change(slide.path),
            options=tuple(changed_paths(dict(slide.options), change, folder).items()),
        )
        for slide in experiment.slides
    ]
    return Experiment(slides, **changed_paths(experiment.given(), change, folder))


def files_read(options: Mapping[str, Any]) -> list[str]:
    return [
        path
        for name, value in options.items()
        if DECLARED[name].kind.file != "written"
        for path in paths_in(name, value)
    ]
