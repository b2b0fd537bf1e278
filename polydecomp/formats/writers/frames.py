"""The table of pieces with their outlines and typed columns: as GeoParquet, and as a data frame."""

import io
import json
from collections.abc import Iterator
from typing import Any

import shapely

from polydecomp.errors import InputError
from polydecomp.formats.decoding.numerals import as_written
from polydecomp.formats.decoding.parquet import parquet_library
from polydecomp.formats.writers.export import Export
from polydecomp.formats.writers.spreadsheet import piece_table
from polydecomp.model.result import Result

GEOMETRY = "geometry"
# A column has its type even when it is empty, so that several results can be read as one table.
WHOLE_COLUMNS = {"region", "plate", "shape", "grid_row", "grid_column"}
TEXT_COLUMNS = {
    "name", "class", "kind", "unit", "well", "flags", "reason", "sample", "area_unit", "xy_unit",
    "id", "band", "within",
}  # fmt: skip
PANDAS_TYPES = {"string": "string", "int64": "Int64", "double": "float64"}  # all take a blank
# Without a stated null, a reader would take the coordinates for longitude and latitude.
DESCRIPTION = {
    "version": "1.0.0",
    "primary_column": GEOMETRY,
    "columns": {GEOMETRY: {"encoding": "WKB", "geometry_types": ["Polygon"], "crs": None}},
}


def write(export: Export) -> bytes:
    parquet = parquet_library()
    import pyarrow

    columns = {
        title: pyarrow.array(cells, pyarrow.type_for_alias(kind))
        for title, kind, cells in _typed_columns(export.result)
    }
    columns[GEOMETRY] = shapely.to_wkb([piece.polygon for piece in export.result.pieces]).tolist()
    table = pyarrow.table(columns).replace_schema_metadata({"geo": json.dumps(DESCRIPTION)})
    parquet.write_table(table, buffer := io.BytesIO())
    return buffer.getvalue()


def to_frame(result: Result) -> Any:
    try:
        import geopandas
        import pandas
    except ImportError:
        raise InputError(
            'a data frame needs the extra `frame`: in the clone, run pip install ".[frame]"'
        ) from None
    columns = {
        title: pandas.array(cells, PANDAS_TYPES[kind])
        for title, kind, cells in _typed_columns(result)
    }
    return geopandas.GeoDataFrame(columns, geometry=[piece.polygon for piece in result.pieces])


def _typed_columns(result: Result) -> Iterator[tuple[str, str, list[Any]]]:
    """The title, Arrow's name for the type, and the cells of each."""
    header, rows = piece_table(result)
    for at, title in enumerate(header):
        values = [row[at] for row in rows]
        is_text = title in TEXT_COLUMNS or any(isinstance(value, str) for value in values)
        kind = "string" if is_text else "int64" if title in WHOLE_COLUMNS else "double"
        cells = [as_written(v) if is_text and v is not None else v for v in values]
        yield f"source_{title}" if title == GEOMETRY else title, kind, cells
