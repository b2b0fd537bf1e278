"""Parts that the docstrings of several functions share."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


def with_parts(parts: Mapping[str, str]) -> Callable[[F], F]:
    """A decorator that puts each part where the docstring has its name in braces."""

    def decorate(function: F) -> F:
        text = inspect.cleandoc(function.__doc__ or "")
        for name, part in parts.items():
            text = text.replace(f"{{{name}}}", part)
        function.__doc__ = text
        return function

    return decorate
