"""The fifth step: the bytes of every file. Those for an instrument are replayed."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from polydecomp.choices import FIGURES, PLATE
from polydecomp.collection.sheet import well_contents
from polydecomp.errors import InputError, Option
from polydecomp.formats.experiment_file import experiment_file
from polydecomp.formats.instruments import BY_SUFFIX
from polydecomp.formats.paths import Targets
from polydecomp.formats.writers import frames, result_file, spreadsheet
from polydecomp.formats.writers.export import Export
from polydecomp.formats.writers.spreadsheet import plate_map
from polydecomp.memory import collector_paused
from polydecomp.model.experiment import Experiment, is_on_disk
from polydecomp.model.result import Result
from polydecomp.model.settings import plot_keywords
from polydecomp.replay.own_files import replay_own_files
from polydecomp.reporting.provenance import portable
from polydecomp.run.state import CutSlide, EncodedSlide, Observer, Run, Stopped, advanced

SUFFIXES_WRITTEN = (".geojson", ".json", ".csv", ".zip", ".tif", ".tiff", ".parquet", ".html")
FRAGMENTS_ONLY = (*BY_SUFFIX, ".zip", ".tif", ".tiff")


def encode_and_replay(run: Run[CutSlide], observer: Observer) -> Run[EncodedSlide]:
    stated = portable(run.experiment) if is_on_disk(run.experiment) else None
    sharing = [slide.result for slide in run.good] if run.is_shared else []
    encoded = run.each(lambda slide: _encoded(slide, stated, sharing, observer))
    files: dict[Path, bytes] = {}
    if run.is_shared and encoded.good and (sheet := encoded.good[0].targets.sheet):
        files |= _sample_sheets(sharing, sheet)
    if encoded.good and (name := run.experiment.save_experiment):
        files[Path(name)] = experiment_file(run.experiment, Path(name))
    return replace(encoded, files=files)


def _encoded(
    slide: CutSlide, stated: Experiment | None, sharing: Sequence[Result], observer: Observer
) -> EncodedSlide | Stopped:
    notes, warnings = list(slide.notes), list(slide.warnings)
    result = slide.result
    if result.had_another_order and any(p.suffix.lower() in BY_SUFFIX for p in slide.targets.all):
        result = replace(result, had_another_order=False)  # its numbers are this file's from now on
    export = Export(result, slide.settings, slide.stage_points, stated, notes, warnings, sharing)
    files, refused = dict[Path, bytes](), dict[Path, Exception]()
    paths = slide.targets.own if sharing else slide.targets.all
    # The report comes last, so that it holds the warnings of the other writers.
    for path in sorted(paths, key=lambda path: path.suffix.lower() == ".html"):
        try:
            with observer.progress(path.name), collector_paused():
                files |= _files(path, slide.targets, export)
        except Exception as error:
            refused[path] = error
    if refused:
        return Stopped(slide, next(iter(refused.values())), refused)
    remarks = {"notes": tuple(export.notes), "warnings": tuple(export.warnings)}
    return advanced(slide, EncodedSlide, export=export, files=files, **remarks)


def _files(path: Path, targets: Targets, export: Export) -> dict[Path, bytes]:
    """The file of that name, or one for each plate."""
    result, suffix = export.result, path.suffix.lower()
    is_void = suffix in FRAGMENTS_ONLY or (path == targets.sheet and result.wells is None)
    if is_void and not result.fragments:
        return {}
    if path == targets.sheet:
        return _sample_sheets([result], path)
    if path == targets.plot:
        from polydecomp.plotting.canvas import picture_file  # slow to import

        return {path: picture_file(result.plot(**plot_keywords(export.settings)), path)}
    if suffix in FRAGMENTS_ONLY and export.fault:
        raise InputError(f"{path} is not written: {export.fault}")
    if instrument := BY_SUFFIX.get(suffix):
        instrument.check_collector(result.plan)
        if result.earlier and result.earlier.lost:
            export.warnings.append(
                f"{path} has shapes that are cut already, under new numbers; lists and tables keep "
                f"those of the first file, and {Option('redo').flag} writes what is to be cut again"
            )
        plates = instrument.write_plates(export)
        replay_own_files(export, plates)
        return _by_plate(path, plates)
    if suffix in (".csv", ".parquet") and result.had_another_order:
        export.notes.append(
            f"{path} has the shapes' numbers of this release, which "
            "orders the cuts otherwise than the one that saved the result"
        )
    if PLATE in str(path):
        return _by_plate(path, spreadsheet.write_plates(export))
    return {path: _writer(suffix)(export)}


def _writer(suffix: str) -> Callable[[Export], bytes]:
    """Those that are slow to import wait until a file needs them."""
    if suffix == ".zip":
        from polydecomp.formats.writers.imagej import write
    elif suffix in (".tif", ".tiff"):
        from polydecomp.formats.writers.label_image import write
    elif suffix == ".html":
        from polydecomp.plotting.report import write
    else:
        write = {".csv": spreadsheet, ".parquet": frames}.get(suffix, result_file).write
    return write


def _by_plate(path: Path, plates: dict[int, bytes]) -> dict[Path, bytes]:
    if PLATE not in str(path) and list(plates) != [1]:
        numbers = ", ".join(map(str, plates))
        raise InputError(
            f"the wells are on plate {numbers}, so the name {path} needs {PLATE} in it"
        )
    return {Path(str(path).replace(PLATE, str(plate))): data for plate, data in plates.items()}


def _sample_sheets(results: Sequence[Result], path: Path) -> dict[Path, bytes]:
    """One sheet for all plates of these slides, or one for each if the name asks for that."""
    contents = well_contents(results)
    if PLATE not in str(path):
        return {path: plate_map(contents)}
    plates = itertools.groupby(contents, key=lambda content: content.plate)
    return _by_plate(path, {plate: plate_map(list(own)) for plate, own in plates})


def check_format(path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix not in (known := [*SUFFIXES_WRITTEN, *BY_SUFFIX]):
        hint = "a picture is saved from a plot" if suffix in FIGURES else "use " + ", ".join(known)
        raise InputError(f"cannot tell a format from the name {path}; {hint}")
    if PLATE in str(path) and suffix not in (*BY_SUFFIX, ".csv"):
        raise InputError(f"{path} would hold all plates; {PLATE} is for .xml, .txt and .csv files")
