"""Check a plan against its map, by plain geometry on the cells' squares.

Nothing here is shared with the solver, or with the sight lines and routes that it uses.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bridge_planner.checks.signal import signal_lacking
from bridge_planner.checks.squares import Squares, to_line
from bridge_planner.geometry import TOLERANCE, Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.plan import Hub, Plan
from bridge_planner.problem import Problem


def map_faults(problem: Problem, site: SiteMap, plan: Plan) -> Iterator[str]:
    """Faults of clearance, routes, spacing and sight."""
    walls, radius = Squares(site, site.blocked, edge=True), problem.robot_radius
    starts = {robot.name: robot.position for robot in problem.robots}
    for hub in plan.hubs:
        if walls.meets(hub.position, hub.position):
            yield f"{hub.robot} stands in an obstacle"
        elif walls.nearer_than(radius - TOLERANCE, hub.position, hub.position):
            yield f"{hub.robot} stands closer than {radius:g} m to an obstacle"
        yield from _route_faults(problem, walls, starts.pop(hub.robot), hub)
    others = np.array([*(hub.position for hub in plan.hubs), *starts.values(), *problem.parked])
    for number, hub in enumerate(plan.hubs):
        gaps = np.hypot(*(others[number + 1 :] - hub.position).reshape(-1, 2).T)
        if gaps.min(initial=math.inf) < 2 * radius - TOLERANCE:
            yield f"{hub.robot} stands {gaps.min():.3f} m from another robot"
    if not problem.line_of_sight:
        return
    walls = Squares(site, site.walls, edge=False)
    for number, (a, b) in enumerate(plan.lines(problem.terminals), start=1):
        if math.dist(a, b) < site.resolution / 250 or not walls.meets(a, b):
            continue
        if problem.radio == "disk":
            yield f"a wall cuts link {number}"
        elif lack := signal_lacking(problem, math.dist(a, b), walls.count(a, b)):
            yield f"walls leave link {number} too weak by {lack:.3g} dB"


def _route_faults(problem: Problem, walls: Squares, start: Point, hub: Hub) -> Iterator[str]:
    way = (start, *hub.route, hub.position)
    legs = [(a, b) for a, b in pairwise(way) if a != b]
    if any(walls.meets(a, b) for a, b in legs):
        yield f"the route of {hub.robot} runs through an obstacle"
    # Routes are found cell by cell, and a robot that starts squeezed in has one leg to get out.
    radius = problem.robot_radius
    slack = walls.site.resolution * math.sqrt(0.5) + TOLERANCE
    parked = np.array(problem.parked, float).reshape(-1, 2) @ [1, 1j]
    for number, (a, b) in enumerate(legs):
        squeezed = number == 0 and (
            walls.nearer_than(radius + slack, a, a)
            or (np.abs(parked - complex(*a)) < 2 * radius).any()
        )
        if squeezed and math.dist(a, b) <= 2 * radius + 5 * slack:
            continue
        if walls.nearer_than(radius - slack, a, b):
            yield f"the route of {hub.robot} passes too close to an obstacle"
        if (to_line(parked, complex(*a), complex(*b)) < 2 * radius - TOLERANCE).any():
            yield f"the route of {hub.robot} runs into a parked robot"
