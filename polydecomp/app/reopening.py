"""From an experiment file and what was dropped with it, to the form that it stands for."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from polydecomp.app.experiment_files import Stated, StatedPart, Wanted
from polydecomp.app.form import Dropped, Part, Upload, unfinished
from polydecomp.app.questions import Answer, Undecided
from polydecomp.choices import NAME, PLATE
from polydecomp.errors import InputError
from polydecomp.formats.paths import holds_result
from polydecomp.model.experiment import RESULT
from polydecomp.model.units import listed

# What shapes the files of a result, and is not saved in it.
NOT_IN_A_RESULT = (
    "stage_points",
    "palm_z",
    "palm_objective",
    "palm_function",
    "leica_scale",
    "log",
)
NAMESAKE = "namesake"  # the role of a file that stands in for another of its name


@dataclass(frozen=True)
class Reopened:
    common: Part
    slides: list[Part]
    used: set[Upload]  # of the dropped files
    said: list[str]
    record: list[Upload] = field(default_factory=list)


def from_inputs(stated: Stated, dropped: Sequence[Dropped], at_hand: Sequence[Upload]) -> Reopened:
    """Its files are those that came with it, or else those that are open."""
    found = {w: _file_for(w, stated, dropped, at_hand) for w in stated.wanted}
    used = {stated.file, *filter(None, found.values())}
    if lacking := [wanted for wanted, upload in found.items() if upload is None]:
        raise _waiting_for(lacking, stated, dropped, used)

    def part(own: StatedPart) -> Part:
        files = {
            role: [replace(u, name=wanted.name) for wanted in each if (u := found[wanted])]
            for role, each in own.files.items()
        }
        return Part(own.fields, files)

    said = [f"{stated.file.name} is open, with {listed([wanted.name for wanted in found])}"]
    return Reopened(part(stated.common), list(map(part, stated.slides)), used, said)


def _file_for(
    wanted: Wanted, stated: Stated, dropped: Sequence[Dropped], at_hand: Sequence[Upload]
) -> Upload | None:
    """By its content. Its name counts only if the experiment knows no more, or the user says so."""
    files = [each.file for each in dropped]
    if same := [upload for upload in (*files, *at_hand) if upload.key == wanted.key]:
        return next((upload for upload in same if upload.name == wanted.name), same[0])
    if wanted.key:
        return next(
            (d.file for d in dropped if (d.role, d.file.name) == (NAMESAKE, wanted.name)), None
        )
    for among in (files, at_hand):
        namesakes = {upload.key: upload for upload in among if upload.name == wanted.name}
        if len(namesakes) > 1 or sum(other.name == wanted.name for other in stated.wanted) > 1:
            raise InputError(
                f"there are several files named {wanted.name}, and {stated.file.name} does not say "
                "which is which; rename them, or use `polydecomp run`"
            )
        if namesakes:
            return namesakes.popitem()[1]
    return None


def _waiting_for(
    lacking: Sequence[Wanted], stated: Stated, dropped: Sequence[Dropped], used: set[Upload]
) -> Undecided:
    text = f"{stated.file.name} waits for {listed([w.name for w in lacking])}"
    waits, reasons, answers = [each for each in dropped if each.file in used], [], []
    for each in (each for each in dropped if each.file not in used):
        if sum(wanted.name == each.file.name for wanted in lacking) == 1:
            waits.append(each)
            reasons.append(f"this {each.file.name} is not the one that it was saved with")
            answers.append(
                Answer(f"Take this {each.file.name}", each, replace(each, role=NAMESAKE))
            )
    return Undecided(text, reasons, answers, waits)


def from_results(stated: Stated, dropped: Sequence[Upload], is_alone: bool) -> Reopened | None:
    """If what it wrote came with it. Its results go by their names only if it `is_alone`."""
    inputs = {wanted.key or wanted.name for wanted in stated.wanted}
    others = [upload for upload in dropped if inputs.isdisjoint((upload.key, upload.name))]
    slides, lacking = [], list[Wanted]()
    for slide in stated.slides:
        named = (u for u in others if is_alone and _is_output(u, stated, [slide.name]))
        own = [u for u in dropped if u.key == slide.written] or [
            upload for upload in named if holds_result(upload.path)
        ]
        if own:
            images = (stated.common.files | slide.files).get("image", [])
            slides.append(
                part := _saved_slide(stated.common.fields | slide.fields, own[0], images, dropped)
            )
            lacking += images * ("image" not in part.files)
    results = [slide.source for slide in slides]
    written = [u for u in others if _is_output(u, stated, [slide.name for slide in stated.slides])]
    written = [u for u in written if is_alone or not holds_result(u.path)]  # another archive's
    # An export that changes no result writes its input again, which then proves nothing.
    if not slides or not (written or any(result in others for result in results)):
        return None
    image_keys = {upload.key for slide in slides for upload in slide.files.get("image", ())}
    used = {stated.file, *written, *results, *(u for u in dropped if u.key in image_keys)}
    said = [f"{result.name} opens as it was saved" for result in results[:1]]
    said = said if len(results) == 1 else [f"{len(results)} results open as they were saved"]
    said += [f"{image.name} did not come along; drop it to see the tissue" for image in lacking]
    return Reopened(Part(), slides, used, said, [*dict.fromkeys([*results, *written]), stated.file])


def _saved_slide(
    fields: dict[str, Any], result: Upload, images: Sequence[Wanted], dropped: Sequence[Upload]
) -> Part:
    files = {RESULT: [result]}
    for image, upload in itertools.product(images, dropped):
        if upload.key == image.key or (not image.key and upload.name == image.name):
            files["image"] = [replace(upload, name=image.name)]
    kept = [*NOT_IN_A_RESULT, *["image_scale"] * ("image" in files)]
    kept += ["calibration"] * bool(unfinished(fields, "calibration"))
    return Part({name: fields[name] for name in kept if name in fields}, files)


def is_ambiguous(stated: Stated, saved: Reopened, dropped: Sequence[Dropped]) -> bool:
    """Whether its inputs came with it too, and are not those results."""
    inputs = {_file_for(wanted, stated, dropped, ()) for wanted in stated.wanted}
    return None not in inputs and not all(slide.source in inputs for slide in saved.slides)


def _is_output(file: Upload, stated: Stated, names: Sequence[str]) -> bool:
    patterns = (output.replace(NAME, name) for output in stated.outputs for name in names)
    return any(
        re.fullmatch(re.escape(pattern).replace(re.escape(PLATE), r"\d+"), file.name)
        for pattern in patterns
    )
