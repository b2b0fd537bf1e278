import contextlib
import os
import shutil
import signal
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from browsing import server

import polydecomp
from polydecomp.cli import main

DATA = Path(__file__).parent.parent / "data"
os.environ["MPLBACKEND"] = "agg"


def pytest_collection_modifyitems(items):
    """Those in a browser are slow, and go first so that no worker is left alone with them."""
    items.sort(key=lambda item: "browser" not in item.fixturenames)


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_is_heard():
    """A shell starts a background job with this signal ignored, and its children inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def figures_closed():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def warns_if(is_due, words):
    """For a warning that some cases must give. In the others it is an error, like any warning."""
    return pytest.warns(UserWarning, match=words) if is_due else contextlib.nullcontext()


class Run(NamedTuple):
    code: int
    out: str
    err: str

    def assert_refused(self, cause):
        """Exit 2, and one line that names the cause."""
        assert (self.code, self.err.count("\n")) == (2, 1), self
        assert cause in self.err


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Runs the command in an empty folder. An unexpected exception fails the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("POLYDECOMP_DEBUG", "1")

    def call(*words):
        """Strings are split at spaces; paths stay whole."""
        argv = [part for w in words for part in (w.split() if isinstance(w, str) else [str(w)])]
        try:
            code = main(argv)
        except SystemExit as stop:
            code = stop.code
        return Run(code, *capsys.readouterr())

    return call


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file whose name says nothing of its format."""

    def call(content, **options):
        path = tmp_path / "outlines é 100%.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return polydecomp.read(path, **options)

    return call


@pytest.fixture(scope="module")
def browser():
    names = "chromium", "chromium-browser", "google-chrome"
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None and not os.environ.get("REQUIRE_BROWSER"):
        pytest.skip("no Chromium on the PATH, so nothing is tested in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser):
    """A browser's page that lists its `requests`, and fails the test on a script error."""
    found, errors = browser.new_page(), []
    found.requests = []
    found.on("request", lambda request: found.requests.append(request.url))
    found.on("pageerror", lambda error: errors.append(error))
    yield found
    found.close()
    assert not errors


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The address of a page's server, and the folder of its settings."""
    with server(settings := tmp_path_factory.mktemp("settings")) as address:
        yield address, settings


@pytest.fixture
def app(page, served, run):
    """The page, with no laser remembered and the samples in the current folder."""
    for name in ("slide.geojson", "colon.geojson", "colon.jpg", "careless.xml"):
        shutil.copy(DATA / name, name)
    for remembered in served[1].rglob("laser.json"):
        remembered.unlink()
    page.set_default_timeout(60_000)  # the first run ever compiles
    page.goto(served[0])
    yield page
    assert all(url.removeprefix("blob:").startswith("http://127.0.0.1:") for url in page.requests)


@pytest.fixture(scope="session")
def colon():
    """The real sample: wide in places, with holes and calibration marks."""
    return polydecomp.decompose_all(polydecomp.read(DATA / "colon.geojson"), 500, 1500)
