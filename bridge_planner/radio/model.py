"""The one rule for a link. Planner, monitor, simulator and map solver all ask it.

A link's *reach* is the longest that it may be, given the walls on its line. A link holds when it
is no longer than its reach. Markers and pictures draw the Link that `judge` gives, and decide
nothing themselves.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bridge_planner.geometry import TOLERANCE, Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.lines import Flags, Floats, touches
from bridge_planner.settings import Settings


class Radio(NamedTuple):
    """A terminal or a robot. `blur` is how many metres its position may be from the truth."""

    name: str
    position: Point
    blur: float = 0.0


class Link(NamedTuple):
    """A link as judged.

    Attributes:
        slack: How much longer it could be on open ground; negative when out of range.
        blocked: Walls cut it.
        holds: The verdict. It allows for the blur of the two positions, which `slack` does not.
    """

    from_name: str
    to_name: str
    length: float
    slack: float
    blocked: bool
    start: Point
    end: Point
    holds: bool


class LinkModel:
    """A disk of radius comm_radius, which a wall cuts where line_of_sight is set.

    Attributes:
        range: The reach on open ground.
        site: The map, if its walls matter to a link.
    """

    def __init__(self, settings: Settings, site: SiteMap | None) -> None:
        self.range = settings.radio_range
        self.site = site if settings.line_of_sight else None

    def reach(self, starts: ArrayLike, ends: ArrayLike) -> Floats:
        """The reach of each link, for rows of (x, y); minus infinity where a wall cuts it."""
        reach = np.full(np.size(starts) // 2, self.range)
        if site := self.site:
            a, b = (site.to_local(points) / site.resolution for points in (starts, ends))
            reach[touches(site.walls, a, b)] = -math.inf
        return reach

    def holds(self, starts: ArrayLike, ends: ArrayLike, allowance: ArrayLike = 0.0) -> Flags:
        """Whether each link is within its reach plus an allowance; a margin is a negative one."""
        a, b = (np.asarray(points, float).reshape(-1, 2) for points in (starts, ends))
        needed = np.hypot(*(a - b).T) - np.asarray(allowance) - TOLERANCE
        holds = needed <= self.range
        if self.site:
            holds[holds] = needed[holds] <= self.reach(a[holds], b[holds])
        return holds

    def reach_between(self, a: Point, b: Point) -> float:
        return self.range if self.site is None else float(self.reach([a], [b])[0])

    def spans(self, a: Point, b: Point, allowance: float = 0.0) -> bool:
        """`holds` for one link."""
        needed = math.dist(a, b) - allowance - TOLERANCE
        return needed <= self.range and needed <= self.reach_between(a, b)

    def linked(self, a: Radio, b: Radio) -> bool:
        """Whether a link holds, with the benefit of the doubt for the blur of its radios."""
        return self.spans(a.position, b.position, math.hypot(a.blur, b.blur))

    def judge(self, a: Radio, b: Radio) -> Link:
        length, reach = (
            math.dist(a.position, b.position),
            self.reach_between(a.position, b.position),
        )
        holds = self.linked(a, b)
        blocked = reach < self.range and not holds
        return Link(
            a.name, b.name, length, self.range - length, blocked, a.position, b.position, holds
        )
