"""What a drop does to the open experiment: all of its files find their place, or none does."""

from dataclasses import replace
from typing import Any, NamedTuple

from polydecomp.app.cache import Cache
from polydecomp.app.contents import ANY_TABLE, DRAWN, EXPERIMENT_FILE, IMAGE, kind_of
from polydecomp.app.experiment_files import stated_in
from polydecomp.app.form import ANOTHER_SLIDE, CHECKED, RECORD, Dropped, Part, Request
from polydecomp.app.questions import ROLE_TITLES, UNLIKELY, Answer, Undecided, question, refusal
from polydecomp.app.readings import HoldsPieces, Reading, Trial
from polydecomp.app.reopening import Reopened, from_inputs, from_results, is_ambiguous
from polydecomp.app.slides import SlideFault, titles_of
from polydecomp.errors import InputError, described
from polydecomp.model.experiment import INPUT, RESULT
from polydecomp.model.units import listed

# Where an experiment file comes with both, it opens with these files.
WAYS_TO_OPEN = {"its results": "Open the saved results", "its inputs": "Run it again"}


def arrival(request: Request, cache: Cache) -> dict[str, Any]:
    """Files that have waited are tried with the new ones. If that leads nowhere, those go alone."""
    new = tuple(each for each in request.dropped if each.is_new)
    if new != request.dropped:
        try:
            return _Drop(request, cache).placed()
        except Undecided as undecided:
            is_nearer = not set(new).isdisjoint(undecided.waits) and not undecided.reasons
            if undecided.is_question or is_nearer or any(a.about in new for a in undecided.answers):
                raise
        except InputError:
            pass
    return _Drop(replace(request, dropped=new), cache).placed()


def _results_alone(dropped: list[Dropped]) -> list[Dropped]:
    """Of an archive that is given as earlier cuts."""
    kinds = [kind_of(each.file.path) for each in dropped if each.role == "already_cut"]
    if EXPERIMENT_FILE not in kinds:
        return dropped
    if kinds.count(RESULT) != kinds.count(EXPERIMENT_FILE):
        raise InputError("this archive has several slides; unpack it, and choose this one's result")
    return [each for each in dropped if kind_of(each.file.path) == RESULT]


class _Outcome(NamedTuple):
    sure: list[Reading]
    doubtful: list[Reading]
    errors: dict[str, InputError]  # by role


class _Drop:
    def __init__(self, request: Request, cache: Cache) -> None:
        self.request, self.cache = request, cache  # the request gains each file as it is placed
        self.is_new = False  # whether it starts an experiment
        self.stated: Part | None = None  # what an experiment file has for all slides
        self.added, self.places, self.said = list[Part](), list[dict[str, Any]](), list[str]()

    def placed(self) -> dict[str, Any]:
        pending = _results_alone(list(dict.fromkeys(self.request.dropped)))
        pending = self._without_experiments(pending)
        pending = self._without_slides(pending)
        while pending:
            pending = self._without_one(pending)
        files = self.request.common.files
        if "runs" in files and all(role != "values" for role, _ in self.request.uploads):
            text = f"{files['runs'][0].name} waits for its matrix of proteins"
            raise Undecided(text, waits=self.request.dropped)
        return {
            "isNew": self.is_new,
            "stated": self.stated and self.stated.stated,
            "added": [slide.stated for slide in self.added],
            "placed": self.places,
            "said": self.said,
        }

    def _without_experiments(self, dropped: list[Dropped]) -> list[Dropped]:
        """Opens each experiment file, with the files that it names or has written."""
        experiments = [
            each
            for each in dropped
            if kind_of(each.file.path) == EXPERIMENT_FILE and each.role not in ROLE_TITLES
        ]
        for each in experiments:
            stated, is_alone = stated_in(each.file), len(experiments) == 1
            opened = saved = from_results(stated, [other.file for other in dropped], is_alone)
            if saved and not each.role and is_ambiguous(stated, saved, dropped):
                ways = [Answer(t, each, replace(each, role=way)) for way, t in WAYS_TO_OPEN.items()]
                text = f"{each.file.name} came with its inputs and with its results"
                raise Undecided(text, answers=ways, is_question=True)
            if opened is None or each.role == "its inputs":
                if not is_alone or each.role == ANOTHER_SLIDE:
                    raise InputError(f"{each.file.name} is an experiment of its own; drop it alone")
                opened = from_inputs(stated, dropped, [u for _, u in self.request.uploads])
            used = opened.used | (saved.used if saved else set())
            keys = {wanted.key for wanted in stated.wanted} if each.role in WAYS_TO_OPEN else set()
            dropped = [o for o in dropped if o.file not in used and o.file.key not in keys]
            self._reopen(opened, each.role == ANOTHER_SLIDE, is_whole=is_alone and not dropped)
        return dropped

    def _reopen(self, opened: Reopened, is_joining: bool, is_whole: bool) -> None:
        for slide in opened.slides:
            if RESULT in slide.files:
                self.cache.load(slide.source.path)
            self._add(slide, is_joining)
        if self.is_new:
            record = {RECORD: opened.record} if is_whole and opened.record else {}
            self.stated = replace(opened.common, files=opened.common.files | record)
            self.request = replace(self.request, common=opened.common)
        self.said += opened.said

    def _without_slides(self, pending: list[Dropped]) -> list[Dropped]:
        """They go first, as all else is read against them. Tables may be what else a slide has."""
        placed, doubtful = list[Dropped](), []
        for kind in (RESULT, DRAWN, ANY_TABLE):
            for each in (each for each in pending if kind_of(each.file.path) == kind):
                outcome = self._tried(each)
                if [reading.role for reading in outcome.sure] in ([INPUT], [RESULT]):
                    self._place_slide(each, outcome.sure[0])
                    placed.append(each)
                doubtful += [(each, reading) for reading in outcome.doubtful]
        if len(doubtful) == 1 and not self.request.slides:  # there is nothing else that it could be
            self._place_slide(*doubtful[0])
            placed.append(doubtful[0][0])
        return [each for each in pending if each not in placed]

    def _place_slide(self, each: Dropped, reading: Reading) -> None:
        self._add(Part(files={reading.role: [each.file]}, choices={}), each.role == ANOTHER_SLIDE)
        self.said.append(f"{each.file.name} {reading.said}")

    def _add(self, slide: Part, is_joining: bool) -> None:
        if not (self.added or is_joining):
            self.is_new, self.request = True, Request("drop", Part(), [], self.request.dropped)
        if self.request.slides and self.request.is_saved != (RESULT in slide.files):
            raise InputError("saved results and outlines cannot share a plate here")
        self.request = replace(self.request, slides=[*self.request.slides, slide])
        self.added.append(slide)

    def _without_one(self, pending: list[Dropped]) -> list[Dropped]:
        """The first that has one reading. Another table may need that one to be read."""
        failed: list[Undecided] = []
        for each in pending:
            sure, doubtful, errors = self._tried(each)
            # Wells that the result has already change nothing, so they need no question.
            found = sure or [reading for reading in doubtful if reading.role == "wells"]
            if len(found) == 1 and found[0].role != INPUT:
                self._place(each, found[0])
                return [other for other in pending if other is not each]
            if found:
                failed.append(question(self.request, each, found))
            else:
                failed.append(refusal(self.request, each, doubtful, errors))
        raise next((each for each in failed if each.is_question), failed[0])

    def _tried(self, each: Dropped) -> _Outcome:
        kind, outcome = kind_of(each.file.path), _Outcome([], [], {})
        first = each.role if each.role in ROLE_TITLES else kind if kind in ROLE_TITLES else INPUT
        if each.is_forced:
            slides = () if each.slide is None else (each.slide,)
            return _Outcome([Reading(first, f"is taken as {ROLE_TITLES[first]}", slides)], [], {})

        def try_as(role: str) -> None:
            trial = Trial(self.request, self.cache, each.file, each.slide)
            try:
                for reading in trial.readings(role):
                    is_sure = each.role in ROLE_TITLES or not reading.doubt
                    (outcome.sure if is_sure else outcome.doubtful).append(reading)
            except InputError as error:
                outcome.errors[role] = error
            except SlideFault as fault:
                outcome.errors[role] = InputError(described(fault.error))

        try_as(first)
        is_settled = each.role in ROLE_TITLES or any(reading.is_final for reading in outcome.sure)
        if first == INPUT and self.request.slides and not is_settled:
            for role in self._other_roles(kind, outcome.errors.get(INPUT)):
                try_as(role)
        if final := [reading for reading in outcome.sure if reading.is_final]:
            return outcome._replace(sure=final)
        # One that is named like no slide goes to the slide on the screen.
        if first in (IMAGE, CHECKED) and len(self.request.dropped) == 1:
            shown = [each for each in outcome.sure if each.slides == (self.request.shown,)]
            return outcome._replace(sure=shown or outcome.sure)
        return outcome

    def _other_roles(self, kind: str, as_outlines: InputError | None) -> list[str]:
        is_saved = self.request.is_saved
        if isinstance(as_outlines, HoldsPieces):
            return ["edits"] * is_saved
        if kind == DRAWN:  # it may be a dictionary, or have points alone
            return ["wells", "calibration"] * (as_outlines is not None)
        unlikely = [role for role in UNLIKELY if role != ("align" if is_saved else "runs")]
        return ["values" if is_saved else "measurements", "wells", "stage_points", *unlikely]

    def _place(self, each: Dropped, reading: Reading) -> None:
        role, name, titles = reading.role, each.file.name, titles_of(self.request)
        common, slides = self.request.common, list(self.request.slides)
        files = {} if reading.fields else {role: [each.file]}
        for at in reading.slides or [None]:
            place = {"role": role, "slide": at, "fields": reading.fields}
            taken = [other["slide"] for other in self.places if other["role"] == role]
            if taken and (role == CHECKED or (at in taken and role != "already_cut")):
                raise InputError(f"two of these files are {ROLE_TITLES[role]}; drop one at a time")
            self.places.append(place | {"file": each.file.stated})
            if at is None:
                common = replace(common, files=common.files | files)
            else:
                slides[at] = replace(slides[at], files=slides[at].files | files)
        if role == "measurements":
            common = replace(common, fields=common.fields | {"objects": "cells"})
        self.request = replace(self.request, common=common, slides=slides)
        whose = listed([titles[at] for at in reading.slides]) if len(titles) > 1 else ""
        self.said.append(f"{name} {reading.said}" + f" (for {whose})" * bool(whose))
