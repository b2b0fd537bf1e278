"""What the keys of a table of wells mean. Where two readings differ, it is refused."""

import unicodedata
from collections.abc import Collection, Sequence
from typing import NamedTuple

from polydecomp.designs.groups import in_zone, zoned
from polydecomp.errors import InputError, Option
from polydecomp.model.plan import Place, TableRow
from polydecomp.model.result import Piece
from polydecomp.model.slide import loosely

KEY_KINDS = ("fragment", "name", "number", "class")  # of keys; the more particular wins a fragment
MEANINGS = {
    "fragment": "names of fragments",
    "name": "names of regions",
    "number": "numbers of regions",
    "class": "classes",
}
# What a column's title allows its keys to be. Under any other title they may be anything.
TITLED: dict[str, tuple[str, ...]] = {kind: (kind,) for kind in KEY_KINDS} | {
    "name": ("fragment", "name"),
    "region": ("name", "number"),
    "id": ("name", "class"),
}
MAX_LISTED_ROWS = 20  # rows named in a message


class Reading(NamedTuple):
    rows: list[TableRow | None]  # for each fragment
    unused: list[TableRow]


def rows_of_pairs(table: Sequence[tuple[str, str]]) -> tuple[TableRow, ...]:
    """A key such as "class: 2" says its own kind, as a header would."""
    rows = []
    for key, well in table:
        title, colon, rest = key.partition(": ")
        is_titled = colon and title in TITLED
        rows.append(TableRow(rest, well, title) if is_titled else TableRow(key, well))
    return tuple(rows)


def rows_for_slide(table: Sequence[TableRow], spellings: Collection[str]) -> tuple[TableRow, ...]:
    """Those that name this slide, and those for any slide that no such row replaces."""
    own = [row._replace(slide="") for row in table if row.slide.casefold() in spellings]
    replaced = {(row.key, row.title, row.label) for row in own}
    return (*own, *(r for r in table if not r.slide and (r.key, r.title, r.label) not in replaced))


def read_table(pieces: Sequence[Piece], table: Sequence[TableRow], is_mask: bool) -> Reading:
    """The row of each fragment."""
    index = _Index(pieces)
    hits = {row: _hits(row, index, is_mask) for row in table}
    # A title that nothing fits was meant loosely, such as "name" over classes.
    for title in {row.title for row in table} & {"name", "region"}:
        if not any(hits[row] for row in table if row.title == title):
            hits |= {
                r: _hits(r._replace(title=""), index, is_mask) for r in table if r.title == title
            }
    hits = {row: _within_class(found, row.label, index) for row, found in hits.items()}
    kinds = [kind for kind in KEY_KINDS if any(kind in found for found in hits.values())]
    readings = {kind: _reading(kind, hits, len(pieces)) for kind in kinds}
    # A kind that only some row with no choice has, such as one fragment's own row, is no rival.
    rivals = [kind for kind in kinds if any(_is_open(row, kind, hits) for row in table)] or kinds
    if not rivals:
        return Reading([None] * len(pieces), list(table))
    for kind in rivals[1:]:
        if _wells(readings[kind]) != _wells(readings[rivals[0]]):
            raise InputError(
                Option("by"),
                f": the table's keys may be {MEANINGS[rivals[0]]} or {MEANINGS[kind]}, which gives "
                f"different wells; put the header `{rivals[0]},well` or `{kind},well` over them",
            )
    return readings[rivals[0]]


def unused_rows(reading: Reading) -> list[str]:
    keys = [repr(row.key) for row in reading.unused]
    more = f" and {len(keys) - MAX_LISTED_ROWS:,} more" if len(keys) > MAX_LISTED_ROWS else ""
    return (
        [f"no fragment matches the table's row {', '.join(keys[:MAX_LISTED_ROWS])}{more}"]
        if keys
        else []
    )


class _Index:
    """The fragments that have each key, by its kind."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        # By kind, then the key spelled loosely, then the key as it is spelled.
        self.keys: dict[str, dict[str, dict[str, list[int]]]] = {kind: {} for kind in KEY_KINDS}
        for at, piece in enumerate(pieces):
            owner = piece.owner
            keys = (piece.name, owner.name, str(owner.region), owner.label or "unclassified")
            divided = {zoned(keys[3], owner), in_zone(keys[3], owner), owner.traits.within}
            own_id = owner.traits.id if owner.traits.id not in (owner.name, owner.label) else None
            for kind, key in (
                *zip(KEY_KINDS, keys, strict=True),
                *(("name", key) for key in divided - {keys[1], keys[3]}),
                ("name", own_id),
            ):
                if key is not None:
                    self.keys[kind].setdefault(loosely(key), {}).setdefault(key, []).append(at)

    def spellings(self, kind: str, key: str) -> dict[str, list[int]]:
        return self.keys[kind].get(loosely(key), {})


class _Hit(NamedTuple):
    fragments: list[int]
    is_exact: bool


def _hits(row: TableRow, index: _Index, is_mask: bool) -> dict[str, _Hit]:
    """For each kind that the key may be of, the fragments that it names."""
    key, kinds = unicodedata.normalize("NFC", row.key).strip(), TITLED.get(row.title, KEY_KINDS)
    if is_mask and set(index.keys["class"]) != {"unclassified"} and "class" in kinds:
        kinds = tuple(kind for kind in kinds if kind != "number")  # its numbers are its labels
    near = {kind: found for kind in kinds if (found := index.spellings(kind, key))}
    if exact := {kind: _Hit(found[key], True) for kind, found in near.items() if key in found}:
        return exact
    for kind, found in near.items():
        if len(found) > 1:
            raise InputError(
                Option("by"),
                f": the table's {key!r} fits the {MEANINGS[kind]} "
                f"{' and '.join(map(repr, found))}; "
                "spell it exactly",
            )
    word, _, number = key.casefold().partition(" ")
    if not near and word == "region" and (found := index.spellings("number", number)):
        near = {"number": found}
    if not near and "--" in key:  # as Qupath_to_LMD spells the derived class "A: B"
        return _hits(row._replace(key=key.replace("--", ": ")), index, is_mask)
    return {kind: _Hit(next(iter(found.values())), False) for kind, found in near.items()}


def _within_class(hits: dict[str, _Hit], label: str, index: _Index) -> dict[str, _Hit]:
    """A row with a name and a class is for what has both. An unknown class is a remark."""
    if not (spellings := index.spellings("class", label)):
        return hits
    own = set(spellings.get(label) or (at for found in spellings.values() for at in found))
    left = {kind: [at for at in hit.fragments if at in own] for kind, hit in hits.items()}
    return {kind: hits[kind]._replace(fragments=found) for kind, found in left.items() if found}


def _is_open(row: TableRow, kind: str, hits: dict[TableRow, dict[str, _Hit]]) -> bool:
    """Whether this row makes the kind a way to read the table. A number fits much by chance."""
    is_settled = len(TITLED.get(row.title, KEY_KINDS)) == 1
    return (
        kind in hits[row] and not is_settled and (len(hits[row]) > 1 or row.key.strip().isdigit())
    )


def _reading(kind: str, hits: dict[TableRow, dict[str, _Hit]], count: int) -> Reading:
    """With each key that can be of this kind read so. A number is of no other kind."""
    chosen = []
    for row, found in hits.items():
        is_number = row.key.strip().isdigit() and len(TITLED.get(row.title, KEY_KINDS)) > 1
        if kind in found or (found and not is_number):
            own = kind if kind in found else next(iter(found))
            chosen.append(
                (KEY_KINDS.index(own), not found[own].is_exact, row, found[own].fragments)
            )
    rows: list[TableRow | None] = [None] * count
    ranks: list[tuple[int, bool] | None] = [None] * count
    for particular, is_folded, row, fragments in sorted(chosen, key=lambda each: each[:2]):
        for at in fragments:
            if (earlier := rows[at]) is None:
                rows[at], ranks[at] = row, (particular, is_folded)
            elif ranks[at] == (particular, is_folded) and earlier.place != row.place:
                raise InputError(Option("by"), f": the table gives {row.key!r} two wells")
    used = {row for _, _, row, _ in chosen}
    return Reading(rows, [row for row in hits if row not in used])


def _wells(reading: Reading) -> list[Place | None]:
    return [row and row.place for row in reading.rows]
