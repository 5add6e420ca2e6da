"""One solve(problem) in front of every method."""

import dataclasses
import time
from collections.abc import Callable

from bridge_planner.checks.plan import check_plan
from bridge_planner.plan import Plan
from bridge_planner.problem import Problem
from bridge_planner.radio.model import LinkModel
from bridge_planner.radio.signals import with_signals
from bridge_planner.solvers import exact, on_map, paper, plane
from bridge_planner.solvers.deadline import Deadline
from bridge_planner.topology import SOURCE, TARGET


def solve(problem: Problem) -> Plan:
    """Plan a bridge. Infeasibility is a result; bad input raises BadInput."""
    started = time.perf_counter()
    plan = check_plan(problem, _method(problem)(problem, Deadline(problem.time_limit)))
    ends = {SOURCE: problem.source, TARGET: problem.target}
    plan = with_signals(plan, LinkModel(problem, problem.map), ends)
    return dataclasses.replace(plan, solve_seconds=time.perf_counter() - started)


def _method(problem: Problem) -> Callable[[Problem, Deadline], Plan]:
    if problem.map is not None:
        return on_map.solve
    if problem.method == "paper":
        return paper.solve
    return plane.solve if problem.placement == "plane" else exact.solve
