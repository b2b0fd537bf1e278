"""The replay of a Leica or PALM file from any program."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.source import Source, about
from polydecomp.formats.paths import holds_result
from polydecomp.formats.readers.result_file import load
from polydecomp.formats.readers.side_files import SideFiles
from polydecomp.geometry.affine import factor_of
from polydecomp.geometry.arrays import Floats
from polydecomp.geometry.bounds import Bounds
from polydecomp.memory import collector_paused
from polydecomp.model.laser import assumed_width
from polydecomp.model.plates import is_none, plate_named, spelled
from polydecomp.model.replay import Replay
from polydecomp.model.settings import Settings
from polydecomp.model.slide import Slide, inputs_of
from polydecomp.model.units import LEICA_GUESS, Quantity, Scale, counted, in_microns
from polydecomp.replay.findings import Judge, setup_faults
from polydecomp.replay.placing import UNDRAWN, contents, on_drawing, placement_of
from polydecomp.replay.playing import Playback
from polydecomp.replay.program import Program, program_of

# As a share of a shape's side: a narrower cut was most likely meant in another unit.
SUSPECT_CUT_WIDTH_SHARE = 0.002


class Checked(NamedTuple):
    replay: Replay
    program: Program
    placement: Floats  # from the slide's outlines into the file


def replay_files(paths: Sequence[str | Path], slide: Slide | None, settings: Settings) -> Checked:
    """One slide's files, by plate. With the `slide`, it also finds what each well holds.

    If that is read from a saved result, its cut width and waste well hold unless others are given.
    """
    asked = settings.given()
    saved = next((load(path) for path in inputs_of(slide or ())[:1] if holds_result(path)), None)
    with about(", ".join(map(str, paths))), collector_paused():
        program = program_of([(n, Source.open(each)) for n, each in enumerate(paths, start=1)])
    notes, scale, placement, side_files = list[str](), program.scale, np.eye(3, 2), SideFiles()
    stage_points = side_files.pairs(
        settings.stage_points, slide.points if slide else (), "stage_points"
    )
    if slide is not None:
        if settings.calibration:
            marks = side_files.marks(settings.calibration, slide.points, slide.scale)
            slide = replace(slide, marks=tuple(marks))
        slide = replace(slide, scale=replace(slide.scale, units_per_pixel=settings.leica_scale))
        placement = placement_of(program, slide, stage_points, notes)
    factor = factor_of(placement)
    if not scale.is_physical:
        scale = replace(scale, units_per_pixel=settings.leica_scale)
        if slide is not None and slide.scale.microns:
            scale = replace(scale, microns=slide.scale.microns / factor)
        elif settings.pixel_size is not None:
            scale = replace(scale, microns=in_microns(settings.pixel_size) / scale.leica_units)
            notes += [LEICA_GUESS] * (settings.leica_scale is None)
    stated_width = asked.get("cut_width")
    if stated_width is None and saved and saved.options.cut_width:
        stated_width = saved.options.cut_width * factor
        notes.append("the cut width is that of the saved result")
    width = _width(stated_width, program, scale, notes)
    _refuse_wrong_scale(program, width, scale)
    waste = saved.wells.discard if saved and saved.wells else None
    if (stated_well := settings.discard_well) is not None:
        waste = None if is_none(stated_well) else spelled(stated_well)
        if waste is not None and waste not in program.wells:
            notes.append(f"no shape goes to the waste well {waste}")
    if program.skipped:
        notes.append(f"{counted(program.skipped, 'open line or caption')} not played")
    judge = Judge(program, Playback(program.shapes, width), scale.show_area, waste)
    faults = judge.faults(_bounds(asked.get("min_area"), asked.get("max_area"), scale))
    layout = plate_named(settings.plate) if settings.plate else None
    findings = (*setup_faults(program, layout), *(fault.finding for fault in faults))
    notes += filter(None, [judge.loose_starts()])
    held = {} if slide is None else _contents(judge, slide, placement, factor, notes)
    is_assumed = stated_width is None
    replay = Replay(findings, len(program.shapes), width, is_assumed, scale, held, tuple(notes))
    return Checked(replay, program, placement)


def _refuse_wrong_scale(program: Program, width: float, scale: Scale) -> None:
    """Before the replay, which would be slow and say nothing."""
    across = float(np.median(4 * shapely.area(program.shapes) / shapely.length(program.shapes)))
    if across <= width:
        causes: list[str | Option] = [Option("cut_width")]
        causes += (
            []
            if scale.is_physical
            else [
                " and ",
                Option("pixel_size"),
                ". If the file does not have "
                f"{scale.leica_units:g} units to a pixel, give its number as ",
                Option("leica_scale"),
            ]
        )
        raise InputError(
            f"the scale looks wrong: a typical shape is {scale.show_length(across)} across, so a "
            f"cut of {scale.show_length(width)} would burn it whole. Check ",
            *causes,
        )


def _width(given: Quantity | None, program: Program, scale: Scale, notes: list[str]) -> float:
    areas = shapely.area(program.shapes)
    if given is None:
        return assumed_width(scale, areas.max())
    if not (width := scale.measure("cut_width", given, 1)):
        raise InputError(Option("cut_width"), " must be above 0")
    if width < SUSPECT_CUT_WIDTH_SHARE * math.sqrt(np.median(areas)) and scale.microns is None:
        notes.append(
            f"a cut of {scale.show_length(width)} is a hairline to these shapes; if you meant "
            "pixels, write px after it, and if µm, add --pixel-size"
        )
    return width


def _bounds(min_area: Quantity | None, max_area: Quantity | None, scale: Scale) -> Bounds:
    lower = 0.0 if min_area is None else scale.measure("min_area", min_area, 2)
    upper = math.inf if max_area is None else scale.measure("max_area", max_area, 2)
    if lower > upper:
        raise InputError(Option("min_area"), " exceeds ", Option("max_area"))
    return Bounds(lower, upper)


def _contents(
    judge: Judge, slide: Slide, placement: Floats, factor: float, notes: list[str]
) -> dict[str, dict[str, float]]:
    material, cuts = judge.played.fallen
    wells, tissue = [judge.well(cut) for cut in cuts.tolist()], [*slide, *slide.keep_out]
    held = contents(on_drawing(material, placement), wells, tissue)
    if all(next(iter(classes), UNDRAWN) == UNDRAWN for classes in held.values()):
        notes.append("the shapes lie mostly off the outlines; are these of the same slide?")
    return {
        well: {label: area * factor**2 for label, area in classes.items()}
        for well, classes in held.items()
    }
