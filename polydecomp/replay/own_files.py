"""The replay of our own files, which stands between their bytes and the disk."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import shapely

from polydecomp.activity import doing
from polydecomp.errors import PolydecompError
from polydecomp.formats.decoding.source import Source
from polydecomp.formats.instruments.instrument import Landmarks
from polydecomp.formats.writers.export import Export
from polydecomp.geometry.affine import applied, factor_of
from polydecomp.geometry.arrays import Floats, centres_of
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.overlaps import as_array, overlaps
from polydecomp.geometry.shrinking import offset
from polydecomp.model.replay import verdict
from polydecomp.model.result import Result
from polydecomp.model.units import counted
from polydecomp.replay.findings import FALLEN_SHAPE_SHARE, MIN_STRAY_SHARE, Fault, Judge
from polydecomp.replay.placing import on_drawing
from polydecomp.replay.playing import Playback
from polydecomp.replay.program import Program, after_holes, program_of

NAMED_WELLS = 12  # in one warning
REMEDY = "--gap or a narrower cut leaves membrane to hold them"
BOUNDS_SLACK = 1e-6  # the file's scale is recovered from its marks, to about this share


def replay_own_files(export: Export, files: Mapping[int, bytes]) -> None:
    """Replay a slide's files, by plate, and add the outcome to the export's remarks.

    Raises
    ------
    PolydecompError
        On a fault that the planner should have avoided.
    """
    doing("replaying the cuts")
    result, width = export.result, export.burn_width
    program = program_of([(plate, Source(data)) for plate, data in sorted(files.items())])
    landmarks = Landmarks(result.scale, result.marks, export.stage_points)
    placement = program.instrument.placement(landmarks, program.marks, [])
    factor = factor_of(placement)
    waste = result.wells.discard if result.wells else None
    holes = as_array(result.earlier.holes if result.earlier else ())
    whole = after_holes(program, shapely.transform(holes, lambda xy: applied(placement, xy)))
    played = Playback(whole.shapes, width * factor)
    judge = Judge(whole, played, lambda area: result.scale.show_area(area / factor**2), waste)
    lower, upper = result.options.min_area * factor**2, result.options.max_area * factor**2
    faults = judge.faults(Bounds(lower * (1 - BOUNDS_SLACK), upper * (1 + BOUNDS_SLACK)))

    # A shape without a hold excuses its own fall, and that of all which hangs on it and falls too.
    unheld = [place + whole.holes for place in result.schedule.unheld]
    excused = set(played.strays.cut[np.isin(played.strays.shape, unheld)].tolist())
    if result.is_tried:  # no plan can hold a shape whose neighbours are gone
        # Those are known as they were planned, so they may overlap it by the file's rounding.
        faults = [f for f in faults if f.finding.kind != "overlap" or f.cut >= whole.holes]
        excused = {fault.cut for fault in faults}
    ours = [f.finding.message for f in faults if _is_ours(f, judge, waste, excused)]
    ours = ours or list(_misplaced(program, placement, export))
    if ours:
        more = f", and {len(ours) - 1:,} more" if len(ours) > 1 else ""
        raise PolydecompError(
            f"the replay found a fault of polydecomp's own, so the file is not written: "
            f"{ours[0]}{more}"
        )
    text = verdict(len(faults), result.scale.show_length(width), not result.options.cut_width)
    export.replayed(text, list(_hazards(faults, judge, waste)))
    if (loose := judge.loose_starts()) and not (unheld or (result.is_tried and faults)):
        export.warnings += [loose] * (loose not in export.warnings)


def _is_ours(fault: Fault, judge: Judge, waste: str | None, excused: set[int]) -> bool:
    """Whether the planner promised otherwise. Tips and crumbs are beyond its promise."""
    finding = fault.finding
    if finding.kind == "early":
        return fault.cut not in excused
    if finding.kind == "foreign":
        largest = judge.areas[judge.program.holes :].max()
        is_gross = finding.area > max(judge.typical, FALLEN_SHAPE_SHARE * largest)
        return waste is not None and is_gross and fault.cut not in excused
    return True


def _misplaced(program: Program, placement: Floats, export: Export) -> Iterator[str]:
    """On shapes that are not the planned ones, or that hold tissue which is not theirs."""
    result, cuts = export.result, export.result.schedule.cuts
    if len(program.shapes) != len(cuts):
        yield f"it holds {len(program.shapes):,} shapes, and {len(cuts):,} were planned"
        return
    shapes = on_drawing(program.shapes, placement)
    planned = as_array([cut.polygon for cut in cuts])
    middles = [centres_of(each) for each in (shapes, planned)]
    allowed = np.sqrt(shapely.area(planned)) / 2 + export.burn_width
    for at in np.flatnonzero(np.hypot(*(middles[0] - middles[1]).T) > allowed).tolist():
        yield f"shape {program.numbers[at]} does not lie where it was planned"
    for number, cut, well in zip(program.numbers.tolist(), cuts, program.wells, strict=True):
        if well != cut.well:
            yield f"shape {number} goes to {well}, and was planned for {cut.well}"
    is_fragment = np.array([cut.fragment is not None for cut in cuts])
    order = [cut.fragment for cut in cuts if cut.fragment is not None]
    for at, title, area in _trespasses(shapes[is_fragment], order, result, export.burn_width):
        number = program.numbers[is_fragment][at]
        yield f"shape {number} holds {result.scale.show_area(area)} of {title!r}"


def _trespasses(
    shapes: np.ndarray, fragments: Sequence[int], result: Result, width: float
) -> Iterator[tuple[int, str, float]]:
    """What the burn leaves in each shape of another class, or of tissue that is not selected."""
    if result.origin is None:
        return
    tissue, pieces = result.origin.tissue, result.fragment_pieces
    codes: dict[str | None, int] = {}
    ours = np.array([codes.setdefault(pieces[at].owner.label, len(codes)) for at in fragments])
    theirs = np.array([codes.get(r.label, -1) if r.number else -1 for r in tissue])
    shape, region = result.origin.tree.query(shapes)
    # Most suspects only share a bounding box with the other tissue, or an edge.
    outlines = result.origin.tree.geometries
    shapely.prepare(outlines)
    pairs = ours[shape] != theirs[region]
    suspects = np.unique(
        shape[pairs][shapely.intersects(outlines[region[pairs]], shapes[shape[pairs]])]
    )
    cores = offset(shapes[suspects], -(width / 2 + result.options.simplify))
    found = overlaps(cores, outlines, lambda a, b: ours[suspects[a]] != theirs[b])
    for at, other, area in zip(suspects[found.first], found.second, found.areas, strict=True):
        is_own = pieces[fragments[at]].owner.traits.may_grow_into(tissue[other].traits)
        if area > MIN_STRAY_SHARE**2 * shapes[at].area and not is_own:
            yield int(at), tissue[other].title, float(area)


def _hazards(faults: list[Fault], judge: Judge, waste: str | None) -> Iterator[str]:
    """A warning for each kind of fault, with the wells and the amounts."""
    is_loose = [f.finding.kind == "early" and f.cut < judge.program.holes for f in faults]
    if loose := [str(f.finding.shape) for f in itertools.compress(faults, is_loose)]:
        yield (
            f"earlier cuts surround {counted(len(loose), 'shape')} of this file "
            f"({', '.join(loose[:NAMED_WELLS])}), so nothing should hold that tissue. If it is no "
            "longer on the slide, it fell with a neighbour, perhaps into that one's well"
        )
    faults = [fault for fault, flag in zip(faults, is_loose, strict=True) if not flag]
    for kind in ("foreign", "early"):
        found = [fault.finding for fault in faults if fault.finding.kind == kind]
        if not found:
            continue
        amounts: dict[str | None, float] = defaultdict(float)
        for finding in found:
            amounts[finding.well] += finding.area
        largest = sorted(amounts, key=lambda well: -amounts[well])[:NAMED_WELLS]
        into = ", ".join(f"{judge.show(amounts[well])} into {well}" for well in largest)
        if len(amounts) > len(largest):
            into += f", and more into {counted(len(amounts) - len(largest), 'other well')}"
        if kind == "early":
            yield (
                f"no order was found that holds {counted(len(found), 'shape')} until their turn, "
                f"so they fall early: {into}; {REMEDY}"
            )
        elif waste is None:
            yield (
                f"what the cuts enclose comes loose, and falls with the fragments: {into}; "
                "--discard-well cuts it into a waste well first"
            )
        else:
            yield (
                f"slivers and tips that the burn parts off fall with other fragments: {into}; "
                f"{REMEDY}"
            )
