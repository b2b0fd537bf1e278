"""What the tests of the page do in a browser."""

import base64
import contextlib
import io
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

DROP = """(files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of files) {
        const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
        dataTransfer.items.add(new File([bytes], name));
    }
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
VISIBLE = """() => ({
    slide: document.getElementById("outlines-name").textContent,
    fields: [...document.querySelectorAll("form [name]")].filter((c) => !c.closest("[hidden]"))
        .map((c) => [c.name, c.type === "checkbox" ? c.checked : c.value]),
    roles: [...document.querySelectorAll("#classes tr")]
        .map((r) => [r.cells[0].textContent, r.querySelector("select").value]),
    isOffered: !document.getElementById("qupath").disabled,
})"""


@contextlib.contextmanager
def server(settings, *words, port=0):
    command = [sys.executable, "-m", "polydecomp", "app", "--no-browser", *map(str, words)]
    command += [] if port is None else ["--port", str(port)]
    environment = os.environ | {"XDG_CONFIG_HOME": str(settings), "HOME": str(settings)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())[0]
        finally:
            process.terminate()


def of_view(page, expression):
    """Of the result on the screen, which is called `view` in it."""
    return page.evaluate(f"import('/app/static/screen.js').then(({{ view }}) => {expression})")


def drop(page, *names):
    page.evaluate(
        DROP,
        [[Path(name).name, base64.b64encode(Path(name).read_bytes()).decode()] for name in names],
    )


def fill(page, name, text):
    page.wait_for_selector("#steps:not([disabled])")
    control = page.locator(f"[name={name}]").first
    control.evaluate("(c) => c.closest('details')?.setAttribute('open', '')")
    control.fill(text)


def settle(page):
    """Until there is something to download, or a reason why not."""
    page.wait_for_selector(
        "#qupath:enabled, p.error:visible, #again:visible, #status[hidden] ~ #notice.error"
    )


def entered(page, *names, **fields):
    """Drops the files and fills in the fields."""
    drop(page, *names)
    settle(page)
    for name, text in fields.items():
        fill(page, name, text)
    settle(page)


def aligned(page, slide, direction):
    """Opens it with matrix.csv, which doubles it and shifts it by 10."""
    Path("matrix.csv").write_text("2,0,10\n0,2,0\n0,0,1\n")
    drop(page, slide, "matrix.csv")
    page.wait_for_selector("[data-field=align] .error")
    page.select_option("[name=align_direction]", direction)


def paste(page, name, text):
    page.locator(f"[name={name}]").first.evaluate(
        """(control, text) => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text", text);
            control.dispatchEvent(new ClipboardEvent("paste", { clipboardData, cancelable: true }));
        }""",
        text,
    )


def downloaded(page, kind):
    page.wait_for_timeout(120)  # Chromium drops the eleventh download within a second
    with page.expect_download() as download:
        page.click(f"#{kind}")
    return download.value.suggested_filename, download.value.path().read_bytes()


def click_at(page, x, y):
    """On a place in the outlines' coordinates."""
    page.mouse.click(*on_screen(page, x, y))


def on_screen(page, x, y):
    frame, (left, top) = (
        page.locator("#map").bounding_box(),
        of_view(page, f"view.map.toScreen([{x}, {y}])"),
    )
    return frame["x"] + left, frame["y"] + top


def value(page, name):
    return page.locator(f"[name={name}]").first.input_value()


def settled(page):
    """Until there is something to download."""
    from playwright.sync_api import TimeoutError

    try:
        page.wait_for_selector("#qupath:enabled")
    except TimeoutError:
        raise AssertionError(page.locator(".error:visible").all_inner_texts()) from None


def place_marks(page, places):
    page.click("#place-marks")
    for place in places:
        click_at(page, *place)
    settled(page)


def choose(page, name, choice):
    page.select_option(f"[aria-label='What to do with {name}']", choice)


def archive_of(page, name="all.zip"):
    """The members of All, which is saved under that name."""
    settled(page)
    page.wait_for_timeout(120)
    with page.expect_download() as download:
        page.click("#all")
        if (rest := page.get_by_text("Download the rest")).is_visible():
            rest.click()
    Path(name).write_bytes(data := download.value.path().read_bytes())
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {member: archive.read(member) for member in archive.namelist()}


def save(page, kind, name):
    settled(page)
    Path(name).write_bytes(downloaded(page, kind)[1])
    return name


def told(page):
    """What the page says of the last drop, once that is settled."""
    page.wait_for_selector("#notice:visible")
    return page.inner_text("#notice")
