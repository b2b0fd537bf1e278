"""Why the paper's method lost tissue, or needed more fragments than the lower bound."""

from dataclasses import dataclass, field

import shapely

from polydecomp.cutting.objective import Aim
from polydecomp.cutting.retracing import own_tiling
from polydecomp.errors import InputError, Option
from polydecomp.geometry.arrays import polygons_of
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.promises import fit, united
from polydecomp.geometry.skeleton.branches import Failure, smallest_failure
from polydecomp.geometry.skeleton.subpolygons import Subpolygons
from polydecomp.model.result import Decomposition
from polydecomp.model.units import Scale, counted


@dataclass(frozen=True)
class Obstacle:
    """The smallest place at which the skeleton's cuts cannot meet the bounds.

    Attributes
    ----------
    cause : str
        Tissue is lost to the "area", if no count fits it; to a "fork" of the skeleton; to a "hole"
        that a fragment would surround; or to the "spacing" of the cuts. With "count", all is
        kept, but a branch needs fragments that are too small for the lower bound.
    text : str
        The same in a sentence or two, with the areas.
    subpolygons : stages.Subpolygons or None
        Those that the result was cut from; None for the cause "area".
    meeting, closed : tuple of frozenset
        Clusters of their cactus: those that meet at the place, and the fragments behind them
        in the best cutting of the branch.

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


def obstacle(decomposition: Decomposition) -> Obstacle | None:
    """Find why the paper's method lost tissue, or made more fragments than the lower bound.

    Parameters
    ----------
    decomposition : Decomposition
        One region, cut with the method "skeleton".

    Returns
    -------
    Obstacle or None
        None if nothing needs explaining, or if the cactus is not the cause. So it is for a region
        with gaps or edits, and for a count that another goal or a limit on shapes has raised.

    Raises
    ------
    InputError
        If it is no decomposition, or another method made it.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> tee = box(0, 0, 130, 10) | box(60, 0, 70, 70)
    >>> polydecomp.stages.obstacle(polydecomp.decompose(tee, 800, 1000, "skeleton")).cause
    'fork'
    """
    if not isinstance(decomposition, Decomposition):
        kind = type(decomposition).__name__
        raise InputError(f"expected one region of a result, such as result[0]; got {kind}")
    if decomposition.options.method != "skeleton":
        raise InputError("an obstacle is found in a result of ", Option("method", "skeleton"))
    return obstacle_of(decomposition, decomposition.alone().scale)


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
            return Obstacle("area", _of_area(polygon.area, bound, bounds, scale))
        if is_lossy or (is_fewest and len(own) > bound and not part.leftovers):
            tiling = own_tiling(polygon, own, aim)[0]
            if failure := smallest_failure(tiling, bounds, None if is_lossy else bound):
                clusters = [list(map(frozenset, way.clusters())) for way in failure.arms]
                meeting = [each[0] for each in clusters if each[0]]
                closed = [cluster for each in clusters for cluster in each[1:]]
                cause, text = _described(failure, polygon.area, bound, bounds, scale)
                return Obstacle(cause, text, tiling, tuple(meeting), tuple(closed))
    return None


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
    return "spacing", (
        f"This cluster of {show(total)} misses the bounds {lower} to {upper}, and the skeleton has "
        "no cut that mends it and leaves an area that divides."
    )
