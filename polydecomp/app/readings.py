"""What a dropped file can be in the open experiment. The command's readers and joins decide."""

import contextlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path
from typing import Any

from polydecomp.app.cache import Cache
from polydecomp.app.contents import ANY_TABLE, kind_of
from polydecomp.app.facts import defaults_for
from polydecomp.app.form import CHECKED, Part, Request, Upload
from polydecomp.app.outputs import POINTS_OF, decided, experiment_of
from polydecomp.app.point_tables import doubt_on_points, landmark_lines, mark_lines, names_the_stage
from polydecomp.app.slides import BEARS_ON_READING, SlideFault, read_whole, reading_of, titles_of
from polydecomp.collection.requests import plate_of_table
from polydecomp.collection.tables import read_table, rows_for_slide
from polydecomp.edits.belonging import PIECE_NAME, owner_among
from polydecomp.edits.changes import edits_of, read_edits
from polydecomp.errors import InputError, Option
from polydecomp.formats.decoding.source import Source
from polydecomp.formats.decoding.tables import table_in
from polydecomp.formats.detection import DIALECTS
from polydecomp.formats.paths import holds_result
from polydecomp.formats.readers.alignment import keypoints_in, matrix_in
from polydecomp.formats.readers.side_files import SideFiles
from polydecomp.joining.metadata import metadata_for
from polydecomp.joining.names import slide_stem
from polydecomp.joining.runs import RUN_HEADINGS
from polydecomp.joining.samples import Samples, keys_in, rows_of_samples
from polydecomp.joining.values import KEY_HEADINGS, with_table
from polydecomp.model.experiment import INPUT, RESULT, Experiment
from polydecomp.model.plan import BY_TABLE, WellPlan
from polydecomp.model.plates import spelled
from polydecomp.model.result import Result
from polydecomp.model.settings import Settings, changed
from polydecomp.model.slide import Slide
from polydecomp.model.units import Scale, counted, listed
from polydecomp.plotting.underlay import underlay
from polydecomp.replay.program import program_of
from polydecomp.run.naming import name_slides, spellings_of
from polydecomp.run.opening import open_slides
from polydecomp.run.state import CutSlide, Observer

TRIED_PIXELS = 256  # along a side, of a scan. Any other image is decoded whole.
# As in a.edits, a_cells and a.leica.2. A bare number or letter tells slides apart, as in S24.1.
WORD_AFTER_NAME = re.compile(r"(?<=.)[._ -][^\W\d_]{2,}(?:\.\d+)?$")


@dataclass(frozen=True)
class Reading:
    role: str
    said: str  # what it does, after the file's name
    slides: tuple[int, ...] = ()  # none if it holds for all
    fields: dict[str, Any] = field(default_factory=dict)  # filled in, in place of keeping the file
    doubt: str = ""  # why it counts only when nothing else is left
    is_final: bool = False  # whether the layout is a program's own, so that no other reading counts


class Trial:
    """Each role has a method that gives the readings in it, one to choose from, or raises."""

    def __init__(self, request: Request, cache: Cache, file: Upload, only: int | None) -> None:
        """`only` is the slide that the user has named."""
        self.request, self.cache, self.file, self.only = request, cache, file, only
        self.titles, self.is_table = titles_of(request), kind_of(file.path) == ANY_TABLE

    def readings(self, role: str) -> list[Reading]:
        found: list[Reading] = getattr(self, f"_as_{role}")()
        return found

    def _as_input(self) -> list[Reading]:
        slide = self.cache.read(self.file.path, Settings())
        regions = (*slide, *slide.keep_out)
        if slide.format == "geojson" and any(PIECE_NAME.fullmatch(r.name or "") for r in regions):
            raise HoldsPieces(
                "these are the fragments of a result, as QuPath exports them. Cut anew, they would "
                "also collect what the result left uncut"
            )
        doubt = doubt_on_points(self._source()) if slide.format == "table" else ""
        if slide.format == "table" and names_the_stage(self._source()):
            doubt = "it has columns of the stage, as landmarks do"
        said = f"holds {counted(len(slide), 'region')}"
        return [Reading(INPUT, said, doubt=doubt, is_final=slide.format in DIALECTS)]

    def _as_result(self) -> list[Reading]:
        self.cache.load(self.file.path)
        return [Reading(RESULT, "opens as it was saved")]

    def _as_instrument(self) -> list[Reading]:
        program_of([(1, self._source())])
        said = "is taken as a file to check"
        return self._for_a_slide(CHECKED, lambda _: said) or [Reading(CHECKED, said)]

    def _as_image(self) -> list[Reading]:
        underlay(self.file.path, (0, 0, TRIED_PIXELS, TRIED_PIXELS), Scale(), None)
        return self._for_a_slide("image", lambda _: "lies under the outlines")

    def _as_already_cut(self) -> list[Reading]:
        (self._as_result if holds_result(self.file.path) else self._as_instrument)()
        return self._for_a_slide("already_cut", lambda _: "counts as cut already")

    def _as_align(self) -> list[Reading]:
        if matrix_in(source := self._source()) is None and keypoints_in(source) is None:
            if self.only is None:  # pairs of points look like many a table
                raise InputError("it is no 3 by 3 matrix, and no file of Xenium's keypoints")
            SideFiles().pairs([self.file.path], self._held(self.only).points, "align")
        found = self._for_a_slide("align", lambda _: "moves the outlines")
        return [replace(each, is_final=True) for each in found]

    def _as_edits(self) -> list[Reading]:
        file, results = read_edits(self.file.path), self._results()
        if len(results) > 1 and self.only is None:
            with contextlib.suppress(InputError):  # then each is tried, and says why not
                self.only = owner_among(results, file.outlines)

        def applied(at: int) -> str:
            edits_of(results[at], file)
            if results[at].is_tried:
                raise InputError("the shapes of this result have been cut, so they cannot change")
            return "holds edits, which are applied and listed under the map"

        return self._for_a_slide("edits", applied)

    def _as_measurements(self) -> list[Reading]:
        rows: dict[int, frozenset[int]] = {}

        def joined(at: int) -> str:
            own, slide = reading_of(self.request, at), self.request.slides[at]
            own = changed(own, measurements=self.file.path, objects="cells", class_by=None)
            whole = read_whole(slide.source.path, own, self.cache)
            rows[at] = whole.joined_rows
            note = next(note for note in whole.notes if note.startswith("joined "))
            if not re.search(r"rows?, for .* cells?\b", note):
                raise InputError("its rows are those of the annotations, and not of the cells")
            return f"is joined to the cells: {note.removeprefix('joined ')}"

        found = self._for_a_slide("measurements", joined)
        if len(found) > 1 and not any(one & other for one, other in combinations(rows.values(), 2)):
            return [Reading("measurements", "is joined to the cells", tuple(rows))]
        return found

    def _as_calibration(self) -> list[Reading]:
        if self.is_table and names_the_stage(self._source()):
            return []
        doubt = doubt_on_points(self._source()) if self.is_table else ""
        return [replace(each, doubt=doubt) for each in self._points("calibration", mark_lines)]

    def _as_stage_points(self) -> list[Reading]:
        is_meant = names_the_stage(self._source())
        return self._points("stage_points", landmark_lines) if is_meant else []

    def _points(self, name: str, read: Callable[..., list[str]]) -> list[Reading]:
        """They are typed in, so that they can be moved, and are saved with the experiment."""
        lines: dict[int, list[str]] = {}

        def said(at: int) -> str:
            side_files = self._side_files()
            lines[at] = read(self.file.path, self._held(at), side_files)
            doubts = (text.removeprefix(f"{self.file.path}: ") for text in side_files.warnings)
            return "; ".join([f"fills in {Option(name).flag}", *doubts])

        found = self._for_a_slide(name, said)
        return [replace(each, fields={name: lines[each.slides[0]]}) for each in found]

    def _as_wells(self) -> list[Reading]:
        names = {name.casefold() for title in self.titles for name in (title, Path(title).stem)}
        table = self._side_files().well_table(self.file.path, names)
        plate = plate_of_table({spelled(row.well) for row in table})
        WellPlan(BY_TABLE, table, plate=plate, more_plates=True)  # refuses wells of no plate
        pairs = [
            (piece, row)
            for slide in self._cut()
            for piece, row in zip(
                slide.result.pieces,
                read_table(
                    slide.result.pieces,
                    rows_for_slide(table, spellings_of(slide)),
                    slide.result.input_format == "mask",
                ).rows,
                strict=True,
            )
            if row
        ]
        if not pairs:
            raise InputError(
                f"nothing that is collected is called {listed([r.key for r in table])}"
            )
        is_known = all((p.plate, p.well) == (r.plate, spelled(r.well)) for p, r in pairs if p.well)
        doubt = "the result has these wells already" * (is_known and self.request.is_saved)
        said = f"gives {counted(len({row.place for _, row in pairs}), 'well')}"
        return [Reading("wells", said, doubt=doubt)]

    def _as_metadata(self) -> list[Reading]:
        rows, settings = set[int](), self._settings(metadata=self.file.path)
        for at, title in enumerate(self.titles):
            held = self._held(at)
            names = {title.casefold(), getattr(held, "slide_name", "").casefold()} - {""}
            rows |= metadata_for(settings, title, names, held.holders).rows
        if not rows:
            raise InputError(f"no row names {listed(self.titles)}")
        return [
            Reading("metadata", f"adds {counted(len(rows), 'row')} of metadata to the plate map")
        ]

    def _as_values(self) -> list[Reading]:
        """For all slides if it can be, as a plate that they share is measured as a whole."""
        everyone = tuple(range(len(self.titles)))
        if len(everyone) > 1:
            with contextlib.suppress(InputError):
                return [Reading("values", self._with_values(everyone), everyone)]
        return self._for_a_slide("values", lambda at: self._with_values([at]))

    def _with_values(self, places: Sequence[int]) -> str:
        runs = self.request.common.files.get("runs")
        settings = self._settings(values=self.file.path, runs=runs and runs[0].path)
        results = [{RESULT: self.request.slides[at].source.path} for at in places]
        named = name_slides(Experiment(results, **settings.given()), self.cache.load)
        notes = dict.fromkeys(slide.notes[0].rstrip(":") for slide in open_slides(named).whole())
        return f"is drawn on the map: {'; '.join(notes)}"

    def _as_runs(self) -> list[Reading]:
        table = table_in(self._source(), KEY_HEADINGS.__contains__)
        for result, slide in zip(self._results(), self.request.slides, strict=True):
            keys = keys_in(table, samples := Samples(result, ()))
            if keys is None or table.column(*RUN_HEADINGS) is None:
                raise InputError("it needs a column `run`, and a column `well` or `sample`")
            rows_of_samples(table, keys, samples)
            if values := slide.files.get("values"):
                with_table(result, self._settings(values=values[0].path, runs=self.file.path))
        return [Reading("runs", "says which run is which sample")]

    def _for_a_slide(self, role: str, tried: Callable[[int], str]) -> list[Reading]:
        """Where it fits several, the slide that it is named like has it."""
        found, errors = [], dict[int, InputError]()
        for at in range(len(self.titles)) if self.only is None else [self.only]:
            try:
                found.append(Reading(role, tried(at), (at,)))
            except InputError as error:
                errors[at] = error
        if errors and not found:
            raise errors.get(self.request.shown, next(iter(errors.values())))
        whole = slide_stem(self.file.name)
        for stem in (whole, WORD_AFTER_NAME.sub("", whole)):
            if named := [each for each in found if stem in self._stems(each.slides[0])]:
                return named
        return found

    def _stems(self, at: int) -> tuple[str, str]:
        source = self.request.slides[at].source
        slide = self.cache.load(source.path).slide_name if self.request.is_saved else ""
        return slide_stem(source.name), slide_stem(slide)

    def _side_files(self) -> SideFiles:
        settings = self._settings()
        return SideFiles(settings.encoding, settings.decimal)

    def _source(self) -> Source:
        return self._side_files().open(self.file.path)

    def _settings(self, **more: Any) -> Settings:
        """Those that say how a table is read."""
        fields = self.request.common.fields
        fields = fields | (self.request.slides[self.request.shown].fields if self.titles else {})
        kept: dict[str, Any] = {
            name: fields[name] for name in ("id_column", "encoding", "decimal") if name in fields
        }
        return Settings(**Part(kept).options | {name: v for name, v in more.items() if v})

    def _results(self) -> list[Result]:
        return [self.cache.load(slide.source.path) for slide in self.request.slides]

    def _held(self, at: int) -> Slide | Result:
        slide = self.request.slides[at]
        if self.request.is_saved:
            return self.cache.load(slide.source.path)
        return read_whole(slide.source.path, reading_of(self.request, at), self.cache)

    def _cut(self) -> list[CutSlide]:
        """A table's keys may name fragments. If the form has a fault, a first guess is cut."""
        common = self.request.common
        fields = {
            n: v for n, v in common.fields.items() if n not in ("only_listed", "fill_unlisted")
        }
        files = {role: own for role, own in common.files.items() if role != "wells"}
        with contextlib.suppress(InputError, SlideFault):
            return self._cut_as(replace(self.request, common=Part(fields, files)))

        def bare(part: Part) -> Part:
            kept = BEARS_ON_READING if not self.request.is_saved else ()
            own = {role: u for role, u in part.files.items() if role in (INPUT, RESULT, *kept)}
            return Part({n: v for n, v in part.fields.items() if n in kept}, own)

        first, common = self._held(0), bare(common)
        if isinstance(first, Slide):
            common.fields.update(defaults_for(first, {}))
        return self._cut_as(Request("cut", common, list(map(bare, self.request.slides))))

    def _cut_as(self, request: Request) -> list[CutSlide]:
        experiment = experiment_of(decided(request, self.cache)[0], POINTS_OF)
        opened = open_slides(name_slides(experiment, self.cache.load), self.cache.read)
        return self.cache.cut(opened, Observer()).whole()


class HoldsPieces(InputError):
    """The file has outlines, but they are most likely the edits of a result."""
