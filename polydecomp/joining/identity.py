"""Which outlines are one object, also in several image planes, and the id that each is known by."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from polydecomp.errors import InputError, Option, nearest
from polydecomp.formats.decoding.drawing import FEATURE_ID
from polydecomp.formats.decoding.headers import plain_title
from polydecomp.geometry.overlaps import as_array
from polydecomp.joining.ids import Rank, ids_of_objects, names_and_places
from polydecomp.model.slide import Outline, some_of
from polydecomp.model.units import counted, typed
from polydecomp.tissue.conditions import Condition, holding, plain

# In widths of a cell: the nuclei or the pieces of one cell lie nearer together than this.
MAX_CELL_SPAN = 10
PLANE_TITLES = ("zindex", "zlevel", "layer", "z")  # as `plain_title` gives them


def with_own_ids(outlines: list[Outline], named: str | None, is_needed: bool) -> list[Outline]:
    """A property such as CellID is a better id than the number of a feature.

    `named` is the user's choice of one. If it `is_needed`, the objects must have it.
    """
    key = plain_title(named or "")
    sources = ids_of_objects(outlines, [key])
    best = next((ids for ids in sources if ids.key == key), None)
    if named and is_needed and best is None:
        known = {title for outline in some_of(outlines) for title in outline.traits.measurements}
        raise InputError(Option("id_column"), f": no object has a {named!r}{nearest(named, known)}")
    # A label that is a word is a class.
    usable = (ids for ids in sources if ids.key != "label" or ids.are_counts)
    best = best or next(usable, None)
    if best is None or best.rank is not Rank.NAMED or not (best.is_unique or best.key == key):
        return outlines
    return [
        outline if text in ("", outline.traits.id) else _with_id(outline, text)
        for outline, text in zip(outlines, best.texts, strict=True)
    ]


def _with_id(outline: Outline, text: str) -> Outline:
    return replace(outline, traits=replace(outline.traits, id=text))


def as_cells(
    outlines: list[Outline], format_name: str, has_table: bool
) -> tuple[list[Outline], list[str]]:
    """For a file that does not say what its objects are. Returns notes too."""
    sources = [*ids_of_objects(outlines), *names_and_places(outlines)]
    # CellViT writes all cells of a class as one feature. One with an id or a row is one cell.
    is_named = any(ids.rank is Rank.NAMED and ids.title != FEATURE_ID for ids in sources)
    splits = format_name == "geojson" and not (has_table or is_named)
    stand_ins = next(ids for ids in sources if ids.is_unique and all(ids.texts)).texts
    found, parts = [], Counter[int]()
    for outline, stand_in in zip(outlines, stand_ins, strict=True):
        if not outline.negative:
            own_id = outline.traits.id or stand_in
            if splits and outline.is_part:
                parts[outline.number] += 1
                own_id = f"{own_id}/{parts[outline.number]}"
            traits = replace(outline.traits, is_cell=True, id=own_id)
            name = f"cell {own_id}" if format_name == "mask" else outline.name
            label = None if outline.label == own_id else outline.label  # a label is then no class
            outline = replace(outline, name=name, label=label, cell=True, traits=traits)
        found.append(outline)
    note = f"each of the {parts.total():,} polygons of {counted(len(parts), 'object')} is a cell"
    return found, [note] * bool(parts)


def ids_far_apart(outlines: Sequence[Outline]) -> list[str]:
    """A warning on ids that stand for cells in different places, as with ids for each tile."""
    groups: dict[str, list[shapely.Polygon]] = {}
    for outline in outlines:
        if outline.cell and outline.traits.id:
            groups.setdefault(outline.traits.id, []).append(outline.polygon)
    apart = [
        own_id
        for own_id, shapes in groups.items()
        if len(shapes) > 1
        and np.ptp(shapely.bounds(as_array(shapes)).reshape(-1, 2), axis=0).max()
        > MAX_CELL_SPAN * max(shape.area for shape in shapes) ** 0.5
    ]
    return [
        f"{counted(len(apart), 'id')} such as {own_id!r} each stand for outlines that lie far "
        "apart; these count as one cell, and get the same measurements"
        for own_id in apart[:1]
    ]


def in_one_plane(
    outlines: list[Outline], conditions: Sequence[Condition]
) -> tuple[list[Outline], list[str]]:
    """One outline for each cell, and a note. The others are as if not drawn: they lie above or
    below it, and must take nothing from it or from its neighbours.
    """
    titles = {
        plain_title(t): t for outline in some_of(outlines) for t in outline.traits.measurements
    }
    if not (keys := [key for key in PLANE_TITLES if key in titles]):
        return outlines, []

    def values(key: str) -> list[float | str | None]:
        return [plain(outline.traits.measurements.get(titles[key])) for outline in outlines]

    planes = np.array([v if isinstance(v, float) else np.nan for v in values(keys[0])])
    named = (
        ids
        for ids in ids_of_objects(outlines, ["cell"])  # proseg's title; over words, it is a class
        if ids.rank is Rank.NAMED and (ids.key != "cell" or ids.are_counts)
    )
    cells = next((ids.texts for ids in named if not ids.is_unique), None)
    if cells is None or len(np.unique(planes[np.isfinite(planes)])) < 2:
        return outlines, []
    is_kept = np.isfinite(planes) & np.array(cells).astype(bool)
    is_other = ~is_kept
    for condition in conditions:
        if plain_title(condition.name) in keys:
            is_kept &= holding(condition, values(plain_title(condition.name)))
    if not is_kept.any():
        known = ", ".join(map(typed, np.unique(planes[~is_other])))
        raise InputError(Option("where"), f" leaves no plane; {titles[keys[0]]!r} has {known}")
    levels = np.unique(planes[is_kept])
    middle, own = levels[(len(levels) - 1) // 2], dict[str, float]()
    for at in sorted(np.flatnonzero(is_kept).tolist(), key=lambda at: abs(planes[at] - middle)):
        own.setdefault(cells[at], planes[at])
    found = [o for at, o in enumerate(outlines) if is_other[at] or own.get(cells[at]) == planes[at]]
    if len(levels) == 1:
        return found, []
    elsewhere = sum(plane != middle for plane in own.values())
    choice = f"{titles[keys[0]]} = {typed(middle)}"
    return found, [
        f"the cells are outlined in {len(levels)} planes, and the middle one is taken"
        + f", or the nearest for {counted(elsewhere, 'cell')} that it lacks" * bool(elsewhere)
        + f"; {Option('where', choice).typed} takes that plane alone"
    ]
