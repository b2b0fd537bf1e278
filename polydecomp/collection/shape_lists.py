"""The shapes that a list such as "A1, 17-19, 2:40-" names in the files for an instrument."""

import math
import re
from collections.abc import Sequence

from polydecomp.errors import InputError, Option
from polydecomp.model.laser import Cut
from polydecomp.model.plates import WELL, words_of
from polydecomp.model.result import Result

# A plate's number and a colon, perhaps; then a number or a range of them, or else wells.
_ITEM = re.compile(r"(?:(\d{1,6}):)?(?:(\d{1,9})(?:([-–])(\d{0,9}))?|(.*))")


def listed_cuts(text: str, results: Sequence[Result], keyword: str) -> list[list[Cut]]:
    """Of each result, in its order. Each item of the list must name a shape, and in one way."""
    if not (words := words_of(text)):
        raise InputError(Option(keyword), " names no shape and no well")
    chosen: list[set[tuple[int, int]]] = [set() for _ in results]
    for word in words:
        for own, cuts in zip(chosen, _named_by(word, results, keyword), strict=True):
            own.update((cut.plate, cut.number) for cut in cuts)
    return [
        [cut for cut in result.schedule.cuts if (cut.plate, cut.number) in own]
        for result, own in zip(results, chosen, strict=True)
    ]


def _named_by(word: str, results: Sequence[Result], keyword: str) -> list[list[Cut]]:
    def refusal(why: str) -> InputError:
        return InputError(Option(keyword), f": {word!r} {why}")

    item = _ITEM.fullmatch(word)
    assert item is not None  # its last choice takes anything
    plate, first, dash, last, wells = item.groups()
    files = [[c for c in r.schedule.cuts if not plate or c.plate == int(plate)] for r in results]
    if not any(files):
        raise refusal(f"names no shape, as there is none on plate {plate or 1}")
    if first:
        if sum(map(bool, files)) > 1:
            raise refusal(
                "is in the file of each slide; export one result at a time, or name wells"
            )
        if any(result.had_another_order for result, own in zip(results, files, strict=True) if own):
            raise refusal(
                "may be another shape now, since this result is of an earlier release that ordered "
                f"the cuts otherwise; name wells, or decompose with {Option('already_cut').flag} "
                "and the instrument's file"
            )
        low, high = int(first), int(last) if last else math.inf if dash else int(first)
        found = [[cut for cut in cuts if low <= cut.number <= high] for cuts in files]
        most = max(cut.number for cuts in files for cut in cuts)
        if not 1 <= low <= high or most < (high if last else low):
            raise refusal(f"is not among the shapes of the file, which are 1 to {most}")
        lack = "names only shapes that are lost already"
    else:
        if not all(WELL.fullmatch(end) for end in re.split("[-–:]", wells, maxsplit=1)):
            raise refusal("is no well, no number of a shape, and no range such as 17-19 or 17-")
        names = [set(r.wells.plan.layout.span(wells, keyword) if r.wells else ()) for r in results]
        found = [[c for c in cuts if c.well in own] for cuts, own in zip(files, names, strict=True)]
        lack = "names no well that gets a shape"
    if not any(found):
        raise refusal(lack)
    if len(plates := sorted({cut.plate for cuts in found for cut in cuts})) > 1:
        raise refusal(
            f"is on several plates; say which, as in {plates[0]}:{word} or {plates[1]}:{word}"
        )
    return found
