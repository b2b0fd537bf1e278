"""Moving a drawing into another image, and settling its pixel size."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from polydecomp.choices import MATRIX_DIRECTIONS
from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.drawing import Drawing
from polydecomp.formats.decoding.source import about
from polydecomp.formats.readers.alignment import keypoints_in, matrix_in, xenium_pixel_size
from polydecomp.formats.readers.side_files import SideFiles, is_file
from polydecomp.geometry.affine import Fit, are_collinear, fitted, inverted, likely_slip
from polydecomp.geometry.arrays import Floats
from polydecomp.model.units import LEICA_GUESS, LEICA_UNIT, SAME_SCALE, Quantity, Scale, in_microns

AUTOMATIC_PIXEL_SIZE = "auto"
# QuPath measures a cell on its pixels, so its area is only about the outline's.
IMPLIED_AGREES = 0.05
MAX_SECTION_STRETCH = 0.25  # a neighbouring section is squeezed in cutting, but hardly by more
MAX_ALIGNMENT_MISFIT = 0.1  # of the landmarks' spread
Pairs = str | Path | Sequence[Any]


def downsample(drawing: Drawing, factor: float) -> None:
    if drawing.scale.unit != "px":
        raise InputError(
            Option("downsample"),
            f" is for pixels, and this file is in {drawing.scale.unit_name}; use ",
            Option("align"),
        )
    drawing.move(np.eye(3, 2) * factor, drawing.scale)
    drawing.notes.append(f"outlines and marks are multiplied by {factor:g}")


def align(drawing: Drawing, given: Sequence[str], side_files: SideFiles, path: Path) -> None:
    """By pairs of points, or by a matrix and the word for its direction. `path` is the input's."""
    direction = given[-1] if len(given) == 2 and given[-1] in MATRIX_DIRECTIONS else None
    matrix = keypoints = None
    if direction or is_file(given):
        with about(given[0]):
            source = side_files.open(given[0])
            matrix, keypoints = matrix_in(source), keypoints_in(source)
    # Xenium's own outlines are in µm, but those of proseg or SpatialData do not say so.
    is_xenium = direction == "xenium" or (direction is None and drawing.scale.is_physical)
    if direction == "xenium" or (is_xenium and keypoints is not None):
        _into_xenium_pixels(drawing, xenium_pixel_size(path))
    elif direction and drawing.scale.is_physical:
        drawing.warnings.append(
            f"{given[0]} is applied to {drawing.scale.unit}; if it is Xenium Explorer's, it is in "
            f"pixels, and needs `xenium` in place of `{direction}`"
        )
    if matrix is not None:
        _by_matrix(drawing, matrix, given[0], direction)
    elif keypoints is not None:
        backwards = is_xenium or direction == "inverse"
        _by_pairs(drawing, (keypoints if backwards else np.roll(keypoints, 2, axis=1)).tolist())
        if direction is None and not is_xenium:
            drawing.warnings.append(
                f"the outlines are taken to be of the aligned image, and moved onto Xenium's; if "
                f"they are in Xenium's µm, write `xenium` after {given[0]}"
            )
    elif direction:
        raise InputError(
            f"{given[0]} is no 3 by 3 matrix: save three rows of three numbers, without titles or "
            f"row numbers, and with 0, 0, 1 as the last. If it holds pairs of points, leave out "
            f"{direction!r}"
        )
    else:
        _by_pairs(drawing, side_files.pairs(given, drawing.points, "align"))


def _into_xenium_pixels(drawing: Drawing, pixel_size: float) -> None:
    """From the file's own coordinates, whatever SpatialData's transformation has made of them."""
    if drawing.moved_by is not None:
        drawing.move(inverted(drawing.moved_by), drawing.scale)
    drawing.scale = Scale("µm", 1.0)
    drawing.move(np.eye(3, 2) / pixel_size, Scale())
    drawing.notes.append(f"the outlines are taken as µm, with {pixel_size:g} µm to Xenium's pixel")


def _by_matrix(drawing: Drawing, matrix: Floats, name: str, direction: str | None) -> None:
    if direction is None:
        raise InputError(
            Option("align"),
            f": {name} is a matrix, and does not say which way it maps. After its name, write "
            "`xenium` if it is Xenium Explorer's and the outlines are Xenium's, in µm; `forward` "
            "if it takes the outlines' coordinates to the other image's; or `inverse` if it takes "
            "the other image's to the outlines'",
        )
    fit = Fit(matrix if direction == "forward" else inverted(matrix), np.zeros(1), 1.0)
    if fit.stretch > MAX_SECTION_STRETCH:
        drawing.warnings.append(
            f"the matrix of --align stretches one direction by {fit.stretch:.0%}"
        )
    _move(drawing, fit, "the matrix" if direction == "forward" else "the inverse of the matrix")


def _move(drawing: Drawing, fit: Fit, means: str) -> None:
    mirrors = "mirrors" if fit.mirrors != drawing.scale.y_up else "does not mirror"
    drawing.move(fit.matrix, Scale())
    microns = drawing.scale.microns
    size = f"; the other image then has {microns:.4g} µm to a pixel" if microns else ""
    drawing.notes.append(
        f"aligned by {means}; it scales by {fit.factor:.4g} and {mirrors} the outlines{size}"
    )


def _by_pairs(drawing: Drawing, rows: list[list[float]]) -> None:
    if len(rows) < 3:
        raise InputError(
            Option("align"), f" needs three or more pairs of points, found {len(rows)}"
        )
    here, there = np.hsplit(np.array(rows), 2)
    if are_collinear(here) or are_collinear(there):
        raise InputError(Option("align"), ": the points are collinear: they lie on one line")
    fit = fitted(here, there)
    if not _is_plausible(fit):
        off = fit.residuals.max()
        amounts = f"stretch one direction by {fit.stretch:.0%}, with a residual of {off:.3g} px"
        # Three pairs fit any map exactly, so only a fourth can show that they are wrong.
        slip = likely_slip(here, there, _is_plausible)
        if fit.misfit > MAX_ALIGNMENT_MISFIT:
            raise InputError(
                Option("align"), f" cannot be right: the pairs {amounts}; {slip or 'check each'}"
            )
        drawing.warnings.append(f"the pairs of --align {amounts}; {slip or 'check each'}")
    _move(drawing, fit, f"a {fit.report('px')}")


def _is_plausible(fit: Fit) -> bool:
    return fit.stretch <= MAX_SECTION_STRETCH and fit.misfit <= MAX_ALIGNMENT_MISFIT


def set_pixel_size(drawing: Drawing, given: Quantity | None) -> None:
    stated, implied = drawing.scale, drawing.implied_pixel_size
    if given is None:
        if implied and not stated.microns:
            drawing.notes.append(
                f"the areas that QuPath measured imply {implied:.4g} µm to a pixel; "
                "--pixel-size auto uses that"
            )
        return
    if stated.is_physical:
        drawing.notes.append(
            f"the pixel size is ignored: this file's coordinates are {stated.unit}"
        )
    elif str(given).strip().lower() == AUTOMATIC_PIXEL_SIZE:
        _take_implied(drawing)
    else:
        _take_given(drawing, in_microns(given))


def _take_implied(drawing: Drawing) -> None:
    if drawing.scale.microns:
        return
    if not (implied := drawing.implied_pixel_size):
        raise InputError(
            Option("pixel_size", AUTOMATIC_PIXEL_SIZE),
            " needs cells whose areas QuPath measured in µm, and this file has none; give the "
            "number, which QuPath shows in its Image tab",
        )
    drawing.scale = replace(drawing.scale, microns=float(f"{implied:.4g}"))
    drawing.notes.append(f"the pixel size is {implied:.4g} µm, from the areas that QuPath measured")


def _take_given(drawing: Drawing, size: float) -> None:
    stated, implied = drawing.scale, drawing.implied_pixel_size
    scale = replace(stated, microns=size)
    if stated.unit == LEICA_UNIT:
        scale = replace(stated, microns=size / stated.leica_units)
        drawing.warnings += [LEICA_GUESS] * (stated.units_per_pixel is None)
    if stated.microns and abs(stated.microns / scale.factor - 1) > SAME_SCALE:
        drawing.warnings.append(f"the given pixel size replaces the file's {stated.microns:g} µm")
    elif implied and abs(size / implied - 1) > IMPLIED_AGREES:
        drawing.warnings.append(
            f"the areas that QuPath measured imply {implied:.4g} µm to a pixel, not {size:g}; if "
            f"they are right, every area is {(implied / size) ** 2:.3g} times what is shown"
        )
    drawing.scale = scale
