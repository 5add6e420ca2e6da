"""Bridges on open ground with keepout zones, which the map solver treats as an empty map."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bridge_planner.maps.floor import Floor
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.keepout import fenced, floor_round
from bridge_planner.plan import Plan
from bridge_planner.problem import Problem
from bridge_planner.solvers.deadline import Deadline


def solve(
    problem: Problem,
    deadline: Deadline,
    method: Callable[[Problem], Callable[[Problem, Deadline], Plan]],
) -> Plan:
    """The open-ground solver's plan if it keeps out of the zones, and else the map solver's."""
    mask = problem.keepout
    assert mask is not None
    unfenced = replace(problem, keepout=None)
    plan = method(unfenced)(unfenced, deadline.share(0.5))
    if plan.status == "infeasible" and plan.needed is None and not plan.partial:
        return plan
    points = np.vstack([*problem.terminals.values(), problem.positions])
    site = floor_round(mask, points, problem.robot_radius)
    if plan.planned and _keeps_out(problem, plan, fenced(site, mask)):
        return plan
    mapped = replace(problem, map=site, line_of_sight=False)
    return method(mapped)(mapped, deadline)


def _keeps_out(problem: Problem, plan: Plan, ground: SiteMap) -> bool:
    floor = Floor(ground, problem.robot_radius)
    homes = {robot.name: robot.position for robot in problem.robots}
    starts = ground.to_local([homes[hub.robot] for hub in plan.hubs])
    places = ground.to_local([hub.position for hub in plan.hubs])
    clear = floor.clearance(places) >= problem.robot_radius
    return bool((clear & floor.drivable(starts, places)).all())
