"""The default method: one ordered list of stages. Each is tried if its condition holds.

The best cutting so far is kept, so a later stage can only improve on an earlier one. Most regions
meet their area bound in the first stage that applies to them.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import shapely
from shapely import Polygon

from polydecomp.activity import doing
from polydecomp.cutting.along_skeleton import cut_along_skeleton
from polydecomp.cutting.blocks import MAX_BLOCK_FRAGMENTS, relaxed_in_blocks
from polydecomp.cutting.core import core_and_rim
from polydecomp.cutting.objective import ROUNDING_ERRORS, Aim, Cutting, Pieces, Score
from polydecomp.cutting.regroup import with_fewer
from polydecomp.cutting.relax import FEW_FRAGMENTS, can_relax, relaxed
from polydecomp.cutting.rescue import rescued
from polydecomp.cutting.straight import cut_straight
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.division import peel, trim
from polydecomp.geometry.promises import fit
from polydecomp.geometry.skeleton.points import GRAINS
from polydecomp.geometry.tidy import coarse

log = logging.getLogger(__name__)

MAX_COMPACT_FRAGMENTS = 4  # fragments up to which a compact region needs no first cut to start from
# As a share of its hull: a region that fills so much has no neck that a skeleton would find.
MIN_HULL_SHARE = 0.85
SEED_GRAINS = 16  # subpolygons to a fragment in a first cut that will only give seeds
# A region that has lost no tissue is cut anew as a whole only to save one fragment in so many.
FRAGMENTS_PER_SAVING = 200
COLLAPSED_SHARE = 0.1  # of the region: ordinary leftovers round holes stay well under this
LAST_STARTS = 3  # relaxations from different sites, once the tissue kept has collapsed
# Up to so many fragments, another start may hit every hole and neck by luck.
MAX_RESTARTED_FRAGMENTS = 1000


@dataclass
class Search:
    """One polygon on its way through the stages."""

    polygon: Polygon
    aim: Aim
    best: Pieces = field(init=False)
    stage: str = "whole"  # that made `best`
    proven: bool = False

    def __post_init__(self) -> None:
        self.best, area = [self.polygon], self.polygon.area
        self.holes = int(shapely.get_num_interior_rings(self.polygon))
        self.count = self.aim.count(area)
        if self.aim.parts is None and self.aim.goal != "most":
            self.count = self.aim.bounds.fewest(area, has_holes=bool(self.holes))
        self.wanted = self.count + self.aim.spare(self.count)
        self.fits = self.aim.bounds.can_split(area, self.count)
        self.relaxes = (
            self.fits and self.count <= MAX_BLOCK_FRAGMENTS and can_relax(self.polygon, self.count)
        )
        self.is_open = True  # the area bound is not met yet

    @property
    def is_lossy(self) -> bool:
        return self.is_open and not self.aim.keeps_the_most(self.best)

    @property
    def has_collapsed(self) -> bool:
        """Whether the stages so far have lost far more than holes and necks explain."""
        area = self.polygon.area
        avoidable = self.aim.loss(self.best) - (area - self.aim.bounds.keepable(area))
        return self.is_open and self.aim.parts is None and avoidable > COLLAPSED_SHARE * area

    @property
    def is_worth_retrying(self) -> bool:
        is_far = max(1, abs(len(self.best) - self.wanted)) * FRAGMENTS_PER_SAVING >= self.count
        return self.is_open and self.fits and (is_far or self.is_lossy)

    @property
    def may_restart(self) -> bool:
        return self.count <= MAX_RESTARTED_FRAGMENTS

    @property
    def is_compact(self) -> bool:
        is_plain = self.aim.goal == "fewest" and self.aim.parts is None and not self.holes
        is_small = is_plain and self.fits and self.count <= MAX_COMPACT_FRAGMENTS
        return is_small and self.polygon.area >= MIN_HULL_SHARE * self.polygon.convex_hull.area

    @cached_property
    def first_cut(self) -> Pieces:
        """Hexagons in the core, and the skeleton's cuts on the rim."""
        return self._core_and_rim(self.polygon, GRAINS)

    @cached_property
    def start(self) -> Pieces:
        """Pieces whose centres are the seeds of a relaxation. They need not tile the polygon."""
        if self.count <= FEW_FRAGMENTS:
            return self.first_cut
        return self._core_and_rim(coarse(self.polygon, self.count), SEED_GRAINS)

    @cached_property
    def relaxation(self) -> Pieces:
        return self.relaxed_to(self.wanted)

    def relaxed_to(self, count: int, variant: int = 0) -> Pieces:
        return relaxed(self.polygon, self.start, self.aim, count, variant)

    def _core_and_rim(self, polygon: Polygon, grains: int) -> Pieces:
        aim = self.aim
        if aim.parts is not None:  # fragments of about the mean area
            aim = replace(aim.fewest(), bounds=Bounds(0, polygon.area / self.count, grid=0.0))
        return aim.best([partial(core_and_rim, polygon, aim, grains)], [polygon])


def _compact(s: Search) -> Pieces:
    pieces = _straight(s) if s.count == 2 else relaxed(s.polygon, [s.polygon], s.aim, s.count)
    return pieces if s.aim.is_met(pieces, s.count) else s.best


def _straight(s: Search) -> Pieces:
    return cut_straight(s.polygon, s.aim, s.count)


def _trimmed(s: Search) -> Pieces:
    """No count fits the area: leave the least over that there must be, and fill the rest to u."""
    excess, rest = trim(s.polygon, s.aim.bounds)
    return excess + ([] if rest is None else cut_auto(rest, s.aim.fewest()).pieces)


def _recut(s: Search, pieces: Pieces) -> Pieces:
    """A relaxation, with the pieces that are no fragments cut anew among their neighbours."""
    if len(pieces) == 1:  # it failed outright
        return pieces
    if s.aim.wants_equal_areas:
        pieces = rescued(pieces, replace(s.aim, bounds=s.aim.even_bounds(s.polygon.area / s.count)))
    return rescued(pieces, s.aim)


def _relaxed_anyway(s: Search) -> Pieces:
    starts = (partial(s.relaxed_to, s.count, variant) for variant in range(LAST_STARTS))
    return _recut(s, s.aim.best(starts, [s.polygon]))


def _peeled(s: Search) -> Pieces:
    """One fragment after another from each leftover, so that a failure costs only the rest."""
    good = fit(s.best, s.aim.bounds)
    return [
        new
        for piece, is_fragment in zip(s.best, good, strict=True)
        for new in ([piece] if is_fragment else peel(piece, s.aim.bounds))
    ]


def _exact(s: Search) -> Pieces:
    """The engine's answer also proves a count of ours that it cannot beat."""
    exact = cut_along_skeleton(s.polygon, s.aim)
    best, step = min(s.best, exact.pieces, key=s.aim.score), -1 if s.aim.goal == "most" else 1
    s.proven = exact.proven and step * (len(exact.pieces) - len(best)) >= 0
    return best


class Stage(NamedTuple):
    name: str
    applies: Callable[[Search], object]
    cut: Callable[[Search], Pieces]


# fmt: off
QUICK_STAGES = (
    Stage("compact", lambda s: s.is_compact, _compact),
    Stage("halved", lambda s: s.is_open and s.fits and s.count == 2, _straight),
    Stage("trimmed", lambda s: not s.fits, _trimmed),
    Stage("blocks", lambda s: s.fits and s.count > MAX_BLOCK_FRAGMENTS,
          lambda s: rescued(relaxed_in_blocks(s.polygon, s.first_cut, s.aim), s.aim)),
    Stage("relaxed", lambda s: s.is_open and s.relaxes, lambda s: s.relaxation),
    # Among few fragments the skeleton's cuts may be shorter, and they are at hand.
    Stage("first cut", lambda s: s.count <= FEW_FRAGMENTS and s.fits
          and (s.is_open or s.stage == "relaxed"), lambda s: s.first_cut),
)
STAGES = (
    *QUICK_STAGES,
    Stage("recut", lambda s: s.is_open and s.relaxes, lambda s: _recut(s, s.relaxation)),
    Stage("straight", lambda s: s.is_worth_retrying and s.holes <= s.count,
          lambda s: rescued(_straight(s), s.aim)),
    # Straight cuts are long, so the skeleton's are held against them even if they met the bound.
    Stage("rescued", lambda s: s.aim.parts is None and (s.is_lossy or s.may_restart
          and (s.is_worth_retrying or s.stage == "straight")),
          lambda s: rescued(s.first_cut, s.aim)),
    Stage("regrouped", lambda s: s.is_worth_retrying and s.aim.goal == "fewest"
          and s.aim.parts is None, lambda s: with_fewer(s.best, s.aim)),
    Stage("exact", lambda s: s.is_worth_retrying and (not s.holes or s.aim.parts is not None),
          _exact),
    # Where l is nearly u, only relaxed and straight cuts can hit the area, however many holes lie
    # in their way.
    Stage("relaxed anyway", lambda s: s.has_collapsed and s.fits and s.count > 1 and s.may_restart,
          _relaxed_anyway),
    Stage("peeled", lambda s: s.has_collapsed, _peeled),
)
# fmt: on


def cut_auto(polygon: Polygon, aim: Aim, stages: tuple[Stage, ...] = STAGES) -> Cutting:
    search = Search(polygon, aim)
    score = aim.score(search.best)
    for stage in stages:
        if stage.applies(search):
            score = _tried(stage, search, score)
    return Cutting(search.best, search.proven, search.stage)


def _tried(stage: Stage, search: Search, to_beat: Score) -> Score:
    began, aim = time.perf_counter(), search.aim
    if search.count > FEW_FRAGMENTS:
        doing(f"a region of {search.count:,} fragments, stage {stage.name}")
    try:
        pieces = stage.cut(search)
    except ROUNDING_ERRORS as error:
        log.debug("%s, %d fragments: tripped over rounding: %r", stage.name, search.count, error)
        return to_beat
    score, seconds = aim.score(pieces), time.perf_counter() - began
    log.debug(
        "%s: %d pieces for %d in %.3f s, %s", stage.name, len(pieces), search.count, seconds, score
    )
    if score >= to_beat:
        return to_beat
    search.best, search.stage = pieces, stage.name
    search.is_open = not any(aim.is_met(pieces, count) for count in {search.count, search.wanted})
    return score
