"""What the laser leaves of a fragment: it burns half its width inside the outline."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.geometry.arrays import Floats, Ints

# As a share of a fragment: a smaller part that the burn leaves apart is a ragged edge, no neck.
RAGGED_EDGE_SHARE = 0.01


def after_burn(fragments: Sequence[Polygon] | np.ndarray, width: float) -> tuple[Floats, Ints]:
    """The area that is left of each fragment, and into how many parts it falls."""
    shapes = np.asarray(fragments, dtype=object)
    if not width:
        return shapely.area(shapes), np.ones(len(shapes), dtype=np.int64)
    left = shapely.buffer(shapes, -width / 2, quad_segs=4)
    parts, owner = shapely.get_parts(left, return_index=True)
    is_real = shapely.area(parts) > RAGGED_EDGE_SHARE * shapely.area(shapes)[owner]
    return shapely.area(left), np.bincount(owner[is_real], minlength=len(shapes))
