"""Long steps say what they are doing, to whoever is listening."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Progress = Callable[[float], object]  # is told each further share of the work, of 1 in all

_listener: ContextVar[Callable[[str], object] | None] = ContextVar("listener", default=None)


def doing(activity: str) -> None:
    if listener := _listener.get():
        listener(activity)


def tell_from_now_on(listener: Callable[[str], object]) -> None:
    _listener.set(listener)


@contextmanager
def told_to(listener: Callable[[str], object]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
