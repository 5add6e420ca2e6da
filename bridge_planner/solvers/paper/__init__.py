"""The programmes of Tekdas, Kumar, Isler and Janardan. Their plans may pass a travel limit."""

import dataclasses

from bridge_planner.plan import Plan
from bridge_planner.problem import Problem
from bridge_planner.solvers import exact
from bridge_planner.solvers.deadline import Deadline, OutOfTime
from bridge_planner.solvers.paper.max_dist import plan_max_dist
from bridge_planner.solvers.paper.relaxed import limits_differ
from bridge_planner.solvers.paper.sum_dist import plan_sum_dist
from bridge_planner.solvers.segment import Segment, obvious_answer


def solve(problem: Problem, deadline: Deadline) -> Plan:
    if answer := obvious_answer(problem):
        return answer
    programme = plan_max_dist if problem.objective == "max_dist" else plan_sum_dist
    try:
        plan = programme(Segment(problem), deadline)
    except OutOfTime:
        return Plan(
            status="timeout",
            reason=f"The paper's table was not finished in {problem.time_limit:g} s; "
            "a bridge may still exist.",
        )
    if not limits_differ(problem):
        return plan
    # Robots with unequal limits may have to cross, so the programmes prove nothing about them.
    if plan.planned:
        return dataclasses.replace(plan, lower_bound=None)
    plan = exact.solve(dataclasses.replace(problem, method="exact"), deadline)
    note = "With unequal limits the paper's programme found no bridge; method exact answered."
    return dataclasses.replace(plan, warnings=(*plan.warnings, note))
