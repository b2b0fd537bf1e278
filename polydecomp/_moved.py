"""Where the public names of earlier releases were defined, so that such imports keep working."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each module, and those that its public names were once in.
FORMER_NAMES = {
    "api.cutting": ("batch", "pipeline", "run.batch", "run.pipeline"),
    "api.files": (
        "formats.reading",
        "formats.writing",
        "writing",
        "run.checking",
        "run.reading",
        "run.writing",
    ),
    "api.wells": (
        "collection.wells",
        "edits.applying",
        "instrument.wells",
        "run.assigning",
        "run.values",
    ),
    "explore.plane": ("run.plane",),
    "explore.sweep": ("exploration", "run.sweep"),
    "formats.readers.result_file": ("formats.result_file",),
    "model.laser": ("model.schedule",),
    **{f"model.{name}": (name,) for name in ("options", "result", "shape", "slide", "units")},
}
MOVED = {
    f"polydecomp.{old}": f"polydecomp.{new}" for new, own in FORMER_NAMES.items() for old in own
}


class MovedModules(MetaPathFinder, Loader):
    """Answers an import of an old name with the module that has its content now."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
