"""What is done to the samples of a result: `assign_wells`, `apply_edits` and `with_values`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from polydecomp.api.calls import AnyResult, on_wells, open_results, result_with_inputs
from polydecomp.errors import warn_of
from polydecomp.model.result import Result
from polydecomp.model.units import Quantity
from polydecomp.run.audit import audit
from polydecomp.run.wells import give_out_wells


def assign_wells(
    result: AnyResult | Sequence[AnyResult],
    by: str | Path | Mapping[str, str] | None = None,
    *,
    plate: str | int | None = None,
    well_area: Quantity | None = None,
    discard_well: str | None = None,
    skip: Sequence[str] = (),
    replicates: int | None = None,
    only_listed: bool | None = None,
    start_well: str | None = None,
    plate_margin: int | None = None,
    shuffle_wells: bool | None = None,
    seed: int | None = None,
    more_plates: bool | None = None,
    share_plate: bool = False,
    pool_slides: bool | None = None,
    fill_unlisted: bool | None = None,
    cells_per_well: int | None = None,
    well_step: int | None = None,
    blanks: int | None = None,
    metadata: str | Path | None = None,
    balance: str | None = None,
    redo: str | Sequence[str | int] | None = None,
    lost: str | Sequence[str | int] | None = None,
) -> Any:
    """Give every fragment a well, row by row. A class named like a well goes to that well.

    Of a result that has wells, the plan stays as it is in all that is not given here.

    Parameters
    ----------
    result : Result, Decomposition, path, or list of those
        It is not changed. In a list of slides, a class has the same well on each.
    by : {"class", "region", "fragment", "position"}, mapping or path, optional
        A well for each of those; or a well by fragment name, region name, class or region number.
        By default the plan's, or else "class".
        A key such as "class: 2", "name: 2" or "number: 2" says which it is. "position" lays voxels
        out as they lie on the slide. A file is a table of wells, as the command takes it.
    plate : {96, 384, "384-full", "caps", "strip", "tubes", "auto"} or str, optional
        Or rows by columns, such as "4x6". By default 96, or the smallest that has the wells which
        are named. "auto" takes 384 if 96 are too few.
    well_area : float or str, optional
        Pools each class or region into wells of about this area after the burn, in the units of
        the coordinates or as a string such as "20000um2".
    discard_well : str, optional
        The well for all that the fragments enclose.
    skip : sequence of str, optional
        More wells to leave empty, or ranges such as "A1-B12". "none" frees those of the plan.
    replicates : int, optional
        So many wells of `well_area`, from whole fragments; the others become uncut.
        `decompose_all` can carve them to the exact amount.
    only_listed, fill_unlisted : bool, optional
        What the mapping lacks becomes uncut; or it gets free wells, one for each class.
    start_well : str, optional
        The first well to fill.
    plate_margin : int, optional
        So many rows and columns stay empty all round.
    shuffle_wells : bool, optional
        The samples take the wells in a random order.
    seed : int, optional
        Of that order and of the choice of fragments; 0 by default.
    more_plates : bool, optional
        Allows further plates. An instrument's file then needs {plate} in its name.
    share_plate : bool, default False
        The slides of a list fill the same plates, each in wells of its own. Results that
        shared a plate before go on sharing it, and only all of them together can take a new well.
    pool_slides : bool, optional
        The slides of a list fill the same wells.
    cells_per_well : int, optional
        In place of `well_area`: so many whole cells.
    well_step : int, optional
        Only every so many rows and columns are used.
    blanks : int, optional
        So many wells of each plate stay empty, and the sample sheet lists them as controls.
    metadata : str or Path, optional
        A table with more columns for the sample sheet, by its column `slide` or `within`.
    balance : str, optional
        A column of the sheet. Each plate gets about the same share of each of its values.
    redo, lost : str or sequence, optional
        After the cutting: wells, numbers of shapes in the instrument's file, or ranges such as
        "17-19". The result then has only these shapes, to cut again; or it lacks them.

    Returns
    -------
    Result or list of Result
        With `wells` set.

    Raises
    ------
    InputError
        If the plate is full, a well does not exist, or the mapping lacks a fragment or can be
        read in two ways.

    Warns
    -----
    UserWarning
        For a key that matches nothing, an amount that is not met, a change of the plan, or a well
        of the input that is not kept.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> result = polydecomp.decompose_all([box(0, 0, 30, 10), box(40, 0, 50, 10)], 60, 120)
    >>> polydecomp.assign_wells(result, "region", skip=["A1"]).wells.names
    ('A2', 'A2', 'A2', 'A3')
    """
    given = {name: v for name, v in locals().items() if name not in ("result", "by", "skip")}
    # No wells to skip are given too, so that even a result without a plan gets one.
    given |= {"wells": by, "skip_wells": "" if skip is None else skip}
    if (is_list := isinstance(result, (list, tuple))) and not result:
        return []
    run = open_results(cast(Sequence[AnyResult], result if is_list else [result]), **given)
    slides = audit(give_out_wells(run)).whole()
    warn_of(line for slide in slides for line in on_wells(slide))
    return list(map(result_with_inputs, slides)) if is_list else result_with_inputs(slides[0])


def apply_edits(result: AnyResult, path: str | Path) -> Result:
    """Apply what a user deleted, reclassed, redrew or added in QuPath.

    The outlines must show that the file is this result's. Pieces are then matched by name.
    One that was moved loses the cell, band or voxel that it has left. Unchanged ones keep their
    exact coordinates and their wells, new ones get wells by the result's plan, and the original
    annotations are passed over.

    Parameters
    ----------
    result : Result, Decomposition, str or Path
        The one that was imported into QuPath.
    path : str or Path
        QuPath's export of all objects.

    Returns
    -------
    Result
        Its last `notes` say what changed. What was taken out is among its leftovers.

    Raises
    ------
    InputError
        Naming a piece that is out of bounds, or overlaps a fragment or an annotation of another
        class; if the edits are another slide's; or if a new well is needed on a plate that other
        slides share.

    Warns
    -----
    UserWarning
        For a piece that has lost its cell, band or voxel, and for an amount that is not met.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> result = polydecomp.decompose_all([box(0, 0, 30, 10), box(40, 0, 50, 10)], 60, 120)
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "cuts.geojson")
    >>> _ = result[0].write(path)  # as if the second region's fragment had been deleted
    >>> polydecomp.apply_edits(result, path).notes[0]
    "edits: 1 deleted: 'region 2 fragment 1'"
    >>> folder.cleanup()
    """
    (slide,) = audit(give_out_wells(open_results([result], edits=Path(path)))).whole()
    warn_of([*slide.late_warnings, *on_wells(slide)])
    return result_with_inputs(slide)


def with_values(
    result: AnyResult,
    table: str | Path,
    column: str | None = None,
    *,
    runs: str | Path | None = None,
    id_column: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Result:
    """Join a table of measured values to the samples, for `plot(color="value")` and every output.

    Parameters
    ----------
    result : Result, str or Path
        With wells.
    table : str or Path
        With a column `sample`, or `well` and perhaps `plate`. A `slide` column tells slides apart.
        Or a matrix with a row for each protein, and a column for each run that is named after its
        sample or its well.
    column : str, optional
        The column or the protein to draw. It is needed if the table has several.
    runs : str or Path, optional
        A table with the `well` or `sample` of each `run`, where their names do not say it.
    id_column : str, optional
        The column that names the samples, the wells or the proteins, if its title is unusual.
    decimal, encoding : str, optional
        As for `read`.

    Returns
    -------
    Result
        A sample without a value is missing, and never 0. Its last `notes` show the matching.

    Raises
    ------
    InputError
        If no row matches, two rows or runs fit one sample, or the column is unknown.

    Examples
    --------
    >>> import polydecomp
    >>> slide = polydecomp.read("data/slide.geojson", pixel_size=0.5, classes="Tumor")
    >>> voxels = polydecomp.decompose_all(slide, voxels="60um", by="position")
    >>> polydecomp.with_values(voxels, "data/values.csv").values.shown
    'protein'
    """
    given = {name: value for name, value in locals().items() if name not in ("result", "table")}
    (slide,) = open_results([result], values=Path(table), **given).whole()
    warn_of(slide.warnings)
    return replace(result_with_inputs(slide), notes=slide.result.notes + slide.notes)
