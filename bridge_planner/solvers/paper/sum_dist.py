"""SumDist, section 2.2: no more hubs than the optimum, for at most sqrt(2) * B + n * epsilon."""

import contextlib
import math

import numpy as np
from numpy.typing import NDArray

from bridge_planner.errors import BadInput
from bridge_planner.plan import Plan
from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.paper.budget_table import BudgetTable, taxicab_travel
from bridge_planner.solvers.paper.relaxed import (
    OUT_OF_REACH,
    Chain,
    OutOfTime,
    Relaxed,
    fewest_relaxed,
    limit_too_small,
    poll,
)
from bridge_planner.solvers.segment import SLACK, Segment, fewest_hubs

MAX_CELLS = 50_000_000
MAX_STEPS = 1_000_000

_SQRT2 = math.sqrt(2)


def plan_sum_dist(segment: Segment, deadline: Deadline) -> Plan:
    problem = segment.problem
    epsilon = problem.epsilon
    fleet = Relaxed(segment, problem.limits)
    budget = math.inf if problem.total_travel is None else _SQRT2 * problem.total_travel + SLACK
    if BudgetTable(fleet, budget, fewest_hubs(problem)).lines > MAX_CELLS:
        raise _refusal(epsilon, None)
    sample = fewest_relaxed(fleet, deadline)
    if sample is None:
        return Plan(status="infeasible", reason=OUT_OF_REACH)
    # No budget buys fewer hubs than the sample has, so the table need not go past its cost.
    ample = _ample_budget(fleet, sample, deadline)
    most_hubs = len(sample.robots) if ample <= budget else fleet.most_hubs
    table = BudgetTable(fleet, min(ample, budget), most_hubs)
    if (allowed := _allowed_step(table, epsilon)) != epsilon:
        raise _refusal(epsilon, allowed)
    if found := next(table.bridges(epsilon, deadline), None):
        steps, chain = found
        hubs = segment.hubs(*_draw_back(segment, chain))
        return Plan(status="planned", hubs=hubs, lower_bound=steps * epsilon / _SQRT2)
    return limit_too_small(problem, "total_travel", _needed(fleet, ample, deadline))


def _needed(fleet: Relaxed, ample: float, deadline: Deadline) -> float:
    """A B that holds the cheapest bridge in L1, whatever its hub count, without any rounding."""
    table = BudgetTable(fleet, ample, fleet.most_hubs)
    least = ample
    if step := _allowed_step(table, fleet.segment.problem.epsilon):
        with contextlib.suppress(OutOfTime):
            for _, chain in table.bridges(step, deadline):
                robots, along = _draw_back(fleet.segment, chain)
                least = min(least, float(taxicab_travel(fleet.segment, robots, along).sum()))
    return least / _SQRT2


def _ample_budget(fleet: Relaxed, sample: Chain, deadline: Deadline) -> float:
    """The L1 cost of some bridge with the sample's hub count."""
    hubs = len(sample.robots)
    even = np.arange(1, hubs + 1) * fleet.segment.length / (hubs + 1)
    return min(_cost_to_fill(fleet, along, deadline) for along in (even, sample.along)) + SLACK


def _cost_to_fill(fleet: Relaxed, along: NDArray[np.float64], deadline: Deadline) -> float:
    """The least L1 travel that fills these places with robots in their order."""
    least = np.zeros(len(fleet.robots) + 1)
    for place in along:
        poll(deadline)
        within = (fleet.low <= place + 2 * SLACK) & (place <= fleet.high + SLACK)
        trips = np.where(within, taxicab_travel(fleet.segment, fleet.robots, place), np.inf)
        least = np.concatenate(([np.inf], np.minimum.accumulate(least[:-1] + trips)))
    return float(least[-1])


def _draw_back(segment: Segment, chain: Chain) -> Chain:
    """Undo the moves to the right that only spend what is left of a budget step."""
    along, following = chain.along.copy(), segment.length
    for k in reversed(range(len(along))):
        wanted = max(segment.x[chain.robots[k]], following - segment.link)
        following = along[k] = min(along[k], wanted)
    return Chain(chain.robots, along)


def _allowed_step(table: BudgetTable, epsilon: float) -> float | None:
    """epsilon if the table can afford it, or else a round step that it can, or else None."""
    steps = min(MAX_STEPS, MAX_CELLS // max(1, table.lines))
    if steps == 0:
        return None
    finest = table.budget / steps
    if epsilon > finest:
        return epsilon
    power = math.floor(math.log10(finest))
    rounded = (float(f"{digit}e{power}") for digit in (2, 3, 5, 10, 20))
    return next(step for step in rounded if step > finest)


def _refusal(epsilon: float, allowed: float | None) -> BadInput:
    if allowed is None:
        return BadInput(
            f"the paper's SumDist table would pass {MAX_CELLS:,} cells for this many robots and "
            "hubs, whatever epsilon is; use method exact"
        )
    return BadInput(
        f"epsilon is {epsilon:g}, which needs too large a table for the paper's SumDist programme; "
        f"epsilon {allowed:g} would do"
    )
