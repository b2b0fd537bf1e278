"""The exceptions that polydecomp raises on purpose, and its warnings."""

import difflib
import inspect
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

IRREGULAR_FLAGS = {
    "classes": "--class",
    "skip": "--skip-wells",
    "by": "--wells",
}  # unlike their keywords


@dataclass(frozen=True)
class Option:
    """An option named in an error: by its keyword in Python, by its flag in the command."""

    keyword: str
    value: str | None = None

    def __str__(self) -> str:
        return self.keyword if self.value is None else f"{self.keyword}={self.value!r}"

    @property
    def flag(self) -> str:
        return IRREGULAR_FLAGS.get(self.keyword) or "--" + self.keyword.replace("_", "-")

    @property
    def typed(self) -> str:
        """As on a command line."""
        if self.value is None:
            return self.flag
        plain = all(letter.isalnum() or letter in "_-.,=" for letter in self.value)
        return f"{self.flag} {self.value}" if plain else f'{self.flag} "{self.value}"'


class PolydecompError(Exception):
    """The base class of every error whose message is meant for the user.

    Attributes
    ----------
    option : str or None
        The keyword of the first option that the message names.
    for_command : str
        The message with the command's flags in place of keywords.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> try:
    ...     polydecomp.decompose(box(0, 0, 9, 9), 20, 10)
    ... except polydecomp.PolydecompError as error:
    ...     print(error.for_command)
    --min-area exceeds --max-area
    """

    def __init__(self, *parts: str | Option) -> None:
        super().__init__("".join(map(str, parts)))
        self.parts = parts

    @property
    def for_command(self) -> str:
        """The message with flags in place of keywords."""
        return "".join(part.typed if isinstance(part, Option) else str(part) for part in self.parts)

    @property
    def option(self) -> str | None:
        """The keyword of the first option that the message names."""
        return next((part.keyword for part in self.parts if isinstance(part, Option)), None)


class InputError(PolydecompError, ValueError):
    """A file, polygon, graph or option that cannot be used as given. It is a ValueError.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> try:
    ...     polydecomp.decompose(box(0, 0, 9, 9), 20, 10)
    ... except polydecomp.InputError as error:
    ...     print(error)
    min_area exceeds max_area
    """


class LimitExceeded(InputError):
    """An InputError for work past a stated limit; the message says how to lift or avoid it.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> try:
    ...     polydecomp.decompose(box(0, 0, 900, 900), 0, 1)
    ... except polydecomp.LimitExceeded as error:
    ...     print(error.option)
    max_area
    """


class PlateFull(InputError):
    """The samples need more wells than there are."""


class Infeasible(PolydecompError):
    """The input is fine, but nothing meets the bounds.

    The partition engine raises it for a graph. Cutting gives leftovers instead, unless a slide
    that shares its plate gets no fragment.

    Examples
    --------
    >>> import polydecomp
    >>> import networkx as nx
    >>> from polydecomp import partition
    >>> G = nx.path_graph("abcd")
    >>> nx.set_node_attributes(G, dict(a=2, b=2, c=3, d=3), "weight")
    >>> try:
    ...     partition.min_num(G, 6, 7)
    ... except polydecomp.Infeasible as error:
    ...     print(error)
    the total weight 10 does not fit any number of clusters in [6, 7]
    """


class PoolInterrupted(KeyboardInterrupt):
    """Ctrl-C, after which a process pool's threads may never end. A command should exit at once."""


def described(error: Exception) -> str:
    """Any error in one line, with flags in place of keywords."""
    if isinstance(error, PolydecompError):
        return error.for_command
    if isinstance(error, MemoryError):
        return "out of memory"
    return f"unexpected {type(error).__name__}: {error} (POLYDECOMP_DEBUG=1 shows where)"


def warn_of(lines: Iterable[str]) -> None:
    """Each once, as a warning that points at the user's code."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("polydecomp."):
        level, frame = level + 1, frame.f_back
    for line in dict.fromkeys(lines):
        warnings.warn(line, stacklevel=level)


def nearest(name: str, known: Iterable[str]) -> str:
    """The end of a message on an unknown name, with the known one that is most like it."""
    spellings = {text.casefold(): text for text in known}
    found = difflib.get_close_matches(str(name).casefold(), spellings, 1, 0)
    return f"; the nearest is {spellings[found[0]]!r}" if found else ""
