"""One request of the page, by the steps of its experiment. It runs in a worker."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from polydecomp.activity import Progress, told_to
from polydecomp.app import facts
from polydecomp.app.archives import as_saved, images_of
from polydecomp.app.cache import Cache
from polydecomp.app.classes import ClassRow, refuse_unchosen_cells
from polydecomp.app.drops import arrival
from polydecomp.app.experiment_files import notes_text, without_notes
from polydecomp.app.explaining import cautions, explained, in_own_words, undecided_drop
from polydecomp.app.form import CHECKED, RECORD, Part, Request, command_line
from polydecomp.app.outputs import (
    EXPERIMENT,
    POINTS_OF,
    decided,
    experiment_of,
    files_by_kind,
    kind_of_output,
    lacking_points,
)
from polydecomp.app.questions import Undecided
from polydecomp.app.slides import SlideFault, about_slide, read_whole, reading_of
from polydecomp.app.uploads import key_of_content
from polydecomp.app.views import as_it_was_cut, views_of, with_marked
from polydecomp.errors import InputError, Option
from polydecomp.formats.experiment_file import experiment_text
from polydecomp.model.experiment import Experiment, with_paths
from polydecomp.model.settings import Settings, changed
from polydecomp.model.slide import Slide
from polydecomp.plotting.view_data import remarks, replay_view
from polydecomp.replay.any_file import replay_files
from polydecomp.reporting.provenance import USUAL_EXPERIMENT, command_of, flag_words, portable
from polydecomp.run.audit import audit
from polydecomp.run.encoding import encode_and_replay
from polydecomp.run.naming import name_slides
from polydecomp.run.opening import open_slides
from polydecomp.run.state import CutSlide, EncodedSlide, Observer, Run, S, Stopped
from polydecomp.run.wells import give_out_wells

Tell = Callable[..., None]  # takes the keys of the run's state that have changed


class Work(Observer):
    def __init__(self) -> None:
        self.cache = Cache()
        self.tell: Tell = print

    def run(self, request: Request, tell: Tell) -> None:
        self.tell = tell
        self.cache.start_request(request.step)
        steps = {"read": self._read, "drop": self._drop, "check": self._check}
        try:
            tell(stage="Reading")
            steps.get(request.step, self._perform)(request)
        except Undecided as undecided:
            tell(undecided=undecided_drop(undecided, request))
        except Exception as error:
            tell(error=explained(error, request))

    def starts_cutting(self, slide: Slide) -> None:
        self.tell(early_warnings=slide.warnings)

    @contextmanager
    def progress(self, title: str) -> Iterator[Progress]:
        done = 0.0

        def progress(share: float) -> None:
            nonlocal done
            self.tell(progress=(done := done + share))

        with told_to(lambda activity: self.tell(activity=activity)):
            yield progress
        self.tell(progress=None, activity=None)

    def _read(self, request: Request) -> None:
        self.tell(**facts.facts_of(request, self.cache))

    def _drop(self, request: Request) -> None:
        self.tell(arrival=arrival(request, self.cache))

    def _with_wells(
        self, request: Request, rows: Sequence[Sequence[ClassRow]], left_out: Collection[str]
    ) -> Run[CutSlide]:
        experiment = experiment_of(request, left_out)
        opened = open_slides(name_slides(experiment, self.cache.load), self.cache.read)
        if not (opened.stopped or request.is_saved):
            _refuse_mixed_units([slide.source for slide in opened.good])
            for at, (slide, own) in enumerate(zip(opened.good, rows, strict=True)):
                assert isinstance(slide.source, Slide)
                with about_slide(at):
                    refuse_unchosen_cells(own, slide.source)
            count = sum(map(facts.expected_fragments, opened.good))
            stage = f"Cutting about {count:,} fragments"
            self.tell(capacities=facts.capacities(opened.good), stage=stage)
        return audit(give_out_wells(self.cache.cut(opened, self)))

    def _perform(self, given: Request) -> None:
        """Every step but the commit, since the files are only offered."""
        request, rows = decided(given, self.cache)
        if marking := request.marking:
            self._show_marked(request, marking)
        blocked = lacking_points(request)
        while True:  # without the kinds of file that cannot be had, so that the rest is offered
            run = encode_and_replay(self._with_wells(request, rows, blocked), self)
            refused = {
                kind_of_output(path.name): SlideFault(_place_of(slide, run, request), error)
                for slide in reversed(run.stopped)
                for path, error in slide.refused.items()
            }
            if not refused:
                break
            blocked = refused | blocked
        cut = [slide for slide in run.everyone if isinstance(slide, CutSlide)]
        if len(cut) == len(run.slides) and not marking:
            self._show(cut)  # they are worth seeing even if the wells do not work out
        self._offer(request, run, blocked)

    def _show(self, slides: Sequence[CutSlide], views: list[dict[str, Any]] | None = None) -> None:
        underlays = {
            at: (slide.settings.image, slide.source.scale, slide.settings.image_scale)
            for at, slide in enumerate(slides)
            if slide.settings.image
        }
        self.tell(views=views or views_of(slides), underlays=underlays)

    def _show_marked(self, request: Request, marking: str) -> None:
        """The map keeps all shapes, so that a click can take one off the list again."""
        before = as_it_was_cut(request)
        slides = _whole(self._with_wells(before, (), POINTS_OF), before)
        lists = [(request.common.fields | own.fields).get(marking, "") for own in request.slides]
        views = zip(views_of(slides), slides, lists, strict=True)
        self._show(slides, [with_marked(v, s.result, marking, typed) for v, s, typed in views])
        if not "".join(lists).strip():
            raise InputError(Option(marking), ": click the shapes on the map, or their wells")

    def _offer(
        self, request: Request, run: Run[EncodedSlide], blocked: dict[str, Exception]
    ) -> None:
        slides, files, stated = _whole(run, request), files_by_kind(run), portable(run.experiment)
        written = {
            slide.name: key_of_content(data)
            for slide in slides
            for path, data in slide.files.items()
            if kind_of_output(path.name) == "qupath"
        }
        names = [slide.name for slide in slides]
        text = experiment_text(stated) + notes_text(request.to_cut, names, written)
        files[EXPERIMENT] = {USUAL_EXPERIMENT: text.encode("utf-8", "replace")}
        record = request.common.files.get(RECORD, [])
        saved, doubts = as_saved(files, record) if record else (None, [])
        if saved:
            files, path = saved, Path(record[-1].path)
            text = path.read_text("utf-8", "replace")
            stated = with_paths(
                Experiment.read(path), lambda name: name.removeprefix(str(path.parent))[1:]
            )
        said = dict(zip(request.places_to_cut, (_remarks(s, request) for s in slides), strict=True))
        uncut = {"warnings": [], "notes": ["nothing of this slide is cut again"], "rows": []}
        self.tell(
            files=files,
            images=images_of(slides),
            stem=slides[0].name if len(slides) == 1 else EXPERIMENT,
            offered=list(files),
            blocked={kind: explained(error, request) for kind, error in blocked.items()},
            missed=_missed(request, blocked),
            cautions=[*({"text": t, "isGrave": True} for t in doubts), *cautions(slides, request)],
            remarks=[said.get(at, uncut) for at in range(len(request.slides))],
            command=command_of(stated, command_line),
            experiment=without_notes(text),
        )

    def _check(self, request: Request) -> None:
        slide = request.slides[0] if request.slides else Part()
        (file,) = request.common.files[CHECKED]
        settings = Settings(**request.common.options | slide.options)
        self.tell(stage="Replaying")
        outlines: Slide | None = None
        words = ["polydecomp", "check", file.name]
        if request.slides:
            reading = reading_of(replace(request, common=Part()), 0)
            outlines = read_whole(slide.source.path, reading, self.cache)
            words += ["--against", slide.source.name]
        checked = replay_files([file.path], outlines, settings)
        flags = changed(settings, image=None, image_scale=None).given()
        words += [in_own_words(w, request) for pair in flags.items() for w in flag_words(*pair)]
        underlay = (
            {0: (settings.image, outlines.scale, settings.image_scale)}
            if outlines and settings.image
            else {}
        )
        self.tell(
            views=[replay_view(checked, outlines, settings)],
            underlays=underlay,
            command=command_line(words),
        )


def _place_of(stopped: Stopped, run: Run[S], request: Request) -> int:
    return next(
        at for at, slide in zip(request.places_to_cut, run.slides, strict=True) if slide is stopped
    )


def _whole(run: Run[S], request: Request) -> list[S]:
    for slide in run.stopped:
        if slide.error:
            raise SlideFault(_place_of(slide, run, request), slide.error)
    return run.good


def _refuse_mixed_units(slides: Sequence[Any]) -> None:
    """The form has one field for each area, and one unit beside it."""
    for at, slide in enumerate(slides):
        if not slide.scale.microns and any(other.scale.microns for other in slides):
            need = " is needed here too, so that an area means the same on every slide"
            raise SlideFault(at, InputError(Option("pixel_size"), need))


def _remarks(slide: EncodedSlide, request: Request) -> dict[str, list[Any]]:
    found = remarks(slide.export)
    found["notes"] = list(dict.fromkeys([*slide.changes, *found["notes"]]))
    return found | {k: [in_own_words(t, request) for t in found[k]] for k in ("warnings", "notes")}


def _missed(request: Request, blocked: Collection[str]) -> list[str]:
    """A lab has one make of instrument, so the other's file is missed only if it was begun."""
    lines = (
        line for p in (request.common, *request.slides) for line in p.fields.get("stage_points", ())
    )
    is_palm = any(str(line).strip() for line in lines)
    unwanted = "palm" if not is_palm else "leica" if "palm" not in blocked else None
    return [kind for kind in blocked if kind != unwanted]
