"""A constant's name means one thing in the whole package."""

import ast
from collections import defaultdict
from pathlib import Path

import polydecomp

DESIGNS = ["bands.py", "cells.py", "replicates.py", "voxels.py"]
ONE_IN_EACH = {"INSTRUMENT": ["leica.py", "palm.py"], "DESIGN": DESIGNS, "OPTIONS": DESIGNS}


def is_stored(node):
    return isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)


def test_no_constant_is_defined_twice():
    places = defaultdict(list)
    for path in sorted(Path(polydecomp.__file__).parent.rglob("*.py")):
        for statement in ast.parse(path.read_text("utf-8")).body:
            if isinstance(statement, (ast.Assign, ast.AnnAssign)):
                for name in {n.id for n in ast.walk(statement) if is_stored(n)}:
                    places[name.lstrip("_")].append(path.name)
    constants = {name: own for name, own in places.items() if name.isupper() and len(name) > 1}
    assert len(constants) > 100
    assert {name: own for name, own in constants.items() if len(own) > 1} == ONE_IN_EACH
