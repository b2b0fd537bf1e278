"""What the figures hold."""

from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
import shapely
from conftest import DATA
from matplotlib import pyplot
from matplotlib.text import Text
from shapely import box

import polydecomp
from polydecomp.model.units import Scale


@pytest.fixture
def ax():
    yield pyplot.subplots()[1]
    pyplot.close("all")


def test_neighbours_differ_in_colour_and_y_points_down(colon, ax):
    assert colon.plot(ax) is ax and ax.yaxis_inverted()
    colours, fragments = ax.collections[0].get_facecolors(), np.array(colon.fragments)
    one, other = shapely.STRtree(fragments).query(fragments, "touches")
    along = shapely.length(shapely.intersection(fragments[one], fragments[other])) > 0
    assert along.any() and (colours[one] != colours[other]).any(axis=1)[along].all()


def test_leftovers_are_hatched(ax):
    polydecomp.decompose(box(0, 0, 25, 10), 90, 100).plot(ax)
    assert [len(c.get_paths()) for c in ax.collections if c.get_hatch()] == [1]


def test_scale_bar_only_where_the_scale_is_known(colon, ax):
    assert not colon.plot(ax).lines
    replace(colon, scale=Scale("px", 0.5)).plot(ax)
    assert "50 µm" in [text.get_text() for text in ax.findobj(Text)]


def test_colours_follow_area_fatness_and_order(colon, ax):
    area, fatness, order = (
        colon.plot(ax.figure.add_subplot(), color=by).collections[0].get_array()
        for by in ("area", "fatness", "order")
    )
    assert list(area) == [fragment.area for fragment in colon.fragments]
    assert list(fatness) == [shape.fatness for part in colon for shape in part.shapes]
    assert list(np.argsort(order)) == [cut.fragment for cut in polydecomp.cutting_order(colon)]


def test_wells_are_named_in_the_legend(colon, ax):
    polydecomp.assign_wells(colon, "region").plot(ax, color="well")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "A1: DAB positive",
        "A2: DAB positive",
    ]


@pytest.mark.parametrize("height", [3, 100, 900])
def test_the_scale_bar_covers_no_tissue_and_no_name_covers_another(height):
    result = polydecomp.decompose_all([box(0, 0, 300, height)], 0, 300 * height / 89.5)
    result = polydecomp.assign_wells(replace(result, scale=Scale("px", 0.5)), "fragment")
    ax = result.plot(color="well")
    ax.figure.canvas.draw()
    tissue = box(*ax.transData.transform([(0, height), (300, 0)]).ravel())
    (scale,) = [text for text in ax.texts if text.get_text().endswith("µm")]
    label = box(*scale.get_window_extent().extents)
    names = [box(*text.get_window_extent().extents) for text in ax.texts if text is not scale]
    bar = box(*ax.lines[0].get_window_extent().padded(2).extents)
    assert scale.get_text() == f"{np.ptp(ax.lines[0].get_xdata()) / 2:g} µm"
    assert not tissue.intersects(label) and not tissue.intersects(bar) and len(names) > 10
    assert shapely.union_all(names).area == pytest.approx(shapely.area(names).sum())
    pyplot.close("all")


def test_the_colours_of_areas_span_the_areas_there_are(ax):
    result = polydecomp.decompose_all([box(0, 0, 10, 9), box(20, 0, 30, 10)], 1, 1000)
    assert replace(result, scale=Scale("px", 2)).plot(ax, color="area").collections[
        0
    ].get_clim() == (360, 400)


def test_a_slide_plots_and_displays_itself(ax):
    slide = polydecomp.read(DATA / "slide.geojson", pixel_size=0.5, classes=["Tumor", "Stroma"])
    labels = [text.get_text() for text in slide.plot(ax).get_legend().get_texts()]
    assert labels == ["Tumor", "Stroma", "not collected", "mark"]
    assert len(ax.collections[0].get_paths()) == len(slide)
    page = slide._repr_html_()
    assert "0.5 µm per px" in page and "calib3" in page and "data:image/png" in page


def test_a_display_gives_bare_numbers_in_both_units():
    slide = polydecomp.read(DATA / "colon.geojson", pixel_size=0.5)
    with pytest.warns(UserWarning, match="min_area=2000 is 500 µm²"):
        page = polydecomp.decompose(slide[1], 2000, 8000)._repr_html_()
    assert "500 µm² to 2,000 µm² (2,000 px² to 8,000 px²)" in page


def test_axes_are_in_microns_and_the_cutting_path_is_drawn(colon, ax):
    colon = replace(colon, scale=Scale("px", 0.3))
    colon.plot(ax, color="order").figure.canvas.draw()
    ticks = {tick.get_text(): tick.get_position()[0] for tick in ax.get_xticklabels()}
    assert ax.get_xlabel() == "x (µm)" and ticks["100"] == pytest.approx(100 / 0.3)
    path = [cut.polygon.centroid.coords[0] for cut in polydecomp.cutting_order(colon)]
    assert ax.lines[0].get_xydata() == pytest.approx(np.array(path))


def test_a_small_graph_has_its_nodes_named(ax):
    polydecomp.plot_partition(nx.path_graph(["left", "right"]), [{"left"}, {"right"}], ax)
    assert {"left", "right"} <= {text.get_text() for text in ax.texts}


def test_a_downsampled_image_lies_under_the_outlines(colon, ax):
    colon.plot(ax, image=np.zeros((128, 128)), image_scale=4)
    left, right, bottom, top = ax.images[0].get_extent()
    assert (left, top) == (0, 0) and box(left, top, right, bottom).covers(colon.fragments).all()
    assert ax.images[0].get_array().shape == (bottom / 4, right / 4, 3)


@pytest.mark.parametrize("name", ["branching", "wide", "holed"])
def test_stages_take_and_return_axes(ax, name):
    axes = list(pyplot.subplots(1, 3)[1])
    polygon = polydecomp.read(DATA / f"synthetic-{name}.geojson")[0]
    assert polydecomp.plot_stages(polygon, 500, 1500, axes) == axes
    assert all(sum(len(c.get_paths()) for c in one.collections) > 15 for one in axes)
    assert "skeleton" in [text.get_text() for text in axes[0].get_legend().get_texts()]


def test_stages_draw_the_clusters_that_they_are_given(ax):
    strip = box(0, 0, 50, 5)
    parts = polydecomp.stages.subpolygons(polydecomp.stages.skeleton(strip, 100, grains=10))
    clusters = polydecomp.partition.fixed_num(polydecomp.stages.cactus_graph(parts), 20, 100, 6)
    for given in ({}, {"subpolygons": parts}):
        axes = polydecomp.plot_stages(strip, 20, 100, clusters=clusters, **given)
        assert len(axes[2].collections[2].get_paths()) == 6


def test_any_name_makes_a_well_formed_svg(run):
    names = ["ctl\x01\x1b[31m", "$\\frac{a$", "_under", "]]>", "肿瘤"]
    regions = [polydecomp.Region(box(n, 0, n + 1, 1), label=name) for n, name in enumerate(names)]
    polydecomp.decompose_all(regions, 0, 2).write("a.geojson")
    assert not run("plot a.geojson -o a.svg --color class").code
    assert ElementTree.parse("a.svg") and "_under" in Path("a.svg").read_text("utf-8")


def test_a_result_displays_itself(colon):
    page = colon._repr_html_()
    assert "lower bound" in page and "data:image/png" in page


@pytest.mark.parametrize(
    ("flags", "name", "start"),
    [
        ([], "a.pdf", b"%PDF"),
        (["--stages --region 2"], "a.svg", b"<?xml"),
        (["--color area --image", DATA / "colon.jpg"], "a.png", b"\x89PNG"),
    ],
)
def test_plot_command_writes_each_kind(run, colon, flags, name, start):
    colon.write("a.geojson")
    assert not run(f"plot a.geojson -o {name} -o b.svg", *flags).code
    assert Path(name).read_bytes().startswith(start)
    assert Path("b.svg").read_bytes().startswith(b"<?xml")
