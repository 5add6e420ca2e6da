"""A problem in its map's own frame: where hubs may stand, and how far robots drive to get there."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from bridge_planner.maps.floor import ROOM, pairs, tree_of
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.keepout import fenced
from bridge_planner.maps.lines import Flags, Floats, Indices, Points
from bridge_planner.maps.obstacles import distance_to_lines
from bridge_planner.maps.roadmap import one_per_square, roadmap_for
from bridge_planner.maps.routes import Journey, Roads, length_of
from bridge_planner.problem import Problem
from bridge_planner.solvers.deadline import Deadline, OutOfTime
from bridge_planner.solvers.on_map.links import Links
from bridge_planner.solvers.segment import SLACK

_KEPT_DISTANCES = 20_000_000
"""Journeys are forgotten when they hold more distances than this in all."""
_DISTANCES_AT_ONCE = 500_000
"""The deadline is looked at after so many."""


class Scene:
    """Points are complex numbers, as on a Floor. A robot is its index in the problem.

    Attributes:
        ends: The source and the target, the left one first. Searches run in this order, so that
            swapping the two changes nothing.
        gap: The least distance between a hub and any other robot.
        room: How far off its goal a robot that moves is taken to stop.
        exits: Where each robot's way reaches open floor: mostly its start. NaN if it cannot move.
        settled: Whether each robot has the clearance to be a hub where it stands.
    """

    def __init__(self, problem: Problem, site: SiteMap, deadline: Deadline) -> None:
        self.problem, self.site, self.deadline = problem, site, deadline
        self.source, self.target = ends = site.to_local([problem.source, problem.target])
        self.ends = np.sort(ends)
        self.gap = 2 * problem.robot_radius
        self.room = problem.stop_within or ROOM
        # Each of these is kept for the next solve, which matters if this one runs out of time.
        self.poll()
        ground = fenced(site, problem.keepout) if problem.keepout else site
        self.floor = roadmap_for(ground, problem.robot_radius).floor
        self.poll()
        parked = site.to_local(problem.parked)
        self.roads = Roads(site, problem.robot_radius, parked, problem.keepout)
        self.poll()
        self.links = Links(problem, site, self.floor, self.room)

        self.starts = site.to_local(problem.positions)
        self._others = tree_of(np.concatenate([self.starts, parked]))
        self.settled = self._has_clearance(self.starts) & self.roads.clear_of_parked(self.starts)
        self.off_line = distance_to_lines(self.starts, *self.ends)
        self.exits, self.exit_lengths = self.starts.copy(), np.zeros(len(self.starts))
        self._ways_out: dict[int, Points] = {}
        for robot in np.flatnonzero(~self.roads.drivable(self.starts, self.starts)).tolist():
            self.poll()
            if (way := self.roads.way_out(self.starts[robot])) is None:
                self.exits[robot] = math.nan
            else:
                self._ways_out[robot] = way
                self.exits[robot], self.exit_lengths[robot] = way[-1], length_of(way)
        self._journeys: dict[int, Journey] = {}

    def poll(self) -> None:
        if self.deadline.expired:
            raise OutOfTime

    @contextmanager
    def time_share(self, fraction: float) -> Iterator[None]:
        """For a step that must leave time for another, should it fail."""
        whole, self.deadline = self.deadline, self.deadline.share(fraction)
        try:
            yield
        finally:
            self.deadline = whole

    def standable(self, points: Points) -> Flags:
        """Whether a robot that drives to each point has its clearance there."""
        return self.roads.open(points) & self._has_clearance(points)

    def _has_clearance(self, points: Points) -> Flags:
        return self.floor.clearance(points) >= max(self.floor.radius - SLACK, self.floor.cell / 100)

    def places(self, spacing: float) -> Points:
        """Standable points, about one in each square of this side."""
        nodes = self.roads.nodes[self.roads.node_in[self.roads.node_in >= 0]]
        nodes = nodes[self.standable(nodes)]
        clearest = nodes[
            np.argsort(-self.floor.distance[self.floor.cells_of(nodes)], kind="stable")
        ]
        return clearest[one_per_square(clearest, spacing)]

    def nearest_robots(self, points: Points, count: int) -> tuple[Floats, Indices]:
        """[point, count]: how far off the robots near each point are, and which they are.

        Parked ones are numbered after the fleet. Beyond `gap` plus `room` the distance is infinite.
        """
        ranks = list(range(1, count + 1))
        return self._others.query(pairs(points), ranks, distance_upper_bound=self.gap + self.room)

    def berth(self, points: Points, leaving: Indices) -> Floats:
        """How much more than `gap` each point keeps from the robots that do not leave."""
        distances, robots = self.nearest_robots(points, len(leaving) + 1)
        gone = np.zeros(self._others.n + 1, bool)
        gone[leaving] = True
        return np.where(gone[robots], np.inf, distances).min(axis=1) - self.gap

    def way_out(self, robot: int) -> Points:
        """How each way of a robot begins: with its start, and mostly nothing more."""
        return self._ways_out.get(robot, self.starts[robot : robot + 1])

    def travel(self, robots: Indices, points: Points, horizon: float = math.inf) -> Floats:
        """[robot, point]: the trip to each standable point, to within a few per cent.

        It is infinite if there is no way, or if the way is longer than the horizon.
        """
        travel = np.full((len(robots), len(points)), np.inf)
        rows = np.flatnonzero(~np.isnan(self.exits[robots]))
        if len(rows) and len(points) and len(self.roads.nodes):
            nodes, exits = self.roads.nodes_near(points), self.exits[robots[rows], None]
            lengths = np.array(
                [trip.lengths[nodes] for trip in self.journeys(robots[rows], horizon)]
            )
            detour = np.where(
                lengths > horizon, np.inf, lengths - abs(self.roads.nodes[nodes] - exits)
            )
            travel[rows] = self.exit_lengths[robots[rows], None] + abs(points - exits) + detour
        return travel

    def journeys(self, robots: Indices, horizon: float) -> list[Journey]:
        """For robots that can move."""
        known, nodes = self._journeys, max(len(self.roads.nodes), 1)
        if len(known) * nodes > _KEPT_DISTANCES:
            known.clear()
        wanted = [r for r in robots.tolist() if r not in known or known[r].horizon < horizon]
        size = max(1, _DISTANCES_AT_ONCE // nodes)
        for first in range(0, len(wanted), size):
            self.poll()
            some = wanted[first : first + size]
            known.update(zip(some, self.roads.journeys(self.exits[some], horizon), strict=True))
        return [known[robot] for robot in robots.tolist()]

    def ways(self, robots: Indices, goals: Points) -> list[Points | None]:
        """Each robot's taut way to its own goal: a single point if it stands there, or None."""
        stays = goals == self.starts[robots]
        ways = [goals[row : row + 1] if stays[row] else None for row in range(len(goals))]
        rows = np.flatnonzero(~stays & ~np.isnan(self.exits[robots]))
        # A journey that is at hand mostly reaches far enough.
        for horizon in (0.0, math.inf):
            if len(rows):
                found = self.roads.ways(self.journeys(robots[rows], horizon), goals[rows])
                for row, way in zip(rows, found, strict=True):
                    if way is not None:
                        ways[row] = np.append(self.way_out(robots[row])[:-1], way)
                rows = rows[[way is None for way in found]]
        return ways

    @cached_property
    def to_go(self) -> Floats:
        """About how far each square is from the second end, by the way that a robot would drive."""
        nodes = self.roads.nodes
        beelines = np.abs(nodes - self.ends[1])
        drives = self.roads.spread(nodes[[beelines.argmin()]], np.zeros(1))
        # Links also pass where no robot does.
        longest = 1 if self.links.walls is None else 1.5 if self.links.passes_walls else 4
        to_go = np.where(drives < np.inf, np.minimum(drives, longest * beelines), 1.5 * beelines)
        return np.append(to_go, np.inf)[self.roads.node_in]

    @cached_property
    def regions(self) -> Indices:
        """For each node, a number that it shares with every node that can be driven to."""
        return connected_components(self.roads.graph, connection="strong")[1]

    @cached_property
    def robot_regions(self) -> Indices:
        """-1 for a robot that can reach no node."""
        regions = np.full(len(self.exits), -1)
        known = np.flatnonzero(~np.isnan(self.exits))
        point, node = self.roads.joins(self.exits[known], 8)
        # A node that stands alone may be the nearest, so the largest region counts.
        order = np.argsort(
            np.bincount(self.regions, minlength=1)[self.regions[node]], kind="stable"
        )
        regions[known[point[order]]] = self.regions[node[order]]
        return regions
