"""What the page keeps between requests, so that a change of wells cuts nothing again."""

from collections.abc import Callable, Hashable
from dataclasses import astuple, replace
from typing import Any, TypeVar

from polydecomp.collection.requests import GROUPING_FIELDS
from polydecomp.formats.readers.result_file import load
from polydecomp.model.declarations import BEFORE_THE_CUT, READING
from polydecomp.model.result import Result
from polydecomp.model.settings import LANDMARKS, Settings, keywords_of
from polydecomp.model.slide import Slide
from polydecomp.run.cutting import cut_slides
from polydecomp.run.state import CutSlide, Observer, OpenSlide, Run, Stopped, advanced
from polydecomp.slides.reading import read_slide

T = TypeVar("T")


class Cache:
    def __init__(self) -> None:
        self._last: dict[str, dict[Hashable, Any]] = {}  # by step, what its last request used
        self._requests: list[dict[Hashable, Any]] = [{}]  # the present one first

    def start_request(self, step: str) -> None:
        self._requests = [{}, *self._last.values()]
        self._last[step] = self._requests[0]

    def load(self, path: str) -> Result:
        return self._kept(("result", path), lambda: load(path))

    def read(self, path: str, settings: Settings, may_lack: tuple[str, ...] = ()) -> Slide:
        given = settings.given()
        names = (*sorted(keywords_of(READING)), *LANDMARKS, "leica_scale")
        key = "slide", path, *map(given.get, names), "cells_per_well" in given, may_lack
        return self._kept(key, lambda: read_slide(path, settings, may_lack))

    def cut(self, run: Run[OpenSlide], observer: Observer) -> Run[CutSlide]:
        """As the step `cut_slides`, which is run on only those slides that have changed."""
        if run.experiment.slides[0].is_result:  # there is nothing to cut
            return cut_slides(run, observer)
        keys: list[Hashable] = list(map(_cut_key, run.good))
        if any(slide.plan and slide.plan.pool_slides for slide in run.good):
            keys = [(key, *keys) for key in keys]  # each one's share depends on all
        known = [self._find(key) for key in keys]
        new = tuple(slide for slide, old in zip(run.good, known, strict=True) if old is None)
        cut_now = iter(cut_slides(replace(run, slides=new), observer).slides)
        slides = [
            next(cut_now) if old is None else _cut_like(old, slide)
            for slide, old in zip(run.good, known, strict=True)
        ]
        for key, slide in zip(keys, slides, strict=True):
            if not isinstance(slide, Stopped):
                self._requests[0][key] = slide
        return run.with_good(slides)

    def _find(self, key: Hashable) -> Any:
        return next((used[key] for used in self._requests if key in used), None)

    def _kept(self, key: Hashable, make: Callable[[], T]) -> T:
        value: T = make() if (found := self._find(key)) is None else found
        self._requests[0][key] = value
        return value


def _cut_key(slide: OpenSlide) -> Hashable:
    """All that its pieces depend on. The plan counts only where it leaves tissue uncut."""
    plan, asked = slide.plan, slide.settings.given(*BEFORE_THE_CUT)
    is_choosing = plan and (plan.replicates or plan.only_listed)
    choice = tuple(getattr(plan, name) for name in (*GROUPING_FIELDS, "seed") if is_choosing)
    of_cells, shares_plate = bool(asked.pop("cells_per_well", None)), bool(plan and plan.slides)
    frame = slide.options, astuple(slide.source.scale), slide.source.earlier
    return "cut", slide.path, slide.name, *asked.items(), of_cells, shares_plate, *frame, choice


def _cut_like(old: CutSlide, slide: OpenSlide) -> CutSlide:
    result = replace(old.result, marks=slide.source.marks, metadata=slide.source.metadata)
    return advanced(slide, CutSlide, result=result, tissue=old.tissue)
