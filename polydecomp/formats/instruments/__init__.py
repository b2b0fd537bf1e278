"""A module for each make of microscope. Each defines one `INSTRUMENT`, which is found here."""

from importlib import import_module
from pkgutil import iter_modules

from polydecomp.formats.instruments.instrument import Instrument

_MAKES = [import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__)]
INSTRUMENTS: list[Instrument] = [m.INSTRUMENT for m in _MAKES if hasattr(m, "INSTRUMENT")]
BY_NAME = {instrument.name: instrument for instrument in INSTRUMENTS}
BY_SUFFIX = {instrument.suffix: instrument for instrument in INSTRUMENTS}
