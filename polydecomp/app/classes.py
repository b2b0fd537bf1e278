"""From the choice for each class, as the page shows it, to the options that select that tissue."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from polydecomp.app.slides import SELECTING
from polydecomp.errors import InputError, Option
from polydecomp.model.settings import Settings
from polydecomp.model.slide import Region, Slide, loosely
from polydecomp.model.units import counted, number

COLLECT, LEAVE, SUBTRACT, NOT_DRAWN = "collect", "leave", "exclude", "ignore"
MAX_CLASS_ROWS = 200  # a label image has a class for each cell, and nobody chooses among those


@dataclass(frozen=True)
class ClassRow:
    name: str
    annotations: int
    area: float  # of those, in the unit that is shown
    cells: int
    single_cells: int  # those that are regions without being asked for
    takes_cells: bool  # whether "collect" means its cells
    can_collect: bool
    usual: str  # the choice until the user makes one
    choice: str

    def described(self, area_unit: str) -> dict[str, Any]:
        text = [f"{self.annotations:,} · {number(self.area)} {area_unit}"] * bool(self.annotations)
        leave = "leave"
        if self.cells > self.single_cells and not self.annotations:
            leave = "not singly" if self.single_cells else "with parent"
        labels = {COLLECT: "collect", LEAVE: leave, SUBTRACT: "subtract", NOT_DRAWN: "not drawn"}
        return {
            "name": self.name,
            "amounts": text + [counted(self.cells, "cell")] * bool(self.cells),
            "labels": {key: v for key, v in labels.items() if key != COLLECT or self.can_collect},
            "usual": self.usual,
            "choice": self.choice,
        }


def _class_of(region: Region) -> str:
    return region.label or "unclassified"


def class_rows(whole: Slide, objects: str | None, choices: Mapping[str, str]) -> list[ClassRow]:
    """`whole` is read with no class selected. What that collects is the usual choice."""
    areas, cells, nested = defaultdict[str, list[float]](list), Counter[str](), dict(whole.cells)
    for region in (*whole, *(other for other in whole.keep_out if other.number)):
        if region.traits.is_cell:
            cells[_class_of(region)] += 1
        else:
            areas[_class_of(region)].append(region.polygon.area * whole.scale.factor**2)
    only_cells = all(region.traits.is_cell for region in whole)
    collected, rows = set(map(_class_of, whole)), []
    for name in (n for n in whole.classes if n in areas or n in cells or n in nested):
        own, count = areas.get(name, []), cells[name] + nested.get(name, 0)
        takes_cells = bool(count) and (only_cells or objects == "all" or not own)
        # A few cells outside all annotations follow the other cells of their class.
        is_usual = name in collected and not (takes_cells and name in nested)
        can_collect = takes_cells or not only_cells
        usual, choice = COLLECT if is_usual else LEAVE, choices.get(name)
        if choice not in (LEAVE, SUBTRACT, NOT_DRAWN, *[COLLECT] * can_collect):
            choice = usual
        counts = len(own), sum(own), count, cells[name]
        rows.append(ClassRow(name, *counts, takes_cells, can_collect, usual, choice))
    return rows if len(rows) <= MAX_CLASS_ROWS else []


def as_stated(rows: Sequence[ClassRow], stated: Settings, selected: Slide) -> list[ClassRow]:
    """With the choices that an experiment file's options come to on this slide."""
    collected, found = set(map(_class_of, selected)), []
    for row in rows:
        said = [key for key in (SUBTRACT, NOT_DRAWN) if _names(getattr(stated, key), row)]
        is_collected = row.name in collected and row.can_collect
        found.append(replace(row, choice=said[0] if said else COLLECT if is_collected else LEAVE))
    return found


def _names(names: Sequence[str], row: ClassRow) -> bool:
    return loosely(row.name) in map(loosely, names)


def beyond_rows(rows: Sequence[ClassRow], stated: Settings) -> dict[str, list[str]]:
    """By option, the names that are no classes of this slide, such as those of annotations."""
    return {
        key: [name for name in getattr(stated, key) if not any(_names([name], r) for r in rows)]
        for key in SELECTING
    }


def selection(rows: Sequence[ClassRow], stated: Settings) -> dict[str, Any]:
    """The fewest options that collect just what the rows say."""
    if not rows:
        return {}
    having = {
        key: [r.name for r in rows if r.choice == key] for key in (COLLECT, SUBTRACT, NOT_DRAWN)
    }
    others, taken = beyond_rows(rows, stated), [row for row in rows if row.choice == COLLECT]
    if not taken and not others["classes"]:
        raise InputError("choose a class to ", Option("classes"))
    objects = None if stated.objects == "annotations" else stated.objects
    # Cells are collected by themselves where no annotation holds them, or theirs is not drawn.
    has_loose_cells = any(
        row.single_cells or (row.cells and (having[NOT_DRAWN] or others[NOT_DRAWN]))
        for row in rows
        if row.choice in (COLLECT, LEAVE) and not (row.takes_cells and row.choice == COLLECT)
    )
    takes_cells = any(row.takes_cells for row in taken)
    if objects is None and has_loose_cells and not takes_cells:
        objects = "annotations"
    is_narrowed = (
        others["classes"]
        or (objects is None and has_loose_cells)
        or any(
            row.choice in (COLLECT, LEAVE) and row.choice != row.usual
            for row in rows
            if objects != "annotations" or row.annotations
        )
    )
    found: dict[str, Any] = {
        "classes": having[COLLECT] * bool(is_narrowed) + others["classes"],
        **{key: having[key] + others[key] for key in (SUBTRACT, NOT_DRAWN)},
    }
    # An empty list is only needed to take the place of one that holds for all slides.
    found = {key: names for key, names in found.items() if names or getattr(stated, key)}
    return found | ({"objects": objects} if objects != stated.objects else {})


def refuse_unchosen_cells(rows: Sequence[ClassRow], selected: Iterable[Region]) -> None:
    """No options collect the annotations of a class without its loose cells, but other cells."""
    meant = {row.name for row in rows if row.choice == COLLECT and not row.takes_cells}
    loose = Counter(_class_of(r) for r in selected if r.traits.is_cell and _class_of(r) in meant)
    for name, count in loose.items():
        raise InputError(
            "while single cells are set to ",
            Option("classes"),
            f", {counted(count, 'cell')} of {name!r} outside its annotations would go into that "
            "class's well too. Collect either cells or annotations, or choose ",
            Option("objects", "all"),
        )
