"""A result on its way into files, the writers' options, and what they have to say."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.errors import InputError
from polydecomp.geometry.affine import applied
from polydecomp.geometry.arrays import Flags, Floats, Ints
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.overlaps import as_array
from polydecomp.geometry.tidy import conform
from polydecomp.instrument.burn import burn_width, cut_with, stair_step
from polydecomp.instrument.grid import on_grid
from polydecomp.instrument.safety import fault_of
from polydecomp.instrument.starts import starting_nearest, with_starts
from polydecomp.instrument.thinning import thinned
from polydecomp.model.experiment import Experiment
from polydecomp.model.laser import Cut
from polydecomp.model.result import Result
from polydecomp.model.settings import Settings
from polydecomp.model.units import counted
from polydecomp.reporting.laser import laser_work, on_thinning, staircase_warnings


@dataclass
class Export:
    result: Result
    settings: Settings = field(default_factory=Settings)
    stage_points: Sequence[Sequence[float]] = ()
    experiment: Experiment | None = None  # that the report states
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    on_same_plates: Sequence[Result] = ()  # all slides, this one too, if they share their plates
    rows: dict[str, str] = field(default_factory=dict)  # for the summary, of an instrument's file
    hazards: list[str] = field(default_factory=list)  # the warnings on material in a wrong well
    advice: list[str] = field(default_factory=list)  # those that only spare the laser some work

    @property
    def bounds(self) -> Bounds:
        return Bounds(self.result.options.min_area, self.result.options.max_area)

    @cached_property
    def fault(self) -> str | None:
        """Why the fragments must not reach an instrument, or None."""
        pieces = self.result.fragment_pieces
        return fault_of(self.result.fragments, lambda at: repr(pieces[at].name), self.result)

    @property
    def cuts(self) -> Sequence[Cut]:
        return self.result.schedule.cuts

    @cached_property
    def burn_width(self) -> float:
        return burn_width(self.result)

    def name_of(self, cut: Cut) -> str:
        return "waste" if cut.fragment is None else self.result.fragment_pieces[cut.fragment].name

    def rounded_cuts(
        self, grids: Sequence[Floats], name: str, max_points: int | None
    ) -> tuple[int, dict[int, list[tuple[Cut, Ints]]]]:
        """As `on_grid`, with each cut and its ring by plate."""
        is_fragment = [cut.fragment is not None for cut in self.cuts]
        shapes, earlier = as_array([cut.polygon for cut in self.cuts]), self.result.earlier
        if max_points:
            shapes = self._thinned(shapes, np.array(is_fragment), max_points, name)
        shapes = with_starts(shapes, as_array(earlier.holes if earlier else ()), self.burn_width)
        used, rings = self.on_grid(shapes.tolist(), is_fragment, grids, name)
        starts = shapely.get_point(shapely.get_exterior_ring(shapes), 0)
        rings = list(
            map(starting_nearest, rings, applied(grids[used], shapely.get_coordinates(starts)))
        )
        if long := [len(ring) + 1 for ring in rings if max_points and len(ring) >= max_points]:
            self.warnings.append(
                f"{counted(len(long), 'shape')} with up to {max(long):,} points cannot be thinned "
                f"to the {max_points} that {name}'s software is said to take, without a change "
                "that would show; --simplify or a smaller --max-area gives fewer"
            )
        plates: dict[int, list[tuple[Cut, Ints]]] = {}
        for cut, ring in zip(self.cuts, rings, strict=True):
            plates.setdefault(cut.plate, []).append((cut, ring))
        if "laser" not in self.rows:
            self.rows["laser"] = laser_work(self.cuts, rings, self.result.scale)
            self.advice = staircase_warnings(self.result, self.burn_width)
            self.warnings += self.advice
        return used, plates

    def _thinned(
        self, shapes: np.ndarray, is_fragment: Flags, max_points: int, name: str
    ) -> np.ndarray:
        step, options, found = stair_step(self.result), self.result.options, shapes
        # With its former neighbours, a shape that is cut again gets the outline that it had.
        if gone := cut_with(self.result):
            found = as_array(conform([*shapes, *gone]))
            is_fragment = np.append(is_fragment, np.zeros(len(gone), dtype=bool))
        new = thinned(found, is_fragment, options, max_points, self.burn_width, step)
        is_changed = [one is not other for one, other in zip(new, found, strict=True)]
        found = np.where(is_changed[: len(shapes)], new[: len(shapes)], shapes)
        if step and (said := on_thinning(self.result, found, name)):
            (self.warnings if said.is_warning else self.notes).append(said.text)
        return found

    def replayed(self, verdict: str, hazards: list[str]) -> None:
        """The first replay speaks for all formats, unless a later one finds what it did not."""
        if "replay" not in self.rows or (hazards and not self.hazards):
            self.rows["replay"], self.hazards = verdict, hazards
            self.warnings += hazards

    def on_grid(
        self, shapes: Sequence[Polygon], bounded: Sequence[bool], grids: Sequence[Floats], name: str
    ) -> tuple[int, list[Ints]]:
        """The first of the affine maps under which rounding keeps the promises, and the rings."""
        for resize, (at, grid) in itertools.product((False, True), enumerate(grids)):
            if (rings := on_grid(shapes, np.array(bounded), self.bounds, grid, resize)) is not None:
                return at, rings
        raise InputError(
            f"the {name} format rounds coordinates too coarsely to keep every fragment valid, "
            "apart and within the bounds; widen the bounds a little"
        )

    def warn_unless_pixels(self, what: str, unit: str | None = None) -> None:
        """For a file that is meant to lie on the image."""
        if not self.result.scale.is_image:
            self.warnings.append(
                f"{what} is in {unit or self.result.scale.described}, not in pixels of the image, "
                "so it will not lie on it; --align moves outlines onto an image"
            )
