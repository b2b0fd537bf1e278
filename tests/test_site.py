"""The manual as a site, in a browser's window of a laptop's width."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
WINDOW = {"width": 1280, "height": 800}
CUT_OFF = """() => {
    const column = document.querySelector("[role=main]").getBoundingClientRect();
    const parts = document.querySelectorAll("[role=main] :is(table, pre, pre code, img)");
    const isCut = (part) => part.scrollWidth > part.clientWidth + 1
        || part.getBoundingClientRect().right > Math.min(column.right, innerWidth) + 1;
    return [...parts].filter(isCut).map((part) => part.outerHTML.slice(0, 150));
}"""
BROKEN_FLAGS = """() => [...document.querySelectorAll("[role=main] code")].flatMap((code) => {
    const texts = document.createTreeWalker(code, NodeFilter.SHOW_TEXT), broken = [];
    while (texts.nextNode()) {
        for (const flag of texts.currentNode.data.matchAll(/--[a-z-]+/g)) {
            const range = new Range();
            range.setStart(texts.currentNode, flag.index);
            range.setEnd(texts.currentNode, flag.index + flag[0].length);
            if (range.getClientRects().length > 1) broken.push(flag[0]);
        }
    }
    return broken;
})"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--quiet", "--site-dir", folder]
    subprocess.run(command, cwd=ROOT, check=True)
    return folder


@pytest.fixture
def page(browser):
    """It lets script errors pass: the theme's search cannot start from a folder."""
    with browser.new_page(viewport=WINDOW) as found:
        yield found


def test_nothing_is_cut_off_and_no_flag_is_broken(page, site):
    faults = {}
    for source in sorted((ROOT / "docs").rglob("*.md")):
        name = source.relative_to(ROOT / "docs").with_suffix(".html")
        page.goto((site / name).as_uri())
        page.evaluate("async () => { await document.fonts.ready; }")
        faults[str(name)] = page.evaluate(CUT_OFF) + page.evaluate(BROKEN_FLAGS)
    assert faults and not {name: found for name, found in faults.items() if found}


def test_a_wrapped_command_is_copied_as_one_line(page, site):
    page.goto((site / "recipes/replicates.html").as_uri())
    command = page.locator("pre code").first
    command.select_text()
    copied = page.evaluate("getSelection().toString()").strip()
    assert copied in (ROOT / "docs/recipes/replicates.md").read_text("utf-8").splitlines()
    is_wrapped = """(code) => {
        const words = [...code.children].map((word) => word.offsetTop);
        return words.at(-1) > words[0];
    }"""
    assert command.evaluate(is_wrapped)
