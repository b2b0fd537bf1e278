"""How a value's method, such as `Result.plot`, reaches a layer that `model/` must not import.

A method asks for a function by its role. The package's `__init__` says which function has it.
"""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

PROVIDERS: dict[str, str] = {}  # "module:function" for each role


def provided(role: str) -> Callable[..., Any]:
    """The function with that role. Its module is imported only now."""
    function: Callable[..., Any] = resolve_name(PROVIDERS[role])
    return function
