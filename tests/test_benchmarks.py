import re
import subprocess
import sys

import pytest
from conftest import DATA


@pytest.mark.skipif(sys.platform == "win32", reason="the benchmarks measure memory the Unix way")
def test_comparison_has_a_row_for_each_method():
    script = DATA.parent / "benchmarks" / "compare.py"
    command = [sys.executable, script, f"{DATA / 'synthetic-holed.geojson'}:500:1500"]
    lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
    kept = {row[2]: row[4] for row in (re.split(r" *\| *", line) for line in lines[3:7])}
    assert list(kept) == ["polydecomp", "clipped grid", "bisection", "k-means"]
    assert kept["polydecomp"] == "100.0%" != kept["clipped grid"]
