"""The default method: one ordered list of stages. Each is tried if its condition holds.

A stage gives a start: pieces that tile the region. Unless they are the wanted fragments already,
they are mended. The best cutting so far is kept, and in the end its thin fragments are rounded.
Most regions meet their area bound in the first stage that applies to them.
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
from polydecomp.cutting.blocks import MAX_BLOCK_FRAGMENTS, cut_in_blocks
from polydecomp.cutting.core import core_and_rim
from polydecomp.cutting.evening import T
from polydecomp.cutting.mending import mended
from polydecomp.cutting.objective import ROUNDING_ERRORS, Aim, Cutting, Pieces, Score
from polydecomp.cutting.patchwork import Patchwork
from polydecomp.cutting.relax import FEW_FRAGMENTS, can_relax, relaxed
from polydecomp.cutting.rounding import rounded
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.division import divide, trim
from polydecomp.geometry.skeleton.points import GRAINS
from polydecomp.geometry.tidy import coarse
from polydecomp.memory import collector_paused

log = logging.getLogger(__name__)

MAX_COMPACT_FRAGMENTS = 4  # fragments up to which a compact region needs no first cut to start from
# As a share of its hull: a region that fills so much has no neck that a skeleton would find.
MIN_HULL_SHARE = 0.85
SEED_GRAINS = 16  # subpolygons to a fragment in a first cut of many, whose cuts will move anyway
# A region that has lost no tissue is cut anew as a whole only to save one fragment in so many.
FRAGMENTS_PER_SAVING = 200
MAX_RESTARTED_FRAGMENTS = T("MR", 200)


@dataclass
class Search:
    """One polygon on its way through the stages."""

    polygon: Polygon
    aim: Aim
    best: Pieces = field(init=False)
    work: Patchwork | None = None  # on which `best` was mended
    stage: str = "whole"  # that made `best`
    proven_count: int | None = None  # the best over the skeleton's cuts

    def __post_init__(self) -> None:
        self.best, area = [self.polygon], self.polygon.area
        self.holes = int(shapely.get_num_interior_rings(self.polygon))
        self.count = self.aim.count(area)
        if self.aim.parts is None and self.aim.goal != "most":
            self.count = self.aim.bounds.fewest(area, has_holes=bool(self.holes))
        self.wanted = self.count + self.aim.spare(self.count)
        self.fits = self.aim.bounds.can_split(area, self.count)
        self.is_open = self.fits  # the area bound can be met, and is not yet

    def is_met(self, pieces: Pieces) -> bool:
        return any(self.aim.is_met(pieces, count) for count in {self.count, self.wanted})

    @property
    def is_lossy(self) -> bool:
        return not self.aim.keeps_the_most(self.best)

    @property
    def is_worth_retrying(self) -> bool:
        return self.is_open and (self.count <= MAX_RESTARTED_FRAGMENTS or self.is_lossy)

    @cached_property
    def is_compact(self) -> bool:
        is_plain = self.aim.goal == "fewest" and self.aim.parts is None and not self.holes
        is_small = is_plain and self.count <= MAX_COMPACT_FRAGMENTS
        return is_small and self.polygon.area >= MIN_HULL_SHARE * self.polygon.convex_hull.area

    @cached_property
    def first_cut(self) -> Pieces:
        """Hexagons in the core, and the skeleton's cuts on the rim."""
        grains = GRAINS if self.count <= FEW_FRAGMENTS else T("GR", SEED_GRAINS)
        return self._core_and_rim(self.polygon, grains)

    @property
    def seed_pieces(self) -> Pieces:
        """Pieces whose centres are the seeds of a relaxation. They need not tile the polygon."""
        if self.is_compact:
            return [self.polygon]
        if self.count <= FEW_FRAGMENTS:
            return self.first_cut
        return self._core_and_rim(coarse(self.polygon, self.count), SEED_GRAINS if self.count < 1000 else T("SG", 8))

    def _core_and_rim(self, polygon: Polygon, grains: int) -> Pieces:
        aim = self.aim
        if aim.parts is not None:  # fragments of about the mean area
            aim = replace(aim.fewest(), bounds=Bounds(0, polygon.area / self.count, grid=0.0))
        return aim.best([partial(core_and_rim, polygon, aim, grains)], [polygon])


def _trimmed(s: Search) -> Pieces:
    """No count fits the area: leave the least over that there must be, and fill the rest to u."""
    excess, rest = trim(s.polygon, s.aim.bounds)
    return excess + ([] if rest is None else cut_auto(rest, s.aim.fewest()).pieces)


def _in_blocks(s: Search) -> Pieces:
    stages = tuple(stage for stage in STAGES if stage.start is not _in_blocks)
    return cut_in_blocks(s.polygon, s.aim, lambda block, aim: cut_auto(block, aim, stages).pieces)


def _straight(s: Search) -> Pieces:
    mean = s.polygon.area / s.count
    return divide(s.polygon, s.count, Bounds(mean, mean) if s.aim.wants_equal_areas else s.aim.bounds)


def _exact(s: Search) -> Pieces:
    """The engine's answer also proves a count of ours that it cannot beat."""
    exact = cut_along_skeleton(s.polygon, s.aim)
    s.proven_count = len(exact.pieces) if exact.proven else None
    return exact.pieces


class Stage(NamedTuple):
    name: str
    applies: Callable[[Search], object]
    start: Callable[[Search], Pieces]


# fmt: off
QUICK_STAGES = (
    Stage("trimmed", lambda s: not s.fits, _trimmed),
    Stage("halved", lambda s: s.is_open and s.count == 2, _straight),
    Stage("blocks", lambda s: s.fits and s.count > MAX_BLOCK_FRAGMENTS, _in_blocks),
    Stage("relaxed", lambda s: s.is_open and s.stage != "blocks" and can_relax(s.polygon, s.count),
          lambda s: relaxed(s.polygon, s.seed_pieces, s.aim, s.wanted)),
    # Among few fragments the skeleton's cuts may be shorter, and they are at hand.
    Stage("first cut", lambda s: s.is_worth_retrying or not s.fits and s.is_lossy
          or s.stage == "relaxed" and s.count <= FEW_FRAGMENTS and not s.is_compact,
          lambda s: s.first_cut),
)
STAGES = (
    *QUICK_STAGES,
    Stage("straight", lambda s: s.is_worth_retrying and 2 < s.count >= s.holes, _straight),
    Stage("exact", lambda s: s.is_worth_retrying and (not s.holes or s.aim.parts is not None),
          _exact),
)
# fmt: on


@collector_paused()
def cut_auto(polygon: Polygon, aim: Aim, stages: tuple[Stage, ...] = STAGES) -> Cutting:
    search = Search(polygon, aim)
    score = aim.score(search.best)
    for stage in stages:
        if stage.applies(search):
            score = _tried(stage, search, score)
    pieces, step = search.best, -1 if aim.goal == "most" else 1
    proven = search.proven_count is not None and step * (search.proven_count - len(pieces)) >= 0
    if aim.parts is None and aim.goal in ("fewest", "most") and stages is not QUICK_STAGES and search.stage != "blocks":
        pieces = rounded(pieces, search.work, aim.bounds)
    return Cutting(pieces, proven, search.stage)


def _tried(stage: Stage, search: Search, to_beat: Score) -> Score:
    began, aim, work = time.perf_counter(), search.aim, None
    if search.count > FEW_FRAGMENTS:
        doing(f"a region of {search.count:,} fragments, stage {stage.name}")
    try:
        pieces = stage.start(search)
        log.debug("  start %.3f", time.perf_counter() - began)
        is_needed = search.is_open if search.fits else not aim.keeps_the_most(pieces)
        is_needed = is_needed and (stage.name != 'blocks' or aim.loss(pieces))
        if is_needed and not search.is_met(pieces):
            work = mended(pieces, aim, search.wanted)
            pieces = work.polygons()
    except ROUNDING_ERRORS as error:
        log.debug("%s, %d fragments: tripped over rounding: %r", stage.name, search.count, error)
        return to_beat
    score, seconds = aim.score(pieces), time.perf_counter() - began
    log.debug(
        "%s: %d pieces for %d in %.3f s, %s", stage.name, len(pieces), search.count, seconds, score
    )
    if score >= to_beat:
        return to_beat
    search.best, search.work, search.stage = pieces, work, stage.name
    search.is_open = search.fits and not search.is_met(pieces)
    return score
