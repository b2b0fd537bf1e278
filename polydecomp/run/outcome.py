"""What comes of an experiment. Each step fills in its part."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from polydecomp.formats.writers.export import Export
from polydecomp.model.experiment import Experiment
from polydecomp.model.named_files import files_read
from polydecomp.model.options import Options
from polydecomp.model.plan import WellPlan
from polydecomp.model.result import Result
from polydecomp.model.settings import Settings
from polydecomp.model.slide import Slide
from polydecomp.model.units import counted
from polydecomp.reporting.summary import warning_lines
from polydecomp.run.paths import Targets
from polydecomp.run.regions import WorkLost


@dataclass
class SlideOutcome:
    path: str
    name: str  # what {name} stands for
    settings: Settings
    targets: Targets
    held: Slide | Result | None  # what its file holds
    options: Options | None = None  # of outlines; a saved result has its own
    plan: WellPlan | None = None
    stage_points: Sequence[Sequence[float]] = ()
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)  # what the edits did
    late_warnings: list[str] = field(default_factory=list)  # that the result gained with its wells
    result: Result | None = None
    export: Export | None = None
    files: dict[Path, bytes] = field(default_factory=dict)
    refused: dict[Path, Exception] = field(default_factory=dict)  # the files that cannot be made
    error: Exception | None = None

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """An error becomes this slide's, so that it does not cost the other slides their work."""
        try:
            yield
        except WorkLost:
            raise
        except Exception as error:
            self.error = error

    @property
    def tissue(self) -> Slide | Result:
        """`held`, for the steps after reading."""
        assert self.held is not None
        return self.held

    @property
    def title(self) -> str:
        """The name of the slide's outlines."""
        return getattr(self.held, "slide_name", "") or self.tissue.source

    @property
    def spellings(self) -> set[str]:
        """How a table may name the slide."""
        names = {self.name, self.path, Path(self.path).name, Path(self.path).stem}
        return {name.casefold() for name in (*names, *([] if self.held is None else [self.title]))}

    @property
    def all_warnings(self) -> list[str]:
        """On the result and its files. Those on reading the outlines are the result's own."""
        if self.export is None:
            return self.warnings
        return [*warning_lines(self.export.result), *self.export.warnings]

    @property
    def fault(self) -> str | None:
        """Why the run fails though the slide has a result, if it does."""
        if self.result is None or self.error:
            return None
        if not self.result.fragments:
            return "no fragment could be made"
        failed = sum(part.failure is not None for part in self.result)
        if failed and isinstance(self.held, Slide):
            return (
                f"{counted(failed, 'region')} of {len(self.result):,} failed; the others are done"
            )
        if self.settings.strict and self.result.leftovers:
            return "tissue is left over, and --strict is set"
        if self.settings.strict and self.export and self.export.has_hazard:
            return "material may fall into a wrong well, and --strict is set"
        return None


@dataclass
class Outcome:
    experiment: Experiment
    is_shared: bool  # whether the slides fill the same plates
    slides: list[SlideOutcome] = field(default_factory=list)
    files: dict[Path, bytes] = field(default_factory=dict)  # those of the whole experiment

    @property
    def good(self) -> list[SlideOutcome]:
        return [slide for slide in self.slides if slide.error is None]

    @property
    def is_stopped(self) -> bool:
        """A shared plate is whole or not at all."""
        return not self.good or (self.is_shared and len(self.good) < len(self.slides))

    @property
    def inputs(self) -> list[str]:
        return [path for s in self.slides for path in (s.path, *files_read(s.settings.given()))]

    @property
    def folders(self) -> set[Path]:
        return {folder for slide in self.slides for folder in slide.targets.folders}
