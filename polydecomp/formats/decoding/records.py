"""A table with a title over each column and a row for each object or sample."""

import io
import itertools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from polydecomp.errors import InputError
from polydecomp.formats.decoding import limits
from polydecomp.formats.decoding.cells import COMMENT, Sheet, decimal_comma, is_number, numbers
from polydecomp.formats.decoding.headers import words
from polydecomp.formats.decoding.source import Source, library_errors

MISSING_TEXTS = {
    "",
    "na",
    "nan",
    "n/a",
    "#n/a",
    "<na>",
    "null",
    "none",
    "#num!",
    "#div/0!",
    "#value!",
}
SAMPLED_ROWS = 2000  # by which the header and the decimal mark are found


def parquet_library() -> Any:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            'a Parquet file needs the extra `parquet`: in the clone, run pip install ".[parquet]"'
        ) from None
    return parquet


class Records:
    """As QuPath, Xenium, pandas, R and spreadsheets save one. A cell is a text until it is read."""

    def __init__(self, source: Source) -> None:
        self.source = source
        header, self.rows = _parquet(source) if source.data.startswith(b"PAR1") else _text(source)
        self.header = [unicodedata.normalize("NFC", title) for title in header]
        if not self.rows:
            raise InputError("the table has no row under its titles")
        for title, count in Counter(filter(None, self.header)).items():
            if count > 1:
                raise InputError(f"two columns have the title {title!r}")

    def column(self, *titles: str) -> int | None:
        """The first of these titles that the table has, in any case and with any punctuation."""
        plain = ["".join(words(title)) for title in self.header]
        return next((plain.index(title) for title in titles if title in plain), None)

    def keys(self, column: int) -> list[str]:
        return [as_key(cells[column]) for _, cells in self.rows]

    @cached_property
    def _has_comma(self) -> bool:
        sample = self.rows[:: max(1, len(self.rows) // SAMPLED_ROWS)]
        cells = ((line, cell) for line, row in sample for cell in row if is_number(cell))
        return decimal_comma(cells, self.source)

    def value(self, row: int, column: int) -> float | str | None:
        line, cells = self.rows[row]
        if (text := cells[column]).casefold() in MISSING_TEXTS:
            return None
        if not is_number(text):
            return text
        if self._has_comma:
            self.source.decimal = "comma"
        try:
            found = numbers([(line, text)], self.source, lambda: self._has_comma)[0]
        except InputError:  # such as a version or a date
            return text
        return found if math.isfinite(found) else None


class Record(Mapping[str, float | str]):
    """One row by its titles, without the cells that are empty."""

    __slots__ = ("columns", "row", "table")

    def __init__(self, table: Records, columns: Mapping[str, int], row: int) -> None:
        self.table, self.columns, self.row = table, columns, row

    def __getitem__(self, title: str) -> float | str:
        if (value := self.table.value(self.row, self.columns[title])) is None:
            raise KeyError(title)
        return value

    def __iter__(self) -> Iterator[str]:
        return (title for title in self.columns if title in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)


def as_key(text: str) -> str:
    """An id as its source has it. pandas may write 7 as 7.0, and a text as b'text'."""
    if text.isalnum():
        return text
    match = re.fullmatch(r"(\d+)[.,]0+|b'(.*)'", text)
    return (match[1] or match[2] or "") if match else unicodedata.normalize("NFC", text)


Rows = list[tuple[int, list[str]]]


def _text(source: Source) -> tuple[list[str], Rows]:
    sheet = Sheet(source, _weight)
    rows = [row for row in sheet if not COMMENT.match(row[1][0]) or row[1][0] == "#"]
    # The header is the first row that is about as full as the fullest, so a title above it is not.
    filled = [sum(map(bool, cells)) for _, cells in rows[:SAMPLED_ROWS]]
    if max(filled, default=0) < 2:
        raise InputError("expected a table with a column of ids, and titles over its columns")
    first = next(
        at for at, count in enumerate(filled) if count >= min(max(filled) - 1, max(filled) // 2 + 1)
    )
    if (
        filled[first] == 1
        and rows[first][1][0]
        and first + 1 < len(rows)
        and _are_titles(rows[first + 1][1])
    ):
        first += 1
    header, body = rows[first][1], rows[first + 1 :]
    # R leaves out the title over its row names.
    if body and all(
        len(cells) == len(header) + 1 and cells[-1] for _, cells in body[:SAMPLED_ROWS]
    ):
        header = ["", *header]
    found = []
    for line, cells in body:
        if any(cells[len(header) :]):
            raise InputError(
                f"line {line} has more cells than the header; are there unquoted commas?"
            )
        if cells != header:
            found.append((line, cells + [""] * (len(header) - len(cells))))
    return header, found


def _weight(cells: list[str]) -> float:
    """A separator should part every row. Spaces also stand within titles, so they come last."""
    return len(cells) > 1


def _are_titles(cells: list[str]) -> bool:
    return bool(
        {"id", "sample", "well", "label", "cell", "barcode"} & set(words(" ".join(cells[:1])))
    )


def _parquet(source: Source) -> tuple[list[str], Rows]:
    library = parquet_library()
    with library_errors("Parquet file"):
        file = library.ParquetFile(io.BytesIO(source.data))
        limits.at_most(file.metadata.num_rows, limits.MAX_REGIONS, "rows")
        columns = file.read(use_threads=False).to_pydict()
    source.decimal = "point"
    texts = (["" if v is None else str(v) for v in column] for column in columns.values())
    header = ["" if title.startswith("__index") else title for title in columns]
    return header, list(zip(itertools.count(1), map(list, zip(*texts, strict=True)), strict=False))
