"""Files that appear whole and together, or not at all."""

import contextlib
import os
import shutil
import signal
import stat
import threading
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from polydecomp.errors import InputError


def check_writable(path: Path) -> None:
    """Find out before the work what can be known before it."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on names that are too long)
        raise InputError(f"cannot write {path}: it is a folder")
    if not os.path.isdir(path.parent):  # noqa: PTH112
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: no permission for the folder")


def write_together(files: Mapping[Path, bytes], new_folders: Iterable[Path] = ()) -> None:
    """Put all files in place, or leave the disk as it was.

    Each is first written beside its target, where a full disk or Ctrl-C harms nothing. Renaming
    then puts them in place. If one rename fails, as it does on Windows for a file that Excel holds
    open, the earlier files are put back.
    """
    made: list[Path] = []
    staged = [_Staged(path) for path in files]
    try:
        for folder in new_folders:
            _make_folder(folder, made)
        for file in staged:
            file.stage(files[file.path])
        with _signals_deferred():
            _put_in_place(staged)
    finally:
        with _signals_deferred():
            for file in staged:
                file.clean_up()
            for folder in reversed(made):
                with contextlib.suppress(OSError):  # it holds a file, so it is needed
                    folder.rmdir()


class _Staged:
    """A new file beside its target, and a second name for the file that it will replace."""

    def __init__(self, path: Path) -> None:
        self.path, self.target = path, Path(os.path.realpath(path))
        stem = f".polydecomp-{uuid.uuid4().hex}"
        self.new, self.old = (self.target.with_name(stem + end) for end in (".new", ".old"))
        self.keeps_old = False

    def stage(self, data: bytes) -> None:
        with _writing(self.path):
            with self.new.open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if not self.target.exists():
                return
            if not self.target.is_file():
                raise InputError(f"cannot write {self.path}: it is not a regular file")
            shutil.copymode(self.target, self.new)
            # Windows cannot delete a second link to a file that is held open, and FAT has no links.
            if os.name != "nt":
                with contextlib.suppress(OSError):
                    os.link(self.target, self.old)
            if not self.old.exists():
                shutil.copy2(self.target, self.old)

    def put_back(self) -> None:
        if self.new.exists():  # it was never put in place
            return
        try:
            if self.old.exists():
                self.old.replace(self.target)
            else:
                self.target.unlink()
        except OSError:
            self.keeps_old = True

    def clean_up(self) -> None:
        for path in [self.new] if self.keeps_old else [self.new, self.old]:
            with contextlib.suppress(OSError):
                try:
                    path.unlink(missing_ok=True)
                except PermissionError:  # Windows deletes no copy of a read-only file
                    path.chmod(path.stat().st_mode | stat.S_IWUSR)
                    path.unlink()


def _put_in_place(staged: list[_Staged]) -> None:
    try:
        for file in staged:
            with _writing(file.path):
                file.new.replace(file.target)
    except BaseException as error:
        for file in staged:
            file.put_back()
        if stuck := [f"{file.path} (from {file.old.name})" for file in staged if file.keeps_old]:
            raise InputError(
                f"{error}. The files are now of two runs, so do not cut with them: these could not "
                f"be put back: {', '.join(stuck)}"
            ) from None
        raise


def _make_folder(folder: Path, made: list[Path]) -> None:
    for each in [*reversed(folder.parents), folder]:
        if not os.path.lexists(each):
            with _writing(each):
                each.mkdir()
            made.append(each)


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        hint = "; it may be read-only, or open in another program" * isinstance(
            error, PermissionError
        )
        cause = (error.strerror or str(error)).lower()
        raise InputError(f"cannot write {path}: {cause}{hint}") from None


@contextlib.contextmanager
def _signals_deferred() -> Iterator[None]:
    """Ctrl-C and a request to end take effect afterwards. Only the main thread receives them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    # A handler that was set outside Python, as by a notebook's host, could not be restored.
    numbers = [n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) is not None]
    handlers = {n: signal.signal(n, lambda number, _: received.append(number)) for n in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for each in received[:1]:
            signal.raise_signal(each)
