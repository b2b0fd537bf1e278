"""The `polydecomp` command: arguments, messages and exit codes."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from polydecomp.cli.arguments import parser
from polydecomp.cli.messages import interrupted, report
from polydecomp.errors import PoolInterrupted

# The commands that have no module of their own name here.
MODULES = dict.fromkeys(("decompose", "export", "run"), "experiment")
# New objects between two searches for reference cycles. Python's 700 slow a run on cells.
OBJECTS_TO_A_COLLECTION = 50_000


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:  # so this process is the command, and no program that calls it
        _spare_the_process()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console that lacks µ must not stop the work
            stream.reconfigure(errors="replace")
    try:
        arguments = parser().parse_args(argv)
        if os.environ.get("POLYDECOMP_DEBUG"):
            import logging  # here, so that --help does not wait for it

            logging.basicConfig(format="%(name)s: %(message)s")
            logging.getLogger("polydecomp").setLevel(logging.DEBUG)
        os.environ.setdefault("MPLBACKEND", "agg")
        # After Ctrl-C, Python's helper frees the locks of the workers, and need not say so.
        os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
        module = MODULES.get(arguments.command, arguments.command)
        return int(import_module(f"polydecomp.cli.{module}").run(arguments))
    except PoolInterrupted:
        os._exit(interrupted())
    except KeyboardInterrupt:
        return interrupted()
    except Exception as error:
        return report(error)


def _spare_the_process() -> None:
    """From work of Python and its libraries that a command does not need."""
    gc.set_threshold(OBJECTS_TO_A_COLLECTION)
    atexit.register(gc.freeze)  # the memory is about to be given back anyway
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no matrix is large, so more only spin
