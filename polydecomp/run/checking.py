"""`check`: the replay of a Leica or PALM file from any program."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.source import Source, about
from polydecomp.formats.instruments.instrument import Landmarks
from polydecomp.formats.readers.side_files import SideFiles
from polydecomp.geometry.affine import factor_of
from polydecomp.geometry.arrays import Floats
from polydecomp.geometry.bounds import Bounds
from polydecomp.instrument.calibration import marks_of
from polydecomp.memory import collector_paused
from polydecomp.model.laser import assumed_width
from polydecomp.model.plates import plate_named, spelled
from polydecomp.model.replay import Replay
from polydecomp.model.settings import Settings
from polydecomp.model.slide import Mark, Slide
from polydecomp.model.units import LEICA_GUESS, Quantity, Scale, counted, in_microns
from polydecomp.replay.findings import Judge, setup_faults
from polydecomp.replay.placing import UNDRAWN, contents, on_drawing
from polydecomp.replay.playing import Playback
from polydecomp.replay.program import Program, program_of
from polydecomp.run.reading import read, read_slide

# As a share of a shape's side: a narrower cut was most likely meant in another unit.
SUSPECT_CUT_WIDTH_SHARE = 0.002


def check(
    path: str | Path | Sequence[str | Path],
    *,
    cut_width: Quantity | None = None,
    discard_well: str | None = None,
    against: str | Path | Slide | None = None,
    min_area: Quantity | None = None,
    max_area: Quantity | None = None,
    pixel_size: Quantity | None = None,
    calibration: Sequence[Mark | Sequence[float]] | None = None,
    stage_points: Sequence[Sequence[float]] = (),
    leica_scale: float | None = None,
    plate: str | int | None = None,
) -> Replay:
    """Replay a Leica or PALM file: burn each outline in turn, and see what falls into which well.

    It is a simulation, and has not been compared with a microscope.

    Parameters
    ----------
    path : str, Path or sequence of them
        The file, from any program; or a slide's files, one for each plate, in their order.
    cut_width : float or str, optional
        The width that the laser burns. Here and below, a number is in the file's units, and a
        string such as "2um" is converted by the scale. By default a narrow one is assumed.
    discard_well : str, optional
        The well for waste, into which anything may fall.
    against : str, Path or Slide, optional
        The outlines that the file was made from, to find what each well holds of each class.
    min_area, max_area : float or str, optional
        Bounds on the area of a shape.
    pixel_size : float or str, optional
        The µm to a pixel of those outlines, or of a Leica file without them.
    calibration : sequence of Mark or (x, y), optional
        A Leica file's three marks on the outlines, if these do not hold them.
    stage_points : sequence of (x, y, stage x, stage y), optional
        What places a PALM file on the outlines.
    leica_scale : float, optional
        A Leica file's units to a pixel; by default 100.
    plate : str or int, optional
        The collector, as in `assign_wells`. By default a well may be on any usual one.

    Returns
    -------
    Replay
        With its `findings`.

    Raises
    ------
    InputError
        If a file cannot be read, cannot be placed on the outlines, or has shapes that the cut
        would burn whole.

    Examples
    --------
    >>> import polydecomp
    >>> replay = polydecomp.check("data/careless.xml", pixel_size=1, cut_width="2um")
    >>> print(replay.findings[0].message)
    shape 9 for A2 falls before its turn, with shape 7: 1,600 µm² go into A1
    """
    settings = Settings(leica_scale=leica_scale, plate=None if plate is None else str(plate))
    paths = [path] if isinstance(path, (str, Path)) else list(path)
    with about(", ".join(map(str, paths))), collector_paused():
        program = program_of([(n, Source.open(each)) for n, each in enumerate(paths, start=1)])
    notes, scale, slide, placement = list[str](), program.scale, None, np.eye(3, 2)
    if against is not None:
        slide = against if isinstance(against, Slide) else read(against, pixel_size=pixel_size)
        slide = slide if calibration is None else replace(slide, marks=marks_of(calibration))
        slide = replace(slide, scale=replace(slide.scale, units_per_pixel=settings.leica_scale))
        placement = placement_of(program, slide, stage_points, notes)
    factor = factor_of(placement)
    if not scale.is_physical:
        scale = replace(scale, units_per_pixel=settings.leica_scale)
        if slide is not None and slide.scale.microns:
            scale = replace(scale, microns=slide.scale.microns / factor)
        elif pixel_size is not None:
            scale = replace(scale, microns=in_microns(pixel_size) / scale.leica_units)
            notes += [LEICA_GUESS] * (leica_scale is None)
    width = _width(cut_width, program, scale, notes)
    _refuse_wrong_scale(program, width, scale)
    waste = None if discard_well is None else spelled(discard_well)
    if waste is not None and waste not in program.wells:
        notes.append(f"no shape goes to the waste well {waste}")
    if program.skipped:
        notes.append(f"{counted(program.skipped, 'open line or caption')} not played")
    played = Playback(program.shapes, width)
    judge = Judge(program, played, scale.show_area, waste)
    faults = judge.faults(_bounds(min_area, max_area, scale))
    layout = plate_named(settings.plate) if settings.plate else None
    findings = (*setup_faults(program, layout), *(fault.finding for fault in faults))
    notes += filter(None, [judge.loose_starts()])
    held = {} if slide is None else _contents(judge, slide, placement, factor, notes)
    return Replay(
        findings, len(program.shapes), width, cut_width is None, scale, held, tuple(notes)
    )


def checked(paths: Sequence[str], against: str | None, settings: Settings) -> Replay:
    """`check`, with the options as the command and the page have them."""
    slide, marks, side_files = None, None, SideFiles()
    if against:
        slide = read_slide(against, settings)
        if settings.calibration:
            marks = side_files.marks(settings.calibration, slide.points, slide.scale)
    points = slide.points if slide else ()
    return check(
        paths,
        cut_width=settings.cut_width,
        discard_well=settings.discard_well,
        against=slide,
        min_area=settings.min_area,
        max_area=settings.max_area,
        pixel_size=settings.pixel_size,
        calibration=marks,
        stage_points=side_files.pairs(settings.stage_points, points, "stage_points"),
        leica_scale=settings.leica_scale,
        plate=settings.plate,
    )


def placement_of(
    program: Program, slide: Slide, stage_points: Sequence[Sequence[float]], notes: list[str]
) -> Floats:
    """The map from the slide's outlines into the file."""
    landmarks = Landmarks(slide.scale, slide.marks, stage_points)
    return program.instrument.placement(landmarks, program.marks, notes)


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
