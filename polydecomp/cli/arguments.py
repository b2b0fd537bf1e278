"""Every command with its flags. Imports no library, so that --help is quick."""

import argparse
import re
import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NoReturn

from polydecomp import __version__, choices
from polydecomp.errors import InputError, Option
from polydecomp.model.declarations import CUTTING, DRAWING, FLAG_GROUPS, READING, RUNNING, Declared
from polydecomp.model.settings import DECLARED

UNITS_HELP = (
    "A bare area or length is in µm when the scale is known, from --pixel-size or the file, and "
    "otherwise in the file's own units. 5000um2, 0.01mm2, 2800px2, 2um and 8px say it outright."
)
EXAMPLES = """\
Cut outlines into fragments, give them wells, and write the instrument's file.

examples:
  All tissue, with a well for each class:
    polydecomp decompose slide.geojson --pixel-size 0.5 --min-area 2000 \\
      --max-area 5000 --wells class --discard-well H12 -o cuts.xml -o report.html
  Three replicates of 5,000 square micrometres from each class:
    polydecomp decompose slide.geojson --pixel-size 0.5 --min-area 100 \\
      --max-area 500 --replicates 3 --well-area 5000 -o cuts.xml
  Wells of five cells, chosen by a measurement:
    polydecomp decompose slide.geojson --pixel-size 0.5 --min-area 20 \\
      --max-area 500 --measurements cells.csv --where "CD8 > 5" \\
      --cells-per-well 5 -o cuts.xml"""
COMMON_OPTIONS = (
    "min_area", "max_area", "pixel_size", "classes", "wells", "discard_well", "cut_width", "output",
    "plate_map",
)  # fmt: skip
FIGURE = "a .png, .svg or .pdf file"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # Take "-2um" and "-5,3" for values, as Python 3.13 does.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(message, f" (see `{self.prog} --help`)")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="polydecomp",
        description=(
            "Cut tissue outlines into the fewest laser-microdissection fragments of bounded area."
        ),
        epilog=(
            "Exit codes: 0 done; 1 no fragment, no partition, a fault found by check, or a "
            "leftover or hazard under --strict; 2 bad usage or input."
        ),
    )
    top.add_argument("--version", action="version", version=f"polydecomp {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, build, text in (
        ("app", _app, "open a page in the browser for the whole job"),
        ("decompose", _decompose, "cut outlines into fragments and write them"),
        ("run", _run, "run an experiment file, in which each slide can have its own options"),
        ("inspect", _inspect, "show what a file holds: regions, classes, repairs, marks, scale"),
        ("sweep", _sweep, "try a grid of area bounds"),
        ("plot", _plot, "draw a saved result"),
        ("export", _export, "convert saved results, or change their wells, without cutting again"),
        ("check", _check, "replay a Leica or PALM file, to see what falls into which well"),
        ("partition", _partition, "solve an (l,u)-partition problem on a tree or cactus graph"),
    ):
        build(commands.add_parser(name, help=text, description=text[0].upper() + text[1:] + "."))
    return top


def _decompose(command: argparse.ArgumentParser) -> None:
    command.formatter_class, command.description = argparse.RawDescriptionHelpFormatter, EXAMPLES
    command.epilog = textwrap.fill(
        f"Without -o, the result goes to {choices.DEFAULT_OUTPUT}. {UNITS_HELP}", 79
    )
    command.usage = "%(prog)s INPUT... --min-area L --max-area U [-o FILE]... [options]"
    command.add_argument("inputs", nargs="+", metavar="INPUT", help="annotation files or masks")
    add_flags(command, lambda _, declared: declared.on_outlines, COMMON_OPTIONS)


def _run(command: argparse.ArgumentParser) -> None:
    command.epilog = (
        "Its keys are the long flags of decompose, with _ for -. Each slide is a table [[slide]] "
        "with its input and the options in which it differs. --save-experiment writes such a file."
    )
    command.add_argument("experiment", metavar="EXPERIMENT.toml", help="the experiment file")
    add_flags(command, lambda _, declared: declared.group == RUNNING)


def _inspect(command: argparse.ArgumentParser) -> None:
    command.add_argument("input", metavar="INPUT", help="an annotation file or mask")
    command.add_argument("--json", action="store_true", help="print one JSON object")
    add_flags(command, lambda name, d: d.group == READING or name == "leica_scale")


def _sweep(command: argparse.ArgumentParser) -> None:
    command.epilog, add = UNITS_HELP, command.add_argument
    command.usage = "%(prog)s INPUT --min-area L... --max-area U... [options]"
    add("input", metavar="INPUT", help="an annotation file or mask")
    several = partial(add, required=True, nargs="+", action="extend")
    several("--min-area", metavar="L", help="lower bounds: areas, or shares of each U like 80%%")
    several("--max-area", metavar="U", help="upper bounds")
    add("-o", "--output", metavar="TABLE.csv", help="write the table")
    add("--plot", metavar="FILE", help=f"draw a map of the bounds into {FIGURE}")
    add(
        "--color",
        choices=choices.SWEEP_VALUES,
        default="fragments",
        help="what the map's colours show (default: fragments)",
    )
    add_flags(
        command,
        lambda name, declared: (
            (declared.group in (READING, CUTTING, RUNNING) or name == "leica_scale")
            and name != "strict"
        ),
    )


def _plot(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("result", metavar="RESULT", help="a .geojson file that decompose wrote")
    add(
        "-o",
        "--output",
        required=True,
        action="append",
        metavar="FIGURE",
        help=f"{FIGURE}; may repeat",
    )
    add(
        "--region", type=int, action="append", metavar="N", help="draw only this region; may repeat"
    )
    add(
        "--stages",
        action="store_true",
        help="draw the skeleton, the cactus and the cuts, for --region or the largest region",
    )
    of_tables = ("id_column", "encoding", "decimal")
    add_flags(command, lambda name, declared: declared.group == DRAWING or name in of_tables)


def _export(command: argparse.ArgumentParser) -> None:
    command.usage = "%(prog)s RESULT... -o FILE... [options]"
    command.epilog = "Give all results of a shared plate together, if any needs a new well."
    command.add_argument("inputs", nargs="+", metavar="RESULT", help="files that decompose wrote")
    add_flags(command, lambda _, declared: declared.on_results)


def _check(command: argparse.ArgumentParser) -> None:
    command.epilog, add = UNITS_HELP, command.add_argument
    add("files", nargs="+", metavar="FILE", help="from any program; or one slide's plates in order")
    add("--against", metavar="INPUT", help="the outlines: say what each well holds, by class")
    for name, text in {
        "cut_width": "the width that the laser burns (default: a narrow one)",
        "discard_well": "the well for waste, into which anything may fall",
        "min_area": "report smaller shapes",
        "max_area": "report larger shapes",
        "pixel_size": "µm to a pixel",
        "calibration": "the file's marks on INPUT, if it lacks them",
        "stage_points": "what places a PALM file on INPUT",
        "plate": "the collector (default: a well may be on any usual one)",
    }.items():
        add_flag(add, name, help=text)
    for name in ("leica_scale", "downsample", "align"):
        add_flag(add, name)
    add("--json", action="store_true", help="print one JSON object")


def _partition(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("graph", metavar="GRAPH", help="a GraphML or node-link JSON file")
    add(
        "--lower",
        required=True,
        type=number,
        metavar="L",
        help="the least weight of a cluster",
    )
    add(
        "--upper",
        required=True,
        type=number,
        metavar="U",
        help="the greatest weight of a cluster",
    )
    add(
        "--problem",
        type=_problem,
        choices=choices.PROBLEMS,
        metavar="NAME",
        help=f"{', '.join(choices.PROBLEMS)} (default: min-num, or fixed-num with --parts)",
    )
    add("--parts", type=int, metavar="P", help="the number of clusters")
    add("--max-capacity", type=number, metavar="C", help="the limit for min-num-capacity")
    add(
        "--max-states",
        type=int,
        default=choices.MAX_STATES,
        metavar="N",
        help=f"stop rather than hold more states (default: {choices.MAX_STATES:,})",
    )
    add("--json", action="store_true", help="print one JSON object")
    add("--plot", metavar="FILE", help=f"draw the clusters into {FIGURE}")
    add = command.add_argument_group("attributes").add_argument
    add("--weight", metavar="NAME", help="of nodes (default: weight)")
    add(
        "--edge-weight",
        metavar="NAME",
        help="of edges, counted in the cluster that holds both ends",
    )
    add("--cost", default="cost", metavar="NAME", help="of edges, for min-cost (default: cost)")
    add("--capacity", default="capacity", metavar="NAME", help="of edges (default: capacity)")
    add(
        "--size",
        metavar="NAME",
        help="of nodes, for min-max and max-min (default: size if nodes have it, else the weight)",
    )


def _app(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("input", nargs="?", metavar="INPUT", help="an annotation file or mask to start with")
    add("--image", metavar="FILE", help="the tissue underneath, such as one too large to drop")
    add(
        "--port",
        type=int,
        metavar="N",
        help=f"on 127.0.0.1 (default: {choices.USUAL_PORT}, or any free one)",
    )
    add("--no-browser", action="store_true", help="only print the address")


def _problem(text: str) -> str:
    """Also as the Python function or the paper spells it."""
    spellings = {name.replace("-", ""): name for name in choices.PROBLEMS}
    return (spellings | {"capacity": "min-num-capacity"}).get(
        re.sub(r"[-_]", "", text.lower()), text
    )


def add_flag(add: Callable[..., object], name: str, **changes: Any) -> None:
    """`changes` are keywords of `add_argument`, such as another help."""
    declared = DECLARED[name]
    kind, keywords = declared.kind, dict[str, Any](dest=name, help=declared.help.replace("%", "%%"))
    if kind.words == "none":
        keywords |= {"action": "store_true", "default": None}
    else:
        keywords |= {
            "metavar": declared.metavar,
            "type": kind.parse,
            "choices": kind.choices or None,
        }
    if kind.words == "repeated":
        keywords["action"] = "append"
    if kind.words == "several":
        keywords |= {"nargs": "+", "action": "extend" if kind.file == "read" else "store"}
    add(*["-o"] * (name == "output"), Option(name).flag, **keywords | changes)


def add_flags(
    command: argparse.ArgumentParser,
    is_wanted: Callable[[str, Declared], object],
    first: Sequence[str] = (),
) -> None:
    """Each group of flags under its title, after those that come `first`."""
    add = command.add_argument_group("what most runs need").add_argument
    for name in first:
        add_flag(add, name)
    for group in FLAG_GROUPS:
        names = [
            n
            for n, d in DECLARED.items()
            if d.group == group and is_wanted(n, d) and n not in first
        ]
        add = command.add_argument_group(group).add_argument
        for name in names:
            add_flag(add, name)


def options_in(arguments: argparse.Namespace, *but: str) -> dict[str, Any]:
    """The declared options that were given."""
    return {
        name: value
        for name, value in vars(arguments).items()
        if name in DECLARED and name not in but and value is not None
    }


def number(text: str) -> float:
    """Whole numbers stay exact."""
    return int(text) if re.fullmatch(r"[-+]?\d+", text) else float(text)
