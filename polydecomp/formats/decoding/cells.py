"""Delimited text as rows of cells and numbers, whatever program and locale saved it."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding import limits
from polydecomp.formats.decoding.source import Source

Row = tuple[int, list[str]]  # the line's number and its cells
# In order of preference: a comma or a space may also stand inside a number or a name.
SEPARATORS = ("\t", ";", "|", ",", " ")
SAMPLE_ROWS = 200
BLOCK_CHARACTERS = 100_000  # characters
# Not a spreadsheet's #DIV/0!, nor a colour.
COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$|[0-9A-Fa-f]{6}$)")
_NUMBER = re.compile(
    r"[-+−]?(?:(?:\d[\d.,'’\s]*|[.,]\d+)(?:e[-+]?\d+)?|nan|inf(?:inity)?)", re.IGNORECASE
)
_GROUPED = {mark: re.compile(rf"[-+−]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


class Sheet:
    """The rows that are not empty, split anew on each pass, since all of them take much memory."""

    def __init__(self, source: Source, weigh: Callable[[list[str]], float] | None = None) -> None:
        """The separator is the one whose rows `weigh` likes best."""
        limits.at_most(source.text.count("\n"), 2 * limits.MAX_VERTICES, "lines")
        self.text, weigh = source.text, weigh or _numeric
        samples = {s: itertools.islice(_split(self.text, s), SAMPLE_ROWS) for s in SEPARATORS}
        with _long_cells():
            scores = {s: sum(weigh(cells) for _, cells in rows) for s, rows in samples.items()}
        self.separator = max(SEPARATORS, key=lambda s: scores[s])

    def __iter__(self) -> Iterator[Row]:
        rows = _split(self.text, self.separator)
        while True:
            with _long_cells():
                chunk = list(itertools.islice(rows, SAMPLE_ROWS))
            if not chunk:
                return
            yield from chunk


def rows_of(source: Source, weigh: Callable[[list[str]], float] | None = None) -> list[Row]:
    return list(Sheet(source, weigh))


@contextlib.contextmanager
def _long_cells() -> Iterator[None]:
    """One cell of WKT may be most of the file."""
    usual = csv.field_size_limit(limits.MAX_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(usual)


def _numeric(cells: list[str]) -> float:
    """A row with two numbers counts, and a little less if a wrong split has left debris."""
    numbers = [cell for cell in cells if is_number(cell)]
    debris = any(re.fullmatch(r"\d+[ \t;|]+[-+]?\d+", cell) for cell in cells)
    return (len(numbers) >= 2 and not COMMENT.match(cells[0])) * (0.9 if debris else 1)


def _split(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw if separator != " " or cell]
            if any(cells) and not cells[0].lower().startswith("sep="):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def _lines(text: str) -> Iterator[str]:
    """A block at a time: a stream of the whole text would take four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + BLOCK_CHARACTERS) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def numbers(
    cells: list[tuple[int, str]], source: Source, has_comma: Callable[[], bool] | None = None
) -> list[float]:
    """Cells, each with its line number, as numbers. All share one decimal mark.

    For a part of a table, `has_comma` says which mark the whole has.
    """
    texts = [cell for _, cell in cells]
    if source.decimal != "comma" and "_" not in "".join(texts):
        with contextlib.suppress(ValueError):  # plain numbers, as a program writes them
            return list(map(float, texts))
    comma = has_comma() if has_comma else decimal_comma(cells, source)
    drop = str.maketrans(
        "−," if comma else "−", "-." if comma else "-", "'’ \xa0\u202f" + ("." if comma else ",")
    )
    found = []
    for line, cell in cells:
        try:
            found.append(float(cell.translate(drop) if is_number(cell) else "?"))
        except ValueError:
            raise InputError(f"line {line}: expected a number, got {cell[:40]!r}") from None
    return found


def decimal_comma(cells: Iterable[tuple[int, str]], source: Source) -> bool:
    if source.decimal is not None:
        return source.decimal == "comma"
    votes: dict[bool, tuple[int, str]] = {}
    unsure = None
    for line, cell in cells:
        if "," not in cell and "." not in cell:
            continue
        mark = "," if cell.rfind(",") > cell.rfind(".") else "."
        if not _GROUPED[mark].fullmatch(cell):
            votes.setdefault(mark == ",", (line, cell))
        elif cell.count(mark) > 1:
            votes.setdefault(mark != ",", (line, cell))
        elif mark == ",":
            unsure = unsure or (line, cell)
    if len(votes) > 1:
        (a, first), (b, second) = votes.values()
        raise InputError(
            f"line {a} has {first!r} and line {b} has {second!r}: two kinds of decimal mark"
        )
    if votes or unsure is None:
        return True in votes
    if re.search(rf";\s*\"?{re.escape(unsure[1])}|{re.escape(unsure[1])}\"?\s*;", source.text):
        return True  # the locales that separate by semicolons have a decimal comma
    raise InputError(
        f"line {unsure[0]}: the comma in {unsure[1]!r} may mark decimals or thousands; "
        "say which with ",
        Option("decimal", "comma"),
        " or ",
        Option("decimal", "point"),
    )
