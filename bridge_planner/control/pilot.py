"""Take one robot to one goal: follow a route, dodge what moves, make way in a jam, give up."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bridge_planner.control.detours import distances_to_route
from bridge_planner.control.steering import (
    Array,
    Discs,
    Drive,
    Velocity,
    bearing,
    best_heading,
    fan,
    steer,
)
from bridge_planner.control.terrain import Terrain
from bridge_planner.geometry import Point, Pose

PATIENCE = 15.0
"""Seconds without progress after which a goal is given up, if no robot nearby is on its way."""

_PATIENCE_IN_TRAFFIC = 120.0
_JAMMED_AFTER = 4.0
_REVIEW_PERIOD = 1.0
_PROGRESS = 0.15
_CORNER_REACHED = 0.07
_JAM_REACH = 1.0


@dataclass(frozen=True)
class Ending:
    """How a goal ended; `reason` says why it failed."""

    arrived: bool
    reason: str = ""


@dataclass(frozen=True)
class Surroundings:
    """What one robot sees. `near` holds the offsets of the other robots within its horizon."""

    pose: Pose
    near: Array
    busy: Sequence["Pilot"]
    parked: dict[str, Point]


class Pilot:
    """It counts only the time that it is given, so a pause or a jumping clock costs nothing."""

    def __init__(self, goal: Point, rank: int) -> None:
        self.review_overdue = math.inf
        self._goal = goal
        self._rank = rank
        self._route: list[Point] = []
        self._position = self._anchor = goal
        self._skirted: set[str] = set()
        self._since_progress = 0.0
        self._wary = False
        self._making_way_for: Pilot | None = None
        self._times_made_way = 0

    def step(
        self, scene: Surroundings, terrain: Terrain, drive: Drive, seconds: float
    ) -> Velocity | Ending:
        here = self._position = scene.pose.position
        self._since_progress += seconds
        self.review_overdue += seconds
        if math.dist(here, self._anchor) > _PROGRESS:
            self._anchor, self._since_progress = here, 0.0
        if math.dist(here, self._goal) <= drive.stop_within or (
            self._route and math.dist(here, self._route[-1]) <= min(drive.stop_within, 0.05)
        ):
            return Ending(True)
        if self._since_progress > (_PATIENCE_IN_TRAFFIC if scene.busy else PATIENCE):
            return Ending(False, "its way is blocked" if self._route else "there is no way there")
        if not self._route:
            return Velocity()
        discs = terrain.discs(here, scene.near)
        if self._is_making_way(scene, terrain):
            return self._make_way(scene.pose, discs, terrain, drive)
        return self._follow(scene, discs, drive)

    def forget_route(self) -> None:
        self._route, self.review_overdue = [], math.inf

    def _line(self) -> Array:
        return np.array([self._position, *(self._route or [self._position])])

    def review(self, scene: Surroundings, terrain: Terrain) -> bool:
        """Search for a route if there is none, if it is no use, or if parked robots have changed.

        Returns whether it searched.
        """
        self.review_overdue, self._position = -_REVIEW_PERIOD, scene.pose.position
        centres = np.array(list(scene.parked.values())).reshape(-1, 2)

        def beside_route() -> set[str]:
            beside = distances_to_route(centres, self._line()) < terrain.spacing + 0.1
            return {name for name, near in zip(scene.parked, beside, strict=True) if near}

        halted = self._since_progress > _JAMMED_AFTER * 0.75
        if self._route and not halted and beside_route() <= self._skirted <= scene.parked.keys():
            return False
        self._wary = self._wary or (halted and bool(self._route and self._skirted))
        self._route = terrain.route(self._position, self._goal, centres, wary=self._wary)
        self._skirted = beside_route()
        return True

    def _follow(self, scene: Surroundings, discs: Discs, drive: Drive) -> Velocity:
        pose = scene.pose
        while len(self._route) > 1 and self._is_past_corner(discs):
            del self._route[0]
        aim = self._route[0]
        heading, room = best_heading(pose, aim, discs)
        if heading == bearing(pose.position, aim):
            room = (
                math.dist(pose.position, aim) + (0.1 if len(self._route) > 1 else 0) if room else 0
            )
        elif any(other._rank < self._rank and self._is_close(other) for other in scene.busy):
            # At equal speeds, two robots whose ways cross would drag each other along.
            room = min(room, 0.25 * drive.max_speed)
        return steer(pose, heading, room, discs, drive)

    def _is_past_corner(self, discs: Discs) -> bool:
        corner, following = self._route[:2]
        distance = math.dist(self._position, corner)
        if distance < _CORNER_REACHED:
            return True
        if distance > 1.0:
            return False
        run = discs.free_runs(np.array([bearing(self._position, following)]))[0]
        return bool(run >= min(math.dist(self._position, following), distance + 0.5))

    def _is_close(self, other: "Pilot") -> bool:
        return math.dist(self._position, other._position) < _JAM_REACH

    def _is_making_way(self, scene: Surroundings, terrain: Terrain) -> bool:
        """Of two robots in a jam, the one that has made way less often does so now."""
        other = self._making_way_for
        if other is not None and (
            other not in scene.busy
            or min(self._since_progress, other._since_progress) > _JAMMED_AFTER
        ):
            self._making_way_for, self._since_progress = None, 0.0
        elif other is None and self._since_progress > _JAMMED_AFTER:
            for other in scene.busy:
                if (
                    other._since_progress > _JAMMED_AFTER / 2
                    and other._making_way_for is None
                    and other._times_made_way >= self._times_made_way
                    and other._distance_from_route(self._position) < terrain.spacing
                ):
                    self._making_way_for, self._since_progress = other, 0.0
                    self._times_made_way += 1
                    break
        return self._making_way_for is not None

    def _distance_from_route(self, point: Point) -> float:
        return float(distances_to_route(np.array([point]), self._line())[0])

    def _make_way(self, pose: Pose, discs: Discs, terrain: Terrain, drive: Drive) -> Velocity:
        """Leave the other robot's route; in a passage, back out of it ahead of that robot."""
        other = self._making_way_for
        assert other is not None
        aside = terrain.spacing + 0.1
        if other._distance_from_route(pose.position) >= aside:
            return Velocity()
        headings, runs = fan(pose.yaw, discs, 2 * aside)
        ends = pose.position + runs[:, None] * np.column_stack([np.cos(headings), np.sin(headings)])
        off_route = np.minimum(distances_to_route(ends, other._line()), aside + 0.1)
        away = np.hypot(*(ends - other._position).T)
        best = int(np.argmax(off_route + 0.4 * away + 0.03 * np.cos(headings - pose.yaw)))
        return steer(pose, float(headings[best]), float(runs[best]), discs, drive)
