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
from bridge_planner.maps.lines import Flags, Floats, Indices, touches
from bridge_planner.radio.measured import Reading, Readings
from bridge_planner.radio.walls import count_walls
from bridge_planner.settings import NEAREST, Settings
from bridge_planner.topology import label

_MOST_SHIFT = 0.1
"""Blur lets a link pass a wall's edge by this many metres at most."""

_FIRM_ROOM = 0.03


class Radio(NamedTuple):
    """A terminal or a robot. `blur` is how many metres its position may be from the truth.

    A `planned` position is one that the robot has yet to reach, so its reports do not apply.
    """

    name: str
    position: Point
    blur: float = 0.0
    planned: bool = False


class Link(NamedTuple):
    """A link as judged.

    Attributes:
        slack: How much longer it could be on open ground; negative when out of range.
        blocked: Walls cut it, or the radios find that something does.
        holds: The verdict. It allows for the blur of the two positions, which `slack` does not.
        reading: What the radios measure, if the verdict rests on that.
    """

    from_name: str
    to_name: str
    length: float
    slack: float
    blocked: bool
    start: Point
    end: Point
    holds: bool
    reading: Reading | None = None

    @property
    def fault(self) -> str:
        """Why it does not hold, in words."""
        link = f"the link from {label(self.from_name)} to {label(self.to_name)}"
        if self.reading and self.slack >= 0:
            return f"{link} {self.reading}"
        return (
            f"a wall cuts {link}" if self.blocked and self.slack >= 0 else f"{link} is out of range"
        )


class LinkModel:
    """A disk of radius comm_radius that a wall cuts, or a signal that distance and walls weaken.

    With radio path_loss, the median signal over d metres and through n walls is

        signal_at_1m - 10 * path_loss_exponent * log10(d) - n * wall_loss

    and a link reaches as far as that stays a fade margin above min_signal. So each wall shortens
    the reach by the same factor. Between named radios, a measurement overrules either model.

    Attributes:
        range: The reach on open ground.
        site: The map, if its walls matter to a link.
        passes_walls: Whether a wall only shortens a link's reach.
        readings: The radios' fresh reports.
    """

    def __init__(
        self, settings: Settings, site: SiteMap | None, readings: Readings | None = None
    ) -> None:
        self.readings = readings or Readings()
        self.range = settings.radio_range
        self.settings = settings
        self.passes_walls = settings.radio == "path_loss"
        free_walls = self.passes_walls and not settings.wall_loss
        self.site = site if settings.line_of_sight and not free_walls else None

    def walls(self, starts: ArrayLike, ends: ArrayLike) -> Indices:
        """How many walls count against each link, for rows of (x, y)."""
        if self.site is None:
            return np.zeros(np.size(starts) // 2, np.intp)
        return count_walls(self.site, starts, ends)

    def reach_through(self, walls: ArrayLike) -> Floats:
        """The reach through each number of walls; minus infinity where they cut a link."""
        walls, settings = np.asarray(walls), self.settings
        if not self.passes_walls:
            return np.where(walls > 0, -math.inf, self.range)
        left = settings.link_budget - walls * settings.wall_loss
        decades = np.minimum(left / (10 * settings.path_loss_exponent), 20)
        reach = np.where(walls > 0, np.minimum(10**decades, self.range), self.range)
        return np.where(left < settings.loss_over(NEAREST), -math.inf, reach)

    def signal(self, starts: ArrayLike, ends: ArrayLike) -> Floats:
        """The predicted median signal of each link in dBm; NaN with radio disk."""
        a, b = (np.asarray(points, float).reshape(-1, 2) for points in (starts, ends))
        if not self.passes_walls:
            return np.full(len(a), math.nan)
        decades = np.log10(np.maximum(np.hypot(*(a - b).T), NEAREST))
        loss = 10 * self.settings.path_loss_exponent * decades
        return self.settings.signal_at_1m - loss - self.walls(a, b) * self.settings.wall_loss

    def reach(self, starts: ArrayLike, ends: ArrayLike) -> Floats:
        """The reach of each link, for rows of (x, y); minus infinity where a wall cuts it."""
        if self.site and self.passes_walls:
            return self.reach_through(self.walls(starts, ends))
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

    def reading(self, a: Radio, b: Radio) -> Reading | None:
        return None if a.planned or b.planned else self.readings.between(a.name, b.name)

    def linked(self, a: Radio, b: Radio) -> bool:
        """Whether a link holds: as it is measured, and else as it is predicted."""
        reading = self.reading(a, b)
        return reading.holds if reading else self.predicted(a, b)

    def predicted(self, a: Radio, b: Radio) -> bool:
        """The model's own word, with the benefit of the doubt for the blur of the radios."""
        doubt = math.hypot(a.blur, b.blur)
        if self.spans(a.position, b.position, doubt):
            return True
        return bool(doubt and self.site and self._shifted(a, b, 0.0, doubt).any())

    def firmly_linked(self, a: Radio, b: Radio) -> bool:
        """Whether it holds wherever within their blur the radios are, with a little to spare."""
        doubt = math.hypot(a.blur, b.blur) + _FIRM_ROOM
        return bool(self._shifted(a, b, _FIRM_ROOM, -doubt).all())

    def judge(self, a: Radio, b: Radio) -> Link:
        start, end, holds = a.position, b.position, self.linked(a, b)
        length, reading = math.dist(start, end), self.reading(a, b)
        slack = self.range - length
        blocked = not holds and (
            (reading is not None and slack >= 0) or self.reach_between(start, end) < self.range
        )
        return Link(a.name, b.name, length, slack, blocked, start, end, holds, reading)

    def _shifted(self, a: Radio, b: Radio, room: float, allowance: float) -> Flags:
        """`holds` for a link, and for its line moved to either side by its radios' blur."""
        start, end = np.array(a.position), np.array(b.position)
        x, y = (end - start) / max(math.dist(a.position, b.position), TOLERANCE)
        sides = np.outer([0, 1, -1], [-y, x])
        near, far = (min(radio.blur, _MOST_SHIFT) + room for radio in (a, b))
        return self.holds(start + near * sides, end + far * sides, allowance)
