"""A shapes layer that napari saved as CSV: the last two axes are the row and the column."""

import re

from polydecomp.errors import InputError
from polydecomp.formats.decoding.drawing import Drawing, ellipse_between
from polydecomp.formats.decoding.grouping import outline_rows
from polydecomp.formats.decoding.headers import cell_at
from polydecomp.formats.decoding.source import Source
from polydecomp.formats.decoding.vertex_rows import column_titled, tool_table, vertices_of

NAPARI_HEADER = re.compile(r"shape.?type.*axis.?1|axis.?1.*shape.?type", re.IGNORECASE)


def read(source: Source) -> Drawing:
    table = tool_table(source, _x_and_y, "napari")
    header, rows, (x, y) = table.header, table.rows, table.columns
    ids = [column_titled(header, name) for name in ("index", "shape-type")]
    vertices, drawing = vertices_of(rows, (x, y), ids, source), Drawing()
    # A line has two rows, and that is no slip here.
    for members, (index, kind) in outline_rows(vertices, Drawing()):
        kind, ring, name = kind.lower(), vertices.points[members], index and f"shape {index}"
        if kind in ("polygon", "rectangle") and len(ring) > 2:
            drawing.add_ring(ring, name)
        elif kind == "ellipse" and len(ring) == 4:  # the corners of its box, which may be turned
            drawing.add_ring(ellipse_between(ring[0], ring[1], ring[3]), name)
        elif kind in ("line", "path", "polyline"):
            drawing.skipped["line"] += 1
        else:
            raise InputError(
                f"line {vertices.lines[members[0]]}: {kind!r} of {len(ring)} points is no shape"
            )
    leading = _axes(header)[:-2]
    if leading:
        drawing.notes.append(f"x and y are the last two axes, {header[x]} and {header[y]}")
    drawing.warn_of_planes({" ".join(cell_at(row, at) for at in leading) for _, row in rows})
    return drawing


def _axes(header: list[str]) -> list[int]:
    found = (column_titled(header, f"axis-{number}") for number in range(len(header)))
    return [column for column in found if column is not None]


def _x_and_y(header: list[str]) -> list[int | None]:
    axes = _axes(header)
    return [axes[-1], axes[-2]] if len(axes) > 1 else [None]
