"""`polydecomp sweep`."""

from argparse import Namespace
from pathlib import Path

from polydecomp.choices import FIGURES
from polydecomp.cli.arguments import options_in
from polydecomp.cli.messages import DONE, say, tell_repairs
from polydecomp.cli.progress import announce_compiling, progress_bar
from polydecomp.cores import limited_to
from polydecomp.cutting.workers import executor_for
from polydecomp.explore.sweep import sweep
from polydecomp.formats.paths import check_outputs, check_suffix, one_input
from polydecomp.formats.writers.atomic import write_together
from polydecomp.formats.writers.spreadsheet import table
from polydecomp.model.experiment import files_read
from polydecomp.model.options import options_among
from polydecomp.model.settings import Settings
from polydecomp.model.sweep import SWEEP_COLUMNS
from polydecomp.slides.reading import read_slide


def run(arguments: Namespace) -> int:
    wanted = [
        (Path(p), kinds)
        for p, kinds in ((arguments.output, (".csv",)), (arguments.plot, FIGURES))
        if p
    ]
    for path, kinds in wanted:
        check_suffix(path, kinds)
    source = one_input(arguments.input)
    settings = Settings(**options_in(arguments, "min_area", "max_area", "output", "plot", "color"))
    check_outputs([path for path, _ in wanted], [source, *files_read(settings.given())])
    slide, options = read_slide(source, settings), options_among(settings.given())
    lowers, uppers, files = arguments.min_area, arguments.max_area, {}
    announce_compiling()
    with (
        limited_to(settings.jobs),
        executor_for(settings) as executor,
        progress_bar("sweep") as progress,
    ):
        found = sweep(slide, lowers, uppers, executor, progress=progress, **options)
    if arguments.output:
        rows = ([*row, slide.scale.ascii_unit] for row in found.rows())
        files[Path(arguments.output)] = table((*SWEEP_COLUMNS, "unit"), rows)
    if arguments.plot:
        from polydecomp.plotting.canvas import picture_file

        path = Path(arguments.plot)
        files[path] = picture_file(found.plot(value=arguments.color), path)
    write_together(files)
    tell_repairs(slide)
    say(found)
    return DONE
