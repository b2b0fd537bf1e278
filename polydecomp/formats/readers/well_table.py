"""A table of wells: rows of a key and a well, a grid shaped like the plate, or a dictionary."""

import ast
import re
from collections.abc import Collection

from polydecomp.errors import InputError
from polydecomp.formats.decoding.cells import COMMENT, Row, Sheet
from polydecomp.formats.decoding.headers import cell_at, named_columns, words
from polydecomp.formats.decoding.parquet import PARQUET
from polydecomp.formats.decoding.source import Source
from polydecomp.formats.decoding.tables import Table, table_with
from polydecomp.model.plan import TableRow
from polydecomp.model.plates import WELL, plate_number, spelled

WELL_TITLES = ("well", "wells", "cap", "capid")
PLATE_COLUMN_TITLES = ("column", "col")
SLIDE_TITLES = ("slide", "image", "file", "filename", "input")
# The words in the title of a column of keys, most particular first, and what each says of them.
KEY_TITLES = {
    "within": "name",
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
Entry = tuple[int, TableRow, str]  # the line, the row, and what the file calls its plate


def well_rows(source: Source, slides: Collection[str] = ()) -> tuple[TableRow, ...]:
    """`slides` has the spellings of the slides' names, in lower case."""
    entries = _entries(source, slides)
    plates, wells = _plate_numbers(entries), dict[TableRow, TableRow]()
    for line, row, plate in entries:
        if not row.key or not WELL.fullmatch(row.well):
            raise InputError(f"line {line}: expected a name and a well, such as Tumor,C3")
        first = wells.setdefault(row._replace(well=""), row._replace(plate=plates[plate]))
        if (first.plate, spelled(first.well)) != (plates[plate], spelled(row.well)):
            raise InputError(f"line {line}: {row.key!r} has two wells")
    if not wells:
        raise InputError("no row with a name and a well, such as Tumor,C3")
    return tuple(wells.values())


def _entries(source: Source, slides: Collection[str]) -> list[Entry]:
    rows: list[Row] = []
    if not source.data.startswith(PARQUET):
        if start := DICTIONARY.match(text := source.text.strip()):
            return _dictionary(text[start.end() :])
        if grid := _grid(rows := list(Sheet(source, _rows_with_a_well))):
            return grid
    if found := table_with(source, _well_column, WELL.fullmatch, _rows_with_a_well):
        return _titled_list(found[0], found[0].columns.index(found[1][0]), slides)
    rows = [row for row in rows if not COMMENT.match(row[1][0])]
    first = next((at for at, (_, c) in enumerate(rows) if WELL.fullmatch(cell_at(c, 1))), len(rows))
    for line, cells in rows[first:]:
        if len(cell_at(cells, 1)) == 1 and cell_at(cells, 2).isdigit():
            raise InputError(
                f"line {line}: this may be the well {cells[1]}{cells[2]} or the cap {cells[1]}; "
                "put titles over the columns, such as `class,row,column`"
            )
    return [(line, TableRow(cells[0], cell_at(cells, 1)), "") for line, cells in rows[first:]]


def _rows_with_a_well(rows: list[list[str]]) -> float:
    return sum(len(cells) > 1 and any(map(WELL.fullmatch, cells)) for cells in rows)


def _well_column(header: list[str]) -> list[int | None]:
    short = [title if len(words(title)) <= 2 and len(header) > 1 else "" for title in header]
    rows = named_columns(short, ["row"]) if named_columns(short, PLATE_COLUMN_TITLES) else []
    return [next(iter(named_columns(short, WELL_TITLES) + rows), None)]


def _plate_numbers(entries: list[Entry]) -> dict[str, int]:
    """A lone plate is the first, whatever it is called."""
    names: dict[str, int] = {}
    for line, _, name in entries:
        names.setdefault(name, line)
    if len(names) == 1:
        return dict.fromkeys(names, 1)
    numbers: dict[str, int] = {}
    for name, line in names.items():
        if not (number := plate_number(name)) or number in numbers.values():
            raise InputError(
                f"line {line}: there are several plates, and {name!r} is no number of its own; "
                "number them 1, 2 and so on"
            )
        numbers[name] = number
    return numbers


def _dictionary(text: str) -> list[Entry]:
    """As Qupath_to_LMD saves its samples and wells. It is parsed, and never evaluated."""
    try:
        if len(text) > LONGEST_DICTIONARY:
            raise ValueError("it is too long")
        tree = ast.parse(text := text.translate(PLAIN_QUOTES), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(f'not a dictionary such as {{"Tumor": "C3"}}: {error}') from None
    if not isinstance(tree, ast.Dict):
        raise InputError('not a dictionary such as {"Tumor": "C3"}')

    def written(node: ast.expr | None, line: int) -> str:
        if not isinstance(node, ast.Constant):
            raise InputError(f"line {line}: the dictionary may hold only names and wells")
        is_text = isinstance(node.value, str)  # a number such as 2.10 keeps its digits
        return str(node.value if is_text else ast.get_source_segment(text, node)).strip()

    plates = [
        (written(key, inner.lineno), inner)
        for key, inner in zip(tree.keys, tree.values, strict=True)
        if isinstance(inner, ast.Dict)
    ]
    return [
        (well.lineno, TableRow(written(key, well.lineno), written(well, well.lineno)), plate)
        for plate, own in (plates if len(plates) == len(tree.keys) else [("", tree)])
        for key, well in zip(own.keys, own.values, strict=True)
    ]


def _grid(rows: list[Row]) -> list[Entry]:
    cells = plate_grid(rows)
    zeros = sum(name.lower() in ZEROS for _, (_, name) in cells)
    empty = FILLERS + ZEROS * (zeros > 1)
    return [
        (line, TableRow(str(name), well), "")
        for line, (well, name) in cells
        if name.lower() not in empty
    ]


def plate_grid(rows: list[Row], may_have_footer: bool = False) -> list[Row]:
    """Rows of a well and its cell, if under a row of column numbers each row has its letter."""

    def has_letter(row: Row) -> bool:
        return bool(re.fullmatch("[A-Pa-p]", row[1][0]))

    while rows and not any(cells[0] for _, cells in rows):  # it may stand anywhere on its sheet
        rows = [(line, cells[1:]) for line, cells in rows]
    lettered = [at for at, row in enumerate(rows) if has_letter(row)]
    if may_have_footer and len(lettered) > 1:  # one letter alone may be a name in another table
        rows = rows[: lettered[-1] + 1]
    heads = [
        at for at, (_, c) in enumerate(rows[:-1]) if _are_numbers(c) and has_letter(rows[at + 1])
    ]
    heads = [at for at in heads if not has_letter(rows[at])]
    if not heads or not all(map(has_letter, rows[heads[-1] + 1 :])):
        return []
    if len(heads) > 1:
        raise InputError(
            f"line {rows[heads[1]][0]}: a second grid starts here; for several plates, give "
            "each well a row, with the columns `plate` and `well`"
        )
    cells, body = rows[heads[0]][1], rows[heads[0] + 1 :]
    columns = ["", *cells] if cells[0].isdigit() else cells  # some write no cell over the letters
    return [
        (line, [row[0] + (cell_at(columns, column) or "?"), cell])
        for line, row in body
        for column, cell in enumerate(row)
        if column
    ]


def _are_numbers(cells: list[str]) -> bool:
    """Whether these are the numbers of a plate's columns."""
    numbers = [cell for cell in cells[not cells[0].isdigit() :] if cell]
    return len(numbers) > 1 and all(re.fullmatch(r"\d{1,2}", cell) for cell in numbers)


def _titled_list(table: Table, well: int, slides: Collection[str]) -> list[Entry]:
    """The header says which column is which."""
    header, texts = table.headings, [column.texts(missing=()) for column in table.columns]
    of_plates = named_columns(header, ["plate"], [well])
    of_slides = named_columns(header, SLIDE_TITLES, [well, *of_plates])
    taken = [well, *of_plates, *of_slides]
    if all(map(str.isalpha, texts[well])):  # rows of the plate, unless they are caps
        for at in named_columns(header, PLATE_COLUMN_TITLES, [well])[:1]:
            numbers = (text.removesuffix(".0") for text in texts[at])
            texts[well] = list(map("".join, zip(texts[well], numbers, strict=True)))
            taken.append(at)
    keys = named_columns(header, list(KEY_TITLES), taken)
    others = [at for at in range(len(header)) if at not in (*taken, *keys)]
    if len(others) > 1 and not header[others[0]] and all(map(str.isdigit, texts[others[0]])):
        del others[0]  # the numbers of the rows, from pandas or R
    for at in others if keys else others[1:]:
        if not of_slides and any(text.casefold() in slides for text in texts[at]):
            raise InputError(
                f"the column {header[at]!r} names slides; if a row is meant for that slide "
                "only, title the column `slide`, and if not, remove it"
            )
    classes, entries = [at for at in keys if _kind(header[at]) == "class"], []
    for line, cells in zip(table.setting.lines, zip(*texts, strict=True), strict=True):
        # The most particular column that a row fills in says what it names.
        column = next((at for at in keys if cells[at]), [*keys, *others, well][0])
        slide, label, plate = (
            next((cells[at] for at in found if at != column), "")
            for found in (of_slides, classes, of_plates)
        )
        row = TableRow(str(cells[column]), cells[well], _kind(header[column]), slide, label)
        entries.append((line, row, plate))
    return entries


def _kind(title: str) -> str:
    """What a title says of its keys: "class name" is over classes, and "region name" over names."""
    said = {KEY_TITLES.get(word) for word in words(title)}
    if {"region", "id"} <= said:
        return "region"
    kinds = ("class", "fragment", "name", "id", "number", "region")
    return next((kind for kind in kinds if kind in said), "")
