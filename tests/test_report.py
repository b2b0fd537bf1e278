"""The HTML report, driven in a headless browser."""

import os
import shutil

import pytest
from shapely import box

import polydecomp
from polydecomp import Region

NAME = '</script><img src=x onerror="document.title=1"><b>'
BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


@pytest.fixture
def page():
    if BROWSER is None and not os.environ.get("REQUIRE_BROWSER"):
        pytest.skip("no Chromium on the PATH, so the report is not tested in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER).new_page()


def test_hover_zoom_pan_and_escaping_offline(page, tmp_path):
    regions = [
        Region(box(0, 0, 20, 20), "left"),
        Region(box(20, 0, 40, 20), NAME, NAME),
        Region(box(40, 0, 60, 2), NAME),
    ]
    path = tmp_path / "report.html"
    polydecomp.assign_wells(polydecomp.decompose_all(regions, 100, 500)).write(path)
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(path.as_uri())
    page.locator("#map").scroll_into_view_if_needed()
    frame = page.locator("#map").bounding_box()
    middle, height = frame["x"] + frame["width"] / 2, frame["y"] + frame["height"] / 2

    def tip_at(share):
        page.mouse.move(middle + share * frame["width"], height)
        return page.locator("#tip").text_content() if page.locator("#tip").is_visible() else None

    assert NAME in tip_at(0) and "area 400 px²" in tip_at(0) and "well A2" in tip_at(0)
    assert tip_at(-0.3).startswith("left") and tip_at(0.3) is None
    for _ in range(3):
        page.click("#zoom-in")
    assert NAME in tip_at(-0.3)
    page.click("#fit")
    tip_at(-0.3)
    page.mouse.down()
    tip_at(0)
    page.mouse.up()
    assert tip_at(0.01).startswith("left")

    page.get_by_role("button", name=NAME).click()
    assert "smaller than the minimum" in page.locator("table:not(.plate)").inner_text()
    assert page.locator(".plate .used").count() == 2 and page.locator(".bars i").count() == 20
    assert page.locator("img, b").count() == 0 and page.title() != "1"
    assert requests == [path.as_uri()] and not errors
