"""Where a search may put hubs: on the squares that some robot can reach, and on listed places."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bridge_planner.maps.lines import Flags, Floats, Indices, Points
from bridge_planner.maps.rays import HALF_DIAGONAL
from bridge_planner.maps.roadmap import SPACING
from bridge_planner.solvers.on_map.links import Tolerance
from bridge_planner.solvers.on_map.task import STILL, MapTask
from bridge_planner.solvers.segment import SLACK

ANYONE = -1
_SEGMENT_STEP, _SEGMENT_SPOTS = 0.05, 4000
_FAR = 1e7
"""Stands for no limit where limits are subtracted from each other."""


@dataclass(frozen=True)
class SearchPass:
    """How one pass of the search chooses and links its spots.

    Attributes:
        room: The room that links are to have.
        lenient: Links and trips may be a little long, room a little short, and hubs near other
            robots. Refining then mends what it can, which finds the bridges that only just fit.
        effort: Scales the number of rays. With 0, only robots that stay where they are count.
        any_fleet: Robots can be had anywhere.
    """

    room: float = 0.0
    lenient: bool = False
    effort: int = 1
    any_fleet: bool = False


def stretched(limit: Floats) -> Floats:
    """How far a trip may seem to be and yet keep its limit, once it is taut and refined."""
    return limit * 1.05 + np.minimum(limit, SPACING)


class Survey:
    """The spots of one task. `views` keeps what an end reaches, for sweeps to share."""

    def __init__(self, task: MapTask) -> None:
        self.task, self.scene = task, task.scene
        self.views: dict[Hashable, Points] = {}

    def tolerance(self, sweep: SearchPass) -> Tolerance:
        scene = self.scene
        # Room is measured from the centres of cells.
        error = (scene.links.walls or scene.floor).cell * (
            -HALF_DIAGONAL if sweep.lenient else HALF_DIAGONAL
        )
        if scene.links.passes_walls:
            error = 0.0
        return Tolerance(
            room=max(sweep.room + error, 0.0) if sweep.room else 0.0,
            stop=min(sweep.room, scene.problem.stop_within),
            stretch=min(scene.roads.roadmap.spacing / 2, scene.links.length / 16) * sweep.lenient,
        )

    def squares(self, sweep: SearchPass) -> Flags:
        """The roadmap's squares in which rays may place spots."""
        nodes = self.scene.roads.node_in
        if self.task.on_segment or not sweep.effort:
            return np.zeros(len(nodes), bool)
        if sweep.any_fleet:
            return nodes >= 0
        return np.append(self._beyond <= self._forgiven * sweep.lenient, False)[nodes]

    def admits(self, points: Points, sweep: SearchPass) -> Flags:
        """Whether a hub may drive to each of some points in the sweep's squares."""
        scene = self.scene
        admitted = scene.standable(points)
        if sweep.lenient or sweep.any_fleet:
            return admitted
        if self.task.limited:
            nodes = scene.roads.nodes_near(points)
            admitted &= self._beyond[nodes] + np.abs(points - scene.roads.nodes[nodes]) <= 0
        return admitted & self._uncrowded(points, sweep)

    def listed(self, sweep: SearchPass) -> tuple[Points, Indices]:
        """The robots' own places and the segment's points, and the robot that owns each."""
        task, scene = self.task, self.scene
        robots = np.flatnonzero(task.may_stay & (not sweep.any_fleet))
        if not sweep.lenient:
            robots = robots[
                scene.nearest_robots(scene.starts[robots], 2)[0][:, 1] >= scene.gap - SLACK
            ]
        places = scene.starts[robots]
        if not task.on_segment or not sweep.effort:
            return places, robots
        # A hub that stands on the segment is there only up to rounding.
        nearly = ~task.may_stay & task.may_move & (scene.off_line <= np.minimum(task.reach, STILL))
        first, line = scene.ends[0], scene.ends[1] - scene.ends[0]
        feet = first + line * ((scene.starts[nearly] - first) / (line or 1)).real.clip(0, 1)
        standable = scene.standable(feet)
        points = self._on_segment
        if not sweep.any_fleet and len(points):
            nodes = scene.roads.nodes_near(points)
            beyond = self._beyond[nodes] - np.abs(points - scene.roads.nodes[nodes])
            points = points[beyond <= self._forgiven * sweep.lenient]
            points = points if sweep.lenient else points[self._uncrowded(points, sweep)]
        owners = robots, np.flatnonzero(nearly)[standable], np.full(len(points), ANYONE)
        return np.concatenate([places, feet[standable], points]), np.concatenate(owners)

    def _uncrowded(self, points: Points, sweep: SearchPass) -> Flags:
        """Whether no robot is too near, except one that may take the place itself."""
        scene = self.scene
        distances, robots = scene.nearest_robots(points, 2)
        crowding = distances < scene.gap - SLACK + min(sweep.room, scene.problem.stop_within)
        may_take = np.append(self.task.may_drive, False).take(robots[:, 0], mode="clip")
        return ~crowding[:, 1] & (may_take | ~crowding[:, 0])

    @cached_property
    def _beyond(self) -> Floats:
        """How far each node is beyond the reach of every robot; negative if one gets there."""
        scene, task = self.scene, self.task
        robots = np.flatnonzero(task.may_drive)
        scene.poll()
        if not task.limited:
            return np.where(np.isin(scene.regions, scene.robot_regions[robots]), -np.inf, np.inf)
        reach = np.minimum(task.reach[robots], _FAR) - scene.exit_lengths[robots]
        return scene.roads.spread(scene.exits[robots], _FAR - reach) - _FAR

    @cached_property
    def _forgiven(self) -> float:
        reach = self.task.reach[self.task.may_drive]
        longest = reach[np.isfinite(reach)].max(initial=0.0)
        return float(stretched(longest) - longest)

    @cached_property
    def _on_segment(self) -> Points:
        """Even steps, and the whole numbers of links from either end that a taut bridge needs."""
        scene = self.scene
        span, link = scene.problem.span, scene.problem.link_length
        steps = min(math.ceil(span / _SEGMENT_STEP), _SEGMENT_SPOTS)
        marks = np.arange(link, span, link)
        along = np.unique(np.concatenate([np.linspace(0, span, steps + 1), marks, span - marks]))
        points = scene.ends[0] + (scene.ends[1] - scene.ends[0]) * along / max(span, 1e-12)
        return points[scene.standable(points)]
