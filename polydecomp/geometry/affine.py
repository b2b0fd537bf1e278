"""An affine map fitted to pairs of points, and the slips that spoil such pairs."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from polydecomp.errors import InputError
from polydecomp.geometry.arrays import Floats, norm

COLLINEAR_WIDTH_SHARE = 0.01  # points thinner than this share of their length lie on a line
MAX_SEARCHED_PAIRS = 30  # pairs among which a slip is looked for; more were not typed by hand


@dataclass(frozen=True, eq=False)
class Fit:
    """(x, y, 1) @ matrix is a point's new place."""

    matrix: Floats
    residuals: Floats  # how far each pair is off, in the new units
    spread: float  # the root mean square distance of the new points from their middle

    @property
    def factor(self) -> float:
        return factor_of(self.matrix)

    @property
    def stretch(self) -> float:
        """By what share one direction is scaled more than another."""
        longest, shortest = np.linalg.svd(self.matrix[:2], compute_uv=False)
        return float(longest / shortest - 1) if shortest else np.inf

    @property
    def misfit(self) -> float:
        """The largest residual, as a share of the spread."""
        return float(self.residuals.max() / self.spread)

    @property
    def mirrors(self) -> bool:
        return bool(np.linalg.det(self.matrix[:2]) < 0)

    def report(self, unit: str) -> str:
        rms, count = np.sqrt(np.mean(self.residuals**2)), len(self.residuals)
        exact = "; three pairs always fit exactly, so a fourth would test them"
        return (
            f"fit over {count} point pairs: residual {rms:.2f} {unit} RMS, "
            f"{self.residuals.max():.2f} {unit} at most{exact if count == 3 else ''}"
        )


def fitted(old: Floats, new: Floats) -> Fit:
    """By least squares."""
    old_middle, new_middle = old.mean(axis=0), new.mean(axis=0)
    linear = np.linalg.lstsq(old - old_middle, new - new_middle, rcond=None)[0]
    matrix = np.vstack([linear, new_middle - old_middle @ linear])
    spread = float(np.sqrt(np.mean(norm(new - new_middle) ** 2)))
    return Fit(matrix, norm(applied(matrix, old) - new), spread)


def applied(matrix: Floats, points: Floats) -> Floats:
    return points @ matrix[:2] + matrix[2]


def factor_of(matrix: Floats) -> float:
    """New lengths for one old length."""
    return float(np.sqrt(abs(np.linalg.det(matrix[:2]))))


def inverted(matrix: Floats) -> Floats:
    linear = np.linalg.inv(matrix[:2])
    return np.vstack([linear, -matrix[2] @ linear])


def are_collinear(points: Floats) -> bool:
    if not (abs(points) < 1e12).all():
        raise InputError("a calibration point has a NaN or enormous coordinate")
    length, thickness = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(thickness <= COLLINEAR_WIDTH_SHARE * length)


def likely_slip(old: Floats, new: Floats, is_plausible: Callable[[Fit], bool]) -> str | None:
    """The one mistake without which the pairs fit best, if they then fit."""
    found = [
        (fit.stretch + fit.misfit, slip)
        for slip, before, after in _without_one_slip(old, new)
        if not (are_collinear(before) or are_collinear(after))
        and is_plausible(fit := fitted(before, after))
    ]
    # Of slips that explain it equally well, the first is the commoner.
    return min(found, key=lambda pair: round(pair[0], 2))[1] if found else None


def _without_one_slip(old: Floats, new: Floats) -> Iterator[tuple[str, Floats, Floats]]:
    count = len(old) if len(old) <= MAX_SEARCHED_PAIRS else 0
    for one, other in itertools.combinations(range(count), 2):
        mended = new.copy()
        mended[[one, other]] = new[[other, one]]
        yield f"pairs {one + 1} and {other + 1} seem to be swapped", old, mended
    for one in range(count):
        mended = new.copy()
        mended[one] = new[one, ::-1]
        yield f"x and y of pair {one + 1} seem to be swapped", old, mended
    for one in range(count if count > 3 else 0):
        rest = np.delete(old, one, axis=0), np.delete(new, one, axis=0)
        yield f"pair {one + 1} seems to be mistyped, as the others fit", *rest
