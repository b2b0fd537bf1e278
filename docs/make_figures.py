"""Draw method.png and terms.svg: python docs/make_figures.py"""

from pathlib import Path

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from shapely import LineString, Point, Polygon

import polydecomp
from polydecomp import partition, stages
from polydecomp.cutting.core import split_core
from polydecomp.cutting.objective import Aim
from polydecomp.geometry.bounds import Bounds
from polydecomp.plotting import canvas
from polydecomp.plotting.cactus import RED, TISSUE
from polydecomp.plotting.colours import INK, LEFTOVER_COLOUR, PALETTE, neighbour_colours
from polydecomp.plotting.stages import CORE

BLUE = PALETTE[5]
LOWER, UPPER = 400, 1000
HOLE, SPECK = Point(128, -18).buffer(6), Point(120, 48).buffer(8)
ARM = LineString([(40, 0), (85, -22), (125, -18)]).buffer(13).union(HOLE.buffer(20))
REGION = Point(0, 0).buffer(66).union(ARM).buffer(9).buffer(-9).difference(HOLE).simplify(0.1)


def save(ax: Axes, name: str) -> None:
    path = Path(__file__).with_name(name)
    path.write_bytes(canvas.picture_file(ax, path))


def name(ax: Axes, word: str, target: Point, place: tuple[float, float]) -> None:
    pointer = {"arrowstyle": "-", "color": INK, "shrinkB": 0}
    ax.annotate(word, target.coords[0], place, arrowprops=pointer, fontsize="large", ha="center")
    ax.plot(target.x, target.y, "o", color=INK, markersize=3)


def nearest(shapes: list[Polygon] | list[LineString], x: float, y: float) -> Point:
    return min((shape.centroid for shape in shapes), key=Point(x, y).distance)


def first_cut(ax: Axes) -> None:
    cells, (rim,) = split_core(REGION, Aim(Bounds(LOWER, UPPER)))
    skeleton = stages.skeleton(rim, UPPER, grains=12)
    # The skeleton's boundary leaves the outline only to run along a slit and back.
    sides = shapely.linestrings(np.stack([skeleton.boundary, np.roll(skeleton.boundary, 1, 0)], 1))
    slits = list(sides[shapely.distance(shapely.centroid(sides), rim.boundary) > 1e-6])
    canvas.draw_polygons(ax, [rim, SPECK], facecolors=TISSUE, edgecolors=INK, linewidths=0.8)
    canvas.draw_polygons(ax, cells, facecolors=CORE, edgecolors="#777777", linewidths=0.8)
    ax.add_collection(LineCollection(skeleton.points[skeleton.edges], colors=RED, linewidths=1.2))
    ax.add_collection(LineCollection([slit.coords for slit in slits], colors=BLUE, linewidths=3))
    name(ax, "core", nearest(cells, -20, -20), (-62, -62))
    name(ax, "rim", Point(-30, 55), (-62, 68))
    name(ax, "skeleton", nearest(list(shapely.points(skeleton.points)), 80, -20), (70, -56))
    name(ax, "slit", nearest(slits, 140, -18), (140, -56))
    ax.set_title("What the first cut is made of")


def outcome(ax: Axes) -> None:
    result = polydecomp.decompose_all([REGION, SPECK], LOWER, UPPER)
    style = {"edgecolors": INK, "linewidths": 0.8}
    canvas.draw_polygons(ax, result.fragments, facecolors=neighbour_colours(result), **style)
    canvas.draw_polygons(ax, result.leftovers, facecolors=LEFTOVER_COLOUR, hatch="/////", **style)
    name(ax, "fragment", nearest(list(result.fragments), 40, -40), (84, -58))
    name(ax, "leftover", result.leftovers[0].centroid, (84, 66))
    ax.set_title("The result, after the cuts have relaxed")


def method() -> None:
    polygon = polydecomp.read(Path(__file__).parents[1] / "data/synthetic-branching.geojson")[
        0
    ].polygon
    parts = stages.subpolygons(stages.skeleton(polygon, 4000, grains=5))
    clusters = partition.min_num(stages.cactus_graph(parts), 1500, 4000)
    axes = canvas.new_axes((15, 3.4), columns=5)
    given = {"clusters": clusters, "subpolygons": parts, "bare": True}
    polydecomp.plot_stages(polygon, 1500, 4000, axes[2:], **given)
    for ax in axes[:2]:
        ax.set(xlim=axes[2].get_xlim(), ylim=axes[2].get_ylim(), aspect="equal", anchor="N")
        canvas.draw_polygons(ax, [polygon], facecolors=TISSUE, edgecolors=INK, linewidths=0.7)
        ax.set_axis_off()
    axes[1].add_collection(LineCollection(parts.skeleton.points[parts.skeleton.edges], colors=RED))
    titles = "outline P", "skeleton S", "subpolygons Z(P,S)", "cactus $G_P$", "fewest fragments"
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(title, fontsize="x-large")
    save(axes[0], "method.png")


if __name__ == "__main__":
    method()
    axes = canvas.new_axes((10, 3.5), columns=2)
    for draw, ax in zip((first_cut, outcome), axes, strict=True):
        draw(ax)
        canvas.frame(ax, [REGION.buffer(4), SPECK])
        ax.set_axis_off()
    save(axes[0], "terms.svg")
