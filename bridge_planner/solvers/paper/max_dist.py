"""MaxDist, section 2.1: no more hubs than the optimum, and no trip above sqrt(2) * d."""

import contextlib
import dataclasses
import math

import numpy as np

from bridge_planner.plan import Plan
from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.paper.relaxed import (
    OUT_OF_REACH,
    OutOfTime,
    Relaxed,
    RelaxedChain,
    fewest_relaxed,
    limit_too_small,
)
from bridge_planner.solvers.segment import Segment, fewest_hubs

_PRECISION = 1e-4
"""How closely, in metres, a smallest d is found."""


def plan_max_dist(segment: Segment, deadline: Deadline) -> Plan:
    problem = segment.problem
    if problem.max_travel is None:
        return _plan_without_limit(segment, deadline)
    if chain := fewest_relaxed(Relaxed(segment, problem.limits), deadline):
        return Plan(status="planned", hubs=segment.hubs(*chain))
    try:
        found = _smallest_limit(segment, math.inf, deadline)
    except OutOfTime:
        doubt = "No max_travel that works was found in time, but there may be one."
        return dataclasses.replace(limit_too_small(problem, "max_travel", None), warnings=(doubt,))
    return limit_too_small(problem, "max_travel", found[2] if found else None)


def _plan_without_limit(segment: Segment, deadline: Deadline) -> Plan:
    """An endless d would take any robots at all, so use the smallest that keeps the hub count."""
    problem = segment.problem
    hubs = fewest_hubs(problem)
    if np.isfinite(problem.own_limits).any():
        chain = fewest_relaxed(Relaxed(segment, problem.own_limits), deadline)
        hubs = len(chain.robots) if chain else 0
    if found := _smallest_limit(segment, hubs, deadline):
        chain, too_small, _ = found
        return Plan(status="planned", hubs=segment.hubs(*chain), lower_bound=too_small)
    return Plan(status="infeasible", reason=OUT_OF_REACH)


def _smallest_limit(
    segment: Segment, most_hubs: float, deadline: Deadline
) -> tuple[RelaxedChain, float, float] | None:
    """A bridge, a d that fails (or 0), and the d just above it that gave the bridge."""

    def attempt(limit: float) -> RelaxedChain | None:
        limits = np.minimum(segment.problem.own_limits, limit)
        return fewest_relaxed(Relaxed(segment, limits), deadline, most_hubs)

    ample = float(np.hypot(segment.x, segment.y).max()) + segment.length
    fails, works = 0.0, 0.0
    while not (best := attempt(works)):
        if works > ample:
            return None
        fails, works = works, max(2 * works, segment.link)
    with contextlib.suppress(OutOfTime):
        while works - fails > _PRECISION:
            middle = (fails + works) / 2
            if chain := attempt(middle):
                best, works = chain, middle
            else:
                fails = middle
    return best, fails, works
