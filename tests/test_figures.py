"""Figures for a paper: in the caller's axes, bare, as a gallery, and by band."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from conftest import DATA
from files import drawn
from lab import save
from matplotlib import pyplot
from matplotlib.text import Text
from shapely import Point, box

import polydecomp
from polydecomp import InputError, Region
from polydecomp.model.units import Scale

BANDS = f"decompose {DATA / 'slide.geojson'} --pixel-size 0.5 --min-area 0 --max-area 9000"
BANDS += " --class Tumor --distance-from necrosis"


def on_paper(artist):
    if isinstance(artist, Text):  # without its pointer
        return box(*Text.get_window_extent(artist).extents)
    return box(*artist.get_window_extent().extents)


def words(artist):
    """The texts that show, once the figure is laid out. Ticks are left to matplotlib."""
    artist.figure.canvas.draw()
    every = artist.figure.findobj(lambda found: hasattr(found, "get_major_ticks"))
    ticks = {text for axis in every for text in axis.findobj(Text) if text is not axis.label}
    ticks |= {axis.label for axis in every if not axis.axes.axison}
    return [t for t in artist.findobj(Text) if t.get_text() and t.get_visible() and t not in ticks]


def assert_apart(texts):
    boxes = [on_paper(text) for text in texts]
    assert shapely.area(boxes).sum() - shapely.union_all(boxes).area < 1


def colour_bars(figure):
    return [inset for ax in figure.axes for inset in ax.child_axes]


def drawn_tissue(ax):
    corners = [path.vertices for path in ax.collections[0].get_paths()]
    return shapely.multipoints(ax.transData.transform(np.concatenate(corners))).envelope


def paper_per_coordinate(ax):
    return np.abs(np.diff(ax.transData.transform([(0, 0), (1, 1)]), axis=0))[0]


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("color", ["area", "fatness", "well", "order", "class"])
def test_three_plots_at_seven_inches_stay_in_their_axes(colon, color, layout):
    result = polydecomp.assign_wells(replace(colon, scale=Scale("px", 0.5)), "region")
    figure, axes = pyplot.subplots(1, 3, figsize=(7, 3), layout=layout)
    for ax in axes:
        result.plot(ax, color=color)
    assert_apart(words(figure))
    assert figure.axes == list(axes)
    assert len(colour_bars(figure)) == (color in ("area", "fatness", "order"))
    for ax in axes:
        own = box(*ax.get_position(original=True).transformed(figure.transFigure).extents)
        assert own.buffer(2).covers(box(*ax.get_tightbbox().extents))
        written = [on_paper(text) for text in words(ax) if not text.get_path_effects()]
        assert len(written) > 1 and not drawn_tissue(ax).intersects(written).any()


def test_plots_of_one_quantity_share_a_scale_that_spans_them_all():
    figure, axes = pyplot.subplots(1, 3, figsize=(7, 3))
    for ax, height in zip(axes, (20, 10, 30), strict=True):
        polydecomp.decompose(box(0, 0, 10, height), 1, 1000).plot(ax, color="area")
    assert {ax.collections[0].get_clim() for ax in axes} == {(99, 300)}
    assert [bar.get_xlim() for bar in colour_bars(figure)] == [(99, 300)]


def test_other_quantities_keep_their_own_colour_bars(colon):
    figure, axes = pyplot.subplots(1, 2)
    for ax, color in zip(axes, ("area", "fatness"), strict=True):
        colon.plot(ax, color=color)
    assert [bar.get_xlabel() for bar in colour_bars(figure)] == ["area (px²)", "fatness"]


@pytest.mark.parametrize("gallery", [False, True])
@pytest.mark.parametrize(("microns", "unit"), [(None, "px"), (0.3, "µm")])
def test_a_bare_figure_has_only_a_true_scale_bar(colon, gallery, microns, unit):
    result = replace(colon, scale=Scale("px", microns))
    ax = result.plot(color="fatness", bare=True, gallery=gallery)
    (label,) = words(ax.figure)
    (bar,) = ax.figure.findobj(lambda artist: artist.get_gid() == "scale")
    on_page = np.ptp(bar.get_transform().transform(bar.get_xydata())[:, 0])
    length = on_page / paper_per_coordinate(ax)[0] * (microns or 1)
    assert label.get_text() == f"{length:.0f} {unit}"
    assert not colour_bars(ax.figure) and not any(each.axison for each in ax.figure.axes)


@pytest.mark.parametrize("seed", range(3))
def test_a_gallery_gives_each_region_a_panel_at_one_scale(seed):
    sizes = np.random.default_rng(seed).uniform(8, 90, (27, 2))
    regions = [box(100 * n, 0, 100 * n + w, h) for n, (w, h) in enumerate(sizes)]
    result = polydecomp.decompose_all(regions, 0, 2000)
    figure = result.plot(gallery=True).figure
    assert_apart(words(figure))
    panels = figure.axes[1:]
    assert (figure.get_size_inches() < (8.27, 11.69)).all()  # A4
    for part, ax in zip(result, panels, strict=True):
        assert len(ax.collections[0].get_paths()) == len(part.fragments)
        assert ax.get_title().startswith(f"region {part.region}\n{len(part.fragments)} fragment")
        assert paper_per_coordinate(ax) == pytest.approx([paper_per_coordinate(panels[0])[0]] * 2)
    tissues = [drawn_tissue(ax) for ax in panels]
    assert shapely.union_all(tissues).area == pytest.approx(shapely.area(tissues).sum())
    assert on_paper(figure).covers(tissues).all()
    assert shapely.area(tissues).sum() > on_paper(figure).area / 4


def test_a_gallery_colours_each_fragment_as_the_whole_picture_does(colon):
    panels = colon.plot(color="area", gallery=True).figure.axes[1:]
    shown = [area for ax in panels for area in ax.collections[0].get_array()]
    assert shown == [fragment.area for fragment in colon.fragments]
    assert len({ax.collections[0].get_clim() for ax in panels}) == 1


@pytest.mark.parametrize("gallery", [False, True])
@pytest.mark.parametrize("y_up", [False, True])
def test_y_points_the_way_that_the_scale_says(gallery, y_up):
    result = polydecomp.decompose_all([box(0, 0, 20, 10)], 0, 100)
    ax = replace(result, scale=Scale("µm", 1.0, y_up=y_up)).plot(gallery=gallery)
    (_, start), (_, end) = ax.transData.transform([(0, 0), (0, 10)])
    assert (end > start) == y_up


def test_a_gallery_counts_the_fragments_of_all_bands_of_a_region(run):
    save("s.geojson", drawn(box(0, 0, 30, 10), "Tumor"), drawn(box(-9, 0, 0, 10), "Duct"))
    design = "--class Tumor --distance-from Duct --bands 0,10,20,40"
    assert not run("decompose s.geojson --min-area 0 --max-area 150 -o a.geojson", design).code
    (panel,) = polydecomp.load("a.geojson").plot(gallery=True).figure.axes[1:]
    assert panel.get_title().endswith("\n3 fragments")


def test_a_gallery_writes_on_each_fragment_its_own_well():
    regions = [box(0, 0, 20, 10), box(50, 0, 70, 10)]
    result = polydecomp.assign_wells(polydecomp.decompose_all(regions, 0, 110), "fragment")
    wells = {piece.well: piece.polygon for piece in result.fragment_pieces}
    names = [t for ax in result.plot(color="well", gallery=True).figure.axes[1:] for t in ax.texts]
    assert sorted(text.get_text() for text in names) == ["A1", "A2", "A3", "A4"]
    assert all(wells[text.get_text()].contains(Point(text.xy)) for text in names)


def test_a_gallery_that_cannot_be_drawn_says_why(colon):
    with pytest.raises(InputError, match="leave out `ax`"):
        colon.plot(pyplot.subplots()[1], gallery=True)
    many = polydecomp.decompose_all([box(2 * n, 0, 2 * n + 1, 1) for n in range(201)], 0, 2)
    with pytest.raises(InputError, match="there are 201"):
        many.plot(gallery=True)


def test_the_flags_reach_the_figure(run, colon):
    colon.write("a.geojson")
    for name, flags in (("plain", ""), ("gallery", "--gallery"), ("bare", "--bare --gallery")):
        assert not run(f"plot a.geojson -o {name}.svg {flags}").code
    plain, gallery, bare = (
        Path(f"{n}.svg").read_text("utf-8") for n in ("plain", "gallery", "bare")
    )
    assert ["2: gland 2" in text for text in (plain, gallery, bare)] == [False, True, False]
    assert ["99 fragments" in text for text in (plain, gallery, bare)] == [True, True, False]
    assert "--gallery has no effect" in run("plot a.geojson -o a.png --stages --gallery").err


def test_detail_panels_are_full_of_tissue():
    """Most of this slide's box is empty, and so is its middle."""
    ring = Point(0, 0).buffer(1000) - Point(0, 0).buffer(850)
    x, y = np.mgrid[-1000:1000:20, -1000:1000:20].reshape(2, -1)
    cells = shapely.box(x, y, x + 18, y + 18)[shapely.contains_xy(ring, x, y)]
    _, *details = polydecomp.decompose_all(cells, 0, 400).plot().figure.axes
    assert len(details) == 3
    for ax in details:
        shown = shapely.multipolygons(
            [shapely.polygons(p.vertices) for p in ax.collections[0].get_paths()]
        )
        assert shown.area > 0.25 * shown.envelope.area and len(shown.geoms) > 50


@pytest.mark.parametrize(("inches", "least", "most"), [(2, 1, 30), (4, 10, 200), (9, 270, 270)])
def test_names_of_wells_thin_out_and_stand_on_their_own_fragment(inches, least, most):
    cells = [box(x, y, x + 9, y + 9) for x in range(0, 180, 10) for y in range(0, 150, 10)]
    result = polydecomp.assign_wells(polydecomp.decompose_all(cells, 0, 99), "fragment", plate=384)
    ax = result.plot(pyplot.subplots(figsize=(inches, inches))[1], color="well")
    wells = {piece.well: piece.polygon for piece in result.fragment_pieces}
    names = [text for text in words(ax) if text.get_text() in wells]
    assert_apart(names)
    assert all(wells[text.get_text()].contains(Point(text.xy)) for text in names)
    assert least <= len(names) <= most


def test_bands_run_from_dark_to_light_and_their_landmark_is_named(run):
    """As texts, these bands would sort in another order."""
    assert not run(f"{BANDS} --bands 0,5,20,100,150 -o a.geojson").code
    result = polydecomp.load("a.geojson")
    ax = result.plot(color="band")
    names = ["[0, 5)", "[5, 20)", "[20, 100)", "[100, 150)"]
    legend = ax.get_legend()
    assert [text.get_text() for text in legend.get_texts()][:4] == names
    colours = np.array([patch.get_facecolor() for patch in legend.get_patches()[:4]])
    assert (np.diff(colours @ [0.2126, 0.7152, 0.0722, 0]) > 0.1).all()
    (fills,) = [c for c in ax.collections if len(c.get_facecolors()) == len(result.fragments)]
    for piece, colour in zip(result.fragment_pieces, fills.get_facecolors(), strict=True):
        distance = piece.polygon.point_on_surface().distance(result.zoning.start.geometry) * 0.5
        assert tuple(colour) == tuple(colours[np.searchsorted([5, 20, 100], distance)])
    (label,) = [text for text in ax.texts if text.get_text() == "Necrosis"]
    assert result.zoning.start.geometry.contains(Point(label.get_position()))
    assert ax.get_title().endswith("by distance from Necrosis")


def test_a_saved_result_tells_its_two_landmarks_apart(run):
    landmarks = {"Vein": box(-20, 0, 0, 20), "Duct": box(60, 0, 80, 20)}
    outlines = landmarks | {"Tumor": box(0, 0, 60, 20)}
    save("s.geojson", *(drawn(outline, name) for name, outline in outlines.items()))
    design = "--class Tumor --distance-from Vein --distance-to Duct --bands 0,0.5,1"
    assert not run("decompose s.geojson --min-area 0 --max-area 900 -o a.geojson", design).code
    ax = polydecomp.load("a.geojson").plot(color="band")
    assert ax.get_title().endswith("by position from Vein to Duct")
    places = {text.get_text(): Point(text.get_position()) for text in ax.texts}
    assert all(outline.distance(places[name]) < 1 for name, outline in landmarks.items())


def test_bands_cannot_be_drawn_where_there_are_none(run, colon):
    run(f"{BANDS} -o a.geojson --plot a.png --color band").assert_refused("needs --bands")
    assert not Path("a.geojson").exists()
    with pytest.raises(InputError, match="bands"):
        colon.plot(color="band")


def test_a_title_counts_the_samples_with_a_value_and_owns_up_to_lost_tissue(run):
    regions = [Region(box(20 * n, 0, 20 * n + 10, 10), label=name) for n, name in enumerate("abc")]
    Path("v.csv").write_text("well,v\nA1,3\nA2,70\n")
    result = polydecomp.assign_wells(
        polydecomp.decompose_all([*regions, box(0, 20, 5, 30)], 90, 110)
    )
    title = result.plot(color="well").get_title()
    assert title == "3 fragments in 3 wells, one for each class; 14.29% left over"
    with pytest.warns(UserWarning, match="no row for 1 sample"):
        title = polydecomp.with_values(result, "v.csv").plot(color="value").get_title()
    assert title == "v runs from 3 to 70, in 2 of 3 samples; 14.29% left over"


def test_subfigures_share_the_scale_and_the_bar_too():
    figure = pyplot.figure(figsize=(7, 3))
    axes = [part.add_subplot() for part in figure.subfigures(1, 2)]
    for ax, height in zip(axes, (20, 30), strict=True):
        polydecomp.decompose(box(0, 0, 10, height), 1, 1000).plot(ax, color="area")
    assert [bar.get_xlim() for bar in colour_bars(figure)] == [(198, 300)]


def test_axes_with_shared_limits_keep_every_region_in_view():
    figure, axes = pyplot.subplots(1, 2, sharex=True, sharey=True)
    for ax, left in zip(axes, (0, 50), strict=True):
        polydecomp.decompose(box(left, left, left + 10, left + 10), 1, 1000).plot(ax)
    figure.canvas.draw()
    assert all(on_paper(ax).covers(drawn_tissue(ax)) for ax in axes)


def test_a_legend_takes_the_room_that_flat_tissue_leaves():
    regions = [Region(box(20 * n, 0, 20 * n + 9, 9), label=f"a long class {n}") for n in range(8)]
    ax = pyplot.subplots(1, 3, figsize=(7, 3))[1][0]
    polydecomp.decompose_all(regions, 0, 100).plot(ax, color="class")
    assert len(ax.get_legend().get_texts()) == 8


def test_a_name_does_not_hide_a_small_region():
    regions = [box(x, y, x + 9, y + 9) for x in (0, 500, 1000) for y in (0, 500, 1000)]
    result = polydecomp.assign_wells(polydecomp.decompose_all(regions, 0, 99), "region")
    ax = result.plot(pyplot.subplots()[1], color="well")
    names = [on_paper(text) for text in words(ax) if text.get_path_effects()]
    spots = shapely.points(ax.transData.transform(shapely.get_coordinates(regions)))
    assert len(names) >= 6 and not shapely.multipolygons(names).intersects(spots).any()


def test_what_is_no_axes_is_refused(colon):
    figure, axes = pyplot.subplots(1, 2)
    for wrong in ("area", figure, axes):
        with pytest.raises(InputError, match="expected 1 matplotlib Axes"):
            colon.plot(wrong)
    with pytest.raises(InputError, match="expected 3 matplotlib Axes"):
        polydecomp.plot_stages(colon[1], axes=axes[0])
    with pytest.raises(InputError, match=r"result\[0\]"):
        polydecomp.plot_stages(colon)


def test_the_stages_of_bands_are_those_of_one_that_was_cut(run):
    assert not run(f"{BANDS} --bands 0,10,30 -o a.geojson").code
    assert not run("plot a.geojson --stages -o a.svg").code
    text = Path("a.svg").read_text("utf-8")
    assert "[10, 30)" in text and "leftover" not in text


def test_the_command_in_a_report_has_no_flag_that_needs_the_plot(run):
    flags = "--min-area 0 --max-area 9e4 -o a.html --plot a.png --gallery --bare"
    assert not run("decompose", DATA / "synthetic-branching.geojson", flags).code
    command = Path("a.html").read_text("utf-8").partition("polydecomp decompose")[2].split("<")[0]
    assert "--max-area" in command and "--gallery" not in command and "--bare" not in command


def test_the_names_of_wells_give_way_to_the_labels_of_detail_panels():
    places = [(2000 * x, 2000 * y) for x in range(8) for y in range(6)]
    regions = [box(x, y, x + 40 + 40 * (n % 7 == 3), y + 40) for n, (x, y) in enumerate(places)]
    result = polydecomp.assign_wells(polydecomp.decompose_all(regions, 0, 900), "region")
    ax = result.plot(color="well")
    assert len(ax.figure.axes) == 7 and len(ax.texts) > 20
    assert_apart(words(ax))
