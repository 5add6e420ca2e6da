"""The places where a search tries hubs, and what it costs robots to get there."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from bridge_planner.maps.floor import ROOM, pairs
from bridge_planner.maps.lines import Flags, Floats, Indices, Points
from bridge_planner.maps.roadmap import SPACING
from bridge_planner.solvers.on_map.chain import MapTask

ANYONE = -1
_NOBODY = -2
_JOINS = 6
_SEGMENT_STEP, _SEGMENT_SPOTS = 0.05, 4000
_FAR = 1e7
"""Stands for no limit where limits are subtracted from each other."""


@dataclass(frozen=True)
class Sweep:
    """How one pass of the search chooses and links its spots.

    Attributes:
        lattice: Coarse has 0.6 m between spots, and fine 0.3 m. Robots' own places are always in.
        roomy: Links must have room for robots that stop short.
        lenient: Links may be a little long, and hubs near other robots. Refining then mends
            what it can, which finds the bridges that fall between the lattice's points.
        partners: A spot tries at most so many others for a link; None for all.
    """

    lattice: Literal["none", "coarse", "fine"]
    roomy: bool = False
    lenient: bool = False
    partners: int | None = None

    def allowed(self, limit: Floats) -> Floats:
        """The fine sweeps let a trip be a little long, because the roadmap overstates it."""
        return limit * 1.05 + SPACING if self.lattice == "fine" else limit


@dataclass(frozen=True, eq=False)
class Spots:
    """Places, each with the roadmap's nodes nearby and the legs from those.

    Attributes:
        owner: The only robot that may take the spot, because it stands there or too near.
        own: The owner stands exactly there.
        room: How far off the spot a robot may end up.
    """

    points: Points
    owner: Indices
    own: Flags
    room: Floats
    nodes: Indices
    legs: Floats

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, which: Indices | Flags) -> "Spots":
        return Spots(*(getattr(self, field.name)[which] for field in dataclasses.fields(self)))

    def by_way_of(self, lengths: Floats) -> Floats:
        """A distance to each spot, given that to each node."""
        return (lengths[self.nodes] + self.legs).min(axis=1)


class Survey:
    """The spots of one task."""

    def __init__(self, task: MapTask) -> None:
        self.task, self.scene = task, task.scene

    def spots(self, sweep: Sweep) -> Spots:
        """The sweep's spots that some robot may reach."""
        scene = self.scene
        robots = np.flatnonzero(self.task.may_stay)
        shape = (len(robots), _JOINS)
        own = Spots(
            scene.starts[robots],
            robots,
            np.ones(len(robots), bool),
            np.zeros(len(robots)),
            np.zeros(shape, np.intp),
            np.full(shape, np.inf),
        )
        if sweep.lattice == "none":
            return own[self._owners(own.points) != _NOBODY]
        places, coarse = self._places
        largest = self.task.reach[np.isfinite(self.task.reach)].max(initial=0.0)
        wanted = self._beyond <= sweep.allowed(largest) - largest
        places = places[wanted & (coarse | (sweep.lattice == "fine"))]
        if sweep.roomy and self.task.wants_room:
            places = dataclasses.replace(places, room=np.full(len(places), ROOM))
        if not sweep.lenient:
            places = dataclasses.replace(places, owner=self._owners(places.points))
            places = places[places.owner != _NOBODY]
            own = own[self._owners(own.points) != _NOBODY]
        fields = (field.name for field in dataclasses.fields(Spots))
        return Spots(*(np.concatenate([getattr(own, at), getattr(places, at)]) for at in fields))

    def everywhere(self, sweep: Sweep) -> Spots:
        """The sweep's places to drive to, whether or not a robot can."""
        places, coarse = self._places
        return places[coarse | (sweep.lattice == "fine")]

    def travel(self, robots: Indices, spots: Spots, sweep: Sweep, horizon: float) -> Floats:
        """[robot, spot], along the roadmap: a little more than the taut way. inf if barred."""
        scene, task = self.scene, self.task
        travel = np.full((len(robots), len(spots)), np.inf)
        for row in np.flatnonzero(task.may_move[robots]):
            robot = robots[row]
            way_out = abs(scene.exits[robot] - scene.starts[robot])
            travel[row] = way_out + spots.by_way_of(scene.journey(robot, horizon).lengths)
        travel[(spots.owner != ANYONE) & (spots.owner != robots[:, None])] = np.inf
        travel[spots.own & (spots.owner == robots[:, None])] = 0.0
        return np.where(travel <= sweep.allowed(task.reach[robots])[:, None], travel, np.inf)

    def _owners(self, points: Points) -> Indices:
        gap = self.scene.gap * (1 - 1e-9)
        distances, robots = self.scene.robot_tree.query(pairs(points), 2, distance_upper_bound=gap)
        first, second = np.isfinite(distances).T
        return np.where(second, _NOBODY, np.where(first, robots[:, 0], ANYONE))

    @cached_property
    def _places(self) -> tuple[Spots, Flags]:
        """The places to drive to, and which of them are on the coarse lattice."""
        scene, task = self.scene, self.task
        points, nodes, legs, coarse = self._on_segment() if task.on_segment else self._on_lattice()
        count = len(points)
        places = Spots(
            points, np.full(count, ANYONE), np.zeros(count, bool), np.zeros(count), nodes, legs
        )
        standable = scene.standable(points)
        return places[standable], coarse[standable]

    @cached_property
    def _beyond(self) -> Floats:
        """How far each place is beyond the reach of every robot; negative if one gets there."""
        scene, task = self.scene, self.task
        robots = np.flatnonzero(task.may_move)
        exits = scene.exits[robots]
        reach = np.minimum(task.reach[robots], _FAR) - np.abs(exits - scene.starts[robots])
        scene.poll()
        return self._places[0].by_way_of(scene.roads.spread(exits, _FAR - reach)[0]) - _FAR

    def _on_lattice(self) -> tuple[Points, Indices, Floats, Flags]:
        """The lattice, and from the outline the clearest node of each of the lattice's squares."""
        roadmap, floor = self.scene.roads.roadmap, self.scene.floor
        count = len(roadmap.places)
        outline = roadmap.nodes[count:]
        clearest = np.argsort(-floor.distance[floor.cells_of(outline)], kind="stable")
        chosen = clearest[one_per_square(outline[clearest], roadmap.spacing)]
        nodes = np.concatenate([np.arange(count), count + chosen])
        coarse = np.zeros(len(nodes), bool)
        coarse[:count] = ~(roadmap.places % 2).any(axis=1) | (roadmap.spacing > SPACING)
        joins = np.repeat(nodes[:, None], _JOINS, axis=1)
        return roadmap.nodes[nodes], joins, np.zeros(joins.shape), coarse

    def _on_segment(self) -> tuple[Points, Indices, Floats, Flags]:
        """Even steps, and the whole numbers of links from either end that a taut bridge needs."""
        scene = self.scene
        span, link = scene.problem.span, scene.problem.link_length
        steps = min(math.ceil(span / _SEGMENT_STEP), _SEGMENT_SPOTS)
        marks = np.arange(link, span, link)
        along = np.unique(np.concatenate([np.linspace(0, span, steps + 1), marks, span - marks]))
        points = scene.source + (scene.target - scene.source) * along / max(span, 1e-12)
        point, node = scene.roads.joins(points, _JOINS)
        column = np.arange(len(point)) - np.searchsorted(point, point)
        nodes = np.zeros((len(points), _JOINS), np.intp)
        legs = np.full(nodes.shape, np.inf)
        nodes[point, column] = node
        legs[point, column] = np.abs(points[point] - scene.roads.nodes[node])
        return points, nodes, legs, np.ones(len(points), bool)


def one_per_square(points: Points, side: float) -> Indices:
    """The first of the points in each square of a grid."""
    squares = np.floor(points.real / side) * 2**26 + np.floor(points.imag / side)
    return np.unique(squares, return_index=True)[1]
