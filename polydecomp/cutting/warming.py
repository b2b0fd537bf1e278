"""Load every compiled loop, or compile it on the first run ever.

All at once, so that no region in mid-run waits for one.
`python -m polydecomp.cutting.warming` does it ahead of time.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from functools import cache

import numpy as np
from shapely import box

from polydecomp.cores import can_start_python
from polydecomp.cutting.along_skeleton import skeleton_pieces
from polydecomp.cutting.mending import mended
from polydecomp.cutting.objective import Aim
from polydecomp.cutting.rounding import round_off
from polydecomp.geometry.bounds import Bounds
from polydecomp.geometry.chains import chains
from polydecomp.geometry.compiled import is_first_run
from polydecomp.geometry.measures import radii
from polydecomp.geometry.patchwork.pieces import Patchwork
from polydecomp.geometry.power.centroidal import centroidal_cells
from polydecomp.geometry.power.laplacian import potentials
from polydecomp.geometry.tidy import tidy

STRIP = box(0, 0, 4, 1)


@cache
def warm_up() -> None:
    with _helper() if is_first_run() else contextlib.nullcontext():
        potentials(np.array([(0, 1)]), np.ones(1), np.zeros(2))  # the helper needs it last
        aim = Aim(Bounds(1, 3))
        tidy(skeleton_pieces(STRIP, aim))
        radii([STRIP])
        # Evening these moves a cut that ends on another, and rounding then measures them.
        work = Patchwork([box(0, 0, 3, 1), box(3, 0, 4, 1), box(0, 1, 4, 1.5)])
        round_off(mended(work, Aim(Bounds(1.9, 2.1)), 3), aim.bounds)
        chains(np.array([(0, 1)]), 2)
    warm_relaxation()


def warm_relaxation() -> None:
    centroidal_cells(STRIP, np.array([(1, 0.5), (3, 0.5)]), 0.1)


@contextlib.contextmanager
def _helper() -> Iterator[None]:
    """The relaxation is half of the work, so a second process puts it on disk meanwhile.

    If that fails, it is only compiled here afterwards.
    """
    code = "from polydecomp.cutting.warming import warm_relaxation; warm_relaxation()"
    with contextlib.ExitStack() as waiting:
        if (os.cpu_count() or 1) > 1 and can_start_python():
            with contextlib.suppress(OSError):
                command = [sys.executable, "-P", "-c", code]
                waiting.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        yield


if __name__ == "__main__":
    warm_up()
