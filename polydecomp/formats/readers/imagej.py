"""ImageJ's .roi files and RoiSet.zip archives."""

import math
import re

import numpy as np
import shapely
from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE, ImagejRoi

from polydecomp.errors import InputError
from polydecomp.formats.decoding.drawing import (
    ELLIPSE_CORNERS,
    Drawing,
    coordinates,
    ellipse,
    rectangle,
)
from polydecomp.formats.decoding.images import quiet
from polydecomp.formats.decoding.source import Source, library_errors
from polydecomp.geometry.arrays import Floats, norm

RINGS = (ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED)
SPLINE_POINTS = 200  # or twice the nodes, if that is more
MOVE_TO, CLOSE_PATH = 0, 4  # in a composite's path; 1, 2 and 3 are curves of that degree


def read(source: Source) -> Drawing:
    drawing = Drawing()
    files = [("", source.data)] if source.data.startswith(b"Iout") else source.members((".roi",))
    for file_name, data in files:
        with (
            library_errors(f"ImageJ ROI {file_name}".strip()),
            quiet("roifile"),
            np.errstate(all="ignore"),
        ):
            _add(drawing, ImagejRoi.frombytes(data), file_name[:-4])
    return drawing


def _add(drawing: Drawing, roi: ImagejRoi, file_name: str) -> None:
    name, stated = roi.name or file_name, re.search(r"^class: (.*)$", roi.props, re.MULTILINE)
    label = stated[1] if stated else f"group {roi.group}" if roi.group else None
    box = [(roi.left, roi.top), (roi.right, roi.bottom)]
    corners = (
        [(roi.xd, roi.yd), (roi.xd + roi.widthd, roi.yd + roi.heightd)] if roi.subpixelrect else box
    )
    if roi.subtype in (ROI_SUBTYPE.TEXT, ROI_SUBTYPE.IMAGE):
        drawing.skipped["caption"] += 1
    elif roi.multi_coordinates is not None:
        drawing.add_geometry(_even_odd(_subpaths(roi.multi_coordinates.tolist())), name, label)
    elif roi.roitype in RINGS:
        ring = coordinates(roi.coordinates(), "an ImageJ ROI")
        drawing.add_ring(
            _spline(ring) if roi.options & ROI_OPTIONS.SPLINE_FIT else ring, name, label
        )
    elif roi.roitype == ROI_TYPE.OVAL:
        drawing.add_ring(ellipse(corners), name, label)
    elif roi.roitype == ROI_TYPE.RECT:
        drawing.add_ring(_rounded(rectangle(corners), roi.rounded_rect_arc_size / 2), name, label)
    elif roi.roitype == ROI_TYPE.POINT:
        drawing.add_points(roi.coordinates(), name)
    else:
        drawing.skipped["line"] += 1


def _rounded(box: Floats, radius: float) -> Floats:
    """Each corner is a quarter ellipse, as wide and high as the radius and the sides allow."""
    if radius <= 0:
        return box
    middle, half = box.mean(axis=0), np.ptp(box, axis=0) / 2
    radii = np.minimum(radius, half)
    angles = np.linspace(0, np.pi / 2, ELLIPSE_CORNERS // 4) + np.arange(4)[:, None] * np.pi / 2
    arcs = np.stack([np.cos(angles), np.sin(angles)], axis=2)
    ring = (middle + np.sign(arcs.mean(axis=1))[:, None] * (half - radii) + arcs * radii).reshape(
        -1, 2
    )
    return ring[norm(ring - np.roll(ring, 1, axis=0)) > 1e-9 * radius]


def _spline(nodes: Floats) -> Floats:
    """ImageJ's closed cubic spline, whose nodes lie the root of their distance apart."""
    from scipy.interpolate import CubicSpline  # slow to import

    nodes = nodes[(nodes != np.roll(nodes, 1, axis=0)).any(axis=1)]
    if len(nodes) < 3:
        return nodes
    closed = np.vstack([nodes, nodes[:1]])
    knots = np.concatenate([[0], np.cumsum(np.sqrt(norm(np.diff(closed, axis=0))))])
    places = np.linspace(0, knots[-1], max(SPLINE_POINTS, 2 * len(nodes)), endpoint=False)
    return CubicSpline(knots, closed, bc_type="periodic")(places)


def _subpaths(path: list[float]) -> list[Floats]:
    """The rings of a composite, with its Bézier curves flattened; roifile reads only lines."""
    rings: list[list[Floats]] = []
    at = 0
    while at < len(path):
        step = int(path[at])
        if not MOVE_TO <= step <= CLOSE_PATH:
            raise InputError(f"a composite ROI holds the unknown path step {step}")
        count = 0 if step == CLOSE_PATH else max(step, 1)
        points = np.reshape(path[at + 1 : at + 1 + 2 * count], (count, 2))
        at += 1 + 2 * count
        if step == MOVE_TO:
            rings.append([points])
        elif step != CLOSE_PATH:
            controls = np.vstack([rings[-1][-1][-1], points])
            t = np.linspace(0, 1, 2 if step == 1 else 25)[1:, None]
            weights = np.hstack(
                [math.comb(step, i) * t**i * (1 - t) ** (step - i) for i in range(step + 1)]
            )
            rings[-1].append(weights @ controls)
    return [coordinates(np.vstack(ring), "a composite ROI") for ring in rings]


def _even_odd(rings: list[Floats]) -> shapely.Geometry:
    """A composite's holes show only by nesting."""
    shapes = [
        shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)
        for ring in rings
        if len(ring) > 3 or (len(ring) == 3 and (ring[0] != ring[-1]).any())
    ] or [shapely.Polygon()]
    while len(shapes) > 1:
        odd = shapes[len(shapes) // 2 * 2 :]
        shapes = [*shapely.symmetric_difference(shapes[:-1:2], shapes[1::2]), *odd]
    return shapes[0]
