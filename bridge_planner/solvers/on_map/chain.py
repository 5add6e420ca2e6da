"""A candidate bridge, measured exactly against what is asked of it."""

import math
from functools import cached_property

import numpy as np

from bridge_planner.maps.lines import Flags, Floats, Indices, Points
from bridge_planner.maps.routes import length_of
from bridge_planner.solvers.on_map.task import STILL, MapTask
from bridge_planner.solvers.segment import SLACK

_ROOM_STEP = 0.005
"""Missing room is counted in such steps, so that no robot drives far to gain a hair."""
_SHIFTS = np.array([[0.5, -0.5, 1, -1, 1, -1], [0.5, -0.5, 1, -1, -1, 1]])[:, :, None]
"""To where, in shares of the room, the two ends of a link through walls are moved to test it."""


class MapChain:
    """Robots in order between the scene's `ends`, each with its way to where it is to stand.

    Attributes:
        posts: The ends, with the hubs between them.
        loose: Whether each post is a robot that drives, and so may stop off its place.
        fault: Metres by which links, trips and spacing break their rules; 0 for a bridge.
    """

    def __init__(
        self, task: MapTask, robots: Indices, ways: list[Points], look: float = 0.0
    ) -> None:
        """`look` is how far beyond the room the corners of walls will be asked for."""
        self.task, self.robots, self.ways = task, robots, ways
        scene = task.scene
        self.posts = np.array([scene.ends[0], *(way[-1] for way in ways), scene.ends[1]])
        self.points: Points = self.posts[1:-1]
        self.travel: Floats = np.array([length_of(way) for way in ways])
        self.moves: Flags = np.array([len(way) > 1 for way in ways])
        self.loose: Flags = np.concatenate([[False], self.travel > STILL, [False]])
        self.total = float(self.travel.sum())
        self.value = float(self.travel.max()) if task.minimax else self.total
        self.lengths = np.abs(self.posts[1:] - self.posts[:-1])
        self.reach = scene.links.reach(self.posts[:-1], self.posts[1:])
        self.berths = scene.berth(self.points, robots)
        apart = np.abs(self.points[:, None] - self.points) + np.diag(np.full(len(ways), np.inf))
        self.fault = float(
            excess(self.lengths, self.reach - scene.links.margin).sum()
            + excess(self.travel, task.reach[robots]).sum()
            + np.maximum(-SLACK - self.berths, 0).sum()
            + np.maximum(scene.gap - SLACK - apart, 0).sum() / 2
        )
        self._look = look
        self._corners: tuple[Indices, Points] | None = None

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
        if self.fault or self.overspent:
            return False
        needed = self.task.needs_room - 1e-9
        return needed <= 0 or min(self.link_room.min(), self.hub_room.min()) >= needed

    @cached_property
    def cramped(self) -> float:
        """The room that links and hubs lack, in all."""
        rooms = np.concatenate([self.link_room, self.hub_room])
        return float(missing_room(rooms, self.task.scene.room).sum())

    @property
    def rank(self) -> tuple[float, ...]:
        """Least for the best valid chain: fewest hubs, then room, then the objective."""
        return (len(self), math.ceil(self.cramped / 0.1), round(self.value, 5), self.total)

    def corners(self, look: float) -> tuple[Indices, Points]:
        """Pairs of a link and a corner of a wall that is within the room and `look` of it."""
        if self._corners is None or look > self._look:
            scene, self._look = self.task.scene, max(look, self._look)
            assert scene.links.walls is not None
            near = [
                scene.links.walls.corners_near(a, b, scene.room + self._look)
                for a, b in zip(self.posts[:-1].tolist(), self.posts[1:].tolist(), strict=True)
            ]
            links = np.repeat(np.arange(len(near)), [len(corners) for corners in near])
            self._corners = links, np.concatenate(near)
        return self._corners

    @cached_property
    def hub_room(self) -> Floats:
        """How far off its place each hub may stop, up to the scene's room."""
        return np.where(
            self.loose[1:-1],
            standing_room(self.task, self.points, self.berths),
            self.task.scene.room,
        )

    @cached_property
    def link_room(self) -> Floats:
        """How far off their places each link's robots may stop, up to the scene's room."""
        scene, loose = self.task.scene, self.loose
        room = np.full(len(self) + 1, scene.room)
        if not self.task.wants_room:
            return room
        if scene.problem.stop_within:
            room = np.minimum(room, room_in_range(self.reach - self.lengths, loose[:-1], loose[1:]))
        if scene.links.passes_walls:
            return np.minimum(room, self._room_through_walls())
        if scene.links.walls is not None:
            link, corners = self.corners(0.0)
            a, b = self.posts[link], self.posts[link + 1]
            np.minimum.at(room, link, _room_past(corners, a, b, loose[link], loose[link + 1]))
        return room

    def _room_through_walls(self) -> Floats:
        """All, half or none, by whether the link also holds along a few lines beside its own."""
        scene, loose, a, b = self.task.scene, self.loose, self.posts[:-1], self.posts[1:]
        left = 1j * scene.room * (b - a) / np.maximum(self.lengths, 1e-9)
        a, b = a + _SHIFTS[0] * left * loose[:-1], b + _SHIFTS[1] * left * loose[1:]
        reach = scene.links.reach(a.ravel(), b.ravel()).reshape(a.shape)
        needed = self.lengths + scene.links.kept_back(
            loose[:-1], loose[1:], scene.problem.stop_within
        )
        holds = reach >= np.minimum(needed, self.reach)
        return scene.room / 2 * holds[:2].all(axis=0) * (1 + holds[2:].all(axis=0))


def excess(lengths: Floats, limit: Floats | float) -> Floats:
    """How far lengths pass a limit. The square makes a search share an excess out evenly."""
    over = np.maximum(lengths - limit, 0.0)
    return over + over**2


def missing_room(room: Floats, wanted: float) -> Floats:
    return np.ceil(np.clip(wanted - room - 1e-9, 0.0, wanted) / _ROOM_STEP) * _ROOM_STEP


def standing_room(task: MapTask, points: Points, berths: Floats) -> Floats:
    """How far off each point a robot may stop and keep clear of walls, and of other robots."""
    scene = task.scene
    room = np.full(len(points), scene.room)
    if task.wants_room and scene.links.walls is not None:
        room = np.minimum(room, scene.links.walls.clearance(points))
    if task.wants_room and scene.problem.stop_within:
        room = np.minimum(room, berths)
    return room


def room_in_range(spare: Floats, loose_a: Flags, loose_b: Flags) -> Floats:
    """The share of a link's spare range that each of its loose ends may use."""
    return np.where(loose_a | loose_b, spare / (1 + (loose_a & loose_b)), np.inf)


def _room_past(corners: Points, a: Points, b: Points, loose_a: Flags, loose_b: Flags) -> Floats:
    """How far the loose ends of each link may be off before it meets its corner.

    With one loose end a link sweeps a cone, so a corner near the fixed end is less of a threat.
    """
    length = np.maximum(np.abs(b - a), 1e-9)
    offset = (corners - a) * ((b - a).conj() / length)
    along, aside = offset.real, np.abs(offset.imag)
    lever = np.maximum(np.where(loose_a, length - along, along), 1e-12)
    # A cone meets the corner with its side, unless the corner is beyond the loose end's circle.
    tip = np.hypot(lever, aside)
    cone = np.where(tip**2 < lever * length, aside * length / tip, np.hypot(length - lever, aside))
    cone[lever <= 1e-6] = np.inf
    strip = np.hypot(along - np.clip(along, 0, length), aside)
    return np.where(loose_a & loose_b, strip, np.where(loose_a | loose_b, cone, np.inf))
