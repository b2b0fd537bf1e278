"""`polydecomp check`."""

import json
from argparse import Namespace
from dataclasses import asdict
from typing import Any

from polydecomp.cli.arguments import options_in
from polydecomp.cli.messages import DONE, NO_RESULT, say
from polydecomp.formats.paths import expanded
from polydecomp.model.replay import Replay
from polydecomp.model.settings import Settings
from polydecomp.model.units import printable
from polydecomp.replay.any_file import replay_files
from polydecomp.slides.reading import read_slide


def run(arguments: Namespace) -> int:
    settings = Settings(**options_in(arguments))
    slide = read_slide(arguments.against, settings) if arguments.against else None
    replay = replay_files(expanded(arguments.files), slide, settings).replay
    lines = map(printable, replay.summary().splitlines())
    say(json.dumps(_facts(replay), indent=2) if arguments.json else "\n".join(lines))
    return DONE if replay.passed else NO_RESULT


def _facts(replay: Replay) -> dict[str, Any]:
    """Lengths and areas are in the unit that is named."""
    factor = replay.scale.factor
    return {
        "passed": replay.passed,
        "shapes": replay.shapes,
        "unit": replay.scale.length_unit,
        "cut_width": replay.cut_width * factor,
        "cut_width_is_assumed": replay.is_assumed,
        "findings": [asdict(f) | {"area": f.area * factor**2} for f in replay.findings],
        "wells": {
            well: {label: area * factor**2 for label, area in classes.items()}
            for well, classes in replay.contents.items()
        },
        "notes": list(replay.notes),
    }
