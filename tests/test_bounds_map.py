"""What a map of the bounds shows at each place, against single runs and plain arithmetic."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from shapely import box

import polydecomp
from polydecomp import InputError
from polydecomp.model.units import Scale

TEE = box(0, 0, 130, 10) | box(60, 0, 70, 70)  # 1,900 px²
SHARES, UPPERS = ["0%", "40%", "70%", "80%", "93%"], [300, 450, 700, 1000]


@pytest.fixture(scope="module")
def sweeps():
    return [polydecomp.sweep([TEE], SHARES, UPPERS, method=m) for m in ("skeleton", "auto")]


def colour_at(ax, cell, square=1):
    """Just under the cell's own place on the map."""
    (cells,) = ax.findobj(lambda artist: artist.get_gid() == "cells")
    place = cell.max_area * square, cell.min_area / cell.max_area - 1e-3
    (at,) = [n for n, path in enumerate(cells.get_paths()) if path.contains_point(place)]
    return tuple(cells.to_rgba(cells.get_array())[at])


def meaning_of_colours(figure):
    """As a reader takes it from the one colour bar."""
    (bar,) = [inset for ax in figure.axes for inset in ax.child_axes]
    figure.canvas.draw()
    blocks = max(bar.collections, key=lambda each: len(each.get_facecolors()))
    texts = [text.get_text() for text in bar.get_xticklabels()]
    return dict(zip(map(tuple, blocks.get_facecolors()), texts, strict=True))


def frontier(ax, label):
    (line,) = [patch for patch in ax.patches if label in patch.get_label()]
    return line.get_data().values.tolist()


@pytest.mark.parametrize("explore", [polydecomp.sweep, polydecomp.plane])
def test_a_minimum_may_be_a_share_of_each_maximum(explore):
    cells = explore([box(0, 0, 50, 5)], ["50%", " 87.5 %", 90], [80, 200])
    pairs = [(cell.min_area, cell.max_area) for cell in cells]
    assert pairs == [(40, 80), (70, 80), (90, 200), (100, 200), (175, 200)]
    assert [cell.keepable for cell in cells] == pytest.approx([1, 0.96, 1, 1, 0.8], abs=1e-3)
    for share in ("101%", "-5%", "%", "5,5%"):
        with pytest.raises(InputError, match="from 0% to 100%"):
            explore([box(0, 0, 50, 5)], [share], [80])


def test_shares_on_the_command_line_are_of_square_microns(run):
    Path("in.wkt").write_text(TEE.wkt)
    done = run("sweep in.wkt --pixel-size 0.5 --min-area 40% --max-area 100 --plot a.svg")
    assert done.out.splitlines()[1].split()[:4] == ["40", "100", "5", "5"]
    assert "80%" in run("sweep --help").out


@pytest.mark.parametrize("value", ["fragments", "gap", "kept", "fatness"])
def test_one_colour_bar_gives_the_figure_of_every_cell_of_both_maps(sweeps, value):
    axes = polydecomp.plot_sweeps(sweeps, value=value)
    meanings = meaning_of_colours(axes[0].figure)
    assert axes[0].get_xscale() == "log" and axes[0].viewLim.bounds == axes[1].viewLim.bounds
    for ax, cells in zip(axes, sweeps, strict=True):
        for cell in cells:
            text = meanings.get(colour_at(ax, cell))
            if value == "gap" and cell.kept < cell.keepable - 1e-4:
                assert text is None
            elif value == "kept" and cell.complete:
                assert text == "none"
            else:
                ends = [float(end) for end in text.replace(">25", "25–100").split("–")]
                figure = 100 * (1 - cell.kept) if value == "kept" else getattr(cell, value)
                assert ends[0] - 1e-9 <= figure <= ends[-1] + 1e-9
                assert value not in ("fragments", "gap") or len(ends) == 1


def test_the_frontiers_follow_the_runs_and_the_area(sweeps):
    shares = [0, 0.4, 0.7, 0.8, 0.93]
    by_area = np.array([TEE.area / math.ceil(TEE.area / u) / u for u in UPPERS])
    allowed = [max(s for s in shares if s <= limit) for limit in by_area]
    by_area[by_area > 0.93] = np.nan  # above the map
    for ax, method in zip(polydecomp.plot_sweeps(sweeps), ("skeleton", "auto"), strict=True):
        kept = [
            max(s for s in shares if not polydecomp.decompose(TEE, s * u, u, method).leftovers)
            for u in UPPERS
        ]
        assert frontier(ax, "all is kept") == pytest.approx(kept)
        assert frontier(ax, "area alone") == pytest.approx(by_area, nan_ok=True)
        assert (kept == allowed) == (method == "auto")
        assert ax.get_title().startswith(method)


def test_many_counts_fall_into_classes_of_whole_numbers():
    cells = polydecomp.plane([box(0, 0, 400, 5)], [0], np.geomspace(12, 1500, 25), method="auto")
    ax = cells.plot(pyplot.subplots(figsize=(12, 5))[1])
    meanings = meaning_of_colours(ax.figure)
    assert len(meanings) <= 10
    for cell in cells:
        ends = [int(end) for end in meanings[colour_at(ax, cell)].split("–")]
        assert ends[0] <= cell.fragments <= ends[-1]


@pytest.mark.parametrize("explore", [polydecomp.sweep, polydecomp.plane])
def test_own_bounds_are_marked_and_cut_in_the_unit_that_is_shown(explore):
    slide = replace(polydecomp.read(np.ones((10, 100), bool)), scale=Scale("px", 0.5))
    cells = explore(slide, ["30%", "90%"], ["40um2", "110um2"])
    ax = cells.plot(bounds=("15um2", "60um2"))
    (mark,) = [text for text in ax.texts if text.get_text() == "A"]
    assert mark.get_position() == pytest.approx((60, 0.25))
    assert colour_at(ax, cells[0], 0.25) != colour_at(ax, cells[2], 0.25)
    own, *others = ax.figure.axes[2:]
    assert own.get_title() == "A: 15 to 60 µm²\n5 fragments\n100% kept"
    assert len(own.collections[0].get_paths()) == 5 and len(others) == 2
    for letter, panel in zip("BC", others, strict=True):
        upper, share = next(t.get_position() for t in ax.texts if t.get_text() == letter)
        assert panel.get_title().startswith(f"{letter}: {share * upper:g} to {upper:g} µm²")


def test_own_bounds_without_a_unit_are_in_pixels_and_warned_of(sweeps):
    halved = replace(sweeps[1], scale=Scale("px", 0.5))
    with pytest.warns(UserWarning, match="a bare number is in px here"):
        ax = halved.plot(pyplot.subplots()[1], bounds=(200, 400))
    (mark,) = [text for text in ax.texts if text.get_text() == "A"]
    assert mark.get_position() == pytest.approx((100, 0.5))


def test_a_cell_states_its_minimum_in_the_unit_that_is_shown():

    slide = replace(polydecomp.read(np.ones((10, 100), bool)), scale=Scale("px", 0.5))
    ax = polydecomp.sweep(slide, ["50um2", "90um2"], ["100um2"]).plot(pyplot.subplots()[1], "kept")
    first, second = (text.get_text() for text in ax.texts)
    assert first == "l = 50\nall kept" and second.startswith("l = 90\n")


def test_the_title_says_where_losses_start():
    """Three fragments of over 83.3 px² need more than the 250 px² that there are."""
    cells = polydecomp.sweep([box(0, 0, 50, 5)], [20, 50, 80, 85, 95], [100])
    ax = cells.plot(pyplot.subplots(figsize=(9, 5))[1], "kept")
    assert ax.get_title() == "auto: all is kept for 3 of 5 pairs; first loss at l / u = 0.85"


@pytest.mark.parametrize("method", ["skeleton", "auto"])
def test_a_plane_keeps_no_count_that_a_larger_maximum_can_lower(method):
    uppers = [210, 260, 350, 520, 1100]
    cells = polydecomp.plane([box(0, 0, 100, 10)], [0], uppers, method=method)
    assert [cell.fragments for cell in cells] == [math.ceil(1000 / upper) for upper in uppers]


@pytest.mark.parametrize("method", ["skeleton", "auto"])
def test_the_cuts_of_a_plane_are_those_that_its_cells_describe(method):
    cells = polydecomp.plane([TEE, box(0, 90, 90, 100)], SHARES, UPPERS, method=method)
    for cell in cells:
        result = cells.cuts(cell.min_area, cell.max_area)
        assert all(cell.min_area - 1e-3 <= f.area <= cell.max_area + 1e-3 for f in result.fragments)
        assert len(result.fragments) == cell.fragments
        assert result.kept_area / 2800 == pytest.approx(cell.kept, abs=1e-3)


def test_maps_in_small_axes_stay_inside_them(sweeps):
    figure, axes = pyplot.subplots(1, 3, figsize=(7, 3))
    for ax, cells in zip(axes, [*sweeps, sweeps[0]], strict=True):
        assert cells.plot(ax) is ax
    assert figure.axes == list(axes) and sum(len(ax.child_axes) for ax in axes) == 1
    figure.canvas.draw()
    for ax in axes:
        assert box(*ax.bbox.padded(3).extents).covers(box(*ax.get_tightbbox().extents))


def test_what_cannot_be_mapped_is_refused(sweeps):
    other = replace(sweeps[0], scale=Scale("px", 0.5))
    for given, keywords, cause in [
        ([sweeps[0], other], {}, "share no scale"),
        (sweeps[0], {}, "a list of"),
        (sweeps, {"value": "area"}, "must be one of"),
        (sweeps, {"bounds": 5}, "a minimum and a maximum"),
        (sweeps, {"bounds": (9, 5)}, "exceeds"),
        (sweeps, {"axes": [pyplot.subplots()[1]]}, "expected 2 matplotlib Axes"),
    ]:
        with pytest.raises(InputError, match=cause):
            polydecomp.plot_sweeps(given, **keywords)


@pytest.mark.parametrize("explore", [polydecomp.sweep, polydecomp.plane])
def test_the_limit_by_area_is_that_of_the_most_awkward_region(explore):
    ring = box(0, 20, 10, 30) - box(4, 24, 6, 26)  # it needs two fragments
    cells = explore([box(0, 0, 25, 10), ring], ["10%"], [70, 100])
    assert [cell.largest_min_area for cell in cells] == pytest.approx([48, 48])
    assert explore([box(0, 0, 25, 10)], ["10%"], [70])[0].largest_min_area == pytest.approx(62.5)


def test_gaps_are_not_called_kept():
    ax = polydecomp.sweep([TEE], ["30%"], [400, 800], gap=2).plot(value="kept")
    assert ax.get_title() == "auto: all but the gaps is kept for every pair"


@pytest.mark.parametrize("explore", [polydecomp.sweep, polydecomp.plane])
def test_the_cuts_of_a_wide_slide_show_the_region_that_loses_tissue(explore):
    """The second region parts the first in two, and the fourth is the largest."""
    regions = [box(0, 0, 30, 10), box(10, -5, 20, 15), box(300, 0, 325, 10), box(600, 0, 660, 10)]
    with pytest.warns(UserWarning):
        cells = explore(regions, ["90%"], [100])
    ax = cells.plot(bounds=iter((90, 100)))
    assert ax.figure.axes[2].get_title().endswith("shown: region 3")
