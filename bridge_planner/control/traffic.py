"""The controller that the simulator and the driver share: poses and goals in, velocities out."""

import itertools
import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from bridge_planner.control.pilot import Ending, Pilot, Surroundings
from bridge_planner.control.steering import HORIZON, Drive, Velocity
from bridge_planner.control.terrain import Terrain
from bridge_planner.geometry import Point, Pose

_PARKED_AFTER = 2.0
_STANDING_WITHIN = 0.1

_MAP_SEARCHES = 2
"""In one step. A search takes tens of milliseconds, in which moving robots are not steered."""


@dataclass
class _Seen:
    pose: Pose
    anchor: Point
    standing_for: float = math.inf


class Traffic:
    """A robot that has been seen stays an obstacle where it was last seen, dead or alive."""

    def __init__(self, terrain: Terrain) -> None:
        self.terrain = terrain
        self._seen: dict[str, _Seen] = {}
        self._pilots: dict[str, Pilot] = {}
        self._ranks = itertools.count()

    def see(self, robot: str, pose: Pose) -> None:
        seen = self._seen.setdefault(robot, _Seen(pose, pose.position))
        seen.pose = pose
        if math.dist(pose.position, seen.anchor) > _STANDING_WITHIN:
            seen.anchor, seen.standing_for = pose.position, 0.0

    def go(self, robot: str, goal: Point) -> None:
        """Replace the robot's goal. It waits until the robot has been seen."""
        self._pilots[robot] = Pilot(goal, next(self._ranks))

    def stop(self, robot: str) -> None:
        if self._pilots.pop(robot, None) and robot in self._seen:
            self._seen[robot].standing_for = math.inf

    def change_terrain(self, terrain: Terrain) -> None:
        self.terrain = terrain
        for pilot in self._pilots.values():
            pilot.forget_route()

    def has_goal(self, robot: str) -> bool:
        return robot in self._pilots

    def step(
        self, seconds: float, drive: Drive, held: Collection[str] = ()
    ) -> dict[str, Velocity | Ending]:
        """What each robot with a goal is to do now. `held` robots keep their goals but stand."""
        for seen in self._seen.values():
            seen.standing_for += seconds
        pilots = {n: p for n, p in self._pilots.items() if n in self._seen and n not in held}
        if not pilots:
            return {}
        names = list(self._seen)
        positions = np.array([seen.pose.position for seen in self._seen.values()])
        parked = {
            name: seen.pose.position
            for name, seen in self._seen.items()
            if name not in pilots and seen.standing_for > _PARKED_AFTER
        }
        scenes = {}
        for name in pilots:
            pose = self._seen[name].pose
            offsets = positions - pose.position
            within = np.flatnonzero(np.hypot(*offsets.T) < HORIZON + self.terrain.spacing)
            near = [index for index in within.tolist() if names[index] != name]
            busy = [pilots[names[index]] for index in near if names[index] in pilots]
            scenes[name] = Surroundings(pose, offsets[near], busy, parked)
        searches = math.inf if self.terrain.site is None else _MAP_SEARCHES
        for name in sorted(pilots, key=lambda name: -pilots[name].review_overdue):
            if searches and pilots[name].review_overdue >= 0:
                searches -= pilots[name].review(scenes[name], self.terrain)
        results = {n: p.step(scenes[n], self.terrain, drive, seconds) for n, p in pilots.items()}
        for name, result in results.items():
            if isinstance(result, Ending):
                self.stop(name)
        return results
