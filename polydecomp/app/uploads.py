"""The files of all tabs. Each is known by its content, so it is the same after a restart."""

import hashlib
import io
import shutil
import uuid
import zipfile
from pathlib import Path
from typing import IO

from polydecomp.app.form import Upload
from polydecomp.errors import InputError
from polydecomp.formats.decoding import limits
from polydecomp.formats.decoding.source import Source
from polydecomp.formats.paths import is_result
from polydecomp.model.units import printable
from polydecomp.reporting.provenance import USUAL_EXPERIMENT

KEY_DIGITS = 12  # of SHA-256: among a thousand files, two agree once in 500 million times
MAX_NAME_LETTERS = 100  # with the folders above it, Windows still takes the path


def key_of_content(stream: IO[bytes] | bytes) -> str:
    """A scan that is too large to drop is told by its start, which spares a long wait."""
    stream = io.BytesIO(stream) if isinstance(stream, bytes) else stream
    digest, size = hashlib.sha256(), 0
    while size <= limits.MAX_BYTES and (block := stream.read(io.DEFAULT_BUFFER_SIZE)):
        digest.update(block)
        size += len(block)
    return digest.hexdigest()[:KEY_DIGITS]


class Uploads:
    def __init__(self, folder: Path) -> None:
        self._folder, self._paths = folder, dict[str, Path]()

    def add(self, path: Path) -> Upload:
        """One that stays where it is."""
        with path.open("rb") as stream:
            key = key_of_content(stream)
        self._paths.setdefault(key, path)
        return Upload(path.name, str(path), key)

    def receive(self, name: str, stream: IO[bytes]) -> list[Upload]:
        """The file; or the members, if it is an archive of saved results."""
        upload = self._stored(name, stream)
        members = _saved_members(Path(upload.path))
        return [self._stored(own, io.BytesIO(data)) for own, data in members] or [upload]

    def find(self, key: str, name: str) -> Upload | None:
        """Under that name, whatever it was dropped as: the outputs are named after it."""
        if (known := self._paths.get(key)) is None:
            return None
        path = known if known.name == name else self._folder / key / _safe(name)
        if not path.exists():
            shutil.copyfile(known, copy := self._folder / uuid.uuid4().hex)
            _move(copy, path)
        return Upload(path.name, str(path), key)

    def _stored(self, name: str, stream: IO[bytes]) -> Upload:
        with (arrived := self._folder / uuid.uuid4().hex).open("w+b") as target:
            shutil.copyfileobj(stream, target)
            target.seek(0)
            key = key_of_content(target)
        _move(arrived, path := self._folder / key / _safe(name))
        self._paths.setdefault(key, path)
        return Upload(path.name, str(path), key)


def _move(whole: Path, path: Path) -> None:
    """No other request ever sees half a file."""
    path.parent.mkdir(exist_ok=True)
    if path.exists():
        whole.unlink()
    else:
        whole.replace(path)


def _safe(name: str) -> str:
    name = printable(name).replace("\\", "/").rpartition("/")[2].lstrip(".") or "file"
    return "".join("_" if letter in '<>:"|?*' else letter for letter in name)[-MAX_NAME_LETTERS:]


def _saved_members(path: Path) -> list[tuple[str, bytes]]:
    """Without its experiment file nothing says what the other members are, so they stay out."""
    if not zipfile.is_zipfile(path):
        return []
    try:
        source = Source(path.read_bytes())
        results = [pair for pair in source.members((".geojson", ".json")) if is_result(pair[1])]
        if results and any(source.members((USUAL_EXPERIMENT,))):
            return [(name, data) for name, data in source.members(("",)) if name and name[0] != "."]
    except InputError:  # its reader will say what is wrong with it
        return []
    return results
