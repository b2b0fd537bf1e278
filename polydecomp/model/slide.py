"""What a file holds: regions of tissue, calibration marks and a scale."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import shapely
from shapely import Polygon

from polydecomp.geometry.arrays import Floats
from polydecomp.model.holders import Holders, Metadata
from polydecomp.model.traits import PLAIN, Traits
from polydecomp.model.units import Scale
from polydecomp.model.wells import EarlierCuts
from polydecomp.model.zoning import Zoning

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SAMPLED_OBJECTS = 2000  # enough to meet every property that more than a few objects have
FIRST_OBJECTS = 30  # QuPath lists its few annotations before its many cells


@dataclass(frozen=True, slots=True)
class Outline:
    """One valid polygon as it was drawn; it may overlap others."""

    polygon: Polygon
    name: str | None = None
    label: str | None = None
    cell: bool = False  # a QuPath cell, detection or tile
    negative: bool = False
    layer: int = 0  # a negative subtracts from its own layer only
    well: str | None = None
    traits: Traits = PLAIN
    number: int = 0  # the place of its object in the file, from 1; an object may have several
    is_part: bool = False  # whether the object was drawn as several polygons
    ids: Mapping[str, str] | None = None  # all that the file gives the object, by their source

    @property
    def title(self) -> str:
        return self.label or self.name or "unclassified"


def some_of(outlines: Sequence[Outline]) -> list[Outline]:
    """The first, and others from all over the file. By these its properties are listed."""
    return [*outlines[:: max(1, len(outlines) // SAMPLED_OBJECTS)], *outlines[:FIRST_OBJECTS]]


def loosely(name: str) -> str:
    """A name as it is compared if none is spelled just so. pandas may write the class 1 as 1.0."""
    return name.casefold().removesuffix(".0")


@dataclass(frozen=True)
class Region:
    """One connected piece of tissue. One from `read` also knows its slide.

    Attributes
    ----------
    polygon : Polygon
        Its outline, with any holes.
    name, label : str or None
        The annotation's name and class.
    number : int or None
        Its position in the input, from 1.
    well : str or None
        From a `well` property or column of the input.
    traits : Traits
        What else the input says of it, such as that it is a cell.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> polydecomp.decompose(polydecomp.Region(box(0, 0, 9, 9), label="Tumor"), 1, 99).label
    'Tumor'
    """

    polygon: Polygon
    name: str | None = None
    label: str | None = None
    number: int | None = None
    origin: "Origin | None" = field(default=None, compare=False, repr=False, kw_only=True)
    well: str | None = field(default=None, repr=False, kw_only=True)
    traits: Traits = field(default=PLAIN, repr=False, kw_only=True)

    @property
    def title(self) -> str:
        """The word by which an option can select it."""
        return self.label or self.name or "unclassified"


@dataclass(frozen=True)
class Mark:
    """A named point, which can serve to calibrate the instrument.

    Attributes
    ----------
    name : str
        Such as "calib1".
    x, y : float
        In the outlines' coordinates.

    Examples
    --------
    >>> import polydecomp
    >>> slide = polydecomp.read("data/slide.geojson", pixel_size=0.5, classes="Tumor")
    >>> slide.marks[0]
    Mark(name='calib1', x=60.0, y=80.0)
    """

    name: str
    x: float
    y: float


@dataclass(frozen=True, eq=False)
class Origin:
    """What each region knows of its slide, so that a slice or a filtered list loses none of it."""

    slide: "Slide"  # without its regions
    tissue: tuple[Region, ...]  # all that is drawn, selected or not; the excluded has no number
    inputs: tuple[str, ...]  # the files that were read for it, which nothing may overwrite

    @cached_property
    def polygons(self) -> dict[int | None, Polygon]:
        """By the number of their region."""
        return {region.number: region.polygon for region in self.tissue if region.number}

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree([region.polygon for region in self.tissue])


@dataclass(frozen=True, repr=False)
class Slide(Sequence[Region]):
    """A sequence of regions that do not overlap, with all else that their file stated.

    It has `plot`, and shows itself in a notebook.

    Attributes
    ----------
    regions, keep_out : tuple of Region
        The selected tissue, and that which was drawn but must not be collected.
    area : float
        Of the regions, in the units of the coordinates.
    format, source : str
        The file's format and name.
    scale : Scale
        The unit of the coordinates.
    marks, points : tuple of Mark
        The calibration marks in order, and every named point.
    cells : tuple of (str, int)
        Each class of cells that are cut with their annotation, and their number.
    implied_pixel_size : float or None
        The µm to a pixel that follow from the areas which QuPath measured.
    properties : mapping
        The names that `class_by` and `where` can take. Those that could be classes have their
        values, and the others none.
    repairs, warnings, notes : tuple of str
        What was mended, what may have been misread, and what was skipped.

    Examples
    --------
    >>> import polydecomp
    >>> slide = polydecomp.read("data/slide.geojson", pixel_size=0.5, classes="Tumor")
    >>> slide
    <Slide slide.geojson: 1 regions, 129,974 µm²>
    """

    regions: tuple[Region, ...]
    format: str = ""
    source: str = ""
    scale: Scale = field(default_factory=Scale)
    marks: tuple[Mark, ...] = ()
    points: tuple[Mark, ...] = ()
    repairs: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    cells: tuple[tuple[str, int], ...] = ()
    drawn: tuple[tuple[float, ...], ...] | None = field(default=None, compare=False)
    implied_pixel_size: float | None = None
    # All that are drawn, selected or not, so that each keeps its colour whatever is selected.
    classes: tuple[str, ...] = field(default=(), compare=False)
    # The names in --class, --exclude or --ignore that it lacks, with the error if all slides do.
    lacking: Mapping[tuple[str, str], Exception] = field(default_factory=dict, compare=False)
    # The cells that are part of their annotation, if other cells are chosen. No margin enters them.
    other_cells: tuple[Polygon, ...] = field(default=(), compare=False)
    zoning: Zoning | None = field(default=None, compare=False)  # with the landmarks alone
    properties: Mapping[str, tuple[str, ...]] = field(default_factory=dict, compare=False)
    earlier: EarlierCuts | None = field(default=None, compare=False)
    # The rows of the table of measurements that its objects took, which no other slide may take.
    joined_rows: frozenset[int] = field(default=frozenset(), compare=False)
    holders: Holders | None = field(default=None, compare=False)
    metadata: Metadata = field(default_factory=dict, compare=False)  # from a table
    # The affine map from the coordinates of its file, if it was moved.
    moved_by: Floats | None = field(default=None, compare=False)

    def __len__(self) -> int:
        return len(self.regions)

    def __getitem__(self, index: Any) -> Any:
        return self.regions[index]

    def __iter__(self) -> Iterator[Region]:
        return iter(self.regions)

    def __repr__(self) -> str:
        return f"<Slide {self.source}: {len(self)} regions, {self.scale.show_area(self.area)}>"

    @property
    def area(self) -> float:
        return sum(region.polygon.area for region in self.regions)

    @property
    def keep_out(self) -> tuple[Region, ...]:
        """The tissue that was drawn and is not among the regions: unselected or excluded."""
        return tuple(keep_out_of(self.regions))

    def plot(
        self, ax: "Axes | None" = None, *, image: Any = None, image_scale: float | None = None
    ) -> "Axes":
        """Draw the regions by class, the keep-out and the marks, and return the axes."""
        from polydecomp.plotting.outlines import plot_slide

        return plot_slide(self, ax, image, image_scale)

    def _repr_html_(self) -> str:
        from polydecomp.plotting.notebook import slide_html

        return slide_html(self)


def with_origin(slide: Slide, keep_out: Iterable[Region], inputs: Iterable[str] = ()) -> Slide:
    """The slide with regions that each know its scale, its marks, all its tissue and its files."""
    tissue = (*(_knowing(region, None) for region in slide), *keep_out)
    files = (*inputs_of(slide), *map(os.path.abspath, inputs))
    origin = Origin(replace(slide, regions=()), tissue, files)
    return replace(slide, regions=tuple(_knowing(region, origin) for region in slide))


def _knowing(region: Region, origin: Origin | None) -> Region:
    if region.origin is origin:
        return region
    return Region(
        region.polygon,
        region.name,
        region.label,
        region.number,
        origin=origin,
        well=region.well,
        traits=region.traits,
    )


def origins_of(regions: Sequence[Region]) -> list[Origin]:
    return list(dict.fromkeys(region.origin for region in regions if region.origin))


def inputs_of(regions: Sequence[Region]) -> list[str]:
    return [path for origin in origins_of(regions) for path in origin.inputs]


def keep_out_of(regions: Sequence[Region], reach: float | None = None) -> list[Region]:
    """The rest of the regions' slide. With `reach`, only what is that near to their bounds."""
    if reach is None or not origins_of(regions):
        return keep_out_within(regions, None)
    left, top, right, bottom = shapely.total_bounds([region.polygon for region in regions])
    return keep_out_within(regions, (left - reach, top - reach, right + reach, bottom + reach))


def keep_out_within(regions: Sequence[Region], box: Sequence[float] | None) -> list[Region]:
    """The rest of the regions' slide, as far as it reaches into a box, or all of it."""
    origins = origins_of(regions)
    numbers = {(region.origin, region.number) for region in regions if region.number}
    # Two readings of one file each hold the other's regions as their keep-out.
    polygons = {region.polygon for region in regions} if len(origins) > 1 else set()
    found = []
    for origin in origins:
        near: Sequence[Region] = origin.tissue
        if box is not None:
            near = [
                origin.tissue[at] for at in sorted(origin.tree.query(shapely.box(*box)).tolist())
            ]
        found += [
            other
            for other in near
            if (origin, other.number) not in numbers
            and not (polygons and other.polygon in polygons)
        ]
    return found
