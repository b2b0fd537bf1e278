"""The end of the third step: `redo` and `lost`, on results whose shapes have been cut."""

from dataclasses import replace

from polydecomp.collection.second_try import to_cut_again, without_lost
from polydecomp.collection.shape_lists import listed_cuts
from polydecomp.errors import InputError, Option
from polydecomp.model.laser import Cut
from polydecomp.model.units import counted, listed
from polydecomp.run.state import CutSlide, Run, Stopped


def after_the_first_try(run: Run[CutSlide]) -> Run[CutSlide]:
    """A slide on which nothing is to be cut again leaves the run."""
    if not any(map(_list_of, run.good)):
        return run
    if run.stopped:  # the list may be about that slide, so it cannot be judged by the others
        return run.with_good(Stopped(slide, None) for slide in run.good)
    cuts: dict[str, list[Cut]] = {}
    for keyword, text in dict.fromkeys(filter(None, map(_list_of, run.good))):
        slides = [slide for slide in run.good if _list_of(slide) == (keyword, text)]
        # A list that a slide has of its own is about that slide alone.
        for own in [slides] if getattr(run.experiment, keyword) == text else ([s] for s in slides):
            found = listed_cuts(text, [slide.result for slide in own], keyword)
            if not any(cut.fragment is not None for each in found for cut in each):
                raise InputError(Option(keyword), " names only waste, and no fragment of a sample")
            cuts |= zip((slide.name for slide in own), found, strict=True)
    if not any(slide.settings.redo is not None for slide in run.good):
        return run.with_good(_without_lost(s, cuts.get(s.name, [])) for s in run.good)
    if any(slide.settings.lost is not None for slide in run.good):
        raise InputError(
            Option("redo"),
            " writes only the shapes to cut again, and ",
            Option("lost"),
            " all that the wells hold, so give each in a command of its own",
        )
    again = [s for s in run.good if any(c.fragment is not None for c in cuts.get(s.name, ()))]
    return replace(run, slides=tuple(_to_cut_again(slide, cuts[slide.name]) for slide in again))


def _list_of(slide: CutSlide) -> tuple[str, str] | None:
    """The keyword that gives it, and its text."""
    given = slide.settings.given()
    return next(((name, given[name]) for name in ("redo", "lost") if name in given), None)


def _without_lost(slide: CutSlide, cuts: list[Cut]) -> CutSlide:
    if not cuts:
        return slide
    result, note = without_lost(slide.result, cuts), f"lost: {_described(slide, cuts)}"
    return replace(slide, result=result, changes=(*slide.changes, note))


def _to_cut_again(slide: CutSlide, cuts: list[Cut]) -> CutSlide:
    result = to_cut_again(slide.result, cuts)
    note = f"redo: {_described(slide, cuts)}; all other shapes count as gone from the slide"
    return replace(slide, result=result, tissue=result, changes=(*slide.changes, note))


def _described(slide: CutSlide, cuts: list[Cut]) -> str:
    """By their names too, which the instrument shows, so that a wrong number is seen."""
    pieces = slide.result.fragment_pieces
    names = [
        f"{cut.number}: {'waste' if cut.fragment is None else pieces[cut.fragment].name}"
        + f" ({cut.well})" * bool(cut.well)
        for cut in cuts
    ]
    return f"{counted(len(cuts), 'shape')}, {listed(names)}"
