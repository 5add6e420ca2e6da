"""The spots that a robot could be sent to, to mend a weak link."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from bridge_planner.geometry import Point
from bridge_planner.maps.lines import Floats
from bridge_planner.mission.replanning.clearance import clearance
from bridge_planner.mission.replanning.request import Candidate, PlanRequest
from bridge_planner.plan import Hub

_MOVE_COST, _TRIP_COST = 0.1, 0.3
"""Of moving a robot at all, and of each radio range that it drives."""
_RINGS = np.array([0.06, 0.13, 0.25, 0.45])
"""Spots lie these shares of the radio's range from a place."""
_TURNS = np.arange(8) * math.tau / 8
_GOLDEN_ANGLE = 2.39996
_MOST_REMEMBERED = 8


@dataclass(frozen=True, eq=False)
class Spots:
    """Rows of (x, y), and the cost of going to each. The first is where a robot is anyway."""

    points: Floats
    costs: Floats

    @classmethod
    def only(cls, point: Point) -> "Spots":
        return cls(np.array([point]), np.zeros(1))


class HubSpots:
    """`hubs` is always the plan so far, whose other trips count against total_travel."""

    def __init__(self, request: PlanRequest) -> None:
        self._request, self._range = request, request.settings.radio_range
        # Each try turns the rings, so that no spot is offered twice.
        turns = _TURNS + _GOLDEN_ANGLE * (np.arange(len(_RINGS))[:, None] + request.links.tries)
        self._rings = (
            self._range * _RINGS[:, None, None] * np.dstack([np.cos(turns), np.sin(turns)])
        )
        ends = [at for seen in request.links.observations for at in (seen.start, seen.end)]
        self._remembered = np.unique(np.reshape(ends, (-1, 2)), axis=0)

    def around(self, robot: Candidate, hubs: Mapping[str, Hub], stay: Point, *aims: Point) -> Spots:
        """Its own spot, rings round the first aim, the other aims, and places measured before."""
        first, *others = aims
        nearest = np.argsort(np.hypot(*(self._remembered - first).T))[:_MOST_REMEMBERED]
        points = np.vstack(
            [
                aims,
                first + self._rings.reshape(-1, 2),
                *(aim + self._rings[1, ::2] for aim in others),
                self._remembered[nearest],
            ]
        )
        settings = self._request.settings
        trips = np.hypot(*(points - robot.position).T)
        fits = (trips > 2 * settings.goal_tolerance) & (trips <= self._left(robot, hubs))
        taken = [*self._parked(robot, hubs), *self._request.terminals.values()]
        taken += [hub.position for hub in hubs.values() if hub.robot != robot.name]
        fits &= cdist(points, taken).min(axis=1) >= clearance(settings)
        fits &= self._request.has_room(points)
        costs = _MOVE_COST + _TRIP_COST * trips[fits] / self._range
        return Spots(np.vstack([stay, points[fits]]), np.append(0.0, costs))

    def send(self, robot: Candidate, goal: Point, hubs: Mapping[str, Hub]) -> Hub | None:
        """The trip to a spot; None if there is no way, or it is past a limit or a long detour."""
        travel, route = math.dist(robot.position, goal), None
        if self._request.ground:
            route = self._request.route(robot.position, goal, self._parked(robot, hubs))
            length = math.fsum(map(math.dist, route, route[1:])) if route else math.inf
            if route is None or (robot.name in hubs and length > 2 * travel + self._range):
                return None
            travel = length
        fits = travel <= self._left(robot, hubs)
        return Hub(robot.name, goal, travel, route or ()) if fits else None

    def _left(self, robot: Candidate, hubs: Mapping[str, Hub]) -> float:
        others = math.fsum(hub.travel for hub in hubs.values() if hub.robot != robot.name)
        return min(robot.left, self._request.total_left - others)

    def _parked(self, robot: Candidate, hubs: Mapping[str, Hub]) -> list[Point]:
        moving = {robot.name, *(name for name, hub in hubs.items() if hub.travel)}
        standing = (other.position for other in self._request.members if other.name not in moving)
        return [*self._request.parked, *standing]
