"""`polydecomp app`."""

import logging
import os
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from argparse import Namespace
from contextlib import closing
from pathlib import Path

from polydecomp.app.worker import Workers
from polydecomp.choices import USUAL_PORT
from polydecomp.cli.messages import DONE
from polydecomp.errors import InputError, Option

LOOPBACK = "127.0.0.1"


def run(arguments: Namespace) -> int:
    try:
        from werkzeug.serving import make_server

        from polydecomp.app.server import create_app
    except ImportError:
        raise InputError(
            'the page needs the extra `app`: in the clone, run pip install ".[app]"'
        ) from None
    named = {}
    for role, name in (("", arguments.input), ("image", arguments.image)):
        if name and not os.path.isfile(name):  # noqa: PTH113 (Path raises on long names)
            raise InputError(f"{name}: no such file")
        if name:
            named[role] = Path(name).absolute()
    listener = _listener(arguments.port)
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(DONE))  # so that the uploads are deleted
    with (
        listener,
        tempfile.TemporaryDirectory(prefix="polydecomp-") as folder,
        closing(Workers()) as workers,
    ):
        app, port = create_app(workers, Path(folder), named), listener.getsockname()[1]
        server = make_server(LOOPBACK, port, app, threaded=True, fd=listener.fileno())
        address = f"http://{LOOPBACK}:{port}/"
        print(f"polydecomp is at {address} (Ctrl-C stops it)", flush=True)
        if not arguments.no_browser:  # in a thread, as a text browser would wait to be closed
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        server.serve_forever()
    return DONE


def _listener(port: int | None) -> socket.socket:
    """Bound here, since the framework would print its own words and exit."""
    try:
        return socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except (OSError, OverflowError) as error:
        if port is None:
            return _listener(0)
        raise InputError(Option("port"), f" {port} cannot be used: {error}") from None
