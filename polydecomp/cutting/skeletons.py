"""The skeleton that an aim calls for, remembered where it will be wanted again."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from shapely import Polygon

from polydecomp.cutting.aim import Aim
from polydecomp.geometry.skeleton import GRAINS, Skeleton, simplified, vector_skeleton

_remembered: ContextVar[dict[tuple[object, ...], Skeleton]] = ContextVar("skeletons")


def skeleton_of(polygon: Polygon, aim: Aim, grains: int = GRAINS, variant: int = 0) -> Skeleton:
    """A simplified skeleton with about `grains` subpolygons to a fragment."""
    grain, known = aim.size(polygon.area) / grains, _remembered.get({})
    key = polygon.wkb, grain, variant, aim.skeleton, aim.resolution, aim.prune
    if key not in known:
        if aim.skeleton == "raster":
            from polydecomp.geometry.raster import raster_skeleton  # slow to import

            skeleton = raster_skeleton(polygon, grain, variant, aim.resolution, aim.prune)
        else:
            skeleton = vector_skeleton(polygon, grain, variant)
        known[key] = simplified(skeleton, grain, grain)
    return known[key]


@contextmanager
def reusing_skeletons() -> Iterator[None]:
    """Within this block each skeleton is computed once. The key holds all that it depends on."""
    token = _remembered.set({})
    try:
        yield
    finally:
        _remembered.reset(token)
