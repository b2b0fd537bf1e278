"""`read`, `write` and `check`."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from polydecomp.api.calls import AnyResult, on_wells, open_results
from polydecomp.choices import MATRIX_DIRECTIONS
from polydecomp.errors import InputError
from polydecomp.formats.instruments import BY_SUFFIX
from polydecomp.instrument.calibration import marks_of
from polydecomp.model.bare_numbers import warn_of_two_readings
from polydecomp.model.replay import Replay
from polydecomp.model.result import as_result
from polydecomp.model.settings import DECLARED, WHILE_READING, Settings, only_of
from polydecomp.model.slide import Mark, Slide
from polydecomp.model.units import Quantity
from polydecomp.plotting.underlay import ImageSource
from polydecomp.replay.any_file import replay_files
from polydecomp.run.audit import audit
from polydecomp.run.committing import commit
from polydecomp.run.encoding import FRAGMENTS_ONLY, encode_and_replay
from polydecomp.run.state import Observer
from polydecomp.slides.coordinates import Pairs
from polydecomp.slides.reading import Readable, read_slide
from polydecomp.tissue.merging import merged


def read(
    path: Readable,
    *,
    classes: Sequence[str] | str = (),
    exclude: Sequence[str] | str = (),
    ignore: Sequence[str] | str = (),
    objects: str | None = None,
    merge: Quantity | None = None,
    pixel_size: Quantity | None = None,
    background: int | str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    downsample: float | None = None,
    align: Pairs | None = None,
    leica_scale: float | None = None,
    **options: Any,
) -> Slide:
    """Read the regions of an annotation file or mask, repaired and free of overlaps.

    The content decides the format. Each spot is given to one annotation before any is selected.

    Parameters
    ----------
    path : str, Path, numpy.ndarray or GeoDataFrame
        The file, which may be gzipped; or a mask; or anything with `__geo_interface__`.
    classes : str or sequence of str, optional
        Collect only these classes or names.
    exclude : str or sequence of str, optional
        Subtract all that lies within these.
    ignore : str or sequence of str, optional
        Treat these as not drawn.
    objects : {"annotations", "cells", "all"}, optional
        Which QuPath objects are regions. By default, annotations and the cells outside them.
        With "cells", each label of a mask is a cell, and so is each polygon of a file without any.
    merge : float or str, optional
        Join regions of one class that are at most this far apart, in the units of the coordinates
        or as a string such as "2um".
    pixel_size : float or str, optional
        The µm to a pixel, or a string such as "250nm". "auto" takes it from the areas that
        QuPath measured. After `downsample` or `align`, it is that of the other image.
    background : int or str, optional
        The value, or the colour such as "#ffffff", of a mask that is not tissue.
    encoding : str, optional
        Of text that is not Unicode.
    decimal : {"point", "comma"}, optional
        A table's decimal mark, where it is ambiguous.
    downsample : float, optional
        The input is so many times coarser than its image: outlines and marks are multiplied by it.
    align : sequence, str or Path, optional
        Moves outlines and marks into another image, by three or more pairs of a point here and
        there: (x, y, x, y) or (name, x, y); or by a file of those. Or the file of a 3 by 3 matrix
        with its direction, "forward", "inverse" or "xenium", as in ("matrix.csv", "xenium").
    leica_scale : float, optional
        A Leica file's units to a pixel; by default 100.
    **options
        Further options of the command that bear on reading, such as `measurements`, `id_column`,
        `class_by`, `where`, `within`, `distance_from` and `distance_to`.

    Returns
    -------
    Slide
        The selected regions. Read its `repairs`, `warnings` and `notes`.

    Raises
    ------
    InputError
        With the cause, if the file cannot be used or nothing is selected.

    Examples
    --------
    >>> import polydecomp
    >>> slide = polydecomp.read("data/slide.geojson", pixel_size=0.5, classes="Tumor")
    >>> slide[0].name, [other.label for other in slide.keep_out]
    ('tumour nest', ['Necrosis', 'Stroma', 'Stroma'])
    """
    given = {name: v for name, v in locals().items() if name in DECLARED and name != "merge"}
    if isinstance(align, str) and not Path(align).exists():
        head, _, last = align.rpartition(" ")
        given["align"] = [head, last] if last in MATRIX_DIRECTIONS else align.split()
    slide = read_slide(path, Settings(**given, **only_of(options, WHILE_READING)))
    if merge is None:
        return slide
    distance = slide.scale.measure("merge", merge, 1)
    warn_of_two_readings({"merge": merge}, slide)
    return merged(slide, distance)


def write(
    result: AnyResult,
    path: str | Path,
    *,
    calibration: Sequence[Mark | Sequence[float]] | str | Path | None = None,
    leica_scale: float | None = None,
    stage_points: Sequence[Sequence[float]] | str | Path = (),
    palm_z: int | None = None,
    palm_objective: str = "",
    palm_function: str | None = None,
    image: ImageSource | None = None,
    image_scale: float | None = None,
) -> list[str]:
    """Save a result in the format that the extension names. An earlier file is replaced whole.

    A file for an instrument is replayed first, as `check` does it. None has been tried on a
    microscope.

    Parameters
    ----------
    result : Result, Decomposition, str or Path
        What to save, or its file.
    path : str or Path
        Ending in .geojson, .csv, .html, .xml (Leica), .txt (PALM), .zip (ImageJ), .tif or
        .parquet. With {plate} in it, a .xml, .txt or .csv file is written for each plate.
        {name} stands for the slide.
    calibration : sequence of Mark or (x, y), or path, optional
        Three marks in the outlines' coordinates, in place of the result's.
    leica_scale : float, optional
        Leica units to a step of the coordinates; by default 100 to a pixel or µm.
    stage_points : sequence of (x, y, stage x, stage y), or path, optional
        Three or more landmarks for PALM, with their stage positions in µm.
    palm_z, palm_objective, palm_function : int, str and str
        The PALM file's columns Z, Objective and Laser function. By default they are those of a
        PALM input, or else unknown, empty and RoboLPC.
    image, image_scale : optional
        The tissue under the report's map, as in `plot`.

    Returns
    -------
    list of str
        Notes and warnings on the file. Read them before cutting.

    Raises
    ------
    InputError
        If the format lacks its marks or stage points, if fragments overlap or are out of bounds,
        or if the file cannot be written. A file that the result was made from is never replaced.
    PolydecompError
        If the replay finds a fault that the planner should have avoided.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> result = polydecomp.decompose_all([box(0, 0, 30, 10), box(40, 0, 50, 10)], 60, 120)
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "cuts.geojson")
    >>> marks = [(0, 0), (60, 0), (0, 40)]
    >>> polydecomp.write(result, path.with_suffix(".xml"), calibration=marks)[-1]
    'replay: passed at a cut width of 0.3 px, which is assumed; --cut-width states yours'
    >>> folder.cleanup()
    """
    given = {name: value for name, value in locals().items() if name in DECLARED}
    given["palm_objective"] = palm_objective or None
    # A program may give the same keywords for each format, which takes what it can use.
    if (suffix := Path(path).suffix.lower()) != ".html":
        given |= {"image": None, "image_scale": None}
        given["stage_points"] = stage_points if suffix in BY_SUFFIX else None
    if not isinstance(calibration, str | PathLike | None) and not isinstance(
        result, str | PathLike
    ):
        result, given["calibration"] = replace(as_result(result), marks=marks_of(calibration)), None
    run = open_results([result], output=Path(path), **given)
    (before,) = run.whole()
    if not before.result.fragments and suffix in FRAGMENTS_ONLY:
        raise InputError(f"there is no fragment to write to {path}")
    (slide,) = commit(encode_and_replay(audit(run), Observer()), spares_earlier=False).whole()
    audited = [line for line in on_wells(slide) if line not in {*on_wells(before), *slide.warnings}]
    rows = (f"{key}: {text}" for key, text in slide.export.rows.items())
    return [*slide.notes, *audited, *slide.warnings, *rows]


def check(
    path: str | Path | Sequence[str | Path],
    *,
    cut_width: Quantity | None = None,
    discard_well: str | None = None,
    against: str | Path | Slide | None = None,
    min_area: Quantity | None = None,
    max_area: Quantity | None = None,
    pixel_size: Quantity | None = None,
    calibration: Sequence[Mark | Sequence[float]] | str | Path | None = None,
    stage_points: Sequence[Sequence[float]] | str | Path = (),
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
        A saved result also gives its cut width and its waste well.
    min_area, max_area : float or str, optional
        Bounds on the area of a shape.
    pixel_size : float or str, optional
        The µm to a pixel of those outlines, or of a Leica file without them.
    calibration : sequence of Mark or (x, y), or path, optional
        A Leica file's three marks on the outlines, if these do not hold them.
    stage_points : sequence of (x, y, stage x, stage y), or path, optional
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
    given = {name: value for name, value in locals().items() if name in DECLARED}
    slide = (
        against
        if against is None or isinstance(against, Slide)
        else read(against, pixel_size=pixel_size)
    )
    paths = [path] if isinstance(path, (str, Path)) else list(path)
    replay = replay_files(paths, slide, Settings(**given)).replay
    warn_of_two_readings(given, replay.scale)
    return replay
