"""The paper's stages side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from shapely import Polygon

from polydecomp.cutting.along_skeleton import cactus_of, skeleton_of
from polydecomp.cutting.auto import SEED_GRAINS
from polydecomp.cutting.core import split_core
from polydecomp.cutting.objective import Aim
from polydecomp.cutting.retracing import holders_of, own_tiling
from polydecomp.cutting.solvers.problems import propose, solve
from polydecomp.errors import InputError, Option
from polydecomp.geometry.arrays import polygons_of
from polydecomp.geometry.promises import are_fragments, united
from polydecomp.geometry.skeleton.cactus import Clusters, fragments
from polydecomp.geometry.skeleton.subpolygons import Subpolygons
from polydecomp.model.bare_numbers import warn_of_two_readings
from polydecomp.model.options import Options
from polydecomp.model.result import Decomposition, Result
from polydecomp.model.slide import Region
from polydecomp.model.units import Quantity, Scale, counted
from polydecomp.plotting import canvas
from polydecomp.plotting.cactus import CYCLE, RED, SPOKE, TISSUE, draw_cactus, draw_skeleton
from polydecomp.plotting.colours import INK, LEFTOVER_COLOUR, PALETTE, neighbour_colours
from polydecomp.plotting.key import Key, arrange, scale_bar
from polydecomp.plotting.layers import LEFTOVER_STYLE
from polydecomp.plotting.obstacle import STATEMENT_SIZE, draw_obstacle, statement
from polydecomp.reporting.obstacles import obstacle_of
from polydecomp.tissue.gathering import as_slide
from polydecomp.tissue.preparation import prepare_slide

STAGE_TITLES = ("skeleton and subpolygons Z(P,S)", "cactus G_P", "partition and cuts")
CORE = "#F2F2F2"


@dataclass(frozen=True)
class _Stages:
    tissue: list[Polygon]
    core: list[Polygon]  # the hexagons of "auto"
    tilings: list[Subpolygons]
    clusters: list[Polygon]  # of the cactus
    fragments: list[Polygon]
    leftovers: list[Polygon]
    titles: tuple[str, str, str] = STAGE_TITLES


def plot_stages(
    polygon: Polygon | Region | Decomposition,
    min_area: Quantity | None = None,
    max_area: Quantity | None = None,
    axes: Sequence[Axes] | None = None,
    *,
    method: str = "auto",
    skeleton: str = "vector",
    grains: int = 10,
    clusters: Clusters | None = None,
    subpolygons: Subpolygons | None = None,
    bare: bool = False,
) -> list[Axes]:
    """Draw the skeleton with Z(P,S), the cactus G_P, and a partition of it, side by side.

    Given a `Decomposition`, it draws that one's own stages and cuts. If "auto" made it, those are
    the first cut, and the result after the cuts have moved. Given a polygon, it draws the method on
    a skeleton that is coarse enough to see, so `decompose` cuts elsewhere. Where the paper's method
    fell short, a new figure has a second row that shows why, as `plot_obstacle` does.

    Parameters
    ----------
    polygon : Polygon, Region or Decomposition
        The tissue, or one region of a result.
    min_area, max_area : float or str, optional
        The bounds, as in `decompose`. A decomposition has its own, and its own options.
    axes : three matplotlib.axes.Axes, optional
        By default a new figure is made.
    method : {"auto", "skeleton"}, default "auto"
        With "auto", the core of a wide region is grey and only its rim is drawn in stages.
    skeleton : {"vector", "raster"}, default "vector"
        Whether it comes from the outline or from its pixels.
    grains : int, default 10
        About so many subpolygons to a fragment; `decompose` has 64.
    clusters : iterable of sets of nodes, optional
        The partition to draw, of the whole polygon's cactus. By default the fewest are found.
    subpolygons : stages.Subpolygons, optional
        Those that the clusters number; by default those of `skeleton` and `grains`.
    bare : bool, default False
        No titles or legends.

    Returns
    -------
    list of matplotlib.axes.Axes
        The three panels.

    Raises
    ------
    InputError
        If the polygon or an option is unusable, or the clusters do not fit the subpolygons.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> polydecomp.plot_stages(box(0, 0, 50, 5), 60, 100)[2].get_title()
    'partition and cuts'
    """
    if isinstance(polygon, Decomposition):
        return plot_own_stages(polygon, polygon.alone().scale, axes, bare)
    if isinstance(polygon, Result):
        raise InputError("the stages are those of one region, such as result[0]")
    slide = as_slide([polygon])
    options = Options.on(
        slide.scale, min_area=min_area, max_area=max_area, method=method, skeleton=skeleton
    )
    warn_of_two_readings({"min_area": min_area, "max_area": max_area}, slide)
    aim, core = Aim.of(options), list[Polygon]()
    parts = polygons_of(prepare_slide(slide, options).tissues[0].tissue)
    if clusters is None and subpolygons is None:
        core, rims = _core_and_rims(parts, aim) if method == "auto" else ([], parts)
        cacti = [cactus_of(rim, aim, grains) for rim in rims]
        tilings = [cactus.subpolygons for cactus in cacti]
        pieces = [piece for cactus in cacti for piece in solve(cactus, aim).pieces]
    elif clusters is None:
        raise InputError(Option("subpolygons"), " needs the ", Option("clusters"), " to draw")
    else:
        papers = Aim.of(replace(options, method="skeleton"))  # as `stages.skeleton` has it
        tilings = [subpolygons or Subpolygons(skeleton_of(slide[0].polygon, papers, grains))]
        pieces = fragments(tilings[0], clusters)
    good = are_fragments(pieces, aim.bounds)
    kept, left = (list(compress(pieces, flags)) for flags in (good, ~good))
    return _draw(_Stages(parts, core, tilings, pieces, kept, left), slide.scale, axes, bare)


def plot_own_stages(
    part: Decomposition, scale: Scale, axes: Sequence[Axes] | None = None, bare: bool = False
) -> list[Axes]:
    stages = _own_stages(part)
    found = obstacle_of(part, scale) if axes is None and part.options.method == "skeleton" else None
    if found is None or found.subpolygons is None:
        axes = _draw(stages, scale, axes, bare)
        if found and not bare:  # the area is the cause, which has no place
            axes[0].figure.suptitle(statement(axes[0], found), fontsize=STATEMENT_SIZE)
        return axes
    from matplotlib import pyplot

    width, height = _size_of_row(stages)
    figure = pyplot.figure(figsize=(width, 2 * height + 0.5), layout="constrained")
    grid = figure.add_gridspec(3, 3, height_ratios=[height, 0.5, height])
    above, below = ([figure.add_subplot(grid[row, at]) for at in range(3)] for row in (0, 2))
    axes = _draw(stages, scale, above, bare)
    draw_obstacle(below, found, replace(part.alone(), scale=scale), bare)
    if not bare:
        between = figure.add_subplot(grid[1, :])
        between.set_axis_off()
        between.text(0.5, 0, statement(between, found), ha="center", fontsize=STATEMENT_SIZE)
    return axes


def _own_stages(part: Decomposition) -> _Stages:
    pieces, aim = [*part.fragments, *part.leftovers, *part.uncut], Aim.of(part.options)
    if not pieces:
        raise InputError(f"region {part.region} holds nothing to draw")
    tissue = polygons_of(united(pieces))
    kept, left = list(part.fragments), list(part.leftovers)
    count = counted(len(kept), "fragment") + (
        f" in {zone.name}" if (zone := part.traits.zone) else ""
    )
    if part.options.method == "skeleton":
        found = [own_tiling(polygon, pieces, aim) for polygon in tissue]
        note = "" if all(is_exact for _, is_exact in found) else "; its cuts have moved since"
        titles = (
            STAGE_TITLES[0],
            STAGE_TITLES[1],
            f"the result's {count}{note}",
        )
        tilings = [tiling for tiling, _ in found]
        return _Stages(tissue, [], tilings, pieces, kept, left, titles)
    core, rims = _core_and_rims(tissue, aim)
    cacti = [cactus_of(rim, aim, SEED_GRAINS) for rim in rims]
    first_cut = [piece for cactus in cacti for piece in propose(cactus, aim)]
    stage = f" (stage: {part.stage})" if part.stage else ""
    titles = (
        "method auto starts from a core and a chordal axis",
        "the cactus of that first cut",
        f"the result's own {count}{stage}",
    )
    tilings = [cactus.subpolygons for cactus in cacti]
    return _Stages(tissue, core, tilings, first_cut, kept, left, titles)


def _core_and_rims(parts: list[Polygon], aim: Aim) -> tuple[list[Polygon], list[Polygon]]:
    splits = [split_core(part, aim) for part in parts]
    return [cell for core, _ in splits for cell in core], [r for _, rims in splits for r in rims]


def _colours(pieces: list[Polygon]) -> list[str]:
    return neighbour_colours(Decomposition(tuple(pieces), (), (), Options(0, 1), 0).alone())


def _size_of_row(stages: _Stages) -> tuple[float, float]:
    width, height = canvas.size_for(stages.tissue, 4.6, (0.1, 1.5))
    return 3 * max(width, 3.6), height


def _draw(stages: _Stages, scale: Scale, axes: Sequence[Axes] | None, bare: bool) -> list[Axes]:
    axes = (
        canvas.new_axes(_size_of_row(stages), columns=3)
        if axes is None
        else canvas.checked_axes(axes, 3)
    )
    legends = _legends(bool(stages.core), bool(stages.leftovers))
    for ax, title, entries in zip(axes, stages.titles, legends, strict=True):
        key = None if bare else Key(entries, has_ticks=False)
        height = arrange(ax, stages.tissue, scale, key, title)
        width = canvas.line_width(
            ax, stages.fragments + stages.leftovers + stages.core or stages.tissue
        )
        edges: dict[str, Any] = {"edgecolors": INK, "linewidths": width}
        canvas.draw_polygons(ax, stages.tissue, facecolors=TISSUE, **edges)
        canvas.draw_polygons(
            ax, stages.core, facecolors=CORE, edgecolors="#999999", linewidths=width
        )
    widest = max(axes, key=canvas.coordinates_to_a_point)  # the legends differ in height
    for ax in axes:
        ax.set(xlim=widest.get_xlim(), ylim=widest.get_ylim())
    scale_bar(axes[2], scale, height)
    tints = dict(zip(stages.fragments, _colours(stages.fragments), strict=True))
    is_same = set(stages.clusters) <= {*stages.fragments, *stages.leftovers}
    of_clusters = (
        [tints.get(c, LEFTOVER_COLOUR) for c in stages.clusters]
        if is_same
        else _colours(stages.clusters)
    )
    total = sum(map(len, stages.tilings))
    for tiling in stages.tilings:
        draw_skeleton(axes[0], tiling, total)
        draw_cactus(
            axes[1], tiling, [of_clusters[n] for n in holders_of(tiling, stages.clusters)], total
        )
    canvas.draw_polygons(axes[2], stages.fragments, facecolors=list(tints.values()), **edges)
    canvas.draw_polygons(axes[2], stages.leftovers, linewidths=width, **LEFTOVER_STYLE)
    return list(axes)


def _legends(has_core: bool, has_leftovers: bool) -> list[list[Artist]]:
    def line(colour: str, label: str, **style: Any) -> Artist:
        return Line2D([], [], color=colour, markersize=5, label=label, **style)

    core = Patch(facecolor=CORE, edgecolor="#999999", label="core")
    leftover = Patch(label="leftover", **LEFTOVER_STYLE)
    return [
        [
            line(RED, "skeleton", marker="o"),
            Patch(facecolor=TISSUE, edgecolor=SPOKE, label="subpolygon"),
            *[core] * has_core,
        ],
        [
            line(PALETTE[0], "cluster", marker="o", markeredgecolor=INK, linewidth=3),
            line(INK, "cut edge", linestyle=":"),
            Patch(facecolor=CYCLE, alpha=0.3, label="cycle"),
            line("white", "hinge", marker="s", markeredgecolor=INK),
        ],
        [Patch(facecolor=PALETTE[0], edgecolor=INK, label="fragment"), *[leftover] * has_leftovers],
    ]
