"""GeoParquet, as SpatialData and GeoPandas write it; and Xenium's boundaries as plain Parquet."""

import io
import json
from typing import Any

import numpy as np
import shapely

from polydecomp.errors import InputError
from polydecomp.formats.decoding import limits
from polydecomp.formats.decoding.drawing import Drawing, circle, text_or_none
from polydecomp.formats.decoding.qupath import LABEL_KEYS, class_of
from polydecomp.formats.decoding.records import parquet_library
from polydecomp.formats.decoding.source import Source, library_errors
from polydecomp.formats.decoding.vertex_rows import Column, Vertices
from polydecomp.formats.readers import spatialdata
from polydecomp.formats.readers.xenium import cell_drawing
from polydecomp.model.traits import Traits


def read(source: Source) -> Drawing:
    parquet = parquet_library()
    with library_errors("Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(source.data))
        stated, rows = file.schema_arrow.metadata or {}, file.metadata.num_rows
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        limits.at_most(
            sum(group.total_byte_size for group in groups), limits.MAX_BYTES, "bytes unpacked"
        )
        if b"geo" in stated:
            limits.at_most(rows, limits.MAX_REGIONS, "annotations")
            drawing = _shapes(file.read(use_threads=False).to_pydict(), stated)
            spatialdata.place(drawing, source.path)
            return drawing
        if {"cell_id", "vertex_x", "vertex_y"} <= set(file.schema_arrow.names):
            limits.at_most(rows, limits.MAX_VERTICES, "vertices")
            return _xenium(file.read(use_threads=False))
    raise InputError("the Parquet file is neither GeoParquet nor Xenium's table of boundaries")


def _xenium(table: Any) -> Drawing:
    def column(title: str) -> Column:
        coded = table[title].combine_chunks().dictionary_encode()
        texts = [
            v.decode() if isinstance(v, bytes) else str(v) for v in coded.dictionary.to_pylist()
        ]
        return Column(coded.indices.fill_null(-1).to_numpy() + 1, ["", *texts])

    points = np.column_stack([table[f"vertex_{axis}"].to_numpy() for axis in "xy"]).astype(float)
    columns = [column(title) for title in ("cell_id", "label_id") if title in table.column_names]
    return cell_drawing(Vertices(points, np.arange(len(points)) + 1, columns))


def _shapes(columns: dict[str, list[Any]], stated: dict[bytes, bytes]) -> Drawing:
    geo = json.loads(stated[b"geo"])
    primary = geo["primary_column"]
    if (encoding := geo["columns"][primary]["encoding"]) != "WKB":
        raise InputError(f"the geometry is stored as {encoding!r}; save it with the encoding WKB")
    shapes = shapely.from_wkb(columns[primary], on_invalid="fix")
    limits.at_most(shapely.get_num_coordinates(shapes).sum(), limits.MAX_VERTICES, "vertices")
    indices = json.loads(stated.get(b"pandas", b"{}")).get("index_columns", [])
    index = next((title.lower() for title in indices if isinstance(title, str)), None)
    known = (index, "id", "cell_id", "name", "well", *LABEL_KEYS)
    others = [t for t in columns if t not in geo["columns"] and t.lower() not in known]
    drawing = Drawing(closes_rings=True)
    if len(geo["columns"]) > 1:
        drawing.notes.append(f"the coordinates are taken from the column {primary!r}")
    for at, shape in enumerate(shapes):
        row = {title.lower(): values[at] for title, values in columns.items()}
        name, label = row.get("name") or row.get(str(index)), class_of(row)
        ids = (row.get("cell_id"), row.get("id"), row.get(str(index)))
        own_id = next(filter(None, map(text_or_none, ids)), None)
        traits = Traits(id=own_id, measurements={title: columns[title][at] for title in others})
        if isinstance(shape, shapely.Point) and row.get("radius"):
            drawing.add_ring(circle(shape.coords[0], row["radius"]), name, label, traits=traits)
        elif shape is None:
            drawing.skipped["empty outline"] += 1
        else:
            drawing.add_geometry(
                shape, name, label, well=text_or_none(row.get("well")), traits=traits
            )
    return drawing
