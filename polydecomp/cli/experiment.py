"""`polydecomp decompose`, `export` and `run`: build the experiment, and show what came of it."""

from argparse import Namespace
from contextlib import AbstractContextManager
from pathlib import Path

from polydecomp.activity import Progress
from polydecomp.choices import DEFAULT_OUTPUT
from polydecomp.cli.arguments import options_in
from polydecomp.cli.many_slides import MANY_SLIDES, tell_many
from polydecomp.cli.messages import DONE, NO_RESULT, report, say, tell_repairs, tell_rescue, warn
from polydecomp.cli.progress import announce_compiling, progress_bar
from polydecomp.errors import InputError
from polydecomp.model.experiment import INPUT, RESULT, Experiment
from polydecomp.model.slide import Slide
from polydecomp.model.units import printable
from polydecomp.reporting.summary import summary_text
from polydecomp.run.state import EncodedSlide, Observer, Run, Stopped
from polydecomp.run.steps import perform


class Terminal(Observer):
    def __init__(self) -> None:
        self.has_many = False
        self.read: dict[str, Slide] = {}  # of many, the remarks wait, so that each is made once

    def has_opened(self, count: int) -> None:
        self.has_many = count >= MANY_SLIDES

    def starts_cutting(self, slide: Slide) -> None:
        if self.has_many:
            self.read[Path(slide.source).stem] = slide
        else:
            tell_repairs(slide)

    def progress(self, title: str) -> AbstractContextManager[Progress]:
        return progress_bar(printable(title))


def run(arguments: Namespace) -> int:
    experiment = _experiment(arguments)
    announce_compiling()
    terminal = Terminal()
    return _tell(perform(experiment, terminal), terminal)


def _experiment(arguments: Namespace) -> Experiment:
    options, folder = options_in(arguments), Path()
    if arguments.command == "run":
        stored, folder = Experiment.read(arguments.experiment), Path(arguments.experiment).parent
        replaced = ("jobs", "scheduler") if options.keys() & {"jobs", "scheduler"} else ()
        options = {n: value for n, value in stored.given().items() if n not in replaced} | options
        experiment = Experiment(stored.slides, **options)
    else:
        role = RESULT if arguments.command == "export" else INPUT
        experiment = Experiment([{role: path} for path in arguments.inputs], **options)
    each = [experiment.settings_of(slide) for slide in experiment.slides]
    if experiment.slides[0].is_result:
        if not any(own.output or own.plate_map or own.plot for own in each):
            raise InputError("nothing to write: give -o FILE or --plate-map FILE")
        return experiment
    if all(own.output for own in each):
        return experiment
    return Experiment(experiment.slides, **options | {"output": folder / DEFAULT_OUTPUT})


def _tell(done: Run[EncodedSlide], terminal: Terminal) -> int:
    """Returns the exit code."""
    codes = tell_many(done, terminal.read) if terminal.has_many else _tell_each(done)
    if done.files:
        say("wrote      " + printable(", ".join(map(str, done.files))))
    if (count := len(done.slides)) > 1 and done.is_shared and done.stopped:
        say("the slides share their plate, so none got its wells or its instrument's file")
    elif count > 1:
        failed = count - codes.count(DONE)
        say(f"{count - failed} of {count} files done" + f", {failed} failed" * bool(failed))
    return max(codes)


def _tell_each(done: Run[EncodedSlide]) -> list[int]:
    codes, reported = [], set[str]()
    for slide in done.slides:
        if not isinstance(slide, Stopped):
            codes.append(_tell_slide(slide))
            continue
        tell_rescue(slide.files)
        if slide.error and str(slide.error) not in reported:  # several may have the same one
            reported.add(str(slide.error))
            codes.append(report(slide.error))
    return codes


def _tell_slide(slide: EncodedSlide) -> int:
    say(printable(slide.path), *map(printable, slide.changes))
    say(summary_text(slide.result, slide.export.rows.items()), *map(printable, slide.notes))
    for line in (*slide.late_warnings, *slide.all_warnings):
        warn(line)
    if slide.files:
        say("wrote      " + printable(", ".join(map(str, slide.files))))
    if slide.fault:
        warn(slide.fault, "polydecomp: error")
    return NO_RESULT if slide.fault else DONE
