"""A checked file as the plain data that `web/view.js` shows."""

from pathlib import Path
from typing import Any

import shapely

from polydecomp.formats.decoding.source import Source
from polydecomp.model.replay import Replay, verdict
from polydecomp.plotting.colours import PALETTE, class_colours
from polydecomp.plotting.view_data import Grid
from polydecomp.replay.program import program_of

MAX_MAP_FINDINGS = 50  # findings under the map; each shape's own are in its tip


def replay_view(replay: Replay, path: Path) -> dict[str, Any]:
    program, scale = program_of([(1, Source.open(path))]), replay.scale
    grid, wells = (
        Grid(program.shapes, program.shapes, scale),
        [w or "no well" for w in program.wells],
    )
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
        "pieces": grid.with_rings(pieces, program.shapes),
        "waste": [],
        "keepOut": [],
        "marks": [
            {"name": str(n), "at": at} for n, at in enumerate(program.marks.tolist(), start=1)
        ],
        "summary": [("shapes", f"{replay.shapes:,}"), ("replay", outcome)],
        "plates": [],
        "provenance": [],
        "warnings": [finding.message for finding in replay.findings[:MAX_MAP_FINDINGS]],
        "notes": [*held[:MAX_MAP_FINDINGS], *replay.notes],
    }
