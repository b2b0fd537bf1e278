"""What the input says about an object, beside its outline, name and class."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Traits:
    """What is known of a region's source. It travels with the region into every result and table.

    Attributes
    ----------
    is_cell : bool
        Whether the input calls it a cell, a detection or a tile. Replicates take cells whole.

    Examples
    --------
    >>> import polydecomp
    >>> polydecomp.read("data/slide.geojson", classes="Immune cells")[0].traits.is_cell
    True
    """

    is_cell: bool = False


PLAIN = Traits()
