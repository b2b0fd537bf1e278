"""`check`: the replay of a Leica or PALM file from any program."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.source import Source, about
from polydecomp.formats.readers.side_files import SideFiles
from polydecomp.geometry.affine import factor_of
from polydecomp.geometry.arrays import Floats
from polydecomp.geometry.bounds import Bounds
from polydecomp.instrument.calibration import marks_of, stage_map
from polydecomp.memory import collector_paused
from polydecomp.model.laser import assumed_width
from polydecomp.model.plates import spelled
from polydecomp.model.replay import Replay
from polydecomp.model.settings import Settings
from polydecomp.model.slide import Mark, Slide
from polydecomp.model.units import LEICA_SCALE, Quantity, Scale, counted, in_microns
from polydecomp.replay.findings import Judge
from polydecomp.replay.placing import UNDRAWN, contents, leica_placement, on_drawing
from polydecomp.replay.playing import Playback
from polydecomp.replay.program import Program, program_of
from polydecomp.run.reading import read, read_slide

HAIRLINE = 0.002  # of a shape's side: a narrower cut was most likely meant in another unit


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
        The µm to a pixel of those outlines, or to 100 units of a Leica file without them.
    calibration : sequence of Mark or (x, y), optional
        A Leica file's three marks on the outlines, if these do not hold them.
    stage_points : sequence of (x, y, stage x, stage y), optional
        What places a PALM file on the outlines.

    Returns
    -------
    Replay
        With its `findings`.

    Raises
    ------
    InputError
        If a file cannot be read, or it cannot be placed on the outlines.

    Examples
    --------
    >>> import polydecomp
    >>> replay = polydecomp.check("data/careless.xml", pixel_size=1, cut_width="2um")
    >>> print(replay.findings[0].message)
    shape 9 for A2 falls before its turn, with shape 7: 1,600 µm² go into A1
    """
    paths = [path] if isinstance(path, (str, Path)) else list(path)
    with about(", ".join(map(str, paths))), collector_paused():
        program = program_of([(n, Source.open(each)) for n, each in enumerate(paths, start=1)])
    notes, scale, slide, placement = list[str](), program.scale, None, np.eye(3, 2)
    if against is not None:
        slide = against if isinstance(against, Slide) else read(against, pixel_size=pixel_size)
        slide = slide if calibration is None else replace(slide, marks=marks_of(calibration))
        placement = placement_of(program, slide, stage_points, notes)
    factor = factor_of(placement)
    if program.format == "leica" and slide is not None and slide.scale.microns:
        scale = replace(scale, microns=slide.scale.microns / factor)
    elif program.format == "leica" and pixel_size is not None:
        scale = replace(scale, microns=in_microns(pixel_size) / LEICA_SCALE)
        notes.append(
            f"{LEICA_SCALE} units of the file are taken for a pixel, as py-lmd writes them"
        )

    width = _width(cut_width, program, scale, notes)
    waste = None if discard_well is None else spelled(discard_well)
    if waste is not None and waste not in program.wells:
        notes.append(f"no shape goes to the waste well {waste}")
    if program.skipped:
        notes.append(f"{counted(program.skipped, 'open line or caption')} not played")
    played = Playback(program.shapes, width)
    judge = Judge(program, played, scale.show_area, waste)
    findings = tuple(fault.finding for fault in judge.faults(_bounds(min_area, max_area, scale)))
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
    )


def placement_of(
    program: Program, slide: Slide, stage_points: Sequence[Sequence[float]], notes: list[str]
) -> Floats:
    if program.format == "palm":
        is_on_stage = slide.scale.origin == "stage" and not len(stage_points)
        return np.eye(3, 2) if is_on_stage else stage_map(stage_points, slide.scale).matrix
    if len(slide.marks) < 3:
        notes.append(
            f"the outlines have no marks, so {slide.scale.to_leica[0]:g} units of the file are "
            "taken for one of theirs, as py-lmd writes them; --calibration gives the marks"
        )
    return leica_placement(program, slide.marks, slide.scale)


def _width(given: Quantity | None, program: Program, scale: Scale, notes: list[str]) -> float:
    areas = shapely.area(program.shapes)
    if given is None:
        return assumed_width(scale, areas.max())
    if not (width := scale.measure("cut_width", given, 1)):
        raise InputError(Option("cut_width"), " must be above 0")
    if width < HAIRLINE * math.sqrt(np.median(areas)) and scale.microns is None:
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
