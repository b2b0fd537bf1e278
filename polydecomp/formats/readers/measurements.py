"""A table of measurements, joined to the objects by their ids."""

from collections import ChainMap, Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.headers import words
from polydecomp.formats.decoding.records import Record, Records
from polydecomp.model.slide import Outline
from polydecomp.model.units import counted

ID_TITLES = {
    "objectid",
    "cellid",
    "id",
    "label",
    "labelid",
    "instanceid",
    "barcode",
    "cell",
    "name",
}


def joined(outlines: Sequence[Outline], table: Records) -> tuple[list[Outline], list[str]]:
    """The outlines with their rows as measurements, and a warning on what did not match."""
    ids = [outline.traits.id or outline.name for outline in outlines]
    if not (known := set(filter(None, ids))):
        raise InputError(
            Option("measurements"), " joins by id, but the objects have no ids and no names"
        )
    id_columns, keys = _keys(table, known)
    if doubled := [key for key, count in Counter(keys).items() if count > 1 and key in known]:
        raise InputError(
            f"the id {doubled[0]!r} has several rows; keep only the rows of this slide's image"
        )
    rows = {key: at for at, key in enumerate(keys)}
    columns = {title: at for at, title in enumerate(table.header) if title and at not in id_columns}
    found = []
    for outline, own_id in zip(outlines, ids, strict=True):
        if own_id in rows:
            record: Any = Record(table, columns, rows[own_id])
            own: Any = outline.traits.measurements
            traits = replace(
                outline.traits, id=own_id, measurements=ChainMap(record, own) if own else record
            )
            outline = replace(outline, traits=traits)
        found.append(outline)
    has_cells = any(o.cell for o, own_id in zip(outlines, ids, strict=True) if own_id in rows)
    without_row = {
        own_id or at
        for at, (outline, own_id) in enumerate(zip(outlines, ids, strict=True))
        if own_id not in rows and outline.cell == has_cells
    }
    unmatched = sum(key not in known for key in keys)
    if not unmatched and not without_row:
        return found, []
    noun = "cell" if has_cells else "object"
    return found, [
        f"the measurements have {counted(unmatched, 'id')} matching no object, and there is no row "
        f"for {counted(len(without_row), noun)}"
    ]


def _keys(table: Records, known: set[str]) -> tuple[list[int], list[str]]:
    """The columns that hold the ids, and the id of each row."""
    fov, cell = table.column("fov"), table.column("cellid")
    if fov is not None and cell is not None:  # CosMx counts anew in each field of view
        keys = list(map("_".join, zip(table.keys(fov), table.keys(cell), strict=True)))
        if not known.isdisjoint(keys):
            return [fov, cell], keys
    titled = [at for at, title in enumerate(table.header) if "".join(words(title)) in ID_TITLES]
    # An untitled first column may be mere row numbers, so it serves only if no title says id.
    candidates = {at: table.keys(at) for at in titled or [0]}
    if all(map(known.isdisjoint, candidates.values())) and not table.keys(0)[0].isdigit():
        candidates[0] = table.keys(0)
    fitting = {at: keys for at, keys in candidates.items() if not known.isdisjoint(keys)}
    unique = {at: keys for at, keys in fitting.items() if len(set(keys)) == len(keys)} or fitting
    if not unique:
        raise InputError(
            "none of its ids is that of an object: it has such as "
            f"{next(iter(candidates.values()))[0]!r}, and the objects such as {min(known)!r}"
        )
    first, *others = unique
    if rival := next((at for at in others if unique[at] != unique[first]), None):
        raise InputError(
            f"both {table.header[first]!r} and {table.header[rival]!r} may be the objects' ids, "
            "and they differ; give the one that is not another title"
        )
    if (
        not table.header[first]
        and unique[first] == list(map(str, range(len(table.rows))))
        and "0" not in known
    ):
        raise InputError("its first column only counts the rows from 0; add the ids, titled `id`")
    return list(unique), unique[first]
