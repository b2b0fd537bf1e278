"""Where the public names of earlier releases were defined, so that such imports keep working."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "polydecomp.batch": "polydecomp.run.batch",
    "polydecomp.edits.applying": "polydecomp.run.assigning",
    "polydecomp.exploration": "polydecomp.run.sweep",
    "polydecomp.instrument.wells": "polydecomp.run.assigning",
    "polydecomp.collection.wells": "polydecomp.run.assigning",
    "polydecomp.options": "polydecomp.model.options",
    "polydecomp.pipeline": "polydecomp.run.pipeline",
    "polydecomp.result": "polydecomp.model.result",
    "polydecomp.shape": "polydecomp.model.shape",
    "polydecomp.slide": "polydecomp.model.slide",
    "polydecomp.units": "polydecomp.model.units",
    "polydecomp.writing": "polydecomp.run.writing",
    "polydecomp.formats.reading": "polydecomp.run.reading",
}


class MovedModules(MetaPathFinder, Loader):
    """Answers an import of an old name with the module that has its content now."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
