"""Where robots of one size can drive: routes round walls, keepout zones and parked robots."""

import itertools
import math

import numpy as np
from scipy.spatial import cKDTree

from bridge_planner.control.detours import find_detour
from bridge_planner.control.steering import Array, Discs
from bridge_planner.geometry import Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.keepout import clear_of_keepout, fenced, floor_round, in_keepout
from bridge_planner.maps.outline import outline
from bridge_planner.maps.roadmap import roadmap_for
from bridge_planner.maps.routes import find_route

WALL_SHARE = 0.86
"""Routes keep robot_radius from walls. A robot that strays from its route keeps this much of it."""

_GAP = 0.02
_WALL_HORIZON = 1.0
_ANGLES = np.arange(32) * math.tau / 32
_RING = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


class Terrain:
    """`spacing` is how far a route keeps from the centre of a parked robot."""

    def __init__(
        self, radius: float, site: SiteMap | None = None, keepout: SiteMap | None = None
    ) -> None:
        self.spacing = 2 * radius + 2.5 * _GAP
        self._radius = radius
        self.site, self.keepout = site, keepout
        self._walls = self._fences = None
        if keepout is not None:
            ground = fenced(floor_round(keepout, [keepout.origin.position], radius), keepout)
            edges = outline(ground, max(radius / 3, 0.01))
            self._fences = cKDTree(edges[~clear_of_keepout(keepout, edges, 2 * ground.resolution)])
        if site is not None:
            # Built now, so that no control step waits for it.
            roadmap_for(fenced(site, keepout) if keepout else site, radius)
            self._walls = cKDTree(outline(site, max(radius / 3, 0.01)))

    def discs(self, here: Point, robots: Array) -> Discs:
        """What a robot must keep out of: the walls near it, and the robots at these offsets."""
        radii = np.full(len(robots), 2 * self._radius + _GAP)
        # A robot that is in a zone must be able to drive out.
        fenced_out = self.keepout and not in_keepout(self.keepout, here)
        for edges in (self._walls, self._fences if fenced_out else None):
            if edges is not None:
                near = edges.query_ball_point(here, _WALL_HORIZON + self._radius)
                robots = np.vstack([robots, edges.data[near] - here])
                radii = np.concatenate([radii, np.full(len(near), WALL_SHARE * self._radius)])
        return Discs(robots, radii)

    def route(self, start: Point, goal: Point, parked: Array, *, wary: bool) -> list[Point]:
        """The corners still to come, ending beside the goal if a robot stands on it; or none.

        On a map, a route may lead through a gap beside a parked robot that has no room to spare.
        A `wary` search, which takes longer, gives each parked robot a wider berth.
        """
        avoid = (parked[:, None] + 5 * _GAP * _RING[::8]).reshape(-1, 2) if wary else parked
        for end in itertools.islice(self._ends(start, goal, parked), 4):
            site = self.site or (
                self.keepout and floor_round(self.keepout, [start, end], self._radius)
            )
            if site is None:
                route = find_detour(start, end, parked, self.spacing)
            else:
                route = find_route(site, start, end, self._radius, avoid.tolist(), self.keepout)
            if route is not None:
                return list(route[1:])
        return []

    def _ends(self, start: Point, goal: Point, parked: Array) -> list[Point]:
        """The goal if it is free, and else the free spots beside it, the best first."""
        covering = parked[np.hypot(*(parked - goal).T) < self.spacing]
        if not len(covering):
            return [goal]
        spots = (covering[:, None] + (self.spacing + 0.01) * _RING).reshape(-1, 2)
        free = (np.linalg.norm(spots[:, None] - parked, axis=2) >= self.spacing).all(axis=1)
        if self._walls is not None:
            free &= self._walls.query(spots)[0] >= self._radius
        spots = spots[free]
        cost = np.hypot(*(spots - goal).T) + 0.2 * np.hypot(*(spots - start).T)
        return [(x, y) for x, y in spots[np.argsort(cost)].tolist()]
