"""The files that the page offers, and the experiment that writes them."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from polydecomp.app.form import MORE_PLATES, Request, unfinished
from polydecomp.choices import NAME
from polydecomp.model.experiment import INPUT, RESULT, Experiment
from polydecomp.reporting.provenance import USUAL_SHEET, usual_name
from polydecomp.run.state import EncodedSlide, Run

SUFFIXES = {
    "leica": ".xml",
    "palm": ".txt",
    "qupath": ".geojson",
    "table": ".csv",
    "report": ".html",
}
SHEET = "plate"  # the kind of the sample sheet
POINTS_OF = {"leica": "calibration", "palm": "stage_points"}


def lacking_points(request: Request) -> dict[str, Exception]:
    """The kinds of file that some slide has too few marks or landmarks for."""
    found: dict[str, Exception] = {}
    for kind, name in POINTS_OF.items():
        for slide in request.slides:
            if error := unfinished(request.common.fields | slide.fields, name):
                found.setdefault(kind, error)
    return found


def experiment_of(request: Request, left_out: Collection[str] = ()) -> Experiment:
    """With every kind of file but those that are left out."""
    is_saved, has_plates = RESULT in request.slides[0].files, request.common.fields.get(MORE_PLATES)
    role, options = RESULT if is_saved else INPUT, request.common.options
    slides = [{role: slide.files[role][0].path} | slide.options for slide in request.slides]
    if len(slides) == 1:  # so that one command line can say it
        options |= {name: slides[0].pop(name) for name in list(slides[0]) if name != role}
    elif not options.get("pool_slides"):
        options["share_plate"] = True
    options["output"] = [
        usual_name(suffix, bool(has_plates) and kind in (*POINTS_OF, "table"), is_saved)
        for kind, suffix in SUFFIXES.items()
        if kind not in left_out
    ]
    if SHEET not in left_out:
        options["plate_map"] = USUAL_SHEET if len(slides) > 1 else f"{NAME}.{USUAL_SHEET}"
    return Experiment(slides, **options)


def kind_of_output(path: Path) -> str:
    kinds = {suffix: kind for kind, suffix in SUFFIXES.items()}
    return SHEET if path.name.endswith(USUAL_SHEET) else kinds[path.suffix]


def files_by_kind(run: Run[EncodedSlide]) -> dict[str, dict[str, bytes]]:
    found: dict[str, dict[str, Any]] = {}
    for files in (*(slide.files for slide in run.good), run.files):
        for path, data in files.items():
            found.setdefault(kind_of_output(path), {})[str(path)] = data
    return found
