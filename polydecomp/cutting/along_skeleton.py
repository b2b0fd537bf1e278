"""The paper's method: skeleton, subpolygons Z(P,S), cactus G_P, partition, fragments."""

from collections.abc import Iterator
from dataclasses import replace

import shapely
from shapely import Polygon

from polydecomp.cutting.objective import Aim, Cutting, Pieces
from polydecomp.cutting.solvers.problems import Cactus, propose, solve
from polydecomp.geometry.skeleton.medial import medial_axis
from polydecomp.geometry.skeleton.points import GRAINS, Skeleton, chordal_axis, simplified
from polydecomp.geometry.skeleton.subpolygons import Subpolygons

MAX_SUBPOLYGONS = 2_000_000  # the engine holds so many in 3 GB; a larger region gets fewer grains
SLIT_VARIANTS = (1, 2, 3)  # other ways to open the holes, tried while tissue is lost
FINER_GRAIN_FACTOR = 4  # for a second try if tissue is left over; its variants have half of that
FINEST_GRAIN_FACTOR = 16  # for the last try


def skeleton_of(polygon: Polygon, aim: Aim, grains: float = GRAINS, variant: int = 0) -> Skeleton:
    """A simplified skeleton with about `grains` subpolygons to a fragment."""
    grain = aim.size(polygon.area) / grains
    if aim.skeleton == "raster":
        from polydecomp.geometry.skeleton.raster import raster_skeleton  # slow to import

        skeleton = raster_skeleton(
            polygon, grain, variant, aim.options.resolution, aim.options.prune
        )
    else:
        axis = medial_axis if aim.options.method == "skeleton" else chordal_axis
        skeleton = axis(polygon, grain, variant)
    return simplified(skeleton, grain, grain)


def cactus_of(polygon: Polygon, aim: Aim, grains: float = GRAINS, variant: int = 0) -> Cactus:
    holes = int(shapely.get_num_interior_rings(polygon))
    return Cactus(Subpolygons(skeleton_of(polygon, aim, grains, variant)), holes)


def cacti_to_try(polygon: Polygon, aim: Aim) -> Iterator[Cactus]:
    """The usual cactus, then finer ones, and ones whose holes are opened elsewhere."""
    area, holed = polygon.area, bool(shapely.get_num_interior_rings(polygon))
    finest = MAX_SUBPOLYGONS * aim.size(area) / area
    retries = [
        (aim, FINER_GRAIN_FACTOR * GRAINS, 0),
        *((aim, FINER_GRAIN_FACTOR // 2 * GRAINS, v) for v in SLIT_VARIANTS if holed),
    ]
    # The pixels may miss a thin neck, or leave a round part without any branch.
    retries.append((replace(aim, skeleton="vector"), FINEST_GRAIN_FACTOR * GRAINS, 0))
    yield cactus_of(polygon, aim, min(GRAINS, finest))
    for finer, grains, variant in retries:
        if grains <= finest:
            yield cactus_of(polygon, finer, grains, variant)


def cut_along_skeleton(polygon: Polygon, aim: Aim) -> Cutting:
    """Solve one cactus after another exactly, for as long as tissue is lost."""
    found = []
    for cactus in cacti_to_try(polygon, aim):
        found.append(solve(cactus, aim))
        best = min(found, key=lambda cutting: aim.score(cutting.pieces))
        if aim.keeps_the_most(best.pieces) and aim.parts in (None, len(best.pieces)):
            break
    return replace(best, stage="exact")


def skeleton_pieces(polygon: Polygon, aim: Aim, grains: int = GRAINS) -> Pieces:
    """One quick pass, by the binned search, for the method "auto" to build on."""
    return propose(cactus_of(polygon, aim, grains), aim)
