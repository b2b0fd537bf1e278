"""A table of measurements, joined to the objects of a slide."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.drawing import FOV_AND_CELL
from polydecomp.formats.decoding.headers import plain_title
from polydecomp.formats.decoding.tables import Table
from polydecomp.geometry.arrays import Flags, Floats, Ints
from polydecomp.geometry.overlaps import as_array
from polydecomp.joining.evidence import Witness
from polydecomp.joining.ids import (
    VAGUE_ID_TITLES,
    Ids,
    Rank,
    ids_of_objects,
    ids_of_rows,
    names_and_places,
    without_slide_number,
)
from polydecomp.joining.images import image_of_rows, of_one_image, refuse_other_ids
from polydecomp.joining.pairing import chosen, refuse_rounded
from polydecomp.joining.readings import Reading, readings_of
from polydecomp.joining.records import Measurements, Record, measurements_in
from polydecomp.model.settings import Settings
from polydecomp.model.slide import Outline, some_of
from polydecomp.model.units import counted
from polydecomp.tissue.conditions import Condition


@dataclass(frozen=True)
class Joined:
    outlines: list[Outline]  # with their rows as measurements
    rows: frozenset[int]  # that an object took
    note: str
    warnings: list[str]


def joined(
    outlines: Sequence[Outline],
    table: Table,
    settings: Settings,
    moved_by: Floats | None,
    slide: str,
) -> Joined:
    """`moved_by` has brought the outlines from the frame of their file, which is called `slide`."""
    conditions = list(map(Condition.of, settings.where))
    of_rows, of_objects = _sources(outlines, table, settings.id_column)
    witness = Witness(table, as_array([outline.polygon for outline in outlines]), moved_by)
    kept, readings = of_one_image(
        table, conditions, lambda rows: readings_of(of_rows, of_objects, rows, witness), slide
    )
    if not readings:
        raise _nothing_matches(table, of_rows, of_objects)
    is_named = settings.id_column is not None
    reading, warnings = chosen(readings, kept, is_named, slide)
    if not (reading.is_proven or is_named):
        refuse_other_ids(reading, readings, of_rows, of_objects)
    if reading.is_proven:
        proof = f"the {reading.evidence.kind} agree"
    else:
        proof = "by the ids alone" + image_of_rows(reading, slide, is_named)
    rows, strays = reading.rows.copy(), reading.evidence.stray_rows
    rows[np.isin(rows, strays)] = -1
    if strays:
        warnings.append(
            f"the centre lies elsewhere than the object in {counted(len(strays), 'row')} of the "
            f"measurements, such as {reading.of_rows.texts[strays[0]]!r}; such a row is left out"
        )
    taken = rows[rows >= 0].tolist()
    columns = measurements_in(table, settings.class_by, conditions, reading.of_rows.column, taken)
    found, ids = [], _ids_to_show(outlines, reading.of_objects, of_objects)
    for outline, own_id, row in zip(outlines, ids, rows.tolist(), strict=True):
        traits = outline.traits
        if own_id not in ("", traits.id):
            traits = replace(traits, id=own_id)
        if row >= 0 or traits.measurements:
            traits = replace(traits, measurements=Record(columns, row, traits.measurements))
        found.append(outline if traits is outline.traits else replace(outline, traits=traits))
    note, unmatched = _account(outlines, reading, rows, kept, bool(conditions))
    used = [settings.class_by or "", *(condition.name for condition in conditions)]
    note = "; ".join([note, proof, *_on_replaced_properties(outlines, columns, used)])
    warnings += [*unmatched, *dict.fromkeys(table.setting.warnings)]
    return Joined(found, frozenset(taken), note, warnings)


def _on_replaced_properties(
    outlines: Sequence[Outline], columns: Measurements, used: list[str]
) -> list[str]:
    own = {
        title.casefold() for outline in some_of(outlines) for title in outline.traits.measurements
    }
    return [
        f"its {name!r} replaces that of the objects"
        for name in used
        if name.casefold() in own and name.casefold() in columns.replaced
    ]


def _sources(
    outlines: Sequence[Outline], table: Table, named: str | None
) -> tuple[list[Ids], list[Ids]]:
    """Those of the table, and those of the objects."""
    properties = {
        plain_title(t) for outline in some_of(outlines) for t in outline.traits.measurements
    }
    of_rows = ids_of_rows(table, named, properties)
    refuse_rounded(of_rows)
    if named:
        of_objects = ids_of_objects(outlines, [key := plain_title(named)])
        if any(ids.key == key for ids in of_objects):
            return of_rows, [
                ids for ids in of_objects if ids.key == key or ids.title == FOV_AND_CELL
            ]
    else:
        titles = {ids.key for ids in of_rows if ids.rank > Rank.COUNT} - VAGUE_ID_TITLES
        of_objects = ids_of_objects(outlines, titles)
    # Where the objects have numbers of their own, no table counts them off.
    has_numbers = any(
        ids.title == FOV_AND_CELL or (ids.rank is Rank.NAMED and ids.are_counts)
        for ids in of_objects
    )
    of_objects += [i for i in names_and_places(outlines) if i.rank > Rank.COUNT or not has_numbers]
    return of_rows + without_slide_number(of_rows, of_objects), of_objects


def _ids_to_show(outlines: Sequence[Outline], joined_by: Ids, sources: list[Ids]) -> list[str]:
    """The outputs have the ids of the table, unless the objects are known by stronger ones."""
    known = [outline.traits.id or "" for outline in outlines]
    are_stronger = any(ids.rank > joined_by.rank and ids.texts == known for ids in sources)
    return known if are_stronger else joined_by.texts


def _nothing_matches(table: Table, of_rows: list[Ids], of_objects: list[Ids]) -> InputError:
    theirs, ours = max(of_rows, key=lambda ids: (any(ids.texts), ids.rank)), of_objects[0]
    known = {text for ids in of_objects if not ids.are_counts for text in ids.texts} - {""}
    other = next((c.title for c in table.columns if not known.isdisjoint(c.texts())), None)
    if ours.title == FOV_AND_CELL and not table.column("fov") and theirs.are_counts:
        return InputError("the cells are counted anew in each field of view; add a column `fov`")
    if theirs.rank < Rank.NAMED and other is None:
        return InputError(
            "no column has the ids of the objects, which are such as "
            f"{next(filter(None, ours.texts))!r}. If the table is this slide's, add them to it, or "
            "name their column with ",
            Option("id_column"),
        )
    return InputError(
        f"none of its ids is that of an object: {theirs.described} has such as "
        f"{next(filter(None, theirs.texts), '')!r}, and the objects such as "
        f"{next(filter(None, ours.texts))!r}. If the table is this slide's, name its column of ids "
        "with ",
        Option("id_column", other),
    )


def _account(
    outlines: Sequence[Outline], reading: Reading, rows: Ints, kept: Flags, has_conditions: bool
) -> tuple[str, list[str]]:
    """What was joined with what, and a warning on what found no partner."""
    pairs = list(zip(outlines, reading.of_objects.texts, rows.tolist(), strict=True))
    has_cells = any(outline.cell for outline, _, row in pairs if row >= 0)
    lacking = {own or o.number for o, own, row in pairs if row < 0 and o.cell == has_cells}
    noun, unmatched = "cell" if has_cells else "object", int(kept.sum()) - reading.count
    count = len(np.unique(rows[rows >= 0]))
    note = (
        f"joined {reading}: {count:,} of {counted(int(kept.sum()), 'row')}, for "
        f"{count:,} of {counted(count + len(lacking), noun)}"
    )
    faults = [f"{counted(unmatched, 'id')} matching no object"] * bool(unmatched)
    if lacking:
        fate = (
            ""
            if has_conditions
            else "; these are still cut, unless --class or --where leaves them out"
        )
        faults.append(f"no row for {counted(len(lacking), noun)}{fate}")
    return note, [f"the measurements have {' and '.join(faults)}"] * bool(faults)
