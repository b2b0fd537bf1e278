"""What came of many slides: a table with a row for each, and each remark once."""

import re
from collections.abc import Iterable, Sequence

from polydecomp.choices import NAME
from polydecomp.cli.messages import DONE, NO_RESULT, report, say, tell_rescue, warn
from polydecomp.collection.sheet import well_contents
from polydecomp.errors import described
from polydecomp.formats.paths import on_disk
from polydecomp.model.plates import well_title
from polydecomp.model.slide import Slide
from polydecomp.model.units import counted, printable
from polydecomp.reporting.summary import kept_share, summary_rows
from polydecomp.run.state import EncodedSlide, Run, Stopped

MANY_SLIDES = 4  # the summaries of fewer, some 25 lines each, can still be read one by one
COLUMNS = ("slide", "regions", "fragments", "collected", "kept", "plate", "wells", "replay", "")
RIGHT_ALIGNED = ("regions", "fragments", "collected", "kept")
# With the noun that it counts, so that "1 cell" is like "2 cells". The 1 of well A1 is no number.
COUNT_IN_TEXT = re.compile(r"(?<!\w)-?\d+(?:[,.]\d+)*(?:e[-+]\d+)?(?:( \w+?)s?\b)?")
Lines = Iterable[tuple[str, Iterable[str]]]  # the name of each slide, and what is said of it


def tell_many(done: Run[EncodedSlide], read: dict[str, Slide]) -> list[int]:
    """`read` has the slides that came to be cut, by name. Returns the exit codes, in any order."""
    good, names = done.good, [slide.name for slide in done.everyone]
    terms = {slide.name: _terms(slide, done) for slide in good}
    for label in ("bounds", "collected", "plate", "replay"):
        found = _slides_by_line((name, [own[label]]) for name, own in terms.items() if label in own)
        for text, own in found.items():
            whose = f" ({_named(own, names)})" if len(own) < len(good) else ""
            say(printable(f"{label:<10} {text}{whose}"))
    say(*_aligned([_row(slide) for slide in done.slides]))

    changes = _once(((s.name, s.changes) for s in good), names)
    for line in changes + _like_once(((s.name, s.notes) for s in good), names):
        say(printable(line))
    for line in _like_once(((name, s.notes) for name, s in read.items()), names):
        warn(line, "note")
    warnings = [(name, s.warnings) for name, s in read.items()]
    warnings += [(s.name, (*s.late_warnings, *s.all_warnings)) for s in good]
    repairs = _like_once(((name, s.repairs) for name, s in read.items()), names)
    for line in repairs + _once(warnings, names):
        warn(line)
    for line in _once(((s.name, [s.fault]) for s in good if s.fault), names):
        warn(line, "polydecomp: error")
    codes = [NO_RESULT if slide.fault else DONE for slide in good] + _report_errors(done, names)

    if count := sum(len(slide.files) for slide in good):
        patterns = dict.fromkeys(pattern for slide in good for pattern in _patterns(slide))
        say(printable(f"wrote      {counted(count, 'file')}: {', '.join(patterns)}"))
    for slide in done.stopped:
        tell_rescue(slide.files)
    return codes


def _terms(slide: EncodedSlide, done: Run[EncodedSlide]) -> dict[str, str]:
    """What the slides mostly have in common, and so needs no column."""
    result, terms = slide.result, {"bounds": dict(summary_rows(slide.result))["bounds"]}
    if width := result.options.cut_width:
        terms["collected"] = f"after the burn, at a cut width of {result.scale.show_length(width)}"
    if wells := result.wells:
        whose = "shared by the slides" if done.is_shared else "each slide has its own"
        waste = f"; waste into {wells.discard}" if wells.discard else ""
        terms["plate"] = f"{wells.plan.layout.title}, {whose}{waste}"
    if verdict := slide.export.rows.get("replay"):
        terms["replay"] = verdict[verdict.index("at a cut width") :]
    return terms


def _row(slide: EncodedSlide | Stopped) -> dict[str, str]:
    if isinstance(slide, Stopped):
        outcome = "failed" if slide.error else "stopped, as it shares the plate"
        return {"slide": printable(slide.slide.name), "": outcome}
    result = slide.result
    row = {
        "slide": printable(slide.name),
        "regions": dict(summary_rows(result))["regions"],
        "fragments": f"{len(result.fragments):,}",
        "collected": result.scale.show_area(result.net_area),
        "kept": "unknown" if any(part.incomplete for part in result) else kept_share(result),
        "replay": slide.export.rows.get("replay", "").partition(" at ")[0],
        "": "failed" if slide.fault else "",
    }
    if result.wells and (held := well_contents([result], with_empty=False)):
        plates, order = result.wells.plates, result.wells.plan.layout.wells
        titles = [well_title(each.plate, each.well, len(plates) > 1) for each in held]
        places = [each.plate * len(order) + order.index(each.well) for each in held]
        row["plate"] = _range(list(map(str, plates)), plates)
        row["wells"] = f"{len(held):,} ({_range(titles, places)})"
    return row


def _range(titles: Sequence[str], places: Sequence[int]) -> str:
    """The first and the last. It is never taken for more than it holds."""
    has_gaps = places[-1] - places[0] >= len(places)
    return "among " * has_gaps + "-".join(dict.fromkeys((titles[0], titles[-1])))


def _aligned(rows: Sequence[dict[str, str]]) -> list[str]:
    columns = []
    for title in COLUMNS:
        if any(cells := [row.get(title, "") for row in rows]):
            pad = str.rjust if title in RIGHT_ALIGNED else str.ljust
            width = max(map(len, (title, *cells)))
            columns.append([pad(cell, width) for cell in (title, *cells)])
    return ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]


def _slides_by_line(lines: Lines) -> dict[str, list[str]]:
    """Each different line, with the slides that it holds for."""
    found: dict[str, list[str]] = {}
    for name, own in lines:
        for line in dict.fromkeys(own):
            found.setdefault(line, []).append(name)
    return found


def _named(some: Sequence[str], names: Sequence[str]) -> str:
    if not (rest := [name for name in names if name not in some]):
        return "all slides"
    if len(rest) < len(names) - len(rest):
        return f"all slides but {', '.join(rest)}"
    return ", ".join(name for name in names if name in some)


def _once(lines: Lines, names: Sequence[str]) -> list[str]:
    """Lines that differ only in their slide's name are one, with {name} in its place."""
    lines = [(name, {_unnamed(line, name): line for line in own}) for name, own in lines]
    written = {form: line for _, own in lines for form, line in own.items()}
    return [
        f"{_named(own, names)}: {form if len(own) > 1 else written[form]}"
        for form, own in _slides_by_line(lines).items()
    ]


def _unnamed(text: str, name: str) -> str:
    return re.sub(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", NAME, text)


def _like_once(lines: Lines, names: Sequence[str]) -> list[str]:
    """A line also stands for those of other slides that differ from it only in their numbers."""
    said_of, alike = _slides_by_line(lines), dict[str, list[str]]()
    for line, own in said_of.items():
        form = COUNT_IN_TEXT.sub(r"#\1", line)
        fitting = (
            first
            for first, slides in alike.items()
            if COUNT_IN_TEXT.sub(r"#\1", first) == form and set(slides).isdisjoint(own)
        )
        alike.setdefault(next(fitting, line), []).extend(own)
    return [
        f"{_named(said_of[line], names)}: {line}"
        + f" (with other numbers, this holds for {_named(slides, names)})"
        * (slides != said_of[line])
        for line, slides in alike.items()
    ]


def _report_errors(done: Run[EncodedSlide], names: Sequence[str]) -> list[int]:
    failed = {s.slide.name: (s.slide.path, s.error) for s in done.stopped if s.error}
    codes = []
    for line, own in _slides_by_line(
        (name, [described(e)]) for name, (_, e) in failed.items()
    ).items():
        path, error = failed[own[0]]
        is_named = len(own) == 1 and line.startswith(f"{path}: ")
        codes.append(report(error, "" if is_named else f"{_named(own, names)}: "))
    return codes


def _patterns(slide: EncodedSlide) -> list[str]:
    """The names of its written files, with {name} for its own."""
    written = [path for path in slide.targets.all if slide.files.keys() & on_disk(path)]
    return [_unnamed(str(path), slide.name) for path in written]
