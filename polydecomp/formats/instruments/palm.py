"""Zeiss PALM RoboSoftware element lists, in absolute stage micrometres."""

import re
import unicodedata

import numpy as np

from polydecomp.choices import LASER_FUNCTION
from polydecomp.errors import InputError
from polydecomp.formats.decoding import limits
from polydecomp.formats.decoding.drawing import Drawing, ellipse, rectangle
from polydecomp.formats.decoding.source import Source
from polydecomp.formats.instruments.instrument import Instrument, Landmarks
from polydecomp.formats.writers.export import Export
from polydecomp.formats.writers.spreadsheet import as_text
from polydecomp.geometry.affine import Fit
from polydecomp.geometry.arrays import Floats, Ints, ring_area
from polydecomp.instrument.calibration import stage_doubts, stage_map
from polydecomp.model.laser import Cut
from polydecomp.model.traits import Traits
from polydecomp.model.units import Scale, printable

# The date is fixed, so that the same result gives the same bytes.
PALM_HEADER = (
    "PALMRobo Elements",
    "Version:\tV 4.9.1.0",
    "Date, Time :\t01.01.2000\t00:00:00",
    "",
    "MICROMETER",
    "Elements :",
    "",
    "Type\tColor\tThickness\tNo\tLaser function\tCutShot\tArea\t"
    "Z\tWell\tObjective\tComment\tCoordinates\t",
)
DECIMALS = (1, 2, 3, 4)  # RoboSoftware writes one
# The columns that a PALM input hands on, and what is written where nothing is known. Three programs
# that labs use write this CutShot for a Freehand element. The vendor's own export has 1,1.
LASER_COLUMNS = {"laser function": LASER_FUNCTION, "cutshot": "0,0", "z": "-", "objective": ""}
_PAIR = re.compile(r"([-+]?\d+(?:\.\d*)?)\s*,\s*([-+]?\d+(?:\.\d*)?)")


def read(source: Source) -> Drawing:
    text = source.text  # a comma parts x and y, and each element has one more in its own row
    limits.at_most(text.count(",") - text.count("\n\n"), limits.MAX_VERTICES, "vertices")
    lines = [
        [cell.strip().strip('"') for cell in line.split("\t")] for line in source.text.split("\n")
    ]
    start = next((at for at, cells in enumerate(lines) if cells[0].lower() == "type"), None)
    if start is None:
        raise InputError("the PALM file has no row of column titles")
    if not any(cells[0].upper() == "MICROMETER" for cells in lines[:start]):
        raise InputError("the PALM file does not state MICROMETER, the only unit that is supported")
    titles = [title.lower() for title in lines[start]]
    elements: list[tuple[dict[str, str], list[list[list[float]]]]] = []
    for number, cells in enumerate(lines[start + 1 :], start=start + 2):
        is_of_points = cells[0] in (".", "") or _PAIR.fullmatch(cells[0])
        if not is_of_points:
            elements.append((dict(zip(titles, cells, strict=False)), []))
            # Some programs go straight on with the points, in the column that is titled for them.
            cells = cells[titles.index("coordinates") :] if "coordinates" in titles else []
        if pairs := [_PAIR.fullmatch(cell) for cell in cells if cell not in (".", "")]:
            if not elements or not all(pairs):
                raise InputError(f"line {number}: expected x,y pairs that belong to an element")
            elements[-1][1].append([[float(pair[1]), float(pair[2])] for pair in pairs if pair])
    drawing = Drawing(Scale("µm", 1.0, origin="stage"))
    for number, (columns, rows) in enumerate(elements, start=1):
        _add(drawing, columns, rows, number)
        drawing.numbers += [number] * (len(drawing.annotations) - len(drawing.numbers))
    return drawing


def _add(
    drawing: Drawing, columns: dict[str, str], rows: list[list[list[float]]], number: int
) -> None:
    kind = columns["type"].lower()
    name = columns.get("comment", "").strip(".")
    well = columns.get("well")
    stated = tuple((title, columns[title]) for title in LASER_COLUMNS if columns.get(title))
    traits = Traits(is_class_a_well=True, laser=stated)
    boxed = kind in ("circle", "rectangle") and bool(rows) and len(rows[0]) == 2
    points = [point for row in rows[boxed:] for point in row]
    if boxed and not points:
        drawing.add_ring(
            (ellipse if kind == "circle" else rectangle)(rows[0]), name, well, traits=traits
        )
    elif len(points) == 1:
        drawing.add_points(points, name or f"dot {number}")
    elif kind in ("ruler", "text"):
        drawing.skipped["ruler" if kind == "ruler" else "caption"] += 1
    else:
        (drawing.add_stroke if kind == "line" else drawing.add_ring)(
            points, name, well, traits=traits
        )


def write_plates(export: Export) -> dict[int, bytes]:
    landmarks = Landmarks(export.result.scale, export.result.marks, export.stage_points)
    matrix = np.eye(3, 2)
    if fit := _stage_fit(landmarks):
        matrix = fit.matrix
        export.notes.append(f"stage {fit.report('µm')}")
        export.warnings += stage_doubts(fit, export.result.scale)
        if fit.mirrors != export.result.scale.y_up:
            export.warnings.append(
                "the stage fit mirrors the image, as it should only if the slide lies upside down "
                "or an axis of the stage runs the other way; check the shapes on the tissue"
            )
    lasers = _lasers(export)
    if any(laser["z"] == LASER_COLUMNS["z"] for laser in lasers.values()):
        export.notes.append("the PALM file states no focus position; --palm-z gives one")
    grids = [matrix * 10**decimals for decimals in DECIMALS]
    used, plates = export.rounded_cuts(grids, INSTRUMENT.title, INSTRUMENT.max_points)
    decimals = DECIMALS[used]
    if used:
        export.notes.append(
            f"the PALM file has {decimals} decimals, not 1, to keep every shape within bounds"
        )
    return {plate: _elements(export, cuts, lasers, decimals) for plate, cuts in plates.items()}


def _lasers(export: Export) -> dict[Cut, dict[str, str]]:
    """For each cut: the user's settings, or else its region's. Waste has the next fragment's."""
    settings, pieces = export.settings, export.result.fragment_pieces
    asked = {
        "laser function": settings.palm_function,
        "z": settings.palm_z,
        "objective": settings.palm_objective or None,
    }
    given = {title: str(value) for title, value in asked.items() if value is not None}
    found, own = {}, pieces[0].owner.traits.laser
    for cut in reversed(export.cuts):
        own = own if cut.fragment is None else pieces[cut.fragment].owner.traits.laser
        found[cut] = LASER_COLUMNS | dict(own) | given
    return found


def _elements(
    export: Export, cuts: list[tuple[Cut, Ints]], lasers: dict[Cut, dict[str, str]], decimals: int
) -> bytes:
    lines = list(PALM_HEADER)
    for number, (cut, ring) in enumerate(cuts, start=1):
        places = np.vstack([ring, ring[:1]]) / 10**decimals
        pairs = [f"{x:.{decimals}f},{y:.{decimals}f}\t" for x, y in places.tolist()]
        function, cut_shot, z, objective = (_ascii(lasers[cut][title]) for title in LASER_COLUMNS)
        well = re.sub(r"^([A-Z])(\d+)$", r"\2\1", cut.well or "")
        colour, area = "red" if cut.fragment is None else "green", round(abs(ring_area(places)))
        columns = ["Freehand", colour, 2, number, function, cut_shot, area, z, well]
        columns += [as_text(objective), _ascii(as_text(export.name_of(cut))), ""]
        lines += ["", "\t".join(map(str, columns))]
        # The last row is never full, even if that leaves it empty, and it alone ends in a tab.
        rows = (pairs[at : at + 5] for at in range(0, len(pairs) + 1, 5))
        lines += [".\t" + "".join(row)[: -1 if len(row) == 5 else None] for row in rows]
    return "\r\n".join([*lines, "", "", "", ""]).encode("ascii")


def _ascii(text: str) -> str:
    """ASCII on one line: accents fall away, and other characters become question marks."""
    letters = unicodedata.normalize("NFKD", printable(text).replace("µ", "u").replace('"', "'"))
    return (
        "".join(c for c in letters if not unicodedata.combining(c))
        .encode("ascii", "replace")
        .decode()
    )


def _stage_fit(landmarks: Landmarks) -> Fit | None:
    """None for a PALM input, which is on the stage already."""
    if landmarks.scale.origin == "stage" and not len(landmarks.stage_points):
        return None
    return stage_map(landmarks.stage_points, landmarks.scale)


def _grid(landmarks: Landmarks) -> float | None:
    fit = _stage_fit(landmarks)
    return 10.0 ** -DECIMALS[0] / fit.factor if fit else None


def _placement(landmarks: Landmarks, _marks: Floats, _notes: list[str]) -> Floats:
    fit = _stage_fit(landmarks)
    return fit.matrix if fit else np.eye(3, 2)


INSTRUMENT = Instrument(
    name="palm",
    title="PALM",
    suffix=".txt",
    recognises=lambda source: "palmrobo elements" in source.head[:1000].lower(),
    read=read,
    write_plates=write_plates,
    grid=_grid,
    placement=_placement,
    takes=lambda _: True,
)
