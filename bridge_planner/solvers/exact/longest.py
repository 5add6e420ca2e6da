"""The shortest longest trip: a search over the cap on every robot's travel."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.exact.fewest import any_chain, chain_of_at_most
from bridge_planner.solvers.exact.fleet import (
    EDGE,
    Indices,
    Result,
    SegmentChain,
    SegmentFleet,
    clamp,
    half_chord,
)
from bridge_planner.solvers.exact.placement import least_longest

PRECISION = 1e-3
"""A longest trip within this many metres of its lower bound is optimal."""

_FEW = 50
"""With no more robots than this, an attempt costs less than a better bound would save."""

Attempt = Callable[[SegmentFleet], tuple[SegmentChain | None, bool]]
"""Given a capped fleet: a chain, or None and whether it is proved that there is none."""


class Capped(NamedTuple):
    """A chain, and a proved lower bound on the longest trip."""

    chain: SegmentChain
    bound: float


def first_guess(fleet: SegmentFleet, count: int | None, deadline: Deadline) -> Result:
    """A lower bound on the longest trip with at most `count` hubs, and a chain if one meets it.

    At a depot the first bound is the answer; in a scattered fleet, mostly the second.
    """
    if len(fleet) < fleet.fewest:
        return Result(None, math.inf)
    attempt, bound = _attempt(count, deadline), _first_bound(fleet)
    if len(fleet) <= _FEW or deadline.expired:
        return Result(None, bound)
    found, _ = attempt(fleet.within(bound))
    if found is None:
        bound = _reuse_bound(fleet, count, bound, deadline)
        found, _ = attempt(fleet.within(bound + PRECISION / 4))
    return Result(found, bound)


def shortest_longest(
    fleet: SegmentFleet,
    start: SegmentChain,
    count: int | None,
    deadline: Deadline,
    guess: Result | None = None,
) -> Capped:
    """The shortest longest trip with at most `count` hubs, or with any number."""
    guess = guess or first_guess(fleet, count, deadline)
    best = guess.chain or least_longest(start.team)
    return lower_cap(fleet, best, guess.bound, _attempt(count, deadline), deadline)


def lower_cap(
    fleet: SegmentFleet,
    best: SegmentChain,
    bound: float,
    attempt: Attempt,
    deadline: Deadline,
    guess: float = 0,
) -> Capped:
    """Find the least cap at which the attempt succeeds, between a bound and a chain's own trip.

    Caps climb from the bound, or from a higher guess, because a low cap leaves few robots and fails
    early. A chain that is found often has the very least cap, so one just below is tried next.
    """
    # Small fleets can afford the exact cap. It matters: near it, reaches change fastest.
    precision = PRECISION / (500 if len(fleet) <= _FEW else 2)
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


def _attempt(count: int | None, deadline: Deadline) -> Attempt:
    def attempt(capped: SegmentFleet) -> tuple[SegmentChain | None, bool]:
        if count is None:
            result = any_chain(capped, deadline)
        else:
            result = chain_of_at_most(capped, count, deadline)
        found = result.chain and least_longest(result.chain.team)
        return found, result.bound > (count or len(capped))

    return attempt


def _first_bound(fleet: SegmentFleet) -> float:
    """n* robots must reach the segment, and one must come within a link of each end."""
    enough = np.partition(fleet.gaps, fleet.fewest - 1)[fleet.fewest - 1]
    ends = (
        np.hypot(fleet.x - clamp(fleet.x, start, start + fleet.link), fleet.y).min()
        for start in (0.0, fleet.length - fleet.link)
    )
    return float(max(enough, *ends))


def _reuse_bound(fleet: SegmentFleet, count: int | None, low: float, deadline: Deadline) -> float:
    """The least cap if a robot could be several hubs, to a quarter of the precision."""
    high = float(np.minimum(fleet.limits, fleet.gaps + fleet.length).max())
    fleet = fleet.take(fleet.x.argsort())
    spare = fleet.spare(count or fleet.most) + 2 * EDGE
    stride = fleet.link / 2
    while high - low > PRECISION / 4 and not deadline.expired:
        cap = min(low + stride, (low + high) / 2)
        near = (fleet.gaps <= cap + EDGE).nonzero()[0]
        if _least_lag(fleet, near, cap) <= spare:
            high, fleet = cap, fleet.take(near)
        else:
            low, stride = cap, 2 * stride
    return low


def _least_lag(fleet: SegmentFleet, robots: Indices, cap: float) -> float:
    """The lag that comes of stopping short of each hole: a stretch that no robot reaches.

    The robots are in the order of their x. The lag is infinite if a hole is longer than a link.
    """
    x, link = fleet.x[robots], fleet.link
    half = half_chord(np.minimum(fleet.limits[robots], cap), fleet.y[robots]) + 2 * EDGE
    starts = np.maximum.accumulate(np.concatenate(([0.0], x + half)))
    stops = np.minimum.accumulate(np.concatenate(([fleet.length - EDGE], (x - half)[::-1])))[::-1]
    holes = (starts < stops).nonzero()[0]
    lag = -EDGE
    for start, stop in zip(starts[holes].tolist(), stops[holes].tolist(), strict=True):
        if stop - start > link + EDGE:
            return math.inf
        into = -(start + lag) % link
        # Rounding can make a hub at the very start of a hole seem a whole link into it.
        if start + into < stop and into < link - 4 * EDGE:
            lag += into
    return lag
