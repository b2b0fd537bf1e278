"""Which well each fragment is collected in."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

from polydecomp.choices import GROUPINGS
from polydecomp.errors import InputError
from polydecomp.instrument.order import cutting_order
from polydecomp.instrument.plates import Plate, plate_named
from polydecomp.result import Piece, Result, as_result


@dataclass(frozen=True)
class Wells:
    names: tuple[str, ...]  # one for each fragment
    plate: str = "96"
    discard: str | None = None  # the waste well for the content of holes

    def __post_init__(self) -> None:
        plate = plate_named(self.plate)
        for name in {*self.names, *([self.discard] if self.discard else [])}:
            if plate.well(name) != name:
                raise InputError(f"well {name!r} should be spelled {plate.well(name)!r}")


@dataclass(frozen=True)
class WellContent:
    well: str
    content: str
    fragments: int
    area: float


def assign_wells(
    result: Result,
    by: str | Mapping[str, str] = "class",
    *,
    plate: str | int = "96",
    well_area: float | None = None,
    discard_well: str | None = None,
    skip: Sequence[str] = (),
) -> Result:
    """The result with a well for every fragment.

    `by` is "class", "region" or "fragment", or maps names, classes or region numbers to wells.
    `well_area` pools each class or region into replicates of about that area, in the outlines'
    units. `skip` names wells to leave empty. Raises `InputError` if the plate is too small.
    """
    result = as_result(result)
    layout, pieces = plate_named(plate), result.fragment_pieces
    discard, free = check_request(by, layout, well_area, discard_well, skip)
    if not isinstance(by, str):
        table = {str(key).strip().casefold(): layout.well(well) for key, well in by.items()}
        names = [_looked_up(piece, table) for piece in pieces]
        return replace(result, wells=Wells(tuple(names), str(plate), discard))

    keys: list[Hashable] = [p.owner.label if by == "class" else p.owner.region for p in pieces]
    groups: dict[Hashable, list[int]] = {key: [] for key in keys}
    # Along the cutting path, so that a pool lies together and the next well is the next one used.
    on_path = by == "fragment" or well_area is not None
    path = (
        [c.fragment for c in cutting_order(replace(result, wells=None))]
        if on_path
        else range(len(pieces))
    )
    order = [at for at in path if at is not None]
    for at in order:
        groups[keys[at]].append(at)
    pools = [[at] for at in order] if by == "fragment" else [
        pool for group in groups.values() for pool in _pools(group, pieces, well_area or math.inf)
    ]  # fmt: skip
    check_room(len(pools), len(free), layout)
    wells = {at: well for pool, well in zip(pools, free, strict=False) for at in pool}
    return replace(
        result, wells=Wells(tuple(wells[at] for at in range(len(pieces))), str(plate), discard)
    )


def check_request(
    by: str | Mapping[str, str],
    plate: Plate,
    well_area: float | None,
    discard_well: str | None,
    skip: Sequence[str],
) -> tuple[str | None, list[str]]:
    """All that can be checked before cutting. Returns the waste well and the free wells."""
    if isinstance(by, str) and by not in GROUPINGS:
        raise InputError(f"wells go by {', '.join(GROUPINGS)} or a table, got {by!r}")
    if well_area is not None and (by not in ("class", "region") or not well_area > 0):
        raise InputError("a well area must be above 0, and pools by class or by region only")
    discard = None if discard_well is None else plate.well(discard_well)
    anywhere = replace(plate, unreachable_rows="", unreachable_columns=0)
    reserved = {anywhere.well(well) for well in skip} | ({discard} if discard else set())
    if not isinstance(by, str) and (clash := reserved & {plate.well(well) for well in by.values()}):
        raise InputError(
            f"the table puts fragments into {min(clash)}, which is skipped or holds waste"
        )
    return discard, plate.free(reserved)


def check_room(needed: int, free: int, plate: Plate) -> None:
    if needed > free:
        raise InputError(
            f"the plate is full: {needed:,} wells are needed and a "
            f"{plate.title} has {free} to use. "
            "Choose a larger --plate, pool with --well-area, or select fewer regions with --class"
        )


def well_contents(result: Result) -> list[WellContent]:
    """The plate map, row by row."""
    if result.wells is None:
        raise InputError("a plate map needs wells; add --wells")
    groups: dict[str | None, list[Piece]] = {}
    for piece in result.fragment_pieces:
        groups.setdefault(piece.well, []).append(piece)
    found = []
    for well in plate_named(result.wells.plate).wells:
        if pieces := groups.get(well):
            found.append(
                WellContent(
                    well, _described(pieces), len(pieces), sum(p.polygon.area for p in pieces)
                )
            )
        elif well == result.wells.discard:
            found.append(WellContent(well, "waste", 0, 0.0))
    return found


def short_pools(result: Result, well_area: float) -> list[str]:
    """The wells that got under 80% of the target, as the last of a class may."""
    return [w.well for w in well_contents(result) if w.fragments and w.area < 0.8 * well_area]


def _described(pieces: list[Piece]) -> str:
    owner = pieces[0].owner
    labels = ", ".join(sorted({piece.owner.label for piece in pieces if piece.owner.label}))
    if any(piece.owner is not owner for piece in pieces):
        return labels or "unclassified"
    name = pieces[0].name if len(pieces) == 1 else owner.name or f"region {owner.region}"
    return f"{labels}: {name}" if labels else name


def _pools(group: list[int], pieces: Sequence[Piece], target: float) -> list[list[int]]:
    """A well is full when one more fragment would take it further from the target."""
    pools: list[list[int]] = [[]]
    filled = 0.0
    for at in group:
        area = pieces[at].polygon.area
        if pools[-1] and filled + area / 2 > target:
            pools.append([])
            filled = 0.0
        pools[-1].append(at)
        filled += area
    return pools


def _looked_up(piece: Piece, table: dict[str, str]) -> str:
    owner = piece.owner
    for key in (
        piece.name,
        owner.name,
        f"region {owner.region}",
        owner.label or "unclassified",
        str(owner.region),
    ):
        if key is not None and key.casefold() in table:
            return table[key.casefold()]
    raise InputError(
        f"the table has no well for {piece.name!r} (region {owner.region}, class {owner.label!r})"
    )
