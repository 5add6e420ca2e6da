"""repair: quickest. The longest trip sets the outage, so any hub may move to shorten it."""

import dataclasses
import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial.distance import cdist

from bridge_planner.geometry import Point, path_length
from bridge_planner.maps.floor import pairs
from bridge_planner.maps.lines import Floats
from bridge_planner.mission.replanning.clearance import STILL
from bridge_planner.mission.replanning.network_repair import search_for
from bridge_planner.mission.replanning.request import Candidate, PlanRequest
from bridge_planner.mission.replanning.room import cramped
from bridge_planner.plan import Hub, Plan
from bridge_planner.radio.graph import distances

_LEAST_GAIN = 0.5
"""Metres by which the longest trip must shrink, to be worth moving other hubs."""

_WORTH_A_HUB = 0.8
"""One more hub is used only if it cuts the longest trip to this share."""

_MOST_ROUNDS = 3
_COST_OF_A_MOVE = 0.1


def quickest(request: PlanRequest, members: Sequence[Candidate], repair: Plan) -> Plan:
    """A repair with a shorter longest trip than this one, or else this one."""
    kept = {member.kept for member in members}
    if all(hub in kept or hub.travel <= 2 * _LEAST_GAIN for hub in repair.hubs):
        return repair
    best, flaws = repair, len(cramped(request, repair))
    serving = search_for(request, members).serving()
    members = [dataclasses.replace(m, fixed=True) if m.name in serving else m for m in members]
    for plan in _options(request, members, repair):
        quicker = plan.longest_travel < best.longest_travel - _LEAST_GAIN
        if quicker and not request.kept_cut(plan) and len(cramped(request, plan)) <= flaws:
            best = plan
    return dataclasses.replace(best, optimal=False, lower_bound=None)


def _options(request: PlanRequest, members: Sequence[Candidate], repair: Plan) -> Iterator[Plan]:
    """New places for all hubs that can move, with ever more hubs; then the repair's own places."""
    # Each member's `left` holds its limit. With max_travel, a failure would search for `needed`.
    settings, soon = request.settings, request.settings.repair_time_limit
    settings = dataclasses.replace(
        settings, objective="max_dist", max_travel=None, time_limit=min(settings.time_limit, soon)
    )
    request, limit = dataclasses.replace(request, settings=settings), math.inf
    for _ in range(_MOST_ROUNDS):
        free = [
            m if m.fixed else dataclasses.replace(m, hub=None, left=min(m.left, limit))
            for m in members
        ]
        plan = search_for(request, free).between_hubs() if _may_join(request, free) else None
        if plan is None:
            break
        yield plan
        limit = min(_WORTH_A_HUB * plan.longest_travel, plan.longest_travel - 2 * _LEAST_GAIN)
        used = {hub.robot for hub in plan.hubs}
        if limit <= 0 or all(member.fixed or member.name in used for member in members):
            break
    if plan := reassigned(request, members, repair):
        yield plan


def _may_join(request: PlanRequest, members: Sequence[Candidate]) -> bool:
    """False if the terminals stay apart even when a robot is everywhere in its reach at once."""
    ends = len(request.terminals)
    apart = distances([*request.terminals.values(), *(m.radio.position for m in members)])
    reach = np.array([0.0] * ends + [0.0 if m.fixed else m.left for m in members])
    _, parts = connected_components(apart <= request.settings.radio_range + reach + reach[:, None])
    return len(set(parts[:ends])) == 1


def reassigned(request: PlanRequest, members: Sequence[Candidate], plan: Plan) -> Plan | None:
    """The plan's places and links, with the robots that make the longest trip least.

    With spares at the source, this moves every hub before a gap up by one place.
    """
    robots = [member for member in members if not member.fixed]
    names = {robot.name for robot in robots}
    places = [hub for hub in plan.hubs if hub.robot in names]
    if not places:
        return None
    trips = _trips(request, robots, [hub.position for hub in places])
    for column, hub in enumerate(places):
        trips[[robot.name for robot in robots].index(hub.robot), column] = hub.travel
    trips[trips > np.array([[robot.left + STILL] for robot in robots])] = math.inf
    if (chosen := _bottleneck(trips)) is None:
        return None
    new = {
        hub.robot: _sent(request, robots[row], hub) for hub, row in zip(places, chosen, strict=True)
    }
    hubs = tuple(filter(None, (new.get(hub.robot, hub) for hub in plan.hubs)))
    if len(hubs) < len(plan.hubs) or math.fsum(h.travel for h in hubs) > request.total_left:
        return None
    renamed = {old.robot: hub.robot for old, hub in zip(plan.hubs, hubs, strict=True)}
    links = tuple((renamed.get(a, a), renamed.get(b, b)) for a, b in plan.links)
    network = plan.network and dataclasses.replace(plan.topology, links=links)
    return dataclasses.replace(plan, hubs=hubs, network=network)


def _trips(request: PlanRequest, robots: Sequence[Candidate], places: Sequence[Point]) -> Floats:
    """From each robot to each place; on a map, to within a few per cent."""
    starts = [robot.position for robot in robots]
    if (site := request.ground) is None:
        return cdist(starts, places)
    roads = request.roads()
    first, last = (roads.tree.query(pairs(site.to_local(ends)))[1] for ends in (starts, places))
    return np.asarray(dijkstra(roads.graph, indices=last)[:, first].T)


def _bottleneck(trips: Floats) -> list[int] | None:
    """A row for each column, with the least longest trip and then the least travel."""

    def assign(longest: float) -> list[int] | None:
        costs = np.where(trips <= longest, trips + _COST_OF_A_MOVE * (trips > STILL), math.inf)
        try:
            return list(linear_sum_assignment(costs.T)[1])
        except ValueError:
            return None

    limits = np.unique(trips[np.isfinite(trips)])
    least = bisect_left(limits, True, key=lambda longest: assign(longest) is not None)
    return assign(limits[least]) if least < len(limits) else None


def _sent(request: PlanRequest, robot: Candidate, place: Hub) -> Hub | None:
    """The robot as the hub at another's place; None if it cannot get there."""
    if robot.name == place.robot:
        return place
    route = request.route(robot.position, place.position)
    if route is None:
        return None
    travel = path_length(route or (robot.position, place.position))
    return Hub(robot.name, place.position, travel, route) if travel <= robot.left else None
