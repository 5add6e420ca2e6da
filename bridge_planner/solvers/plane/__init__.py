"""Bridges whose hubs may stand anywhere in the open plane."""

import dataclasses
import math

import numpy as np

from bridge_planner.geometry import TOLERANCE, up_to_millimetre
from bridge_planner.plan import Hub, Plan
from bridge_planner.problem import Problem
from bridge_planner.solvers import exact
from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.plane.exchange import MAX_CELLS
from bridge_planner.solvers.plane.graphs import standing_bridge
from bridge_planner.solvers.plane.search import PlaneSearch, is_proved
from bridge_planner.solvers.plane.task import Bridge, PlaneTask
from bridge_planner.solvers.segment import Segment, fewest_hubs, obvious_answer

_SECONDS_PER_HUB = 2e-5
"""About what it takes to hand a hub over and to check it."""
_MAX_LIFTED_FLEET = 200
"""In a larger fleet, lifting max_travel doubles the time, so it is only a last resort."""


def solve(problem: Problem, deadline: Deadline) -> Plan:
    """The best bridge that the searches find, which is never worse than the segment's."""
    if answer := obvious_answer(problem):
        return answer
    segment, fewest = Segment(problem), fewest_hubs(problem)
    task = PlaneTask.of(segment, problem.limits, problem.total_travel)
    if standing := standing_bridge(task, fewest, deadline):
        return Plan(status="planned", hubs=_hubs(segment, standing), optimal=True, lower_bound=0.0)

    # The plane has little to add to a vast problem, and must not cost it the segment's plan.
    vast = len(problem.robots) * fewest > MAX_CELLS
    straight = exact.solve(problem, deadline if vast else deadline.share(0.8))
    taut = (fewest + 1) * segment.link <= segment.length * (1 + 1e-14)
    if taut and len(straight.hubs) == fewest:
        return straight
    on_segment = _bridge(segment, task, straight) if straight.planned else None

    reserve = fewest * _SECONDS_PER_HUB
    deadline = deadline.share(0.95 - reserve / max(deadline.remaining, 2 * reserve))
    search = PlaneSearch(task, fewest, deadline)
    best, no_fewer = _fewest_hubs(segment, task, on_segment, deadline)
    if not best:
        frugal, least = _without_limit(segment, deadline)
        if not (best := frugal and task.bridge(frugal.order, frugal.places)):
            needed = straight.needed
            if frugal:
                needed = min(needed or math.inf, task.travel(frugal) + TOLERANCE)
            return _with_needed(problem, _no_bridge(problem, no_fewer, deadline), needed, least)
        best, no_fewer = search.fewest_hubs(best)
        assert best

    best, bound = PlaneSearch(
        task, fewest, deadline.share(0.7 if task.longest else 1)
    ).least_travel(best)
    if task.longest:
        # The hubs that set the longest trip have no room at all; a hair more keeps the solve sound.
        cap = task.travel(best) + TOLERANCE
        if on_segment and on_segment.hubs == best.hubs:
            cap = min(cap, task.travel(on_segment))
        frugal = search.least_total(best, cap)
        best, bound = frugal, bound if frugal.hubs == best.hubs else 0.0
    no_fewer |= best.hubs == fewest
    return Plan(
        status="planned",
        hubs=_hubs(segment, best),
        optimal=no_fewer and is_proved(task.travel(best), bound),
        lower_bound=min(bound, task.travel(best)),
        warnings=() if no_fewer else ("A bridge with fewer hubs may exist.",),
    )


def _fewest_hubs(
    segment: Segment, task: PlaneTask, start: Bridge | None, deadline: Deadline
) -> tuple[Bridge | None, bool]:
    """A bridge with as few hubs as can be found, and whether it is proved that none has fewer.

    A search that keeps a tight limit all along has little room to move. So each shared limit is
    also lifted, and the travel that it bounds is made least, whatever the objective.
    """
    fewest, own = fewest_hubs(segment.problem), segment.problem.own_limits
    search = PlaneSearch(task, fewest, deadline)
    best, proved = search.fewest_hubs(start)
    lifted = []
    if math.isfinite(task.total):
        by_total = dataclasses.replace(task, longest=False)
        if task.longest and not proved:
            best, proved = PlaneSearch(by_total, fewest, deadline).fewest_hubs(best)
        lifted.append(dataclasses.replace(by_total, total=math.inf))
    uncapped = PlaneTask.of(segment, own, task.total)
    if (uncapped.limits > task.limits).any() and (not best or len(own) <= _MAX_LIFTED_FLEET):
        lifted.append(dataclasses.replace(uncapped, longest=True))
    for loose in lifted:
        if proved:
            break
        wider = PlaneSearch(loose, fewest, deadline.share(0.4))
        found = wider.fewest_hubs(None)[0]
        if not found or (best and best.hubs <= found.hubs):
            continue
        found = wider.least_travel(found)[0]
        within = task.bridge(found.order, found.places)
        if not within and not loose.longest:
            found = wider.least_limit(found)[0]
            within = task.bridge(found.order, found.places)
        if within and within is task.best(best, within):
            best, proved = search.fewest_hubs(within)
    return best, proved


def _without_limit(segment: Segment, deadline: Deadline) -> tuple[Bridge | None, bool]:
    """The bridge that needs least of the objective's limit, and whether that is proved.

    This does not depend on the limit, so asking again with `needed` finds the same bridge again.
    """
    problem = segment.problem
    if getattr(problem, problem.objective_limit) is None:
        return None, True
    if problem.objective == "max_dist":
        task = PlaneTask.of(segment, problem.own_limits, problem.total_travel)
    else:
        task = PlaneTask.of(segment, problem.limits, None)
    search = PlaneSearch(task, fewest_hubs(problem), deadline)
    start, proved = search.fewest_hubs(None)
    return search.least_limit(start) if start else (None, proved)


def _no_bridge(problem: Problem, proved: bool, deadline: Deadline) -> Plan:
    given = {"max_travel": problem.max_travel, "total_travel": problem.total_travel}
    limits = [f"{name} {value:.10g} m" for name, value in given.items() if value is not None]
    if np.isfinite(problem.own_limits).any():
        limits.append("the robots' own limits")
    within = f" within {' and '.join(limits)}" if limits else ""
    if proved:
        return Plan(status="infeasible", reason=f"No bridge in the plane keeps{within}")
    stop = f"the time limit of {problem.time_limit:g} s" if deadline.expired else "its work limit"
    reason = f"The search reached {stop} without a bridge{within}, but one may still exist"
    return Plan(status="timeout", reason=reason)


def _with_needed(problem: Problem, plan: Plan, needed: float | None, least: bool) -> Plan:
    """Finish the plan's reason."""
    limit = problem.objective_limit
    if needed is None:
        advice, doubt = "", f"No {limit} that works was found, but there may be one."
    else:
        advice = f"; a {limit} of {up_to_millimetre(needed):.3f} m would do"
        doubt = f"A smaller {limit} may work too."
    return dataclasses.replace(
        plan, reason=f"{plan.reason}{advice}.", needed=needed, warnings=() if least else (doubt,)
    )


def _bridge(segment: Segment, task: PlaneTask, plan: Plan) -> Bridge:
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
