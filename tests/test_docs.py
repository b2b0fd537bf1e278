"""The examples in the docs run, and their links lead somewhere."""

import csv
import doctest
import inspect
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
import released
from conftest import warns_if

import polydecomp
from polydecomp.cli import main
from polydecomp.cutting.auto import STAGES

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
REFERENCE = runpy.run_path(str(ROOT / "docs/make_reference.py"))
PUBLIC = REFERENCE["public"]()


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if ">>>" in p.read_text("utf-8") and p.stem != "reference"],
    ids=lambda page: page.stem,
)
def test_examples(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted and not failed


def test_links():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert anchor in [
                    title.lower()
                    .replace(" ", "-")
                    .replace(".", "")
                    .replace("`", "")
                    .replace(",", "")
                    for title in titles
                ], page


def commands_of(page):
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    lines = [line for kind, text in blocks if not kind for line in text.splitlines()]
    # The page has tests of its own, in a browser.
    return [line for line in lines if re.match(r"cp |polydecomp (?!app)", line)]


def follow(page):
    shutil.copytree(ROOT / "data", "data")
    for command in commands_of(page):
        program, *words = shlex.split(command)
        if "--edits" in words:  # in place of QuPath, which would export the same objects
            shutil.copy("cuts.geojson", "edits.geojson")
        if program == "cp":
            shutil.copy(*words)
        else:
            assert main(words) == ("careless" in command), command


@pytest.mark.parametrize("page", [p for p in PAGES if commands_of(p)], ids=lambda page: page.stem)
def test_commands_run_as_written(run, page):
    follow(page)


def test_the_guide_gives_what_it_says(run, capsys):
    follow(ROOT / "docs/guide.md")
    assert "replay     passed" in capsys.readouterr().out
    cuts = polydecomp.load("cuts.geojson")
    wells = {(piece.owner.label, piece.well) for piece in cuts.fragment_pieces}
    assert wells == {("Tumor", "A1"), ("Stroma", "A2")} and not cuts.leftovers
    assert len(polydecomp.read("cells.xml")) == 42


def test_the_experiment_gives_what_it_says(run):
    follow(page := ROOT / "docs/experiments.md")
    assert (ROOT / "data/experiment.toml").read_text() in page.read_text("utf-8")
    rows = list(csv.DictReader(Path("samples.csv").read_text("utf-8").splitlines()))
    assert len({row["well"] for row in rows}) == 12
    assert len({(row["slide"], row["class"], row["replicate"]) for row in rows}) == 12
    assert [float(row["net_area"]) for row in rows] == pytest.approx([5000] * 12, rel=0.01)


@pytest.mark.parametrize("page", [p for p in PAGES if "recipes" in p.parts], ids=lambda p: p.stem)
def test_a_recipe_shows_the_sheet_that_it_gives(run, page):
    follow(page)
    with_sheet = runpy.run_path(str(ROOT / "docs/make_recipes.py"))["with_sheet"]
    assert "| A" in (text := page.read_text("utf-8")) and with_sheet(text) == text


def test_the_sample_of_the_readme_runs_without_a_warning(run, capsys):
    follow(ROOT / "README.md")
    said = capsys.readouterr()
    assert "replay     passed" in said.out and "warning" not in said.err


def test_the_docs_name_only_flags_that_exist_and_list_the_stages_in_order():
    flags = {flag for listed in released.interface()["flags"].values() for flag in listed}
    for page in set(PAGES) - {ROOT / "docs/benchmarks.md"}:
        named = re.findall(r"(?<![-\w#])--[a-z][a-z-]+", page.read_text("utf-8"))
        assert set(named) <= flags, page
    table = (ROOT / "docs/algorithms.md").read_text("utf-8").split("| stage |")[1].split("\n\n")[0]
    assert re.findall(r"^\| ([a-z ]+) \|", table, re.M) == [stage.name for stage in STAGES]


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_explains_itself_with_an_example_that_runs(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    item = PUBLIC[name]
    text = inspect.getdoc(item)
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    with warns_if(name == "polydecomp.with_values", "no row for 1 sample"):
        failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
    if inspect.isfunction(item):
        listed = ", ".join(re.findall(r"^(\w[\w, ]*) : ", text, re.MULTILINE)).split(", ")
        listed += re.findall(r"^\*\*(\w+)$", text, re.MULTILINE)
        assert set(inspect.signature(item).parameters) == set(listed) and "\nReturns\n" in text


def test_the_reference_page_is_current():
    page = (ROOT / "docs/reference.md").read_text("utf-8")
    assert page == REFERENCE["page"](), "run: python docs/make_reference.py"
