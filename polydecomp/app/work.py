"""One request of the page, by the steps of its experiment. It runs in a worker."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from polydecomp.activity import Progress, told_to
from polydecomp.app import facts
from polydecomp.app.cache import Cache
from polydecomp.app.form import Part, Request, command_line
from polydecomp.app.numbers import Ambiguous
from polydecomp.app.outputs import experiment_of, files_by_kind, kind_of_output, lacking_points
from polydecomp.app.settings import remembered as remembered_laser
from polydecomp.errors import InputError, Option, PolydecompError, described
from polydecomp.formats.experiment_file import experiment_text
from polydecomp.formats.writers.export import Export
from polydecomp.model.declarations import READING
from polydecomp.model.experiment import INPUT, RESULT, Experiment, with_paths
from polydecomp.model.settings import DECLARED, Settings, changed
from polydecomp.model.slide import Slide
from polydecomp.plotting.underlay import pixel_size_of
from polydecomp.plotting.view_data import plates_of, remarks, replay_view, view_data
from polydecomp.replay.any_file import replay_files
from polydecomp.reporting.provenance import USUAL_EXPERIMENT, command_of, flag_words
from polydecomp.run.audit import audit
from polydecomp.run.encoding import encode_and_replay
from polydecomp.run.naming import name_slides
from polydecomp.run.opening import open_slides
from polydecomp.run.state import CutSlide, EncodedSlide, Observer, Run
from polydecomp.run.wells import give_out_wells
from polydecomp.slides.reading import read_slide

FIELD_OF = {"by": "wells", "skip": "skip_wells", "max_fragments": "max_area"}
Tell = Callable[..., None]  # takes the keys of the run's state that have changed


class Work(Observer):
    def __init__(self) -> None:
        self.cache = Cache()
        self.tell: Tell = print

    def run(self, request: Request, tell: Tell) -> None:
        self.tell = tell
        self.cache.start_request()
        steps = {"read": self._read, "check": self._check}
        try:
            tell(stage="Reading")
            steps.get(request.step, self._perform)(request)
        except Exception as error:
            tell(error=_explained(error, request))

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
        if RESULT in request.slides[0].files:
            paths = [slide.files[RESULT][0].path for slide in request.slides]
            results = list(map(self.cache.load, paths))
            self.tell(facts=list(map(facts.result_facts, results)), defaults={}, laser={})
            return
        paths = [slide.files[INPUT][0].path for slide in request.slides]
        readings = [
            self._readable(path, _reading(request.common, slide))
            for path, slide in zip(paths, request.slides, strict=True)
        ]
        whole = [
            self.cache.read(path, changed(own, objects=None))
            for path, own in zip(paths, readings, strict=True)
        ]
        sizes = [(s := pixel_size_of(own.image)) and s / (own.image_scale or 1) for own in readings]
        colours, first = facts.colours_of_slides(whole), whole[0]
        if readings[0].objects == "cells":  # the first guess of the bounds must suit them
            first = self.cache.read(paths[0], readings[0])
        self.tell(
            facts=[facts.slide_facts(*each, colours) for each in zip(whole, sizes, strict=True)],
            defaults=facts.defaults_for(first),
            laser=remembered_laser(),
        )

    def _readable(self, path: str, reading: Settings) -> Settings:
        """Without its conditions, unless one is needed to pick an image out of the measurements."""
        whole = changed(reading, where=())
        try:
            self.cache.read(path, changed(whole, objects=None))
        except InputError as error:
            if reading.where and error.option == "where":
                return reading
            raise
        return whole

    def _encoded(self, experiment: Experiment) -> Run[EncodedSlide]:
        """Every step but the commit, since the files are only offered."""
        opened = open_slides(name_slides(experiment, self.cache.load), self.cache.read)
        if opened.good and not experiment.slides[0].is_result:
            count = sum(map(facts.expected_fragments, opened.good))
            stage = f"Cutting about {count:,} fragments"
            self.tell(capacities=facts.capacities(opened.good), stage=stage)
        return encode_and_replay(audit(give_out_wells(self.cache.cut(opened, self))), self)

    def _perform(self, request: Request) -> None:
        blocked = lacking_points(request)
        while True:  # without the kinds of file that cannot be had, so that the rest is offered
            run = self._encoded(experiment_of(request, blocked))
            refused = [pair for slide in run.stopped for pair in slide.refused.items()]
            if not refused:
                break
            blocked = {kind_of_output(path): error for path, error in refused} | blocked
        if len(cut := [s for s in run.everyone if isinstance(s, CutSlide)]) == len(run.slides):
            self.tell(views=_views(cut))  # they are worth seeing even if the wells do not work out
        slides = run.whole()
        shown = with_paths(run.experiment, lambda path: Path(path).name)
        text = experiment_text(shown)
        self.tell(
            underlays={
                at: (slide.settings.image, slide.source.scale, slide.settings.image_scale)
                for at, slide in enumerate(slides)
                if slide.settings.image
            },
            files=files_by_kind(run) | {"experiment": {USUAL_EXPERIMENT: text.encode()}},
            stem=slides[0].name if len(slides) == 1 else "experiment",
            blocked={kind: _explained(error, request) for kind, error in blocked.items()},
            remarks=[remarks(slide.export) for slide in slides],
            command=command_of(shown, command_line),
            experiment=text,
        )

    def _check(self, request: Request) -> None:
        slide = request.slides[0] if request.slides else Part()
        settings = Settings(**Part(request.common.fields | slide.fields).options)
        (file,) = request.common.files["instrument"]
        against = next((u for role in (INPUT, RESULT) for u in slide.files.get(role, ())), None)
        self.tell(stage="Replaying")
        outlines = read_slide(against.path, settings) if against else None
        replay = replay_files([file.path], outlines, settings)
        words = [
            "polydecomp",
            "check",
            file.name,
            *(["--against", against.name] if against else []),
        ]
        words += [word for pair in settings.given().items() for word in flag_words(*pair)]
        self.tell(views=[replay_view(replay, Path(file.path))], command=command_line(words))


def _reading(common: Part, slide: Part) -> Settings:
    """Only what bears on reading, and with no class selected.

    A slip in another field then does not hide the slide.
    """
    fields = {
        name: value
        for name, value in (common.fields | slide.fields).items()
        if name == "image_scale" or (name in DECLARED and DECLARED[name].group == READING)
    }
    settings = Settings(**Part(fields, common.files | slide.files).options)
    return changed(settings, classes=(), exclude=(), ignore=())


def _views(slides: Sequence[CutSlide]) -> list[dict[str, Any]]:
    """A class has one colour on all slides, and each shows the plate that they share."""
    classes = tuple(dict.fromkeys(name for slide in slides for name in slide.source.classes))
    exports = [
        slide.export if isinstance(slide, EncodedSlide) else Export(slide.result, slide.settings)
        for slide in slides
    ]
    if len(exports) > 1:
        exports = [replace(e, result=replace(e.result, classes=classes)) for e in exports]
    plates = plates_of([export.result for export in exports])
    return [
        view_data(export, getattr(slide.source, "keep_out", ())) | {"plates": plates}
        for export, slide in zip(exports, slides, strict=True)
    ]


def _explained(error: Exception, request: Request) -> dict[str, Any]:
    """With the user's names in place of our paths, the field that it is about, and all it names."""
    text, culprit = described(error), None
    parts = error.parts if isinstance(error, PolydecompError) else ()
    named = [FIELD_OF.get(p.keyword, p.keyword) for p in parts if isinstance(p, Option)]
    option = error.option if isinstance(error, PolydecompError) else None
    field = FIELD_OF.get(option or "", option)
    for role, upload in request.uploads:
        if upload.path in text:
            field, culprit, text = field or role, role, text.replace(upload.path, upload.name)
    choices = error.choices if isinstance(error, Ambiguous) else []
    return {"field": field, "text": text, "choices": choices, "named": named, "file": culprit}
