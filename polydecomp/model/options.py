"""The choices that shape a decomposition. Imports no library, so that --help is quick."""

import inspect
import textwrap
from collections.abc import Mapping
from dataclasses import MISSING, Field, dataclass, fields
from typing import Any, Self

from polydecomp.choices import GOALS, MAX_FRAGMENTS, METHODS, SKELETONS
from polydecomp.docstrings import F, with_parts
from polydecomp.errors import InputError, Option
from polydecomp.model.declarations import (
    AREA,
    BOUNDS,
    CUTTING,
    HOW_MANY,
    LENGTH,
    NO_FLAG,
    READING,
    Kind,
    Need,
    choice,
    measure,
    number_that,
    option,
)
from polydecomp.model.units import Scale

PINHOLE_AREA_SHARE = 0.01  # of max_area


@dataclass(frozen=True)
class Options:
    """The choices that shape a decomposition, checked and in the units of the coordinates.

    Parameters
    ----------
    min_area, max_area : float
        The bounds l and u on a fragment's area.
    {options}

    Raises
    ------
    InputError
        If a value is unusable, or two exclude each other.

    Examples
    --------
    >>> import polydecomp
    >>> polydecomp.Options.on(polydecomp.Scale("px", 0.5), min_area="50um2", max_area=900).min_area
    200.0
    """

    # Programs may give these by position, so a new one goes last.
    min_area: float = option(AREA, BOUNDS, "the smallest area of a fragment", "L", default=MISSING)
    max_area: float = option(AREA, BOUNDS, "the largest area of a fragment", "U", default=MISSING)
    method: str = option(
        choice(METHODS),
        CUTTING,
        "auto (default) lets the cuts move towards round fragments; skeleton is the paper's "
        "method alone",
        default="auto",
    )
    skeleton: str = option(
        choice(SKELETONS),
        CUTTING,
        "from the outline (default), or from its pixels by scikit-image",
        default="vector",
    )
    goal: str = option(
        choice(GOALS),
        CUTTING,
        "what to optimise once the most tissue is kept: the count (default: fewest), the laser's "
        "path, the equality of the areas, or the fatness of the thinnest fragment",
        default="fewest",
        need=Need("a run without --replicates", lambda given, _: not given.replicates),
    )
    fragments: int | None = option(
        HOW_MANY, CUTTING, "exactly this many fragments in each region, of equal area", "P"
    )
    min_fatness: float = option(
        number_that("a number from 0 to 1, that of a disc", lambda value: 0 <= value <= 1),
        CUTTING,
        "the least inscribed over enclosing radius; a square has 0.71. Like the limits on width "
        "and length, it makes more fragments as far as the bounds allow, and flags those that miss",
        default=0.0,
    )
    min_width: float = option(
        LENGTH,
        CUTTING,
        "the diameter of a circle that must fit into each fragment",
        "W",
        default=0.0,
    )
    margin: float = option(
        measure(1, signed=True),
        CUTTING,
        "grow each region by this length first, but never into other tissue; negative shrinks it",
        default=0.0,
    )
    simplify: float = option(
        LENGTH, CUTTING, "let borders move this far, to drop vertices", default=0.0
    )
    fill_holes: float | None = option(
        AREA, CUTTING, "smaller empty holes count as tissue (default: 1% of the upper bound)"
    )
    resolution: float | None = option(
        LENGTH, CUTTING, "the raster's pixel (default: a 24th of the root of the upper bound)"
    )
    prune: float | None = option(
        LENGTH, CUTTING, "drop shorter spurs from the raster skeleton (default: 3 pixels)"
    )
    grid: float | None = option(
        LENGTH,
        NO_FLAG,
        "the step that coordinates will be rounded to; areas then keep further from the bounds",
        on_results=False,
    )
    max_fragments: int = option(
        HOW_MANY,
        CUTTING,
        f"bounds that would make more are taken for a mistake of unit (default: {MAX_FRAGMENTS:,})",
        default=MAX_FRAGMENTS,
    )
    merge: float | None = option(
        LENGTH,
        READING,
        "join regions of one class that are at most this far apart; 0 joins those that touch",
    )
    cut_width: float = option(
        LENGTH,
        CUTTING,
        "the width that the laser burns: for the order, the waste, net areas and narrow necks",
        default=0.0,
        on_results=True,
    )
    max_length: float | None = option(
        LENGTH, CUTTING, "the diameter of a circle that each fragment must fit into"
    )
    gap: float = option(
        LENGTH, CUTTING, "keep fragments this far apart; what is between stays uncut", default=0.0
    )

    @classmethod
    def on(cls, scale: Scale, **given: Any) -> Self:
        """Options whose areas and lengths may be strings, such as "2um", read by that scale."""
        return cls(**{name: _measured(name, value, scale) for name, value in given.items()})

    def __post_init__(self) -> None:
        for name, each in OPTION_FIELDS.items():
            if (value := getattr(self, name)) is not each.default:
                # In one form, so that equal options give the same bytes.
                value = _kind(each).check(name, value)
                object.__setattr__(self, name, _measured(name, value, Scale()))
        self._check_together()

    @property
    def pinhole(self) -> float:
        """Holes under this area count as tissue."""
        return PINHOLE_AREA_SHARE * self.max_area if self.fill_holes is None else self.fill_holes

    @property
    def limits_shapes(self) -> bool:
        return bool(self.min_fatness or self.min_width or self.max_length or self.cut_width)

    def _check_together(self) -> None:
        for name in ("max_area", "resolution", "max_length"):
            if getattr(self, name) == 0:
                raise InputError(Option(name), " must be above 0")
        if self.min_area > self.max_area:
            raise InputError(Option("min_area"), " exceeds ", Option("max_area"))
        goal = Option("goal", self.goal)
        if self.goal in ("most", "fattest") and self.fragments is not None:
            raise InputError(goal, " and ", Option("fragments"), " exclude each other")
        if self.goal == "fattest" and self.gap:
            why = " exclude each other, as each further cut would cost tissue; use "
            raise InputError(goal, " and ", Option("gap"), why, Option("min_fatness"))
        if self.goal == "most" and self.min_area == 0:
            raise InputError(goal, " needs ", Option("min_area"), " above 0")
        for name in ("resolution", "prune"):
            if self.skeleton != "raster" and getattr(self, name) is not None:
                raise InputError(Option(name), " needs ", Option("skeleton", "raster"))


OPTION_FIELDS = {each.name: each for each in fields(Options)}
_AFTER_THE_BOUNDS = fields(Options)[2:]


def options_among(given: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in given.items() if name in OPTION_FIELDS}


def takes_options(function: F) -> F:
    """Lists the options after the bounds in a function's signature, and in its docstring.

    The function receives those that are given among its `**keywords`.
    """
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    named += [
        inspect.Parameter(each.name, rest.KEYWORD_ONLY, default=each.default)
        for each in _AFTER_THE_BOUNDS
        if each.name not in signature.parameters
    ]
    is_more_taken = f"**{rest.name}" in (function.__doc__ or "")
    vars(function)["__signature__"] = signature.replace(parameters=named + [rest] * is_more_taken)
    return _with_options(function)


def _documented(each: Field[Any]) -> str:
    kind, text = _kind(each), each.metadata["declared"].help
    takes = {1: "length", 2: "area"}.get(kind.power) or kind.parse.__name__
    takes = "{" + ", ".join(f'"{word}"' for word in kind.choices) + "}" if kind.choices else takes
    sentences = textwrap.indent(textwrap.fill(f"{text[0].upper()}{text[1:]}.", 92), "    ")
    return f"{each.name} : {takes}, optional\n{sentences}"


def _kind(each: Field[Any]) -> Kind:
    kind: Kind = each.metadata["declared"].kind
    return kind


def _measured(name: str, value: Any, scale: Scale) -> Any:
    """An area or a length in the outline's own units, and any other value as it is."""
    if value is None or name not in OPTION_FIELDS or not (kind := _kind(OPTION_FIELDS[name])).power:
        return value
    return scale.measure(name, value, kind.power, signed=True)


_with_options = with_parts({"options": "\n".join(map(_documented, _AFTER_THE_BOUNDS))})
_with_options(Options)
