"""A problem in its map's own frame: who may stand where, and which places are linked."""

import math
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from bridge_planner.maps.floor import distance_to_lines, pairs, tree_of
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.lines import Flags, Floats, Indices, Points
from bridge_planner.maps.roadmap import roadmap_for
from bridge_planner.maps.routes import Journey, Roads
from bridge_planner.problem import Problem
from bridge_planner.solvers.deadline import Deadline, OutOfTime
from bridge_planner.solvers.segment import SLACK

_KEPT_DISTANCES = 20_000_000
"""Journeys are forgotten when they hold more distances than this in all."""


class Scene:
    """Points are complex numbers, as on a Floor. A robot is its index in the problem.

    Attributes:
        gap: The least distance between a hub and any other robot.
        exits: Where each robot's way reaches open floor: mostly its start. NaN if it cannot move.
        settled: Whether each robot has the clearance to be a hub where it stands.
    """

    def __init__(self, problem: Problem, site: SiteMap, deadline: Deadline) -> None:
        self.problem, self.site, self.deadline = problem, site, deadline
        self.source, self.target = site.to_local([problem.source, problem.target])
        self.link = problem.link_length + SLACK
        self.gap = 2 * problem.robot_radius
        self.poll()
        self.roads = Roads(roadmap_for(site, problem.robot_radius), site.to_local(problem.parked))
        self.floor = self.roads.floor
        self.starts = site.to_local(problem.positions)
        self.robot_tree = tree_of(self.starts)
        self.settled = self._has_clearance(self.starts) & self.roads.clear_of_parked(self.starts)
        self.on_line = distance_to_lines(self.starts, self.source, self.target) <= SLACK
        self.exits = self.starts.copy()
        for robot in np.flatnonzero(~self.roads.drivable(self.starts, self.starts)):
            self.poll()
            way_out = self.roads.way_out(self.starts[robot])
            self.exits[robot] = math.nan if way_out is None else way_out
        self._journeys: dict[int, Journey] = {}
        self._ways: dict[tuple[int, complex], Points | None] = {}

    def poll(self) -> None:
        if self.deadline.expired:
            raise OutOfTime

    def standable(self, points: Points) -> Flags:
        """Whether a robot that drives to each point has its clearance there."""
        return self.roads.open(points) & self._has_clearance(points)

    def _has_clearance(self, points: Points) -> Flags:
        return self.floor.clearance(points) >= max(self.floor.radius - SLACK, self.floor.cell / 100)

    def in_sight(
        self, a: Points, b: Points, room_a: Floats | float = 0.0, room_b: Floats | float = 0.0
    ) -> Flags:
        if not self.problem.line_of_sight:
            return np.ones(len(a), bool)
        return self.floor.visible(a, b, room_a, room_b)

    def crowding(self, points: Points, leaving: Indices) -> Floats:
        """How much too near each point is to a robot, other than those that leave."""
        distances, robots = self.robot_tree.query(
            pairs(points), k=len(leaving) + 1, distance_upper_bound=self.gap
        )
        nearest = np.where(np.isin(robots, leaving), np.inf, distances).min(axis=1)
        return np.maximum(self.gap - SLACK - nearest, 0.0)

    def journey(self, robot: int, horizon: float) -> Journey:
        if robot not in self._journeys or self._journeys[robot].horizon < horizon:
            self.poll()
            if len(self._journeys) * len(self.roads.nodes) > _KEPT_DISTANCES:
                del self._journeys[next(iter(self._journeys))]
            self._journeys[robot] = Journey(self.roads, self.exits[robot], horizon)
        return self._journeys[robot]

    def way(self, robot: int, goal: complex) -> Points | None:
        """A robot's taut way to a place. It is a single point if the robot stands there."""
        start, way_out = self.starts[robot], self.exits[robot]
        if goal == start:
            return np.array([start])
        if np.isnan(way_out):
            return None
        if (robot, goal) not in self._ways:
            way = self._journeys[robot].way_to(goal) if robot in self._journeys else None
            if way is None:
                way = self.journey(robot, math.inf).way_to(goal)
            squeezed = way is not None and way_out != start
            self._ways[robot, goal] = np.append(start, way) if squeezed else way  # type: ignore[arg-type]
        return self._ways[robot, goal]

    @cached_property
    def regions(self) -> Indices:
        """For each node, a number that it shares with every node that can be driven to."""
        return connected_components(self.roads.graph, connection="strong")[1]

    def regions_of(self, points: Points) -> Indices:
        """The region of each open point; -1 for NaN, and where no node can be reached."""
        regions = np.full(len(points), -1)
        known = np.flatnonzero(~np.isnan(points))
        point, node = self.roads.joins(points[known], 8)
        regions[known[point[::-1]]] = self.regions[node[::-1]]
        return regions

    @cached_property
    def robot_regions(self) -> Indices:
        return self.regions_of(self.exits)
