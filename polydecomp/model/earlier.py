"""What earlier visits to a slide have cut."""

from dataclasses import dataclass

from shapely import Polygon

from polydecomp.model.plan import Seat

EARLIER = "earlier cuts"  # in place of a slide's name, for the samples that these made


@dataclass(frozen=True)
class EarlierCuts:
    holes: tuple[Polygon, ...]  # the laser's paths round all that is gone
    filled: tuple[Seat, ...] = ()  # the wells that hold something already
