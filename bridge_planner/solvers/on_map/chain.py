"""A candidate bridge, measured exactly against what is asked of it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bridge_planner.maps.floor import ROOM
from bridge_planner.maps.lines import Flags, Floats, Indices, Points
from bridge_planner.maps.routes import length_of
from bridge_planner.solvers.on_map.scene import Scene
from bridge_planner.solvers.segment import SLACK

_ROOM_STEP = 0.005
"""Missing room is counted in such steps, so that no robot drives far to gain a hair."""


@dataclass(frozen=True, eq=False)
class MapTask:
    """What one search is asked: a scene's problem, perhaps on the segment or with other limits.

    Attributes:
        minimax: The objective is the longest trip, and not the total.
        wants_room: Room for robots that stop short comes before the objective.
    """

    scene: Scene
    on_segment: bool
    limits: Floats
    total: float
    minimax: bool
    wants_room: bool

    @cached_property
    def reach(self) -> Floats:
        """The most that each robot may drive."""
        return np.minimum(self.limits, self.total) + SLACK

    @cached_property
    def may_stay(self) -> Flags:
        return self.scene.settled & (self.scene.on_line | (not self.on_segment))

    @cached_property
    def may_move(self) -> Flags:
        return (self.reach > SLACK) & ~np.isnan(self.scene.exits)


class MapChain:
    """Robots in order from source to target, each with its way to where it is to stand.

    Attributes:
        fault: Metres by which links, trips and spacing break their rules; 0 for a bridge.
        room: For each link, how far short the robots may stop before a wall cuts it, up to ROOM.
    """

    def __init__(self, task: MapTask, robots: Indices, ways: list[Points]) -> None:
        self.task, self.robots, self.ways = task, robots, ways
        scene = task.scene
        self.points: Points = np.array([way[-1] for way in ways])
        self.travel: Floats = np.array([length_of(way) for way in ways])
        self.moves: Flags = np.array([len(way) > 1 for way in ways])
        self.total = float(self.travel.sum())
        self.value = float(self.travel.max()) if task.minimax else self.total
        self.posts = np.concatenate([[scene.source], self.points, [scene.target]])
        self.room = self._room()
        apart = np.abs(self.points[:, None] - self.points)[np.triu_indices(len(ways), 1)]
        self.fault = float(
            excess(np.abs(np.diff(self.posts)), scene.link).sum()
            + excess(self.travel, task.reach[robots]).sum()
            + scene.crowding(self.points, robots).sum()
            + np.maximum(scene.gap - SLACK - apart, 0).sum()
        )
        if not scene.in_sight(self.posts[:-1], self.posts[1:]).all():
            self.fault = math.inf

    def under(self, task: MapTask) -> "MapChain":
        """The same robots and ways, measured against another task."""
        return MapChain(task, self.robots, self.ways)

    def __len__(self) -> int:
        return len(self.ways)

    @property
    def overspent(self) -> float:
        return max(0.0, self.total - self.task.total - SLACK)

    @property
    def valid(self) -> bool:
        return not self.fault and not self.overspent

    @property
    def cramped(self) -> float:
        """The room that the links lack, in all."""
        return float(missing_room(self.room).sum())

    @property
    def rank(self) -> tuple[float, ...]:
        """Least for the best chain: valid, then fewest hubs, then room, then the objective."""
        fault = self.fault + self.overspent
        return (fault, len(self), math.ceil(self.cramped / 0.1), round(self.value, 5), self.total)

    def _room(self) -> Floats:
        scene = self.task.scene
        room = np.full(len(self) + 1, ROOM)
        if not self.task.wants_room:
            return room
        loose = np.concatenate([[False], self.moves, [False]])
        standing = np.where(loose, scene.floor.clearance(self.posts), ROOM)
        for link in np.flatnonzero(loose[:-1] | loose[1:]):
            a, b = self.posts[link : link + 1], self.posts[link + 1 : link + 2]
            corners = scene.floor.corners_near(a[0], b[0], ROOM)
            passing = room_past(corners, a, b, loose[link : link + 1], loose[link + 1 : link + 2])
            room[link] = min(passing.min(initial=ROOM), *standing[link : link + 2])
        return room


def excess(lengths: Floats, limit: Floats | float) -> Floats:
    """How far lengths pass a limit. The square makes a search share an excess out evenly."""
    over = np.maximum(lengths - limit, 0.0)
    return over + over**2


def missing_room(room: Floats) -> Floats:
    return np.ceil(np.maximum(ROOM - room - 1e-9, 0.0) / _ROOM_STEP) * _ROOM_STEP


def room_past(corners: Points, a: Points, b: Points, loose_a: Flags, loose_b: Flags) -> Floats:
    """How far the loose ends of links may be off before a link meets a corner: [link, corner].

    With one loose end a link sweeps a cone, so a corner near the fixed end is less of a threat.
    """
    length = np.maximum(np.abs(b - a), 1e-9)[:, None]
    offset = (corners - a[:, None]) * ((b - a).conj()[:, None] / length)
    along, aside = offset.real, np.abs(offset.imag)
    from_a, from_b = np.maximum(along, 1e-12), np.maximum(length - along, 1e-12)
    lever = np.where(loose_a[:, None], from_b, from_a)
    # A cone meets the corner with its side, unless the corner is beyond the loose end's circle.
    tip = np.hypot(lever, aside)
    cone = np.where(tip**2 < lever * length, aside * length / tip, np.hypot(length - lever, aside))
    cone[lever <= 1e-6] = np.inf
    strip = np.hypot(along - np.clip(along, 0, length), aside)
    room = np.where((loose_a & loose_b)[:, None], strip, cone)
    room[~(loose_a | loose_b)] = np.inf
    return room
