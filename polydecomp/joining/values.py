"""What was measured in the samples: a row for each, a plate's grid, or a matrix of proteins."""

import itertools
import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polydecomp.errors import InputError, Option, nearest
from polydecomp.formats.decoding.cells import Sheet
from polydecomp.formats.decoding.columns import Column, numbers_of
from polydecomp.formats.decoding.parquet import PARQUET
from polydecomp.formats.decoding.source import Source, about
from polydecomp.formats.decoding.tables import Table, table_in, table_of
from polydecomp.formats.readers.well_table import plate_grid
from polydecomp.formats.writers.spreadsheet import PLATE_COLUMNS
from polydecomp.joining.runs import (
    RUN_HEADINGS,
    Run,
    listed_runs,
    matched_runs,
    on_further_words,
    runs_in,
)
from polydecomp.joining.samples import (
    SAMPLE_HEADINGS,
    WELL_HEADINGS,
    Keys,
    Samples,
    keys_in,
    rows_of_samples,
)
from polydecomp.model.plan import Seat
from polydecomp.model.plates import well_title
from polydecomp.model.result import Result
from polydecomp.model.settings import Settings
from polydecomp.model.units import counted
from polydecomp.model.wells import Values

# What names a row of a matrix, as `plain_title` gives it. A row is called by the first that it has.
PROTEIN_HEADINGS = (
    "genes", "pggenes", "genenames", "gene", "genename",
    "proteingroup", "pgproteingroups", "majorityproteinids", "proteinids", "proteinid",
    "pgproteinaccessions", "proteinnames", "pgproteinnames", "entryname", "protein", "precursorid",
    "pgproteindescriptions", "firstproteindescription", "description",
)  # fmt: skip
KEY_HEADINGS = {*SAMPLE_HEADINGS, *WELL_HEADINGS, *PROTEIN_HEADINGS, *RUN_HEADINGS}
# Each fragment of a result file holds each value of its sample. So many make it about 100 MB.
MAX_STORED_VALUES = 5_000_000
MAX_GRID_ROWS = 100  # a plate has 16, and a plate reader writes its settings round them


class Found(NamedTuple):
    values: Values
    notes: list[str]
    warnings: list[str]


def from_rows(table: Table, keys: Keys, samples: Samples, wanted: str | None) -> Found:
    """Each column of numbers. Only the `wanted` one, which is shown, can refuse the table."""
    rows, strangers = rows_of_samples(table, keys, samples)
    shown = table.needed(wanted, "column") if wanted else None
    columns, words, warnings = dict[str, dict[str, float]](), list[str](), list[str]()
    for column in table.columns:
        # A table of values may be the sample sheet with columns added.
        if column is not shown and (column in keys or column.heading in ("", *PLATE_COLUMNS)):
            continue
        try:
            (numbers,) = numbers_of([column])
        except InputError as error:
            if column is shown:
                raise
            warnings.append(f"some values are left out: {error.for_command}")
            continue
        own = {
            s.sample.title: float(numbers[r]) for s, r in rows.items() if math.isfinite(numbers[r])
        }
        texts = column.words_among(numbers)
        if own:
            columns[column.title] = own
            words += [f"{texts[r]!r} in {column.title!r}" for r in set(rows.values()) if r in texts]
    if shown and shown.title not in columns:
        raise InputError(
            Option("column"),
            f": {wanted!r} holds no number for these samples{nearest(shown.title, columns)}",
        )
    if not columns:
        raise InputError("it has no column of numbers for these samples")
    by = " and ".join(repr(key.title) for key in keys if key)
    note = f"joined the values by {by}: {len(rows):,} of {counted(len(samples.own), 'sample')}"
    warnings += [f"no sample matches {counted(strangers, 'row')} of the values"] * bool(strangers)
    warnings += [*_on_gaps(len(samples.own) - len(rows), "row", words), *table.setting.warnings]
    return Found(Values(columns, shown.title if shown else None), [note], warnings)


def _on_gaps(lacking: int, noun: str, words: Sequence[str]) -> list[str]:
    found = [f"the values have no {noun} for {counted(lacking, 'sample')}"] * bool(lacking)
    texts = f"{counted(len(words), 'text')} among the values count as missing, such as "
    return found + [texts + ", ".join(sorted(words)[:3])] * bool(words)


def protein_columns(table: Table, named: str | None) -> list[Column]:
    """Those that name the rows of a matrix."""
    known = [column for key in PROTEIN_HEADINGS for column in table.columns if column.key == key]
    return (
        [table.needed(named or "column 1", "id_column")]
        if named is not None
        else known or table.columns[:1]
    )


def from_matrix(
    names: Sequence[Column], runs: dict[Seat, Run], samples: Samples, wanted: str | None
) -> Found:
    """The wanted protein, or else all. A zero means that it was not measured."""
    columns = [run.column for run in runs.values()]
    numbers, texts = numbers_of(columns), [column.texts() for column in names]
    titles = {_row_of(wanted, texts): wanted} if wanted else dict(enumerate(_titles(texts)))
    is_measured, own = np.isfinite(numbers) & (numbers != 0), [seat.sample.title for seat in runs]
    values = {
        title: {own[at]: float(numbers[at, row]) for at in np.flatnonzero(is_measured[:, row])}
        for row, title in titles.items()
        if is_measured[:, row].any()
    }
    if not values:
        raise InputError(f"no run of these samples has a value for {wanted or 'any protein'}")
    words = [
        f"{text!r} in {column.title!r}"
        for column, cells in zip(columns, numbers, strict=True)
        for row, text in column.words_among(cells).items()
        if row in titles
    ]
    notes = [
        f"  {well_title(*seat.place, samples.has_plates)}  {seat.sample.title}: {run.name}"
        for seat, run in runs.items()
    ]
    warnings = [*_on_gaps(len(samples.own) - len(runs), "run", words), *columns[0].setting.warnings]
    return Found(Values(values, wanted), notes, warnings)


def _titles(names: Sequence[list[str]]) -> list[str]:
    """One for each row that no other has: its gene, or if that recurs, its proteins too."""
    rows = [[name for name in own if name] for own in zip(*names, strict=True)]
    titles = [own[0] if own else f"row {number}" for number, own in enumerate(rows, start=1)]
    uses = Counter(titles)
    titles = [
        t if uses[t] == 1 or len(own) < 2 else f"{t} ({own[1]})"
        for t, own in zip(titles, rows, strict=True)
    ]
    uses = Counter(titles)
    return [t if uses[t] == 1 else f"{t} (row {n})" for n, t in enumerate(titles, start=1)]


def _row_of(wanted: str, names: Sequence[list[str]]) -> int:
    """By any of its names. A row that has this one alone goes before a group such as "A;B"."""
    titles = _titles(names)
    for fold in (str, str.casefold):
        for split in (lambda name: [name], lambda name: name.split(";")):
            rows = [
                row
                for row, own in enumerate(zip(titles, *names, strict=True))
                if any(fold(wanted) == fold(part.strip()) for name in own for part in split(name))
            ]
            if len(rows) > 1:
                one, other = (Option("column", titles[row]) for row in rows[:2])
                raise InputError(
                    f"{counted(len(rows), 'row')} are of {wanted!r}; say which, as with ",
                    one,
                    " or ",
                    other,
                )
            if rows:
                return rows[0]
    raise InputError(Option("column"), f": no row is of {wanted!r}{nearest(wanted, titles)}")


def has_values_asked(settings: Settings) -> bool:
    return (
        bool(settings.values or settings.column or settings.runs) or settings.id_column is not None
    )


def with_table(
    result: Result, settings: Settings, other_slides: Collection[str] = ()
) -> tuple[Result, list[str], list[str]]:
    """With the values and the column that the settings name; and notes and warnings on the join.

    The `other_slides` take their values from the same table.
    """
    if settings.values:
        values, notes, warnings = _joined(Samples(result, other_slides), settings, settings.values)
    elif result.values and not settings.runs and settings.id_column is None:
        values, notes, warnings = replace(result.values, shown=settings.column), [], []
    else:
        asked = next(name for name in ("runs", "id_column", "column") if name in settings.given())
        raise InputError(Option(asked), " needs ", Option("values"))
    shown = values.shown or (next(iter(values.columns)) if len(values.columns) == 1 else None)
    if shown is not None and shown not in values.columns:
        raise InputError(
            Option("column"), f": {shown!r} is no column of numbers{nearest(shown, values.columns)}"
        )
    if len(values.columns) * len(result.fragments) > MAX_STORED_VALUES:
        raise InputError(
            f"{settings.values}: its {len(values.columns):,} proteins are too many to keep for "
            "each fragment; choose one with ",
            Option("column"),
        )
    return replace(result, values=replace(values, shown=shown)), notes, warnings


def _joined(samples: Samples, settings: Settings, path: str) -> Found:
    with about(path):
        table = _table(path, settings)
        if keys := keys_in(table, samples, settings.id_column):
            if settings.runs:
                raise InputError("it has a row for each sample, so leave out ", Option("runs"))
            return from_rows(table, keys, samples, settings.column)
        if table.column(*RUN_HEADINGS) and table.column(*PROTEIN_HEADINGS):
            raise InputError(
                "it has a row for each protein in each run; take the matrix with a column for each "
                "run, such as DIA-NN's pg_matrix.tsv or a pivot report of Spectronaut"
            )
        names = protein_columns(table, settings.id_column)
        columns = [column for column in table.columns if column not in names]
        runs, quantity = runs_in(columns)
    with about(settings.runs or path):
        if settings.runs:
            matched = listed_runs(_table(settings.runs, settings), runs, columns, samples)
        else:
            matched = matched_runs(runs, samples)
        if not matched:
            raise InputError(
                "it has no column `sample` or `well`, and no title names a sample, such as "
                f"{samples.example}. If a column of another title holds those, name it with ",
                Option("id_column"),
                ". Or it is a matrix whose runs have other names",
                *samples.way_to_settle_runs,
            )
    with about(path):
        found = from_matrix(names, matched, samples, settings.column)
    used = {run.column for run in matched.values()}
    others = [run.name for run in runs if run.column not in used]
    # A table of runs may name the columns of another quantity.
    is_usual = used <= {run.column for run in runs}
    by = f" by their {quantity}" if quantity and is_usual else ""
    head = f"joined {counted(len(used), 'run')}{by}:"
    tail = [f"  no sample of this result: {', '.join(others)}"] * bool(others and is_usual)
    doubts = [] if settings.runs else on_further_words(matched)
    return Found(found.values, [head, *found.notes, *tail], found.warnings + doubts)


def _table(path: str, settings: Settings) -> Table:
    """A grid that is shaped like the plate becomes a row for each well that has a value."""
    source = Source.open(path, settings.encoding, settings.decimal)
    if not source.data.startswith(PARQUET):
        rows = list(itertools.islice(sheet := Sheet(source), MAX_GRID_ROWS + 1))
        grid = plate_grid(rows, may_have_footer=True) if len(rows) <= MAX_GRID_ROWS else []
        if cells := [(line, [well, value]) for line, (well, value) in grid if value]:
            return table_of(["well", "value"], cells, sheet)
    return table_in(source, KEY_HEADINGS.__contains__)
