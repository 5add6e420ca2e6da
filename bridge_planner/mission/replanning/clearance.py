"""Keep goals off parked robots where there is no map, and so no solver that knows of them."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from bridge_planner.geometry import TOLERANCE, Point, path_length
from bridge_planner.maps.keepout import clear_of_keepout
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.plan import Hub, Plan
from bridge_planner.problem import Problem
from bridge_planner.settings import Settings

STILL = 0.01
"""A trip shorter than this many metres is no trip."""

LEAST_MOVE = 0.05
"""A move shorter than this mends no link."""

_RINGS = np.append(np.linspace(1 / 16, 3, 48), np.linspace(3.25, 6, 12))[:, None] * 1.001
_TURNS = np.exp(2j * np.pi * np.arange(32) / 32)


def clearance(settings: MissionSettings | Problem) -> float:
    """The least distance from a goal to the centre of a parked robot. Points need none.

    A robot that stops short of such a goal does not touch the parked one.
    """
    stop = settings.stop_within if isinstance(settings, Problem) else settings.goal_tolerance
    return 2 * settings.robot_radius + stop if settings.robot_radius else 0.0


def stretched_link(settings: Settings) -> float:
    """The longest link after a step aside, which may take a sixth of the margin."""
    return settings.link_length + settings.link_margin / 6


def step_aside(problem: Problem, plan: Plan, ends: Mapping[str, Point]) -> Plan | None:
    """The plan with each goal moved off any parked robot, or None if one cannot be moved.

    A dead hub often lies on the only spot of the segment that closes its gap. A goal moves along
    the segment if it can, and else sideways, which lengthens its links very little. `ends` says
    where the radios are that the plan's terminals stand for.
    """
    hubs = list(plan.hubs)
    used = {hub.robot for hub in hubs}
    idle = [robot.position for robot in problem.robots if robot.name not in used]
    parked = np.array([complex(*at) for at in (*problem.parked, *idle)])
    for index, hub in enumerate(hubs):
        near = np.abs(parked - complex(*hub.position))
        if hub.travel > STILL and (near < clearance(problem)).any():
            close = parked[near < 8 * clearance(problem)].tolist()
            moved = _move(problem, ends, hubs, index, close, plan.topology.neighbors(hub.robot))
            if moved is None:
                return None
            hubs[index] = moved
    if tuple(hubs) == plan.hubs:
        return plan
    return dataclasses.replace(plan, hubs=tuple(hubs), optimal=False)


def _move(
    problem: Problem,
    ends: Mapping[str, Point],
    hubs: list[Hub],
    index: int,
    parked: list[complex],
    neighbors: list[str],
) -> Hub | None:
    hub, room = hubs[index], clearance(problem)
    fellows = {other.robot: complex(*other.position) for other in hubs if other is not hub}
    radios = fellows | {name: complex(*at) for name, at in ends.items()}
    line = complex(*list(problem.terminals.values())[1]) - complex(*problem.source)
    row = [robot.name for robot in problem.robots].index(hub.robot)
    shifts = (room * _RINGS * _TURNS).ravel()
    spots = complex(*hub.position) + shifts * np.exp(1j * np.angle(line))
    travel = np.abs(spots - complex(*problem.robots[row].position))
    if hub.route:
        travel = path_length(hub.route[:-1]) + np.abs(spots - complex(*hub.route[-2]))
    link = np.max([np.abs(spots - radios[name]) for name in neighbors], axis=0)
    others = math.fsum(other.travel for other in hubs) - hub.travel
    total = math.inf if problem.total_travel is None else problem.total_travel
    # The paper's method may be past a limit already; it must not get worse.
    fits = travel <= max(hub.travel, min(problem.limits[row], total - others))
    fits &= link <= stretched_link(problem) + TOLERANCE / 2
    places = np.column_stack([spots.real, spots.imag])
    fits &= clear_of_keepout(problem.keepout, places, problem.robot_radius)
    for obstacle in (*parked, *fellows.values()):
        fits &= np.abs(spots - obstacle) >= room
    if not fits.any():
        return None
    aside = (np.abs(shifts.imag) > TOLERANCE) & (problem.placement == "segment")
    stretched = link > problem.link_length + TOLERANCE / 2
    best = np.lexsort((np.abs(shifts) + travel / 10, aside, stretched, ~fits))[0]
    place = (float(spots[best].real), float(spots[best].imag))
    if hub.route:  # round a keepout zone
        route = (*hub.route[:-1], place)
        return Hub(hub.robot, place, path_length(route), route)
    return Hub(hub.robot, place, float(travel[best]))
