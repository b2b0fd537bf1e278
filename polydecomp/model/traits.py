"""What the input says about an object, beside its outline, name and class."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Traits:
    """What is known of a region's source. It travels with the region into every result and table.

    Attributes
    ----------
    is_cell : bool
        Whether the input calls it a cell, a detection or a tile. Replicates take cells whole.
    is_class_a_well : bool
        Whether it comes from an instrument's file, where its well stands for its class.
    laser : tuple of (str, str)
        The settings that such a file has for it, such as the focus position.

    Examples
    --------
    >>> import polydecomp
    >>> polydecomp.read("data/slide.geojson", classes="Immune cells")[0].traits.is_cell
    True
    """

    is_cell: bool = False
    is_class_a_well: bool = False
    laser: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        if self.laser:  # a result file has lists
            object.__setattr__(self, "laser", tuple((key, value) for key, value in self.laser))

    @property
    def merged(self) -> "Traits":
        """Of a region that it was joined into, and that is no single object any more."""
        return Traits(is_class_a_well=self.is_class_a_well, laser=self.laser)


PLAIN = Traits()
