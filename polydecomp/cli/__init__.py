"""The `polydecomp` command: arguments, messages and exit codes."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from polydecomp.cli.arguments import parser
from polydecomp.cli.messages import interrupted, report
from polydecomp.errors import PoolInterrupted

# The commands that have no module of their own name here.
MODULES = dict.fromkeys(("decompose", "export", "run"), "experiment")


def main(argv: Sequence[str] | None = None) -> int:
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
