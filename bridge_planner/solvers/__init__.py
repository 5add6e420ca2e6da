"""One solve(problem) in front of every method."""

import dataclasses
import importlib
import time

from bridge_planner.check import check_plan
from bridge_planner.plan import Plan
from bridge_planner.problem import Problem
from bridge_planner.solvers.deadline import Deadline


def solve(problem: Problem) -> Plan:
    """Plan a bridge. Infeasibility is a result; bad input raises BadInput."""
    name = (
        "on_map"
        if problem.map is not None
        else "paper"
        if problem.method == "paper"
        else "plane"
        if problem.placement == "plane"
        else "exact"
    )
    method = importlib.import_module(f"bridge_planner.solvers.{name}")
    started = time.perf_counter()
    plan = check_plan(problem, method.solve(problem, Deadline(problem.time_limit)))
    return dataclasses.replace(plan, solve_seconds=time.perf_counter() - started)
