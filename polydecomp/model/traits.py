"""What is known of an object, beside its outline, name and class."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

Measurements = Mapping[str, float | str]
BAND = "band"


class Zone(NamedTuple):
    """A part of the slide by which a design divides the tissue, such as a band or a voxel."""

    name: str
    rank: int  # zones fill a plate in this order
    grid_row: int | None = None  # from 1
    grid_column: int | None = None
    column: str = BAND  # of the tables, for the name of a zone that lies in no grid

    @property
    def band(self) -> str | None:
        return self.name if self.grid_row is None else None

    @property
    def columns(self) -> dict[str, str | int | None]:
        """What the tables say of it, by their titles."""
        grid: dict[str, str | int | None] = {
            "grid_row": self.grid_row,
            "grid_column": self.grid_column,
        }
        return grid if self.grid_row else {self.column: self.name}


@dataclass(frozen=True, slots=True)
class Traits:
    """What is known of a region's source. It travels with the region into every result and table.

    Attributes
    ----------
    is_cell : bool
        Whether the input calls it a cell, a detection or a tile. A cell stays in one well.
    id : str or None
        The source's own: QuPath's, Xenium's, or a mask's label.
    measurements : mapping
        Numbers and texts by name, from the input and from a joined table.
    zone : Zone or None
        Its band or voxel, with a `name`, and for a voxel its `grid_row` and `grid_column`.
    is_class_a_well : bool
        Whether it comes from an instrument's file, where its well stands for its class.
    laser : tuple of (str, str)
        The settings that such a file has for it, such as the focus position.
    within : str or None
        The name of the annotation that holds it, if the slide was read with `within`.

    Examples
    --------
    >>> import polydecomp
    >>> polydecomp.read("data/slide.geojson", classes="Immune cells")[0].traits.is_cell
    True
    """

    is_cell: bool = False
    id: str | None = None
    measurements: Measurements = field(default_factory=dict, hash=False)
    zone: Zone | None = None
    is_class_a_well: bool = False
    laser: tuple[tuple[str, str], ...] = ()
    # For an annotation that holds chosen cells, and for those cells: its place among the outlines.
    family: int | None = field(default=None, compare=False, repr=False)
    within: str | None = None
    # Of an object that may hold others: whether it is a TMA core, and QuPath's metadata.
    is_core: bool = field(default=False, compare=False, repr=False)
    metadata: tuple[tuple[str, str], ...] = field(default=(), compare=False, repr=False)

    @property
    def merged(self) -> "Traits":
        """Of a region that it was joined into, and that is no single object any more."""
        return Traits(is_class_a_well=self.is_class_a_well, laser=self.laser, within=self.within)

    def may_grow_into(self, other: "Traits") -> bool:
        """Whether this is a cell, and the other is the annotation that holds it."""
        is_held = self.family is not None and self.family == other.family
        return is_held and self.is_cell and not other.is_cell


PLAIN = Traits()
