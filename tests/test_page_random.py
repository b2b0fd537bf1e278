"""Random actions on the page. Whatever it offers must come back the same from its archive."""

import itertools
from pathlib import Path

import lab
import numpy as np
import pytest
from browsing import VISIBLE, archive_of, drop, fill, settle, settled, told
from files import drawn
from PIL import Image
from shapely import Point, box

DESIGNS = {
    "all": {},
    "replicates": {"replicates": "2", "well_area": "900"},
    "cells": {"cells_per_well": "2", "min_area": "20"},
    "bands": {"distance_from": "Stroma", "bands": "-30,0,400"},
    "voxels": {"voxels": "45"},
}
LANDMARKS = "0,0 = 9000,500\n300,0 = 9150,500\n0,300 = 9000,650"
FIELDS = {
    "discard_well": ["H12", ""],
    "cut_width": ["1", "1,5", ""],
    "skip_wells": ["A1", "A1-A12", ""],
    "blanks": ["1", ""],
    "stage_points": [LANDMARKS, LANDMARKS, "0,0 = "],
    "palm_z": ["7"],
    "calibration": ["(-50, -60)", ""],
}
BAD = {
    "a.geojson": '{"type": "Feat',
    "b.csv": "item,n,price\na,1,1\nb,9,2\nc,5,9\n",
    "c.jpg": "\xff\xd8\xff",
}
SLIDES = ["one/s.geojson", "two/s.geojson", "S24.1.geojson"]


def make_files():
    for at, name in enumerate(SLIDES):
        cells = [
            drawn(Point(215 + 25 * n, 20 + 20 * at).buffer(8 + n / 4, 4), "T", "cell")
            | {"id": f"{at}-c{n}"}
            for n in range(4)
        ]
        tumor = Point(60, 60 + at).buffer(70, 4) - box(50, 50, 75, 75)
        Path(name).parent.mkdir(exist_ok=True)
        lab.save(name, drawn(tumor, "Tumor"), drawn(box(200, 0, 320, 100 + at), "Stroma"), *cells)
    Image.new("RGB", (400, 200), "red").save("image.jpg")
    for name, text in BAD.items():
        Path(name).write_bytes(text.encode("latin-1"))


class User:
    def __init__(self, page, rng):
        self.page, self.rng = page, rng

    def pick(self, items):
        return list(items)[self.rng.integers(len(items))]

    def design(self, name):
        self.page.select_option("#design", name)
        for field, text in DESIGNS[name].items():
            fill(self.page, field, text)

    def field(self):
        name = self.pick(FIELDS)
        fill(self.page, name, self.pick(FIELDS[name]))

    def slide(self):
        if rows := self.page.locator("#slides li .link:first-child").all():
            self.pick(rows).click()

    def choice(self):
        self.page.locator("#classes select").first.select_option(self.pick(["leave", "ignore"]))

    def photo(self):
        drop(self.page, "image.jpg")

    def bad_drop(self):
        before = self.page.evaluate(VISIBLE), self.page.is_visible("#redo")
        drop(self.page, self.pick(BAD))
        assert "Nothing was changed" in told(self.page)
        settle(self.page)
        assert (self.page.evaluate(VISIBLE), self.page.is_visible("#redo")) == before

    def undo(self):
        self.page.keyboard.press("Control+z")

    def reload(self):
        self.page.reload()

    def plates(self):
        self.page.locator("#layout").evaluate("(part) => part.setAttribute('open', '')")
        self.page.check("[name=more_plates]")
        fill(self.page, "start_well", "H10")

    def sharing(self):
        self.page.click("[name=share_plate]")

    def come_back(self):
        drop(self.page, "all.zip")

    def mark(self, kind):
        self.page.select_option("#marking", kind)
        self.pick(self.wells()).click()

    def wells(self):
        self.page.wait_for_selector("#marking-plates button")
        return self.page.locator("#marking-plates .used button").all()


@pytest.mark.parametrize("seed", range(2))
def test_after_any_step_the_archive_gives_the_same_files_in_a_new_tab(app, browser, seed):
    rng, compared = np.random.default_rng(seed), 0
    make_files()
    user, slides = User(app, rng), SLIDES[: 2 + seed % 2]
    drop(app, *slides)
    settled(app)
    for row in app.locator("#slides li .link:first-child").all():
        row.click(), fill(app, "pixel_size", "0.5")
    fill(app, "min_area", "100"), fill(app, "max_area", "900")
    others = rng.permutation(
        ["field"] * 2
        + ["sharing", "slide", "choice", "photo", "bad_drop", "undo", "reload", "plates"]
    )
    designs = [("design", name) for name in rng.permutation(list(DESIGNS))]
    steps = list(itertools.chain(*zip(designs, zip(others[::2]), zip(others[1::2]), strict=True)))
    steps += [("come_back",), ("field",), ("bad_drop",)]
    steps += [("come_back",), ("mark", ["redo", "lost"][seed % 2])]  # a changed plan takes no list
    for action, *words in steps:
        getattr(user, action)(*words)
        settle(app)
        app.wait_for_selector("#status", state="hidden")
        if app.is_disabled("#qupath"):
            continue
        first = archive_of(app)
        (tab := browser.new_page()).goto(app.url)
        drop(tab, "all.zip")
        assert archive_of(tab, "again.zip") == first, (action, words)
        assert Path("again.zip").read_bytes() == Path("all.zip").read_bytes()
        tab.close()
        compared += 1
    assert compared >= len(DESIGNS)
