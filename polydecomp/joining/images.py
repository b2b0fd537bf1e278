"""Tables that hold the cells of several images, each with the same ids."""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.columns import Column, listed_values
from polydecomp.formats.decoding.headers import IMAGE_TITLES
from polydecomp.formats.decoding.tables import Table
from polydecomp.geometry.arrays import Flags
from polydecomp.joining.ids import Ids, Rank
from polydecomp.joining.readings import Reading
from polydecomp.tissue.conditions import Condition, holding

MAX_IMAGE_COLUMNS = 2  # that together name an image, such as a patient and a region


def of_one_image(
    table: Table,
    conditions: Sequence[Condition],
    read: Callable[[Flags], list[Reading]],
    slide: str,
) -> tuple[Flags, list[Reading]]:
    """The rows of this slide's image, and their readings, which `read` gives for any rows.

    Only a condition that names an image narrows the table. One such as CD8 > 5 could also leave
    one row for each id, but these would be of several images.
    """
    kept, others = np.ones(len(table), dtype=bool), dict[Column, Flags]()
    for condition in conditions:
        if condition.is_equality and (column := table.named(condition.name)):
            holds = holding(condition, listed_values(column.values))
            if not IMAGE_TITLES.fullmatch(column.key):
                others[column] = holds & others.get(column, True)
            elif not (kept := kept & holds).any():
                raise InputError(
                    Option("where", " ".join(condition)),
                    " holds for no row; ",
                    *_how_to_name_the_image(column, column.texts(), slide),
                )
    readings = read(kept)
    if not readings or readings[0].repeated is None:
        return kept, readings
    for size in range(1, MAX_IMAGE_COLUMNS + 1):
        for columns in itertools.combinations(others, size):
            own = np.all([kept, *(others[column] for column in columns)], axis=0)
            images = _images(readings[0].of_rows, columns, kept)
            if len(set(itertools.compress(images, own[kept]))) == 1:
                return own, read(own)
    raise _several_rows(table, readings[0], kept, slide)


def _images(ids: Ids, columns: Sequence[Column], kept: Flags) -> list[tuple[str, ...]]:
    """The image of each kept row by these columns, or none if an id is repeated within one."""
    images = list(itertools.compress(zip(*(c.texts() for c in columns), strict=True), kept))
    pairs = [p for p in zip(images, itertools.compress(ids.texts, kept), strict=True) if p[1]]
    return images if len(set(pairs)) == len(pairs) else []


def _how_to_name_the_image(
    column: Column, images: Iterable[str], slide: str
) -> tuple[str | Option, ...]:
    """One image is advised only if it has the slide's name. `slide` is the name of its file."""
    known = list(dict.fromkeys(filter(None, images)))
    own = [image for image in known if _without_suffixes(image) == _without_suffixes(slide)]
    options = [Option("where", f"{column.title} = {image}") for image in own or known]
    if len(options) < 2:
        return "if it is this slide's, write ", *options
    rest = f", or another value of {column.title!r}" * (len(options) > 2)
    return "say which is this slide's, with ", options[0], " or ", options[1], rest


def _without_suffixes(name: str) -> str:
    """Such as .ome.tif. The .1 of S24.1 is none."""
    return re.sub(r"(?:\.[a-z]\w*)+$", "", name.casefold())


def _several_rows(table: Table, reading: Reading, kept: Flags, slide: str) -> InputError:
    fault = f"the id {reading.repeated!r} in {reading.of_rows.described} has several rows"
    for column in sorted(table.columns, key=lambda c: not IMAGE_TITLES.fullmatch(c.key)):
        images = _images(reading.of_rows, [column], kept)
        # A measurement also tells the rows apart, but an image has many of them.
        has_many_rows = len(set(images)) ** 2 <= len(images)
        if images and (has_many_rows or IMAGE_TITLES.fullmatch(column.key)):
            return InputError(
                f"{fault}, as the table is of {len(set(images)):,} images; ",
                *_how_to_name_the_image(column, (image for (image,) in images), slide),
            )
    if reading.of_rows.rank < Rank.NAMED:
        return InputError(
            f"no column is titled as one of ids, and {reading.of_rows.described} repeats its "
            "values; add the objects' ids to the table, or name their column with ",
            Option("id_column"),
        )
    return InputError(
        f"{fault}; keep one row for each object, or name another column with ", Option("id_column")
    )


def image_of_rows(reading: Reading, slide: str, is_named: bool) -> str:
    """Words that name it, if the table does. It is for a join that nothing proves.

    Raises on signs that rows are of another image, unless the user has named the column of ids.
    """
    rows, said = reading.rows[reading.rows >= 0].tolist(), ""
    for column in (c for c in reading.witness.table.columns if IMAGE_TITLES.fullmatch(c.key)):
        texts = column.texts()
        images = list(dict.fromkeys(filter(None, (texts[row] for row in rows))))
        if len(images) > 1 and not is_named:
            raise InputError(
                f"the rows that match are of {len(images):,} images; ",
                *_how_to_name_the_image(column, images, slide),
                "; or if all are parts of this slide, say so with ",
                Option("id_column", reading.of_rows.column),
            )
        if len(images) == 1:
            said += f"; their {column.title!r} is {images[0]!r}"
    return said


def is_qupaths_table_of(reading: Reading, slide: str) -> bool:
    """QuPath names the image in each row, and its ids are never counted off."""
    image = next((c for c in reading.witness.table.columns if c.key == "image"), None)
    if image is None or reading.of_rows.key != "objectid" or reading.is_by_counts:
        return False
    texts = image.texts()
    named = {_without_suffixes(texts[row]) for row in reading.rows[reading.rows >= 0].tolist()}
    return named == {_without_suffixes(slide)}


def refuse_other_ids(
    reading: Reading, readings: list[Reading], of_rows: list[Ids], of_objects: list[Ids]
) -> None:
    """Small numbers match on any slide. Longer ids under one title on both sides must match too."""
    matching = {(r.of_rows.key, r.of_objects.key) for r in readings}
    named = (
        [i for i in own if i.rank is Rank.NAMED and not i.are_counts]
        for own in (of_rows, of_objects)
    )
    for theirs, ours in itertools.product(*named):
        if theirs.key == ours.key and (theirs.key, ours.key) not in matching:
            raise InputError(
                f"{theirs.described} has such as {theirs.texts[0]!r}, and that of the objects such "
                f"as {ours.texts[0]!r}, so the table seems another slide's; if it is not, say so "
                "with ",
                Option("id_column", reading.of_rows.column),
            )
