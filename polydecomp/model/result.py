"""The outcome for one region, and for all regions of a slide."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any

import shapely
from shapely import Polygon

from polydecomp.errors import InputError
from polydecomp.geometry.arrays import inner_points
from polydecomp.geometry.overlaps import as_array
from polydecomp.model.holders import WHOLE_SLIDE, Holders, Metadata
from polydecomp.model.options import Options
from polydecomp.model.plan import Seat, WellPlan
from polydecomp.model.result_methods import ResultMethods
from polydecomp.model.shape import Shape, shapes_of
from polydecomp.model.slide import Mark, Origin
from polydecomp.model.traits import PLAIN, Traits
from polydecomp.model.units import Scale
from polydecomp.model.wells import EarlierCuts, Values, Wells
from polydecomp.model.zoning import Zoning

ON_PURPOSE = "left on the slide on purpose"


class Proof(StrEnum):
    """Why a count is the best. `Decomposition.optimal` holds the value, and `proof` the name."""

    AREA = "the count equals the area bound"
    SKELETON = "no other choice of the skeleton's cuts has a better count"


@dataclass(frozen=True, repr=False)
class Decomposition(ResultMethods):
    """One region's fragments, leftovers and uncut tissue, which together tile it.

    It has `summary`, `plot`, `write`, `to_frame` and `__geo_interface__`, and shows itself in a
    notebook. Areas are in the units of the coordinates.

    Attributes
    ----------
    fragments, leftovers : tuple of Polygon
        The pieces within the bounds, and the rest.
    uncut : tuple of Polygon
        What a gap, replicates or a table leave on the slide on purpose.
    reasons : tuple of str
        Why each leftover is no fragment.
    shapes : tuple of Shape
        The measures of each fragment.
    options : Options
        Those that it was cut with.
    area, kept_area : float
        Of all pieces, and of the fragments.
    lower_bound : int
        The fewest fragments that could hold all that can be kept: by its area, and two at least
        round a hole.
    stage : str or None
        The stage of the cutter that made the pieces, or that of each part, joined by ", ".
    proof, optimal : str or None
        Why the count is the best, if it is proven: "area" for any method or "skeleton" for its
        cuts; and the same as a sentence.
    region, name, label : int, str or None, and str or None
        The region's number, name and class.
    traits : Traits
        What else the input says of the region.
    filled_holes, filled_area, area_change : int, float and float
        What filling did, and what margin and simplification did.
    suggested_min_area, suggested_max_area : float or None
        Either should leave nothing over.
    failure : str or None
        Why the region as a whole got no answer.
    edited, incomplete : bool
        Whether pieces were changed after the cutting, and whether some are gone from its file.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> result = polydecomp.decompose(box(0, 0, 25, 10), 90, 100)
    >>> print(result.summary().splitlines()[-1])
    kept       79.99% of 250 px²
    """

    fragments: tuple[Polygon, ...]
    leftovers: tuple[Polygon, ...]
    reasons: tuple[str, ...]
    options: Options
    lower_bound: int
    optimal: str | None = None
    region: int = 1
    name: str | None = None
    label: str | None = None
    filled_holes: int = 0
    filled_area: float = 0.0
    area_change: float = 0.0
    suggested_min_area: float | None = None
    suggested_max_area: float | None = None
    failure: str | None = None
    edited: bool = False
    incomplete: bool = False
    names: tuple[str, ...] = ()  # of the fragments, where an edit keeps them from being counted off
    origin: Origin | None = field(default=None, compare=False)
    uncut: tuple[Polygon, ...] = ()
    well: str | None = None  # that the input gives the region
    # The replicate that each fragment was carved for, until `Wells` records it.
    replicates: tuple[int, ...] = field(default=(), compare=False)
    stage: str | None = field(default=None, compare=False)
    traits: Traits = field(default=PLAIN, compare=False)
    # If the method "skeleton" left tissue over: how much "auto" would leave.
    left_by_auto: float | None = field(default=None, compare=False)
    # The files that it was made from, which `write` never overwrites.
    inputs: tuple[str, ...] = field(default=(), compare=False)

    @property
    def key(self) -> tuple[int, str | None]:
        """What tells it from the others of a result. Bands and voxels divide a region."""
        return self.region, self.traits.zone.name if self.traits.zone else None

    @property
    def title(self) -> str:
        name = self.name or f"region {self.region}"
        return f"{name} {self.traits.zone.name}" if self.traits.zone else name

    @property
    def proof(self) -> str | None:
        """Why the count is the best: "area" for any method, "skeleton" for its cuts, or None."""
        return self.optimal and Proof(self.optimal).name.lower()

    @property
    def kept_area(self) -> float:
        return sum(fragment.area for fragment in self.fragments)

    @property
    def area(self) -> float:
        return self.kept_area + sum(piece.area for piece in self.leftovers + self.uncut)

    @cached_property
    def shapes(self) -> tuple[Shape, ...]:
        """The measures of each fragment."""
        return shapes_of(self.fragments, self.options)

    def alone(self) -> "Result":
        """As a result of one region, with the scale and marks of the slide that it came from."""
        if (origin := self.origin) is None:
            return Result((self,), self.options)
        slide = origin.slide
        frame = slide.scale, slide.marks, slide.points, slide.source
        return Result((self,), self.options, *frame, input_format=slide.format, origin=origin)

    def __repr__(self) -> str:
        return f"<Decomposition: {len(self.fragments)} fragments, {len(self.leftovers)} leftovers>"


@dataclass(frozen=True)
class Piece:
    """A fragment, a leftover or uncut tissue, with all that a file or a plot says about it.

    Attributes
    ----------
    polygon : Polygon
        Its outline.
    owner : Decomposition
        Its region.
    number : int
        Within its region and kind, from 1.
    kind, name : str
        "fragment", "leftover" or "uncut", and its name in every file.
    well, reason : str or None
        A fragment's well, and why a leftover is no fragment.
    plate, sample : int, and str or None
        The number of the plate with that well, and the sample that the fragment is part of.
    shape : Shape
        A fragment's measures.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> result = polydecomp.decompose_all([box(0, 0, 30, 10), box(40, 0, 50, 10)], 60, 120)
    >>> result.fragment_pieces[-1].name
    'region 2 fragment 1'
    """

    polygon: Polygon
    owner: Decomposition = field(hash=False)
    number: int
    well: str | None = None
    reason: str | None = None
    measured: Shape | None = field(default=None, compare=False, repr=False)
    seat: Seat | None = field(default=None, compare=False, repr=False)
    is_uncut: bool = False

    @property
    def kind(self) -> str:
        return "fragment" if self.reason is None else "uncut" if self.is_uncut else "leftover"

    @property
    def plate(self) -> int:
        return self.seat.plate if self.seat else 1

    @property
    def sample(self) -> str | None:
        return self.seat.sample.title if self.seat else None

    @property
    def name(self) -> str:
        if self.owner.names and self.reason is None:
            return self.owner.names[self.number - 1]
        return f"{self.owner.title} {self.kind} {self.number}"

    @property
    def shape(self) -> Shape:
        """Of a fragment."""
        return self.measured or self.owner.shapes[self.number - 1]


@dataclass(frozen=True, repr=False)
class Result(ResultMethods, Sequence[Decomposition]):
    """A sequence of decompositions, one for each region, with their totals.

    It has `summary`, `plot`, `write`, `to_frame` and `__geo_interface__`, and shows itself in a
    notebook. Areas are in the units of the coordinates.

    Attributes
    ----------
    fragments, leftovers, uncut, waste : tuple of Polygon
        Of all regions; waste is what goes to the waste well.
    fragment_pieces, leftover_pieces, uncut_pieces, pieces : tuple of Piece
        The same pieces with their names, regions and wells; and all three kinds together.
    shapes : tuple of Shape
        The measures of each fragment.
    area, kept_area, net_area : float
        Of all pieces, of the fragments, and of what the laser leaves of those.
    lower_bound : int
        The sum of the regions' lower bounds.
    options, scale, marks, points, source : various
        The `Options`, and what the `Slide` stated.
    distances : tuple of float or None
        For each fragment, if the slide was read with `distance_from`.
    wells : Wells or None
        Set by `assign_wells`, or by classes that name wells.
    notes, warnings, advice : tuple of str
        What the command would say of the input, and of how to win back the leftovers.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> result = polydecomp.decompose_all([box(0, 0, 30, 10), box(40, 0, 50, 10)], 60, 120)
    >>> [len(part.fragments) for part in result], round(result.kept_area)
    ([3, 1], 400)
    """

    decompositions: tuple[Decomposition, ...]
    options: Options
    scale: Scale = field(default_factory=Scale)
    marks: tuple[Mark, ...] = ()
    points: tuple[Mark, ...] = ()
    source: str = ""
    wells: Wells | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    advice: tuple[str, ...] = ()
    input_format: str = ""
    # The bounds of each annotation in a QuPath input, by which `apply_edits` knows it again.
    drawn: tuple[tuple[float, ...], ...] | None = None
    slide_name: str = field(default="", compare=False)  # the input's, also once a result is loaded
    classes: tuple[str, ...] = field(default=(), compare=False)  # as the `Slide` has them
    reclassed_area: float = 0.0  # that simplifying moved from one class to another
    # All that was drawn, as it was read, against which an instrument's file is replayed.
    origin: Origin | None = field(default=None, compare=False)
    earlier: EarlierCuts | None = field(default=None, compare=False)
    # What was asked of the wells, if they could not be given out. `export` starts from it.
    unmet_plan: WellPlan | None = field(default=None, compare=False)
    zoning: Zoning | None = field(default=None, compare=False)
    values: Values | None = field(default=None, compare=False)
    holders: Holders | None = field(default=None, compare=False)
    metadata: Metadata = field(default_factory=dict, compare=False)  # from a table
    # Whether its file for an instrument is of a release that ordered the shapes otherwise.
    had_another_order: bool = field(default=False, compare=False)

    def __len__(self) -> int:
        return len(self.decompositions)

    def __getitem__(self, index: Any) -> Any:
        return self.decompositions[index]

    def __iter__(self) -> Iterator[Decomposition]:
        return iter(self.decompositions)

    @cached_property
    def fragments(self) -> tuple[Polygon, ...]:
        return tuple(fragment for part in self for fragment in part.fragments)

    @cached_property
    def leftovers(self) -> tuple[Polygon, ...]:
        return tuple(leftover for part in self for leftover in part.leftovers)

    @cached_property
    def uncut(self) -> tuple[Polygon, ...]:
        return tuple(piece for part in self for piece in part.uncut)

    @property
    def lower_bound(self) -> int:
        return sum(part.lower_bound for part in self)

    @property
    def kept_area(self) -> float:
        return float(shapely.area(as_array(self.fragments)).sum())

    @property
    def area(self) -> float:
        return self.kept_area + float(shapely.area(as_array(self.leftovers + self.uncut)).sum())

    @cached_property
    def shapes(self) -> tuple[Shape, ...]:
        """The measures of each fragment, in the order of `fragments`."""
        return shapes_of(self.fragments, self.options)

    @property
    def net_area(self) -> float:
        """What the laser leaves of the fragments."""
        return sum(shape.net_area for shape in self.shapes)

    @cached_property
    def fragment_pieces(self) -> tuple[Piece, ...]:
        """In the order of `fragments`."""
        seats, shapes, found = iter(self.wells.seats if self.wells else ()), iter(self.shapes), []
        for part in self:
            for number, polygon in enumerate(part.fragments, start=1):
                seat = next(seats, None)
                well = seat.well if seat else None
                found.append(Piece(polygon, part, number, well, None, next(shapes), seat))
        return tuple(found)

    @cached_property
    def leftover_pieces(self) -> tuple[Piece, ...]:
        return tuple(
            Piece(polygon, part, number, reason=part.reasons[number - 1])
            for part in self
            for number, polygon in enumerate(part.leftovers, start=1)
        )

    @cached_property
    def uncut_pieces(self) -> tuple[Piece, ...]:
        return tuple(
            Piece(polygon, part, number, reason=ON_PURPOSE, is_uncut=True)
            for part in self
            for number, polygon in enumerate(part.uncut, start=1)
        )

    @cached_property
    def distances(self) -> tuple[float | None, ...]:
        """Of a central point in each fragment from the landmark, as the tables give it."""
        if self.zoning is None:
            return (None,) * len(self.fragments)
        centres = inner_points(as_array(self.fragments))  # a curved one's centroid lies off it
        return tuple(self.zoning.shown(centres, self.scale))

    def holders_of(self, pieces: Sequence[Piece]) -> list[str | None]:
        """The name of the core, or of the annotation of `within`, in which each piece lies."""
        if self.holders is None or self.holders.keep_samples_apart:
            return [piece.owner.traits.within for piece in pieces]
        return self.holders.at(inner_points(as_array([piece.polygon for piece in pieces])))

    def metadata_of(self, holder: str | None) -> dict[str, str]:
        """What is known of the tissue in that core or annotation, or in none, by column."""
        own = self.holders.by_name.get(holder) if self.holders and holder else None
        found: dict[str, str] = {}
        for stated in (
            self.metadata.get(WHOLE_SLIDE, {}),
            own.metadata if own else {},
            self.metadata.get(holder or WHOLE_SLIDE, {}),
        ):
            found |= {title: text or found.get(title, "") for title, text in stated.items()}
        return found

    @property
    def plan(self) -> WellPlan | None:
        """What was asked of the wells, whether or not they could be given out."""
        return self.wells.plan if self.wells else self.unmet_plan

    @property
    def is_tried(self) -> bool:
        """Whether it came of `redo` or `lost`, so that its shapes and wells can change no more."""
        return self.earlier is not None and self.earlier.order is not None

    @property
    def pieces(self) -> tuple[Piece, ...]:
        return self.fragment_pieces + self.leftover_pieces + self.uncut_pieces

    def __repr__(self) -> str:
        return (
            f"<Result: {len(self)} regions, {len(self.fragments)} fragments, "
            f"{len(self.leftovers)} leftovers>"
        )


def with_measures_of(before: Result, changed: Result) -> Result:
    """For a result with the same fragments and options, which need not be measured again."""
    vars(changed)["shapes"] = before.shapes
    return changed


def as_result(found: object) -> Result:
    if not isinstance(found, (Result, Decomposition)):
        raise InputError(f"expected a Result or a Decomposition, got {type(found).__name__}")
    return found if isinstance(found, Result) else found.alone()
