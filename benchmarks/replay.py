"""How the cutting order and the replay grow, and what the replay adds to a whole command."""

import contextlib
import io
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import numpy as np
import shapely
from measure import header, isolated, row, timed
from scale import BOUNDS, blob, save, seconds_of
from shapely import Polygon

import polydecomp
from polydecomp.cli import main
from polydecomp.run import encoding

MARKS = [(-3000, -3000), (3000, -3000), (0, 3000)]
CUT_WIDTH = 2


def mosaic(count: int) -> list[Polygon]:
    """Cells of about 600 px², half a pixel apart."""
    side = round(count**0.5)
    sites = np.mgrid[:side, :side].reshape(2, -1).T * 25.0
    sites += np.random.default_rng(0).uniform(0, 12, sites.shape)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(sites)))
    inside = shapely.intersection(cells, shapely.box(0, 0, 25 * side, 25 * side))
    return shapely.buffer(inside, -0.25).tolist()


FAMILIES: dict[str, Callable[[int], list[Polygon]]] = {
    "one wide region": lambda count: [blob(count, 2000)],
    "cells": mosaic,
}


def order_and_replay(family: str, count: int) -> tuple[float, float]:
    result = polydecomp.decompose_all(FAMILIES[family](count), 100, 1000, cut_width=CUT_WIDTH)
    result = polydecomp.assign_wells(result, discard_well="H12")
    ordering = timed(polydecomp.cutting_order, result)[1]
    with tempfile.TemporaryDirectory() as folder:
        result.write(path := Path(folder, "cuts.xml"), calibration=MARKS)
        return ordering, timed(lambda: polydecomp.check(path, cut_width=100 * CUT_WIDTH))[1]


def command(source: str, output: str) -> tuple[float, float]:
    """The seconds of the whole command after its imports, and those of its replay."""
    spent, replay_own_files, marks = [], encoding.replay_own_files, [f"{x},{y}" for x, y in MARKS]
    with (
        mock.patch.object(
            encoding,
            "replay_own_files",
            lambda *given: spent.append(timed(replay_own_files, *given)[1]),
        ),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        words = ["decompose", source, *BOUNDS, "--calibration", *marks, "-o", output]
        return timed(main, words)[1], spent[0]


if __name__ == "__main__":
    header("shapes", "step", "2,500, s", "25,000, s", "ratio")
    for name in FAMILIES:
        small, large = (
            np.median([isolated(order_and_replay, name, count)[0] for _ in range(3)], axis=0)
            for count in (2500, 25_000)
        )
        for step, few, many in zip(("order", "replay"), small, large, strict=True):
            row(name, step, f"{few:.2f}", f"{many:.2f}", f"{many / few:.1f}")
    with tempfile.TemporaryDirectory() as scratch:
        files = save([blob(25_000, 2000)], Path(scratch, "in.json")), f"{scratch}/cuts.xml"
        whole, replay = np.median([isolated(command, *files)[0] for _ in range(3)], axis=0)
    whole += seconds_of(sys.executable, "-c", "import polydecomp.cli.experiment")
    header("25,000 fragments to a Leica file, without the replay, s", "the replay, s", "ratio")
    row(f"{whole - replay:.1f}", f"{replay:.1f}", f"{replay / (whole - replay):.2f}")
