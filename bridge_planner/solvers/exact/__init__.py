"""Hubs on the segment: the fewest within every limit, and then the least travel, with a proof.

The count comes from `fewest`, and under a limit on the total from `budget`. Then `longest` or
`total` makes the objective least. When there is no bridge, `needed` says what would do.
"""

import math

from bridge_planner.plan import Plan
from bridge_planner.problem import Problem
from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.exact.budget import Frontier
from bridge_planner.solvers.exact.fewest import fewest_chain
from bridge_planner.solvers.exact.fleet import Result, SegmentChain, SegmentFleet
from bridge_planner.solvers.exact.longest import PRECISION, first_guess, lower_cap, shortest_longest
from bridge_planner.solvers.exact.needed import explain
from bridge_planner.solvers.exact.placement import least_total
from bridge_planner.solvers.exact.record import Record, is_optimal
from bridge_planner.solvers.exact.total import minimise_total
from bridge_planner.solvers.exact.trim import trim
from bridge_planner.solvers.segment import SLACK, Segment, obvious_answer

_SECONDS_PER_HUB = 2e-5
"""About what it takes to place a hub for the last time, and to hand it over and check it."""


def solve(problem: Problem, deadline: Deadline) -> Plan:
    """The best bridge on the segment, or the best that is found by the deadline."""
    if (answer := obvious_answer(problem)) is not None:
        return answer
    segment = Segment(problem)
    uncapped = SegmentFleet.of(segment)
    fleet = uncapped if problem.max_travel is None else uncapped.within(problem.max_travel)
    budget = math.inf if problem.total_travel is None else problem.total_travel + SLACK
    if (reserve := fleet.fewest * _SECONDS_PER_HUB) > 0.01:
        deadline = deadline.share(1 - reserve / max(deadline.remaining, 2 * reserve))

    # A guess that succeeds with n* hubs settles the count and the longest trip at once.
    guess = first_guess(fleet, fleet.fewest, deadline) if problem.objective == "max_dist" else None
    frontier = None
    if guess is not None and guess.chain is not None:
        fewest = Result(guess.chain, fleet.fewest)
    else:
        fewest = fewest_chain(fleet, deadline)
    if fewest.chain is not None and fewest.chain.total > budget:
        frontier = Frontier(fleet, fewest.chain, int(fewest.bound), deadline)
        fewest = frontier.fewest_within(budget)
    if fewest.bound == math.inf:
        return explain(problem, uncapped, frontier, deadline)
    if fewest.chain is None:
        return Plan(
            status="timeout",
            reason=f"Within the time_limit of {problem.time_limit:g} s, "
            "a bridge was neither found nor ruled out.",
        )

    count = len(fewest.chain)
    if problem.objective == "max_dist":
        chain, bound = _least_longest(
            fleet, fewest.chain, guess if count == fleet.fewest else None, budget, deadline
        )
        least = chain.longest - bound <= PRECISION
    else:
        known = 0.0 if frontier is None else frontier.bound(count)
        chain, bound = _least_total(fleet, fewest.chain, known, deadline)
        least = is_optimal(chain.total, bound)
    doubt = f"A bridge with fewer hubs may exist, but none with fewer than {fewest.bound:.0f}."
    order = chain.along.argsort(kind="stable")
    return Plan(
        status="planned",
        hubs=segment.hubs(chain.team.ids[order], chain.along[order]),
        optimal=least and len(chain) <= fewest.bound,
        lower_bound=bound,
        warnings=() if len(chain) <= fewest.bound else (doubt,),
    )


def _least_longest(
    fleet: SegmentFleet,
    start: SegmentChain,
    guess: Result | None,
    budget: float,
    deadline: Deadline,
) -> tuple[SegmentChain, float]:
    count = len(start)
    chain, bound = shortest_longest(fleet, start, count, deadline, guess)
    chain = trim(fleet.within(chain.longest), chain, deadline)
    if chain.total > budget:

        def attempt(capped: SegmentFleet) -> tuple[SegmentChain | None, bool]:
            record = Record(None, budget, first=True)
            minimise_total(capped, count, record, deadline)
            return record.chain if record.total <= budget else None, record.bound > budget

        chain, bound = lower_cap(fleet, start, bound, attempt, deadline, chain.longest)
        chain = trim(fleet.within(chain.longest), chain, deadline)
    return chain, min(bound, chain.longest)


def _least_total(
    fleet: SegmentFleet, start: SegmentChain, bound: float, deadline: Deadline
) -> tuple[SegmentChain, float]:
    record = Record(start)
    record.prove(bound)
    minimise_total(fleet, len(start), record, deadline)
    if record.chain is start:
        record.offer(least_total(start.team))
    chain = record.chain or start
    return chain, min(record.bound, chain.total)
