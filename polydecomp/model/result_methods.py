"""How a result draws, describes and saves itself.

The work is done in higher layers, which each method imports when it is called.
"""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from shapely import Polygon

from polydecomp.model.laser import Schedule

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes

    from polydecomp.model.result import Result
    from polydecomp.model.slide import Mark


class ResultMethods:
    """Of a `Decomposition` and a `Result` alike."""

    def alone(self) -> "Result":
        """As a result of its own, which a `Result` is already."""
        return cast("Result", self)

    @cached_property
    def schedule(self) -> Schedule:
        """The cuts in the laser's order, waste included. It is worked out once."""
        from polydecomp.instrument.order import schedule_of

        return schedule_of(self.alone())

    @property
    def waste(self) -> tuple[Polygon, ...]:
        """The shapes that go to the waste well: all that the fragments and their burn enclose."""
        wells = self.alone().wells
        return self.schedule.waste if wells and wells.discard else ()

    def summary(self) -> str:
        """The counts and areas in a few lines, as the command prints them."""
        from polydecomp.reporting.summary import summary_text

        return summary_text(self.alone())

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        color: str = "neighbours",
        image: Any = None,
        image_scale: float | None = None,
        log: bool = False,
        gallery: bool = False,
        bare: bool = False,
    ) -> "Axes":
        """Draw the pieces and return the axes; `polydecomp.plot` describes the parameters."""
        keywords = {name: value for name, value in locals().items() if name != "self"}
        from polydecomp.plotting.pieces import plot

        return plot(self.alone(), **keywords)

    def to_frame(self) -> "GeoDataFrame":
        """A row for each piece, with the columns of the `.csv` output. It needs geopandas.

        The geometry is in the outlines' coordinates, and the column `area` in its `area_unit`.
        """
        from polydecomp.formats.writers.frames import to_frame

        return to_frame(self.alone())

    def write(
        self,
        path: str | Path,
        *,
        calibration: "Sequence[Mark | Sequence[float]] | str | Path | None" = None,
        leica_scale: float | None = None,
        stage_points: Sequence[Sequence[float]] | str | Path = (),
        palm_z: int | None = None,
        palm_objective: str = "",
        palm_function: str | None = None,
        image: Any = None,
        image_scale: float | None = None,
    ) -> list[str]:
        """Save a file and return the remarks on it; `polydecomp.write` describes the parameters."""
        keywords = {name: value for name, value in locals().items() if name != "self"}
        from polydecomp.api.files import write

        return write(self.alone(), **keywords)

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """The pieces as a GeoJSON FeatureCollection, with the result file's properties."""
        from polydecomp.formats.writers.result_file import feature_collection

        return feature_collection(self.alone())

    def _repr_html_(self) -> str:
        from polydecomp.plotting.notebook import result_html

        return result_html(self.alone())
