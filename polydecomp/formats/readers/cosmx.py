"""CosMx cell polygons. Ids and local coordinates start anew in each field of view."""

import itertools
import re

import numpy as np

from polydecomp.errors import InputError
from polydecomp.formats.decoding.drawing import FOV_AND_CELL, Drawing
from polydecomp.formats.decoding.grouping import outline_rows
from polydecomp.formats.decoding.headers import TitledRows
from polydecomp.formats.decoding.source import Source
from polydecomp.formats.decoding.vertex_rows import column_titled, tool_table, vertices_of
from polydecomp.model.traits import Traits
from polydecomp.model.units import Scale

COMPARED_ROWS = 5000  # rows in which the local and the global y are compared
SAME_OFFSET_PIXELS = 0.01  # px: they differ by the field's offset alone, but for rounding
COSMX_HEADER = re.compile(
    r"^(?=.*fov)(?=.*cell.?id).*x.?(?:global|local).?px", re.IGNORECASE | re.MULTILINE
)


def read(source: Source) -> Drawing:
    table = tool_table(source, _x_and_y, "CosMx")
    header, (x, y) = table.header, table.columns
    ids = [column_titled(header, name) for name in ("fov", "cellID", "cell")]
    vertices = vertices_of(table.rows, (x, y), ids, source)
    is_local = x == column_titled(header, "x_local_px")
    if is_local and len(vertices.columns[0].texts) > 2:
        raise InputError(
            "the table has several fields of view and only local coordinates, so they would pile "
            "up; export it with x_global_px and y_global_px"
        )
    y_up = False if is_local else _points_up(table, source)
    direction = {
        True: "; y points up, as it runs against y_local_px",
        False: "",
        None: "; nothing says which way y points, so it is taken to point down. "
        "Check for a mirror image",
    }
    drawing = Drawing(Scale(y_up=bool(y_up)))
    drawing.notes.append(
        f"the coordinates are taken from {header[x]} and {header[y]}{direction[y_up]}"
    )
    for rows, (fov, cell, full_id) in outline_rows(vertices, drawing):
        # Squidpy, Seurat and SpatialData put the two numbers the other way round.
        own = {FOV_AND_CELL: f"{fov}_{cell}", "cell_fov": f"{cell}_{fov}", "cell": full_id}
        name, traits = f"fov {fov} cell {cell}", Traits(True, own[FOV_AND_CELL])
        drawing.add_ring(vertices.points[rows], name, cell=True, traits=traits, ids=own)
    return drawing


def _points_up(table: TitledRows, source: Source) -> bool | None:
    """Local y is the row of the field's image. Exports differ in which way the global one runs."""
    if (local := column_titled(table.header, "y_local_px")) is None:
        return None
    rows = list(itertools.islice(table.rows, COMPARED_ROWS))
    fov = column_titled(table.header, "fov")
    both = vertices_of(rows, (local, table.columns[1]), [fov], source)
    steps = np.diff(both.points, axis=0)[np.diff(both.columns[0].codes) == 0]
    down, up = (
        bool((abs(steps[:, 0] - sign * steps[:, 1]) < SAME_OFFSET_PIXELS).all()) for sign in (1, -1)
    )
    return None if down == up else up


def _x_and_y(header: list[str]) -> list[int | None]:
    whole, local = (
        [column_titled(header, f"{axis}_{kind}_px") for axis in "xy"]
        for kind in ("global", "local")
    )
    return local if None in whole else whole
