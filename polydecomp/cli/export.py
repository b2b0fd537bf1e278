"""`polydecomp export`."""

from argparse import Namespace
from pathlib import Path

from polydecomp.cli.delivery import Delivery, side_inputs
from polydecomp.cli.messages import one_line, warn
from polydecomp.cli.paths import check_outputs
from polydecomp.errors import Infeasible, InputError
from polydecomp.formats.result_file import load
from polydecomp.formats.writing import FRAGMENTS_ONLY
from polydecomp.summary import kept_share
from polydecomp.units import counted


def run(arguments: Namespace) -> int:
    outputs = [Path(path) for path in arguments.output]
    plate_map = Path(arguments.plate_map) if arguments.plate_map else None
    if not outputs and not plate_map:
        raise InputError("nothing to write: give -o FILE or --plate-map FILE")
    check_outputs(
        [*outputs, *filter(None, [plate_map])], [arguments.result, *side_inputs(arguments)]
    )
    result = load(arguments.result)
    if not result.fragments and (
        plate_map or any(p.suffix.lower() in FRAGMENTS_ONLY for p in outputs)
    ):
        raise Infeasible("the result holds no fragment")
    delivery = Delivery(arguments, result, outputs, plate_map)
    result, wells_code = delivery.finished(result)
    written, code = delivery.write(result)
    if result.leftovers:
        warn(
            f"the result has {counted(len(result.leftovers), 'leftover')}; its fragments hold "
            f"{kept_share(result)} of the tissue"
        )
    if written:
        print(
            f"wrote {one_line(', '.join(map(str, written)))} "
            f"({counted(len(result.fragments), 'fragment')})"
        )
    return max(code, wells_code)
