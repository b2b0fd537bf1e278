"""Which tissue makes a sample. A design is a module with `OPTIONS` and a `DESIGN`."""

from collections.abc import Mapping
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from polydecomp.designs.design import Design
from polydecomp.errors import InputError, Option

_DESIGN_MODULES = [import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__)]
ALL_DESIGNS: list[Design] = [
    module.DESIGN for module in _DESIGN_MODULES if hasattr(module, "DESIGN")
]


def designs_in(asked: Mapping[str, Any]) -> list[Design]:
    """Those that the options ask for. One may divide the tissue, and others choose within it."""
    found = [design for design in ALL_DESIGNS if design.option in asked]
    if len(dividing := [Option(design.option) for design in found if design.zoning]) > 1:
        raise InputError(dividing[0], " and ", dividing[1], " exclude each other")
    return found
