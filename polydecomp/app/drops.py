"""What a dropped file is meant as."""

import contextlib
import re
from pathlib import Path

from polydecomp.errors import InputError
from polydecomp.formats.decoding.cells import Sheet
from polydecomp.formats.decoding.headers import titled, x_and_y
from polydecomp.formats.decoding.images import JPEG, PNG, TIFF
from polydecomp.formats.decoding.pyramid import is_scan
from polydecomp.formats.decoding.source import ZIP, Source
from polydecomp.formats.readers.mask import is_photograph
from polydecomp.formats.readers.well_table import well_rows
from polydecomp.formats.result_format import HEADER

HEAD = 1_000_000  # bytes that are looked at; a table of wells is never longer
SIGNS = {
    "result": rf'"{HEADER}"\s*:\s*\{{',
    "instrument": r"(?i)<ImageData[\s>]|\A\W*PALMRobo Elements",
}
PIECE = re.compile(rb'"name"\s*:\s*"[^"]* fragment \d+"')


def kind_of(path: Path) -> str:
    """One of "image", "result", "pieces" from QuPath, "instrument", "wells" and "outlines"."""
    with path.open("rb") as stream:
        head = stream.read(HEAD)
    with contextlib.suppress(InputError):  # the reader will say what is wrong with it
        if head.startswith(JPEG) or (head.startswith(TIFF) and is_scan(path)):
            return "image"
        if head.startswith((PNG, *TIFF)):
            return "image" if is_photograph(Source.open(path)) else "outlines"
        source = Source.open(path) if head.startswith(ZIP) else Source(head)
        for kind, sign in SIGNS.items():
            if re.search(sign, source.head):
                return kind
        if '"geometry"' in source.head:
            return "pieces" if PIECE.search(path.read_bytes()) else "outlines"
        is_table = not source.head.startswith("<") and len(head) < HEAD
        if is_table and titled(Sheet(source), x_and_y) is None and well_rows(source):
            return "wells"
    return "outlines"
