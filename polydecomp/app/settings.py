"""The laser's settings, which outlast the page. A browser forgets them when the port changes."""

import contextlib
import json
from pathlib import Path

from platformdirs import user_config_path

from polydecomp.app.form import LASER
from polydecomp.errors import InputError
from polydecomp.formats.writers.atomic import write_together


def _path() -> Path:
    return user_config_path("polydecomp") / "laser.json"


def _of_the_laser(values: object) -> dict[str, str]:
    items = values.items() if isinstance(values, dict) else ()
    return {
        name: value.strip() for name, value in items if name in LASER and isinstance(value, str)
    }


def remembered() -> dict[str, str]:
    """As they were typed, with lengths and areas in µm."""
    try:
        return _of_the_laser(json.loads(_path().read_text("utf-8")))
    except (OSError, ValueError):
        return {}


def remember(values: object) -> None:
    """An empty value is forgotten. A folder that cannot be written only costs the memory."""
    merged = {
        name: value for name, value in (remembered() | _of_the_laser(values)).items() if value
    }
    with contextlib.suppress(OSError, InputError):
        _path().parent.mkdir(parents=True, exist_ok=True)
        write_together({_path(): json.dumps(merged, indent=2).encode()})
