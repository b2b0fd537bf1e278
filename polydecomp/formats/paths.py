"""The names of inputs and outputs, settled before any work so that nothing is overwritten."""

import glob
import itertools
import os
import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from polydecomp.choices import NAME, PLATE
from polydecomp.errors import InputError, Option
from polydecomp.formats.result_format import HEADER
from polydecomp.formats.writers.atomic import check_writable
from polydecomp.model.settings import Settings

OWN_SIGN_BYTES = 1000  # a file that polydecomp wrote says so in its first two lines


def expanded(patterns: list[str]) -> list[str]:
    """With each * and ? expanded, which a Windows shell leaves to the program."""
    found = []
    for pattern in patterns:
        is_wild = bool({"*", "?"} & set(pattern)) and not os.path.lexists(pattern)
        # Brackets are part of many a name, and mean nothing to that shell.
        matches = sorted(glob.glob(pattern.replace("[", "[[]"))) if is_wild else []  # noqa: PTH207
        found += matches or [pattern]
    return found


def one_input(pattern: str) -> str:
    if len(found := expanded([pattern])) > 1:
        raise InputError(f"{pattern} matches {len(found)} files, and this command takes one")
    return found[0]


def names_for(inputs: list[str]) -> list[str]:
    """A different name for each input: its stem, and a number if two share that.

    The number is its position, or the next that no other input has in its name.
    """
    names = [Path(path).stem for path in inputs]
    uses = Counter(name.casefold() for name in names)
    for at, stem in enumerate(names):
        if uses[stem.casefold()] > 1:
            numbered = (f"{stem}-{n}" for n in itertools.count(at + 1))
            names[at] = next(name for name in numbered if not uses[name.casefold()])
            uses[names[at].casefold()] = 1
    return names


def _filled_in(pattern: str, name: str, several: bool) -> Path:
    """With several inputs, a pattern that lacks {name} gets the name in front."""
    path = Path(pattern.replace(NAME, name))
    return (
        path.with_name(f"{name}_{path.name}")
        if several and NAME not in pattern and path.name
        else path
    )


@dataclass(frozen=True)
class Targets:
    """The files that come of one slide. A name may still hold {plate}."""

    outputs: tuple[Path, ...]
    plot: Path | None
    sheet: Path | None
    folders: frozenset[Path]  # made if need be, since the slide's name may be part of them

    @classmethod
    def of(cls, settings: Settings, name: str, several: bool, is_shared: bool) -> "Targets":
        """Slides that share their plates have one sheet between them."""
        patterns = [p for p in (*settings.output, settings.plot, settings.plate_map) if p]
        paths = {pattern: _filled_in(pattern, name, several) for pattern in patterns}
        sheet = paths.get(settings.plate_map or "")
        if is_shared and several and settings.plate_map:
            if NAME in settings.plate_map:
                raise InputError(
                    Option("plate_map"), f" is one sheet for a shared plate, so it takes no {NAME}"
                )
            sheet = Path(settings.plate_map)
        folders = frozenset(path.parent for pattern, path in paths.items() if NAME in pattern)
        outputs = tuple(paths[pattern] for pattern in settings.output)
        return cls(outputs, paths.get(settings.plot or ""), sheet, folders)

    @property
    def own(self) -> list[Path]:
        """All but the sheet."""
        return [*self.outputs, *filter(None, [self.plot])]

    @property
    def all(self) -> list[Path]:
        return [*self.own, *filter(None, [self.sheet])]


def on_disk(path: Path) -> list[Path]:
    """The files of that name that exist, with any plate's number for {plate}."""
    pattern = re.compile(re.escape(path.name).replace(re.escape(PLATE), r"\d+"))
    if PLATE not in path.name or not os.path.isdir(path.parent):  # noqa: PTH112
        return [path] if os.path.lexists(path) else []
    return sorted(each for each in path.parent.iterdir() if pattern.fullmatch(each.name))


def check_suffix(path: Path, allowed: tuple[str, ...]) -> None:
    if path.suffix.lower() not in allowed:
        raise InputError(f"cannot write {path}: the name must end in {' or '.join(allowed)}")


def check_outputs(
    outputs: Iterable[Path], inputs: Iterable[str], new_folders: Collection[Path] = ()
) -> None:
    """`new_folders` need not exist yet, as they will be made."""
    protected, seen = set(map(_identity, set(inputs))), set()
    for path in outputs:
        # Of a folder that is still to be made, the first missing part must be writable.
        missing = (
            [p for p in path.parents if not os.path.lexists(p)]
            if path.parent in new_folders
            else []
        )
        check_writable(missing[-1] if missing else path)
        if _identity(path) in protected:
            raise InputError(f"{path} is an input, and an input is never overwritten")
        if _identity(path) in seen:
            raise InputError(f"{path} is named twice as an output")
        seen.add(_identity(path))


def holds_outlines(path: Path) -> bool:
    """Whether it is a JSON or XML file, and neither a result nor a Leica file."""
    if path.suffix.lower() not in (".geojson", ".json", ".xml") or not os.path.isfile(path):  # noqa: PTH113
        return False
    with path.open("rb") as stream:
        return not re.search(rf'"{HEADER}"|<ImageData'.encode(), stream.read(OWN_SIGN_BYTES))


def is_result(data: bytes) -> bool:
    """Whether it starts as a result file does, also if another program has indented it."""
    return re.search(rf'"{HEADER}"\s*:\s*\{{'.encode(), data[:OWN_SIGN_BYTES]) is not None


def holds_result(path: str | Path) -> bool:
    try:
        with Path(path).open("rb") as stream:
            return is_result(stream.read(OWN_SIGN_BYTES))
    except OSError:
        return False


def _identity(path: str | Path) -> object:
    """The same for two names of one file, through links and letter case."""
    by_name = os.path.normcase(os.path.realpath(path))
    try:
        status = Path(path).stat()
    except OSError:
        return by_name
    # Some Windows drives give every file the number 0.
    return (status.st_dev, status.st_ino) if status.st_ino else by_name
