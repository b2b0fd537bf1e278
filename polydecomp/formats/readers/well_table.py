"""A table of wells: rows of a key and a well, a grid shaped like the plate, or a dictionary."""

import ast
import re
from collections.abc import Collection

from polydecomp.errors import InputError
from polydecomp.formats.decoding.cells import COMMENT, Row, rows_of
from polydecomp.formats.decoding.headers import cell_at, named_columns, titled, words
from polydecomp.formats.decoding.source import Source
from polydecomp.model.plan import TableRow
from polydecomp.model.plates import WELL, spelled

WELL_TITLES = ("well", "wells", "cap", "capid")
SLIDE_TITLES = ("slide", "image", "file", "filename", "input")
# The words in the title of a column of keys, most particular first, and what each says of them.
KEY_TITLES = {
    "fragment": "fragment", "number": "number", "name": "name", "region": "region",
    "class": "class", "classification": "class", "label": "class",
    "id": "id", "cellid": "id", "cell": "id",
}  # fmt: skip
DICTIONARY = re.compile(r"(?:#[^\n]*\s*)*(?:\w+\s*=\s*)?(?=\{)")
LONGEST_DICTIONARY = 1_000_000  # characters: Python's parser needs far more memory than that
PLAIN_QUOTES = str.maketrans("“”‘’", "\"\"''")
# What R, pandas and people put into the empty wells of a grid.
FILLERS = ("", "nan", "na", "n/a", "#n/a", "<na>", "none", "null", "empty", "-", "–")
ZEROS = ("0", "0.0", "0,0", "false")  # these too, unless one stands alone and may be a mask's label
Entry = tuple[str, TableRow]  # where it stands in the file, and the row


def well_rows(source: Source, slides: Collection[str] = ()) -> tuple[TableRow, ...]:
    """`slides` has the spellings of the slides' names, in lower case."""
    if start := DICTIONARY.match(text := source.text.strip()):
        entries = _dictionary(text[start.end() :])
    else:
        rows = rows_of(source, lambda row: len(row) > 1 and any(map(WELL.fullmatch, row)))
        entries = _grid(rows) or _list(rows, slides)
    wells: dict[TableRow, TableRow] = {}
    for where, row in entries:
        if not row.key or not WELL.fullmatch(row.well):
            raise InputError(f"{where}: expected a name and a well, such as Tumor,C3")
        if spelled(wells.setdefault(row._replace(well=""), row).well) != spelled(row.well):
            raise InputError(f"{where}: {row.key!r} has two wells")
    if not wells:
        raise InputError("no row with a name and a well, such as Tumor,C3")
    return tuple(wells.values())


def _dictionary(text: str) -> list[Entry]:
    """As Qupath_to_LMD saves its samples and wells. It is parsed, and never evaluated."""
    try:
        if len(text) > LONGEST_DICTIONARY:
            raise ValueError("it is too long")
        tree = ast.parse(text.translate(PLAIN_QUOTES), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(f'not a dictionary such as {{"Tumor": "C3"}}: {error}') from None
    if not isinstance(tree, ast.Dict):
        raise InputError('not a dictionary such as {"Tumor": "C3"}')
    entries = []
    for key, well in zip(tree.keys, tree.values, strict=True):
        if not (isinstance(key, ast.Constant) and isinstance(well, ast.Constant)):
            raise InputError(f"line {well.lineno}: the dictionary may hold only names and wells")
        row = TableRow(str(key.value).strip(), str(well.value).strip())
        entries.append((f"line {well.lineno}", row))
    return entries


def _grid(rows: list[Row]) -> list[Entry]:
    """Under a row of column numbers, each row has its letter and then the names."""
    for at, (_, cells) in enumerate(rows[:-1]):
        numbers = [cell for cell in cells[not cells[0].isdigit() :] if cell]
        is_head = len(numbers) > 1 and all(re.fullmatch(r"\d{1,2}", cell) for cell in numbers)
        if is_head and all(re.fullmatch("[A-Pa-p]", row[0]) for _, row in rows[at + 1 :]):
            # Some programs write no cell over the letters.
            columns = ["", *cells] if cells[0].isdigit() else cells
            zeros = sum(name.lower() in ZEROS for _, row in rows[at + 1 :] for name in row)
            empty = FILLERS + ZEROS * (zeros > 1)
            return [
                (f"line {line}", TableRow(name, row[0] + (cell_at(columns, column) or "?")))
                for line, row in rows[at + 1 :]
                for column, name in enumerate(row)
                if column and name.lower() not in empty
            ]
    return []


def _list(rows: list[Row], slides: Collection[str]) -> list[Entry]:
    """A header says which column is which."""

    def well_column(header: list[str]) -> list[int | None]:
        short = [title if len(words(title)) <= 2 and len(header) > 1 else "" for title in header]
        return [next(iter(named_columns(short, WELL_TITLES)), None)]

    table = titled(rows, well_column, WELL.fullmatch)
    if table is None:
        rows = [row for row in rows if not COMMENT.match(row[1][0])]
        first = next(
            (at for at, (_, c) in enumerate(rows) if WELL.fullmatch(cell_at(c, 1))), len(rows)
        )
        return [(f"line {n}", TableRow(cells[0], cell_at(cells, 1))) for n, cells in rows[first:]]
    (well,) = table.columns
    for column in named_columns(table.header, ["plate"], [well]):
        if len({cell_at(cells, column) for _, cells in table.rows}) > 1:
            raise InputError("the table names several plates, and its wells must be of one")
    # The most particular column that a row fills in says what it names.
    of_slides = named_columns(table.header, SLIDE_TITLES, [well])
    keys, entries = named_columns(table.header, list(KEY_TITLES), [well, *of_slides]), []
    others = [at for at in range(len(table.header)) if at not in (well, *of_slides, *keys)]
    for at in others if keys else others[1:]:
        if not of_slides and any(cell_at(c, at).casefold() in slides for _, c in table.rows):
            raise InputError(
                f"the column {table.header[at]!r} names slides; if a row is meant for that slide "
                "only, title the column `slide`, and if not, remove it"
            )
    classes = [at for at in keys if _kind(table.header[at]) == "class"]
    for line, cells in table.rows:
        column = next((at for at in keys if cell_at(cells, at)), [*keys, *others, well][0])
        slide, label = (
            next((cell_at(cells, at) for at in found if at != column), "")
            for found in (of_slides, classes)
        )
        title = _kind(cell_at(table.header, column))
        row = TableRow(cell_at(cells, column), cell_at(cells, well), title, slide, label)
        entries.append((f"line {line}", row))
    return entries


def _kind(title: str) -> str:
    """What a title says of its keys: "class name" is over classes, and "region name" over names."""
    said = {KEY_TITLES.get(word) for word in words(title)}
    if {"region", "id"} <= said:
        return "region"
    kinds = ("class", "fragment", "name", "id", "number", "region")
    return next((kind for kind in kinds if kind in said), "")
