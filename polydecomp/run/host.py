"""What the steps ask of the command, the page or the program that runs them."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from polydecomp.model.slide import Slide
from polydecomp.run.outcome import Outcome
from polydecomp.run.regions import Progress

T = TypeVar("T")


class Host:
    """Shows nothing and remembers nothing. A front end overrides what it needs."""

    writes_files = True  # False if the files are only offered, so their names need no check

    def remembered(self, key: Hashable, make: Callable[[], T]) -> T:
        """What `make` gives. The same key stands for the same value, so a host may keep it."""
        return make()

    def opened(self, outcome: Outcome) -> None:
        """The slides are read, and their options are settled."""

    def starts_cutting(self, slide: Slide) -> None:
        """The slide has its repairs, notes and warnings, to be read before the wait."""

    @contextmanager
    def progress(self, title: str) -> Iterator[Progress | None]:
        """Surrounds a step that may take long."""
        yield None
