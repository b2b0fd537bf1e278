"""Why the paper's method lost tissue, or needed more fragments than the lower bound."""

import itertools
from dataclasses import dataclass, field

import shapely
from shapely import LineString

from polydecomp.cutting.objective import Aim
from polydecomp.cutting.retracing import own_tiling
from polydecomp.errors import InputError, Option
from polydecomp.geometry.arrays import polygons_of
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.promises import fit, united
from polydecomp.geometry.skeleton.branches import Failure, smallest_failure
from polydecomp.geometry.skeleton.subpolygons import Subpolygons
from polydecomp.model.result import Decomposition, Result, as_result
from polydecomp.model.units import Scale, counted


@dataclass(frozen=True)
class Obstacle:
    """The smallest place at which the skeleton's cuts cannot meet the bounds.

    Attributes
    ----------
    cause : str
        Tissue is lost to the "area", if no count fits it; to a "fork" of the skeleton; to a "hole"
        that a fragment would surround; to a "rest" that no count fits; or to the "spacing" of the
        cuts. With "count", all is kept, but a branch needs fragments that are too small for the
        lower bound.
    text : str
        The same in a sentence or two, with the areas.
    subpolygons : stages.Subpolygons or None
        Those that the result was cut from; None for the cause "area".
    meeting, closed : tuple of frozenset
        Clusters of their cactus: those that meet at the place, and the fragments behind them
        in the best cutting of the branch.
    slits : tuple of LineString
        Those that bound these clusters. A slit opens a hole, and no fragment can cross it.
    region : int
        The number of the region.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> polydecomp.stages.obstacle(polydecomp.decompose(box(0, 0, 25, 10), 90, 100, "skeleton"))
    Obstacle(cause='area', text='2 fragments of u = 100 px² cannot hold 250 px², and 3 of l = 90 \
px² need more. No method keeps all.')
    """

    cause: str
    text: str
    subpolygons: Subpolygons | None = field(default=None, repr=False)
    meeting: tuple[frozenset[int], ...] = field(default=(), repr=False)
    closed: tuple[frozenset[int], ...] = field(default=(), repr=False)
    slits: tuple[LineString, ...] = field(default=(), repr=False)
    region: int = field(default=1, repr=False)


def obstacle(result: Result | Decomposition) -> Obstacle | None:
    """Find why the paper's method lost tissue, or made more fragments than the lower bound.

    Parameters
    ----------
    result : Result or Decomposition
        Cut with the method "skeleton". Of several regions, the one that loses most is explained.

    Returns
    -------
    Obstacle or None
        None if nothing needs explaining, or if the cactus is not the cause. So it is for a region
        with gaps or edits, and for a count that another goal or a limit on shapes has raised.

    Raises
    ------
    InputError
        If it is no result, or another method made it.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> tee = box(0, 0, 130, 10) | box(60, 0, 70, 70)
    >>> polydecomp.stages.obstacle(polydecomp.decompose(tee, 800, 1000, "skeleton")).cause
    'fork'
    """
    found = explained(result)
    return found[0] if found else None


def explained(result: Result | Decomposition) -> tuple[Obstacle, Result] | None:
    """The obstacle, and its region as a result of its own."""
    result = as_result(result)
    if result.options.method != "skeleton":
        raise InputError("an obstacle is found in a result of ", Option("method", "skeleton"))
    for part in sorted(filter(falls_short, result), key=shortfall, reverse=True):
        if found := obstacle_of(part, result.scale):
            return found, Result((part,), result.options, result.scale)
    return None


def shortfall(part: Decomposition) -> tuple[float, int]:
    """The area that is left over, and the fragments over the lower bound."""
    return sum(piece.area for piece in part.leftovers), len(part.fragments) - part.lower_bound


def falls_short(part: Decomposition) -> bool:
    return shortfall(part) > (0, 0)


def obstacle_of(part: Decomposition, scale: Scale) -> Obstacle | None:
    options, aim = part.options, Aim.of(part.options)
    if part.uncut or part.edited or part.incomplete or part.failure or options.gap:
        return None
    is_fewest = options.goal == "fewest" and not (options.fragments or options.limits_shapes)
    pieces, bounds = [*part.fragments, *part.leftovers], aim.bounds
    polygons = polygons_of(united(pieces)) if pieces else []
    for polygon in sorted(polygons, key=lambda polygon: -polygon.area):
        own = [piece for piece in pieces if polygon.intersects(piece.point_on_surface())]
        bound = bounds.fewest(polygon.area, bool(shapely.get_num_interior_rings(polygon)))
        is_lossy = not fit(own, bounds).all()
        if not bounds.can_split(polygon.area, bound):
            return Obstacle(
                "area", _of_area(polygon.area, bound, bounds, scale), region=part.region
            )
        if is_lossy or (is_fewest and len(own) > bound and not part.leftovers):
            tiling = own_tiling(polygon, own, aim)[0]
            if failure := smallest_failure(tiling, bounds, None if is_lossy else bound):
                clusters = [list(map(frozenset, way.clusters())) for way in failure.arms]
                meeting = [each[0] for each in clusters if each[0]]
                closed = [cluster for each in clusters for cluster in each[1:]]
                cause, text = _described(failure, polygon.area, bound, bounds, scale)
                if slits := _slits_at(tiling, [*meeting, *closed]):
                    text += (
                        " This holds for the slits that open the holes here; others may do better."
                    )
                return Obstacle(
                    cause, text, tiling, tuple(meeting), tuple(closed), slits, part.region
                )
    return None


def _slits_at(tiling: Subpolygons, clusters: list[frozenset[int]]) -> tuple[LineString, ...]:
    """The skeleton's boundary runs along a slit twice, once in each direction."""
    sides = set(itertools.pairwise(map(tuple, tiling.skeleton.boundary)))
    borders = (tiling[node].exterior.coords for cluster in clusters for node in cluster)
    own = {side for ring in borders for side in itertools.pairwise(ring)}
    twice = {tuple(sorted(side)) for side in own & sides if side[::-1] in sides}
    return tuple(map(LineString, sorted(twice)))


def _of_area(area: float, count: int, bounds: Bounds, scale: Scale) -> str:
    whole, lower, upper = map(scale.show_area, (area, bounds.lower, bounds.upper))
    if not count:
        return f"{whole} is less than l = {lower}. No method keeps it."
    return (
        f"{counted(count, 'fragment')} of u = {upper} cannot hold {whole}, and {count + 1:,} of "
        f"l = {lower} need more. No method keeps all."
    )


def _described(
    failure: Failure, area: float, bound: int, bounds: Bounds, scale: Scale
) -> tuple[str, str]:
    """The cause and the text."""
    show, weights = scale.show_area, [way.weight for way in failure.arms]
    lower, upper, total = show(bounds.lower), show(bounds.upper), sum(weights)
    fork = f"Branches of {' and '.join(map(show, weights))} meet at this fork. Together they"
    is_too_heavy = failure.is_at_fork and total > bounds.upper
    if failure.shortfall is not None:
        start = "However this branch is cut, its"
        if is_too_heavy:
            start = f"{fork} exceed u = {upper}, so one must end here. Then the"
        return "count", (
            f"{start} fragments fall at least {show(failure.shortfall)} short of u in all. The "
            f"lower bound of {bound:,} can spare only {show(bound * bounds.upper - area)}."
        )
    why = f"is under l = {lower}"
    if max(weights) >= bounds.lower:
        why += ", or would leave an area that no count fits"
    if total <= bounds.upper and len(weights) > 1 and failure.is_ring:
        return "hole", (
            f"These {show(total)} would surround a hole. They cannot be parted, since what a cut "
            f"takes off {why}."
        )
    if is_too_heavy:
        return "fork", f"{fork} exceed u = {upper}, and each alone {why}."
    if not failure.is_at_fork and bounds.hold(max(weights)):
        return "rest", (
            f"This cluster of {show(max(weights))} cannot grow past u = {upper}. Nor can it end "
            "here, since no number of fragments fits the area that would be left."
        )
    return "spacing", (
        f"This cluster of {show(total)} misses the bounds {lower} to {upper}, and the skeleton has "
        "no cut that mends it and leaves an area that divides."
    )
