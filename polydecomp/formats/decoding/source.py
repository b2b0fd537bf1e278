"""The one place where bytes become text, XML, JSON, numbers or unpacked members."""

import codecs
import contextlib
import gzip
import io
import json
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, fromstring

import orjson
from defusedxml import DefusedXmlException, ElementTree

from polydecomp.errors import InputError, LimitExceeded, Option, PolydecompError
from polydecomp.formats.decoding import limits, workbook
from polydecomp.model.units import counted

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
ZIP = b"PK\x03\x04"
HEAD_CHARACTERS = 100_000  # characters
_VERTEX_TAGS = ("<coordinate ", "<vertex ", "<v ", "<point>", "<x_")  # of all XML formats
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([-\w.]+)", re.IGNORECASE)


@dataclass
class Source:
    """A file's content, with what the user said about how to read it."""

    data: bytes
    encoding: str | None = None
    decimal: str | None = None  # "point" or "comma"
    background: int | str | None = None  # of a mask
    is_guessed: bool = False  # whether the encoding was
    notes: list[str] = field(default_factory=list)
    path: Path | None = None  # for a format that keeps something in a file beside this one
    workbook_rows: list[tuple[int, list[str]]] | None = None  # then `data` has them as text

    @classmethod
    def open(
        cls, path: str | Path, encoding: str | None = None, decimal: str | None = None
    ) -> "Source":
        path = Path(path)
        try:
            if path.is_dir():
                raise InputError("is a folder, not a file")
            limits.at_most(path.stat().st_size, limits.MAX_BYTES, "bytes")
            with path.open("rb") as stream:
                data = stream.read() if path.is_file() else stream.read(limits.MAX_BYTES + 1)
        except OSError as error:
            raise InputError((error.strerror or str(error)).lower()) from None
        limits.at_most(len(data), limits.MAX_BYTES, "bytes")
        if not data:
            raise InputError("the file is empty")
        if data.startswith(ZIP) and workbook.WORKBOOK_MEMBER in data:
            next(cls(data).members(()), None)  # checks what it unpacks to
            with library_errors("workbook"):
                rows = workbook.rows_of_workbook(data)
                return cls(workbook.as_text(rows), None, decimal, path=path, workbook_rows=rows)
        return cls(
            _gunzipped(data) if data.startswith(b"\x1f\x8b") else data,
            encoding,
            decimal,
            path=path,
        )

    @cached_property
    def text(self) -> str:
        """Decoded, with \\n line ends and without a byte-order mark."""
        text = self._decoded().replace("\ufeff", "").rstrip("\x00\x1a")
        if "\x00" in text:
            raise InputError("not a format that polydecomp reads: it is no text, as it holds a NUL")
        if not text or text.isspace():
            raise InputError("the file is empty")
        return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text

    @property
    def head(self) -> str:
        """Enough of the text to tell its format."""
        return self.text[:HEAD_CHARACTERS].lstrip()

    def _decoded(self) -> str:
        data = self.data
        named = self.encoding or next(
            (n for bom, n in BYTE_ORDER_MARKS if data.startswith(bom)), None
        )
        head = data[:400]
        if named is None and len(head) > 3:  # UTF-16 without a mark: every other byte is 0
            named = next(
                (
                    n
                    for at, n in ((1, "utf-16-le"), (0, "utf-16-be"))
                    if head[at::2].count(0) > 0.4 * len(head)
                ),
                None,
            )
        if named is not None:
            try:
                return data.decode(named)
            except LookupError:
                raise InputError(Option("encoding"), f": unknown text encoding {named!r}") from None
            except UnicodeError:
                raise InputError(f"not valid {named} text; it may be cut short") from None
        declared = _DECLARED_ENCODING.match(data)
        for name in ["utf-8", *([declared[1].decode()] if declared else [])]:
            with contextlib.suppress(LookupError, UnicodeError):
                if not name.lower().startswith(("utf-16", "utf-32")):
                    return data.decode(name)
        text = data.decode("utf-8", errors="replace")
        strays = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) > 3 * strays:
            self.notes.append(f"{counted(strays, 'byte')} in the UTF-8 text could not be read")
            return text
        self.is_guessed = True
        self.notes.append(
            "the text is not UTF-8 and was read as Windows-1252; if names "
            "look wrong, give --encoding"
        )
        return data.decode("cp1252", errors="replace")

    @property
    def markup(self) -> str:
        """The text without its XML declaration, whose encoding no longer applies."""
        return re.sub(r"^\s*(<\?xml[^>]*\?>)?", "", self.text, count=1, flags=re.IGNORECASE)

    @cached_property
    def xml(self) -> Element:
        """The root element, with tags and attribute names in lower case and without namespaces."""
        if self.text.count("<") > limits.MAX_VERTICES:  # count before building
            vertices = sum(
                self.text.count(spelling)
                for tag in _VERTEX_TAGS
                for spelling in {tag, tag.title(), tag.upper()}
            )
            limits.at_most(vertices, limits.MAX_VERTICES, "vertices")
        limits.at_most(self.text.count("<") // 2, 4 * limits.MAX_VERTICES, "XML elements")
        # Entities need a document type. Without one, the parser in C is safe, and far quicker.
        parse = ElementTree.fromstring if "<!DOCTYPE" in self.text else fromstring
        try:
            root: Element = parse(self.markup)
        except DefusedXmlException:
            raise InputError(
                "the XML defines entities, which annotation files never need"
            ) from None
        except ParseError as error:
            unclosed = self.text.count("<") - 2 * self.text.count("</") - self.text.count("/>")
            limits.at_most(unclosed, limits.MAX_DEPTH, "levels of nested XML")
            raise InputError(f"broken XML: {error}") from None
        level, depth = [root], 1
        plain = cache(lambda tag: tag.rpartition("}")[2].lower())
        while level:
            limits.at_most(depth, limits.MAX_DEPTH, "levels of nested XML")
            for element in level:
                element.tag = plain(element.tag)
                if attributes := element.items():
                    element.attrib = {name.lower(): value for name, value in attributes}
            level = [child for element in level if len(element) for child in element]
            depth += 1
        return root

    def members(self, suffixes: tuple[str, ...]) -> Iterator[tuple[str, bytes]]:
        """The zip archive's members whose names end so."""
        with library_errors("zip archive"), zipfile.ZipFile(io.BytesIO(self.data)) as archive:
            entries = archive.infolist()
            _check_unpacked(sum(entry.file_size for entry in entries), len(self.data))
            limits.at_most(len(entries), limits.MAX_REGIONS, "files in the archive")
            for entry in entries:
                name = entry.filename.rpartition("/")[2]
                if name.lower().endswith(suffixes) and not name.startswith("._"):
                    with archive.open(entry) as member:
                        yield name, member.read(entry.file_size + 1)


@contextlib.contextmanager
def library_errors(what: str) -> Iterator[None]:
    """Decoders raise whatever a damaged file happens to trigger; all of it means the same."""
    try:
        yield
    except PolydecompError:
        raise
    except Exception as error:
        detail = str(error).splitlines()[0][:120] if str(error) else type(error).__name__
        raise InputError(f"not a readable {what}: {detail}") from None


@contextlib.contextmanager
def about(path: str | Path) -> Iterator[None]:
    """Put the file's name, if there is a file, before the message of any input error."""
    try:
        yield
    except InputError as error:
        if not path:
            raise
        raise type(error)(f"{path}: ", *error.parts) from None


def decimal_number(text: str | None, what: str) -> float:
    """A number from XML, where some locales write a decimal comma."""
    if text is None:
        raise InputError(f"{what} is missing")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"{what} is {text[:40]!r}, not a number") from None


def _gunzipped(data: bytes) -> bytes:
    """All members, as tools that append or compress in parallel write several."""
    with library_errors("gzip file"), gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        try:
            unpacked = stream.read(_most_unpacked(len(data)) + 1)
        except EOFError:
            raise InputError("the gzip file is cut short") from None
    _check_unpacked(len(unpacked), len(data))
    return unpacked


def _most_unpacked(packed: int) -> int:
    return min(limits.MAX_BYTES, max(10_000_000, limits.MAX_COMPRESSION * packed))


def _check_unpacked(size: int, packed: int) -> None:
    if size > _most_unpacked(packed):
        raise LimitExceeded(f"the archive unpacks to more than {_most_unpacked(packed):,} bytes")


def documents(source: Source) -> list[Any]:
    """The JSON values in the file: one, or one to a line."""
    text = source.text.strip()
    _refuse_too_many(text)
    try:
        return [orjson.loads(text)]
    except orjson.JSONDecodeError:
        pass  # it is quick but strict; NaN, tabs in names and several values are common
    at, found, decoder = 0, [], json.JSONDecoder(strict=False)
    try:
        while at < len(text):
            value, at = decoder.raw_decode(text, at)
            found.append(value)
            while at < len(text) and text[at].isspace():
                at += 1
    except RecursionError:
        raise LimitExceeded(f"more than {limits.MAX_DEPTH} levels of nested JSON") from None
    except ValueError as error:
        raise InputError(f"broken JSON: {error}") from None
    return found


def lower_keys(value: Any) -> dict[str, Any]:
    """An object with its keys in lower case; anything else as an empty one."""
    return (
        {str(key).lower(): item for key, item in value.items()} if isinstance(value, dict) else {}
    )


def _refuse_too_many(text: str) -> None:
    """Count before building: each vertex is a list that starts with a number."""
    nuclei = text.count('"nucleusGeometry"')
    if text.count("[") > limits.MAX_VERTICES:
        lists = limits.outline_of(text, keep='["{').count(b"[0") - text.count('"color"')
        # Nuclei are not read, and have no more vertices than their cells.
        limits.at_most(lists // (2 if nuclei else 1), limits.MAX_VERTICES, "vertices")
    if len(text) > limits.MAX_REGIONS:
        limits.at_most(text.count('Polygon"') - nuclei, limits.MAX_REGIONS, "annotations")
