"""A slide made ready to cut: merged, grown and split into its bands or voxels, and checked."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from polydecomp.errors import PolydecompError
from polydecomp.geometry.overlaps import as_array
from polydecomp.model.laser import assumed_width
from polydecomp.model.options import Options
from polydecomp.model.slide import Region, Slide, keep_out_of, keep_out_within
from polydecomp.model.zoning import Zoning
from polydecomp.tissue.check import trespass
from polydecomp.tissue.merging import BRIDGE_REACH, merged
from polydecomp.tissue.preparation import Preparation, Prepared, prepare
from polydecomp.tissue.zones import in_zones

MAX_HOLES_PER_FRAGMENT = 10  # holes to a fragment, beyond which the cuts cannot reach them all
MARGIN_ERROR_TO_BURN = 0.1  # how far a margin may be off, so that it needs few vertices
NAMED_BARRIERS = 3  # classes of the keep-out that get a note on the growth that they stopped


@dataclass(frozen=True)
class ReadySlide:
    """A slide that is ready to cut."""

    slide: Slide  # after merging, with what there is to say about the preparation
    keep_out: Sequence[Region]  # as far as it matters to these regions
    tissues: Sequence[Prepared]  # one for each region, or for each of its zones
    reclassed_area: float

    @property
    def tiled(self) -> np.ndarray:
        return _to_tile(self.tissues)


def _to_tile(tissues: Sequence[Prepared]) -> np.ndarray:
    """What the pieces of each region must tile. One that a margin removed is a leftover."""
    return as_array([p.original if p.tissue.is_empty else p.tissue for p in tissues])


def made_ready(slide: Slide, options: Options, zoning: Zoning | None = None) -> ReadySlide:
    """Merge, fill, grow and simplify, and check that the slide's tissue is still shared out right.

    Each region's pieces are checked to tile its tissue, so this check holds for the pieces too.
    """
    reach = abs(options.margin) + options.simplify + BRIDGE_REACH * (options.merge or 0)
    keep_out, drawn = keep_out_of(slide.regions, reach), slide.regions
    if options.merge is not None:
        slide = merged(slide, options.merge)
    tolerance = MARGIN_ERROR_TO_BURN * (
        options.cut_width or assumed_width(slide.scale, options.max_area)
    )
    preparation = prepare(slide.regions, keep_out, options, slide.other_cells, tolerance)
    tissues = preparation.regions
    covered = _to_tile(tissues)
    # Against the whole drawing, so that a slip in choosing `keep_out` cannot blind the check.
    unselected = keep_out_within(drawn, shapely.total_bounds(covered))
    if fault := trespass(covered, tissues, unselected):
        raise PolydecompError(f"the slide failed its check, so nothing is cut: {fault}")
    if zoning and zoning.has_zones:
        tissues = in_zones(tissues, zoning, slide.scale, options)
    warnings = (
        *slide.warnings,
        *_warning_on_holes([t for t in tissues if not t.is_uncut], options),
    )
    notes = (*slide.notes, *_notes_on(preparation, slide.scale.show_area))
    slide = replace(slide, notes=notes, warnings=warnings, zoning=zoning or slide.zoning)
    return ReadySlide(slide, keep_out, tissues, preparation.reclassed)


def _notes_on(preparation: Preparation, show: Callable[[float], str]) -> Iterator[str]:
    for title, area in preparation.held_back.most_common(NAMED_BARRIERS):
        yield f"the margin keeps out of {title!r}, which is not selected, by {show(area)}"
    if taken := preparation.from_annotations:
        yield f"the margin takes {show(taken)} from the annotations that hold the cells"
    if preparation.traded:
        traded, reclassed = show(preparation.traded), show(preparation.reclassed)
        yield f"simplifying moved {traded} between regions, and {reclassed} of it changed class"


def _warning_on_holes(regions: Sequence[Prepared], options: Options) -> list[str]:
    """A warning, before the slow work, on the region with the most holes for its fragments."""
    parts, owner = shapely.get_parts([region.tissue for region in regions], return_index=True)
    holes, counts = (
        shapely.get_num_interior_rings(parts),
        np.ceil(shapely.area(parts) / options.max_area),
    )
    if not (holes > MAX_HOLES_PER_FRAGMENT * counts).any():
        return []
    at = np.argmax(holes - MAX_HOLES_PER_FRAGMENT * counts)
    return [
        f"region {regions[owner[at]].number} has {holes[at]:,} holes for about {counts[at]:,.0f} "
        "fragments; every hole must lie on a cut, so this is slow and tissue will be left over. "
        "--fill-holes AREA fills the empty ones"
    ]
