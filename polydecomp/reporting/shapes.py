"""Warnings on fragments that are within the bounds, but that a laser may not lift."""

import math

from polydecomp.model.result import Result
from polydecomp.model.units import counted

NEEDLE_FATNESS = 0.2  # under it, a fragment is about five times as long as it is wide, or more
SUGGESTED_FATNESS = 0.4
MAX_LENGTH_TO_DISC = 5  # over the diameter of a disc of the same area: a rectangle of about 20 to 1


def shape_warnings(result: Result) -> list[str]:
    """A limit that the user has set speaks for itself, by its flags."""
    options, shapes, lines = result.options, result.shapes, []
    needles = sum(shape.fatness < NEEDLE_FATNESS for shape in shapes)
    if needles and not options.min_fatness:
        other = ", and --method auto makes rounder ones" * (options.method == "skeleton")
        verb = "is a needle" if needles == 1 else "are needles"
        lines.append(
            f"{needles:,} of {counted(len(shapes), 'fragment')} {verb}, with a fatness under "
            f"{NEEDLE_FATNESS}, which a laser may burn; --min-fatness {SUGGESTED_FATNESS} cuts "
            f"those anew{other}"
        )
    lengths = [
        shape.length
        for shape in shapes
        if shape.length > MAX_LENGTH_TO_DISC * math.sqrt(4 * shape.area / math.pi)
    ]
    if lengths and not options.max_length:
        lines.append(
            f"{counted(len(lengths), 'fragment')} over {MAX_LENGTH_TO_DISC} times as long as a "
            f"round one of the same area, up to {result.scale.show_length(max(lengths))}, may not "
            "come free or fit the field of view; --max-length sets a limit"
        )
    return lines
