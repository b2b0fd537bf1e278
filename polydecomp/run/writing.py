"""Pick a writer by the file's extension."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from polydecomp.choices import FIGURES, PLATE
from polydecomp.collection.sheet import well_contents
from polydecomp.errors import InputError, Option
from polydecomp.formats.instruments import BY_SUFFIX
from polydecomp.formats.instruments.instrument import Instrument
from polydecomp.formats.writers.atomic import write_together
from polydecomp.formats.writers.export import Export
from polydecomp.formats.writers.spreadsheet import plate_map
from polydecomp.instrument.calibration import marks_of
from polydecomp.memory import collector_paused
from polydecomp.model.plan import WellPlan
from polydecomp.model.result import Decomposition, Result, as_result
from polydecomp.model.settings import Settings
from polydecomp.model.slide import Mark
from polydecomp.plotting.underlay import ImageSource
from polydecomp.replay.vetting import vet

# Each module is imported only when a file needs it.
WRITERS = {
    ".geojson": "formats.writers.result_file",
    ".json": "formats.writers.result_file",
    ".csv": "formats.writers.spreadsheet",
    ".zip": "formats.writers.imagej",
    ".tif": "formats.writers.label_image",
    ".tiff": "formats.writers.label_image",
    ".parquet": "formats.writers.geoparquet",
    ".html": "plotting.report",
}
FRAGMENTS_ONLY = (*BY_SUFFIX, ".zip", ".tif", ".tiff")


def write(
    result: Result | Decomposition,
    path: str | Path,
    *,
    calibration: Sequence[Mark | Sequence[float]] | None = None,
    leica_scale: float | None = None,
    stage_points: Sequence[Sequence[float]] = (),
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
    result : Result or Decomposition
        What to save.
    path : str or Path
        Ending in .geojson, .csv, .html, .xml (Leica), .txt (PALM), .zip (ImageJ), .tif or
        .parquet. With {plate} in it, a .xml, .txt or .csv file is written for each plate.
    calibration : sequence of Mark or (x, y), optional
        Three marks in the outlines' coordinates, in place of the result's.
    leica_scale : float, optional
        Leica units to a step of the coordinates; by default 100 to a pixel or µm.
    stage_points : sequence of (x, y, stage x, stage y), optional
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
        or if the file cannot be written.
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
    result = as_result(result)
    if calibration is not None:
        result = replace(result, marks=marks_of(calibration))
    settings = Settings(
        leica_scale=leica_scale,
        palm_z=palm_z,
        palm_objective=palm_objective,
        palm_function=palm_function,
        image_scale=image_scale,
    )
    export = Export(result, settings, stage_points, image)
    write_together(encoded(export, Path(path)))
    return [
        *export.notes,
        *export.warnings,
        *(f"{key}: {text}" for key, text in export.rows.items()),
    ]


def encoded(export: Export, path: Path) -> dict[Path, bytes]:
    """The file of that name, or one for each plate. Those for an instrument are replayed first."""
    check_format(path)
    if path.suffix.lower() in FRAGMENTS_ONLY:
        if not export.result.fragments:
            raise InputError(f"there is no fragment to write to {path}")
        if export.fault:
            raise InputError(f"{path} is not written: {export.fault}")
    if instrument := BY_SUFFIX.get(path.suffix.lower()):
        check_collector(instrument, export.result.plan)
        with collector_paused():
            plates = instrument.write_plates(export)
            vet(export, plates)
        return by_plate(path, plates)
    module = import_module(f"polydecomp.{WRITERS[path.suffix.lower()]}")
    if PLATE in str(path):
        return by_plate(path, module.write_plates(export))
    return {path: module.write(export)}


def by_plate(path: Path, plates: dict[int, bytes]) -> dict[Path, bytes]:
    if PLATE not in str(path) and list(plates) != [1]:
        numbers = ", ".join(map(str, plates))
        raise InputError(
            f"the wells are on plate {numbers}, so the name {path} needs {PLATE} in it"
        )
    return {Path(str(path).replace(PLATE, str(plate))): data for plate, data in plates.items()}


def sample_sheets(results: Sequence[Result], path: Path) -> dict[Path, bytes]:
    """One sheet for all plates of these slides, or one for each if the name asks for that."""
    contents = well_contents(results)
    if PLATE not in str(path):
        return {path: plate_map(contents)}
    plates = itertools.groupby(contents, key=lambda content: content.plate)
    return by_plate(path, {plate: plate_map(own) for plate, own in plates})


def check_collector(instrument: Instrument, plan: WellPlan | None) -> None:
    if plan and not instrument.takes(plan.layout):
        raise InputError(
            Option("plate"),
            f": a {instrument.title} file cannot name the wells of a {plan.layout.title}",
        )


def check_format(path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix not in (known := [*WRITERS, *BY_SUFFIX]):
        hint = "a picture is saved from a plot" if suffix in FIGURES else "use " + ", ".join(known)
        raise InputError(f"cannot tell a format from the name {path}; {hint}")
    if PLATE in str(path) and suffix not in (*BY_SUFFIX, ".csv"):
        raise InputError(f"{path} would hold all plates; {PLATE} is for .xml, .txt and .csv files")
