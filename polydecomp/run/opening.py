"""The first step: read each slide, and check all that can be known before any cutting."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from operator import attrgetter
from pathlib import Path
from typing import Any

from polydecomp.choices import GROUPINGS, NAME, PLATE
from polydecomp.collection.input_wells import plan_of_input
from polydecomp.collection.requests import (
    AUTOMATIC_PLATE,
    frees_wells,
    plate_of_table,
    requested,
    shared,
    with_fresh_plate,
)
from polydecomp.collection.second_try import with_fixed_order
from polydecomp.collection.tables import rows_for_slide, rows_of_pairs
from polydecomp.designs import designs_in
from polydecomp.designs.voxels import refuse_positions_without_voxels
from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.source import about
from polydecomp.formats.instruments import BY_SUFFIX, INSTRUMENTS
from polydecomp.formats.instruments.instrument import Landmarks
from polydecomp.formats.paths import expanded
from polydecomp.formats.readers.side_files import SideFiles
from polydecomp.instrument.calibration import stage_map, three_marks
from polydecomp.joining.values import has_values_asked, with_table
from polydecomp.model.experiment import Experiment
from polydecomp.model.options import Options, options_among
from polydecomp.model.plan import BY_POSITION, WellPlan
from polydecomp.model.plates import spelled
from polydecomp.model.result import Result
from polydecomp.model.settings import Settings, changed, without_effect
from polydecomp.model.slide import Slide
from polydecomp.model.units import Scale
from polydecomp.plotting.underlay import image_remarks
from polydecomp.run.cohort import with_metadata
from polydecomp.run.naming import check_targets, name_slides, spellings_of, title_of
from polydecomp.run.state import NamedSlide, OpenSlide, Run, Stopped, advanced
from polydecomp.slides.earlier_cuts import without_earlier_cuts
from polydecomp.slides.reading import read_slide
from polydecomp.tissue.gathering import as_slide

PLAN_KEYWORDS = {"wells": "by", "skip_wells": "skip"}  # where a plan has another word for it
PLAN_FIELDS = {each.name for each in fields(WellPlan)}
# Unless one of these says which plate is meant, a design gets one that has room for its samples.
NAMES_THE_PLATE = {
    "plate",
    "discard_well",
    "start_well",
    "skip",
    "plate_margin",
    "more_plates",
    "blanks",
    "well_step",
}
Reader = Callable[[str, Settings, tuple[str, ...]], Slide]


def open_experiment(experiment: Experiment) -> Run[OpenSlide]:
    """Raises on what is wrong with the whole. A fault of one slide stops that slide."""
    named = name_slides(experiment)
    check_targets(named)
    return open_slides(named)


def open_slides(named: Run[NamedSlide], read: Reader = read_slide) -> Run[OpenSlide]:
    common = (*named.experiment.classes, *named.experiment.exclude, *named.experiment.ignore)
    may_lack = common if len(named.slides) > 1 else ()
    run = named.each(lambda slide: _read(slide, read, may_lack))
    _refuse_unknown_names(run.good)
    _refuse_shared_rows(run.good)
    return with_metadata(_with_shared_plans(run.each(lambda slide: _opened(slide, run))))


def _read(slide: NamedSlide, read: Reader, may_lack: tuple[str, ...]) -> NamedSlide:
    if isinstance(source := slide.source, Result):
        return slide
    source = read(slide.path, slide.settings, may_lack) if source is None else as_slide(source)
    if source.source and slide.name != Path(source.source).stem:
        # Two inputs of one name are told apart as their outputs are.
        source = replace(source, source=slide.name + Path(source.source).suffix)
    return replace(slide, source=source)


def _refuse_unknown_names(slides: Sequence[NamedSlide]) -> None:
    """A class or name is unknown only if no slide has it."""
    read = [(slide.settings, slide.source) for slide in slides if isinstance(slide.source, Slide)]
    for _, source in read:
        for (keyword, name), error in source.lacking.items():
            askers = [other for settings, other in read if name in getattr(settings, keyword)]
            if all((keyword, name) in other.lacking for other in askers):
                raise error


def _with_same_values(slide: NamedSlide, run: Run[NamedSlide]) -> list[str]:
    """The names of the other slides that take their values from this one's table."""
    table = slide.settings.values
    others = [each for each in run.everyone if each is not slide and each.settings.values == table]
    title = title_of(slide.source)
    if table and not run.is_shared and any(title_of(each.source) == title for each in others):
        raise InputError(
            Option("values"),
            f": two of these results are of a slide named {title}, and no table can tell them "
            "apart; give each its own",
        )
    return [each.name for each in others]


def _refuse_shared_rows(slides: Sequence[NamedSlide]) -> None:
    """One table can serve several slides only if each row goes to one of them."""
    taken: dict[str, frozenset[int]] = {}
    for slide in slides:
        if (table := slide.settings.measurements) and isinstance(source := slide.source, Slide):
            if source.joined_rows & taken.setdefault(table, frozenset()):
                raise InputError(
                    Option("measurements"),
                    f": several slides match the same rows of {table}; give each its own table, "
                    f"with {NAME} in its name, or its own rows. If a column `image` holds the "
                    "slides' names, that is ",
                    Option("where", f"image = {NAME}"),
                )
            taken[table] |= source.joined_rows


def _opened(slide: NamedSlide, run: Run[NamedSlide]) -> OpenSlide | Stopped:
    """With its marks, its plan and its options."""
    assert slide.source is not None
    settings, source = slide.settings, slide.source
    side_files, notes = SideFiles(settings.encoding, settings.decimal), list[str]()
    with about(slide.path):
        if settings.calibration:
            marks = side_files.marks(settings.calibration, source.points, source.scale)
            three_marks(marks)
            source = replace(source, marks=tuple(marks))
        stage_points = side_files.pairs(settings.stage_points, source.points, "stage_points")
        plan = _plan(slide, source, side_files, run)
        landmarks = Landmarks(source.scale, source.marks, stage_points)
        if refused := _refused_files(slide, landmarks, plan):
            return Stopped(slide, next(iter(refused.values())), refused)
        grid = _coarsest_grid(landmarks)
        if isinstance(source, Slide):
            options = _options(settings, source.scale, grid)
            source = _to_cut(source, settings, options, plan, stage_points)
            kind, warnings = source.format, _on_lacking_names(source)
        else:
            warnings = _on_seed(source, plan, is_saved=bool(slide.path))
            source = _to_export(settings, source)
            options, kind = source.options, source.input_format
            if has_values_asked(settings):
                others = _with_same_values(slide, run)
                source, notes, unjoined = with_table(source, settings, others)
                warnings += unjoined
        on_image, doubts = image_remarks(settings.image, source.scale, settings.image_scale)
    whole = settings  # and what a saved result has brought
    if plan:
        whole = changed(settings, replicates=plan.replicates, shuffle_wells=plan.shuffle_wells)
    warnings += [*side_files.warnings, *doubts, *without_effect(settings, whole, kind)]
    if not source.scale.microns and any(
        s.source is not None and s.source.scale.microns for s in run.good
    ):
        warnings.append(
            f"{slide.name} has no pixel size, so its lengths and areas are in "
            f"{source.scale.length_unit}, while those of other slides are in µm"
        )
    remarks = {"notes": (*notes, *on_image), "warnings": tuple(warnings)}
    return advanced(
        slide,
        OpenSlide,
        source=source,
        options=options,
        plan=plan,
        stage_points=stage_points,
        **remarks,
    )


def _on_lacking_names(slide: Slide) -> list[str]:
    return [
        f"{slide.source} has nothing of the class or name {name!r}, which {Option(key).flag} gives"
        for key, name in slide.lacking
    ]


def _refused_files(
    slide: NamedSlide, landmarks: Landmarks, plan: WellPlan | None
) -> dict[Path, Exception]:
    """The files for an instrument that lack their marks, or cannot name the wells."""
    refused: dict[Path, Exception] = {}
    for path in slide.targets.outputs:
        try:
            with about(slide.path):
                if instrument := BY_SUFFIX.get(path.suffix.lower()):
                    instrument.grid(landmarks)
                    instrument.check_collector(plan)
        except InputError as error:
            refused[path] = error
    return refused


def _coarsest_grid(landmarks: Landmarks) -> float | None:
    """The step that a file may round to, also one that `export` writes later."""
    if landmarks.stage_points:  # they are checked even if no file needs them yet
        stage_map(landmarks.stage_points, landmarks.scale)
    steps = []
    for instrument in INSTRUMENTS:
        with contextlib.suppress(InputError):
            steps.append(instrument.grid(landmarks))
    return max(filter(None, steps), default=None)


def _options(settings: Settings, scale: Scale, grid: float | None) -> Options:
    asked, usual = settings.given(), dict[str, Any](grid=grid)
    for design in designs_in(asked):
        usual |= design.bounds(asked, scale) if design.bounds else {}
    return Options.on(scale, **usual | options_among(asked))


def _to_cut(
    slide: Slide,
    settings: Settings,
    options: Options,
    plan: WellPlan | None,
    stage_points: Sequence[Sequence[float]],
) -> Slide:
    # Before earlier cuts are taken away, so that a second visit has the same zones.
    for design in designs_in(asked := settings.given()):
        slide = design.applied(slide, asked)
    if plan and plan.by == BY_POSITION:
        refuse_positions_without_voxels(slide.zoning)
    if settings.color == "well" and not (plan or plan_of_input(slide)):
        raise InputError(Option("color", "well"), " needs ", Option("by"))
    if settings.color == "band" and not (slide.zoning and slide.zoning.has_zones):
        raise InputError(Option("color", "band"), " needs ", Option("bands"))
    if not settings.already_cut:
        return slide
    files, is_fresh = expanded(list(settings.already_cut)), frees_wells(settings.skip_wells or "")
    return without_earlier_cuts(slide, files, options.cut_width, stage_points, plan, is_fresh)


def _on_seed(result: Result, plan: WellPlan | None, is_saved: bool) -> list[str]:
    """For a result in memory it only warns, as programs rely on `assign_wells` taking it."""
    before, asked = result.plan, attrgetter("by", "replicates", "well_area", "cells_per_well")
    if not (before and plan and plan.replicates) or plan.seed == before.seed:
        return []
    if plan.shuffle_wells or asked(plan) != asked(before):
        return []
    error = InputError(
        Option("seed"),
        " cannot choose other tissue for replicates that are cut already; decompose the slide "
        "again with it",
    )
    if is_saved:
        raise error
    return [str(error)]


def _to_export(settings: Settings, saved: Result) -> Result:
    if frees_wells(settings.skip_wells or ""):
        saved = with_fresh_plate(saved)
    if (cut_width := settings.given().get("cut_width")) is None:
        return saved
    if (settings.redo or settings.lost) and not settings.edits:
        saved = with_fixed_order(saved)
    # The same fragments, measured and flagged for another laser.
    width = saved.scale.measure("cut_width", cut_width, 1)
    options = replace(saved.options, cut_width=width)
    parts = tuple(replace(part, options=options) for part in saved)
    return replace(saved, decompositions=parts, options=options)


def _plan(
    slide: NamedSlide, source: Slide | Result, side_files: SideFiles, run: Run[NamedSlide]
) -> WellPlan | None:
    """None if nothing is asked of the wells, now or when the result was made."""
    settings, stored = slide.settings, source.plan if isinstance(source, Result) else None
    named = {PLAN_KEYWORDS.get(name, name): value for name, value in settings.given().items()}
    given = {name: value for name, value in named.items() if name in PLAN_FIELDS}
    if any(PLATE in str(path) for path in slide.targets.all):
        given["more_plates"] = True
    is_divided = isinstance(source, Slide) and source.holders and source.holders.keep_samples_apart
    has_design = bool(designs_in(settings.given()) or is_divided)
    if not given and (stored or not (has_design or slide.targets.sheet or run.is_shared)):
        return stored
    if isinstance(settings.wells, tuple):
        given["by"] = rows_of_pairs(settings.wells)
    elif settings.wells and settings.wells not in GROUPINGS:
        table = side_files.well_table(settings.wells, set().union(*map(spellings_of, run.everyone)))
        given["by"] = rows_for_slide(table, spellings_of(slide))
        if not given["by"]:
            raise InputError(Option("by"), f": the table has no row for the slide {slide.name!r}")
        if "plate" not in given and not stored:  # the same plate for all, by all their rows
            given["plate"] = plate_of_table({spelled(row.well) for row in table})
    elif has_design and not (
        stored or any(map(given.get, NAMES_THE_PLATE)) or settings.already_cut
    ):
        # Slides with a plate each would otherwise get plates of two kinds.
        given |= {"plate": AUTOMATIC_PLATE} if run.is_shared or len(run.slides) == 1 else {}
    return requested(given, stored, plan_of_input(source), source.scale)


def _with_shared_plans(run: Run[OpenSlide]) -> Run[OpenSlide]:
    slides = [slide for slide in run.good if slide.plan]
    if not (plans := [slide.plan for slide in slides if slide.plan]):
        return run
    is_asked = bool(run.experiment.share_plate or run.experiment.pool_slides)
    has_amounts = run.is_shared and any(plan.pool_slides or plan.well_area for plan in plans)
    if has_amounts and len({slide.source.scale.length_unit for slide in slides}) > 1:
        raise InputError(
            "only some slides have a scale, so their amounts cannot be compared; give each a ",
            Option("pixel_size"),
        )
    in_turn = iter(shared(plans, [title_of(slide.source) for slide in slides], is_asked))

    def sharing(slide: OpenSlide) -> OpenSlide:
        plan, warnings = next(in_turn), list(slide.warnings)
        if is_asked and not plan.slides:
            flag = Option("pool_slides" if run.experiment.pool_slides else "share_plate").flag
            warnings.append(f"{flag} has no effect, as it needs several slides")
        if len(slides) < len(plan.slides) and slide.targets.sheet and not slide.settings.redo:
            warnings.append(
                f"{slide.targets.sheet} lacks the wells of the other slides on this plate; export "
                "all their results together for the whole sheet"
            )
        return replace(slide, plan=plan, warnings=tuple(warnings))

    return run.with_good(sharing(slide) if slide.plan else slide for slide in run.good)
