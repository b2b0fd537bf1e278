"""Join the regions of one class that touch or lie close together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from polydecomp.geometry.arrays import Ints, polygons_of
from polydecomp.geometry.overlaps import (
    SLIVER_AREA_SHARE,
    as_array,
    one_geometry,
    padded_boxes,
    without,
)
from polydecomp.geometry.tidy import conform
from polydecomp.model.slide import Region, Slide, keep_out_of, with_origin
from polydecomp.model.units import counted

# A bridge is made of what lies within this many times the distance of both regions. Above 1, so
# that two which are exactly that far apart get a bridge with some width.
BRIDGE_REACH = 1.25
LONG_OUTLINE = 1000  # vertices: buffering all of a traced mask would take seconds


def merged(slide: Slide, distance: float) -> Slide:
    """The slide with each group of close regions as one, under the number of its first."""
    keep_out = keep_out_of(slide.regions)
    # Plain polygons are numbered by their place, which merging would change.
    numbered = [r if r.number else replace(r, number=at) for at, r in enumerate(slide, start=1)]
    regions = merged_regions(numbered, keep_out, distance)
    note = f"merged {counted(len(slide), 'region')} into {len(regions):,}"
    if distance:
        gain = sum(region.polygon.area for region in regions) - slide.area
        note += f", bridging gaps of {slide.scale.show_area(max(gain, 0))}"
    return with_origin(replace(slide, regions=tuple(regions), notes=(*slide.notes, note)), keep_out)


def merged_regions(
    regions: Sequence[Region], keep_out: Sequence[Region], distance: float
) -> list[Region]:
    shapes = as_array([region.polygon for region in regions])
    codes: dict[tuple[str | None, ...], int] = {}
    kinds = [(region.label, region.well, region.traits.within) for region in regions]
    classes = np.array([codes.setdefault(kind, len(codes)) for kind in kinds])
    first, second = shapely.STRtree(shapes).query(shapes, "dwithin", distance)
    close = (first < second) & (classes[first] == classes[second])
    first, second = first[close], second[close]
    links = coo_array((np.ones(len(first)), (first, second)), shape=(len(shapes),) * 2)
    groups = connected_components(links, directed=False)[1]

    members: dict[int, list[int]] = {}
    for at, group in enumerate(groups.tolist()):
        members.setdefault(group, []).append(at)
    spans: dict[int, list[shapely.Geometry]] = {}
    if distance:
        bridges = _bridges(shapes, first, second, distance)
        # No bridge crosses other tissue, or a bridge of another group.
        barriers = [*shapes, *bridges, *(region.polygon for region in keep_out)]
        owners = np.concatenate([groups, groups[first], np.full(len(keep_out), -1)])
        bridges = without(bridges, barriers, lambda a, b: groups[first[a]] != owners[b])
        for group, bridge in zip(groups[first].tolist(), bridges, strict=True):
            spans.setdefault(group, []).append(bridge)
    found: dict[int, Region] = {}
    for group, indices in members.items():
        found |= _joined({at: regions[at] for at in indices}, spans.get(group, []))
    return [found[at] for at in sorted(found)]


def _bridges(shapes: np.ndarray, first: Ints, second: Ints, distance: float) -> np.ndarray:
    """For each pair, the gap between the parts of the two that face each other."""
    halos = np.full(len(shapes), None)
    reach, is_long = BRIDGE_REACH * distance, shapely.get_num_coordinates(shapes) > LONG_OUTLINE
    short = np.setdiff1d(np.union1d(first, second), np.flatnonzero(is_long))
    halos[short] = shapely.buffer(shapes[short], reach, quad_segs=4)

    def side(own: Ints, other: Ints) -> tuple[np.ndarray, np.ndarray]:
        """Each pair's own shape and its halo; of a long one, only what can matter to the other."""
        parts, around, clipped = shapes[own], halos[own], is_long[own]
        # Two halos meet within twice the reach; a third keeps the clipped edge out of that.
        windows = padded_boxes(shapes[other[clipped]], 3 * reach)
        parts[clipped] = shapely.intersection(parts[clipped], windows)
        around[clipped] = shapely.buffer(parts[clipped], reach, quad_segs=4)
        return parts, around

    (ours, our_halos), (theirs, their_halos) = side(first, second), side(second, first)
    facing = shapely.union(
        shapely.intersection(ours, their_halos), shapely.intersection(theirs, our_halos)
    )
    near_both = shapely.intersection(our_halos, their_halos)
    bridges = shapely.intersection(shapely.convex_hull(facing), near_both)
    return shapely.buffer(bridges, 0)  # drops the lines and points that an overlay may leave


def _joined(members: dict[int, Region], bridges: list[shapely.Geometry]) -> dict[int, Region]:
    """The connected parts of a group, by the index of each one's first member."""
    if len(members) == 1:
        return members
    indices, shapes = list(members), [region.polygon for region in members.values()]
    # A corner that rounding left just off a neighbour's edge would open a crack in the union.
    parts = polygons_of(shapely.union_all(conform(polygons_of([*shapes, *bridges]))))
    inner, owner = shapely.get_parts(shapes, return_index=True)
    part, piece = shapely.STRtree(shapely.point_on_surface(inner)).query(parts, "intersects")
    # Parts that hold the same member, as those of a MultiPolygon do, stay one region.
    size = len(parts) + len(shapes)
    links = coo_array((np.ones(len(part)), (part, len(parts) + owner[piece])), shape=(size, size))
    labels = connected_components(links, directed=False)[1].tolist()
    holders: dict[int, list[int]] = {}
    for at, label in zip(indices, labels[len(parts) :], strict=True):
        holders.setdefault(label, []).append(at)
    pieces: dict[int, list[shapely.Polygon]] = {}
    for polygon, label in zip(parts, labels, strict=False):
        pieces.setdefault(label, []).append(_without_cracks(polygon))
    found = {}
    for label, held in holders.items():
        region = members[held[0]]
        if len(held) > 1:
            name = region.name if all(members[at].name == region.name for at in held) else None
            region = replace(
                region, polygon=one_geometry(pieces[label]), name=name, traits=region.traits.merged
            )
        found[held[0]] = region
    return found


def _without_cracks(polygon: shapely.Polygon) -> shapely.Polygon:
    """Rounding leaves hairline holes where two regions met."""
    rings = shapely.get_rings(polygon)
    real = shapely.area(shapely.polygons(rings[1:])) > SLIVER_AREA_SHARE * polygon.area
    return polygon if real.all() else shapely.Polygon(rings[0], rings[1:][real])
