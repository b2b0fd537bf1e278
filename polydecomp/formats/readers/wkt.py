"""Well-known text: one geometry, several after each other, or a table with a column of them."""

import re

import numpy as np
import shapely

from polydecomp.errors import InputError
from polydecomp.formats.decoding import limits
from polydecomp.formats.decoding.cells import Sheet
from polydecomp.formats.decoding.drawing import Drawing
from polydecomp.formats.decoding.headers import cell_at, named_columns, words
from polydecomp.formats.decoding.qupath import CELL_TYPES, class_of
from polydecomp.formats.decoding.source import Source, library_errors
from polydecomp.formats.readers.table import CLASS_WORDS, NAME_WORDS

START = re.compile(
    r"\b(?:(?:MULTI)?(?:POLYGON|POINT|LINESTRING)|GEOMETRYCOLLECTION)\s*(?:ZM?|M)?\s*"
    r"(?:EMPTY\b|\((?=\s*(?:[-+.\d(]|[A-Z]+\s*[(ZME])))",
    re.IGNORECASE,
)
WKT_WORDS = ("wkt", "geometry", "geom")


def _read_plain(source: Source) -> Drawing:
    drawing, text, at = Drawing(closes_rings=True), source.text, 0
    limits.at_most(text.count(","), limits.MAX_VERTICES, "vertices")
    while match := START.search(text, at):
        at = match.end() if match[0][-1] != "(" else _closing(text, match.end())
        drawing.add_geometry(parse(text[match.start() : at]))
    return drawing


def parse(text: str) -> shapely.Geometry:
    text = " ".join(text.split())  # GEOS knows no other kinds of space
    codes = np.frombuffer(text.encode(), dtype=np.uint8)
    brackets = codes[(codes == ord("(")) | (codes == ord(")"))]
    depth = np.cumsum(np.where(brackets == ord("("), 1, -1)).max(initial=0)
    limits.at_most(depth, limits.MAX_DEPTH, "levels of nested WKT")  # GEOS would recurse
    if re.search(r"\b(nan|inf)", text, re.IGNORECASE):
        raise InputError("the WKT has a NaN or infinite coordinate")
    with library_errors("WKT geometry"), np.errstate(all="ignore"):
        # Open rings are closed. What that cannot fix is parsed again for the library's message.
        geometry = shapely.from_wkt(text, on_invalid="fix")
        return shapely.from_wkt(text) if geometry is None else geometry


def _closing(text: str, start: int) -> int:
    depth = 1
    for bracket in re.compile(r"[()]").finditer(text, start):
        depth += 1 if bracket[0] == "(" else -1
        if not depth:
            return bracket.end()
    raise InputError("the WKT ends before its brackets close")


def read(source: Source) -> Drawing:
    """WKT with the names and classes in the columns beside it. Plain WKT has no such columns."""
    if not re.search(r"\"\s*[A-Za-z]+[\sZM]*\(|[\t;|] *[A-Za-z]+[\sZM]*\(|\) *[\t;|]", source.text):
        return _read_plain(source)

    def is_wkt(cell: str) -> bool:
        return bool(START.match(cell)) and cell.count("(") == cell.count(")")

    rows = list(Sheet(source, lambda rows: sum(any(map(is_wkt, c)) * min(len(c), 2) for c in rows)))
    commas = sum(text.count(",") for _, cells in rows for text in cells if START.match(text))
    limits.at_most(commas, limits.MAX_VERTICES, "vertices")
    drawing, header = Drawing(closes_rings=True), list[str]()
    for line, cells in rows:
        shape = next(filter(is_wkt, cells), None)
        if shape is not None:
            name, label, well, kind = (
                next((cell_at(cells, at) for at in found), "")
                for found in (
                    *(
                        named_columns(header, titles)
                        for titles in (NAME_WORDS, CLASS_WORDS, ["well"])
                    ),
                    [at for at, title in enumerate(header) if words(title) == ["object", "type"]],
                )
            )
            role = {"well": well or None, "cell": kind.lower() in CELL_TYPES}
            drawing.add_geometry(parse(shape), name, class_of({"class": label}), **role)
        elif any(START.search(cell) for cell in cells):
            raise InputError(f"line {line}: the WKT is cut short or spread over several cells")
        elif not drawing.annotations and (
            len(cells) > len(header) or not named_columns(header, WKT_WORDS)
        ):
            header = cells
        else:
            drawing.skipped["WKT-less row"] += 1
    return drawing
