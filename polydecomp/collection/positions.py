"""A grid of voxels on the plate, as it lies on the slide."""

import math

import shapely

from polydecomp.collection.seating import PlateFull
from polydecomp.errors import InputError, Option
from polydecomp.model.plan import BY_POSITION, WellPlan
from polydecomp.model.result import Result


def wells_by_position(
    result: Result, plan: WellPlan, columns_used: int
) -> tuple[list[str | None], int]:
    """A well for each fragment in a voxel, and the columns in use then. Slides go side by side."""
    if result.zoning is None or result.zoning.voxel is None:
        raise InputError(Option("by", BY_POSITION), " needs ", Option("voxels"))
    if plan.shuffle_wells:
        raise InputError(
            Option("by", BY_POSITION), " and ", Option("shuffle_wells"), " exclude each other"
        )
    zones = [piece.owner.traits.zone for piece in result.fragment_pieces]
    places = [
        (z.grid_row, z.grid_column) if z and z.grid_row and z.grid_column else None for z in zones
    ]
    rows, columns = (max((place[n] for place in places if place), default=0) for n in (0, 1))
    block = [row[columns_used:] for row in _block(plan)]
    if rows > len(block) or columns > len(block[0]):
        raise PlateFull(
            f"the grid has {rows} rows and {columns} columns, and a {plan.layout.title} has room "
            f"for {len(block)} by {len(block[0])}. Choose a ",
            Option("plate"),
            f" of at least {rows}x{columns + columns_used}",
            *_larger_voxels(result, len(block), len(block[0])),
        )
    wells = [block[place[0] - 1][place[1] - 1] if place else None for place in places]
    return wells, columns_used + columns * (not plan.pool_slides)


def _block(plan: WellPlan) -> list[list[str]]:
    """The wells from the first one on, within reach and within the margin."""
    usable = set(plan.layout.free(plan.layout.rim(plan.plate_margin)))
    rows = [kept for row in plan.layout.grid if (kept := [well for well in row if well in usable])]
    top = next((at for at, row in enumerate(rows) if plan.start_well in row), 0)
    left = rows[top].index(plan.start_well) if plan.start_well in rows[top] else 0
    return [row[left:] for row in rows[top:]]


def _larger_voxels(result: Result, rows: int, columns: int) -> tuple[str | Option, ...]:
    if not rows * columns:
        return ()
    left, top, right, bottom = shapely.total_bounds([piece.polygon for piece in result.pieces])
    side = max((right - left) / columns, (bottom - top) / rows) * result.scale.factor
    step = 10.0 ** (math.floor(math.log10(side)) - 2)
    return ", or ", Option("voxels", f"{math.ceil(side / step - 1e-9) * step:g}")
