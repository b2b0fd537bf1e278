"""The transformation that SpatialData keeps beside a Parquet file of shapes."""

from pathlib import Path
from typing import Any

import numpy as np

from polydecomp.errors import InputError
from polydecomp.formats.decoding.drawing import Drawing
from polydecomp.formats.decoding.source import Source, about, documents, library_errors
from polydecomp.geometry.arrays import Floats

ATTRIBUTES = ("zarr.json", ".zattrs")  # of Zarr 3, and of Zarr 2
USUAL_SYSTEM = "global"


def place(drawing: Drawing, shapes: Path | None) -> None:
    """Move the shapes into the coordinate system that they share with the store's images."""
    for path in [shapes.with_name(name) for name in ATTRIBUTES] if shapes else ():
        if not path.is_file():
            continue
        with about(path.name), library_errors("SpatialData transformation"):
            stored = documents(Source.open(path))[0]
            if listed := stored.get("attributes", stored).get("coordinateTransformations"):
                name, matrix = _chosen(listed)
                drawing.move(matrix, drawing.scale)
                drawing.notes.append(
                    f"the shapes are moved into the system {name!r}, by {path.name}"
                )
                return
    drawing.notes.append(
        "the shapes are taken as stored; SpatialData keeps their transformation in a file beside "
        "them, and there is none"
    )


def _chosen(listed: list[dict[str, Any]]) -> tuple[str, Floats]:
    systems = {str((item.get("output") or {}).get("name", USUAL_SYSTEM)): item for item in listed}
    name = USUAL_SYSTEM if USUAL_SYSTEM in systems else next(iter(systems))
    matrices = {
        key: _matrix(item, _axes(item, "input", ["x", "y"])) for key, item in systems.items()
    }
    if name != USUAL_SYSTEM and not all(np.allclose(m, matrices[name]) for m in matrices.values()):
        raise InputError(
            f"the shapes have a place in several coordinate systems ({', '.join(systems)}), and "
            f"none is {USUAL_SYSTEM!r}; copy the file out of its folder, and place it with --align"
        )
    return name, matrices[name][:, :2]


def _axes(item: dict[str, Any], side: str, otherwise: list[str]) -> list[str]:
    axes = (item.get(side) or {}).get("axes")
    return (
        [axis["name"] if isinstance(axis, dict) else axis for axis in axes] if axes else otherwise
    )


def _matrix(item: dict[str, Any], axes: list[str]) -> Floats:
    """(x, y, 1) @ matrix is the moved (x, y, 1). A third axis is dropped."""
    axes, kind, matrix = _axes(item, "input", axes), item["type"], np.eye(3)
    plane = [axes.index("x"), axes.index("y")]
    if kind == "sequence":
        for step in item["transformations"]:
            matrix = matrix @ _matrix(step, axes)
    elif kind == "scale":
        matrix[[0, 1], [0, 1]] = np.array(item["scale"])[plane]
    elif kind == "translation":
        matrix[2, :2] = np.array(item["translation"])[plane]
    elif kind == "affine":
        rows = [_axes(item, "output", axes).index(axis) for axis in "xy"]
        matrix[:, :2] = np.array(item["affine"])[np.ix_(rows, [*plane, len(axes)])].T
    elif kind != "identity":
        raise InputError(f"the transformation {kind!r} is not supported")
    if not np.linalg.det(matrix):
        raise InputError("the transformation flattens the shapes")
    return matrix
