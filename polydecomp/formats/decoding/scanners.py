"""What each kind of TIFF says of itself: which image is the scan, and how large its pixels are."""

import html
import math
import re
from typing import Any

from defusedxml import ElementTree

# In µm, as OME and ImageJ spell them.
MICRONS_PER_UNIT = {
    "nm": 1e-3, "um": 1.0, "µm": 1.0, "μm": 1.0, "\\u00b5m": 1.0, "micron": 1.0, "microns": 1.0,
    "mm": 1e3, "cm": 1e4, "inch": 25_400.0, "in": 25_400.0, "m": 1e6,
}  # fmt: skip
RESOLUTION_UNITS = {
    2: MICRONS_PER_UNIT["inch"],
    3: MICRONS_PER_UNIT["cm"],
}  # by the number of the TIFF tag
# In µm: a coarser pixel in inches or cm is a printer's setting, such as 300 dpi.
MAX_PIXEL_MICRONS = 80.0


def scan_of(tiff: Any) -> Any:
    """The series with the tissue. A Leica file starts with a photograph of the whole slide."""
    return tiff.series[_leica_scan(tiff)[0] if tiff.is_scn else 0]


def pixel_sides(tiff: Any) -> tuple[float, float] | None:
    """Width and height in µm. A bare resolution tag is mostly a printer's default, and not used."""
    page = tiff.pages.first
    if tiff.is_ome:
        width, height = (_ome_side(tiff.ome_metadata, axis) for axis in "XY")
        return (width, height or width) if width else None
    if tiff.is_scn:
        return _leica_scan(tiff)[1]
    if stated := re.search(r"\|\s*MPP\s*=\s*(\d*[.,]?\d+)", page.description):
        side = float(stated[1].replace(",", "."))
        return (side, side) if side else None
    if tiff.is_ndpi or tiff.is_qpi:
        unit = RESOLUTION_UNITS.get(int(page.resolutionunit))
    else:
        unit = MICRONS_PER_UNIT.get(str((tiff.imagej_metadata or {}).get("unit")).lower())
    if unit is None or not all(page.resolution):
        return None
    width, height = (unit / float(count) for count in page.resolution)
    return (
        None if unit in RESOLUTION_UNITS.values() and width > MAX_PIXEL_MICRONS else (width, height)
    )


def corner_on_slide(tiff: Any) -> tuple[float, float] | None:
    """Of a Hamamatsu scan: its top left corner in µm from the slide's centre."""
    tags, sides = tiff.pages.first.ndpi_tags if tiff.is_ndpi else {}, pixel_sides(tiff)
    middle: list[Any] = [tags.get(f"{axis}OffsetFromSlideCenter") for axis in "XY"]
    if sides is None or None in middle:
        return None
    size = tiff.pages.first.imagewidth, tiff.pages.first.imagelength
    x, y = (
        m * MICRONS_PER_UNIT["nm"] - n * side / 2
        for m, n, side in zip(middle, size, sides, strict=True)
    )
    return x, y


def _ome_side(metadata: str, axis: str) -> float | None:
    size = re.search(rf"PhysicalSize{axis}=[\"']([^\"']+)", metadata)
    unit = re.search(rf"PhysicalSize{axis}Unit=[\"']([^\"']+)", metadata)
    factor = MICRONS_PER_UNIT.get(html.unescape(unit[1]) if unit else "um")
    return float(size[1]) * factor if size and factor else None


def _leica_scan(tiff: Any) -> tuple[int, tuple[float, float]]:
    """The index of the first image with the finest pixels, and their sides."""
    found = []
    for image in ElementTree.fromstring(tiff.scn_metadata).iterfind(".//{*}image"):
        view, pixels = image.find("{*}view"), image.find("{*}pixels")
        width, height = (
            MICRONS_PER_UNIT["nm"]
            * float(view.get(f"size{axis}"))
            / float(pixels.get(f"size{axis}"))
            for axis in "XY"
        )
        found.append((width, height))
    finest = min(width for width, _ in found)
    at = next(at for at, (width, _) in enumerate(found) if math.isclose(width, finest, rel_tol=0.1))
    return at, found[at]
