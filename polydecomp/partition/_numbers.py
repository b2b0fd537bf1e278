"""Exact arithmetic: every quantity is scaled to whole numbers once, before any search."""

import math
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from polydecomp.errors import InputError


def ratio(value: Any) -> tuple[int, int]:
    """A non-negative number as numerator and denominator.

    A float counts as the decimal that it prints as, so 0.1 + 0.2 fits a bound of 0.3.
    The ValueError for anything else completes a sentence such as "the weight ...".
    """
    if value is None:
        raise ValueError("is missing")
    if not isinstance(value, (int, float, Real, Decimal)):
        raise ValueError(f"is {value!r}, not a number")
    if value != value:
        raise ValueError("is NaN")
    if value < 0:
        raise ValueError(f"is negative ({value})")
    if value == math.inf:
        raise ValueError("is infinite")
    if not isinstance(value, float):
        if isinstance(value, Integral):
            return int(value), 1
        if isinstance(value, Fraction):
            return value.numerator, value.denominator
    return Decimal(str(value)).as_integer_ratio()


def to_integers(values: Iterable[Any], describe: Callable[[int], str]) -> tuple[list[int], int]:
    """The values times a common scale, and that scale. `describe` names a bad value by index."""
    numerators: list[int] = []
    denominators: list[int] = []
    distinct: dict[int, int] = {}
    for value in values:
        try:
            top, bottom = (value, 1) if type(value) is int and value >= 0 else ratio(value)
        except ValueError as fault:
            raise InputError(f"{describe(len(numerators))} {fault}") from None
        numerators.append(top)
        denominators.append(distinct.setdefault(bottom, bottom))
    scale = math.lcm(*distinct)
    if scale == 1:
        return numerators, 1
    pairs = zip(numerators, denominators, strict=True)
    return [top * (scale // bottom) for top, bottom in pairs], scale


def bound(value: Any, name: str, unlimited: Fraction | None = None) -> Fraction:
    """A bound as an exact fraction. Infinity becomes `unlimited` where that is given."""
    if unlimited is not None and value == math.inf:
        return unlimited
    try:
        return Fraction(*ratio(value))
    except ValueError as fault:
        raise InputError(f"{name} {fault}") from None
