"""A drop that changes nothing: why, and the ways on from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from polydecomp.app.contents import ANY_TABLE, DRAWN, IMAGE, kind_of
from polydecomp.app.form import ANOTHER_SLIDE, CHECKED, Dropped, Request
from polydecomp.app.readings import HoldsPieces, Reading
from polydecomp.app.slides import titles_of
from polydecomp.choices import NAME
from polydecomp.errors import InputError, Option, described
from polydecomp.model.experiment import INPUT, RESULT

ROLE_TITLES = {
    INPUT: "outlines", RESULT: "a saved result", CHECKED: "a file to check", IMAGE: "the image",
    "edits": "edits", "measurements": "measurements", "wells": "a table of wells",
    "values": "measured values", "runs": "a table of runs", "metadata": "metadata",
    "calibration": "Leica marks", "stage_points": "PALM landmarks", "align": "an alignment",
    "already_cut": "earlier cuts",
}  # fmt: skip
# Few tables are one of these, so why one is not goes unsaid.
UNLIKELY = ("runs", "metadata", "calibration", "align")
OF_ONE_SLIDE = (IMAGE, "edits", "measurements", "values", "align", "already_cut")
# An error that names one of these may go away, once the file is taken and the field is filled in.
SETTLING = {"id_column", "where", "column", "encoding", "decimal", "background", "within"}


class Answer(NamedTuple):
    """A button, which drops the same files again with more said of one."""

    label: str
    about: Dropped
    then: Dropped


@dataclass
class Undecided(Exception):
    text: str
    reasons: Sequence[str] = ()
    answers: Sequence[Answer] = ()
    waits: Sequence[Dropped] = ()  # to try again with the next drop, which may bring what they lack
    is_question: bool = False


def question(request: Request, file: Dropped, found: Sequence[Reading]) -> Undecided:
    answers = [_answer(request, file, reading) for reading in found]
    doubt = "could be several things" if len({r.role for r in found}) > 1 else "fits several slides"
    return Undecided(f"{file.file.name} {doubt}", (), answers, is_question=True)


def refusal(
    request: Request, file: Dropped, doubtful: Sequence[Reading], errors: Mapping[str, InputError]
) -> Undecided:
    """With a way to take the file all the same, where a field could then settle the error."""
    kind, name = kind_of(file.file.path), file.file.name
    is_meant = file.role in ROLE_TITLES
    told = {
        role: error for role, error in errors.items() if is_meant or _is_told(role, error, kind)
    }
    reasons = [f"as {ROLE_TITLES[each.role]}: {each.doubt}" for each in doubtful]
    answers = [_answer(request, file, reading) for reading in doubtful]
    lacks = "its slide" if kind == ANY_TABLE or (kind == IMAGE and not errors) else ""
    lacks = "" if request.slides else lacks
    for role, error in told.items():
        lead = f"as {ROLE_TITLES[role]}: " * (kind == ANY_TABLE or len(told) > 1)
        reasons.append(lead + described(error).replace(f"{file.file.path}: ", ""))
        named = {part.keyword for part in error.parts if isinstance(part, Option)}
        slides = (request.shown if file.slide is None else file.slide,) * (role in OF_ONE_SLIDE)
        forced = _answer(request, file, Reading(role, "", slides), is_forced=True)
        if isinstance(error, HoldsPieces):
            answers.append(forced._replace(label="Cut them anew"))
            lacks = "" if request.is_saved else "the saved result that it edits"
        elif named & SETTLING and (role != INPUT or len(told) == 1):
            answers.append(forced._replace(label=f"{forced.label} anyway"))
        if "where" in named and len(request.slides) > 1:
            reasons.append(f"for all slides at once, write {NAME} in place of the slide's name")
        if role == "values" and "runs" in named:
            lacks = "a table of runs and wells"
    if kind == ANY_TABLE and request.slides and not (request.is_saved or is_meant):
        reasons.append("as measured values: those need the saved result, so drop it with them")
    text = f"{name} cannot be used" + f" by itself; it waits for {lacks}" * bool(lacks)
    return Undecided(text, reasons, answers, request.dropped if lacks else ())


def _is_told(role: str, error: InputError, kind: str) -> bool:
    if kind == DRAWN:
        return role in (INPUT, "edits")
    return role not in UNLIKELY or error.option == "within"


def _answer(request: Request, file: Dropped, reading: Reading, is_forced: bool = False) -> Answer:
    slide = reading.slides[0] if len(reading.slides) == 1 else None
    titles, label = titles_of(request), ROLE_TITLES[reading.role]
    label += f" of {titles[slide]}" if slide is not None and len(titles) > 1 else ""
    role = reading.role
    if (file.role, role) == (ANOTHER_SLIDE, INPUT):  # that role alone does not say what a file is
        role, is_forced = ANOTHER_SLIDE, True
    return Answer(
        f"Take it as {label}", file, replace(file, role=role, slide=slide, is_forced=is_forced)
    )
