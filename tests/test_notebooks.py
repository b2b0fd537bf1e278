import shutil
from pathlib import Path

import nbformat
import pytest
from conftest import DATA
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb"))


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def pictures(notebook):
    kinds = (kind for output in outputs(notebook) for kind in output.get("data", {}))
    return sum(kind.startswith("image/") for kind in kinds)


def execute(notebook, folder):
    shutil.copytree(DATA, folder / "data")
    shutil.copytree(DATA.parent / "benchmarks", folder / "benchmarks")
    (folder / "notebooks").mkdir()
    place = {"metadata": {"path": folder / "notebooks"}}
    client = NotebookClient(notebook, timeout=120, resources=place)
    # nbclient's stand-in for output widgets hides their errors, and now and then stalls.
    client.comm_open_handlers.clear()
    client.execute()


def test_the_slider_draws_the_fragments_anew(monkeypatch, tmp_path):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(NOTEBOOKS[1], as_version=4)
    notebook.cells = [
        notebook.cells[1],
        *(cell for cell in notebook.cells if "def slider" in cell.source),
        nbformat.v4.new_code_cell("lower.value, upper.value = 1000, 8000"),
    ]
    execute(notebook, tmp_path)
    drawn = [
        output.get("data", {}).get("image/svg+xml", "") for output in notebook.cells[-1].outputs
    ]
    assert sum("(lower bound 3)" in picture for picture in drawn) == 1


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs_is_small_and_reads_without_a_kernel(path, monkeypatch, tmp_path):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    stored = pictures(notebook)
    execute(notebook, tmp_path)
    assert not [output for output in outputs(notebook) if output.output_type == "error"]
    assert pictures(notebook) >= stored >= 2
    assert path.stat().st_size < 500_000
