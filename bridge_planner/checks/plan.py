"""Check a plan against its problem. Nothing here is shared with a solver."""

import dataclasses
import math
from itertools import starmap

from bridge_planner.checks.keepout import keepout_faults
from bridge_planner.checks.network import network_faults
from bridge_planner.checks.on_map import map_faults
from bridge_planner.checks.signal import signal_lacking
from bridge_planner.geometry import TOLERANCE
from bridge_planner.plan import Plan
from bridge_planner.problem import Problem


class InvalidPlan(RuntimeError):
    """A solver's plan failed the check. This is a bug, and the plan is never returned."""


def check_plan(problem: Problem, plan: Plan) -> Plan:
    """Return the plan if it is a bridge within every limit, and raise InvalidPlan if not.

    The paper's method is known to pass limits, so its plans get a warning for that instead.
    """
    if not plan.planned:
        return plan
    faults = list(network_faults(problem, plan)) or _hub_faults(problem, plan)
    if problem.map is not None and not faults:
        faults += map_faults(problem, problem.map, plan)
    if problem.keepout is not None and not faults:
        faults += keepout_faults(problem, problem.keepout, plan)
    passed = [] if faults else limits_passed(problem, plan)
    if problem.method != "paper":
        faults += passed
    if faults:
        raise InvalidPlan(f"the solver's plan failed its check: {faults[0]}")
    return dataclasses.replace(plan, warnings=(*plan.warnings, *passed))


def limits_passed(problem: Problem, plan: Plan) -> list[str]:
    """One sentence for each travel limit that the plan passes."""
    own = {robot.name: robot.max_travel for robot in problem.robots if robot.max_travel is not None}
    shared = math.inf if problem.max_travel is None else problem.max_travel
    passed = []
    for hub in plan.hubs:
        limit = min(shared, own.get(hub.robot, math.inf))
        if hub.travel > limit + TOLERANCE:
            passed.append(f"{hub.robot} drives {hub.travel:.3f} m, past its limit of {limit:g} m.")
    if problem.total_travel is not None and plan.total_travel > problem.total_travel + TOLERANCE:
        passed.append(
            f"The hubs drive {plan.total_travel:.3f} m in all, "
            f"past the limit of {problem.total_travel:g} m."
        )
    return passed


def _hub_faults(problem: Problem, plan: Plan) -> list[str]:
    faults = []
    unused = {robot.name: robot.position for robot in problem.robots}
    source = complex(*problem.source)
    line = complex(*list(problem.terminals.values())[1]) - source
    for hub in plan.hubs:
        start = unused.pop(hub.robot, None)
        if start is None:
            faults.append(f"{hub.robot} is used twice, or is not in the fleet")
            continue
        length = math.fsum(map(math.dist, (start, *hub.route), (*hub.route, hub.position)))
        if not abs(length - hub.travel) <= TOLERANCE:
            faults.append(f"{hub.robot} is said to drive {hub.travel} m, but drives {length} m")
        if (
            problem.placement == "segment"
            and not _off_line(line, complex(*hub.position) - source) <= TOLERANCE
        ):
            faults.append(f"{hub.robot} does not stand between source and target")
    longest = problem.link_length + TOLERANCE
    for number, link in enumerate(starmap(math.dist, plan.lines(problem.terminals)), start=1):
        if not link <= longest or signal_lacking(problem, link, walls=0):
            faults.append(f"link {number} is {link} m long")
    travel = plan.longest_travel if problem.objective == "max_dist" else plan.total_travel
    if plan.lower_bound is not None and not plan.lower_bound <= travel + TOLERANCE:
        faults.append(f"the lower bound {plan.lower_bound} is above the plan's own {travel}")
    return faults


def _off_line(line: complex, offset: complex) -> float:
    """The distance of a point from the segment that runs from 0 to `line`."""
    fraction = min(1.0, max(0.0, (offset / line).real)) if line else 0.0
    return abs(offset - fraction * line)
