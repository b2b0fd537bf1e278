"""A table of what is known of each slide, or of each core, lobule or animal on it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.columns import Column
from polydecomp.formats.decoding.headers import IMAGE_TITLES, plain_title
from polydecomp.formats.decoding.source import Source, about
from polydecomp.formats.decoding.tables import Table, table_in
from polydecomp.joining.names import slide_stem
from polydecomp.model.holders import TMA_CORE, WHOLE_SLIDE, Holders, Metadata
from polydecomp.model.settings import Settings
from polydecomp.model.units import listed

WITHIN = "within"


@dataclass(frozen=True)
class JoinedMetadata:
    metadata: Metadata
    rows: frozenset[int]  # those that it took
    is_by_slide: bool  # whether the table says which slide each row is of
    warnings: list[str]


def metadata_for(
    settings: Settings, slide: str, spellings: Collection[str], holders: Holders | None
) -> JoinedMetadata:
    """`spellings` are the ways to name the slide, in lower case."""
    with about(path := settings.metadata or ""):
        source = Source.open(path, settings.encoding, settings.decimal)
        table = table_in(source, lambda key: key == WITHIN or IMAGE_TITLES.fullmatch(key))
        of_slide, of_holder = _keys(table, holders)
        blank = [""] * len(table)
        # "NA" may well be a name or a group, so only an empty cell has no value.
        slides, names = (c.texts([""]) if c else blank for c in (of_slide, of_holder))
        others = (c for c in table.columns if c.heading and c not in (of_slide, of_holder))
        columns = {column.title: column.texts([""]) for column in others}
        found: dict[str, dict[str, str]] = {}
        stems = {slide_stem(spelling) for spelling in spellings}
        rows, strangers = set[int](), list[str]()
        for row, (text, name) in enumerate(zip(slides, names, strict=True)):
            is_own = slide_stem(text) in stems
            if not (is_own or (name and not text)):
                continue
            if (key := _holder_named(name, holders) if name else WHOLE_SLIDE) is None:
                strangers.append(name)
                continue
            rows.add(row)
            own = found.setdefault(key, {})
            for title, texts in columns.items():
                if texts[row] and (own.get(title) or texts[row]) != texts[row]:
                    raise InputError(
                        f"{name or text!r} has two rows, which give {title!r} as {own[title]!r} "
                        f"and {texts[row]!r}; keep one",
                        *_if_by_holder(holders, of_holder),
                    )
                own[title] = texts[row] or own.get(title, "")
    if not of_slide and holders and holders.by_name.keys() <= found.keys():
        strangers = []  # those rows may well be of other slides
    warnings = _on_gaps(found, strangers, f"{path} has", slide, holders if of_holder else None)
    return JoinedMetadata(found, frozenset(rows), of_slide is not None, warnings)


def _keys(table: Table, holders: Holders | None) -> tuple[Column | None, Column | None]:
    """The columns that name the slide and the holder."""
    images = (column for column in table.columns if IMAGE_TITLES.fullmatch(column.key))
    of_slide, of_holder = table.column("slide") or next(images, None), table.column(WITHIN)
    if holders and not of_holder:  # it may be titled as they are called
        own = table.column(plain_title(holders.title), *["tmacore"] * (holders.title == TMA_CORE))
        of_holder = own if own and any(_holder_named(t, holders) for t in own.texts()) else None
    if of_holder and not holders:
        raise InputError(f"its column {of_holder.title!r} needs ", Option("within"))
    if not (of_slide or of_holder):
        raise InputError(
            Option("metadata"),
            f" needs a column `slide` or `within`, and the table has {listed(table.headings)}",
        )
    return of_slide, of_holder


def _if_by_holder(holders: Holders | None, of_holder: Column | None) -> list[str]:
    is_likely = holders is not None and of_holder is None
    return [", or name each row's annotation in a column `within`"] * is_likely


def _holder_named(name: str, holders: Holders | None) -> str | None:
    """Letter case matters only where it tells two apart."""
    if holders is None or name in holders.by_name:
        return name if holders else None
    alike = [own for own in holders.by_name if own.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else None


def _on_gaps(
    found: Metadata, strangers: Sequence[str], lead: str, slide: str, holders: Holders | None
) -> list[str]:
    """On what has no row, on rows that name nothing, and on those that gainsay the input."""
    lines = [f"{lead} rows for {listed(strangers)}, which {slide} lacks"] if strangers else []
    if not found:
        return [f"{lead} no row for {slide}", *lines]
    items = holders.items if holders else ()
    if WHOLE_SLIDE not in found and (lacking := [h.name for h in items if h.name not in found]):
        lines.append(f"{lead} no row for {listed(lacking)} of {slide}")
    if changed := [
        f"{title} of {holder.name}"
        for holder in items
        for title, text in found.get(holder.name, {}).items()
        if text and holder.metadata.get(title, text) != text
    ]:
        lines.append(f"{lead} another value than {slide} for {listed(changed)}; the table's counts")
    return lines
