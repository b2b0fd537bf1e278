"""The flags of the declared options. Imports no library, like `arguments`."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any

from polydecomp.errors import Option
from polydecomp.model.settings import DECLARED, OPTION_GROUPS, Declared


def add_flag(add: Callable[..., object], name: str, **changes: Any) -> None:
    """`changes` are keywords of `add_argument`, such as another help."""
    declared = DECLARED[name]
    kind, keywords = declared.kind, dict[str, Any](dest=name, help=declared.help.replace("%", "%%"))
    if kind.words == "none":
        keywords |= {"action": "store_true", "default": None}
    else:
        keywords |= {
            "metavar": declared.metavar,
            "type": kind.parse,
            "choices": kind.choices or None,
        }
    if kind.words == "repeated":
        keywords["action"] = "append"
    if kind.words == "several":
        keywords |= {"nargs": "+", "action": "extend" if kind.file == "read" else "store"}
    add(*["-o"] * (name == "output"), Option(name).flag, **keywords | changes)


def add_flags(
    command: argparse.ArgumentParser,
    is_wanted: Callable[[str, Declared], object],
    first: Sequence[str] = (),
) -> None:
    """Each group of flags under its title, after those that come `first`."""
    add = command.add_argument_group("what most runs need").add_argument
    for name in first:
        add_flag(add, name)
    for group in OPTION_GROUPS:
        names = [
            n
            for n, d in DECLARED.items()
            if d.group == group and is_wanted(n, d) and n not in first
        ]
        add = command.add_argument_group(group).add_argument
        for name in names:
            add_flag(add, name)


def options_in(arguments: argparse.Namespace, *but: str) -> dict[str, Any]:
    """The declared options that were given."""
    return {
        name: value
        for name, value in vars(arguments).items()
        if name in DECLARED and name not in but and value is not None
    }


def number(text: str) -> float:
    """Whole numbers stay exact."""
    return int(text) if re.fullmatch(r"[-+]?\d+", text) else float(text)
