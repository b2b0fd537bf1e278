"""Moving a drawing into another image, and settling its pixel size."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.drawing import Drawing
from polydecomp.formats.readers.side_files import SideFiles
from polydecomp.geometry.affine import Fit, are_collinear, fitted, likely_slip
from polydecomp.model.units import (
    LEICA_GUESS,
    LEICA_UNIT,
    SAME_SCALE,
    Quantity,
    Scale,
    in_microns,
)

AUTOMATIC_PIXEL_SIZE = "auto"
# QuPath measures a cell on its pixels, so its area is only about the outline's.
IMPLIED_AGREES = 0.05
MAX_SECTION_STRETCH = 0.25  # a neighbouring section is squeezed in cutting, but hardly by more
MAX_ALIGNMENT_MISFIT = 0.1  # of the landmarks' spread
Pairs = str | Path | Sequence[Any]


def downsampled(drawing: Drawing, factor: float) -> None:
    if drawing.scale.unit != "px":
        raise InputError(
            Option("downsample"),
            f" is for pixels, and this file is in {drawing.scale.unit_name}; use ",
            Option("align"),
        )
    drawing.move(np.eye(3, 2) * factor, drawing.scale)
    drawing.notes.append(f"outlines and marks are multiplied by {factor:g}")


def aligned(drawing: Drawing, pairs: Sequence[str], side_files: SideFiles) -> None:
    rows = side_files.pairs(pairs, drawing.points, "align")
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
    mirrors = "mirrors" if fit.mirrors != drawing.scale.y_up else "does not mirror"
    drawing.notes.append(
        f"aligned by a {fit.report('px')}; it scales by {fit.factor:.4g} and {mirrors} the outlines"
    )
    drawing.move(fit.matrix, Scale())


def _is_plausible(fit: Fit) -> bool:
    return fit.stretch <= MAX_SECTION_STRETCH and fit.misfit <= MAX_ALIGNMENT_MISFIT


def with_pixel_size(drawing: Drawing, given: Quantity | None) -> None:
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
