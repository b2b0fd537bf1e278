"""`polydecomp plot`."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from polydecomp.api.calls import on_wells
from polydecomp.choices import FIGURES, NAME
from polydecomp.cli.arguments import options_in
from polydecomp.cli.messages import DONE, say, warn
from polydecomp.errors import InputError, Option
from polydecomp.formats.paths import check_suffix, one_input
from polydecomp.formats.writers.atomic import write_together
from polydecomp.model.declarations import DRAWING
from polydecomp.model.experiment import RESULT, Experiment
from polydecomp.model.result import Decomposition, Result
from polydecomp.model.settings import plot_keywords
from polydecomp.model.units import printable
from polydecomp.plotting.canvas import picture_file
from polydecomp.run.audit import audit
from polydecomp.run.cutting import cut_slides
from polydecomp.run.naming import refuse_overwriting
from polydecomp.run.opening import open_experiment
from polydecomp.run.state import Observer


def run(arguments: Namespace) -> int:
    options = options_in(arguments, "output") | {"plot": arguments.output[0]}
    opened = open_experiment(Experiment([{RESULT: one_input(arguments.result)}], **options))
    (slide,) = audit(cut_slides(opened, Observer())).whole()
    outputs = [Path(path.replace(NAME, slide.name)) for path in arguments.output]
    for path in outputs:
        check_suffix(path, FIGURES)
    refuse_overwriting(opened, outputs)
    for line in slide.notes:
        say(printable(line))
    for line in on_wells(slide):
        warn(line)
    result = slide.result if arguments.region is None else _only(slide.result, arguments.region)
    if arguments.stages:
        from polydecomp.plotting.stages import plot_own_stages

        if len(arguments.region or ()) > 1:
            raise InputError("--stages draws one region, so give --region once")
        for name in sorted(slide.settings.given(DRAWING).keys() - {"bare"}):
            warn(f"{Option(name).flag} has no effect with --stages")
        ax = plot_own_stages(_for_stages(result), result.scale, bare=bool(slide.settings.bare))[0]
    else:
        ax = result.plot(**plot_keywords(slide.settings))
    write_together({path: picture_file(ax, path) for path in outputs}, slide.targets.folders)
    for path in outputs:
        say(f"wrote {printable(str(path))}")
    return DONE


def _for_stages(result: Result) -> Decomposition:
    """The largest region that was cut. Of its bands or voxels, the one that loses most."""
    cut = [part for part in result if part.fragments or part.leftovers] or result
    region = max(cut, key=lambda part: part.area).region
    own = [part for part in cut if part.region == region]
    return max(own, key=lambda part: (sum(piece.area for piece in part.leftovers), part.area))


def _only(result: Result, numbers: list[int]) -> Result:
    for number in set(numbers) - {part.region for part in result}:
        raise InputError(f"the result has no region {number}; its last is {result[-1].region}")
    parts = tuple(part for part in result if part.region in numbers)
    seats = tuple(p.seat for p in result.fragment_pieces if p.seat and p.owner.region in numbers)
    wells = result.wells and replace(result.wells, names=tuple(s.well for s in seats), seats=seats)
    return replace(result, decompositions=parts, wells=wells)
