"""Why there is no bridge, and the smallest limit on the objective with which there would be one."""

import math

from bridge_planner.plan import Plan
from bridge_planner.problem import Problem
from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.exact.budget import Frontier
from bridge_planner.solvers.exact.fewest import any_chain
from bridge_planner.solvers.exact.fleet import Chain, Fleet
from bridge_planner.solvers.exact.longest import PRECISION, lower_cap, shortest_longest
from bridge_planner.solvers.exact.record import is_optimal
from bridge_planner.solvers.segment import SLACK


def over_budget(problem: Problem, frontier: Frontier) -> Plan:
    """The answer for sum_dist when only total_travel is in the way."""
    least = frontier.least_total()
    assert least.chain is not None
    total = least.chain.total
    return _with_needed(problem, "total_travel", total, least.bound, is_optimal(total, least.bound))


def out_of_reach(problem: Problem, fleet: Fleet, deadline: Deadline) -> Plan:
    """The answer when a lower total cannot help. The fleet has only the robots' own limits."""
    if problem.objective == "sum_dist" or problem.max_travel is None:
        return _hopeless(problem, proved=True)
    start = any_chain(fleet, deadline)
    if start.chain is None:
        return _hopeless(problem, proved=start.bound == math.inf)
    chain, bound = shortest_longest(fleet, start.chain, None, deadline)
    if problem.total_travel is not None:
        budget = problem.total_travel + SLACK

        def attempt(capped: Fleet) -> tuple[Chain | None, bool]:
            some = any_chain(capped, deadline)
            if some.chain is None:
                return None, some.bound == math.inf
            return Frontier(capped, some.chain, capped.fewest, deadline).any_within(budget)

        affordable, proved = attempt(fleet)
        if affordable is None:
            return _hopeless(problem, proved)
        bound = max(bound, problem.max_travel)
        chain, bound = lower_cap(fleet, affordable, bound, attempt, deadline, chain.longest)
    least = chain.longest - bound <= PRECISION
    return _with_needed(problem, "max_travel", chain.longest, bound, least)


def _with_needed(problem: Problem, limit: str, needed: float, bound: float, least: bool) -> Plan:
    # Rounded up, so that the number can be typed back in.
    shown = math.ceil((needed - SLACK / 4) * 1000) / 1000
    doubt = f"A smaller {limit} may work too, but none below {bound:.3f} m."
    return Plan(
        status="infeasible",
        reason=f"{_no_bridge(problem)}; a {limit} of {shown:.3f} m would do.",
        needed=needed,
        warnings=() if least else (doubt,),
    )


def _hopeless(problem: Problem, proved: bool) -> Plan:
    limit = "max_travel" if problem.objective == "max_dist" else "total_travel"
    if getattr(problem, limit) is None:
        return Plan(status="infeasible", reason=f"{_no_bridge(problem)}.")
    if proved:
        return Plan(status="infeasible", reason=f"{_no_bridge(problem)}; no {limit} would do.")
    doubt = f"No {limit} that works was found in time, but there may be one."
    return Plan(status="infeasible", reason=f"{_no_bridge(problem)}.", warnings=(doubt,))


def _no_bridge(problem: Problem) -> str:
    given = {"max_travel": problem.max_travel, "total_travel": problem.total_travel}
    limits = [f"{name} {value:.10g} m" for name, value in given.items() if value is not None]
    if (problem.own_limits < math.inf).any():
        limits.append("the robots' own limits")
    return f"No bridge on the segment keeps within {' and '.join(limits)}"
