"""The shortest longest trip: a search over the cap on every robot's travel."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.exact.fewest import any_chain, chain_of_at_most
from bridge_planner.solvers.exact.fleet import Chain, Fleet, clamp
from bridge_planner.solvers.exact.placement import least_longest

PRECISION = 1e-3
"""A longest trip within this many metres of its lower bound is optimal."""

Attempt = Callable[[Fleet], tuple[Chain | None, bool]]
"""Given a capped fleet: a chain, or None and whether it is proved that there is none."""


class Capped(NamedTuple):
    """A chain, and a proved lower bound on the longest trip."""

    chain: Chain
    bound: float


def shortest_longest(fleet: Fleet, start: Chain, count: int | None, deadline: Deadline) -> Capped:
    """The shortest longest trip with at most `count` hubs, or with any number."""

    def attempt(capped: Fleet) -> tuple[Chain | None, bool]:
        if count is None:
            result = any_chain(capped, deadline)
        else:
            result = chain_of_at_most(capped, count, deadline)
        found = result.chain and least_longest(result.chain.crew)
        return found, result.bound > (count or len(fleet))

    return lower_cap(fleet, least_longest(start.crew), _first_bound(fleet), attempt, deadline)


def lower_cap(
    fleet: Fleet, best: Chain, bound: float, attempt: Attempt, deadline: Deadline, guess: float = 0
) -> Capped:
    """Find the least cap at which the attempt succeeds, between a bound and a chain's own trip.

    Caps climb from the bound, or from a higher guess, because a low cap leaves few robots and fails
    early. A chain that is found often has the very least cap, so one just below is tried next.
    """
    # Small fleets can afford the exact cap. It matters: near it, reaches change fastest.
    precision = PRECISION / (500 if len(fleet) <= 50 else 2)
    low, stride, cap, probed = bound, fleet.link / 8, max(bound, guess), False
    while best.longest - low > precision and not deadline.expired:
        found, proved = attempt(fleet.within(cap))
        if found is not None:
            best, fleet = min(best, found, key=lambda chain: chain.longest), fleet.within(cap)
        else:
            low, bound = cap, cap if proved else bound
            stride *= 2
        probed = found is not None and not probed
        cap = (
            best.longest - 0.9 * precision
            if probed
            else min(low + stride, (low + best.longest) / 2)
        )
    return Capped(best, min(bound, best.longest))


def _first_bound(fleet: Fleet) -> float:
    """n* robots must reach the segment, and one must come within a link of each end."""
    enough = np.partition(fleet.gaps, fleet.fewest - 1)[fleet.fewest - 1]
    ends = (
        np.hypot(fleet.x - clamp(fleet.x, start, start + fleet.link), fleet.y).min()
        for start in (0.0, fleet.length - fleet.link)
    )
    return float(max(enough, *ends))
