"""How a vast region is parted into blocks, and what its fragments are like at their seams."""

import numpy as np
import pytest
import shapely
import shapes
from shapely import Point, box

from polydecomp import decompose
from polydecomp.cutting import auto, blocks
from polydecomp.cutting.objective import Aim
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.skeleton import mesh
from polydecomp.geometry.tidy import tidy


def blocks_of_at_most(monkeypatch, fragments):
    monkeypatch.setattr(blocks, "MAX_BLOCK_FRAGMENTS", fragments)
    monkeypatch.setattr(auto, "MAX_BLOCK_FRAGMENTS", fragments)


def cuts_between_blocks(polygon, size):
    edges = shapely.union_all(shapely.boundary(blocks._blocks(polygon, size)))
    return shapely.get_parts(edges - polygon.boundary.buffer(1e-6))


@pytest.mark.parametrize("make", [*shapes.AWKWARD, shapes.holed_blob])
def test_blocks_of_any_outline_tile_it_and_are_neither_too_large_nor_slivers(monkeypatch, make):
    blocks_of_at_most(monkeypatch, 10)
    polygon = make(np.random.default_rng(1))
    parts = blocks._blocks(polygon, polygon.area / 65)
    shapes.assert_tiles(polygon, tidy(parts))
    shares = shapely.area(parts) / (polygon.area / 6.5)
    assert len(parts) <= 10 and 0.3 < shares.min() <= shares.max() <= 1


def test_blocks_of_an_outline_without_holes_need_no_mesh(monkeypatch):
    monkeypatch.setattr(mesh, "delaunay", None)
    assert len(blocks._blocks(box(0, 0, 15_000, 1), 1)) == 4


@pytest.mark.parametrize("size", [18, 20, 21, 23])
def test_no_cut_between_blocks_runs_along_a_wall(size):
    corners = range(10, 1000, 100)
    holes = [box(x, y, x + 90, y + 90) for x in corners for y in corners]
    lattice = box(0, 0, 1010, 1010) - shapely.union_all(holes)
    cuts = cuts_between_blocks(lattice, size)
    assert len(cuts) and shapely.length(cuts).max() < 25  # a wall is 10 thick and 90 long


@pytest.mark.parametrize("count", [8400, 8650])
def test_no_cut_between_blocks_runs_down_a_villus(count):
    villi = shapes.villi()
    cuts = cuts_between_blocks(villi, villi.area / count)
    assert len(cuts) and shapely.length(cuts).max() < 80


def test_fragments_of_neighbouring_blocks_share_their_edges(monkeypatch):
    blocks_of_at_most(monkeypatch, 150)
    result = decompose(box(0, 0, 400, 4), 2, 4.1)
    assert result.stage == "blocks" and shapely.coverage_is_valid(result.fragments)


def test_the_core_and_the_blocks_share_a_given_count(monkeypatch):
    blocks_of_at_most(monkeypatch, 150)
    counts, aim = [], Aim(Bounds(100, 1000), parts=700)
    core = blocks.cut_in_blocks(
        Point(0, 0).buffer(400), aim, lambda _, own: counts.append(own.parts) or []
    )
    assert core and len(counts) > 1 and len(core) + sum(counts) == 700


@pytest.mark.parametrize("parts", [None, 9])
def test_each_half_holds_a_whole_number_of_fragments(parts):
    worm, halves = shapes.worm(np.random.default_rng(0)), []
    mean = worm.area / 9
    aim = Aim(Bounds(mean, mean), parts=parts)
    blocks.cut_in_halves(worm, aim, 9, lambda half, own: halves.append((half, own)) or [])
    counts = [own.count(half.area) for half, own in halves]
    assert len(counts) == 2 and sum(counts) == 9
    assert [half.area / mean for half, _ in halves] == pytest.approx(counts)
