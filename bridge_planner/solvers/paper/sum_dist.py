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
    OutOfTime,
    Relaxed,
    RelaxedChain,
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
    if len(fleet.robots) * fewest_hubs(problem) > MAX_CELLS:
        raise _refusal(epsilon, None)
    sample = fewest_relaxed(fleet, deadline)
    if sample is None:
        return Plan(status="infeasible", reason=OUT_OF_REACH)
    sample = _cheapen(fleet, sample, deadline)
    # No budget buys fewer hubs than the sample has, so the table need not go past its cost.
    ample = _cost(segment, sample) + SLACK
    most_hubs = len(sample.robots) if ample <= budget else fleet.most_hubs
    table = BudgetTable(fleet, min(ample, budget), most_hubs)
    if (allowed := _allowed_step(table, epsilon)) != epsilon:
        raise _refusal(epsilon, allowed)
    try:
        found = next(table.bridges(epsilon, deadline), None)
    except OutOfTime:
        if ample > budget:
            raise
        return Plan(status="planned", hubs=segment.hubs(*sample))
    if not found:
        return limit_too_small(problem, "total_travel", _needed(fleet, ample, deadline))
    steps, chain = found[0], _draw_back(segment, found[1])
    # To a coarse table all trips look alike, and the sample may be far better than its choice.
    if len(sample.robots) <= len(chain.robots) and ample < _cost(segment, chain):
        chain = sample
    return Plan(status="planned", hubs=segment.hubs(*chain), lower_bound=steps * epsilon / _SQRT2)


def _needed(fleet: Relaxed, ample: float, deadline: Deadline) -> float:
    """A B that holds the cheapest bridge in L1, whatever its hub count, without any rounding."""
    table = BudgetTable(fleet, ample, fleet.most_hubs)
    least = ample
    if step := _allowed_step(table, fleet.segment.problem.epsilon):
        with contextlib.suppress(OutOfTime):
            for _, chain in table.bridges(step, deadline):
                least = min(least, _cost(fleet.segment, _draw_back(fleet.segment, chain)))
    return least / _SQRT2


def _cost(segment: Segment, chain: RelaxedChain) -> float:
    return float(taxicab_travel(segment, *chain).sum())


def _cheapen(fleet: Relaxed, sample: RelaxedChain, deadline: Deadline) -> RelaxedChain:
    """A bridge of as many hubs, at the sample's places or at even ones, with the nearest robots."""
    segment, hubs = fleet.segment, len(sample.robots)
    even = np.arange(1, hubs + 1) * segment.length / (hubs + 1)
    filled = (_fill(fleet, along, deadline) or sample for along in (even, sample.along))
    chains = (_draw_back(segment, chain) for chain in filled)
    return min(chains, key=lambda chain: _cost(segment, chain))


def _fill(fleet: Relaxed, along: NDArray[np.float64], deadline: Deadline) -> RelaxedChain | None:
    """The robots that fill these places in their order for the least L1 travel."""
    least, improves = np.zeros(len(fleet.robots) + 1), []
    for place in along:
        poll(deadline)
        within = (fleet.low <= place + SLACK) & (place <= fleet.high + SLACK)
        trips = np.where(within, taxicab_travel(fleet.segment, fleet.robots, place), np.inf)
        least = np.concatenate(([np.inf], np.minimum.accumulate(least[:-1] + trips)))
        improves.append(least[1:] < least[:-1])
    if least[-1] == np.inf:
        return None
    chosen = [len(fleet.robots)]
    for row in reversed(improves):
        chosen.append(np.flatnonzero(row[: chosen[-1]])[-1])
    return RelaxedChain(fleet.robots[chosen[:0:-1]], along)


def _draw_back(segment: Segment, chain: RelaxedChain) -> RelaxedChain:
    """Undo the moves to the right that only spend what is left of a budget step."""
    along, following = chain.along.copy(), segment.length
    for k in reversed(range(len(along))):
        wanted = max(segment.x[chain.robots[k]], following - segment.link)
        following = along[k] = min(along[k], wanted)
    return RelaxedChain(chain.robots, along)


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
