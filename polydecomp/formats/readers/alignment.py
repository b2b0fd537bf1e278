"""The files in which Xenium Explorer and other programs save how two images lie on each other.

Explorer's matrix takes a pixel of the image that was aligned, such as an H&E scan, to a pixel of
Xenium's own morphology image. So do its keypoints, from `alignment` to `fixed`. Xenium's outlines
are in µm. To reach the scan, they become pixels of the morphology image and then go backwards.
"""

import contextlib
from pathlib import Path

import numpy as np

from polydecomp.errors import InputError
from polydecomp.formats.decoding.headers import plain_title
from polydecomp.formats.decoding.source import Source, about, documents, library_errors
from polydecomp.formats.decoding.tables import table_with
from polydecomp.formats.readers.side_files import coordinates_in, is_table, untitled_rows
from polydecomp.geometry.arrays import Floats

XENIUM_PIXEL_MICRONS = 0.2125  # of the morphology image, unless its experiment says otherwise
XENIUM_EXPERIMENT = "experiment.xenium"
KEYPOINT_TITLES = ("fixedx", "fixedy", "alignmentx", "alignmenty")


def matrix_in(source: Source) -> Floats | None:
    """If the file has 3 by 3 numbers: (x, y, 1) @ matrix is then a point's new place."""
    rows: list[list[float]] = []
    with contextlib.suppress(InputError):  # it may hold pairs of points, whose reader will say why
        rows = untitled_rows(source, 3, has_counter=False)[1] if is_table(source) else []
    if len(rows) != 3 or not (
        np.allclose(rows[2], (0, 0, 1)) or np.allclose(np.array(rows)[:, 2], (0, 0, 1))
    ):
        return None
    if not np.allclose(rows[2], (0, 0, 1)):
        raise InputError("the matrix has its shift in the last row; swap its rows and columns")
    matrix = np.array(rows)[:2].T
    if np.linalg.matrix_rank(matrix[:2]) < 2:
        raise InputError("the matrix flattens the outlines into a line")
    return matrix


def keypoints_in(source: Source) -> Floats | None:
    """Rows of x and y in Xenium's pixels and in the other image's, if the file has Explorer's."""

    def columns(header: list[str]) -> list[int | None]:
        titles = list(map(plain_title, header))
        return [titles.index(title) if title in titles else None for title in KEYPOINT_TITLES]

    found = table_with(source, columns) if is_table(source) else None
    return None if found is None else np.array(coordinates_in(found[1])).reshape(-1, 4)


def xenium_pixel_size(outlines: Path) -> float:
    """In µm, from the experiment's file beside the outlines if it is there."""
    path = outlines.with_name(XENIUM_EXPERIMENT)
    if not path.is_file():
        return XENIUM_PIXEL_MICRONS
    with about(path), library_errors("Xenium experiment"):
        if not (size := float(documents(Source.open(path))[0]["pixel_size"])) > 0:
            raise InputError(f"its pixel_size is {size}")
        return size
