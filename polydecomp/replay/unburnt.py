"""What the burns leave of trapezoids, summed along level lines."""

import numpy as np

from polydecomp.geometry.arrays import Floats, Ints
from polydecomp.geometry.compiled import compiled
from polydecomp.replay.tiles import find_near, share_nearest


@compiled
def unburnt_areas(
    trapezoids: Floats,
    falls_at: Ints,
    spacings: Floats,
    burns: tuple[Floats, Floats, Ints],
    radius: float,
) -> Floats:
    """Of each, when it falls. Its lines lie at most its spacing apart.

    `burns` has a tile's segments of outline, their `highest_so_far`, and their turns.
    """
    segments, highest, turns = burns
    near, areas = np.empty(len(turns), np.int64), np.zeros(len(trapezoids))
    starts, ends = np.empty(len(turns)), np.empty(len(turns))
    for at in range(len(trapezoids)):
        bottom, top = trapezoids[at, 0], trapezoids[at, 1]
        lower_left, lower_right = trapezoids[at, 2], trapezoids[at, 3]
        upper_left, upper_right = trapezoids[at, 4], trapezoids[at, 5]
        left, right = min(lower_left, upper_left), max(lower_right, upper_right)
        box = left - radius, bottom - radius, right + radius, top + radius
        count, is_burnt = 0, False
        for k in range(find_near(segments, highest, box, near)):
            burn = near[k]
            if turns[burn] <= falls_at[at] and not is_burnt:
                near[count] = burn
                count += 1
                # Between close shapes most are in lanes that one burn takes whole.
                is_burnt = (
                    _reaches(segments, burn, lower_left, bottom, radius)
                    and _reaches(segments, burn, upper_right, top, radius)
                    and _reaches(segments, burn, lower_right, bottom, radius)
                    and _reaches(segments, burn, upper_left, top, radius)
                )
        lines = 0 if is_burnt else int((top - bottom) / spacings[at]) + 1 if count else 1
        for line in range(lines):
            share = (line + 0.5) / lines
            left = lower_left + share * (upper_left - lower_left)
            right = lower_right + share * (upper_right - lower_right)
            found = 0
            for k in range(count):
                start, end = _burnt_along(
                    segments, near[k], bottom + share * (top - bottom), radius
                )
                if start < right and end > left:
                    place, found = found, found + 1
                    while place and starts[place - 1] > start:
                        starts[place], ends[place] = starts[place - 1], ends[place - 1]
                        place -= 1
                    starts[place], ends[place] = start, end
            length = 0.0
            for k in range(found):
                length, left = length + max(starts[k] - left, 0.0), max(left, ends[k])
            areas[at] += (length + max(right - left, 0.0)) * (top - bottom) / lines
    return areas


@compiled
def _reaches(segments: Floats, at: int, x: float, y: float, radius: float) -> bool:
    share = share_nearest(segments, at, x, y)
    dx = segments[at, 0] + share * (segments[at, 2] - segments[at, 0]) - x
    dy = segments[at, 1] + share * (segments[at, 3] - segments[at, 1]) - y
    return dx * dx + dy * dy <= radius * radius


@compiled
def _burnt_along(segments: Floats, at: int, height: float, radius: float) -> tuple[float, float]:
    """From where to where a level line lies in a segment's burn: in its two discs and between."""
    start, end = np.inf, -np.inf
    x, y = segments[at, 0], segments[at, 1]
    dx, dy = segments[at, 2] - x, segments[at, 3] - y
    if not y - radius < height < y + dy + radius:
        return start, end
    for share in (0.0, 1.0):
        square = radius * radius - (y + share * dy - height) ** 2
        if square > 0:
            start = min(start, x + share * dx - np.sqrt(square))
            end = max(end, x + share * dx + np.sqrt(square))
    scale = radius / np.sqrt(dx * dx + dy * dy)
    for side in (-scale, scale):
        share = (height - y - side * dx) / dy
        if 0 <= share <= 1:
            start = min(start, x - side * dy + share * dx)
            end = max(end, x - side * dy + share * dx)
    return start, end
