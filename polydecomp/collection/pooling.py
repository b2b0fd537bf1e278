"""How the amount of a replicate is shared out among slides that pool their samples."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from polydecomp.designs.groups import Grouped, region_groups
from polydecomp.geometry.bounds import Bounds, apportioned
from polydecomp.model.options import Options
from polydecomp.model.plan import WellPlan
from polydecomp.model.result import Decomposition


def shares_of(
    slides: Sequence[tuple[Sequence[Grouped], Options, WellPlan | None]],
) -> list[dict[str, float]]:
    """For each slide, its share of each pooled group's amount. A group that is not listed has 1."""
    # All areas are counted in amounts, since the slides may differ in their scale.
    tissue: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    bounds = {}
    for at, (regions, options, plan) in enumerate(slides):
        if plan and plan.pool_slides and plan.replicates:
            amount = plan.cells_per_well or plan.well_area or 1.0
            areas = list(map(_area_to_give, regions))
            bounds[at] = Bounds(options.min_area / amount, options.max_area / amount)
            if plan.cells_per_well:  # each cell counts as 1
                areas, bounds[at] = list(map(bool, areas)), Bounds(1 / amount, 1 / amount)
            for name, area in zip(region_groups(regions, plan), areas, strict=True):
                if area:
                    tissue[name][at] += area / amount
    found: list[dict[str, float]] = [{} for _ in slides]
    for name, own in tissue.items():
        for at, share in _shares(own, bounds).items():
            found[at][name] = share
    return found


def _area_to_give(region: Grouped) -> float:
    if isinstance(region, Decomposition):
        return region.kept_area
    return 0.0 if region.is_uncut else region.tissue.area


def _shares(tissue: Mapping[int, float], bounds: Mapping[int, Bounds]) -> dict[int, float]:
    """In proportion to the tissue if fragments can hold that, or else in equal whole fragments."""
    total = sum(tissue.values())
    shares = {at: area / total for at, area in tissue.items()}
    if all(bounds[at].can_split(s, bounds[at].fewest(s)) for at, s in shares.items()):
        return shares
    lower, upper = max(bounds[at].lower for at in tissue), min(bounds[at].upper for at in tissue)
    count = math.ceil(1 / upper - 1e-9)
    if count < len(tissue) and len(tissue) * lower <= 1:
        count = len(tissue)
    counts = apportioned(count, list(tissue.values()))
    return {at: own / count for at, own in zip(tissue, counts, strict=True)}
