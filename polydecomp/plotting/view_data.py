"""A result or a checked file as the plain data that `web/view.js` shows, in report and page."""

import base64
import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from PIL import Image
from shapely import Polygon

from polydecomp import __version__
from polydecomp.collection.sheet import well_contents
from polydecomp.formats.decoding.headers import axis_columns
from polydecomp.formats.decoding.pyramid import Frame
from polydecomp.formats.experiment_file import experiment_text
from polydecomp.formats.writers.export import Export
from polydecomp.geometry.affine import applied, inverted
from polydecomp.geometry.arrays import inner_points
from polydecomp.geometry.overlaps import as_array
from polydecomp.model.plates import Plate, well_title
from polydecomp.model.replay import verdict
from polydecomp.model.result import Piece, Result
from polydecomp.model.settings import Settings
from polydecomp.model.shape import FLAG_TEXTS
from polydecomp.model.slide import Region, Slide
from polydecomp.model.units import Scale
from polydecomp.plotting.colours import (
    PALETTE,
    band_colours,
    class_colours,
    colours_of,
    measured,
    neighbour_colours,
    well_colours,
)
from polydecomp.plotting.skeleton_lines import skeleton_lines
from polydecomp.plotting.underlay import underlay
from polydecomp.replay.any_file import Checked
from polydecomp.replay.placing import on_drawing
from polydecomp.reporting.provenance import USUAL_EXPERIMENT, command_of
from polydecomp.reporting.summary import summary_rows, warning_lines
from polydecomp.tissue.conditions import plain

# The map's coordinates are whole numbers of steps. These are finer than any zoom shows.
STEPS_PER_PIECE_SIDE = 1000
HISTOGRAM_BARS = 20
MAX_MEASUREMENTS = 40  # that the map can show: QuPath may hold hundreds for each cell
IMAGE_PADDING_SHARE = 0.05  # of the map's size: so much of the image is kept round it
MAX_MAP_FINDINGS = 50  # findings under the map; each shape's own are in its tip


def warnings_by_gravity(export: Export) -> list[list[str]]:
    """The worst first: wrong tissue in a well, wrong amounts, doubts on the input, and the rest."""
    result = export.result
    amounts = list(result.wells.doubts if result.wells else ())
    on_files = [line for line in export.warnings if line not in (*export.hazards, *export.advice)]
    on_pieces = [line for line in warning_lines(result) if line not in amounts]
    return [export.hazards, amounts, [*result.warnings, *on_files], on_pieces, export.advice]


def remarks(export: Export) -> dict[str, list[Any]]:
    """All that the command prints beside the summary."""
    return {
        "warnings": [line for own in warnings_by_gravity(export) for line in own],
        "notes": [*export.result.notes, *export.notes],
        "rows": list(export.rows.items()),
    }


def view_data(
    export: Export, keep_out: Sequence[Region] = (), plates: list[dict[str, Any]] | None = None
) -> dict[str, Any]:
    """Areas and lengths are in the unit that is shown, and coordinates in steps of the map.

    `plates` show the wells of other slides too.
    """
    result, scale, cuts = export.result, export.result.scale, export.cuts
    pieces, square = result.pieces, scale.factor**2
    polygons = as_array([piece.polygon for piece in pieces])
    grid = Grid(polygons, result.fragments or polygons, scale)
    marks = shapely.points(np.reshape([(mark.x, mark.y) for mark in result.marks], (-1, 2)))
    described, waste = [_described(piece, result) for piece in pieces], []
    colours, plates = neighbour_colours(result), plates_of([result]) if plates is None else plates
    has_plates = any(plate["number"] > 1 for plate in plates)
    for order, cut in enumerate(cuts, start=1):
        turn = {
            "order": order,
            "well": cut.well and well_title(cut.plate, cut.well, has_plates),
            "number": well_title(cut.plate, str(cut.number), has_plates),  # as a list names it
        }
        if cut.fragment is None:
            waste.append(turn | {"area": cut.polygon.area * square})
        else:
            described[cut.fragment] |= turn | {"tint": PALETTE.index(colours[cut.fragment])}
    return {
        **grid.described,
        "hasBurn": bool(result.options.cut_width),
        "palette": PALETTE,
        "classColours": colours_of(result),
        "bandColours": list(band_colours(result).items()),
        "valueColumns": _value_columns(result),
        "isLog": bool(export.settings.log),
        "regions": {str(p.region): {"name": p.name, "label": p.label} for p in result},
        "measured": _measured(result),
        "skeleton": grid.lines(skeleton_lines(result)),
        "pieces": grid.with_rings(described, polygons),
        "waste": grid.with_rings(waste, [cut.polygon for cut in cuts if cut.fragment is None]),
        "keepOut": grid.with_rings(
            [{"name": r.title} for r in keep_out], [r.polygon for r in keep_out]
        ),
        "marks": [{"name": mark.name, "at": [mark.x, mark.y]} for mark in result.marks],
        "image": _image(export.settings, scale, [*polygons, *marks]),
        "summary": summary_rows(result),
        "plates": plates,
        "histogram": _histogram(result),
        "provenance": provenance(export),
        **remarks(export),
    }


def provenance(export: Export) -> list[tuple[str, str]]:
    """What is needed to make the same files again, or to find out how they were made."""
    result, scale = export.result, export.result.scale
    size = f"{scale.microns:g} µm to 1 {scale.unit_name}" if scale.microns else "not known"
    marks = ", ".join(f"{m.name} ({m.x:.10g}, {m.y:.10g})" for m in result.marks[:3])
    stage = " ".join("{:.10g},{:.10g}={:.10g},{:.10g}".format(*row) for row in export.stage_points)
    rows = [
        ("version", f"polydecomp {__version__}"),
        ("slide", result.slide_name or result.source),
        ("command", export.experiment and command_of(export.experiment)),
        ("pixel size", size),
        ("marks", marks or "none"),
        ("stage points", stage),
        (USUAL_EXPERIMENT, export.experiment and experiment_text(export.experiment)),
    ]
    return [(label, value) for label, value in rows if value]


class Grid:
    """Whole numbers, which take a third of the text that the coordinates would."""

    def __init__(
        self, polygons: np.ndarray, typical: Sequence[Polygon] | np.ndarray, scale: Scale
    ) -> None:
        self.origin, self.scale = shapely.total_bounds(polygons)[:2], scale
        self.step = math.sqrt(np.percentile(shapely.area(typical), 75)) / STEPS_PER_PIECE_SIDE
        self.axes = np.array([1, -1 if scale.y_up else 1]) / self.step

    @property
    def described(self) -> dict[str, Any]:
        """A place on the map is (point - origin) * axes."""
        return {
            "step": self.step * self.scale.factor,
            "unit": self.scale.length_unit,
            "origin": self.origin.tolist(),
            "axes": self.axes.tolist(),
        }

    def with_rings(
        self, items: list[dict[str, Any]], polygons: Sequence[Polygon] | np.ndarray
    ) -> list[dict[str, Any]]:
        """Each item with its outline, and a `middle` that lies within it."""
        shapes = as_array(polygons)
        places = self.places(inner_points(shapes)).tolist()
        return [
            item | {"rings": rings, "middle": middle}
            for item, rings, middle in zip(items, self.rings(shapes), places, strict=True)
        ]

    def lines(self, segments: np.ndarray) -> list[list[int]]:
        found: list[list[int]] = self.places(segments).reshape(-1, 4).tolist()
        return found

    def places(self, points: np.ndarray) -> np.ndarray:
        return np.rint((points - self.origin) * self.axes).astype(np.int64)

    def rings(self, polygons: Sequence[Polygon] | np.ndarray) -> list[list[list[int]]]:
        parts, owner = shapely.get_parts(as_array(polygons), return_index=True)
        rings, part = shapely.get_rings(parts, return_index=True)
        flat = self.places(shapely.get_coordinates(rings)).ravel().tolist()
        ends = (2 * np.cumsum(shapely.get_num_coordinates(rings))).tolist()
        found: list[list[list[int]]] = [[] for _ in polygons]
        for at, start, end in zip(owner[part].tolist(), [0, *ends], ends, strict=False):
            found[at].append(flat[start : end - 2])
        return found


def _described(piece: Piece, result: Result) -> dict[str, Any]:
    factor = result.scale.factor
    found: dict[str, Any] = {"name": piece.name, "region": piece.owner.region}
    if piece.reason is not None:
        return found | {
            "area": _short(piece.polygon.area * factor**2),
            "reason": piece.reason,
            "isUncut": piece.is_uncut,
        }
    shape = piece.shape
    found |= {"area": _short(shape.area * factor**2), "fatness": round(shape.fatness, 2)}
    optional = {
        "sample": piece.sample,
        "band": (zone := piece.owner.traits.zone) and zone.band,
        "net": result.options.cut_width and _short(shape.net_area * factor**2),
        "flags": [FLAG_TEXTS[flag] for flag in shape.flags],
    }
    return found | {key: value for key, value in optional.items() if value}


def _value_columns(result: Result) -> list[str]:
    """The one that is shown comes first."""
    values = result.values
    return sorted(values.columns, key=lambda name: name != values.shown) if values else []


def _measured(result: Result) -> dict[str, list[float | None]]:
    """By title, a number for each fragment: its distance, joined values, and its measurements."""
    pieces, found = result.fragment_pieces, dict[str, list[float | None]]()
    for name, own in (result.values.columns if result.values else {}).items():
        found[name] = [own.get(piece.sample or "") for piece in pieces]
    if result.zoning and result.zoning.start:
        distances, title = measured(result, "distance")
        found[title] = distances
    owners = [piece.owner.traits.measurements for piece in pieces]
    names = list(owners[0] if owners else ())
    places = {names[at] for axis in "xy" for at in axis_columns(names, axis)}
    # The map shows the first by itself, and where a cell lies it shows anyway.
    for name in sorted(names, key=places.__contains__)[:MAX_MEASUREMENTS]:
        numbers = [v if isinstance(v := plain(own.get(name)), float) else None for own in owners]
        if any(number is not None for number in numbers):
            found.setdefault(name, numbers)
    return found


def _short(value: float) -> float:
    return float(f"{value:.6g}")


def _image(settings: Settings, scale: Scale, shapes: list[Any]) -> dict[str, Any] | None:
    if settings.image is None:
        return None
    left, top, right, bottom = shapely.total_bounds(shapes).tolist()
    pad = IMAGE_PADDING_SHARE * max(right - left, bottom - top)
    frame = left - pad, top - pad, right + pad, bottom + pad
    return picture(settings.image, frame, scale, settings.image_scale)


def picture(image: Any, frame: Frame, scale: Scale, image_scale: float | None) -> dict[str, Any]:
    """The tissue within a frame, and the box that it covers in the outlines' coordinates."""
    found, buffer = underlay(image, frame, scale, image_scale), io.BytesIO()
    Image.fromarray(found.pixels).save(buffer, "jpeg", quality=80)
    source = "data:image/jpeg;base64," + base64.b64encode(buffer.getvalue()).decode()
    return {"source": source, "box": list(found.frame)}


def empty_plate(layout: Plate) -> dict[str, Any]:
    unreachable = [well for well in layout.wells if not layout.reaches(well)]
    return {"title": layout.title, "rows": layout.grid, "unreachable": unreachable}


def plates_of(results: Sequence[Result]) -> list[dict[str, Any]]:
    """The plates that these slides share, with what each well holds."""
    if (wells := results[0].wells) is None:
        return []
    contents, layout = well_contents(results), wells.plan.layout
    colours = {
        place: colour for result in results for place, colour in well_colours(result).items()
    }
    numbers = sorted({content.plate for content in contents}) or [1]
    return [
        empty_plate(layout)
        | {
            "title": layout.title + (f", number {number}" if numbers != [1] else ""),
            "number": number,
            "skipped": sorted(wells.plan.reserved - {str(wells.discard)}),
            "skippedByName": wells.plan.skip,
            "waste": wells.discard,
            "others": {s.well: s.sample.title for s in wells.kept_free if s.plate == number},
            "contents": {
                content.well: {
                    "key": well_title(number, content.well, numbers != [1]),
                    "text": content.sample or content.content,
                    "colour": colours.get((number, content.well)),
                }
                for content in contents
                if content.plate == number
            },
        }
        for number in numbers
    ]


def _histogram(result: Result) -> dict[str, Any]:
    square, options = result.scale.factor**2, result.options
    lower, upper = min(options.min_area, 0.999 * options.max_area), options.max_area
    areas = np.clip([shape.area for shape in result.shapes], lower, upper)
    counts, edges = np.histogram(areas, HISTOGRAM_BARS, (lower, upper))
    return {"counts": counts.tolist(), "edges": (edges * square).tolist()}


def replay_view(checked: Checked, slide: Slide | None, settings: Settings) -> dict[str, Any]:
    """On the outlines and the image of the slide, if there is one."""
    replay, program, placement = checked
    scale, shapes = replay.scale, on_drawing(program.shapes, placement)
    marks, tissue = applied(inverted(placement), program.marks), [*(slide or ())]
    grid = Grid(shapes, shapes, scale if slide is None else slide.scale)
    outlines = [region.polygon for region in tissue]
    wells = [w or "no well" for w in program.wells]
    faults: dict[int, list[str]] = {}
    for finding in replay.findings:
        faults.setdefault(finding.shape, []).append(finding.message)
    areas = (shapely.area(program.shapes) * scale.factor**2).tolist()
    pieces = [
        {"name": f"shape {number}", "region": well, "well": well, "area": area, "order": order}
        | {"flags": faults.get(number, []), "isFaulty": number in faults}
        for order, (number, well, area) in enumerate(
            zip(program.numbers.tolist(), wells, areas, strict=True), start=1
        )
    ]
    outcome = verdict(len(replay.findings), scale.show_length(replay.cut_width), replay.is_assumed)
    held = [
        f"{well} holds "
        + ", ".join(f"{scale.show_area(area)} of {name}" for name, area in classes.items())
        for well, classes in replay.contents.items()
    ]
    return {
        **grid.described,
        "isCheck": True,
        "palette": PALETTE,
        "classColours": class_colours(wells),
        "regions": {well: {"name": well, "label": well} for well in wells},
        "pieces": grid.with_rings(pieces, shapes),
        "waste": [],
        "keepOut": grid.with_rings([{"name": region.title} for region in tissue], outlines),
        "marks": [{"name": str(n), "at": at} for n, at in enumerate(marks.tolist(), start=1)],
        "image": _image(settings, grid.scale, [*shapes, *outlines]) if tissue else None,
        "summary": [("shapes", f"{replay.shapes:,}"), ("replay", outcome)],
        "plates": [],
        "provenance": [],
        "warnings": [finding.message for finding in replay.findings[:MAX_MAP_FINDINGS]],
        "notes": [*held[:MAX_MAP_FINDINGS], *replay.notes],
    }
