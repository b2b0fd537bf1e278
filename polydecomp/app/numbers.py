"""Numbers and points as people type or paste them, in the one form that the command takes."""

import re

from polydecomp.errors import InputError, Option

_TYPED_QUANTITY = re.compile(r"([-+−]?[\d.,'’\s]*\d[.,]?(?:e[-+]?\d+)?)\s*(.*)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_PER_PIXEL = re.compile(r"\s*(?:/|per)\s*(?:px|pixel)$", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?", re.IGNORECASE)


class Ambiguous(InputError):
    """A number with two readings, which the page offers."""

    def __init__(self, field: str, text: str, choices: list[str]) -> None:
        super().__init__(Option(field), f": does {text} mean {' or '.join(choices)}?")
        self.choices = choices


def quantity(field: str, text: str, may_have_unit: bool = True) -> str:
    """'0,5' and '0.5 µm' become '0.5' and '0.5µm'."""
    match = _TYPED_QUANTITY.fullmatch(text.strip())
    digits, unit = (
        (re.sub(r"['’\s]", "", match[1]).replace("−", "-"), match[2]) if match else ("", "")
    )
    if field == "pixel_size":  # it is never a thousand µm, and QuPath shows it with its unit
        unit = _PER_PIXEL.sub("", unit)
    elif _THOUSANDS.fullmatch(digits):
        small = digits.replace(",", ".").rstrip("0").rstrip(".")
        # A fourth decimal keeps the answer from being asked about again.
        small += "0" * bool(_THOUSANDS.fullmatch(small))
        raise Ambiguous(field, text, [re.sub("[.,]", "", digits) + unit, small + unit])
    last = max(",.", key=digits.rfind)
    groups = [mark for mark in ",." if mark != last or digits.count(mark) > 1]
    plain = "".join(letter for letter in digits if letter not in groups).replace(",", ".")
    is_grouped_well = all(re.match(r"\d{3}(?!\d)", p) for m in groups for p in digits.split(m)[1:])
    if not _PLAIN_NUMBER.fullmatch(plain) or not is_grouped_well or (unit and not may_have_unit):
        raise InputError(Option(field), f" needs a number, and {text!r} is none")
    return plain + unit


def unambiguous(text: str) -> str:
    """A number from a file, as `quantity` takes it without asking."""
    return re.sub(r"^([-+]?[1-9]\d{0,2}\.\d{3})(?!\d)", r"\g<1>0", text)


def whole_number(field: str, text: str) -> str:
    if not re.fullmatch(r"[-+]?\d+", plain := quantity(field, text, may_have_unit=False)):
        raise InputError(Option(field), f" needs a whole number, and {text!r} is none")
    return plain


def point(text: str) -> str:
    """A name, or x,y. A spreadsheet parts its cells by tabs, and may have decimal commas."""
    numbers = _numbers(text)
    return ",".join(numbers) if len(numbers) == 2 else text.strip()


def pair(text: str) -> str | None:
    """A landmark and its place on the stage, as A=X,Y; None while that place is missing."""
    if "=" in text:
        here, _, there = text.rpartition("=")
    else:
        cells = re.split(r"\s*[\t;]\s*" if re.search(r"[\t;]", text) else r"[\s,]+", text.strip())
        if len(cells) < 3:
            return None
        cells = cells[-4:] if len(_numbers("\t".join(cells[-4:]))) == 4 else cells  # after a name
        is_place = len(_numbers("\t".join(cells[:-2]))) == 2
        here, there = ("\t" if is_place else " ").join(cells[:-2]), "\t".join(cells[-2:])
    return f"{point(here)}={point(there)}" if there.strip() else None


def is_header(text: str) -> bool:
    return not re.search(r"\d", text)


def _numbers(text: str) -> list[str]:
    if re.search(r"[\t;]", text):
        cells = [cell.strip() for cell in re.split(r"[\t;]", text.strip())]
        commas = [cell for cell in cells if "," in cell]
        if commas and all(map(_THOUSANDS.fullmatch, commas)):
            raise InputError(
                f"the comma in {commas[0]} may mark decimals or thousands; make it a point, or "
                "leave it out"
            )
        cells = [cell.replace(",", ".") for cell in cells]
    else:
        cells = re.split(r"[\s,]+", text.strip(" ()"))
    return cells if all(map(_PLAIN_NUMBER.fullmatch, cells)) else []
