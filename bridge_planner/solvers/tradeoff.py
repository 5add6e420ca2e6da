"""What one more robot buys: the least travel for each hub count."""

import dataclasses

from bridge_planner.checks.plan import limits_passed
from bridge_planner.plan import Plan
from bridge_planner.problem import Problem
from bridge_planner.solvers import solve
from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.exact.longest import PRECISION
from bridge_planner.solvers.exact.record import GAP


def tradeoff(problem: Problem) -> list[Plan]:
    """The best plan for each hub count that beats all smaller counts, by rising count.

    The objective's own limit is what is traded, so it is lifted, and a plan that passes it has a
    warning. Every other limit holds. Each plan is the answer to a limit just below the travel of
    the one before, with the exact method, in the plane or on a map too.

    If there is no bridge, the one entry says why. The time limit is for the whole list; if that is
    cut short, its last plan has a warning.
    """
    deadline = Deadline(problem.time_limit)
    limit = problem.objective_limit
    plans: list[Plan] = []
    below: float | None = None
    while True:
        seconds = max(deadline.remaining / 2, 1e-9)
        changes: dict = {"method": "exact", "time_limit": seconds, limit: below}
        plan = solve(dataclasses.replace(problem, **changes))
        if not plan.planned:
            return _warned(plans, plan.status == "timeout") if plans else [plan]
        # A search that was cut short may have missed what this one found with no more hubs.
        plans = [earlier for earlier in plans if len(earlier.hubs) < len(plan.hubs)]
        warnings = (*plan.warnings, *limits_passed(problem, plan))
        plans.append(dataclasses.replace(plan, warnings=warnings))
        if problem.objective == "max_dist":
            below = plan.longest_travel - PRECISION
        else:
            below = plan.total_travel - max(PRECISION, 2 * GAP * plan.total_travel)
        if below < 0 or deadline.expired:
            return _warned(plans, below >= 0)


def _warned(plans: list[Plan], cut_short: bool) -> list[Plan]:
    if cut_short:
        doubt = "More hubs may need less travel still; a larger time_limit may tell."
        plans[-1] = dataclasses.replace(plans[-1], warnings=(*plans[-1].warnings, doubt))
    return plans
