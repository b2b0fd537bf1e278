"""From one polygon and the options to its pieces."""

import heapq
from dataclasses import replace
from functools import cache

from shapely import Polygon, box

from polydecomp.cutting.aim import Aim, Pieces
from polydecomp.cutting.along_skeleton import Cutting, cut_with_retries
from polydecomp.cutting.auto import cut_auto
from polydecomp.cutting.patchwork import Patchwork
from polydecomp.cutting.rescue import rescue
from polydecomp.cutting.reshape import COMPACT, Limits, reshape
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.division import divide
from polydecomp.geometry.tidy import tidy
from polydecomp.options import Options

SPECK = 1e-10  # of the polygon: what rounding splits off a ring is not tissue


def cut(polygon: Polygon, options: Options) -> Cutting:
    """Tidy pieces that tile the polygon. Those that are no fragments are its leftovers."""
    aim = Aim.of(options)
    cutting = _for_goal(polygon, aim)
    pieces, proven = cutting.pieces, cutting.proven
    if options.min_fatness or options.min_width:
        work = Patchwork(pieces)
        recount = aim.parts is None
        reshape(work, Limits(aim.bounds, options.min_fatness, options.min_width, True, recount))
        pieces, proven = list(work.pieces.values()), proven and len(work.pieces) == len(pieces)
    smallest = SPECK * min(polygon.area, 100 * options.max_area)
    return Cutting(tidy([piece for piece in pieces if piece.area > smallest]), proven)


@cache
def warm_up() -> None:
    """Load every compiled loop, or compile it on the first run ever.

    All at once, so that no region in mid-run waits for one, and forked workers inherit them.
    """
    strip, bounds = box(0, 0, 4, 1), Bounds(1, 3)
    tidy(cut_with_retries(strip, Aim(bounds)).pieces)
    divide(strip, 2, bounds)


def keeps_all(polygon: Polygon, aim: Aim) -> bool:
    """True only if `cut` leaves nothing over. Quicker, since it stops at the first setback."""
    return not aim.loss(_for_goal(polygon, replace(aim.fewest(), all_or_nothing=True)).pieces)


def _for_goal(polygon: Polygon, aim: Aim) -> Cutting:
    area = polygon.area
    if not aim.count(area) or (aim.parts is not None and not aim.bounds.divide(area, aim.parts)):
        return Cutting([polygon])
    if aim.count(area) == 1 and not aim.loss([polygon]):
        return Cutting([polygon])
    if aim.parts is None and aim.goal in ("fewest", "most"):
        return _by_method(polygon, aim)

    # The other goals start from the fewest fragments, so they are never worse at their own game.
    fewest = _by_method(polygon, aim.fewest()).pieces
    if aim.goal == "even" and aim.parts is None:
        if aim.loss(fewest):
            return Cutting(fewest)
        aim = replace(aim, parts=len(fewest))
    found = [_by_method(polygon, aim).pieces, fewest]
    if aim.parts is not None and aim.method == "auto":
        found = [_split_largest(pieces, aim, aim.parts) for pieces in found]
    return Cutting(min(found, key=aim.score))


def _by_method(polygon: Polygon, aim: Aim) -> Cutting:
    if aim.method == "skeleton":
        return cut_with_retries(polygon, aim)
    pieces = cut_auto(polygon, aim)
    work = Patchwork(pieces)
    rescue(work, aim)
    if aim.goal in ("fewest", "most") and not aim.all_or_nothing:
        reshape(work, Limits(aim.bounds, COMPACT))
    return Cutting(list(work.pieces.values()))


def _split_largest(pieces: Pieces, aim: Aim, parts: int) -> Pieces:
    """Raise the count towards `parts`."""
    heap = [(-piece.area, at, piece) for at, piece in enumerate(pieces)]
    heapq.heapify(heap)
    done: Pieces = []
    serial = len(heap)
    while heap and len(heap) + len(done) < parts:
        piece = heapq.heappop(heap)[2]
        halves = divide(piece, 2, aim.bounds) if aim.bounds.divide(piece.area, 2) else []
        if len(halves) != 2 or aim.loss(halves):
            done.append(piece)
            continue
        for half in halves:
            heapq.heappush(heap, (-half.area, serial := serial + 1, half))
    return done + [piece for _, _, piece in heap]
