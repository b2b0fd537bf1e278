"""What docs/architecture.md says of adding an option and a design, done in a copy."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from browsing import downloaded, drop, fill, server, settle
from lab import BOUNDS, fragments, rows, save

import polydecomp

PAGE = (Path(__file__).parent.parent / "docs/architecture.md").read_text("utf-8")
OPTION, DESIGN, CONTROLS = re.findall(
    r"^```(?:python|html)\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL
)


@pytest.fixture(autouse=True)
def copy(run):
    shutil.copytree(Path(polydecomp.__file__).parent, "polydecomp")
    save("s.geojson")


def python(*words):
    """With the copy, as the current folder comes first in the path."""
    done = subprocess.run([sys.executable, *words], capture_output=True, encoding="utf-8")
    assert not done.returncode, done.stderr
    return done.stdout


def command(words):
    return python("-m", "polydecomp", *words.split())


def test_a_cutting_option_is_declared_in_one_place():
    path = Path("polydecomp/model/options.py")
    end = "\n    @classmethod\n    def on("
    path.write_text(path.read_text("utf-8").replace(end, f"    {OPTION}{end}"), "utf-8")
    assert "--min-neck" in command("sweep --help")
    command(f"decompose s.geojson {BOUNDS} --pixel-size 0.5 --min-neck 3 --save-experiment e.toml")
    assert "min_neck = 3" in Path("e.toml").read_text()
    assert (
        json.loads(Path("s.fragments.geojson").read_text())["polydecomp"]["options"]["min_neck"]
        == 6
    )
    program = """
import inspect, polydecomp as p
from polydecomp.app.form import FIELDS
assert "min_neck" in FIELDS and p.load("s.fragments.geojson").options.min_neck == 6
assert p.decompose_all("s.geojson", 1000, 4000, min_neck="2px").options.min_neck == 2
for function in (p.decompose, p.decompose_all, p.sweep):
    assert "min_neck" in inspect.signature(function).parameters
    assert "min_neck : length" in function.__doc__
"""
    python("-c", program)


def test_a_design_is_one_module():
    Path("polydecomp/designs/stripes.py").write_text(DESIGN, "utf-8")
    flags = "--pixel-size 0.5 --min-area 100 --max-area 900 --stripes 20 --class Tumor"
    command(f"decompose s.geojson {flags} -o r.geojson -o r.csv -o r.xml --plate-map m.csv")
    found = [(row["well"], row["stripe"], row["band"], row["area"]) for row in rows("m.csv")]
    assert found == [("A1", "1", "", "1000"), ("A2", "2", "", "1000"), ("A3", "3", "", "500")]
    for fragment in fragments("r.geojson"):
        assert fragment["shape"].centroid.x // 40 + 1 == int(fragment["zone"])
    command("export r.geojson --edits r.geojson -o again.csv")
    assert Path("again.csv").read_bytes() == Path("r.csv").read_bytes()
    program = """
import polydecomp as p
from polydecomp.app.form import FIELDS
slide = p.read("s.geojson", pixel_size=0.5, classes="Tumor")
result = p.decompose_all(slide, "100um2", "900um2", stripes="20um")
saved = p.load("r.geojson")
assert "stripes" in FIELDS and result.fragments == saved.fragments and result.zoning == saved.zoning
"""
    python("-c", program)


def test_a_design_needs_only_its_control_on_the_page(page, tmp_path):
    Path("polydecomp/designs/stripes.py").write_text(DESIGN, "utf-8")
    path = Path("polydecomp/app/static/index.html")
    text, places = path.read_text("utf-8"), ("voxels</option>", 'placeholder="0,50,100"></label>')
    for place, line in zip(places, CONTROLS.splitlines(), strict=True):
        text = text.replace(place, place + line)
    path.write_text(text, "utf-8")
    with server(tmp_path / "settings") as address:
        page.set_default_timeout(60_000)
        page.goto(address)
        drop(page, "s.geojson")
        settle(page)
        page.select_option("#design", "stripes")
        page.wait_for_selector("[data-field=stripes] .error:visible")
        fill(page, "stripes", "50")
        page.wait_for_selector("#qupath:enabled")
        Path("m.csv").write_bytes(downloaded(page, "plate")[1])
        assert [row["stripe"] for row in rows("m.csv")] == ["1", "2", "5", "6"]
        Path("e.toml").write_bytes(downloaded(page, "experiment")[1])
        page.click("#start-over")
        drop(page, "e.toml", "s.geojson")
        page.wait_for_selector("#qupath:enabled")
        assert page.input_value("#design") == "stripes"
