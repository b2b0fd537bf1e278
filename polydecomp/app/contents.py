"""What kind of file a drop brings, by its content. A table may still be many things."""

import contextlib
import re
from functools import lru_cache
from pathlib import Path

from polydecomp.app.form import CHECKED
from polydecomp.errors import InputError
from polydecomp.formats.decoding.images import JPEG, PNG, TIFF
from polydecomp.formats.decoding.pyramid import is_scan
from polydecomp.formats.decoding.source import Source
from polydecomp.formats.detection import DIALECTS, format_of
from polydecomp.formats.instruments import BY_NAME
from polydecomp.formats.paths import is_result
from polydecomp.formats.readers.mask import is_photograph
from polydecomp.model.experiment import RESULT

EXPERIMENT_FILE, IMAGE, DRAWN, ANY_TABLE = "experiment", "image", "drawing", "table"
TABLE_FORMATS = ("table", "wkt", "geoparquet", *DIALECTS)
INSPECTED_BYTES = 100_000  # an experiment's first slide follows its common options
KEPT_KINDS = 1024  # more files than a drop has. A path always has the same content.


@lru_cache(KEPT_KINDS)
def kind_of(path: str) -> str:
    """One of the four above, a saved result, or a file to check."""
    with Path(path).open("rb") as stream:
        start = stream.read(INSPECTED_BYTES)
    if is_result(start):
        return RESULT
    # A broken experiment has only its name to go by, and its reader will say what is wrong.
    is_report = start.startswith(b"<")  # it quotes its experiment
    has_slides = re.search(rb"(?m)^\[\[slide\]\]", start) and not is_report
    if has_slides or path.lower().endswith(".toml"):
        return EXPERIMENT_FILE
    with contextlib.suppress(InputError):  # the reader of drawings will say what is wrong
        if start.startswith(JPEG) or (start.startswith(TIFF) and is_scan(Path(path))):
            return IMAGE
        source = Source.open(path)
        if start.startswith((PNG, *TIFF)):
            return IMAGE if is_photograph(source) else DRAWN
        if (name := format_of(source)) in BY_NAME:
            return CHECKED
        return ANY_TABLE if name in TABLE_FORMATS else DRAWN
    return DRAWN
