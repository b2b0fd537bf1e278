"""Which reading of a table is right, if that can be known.

Centres and areas decide between the readings where they can, and otherwise the ranks of their ids
do. If two readings are left that differ, the table is refused.
"""

import itertools
import re
from collections.abc import Iterator, Sequence

from polydecomp.errors import InputError, Option
from polydecomp.geometry.arrays import Flags
from polydecomp.joining.evidence import Verdict
from polydecomp.joining.ids import Ids, Rank
from polydecomp.joining.images import is_qupaths_table_of
from polydecomp.joining.readings import Reading
from polydecomp.model.units import typed

# A weaker reading is a rival all the same if it finds so many times the objects.
RIVAL_MATCH_FACTOR = 2
MIN_MATCHING_SHARE = 0.5  # of the rows or the objects, for a column without a title of ids
MIN_UUID_LENGTH = 32  # characters: ids so long are drawn at random, and recur on no other slide
_ROUNDED_ID = re.compile(r"\d[.,]?\d*[eE]\+(?:1[1-9]|[2-9]\d)")


def chosen(
    readings: list[Reading], kept: Flags, is_named: bool, slide: str
) -> tuple[Reading, list[str]]:
    """The one right reading and what is in doubt about it. `is_named`: the user gave the column."""
    candidates = [r for r in readings if r.repeated is None]
    # Where texts match, small numbers that match too do so by chance.
    candidates = [r for r in candidates if r.is_by_counts == candidates[0].is_by_counts]
    proven = [reading for reading in candidates if reading.is_proven]
    if not proven:  # what is disproved gives way only to an equal
        equals = [reading for reading in candidates if reading.rank == candidates[0].rank]
        disproved = [r for r in equals if r.evidence.verdict is Verdict.DISAGREES]
        if len(disproved) < len(equals):
            candidates = [reading for reading in candidates if reading not in disproved]
    best, *others = proven or candidates
    warnings = [*_on_a_slip_by_one(best, kept, is_named), *_on_the_evidence(best, is_named, slide)]
    for other in others:
        if _is_rival(other, best, kept):
            raise InputError(
                f"joining {best} and joining {other} give different cells, and the table has no "
                "centres or areas that decide; ",
                *_how_to_choose(best, other),
            )
    _refuse_numbers_for_texts(best, is_named)
    if not best.is_proven:
        _refuse_chance_matches(best, kept)
        warnings += _on_weak_ids(best, kept, is_named)
    return best, warnings


def _is_rival(other: Reading, best: Reading, kept: Flags) -> bool:
    if not other.differs_from(best) or other.evidence.verdict is Verdict.DISAGREES:
        return False
    if other.rank != best.rank:
        return other.rank[1] > Rank.COUNT and other.count > RIVAL_MATCH_FACTOR * best.count
    if other.of_rows is not best.of_rows:
        return True
    # One column fits two kinds of id. It is that in which each of its rows finds an object.
    if other.count < best.count == kept.sum():
        return False
    return best.of_objects.rank > Rank.COUNT  # counts have a refusal of their own


def _how_to_choose(one: Reading, other: Reading) -> tuple[str | Option, ...]:
    if one.of_rows.column != other.of_rows.column:
        options = (Option("id_column", reading.of_rows.column) for reading in (one, other))
        return "say which with ", next(options), " or ", next(options)
    return (
        f"title the column {one.of_objects.title!r} or {other.of_objects.title!r}, whichever it "
        "holds, and name it with ",
        Option("id_column"),
    )


def _on_the_evidence(best: Reading, is_named: bool, slide: str) -> Iterator[str]:
    for found in best.findings:
        if found.verdict is not Verdict.DISAGREES or (best.is_proven and found.kind == "areas"):
            continue
        titles = " and ".join(map(repr, found.titles))
        fault = f"joining {best}, the {found.kind} in {titles} are not those of the outlines"
        are_random = all(len(text) >= MIN_UUID_LENGTH for text in best.of_rows.texts if text)
        is_this_slides = are_random or is_qupaths_table_of(best, slide)
        if best.is_proven or is_this_slides or (is_named and found.is_doubtful):
            yield f"{fault}; check that the table is this slide's"
        else:
            way_out: tuple[str | Option, ...] = (f"remove {titles}",)
            if found.is_doubtful:
                way_out = (
                    "say that the ids are right with ",
                    Option("id_column", best.of_rows.column),
                )
            raise InputError(
                f"{fault}, so the table is another slide's or these are not its ids. If another "
                "column holds them, name it with ",
                Option("id_column"),
                f"; if the {found.kind} are of something else, ",
                *way_out,
            )


def _on_a_slip_by_one(best: Reading, kept: Flags, is_named: bool) -> Iterator[str]:
    """One program counts from 0, and another from 1."""
    theirs, ours = best.of_rows, best.of_objects
    for step in (1, -1) if theirs.are_counts and ours.are_counts else ():
        slipped = best.shifted(step, kept)
        remedy = f"{'add 1 to' if step > 0 else 'subtract 1 from'} each id in {theirs.described}"
        verdict = slipped.evidence.verdict
        if slipped.evidence.strength > best.evidence.strength and (
            slipped.is_proven
            or (verdict == best.evidence.verdict and slipped.count >= best.count - 1)
        ):
            raise InputError(
                f"joining {best}, the ids are off by one: the centres or areas are those of the "
                f"{'next' if step > 0 else 'previous'} object; {remedy}, or name another column "
                "with ",
                Option("id_column"),
            )
        if slipped.count > best.count and best.evidence.verdict == verdict == Verdict.UNKNOWN:
            doubt = f"joining {best}, the ids seem off by one, as more would match then"
            if not is_named:
                raise InputError(
                    f"{doubt}; {remedy}, or if they are right as they are, say so with ",
                    Option("id_column", theirs.column),
                )
            yield doubt


def _refuse_numbers_for_texts(best: Reading, is_named: bool) -> None:
    """Stored as a number, the id 1.10 has become that of another object, 1.1."""
    column = best.witness.table.named(best.of_rows.column or "")
    if is_named or column is None or not column.is_stated_numbers:
        return
    listed = set(best.of_rows.texts)
    for text in itertools.compress(best.of_objects.texts, best.rows < 0):
        if re.fullmatch(r"0\d+|\d+\.\d*0", text) and (twin := typed(float(text))) in listed:
            raise InputError(
                f"{best.of_rows.described} holds numbers, so its {twin} may be the id {twin!r} "
                f"or {text!r}; save the ids as text, or if they are right as they are, say so "
                "with ",
                Option("id_column", best.of_rows.column),
            )


def _refuse_chance_matches(best: Reading, kept: Flags) -> None:
    """A column without a title of ids may be a measurement, of which a few look like ids."""
    possible = min(int(kept.sum()), len(best.rows))
    if best.of_rows.rank is Rank.UNNAMED and best.count < MIN_MATCHING_SHARE * possible:
        raise InputError(
            f"only {best.count:,} of the values in {best.of_rows.described} are ids of objects; "
            "add the ids to the table, or if that column holds them, say so with ",
            Option("id_column", best.of_rows.column),
        )


def _on_weak_ids(best: Reading, kept: Flags, is_named: bool) -> Iterator[str]:
    """Of small numbers that nothing proves."""
    theirs, ours = best.of_rows, best.of_objects
    is_sure = best.has_shared_title or theirs.rank is ours.rank is Rank.NAMED
    if not best.is_by_counts or (is_sure and theirs.rank > Rank.COUNT):
        return
    is_one_to_one = best.count == kept.sum() and bool((best.rows >= 0).all())
    is_a_guess = theirs.rank is Rank.COUNT or (ours.rank is Rank.COUNT and not is_one_to_one)
    if is_a_guess and not is_named:
        cause = (
            f"{theirs.described} may only number the rows"
            if theirs.rank is Rank.COUNT
            else "the objects have no ids of their own"
        )
        raise InputError(
            f"{cause}, and the table has no centres or areas that prove a join. If it is right to "
            f"join {best}, say so with ",
            Option("id_column", theirs.column),
            "; if not, give both sides their ids under one title",
        )
    yield (
        f"nothing proves that it is right to join {best}; with the centres of the cells in the "
        "table, that would be checked"
    )


def refuse_rounded(of_rows: Sequence[Ids]) -> None:
    """A spreadsheet keeps 15 digits of a number, and the rest is lost for good."""
    for ids in of_rows:
        text = next(filter(_ROUNDED_ID.fullmatch, ids.texts), None)
        if text and ids.rank is Rank.NAMED:
            raise InputError(
                f"the ids in {ids.described} were rounded, such as {text}; take the table as its "
                "program wrote it, or save the ids as text"
            )
