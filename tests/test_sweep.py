import csv
from pathlib import Path

import numpy as np
import pytest
from conftest import DATA
from files import TEXT
from shapely import box

import polydecomp


@pytest.mark.parametrize("options", [{}, {"method": "skeleton", "margin": 1}])
def test_cells_agree_with_single_runs(options):
    slide = [*polydecomp.read(DATA / "colon.geojson"), box(600, 0, 700, 55)]
    cells = polydecomp.sweep(slide, [1000, 4900, 6000], [5000, 9000], **options)
    assert len(cells) == 5 and {cell.complete for cell in cells} == {True, False}
    for cell in cells:
        result = polydecomp.decompose_all(slide, cell.min_area, cell.max_area, **options)
        assert (cell.fragments, cell.lower_bound) == (len(result.fragments), result.lower_bound)
        assert cell.complete == (not result.leftovers)
        assert cell.kept == pytest.approx(result.kept_area / result.area)
        assert cell.fatness == np.median([s.fatness for part in result for s in part.shapes])


def test_command_writes_the_table_and_the_map(run):
    Path("in.wkt").write_text(TEXT["wkt"])
    done = run("sweep in.wkt --min-area 300 500 --max-area 1100 -o a.csv --plot a.png")
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert [(row["fragments"], row["complete"]) for row in rows] == [("4", "True"), ("3", "False")]
    assert "88.2%" in done.out and Path("a.png").read_bytes().startswith(b"\x89PNG")
    run("sweep in.wkt --min-area 9 --max-area 5").assert_refused("no minimum area")
