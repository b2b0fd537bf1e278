"""The last step: put the files of a run in place, all or none."""

from dataclasses import replace
from pathlib import Path

from polydecomp.choices import PLATE
from polydecomp.errors import PlateFull
from polydecomp.formats.paths import on_disk
from polydecomp.formats.writers import result_file
from polydecomp.formats.writers.atomic import write_together
from polydecomp.formats.writers.export import Export
from polydecomp.model.slide import Slide
from polydecomp.run.naming import refuse_overwriting
from polydecomp.run.state import CutSlide, EncodedSlide, NamedSlide, Run, Stopped


def commit(run: Run[EncodedSlide], spares_earlier: bool = True) -> Run[EncodedSlide]:
    """Afterwards, the `files` of the run and of each slide are those that were written.

    With `spares_earlier`, a slide without a fragment leaves the files of an earlier run alone.
    """
    slides: list[EncodedSlide | Stopped] = []
    for slide in run.slides:
        if isinstance(slide, Stopped):
            slides.append(
                replace(slide, files={} if _is_of_blanks(slide) else _rescue_copy(slide.slide, run))
            )
        elif spares_earlier and not (slide.result.fragments or slide.result.wells):
            slides.append(_sparing_earlier_files(slide))
        else:
            slides.append(_warned_of_stale_files(slide, run))
    files = {path: data for own in (*slides, run) for path, data in own.files.items()}
    refuse_overwriting(run, files)  # the plates' numbers are known only now
    write_together(files, sorted(run.folders & {path.parent for path in files}))
    return replace(run, slides=tuple(slides))


def _is_of_blanks(stopped: Stopped) -> bool:
    """Controls that do not fit are a fault of the request, which leaves no file."""
    return isinstance(stopped.error, PlateFull) and stopped.error.option == "blanks"


def _result_file(slide: NamedSlide) -> Path | None:
    return next((path for path in slide.targets.outputs if "json" in path.suffix.lower()), None)


def _rescue_copy(slide: NamedSlide, run: Run[EncodedSlide]) -> dict[Path, bytes]:
    """If the wells or a file cannot be had, the cutting is kept, so that `export` can go on.

    It takes the result file's name, unless that would put it among the files of an earlier run.
    """
    together = run.everyone if run.is_shared else [slide]
    is_all_cut = all(isinstance(each, CutSlide) and each.result.fragments for each in together)
    is_cut_now = isinstance(slide.source, Slide) and is_all_cut
    if not (is_cut_now and isinstance(slide, CutSlide) and (path := _result_file(slide))):
        return {}
    others = {path for each in together for path in each.targets.all}
    if any(map(on_disk, others.difference(map(_result_file, together)))):
        path = path.with_suffix(f".rescued{path.suffix}")
    return {path: result_file.write(Export(slide.result))}


def _sparing_earlier_files(slide: EncodedSlide) -> EncodedSlide:
    """It replaces no file, and adds none to those of an earlier run."""
    warnings = tuple(
        f"{found} is from an earlier run, and is left as it was: this one made no fragment"
        for path in slide.targets.all
        for found in on_disk(path)
    )
    return replace(slide, files={}, warnings=slide.warnings + warnings) if warnings else slide


def _warned_of_stale_files(slide: EncodedSlide, run: Run[EncodedSlide]) -> EncodedSlide:
    warnings = tuple(
        f"{found} is from an earlier run: this one has no such plate"
        if PLATE in str(path)
        else f"{found} is from an earlier run: this one has no shape for it"
        for path in slide.targets.all
        for found in on_disk(path)
        if found not in slide.files and found not in run.files
    )
    return replace(slide, warnings=slide.warnings + warnings)
