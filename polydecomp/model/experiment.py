"""An experiment: the slides, and all that is asked of them. It is frozen, and holds no geometry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polydecomp.errors import InputError, Option
from polydecomp.model import kinds
from polydecomp.model.ports import provided
from polydecomp.model.settings import DECLARED, Settings, by_keyword
from polydecomp.model.units import typed

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from polydecomp.model.result import Result

INPUT, RESULT = "input", "result"  # the keys for a slide's file: outlines, or a saved result


@dataclass(frozen=True)
class SlideRequest:
    """One slide's file, and the options in which it differs from the others."""

    path: str
    is_result: bool = False
    options: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def of(cls, given: Any) -> "SlideRequest":
        """From a path, or from a mapping with `input` or `result` and any options."""
        if isinstance(given, SlideRequest):
            return given
        own = by_keyword(given if isinstance(given, Mapping) else {INPUT: given}, (INPUT, RESULT))
        if (INPUT in own) == (RESULT in own):
            raise InputError(f"a slide needs either {INPUT!r}, its outlines, or a saved {RESULT!r}")
        role = INPUT if INPUT in own else RESULT
        path = kinds.INPUT_FILE.check(role, own.pop(role))
        for name in own:
            if not DECLARED[name].per_slide:
                raise InputError(Option(name), " holds for all slides, so set it above them")
        checked = Settings(**_as_typed(own))
        options = tuple((name, getattr(checked, name)) for name in DECLARED if name in own)
        return cls(path, role == RESULT, options)


def _as_typed(given: Mapping[str, Any]) -> dict[str, Any]:
    """A bare length or area means what it does on the command line, so it is kept as a text."""
    found = dict(given)
    for name, value in given.items():
        kind = DECLARED[name].kind
        if kind.power and value is not None and not isinstance(value, str):
            found[name] = typed(kind.check(name, value))
    return found


@dataclass(frozen=True, init=False, repr=False)
class Experiment(Settings):
    """Slides, the options that they share, and the files to write. It is frozen.

    The command, the page and an experiment file all build one, and it gives each the same bytes.

    Parameters
    ----------
    slides : sequence
        For each slide, the path of its outlines. A mapping in its place has that path as "input",
        or a saved result as "result", and the options in which this slide differs.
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

    slides: tuple[SlideRequest, ...] = ()

    def __init__(self, slides: Sequence[Any] | str | PathLike[str], **options: Any) -> None:
        Settings.__init__(self, **_as_typed(by_keyword(options)))
        listed = [slides] if isinstance(slides, (str, PathLike, Mapping)) else slides
        requests = []
        for number, slide in enumerate(listed, start=1):
            try:
                requests.append(SlideRequest.of(slide))
            except InputError as error:
                raise InputError(f"slide {number}: ", *error.parts) from None
        object.__setattr__(self, "slides", tuple(requests))
        self._check_together()

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self.given().items())
        return f"Experiment({[slide.path for slide in self.slides]!r}{options})"

    @classmethod
    def read(cls, path: str | Path) -> "Experiment":
        """Open an experiment file. The paths in it are relative to the file."""
        found: Experiment = provided("read_experiment")(path)
        return found

    def run(self, executor: "Executor | None" = None) -> "list[Result]":
        """Cut, give out wells, check, and write all outputs or none.

        Returns a result for each slide. What the command would print as a warning is
        a UserWarning here.
        """
        results: list[Result] = provided("run_experiment")(self, executor)
        return results

    def settings_of(self, slide: SlideRequest) -> Settings:
        """All that holds for one slide."""
        return Settings(**self.given() | dict(slide.options))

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
