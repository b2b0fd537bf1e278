"""The second step: prepare the tissue of each slide, and cut it. A saved result is cut already."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Literal

from polydecomp.collection.pooling import shares_of
from polydecomp.collection.samples import only_listed
from polydecomp.cutting.batches import RegionWork, expected_seconds
from polydecomp.cutting.gaps import with_gaps
from polydecomp.cutting.workers import check_executor, executor_for
from polydecomp.designs import designs_in
from polydecomp.designs.design import Chooser, Shares
from polydecomp.errors import Infeasible
from polydecomp.formats.decoding.source import about
from polydecomp.model.options import Options
from polydecomp.model.result import Decomposition, Result
from polydecomp.model.slide import Region, Slide, origins_of
from polydecomp.reporting.advice import advice
from polydecomp.run.state import CutSlide, Observer, OpenSlide, Run, advanced
from polydecomp.tissue.preparation import ReadySlide, prepare_slide

# On what would win back leftovers, which takes time: with a list of remedies, or with bounds alone.
Advise = Literal["fully", "on bounds", "not"]


@dataclass(frozen=True, kw_only=True)
class _PreparedSlide(OpenSlide):
    ready: ReadySlide


@dataclass(frozen=True, kw_only=True)
class _StartedSlide(_PreparedSlide):
    work: RegionWork | Chooser
    gives_nothing: bool  # to the samples that it pools, as it has too little for one fragment


def cut_slides(
    run: Run[OpenSlide],
    observer: Observer,
    executor: Executor | None = None,
    advise: Advise = "fully",
) -> Run[CutSlide]:
    if run.experiment.slides[0].is_result:
        return run.each(lambda s: advanced(s, CutSlide, result=s.source, tissue=s.source))
    check_executor(executor)
    prepared = run.each(lambda slide: _prepared(slide, observer))
    pooled = shares_of([(s.ready.tissues, s.options, s.plan) for s in prepared.good])
    shares = dict(zip((slide.name for slide in prepared.good), pooled, strict=True))
    shared = _shared_seconds(prepared.good)
    with nullcontext(executor) if executor else executor_for(run.experiment, shared) as workers:
        # All slides start before any is waited for, so that the workers are never idle.
        started = prepared.each(lambda s: _started(s, workers, shares[s.name], advise))
        return started.each(lambda slide: _finished(slide, observer, advise), is_slow=True)


def _prepared(slide: OpenSlide, observer: Observer) -> _PreparedSlide:
    assert isinstance(slide.source, Slide)
    with observer.progress(slide.source.source), about(slide.path):
        return advanced(slide, _PreparedSlide, ready=prepare_slide(slide.source, slide.options))


def _choosers(slide: OpenSlide) -> list[Callable[..., Chooser]]:
    """Of the designs that take only some of the tissue."""
    designs = designs_in(slide.settings.given()) if slide.plan else ()
    return [design.chooser for design in designs if design.chooser]


def _shared_seconds(slides: Sequence[_PreparedSlide]) -> float:
    """About how long all regions take beside the longest, which one process must cut alone."""
    seconds = [
        each
        for slide in slides
        if not _choosers(slide)
        for each in expected_seconds(slide.ready.tissues, slide.options)
    ]
    return sum(seconds) - max(seconds, default=0.0)


def _started(
    slide: _PreparedSlide, workers: Executor | None, shares: Shares, advise: Advise
) -> _StartedSlide:
    with about(slide.path):
        if choosers := _choosers(slide):
            work: RegionWork | Chooser = choosers[0](
                slide.ready, slide.options, slide.plan, workers, shares
            )
        else:
            work = RegionWork(slide.ready.tissues, slide.options, workers, advise != "not")
    gives_nothing = bool(shares) and not any(shares.values())
    return advanced(slide, _StartedSlide, work=work, gives_nothing=gives_nothing)


def _finished(slide: _StartedSlide, observer: Observer, advise: Advise) -> CutSlide:
    ready, plan = slide.ready, slide.plan
    observer.starts_cutting(ready.slide)
    with observer.progress(ready.slide.source) as progress, about(slide.path):
        result = _result_of(slide.work.parts(progress), ready, slide.options)
        if not isinstance(slide.work, RegionWork):
            result = replace(result, advice=tuple(slide.work.shortfalls))
        else:
            if plan and plan.only_listed:  # first, so that no gap is kept from the others
                result = only_listed(result, plan)[0]
            if slide.options.gap:
                result = replace(result, decompositions=tuple(with_gaps(result, slide.options)))
            if advise == "fully" and result.leftovers:
                result = replace(
                    result, advice=tuple(advice(result, _regions(ready), ready.keep_out))
                )
    notes = slide.notes
    if slide.gives_nothing:
        notes += ("its share of each pooled sample is under one fragment, so the others give it",)
    elif plan and plan.slides and not result.fragments:
        causes = "".join(f"; {line}" for line in result.advice)
        raise Infeasible(f"{slide.path or slide.name}: no fragment could be made{causes}")
    return advanced(slide, CutSlide, result=result, tissue=ready.tissues, notes=notes)


def _result_of(parts: list[Decomposition], ready: ReadySlide, options: Options) -> Result:
    slide = ready.slide
    return Result(
        tuple(parts),
        options,
        slide.scale,
        slide.marks,
        slide.points,
        slide.source,
        notes=slide.notes,
        warnings=slide.repairs + slide.warnings,
        input_format=slide.format,
        drawn=slide.drawn,
        slide_name=slide.source,
        classes=slide.classes,
        reclassed_area=ready.reclassed_area,
        origin=next(iter(origins_of(slide.regions)), None),
        earlier=slide.earlier,
        zoning=slide.zoning,
        holders=slide.holders,
        metadata=slide.metadata,
    )


def _regions(ready: ReadySlide) -> Sequence[Region]:
    """One for each decomposition."""
    if ready.slide.zoning and ready.slide.zoning.has_zones:
        return [Region(t.tissue, t.name, t.label, t.number) for t in ready.tissues]
    return ready.slide.regions
