"""Imports point from higher layers to lower ones. Those inside functions count too."""

import ast
import graphlib
from pathlib import Path

import polydecomp

ROOT = Path(polydecomp.__file__).parent
LAYERS = [  # from the lowest
    *("_moved", "__init__", "activity", "choices", "cores", "docstrings", "errors", "memory"),
    *("partition", "geometry", "model", "tissue", "cutting", "designs", "instrument"),
    *("collection", "reporting", "formats", "joining", "replay", "edits", "plotting", "slides"),
    *("run", "api", "explore", "stages", "app", "cli", "__main__"),
]
# The methods of values, such as `Result.plot`. Each imports what does its work when it is called.
UPWARD = {
    "model.experiment": {"api.calls", "formats.experiment_file"},
    "model.result_methods": {
        *("api.files", "formats.writers.result_file", "instrument.order", "plotting.notebook"),
        *("formats.writers.frames", "plotting.pieces", "reporting.summary"),
    },
    "model.slide": {"plotting.notebook", "plotting.outlines"},
    "model.sweep": {"plotting.sweeps"},
}
# Imports by a name in a string. The first answers for old names; the others stay in their folder.
BY_NAME = {
    "_moved": "MOVED[module.__name__]",
    "cli.__init__": "f'polydecomp.cli.{module}'",
    "designs.__init__": "f'{__name__}.{module.name}'",
    "formats.detection": "f'polydecomp.formats.readers.{module}'",
    "formats.instruments.__init__": "f'{__name__}.{module.name}'",
}
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_bytes())
    for path in ROOT.rglob("*.py")
}


def module_of(dotted):
    """The module that a dotted name is, or is in."""
    parts = dotted.split(".")[1:]
    names = (
        ".".join(own) for n in (len(parts), -1) for own in (parts[:n], [*parts[:n], "__init__"])
    )
    return next(name for name in names if name in TREES)


def imports_in(tree):
    for node in ast.walk(tree):
        if isinstance(node, (ast.Import, ast.ImportFrom)):
            assert not getattr(node, "level", 0), "a relative import"
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = [start + alias.name for alias in node.names]
            yield from (module_of(name) for name in names if name.split(".")[0] == "polydecomp")


NEEDS = {name: set(imports_in(tree)) for name, tree in TREES.items()}


def layer(module):
    return LAYERS.index(module.split(".")[0])


def layers_needed_by(package):
    own = (needs for name, needs in NEEDS.items() if name.split(".")[0] == package)
    return {other.split(".")[0] for needs in own for other in needs}


def test_only_the_methods_of_values_import_upward_and_only_when_called():
    upward = {name: {o for o in needs if layer(o) > layer(name)} for name, needs in NEEDS.items()}
    assert {name: others for name, others in upward.items() if others} == UPWARD
    for name, others in UPWARD.items():
        outside = [node for node in TREES[name].body if not isinstance(node, ast.ClassDef)]
        assert others.isdisjoint(imports_in(ast.Module(outside, [])))


def test_no_modules_import_each_other_in_a_ring():
    downward = {name: needs - UPWARD.get(name, set()) for name, needs in NEEDS.items()}
    downward["model.result_methods"].remove("model.result")  # only to name the type that it serves
    assert len(list(graphlib.TopologicalSorter(downward).static_order())) == len(TREES)


def test_no_import_hides_in_a_string():
    found = {
        name: ast.unparse(node.args[0])
        for name, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call)
        and ast.unparse(node.func).endswith(("import_module", "resolve_name", "__import__"))
    }
    assert found.pop("cutting.workers") == "'polydecomp'"  # on a Dask worker, for its version
    assert found == BY_NAME


def test_the_independent_parts_stay_so():
    base = {"activity", "choices", "cores", "docstrings", "errors", "memory"}
    assert layers_needed_by("partition") <= base | {"partition"}
    assert layers_needed_by("geometry") <= base | {"geometry"}
    assert "tissue" not in layers_needed_by("formats")
    planners = {"instrument", "cutting", "collection", "tissue", "designs"}
    assert layers_needed_by("replay").isdisjoint(planners)
