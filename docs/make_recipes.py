"""Run each recipe, and renew its rows of the sheet and any picture: python docs/make_recipes.py"""

import contextlib
import csv
import re
import shlex
import shutil
import tempfile
from pathlib import Path

from PIL import Image

from polydecomp.cli import main

DOCS = Path(__file__).resolve().parent
SHOWN_ROWS = 3
PICTURE_SIZE = (900, 700)  # pixels: a page is no wider
SHEET = re.compile(r"(The sample sheet begins:\n\n\| (.*) \|\n.*\n)(?:\|.*\n)*")


def with_sheet(text: str) -> str:
    """The page with the first rows of the samples.csv in the current folder."""
    rows = list(csv.DictReader(Path("samples.csv").read_text("utf-8").splitlines()))[:SHOWN_ROWS]

    def table(match: re.Match[str]) -> str:
        cells = [[_short(row[title]) for title in match[2].split(" | ")] for row in rows]
        return match[1] + "".join(f"| {' | '.join(line)} |\n" for line in cells)

    return SHEET.sub(table, text)


def _short(cell: str) -> str:
    return f"{float(cell):,.0f}" if re.fullmatch(r"[\d.]+", cell) else cell


if __name__ == "__main__":
    for page in sorted(DOCS.glob("recipes/*.md")):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            shutil.copytree(DOCS.parent / "data", "data")
            for command in re.findall(r"^polydecomp (.*)", text := page.read_text("utf-8"), re.M):
                assert not main(shlex.split(command))
            page.write_text(with_sheet(text), "utf-8")
            if not Path(f"{page.stem}.png").exists():
                continue
            with Image.open(f"{page.stem}.png") as picture:
                picture.thumbnail(PICTURE_SIZE)
                picture.convert("RGB").quantize().save(page.with_suffix(".png"))
