"""Zeiss PALM RoboSoftware element lists, in absolute stage micrometres."""

import re
import unicodedata

import numpy as np

from polydecomp.choices import LASER_FUNCTION
from polydecomp.errors import InputError, Option
from polydecomp.formats.writers.export import Export
from polydecomp.formats.writers.spreadsheet import as_text
from polydecomp.geometry.arrays import Ints, ring_area
from polydecomp.model.schedule import Cut

# The date is fixed, so that the same result gives the same bytes.
HEADER = (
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


def write_plates(export: Export) -> dict[int, bytes]:
    matrix = export.to_stage
    if not export.settings.palm_z:
        export.warnings.append(
            "the PALM file's Z is 0, where RoboSoftware's own exports hold the focus position; "
            "give it with --palm-z, or check the focus before cutting"
        )
    if export.settings.palm_function is not None and not _plain(export.settings.palm_function):
        raise InputError(Option("palm_function"), " must name a laser function")
    grids = [matrix * 10**decimals for decimals in DECIMALS]
    used, plates = export.rounded_cuts(grids, "PALM")
    decimals = DECIMALS[used]
    if used:
        export.notes.append(
            f"the PALM file has {decimals} decimals, not 1, to keep every shape within bounds"
        )
    return {plate: _elements(export, cuts, decimals) for plate, cuts in plates.items()}


def _elements(export: Export, cuts: list[tuple[Cut, Ints]], decimals: int) -> bytes:
    lines, result = list(HEADER), export.result
    for number, (cut, ring) in enumerate(cuts, start=1):
        places = np.vstack([ring, ring[:1]]) / 10**decimals
        pairs = [f"{x:.{decimals}f},{y:.{decimals}f}\t" for x, y in places.tolist()]
        name = "waste" if cut.fragment is None else result.fragment_pieces[cut.fragment].name
        well = re.sub(r"([A-Z])(\d+)", r"\2\1", cut.well or "")
        area = round(abs(ring_area(places)))
        columns = [
            "Freehand",
            "red" if cut.fragment is None else "green",
            2,
            number,
            _plain(export.settings.palm_function or LASER_FUNCTION),
            "1,1",
            area,
        ]
        columns += [
            export.settings.palm_z or 0,
            well,
            _plain(export.settings.palm_objective or ""),
            _plain(name),
            "",
        ]
        lines += ["", "\t".join(map(str, columns))]
        # The last row is never full, even if that leaves it empty, and it alone ends in a tab.
        rows = (pairs[at : at + 5] for at in range(0, len(pairs) + 1, 5))
        lines += [".\t" + "".join(row)[: -1 if len(row) == 5 else None] for row in rows]
    return "\r\n".join([*lines, "", "", "", ""]).encode("ascii")


def _plain(text: str) -> str:
    """ASCII on one line: accents fall away, and other characters become question marks."""
    letters = unicodedata.normalize("NFKD", as_text(text).replace("µ", "u").replace('"', "'"))
    return (
        "".join(c for c in letters if not unicodedata.combining(c))
        .encode("ascii", "replace")
        .decode()
    )
