"""What each step hands to the next. A slide gains fields on its way, and none is ever changed."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

from polydecomp.activity import Progress
from polydecomp.cutting.workers import WorkLost
from polydecomp.formats.paths import Targets
from polydecomp.formats.writers.export import Export
from polydecomp.model.experiment import Experiment, files_read
from polydecomp.model.options import Options
from polydecomp.model.plan import WellPlan
from polydecomp.model.result import Result
from polydecomp.model.settings import Settings
from polydecomp.model.slide import Slide, inputs_of
from polydecomp.model.units import counted
from polydecomp.reporting.summary import warning_lines
from polydecomp.tissue.preparation import Prepared


@dataclass(frozen=True, kw_only=True)
class NamedSlide:
    path: str  # empty if it was given in memory
    name: str  # what {name} stands for
    settings: Settings
    targets: Targets
    source: Slide | Result | None  # None until its file is read

    @property
    def inputs(self) -> list[str]:
        """The files that it is made from."""
        if isinstance(self.source, Result):
            known = [path for own in {part.inputs for part in self.source} for path in own]
        else:
            known = inputs_of(self.source or ())
        return [*filter(None, [self.path]), *files_read(self.settings.given()), *known]


@dataclass(frozen=True, kw_only=True)
class OpenSlide(NamedSlide):
    source: Slide | Result
    options: Options
    plan: WellPlan | None  # None if nothing is asked of the wells
    stage_points: Sequence[Sequence[float]]
    notes: tuple[str, ...]  # like the warnings: on the run, where the result has those on itself
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class CutSlide(OpenSlide):
    result: Result
    tissue: Sequence[Prepared] | Result  # what its pieces must tile
    changes: tuple[str, ...] = ()  # what the edits did
    late_warnings: tuple[str, ...] = ()  # that the result gained with its wells


@dataclass(frozen=True, kw_only=True)
class EncodedSlide(CutSlide):
    export: Export
    files: Mapping[Path, bytes]

    @property
    def all_warnings(self) -> list[str]:
        """On the result and its files. Those on reading the outlines are the result's own."""
        return [*warning_lines(self.result), *self.warnings]

    @property
    def fault(self) -> str | None:
        """Why the run fails though the slide has a result, if it does."""
        if not self.result.fragments and self.result.wells is None:  # else it has none on purpose
            return "no fragment could be made"
        failed = sum(part.failure is not None for part in self.result)
        if failed and isinstance(self.source, Slide):
            return (
                f"{counted(failed, 'region')} of {len(self.result):,} failed; the others are done"
            )
        if self.settings.strict and self.result.leftovers:
            return "tissue is left over, and --strict is set"
        if self.settings.strict and self.export.hazards:
            return "material may fall into a wrong well, and --strict is set"
        return None


@dataclass(frozen=True)
class Stopped:
    """A slide that takes no further step."""

    slide: NamedSlide  # as far as it came
    error: Exception | None  # None if it only shares its plate with a slide that failed
    refused: Mapping[Path, Exception] = field(default_factory=dict)  # files that cannot be made
    files: Mapping[Path, bytes] = field(default_factory=dict)  # in which its cutting is kept


S = TypeVar("S", bound=NamedSlide)
Next = TypeVar("Next", bound=NamedSlide)


@dataclass(frozen=True)
class Run(Generic[S]):
    experiment: Experiment
    is_shared: bool  # whether the slides fill the same plates
    slides: tuple[S | Stopped, ...]
    files: Mapping[Path, bytes] = field(default_factory=dict)  # those of the whole experiment

    @property
    def good(self) -> list[S]:
        return [slide for slide in self.slides if not isinstance(slide, Stopped)]

    @property
    def stopped(self) -> list[Stopped]:
        return [slide for slide in self.slides if isinstance(slide, Stopped)]

    @property
    def everyone(self) -> list[NamedSlide]:
        return [slide.slide if isinstance(slide, Stopped) else slide for slide in self.slides]

    @property
    def folders(self) -> set[Path]:
        """Those of the outputs that may be made if they are missing."""
        return {folder for slide in self.everyone for folder in slide.targets.folders}

    def with_good(self, slides: Iterable[Next | Stopped]) -> "Run[Next]":
        """With these in place of the good slides. A shared plate is whole or not at all."""
        new = iter(slides)
        found = [slide if isinstance(slide, Stopped) else next(new) for slide in self.slides]
        if self.is_shared and any(isinstance(slide, Stopped) for slide in found):
            found = [each if isinstance(each, Stopped) else Stopped(each, None) for each in found]
        return Run(self.experiment, self.is_shared, tuple(found))

    def each(self, step: Callable[[S], Next | Stopped], is_slow: bool = False) -> "Run[Next]":
        """An error stops its own slide, so that it does not cost the others their work.

        A slow step is spared to those that would be stopped with it, as they share its plate.
        """
        found: list[Next | Stopped] = []
        for slide in self.good:
            is_in_vain = is_slow and self.is_shared and found and isinstance(found[-1], Stopped)
            try:
                found.append(Stopped(slide, None) if is_in_vain else step(slide))
            except WorkLost:
                raise
            except Exception as error:
                found.append(Stopped(slide, error))
        return self.with_good(found)

    def whole(self) -> list[S]:
        """All slides, or else the first error is raised."""
        for slide in self.stopped:
            if slide.error:
                raise slide.error
        return self.good


def advanced(slide: NamedSlide, into: type[Next], **more: Any) -> Next:
    """The slide as the next step has it."""
    kept = {name: v for name, v in vars(slide).items() if name in into.__dataclass_fields__}
    return into(**kept | more)


class Observer:
    """Is told how the work goes, and shows nothing. A front end overrides what it shows."""

    def has_opened(self, count: int) -> None:
        """So many slides there are, now that the patterns are expanded."""

    def starts_cutting(self, slide: Slide) -> None:
        """The slide has its repairs, notes and warnings, to be read before the wait."""

    def progress(self, title: str) -> AbstractContextManager[Progress | None]:
        """Surrounds a step that may take long."""
        return nullcontext()
