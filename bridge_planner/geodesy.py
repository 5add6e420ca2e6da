"""Latitude and longitude (WGS 84) to metres on a site's flat frame, and back.

The frame is the azimuthal equidistant projection about a datum, so it has no zones and no seam at
the date line. Distances and bearings from the datum are exact. Any other length is too long by at
most (d / R)^2 / 6 of itself, at a distance d from the datum on an Earth of radius R: a link is
never longer on the ground than it is in the plan.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from bridge_planner.errors import BadInput
from bridge_planner.geometry import Point

MAX_DISTANCE = 1e6
"""A place more than this many metres from the datum is a mistake, such as swapped coordinates."""


@dataclass(frozen=True, slots=True)
class LatLon:
    """A place in degrees. It is no tuple, so that it cannot pass for [x, y]."""

    lat: float
    lon: float

    def __post_init__(self) -> None:
        if not -90 <= self.lat <= 90:
            swapped = "; are lat and lon swapped?" if abs(self.lat) <= 180 else ""
            raise BadInput(f"lat is {self.lat!r}, but must be from -90 to 90 degrees{swapped}")
        if not -180 <= self.lon <= 360:
            raise BadInput(f"lon is {self.lon!r}, but must be from -180 to 360 degrees")


class Datum(NamedTuple):
    """Where a frame's origin is on the Earth, as in robot_localization.

    `yaw` is the heading of the x axis in radians: 0 is east, and pi / 2 is north.
    """

    lat: float
    lon: float
    yaw: float = 0.0

    def to_metres(self, place: LatLon) -> Point:
        bearing, _, distance = _ellipsoid().inv(self.lon, self.lat, place.lon, place.lat)
        if distance > MAX_DISTANCE:
            raise BadInput(
                f"lat {place.lat:g}, lon {place.lon:g} is {distance / 1000:,.0f} km from the "
                f"origin at lat {self.lat:g}, lon {self.lon:g}, and the limit is "
                f"{MAX_DISTANCE / 1000:,.0f} km; are lat and lon swapped, or is a sign missing?"
            )
        angle = math.radians(90 - bearing) - self.yaw
        # Adding zero turns -0.0 into 0.0.
        return (distance * math.cos(angle) + 0.0, distance * math.sin(angle) + 0.0)

    def to_degrees(self, point: Point) -> LatLon:
        bearing = 90 - math.degrees(math.atan2(point[1], point[0]) + self.yaw)
        lon, lat, _ = _ellipsoid().fwd(self.lon, self.lat, bearing, math.hypot(*point))
        return LatLon(lat, lon)


def looks_like_degrees(points: Sequence[Point]) -> bool:
    """Whether places given in metres are more likely degrees, in either order.

    They are then different, yet all within half a metre, and away from the origin.
    """
    if len(points) < 2:
        return False
    x, y = points[0]
    if not (min(abs(x), abs(y)) <= 90 and 1 < max(abs(x), abs(y)) <= 180):
        return False
    close = all(
        math.hypot(math.remainder(a - x, 360), math.remainder(b - y, 360)) < 0.5
        and max(abs(a), abs(b)) <= 180
        for a, b in points
    )
    return close and len(set(points)) > 1


@cache
def _ellipsoid() -> Any:
    # A site in metres need not wait for this import.
    from pyproj import Geod

    return Geod(ellps="WGS84")
