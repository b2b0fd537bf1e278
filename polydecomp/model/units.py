"""Units: a file's own, and micrometres where the scale is known."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from polydecomp.errors import InputError, Option

LEICA_UNIT = "LMD units"  # as result files store it; free in size, with y up
FILE_UNITS = "units of the file"  # as it is shown
LEICA_SCALE = 100  # of those units to a pixel, by py-lmd's convention
LEICA_GUESS = (
    f"{LEICA_SCALE} units of the Leica file are taken for a pixel, as py-lmd and polydecomp write "
    "them. Check the areas; --leica-scale gives another number"
)
SAME_SCALE = 0.01  # pixel sizes that differ by a smaller share are one, rounded
EXACT_DIGITS = 15  # of a whole number that a float, and so a spreadsheet, is sure to keep
MAX_NAMES_IN_MESSAGE = 20
MICRONS = {"nm": 1e-3, "um": 1.0, "mm": 1e3}
EXAMPLE_SIZES = {
    1: "a length such as 2, 2um or 8px",
    2: "an area such as 5000, 5000um2, 0.01mm2 or 2800px2",
}
Quantity = float | str  # a number in the coordinates' units, or a text such as "2um" or "5000um2"
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(?:(nm|um|mm|px)\^?([2²]?))?")


class InCoordinates(float):
    """A length or an area that is in the units of the coordinates, whatever the scale."""


@dataclass(frozen=True)
class Scale:
    """The frame of a file's coordinates: their unit, its size if known, and where they point.

    It travels with outlines, marks and results. Readers state it, and writers and plots obey it.

    Attributes
    ----------
    unit : str
        "px", "µm", "nm", "mm" or "LMD units".
    microns : float or None
        The µm to one step.
    y_up : bool
        Whether y grows towards the top of the image, as in a Leica file.
    origin : str
        Where (0, 0) is: "image" for its corner, "slide" for the slide's centre, or "stage".
    units_per_pixel : float or None
        Of a Leica file, if it is stated.

    Raises
    ------
    InputError
        If `microns` is not a positive number.

    Examples
    --------
    >>> import polydecomp
    >>> scale = polydecomp.Scale("px", 0.5)
    >>> scale.area("100um2"), scale.length("2um"), scale.show_area(400)
    (400.0, 4.0, '100 µm²')
    """

    unit: str = "px"
    microns: float | None = None
    y_up: bool = False
    origin: str = field(default="image", compare=False)
    units_per_pixel: float | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "y_up", bool(self.y_up) or self.unit == LEICA_UNIT)
        if self.microns is not None and not 1e-9 < self.microns < 1e9:
            raise InputError(
                Option("pixel_size"),
                f": the pixel size must be a positive number of µm, got {self.microns}",
            )

    @property
    def length_unit(self) -> str:
        """The unit in which lengths are shown, and in which bare ones are read."""
        return self.unit_name if self.microns is None else "µm"

    @property
    def unit_name(self) -> str:
        return FILE_UNITS if self.unit == LEICA_UNIT else self.unit

    @property
    def leica_units(self) -> float:
        """To a pixel."""
        return self.units_per_pixel or LEICA_SCALE

    @property
    def ascii_unit(self) -> str:
        """The length unit for CSV, which spreadsheets open in any code page."""
        return self.ascii_coordinate_unit if self.microns is None else "um"

    @property
    def ascii_coordinate_unit(self) -> str:
        return self.unit.replace("µ", "u")

    @property
    def area_unit(self) -> str:
        return f"square {FILE_UNITS}" if self.length_unit == FILE_UNITS else self.length_unit + "²"

    @property
    def factor(self) -> float:
        """Shown lengths per coordinate step."""
        return self.microns or 1.0

    def show_area(self, area: float) -> str:
        return f"{number(area * self.factor**2)} {self.area_unit}"

    def show_length(self, length: float) -> str:
        return f"{number(length * self.factor)} {self.length_unit}"

    @property
    def is_physical(self) -> bool:
        """Whether the coordinates are lengths on the slide, and not steps of some grid."""
        return self.unit.replace("µ", "u") in MICRONS

    @property
    def to_leica(self) -> tuple[float, float]:
        """The usual factors on x and y for a Leica file, in which a µm counts as a pixel."""
        factor = self.leica_units * (self.factor if self.is_physical else 1.0)
        factor = 1.0 if self.unit == LEICA_UNIT else factor
        return factor, factor if self.y_up else -factor

    @property
    def is_image(self) -> bool:
        """Whether the coordinates are the columns and rows of an image."""
        return self.unit == "px" and not self.y_up

    @property
    def described(self) -> str:
        origin = {"slide": " from the slide's centre", "stage": " of a stage"}.get(self.origin, "")
        return f"{self.unit_name}{origin}{' with y up' if self.y_up else ''}"

    def factors_into(self, other: "Scale") -> tuple[float, float] | None:
        """The factors on x and y that carry a point into another frame, if any do."""
        if self.unit == LEICA_UNIT and other.unit != LEICA_UNIT:
            return 1 / other.to_leica[0], 1 / other.to_leica[1]
        if other.unit == LEICA_UNIT:
            return self.to_leica
        if (self.y_up, self.origin) != (other.y_up, other.origin):
            return None
        if self.microns and other.microns:
            return self.microns / other.microns, self.microns / other.microns
        return (1.0, 1.0) if self.unit == other.unit else None

    def area(self, text: str) -> float:
        """'5000', '5000um2', '0.01mm2' or '2800px2' in the file's own units."""
        return self.measure("area", text, 2, signed=True)

    def length(self, text: str) -> float:
        """'2', '2um' or '8px' in the file's own units."""
        return self.measure("length", text, 1, signed=True)

    def measure(self, keyword: str, value: Any, power: int, signed: bool = False) -> float:
        """An option's length (power 1) or area (2) in the file's own units.

        A number is in those units already, and a string is read as the command reads it.
        """
        size, unit = size_and_unit(keyword, value, power, signed)
        if not isinstance(value, str):
            return size
        if unit == "px":
            if self.is_physical:
                cause = f": {value} is in pixels, but this file's coordinates are {self.unit}"
                raise InputError(Option(keyword), cause)
            return size * (self.leica_units if self.unit == LEICA_UNIT else 1) ** power
        if unit and self.microns is None:
            cause = f": {value} needs the scale, which is not known: give "
            raise InputError(Option(keyword), cause, Option("pixel_size"))
        return size * (MICRONS.get(unit, 1.0) / self.factor) ** power


def is_real(value: Any) -> bool:
    """To Python, True is a number too, but no user means it as one."""
    return isinstance(value, Real) and not isinstance(value, bool)


def size_and_unit(keyword: str, value: Any, power: int, signed: bool) -> tuple[float, str]:
    """A length (power 1) or an area (power 2) as its number and its unit, '' if it has none."""
    size, unit = value, ""
    if isinstance(value, str):
        match = _QUANTITY.fullmatch(value.strip().lower().replace("µ", "u").replace("μ", "u"))
        if not match or (match[2] and bool(match[3]) != (power == 2)):
            raise InputError(Option(keyword), f": expected {EXAMPLE_SIZES[power]}, got {value!r}")
        size, unit = float(match[1]), match[2] or ""
    if not is_real(size) or not math.isfinite(size):
        raise InputError(Option(keyword), f" must be a finite number, got {value!r}")
    if float(size) < 0 and not signed:
        raise InputError(Option(keyword), f" must not be negative, got {value}")
    return float(size), unit


def in_microns(pixel_size: Quantity) -> float:
    """From a number of µm, or a text such as "250nm"."""
    return Scale("µm", 1.0).measure("pixel_size", pixel_size, 1, signed=True)


def number(value: float) -> str:
    """About four significant digits, and no exponent in the range that tissue has."""
    return f"{value:,.0f}" if 999.95 <= abs(value) < 1e15 else f"{value:.4g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """On one line. Names come from files, and must neither steer a terminal nor break XML."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]+", " ", text)


def shortened(value: float) -> str:
    """Ten digits, which drop the noise of arithmetic. A whole number, as an id, keeps all."""
    return f"{value:.{EXACT_DIGITS if float(value).is_integer() else 10}g}"


def typed(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(float(value)).removesuffix(".0")


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:MAX_NAMES_IN_MESSAGE])) + (
        " ..." if len(names) > MAX_NAMES_IN_MESSAGE else ""
    )
