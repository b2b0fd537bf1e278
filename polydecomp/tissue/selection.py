"""What the user asks for by class, name or kind of object, and hints on what they might."""

import unicodedata
from collections.abc import Collection, Sequence

import numpy as np

from polydecomp.errors import InputError, Option
from polydecomp.geometry.arrays import Flags
from polydecomp.model.settings import Settings
from polydecomp.model.slide import Outline, loosely
from polydecomp.model.units import listed

HOLE_LIKE = {"normal", "_2", "negative", "exclude", "exclusion", "hole", "holes"}


class UnknownName(InputError):
    """No annotation has a class or name that an option gives."""


class Matcher:
    """Finds the outlines of a class, or failing that of a name, and notes the names that none has.

    Letter case matters only where it tells two apart.
    """

    def __init__(
        self, outlines: Sequence[Outline], selection: Settings, may_lack: Collection[str]
    ) -> None:
        """The names in `may_lack` need not be on this slide, as other slides may have them."""
        self.outlines, self.selection, self.may_lack = outlines, selection, may_lack
        self.lacking: dict[tuple[str, str], UnknownName] = {}  # by keyword and name

    def each(self, keyword: str) -> list[Flags]:
        """For each name of that option which the slide has."""
        found = []
        for name in getattr(self.selection, keyword):
            try:
                found.append(named(self.outlines, name, keyword))
            except UnknownName as error:
                if name not in self.may_lack:
                    raise
                self.lacking[keyword, name] = error
        return found

    def any(self, keyword: str) -> Flags:
        return np.any([np.zeros(len(self.outlines), bool), *self.each(keyword)], axis=0)


def named(outlines: Sequence[Outline], name: str, keyword: str) -> Flags:
    wanted = unicodedata.normalize("NFC", str(name)).strip()
    for texts in ([o.label for o in outlines], [o.name for o in outlines]):
        for fold in (str, str.casefold, loosely):
            hits = np.array([bool(text and fold(text) == fold(wanted)) for text in texts])
            if hits.any():
                return hits
    hits = np.array([outline.label is None for outline in outlines])
    if wanted.casefold() == "unclassified" and hits.any():
        return hits
    known = listed(sorted({outline.label for outline in outlines if outline.label}))
    raise UnknownName(
        Option(keyword),
        f": no annotation has the class or name {name!r}; classes: {known or 'none'}",
    )


def hints(taken: set[str], left: set[str], selection: Settings) -> list[str]:
    """On the classes taken that may not be tissue, and those left that may have been meant."""
    found = []
    for label in sorted(taken) if not selection.classes else ():
        exclude, ignore = Option("exclude", label).typed, Option("ignore", label).typed
        # A star is QuPath's mark of a class that is not measured.
        if label.endswith("*") or (label.casefold() == "roi" and len(taken) > 1):
            found.append(
                f"the class {label!r} is read as tissue; if it marks what to leave out, add "
                f"{exclude}, and if it is only a frame, {ignore}"
            )
        elif label.casefold() in HOLE_LIKE and len(taken) > 1:
            found.append(f"the class {label!r} is read as tissue; if it marks holes, add {exclude}")
    for name in selection.classes:
        prefix = f"{name}:".casefold()
        if derived := sorted(label for label in left if label.casefold().startswith(prefix)):
            found.append(
                f"{Option('classes', name).typed} leaves out the derived {listed(derived)}; "
                f"add {Option('classes', derived[0]).typed} to collect that too"
            )
    return found
