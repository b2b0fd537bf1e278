"""A slide made ready to cut: merged, filled, grown, simplified, checked, and divided into zones.

This comes before the cutting, so that the bounds hold for what is really cut.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely import Geometry, MultiPolygon, Polygon

from polydecomp.errors import InputError, PolydecompError
from polydecomp.geometry.arrays import Flags, Floats, Ints, centres_of, polygons_of
from polydecomp.geometry.bounds import AREA_TOLERANCE
from polydecomp.geometry.overlaps import Shapes, as_array, one_geometry, overlaps, without
from polydecomp.geometry.promises import clashes
from polydecomp.model.laser import expected_width
from polydecomp.model.options import Options
from polydecomp.model.slide import Region, Slide, keep_out_of, keep_out_within, origins_of
from polydecomp.model.traits import PLAIN, Traits
from polydecomp.model.units import Scale
from polydecomp.model.zoning import Division, Zoning
from polydecomp.tissue.margins import grown
from polydecomp.tissue.merging import BRIDGE_REACH, merged
from polydecomp.tissue.simplifying import simplified

MAX_HOLES_PER_FRAGMENT = 10  # holes to a fragment, beyond which the cuts cannot reach them all
MARGIN_ERROR_TO_BURN = 0.1  # how far a margin may be off, so that it needs few vertices
NAMED_BARRIERS = 3  # classes of the keep-out that get a note on the growth that they stopped


@dataclass(frozen=True, slots=True)
class Prepared:
    """A region as it will be cut."""

    number: int
    name: str | None
    label: str | None
    original: Geometry  # empty if all of the region went to another
    tissue: Geometry  # empty, too, if a negative margin removed it
    filled_holes: int = 0
    filled_area: float = 0.0
    area_change: float = 0.0  # by margin and simplification
    well: str | None = None
    traits: Traits = PLAIN
    inputs: tuple[str, ...] = ()
    is_uncut: bool = False  # it lies in no band, or in a voxel with too little tissue

    @property
    def region(self) -> int:
        """Its number, as a result calls it."""
        return self.number


@dataclass(frozen=True)
class ReadySlide:
    slide: Slide  # after merging, with what there is to say about the preparation
    keep_out: Sequence[Region]  # as far as it matters to these regions
    tissues: Sequence[Prepared]  # one for each region, or for each of its zones
    reclassed_area: float


def prepare_slide(slide: Slide, options: Options) -> ReadySlide:
    """Raises unless each spot is still in one region at most, and none in the keep-out.

    Each region's pieces are checked to tile its tissue, so this check holds for the pieces too.
    """
    reach = abs(options.margin) + options.simplify + BRIDGE_REACH * (options.merge or 0)
    keep_out, drawn = keep_out_of(slide.regions, reach), slide.regions
    if options.merge is not None:
        slide = merged(slide, options.merge)
    ready = _reshaped(slide, keep_out, options)
    tissues, covered = ready.tissues, to_tile(ready.tissues)
    # Against the whole drawing, so that a slip in choosing `keep_out` cannot blind the check.
    unselected = keep_out_within(drawn, shapely.total_bounds(covered)) if origins_of(drawn) else []
    if fault := _trespass(covered, tissues, unselected):
        raise PolydecompError(f"the slide failed its check, so nothing is cut: {fault}")
    warnings = list[str]()
    if slide.zoning and slide.zoning.has_zones:
        tissues = _in_zones(tissues, slide.zoning, slide.scale, options)
        parts, owner = shapely.get_parts(as_array([t.tissue for t in tissues]), return_index=True)
        is_enough = shapely.area(parts) >= options.min_area * (1 - AREA_TOLERANCE)
        filled = {tissues[at].traits.zone for at in owner[is_enough].tolist()}
        warnings += slide.zoning.warning_on_empty(filled, slide.scale)
    if warnings := warnings + _warning_on_holes([t for t in tissues if not t.is_uncut], options):
        ready = replace(ready, slide=replace(ready.slide, warnings=(*slide.warnings, *warnings)))
    return replace(ready, tissues=tissues)


def to_tile(tissues: Sequence[Prepared]) -> np.ndarray:
    """What the pieces of each region must tile. One that a margin removed is a leftover."""
    return as_array([p.original if p.tissue.is_empty else p.tissue for p in tissues])


def _reshaped(slide: Slide, keep_out: Sequence[Region], options: Options) -> ReadySlide:
    """Fill, grow and simplify the regions, never into the keep-out or into each other."""
    regions, show = slide.regions, slide.scale.show_area
    originals = as_array([region.polygon for region in regions])
    barriers = as_array([region.polygon for region in keep_out])
    labels = [region.label for region in regions]
    kinds = [(region.label, region.well) for region in regions]
    filled = _filled(originals, kinds, barriers, options)
    originals[filled.swallowed] = MultiPolygon()
    tissue, counts, areas = filled.shapes, filled.counts, filled.areas
    changes, notes, gained, reclassed = np.zeros(len(regions)), list[str](), 0.0, 0.0
    if options.margin or options.simplify:
        if options.margin:
            burn = expected_width(options, slide.scale)
            margin, error = options.margin, MARGIN_ERROR_TO_BURN * burn
            tissue, refused, gained = grown(
                tissue, regions, keep_out, slide.other_cells, margin, error
            )
            notes += _on_margin(refused, gained, keep_out, show)
        vanished = filled.shapes[shapely.is_empty(tissue)]
        barriers = np.concatenate([barriers, vanished[~shapely.is_empty(vanished)]])
        if options.simplify:
            barriers = without(barriers, tissue) if gained else barriers
            smooth = simplified(tissue, labels, barriers, options.simplify)
            tissue, reclassed = smooth.shapes, smooth.reclassed
            if smooth.traded:
                moved = f"simplifying moved {show(smooth.traded)} between regions"
                notes.append(f"{moved}, and {show(reclassed)} of it changed class")
        changes = shapely.area(tissue) - shapely.area(filled.shapes)
        # Growing closes bays and narrows holes, which makes new pinholes.
        again = _filled(tissue, kinds, barriers, options)
        originals[again.swallowed] = MultiPolygon()
        tissue, counts, areas = again.shapes, counts + again.counts, areas + again.areas
        changes[shapely.is_empty(tissue) & ~shapely.is_empty(originals)] = 0
    prepared, accounts = [], zip(counts.tolist(), areas.tolist(), changes.tolist(), strict=True)
    for at, (region, account) in enumerate(zip(regions, accounts, strict=True)):
        named = region.number or at + 1, region.name, region.label
        known = region.well, region.traits, region.origin.inputs if region.origin else ()
        prepared.append(Prepared(*named, originals[at], tissue[at], *account, *known))
    return ReadySlide(replace(slide, notes=(*slide.notes, *notes)), keep_out, prepared, reclassed)


def _on_margin(
    refused: Floats, gained: float, keep_out: Sequence[Region], show: Callable[[float], str]
) -> Iterator[str]:
    held_back = Counter[str]()
    for at in np.flatnonzero(refused).tolist():
        held_back[keep_out[at].title] += refused[at]
    for title, area in held_back.most_common(NAMED_BARRIERS):
        yield f"the margin keeps out of {title!r}, which is not selected, by {show(area)}"
    if gained:
        yield f"the margin takes {show(gained)} from the annotations that hold the cells"


@dataclass(frozen=True, eq=False)
class _Filling:
    shapes: np.ndarray
    counts: np.ndarray  # of the holes filled in each shape
    areas: np.ndarray  # that each gained of what was no tissue
    swallowed: list[int]  # the specks that are now part of the shape round them


def _filled(
    shapes: np.ndarray, kinds: Sequence[object], barriers: np.ndarray, options: Options
) -> _Filling:
    """Fill each pinhole that is empty, or holds only specks of its own class that are under l."""
    filling = _Filling(shapes.copy(), np.zeros(len(shapes), int), np.zeros(len(shapes)), [])
    holes, owners = _pinholes(shapes, options.pinhole)
    if not len(holes):
        return filling
    blocked = set(overlaps(holes, barriers).first.tolist())
    inside = overlaps(holes, shapes, lambda hole, other: owners[hole] != other)
    specks: dict[int, set[int]] = {}
    for hole, other in zip(inside.first.tolist(), inside.second.tolist(), strict=True):
        specks.setdefault(hole, set()).add(other)
        alike = kinds[other] == kinds[owners[hole]] and shapes[other].area < options.min_area
        if not (alike and holes[hole].covers(shapes[other])):
            blocked.add(hole)
    chosen = [hole for hole in range(len(holes)) if hole not in blocked]
    swallowed = {speck for hole in chosen for speck in specks.get(hole, ())}
    plugs: dict[int, list[Polygon]] = {}
    for hole in chosen:
        if owners[hole] not in swallowed:
            plugs.setdefault(int(owners[hole]), []).append(holes[hole])
            filling.areas[owners[hole]] -= sum(shapes[at].area for at in specks.get(hole, ()))
    for at, own in plugs.items():
        filling.shapes[at], filling.counts[at] = _plugged(shapes[at], own), len(own)
        filling.areas[at] += filling.shapes[at].area - shapes[at].area
    filling.swallowed.extend(sorted(swallowed))
    filling.shapes[filling.swallowed] = MultiPolygon()
    return filling


def _pinholes(shapes: np.ndarray, below: float) -> tuple[np.ndarray, np.ndarray]:
    """The holes under that area as polygons, and the index of each one's shape."""
    suspects = np.flatnonzero(
        (shapely.get_num_interior_rings(shapes) > 0) | (shapely.get_num_geometries(shapes) > 1)
    )
    if not len(suspects):
        return shapes[suspects], suspects
    parts, shape = shapely.get_parts(shapes[suspects], return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    inner = np.diff(part, prepend=-1) == 0
    holes = shapely.polygons(rings[inner])
    small = shapely.area(holes) < below
    return holes[small], suspects[shape[part[inner][small]]]


def _plugged(shape: Geometry, holes: list[Polygon]) -> Geometry:
    gone = {hole.exterior for hole in holes}
    parts = [
        Polygon(part.exterior, [ring for ring in shapely.get_rings(part)[1:] if ring not in gone])
        for part in polygons_of(shape)
    ]
    # One part may have lain in a hole of another.
    return parts[0] if len(parts) == 1 else one_geometry(polygons_of(shapely.union_all(parts)))


def _warning_on_holes(regions: Sequence[Prepared], options: Options) -> list[str]:
    """A warning, before the slow work, on the region with the most holes for its fragments."""
    parts, owner = shapely.get_parts([region.tissue for region in regions], return_index=True)
    holes = shapely.get_num_interior_rings(parts)
    counts = np.ceil(shapely.area(parts) / options.max_area)
    if not (holes > MAX_HOLES_PER_FRAGMENT * counts).any():
        return []
    at = np.argmax(holes - MAX_HOLES_PER_FRAGMENT * counts)
    return [
        f"region {regions[owner[at]].number} has {holes[at]:,} holes for about {counts[at]:,.0f} "
        "fragments; every hole must lie on a cut, so this is slow and tissue will be left over. "
        "--fill-holes AREA fills the empty ones"
    ]


def _trespass(
    tissues: Shapes, regions: Sequence[Prepared], keep_out: Sequence[Region]
) -> str | None:
    """The first fault among the tissues that the regions' pieces tile, or None."""

    def is_foreign(ours: Ints, theirs: Ints) -> Flags:
        pairs = zip(ours.tolist(), theirs.tolist(), strict=True)
        return np.array(
            [not regions[a].traits.may_grow_into(keep_out[b].traits) for a, b in pairs], bool
        )

    numbers = [region.number for region in regions]
    if len(regions) > 1 and len(found := clashes(tissues)):
        return f"regions {numbers[found.first[0]]} and {numbers[found.second[0]]} overlap"
    if keep_out and len(found := clashes(tissues, [r.polygon for r in keep_out], is_foreign)):
        title = keep_out[found.second[0]].title
        return f"region {numbers[found.first[0]]} reaches into {title!r}, which is not selected"
    return None


def _in_zones(
    regions: Sequence[Prepared], zoning: Zoning, scale: Scale, options: Options
) -> list[Prepared]:
    """Each region's tissue in each zone, in the order of the zones. What lies in none is uncut."""
    present = [at for at, region in enumerate(regions) if not region.tissue.is_empty]
    divisions: dict[int, Division] = {}
    if cells := {at: regions[at].tissue for at in present if regions[at].traits.is_cell}:
        zones = zoning.zones_at(centres_of(as_array([*cells.values()])), scale)
        divisions |= {at: [(zone, cells[at])] for at, zone in zip(cells, zones, strict=True)}
    if others := {at: regions[at].tissue for at in present if at not in cells}:
        frame = shapely.box(*shapely.total_bounds([region.original for region in regions]))
        divisions |= zip(
            others, zoning.divided([*others.values()], frame, scale, options), strict=True
        )
    found = [p for at, r in enumerate(regions) for p in _as_regions(r, divisions.get(at, []))]
    if all(region.is_uncut or region.tissue.is_empty for region in found):
        raise InputError(*zoning.NO_ZONE, " of the selected tissue")
    classes = {label: at for at, label in enumerate(dict.fromkeys(r.label for r in regions))}
    is_grid = any(region.traits.zone and region.traits.zone.grid_row for region in found)

    def place(region: Prepared) -> tuple[bool, int, int]:
        zone = region.traits.zone
        return zone is None, zone.rank if zone else 0, 0 if is_grid else classes[region.label]

    return sorted(found, key=place)


def _as_regions(region: Prepared, parts: Division) -> Iterator[Prepared]:
    """The first keeps the account of what preparing did, so that it is counted once."""
    if region.tissue.is_empty:
        yield region
        return
    for zone, tissue in parts:
        traits = replace(region.traits, zone=zone)
        yield replace(region, original=tissue, tissue=tissue, traits=traits, is_uncut=zone is None)
        region = replace(region, filled_holes=0, filled_area=0.0, area_change=0.0)
