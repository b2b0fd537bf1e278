"""The paper's method one stage at a time: skeleton, subpolygons, cactus, and back to the plane."""

from shapely import Polygon

from polydecomp.cutting.along_skeleton import skeleton_of
from polydecomp.cutting.objective import Aim
from polydecomp.errors import InputError
from polydecomp.geometry.skeleton.cactus import cactus_graph, cut_lines, fragments
from polydecomp.geometry.skeleton.points import GRAINS, Skeleton
from polydecomp.geometry.skeleton.subpolygons import Subpolygons
from polydecomp.model.bare_numbers import warn_of_two_readings
from polydecomp.model.options import Options
from polydecomp.model.slide import Region
from polydecomp.model.units import Quantity
from polydecomp.reporting.obstacles import Obstacle, obstacle
from polydecomp.tissue.gathering import as_slide

__all__ = [
    "Obstacle",
    "Skeleton",
    "Subpolygons",
    "cactus_graph",
    "cut_lines",
    "fragments",
    "obstacle",
    "skeleton",
    "subpolygons",
]


def skeleton(
    polygon: Polygon | Region,
    max_area: Quantity,
    *,
    kind: str = "vector",
    grains: int = GRAINS,
    resolution: Quantity | None = None,
    prune: Quantity | None = None,
) -> Skeleton:
    """Find the discrete skeleton S of a polygon: the places at which the paper's method may cut.

    Parameters
    ----------
    polygon : Polygon or Region
        Its holes are opened by slits.
    max_area : float or str
        The area of a fragment, as in `decompose`. It only sets how fine the skeleton is: a branch
        that holds less than one subpolygon's area is pruned.
    kind : {"vector", "raster"}, default "vector"
        The medial axis of the outline, or scikit-image's of its pixels.
    grains : int, default 64
        About so many subpolygons to a fragment.
    resolution, prune : float or str, optional
        The raster's pixel and its shortest spur, as lengths.

    Returns
    -------
    Skeleton
        Its points, with their contacts and radii.

    Raises
    ------
    InputError
        If the polygon is invalid or in several parts, or an option is unusable.

    Examples
    --------
    >>> from shapely import box
    >>> from polydecomp import partition, stages
    >>> skeleton = stages.skeleton(box(0, 0, 50, 5), max_area=100)
    >>> len(skeleton.contact_points(5))
    2
    """
    slide = as_slide([polygon])
    polygon = slide[0].polygon
    if not isinstance(polygon, Polygon) or not grains >= 1:
        raise InputError("a skeleton takes one polygon, and at least 1 for grains")
    sizes = {"min_area": 0, "max_area": max_area, "resolution": resolution, "prune": prune}
    options = Options.on(slide.scale, method="skeleton", skeleton=kind, **sizes)
    warn_of_two_readings(sizes, slide)
    return skeleton_of(polygon, Aim.of(options), grains)


def subpolygons(skeleton: Skeleton) -> Subpolygons:
    """Make every cut of a skeleton, which gives the subpolygons Z(P,S).

    Parameters
    ----------
    skeleton : Skeleton
        From `stages.skeleton`.

    Returns
    -------
    Subpolygons
        A sequence of polygons that tile the skeleton's polygon.

    Examples
    --------
    >>> from shapely import box
    >>> from polydecomp import partition, stages
    >>> skeleton = stages.skeleton(box(0, 0, 50, 5), max_area=100)
    >>> parts = stages.subpolygons(skeleton)
    >>> round(sum(part.area for part in parts))
    250
    """
    return Subpolygons(skeleton)
