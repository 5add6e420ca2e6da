"""Why there is no bridge, and the smallest limit on the objective with which there would be one."""

import math
from typing import NamedTuple

from bridge_planner.geometry import up_to_millimetre
from bridge_planner.plan import Plan
from bridge_planner.problem import Problem
from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.exact.budget import Frontier
from bridge_planner.solvers.exact.fewest import any_chain
from bridge_planner.solvers.exact.fleet import SegmentChain, SegmentFleet
from bridge_planner.solvers.exact.longest import PRECISION, lower_cap, shortest_longest
from bridge_planner.solvers.exact.record import is_optimal
from bridge_planner.solvers.segment import SLACK


class _Remedy(NamedTuple):
    """The least value of a limit that was seen to work, if any, and a lower bound on it."""

    limit: str
    value: float | None
    bound: float
    proved: bool


def explain(
    problem: Problem, fleet: SegmentFleet, frontier: Frontier | None, deadline: Deadline
) -> Plan:
    """The answer to a problem that is proved to have no bridge.

    Args:
        fleet: With only the robots' own limits.
        frontier: Of the fleet within max_travel; None if that fleet has no chain at any total.
    """
    own = problem.objective_limit
    remedy = _Remedy("max_travel", None, math.inf, True)
    if frontier is not None and (own == "total_travel" or problem.max_travel is None):
        remedy = _larger_total(frontier)
    elif problem.max_travel is not None:
        remedy = _larger_cap(problem, fleet, deadline)

    reason, doubt = _no_bridge(problem), f"No {own} that works was found, but there may be one."
    if remedy.value is not None:
        # Rounded up, so that the number can be typed back in.
        shown = up_to_millimetre(remedy.value - SLACK / 4)
        reason += f"; a {remedy.limit} of {shown:.3f} m would do"
        doubt = f"A smaller {own} may work too, but none below {remedy.bound:.3f} m."
    elif remedy.proved and problem.max_travel is not None:
        reason += "; no max_travel would do"
    if remedy.limit != own:
        return Plan(status="infeasible", reason=f"{reason}.")
    warnings = () if remedy.proved else (doubt,)
    return Plan(status="infeasible", reason=f"{reason}.", needed=remedy.value, warnings=warnings)


def _larger_total(frontier: Frontier) -> _Remedy:
    chain, bound = frontier.least_total()
    return _Remedy("total_travel", chain.total, bound, is_optimal(chain.total, bound))


def _larger_cap(problem: Problem, fleet: SegmentFleet, deadline: Deadline) -> _Remedy:
    start = any_chain(fleet, deadline)
    if start.chain is None:
        return _Remedy("max_travel", None, 0.0, start.bound == math.inf)
    chain, bound = shortest_longest(fleet, start.chain, None, deadline)
    bound = max(bound, problem.max_travel or 0.0)
    if problem.total_travel is not None:
        budget = problem.total_travel + SLACK

        def attempt(capped: SegmentFleet) -> tuple[SegmentChain | None, bool]:
            some = any_chain(capped, deadline)
            if some.chain is None:
                return None, some.bound == math.inf
            return Frontier(capped, some.chain, capped.fewest, deadline).any_within(budget)

        affordable, proved = attempt(fleet)
        if affordable is None:
            return _Remedy("max_travel", None, bound, proved)
        chain, bound = lower_cap(fleet, affordable, bound, attempt, deadline, chain.longest)
    return _Remedy("max_travel", chain.longest, bound, chain.longest - bound <= PRECISION)


def _no_bridge(problem: Problem) -> str:
    given = {"max_travel": problem.max_travel, "total_travel": problem.total_travel}
    limits = [f"{name} {value:.10g} m" for name, value in given.items() if value is not None]
    if (problem.own_limits < math.inf).any():
        limits.append("the robots' own limits")
    return f"No bridge on the segment keeps within {' and '.join(limits)}"
