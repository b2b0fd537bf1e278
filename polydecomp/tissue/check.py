"""The promise about the whole slide: each spot in one piece at most, and none in the keep-out."""

from collections.abc import Sequence

import numpy as np
import shapely

from polydecomp.geometry.arrays import Flags, Ints
from polydecomp.geometry.check import MAX_MISPLACED_SHARE
from polydecomp.geometry.overlaps import Overlaps, PairTest, Shapes, as_array, overlaps
from polydecomp.model.slide import Region
from polydecomp.tissue.preparation import Prepared


def clashes(
    shapes: Shapes, others: Shapes | None = None, wanted: PairTest | None = None
) -> Overlaps:
    """The overlaps that rounding does not explain: with the others, or else among the shapes."""
    if others is None and len(shapes) and shapely.coverage_is_valid(as_array(shapes)):
        return overlaps([], [])  # a quick proof, where neighbours share identical edges
    found = (
        overlaps(shapes, shapes, np.less) if others is None else overlaps(shapes, others, wanted)
    )
    ours = shapely.area(as_array(shapes)[found.first])
    theirs = shapely.area(as_array(shapes if others is None else others)[found.second])
    return found.only(found.areas > MAX_MISPLACED_SHARE * np.minimum(ours, theirs))


def trespass(
    tissues: Shapes, regions: Sequence[Prepared], keep_out: Sequence[Region]
) -> str | None:
    """The first fault among the tissues that the regions' pieces tile, or None."""

    def is_foreign(ours: Ints, theirs: Ints) -> Flags:
        pairs = zip(ours.tolist(), theirs.tolist(), strict=True)
        return np.array(
            [not regions[a].traits.may_grow_into(keep_out[b].traits) for a, b in pairs], bool
        )

    numbers = [region.number for region in regions]
    if len(found := clashes(tissues)):
        return f"regions {numbers[found.first[0]]} and {numbers[found.second[0]]} overlap"
    found = clashes(tissues, [region.polygon for region in keep_out], is_foreign)
    if len(found):
        title = keep_out[found.second[0]].title
        return f"region {numbers[found.first[0]]} reaches into {title!r}, which is not selected"
    return None
