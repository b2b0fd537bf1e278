"""The end of opening: each slide gets its metadata, and the column to balance must be known."""

from collections.abc import Sequence
from dataclasses import replace

from polydecomp.choices import NAME
from polydecomp.collection.sheet import DESCRIBING
from polydecomp.errors import InputError, Option, nearest
from polydecomp.joining.metadata import JoinedMetadata, metadata_for
from polydecomp.model.plates import is_none
from polydecomp.model.units import listed
from polydecomp.run.naming import spellings_of
from polydecomp.run.state import OpenSlide, Run


def with_metadata(run: Run[OpenSlide]) -> Run[OpenSlide]:
    """Raises if a table or the column is of no use to any slide."""
    joined = {
        s.name: metadata_for(s.settings, s.name, spellings_of(s), s.source.holders)
        for s in run.good
        if s.settings.metadata
    }
    for table in dict.fromkeys(filter(None, (slide.settings.metadata for slide in run.good))):
        slides = [slide for slide in run.good if slide.settings.metadata == table]
        for name, warning in _on_shared_rows(table, slides, joined).items():
            joined[name].warnings.append(warning)

    def described(slide: OpenSlide) -> OpenSlide:
        if (own := joined.get(slide.name)) is None:
            return slide
        # A later table adds to what a saved result knows.
        metadata = {name: dict(row) for name, row in slide.source.metadata.items()}
        for name, row in own.metadata.items():
            metadata[name] = metadata.get(name, {}) | dict(row)
        source = replace(slide.source, metadata=metadata)
        return replace(slide, source=source, warnings=(*slide.warnings, *own.warnings))

    run = run.with_good(map(described, run.good))
    _refuse_unknown_column(run.good)
    return run


def _on_shared_rows(
    table: str, slides: Sequence[OpenSlide], joined: dict[str, JoinedMetadata]
) -> dict[str, str]:
    """By slide, a warning if it takes the same rows as another. Raises if none takes any."""
    if not any(joined[slide.name].rows for slide in slides):
        names = [slide.name for slide in slides]
        holders = slides[0].source.holders
        example = f", nor one such as {holders.items[0].name!r} on it" if holders else ""
        raise InputError(Option("metadata"), f": no row of {table} names {listed(names)}{example}")
    owners: dict[int, str] = {}
    found = {}
    for slide in slides:
        own = joined[slide.name]
        others = {owners.setdefault(row, slide.name) for row in own.rows} - {slide.name}
        if others and own.is_by_slide:
            raise InputError(
                Option("metadata"),
                f": a row of {table} fits both {min(others)} and {slide.name}; name each slide so",
            )
        if others and not (slide.plan and slide.plan.pool_slides):
            found[slide.name] = (
                f"the same rows of {table} describe several slides; if that is not meant, add a "
                f"column `slide`, or give each its own table with {NAME} in its name"
            )
    return found


def _refuse_unknown_column(slides: Sequence[OpenSlide]) -> None:
    """Of a saved plan it was known, if only on a slide that is not at hand."""
    column = next((slide.settings.balance for slide in slides), None)
    if not column or is_none(column):
        return
    known = dict.fromkeys(DESCRIBING)
    for source in (slide.source for slide in slides):
        holders = source.holders.items if source.holders else ()
        for row in (*source.metadata.values(), *(holder.metadata for holder in holders)):
            known |= dict.fromkeys(row)
    if column.casefold() not in map(str.casefold, known):
        raise InputError(
            Option("balance"),
            f": the samples have no column {column!r}{nearest(column, known)}. ",
            Option("metadata"),
            " adds those of a table",
        )
