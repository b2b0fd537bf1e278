"""All that is particular to one design, as one value."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Protocol

from polydecomp.activity import Progress
from polydecomp.model.options import Options
from polydecomp.model.plan import WellPlan
from polydecomp.model.result import Decomposition
from polydecomp.model.slide import Slide
from polydecomp.model.units import Scale
from polydecomp.model.zoning import Zoning
from polydecomp.tissue.preparation import ReadySlide

Asked = Mapping[str, Any]  # the options that are given, by their keywords
Workers = Executor | None
Shares = Mapping[str, float]  # of each group's amount, that this slide gives to a pool


class Chooser(Protocol):
    """Cuts only some of the tissue. With an executor it starts at once."""

    shortfalls: list[str]  # known once the parts are

    def parts(self, progress: Progress | None) -> list[Decomposition]:
        """One for each of the tissues."""


@dataclass(frozen=True)
class Design:
    option: str  # the keyword that asks for it
    # Raises if the slide does not suit the design. Gives the slide with its zoning, if it has one.
    applied: Callable[[Slide, Asked], Slide]
    zoning: type[Zoning] | None = None  # if it divides the tissue
    bounds: Callable[[Asked, Scale], dict[str, float]] | None = None  # for those not given
    chooser: Callable[[ReadySlide, Options, WellPlan, Workers, Shares], Chooser] | None = None
