"""Tell a file's format by its content, and hand it to its reader."""

import re
from collections.abc import Callable
from importlib import import_module

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding import images
from polydecomp.formats.decoding.drawing import Drawing
from polydecomp.formats.decoding.parquet import PARQUET
from polydecomp.formats.decoding.source import ZIP, Source
from polydecomp.formats.instruments import BY_NAME
from polydecomp.formats.readers import cellpose, cosmx, dsa, napari, wkt, xenium

# Each format's module and function, imported only when a file needs it.
READERS = {
    "geojson": ("geojson", "read"),
    "dsa": ("dsa", "read"),
    "geoparquet": ("geoparquet", "read"),
    "asap": ("asap", "read"),
    "aperio": ("aperio", "read"),
    "halo": ("aperio", "read"),
    "ndpa": ("ndpa", "read"),
    "imagej": ("imagej", "read"),
    "mask": ("mask", "read"),
    "napari": ("napari", "read"),
    "xenium": ("xenium", "read_cells"),
    "xenium-explorer": ("xenium", "read_selections"),
    "cosmx": ("cosmx", "read"),
    "cellpose": ("cellpose", "read"),
    "table": ("table", "read"),
    "wkt": ("wkt", "read"),
}
# Tables that a known tool wrote, and what gives each away near its start.
DIALECTS = {
    "napari": napari.NAPARI_HEADER,
    "xenium": xenium.CELLS_SIGN,
    "xenium-explorer": xenium.SELECTION_SIGN,
    "cosmx": cosmx.COSMX_HEADER,
    "cellpose": cellpose.CELLPOSE_START,
}
HEADER_CHARACTERS = 3000  # characters within which a table's header stands
REFUSED = {
    images.JPEG: "a JPEG is a photograph or a mask with blurred values; save masks as PNG or TIFF",
    b"\xac\xed\x00\x05": "a QuPath .qpdata file; use File > Export objects as GeoJSON in QuPath",
    b"\xd0\xcf\x11\xe0": "an Excel workbook of the old kind; save it as .xlsx or CSV",
}


def read_drawing(source: Source) -> tuple[str, Drawing]:
    """The format's name and all that is drawn in the file, points included."""
    if source.data.startswith(ZIP):
        source = _zipped_geojson(source) or source
    name = format_of(source)
    try:
        drawing = _reader(name)(source)
    except InputError as error:  # a guessed encoding may be the cause
        guessed = ("; the text is not UTF-8, so ", Option("encoding"), " may help")
        raise type(error)(*error.parts, *(guessed if source.is_guessed else ())) from None
    drawing.notes += source.notes
    return name, drawing


def _reader(name: str) -> Callable[[Source], Drawing]:
    if name in BY_NAME:
        return BY_NAME[name].read
    module, function = READERS[name]
    return getattr(import_module(f"polydecomp.formats.readers.{module}"), function)


def format_of(source: Source) -> str:
    data = source.data
    if images.is_sparse(data):
        return "mask"
    if data.startswith((b"Iout", ZIP)):
        return "imagej"
    if data.startswith((images.PNG, images.NPY, *images.TIFF)):
        return "mask"
    if data.startswith(PARQUET):
        return "geoparquet"
    for magic, why in REFUSED.items():
        if data.startswith(magic):
            raise InputError(why)
    head = source.head
    if re.match(r"\{|\[\s*(?:[\[{\]\d\"]|$)", head):
        return "dsa" if dsa.is_its(head) else "geojson"
    for instrument in BY_NAME.values():
        if instrument.recognises(source):
            return instrument.name
    if head.startswith("<"):
        return _xml_format(source)
    if wkt.START.search(head):
        return "wkt"
    return next(
        (name for name, sign in DIALECTS.items() if sign.search(head[:HEADER_CHARACTERS])), "table"
    )


def _xml_format(source: Source) -> str:
    root = source.xml
    if root.tag == "asap_annotations":
        return "asap"
    if root.find("ndpviewstate") is not None:
        return "ndpa"
    if root.tag == "annotations":
        return "aperio" if root.find(".//v") is None else "halo"
    raise InputError(f"XML with the root <{root.tag}> is not ASAP, Aperio, HALO, NDPA or Leica")


def _zipped_geojson(source: Source) -> Source | None:
    """QuPath can compress its export."""
    members = list(source.members((".geojson", ".json")))
    if len(members) > 1:
        raise InputError("the archive holds several GeoJSON files; unpack it and name them")
    return Source(members[0][1], source.encoding) if members else None
