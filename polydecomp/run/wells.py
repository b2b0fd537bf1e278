"""The third step: apply the edits from QuPath, if there are any, and give out the wells."""

import os
from dataclasses import dataclass, replace
from functools import cache

from polydecomp.collection.planning import Unassigned, assign
from polydecomp.collection.requests import plan_changes
from polydecomp.edits.belonging import owner_among
from polydecomp.edits.changes import Edits, EditsFile, edits_of, read_edits
from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.source import about
from polydecomp.model.result import Result
from polydecomp.model.slide import Slide, inputs_of, origins_of
from polydecomp.run.second_try import after_the_first_try
from polydecomp.run.state import CutSlide, Run, Stopped, advanced


@dataclass(frozen=True, kw_only=True)
class _EditedSlide(CutSlide):
    edits: Edits | None = None


def give_out_wells(cut: Run[CutSlide]) -> Run[CutSlide]:
    run = _with_edits(cut)
    found = assign(list(map(_unassigned, run.good)))
    return after_the_first_try(
        _with_note_on_plates(run.with_good(map(_with_wells, run.good, found)))
    )


def _with_note_on_plates(run: Run[CutSlide]) -> Run[CutSlide]:
    """Where a plate may stand for a group of slides, when they are first given their wells."""
    wells = [
        s.result.wells for s in run.good if s.result.wells and s.result.wells.plan.sample_slide
    ]
    is_new = any(isinstance(s.source, Slide) or not s.source.wells for s in run.good)
    is_spread = len({tuple(own.plates) for own in wells}) > 1
    if not (is_spread and (is_new or run.experiment.share_plate)) or wells[0].plan.balance:
        return run
    note = (
        "the slides are on different plates, so a difference between plates can pass for one "
        f"between groups; {Option('balance').flag} COLUMN spreads the groups that "
        f"{Option('metadata').flag} gives evenly"
    )
    return run.with_good(replace(slide, notes=(*slide.notes, note)) for slide in run.good)


def _with_edits(run: Run[CutSlide]) -> Run[_EditedSlide]:
    """Of several slides, not all need to have been edited."""
    paths = [slide.settings.edits for slide in run.good if slide.settings.edits]
    may_lack = run.experiment.edits and any(map(os.path.lexists, paths))

    @cache
    def read_with_owner(path: str) -> tuple[EditsFile, CutSlide]:
        file, slides = read_edits(path), [s for s in run.good if s.settings.edits == path]
        with about(path):
            at = owner_among([s.result for s in slides], file.outlines) if len(slides) > 1 else 0
        return file, slides[at]

    def edited(slide: CutSlide) -> _EditedSlide:
        if not (path := slide.settings.edits):
            return advanced(slide, _EditedSlide)
        if may_lack and not os.path.lexists(path):
            lack = f"there is no {path}, so {slide.path or slide.name} is taken without edits"
            return advanced(slide, _EditedSlide, warnings=(*slide.warnings, lack))
        file, owner = read_with_owner(path)
        if owner is not slide:
            note = f"edits: none, as those of {path} are of {owner.path or owner.name}"
            return advanced(slide, _EditedSlide, changes=(note,))
        edits = edits_of(slide.result, file, bool(slide.settings.calibration))
        return advanced(slide, _EditedSlide, edits=edits)

    return run.each(edited)


def _unassigned(slide: _EditedSlide) -> Unassigned:
    if slide.edits:
        return Unassigned(slide.edits.result, slide.plan, slide.result, slide.edits.kept_seats)
    if isinstance(slide.source, Result):
        return Unassigned(slide.result, slide.plan)
    # A file that is read at two pixel sizes stands in for two slides.
    files, origins = inputs_of(slide.source), origins_of(slide.source)
    source = os.path.realpath(files[0]) if files else id(origins[0]) if origins else slide.name
    return Unassigned(slide.result, slide.plan, source=f"{source} {slide.result.scale}")


def _change_after_cutting(slide: _EditedSlide, found: Result) -> InputError | None:
    """With a list, edits are taken for those with which the instrument's file was written."""
    saved, is_edited = slide.result, slide.edits is not None
    if saved.plan and found.plan:
        is_same = (
            not plan_changes(saved.plan, found.plan, saved.scale)
            and saved.plan.slides == found.plan.slides
        )
    else:
        is_same = saved.plan == found.plan
    if is_same and not (is_edited and saved.is_tried):
        return None
    return InputError(
        f"the shapes of {slide.path or slide.name} have been cut, so neither they nor their wells "
        "can change. If the instrument's file came of an export with such changes, save that "
        "export's result too, and give ",
        Option("redo"),
        " or ",
        Option("lost"),
        " with that",
    )


def _with_wells(slide: _EditedSlide, found: Result | InputError) -> CutSlide | Stopped:
    before = slide.edits.result if slide.edits else slide.result
    if isinstance(found, InputError):
        return Stopped(replace(slide, result=replace(before, unmet_plan=slide.plan)), found)
    if (before.is_tried or slide.settings.given().keys() & {"redo", "lost"}) and (
        fault := _change_after_cutting(slide, found)
    ):
        return Stopped(slide, fault)
    changes, warnings = slide.changes, slide.warnings
    if edits := slide.edits:
        changes = tuple(edits.notes(found))
        found = replace(
            found, notes=found.notes + changes, warnings=(*found.warnings, *edits.warnings)
        )
    asked = slide.plan
    may_grow = asked and asked.may_grow and not slide.settings.plate
    if may_grow and asked and found.plan and found.plan.plate != asked.plate:
        warnings += (
            f"the samples do not fit a {asked.layout.title}, so they are on a "
            f"{found.plan.layout.title}; {Option('plate').flag} says which one you have",
        )
    late = found.warnings[len(before.warnings) :]
    return advanced(
        slide, CutSlide, result=found, changes=changes, warnings=warnings, late_warnings=late
    )
