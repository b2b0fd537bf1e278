"""The table of pieces with their outlines, as GeoParquet."""

import io
import json
from typing import Any

import shapely

from polydecomp.formats.decoding.records import parquet_library
from polydecomp.formats.writers.export import Export
from polydecomp.formats.writers.spreadsheet import piece_table

GEOMETRY = "geometry"
# Without a stated null, a reader would take the coordinates for longitude and latitude.
DESCRIPTION = {
    "version": "1.0.0",
    "primary_column": GEOMETRY,
    "columns": {GEOMETRY: {"encoding": "WKB", "geometry_types": ["Polygon"], "crs": None}},
}


def write(export: Export) -> bytes:
    parquet = parquet_library()
    import pyarrow

    header, rows = piece_table(export.result)
    columns = dict(zip(header, map(_of_one_type, zip(*rows, strict=True)), strict=True))
    columns[GEOMETRY] = shapely.to_wkb([piece.polygon for piece in export.result.pieces]).tolist()
    table = pyarrow.table(columns).replace_schema_metadata({"geo": json.dumps(DESCRIPTION)})
    parquet.write_table(table, buffer := io.BytesIO())
    return buffer.getvalue()


def _of_one_type(values: tuple[Any, ...]) -> list[Any]:
    if any(isinstance(value, str) for value in values):
        return [None if value is None else str(value) for value in values]
    return list(values)
