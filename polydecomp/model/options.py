"""The choices that shape a decomposition. Lengths and areas are in the outline's own units."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Self, TypeVar

from polydecomp.choices import MAX_FRAGMENTS
from polydecomp.errors import InputError, Option
from polydecomp.model.kinds import LENGTH
from polydecomp.model.settings import DECLARED
from polydecomp.model.units import Scale

F = TypeVar("F", bound=Callable[..., Any])
PINHOLE_AREA_SHARE = 0.01  # of max_area
OPTION_KINDS = {name: declared.kind for name, declared in DECLARED.items()} | {"grid": LENGTH}

# The options after the bounds, for the docstring of all that takes them.
DESCRIBED = """\
method : {"auto", "skeleton"}, default "auto"
    "auto" lets the cuts move towards round fragments; "skeleton" is the paper's method alone.
skeleton : {"vector", "raster"}, default "vector"
    Whether the skeleton comes from the outline, or from its pixels by scikit-image.
goal : {"fewest", "most", "shortest-cuts", "even"}, default "fewest"
    What is optimised once the most tissue is kept: the count, the laser path, or the equality
    of the areas.
fragments : int, optional
    Exactly this many fragments in each region, of equal area.
min_fatness : float, default 0
    The least inscribed over enclosing radius; a square has 0.71. This limit and the next two
    make more fragments as far as l allows, and flag those that still miss them.
min_width : length, default 0
    The diameter of a circle that must fit into each fragment.
max_length : length, optional
    The diameter of a circle that each fragment must fit into.
cut_width : length, default 0
    The width that the laser burns. It gives `net_area`, necks that would burn are cut, and
    the cutting order and the waste allow for it.
gap : length, default 0
    No two fragments lie closer. What lies between them is `uncut`.
merge : length, optional
    Joins regions of one class that are at most this far apart; 0 joins those that touch.
margin : length, default 0
    Grows each region, or shrinks it if negative, but never into other tissue.
simplify : length, default 0
    How far a border may move so that vertices can be dropped.
fill_holes : area, optional
    Smaller empty holes count as tissue. The default is 1% of `max_area`.
resolution, prune : length, optional
    The raster's pixel, by default a 24th of the root of `max_area`, and the shortest spur
    that it keeps, by default three pixels.
grid : length, optional
    The step that coordinates will be rounded to; areas then keep further from the bounds.
max_fragments : int, default 250000
    Bounds that would make more are taken for a mistake of unit."""


def documents_options(function: F) -> F:
    """Put `DESCRIBED` where a docstring says {options}."""
    if function.__doc__:
        function.__doc__ = inspect.cleandoc(function.__doc__).replace("{options}", DESCRIBED)
    return function


@documents_options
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

    min_area: float
    max_area: float
    method: str = "auto"
    skeleton: str = "vector"
    goal: str = "fewest"
    fragments: int | None = None
    min_fatness: float = 0.0
    min_width: float = 0.0
    margin: float = 0.0
    simplify: float = 0.0
    fill_holes: float | None = None
    resolution: float | None = None
    prune: float | None = None
    grid: float | None = None
    max_fragments: int = MAX_FRAGMENTS
    merge: float | None = None
    cut_width: float = 0.0
    max_length: float | None = None
    gap: float = 0.0

    @classmethod
    def on(cls, scale: Scale, **given: Any) -> Self:
        """Options whose areas and lengths may be strings, such as "2um", read by that scale."""
        return cls(**{name: _measured(name, value, scale) for name, value in given.items()})

    def __post_init__(self) -> None:
        for each in fields(self):
            if (value := getattr(self, each.name)) is not None or each.default is not None:
                # In one form, so that equal options give the same bytes.
                plain = OPTION_KINDS[each.name].check(
                    each.name, _measured(each.name, value, Scale())
                )
                object.__setattr__(self, each.name, plain)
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
        most = Option("goal", "most")
        if self.goal == "most" and self.fragments is not None:
            raise InputError(most, " and ", Option("fragments"), " exclude each other")
        if self.goal == "most" and self.min_area == 0:
            raise InputError(most, " needs ", Option("min_area"), " above 0")
        for name in ("resolution", "prune"):
            if self.skeleton != "raster" and getattr(self, name) is not None:
                raise InputError(Option(name), " needs ", Option("skeleton", "raster"))


def _measured(name: str, value: Any, scale: Scale) -> Any:
    """An area or a length in the outline's own units, and any other value as it is."""
    if value is None or name not in OPTION_KINDS or not OPTION_KINDS[name].power:
        return value
    return scale.measure(
        name, OPTION_KINDS[name].check(name, value), OPTION_KINDS[name].power, signed=True
    )


def options_among(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of a function's arguments that are fields of `Options`."""
    return {
        field.name: arguments[field.name] for field in fields(Options) if field.name in arguments
    }
