"""Voxels: a grid over the tissue. Each square is a sample, and may lie so on the plate too."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from shapely import Geometry, Polygon

from polydecomp.designs.design import Asked, Design
from polydecomp.errors import InputError, LimitExceeded, Option, PlateFull
from polydecomp.geometry.arrays import Floats, polygons_of
from polydecomp.geometry.bounds import AREA_TOLERANCE
from polydecomp.geometry.overlaps import one_geometry, overlay, without_slivers
from polydecomp.model.options import Options
from polydecomp.model.plan import BY_POSITION, WellPlan
from polydecomp.model.plates import MANUAL
from polydecomp.model.result import Result
from polydecomp.model.slide import Slide
from polydecomp.model.traits import Zone
from polydecomp.model.units import Scale
from polydecomp.model.zoning import Division, Zoning

OPTIONS = {
    "voxels": {
        "kind": "TEXT",
        "metavar": "SIDE",
        "help": "lay a grid of squares, or of WxH, over the tissue; each is a sample. The bounds "
        "default to half its area and all of it",
    },
}
SPARE_STEP_SHARE = 1e-6  # of a voxel: tissue that reaches less far into a row does not start one


@dataclass(frozen=True)
class Voxels(Zoning):
    voxel: tuple[float, float] = (1.0, 1.0)  # the signed steps to the next column and row
    corner: tuple[float, float] = (0.0, 0.0)  # of the first voxel
    columns: int = 0
    NO_ZONE = Option("voxels"), ": no square has the minimum area"

    def asked(self, scale: Scale) -> dict[str, str]:
        sides = dict.fromkeys(f"{abs(step) * scale.factor:.6g}" for step in self.voxel)
        return super().asked(scale) | {"voxels": "x".join(sides)}

    def square(self, row: int, column: int) -> Zone:
        """Of a row and a column from 0."""
        name = f"row {row + 1} column {column + 1}"
        return Zone(name, row * self.columns + column, row + 1, column + 1)

    def zones_at(self, places: Floats, scale: Scale) -> list[Zone | None]:
        steps = np.floor((places - self.corner) / self.voxel).astype(int).tolist()
        return [self.square(r, c) if r >= 0 and 0 <= c < self.columns else None for c, r in steps]

    def divided(
        self, tissues: Sequence[Geometry], frame: Polygon, scale: Scale, options: Options
    ) -> list[Division]:
        return [_squares(tissue, self, options) for tissue in tissues]


def _with_voxels(slide: Slide, asked: Asked) -> Slide:
    width, height = _sides(asked["voxels"], slide.scale)
    left, low, right, high = shapely.total_bounds([region.polygon for region in slide]).tolist()
    corner, step = ((left, high), -height) if slide.scale.y_up else ((left, low), height)
    columns = math.ceil((right - left) / width - SPARE_STEP_SHARE)
    landmarks = slide.zoning or Zoning()
    return replace(
        slide, zoning=Voxels(landmarks.start, landmarks.end, (width, step), corner, columns)
    )


def _usual_bounds(asked: Asked, scale: Scale) -> dict[str, float]:
    """Half of a voxel, and all of it."""
    area = math.prod(_sides(asked["voxels"], scale))
    upper = scale.measure("max_area", asked.get("max_area", area), 2)
    return {"min_area": min(area, upper) / 2, "max_area": upper}


def _sides(text: str, scale: Scale) -> tuple[float, float]:
    """From SIDE or WxH, in the units of the coordinates."""
    sides = re.split(r"(?<!p)[x×]", text.lower(), maxsplit=1)
    unit = re.sub(r"^[\d.\s]*", "", sides[-1])  # in 100x50um, it holds for both
    width, height = (
        scale.measure("voxels", side if re.search(r"[^\d.\s]", side) else side + unit, 1)
        for side in (sides[0], sides[-1])
    )
    if not width * height > 0:
        raise InputError(Option("voxels"), " must be above 0")
    return width, height


def _squares(tissue: Geometry, zoning: Voxels, options: Options) -> Division:
    corner, step = np.array(zoning.corner), np.array(zoning.voxel)
    ends = np.sort((np.reshape(tissue.bounds, (2, 2)) - corner) / step, axis=0)
    if tissue.area / abs(step.prod()) > options.max_fragments:
        raise LimitExceeded(
            Option("voxels"),
            f" would make more than the limit of {options.max_fragments:,} fragments. Check its "
            "unit, or raise ",
            Option("max_fragments"),
        )
    (first_column, first_row) = np.floor(ends[0]).astype(int)
    (end_column, end_row) = np.ceil(ends[1]).astype(int)
    columns = np.arange(first_column, end_column + 1)
    x, found, rest = corner[0] + columns * step[0], Division(), []
    for row in range(first_row, end_row):  # so that only a row's overlay walks the whole outline
        low, high = corner[1] + row * step[1], corner[1] + (row + 1) * step[1]
        strip = overlay(shapely.intersection, tissue, shapely.box(x[0] - 1, low, x[-1] + 1, high))
        strip = one_geometry(polygons_of(strip))
        squares = overlay(shapely.intersection, strip, shapely.box(x[:-1], low, x[1:], high))
        for column, square in zip(columns.tolist(), squares, strict=False):
            parts = without_slivers(square, abs(step.prod()))
            is_enough = any(part.area >= options.min_area * (1 - AREA_TOLERANCE) for part in parts)
            if is_enough and row >= 0 and 0 <= column < zoning.columns:
                found.append((zoning.square(row, column), one_geometry(parts)))
            else:
                rest += parts
    return found + ([(None, one_geometry(polygons_of(shapely.union_all(rest))))] if rest else [])


def refuse_positions_without_voxels(zoning: Zoning | None) -> None:
    if not isinstance(zoning, Voxels):
        raise InputError(Option("by", BY_POSITION), " needs ", Option("voxels"))


def wells_by_position(
    result: Result, plan: WellPlan, columns_used: int
) -> tuple[list[str | None], int]:
    """A well for each fragment in a voxel, and the columns in use then. Slides go side by side."""
    refuse_positions_without_voxels(result.zoning)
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
        room = f"{len(block)} by {len(block[0])}"
        ways = [*_layouts_that_fit(plan, rows, columns + columns_used)]
        ways += _larger_voxels(result, len(block), len(block[0]))
        advice = [word for way in ways for word in (", or ", way)][1:] or ["fewer slides"]
        raise PlateFull(
            f"the grid has {rows} rows and {columns} columns, and a {plan.layout.title} has room "
            f"for {room}. It fits with ",
            *advice,
        )
    wells = [block[place[0] - 1][place[1] - 1] if place else None for place in places]
    return wells, columns_used + columns * (not plan.pool_slides)


def _block(plan: WellPlan) -> list[list[str]]:
    """The wells from the first one on, within reach, within the margin and in step."""
    usable = set(plan.layout.free({*plan.passed_over, MANUAL}))
    rows = [kept for row in plan.layout.grid if (kept := [well for well in row if well in usable])]
    top = next((at for at, row in enumerate(rows) if plan.start_well in row), 0)
    left = rows[top].index(plan.start_well) if plan.start_well in rows[top] else 0
    return [row[left:] for row in rows[top:]]


def _layouts_that_fit(plan: WellPlan, rows: int, columns: int) -> Iterator[Option]:
    """Another first well, and the first other plate, where each gives the grid its room."""

    def fits(**changes: Any) -> bool:
        try:
            block = _block(replace(plan, **changes))
        except InputError:  # there is no such plate, or it lacks a well that the plan names
            return False
        return len(block) >= rows and len(block[0]) >= columns

    if plan.start_well and fits(start_well=None):
        yield Option("start_well", _block(replace(plan, start_well=None))[0][0])
    plates = () if plan.layout.names else ("96", "384", "384-full")  # PALM's tubes stay tubes
    if plate := next((name for name in plates if fits(plate=name)), None):
        yield Option("plate", plate)


def _larger_voxels(result: Result, rows: int, columns: int) -> list[Option]:
    if not rows * columns:
        return []
    left, top, right, bottom = shapely.total_bounds([piece.polygon for piece in result.pieces])
    side = max((right - left) / columns, (bottom - top) / rows) * result.scale.factor
    step = 10.0 ** (math.floor(math.log10(side)) - 2)
    return [Option("voxels", f"{math.ceil(side / step - 1e-9) * step:g}")]


DESIGN = Design("voxels", _with_voxels, Voxels, _usual_bounds)
