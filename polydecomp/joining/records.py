"""The rows of a joined table, as the measurements of the objects."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.columns import Column, listed_values, numbers_of
from polydecomp.formats.decoding.tables import Table
from polydecomp.geometry.arrays import Floats
from polydecomp.model.units import EXACT_DIGITS, typed
from polydecomp.tissue.conditions import Condition

Cells = Floats | list[str]  # of one column, all numbers or all texts


@dataclass(frozen=True)
class Measurements:
    columns: Mapping[str, Column]
    settled: Mapping[str, Cells]  # the columns whose use has given them their type
    id_title: str | None  # of the column that a condition can name, but that is no measurement
    replaced: Collection[str]  # in lower case: the titles under which objects lose their own values


class Record(Mapping[str, float | str]):
    """An object's row, without its empty cells, and its `own` values under other titles.

    It reads no column before its use. The row is -1 if there is none.
    """

    __slots__ = ("own", "row", "table")

    def __init__(self, table: Measurements, row: int, own: Mapping[str, float | str]) -> None:
        self.table, self.row, self.own = table, row, own

    def __getitem__(self, title: str) -> float | str:
        if self.row >= 0 and (column := self.table.columns.get(title)):
            settled = self.table.settled.get(title)
            value = (column.values if settled is None else settled)[self.row]
            if value != "" and value == value:
                return value if isinstance(value, str) else float(value)
        if title.casefold() in self.table.replaced:
            raise KeyError(title)
        return self.own[title]

    def __iter__(self) -> Iterator[str]:
        titles = (title for title in self.table.columns if title != self.table.id_title)
        return filter(self.__contains__, dict.fromkeys([*self.own, *titles]))

    def __len__(self) -> int:
        return sum(1 for _ in self)


def measurements_in(
    table: Table,
    class_by: str | None,
    conditions: Sequence[Condition],
    id_title: str | None,
    rows: list[int],
) -> Measurements:
    """Only the `rows` that objects have taken can refuse the table."""
    settled = _by_use(table, class_by, conditions, rows)
    titled = {column.title: column for column in table.columns if column.heading}
    # Were a cell without a value to keep its own, two clusterings would be mixed.
    replaced = {title.casefold() for title in titled if title != id_title}
    return Measurements(titled, settled, id_title, replaced)


def _by_use(
    table: Table, class_by: str | None, conditions: Sequence[Condition], rows: list[int]
) -> dict[str, Cells]:
    """What is compared by size is numbers, and a class is the text that was written."""
    settled: dict[str, Cells] = {}
    for condition in conditions:
        if not condition.is_equality and (column := table.named(condition.name)):
            (numbers,) = numbers_of([column])
            words = column.words_among(numbers)
            for row in filter(words.__contains__, rows):
                raise InputError(
                    Option("where"),
                    f": {condition.sign} needs numbers, but line {table.setting.lines[row]} has "
                    f"{words[row]!r} in {column.title!r}; correct it or leave the cell empty, or "
                    "compare texts with = or !=",
                )
            texts = column.texts()  # a float would round a long id
            is_long = any(text.isdigit() and len(text) > EXACT_DIGITS for text in texts)
            settled[column.title] = texts if is_long else numbers
    if class_by and (column := table.named(class_by)):
        texts, values = column.texts(), listed_values(settled.get(column.title, column.values))
        if any(isinstance(v, float) and typed(v) != t for v, t in zip(values, texts, strict=True)):
            settled[column.title] = texts
    return settled
