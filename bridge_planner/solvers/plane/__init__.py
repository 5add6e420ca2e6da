"""Bridges whose hubs may stand anywhere in the open plane."""

import dataclasses
import math

import numpy as np

from bridge_planner.geometry import TOLERANCE
from bridge_planner.plan import Hub, Plan
from bridge_planner.problem import Problem
from bridge_planner.solvers import exact
from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.plane.graphs import standing_bridge
from bridge_planner.solvers.plane.search import Search, is_proved
from bridge_planner.solvers.plane.task import Bridge, Task
from bridge_planner.solvers.segment import Segment, fewest_hubs, obvious_answer


def solve(problem: Problem, deadline: Deadline) -> Plan:
    if answer := obvious_answer(problem):
        return answer
    segment, fewest = Segment(problem), fewest_hubs(problem)
    task = Task.of(segment, problem.limits, problem.total_travel)
    standing = standing_bridge(task, deadline.share(0.2))
    if standing and standing.hubs == fewest:
        return Plan(status="planned", hubs=_hubs(segment, standing), optimal=True, lower_bound=0.0)

    # The segment's plan gets all the time it would get alone, so that this one is never worse.
    straight = exact.solve(problem, deadline)
    taut = (fewest + 1) * segment.link <= segment.length * (1 + 1e-14)
    if taut and len(straight.hubs) == fewest:
        return straight
    on_segment = _bridge(segment, task, straight) if straight.planned else None

    search = Search(task, fewest, deadline)
    best, fewest_proved = search.fewest_hubs(task.best(standing, on_segment))
    if not best:
        needed, frugal, least_proved = _least_limit(segment, straight, deadline)
        best = frugal and task.bridge(frugal.order, frugal.places)
        if not best:
            return _no_bridge(problem, fewest_proved, needed, least_proved, deadline)
    best, bound = search.least_travel(best)
    if task.longest:
        # The hubs that set the longest trip have no room at all; a hair more keeps the solve sound.
        cap = task.travel(best) + TOLERANCE
        if on_segment and on_segment.hubs == best.hubs:
            cap = min(cap, task.travel(on_segment))
        frugal = search.least_total(best, cap)
        best, bound = frugal, bound if frugal.hubs == best.hubs else 0.0
    return Plan(
        status="planned",
        hubs=_hubs(segment, best),
        optimal=(fewest_proved or best.hubs == fewest) and is_proved(task.travel(best), bound),
        lower_bound=min(bound, task.travel(best)),
    )


def _least_limit(
    segment: Segment, straight: Plan, deadline: Deadline
) -> tuple[float | None, Bridge | None, bool]:
    """Lift the objective's limit: the least value that works, its bridge, and whether it is least.

    This does not depend on the limit, so asking again with that value finds the bridge again.
    """
    problem = segment.problem
    if problem.objective == "max_dist":
        limit, task = problem.max_travel, Task.of(segment, problem.own_limits, problem.total_travel)
    else:
        limit, task = problem.total_travel, Task.of(segment, problem.limits, None)
    if limit is None:
        return None, None, True
    search = Search(task, fewest_hubs(problem), deadline)
    start, proved = search.fewest_hubs(None)
    if not start:
        return straight.needed, None, proved
    best, proved = search.least_limit(start)
    needed = min(task.travel(best) + TOLERANCE, straight.needed or math.inf)
    return needed, best, proved


def _no_bridge(
    problem: Problem, proved: bool, needed: float | None, least_proved: bool, deadline: Deadline
) -> Plan:
    limits = []
    if problem.max_travel is not None:
        limits.append(f"every trip within {problem.max_travel:g} m")
    if np.isfinite(problem.own_limits).any():
        limits.append("every robot within its own limit")
    if problem.total_travel is not None:
        limits.append(f"the total travel within {problem.total_travel:g} m")
    keeps = f" keeps {' and '.join(limits)}" if limits else " connects the ends"
    if proved:
        plan = Plan(status="infeasible", reason=f"No bridge anywhere in the plane{keeps}.")
    else:
        stop = f"in {problem.time_limit:g} s" if deadline.expired else "before it gave up"
        reason = f"The search found no bridge that{keeps} {stop}; one may still exist."
        plan = Plan(status="timeout", reason=reason)
    if not least_proved:
        doubt = "A smaller limit than" if needed else "A larger limit may work."
        doubt += f" {needed:.3f} m, which works, may work too." if needed else ""
        plan = dataclasses.replace(plan, reason=f"{plan.reason} {doubt}")
    return dataclasses.replace(plan, needed=needed)


def _bridge(segment: Segment, task: Task, plan: Plan) -> Bridge:
    problem = segment.problem
    index = {robot.name: number for number, robot in enumerate(problem.robots)}
    order = np.array([index[hub.robot] for hub in plan.hubs])
    trips = np.array([hub.travel for hub in plan.hubs])
    along = [math.dist(problem.source, hub.position) for hub in plan.hubs]
    return Bridge(order, np.where(trips > 0, along, task.homes[order]), trips)


def _hubs(segment: Segment, bridge: Bridge) -> tuple[Hub, ...]:
    robots = (segment.problem.robots[index] for index in bridge.order)
    return tuple(
        Hub(robot.name, segment.point(place.real, place.imag) if trip else robot.position, trip)
        for robot, place, trip in zip(
            robots, bridge.places.tolist(), bridge.trips.tolist(), strict=True
        )
    )
