"""The maps of a run's slides, and on them the shapes that a list names."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from polydecomp.app.form import LISTS_OF_SHAPES, Part, Request
from polydecomp.collection.shape_lists import listed_cuts
from polydecomp.errors import InputError
from polydecomp.formats.writers.export import Export
from polydecomp.model.plates import words_of
from polydecomp.model.result import Result
from polydecomp.plotting.view_data import plates_of, view_data
from polydecomp.run.state import CutSlide, EncodedSlide


def views_of(slides: Sequence[CutSlide]) -> list[dict[str, Any]]:
    """A class has one colour on all slides, and each shows the whole plate if they share it."""
    classes = tuple(dict.fromkeys(name for slide in slides for name in slide.source.classes))
    exports = [
        slide.export if isinstance(slide, EncodedSlide) else Export(slide.result, slide.settings)
        for slide in slides
    ]
    if len(exports) > 1:
        exports = [replace(e, result=replace(e.result, classes=classes)) for e in exports]
    results = [export.result for export in exports]
    plates = plates_of(results) if results[0].plan and results[0].plan.slides else None
    return [
        view_data(export, getattr(slide.source, "keep_out", ()), plates)
        for export, slide in zip(exports, slides, strict=True)
    ]


def as_it_was_cut(request: Request) -> Request:
    """Without the lists, and with the order of the file whose numbers they give."""

    def without(part: Part, names: Sequence[str]) -> Part:
        fields, decided = (
            {n: v for n, v in own.items() if n not in names} for own in (part.fields, part.decided)
        )
        return replace(part, fields=fields, decided=decided)

    has_edits = any("edits" in slide.files for slide in request.slides)
    common = without(request.common, (*LISTS_OF_SHAPES, *["cut_width"] * (not has_edits)))
    return replace(
        request, common=common, slides=[without(s, LISTS_OF_SHAPES) for s in request.slides]
    )


def with_marked(view: dict[str, Any], result: Result, marking: str, typed: str) -> dict[str, Any]:
    """A slip in one item of the list does not hide the others."""
    marked = set()
    for word in words_of(typed):
        with contextlib.suppress(InputError):
            marked |= {(cut.plate, cut.number) for cut in listed_cuts(word, [result], marking)[0]}
    turns = {
        n for n, cut in enumerate(result.schedule.cuts, 1) if (cut.plate, cut.number) in marked
    }
    shapes = {
        key: [shape | {"isMarked": shape.get("order") in turns} for shape in view[key]]
        for key in ("pieces", "waste")
    }
    return view | shapes | {"marking": marking}
