"""The default method: one ordered list of stages. Each is tried if its condition holds.

A stage gives a start: pieces that tile the region. Unless they are the wanted fragments already,
they are mended. The best cutting so far is kept, and in the end its fragments are rounded. Most
regions meet their area bound in the first stage that applies to them.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import shapely
from shapely import Polygon

from polydecomp.activity import doing
from polydecomp.cutting.along_skeleton import cut_along_skeleton
from polydecomp.cutting.blocks import MAX_BLOCK_FRAGMENTS, cut_in_blocks, cut_in_halves
from polydecomp.cutting.core import core_and_rim
from polydecomp.cutting.mending import mended
from polydecomp.cutting.objective import LOSS_STEPS, Aim, Cutting, Pieces, log, outcome
from polydecomp.cutting.paring import trim
from polydecomp.cutting.relax import FEW_FRAGMENTS, can_relax, has_few_holes, relaxed
from polydecomp.cutting.rounding import are_round_enough, round_off
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.patchwork.pieces import Patchwork
from polydecomp.geometry.tidy import coarse
from polydecomp.memory import collector_paused

MAX_COMPACT_FRAGMENTS = 4  # fragments up to which a compact region needs no first cut to start from
# As a share of its hull: a region that fills so much has no neck that a skeleton would find.
MIN_HULL_SHARE = 0.85
# Subpolygons to a fragment in a first cut, whose cuts will move anyway. Among few fragments they
# may stay, and there are twice as many.
SEED_GRAINS = 16
MANY_SEEDS, GRAINS_FOR_MANY_SEEDS = 1000, 2  # so many relax as well from so coarse a first cut
# Beyond so many, another start would save under one in a hundred, and is tried only for tissue.
MAX_RESTARTED_FRAGMENTS = 200
# On coiled or folded tissue a relaxation stalls. If its cells are further off than this share of
# their area, straight cuts are quicker than mending them, and give better shapes.
MAX_MEAN_AREA_ERROR = 0.05
MAX_HALVED_HOLES = 0.25  # to a fragment: with more, most cuts must be mended anyway


@dataclass
class Search:
    """One polygon on its way through the stages."""

    polygon: Polygon
    aim: Aim
    is_thorough: bool = True
    best: Pieces = field(init=False)
    work: Patchwork | None = None  # on which `best` was mended
    stage: str = "whole"  # that made `best`
    proven_count: int | None = None  # the best over the skeleton's cuts

    def __post_init__(self) -> None:
        self.best, area = [self.polygon], self.polygon.area
        self.score = self.aim.score(self.best)
        self.holes = int(shapely.get_num_interior_rings(self.polygon))
        self.count = self.aim.count(area)
        if self.aim.parts is None and self.aim.goal != "most":
            self.count = self.aim.bounds.fewest(area, has_holes=bool(self.holes))
        self.wanted = self.count + self.aim.spare(self.count)
        self.fits = self.aim.bounds.can_split(area, self.count)
        self.has_few_holes = self.fits and has_few_holes(self.polygon, self.count)
        self.is_open = not self.is_met(self.best)

    def is_met(self, pieces: Pieces) -> bool:
        """Whether the pieces are as good as the area allows. A quick search ignores their count."""
        if not (self.fits and self.is_thorough):
            area, bounds = self.polygon.area, self.aim.bounds
            return self.aim.loss(pieces) <= (area - bounds.keepable(area)) * (1 + 1 / LOSS_STEPS)
        return any(self.aim.is_met(pieces, count) for count in {self.count, self.wanted})

    @property
    def is_worth_retrying(self) -> bool:
        is_small = self.fits and self.count <= MAX_RESTARTED_FRAGMENTS
        has_failed = self.stage == "whole" or self.score.miss > 0
        return self.is_open and (is_small or has_failed or not self.aim.keeps_the_most(self.best))

    @cached_property
    def is_compact(self) -> bool:
        is_plain = self.aim.goal == "fewest" and self.aim.parts is None and not self.holes
        is_small = is_plain and self.count <= MAX_COMPACT_FRAGMENTS
        return is_small and self.polygon.area >= MIN_HULL_SHARE * self.polygon.convex_hull.area

    @cached_property
    def first_cut(self) -> Pieces:
        """Hexagons in the core, and the skeleton's cuts on the rim."""
        grains = 2 * SEED_GRAINS if self.count <= FEW_FRAGMENTS else SEED_GRAINS
        return self._core_and_rim(self.polygon, grains)

    @property
    def seed_pieces(self) -> Pieces:
        """Pieces whose centres are the seeds of a relaxation. They need not tile the polygon."""
        if self.count <= FEW_FRAGMENTS:
            return [self.polygon] if self.is_compact else self.first_cut
        grains = SEED_GRAINS if self.count < MANY_SEEDS else GRAINS_FOR_MANY_SEEDS
        return self._core_and_rim(coarse(self.polygon, self.count), grains)

    def _core_and_rim(self, polygon: Polygon, grains: int) -> Pieces:
        aim = self.aim
        if aim.parts is not None:  # fragments of about the mean area
            aim = replace(aim.fewest(), bounds=Bounds(0, polygon.area / self.count, grid=0.0))
        return core_and_rim(polygon, aim, grains)


def _trimmed(s: Search) -> Pieces:
    """No count fits the area: leave the least over that there must be, and fill the rest to u."""
    excess, rest = trim(s.polygon, s.aim.bounds)
    return excess + [piece for part in rest for piece in cut_auto(part, s.aim.fewest()).pieces]


def _in_blocks(s: Search) -> Pieces:
    others = tuple(stage for stage in STAGES if stage.start is not _in_blocks)
    return cut_in_blocks(s.polygon, s.aim, lambda block, aim: cut_auto(block, aim, others).pieces)


def _relaxed(s: Search) -> Pieces:
    cells = relaxed(s.polygon, s.seed_pieces, s.aim, s.wanted)
    areas = shapely.area(cells)
    is_even = abs(areas * s.wanted / s.polygon.area - 1).mean() <= MAX_MEAN_AREA_ERROR
    return cells if is_even or s.holes > MAX_HALVED_HOLES * s.count else []


def _straight(s: Search) -> Pieces:
    """Mending halves it again and again. But where a large one did not relax, its halves may."""
    if s.count <= MAX_RESTARTED_FRAGMENTS or s.stage != "whole":
        return [s.polygon]
    return cut_in_halves(s.polygon, s.aim, s.wanted, lambda half, aim: cut_auto(half, aim).pieces)


def _exact(s: Search) -> Pieces:
    """The engine's answer also proves a count of ours that it cannot beat."""
    exact = cut_along_skeleton(s.polygon, s.aim)
    s.proven_count = len(exact.pieces) if exact.proven else None
    return exact.pieces


class Stage(NamedTuple):
    name: str
    applies: Callable[[Search], object]
    start: Callable[[Search], Pieces]  # none, if it has no good one


# fmt: off
STAGES = (
    Stage("trimmed", lambda s: s.is_open and not s.fits, _trimmed),
    Stage("halved", lambda s: s.count == 2 and s.has_few_holes, _straight),
    Stage("blocks", lambda s: s.fits and s.count > MAX_BLOCK_FRAGMENTS, _in_blocks),
    Stage("relaxed", lambda s: s.fits and s.is_worth_retrying and can_relax(s.polygon, s.count),
          _relaxed),
    Stage("straight", lambda s: s.is_worth_retrying and s.count > 2 and s.has_few_holes, _straight),
    # Among few fragments the skeleton's cuts may be shorter, and they are at hand.
    Stage("first cut", lambda s: s.is_worth_retrying or s.stage == "relaxed"
          and s.count <= FEW_FRAGMENTS and not s.is_compact, lambda s: s.first_cut),
    Stage("exact", lambda s: s.is_worth_retrying and s.fits and s.is_thorough
          and (not s.holes or s.aim.parts is not None), _exact),
)
# fmt: on


@collector_paused()
def cut_auto(polygon: Polygon, aim: Aim, stages: tuple[Stage, ...] = STAGES) -> Cutting:
    search = _searched(Search(polygon, aim), stages)
    pieces, count, step = search.best, search.proven_count, -1 if aim.goal == "most" else 1
    proven = count is not None and step * (count - len(pieces)) >= 0
    is_rounded = search.stage == "blocks" or len(pieces) == 1
    if aim.parts is None and aim.goal in ("fewest", "most") and not is_rounded:
        pieces = aim.improved(pieces, partial(_rounded, search))
    return Cutting(pieces, proven, search.stage)


def _rounded(search: Search) -> Pieces:
    if not search.work and are_round_enough(search.best):
        return search.best
    work = search.work or Patchwork(search.best)
    round_off(work, search.aim.bounds)
    return work.polygons() if work.moment else search.best


def keeps_all_at_once(polygon: Polygon, aim: Aim) -> bool:
    """True only if `cut_auto` leaves nothing over. It is quicker, as it gives up early."""
    return not aim.loss(_searched(Search(polygon, aim, is_thorough=False), STAGES).best)


def _searched(search: Search, stages: tuple[Stage, ...]) -> Search:
    for stage in stages:
        if stage.applies(search):
            outcome(partial(_try, stage, search), f"{stage.name}, {search.count} fragments")
    return search


def _try(stage: Stage, search: Search) -> None:
    began, aim, work = time.perf_counter(), search.aim, None
    if search.count > FEW_FRAGMENTS:
        doing(f"a region of {search.count:,} fragments, stage {stage.name}")
    if not (pieces := stage.start(search)):
        return
    is_done, is_thorough = search.is_met(pieces), search.is_thorough
    if stage.start is _in_blocks:  # each is mended, and their room is too far apart to be pooled
        is_done, is_thorough = is_done or not (aim.parts or aim.loss(pieces)), False
    if not is_done and (search.is_open or aim.score(pieces) < search.score):
        work = mended(Patchwork(pieces), aim, search.wanted, is_thorough)
        pieces = work.polygons()
    score, seconds = aim.score(pieces), time.perf_counter() - began
    log.debug(
        "%s: %d pieces for %d in %.3f s, %s", stage.name, len(pieces), search.count, seconds, score
    )
    if score < search.score:
        search.best, search.work, search.stage, search.score = pieces, work, stage.name, score
        search.is_open = not search.is_met(pieces)
