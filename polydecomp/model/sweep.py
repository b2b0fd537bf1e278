"""What each pair of area bounds gives."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from polydecomp.model.units import Quantity, Scale, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from polydecomp.model.result import Result

SWEEP_COLUMNS = (
    "min_area",
    "max_area",
    "fragments",
    "lower_bound",
    "kept",
    "complete",
    "fatness",
    "fatness_p5",
)


@dataclass(frozen=True)
class Cell:
    """What `decompose_all` gives for one pair of bounds in a sweep.

    Attributes
    ----------
    min_area, max_area : float
        The bounds, in the units of the coordinates.
    fragments, lower_bound : int
        The count, and the least that any method could have.
    gap : int
        The first less the second.
    kept : float
        The share of the tissue that is in fragments.
    complete : bool
        Whether nothing is left over.
    fatness, fatness_p5 : float
        The median and the 5th percentile; NaN without fragments.
    keepable : float
        The most that any method could keep, as a share: 1 if some count fits each region's area.
    largest_min_area : float
        The largest minimum for which some count fits each region's area, at this maximum.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> round(polydecomp.sweep([box(0, 0, 25, 10)], [90], [100])[0].kept, 3)
    0.8
    """

    min_area: float
    max_area: float
    fragments: int
    lower_bound: int
    kept: float
    complete: bool
    fatness: float
    fatness_p5: float
    keepable: float = 1.0
    largest_min_area: float = math.inf

    @property
    def gap(self) -> int:
        """How many more fragments there are than the lower bound."""
        return self.fragments - self.lower_bound


@dataclass(frozen=True, repr=False)
class Sweep(Sequence[Cell]):
    """A sequence of cells, by ascending `max_area` and then `min_area`. It prints as a table.

    Attributes
    ----------
    cells : tuple of Cell
        One for each pair of bounds.
    scale : Scale
        By which the table and `plot` show the bounds.
    method : str
        What `plot` calls it.
    cuts : callable or None
        Takes a minimum and a maximum area in the units of the coordinates, and returns the
        `Result` that such a cell describes.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> table = polydecomp.sweep([box(0, 0, 25, 10)], [50], [100, 200])
    >>> [cell.fragments for cell in table], table.plot(value="kept").get_xlabel()
    ([3, 2], 'maximum area u (px²)')
    """

    cells: tuple[Cell, ...]
    scale: Scale
    method: str = field(default="", compare=False)
    cuts: "Callable[[float, float], Result] | None" = field(default=None, compare=False)

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, index: Any) -> Any:
        return self.cells[index]

    def __iter__(self) -> Iterator[Cell]:
        return iter(self.cells)

    def plot(
        self,
        ax: "Axes | None" = None,
        value: str = "fragments",
        *,
        bounds: tuple[Quantity, Quantity] | None = None,
    ) -> "Axes":
        """Draw the map and return its axes; `polydecomp.plot_sweeps` describes the parameters."""
        from polydecomp.plotting.sweeps import plot_sweeps

        return plot_sweeps([self], None if ax is None else [ax], value=value, bounds=bounds)[0]

    def rows(self) -> list[list[Any]]:
        """The cells under `SWEEP_COLUMNS`, with areas in the unit that is shown."""
        square = self.scale.factor**2
        return [
            [c.min_area * square, c.max_area * square, *(getattr(c, n) for n in SWEEP_COLUMNS[2:])]
            for c in self
        ]

    def __repr__(self) -> str:
        unit = self.scale.area_unit
        lines = [
            (
                f"min, {unit}",
                f"max, {unit}",
                "fragments",
                "lower bound",
                "kept",
                "fatness",
                "5th percentile",
            )
        ]
        for lower, upper, count, bound, kept, complete, median, low in self.rows():
            share = "all" if complete and kept == 1 else f"{min(math.floor(kept * 1e3), 999) / 10}%"
            shapes = (f"{median:.2f}", f"{low:.2f}") if count else ("-", "-")
            lines.append((number(lower), number(upper), f"{count:,}", f"{bound:,}", share, *shapes))
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)
