"""Tell a bad place from a bad robot, and remember the places that plans should keep off."""

import cmath
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from bridge_planner.geometry import Point

_SPACING = 0.9
"""Between the points that cover an area, so that no hub fits among them."""

_SAME_PLACE = 0.3
_SAME_AREA = 1.5
_MOST_RINGS = 3
_MOST_EXCUSES = 4
_MOST_REMEMBERED = 20


@dataclass
class _Area:
    """Where goals have failed, and whose. It is avoided out to `rings`; not at all below 0."""

    centre: Point
    robots: list[str] = field(default_factory=list)
    rings: int = -1

    def covers(self, at: Point) -> bool:
        return math.dist(at, self.centre) <= _SAME_AREA + max(self.rings, 0) * _SPACING

    def cover(self) -> Iterable[Point]:
        for ring in range(1, self.rings + 1):
            for step in range(6 * ring):
                at = complex(*self.centre) + cmath.rect(ring * _SPACING, step * math.tau / 6 / ring)
                yield (at.real, at.imag)


class BadPlaces:
    """A plan treats each bad place as a parked robot, unless that leaves no bridge."""

    def __init__(self) -> None:
        self._places: list[Point] = []
        self._areas: list[_Area] = []
        self._excuses: Counter[str] = Counter()

    def points(self, robots: Iterable[Point]) -> tuple[Point, ...]:
        """What to keep off. An area leaves room round these robots, so that they can leave it."""
        cover, robots = (at for area in self._areas for at in area.cover()), list(robots)
        clear = [at for at in cover if all(math.dist(at, other) > _SPACING for other in robots)]
        return (*self._places, *clear)

    def avoid(self, place: Point) -> bool:
        """Keep hubs off a place. False if they were to keep off it already."""
        if any(math.dist(place, known) < _SAME_PLACE for known in self._places):
            return False
        self._places = [*self._places[1 - _MOST_REMEMBERED :], place]
        return True

    def fail(self, robot: str, goal: Point, came_near: bool) -> list[str]:
        """Note a goal that failed. Returns the robots that the place is to blame for.

        The place is suspect if the robot drove up to it, or if a goal has failed there before. Each
        further failure widens the area. A robot is excused only a few times in a row.
        """
        # A robot that never gets going says less about a place.
        cost = 1 if came_near else 2
        if self._excuses[robot] + cost > _MOST_EXCUSES:
            self._excuses[robot] = _MOST_EXCUSES + 1
            return []
        area = next((area for area in self._areas if area.covers(goal)), None)
        if area is None:
            area = _Area(goal)
            self._areas = [*self._areas[1 - _MOST_REMEMBERED :], area]
        others = [name for name in area.robots if name != robot]
        if came_near or area.robots:
            self.avoid(goal)
            area.rings = min(area.rings + 1, _MOST_RINGS)
        area.robots = [*others, robot]
        excused = area.robots if others else [robot] if came_near else []
        self._excuses[robot] += cost if excused else 0
        return [name for name in excused if self._excuses[name] <= _MOST_EXCUSES]

    def reached(self, robot: str) -> None:
        """A robot has driven to a goal, which shows it to be sound."""
        del self._excuses[robot]

    def forget(self) -> None:
        self._places, self._areas = [], []
        self._excuses.clear()
