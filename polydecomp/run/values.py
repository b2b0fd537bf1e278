"""Joining what was measured in the samples back to a result."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from polydecomp.errors import InputError, Option, nearest
from polydecomp.formats.decoding.records import Records, as_key
from polydecomp.formats.decoding.source import Source, about
from polydecomp.formats.writers.spreadsheet import PLATE_COLUMNS
from polydecomp.model.plan import Seat
from polydecomp.model.plates import spelled
from polydecomp.model.result import Result, as_result
from polydecomp.model.settings import Settings
from polydecomp.model.units import counted
from polydecomp.model.values import Values
from polydecomp.run.assigning import warn_of


def with_values(result: Result, table: str | Path, column: str | None = None) -> Result:
    """Join a table of measured values to the samples, for `plot(color="value")` and every output.

    Parameters
    ----------
    result : Result
        With wells.
    table : str or Path
        With a column `sample`, or `well` and perhaps `plate`. A `slide` column tells slides apart.
    column : str, optional
        The one to draw. It is needed if the table has several columns of numbers.

    Returns
    -------
    Result
        A sample without a value is missing, and never 0.

    Raises
    ------
    InputError
        If no row matches, two rows name one sample, or the column is unknown.

    Examples
    --------
    >>> import polydecomp
    >>> slide = polydecomp.read("data/slide.geojson", pixel_size=0.5, classes="Tumor")
    >>> voxels = polydecomp.decompose_all(slide, voxels="60um", by="position")
    >>> polydecomp.with_values(voxels, "data/values.csv").values.shown
    'protein'
    """
    found, warnings = with_table(as_result(result), Settings(values=str(table), column=column))
    warn_of(warnings)
    return found


def with_table(
    result: Result, settings: Settings, together: Sequence[Result] = ()
) -> tuple[Result, list[str]]:
    """With the values and the column that the settings name. `together` has the run's results."""
    values, warnings = result.values, list[str]()
    if settings.values:
        with about(settings.values):
            table = Records(Source.open(settings.values, settings.encoding, settings.decimal))
            values, warnings = _joined(result, table, settings.column, len(together) > 1)
    if values is None:
        raise InputError(Option("column"), " needs ", Option("values"))
    shown = settings.column or (next(iter(values.columns)) if len(values.columns) == 1 else None)
    if shown is not None and shown not in values.columns:
        raise InputError(
            Option("column"), f": {shown!r} is no column of numbers{nearest(shown, values.columns)}"
        )
    return replace(result, values=replace(values, shown=shown)), warnings


def _joined(
    result: Result, table: Records, wanted: str | None, has_others: bool
) -> tuple[Values, list[str]]:
    if result.wells is None:
        raise InputError(Option("values"), " are those of samples, and this result has no wells")
    plan = result.wells.plan
    if has_others and not plan.slides and table.column("slide") is None:
        raise InputError(
            "each of these slides has its own plate, so the table needs a column `slide`"
        )
    rows, strangers = _rows_of_samples(result, table)
    keys = {table.column(title) for title in ("sample", "well", "plate", "slide")}
    columns: dict[str, dict[str, float]] = {}
    for at, title in enumerate(table.header):
        # A table of values may be the sample sheet with columns added.
        if title and at not in keys and (title not in PLATE_COLUMNS or title == wanted):
            own = {sample: table.value(row, at) for sample, row in rows.items()}
            numbers = {sample: value for sample, value in own.items() if isinstance(value, float)}
            columns |= {title: numbers} if numbers else {}
    if not columns:
        raise InputError("it has no column of numbers for these samples")
    missing = len({seat.sample for seat in result.wells.seats}) - len(rows)
    warnings = [f"no sample matches {counted(strangers, 'row')} of the values"] * bool(strangers)
    warnings += [f"the values have no row for {counted(missing, 'sample')}"] * bool(missing)
    return Values(columns), warnings


def _rows_of_samples(result: Result, table: Records) -> tuple[dict[str, int], int]:
    """The row of each sample by its title, and how many rows name nothing on the plates."""
    assert result.wells is not None
    sample, well, plate, slide = (
        table.column(title) for title in ("sample", "well", "plate", "slide")
    )
    if sample is None and well is None:
        raise InputError("it needs a column `sample`, or `well` and perhaps `plate`")
    seats, others = set(result.wells.seats), result.wells.kept_free
    if sample is None and plate is None and len({seat.plate for seat in (*seats, *others)}) > 1:
        raise InputError("the samples lie on several plates, so it needs a column `plate`")
    by_title = {seat.sample.title: [seat] for seat in (*others, *seats)}
    if slide is not None:
        by_title |= {seat.sample._replace(slide="").title: [seat] for seat in seats}
    by_place: dict[tuple[str, str], list[Seat]] = {}
    for seat in (*others, *seats):
        by_place.setdefault(("" if plate is None else str(seat.plate), seat.well), []).append(seat)
    name = result.wells.plan.slide or result.slide_name or result.source
    spellings = {"", name.casefold(), Path(name).stem.casefold()}
    found, strangers = dict[str, int](), 0
    for row, (line, cells) in enumerate(table.rows):
        if slide is not None and spellings.isdisjoint(cells[slide].casefold().split("; ")):
            continue
        place = (
            "" if plate is None else as_key(cells[plate]),
            "" if well is None else spelled(cells[well]),
        )
        named, placed = (
            by_title.get("" if sample is None else cells[sample], []),
            by_place.get(place, []),
        )
        if named and place[1] and named[0] not in placed:
            raise InputError(
                f"line {line}: {named[0].sample.title!r} is in well {named[0].well} of this "
                f"result, not in {place[1]}; remove the column that is outdated"
            )
        strangers += not (named or placed) and place[1] != result.wells.discard
        for seat in seats.intersection(named or placed):
            if found.setdefault(seat.sample.title, row) != row:
                raise InputError(f"line {line}: {seat.sample.title!r} has a row already")
    if not found:
        first = min(seats)
        raise InputError(
            f"no row names a sample of this result, such as {first.sample.title!r} in {first.well}"
        )
    return found, strangers
