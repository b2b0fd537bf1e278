"""The files that the page offers, and the experiment that writes them."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from polydecomp.app.cache import Cache
from polydecomp.app.classes import ClassRow, class_rows, selection
from polydecomp.app.form import MORE_PLATES, SHARE_PLATE, Request, unfinished
from polydecomp.app.saved import changes_to
from polydecomp.app.slides import SlideFault, about_slide, read_whole, reading_of
from polydecomp.choices import NAME
from polydecomp.model.experiment import INPUT, RESULT, Experiment
from polydecomp.model.settings import Settings
from polydecomp.reporting.provenance import USUAL_SHEET, usual_name
from polydecomp.run.state import EncodedSlide, Run

SUFFIXES = {
    "table": ".csv",
    "qupath": ".geojson",
    "leica": ".xml",
    "palm": ".txt",
    "report": ".html",
}
SHEET, EXPERIMENT = "plate", "experiment"  # the kinds of the sample sheet and the experiment file
POINTS_OF = {"leica": "calibration", "palm": "stage_points"}
Files = dict[str, dict[str, bytes]]  # by kind, and then by name


def lacking_points(request: Request) -> dict[str, Exception]:
    """The kinds of file that some slide has too few marks or landmarks for."""
    found: dict[str, Exception] = {}
    for kind, name in POINTS_OF.items():
        for at in request.places_to_cut:
            if error := unfinished(request.common.fields | request.slides[at].fields, name):
                found.setdefault(kind, SlideFault(at, error))
    return found


def decided(request: Request, cache: Cache) -> tuple[Request, list[Sequence[ClassRow]]]:
    """With the options that follow from what the form shows; and each slide's rows of classes."""
    Settings(**request.common.options)  # first, so that its faults are blamed on no slide
    slides, rows = [], list[Sequence[ClassRow]]()
    for at, slide in enumerate(request.slides):
        with about_slide(at):
            Settings(**slide.options)
            own: Sequence[ClassRow] = ()
            if slide.choices is not None and not request.is_saved:
                reading = reading_of(request, at)
                whole = read_whole(slide.source.path, reading, cache)
                own = class_rows(whole, reading.objects, slide.choices)
                slide = replace(slide, decided=selection(own, reading))
        slides.append(slide)
        rows.append(own)
    if not request.is_saved:
        return replace(request, slides=slides), rows
    results = [cache.load(slide.source.path) for slide in slides]
    return replace(request, common=changes_to(results, request)), rows


def experiment_of(request: Request, left_out: Collection[str] = ()) -> Experiment:
    """With every kind of file but those that are left out."""
    role, options = RESULT if request.is_saved else INPUT, request.common.options
    slides = [{role: slide.source.path} | slide.options for slide in request.to_cut.slides]
    if len(slides) == 1:  # so that one command line can say it
        options |= {name: slides[0].pop(name) for name in list(slides[0]) if name != role}
    is_pooled = bool(options.get("pool_slides"))
    is_shared = len(slides) > 1 and (is_pooled or request.common.fields.get(SHARE_PLATE, True))
    options.pop(SHARE_PLATE, None)
    options |= {SHARE_PLATE: True} if is_shared and not is_pooled else {}
    has_plates = bool(request.common.fields.get(MORE_PLATES))
    options["output"] = sorted(
        usual_name(suffix, has_plates and kind in (*POINTS_OF, "table"), request.is_saved)
        for kind, suffix in SUFFIXES.items()
        if kind not in left_out
    )
    if SHEET not in left_out:
        options["plate_map"] = USUAL_SHEET if is_shared else f"{NAME}.{USUAL_SHEET}"
    return Experiment(slides, **options)


def kind_of_output(name: str) -> str:
    kinds = {suffix: kind for kind, suffix in SUFFIXES.items()} | {".toml": EXPERIMENT}
    return SHEET if name.endswith(USUAL_SHEET) else kinds.get(Path(name).suffix, "")


def files_by_kind(run: Run[EncodedSlide]) -> Files:
    found: Files = {}
    for files in (*(slide.files for slide in run.good), run.files):
        for path, data in files.items():
            found.setdefault(kind_of_output(path.name), {})[str(path)] = data
    return found
