"""Whether the centres and areas in a table are those of the outlines that its rows are given to.

A table may be in another unit or frame, so each is compared up to a scale, and centres also up to
a shift and a turn. A fit proves a join only if it would fail with each row given to the next
object: on a regular grid, ids that are off by one look like a mere shift.
"""

import contextlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np
import shapely

from polydecomp.errors import InputError
from polydecomp.formats.decoding.columns import Column, numbers_of
from polydecomp.formats.decoding.headers import words
from polydecomp.formats.decoding.tables import Table
from polydecomp.geometry.affine import applied, factor_of, inverted
from polydecomp.geometry.arrays import Flags, Floats, Ints, centres_of

# In cell widths: how far a centre may miss by rounding; because it is that of the nucleus, which
# mostly a neighbour's is not; and however it was measured.
CENTRE_TOLERANCES = (0.3, 0.6, 1.5)
STRAY_FACTOR = 5  # times the miss that most rows stay within: such a centre is another cell's
# As shares: a count of pixels; an outline that was smoothed; and one that was drawn otherwise.
AREA_TOLERANCES = (0.02, 0.1, 0.25)
MIN_FITTING_SHARE = 0.9  # of the rows: some cells are merged or redrawn after they were measured
MAX_CHANCE_SHARE = 0.5  # of the rows that may fit the next object too, if a fit is to be a proof
MIN_SPARE_NUMBERS = 3  # beyond those that a fit uses up; fewer agree by chance too often
MAX_CHANCE_OF_FIT = 1e-4  # that the centres of other cells would fit as closely
MIN_ROWS_TO_DISAGREE = 3  # two rows in an unknown frame or unit could be right in any case
MIN_AREA_CORRELATION = 0.7  # the areas of nuclei follow those of their cells about so well
REFIT_SHARE, REFITS = 0.8, 3  # the fit is repeated on its best rows, so that strays do not bend it
MIN_ROWS_TO_REFIT = 10  # with fewer, one stray is beyond `MIN_FITTING_SHARE` anyway

MIDDLE_WORDS = {"centroid", "center", "centre", "location", "pos", "position"}
AXIS_WORDS = {"coord", "coordinate", "global", "spatial", "slide", "px", "um", "µm", "μm", "mm"}
OTHER_PLACE_WORDS = {"local", "fov", "tile", "umap", "tsne", "pca", "parent", "intensity", "max"}
# Of scikit-image, ImageJ and scanpy.
IRREGULAR_CENTRE_TITLES = {
    "centroid0": "centroid y", "centroid1": "centroid x", "xm": "mass centre x",
    "ym": "mass centre y", "spatial1": "spatial x", "spatial2": "spatial y",
}  # fmt: skip
AREA_TITLES = re.compile(r"(?:cell|areashape)?area(?:[uµμm]m|px|pixels?|microns?)?[2²]?")


class Verdict(IntEnum):
    DISAGREES = -1
    UNKNOWN = 0
    AGREES = 1


@dataclass(frozen=True)
class Evidence:
    verdict: Verdict = Verdict.UNKNOWN
    kind: str = ""  # "centres" or "areas"
    titles: tuple[str, ...] = ()
    stray_rows: list[int] = field(default_factory=list)  # whose centres lie elsewhere

    @property
    def is_doubtful(self) -> bool:
        """A bare x and y may be a UMAP's, and an area that of the nucleus."""
        return self.kind == "areas" or all(len(title) == 1 for title in self.titles)

    @property
    def strength(self) -> tuple[Verdict, int]:
        return self.verdict, -len(self.stray_rows)


@dataclass(frozen=True)
class Measured:
    """The centre and the area of the outlines that each row is given to."""

    centres: Floats
    areas: Floats

    @property
    def widths(self) -> Floats:
        """A speck may be off by as much as a usual cell."""
        return np.sqrt(np.maximum(self.areas, np.median(self.areas)))

    def only(self, rows: slice | Flags) -> "Measured":
        return Measured(self.centres[rows], self.areas[rows])


# Each way to fit a table's numbers to the outlines: the numbers it uses up, and the rows that fit.
Fits = Callable[[Floats, Measured], Iterator[tuple[int, Flags]]]


class Witness:
    """Judges any pairing of one table's rows with one slide's outlines."""

    def __init__(self, table: Table, polygons: np.ndarray, moved_by: Floats | None) -> None:
        """`moved_by` has brought the outlines from the frame of their file, and so of the table."""
        self.table, self.polygons, self.moved_by = table, polygons, moved_by

    def on(self, rows: Ints) -> list[Evidence]:
        """What the centres say, and what the areas say. `rows` has each outline's row, or -1."""
        if not self._stated:
            return []
        paired, outlines = rows[rows >= 0], self._outlines.only(rows >= 0)
        order = paired[np.sort(np.unique(paired, return_index=True)[1])]  # as the outlines come
        areas, *moments = (
            np.bincount(paired, outlines.areas * factor)[order]
            for factor in (1, *outlines.centres.T)
        )
        measured = Measured(np.column_stack(moments) / areas[:, None], areas.astype(float))
        best: dict[str, Evidence] = {}
        for kind, columns, numbers, fits in self._stated:
            verdict, strays = _judged(numbers[order], measured, fits)
            titles = tuple(column.title for column in columns)
            found = Evidence(verdict, kind, titles, order[strays].tolist() * (kind == "centres"))
            if kind not in best or found.strength > best[kind].strength:
                best[kind] = found
        return list(best.values())

    @cached_property
    def _outlines(self) -> Measured:
        centres = centres_of(self.polygons)
        back = np.eye(3, 2) if self.moved_by is None else inverted(self.moved_by)
        return Measured(applied(back, centres), shapely.area(self.polygons) * factor_of(back) ** 2)

    @cached_property
    def _stated(self) -> list[tuple[str, list[Column], Floats, Fits]]:
        wanted: list[tuple[str, list[Column], Fits]] = [
            ("centres", list(axes.values()), _centre_fits(list(axes)))
            for axes in _centre_columns(self.table)
        ]
        wanted += [
            ("areas", [c], _area_fits) for c in self.table.columns if AREA_TITLES.fullmatch(c.key)
        ]
        found = []
        for kind, columns, fits in wanted:
            with contextlib.suppress(InputError):  # a column that nobody asked for refuses no table
                numbers = numbers_of(columns).T
                if len(np.unique(numbers[np.isfinite(numbers).all(axis=1)], axis=0)) > 1:
                    found.append((kind, columns, numbers, fits))
        return found


def _centre_columns(table: Table) -> list[dict[int, Column]]:
    """Each set of columns that gives a centre, by their axis: 0 for x and 1 for y."""
    sets: dict[tuple[str, ...], dict[int, Column]] = {}
    for column in table.columns:
        title = words(IRREGULAR_CENTRE_TITLES.get(column.key, column.heading))
        rest = tuple(word for word in title if word not in ("x", "y"))
        is_centre = MIDDLE_WORDS.intersection(rest) or AXIS_WORDS.issuperset(rest)
        if len(rest) == len(title) - 1 and is_centre and OTHER_PLACE_WORDS.isdisjoint(rest):
            sets.setdefault(rest, {})[int("y" in title)] = column
    # A lone X is what R calls the numbers of the rows.
    return [axes for rest, axes in sets.items() if rest or len(axes) == 2]


def _judged(stated: Floats, measured: Measured, fits: Fits) -> tuple[Verdict, Ints]:
    """With the rows that even the loosest fit leaves out."""
    has_value = np.asarray(np.isfinite(stated).all(axis=1))
    stated, measured, none = stated[has_value], measured.only(has_value), np.empty(0, dtype=int)
    if len(np.unique(stated, axis=0)) < 2:
        return Verdict.UNKNOWN, none
    own = list(fits(stated, measured))
    fitting = [flags for _, flags in own if flags.mean() >= MIN_FITTING_SHARE]
    if not fitting:
        return Verdict.DISAGREES if len(stated) >= MIN_ROWS_TO_DISAGREE else Verdict.UNKNOWN, none
    earlier, later = slice(None, -1), slice(1, None)
    slipped = (
        fits(stated[earlier], measured.only(later)),
        fits(stated[later], measured.only(earlier)),
    )
    is_proven = any(
        stated.size - used >= MIN_SPARE_NUMBERS
        and flags.mean() >= MIN_FITTING_SHARE
        and all(other.mean() <= MAX_CHANCE_SHARE for _, other in others)
        for (used, flags), *others in zip(own, *slipped, strict=True)
    )
    strays = np.flatnonzero(has_value)[~max(fitting, key=np.sum)]
    return Verdict.AGREES if is_proven else Verdict.UNKNOWN, strays


def _centre_fits(axes: list[int]) -> Fits:
    def fits(stated: Floats, measured: Measured) -> Iterator[tuple[int, Flags]]:
        centres, widths = measured.centres[:, axes], measured.widths
        scale = np.median(_lengths(centres) / np.maximum(_lengths(stated), 1e-300))
        models = [(0, stated), (1, scale * stated)]
        models.append((len(axes) * (len(axes) + 1), _affine_image(stated, centres)))
        least, of_nucleus, most = CENTRE_TOLERANCES
        for used, placed in models:
            distances = _lengths(placed - centres)
            if _chance_of_fit(distances, centres, used) > MAX_CHANCE_OF_FIT:
                used = stated.size  # no number is left to prove anything
            misses = distances / widths
            usual = np.quantile(misses, MIN_FITTING_SHARE, method="higher")
            loosest = np.clip(STRAY_FACTOR * usual, least, most)
            yield used, misses <= min(of_nucleus, loosest)
            yield used, misses <= loosest

    return fits


def _chance_of_fit(distances: Floats, centres: Floats, used: int) -> float:
    """Roughly: each spare number lands within the usual miss, of all the room among the cells."""
    miss = np.quantile(distances, MIN_FITTING_SHARE, method="higher")
    room = np.median(_lengths(centres - np.median(centres, axis=0)))
    return float(miss / room) ** max(centres.size - used, 0) if miss < room else 1.0


def _lengths(vectors: Floats) -> Floats:
    return np.linalg.norm(vectors, axis=1)


def _affine_image(stated: Floats, centres: Floats) -> Floats:
    """The stated centres, moved as near to the outlines' as one affine map can."""
    terms = np.column_stack([stated - stated.mean(axis=0), np.ones(len(stated))])
    placed = terms @ np.linalg.lstsq(terms, centres, rcond=None)[0]
    for _ in range(REFITS * (len(stated) >= MIN_ROWS_TO_REFIT)):
        misses = _lengths(placed - centres)
        best = misses <= np.quantile(misses, REFIT_SHARE)
        placed = terms @ np.linalg.lstsq(terms[best], centres[best], rcond=None)[0]
    return placed


def _area_fits(stated: Floats, measured: Measured) -> Iterator[tuple[int, Flags]]:
    theirs, ours = np.log(np.maximum(stated[:, 0], 1e-300)), np.log(measured.areas)
    exact, smoothed, rough = AREA_TOLERANCES
    misses = abs(theirs - ours - np.median(theirs - ours))
    yield 0, abs(theirs - ours) <= exact
    yield 1, misses <= exact
    # A looser fit is met by chance more often, so it counts as using up more numbers, or all.
    yield MIN_SPARE_NUMBERS, misses <= smoothed
    is_varied = theirs.std() > 0 and ours.std() > 0
    follows = is_varied and np.corrcoef(theirs, ours)[0, 1] >= MIN_AREA_CORRELATION
    yield len(ours), (misses <= rough) | follows
