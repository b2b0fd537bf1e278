"""Calibration marks for Leica instruments, and the image-to-stage map for Zeiss PALM."""

from collections.abc import Sequence

import numpy as np
from shapely import Polygon

from polydecomp.errors import InputError, Option
from polydecomp.geometry.affine import Fit, are_collinear, fitted, likely_slip
from polydecomp.geometry.arrays import Floats, centres_of
from polydecomp.model.slide import Mark
from polydecomp.model.units import Scale

USUAL_DISTORTION = 0.02  # more than a slide or a stated pixel size is mostly off by
MAX_DISTORTION = 0.10  # a section shrinks by a few percent as it dries, and never by this much
MAX_STAGE_MISFIT = 0.05  # of the landmarks' spread: far more than anyone misses a landmark by
FINEST_PIXEL = 0.02  # µm: under what any light microscope samples
OTHER_UNITS = {"millimetres": 1e3, "centimetres": 1e4, "nanometres": 1e-3}
HOW_TO_MARK = (
    "In QuPath, add three points with the Points tool, each as its own annotation, on landmarks "
    "round the tissue that you can find at the microscope. Name them calib1, calib2 and calib3 "
    "and export them with the regions. Or give three X,Y pairs as ",
    Option("calibration"),
)
# An error in finding a mark grows by the sum of a place's absolute barycentric coordinates.
FAR_FROM_MARKS_FACTOR = 3.0


def marks_of(points: Sequence[Mark | Sequence[float]]) -> tuple[Mark, ...]:
    return tuple(_mark(point, number) for number, point in enumerate(points, start=1))


def _mark(point: Mark | Sequence[float], number: int) -> Mark:
    if isinstance(point, Mark):
        return point
    try:
        x, y = point
        return Mark(f"calib{number}", float(x), float(y))
    except (TypeError, ValueError):
        raise InputError(Option("calibration"), f": expected (x, y), got {point!r}") from None


def three_marks(marks: Sequence[Mark]) -> Floats:
    """The first three marks, if they can calibrate an instrument."""
    if len(marks) < 3:
        raise InputError(
            f"a Leica file needs three calibration marks, found {len(marks)}. ", *HOW_TO_MARK
        )
    places = np.array([(mark.x, mark.y) for mark in marks[:3]], dtype=float)
    if are_collinear(places):
        names = ", ".join(mark.name for mark in marks[:3])
        raise InputError(
            f"the calibration marks ({names}) are collinear: they lie on one line. ", *HOW_TO_MARK
        )
    return places


def far_outside(marks: Floats, shapes: Sequence[Polygon]) -> int:
    """How many shapes lie where the calibration's error is more than tripled."""
    centres = centres_of(shapes)
    shares = (centres - marks[0]) @ np.linalg.inv(marks[1:] - marks[0])
    return int(
        (abs(shares).sum(axis=1) + abs(1 - shares.sum(axis=1)) > FAR_FROM_MARKS_FACTOR).sum()
    )


def stage_map(pairs: Sequence[Sequence[float]], scale: Scale) -> Fit:
    """The map to the stage's µm, from rows of image x, image y, stage x and stage y."""
    if len(pairs) < 3 or any(len(pair) != 4 for pair in pairs):
        raise InputError(
            f"a PALM file needs three or more image-to-stage point pairs, found {len(pairs)}. "
            "Note the stage position of landmarks in the image, and give each as "
            "X,Y=STAGEX,STAGEY in ",
            Option("stage_points"),
        )
    image, stage = np.hsplit(np.array(pairs, dtype=float), 2)
    if are_collinear(image) or are_collinear(stage):
        raise InputError(Option("stage_points"), ": the points are collinear: they lie on one line")
    fit = fitted(image, stage)
    if fault := _distortion(fit):
        slip = likely_slip(image, stage, lambda mended: not _distortion(mended))
        cause = slip or "check each pair for a swap or a mistyped digit"
        raise InputError(Option("stage_points"), f" cannot be right: {fault}; {cause}")
    if fault := _wrong_size(fit, scale):
        raise InputError(Option("stage_points"), f" cannot be right: {fault}")
    return fit


def stage_doubts(fit: Fit, scale: Scale) -> list[str]:
    """On a map that is possible, but further off than a slide usually is."""
    found = []
    if fit.stretch > USUAL_DISTORTION:
        found.append(f"the stage fit stretches one direction by {fit.stretch:.0%}; check the pairs")
    if scale.microns and abs(fit.factor / scale.microns - 1) > USUAL_DISTORTION:
        found.append(_both_sizes(fit, scale))
    return found


def _distortion(fit: Fit) -> str | None:
    if fit.misfit > MAX_STAGE_MISFIT:
        return f"one of them is {fit.residuals.max():,.0f} µm off the fit"
    if fit.stretch > MAX_DISTORTION:
        return f"they stretch one direction by {fit.stretch:.0%}"
    return None


def _wrong_size(fit: Fit, scale: Scale) -> str | None:
    if scale.microns is None:
        if scale.unit != "px" or fit.factor >= FINEST_PIXEL:
            return None
        return (
            f"they make a pixel {fit.factor:.3g} µm wide; the stage positions seem to be in "
            "millimetres, and must be in µm"
        )

    def is_about(microns: float) -> bool:
        return abs(fit.factor * microns / scale.factor - 1) <= MAX_DISTORTION

    if is_about(1):
        return None
    for unit, microns in OTHER_UNITS.items():
        if is_about(microns):
            return (
                f"{_both_sizes(fit, scale)}; the stage positions seem to be in {unit}, and must "
                "be in µm"
            )
    return (
        f"{_both_sizes(fit, scale)}; the pixel size may be wrong, or the points come from an image "
        "of another size"
    )


def _both_sizes(fit: Fit, scale: Scale) -> str:
    return (
        f"the stage fit has {fit.factor:.4g} µm to a step of the coordinates, and the outlines "
        f"{scale.factor:.4g}"
    )
