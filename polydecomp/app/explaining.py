"""Errors and warnings as the page shows them: with the user's names, and where they belong."""

import re
from collections.abc import Sequence
from typing import Any

from polydecomp.app.form import Request
from polydecomp.app.numbers import Ambiguous
from polydecomp.app.questions import Undecided
from polydecomp.app.slides import SlideFault, titles_of
from polydecomp.choices import PLATE
from polydecomp.errors import Option, PolydecompError, described
from polydecomp.plotting.view_data import warnings_by_gravity
from polydecomp.run.state import EncodedSlide

FIELD_OF = {"by": "wells", "skip": "skip_wells"}
# The page names the files itself, and has a switch that puts the plate's number into the names.
ON_PLATE_IN_NAME = re.compile(
    rf"(?<=with ){re.escape(PLATE)} in the file's name"
    rf"|(?<=so )the name .* needs {re.escape(PLATE)} in it"
)


def explained(error: Exception, request: Request) -> dict[str, Any]:
    """With the slide and the field that it is about, and all the fields that it names."""
    at = error.at if isinstance(error, SlideFault) else None
    error = error.error if isinstance(error, SlideFault) else error
    text = described(error)
    parts = error.parts if isinstance(error, PolydecompError) else ()
    named = [FIELD_OF.get(p.keyword, p.keyword) for p in parts if isinstance(p, Option)]
    # A side file is more likely at fault than the slide that the message starts with.
    roles = [role for role, upload in reversed(request.uploads) if upload.path in text]
    if at is not None:
        text = text.removeprefix(f"{request.slides[at].source.path}: ")
        if len(titles := titles_of(request)) > 1 and titles[at] not in text:
            text = f"{titles[at]}: {text}"
    if ON_PLATE_IN_NAME.search(text):
        named.append("more_plates")
    return {
        "text": in_own_words(text, request),
        "field": next(iter(named + roles), None),
        "slide": at,
        "named": named,
        "choices": error.choices if isinstance(error, Ambiguous) else [],
    }


def in_own_words(text: str, request: Request) -> str:
    for upload in (*(u for _, u in request.uploads), *(each.file for each in request.dropped)):
        text = text.replace(upload.path, upload.name)
    text = text.replace("After its name, write", "Under --align-direction, choose")
    text = ON_PLATE_IN_NAME.sub(
        lambda found: ("" if found[0].startswith(PLATE) else "choose ") + "--more-plates", text
    )
    return text.replace(f".{PLATE}.", ".")


def undecided_drop(undecided: Undecided, request: Request) -> dict[str, Any]:
    """An answer has all files of the drop, as they are to be sent again."""
    is_involved = any(
        not each.is_new for each in (*undecided.waits, *(a.about for a in undecided.answers))
    )
    files = [
        each for each in request.dropped if each.is_new or is_involved or undecided.is_question
    ]
    return {
        "text": in_own_words(undecided.text, request),
        "reasons": [in_own_words(reason, request) for reason in undecided.reasons],
        "answers": [
            {"label": label, "files": [(then if each == about else each).stated for each in files]}
            for label, about, then in undecided.answers
        ],
        "waits": [each.stated for each in undecided.waits],
    }


def cautions(slides: Sequence[EncodedSlide], request: Request) -> list[dict[str, Any]]:
    """The warnings of all slides, the worst first."""
    found = []
    for slide in slides:
        lead = f"{slide.result.slide_name or slide.result.source}: " * (len(request.slides) > 1)
        found += [(0, lead + slide.fault)] if slide.fault else []
        for gravity, lines in enumerate(warnings_by_gravity(slide.export)):
            found += [(gravity, lead + in_own_words(line, request)) for line in lines]
    return [
        {"text": text, "isGrave": gravity == 0}
        for gravity, text in sorted(found, key=lambda pair: pair[0])
    ]
