"""The last step: put the files of a run in place, all or none."""

from collections.abc import Sequence
from pathlib import Path

from polydecomp.choices import PLATE
from polydecomp.formats.writers import result_file
from polydecomp.formats.writers.atomic import write_together
from polydecomp.formats.writers.export import Export
from polydecomp.model.slide import Slide
from polydecomp.run.outcome import Outcome, SlideOutcome
from polydecomp.run.paths import check_outputs, on_disk


def commit(outcome: Outcome) -> None:
    """Afterwards, the `files` of the outcome and of each slide are those that were written."""
    if outcome.is_stopped:
        outcome.files = {}
    for slide in outcome.slides:
        if slide.error or outcome.is_stopped:
            slide.files = _rescue_copy(slide, outcome)
        elif slide.result is not None and not slide.result.fragments:
            _spare_earlier_files(slide)
        else:
            _warn_of_other_plates(slide, outcome)
    files = {path: data for slide in outcome.slides for path, data in slide.files.items()}
    files |= outcome.files
    check_outputs(files, outcome.inputs, outcome.folders)  # the plates' numbers are known only now
    write_together(files, sorted(outcome.folders & {path.parent for path in files}))


def _result_files(slides: Sequence[SlideOutcome]) -> list[Path]:
    return [path for s in slides for path in s.targets.outputs if "json" in path.suffix.lower()]


def _rescue_copy(slide: SlideOutcome, outcome: Outcome) -> dict[Path, bytes]:
    """If the wells or a file cannot be had, the cutting is kept, so that `export` can go on.

    It takes the result file's name, unless that would put it among the files of an earlier run.
    """
    together = outcome.slides if outcome.is_shared else [slide]
    is_all_cut = all(each.result is not None and each.result.fragments for each in together)
    own = _result_files([slide])[:1]
    if not own or not is_all_cut or slide.result is None or not isinstance(slide.held, Slide):
        return {}
    replaced = {path for each in together for path in _result_files([each])[:1]}
    others = {path for each in together for path in each.targets.all} - replaced
    path = own[0]
    if any(map(on_disk, others)):
        path = path.with_suffix(f".rescued{path.suffix}")
    return {path: result_file.write(Export(slide.result))}


def _spare_earlier_files(slide: SlideOutcome) -> None:
    """A run that made no fragment replaces no file, and adds none to those of an earlier run."""
    earlier = [found for path in slide.targets.all for found in on_disk(path)]
    if earlier and slide.export:
        slide.files = {}
        slide.export.warnings += [
            f"{path} is from an earlier run, and is left as it was: this one made no fragment"
            for path in earlier
        ]


def _warn_of_other_plates(slide: SlideOutcome, outcome: Outcome) -> None:
    for path in (path for path in slide.targets.all if PLATE in str(path)):
        for found in on_disk(path):
            if slide.export and found not in slide.files and found not in outcome.files:
                slide.export.warnings.append(
                    f"{found} is from an earlier run: this one has no such plate"
                )
