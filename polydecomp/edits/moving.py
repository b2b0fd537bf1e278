"""A piece that was moved is no longer the cell, or in the zone or holder, that it was cut for."""

from dataclasses import replace

import numpy as np
import shapely
from shapely import Polygon

from polydecomp.edits.matching import Edited, PieceIndex
from polydecomp.errors import InputError
from polydecomp.geometry.overlaps import overlaps, without
from polydecomp.model.result import Decomposition, Result
from polydecomp.model.traits import PLAIN, Traits, Zone

MIN_HOME_SHARE = 0.5  # of a piece, that must still lie on its object for it to be that object
MAX_FOREIGN_SHARE = 0.05  # of a piece, that may lie in other zones or classes without a warning
PROBES_PER_SIDE = 40  # of the grid of points by which a piece's zones are found, to about 1%


def located(fragment: Edited, result: Result, index: PieceIndex) -> tuple[Edited, list[str]]:
    """With the traits that it has where it now lies, and warnings on those that it has lost."""
    if (was := fragment.was) is None:
        zone, within = _zone_of(fragment, result)[0], _holder_of(fragment, result, None)
        return replace(fragment, traits=replace(PLAIN, zone=zone, within=within)), []
    traits, name, warnings = was.owner.traits, repr(fragment.name), []
    within = _holder_of(fragment, result, traits) if fragment.is_redrawn else traits.within
    if within != traits.within:
        warnings.append(f"{name} was moved out of {traits.within}, and now lies in {within}")
        traits = replace(traits, within=within)
    is_away = fragment.is_redrawn and _has_left(fragment.polygon, was.owner, index)
    if is_away and (traits.id or traits.is_cell):
        kind = "cell" if traits.is_cell else "object"
        warnings.append(
            f"{name} was moved off its {kind} {traits.id or was.owner.title!r}, so it has lost "
            "that id and its measurements"
        )
    if fragment.is_redrawn:
        warnings += _on_other_tissue(fragment, is_away, index)
    traits = traits.merged if is_away else traits
    zone = old = was.owner.traits.zone
    # A cell stays whole in its zone.
    if (fragment.is_redrawn and not traits.is_cell) or old is None:
        zone, share = _zone_of(fragment, result)
        if old and zone != old:
            now = f"lies in {zone.name}" if zone else "lies in none"
            warnings.append(f"{name} was moved out of {old.name}, and now {now}")
        elif old and share < 1 - MAX_FOREIGN_SHARE:
            warnings.append(f"{1 - share:.0%} of {name} now lies outside {old.name}")
    own = traits if zone == traits.zone else replace(traits, zone=zone)
    return replace(fragment, traits=own, is_away=is_away), warnings


def _holder_of(fragment: Edited, result: Result, traits: Traits | None) -> str | None:
    """Raises unless it lies in one, where holders keep the samples apart. A cell may jut out."""
    if result.holders is None or not result.holders.keep_samples_apart:
        return traits.within if traits else None
    near, polygon = result.holders.near(fragment.polygon), fragment.polygon
    shares = {h.name: h.geometry.intersection(polygon).area / polygon.area for h in near}
    most = max(shares, key=shares.__getitem__, default=None)
    if most is None or shares[most] < MIN_HOME_SHARE:
        raise InputError(f"{fragment.name!r} lies in no {result.holders.title}, so is of no sample")
    others = [name for name in shares if name != most and shares[name] > MAX_FOREIGN_SHARE]
    if others and not (traits and traits.is_cell):
        raise InputError(f"{fragment.name!r} lies in both {most} and {others[0]}; redraw it")
    return most


def _on_other_tissue(fragment: Edited, is_away: bool, index: PieceIndex) -> list[str]:
    """The result knows its tissue, also if the edits come without the annotations."""
    pieces = [piece for piece in index.near(fragment.polygon) if piece is not fragment.was]
    found = overlaps([fragment.polygon], [piece.polygon for piece in pieces])
    shares: dict[str | None, float] = {}
    for at, area in zip(found.second.tolist(), found.areas.tolist(), strict=True):
        label = pieces[at].owner.label
        shares[label] = shares.get(label, 0) + area / fragment.polygon.area
    own, name = shares.pop(fragment.label, 0), repr(fragment.name)
    for label, share in shares.items():
        if share > MAX_FOREIGN_SHARE:
            return [
                f"{share:.0%} of {name} lies on {label or 'unclassified'}, which is not its class"
            ]
    is_off = is_away and own < MIN_HOME_SHARE
    return [f"{name} was moved off the tissue that was selected; check what lies there"] * is_off


def _has_left(polygon: Polygon, owner: Decomposition, index: PieceIndex) -> bool:
    """A cell that is drawn larger has not left it, so the smaller of the two counts."""
    pieces = [p.polygon for p in index.near(polygon) if p.owner.region == owner.region]
    kept = polygon.area - without([polygon], pieces)[0].area
    return bool(kept < MIN_HOME_SHARE * min(polygon.area, index.region_areas[owner.region]))


def _zone_of(fragment: Edited, result: Result) -> tuple[Zone | None, float]:
    """The zone that holds most of it, and how much. A curved piece's centre may be in another."""
    if result.zoning is None or not result.zoning.has_zones:
        return None, 1.0
    left, top, right, bottom = fragment.polygon.bounds
    steps = (np.arange(PROBES_PER_SIDE) + 0.5) / PROBES_PER_SIDE
    x, y = (
        a.ravel() for a in np.meshgrid(left + steps * (right - left), top + steps * (bottom - top))
    )
    inner = shapely.get_coordinates(fragment.polygon.point_on_surface())
    places = np.vstack(
        [inner, np.column_stack([x, y])[shapely.contains_xy(fragment.polygon, x, y)]]
    )
    zones = result.zoning.zones_at(places, result.scale)
    most = max(dict.fromkeys(zones), key=zones.count)
    return most, zones.count(most) / len(zones)
