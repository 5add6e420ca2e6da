"""Bridges to several targets, and bridges that outlive any one hub."""

import dataclasses

from bridge_planner.errors import BadInput
from bridge_planner.plan import Plan
from bridge_planner.problem import Problem
from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.network import on_map, open_ground
from bridge_planner.solvers.network.bounds import MAX_HUBS, fewest_hubs
from bridge_planner.solvers.network.outcome import plan_of
from bridge_planner.solvers.network.shortfall import Shortfall
from bridge_planner.solvers.network.task import NetworkTask


def solve(problem: Problem, deadline: Deadline) -> Plan:
    """The best network found. Without one, the plan says what can be served and what is lacking."""
    search = open_ground.search if problem.map is None else on_map.search
    fewest = fewest_hubs(NetworkTask.on_open_ground(problem))
    if MAX_HUBS < fewest <= len(problem.robots):
        raise BadInput(
            f"this bridge needs at least {fewest:,} hubs, but with several targets or redundancy "
            f"the limit is {MAX_HUBS}"
        )
    allowed = deadline.share(0.7)
    outcome = search(problem, allowed, True)
    if not outcome.found:
        return Shortfall(problem, search, deadline.share(0.9)).explain(outcome, allowed.expired)
    plan = plan_of(problem, outcome, deadline)
    if allowed.expired and not plan.optimal:
        hurried = "The time limit ended the search; a better bridge may exist."
        return dataclasses.replace(plan, warnings=(*plan.warnings, hurried))
    return plan
