"""All that a user can ask for. Imports no library, so that --help is quick.

The options of the cutter are declared in `Options`, those of a design in its module, and all
others here.
"""

import ast
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import Field, dataclass, field, fields
from pathlib import Path
from typing import Any, TypeVar

from polydecomp import choices
from polydecomp.errors import InputError, Option, nearest
from polydecomp.model import declarations
from polydecomp.model.declarations import (
    AREA,
    DESIGNS,
    DRAWING,
    FACTOR,
    FILES,
    FLAG_GROUPS,
    INSTRUMENT_GROUP,
    NO_FLAG,
    PLATE_GROUP,
    READING,
    RUNNING,
    SAMPLES_GROUP,
    SWITCH,
    TEXT,
    Declared,
    Need,
    choice,
    option,
    whole,
)
from polydecomp.model.options import OPTION_FIELDS
from polydecomp.model.units import Quantity

T = TypeVar("T")

A_LEICA_FILE = Need(
    "a Leica file to read or write", lambda given, kind: given.writes(".xml") or kind == "leica"
)
A_PALM_FILE = Need("a PALM file (.txt) to write", lambda given, _: given.writes(".txt"))
A_RANDOM_CHOICE = Need(
    "--replicates or --shuffle-wells", lambda given, _: given.replicates or given.shuffle_wells
)
A_PICTURE = Need("--plot or a report", lambda given, _: given.plot or given.writes(".html"))
A_PLOT = Need("--plot", lambda given, _: given.plot)
A_SHEET = Need(
    "--plate-map, --balance or a result file",
    lambda given, _: given.plate_map or given.balance or given.writes("json") or not given.output,
)
AN_IMAGE = Need("--image", lambda given, _: given.image is not None)


def _options_of_designs() -> Iterator[tuple[str, Field[Any]]]:
    """Each design's `OPTIONS` are read as data, since importing it would load the whole cutter."""
    for path in sorted((Path(__file__).parents[1] / "designs").glob("[a-z]*.py")):
        for line in ast.parse(path.read_bytes()).body:
            if isinstance(line, ast.Assign) and ast.unparse(line.targets[0]) == "OPTIONS":
                for name, stated in ast.literal_eval(line.value).items():
                    yield name, option(getattr(declarations, stated.pop("kind")), DESIGNS, **stated)


def _with_all_options(settings: type[T]) -> type[T]:
    """Adds the fields that are declared elsewhere, and puts all in the order of their groups."""
    own = {name: vars(settings)[name] for name in settings.__annotations__}
    declared = {name: each.metadata["declared"] for name, each in (own | OPTION_FIELDS).items()}
    for name, each in _options_of_designs():
        assert name not in declared, f"the option {name} is declared twice"
        declared[name] = each.metadata["declared"]
    groups = [*FLAG_GROUPS, NO_FLAG]
    names = sorted(declared, key=lambda name: groups.index(declared[name].group))
    settings.__annotations__ = dict.fromkeys(names, Any)
    for name, each in declared.items():
        setattr(settings, name, field(default=each.kind.unset, metadata={"declared": each}))
    return settings


@dataclass(frozen=True, kw_only=True, init=False, repr=False)
@_with_all_options
class Settings:
    """What the user asked for, checked. Lengths and areas wait for the scale of their slide."""

    output: tuple[str, ...] = option(
        declarations.OUTPUTS,
        FILES,
        "the extension picks the format: .geojson (QuPath), .csv, .xml (Leica), .txt (Zeiss PALM), "
        ".zip (ImageJ), .tif (labels), .parquet or .html (report); may repeat. {name} stands for "
        "the slide, and {plate} allows more plates",
    )
    plate_map: str | None = option(
        declarations.OUTPUT,
        FILES,
        "write the sample sheet: what each well holds",
        "FILE.csv",
        per_slide=False,
    )
    plot: str | None = option(
        declarations.OUTPUT, FILES, "draw the result into a .png, .svg or .pdf file"
    )
    save_experiment: str | None = option(
        declarations.OUTPUT,
        FILES,
        "write this command as a file for `polydecomp run`",
        "FILE.toml",
        per_slide=False,
    )
    already_cut: tuple[str, ...] = option(
        declarations.INPUTS,
        FILES,
        "results or instrument files of earlier cuts on this slide: that tissue is gone, and its "
        "wells stay free",
        on_results=False,
    )
    edits: str | None = option(
        declarations.INPUT_FILE,
        FILES,
        "QuPath's export of all objects, after the pieces were edited there",
        on_outlines=False,
    )

    pixel_size: Quantity | None = option(
        declarations.measure(1, signed=True, words=["auto"]),
        READING,
        "µm to a pixel; auto takes it from QuPath's cell areas",
        "UM",
    )
    classes: tuple[str, ...] = option(
        declarations.NAMES, READING, "take only this class or name; may repeat"
    )
    exclude: tuple[str, ...] = option(
        declarations.NAMES, READING, "subtract all that lies within this class or name; may repeat"
    )
    ignore: tuple[str, ...] = option(
        declarations.NAMES, READING, "treat this class or name as not drawn; may repeat"
    )
    objects: str | None = option(
        choice(choices.OBJECTS),
        READING,
        "which objects are regions (default: annotations, and cells outside them); in a file "
        "without cells, cells makes one of each polygon or label",
    )
    within: str | None = option(
        TEXT,
        READING,
        "keep the samples apart by the annotation of this class that holds them; core means "
        "QuPath's TMA cores",
        "CLASS",
    )
    measurements: str | None = option(
        declarations.TABLE, READING, "join the table's columns to the objects, by their ids"
    )
    id_column: str | None = option(
        TEXT,
        READING,
        "the table's column that holds the ids; a property of that name holds the objects'",
        on_results=True,
    )
    class_by: str | None = option(
        TEXT, READING, "take the class from this property, column or measurement"
    )
    where: tuple[str, ...] = option(
        declarations.NAMES,
        READING,
        "collect only objects for which it holds; also <, <=, >=, = and !=; may repeat",
        "'NAME > VALUE'",
    )
    downsample: float | None = option(
        FACTOR, READING, "the input is F times coarser than its image"
    )
    align: tuple[str, ...] = option(
        declarations.POINTS,
        READING,
        "move the input into another image: three or more X,Y=X,Y or NAME=X,Y, or a file of them; "
        "or a file with a 3 by 3 matrix, and then forward, inverse or xenium",
    )
    background: str | None = option(
        TEXT, READING, "the value or #colour of a mask that is not tissue (default: 0)", "VALUE"
    )
    encoding: str | None = option(
        TEXT, READING, "of text that is not Unicode, such as cp1251 or shift_jis", on_results=True
    )
    decimal: str | None = option(
        choice(choices.DECIMAL_MARKS),
        READING,
        "a table's decimal mark, where it is ambiguous",
        on_results=True,
    )

    wells: str | tuple[tuple[str, str], ...] | None = option(
        declarations.GROUPING,
        SAMPLES_GROUP,
        "a well for each class, region or fragment; position, to lay voxels out as on the slide; "
        "or a table, plate grid or dictionary",
    )
    only_listed: bool | None = option(SWITCH, SAMPLES_GROUP, "what the table lacks stays uncut")
    fill_unlisted: bool | None = option(
        SWITCH, SAMPLES_GROUP, "what the table lacks gets free wells, one for each class"
    )
    well_area: Quantity | None = option(
        AREA, SAMPLES_GROUP, "pool fragments into wells of about this area"
    )
    metadata: str | None = option(
        declarations.TABLE,
        SAMPLES_GROUP,
        "more columns for the sample sheet, by the table's column slide or within",
        need=A_SHEET,
    )
    seed: int | None = option(
        whole(0),
        SAMPLES_GROUP,
        "of the choice of tissue and the shuffle (default: 0)",
        need=A_RANDOM_CHOICE,
        per_slide=False,
    )

    plate: str | None = option(
        TEXT,
        PLATE_GROUP,
        "96 (default), 384, 384-full, caps (A-D), strip (A-H), tubes (PALM), rows x columns such "
        "as 4x6, or auto",
        "KIND",
    )
    discard_well: str | None = option(
        TEXT,
        PLATE_GROUP,
        "cut what the fragments enclose into this well; none removes a result's",
        "WELL",
    )
    share_plate: bool | None = option(
        SWITCH, PLATE_GROUP, "all slides fill the same plates, each in wells of its own"
    )
    pool_slides: bool | None = option(
        SWITCH, PLATE_GROUP, "all slides fill the same wells: a sample is taken from all of them"
    )
    start_well: str | None = option(TEXT, PLATE_GROUP, "the first well to fill", "WELL")
    plate_margin: int | None = option(
        whole(0), PLATE_GROUP, "leave N rows and columns empty all round"
    )
    skip_wells: str | None = option(
        declarations.COMMA_LIST,
        PLATE_GROUP,
        "wells to leave empty; none frees those of a result or of earlier cuts",
        "A1,B1-B12",
    )
    shuffle_wells: bool | None = option(
        SWITCH, PLATE_GROUP, "fill the wells in a seeded random order"
    )
    well_step: int | None = option(whole(1), PLATE_GROUP, "use every Nth row and column")
    blanks: int | None = option(
        whole(0), PLATE_GROUP, "keep N wells of each plate as empty controls"
    )
    balance: str | None = option(
        TEXT,
        PLATE_GROUP,
        "give each plate about the same share of every value of this column of the sample sheet",
        "COLUMN",
    )
    more_plates: bool | None = option(
        SWITCH, NO_FLAG, "allow further plates, as {plate} in a name does", per_slide=False
    )

    calibration: tuple[str, ...] = option(
        declarations.POINTS,
        INSTRUMENT_GROUP,
        "Leica: three X,Y pairs or names of points in the input, or a file of points "
        "(default: the points named calib1 to calib3)",
        "MARK",
    )
    redo: str | None = option(
        declarations.COMMA_LIST,
        INSTRUMENT_GROUP,
        "write only these again, to the same wells: wells, numbers of shapes in the instrument's "
        "file, or ranges such as 17-19 and 17-; 2:17 is on plate 2",
        "LIST",
        on_outlines=False,
    )
    lost: str | None = option(
        declarations.COMMA_LIST,
        INSTRUMENT_GROUP,
        "these reached no well, so the result and the sheet leave them out; a list as for --redo",
        "LIST",
        on_outlines=False,
    )
    leica_scale: float | None = option(
        FACTOR,
        INSTRUMENT_GROUP,
        "a Leica file's units to a pixel or µm, to write or to read it (default: 100)",
        need=A_LEICA_FILE,
    )
    stage_points: tuple[str, ...] = option(
        declarations.POINTS,
        INSTRUMENT_GROUP,
        "PALM: three or more X,Y=STAGEX,STAGEY or NAME=STAGEX,STAGEY, or a table of them",
    )
    palm_z: int | None = option(
        whole(), INSTRUMENT_GROUP, "PALM: the focus position", "Z", need=A_PALM_FILE
    )
    palm_objective: str | None = option(
        TEXT, INSTRUMENT_GROUP, "PALM: the Objective column", need=A_PALM_FILE
    )
    palm_function: str | None = option(
        declarations.one_of(choices.LASER_FUNCTIONS),
        INSTRUMENT_GROUP,
        f"PALM: the laser function (default: {choices.LASER_FUNCTION})",
        need=A_PALM_FILE,
    )

    color: str | None = option(
        choice(choices.COLOURINGS),
        DRAWING,
        "what the colours show (default: they tell neighbours apart)",
    )
    gallery: bool | None = option(
        SWITCH, DRAWING, "draw every region in a panel of its own, all at one scale", need=A_PLOT
    )
    bare: bool | None = option(
        SWITCH, DRAWING, "draw no title, axes or legend; the scale bar stays", need=A_PLOT
    )
    values: str | None = option(
        declarations.TABLE,
        DRAWING,
        "what was measured: a row for each sample or well, a grid shaped like the plate, or a "
        "matrix of proteins and runs",
        on_outlines=False,
    )
    runs: str | None = option(
        declarations.TABLE,
        DRAWING,
        "the well or sample of each run, if the names in a matrix of proteins do not say it",
        on_outlines=False,
    )
    column: str | None = option(
        TEXT, DRAWING, "the column or protein of those values to draw", on_outlines=False
    )
    log: bool | None = option(
        SWITCH, DRAWING, "draw the values on a logarithmic scale", need=A_PICTURE, on_outlines=False
    )
    image: Any = option(
        declarations.PICTURE,
        DRAWING,
        "the tissue, to put underneath: SVS, NDPI, SCN, QPTIFF, OME-TIFF, TIFF, PNG or JPEG",
    )
    image_scale: float | None = option(
        FACTOR,
        DRAWING,
        "the factor by which a flat image is downsampled; a pyramid needs none",
        need=AN_IMAGE,
    )

    strict: bool | None = option(
        SWITCH, RUNNING, "exit with 1 if tissue is left over, or may fall into a wrong well"
    )
    jobs: int | None = option(
        whole(0), RUNNING, "cores to use; 0 for all (default: all, if the work is large)"
    )
    scheduler: str | None = option(
        TEXT, RUNNING, "use this Dask scheduler; needs the extra `dask`", "ADDRESS"
    )

    def __init__(self, **options: Any) -> None:
        given = {}
        for name in sorted(options, key=_PLACES.__getitem__):
            if options[name] is not None:
                kind = DECLARED[name].kind
                value = kind.check(name, options[name])
                if kind.unset is None or value:  # no names at all are as if not given
                    given[name] = value
        vars(self).update(given, _given=given)  # the others have their default in the class

    def __repr__(self) -> str:
        return f"Settings({', '.join(f'{name}={value!r}' for name, value in self.given().items())})"

    def given(self, *groups: str) -> dict[str, Any]:
        """The options that are set, by keyword: those of the groups, or all."""
        given: dict[str, Any] = vars(self)["_given"]
        return {
            name: v for name, v in given.items() if not groups or DECLARED[name].group in groups
        }

    def writes(self, *suffixes: str) -> bool:
        """Whether an output has one of these extensions."""
        return any(path.lower().endswith(suffixes) for path in self.output)


DECLARED: dict[str, Declared] = {each.name: each.metadata["declared"] for each in fields(Settings)}
_PLACES = {name: at for at, name in enumerate(DECLARED)}


LANDMARKS = ("distance_from", "distance_to")
# These change what is read from the outlines' file, and nothing later.
WHILE_READING = {
    *LANDMARKS,
    *(name for name, each in DECLARED.items() if each.group == READING),
} - {"merge", "encoding", "decimal"}


def changed(settings: Settings, **changes: Any) -> Settings:
    """Like `dataclasses.replace`, but of an experiment it gives its settings alone."""
    return Settings(**settings.given() | changes) if changes else settings


def plot_keywords(given: Settings) -> dict[str, Any]:
    """Unless a colouring is named, the plot shows the values that are asked for."""
    usual = "value" if given.values or given.column or given.log else "neighbours"
    found = {"color": given.color or usual, "image": given.image, "image_scale": given.image_scale}
    return found | {name: bool(getattr(given, name)) for name in ("log", "gallery", "bare")}


def key_of(keyword: str) -> str:
    """In an experiment file: the flag, with _ for -."""
    return Option(keyword).flag[2:].replace("-", "_")


_KEYWORDS = {spelling: name for name in DECLARED for spelling in (key_of(name), name)}


def by_keyword(given: Mapping[str, Any], also: Iterable[str] = ()) -> dict[str, Any]:
    """Options by their keywords, from keys or keywords. `also` has further names that may occur."""
    known = _KEYWORDS | {name: name for name in also}
    found: dict[str, Any] = {}
    for key, value in given.items():
        if key not in known:
            raise InputError(f"unknown key {key!r}{nearest(key, known)}")
        if known[key] in found:
            raise InputError(f"{key_of(known[key])!r} is given twice")
        found[known[key]] = value
    return found


def without_effect(given: Settings, whole_request: Settings, input_format: str) -> list[str]:
    """A warning for each given option that lacks what it needs in the whole request."""
    return [
        f"{Option(name).flag} has no effect, as it needs {need.what}"
        for name in given.given()
        if (need := DECLARED[name].need) and not need.is_met(whole_request, input_format)
    ]


def keywords_of(group: str) -> set[str]:
    return {name for name, declared in DECLARED.items() if declared.group == group}


def only_of(options: Mapping[str, Any], taken: Collection[str]) -> dict[str, Any]:
    """The further keywords of a function, if it takes them all."""
    for name in options.keys() - taken:
        hint = "; it belongs to another step" if name in DECLARED else nearest(name, taken)
        hint += ", `read`" * (name in WHILE_READING)
        raise TypeError(f"unexpected keyword {name!r}{hint}")
    return dict(options)
