"""What a length or an area without a unit means.

To the command, the page and `Experiment`, it is in µm if the scale is known. To a function, a
number is in the units of the coordinates, and a text is read as the command reads it.
"""

import re
from collections.abc import Mapping
from typing import Any

from polydecomp.errors import warn_of
from polydecomp.model.result import Result
from polydecomp.model.settings import DECLARED
from polydecomp.model.slide import Slide
from polydecomp.model.units import InCoordinates, Scale, is_real

# Functions, too, have always read these as the command does.
ALWAYS_IN_MICRONS = ("bands", "voxels")


def in_coordinates(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """A function's keywords as those of an `Experiment`."""
    return {
        name: InCoordinates(value) if _is_bare(name, value) else value
        for name, value in keywords.items()
    }


def warn_of_two_readings(keywords: Mapping[str, Any], source: Slide | Result | Scale) -> None:
    scale = source if isinstance(source, Scale) else source.scale
    if scale.factor == 1:
        return
    lines = []
    if bare := [(name, v) for name, v in keywords.items() if _is_bare(name, v) and v]:
        (name, value), power = bare[0], DECLARED[bare[0][0]].kind.power
        show, square = (scale.show_area, "2") if power == 2 else (scale.show_length, "")
        lines.append(
            f"{', '.join(dict(bare))}: a bare number is in {scale.unit_name} here, and in µm on "
            f"the command line, so {name}={value:g} is {show(value)}. Give the unit: "
            f'"{value * scale.factor**power:.6g}um{square}" for that, or else "{value:g}um{square}"'
        )
    has_positions = not isinstance(source, Scale) and source.zoning and source.zoning.end
    for name in ALWAYS_IN_MICRONS:
        is_length = keywords.get(name) is not None and not (name == "bands" and has_positions)
        text = DECLARED[name].kind.check(name, keywords[name]) if is_length else ""
        if any(re.fullmatch(r"[^mp]*[1-9][^mp]*", word) for word in re.split("[,;]", text)):
            lines.append(
                f"{name}={text} is read in µm, though other bare numbers are in "
                f"{scale.unit_name} here. Give the unit with each number"
            )
    warn_of(lines)


def _is_bare(name: str, value: Any) -> bool:
    """A pixel size is in µm everywhere."""
    return is_real(value) and name != "pixel_size" and bool(DECLARED[name].kind.power)
